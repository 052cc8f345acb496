"""The order in which bases and formulas are tried. It decides which right answer is printed."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from typing import TypeVar

import sympy

from derive.second_order.basis import Basis
from derive.second_order.candidates import PLAIN_FAMILIES, Candidate
from derive.second_order.charts import Chart
from derive.second_order.equation import Riccati
from derive.second_order.fitting import Formula, general, particular
from derive.second_order.moebius import MoebiusForm, weights
from derive.second_order.region import Region
from derive.second_order.short_forms import SPECIAL, size
from derive.second_order.tidying import complexity

_LOT = 8  # so many bases are ranked at a time
_MOST_CANDIDATES = 4  # of equally good ones, so many compete for the shortest formula
_SHORT_BASIS = 24

T = TypeVar("T")
Found = tuple[T, Chart, Basis]


def rounds(
    elementary: Iterable[list[Candidate]],
    special: Iterable[list[Candidate]],
    with_integrals: Iterable[list[Candidate]],
) -> Iterator[tuple[list[Candidate], bool]]:
    """Each group, and whether the poles of its parts count against it.

    In each kind, a formula that reads 0/0 at single points is second best. An integral that has
    been done by a hypergeometric function is of the second kind.
    """
    later: list[list[Candidate]] = []

    def plain() -> Iterator[list[Candidate]]:
        for group in elementary:
            later.append([each for each in group if each.found.parts.has(*SPECIAL)])
            yield [each for each in group if each not in later[-1]]

    for kind in (plain(), chain(later, special)):
        seen = []
        for group in kind:
            seen.append(group)
            yield group, True
        yield from ((group, False) for group in seen)
    yield from ((group, False) for group in with_integrals)


def bases(found: Iterator[Found[T]]) -> Iterator[list[Found[T]]]:
    """Groups of equally good bases. Good ones are offered before the search is at its end."""

    def rank(each: Found[T]) -> float:
        return float(each[2].penalty + 2 * sympy.Tuple(*each[2].f).has(sympy.I))

    def groups(lot: list[Found[T]]) -> Iterator[list[Found[T]]]:
        lot.sort(key=lambda each: (rank(each), size(sympy.Tuple(*each[2].f))))
        for (_, is_long), group in groupby(lot, key=lambda each: (rank(each), _is_long(each[2]))):
            while candidates := list(islice(group, 1 if is_long else _MOST_CANDIDATES)):
                yield candidates

    poor = []
    while lot := list(islice(found, _LOT)):
        yield from groups([each for each in lot if rank(each) <= 1])
        poor += [each for each in lot if rank(each) > 1]
    yield from groups(poor)


def _is_long(basis: Basis) -> bool:
    """Such a one takes long to write out, and does not compete."""
    return basis.family in PLAIN_FAMILIES and size(sympy.Tuple(*basis.f)) > _SHORT_BASIS


def formulas(
    group: list[Candidate],
    value: sympy.Expr | None,
    equation: Riccati,
    region: Region,
    poles: bool,
) -> Iterator[tuple[Formula, MoebiusForm, Candidate]]:
    """Those with the initial `value` that meet no branch cut, nor any `poles`, shortest first."""

    def rank(outline: sympy.Expr) -> tuple[bool, int]:
        """Growth, as in the logistic equation, is written with exp, not as a quotient in tanh."""
        return equation.b != 0 and outline.count(sympy.tanh) > 1, complexity(outline)

    def fit(form: MoebiusForm, candidate: Candidate) -> Formula | None:
        if value is None:
            return general(form, region, linear=equation.c == 0)
        pair = weights(form, equation.t, region.origin, value)
        return particular(form, pair, region, elementary=candidate.family == "elementary")

    options = []
    for candidate in group:
        for form in candidate.form.variants():
            is_clear = region.avoids(form.singularities(equation.t, poles=poles))
            if is_clear and (formula := fit(form, candidate)):
                options.append((formula, form, candidate))
                if formula.free or candidate.family not in PLAIN_FAMILIES:
                    break  # the first variant is the usual one
    for formula, form, candidate in sorted(options, key=lambda each: rank(each[0].outline)):
        yield formula if formula.free else formula.tidied(region), form, candidate
