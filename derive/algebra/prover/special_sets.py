"""Points that chance never draws: on the axes, at whole numbers, and on the branch cuts.

Every cut of a standard function lies on an axis of its argument, and every kink or jump at a small
whole value of it. So the symbols are put there, and then each argument in turn.

>>> z = sympy.Symbol("z")
>>> {z: 1 + sympy.I} in special_points(sympy.log(z - 3 - sympy.I))
True
"""

import random
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, product, zip_longest

import sympy
from sympy import I, Rational, S

from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS
from derive.algebra.prover.ranges import Substitution, obeys, sample_points

_ON_THE_AXES = (S(2), 2 * I, S(-2), -2 * I, S.Half, -S.Half, I / 2, -I / 2)
_VALUES = (*_ON_THE_AXES, S.Zero, S.One, S.NegativeOne, I, -I, *(7 * I**k for k in range(4)))
_REGIMES = 32
_FARTHEST = 10**5
_LONGEST_PRODUCT = 200  # SymPy multiplies out a binomial or a sum of whole length
_SINGLE_VALUED = (sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh)


def special_points(expr: sympy.Basic) -> Iterator[Substitution]:
    """Each point once, with the three kinds taking turns."""
    symbols = sorted(expr.free_symbols, key=sympy.default_sort_key)
    singly = (point_where(x, value, expr) for value in _VALUES for x in symbols)
    arguments = _arguments(expr)
    inner = (point_where(each, value, expr) for value in _VALUES for each in arguments)
    seen: list[Substitution] = []
    for point in chain.from_iterable(zip_longest(singly, _on_half_axes(symbols), inner)):
        if point and point not in seen:
            seen.append(point)
            yield point


def _on_half_axes(symbols: Iterable[sympy.Symbol]) -> Iterator[Substitution]:
    """All the symbols on half-axes at once, in each pattern of signs and in many orders of size."""
    ordered, generator = sorted(symbols, key=sympy.default_sort_key), random.Random(0)
    directions = [[d for d in (1, -1, I, -I) if obeys(x, S(d))] or [1] for x in ordered]
    if sympy.prod(map(len, directions)) <= _REGIMES:
        patterns = list(product(*directions))
    else:
        patterns = [tuple(map(generator.choice, directions)) for _ in range(_REGIMES)]
    for turn in range(_REGIMES):
        point = {}
        for x, direction in zip(ordered, patterns[turn % len(patterns)], strict=True):
            odd = 2 * generator.randrange(generator.choice((32, 160))) + 1
            point[x] = direction * (
                S(generator.randrange(6)) if x.is_integer else Rational(odd, 64)
            )
        if all(obeys(x, value) for x, value in point.items()):
            yield point


def point_where(expr: sympy.Expr, value: sympy.Expr, whole: sympy.Basic) -> Substitution | None:
    """A point for `whole` at which `expr` has this value, if a quadratic equation gives one."""
    for usual in _usual_points(whole) if expr.is_rational_function() else ():
        for x in sorted(expr.free_symbols & usual.keys(), key=sympy.default_sort_key):
            others = {y: v for y, v in usual.items() if y != x}
            for root in _roots(expr.xreplace(others), value, x):
                counts = x.is_integer or whole.has(*GAMMA_QUOTIENTS)
                if obeys(x, root) and abs(root) < (_LONGEST_PRODUCT if counts else _FARTHEST):
                    return usual | {x: root}
    return None


@lru_cache(maxsize=64)
def _usual_points(whole: sympy.Basic) -> list[Substitution]:
    return list(sample_points(whole.free_symbols, 2))


@lru_cache(maxsize=1024)
def _roots(quotient: sympy.Expr, value: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    constant, term = quotient.as_coeff_Add()
    slope, rest = term.as_coeff_Mul()
    if rest == x and (value.is_Rational or (value / I).is_Rational):
        return [(value - constant) / slope]
    above, below = quotient.as_numer_denom()
    expr = above - value * below
    if expr.free_symbols != {x} or (polynomial := expr.as_poly(x)) is None:
        return []
    match polynomial.all_coeffs():
        case [a, b] if (root := sympy.expand_complex(-b / a)).is_finite:
            return [root]
        case [a, b, c] if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            return [(sign * sympy.sqrt(b**2 - 4 * a * c) - b) / (2 * a) for sign in (1, -1)]
    return []


def _arguments(expr: sympy.Basic) -> list[sympy.Expr]:
    """What stands under a root, or in a function that may have a cut, a kink or a jump."""
    found = {power.base for power in expr.atoms(sympy.Pow) if not power.exp.is_Integer}
    for call in expr.atoms(sympy.Function, sympy.Max, sympy.Min):
        if isinstance(call, sympy.Max | sympy.Min):
            found.add(call.args[0] - call.args[1])
        elif not isinstance(call, _SINGLE_VALUED):
            found.update(each for each in call.args if isinstance(each, sympy.Expr))
    found.update(test.lhs - test.rhs for test in expr.atoms(sympy.Rel))
    compound = (each for each in found if each.free_symbols and not each.is_Symbol)
    return sorted((e for e in compound if e.is_rational_function()), key=sympy.default_sort_key)
