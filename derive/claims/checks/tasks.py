"""A claim as a task: its statements, the notation in force, and the links to be checked."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from derive.claims.checks.attempts import EQUALS, JUDGED, Setting
from derive.claims.checks.premises import Premise
from derive.claims.checks.sentences import Wording
from derive.claims.file.domains import Domain
from derive.claims.file.meanings import entry_for
from derive.claims.file.schema import Claim
from derive.reading.manuscript.indices import with_indices
from derive.reading.manuscript.items import Item, Row, split, walk
from derive.reading.manuscript.patterns import (
    INDEX_LETTERS,
    Entry,
    plain_name,
    printed_definition,
    spelling,
    standard_entries,
)
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.statements import Statement


@dataclass(frozen=True)
class Task:
    """All that a verdict depends on, as plain data that another process can take."""

    statements: tuple[Statement, ...]
    claim: Claim
    claimed: bool = True  # False where nobody said that this is meant to hold
    symbols: Mapping[str, Domain] = field(default_factory=dict)
    notation: tuple[Mapping[str, str], ...] = ()  # the most specific first
    used: tuple[Statement, ...] = ()
    sentence: Wording = field(default_factory=Wording)
    own: tuple[Premise, ...] = ()  # where nothing is claimed: its statements, as the paper has them
    premises: tuple[Premise, ...] = ()  # and the formulas that bear on them, the nearest first


def definitions_in(statements: Sequence[Statement]) -> list[Entry]:
    """Definitions by cases are left out, since no one row is the whole of them."""
    lefts = Counter(
        statement.sides[0] for statement in statements if not _is_its_decimal(statement)
    )
    entries: list[Entry] = []
    for statement in statements:
        if EQUALS & set(statement.relations[:1]) and lefts[statement.sides[0]] == 1:
            left, right = statement.sides[:2][:: -1 if statement.relations[0] == "=:" else 1]
            entries += filter(None, [printed_definition(left, right, statement.conditions)])
    return entries


def _is_its_decimal(statement: Statement) -> bool:
    return statement.relations == (r"\approx",) and not (statement.conditions or statement.unless)


def notation_of(
    task: Task,
    local: Sequence[Statement] = (),
    used: Sequence[Statement] = (),
    papers: Sequence[Entry] = (),
) -> list[Entry]:
    """The notation and the definitions, the most specific first, and the paper's own last."""
    own, *shared = (
        [entry_for(*pair) for pair in table.items()]
        for table in (task.claim.notation, *task.notation)
    )
    symbols = {**task.symbols, **task.claim.symbols}
    whole = [name for name, domain in symbols.items() if domain.kind in ("integer", "range")]
    rows = (row for s in (*task.statements, *used) for row in (s.row, *s.conditions))
    layers = (own, definitions_in(local), definitions_in(used), *shared, papers)
    return with_indices(layers, symbols, whole, sum(rows, ()))


def links_of(task: Task) -> Iterator[tuple[Statement, Setting]]:
    symbols = {**task.symbols, **task.claim.symbols}
    known = notation_of(task)
    local = [s for s in task.statements if _explains(s, task.statements, known, symbols)]
    used = [_as_exact(statement, task.statements) for statement in task.used]
    notation = tuple(notation_of(task, local, used) if local or used else known)
    setting = Setting(notation, symbols, task.claim, task.sentence)
    for statement in (s for s in task.statements if s not in local):
        links: Iterable[Statement] = [statement]
        if JUDGED & set(statement.relations):
            links = pairs_of(statement, task.claim.sides)
        elif set(statement.relations) in ({r"\ll"}, {r"\gg"}):
            # A range of validity on its own is that of the formulas that the claim uses.
            formulas = (replace(formula, conditions=(statement.row,)) for formula in task.used)
            links = [link for formula in formulas for link in pairs_of(formula, [])]
        yield from ((link, setting) for link in links)


def _as_exact(used: Statement, claimed: Sequence[Statement]) -> Statement:
    r"""p \approx 2s as p = 2s, if no cancellation or later term of the claim tells them apart."""

    def is_a_product(row: Row) -> bool:
        holding = [item for item in row if name in (inner.bare for inner in walk((item,)))]
        is_plain = all(
            name not in (i.bare for i in walk(item.sup + item.sub))
            and (item.bare == name or item.text in ("(", "[", r"\frac", r"\sqrt"))
            and all(map(is_a_product, item.parts))
            for item in holding
        )
        signs = {item.text for item in row[1:]} & {"+", "-"} | {i.text for i in row} & NAMED.keys()
        return not holding or (is_plain and not signs)

    if (
        used.relations[:1] not in ((r"\approx",), (r"\sim",))
        or used.conditions
        or not used.sides[0]
    ):
        return used
    name, sides = used.sides[0][0].bare, [side for s in claimed for side in s.sides]
    are_rough = all(sign in (r"\approx", r"\sim") for s in claimed for sign in s.relations)
    if are_rough and all(
        is_a_product(side) and len(split(side[1:], "+", "-")) == 1 for side in sides
    ):
        return replace(used, relations=("=", *used.relations[1:]))
    return used


def defines_something(used: Sequence[Statement], claimed: Sequence[Statement]) -> bool:
    return bool(definitions_in([_as_exact(statement, claimed) for statement in used]))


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
    if any(
        _may_cover(entry, first) for entry in (*known, *(standard_entries() if bracket else ()))
    ):
        return False
    if len(whole) > 1 and not bracket and plain_name(first) in symbols:
        return True  # it may be a rate, which the others do not print
    return any(item.bare == first.bare for s in whole if s != statement for item in walk(s.row))


def _may_cover(entry: Entry, item: Item) -> bool:
    """Whether an entry may speak of this symbol. One for r_s says nothing of r_m."""
    head = entry.pattern[0]
    labels = {spelling(head.sub), spelling(item.sub)}
    are_labels = all(label.isalpha() and label not in INDEX_LETTERS for label in labels)
    if are_labels and len(labels) > 1 and not entry.placeholders:
        return False
    return (head.text, bool(head.sub)) == (item.text, bool(item.sub))


def pairs_of(statement: Statement, sides: list[int]) -> Iterator[Statement]:
    places = [k - 1 for k in sides] or range(len(statement.sides))
    for i, j in pairwise(places):
        between = statement.relations[i:j]
        relation = next((sign for sign in between if sign not in EQUALS), between[0])
        yield replace(
            statement, sides=(statement.sides[i], statement.sides[j]), relations=(relation,)
        )
