"""Values of the parameters in each sign regime, and on the boundaries between the regimes.

>>> b, d = sympy.symbols("b d", positive=True)
>>> found = sign_regimes({b, d}, [b - d], lambda values: True)
>>> sorted(bool(values[b] > values[d]) for values in found.inside)
[False, True]
>>> [(threshold, values[b] == values[d]) for threshold, values in found.boundaries]
[(b - d, True)]
"""

import random
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import combinations_with_replacement, islice
from typing import NamedTuple

import sympy
from sympy import Rational

from derive.results.closed_forms.confirmation.integrator import in_doubles

MAX_REGIMES = 8
MAX_THRESHOLDS = 10
_DRAWS = 48
_TRIES = 4  # points of one regime, before it is taken to lie outside the domain

Values = dict[sympy.Symbol, sympy.Expr]
Signs = tuple[bool, ...]
Domain = Callable[[Values], bool]


def sums_in(expr: sympy.Basic, parameters: set[sympy.Symbol]) -> list[sympy.Expr]:
    """Its sums of parameters, such as b - d, also where they are part of a longer sum."""
    variables = expr.atoms(sympy.Symbol) - parameters
    sums = (total.as_independent(*variables, as_Add=True)[0] for total in expr.atoms(sympy.Add))
    return list(sympy.ordered({total for total in sums if total.is_rational_function()}))


class SignRegimes(NamedTuple):
    inside: list[Values]
    boundaries: list[tuple[sympy.Expr, Values]]  # each with the threshold that is 0 there


def sign_regimes(
    parameters: set[sympy.Symbol],
    thresholds: Iterable[sympy.Expr],
    allows: Domain,
    whole_numbers: Collection[sympy.Symbol] = (),
) -> SignRegimes:
    """A regime is a sign for each of the `thresholds`. `allows` says which values may be taken."""
    unsigned = (-s if s.could_extract_minus_sign() else s for s in thresholds if s.free_symbols)
    undecided = [s for s in dict.fromkeys(unsigned) if s.is_zero is None][:MAX_THRESHOLDS]
    draws = _draws(list(sympy.ordered(parameters)), _DRAWS if undecided else _TRIES)
    draws = [values | {x: 1 + sympy.ceiling(values[x]) for x in whole_numbers} for values in draws]
    # A threshold such as a - 1000 changes its sign far from every draw.
    beside = [
        {**values, x: values[x] * Rational(k, 7)}
        for threshold in undecided
        for x, values in islice(_zeros(threshold, draws), 2)
        for k in (4, 11)
    ]

    def is_allowed(values: Values) -> bool:
        return all(values[x].is_Integer for x in whole_numbers) and allows(values)

    inside = _covering(_by_signs(undecided, [*draws, *beside]), is_allowed)
    boundaries = [
        (threshold, values)
        for threshold in undecided
        for values in _first((v for _, v in _zeros(threshold, [*inside, *draws])), is_allowed)
    ]
    return SignRegimes(inside, boundaries)


def _by_signs(thresholds: list[sympy.Expr], points: list[Values]) -> dict[Signs, list[Values]]:
    """The points of each regime, the furthest from the boundaries first: no exponent is large."""
    evaluated = in_doubles(thresholds)
    found: dict[Signs, list[tuple[float, Values]]] = {}
    for values in points:
        with suppress(ArithmeticError):
            numbers = [number.real for number in evaluated(values)]
            margin = min(map(abs, numbers), default=1) / max([1, *map(float, values.values())])
            found.setdefault(tuple(n > 0 for n in numbers), []).append((margin, values))
    return {
        signs: [values for margin, values in sorted(regime, key=lambda e: -e[0]) if margin > 0]
        for signs, regime in found.items()
    }


def _covering(regimes: dict[Signs, list[Values]], allows: Domain) -> list[Values]:
    """A point of each regime. If there are too many, of those that show the most pairs of signs."""
    chosen: list[Values] = []
    seen: set[object] = set()
    while regimes and len(chosen) < MAX_REGIMES:
        signs = max(regimes, key=lambda each: len(_pairs(each) - seen))
        if chosen and _pairs(signs) <= seen:
            break
        if found := _first(regimes.pop(signs), allows):
            chosen, seen = chosen + found, seen | _pairs(signs)
    return chosen


def _first(points: Iterable[Values], allows: Domain) -> list[Values]:
    return list(islice(filter(allows, islice(points, _TRIES)), 1))


def _pairs(signs: Signs) -> set[object]:
    return set(combinations_with_replacement(enumerate(signs), 2))


def _draws(parameters: list[sympy.Symbol], count: int) -> list[Values]:
    """Some are small, for rates such as 1 - a - b - c."""
    generator = random.Random(0)
    return [
        {x: Rational(int(scale * 12 ** generator.random()), 1009) for x in parameters}
        for scale in islice([250, 250, 100, 20] * count, count if parameters else 1)
    ]


def _zeros(threshold: sympy.Expr, points: list[Values]) -> Iterator[tuple[sympy.Symbol, Values]]:
    """The points, each moved onto the threshold along a parameter in which it is linear."""
    top = sympy.numer(sympy.together(threshold))
    lines = [(x, top.diff(x)) for x in sympy.ordered(top.free_symbols)]
    for values in points:
        for x, slope in lines:
            if not slope.has(x) and (step := slope.xreplace(values)) != 0:
                root = values[x] - top.xreplace(values) / step
                if root.is_Rational and root > 0:
                    yield x, {**values, x: root}
