"""A claim as a task: its statements, the notation in force, and the links to be checked."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from derive.claims.attempts import CHECKABLE, EQUALS, Setting
from derive.claims.domains import Domain
from derive.claims.file import Claim
from derive.claims.sentences import Sentence
from derive.claims.typed import entry_for
from derive.manuscript.items import Item, walk
from derive.manuscript.notation import Entry, plain_name, printed_definition, standard_entries
from derive.manuscript.statements import Statement


@dataclass(frozen=True)
class Task:
    """All that a verdict depends on, as plain data that another process can take."""

    statements: tuple[Statement, ...]
    claim: Claim
    claimed: bool = True  # False where nobody said that this is meant to hold
    symbols: Mapping[str, Domain] = field(default_factory=dict)
    notation: tuple[Mapping[str, str], ...] = ()  # the most specific first
    used: tuple[Statement, ...] = ()
    sentence: Sentence = field(default_factory=Sentence)


def definitions_in(statements: Sequence[Statement]) -> list[Entry]:
    """Definitions by cases are left out, since no one row is the whole of them."""
    lefts = Counter(
        statement.sides[0] for statement in statements if not _is_its_decimal(statement)
    )
    entries: list[Entry] = []
    for statement in statements:
        if EQUALS & set(statement.relations[:1]) and lefts[statement.sides[0]] == 1:
            left, right = statement.sides[:2][:: -1 if statement.relations[0] == "=:" else 1]
            entries += filter(None, [printed_definition(left, right)])
    return sorted(entries, key=lambda entry: entry.rank)


def _is_its_decimal(statement: Statement) -> bool:
    return statement.relations == (r"\approx",) and not (statement.conditions or statement.unless)


def _entries(tables: tuple[Mapping[str, str], ...]) -> list[Entry]:
    layers = ([entry_for(*pair) for pair in table.items()] for table in tables)
    return [entry for layer in layers for entry in sorted(layer, key=lambda entry: entry.rank)]


def links_of(task: Task) -> Iterator[tuple[Statement, Setting]]:
    own, shared = _entries((task.claim.notation,)), _entries(task.notation)
    symbols = {**task.symbols, **task.claim.symbols}
    local = [s for s in task.statements if _explains(s, task.statements, (*own, *shared), symbols)]
    notation = (*own, *definitions_in(local), *definitions_in(task.used), *shared)
    setting = Setting(notation, symbols, task.claim, task.sentence)
    for statement in (s for s in task.statements if s not in local):
        links: Iterable[Statement] = [statement] * task.claimed
        if CHECKABLE & set(statement.relations):
            links = _pairs(statement, task.claim.sides)
        elif set(statement.relations) in ({r"\ll"}, {r"\gg"}):
            # A range of validity on its own is that of the formulas that the claim uses.
            formulas = (replace(formula, conditions=(statement.row,)) for formula in task.used)
            links = [link for formula in formulas for link in _pairs(formula, [])]
        yield from ((link, setting) for link in links)


def _explains(
    statement: Statement,
    whole: Sequence[Statement],
    known: Sequence[Entry],
    symbols: Container[str],
) -> bool:
    """Whether it defines a new symbol for the others, as in "S = f(tau), tau = sqrt(t)"."""
    if len(statement.sides) != 2 or statement.unless or not definitions_in([statement]):
        return False
    if statement.conditions and any(s.conditions != statement.conditions for s in whole):
        return False
    first, *bracket = statement.sides[0] or [Item("")]
    heads = (entry.pattern[0] for entry in (*known, *(standard_entries() if bracket else ())))
    if any((head.text, bool(head.sub)) == (first.text, bool(first.sub)) for head in heads):
        return False
    if len(whole) > 1 and not bracket and plain_name(first) in symbols:
        return True  # it may be a rate, which the others do not print
    return any(item.bare == first.bare for s in whole if s != statement for item in walk(s.row))


def _pairs(statement: Statement, sides: list[int]) -> Iterator[Statement]:
    places = [k - 1 for k in sides] or range(len(statement.sides))
    for i, j in pairwise(places):
        between = statement.relations[i:j]
        relation = next((sign for sign in between if sign not in EQUALS), between[0])
        yield replace(
            statement, sides=(statement.sides[i], statement.sides[j]), relations=(relation,)
        )
