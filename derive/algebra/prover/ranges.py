"""Where an identity is claimed: ranges of symbols, and seeded points inside them."""

import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import TypeAlias

import sympy
from sympy import Rational, oo

from derive.errors import InputError

MAX_CASES = 200
_LARGEST_INTEGER = 200  # that is sampled: it may be the length of a sum
# Later points stray further.
_SCALES = (1, 3, Rational(1, 10), 10, 40, 10**4, Rational(1, 10**4), 10**6)

_End: TypeAlias = sympy.Expr | int | float | Fraction
Ranges = Mapping[sympy.Symbol, tuple[_End, _End]]
Substitution = dict[sympy.Symbol, sympy.Expr]


def parametrisations(ranges: Ranges) -> list[Substitution]:
    """Substitutions that together cover the ranges, in symbols whose assumptions say it all.

    0 < x < 1 becomes x = u/(1 + u) with u positive, where the sign of 1 - x is plain to see.
    """
    choices = [_values(x, *(_bound(x, end) for end in ends)) for x, ends in ranges.items()]
    if sympy.prod(map(len, choices)) > MAX_CASES:
        raise InputError(f"the ranges hold more than {MAX_CASES} cases")
    return [_resolved(dict(zip(ranges, values, strict=True))) for values in product(*choices)]


def _bound(x: sympy.Symbol, end: _End) -> sympy.Expr:
    if isinstance(end, str):
        raise InputError(f"the range of {x} must be made of numbers or expressions, not of text")
    return sympy.nsimplify(end, rational=True) if isinstance(end, float) else sympy.S(end)


def _values(x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr) -> list[sympy.Expr]:
    if x.is_nonnegative and low.is_extended_negative:
        low = sympy.S.Zero
    if x.is_integer and x.is_positive and low == 0:
        low = sympy.S.One
    if (high - low).is_extended_negative or (high == low and not x.is_integer):
        raise InputError(f"the range of {x}, from {low} to {high}, is empty")
    if (low, high) == (-oo, oo):
        return [x if x.is_real else sympy.Dummy(x.name, real=True)]
    if x.is_integer:
        u = sympy.Dummy(x.name, integer=True, nonnegative=True)
        if low.is_Integer and high.is_Integer:
            return [sympy.Integer(k) for k in range(low, min(high, low + MAX_CASES) + 1)]
        if oo not in (-low, high):
            raise InputError(f"the integer {x} needs a range that is numeric or has one end only")
    else:
        u = sympy.Dummy(x.name, positive=True)
    return [low + u if high == oo else high - u if low == -oo else (low + high * u) / (1 + u)]


def _resolved(substitution: Substitution) -> Substitution:
    """Let the end of one range be a symbol that has a range of its own."""
    moved = {x for x, value in substitution.items() if value != x}
    for _ in range(len(substitution) + 1):
        if not any(value.free_symbols & moved for value in substitution.values()):
            return substitution
        substitution = {x: value.xreplace(substitution) for x, value in substitution.items()}
    raise InputError("the ranges depend on one another in a circle")


def sample_points(
    symbols: set[sympy.Symbol], count: int, watched: sympy.Basic = sympy.S.Zero
) -> Iterator[Substitution]:
    """Points that obey the symbols' assumptions; the same ones at every call.

    Where a sum such as x - 1000 in `watched` changes sign far out, some points lie beyond that.
    """
    ordered = sorted(symbols, key=sympy.default_sort_key)
    generator, turns = random.Random(0), _far_turns(watched)
    for turn in range(count if ordered else 1):
        point = {x: _sample(x, turn, generator) for x in ordered}
        if turns and turn % 4 == 3:
            x, root = turns[turn // 4 % len(turns)]
            step = sympy.sign(root) * (1 + turn // 4)
            beyond = int(root) + step if x.is_integer else root + step * abs(root) / 101
            if x in point and obeys(x, beyond):
                point[x] = beyond
        yield point


def _far_turns(expr: sympy.Basic) -> list[tuple[sympy.Symbol, sympy.Rational]]:
    found = set()
    for total in expr.atoms(sympy.Add):
        constant, rest = total.as_coeff_Add()
        slope, x = rest.as_coeff_Mul()
        if x.is_Symbol and (root := -constant / slope).is_Rational and obeys(x, root // 1):
            near, far = (12, _LARGEST_INTEGER) if x.is_integer else (2, oo)
            if near < abs(root) < far:
                found.add((x, root))
    return sorted(found, key=lambda each: (-abs(each[1]), sympy.default_sort_key(each)))


def obeys(x: sympy.Symbol, value: sympy.Expr) -> bool:
    return _has_facts(value, frozenset(x.assumptions0.items()))


@lru_cache(maxsize=8192)
def _has_facts(value: sympy.Expr, facts: frozenset[tuple[str, bool]]) -> bool:
    """Kept, since the same values are drawn again, and SymPy infers each fact of each anew."""
    return all(getattr(value, f"is_{fact}", None) in (holds, None) for fact, holds in facts)


def _sample(x: sympy.Symbol, turn: int, generator: random.Random) -> sympy.Expr:
    def size() -> sympy.Rational:
        scale = generator.choice(_SCALES[: 2 + turn // 4])
        return scale * Rational(generator.randrange(10, 101), 101)

    def signed(value: sympy.Expr) -> sympy.Expr:
        return value * ((-1) ** turn if turn < 2 else generator.choice((1, -1)))

    for attempt in range(200):
        if x.is_integer:
            small = turn < 3 and attempt < 4  # the first cases are where formulas fail
            value = sympy.Integer(turn + attempt if small else signed(generator.randrange(13)))
        elif x.is_real or (turn % 4 == 1 and not attempt):
            value = (
                signed(size()) * (-1) ** attempt * (sympy.pi / 3 if x.is_rational is False else 1)
            )
        else:
            value = sympy.I * signed(size()) + (0 if x.is_imaginary else signed(size()))
        if obeys(x, value):
            return value
    raise InputError(f"no value could be found that obeys the assumptions on {x}")
