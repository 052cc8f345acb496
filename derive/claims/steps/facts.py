"""A paper's premises put to use: as notation to read with, and as equations between values."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy

from derive.claims.checks.attempts import EQUALS, Attempt, Setting
from derive.claims.checks.premises import Premise, spellings
from derive.claims.checks.sentences import Wording
from derive.claims.checks.stand_ins import with_stand_ins
from derive.claims.file.schema import Claim
from derive.claims.steps.deduction import Fact
from derive.reading.manuscript.definitions import defined_name, definition_of, names_in
from derive.reading.manuscript.indices import with_indices
from derive.reading.manuscript.items import Unread
from derive.reading.manuscript.patterns import Entry
from derive.reading.manuscript.standard import REMAINDERS
from derive.reading.manuscript.statements import Statement

LARGEST_FACT, LARGEST_STEP = 300, 900  # in the units of `Premise.size`

Definitions = tuple[Premise, ...]  # of each name, the first is the one that is taken


@lru_cache(maxsize=1024)
def entry_of(premise: Premise) -> Entry | None:
    if (defined := premise.definition) is None:
        return None
    conditions = premise.statement.conditions
    return definition_of(defined.left, defined.right, conditions, premise.habits.usage)


def needed(definitions: Iterable[Premise], names: Iterable[str]) -> Definitions:
    """Those that a formula in these names may come to."""
    spare, found = list(definitions), set[Premise]()
    reach = {x for name in names for x in spellings(name)}
    while more := [
        p for p in spare if p not in found and p.definition and p.definition.covers & reach
    ]:
        found.update(more)
        reach.update(x for premise in more for name in premise.names for x in spellings(name))
    return tuple(premise for premise in spare if premise in found)


def lost_in(special: Premise, general: Premise) -> dict[str, Statement]:
    """The letters that a special case of a definition has lost, each with what became of it."""
    new, old, usage = special.definition, general.definition, special.habits.usage
    if not (new and old and new.name == old.name and new.is_general and old.is_general):
        return {}
    before, after = (names_in(defined.right, usage) for defined in (old, new))
    found = {}
    for case in special.cases:
        one, other = (defined_name(side, usage) for side in case.sides)
        if other in before - after and case.relations == ("=",):
            found[str(other)] = replace(case, sides=case.sides[::-1])
        elif one in before - after:
            found[str(one)] = case
    return found


def consulted(attempt: Attempt, definitions: Definitions) -> list[Premise]:
    """The definitions that its reading took."""
    taken = {e.meaning for e in attempt.link.space.reading.consulted} if attempt.link else set()
    return [p for p in definitions if (entry := entry_of(p)) and entry.meaning in taken]


@lru_cache(maxsize=4096)
def entrywise(left: sympy.Expr, right: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
    """An equation as those between its entries, with a symbol for all that is not arithmetic."""
    (left, right), _ = with_stand_ins(left, right, known_too=True)
    if not (left.is_Matrix or right.is_Matrix):
        return [(left, right)]
    is_alike = getattr(left, "shape", None) == getattr(right, "shape", None)
    return list(zip(left, right, strict=True)) if is_alike else []


@dataclass(frozen=True, eq=False)
class Reread:
    """The equations of a premise, and the definitions that were unfolded in them."""

    facts: list[Fact]
    unfolded: list[Premise]


@lru_cache(maxsize=2048)
def facts_in(premise: Premise, definitions: Definitions) -> Reread:
    """Of a chain, only the sides at its ends are taken."""
    statement, habits, found = premise.statement, premise.habits, Reread([], [])
    notation = with_indices([list(filter(None, map(entry_of, definitions)))], (), (), statement.row)
    setting = Setting(tuple(notation), {}, Claim(), Wording(), *habits.setting)
    end = len(statement.relations)
    for first, last in dict.fromkeys(
        [(0, end), (0, 1), *[(end - 1, end)] * (not premise.definition)]
    ):
        signs = set(statement.relations[first:last])
        if not signs <= {*EQUALS, r"\approx"}:
            continue
        attempt = Attempt(
            Statement((statement.sides[first], statement.sides[last]), ("=",)), setting
        )
        try:
            link = attempt.read()
            if (
                link is None
                or link.space.whole
                or link.sides.has(*REMAINDERS)
                or not link.is_defined
            ):
                continue
            pairs = entrywise(link.left, link.right)
        except Unread:
            continue
        found.facts.extend(Fact(*pair, premise, signs <= EQUALS) for pair in pairs)
        found.unfolded.extend(consulted(attempt, definitions))
    return found


def facts_among(
    premises: Sequence[Premise], definitions: Definitions, names: frozenset[str]
) -> dict[Fact, list[Premise]]:
    """Each fact that may bear on some names, with all the premises that it rests on."""
    found: dict[Fact, list[Premise]] = {}
    for premise in _bearing([p for p in premises if p not in definitions], definitions, names):
        unfolded = needed(definitions, premise.names)
        if size_of(premise, unfolded) <= LARGEST_FACT:
            reread = facts_in(premise, unfolded)
            found |= {fact: [premise, *reread.unfolded] for fact in reread.facts}
    latest: dict[tuple[str, bool], Premise] = {}
    return {
        fact: sources
        for fact, sources in found.items()
        if not (fact.subject and _is_explicit(fact))
        or latest.setdefault((fact.subject, fact.is_exact), fact.premise) is fact.premise
    }


def _is_explicit(fact: Fact) -> bool:
    """Two such formulas for one name are of two cases, and no condition on their parameters."""
    is_a_name = bool(fact.premise.definition and fact.premise.definition.is_general)
    return is_a_name and all(x.is_positive for x in fact.right.free_symbols)


def _bearing(
    premises: list[Premise], definitions: Definitions, names: frozenset[str]
) -> list[Premise]:
    """Without those that define a name which stands nowhere else, and so say nothing."""
    names = names.union(*(premise.names for premise in needed(definitions, names)))
    while True:
        counts = Counter(name for premise in premises for name in premise.names)
        kept = [
            p
            for p in premises
            if not p.definition or p.definition.name in names or counts[p.definition.name] > 1
        ]
        if kept == premises:
            return kept
        premises = kept


def size_of(premise: Premise, definitions: Definitions) -> int:
    """About how long it is with the definitions written out."""

    def unfolded(premise: Premise, spare: Definitions) -> int:
        rest = tuple(p for p in spare if p is not premise)
        reach = {x for name in premise.names for x in spellings(name)}
        inner = (p for p in rest if p.definition and p.definition.covers & reach)
        sizes[premise] = premise.size
        sizes[premise] += sum(sizes.get(p) or unfolded(p, rest) for p in inner)
        return sizes[premise]

    sizes: dict[Premise, int] = {}
    return unfolded(premise, definitions)
