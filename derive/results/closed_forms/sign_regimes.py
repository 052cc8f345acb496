"""Values of the parameters in each sign regime, and on the boundaries between the regimes.

>>> b, d = sympy.symbols("b d", positive=True)
>>> found = Regimes({b, d}, [b - d], lambda values: True)
>>> sorted(bool(values[b] > values[d]) for values in found.inside)
[False, True]
>>> [(switch, values[b] == values[d]) for switch, values in found.boundaries]
[(b - d, True)]
"""

import random
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement, islice

import sympy
from sympy import Rational

from derive.results.closed_forms.integrator import in_doubles

MAX_REGIMES = 8
MAX_SWITCHES = 10
_DRAWS = 48
_TRIES = 4  # points of one regime, before it is taken to lie outside the domain

Values = dict[sympy.Symbol, sympy.Expr]
Signs = tuple[bool, ...]


def sums_in(expr: sympy.Basic, parameters: set[sympy.Symbol]) -> list[sympy.Expr]:
    """Its sums of parameters, such as b - d, also where they are part of a longer sum."""
    variables = expr.atoms(sympy.Symbol) - parameters
    sums = (total.as_independent(*variables, as_Add=True)[0] for total in expr.atoms(sympy.Add))
    return list(sympy.ordered({total for total in sums if total.is_rational_function()}))


class Regimes:
    """A regime is a sign for each of the `switches`. `allows` says which values are in the domain.

    Where there are too many regimes, those `inside` show every pair of signs that they can.
    """

    def __init__(
        self,
        parameters: set[sympy.Symbol],
        switches: Iterable[sympy.Expr],
        allows: Callable[[Values], bool],
    ) -> None:
        unsigned = (-s if s.could_extract_minus_sign() else s for s in switches if s.free_symbols)
        open_ones = (s for s in dict.fromkeys(unsigned) if s.is_zero is None)
        self._switches, self._allows = list(islice(open_ones, MAX_SWITCHES)), allows
        self._numbers = in_doubles(self._switches)
        draws = _draws(list(sympy.ordered(parameters)), _DRAWS if self._switches else _TRIES)
        # A switch such as a - 1000 changes its sign far from every draw.
        beside = [
            {**values, x: values[x] * Rational(k, 7)}
            for switch in self._switches
            for x, values in islice(_zeros(switch, draws), 2)
            for k in (4, 11)
        ]
        self.inside = self._covering([*draws, *beside])
        self.boundaries = [
            (switch, values)
            for switch in self._switches
            for values in self._first(v for _, v in _zeros(switch, [*self.inside, *draws]))
        ]

    def _first(self, points: Iterable[Values]) -> list[Values]:
        return list(islice(filter(self._allows, islice(points, _TRIES)), 1))

    def _covering(self, points: list[Values]) -> list[Values]:
        """Of each regime, the point furthest from the boundaries: no exponent is large there."""
        by_signs: dict[Signs, list[tuple[float, Values]]] = {}
        for values in points:
            try:
                numbers = [number.real for number in self._numbers(values)]
            except ArithmeticError:
                continue
            margin = min(map(abs, numbers), default=1) / max([1, *map(float, values.values())])
            by_signs.setdefault(tuple(n > 0 for n in numbers), []).append((margin, values))
        chosen: list[Values] = []
        seen: set[object] = set()
        while by_signs and len(chosen) < MAX_REGIMES:
            signs = max(by_signs, key=lambda each: len(_pairs(each) - seen))
            if chosen and _pairs(signs) <= seen:
                break
            best = sorted(by_signs.pop(signs), key=lambda each: -each[0])
            if found := self._first(values for margin, values in best if margin > 0):
                chosen, seen = chosen + found, seen | _pairs(signs)
        return chosen


def _pairs(signs: Signs) -> set[object]:
    return set(combinations_with_replacement(enumerate(signs), 2))


def _draws(parameters: list[sympy.Symbol], count: int) -> list[Values]:
    """Some are small, for rates such as 1 - a - b - c."""
    generator = random.Random(0)
    return [
        {x: Rational(int(scale * 12 ** generator.random()), 1009) for x in parameters}
        for scale in islice([250, 250, 100, 20] * count, count if parameters else 1)
    ]


def _zeros(switch: sympy.Expr, points: list[Values]) -> Iterator[tuple[sympy.Symbol, Values]]:
    """The points, each moved onto the boundary along a parameter in which the switch is linear."""
    top = sympy.numer(sympy.together(switch))
    lines = [(x, top.diff(x)) for x in sympy.ordered(top.free_symbols)]
    for values in points:
        for x, slope in lines:
            if not slope.has(x) and (step := slope.xreplace(values)) != 0:
                root = values[x] - top.xreplace(values) / step
                if root.is_Rational and root > 0:
                    yield x, {**values, x: root}
