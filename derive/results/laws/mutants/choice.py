"""Which law a model of mutation gets: that of rare mutation, the exact one of late times, or both.

Behind a fitter mutant the exact law has no formula, and its moments are those of rare early
mutations, so the law of rare mutation leads wherever it is close. Elsewhere the exact law leads.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from typing import TypeVar

import sympy

from derive.algebra.printing import plain
from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.process.events import SOURCE
from derive.render.page import DisplayRow
from derive.render.prose import Math, Sentence
from derive.render.terms import to_the
from derive.results.closed_forms.notation import conventional
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, mean_of, row
from derive.results.laws.law_shapes import ContinuousLaw, LimitLaw
from derive.results.laws.mutants.luria_delbruck import mutant_count
from derive.results.laws.mutants.mittag_leffler import fittest, mutant_size
from derive.results.laws.mutants.mutant_shapes import MutantCount, MutantSize
from derive.results.laws.mutants.pathways import (
    NoPathway,
    Pathways,
    exponential_source,
    pathways,
    strain,
)
from derive.results.laws.phrases import chance, with_decimals

LEADS = sympy.Rational(1, 30)  # the largest ratio at which a law of rare mutation comes first
SHOWN = sympy.Rational(1, 5)  # and at which it is given at all, unless it is asked for

_LONGEST = 80  # characters, of a moment of a second law

_Exact = TypeVar("_Exact")
_Law = TypeVar("_Law", bound=LimitLaw)


def with_rare_mutation(
    census: Census, small: Sequence[sympy.Symbol] | None, exact: Callable[[], _Exact]
) -> LimitLaw | _Exact:
    """With `small`, even if it is empty, the law of rare mutation is the one asked for."""
    try:
        if SOURCE in census.dynamics.population:
            return _deterministic(census, small or ())
        if len(census.counted) > 1:
            raise NoPathway("it counts one type")
        paths = pathways(census.whole, census.counted[0], small or ())
        count, size, ratio = _random(census, paths, is_asked=small is not None)
    except NoResult as error:
        is_open = not isinstance(error, NoPathway)
        if is_open and (small is not None or "varying" in census.dynamics.features):
            raise
        if small is not None:
            raise NoResult(f"there is no law of rare mutation here: {error}") from None
        return exact()
    rare: list[LimitLaw] = [law for law in (size, count) if law]
    try:
        late = exact()
    except NoResult:
        return _joined(*rare)
    if not isinstance(late, ContinuousLaw):
        return _joined(*rare)
    if small is not None or (size and size.index != 1 and ratio <= LEADS):
        return _joined(*rare, late)
    return _joined(late, *(law for law in rare if law is count or (size and size.index != 1)))


def _deterministic(census: Census, small: Sequence[sympy.Symbol]) -> LimitLaw:
    """Later mutations are part of the clone, so only the stable law needs them to be rare."""
    dynamics, target = census.dynamics, census.counted[0]
    if "varying" not in dynamics.features:
        raise NoPathway("the immigration does not grow")
    paths = None
    with suppress(NoPathway):
        paths = pathways(census.whole, target, small) if len(census.counted) == 1 else None
    if paths and len(paths.strains) == 2:
        own = strain(target, dynamics.spectrum.events[target])  # with no rate set to 0
        count = mutant_count(census, replace(paths, strains={**paths.strains, target: own}))
    else:
        source = {SOURCE: exponential_source(dynamics)}
        count = mutant_count(census, Pathways(source, target, 1, (), dynamics.spectrum.given))
    with suppress(NoResult):
        if paths and paths.wild not in fittest(paths):
            size, ratio = mutant_size(census, paths)
            if ratio <= SHOWN:
                if len(paths.strains) == 2:
                    return _joined(count, size)
                return _joined(size, count) if count.masses else size
    return count


def _random(
    census: Census, paths: Pathways, is_asked: bool
) -> tuple[MutantCount | None, MutantSize | None, sympy.Expr]:
    most, count, size, ratio = 1 if is_asked else SHOWN, None, None, sympy.S.One
    early = paths.cells * sum(each.rate for each in paths.wild.mutations) / paths.wild.growth
    if early.is_number and early > most:
        raise NoPathway("mutations are not rare while the wild type is small")
    paths.transform(t)  # the wild type must have one
    fittest(paths)  # and the order of the fitnesses must be known
    if len(paths.strains) == 2:
        with suppress(NoResult):
            count = mutant_count(census, paths)
    try:
        size, ratio = mutant_size(census, paths)
    except NoPathway:
        if not count:
            raise
    if ratio > most or (count and size and size.index == 1):
        size = None
    if not (count or size):
        raise NoPathway("a mutation rate is not small beside the differences in fitness")
    return count, size, ratio


def _joined(first: _Law, *others: LimitLaw) -> _Law:
    """The first law, with a paragraph and a field of the JSON for each of the others."""
    passages, more = [*map(_passage, others)], dict(first.more)
    for law in others:
        data = law.json()
        if isinstance(law, MutantCount):
            more |= {"luria_delbruck": data} | {k: data[k] for k in ("gf", "mass", "mutations")}
        else:
            more["rare_mutation" if isinstance(law, MutantSize) else "late_time"] = data
    return replace(first, beside=passages, more=more)


def _passage(law: LimitLaw) -> Passage:
    census, rows, after = law.census, list[DisplayRow](), None
    opening, limit = Sentence("{} ({}, for {}).", law.title, *law.standing), census.letter("VU")
    if isinstance(law, ContinuousLaw):
        if law.transform is not None:
            rows.append(row(law, mean_of(sympy.exp(-law.p * limit)), law.transform))
        powers = (to_the(limit, sympy.S(k)) for k in (1, 2))
        moments = takewhile(lambda x: x.is_number or len(plain(x)) < _LONGEST, law.moments)
        rows += [row(law, mean_of(power), x) for power, x in zip(powers, moments, strict=False)]
        words = "{} The number divided by {} tends in law to {}{}"
        ending = ", and given that it is not 0," if law.atom else ", with"
        ending = ending if rows else "."
        opening = Sentence(words, opening, row(law, limit, law.scale)[2], limit, ending)
    elif isinstance(law, MutantCount):
        count = census.letter("NZK")
        if law.gf is None:
            clone = law.passages[0]
            after = clone.words
            for equation in clone.rows:
                after = Sentence("{} {}.", after, Math.of(*equation))
        else:
            rows.append(row(law, mean_of(census.x**count), law.gf))
        rows += [row(law, chance(Math.of(count, "=", "0")), p) for p in [*law.masses.values()][:1]]
        opening = Sentence("{} The number {} itself has", opening, count) if rows else opening
    used = law.definitions if rows or after else ()
    rows += [(name, "=", conventional(with_decimals(value, census.digits))) for name, value in used]
    return Passage(opening, rows, after)
