"""What one statement may rest on, and how firmly."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

from derive.claims.checks.attempts import EQUALS, Attempt, Setting
from derive.claims.checks.findings import Finding
from derive.claims.checks.premises import Premise, spellings
from derive.claims.checks.readings import on_every_reading
from derive.claims.checks.tasks import Task, notation_of
from derive.claims.file.conditions import SCALES
from derive.claims.steps.facts import (
    LARGEST_FACT,
    LARGEST_STEP,
    Definitions,
    entry_of,
    needed,
    size_of,
)
from derive.reading.manuscript.decorations import is_bold, is_bracket, operator_named
from derive.reading.manuscript.definitions import defined_name, names_in
from derive.reading.manuscript.derivatives import derivative_parts
from derive.reading.manuscript.items import Item, Row, walk
from derive.reading.manuscript.patterns import plain_name, standard_entries, stem_of
from derive.reading.manuscript.statements import Statement

NEARBY = 3  # displays
USUAL_LETTERS = {"e", "i", r"\pi"} | {
    e.pattern[0].text for e in standard_entries() if e.conventional
}
_STANDARD = {stem_of(entry.pattern[0]) for entry in standard_entries()}


class Grounds:
    def __init__(self, own: Premise, task: Task) -> None:
        self.own, self.task, self.usage = own, task, own.habits.usage
        self._settings: dict[Definitions, Setting] = {}
        earlier = [p for p in reversed(task.own) if p.number < own.number]
        later = [p for p in task.own if p.number > own.number and p.definition]
        in_force: dict[object, Premise] = {}
        for premise in (*earlier, *later, *task.premises):
            if self._applies(premise):
                in_force.setdefault(premise.key, premise)
        are_scales = {p: {*p.statement.relations} <= {*SCALES} for p in in_force.values()}
        self.premises = [p for p, is_a_scale in are_scales.items() if not is_a_scale]
        self.regimes = [p for p, is_a_scale in are_scales.items() if is_a_scale]

    def _applies(self, premise: Premise) -> bool:
        statement, own, defined = premise.statement, self.own, premise.definition
        if premise.number > own.number and own.definition:  # no circle, and no later meaning
            is_its_name = defined and defined.name == own.definition.name
            if is_its_name or own.definition.name in premise.names:
                return False
        if statement.unless and statement.unless != own.statement.unless:
            return False
        conditions = (row for row in statement.conditions if not _is_a_range(row, premise))
        return all(row in own.statement.conditions for row in conditions)

    @cached_property
    def definitions(self) -> Definitions:
        """The exact ones. A formula goes before a representation."""
        exact = (p for p in self.premises if p.definition and _kind(p) != "approximation")
        return tuple(sorted(filter(entry_of, exact), key=lambda p: _kind(p) == "representation"))

    @cached_property
    def forced(self) -> Definitions:
        """Those without which it would be misread.

        A matrix does not commute, w(t) is no constant in t, and the paper's I_1 is its own.
        """
        bound = _bound_in(self.own.statement.row)

        def is_telling(premise: Premise) -> bool:
            defined = premise.definition
            assert defined
            if len(defined.left) == 1 and _is_a_matrix(premise):
                return not is_bold(defined.left[0])
            if defined.kind != "formula":
                return False
            if defined.left[0].text in USUAL_LETTERS and not (
                defined.left[0].sub and len(defined.left) == 1
            ):
                return True
            inside = (p.names for p in needed(self.definitions, [defined.name]))
            is_a_letter = len(defined.left) == 1 and defined.name not in bound
            return is_a_letter and any(not bound.isdisjoint(names) for names in inside)

        relevant = needed(self.definitions, self.own.names)
        telling = {premise for premise in relevant if is_telling(premise)}
        return tuple(p for p in relevant if telling.intersection(needed(relevant, p.names)))

    def unfoldings(self, names: Iterable[str]) -> Iterator[Definitions]:
        """The definitions to read with, where a mere equation between symbols would not do."""
        shaped = [p for p in self.definitions if p in self.forced or _has_a_shape(p)]
        lacking = [p for p in shaped if p in self.forced or not _is_a_matrix(p)]
        represented = sorted(lacking, key=lambda p: _kind(p) != "representation")
        ways = (self.forced, lacking, represented, shaped)
        found = {needed(way, names): tuple(way) for way in reversed(ways)}
        yield from dict.fromkeys(found[needed(way, names)] for way in ways)

    def can_afford(self, definitions: Definitions) -> bool:
        has_integrals = any(r"\int" in p.source.formula for p in (self.own, *definitions))
        most = LARGEST_FACT if has_integrals else LARGEST_STEP
        return definitions == self.forced or size_of(self.own, definitions) <= most + self.own.size

    def setting(self, definitions: Definitions) -> Setting:
        if definitions not in self._settings:
            self._settings[definitions] = self._setting(definitions)
        return self._settings[definitions]

    def _setting(self, definitions: Definitions) -> Setting:
        task, entries = self.task, list(filter(None, map(entry_of, definitions)))
        notation = tuple(notation_of(task, papers=entries))
        return Setting(notation, task.symbols, task.claim, task.sentence, *self.own.habits.setting)

    def judged(self, statement: Statement, definitions: Definitions) -> tuple[Finding, Attempt]:
        return on_every_reading(statement, self.setting(definitions))

    def names_in(self, statement: Statement) -> frozenset[str]:
        return names_in(statement.row, self.usage)

    def _lone_names(self, statement: Statement) -> list[str]:
        def name(side: Row) -> str | None:
            is_a_call = len(side) == 2 and is_bracket(side[1]) and self.usage.roles(side[0])[0]
            return defined_name(side, self.usage) or defined_name(side[:is_a_call], self.usage)

        return list(filter(None, map(name, statement.sides)))

    @cached_property
    def _known(self) -> set[str]:
        covered = (p.definition.covers for p in self.premises if p.definition)
        return set[str]().union(*(premise.names for premise in self.premises), *covered)

    def names_something_new(self, link: Statement) -> bool:
        """Whether a side is a name that nothing else speaks of; it need not even be read."""
        if self.task.symbols or any(self.task.notation):
            return False
        for one, other in (link.sides, link.sides[::-1]):
            name = defined_name(one, self.usage)
            if name and self._known.isdisjoint(spellings(name)) and _is_own(one, other):
                return name not in names_in(other, self.usage)
        return False

    def has_a_stranger(self, link: Statement) -> bool:
        """Whether one side has an unknown quantity that no premise could take away."""
        left, right = (names_in(side, self.usage) for side in link.sides)
        strangers = {x for x in left ^ right if self._known.isdisjoint(spellings(x))}
        return any(
            (x in self.usage.functions and x not in _STANDARD) or x.endswith(")") for x in strangers
        )

    def mention(self, statement: Statement) -> bool:
        """Whether the premises speak of each name that is a whole side."""
        lone = self._lone_names(statement)
        return self.defines_a_side(statement) or (bool(lone) and self._known.issuperset(lone))

    def defines_a_side(self, statement: Statement) -> bool:
        """Or may do so: r_k = b_k - d_k speaks of b_s wherever r_s stands."""
        families = [p for p in self.definitions if p.definition and p.definition.is_a_family]
        is_defined = needed(self.definitions, self._lone_names(statement))
        return bool(is_defined or (not self.own.definition and needed(families, self.own.names)))

    def repeats(self, link: Statement) -> Premise | None:
        """An earlier formula that has both its sides, word for word."""
        earlier = (p for p in self.premises if p.number < self.own.number)
        return next((p for p in earlier if all(s in p.statement.sides for s in link.sides)), None)

    def redefines(self, link: Statement) -> bool:
        """Whether this is the link by which its statement gives a name a meaning."""
        defined = self.own.definition
        return bool(defined and defined.is_general and defined.left in link.sides)

    def is_firm(self, premise: Premise) -> bool:
        is_plain = (
            _kind(premise) == "formula" and premise.definition and premise.definition.is_general
        )
        is_here = premise.section == self.own.section
        is_near = is_here and self.own.display - premise.display <= NEARBY
        return bool(is_plain) and (is_near or (premise.is_sole and (is_here or not premise.inline)))

    def tie_between(self, statement: Statement) -> Premise | None:
        """A nearby condition on its symbols, such as p + q = 1, that is no definition."""
        names = self.names_in(statement)
        for premise in self.premises:
            is_near = self.own.display - premise.display <= 1
            is_short = premise.inline or premise.display == self.own.display
            is_a_tie = premise.names and premise.names <= names and not premise.definition
            if is_near and is_short and is_a_tie and EQUALS & {*premise.statement.relations}:
                return premise
        return None


def resting_on(finding: Finding, premises: Iterable[Premise]) -> Finding:
    ordered = sorted(set(premises), key=lambda premise: premise.number)
    return replace(finding, using=tuple(premise.source for premise in ordered))


def _is_own(name: Row, other: Row) -> bool:
    """Whether a name is no standard function, and no mean that is worked out in other means."""
    heads = (item for item in walk(other) if operator_named(item) or item.text == r"\langle")
    is_a_mean = operator_named(name[0]) or name[0].text == r"\langle"
    is_standard = name[0].text in USUAL_LETTERS or stem_of(name[0]) in _STANDARD
    return not (is_standard or (is_a_mean and any(heads)))


def _kind(premise: Premise) -> str:
    return premise.definition.kind if premise.definition else ""


def _is_a_range(condition: Row, premise: Premise) -> bool:
    r"""Whether it is like k = 0, 1, \dots after a definition, and not one of its cases."""
    signs = {item.text for item in condition}
    is_a_list = r"\in" in signs or {"=", ","} <= signs or len(condition) == 1
    is_a_start = r"\ge" in signs and condition[-1] == Item("0") and condition[0] == Item("t")
    return bool(premise.definition) and (is_a_list or is_a_start)


def _is_a_matrix(premise: Premise) -> bool:
    return bool(premise.definition and premise.definition.is_a_matrix)


def _has_a_shape(premise: Premise) -> bool:
    """Whether it defines a function, a family, a vector or a matrix."""
    defined = premise.definition
    assert defined
    is_a_function = premise.habits.usage.roles(defined.left[0])[0] or len(defined.left) > 1
    is_varying = defined.name in premise.habits.usage.variables
    is_shaped = (
        is_a_function or is_varying or defined.is_a_family or any(map(is_bold, walk(defined.left)))
    )
    return is_shaped and defined.is_general and defined.kind != "number"


def _bound_in(row: Row) -> set[str]:
    """The letters that a formula sums, integrates, differentiates or takes a limit over."""
    bound: list[Item] = []
    for inner in (row, *(part for item in walk(row) for part in item.parts)):
        is_an_integral = any(item.text in (r"\int", r"\oint") for item in walk(row))
        for k, item in enumerate(inner):
            if item.text in (r"\sum", r"\prod", r"\lim"):
                bound += item.sub[:1]
            elif item == Item("d") and is_an_integral:
                bound += inner[k + 1 : k + 2]
            elif item.text != r"\frac" or item.parts[0][:1] == item.parts[1][:1]:
                bound += [variable for variable, _ in (derivative_parts(item) or ([], ()))[0]]
    return set(filter(None, (plain_name(item.bare) for item in bound)))
