"""A random number of offspring of one type, known by its generating function.

The four laws are one family (Katz's, or Panjer's). With the mean m and the dispersion c, for which
the variance is m + c m^2,

    G(z) = (1 + c m (1 - z))^(-1/c),     and     G(z) = exp(-m (1 - z)) at c = 0.

Poisson has c = 0, Geometric 1, NegBin 1/k, and Binomial -1/n. The j-th derivative of G is the j-th
factorial moment times G^(1 + j c). Near z = 1, take 1 - G(1 - u) = -expm1(-log1p(c m u)/c).

>>> brood = read_brood("NegBin(2, k) A")
>>> brood.gf(sympy.Symbol("z")), brood.factorial_moment(2)
((1 + 2*(1 - z)/k)**(-k), 4 + 4/k)
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import sympy

from derive.algebra.signs import sign
from derive.algebra.symbols import t
from derive.errors import InputError, quoted
from derive.process.formulas import DefinedName, read_value, typed
from derive.reading import slips

LAWS = {
    "Poisson": ("mean",),
    "Geometric": ("mean",),
    "NegBin": ("mean", "k"),
    "Binomial": ("n", "p"),
}
MAX_TRIALS = 10**12
BROOD = re.compile(r"([^\W\d_]\w*)\s*\((.*)\)\s*[*×·⋅]?\s*([^\W\d_]\w*|\(\w+\))", re.DOTALL)


@dataclass(frozen=True)
class Brood:
    """So many cells of `type` as the `law` with these `parameters` gives."""

    law: str
    parameters: tuple[sympy.Expr, ...]
    type: str

    def __post_init__(self) -> None:
        for name, value in zip(LAWS[self.law], self.parameters, strict=True):
            if not value.has(DefinedName) and (fault := _fault(name, value)):
                raise InputError(
                    f"in {self.count}, {'the mean' if name == 'mean' else name} {fault}"
                )

    @property
    def count(self) -> str:
        return f"{self.law}({', '.join(map(typed, self.parameters))})"

    def __str__(self) -> str:
        return f"{self.count} {slips.written(self.type)}"

    @property
    def mean(self) -> sympy.Expr:
        return sympy.Mul(*self.parameters) if self.law == "Binomial" else self.parameters[0]

    @property
    def dispersion(self) -> sympy.Expr:
        """c, where the variance is mean + c mean^2."""
        if self.law == "Binomial":
            return -1 / self.parameters[0]
        return (
            1 / self.parameters[1] if self.law == "NegBin" else sympy.S(int(self.law != "Poisson"))
        )

    def gf(self, z: sympy.Expr) -> sympy.Expr:
        c = self.dispersion
        if c == 0:
            return sympy.exp(self.mean * (z - 1))
        return (1 + c * self.mean * (1 - z)) ** (-1 / c)

    def factorial_moment(self, order: int) -> sympy.Expr:
        """The mean of N (N - 1) ... (N - order + 1), which is that derivative of G at 1."""
        return sympy.Mul(*(self.mean * (1 + j * self.dispersion) for j in range(order))).expand()

    def mass(self, size: int | sympy.Expr) -> sympy.Expr:
        """The chance of just so many."""
        m, c = self.mean, self.dispersion
        if c == 0:
            return sympy.exp(-m) * m**size / sympy.factorial(size)
        if self.law == "Binomial":
            n, p = self.parameters
            return sympy.binomial(n, size) * p**size * (1 - p) ** (n - size)
        ways = 1 if c == 1 else sympy.binomial(size + 1 / c - 1, size)
        return ways * (c * m) ** size * (1 + c * m) ** (-size - 1 / c)


def _fault(name: str, value: sympy.Expr) -> str | None:
    if value.has(t):
        return "cannot vary with t; write one line for each period, with a window such as for t < 5"
    known = sign(value)
    if known == -1:
        return "is negative"
    if name == "k" and known == 0:
        return "must be positive"
    if name == "p" and sign(1 - value) == -1:
        return "is a probability, and so at most 1"
    if name == "n" and value.is_number and not (value.is_Integer and value <= MAX_TRIALS):
        return "must be a whole number, up to 1e12"
    return None


def outside_brackets(text: str) -> str:
    """The text with a filler for all that is inside round brackets."""
    depth, kept = 0, []
    for character in text:
        depth -= character == ")"
        kept.append(character if depth <= 0 else "_")
        depth += character == "("
    return "".join(kept)


def split_outside_brackets(text: str, separator: str) -> list[str]:
    cuts = [match.start() for match in re.finditer(separator, outside_brackets(text))]
    return [text[a + 1 : b].strip() for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]


def read_brood(text: str, defined: Collection[str] = ()) -> Brood:
    """From text such as `Poisson(2) A`."""
    match = BROOD.fullmatch(text.strip())
    law = next((name for name in LAWS if match and name.lower() == match[1].lower()), None)
    if not match or not law:
        known = ", ".join(f"{name}({', '.join(names)})" for name, names in LAWS.items())
        raise InputError(
            f"cannot read {quoted(text)}; a law stands before a type, and is one of {known}"
        )
    given, names = split_outside_brackets(match[2], ","), LAWS[law]
    if len(given) != len(names) or not all(given):
        raise InputError(f"write {law}({', '.join(names)}), and not {quoted(text)}")
    values = []
    for name, part in zip(names, given, strict=True):
        keyword, equals, value = part.rpartition("=")
        if equals and keyword.strip() != name:
            raise InputError(f"write {law}({', '.join(names)}), and not {quoted(text)}")
        values.append(read_value(value, f"the {name} of {law}", defined))
    return Brood(law, tuple(values), match[3].strip("()"))
