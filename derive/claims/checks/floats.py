"""Values in floating point: the cheap test that comes before a proof or a search.

They decide nothing. They only say what is worth proving, and what is close to holding.
"""

import cmath
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from fractions import Fraction
from math import prod
from operator import mul, sub, truediv
from typing import NamedTuple
from zlib import crc32

import sympy

from derive.algebra import direct
from derive.algebra.direct.evaluator import failing_plainly
from derive.algebra.direct.functions import IN_MPMATH

TOLERANCE = 1e-8
FEWEST_LEAVES = 5  # a shorter formula is one change away from nearly anything
SIMPLE = 12  # the largest numerator or denominator of a number that may have been mistyped

Values = Mapping[str, complex]  # by the names of the symbols
Table = dict[sympy.Basic, complex]

NO_VALUE = (ArithmeticError, ValueError, direct.NoValue)
_FUNCTIONS = {
    **{getattr(sympy, name): getattr(cmath, name) for name in ("exp", "log", "sin", "cos", "tanh")},
    sympy.Abs: abs,
}


def drawn(x: sympy.Symbol, turn: int) -> float:
    """A value that depends on the name and the turn alone, and is below 1 unless it is whole."""
    share = crc32(f"{turn * 7919}{x.name}{turn}".encode()) * 0.6180339887 % 1
    size = 3 + int(6 * share) if x.is_integer else 0.15 + 0.7 * share
    return -size if x.is_negative else size


def sample(expr: sympy.Basic, turn: int) -> dict[str, complex]:
    return {x.name: drawn(x, turn) for x in expr.free_symbols}


def rough(expr: sympy.Basic, values: Values, parts: Table | None = None) -> complex:
    """Raises one of `NO_VALUE`. The value of each part of `expr` is entered in `parts`."""
    if expr.is_Symbol:
        found = values[expr.name]
    elif expr.is_Rational:
        found = expr.p / expr.q
    elif expr.is_Add or expr.is_Mul or expr.is_Pow or expr.func in _FUNCTIONS:
        found = _combined(expr, [rough(part, values, parts) for part in expr.args])
    elif expr.is_Atom and expr.is_number and expr.is_finite:
        found = complex(expr)
    else:
        found = _special(expr, values)
    if parts is not None:
        parts[expr] = found
    return found


def _combined(expr: sympy.Basic, parts: list[complex]) -> complex:
    if expr.is_Add:
        total = sum(parts)  # if it cancels to its last digits, it is 0
        return total if abs(total) > 1e-12 * max(map(abs, parts)) else 0
    if expr.is_Mul:
        return prod(parts)
    first = parts[0] if parts[0].imag else parts[0].real  # -1 - 0i lies below the cut
    return complex(first ** parts[1] if expr.is_Pow else _FUNCTIONS[expr.func](first))


def _special(call: sympy.Basic, values: Values) -> complex:
    kind = next((kind for kind in type(call).__mro__ if kind in IN_MPMATH), None)
    if kind is None or not isinstance(call, sympy.Function):
        raise direct.NoValue(f"{call.func.__name__} has no quick value")
    mp = direct.context()

    def number(part: sympy.Basic) -> object:
        if isinstance(part, sympy.Tuple):
            return [number(member) for member in part]
        value = rough(part, values)
        return mp.convert(value if value.imag else value.real)

    with mp.workdps(15), failing_plainly():
        return complex(IN_MPMATH[kind](mp, *map(number, call.args)))


def are_equal(one: complex, other: complex) -> bool:
    return abs(one - other) <= TOLERANCE * max(abs(one), abs(other))


def looks_true(left: sympy.Expr, right: sympy.Expr) -> bool | None:
    """Whether the sides are equal at one point, if they have values there."""
    values = sample(sympy.Tuple(left, right), 0)
    try:
        return are_equal(rough(left, values), rough(right, values))
    except NO_VALUE:
        return None


class Slip(NamedTuple):
    """An equation would hold with one part of it changed."""

    printed: sympy.Expr
    meant: sympy.Expr
    around: tuple[sympy.Expr, ...] = ()  # the parts that hold it, out to its whole side


