"""What the pages of the laws share: chances, ranges of validity, and numbers as decimals."""

from collections.abc import Collection, Iterable, Sequence

import sympy

from derive.algebra import rounding
from derive.algebra.printing import plain
from derive.algebra.symbols import t
from derive.process.events import SOURCE
from derive.process.spectrum import TypeClass
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.render.terms import term

DECIMALS = 10

_LONGEST_NUMBER = 60  # characters
_MOST_NAMED = 6  # types


def is_readable(expr: sympy.Expr) -> bool:
    """Whether it is exact, holds no root of a polynomial, and is not a number of several lines."""
    is_long = expr.is_number and len(plain(expr)) > _LONGEST_NUMBER
    return not (is_long or expr.has(sympy.Float, sympy.CRootOf))


def with_decimals(expr: sympy.Expr, digits: int = DECIMALS) -> sympy.Expr:
    """With digits for the numbers that are not readable. No arithmetic follows their rounding."""
    if expr.is_number:
        return expr if is_readable(expr) else _as_float(expr, digits)
    if not expr.has(sympy.CRootOf, sympy.Float):
        return expr
    if expr.is_Add or expr.is_Mul:
        numbers, others = sympy.sift(expr.args, lambda part: part.is_number, binary=True)
        parts = [with_decimals(expr.func(*numbers), digits)] if numbers else []
        return expr.func(*parts, *(with_decimals(x, digits) for x in others), evaluate=False)
    return expr.func(*(with_decimals(x, digits) for x in expr.args))


def in_decimals(expr: sympy.Expr, digits: int) -> sympy.Expr:
    """With one decimal for each irrational factor, term or exponent."""
    if expr.is_number:
        return expr if expr.is_Rational else _as_float(expr, digits)
    if expr.is_Add or expr.is_Mul:
        numbers, others = sympy.sift(expr.args, lambda part: part.is_number, binary=True)
        return expr.func(*(in_decimals(x, digits) for x in (expr.func(*numbers), *others)))
    if expr.is_Pow and expr.base.is_number:  # a base near 1 would lose the digits of its rate
        return sympy.exp(_as_float(sympy.log(expr.base), digits) * expr.exp)
    return expr.func(*(in_decimals(x, digits) for x in expr.args)) if expr.args else expr


def _as_float(number: sympy.Expr, digits: int) -> sympy.Float:
    """A Float that prints as the rounded number."""
    return sympy.Float(rounding.decimal(number, digits), digits)


def timed(rate: sympy.Expr) -> Math:
    """A rate times t, in that order."""
    return term(rate, Math("t", "t")) if rate.has(sympy.Indexed) else Math.of(rate * t)


def hypergeometric(upper: Sequence[sympy.Expr], lower: sympy.Expr, argument: Math) -> Math:
    """1F1 or 2F1."""
    size = len(upper)
    above = Math(", ".join(map(plain, upper)), ", ".join(map(tex, upper)).replace(r"\fr", r"\tfr"))
    return Math(
        f"{size}F1({above.text}; {lower}; {argument.text})",
        rf"{{}}_{size}F_1\left({above.latex}; {lower}; {argument.latex}\right)",
    )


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
    return Math.of(variable, "→", sympy.oo)


def mass(size: sympy.Symbol) -> sympy.Expr:
    """P_s(t)."""
    return sympy.Function(f"P_{size}")(t)


def cells_of(types: Collection[str]) -> Sentence:
    return Sentence("cells of type{} {}", "s" if len(types) > 1 else "", Sentence.listing([*types]))


def senders(classes: Iterable[TypeClass]) -> Sentence:
    """What these immortal classes do, such as "immigration goes on"."""
    types = [name for group in classes for name in group.types]
    cells = [name for name in types if name != SOURCE]
    parts: list[str | Sentence] = ["immigration goes on"] if SOURCE in types else []
    return Sentence.listing(parts + ([Sentence("{} last", cells_of(cells))] if cells else []))


def critical_reason(classes: Iterable[TypeClass]) -> Sentence:
    types = [name for group in reversed([*classes]) for name in group.types]
    if not 0 < len(types) <= _MOST_NAMED:
        return Sentence("The process is critical.")
    return Sentence("The process is critical: {} just replace themselves.", cells_of(types))
