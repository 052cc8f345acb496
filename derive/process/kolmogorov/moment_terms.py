"""The right-hand sides of the equations of the moments. None has a higher degree than its left.

In continuous time, d/dt E f(Z) is the sum over events of rate * E[Z_parent (f(Z + change) - f(Z))],
which is Dynkin's formula. In generations, the next generation is a sum of independent families, so
its cumulants are linear in Z, and its moments are the polynomials in those that Bell's recurrence
gives.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from math import comb, prod

import sympy
from sympy.functions.combinatorial.numbers import stirling

from derive.process.events import SOURCE, Event, children, offspring_moment
from derive.process.kolmogorov.unknown_functions import collected

# E[Z_A^2 Z_B] is ("A", "A", "B"), with the types in the order of the process. () is the number 1.
Moment = tuple[str, ...]
Side = dict[Moment, sympy.Expr]
Events = Mapping[str, Sequence[Event]]


def _splits(moment: Moment) -> Iterator[tuple[int, Moment, Moment]]:
    """The binomial theorem: the number of ways to take some of the factors, those, and the rest."""
    powers = Counter(moment)
    for taken in product(*(range(k + 1) for k in powers.values())):
        part = Counter(dict(zip(powers, taken, strict=True)))
        ways = prod(comb(powers[name], j) for name, j in part.items())
        yield ways, tuple(part.elements()), tuple((powers - part).elements())


@cache
def _power(event: Event, name: str, order: int, less: int) -> sympy.Expr:
    """The mean of (N - less)^order, for the number N of offspring of one type."""
    if not any(brood.type == name for brood in event.broods):
        return sympy.Integer(event.offspring.count(name) - less) ** order
    falling = [offspring_moment(event, name, j) for j in range(order + 1)]
    raw = [sum(stirling(k, j) * falling[j] for j in range(k + 1)) for k in range(order + 1)]
    return sympy.Add(*(comb(order, k) * (-less) ** (order - k) * raw[k] for k in range(order + 1)))


def _mean(event: Event, moment: Moment, lost: str | None = None) -> sympy.Expr:
    """Of the offspring, less one cell of the type `lost`. The types are independent."""
    return sympy.Mul(*(_power(event, n, k, n == lost) for n, k in Counter(moment).items()))


def _gathered(terms: Mapping[Moment, list[sympy.Expr]]) -> Side:
    totals = {other: collected(sympy.Add(*parts)) for other, parts in terms.items()}
    return {other: total for other, total in totals.items() if total != 0}


def _times(moment: Moment, parent: str, types: Sequence[str]) -> Moment:
    return moment if parent == SOURCE else tuple(sorted([parent, *moment], key=types.index))


def slope_of(moment: Moment, events: Events, types: Sequence[str]) -> Side:
    terms, splits = defaultdict(list), list(_splits(moment))
    for parent, own in events.items():
        for event in own:
            affected = {parent, *children(event)}
            for ways, part, rest in splits:
                if part and affected.issuperset(part):
                    weight = ways * _mean(event, part, lost=parent) * event.rate
                    terms[_times(rest, parent, types)].append(weight)
    return _gathered(terms)


def steps_of(moments: Sequence[Moment], events: Events, types: Sequence[str]) -> dict[Moment, Side]:
    """Each moment of the next generation. `moments` has all up to some order, the lowest first."""
    cumulants: dict[str, Side] = {}
    for parent, own in events.items():
        raw = {
            m: sympy.Add(*(e.rate * _mean(e, m) for e in own))
            if own
            else sympy.S(int({*m} == {parent}))
            for m in moments
        }
        known = cumulants[parent] = {}
        for m in moments:
            lower = (w * known[m[0], *part] * raw[rest] for w, part, rest in _splits(m[1:]) if rest)
            known[m] = sympy.expand(raw[m] - sympy.Add(*lower))
    sides: dict[Moment, Side] = {(): {(): sympy.S.One}}
    for moment in moments:
        terms = defaultdict(list)
        for (ways, part, rest), parent in product(_splits(moment[1:]), events):
            if (cumulant := cumulants[parent][moment[0], *part]) != 0:
                for other, weight in sides[rest].items():
                    terms[_times(other, parent, types)].append(ways * cumulant * weight)
        sides[moment] = _gathered(terms)
    return {moment: sides[moment] for moment in moments}