def slip_in(
    left: sympy.Expr,
    right: sympy.Expr,
    points: Sequence[Values],
    others: Sequence[sympy.Symbol] = (),
    mend: Callable[..., sympy.Expr | None] | None = None,
) -> Slip | None:
    """One sign, number, letter or term that keeps an equation from holding at all the points.

    One pass down each side finds, for every part, the value that it would need to have. A letter
    may have been meant as another of the equation, or as one of the `others`. Changes of another
    kind are for `mend` to propose.
    """
    sides = sympy.Tuple(left, right)
    if (leaves := sum(not node.args for node in sympy.preorder_traversal(sides))) < FEWEST_LEAVES:
        return None
    tables: list[Table] = [{} for _ in points]
    for point, table in zip(points, tables, strict=True):
        for part in (left, right, *others):
            rough(part, point, table)
    if any(abs(t[left] - t[right]) < 1e-4 * abs(t[left]) for t in tables):
        return None  # so small a gap is closed by any factor near 1
    letters = sorted((x for x in tables[0] if x.is_Symbol and x not in sides), key=lambda x: x.name)
    for side, other in ((right, left), (left, right)):
        wanted = [table[other] for table in tables]
        # To put b for r in 1 = 2b/(r + b) is to solve it.
        is_to_solve = leaves < 2 * FEWEST_LEAVES and all(are_equal(x, wanted[0]) for x in wanted)
        for part, needs, around in () if side.is_Atom else _needs(side, wanted, tables):
            if (any(needs) or part != side) and (
                meant := (mend or _change)(part, needs, letters, tables)
            ) is not None:
                return None if is_to_solve and meant.is_Symbol else Slip(part, meant, around)
    return None


def _needs(
    node: sympy.Expr, needs: list[complex], tables: list[Table], around: tuple[sympy.Expr, ...] = ()
) -> Iterator[tuple[sympy.Expr, list[complex], tuple[sympy.Expr, ...]]]:
    """Each part with the values that it needs, the smallest parts first."""
    for k, part in enumerate(node.args):
        try:
            inner = [_undone(node, k, *each) for each in zip(needs, tables, strict=True)]
        except (*NO_VALUE, KeyError):
            continue
        yield from _needs(part, inner, tables, (node, *around))
    yield node, needs, around


def _undone(node: sympy.Expr, k: int, needs: complex, table: Table) -> complex:
    """What the k-th argument of `node` needs to be."""
    part, has = table[node.args[k]], table[node]
    if node.is_Add:
        if not are_equal(part + needs, has):
            return part + needs - has
        if len(node.args) > 2:  # one term of many may be one too many
            return 0
    if node.is_Add or not needs:
        raise ValueError
    if node.is_Mul:
        return part * needs / has
    if node.is_Pow and k == 0:
        return complex(part * (needs / has) ** (1 / table[node.exp]))
    if node.is_Pow or node.func is sympy.exp:
        return part + cmath.log(needs / has) / (cmath.log(table[node.base]) if node.is_Pow else 1)
    if node.func is sympy.log:
        return cmath.exp(needs)
    raise ValueError


def _change(
    part: sympy.Expr, needs: list[complex], letters: list[sympy.Symbol], tables: list[Table]
) -> sympy.Expr | None:
    if not all(has := [table[part] for table in tables]):
        return None
    ratios = list(map(truediv, needs, has))
    if (factor := _simple(ratios)) is not None and factor != 1:
        return factor * part if factor or not part.is_Atom else None
    if shift := _simple(list(map(sub, needs, has))):
        return part + shift
    for x in letters:
        sizes = [table[x] for table in tables]
        if part.is_Symbol and all(map(are_equal, needs, sizes)) and _are_alike(part.name, x.name):
            return x
        if all(map(are_equal, ratios, sizes)):
            return part * x
        if all(map(are_equal, has, map(mul, needs, sizes))):
            return part / x
    return None


def _are_alike(one: str, other: str) -> bool:
    """Any letter may be mistyped as another, but a long quantity only as one much like it."""
    is_short = max(len(one), len(other)) < 25
    short, long = sorted((one, other), key=len)
    if short == re.sub(r"\(t\)$|(?<=^E)_[^[]+", "", long):
        return False  # the time is often left out, and so is the law of a mean
    if long == f"E[{short}]" and short.islower():
        return False  # a constant is its own mean
    if one.startswith("Derivative") != other.startswith("Derivative"):
        return False  # and f may be the derivative of F
    return one != other and (is_short or SequenceMatcher(None, one, other).ratio() > 0.93)


def _simple(values: list[complex]) -> sympy.Rational | None:
    """The simple fraction that all the values are."""
    if not (abs(values[0]) <= SIMPLE and all(are_equal(v, values[0].real) for v in values)):
        return None
    guess = Fraction(values[0].real).limit_denominator(SIMPLE)
    return sympy.Rational(guess) if are_equal(float(guess), values[0]) else None
