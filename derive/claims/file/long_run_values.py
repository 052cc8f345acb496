"""What `growth`, `scaling` and `expand` find of a model, as functions of its rates.

The regime may depend on the rates, so each value is derived anew where they are known well enough:
within their declared ranges, or at a point.

>>> model = Model.of(Process.parse("A -> 2 A @ b; A -> 0 @ d"))
>>> long_run(model, "growth_rate").closed_form()
b - d
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import mpmath
import sympy
from sympy import Expr, oo
from sympy.printing.printer import Printer

from derive import numerics
from derive.algebra.symbols import t
from derive.claims.file.quantities import Group, Model, Quantity
from derive.errors import DeriveError, NoResult
from derive.process.model import Process
from derive.results.closed_forms.solving import solve
from derive.results.expansions import expand
from derive.results.growth import growth
from derive.results.laws import scaling
from derive.results.laws.law_shapes import DiscreteLaw, LimitLaw
from derive.results.laws.limit_law import Scaling

DIGITS = 30
TERMS = (3, 6, 12, 24)  # of an expansion, in the order in which they are tried

_growth, _solved, expansion_of = cache(growth), cache(solve), cache(expand)
_VARIABLE = sympy.Dummy(positive=True)


class Request(NamedTuple):
    name: str
    counted: Group
    detail: tuple[str, ...] = ()  # of a constant: the quantity that is expanded, and its letter


def long_run(model: Model, name: str, counted: Group = (), *own: Expr, time: Expr = oo) -> Expr:
    return model.quantity(LongRunValue, Request(name, counted), *own, time)


@cache
def law_of(process: Process, of: tuple[str, ...] = (), terms: int = 1) -> LimitLaw | Scaling:
    """That of the last type, unless others are named."""
    is_last = of in ((), process.types[-1:])
    return scaling(process, terms=terms, of="last" if is_last else list(of), digits=DIGITS)


def _total(vector: dict[str, Expr] | None, of: tuple[str, ...]) -> Expr | None:
    return None if vector is None else sympy.Add(*(vector.get(name, 0) for name in of))


def _of_a_law(attribute: str, letter: str = "") -> Callable[..., Expr | None]:
    def read(process: Process, of: tuple[str, ...], *_: Expr) -> Expr | None:
        found = getattr(law := law_of(process, of), attribute, None)
        if found is None and attribute == "beyond" and isinstance(law, Scaling):
            size = sympy.Dummy(positive=True)
            return sympy.Integral(law.density.xreplace({law.y: size}), (size, _VARIABLE, oo))
        return found.xreplace({getattr(law, letter): _VARIABLE}) if found and letter else found

    return read


def _limit_moment(process: Process, of: tuple[str, ...], order: Expr) -> Expr | None:
    if not (order.is_Integer and order > 0):
        return None
    if isinstance(law := law_of(process, of, int(order)), Scaling):
        return sympy.limit((-1) ** order * law.transform.diff(law.p, order), law.p, 0)
    return law.moments[int(order) - 1] if len(law.moments) >= order else None


def _limit_mass(process: Process, of: tuple[str, ...], size: Expr) -> Expr | None:
    if not isinstance(law := law_of(process, of), DiscreteLaw):
        return None
    if law.mass is not None and (size - law.first).is_nonnegative:
        return law.mass.xreplace({law.size: _VARIABLE})
    if size == 0 and law.conditioned:
        return sympy.S.Zero
    masses = getattr(law_of(process, of, int(size) + 1), "masses", {}) if size.is_Integer else {}
    return masses.get(size)


def _extinction_time(attribute: str) -> Callable[..., Expr]:
    def read(process: Process, of: tuple[str, ...]) -> Expr:
        found = numerics.survival(process, mean_time=True, of=list(of), digits=DIGITS)
        return sympy.Float(getattr(found, attribute), DIGITS)

    return read


def _mean_arrival(process: Process, of: tuple[str, ...]) -> Expr | None:
    return _solved(process, quantity="arrival", of=of).related.get("mean")


# Each takes the process, the counted types and the quantity's own variable, if it has one.
_OF_THE_SPECTRUM: dict[str, Callable[..., Expr | None]] = {
    "growth_rate": lambda process, of: _growth(process, of=of).rate,
    "reproduction_number": lambda process, of: _growth(process, of=of).reproduction,
    "composition": lambda process, of: _total(_growth(process).composition, of),
    "reproductive_value": lambda process, of: _total(_growth(process).value, of),
}
_READERS: dict[str, Callable[..., Expr | None]] = _OF_THE_SPECTRUM | {
    "mean_time": _extinction_time("mean"),
    "time_variance": _extinction_time("variance"),
    "mean_arrival_time": _mean_arrival,
    "density": _of_a_law("density", "y"),
    "laplace": _of_a_law("transform", "p"),
    "limit_tail": _of_a_law("beyond", "y"),
    "limit_scale": _of_a_law("scale"),
    "limit_atom": _of_a_law("atom"),
    "limit_gf": _of_a_law("gf", "x"),
    "limit_moment": _limit_moment,
    "limit_pmf": _limit_mass,
}


def _constant(process: Process, of: tuple[str, ...], quantity: str, letter: str) -> Expr | None:
    if process.parameters:
        return None
    for terms in TERMS:
        found = expansion_of(process, quantity=quantity, of=of, terms=terms, digits=DIGITS)
        for constant in found.constants:
            if constant.name.name == letter and constant.decimal:
                return sympy.Float(constant.decimal, DIGITS)
    return None


class LongRunValue(Quantity):
    """Only a scale depends on the time. A number with no formula has no closed form."""

    shape: Request

    @property
    def is_exact(self) -> bool:
        return self.shape.name in _OF_THE_SPECTRUM

    def called(self) -> tuple[str, list[Expr]]:
        return " ".join([self.shape.name, *self.shape.detail[1:]]), [
            *self.own,
            *[self.time] * (self.time != oo),
        ]

    def _latex(self, printer: Printer) -> str:
        name = self.shape.name.replace("_", " ")
        return self.shape.detail[-1] if self.shape.detail else rf"\text{{{name}}}"

    def fdiff(self, argindex: int = 1) -> Expr:
        return self.slope_of_closed_form(argindex)

    def _formula(self) -> Expr:
        (process, back), (name, counted, detail) = self.concrete(), self.shape
        of = tuple(self.names(counted or range(len(self.start))))
        found = (_constant if detail else _READERS[name])(process, of, *detail, *self.own)
        if found is None or not found.free_symbols <= {*back, _VARIABLE, t}:
            raise NoResult(f"derive finds no formula for this model's {name}")
        return found.xreplace(back | {t: self.time} | dict.fromkeys([_VARIABLE], *self.own))

    def closed_form(self) -> Expr | None:
        with suppress(DeriveError):
            if not self.shape.detail and not (found := self._formula()).has(sympy.Float):
                return found
        return None

    def number(self, digits: int) -> mpmath.mpf | mpmath.mpc:
        found = self._formula()
        if found.has(sympy.Float) and digits > DIGITS - 2:
            raise NoResult(f"only {DIGITS} digits of the {self.shape.name} are known")
        try:
            real, imaginary = sympy.N(found, digits + 5, strict=True).as_real_imag()
            return mpmath.mpc(real, imaginary) if imaginary else mpmath.mpf(real)
        except (ArithmeticError, TypeError, ValueError):
            raise NoResult(f"no accurate value of the {self.shape.name} was found") from None
