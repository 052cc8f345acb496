"""The critical chain with a letter for its length.

Every type but the last behaves like type 1 of the two-type chain, and the last like its type 2. So
whatever is derived from those two holds at every index, once the rates are renamed.

>>> general = AnyChain("n", symbolic=True)
>>> general.inner(TEMPLATE.mean_matrix[0, 1])
nu[i]
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import sympy

from derive.algebra.formula import rational_function
from derive.algebra.inputs import Exact
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, quoted
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process, chain

TEMPLATE = chain(2, symbolic=True)


@dataclass(frozen=True, init=False)
class AnyChain:
    """As `chain`, for any number of types `n`. All share their rates, unless `symbolic`."""

    n: sympy.Symbol
    shared: tuple[sympy.Expr, sympy.Expr] | None

    def __init__(
        self, n: str = "n", alpha: Exact = 1, nu: Exact = 1, *, symbolic: bool = False
    ) -> None:
        if not re.fullmatch(r"[A-Za-su-z]", str(n)):
            raise InputError(f"the number of types takes one letter other than t, not {quoted(n)}")
        for name, rate in (("alpha", alpha), ("nu", nu)):
            if isinstance(rate, list | tuple) or (isinstance(rate, str) and "," in rate):
                raise InputError(f"a chain of any length takes one {name} for all its types")
        chain(2, alpha, nu, symbolic=symbolic)  # for its checks of the rates
        rates = rational_function(alpha, "alpha"), rational_function(nu, "nu")
        if any(rate.has(t) for rate in rates):
            raise InputError("a chain of any length has constant rates, and t is time")
        if any(rate.has(symbol(str(n))) for rate in rates):
            raise InputError(f"{n} is the number of types, so no rate can have that name")
        object.__setattr__(self, "n", sympy.Symbol(str(n), integer=True, positive=True))
        object.__setattr__(self, "shared", None if symbolic else rates)

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The names that are in use."""
        return (self.n, *sorted(sympy.Tuple(*self.shared or ()).free_symbols, key=str))

    def index(self, letters: Iterable[str] = "ijl") -> sympy.Symbol:
        """An index over the types: the first of `letters` that is free."""
        return sympy.Symbol(free_letter(letters, self.parameters), integer=True, positive=True)

    def alpha(self, index: sympy.Expr | int) -> sympy.Expr:
        return self.shared[0] if self.shared else sympy.IndexedBase("alpha", positive=True)[index]

    def nu(self, index: sympy.Expr | int) -> sympy.Expr:
        return self.shared[1] if self.shared else sympy.IndexedBase("nu", positive=True)[index]

    def inner(self, expr: sympy.Expr, index: sympy.Expr | None = None) -> sympy.Expr:
        """What holds for type 1 of `TEMPLATE`, with the rates of a type before the last."""
        at = self.index() if index is None else index
        return expr.xreplace({symbol("alpha_1"): self.alpha(at), symbol("nu_1"): self.nu(at)})

    def last(self, expr: sympy.Expr) -> sympy.Expr:
        """What holds for type 2 of `TEMPLATE`, with the rate of the last type."""
        return expr.xreplace({symbol("alpha_2"): self.alpha(self.n)})

    def require_ends(self, start: object = None, of: object = "last") -> None:
        if start is not None and str(start) != "1":
            raise InputError("a chain of any length starts from type 1")
        if of not in ("last", "total", str(self.n)):
            raise InputError(f"in a chain of any length choose last or total, not {quoted(of)}")


AnyProcess = Process | AnyChain | str


def as_model(model: AnyProcess) -> Process | AnyChain:
    """A letter stands for the chain of that length, at unit rates."""
    if isinstance(model, str) and len(model) == 1:
        return AnyChain(model)
    if not isinstance(model, Process | AnyChain):
        raise InputError(f"expected a process, such as chain(3), or a letter, not {quoted(model)}")
    return model
