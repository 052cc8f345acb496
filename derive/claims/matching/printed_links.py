"""Reading the relations of an equation, with an unknown function for each symbol of the paper."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from graphlib import CycleError, TopologicalSorter

import sympy
from sympy.core.function import AppliedUndef

from derive.algebra.direct.evaluator import BINDERS
from derive.claims.checks.attempts import CHECKABLE, EQUALS, Attempt, Setting
from derive.claims.checks.premises import Premise
from derive.claims.checks.tasks import Task, notation_of, pairs_of
from derive.claims.file.selection import Target
from derive.claims.matching.given_model import GivenModel
from derive.claims.matching.model_links import ModelLink
from derive.claims.matching.paper_symbols import Glossary, PaperSymbol
from derive.claims.matching.single_changes import (
    Abbreviations,
)
from derive.claims.steps.facts import LARGEST_FACT, consulted, entry_of, needed, size_of
from derive.claims.steps.grounds import Grounds
from derive.reading.manuscript.items import Item, Unread, walk
from derive.reading.manuscript.statements import Statement
from derive.reading.manuscript.usage import Usage

MOST_SYMBOLS = 6
_OPERATORS = (r"\int", r"\oint", r"\sum", r"\prod")


def _with_numbers(usage: Usage, names: frozenset[str]) -> Usage:
    """A rate is no function, nor is the x of F(x, t), even where the paper has an x(t) too."""
    return replace(
        usage,
        functions=Counter({x: n for x, n in usage.functions.items() if x not in names}),
        numbers=usage.numbers + Counter(names),
        variables=defaultdict(set, {x: v for x, v in usage.variables.items() if x not in names}),
        derivatives={pair for pair in usage.derivatives if pair[0] not in names},
    )


def links_in(
    target: Target,
    own: Premise,
    task: Task,
    glossary: Glossary,
    given: GivenModel,
    matched: Sequence[PaperSymbol],
    is_final_reading: bool,
) -> Iterator[ModelLink]:
    """The first side against each of the others, with the paper's definitions written out.

    What stands on the left, what is `matched` and what has no definition stay unknown. Until the
    final reading, only equalities are wanted.
    """
    statement, grounds = own.statement, Grounds(own, task)
    if statement.is_premise or not CHECKABLE.issuperset(statement.relations):
        return
    printed, is_declared = glossary.symbols_in(statement.row), any(task.notation[:-1])
    if not (is_declared or (set(printed) & set(matched) if is_final_reading else printed)):
        return
    subjects = glossary.symbols_in(statement.sides[0])[:1]
    matched = [symbol for symbol in matched if not symbol.is_a_constant]

    def stays(premise: Premise) -> bool:
        assert premise.definition
        defined = glossary.symbols_in(premise.definition.left)[:1]
        is_plain = (
            premise.definition.kind in ("formula", "number") and premise.definition.is_general
        )
        if not (is_plain and defined):
            return True
        is_steady = defined[0].time and premise.names - given.rates == {premise.definition.name}
        return bool(is_steady) or defined[0] in (*subjects, *matched)

    definitions = needed((p for p in grounds.definitions if not stays(p)), own.names)
    written_out = {
        s for p in definitions if p.definition for s in glossary.symbols_in(p.definition.left)[:1]
    }
    families = {
        p.definition.left[0].text for p in definitions if p.definition and p.definition.is_a_family
    }
    rows = sum((p.statement.row for p in definitions), statement.row)
    symbols = [
        s
        for s in glossary.symbols_in(rows)
        if s in (*subjects, *matched) or not (s in written_out or s.head[0].text in families)
    ]
    if size_of(own, definitions) - own.size > LARGEST_FACT:
        return
    numbers = given.rates.union(*(symbol.marks for symbol in symbols))
    usage = _with_numbers(grounds.usage, frozenset(numbers))

    def setting_with(taken: Sequence[Premise]) -> Setting:
        entries = [*(s.entry for s in symbols), *filter(None, map(entry_of, taken))]
        notation = tuple(notation_of(task, papers=entries))
        return replace(grounds.setting(()), notation=notation, signs={}, usage=usage)

    setting = setting_with(definitions)
    for k in range(2, len(statement.sides) + 1):
        (pair,) = pairs_of(statement, [1, k])
        is_rough = pair.relations[0] not in EQUALS and not is_final_reading
        if is_rough or any(item.text in _OPERATORS for item in walk(pair.row)):
            continue
        attempt = Attempt(pair, setting)
        with suppress(Unread):
            link = attempt.read()
            if not link or link.space.whole or link.left.is_Matrix or link.right.is_Matrix:
                continue
            calls = {call.func for call in link.sides.atoms(AppliedUndef)}
            used = tuple(s for s in symbols if s.function in calls)
            is_known = len(used) == len(calls) and link.is_defined and len(used) <= MOST_SYMBOLS
            if is_known and (used or link.of_a_model) and not link.sides.has(*BINDERS):
                using = consulted(attempt, definitions)
                whole = sum((p.statement.row for p in using), pair.row)
                is_timeless = not given.process.generations and Item("t") not in (
                    item.bare for item in walk(whole)
                )
                printed_so = partial(_abbreviated, pair, using, setting_with)
                yield ModelLink(
                    target, own, pair, link, used, using, given, is_timeless, printed_so
                )


def _abbreviated(
    pair: Statement, using: Sequence[Premise], setting_with: Callable[[Sequence[Premise]], Setting]
) -> tuple[sympy.Tuple, Abbreviations] | None:
    """The sides with the letters that the paper defines left standing, and their meanings."""
    letters = [d for p in using if (d := p.definition) and len(d.left) == 1 and not d.is_a_family]
    if not letters:
        return None
    setting = setting_with([p for p in using if p.definition not in letters])
    statements = [replace(pair, sides=(d.left, d.right)) for d in letters]
    with suppress(Unread, CycleError):
        links = [Attempt(statement, setting).read() for statement in (pair, *statements)]
        sides = [link.sides for link in links if link]
        meanings = {left: right for left, right in sides[1:] if left.is_Symbol}
        if len(sides) == len(links) == len(meanings) + 1:
            uses = {x: [*sympy.ordered(y.free_symbols & {*meanings})] for x, y in meanings.items()}
            return sides[0], tuple((x, meanings[x]) for x in TopologicalSorter(uses).static_order())
    return None
