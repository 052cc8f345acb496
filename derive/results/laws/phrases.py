"""The pieces that these laws are written in."""

from collections.abc import Iterable, Sequence

import sympy

from derive.algebra import rounding
from derive.algebra.printing import plain
from derive.algebra.symbols import t
from derive.render.latex import tex, tex_sum
from derive.render.long_sums import power, term
from derive.render.prose import Math

DECIMALS = 10

_LONGEST_NUMBER = 60  # letters


def is_readable(expr: sympy.Expr) -> bool:
    """Whether it is exact, holds no root of a polynomial, and is not a number of several lines."""
    is_long = expr.is_number and len(plain(expr)) > _LONGEST_NUMBER
    return not (is_long or expr.has(sympy.Float, sympy.CRootOf))


def with_decimals(expr: sympy.Expr) -> sympy.Expr:
    """With digits for the numbers that are not readable. No arithmetic follows their rounding."""
    if expr.is_number:
        return expr if is_readable(expr) else decimal(expr)
    if not expr.has(sympy.CRootOf, sympy.Float):
        return expr
    if expr.is_Add or expr.is_Mul:
        numbers, others = sympy.sift(expr.args, lambda part: part.is_number, binary=True)
        parts = [with_decimals(expr.func(*numbers))] if numbers else []
        return expr.func(*parts, *map(with_decimals, others), evaluate=False)
    return expr.func(*map(with_decimals, expr.args))


def decimal(number: sympy.Expr) -> sympy.Float:
    """A Float that prints as the rounded number."""
    return sympy.Float(rounding.decimal(number, DECIMALS), DECIMALS)


def times(*factors: Math) -> Math:
    """A product of written factors. Empty ones stand for 1."""
    present = [factor for factor in factors if factor.text]
    return Math("*".join(f.text for f in present), lambda: r"\, ".join(f.latex for f in present))


def added(terms: Iterable[Math]) -> Math:
    parts = list(terms)
    return Math(tex_sum(part.text for part in parts), tex_sum(part.latex for part in parts))


def timed(rate: sympy.Expr) -> Math:
    """A rate times t, in that order."""
    return term(rate, Math("t", "t")) if rate.has(sympy.Indexed) else Math.of(rate * t)


def bracketed(inner: Math) -> Math:
    return Math(f"({inner.text})", rf"\left[{inner.latex}\right]")


def inline(value: sympy.Expr) -> Math:
    """For an exponent or an index: fractions take a slash."""
    constant, rest = value.as_coeff_Add()
    parts = [Math(str(constant), str(constant))] if constant or not rest else []
    return added([*parts, *([Math.of(rest)] if rest else [])])


def to_the(base: sympy.Expr | Math, exponent: sympy.Expr) -> Math:
    """A power, and nothing where that is 1."""
    if exponent in (0, 1):
        return Math.of(base) if exponent else Math("", "")
    return power(Math.of(base), inline(exponent))


def hypergeometric(upper: Sequence[sympy.Expr], lower: sympy.Expr, argument: Math) -> Math:
    """1F1 or 2F1."""
    size = len(upper)
    above = Math(", ".join(map(plain, upper)), ", ".join(map(tex, upper)).replace(r"\fr", r"\tfr"))
    return Math(
        f"{size}F1({above.text}; {lower}; {argument.text})",
        rf"{{}}_{size}F_1\left({above.latex}; {lower}; {argument.latex}\right)",
    )


def of(name: Math, argument: sympy.Expr) -> Math:
    """A function's name with its argument."""
    return Math(f"{name.text}({plain(argument)})", f"{name.latex}({tex(argument)})")


def chance(event: Math) -> Math:
    return Math(f"P({event.text})", rf"\mathbb{{P}}({event.latex})")


def much_less(*sizes: sympy.Expr | Math) -> Math:
    parts = [size if isinstance(size, Math) else _power_of_time(size) for size in sizes]
    return Math(" << ".join(p.text for p in parts), lambda: r" \ll ".join(p.latex for p in parts))


def _power_of_time(size: sympy.Expr) -> Math:
    """The factor comes first in text, where t^3/4 would read as a fractional power."""
    factor, power = size.as_independent(t, as_Add=False)
    return (
        Math.of(size) if power == 1 else Math(term(factor, Math.of(power)).text, lambda: tex(size))
    )


def grows(variable: sympy.Expr) -> Math:
    return Math(f"{plain(variable)} -> oo", rf"{tex(variable)} \to \infty")


def mass(size: sympy.Symbol) -> sympy.Expr:
    """P_s(t)."""
    return sympy.Function(f"P_{size}")(t)
