"""Which of a paper's formulas bear on each of its equations.

They are the few just before it, those that its sentence cites or goes on to define, and the
definitions in force of the names in all these. Their number is bounded, so the time that a
manuscript takes grows as its length does.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from derive.claims.checks.attempts import EQUALS, JUDGED
from derive.claims.checks.decimals import printed_number
from derive.claims.checks.findings import Source
from derive.claims.checks.premises import Definition, DefinitionKind, Habits, Premise, spellings
from derive.claims.file.conditions import SCALES
from derive.claims.file.domains import WHOLE_LETTERS, Domain
from derive.claims.file.selection import Target
from derive.claims.steps.facts import lost_in
from derive.claims.steps.steady_states import at_rest, changed_by
from derive.reading.manuscript.decorations import operator_named
from derive.reading.manuscript.definitions import defined_name, names_in
from derive.reading.manuscript.items import Item, Row, split, walk, written
from derive.reading.manuscript.patterns import INDEX_LETTERS, stem_of
from derive.reading.manuscript.statements import Statement
from derive.reading.manuscript.usage import Usage, usage_in

RECENT = 10  # equations
MENTIONS = 2  # earlier equations for each name, however far back
MOST_DEFINITIONS = 24
REGIMES = 6
NEARBY_LINES = 6

_APPROXIMATELY = r"\approx"
_WHERE = ("where", "with", "wobei", "où", "donde", "onde")
_AVERAGES = {r"\langle", r"\mathbb{E}", r"\mathbb{P}"}
_NEGATIVE, _REAL = Domain("interval", "-oo", "0"), Domain("interval", "-oo", "oo")


class Paper:
    """`own` has each equation's statements, and `bearing_on` what they may rest on."""

    def __init__(self, targets: Sequence[Target], inline: bool = False) -> None:
        statements = [statement for target in targets for statement in target.statements]
        usage = usage_in(row for s in statements for row in (s.row, *s.conditions))
        self.habits = Habits(usage, _signs(statements, usage))
        self.own = self._premises(targets)
        self.bearing_on: dict[Target, tuple[Premise, ...]] = defaultdict(tuple)
        self._recent: list[Premise] = []
        self._in_force: dict[str, dict[object, Premise]] = defaultdict(dict)
        self._mentions: dict[str, list[Premise]] = defaultdict(list)
        self._regimes: dict[str, list[Premise]] = defaultdict(list)
        self._labelled: dict[str, tuple[Premise, ...]] = {}
        self._laws: dict[Item, Premise] = {}
        # Of each special case: the definition that it comes from, and the names that it has lost.
        self._general: dict[Premise, tuple[Premise, set[str]]] = {}
        self._lead_in: list[Premise] = []  # the formulas of the sentence that leads to a display
        for k, target in enumerate(targets):
            if inline or not target.display.inline:
                later = [p for other in _same_sentence(targets, k) for p in self.own[other]]
                self._lead_in = [p for other in _leading_to(targets, k) for p in self.own[other]]
                self.bearing_on[target] = self._selected(target, later)
            if "skip" not in target.display.directives:
                self._labelled |= dict.fromkeys(target.equation.labels, self.own[target])
                for premise in self.own[target]:
                    self._enter(premise)

    def _premises(self, targets: Sequence[Target]) -> dict[Target, tuple[Premise, ...]]:
        usage, found = self.habits.usage, dict[Target, list[Premise]]()
        meanings: dict[str, set[Row]] = defaultdict(set)
        number, displays = 0, set[int]()
        for k, target in enumerate(targets):
            display, found[target] = target.display, []
            lead_in = (s for other in _leading_to(targets, k) for s in other.statements)
            cases = tuple(s for s in lead_in if _is_a_case(s, usage) and not display.inline)
            displays |= set() if display.inline else {id(display)}
            section = display.sections[0][0] if display.sections else ""
            for statement in (s for s in target.statements if s.relations and not display.is_table):
                source = Source(target.equation.file, target.equation.lines[0], statement.latex())
                names = names_in(statement.row, usage)
                defined = None if "solve" in display.directives else definition_in(statement, usage)
                place = (number := number + 1), len(displays), section, display.inline
                found[target].append(
                    Premise(statement, self.habits, source, *place, names, defined, cases=cases)
                )
                if defined and defined.is_general and defined.kind in ("formula", "number"):
                    meanings[defined.name].add(defined.right)
        return {
            target: tuple(
                replace(p, is_sole=bool(p.definition and len(meanings[p.definition.name]) <= 1))
                for p in premises
            )
            for target, premises in found.items()
        }

    def wants(self, target: Target) -> set[str]:
        """The quantities, in LaTeX, whose declaration would let an equation be checked."""
        usage, known = (
            self.habits.usage,
            {p.definition.name for p in self.bearing_on[target] if p.definition},
        )
        wanted = set[str]()
        for premise in self.own[target]:
            if (defined := premise.definition) and not _is_a_mean_of_a_formula(defined.left):
                is_a_call = len(defined.left) > 1 and defined.name == usage.name(defined.left[0])
                wanted.add(written(defined.left[:1] if is_a_call else defined.left))
            for item in _quantities_in(premise.statement.row):
                if item.text == r"\langle":
                    wanted.add(written((item.bare,)))
                elif _is_own_function(item, usage):
                    name = usage.name(item.bare)
                    wanted |= set() if name in known else {written((item.bare,))}
        return wanted

    def _enter(self, premise: Premise) -> None:
        relations, defined = set(premise.statement.relations), premise.definition
        if relations and relations <= {*SCALES}:
            for name in premise.names:
                self._regimes[name].append(premise)
        is_a_size = defined and defined.kind == "approximation" and len(premise.names) == 1
        if is_a_size or not relations & {*EQUALS, _APPROXIMATELY}:
            return
        if letter := changed_by(premise):
            self._laws[letter] = premise
        if defined and defined.is_general and defined.kind == "formula":
            self._end_circles(premise, defined)
        for name in defined.covers if defined else ():
            old = self._in_force[name].pop(premise.key, None)
            if old and (lost := lost_in(premise, old := self._most_general(old, _cased(premise)))):
                self._general[premise] = old, set(lost)
            self._in_force[name][premise.key] = premise
        if not (defined and defined.kind == "number"):
            self._recent.append(premise)
        for name in () if defined or premise.inline else premise.names:
            self._mentions[name].append(premise)

    def _end_circles(self, premise: Premise, defined: Definition) -> None:
        """After m = r/p, the change of parameters p = r/m makes m a plain letter."""
        for name in premise.names - {defined.name}:
            table = self._in_force.get(name, {})
            for key, old in [*table.items()]:
                was = old.definition
                if (
                    was
                    and len(was.left) == 1
                    and was.kind == "formula"
                    and defined.name in old.names
                ):
                    del table[key]

    def _most_general(self, premise: Premise, names: set[str]) -> Premise:
        """A special case gives way to the general formula wherever its lost letter is back."""
        general, lost = self._general.get(premise, (premise, set()))
        return self._most_general(general, names) if lost & names else premise

    def _selected(self, target: Target, later: list[Premise]) -> tuple[Premise, ...]:
        own = self.own[target]
        if not any(JUDGED.intersection(premise.statement.relations) for premise in own):
            return ()
        names = set[str]().union(*(premise.names for premise in own))
        words = target.display.before
        labels = (label for part in words.split("{")[1:] for label in part.split("}")[0].split(","))
        cited = [premise for label in labels for premise in self._labelled.get(label.strip(), ())]
        near = [p for p in later if p.definition] + self._recent[: -RECENT - 1 : -1]
        near = [premise for premise in near if self._may_use(own[0], premise)]
        subjects = sorted({p.definition.name for p in own if p.definition})
        solved = [p for name in subjects for p in self._mentions[name][-MENTIONS:]]
        letters = names | _cased(own[0])
        resting = [law for premise in own for law in at_rest(premise, self._laws)]
        defining = list(self._definitions(names, own[0], letters))
        reach = {x for p in (*own, *defining) for name in p.names for x in spellings(name)}
        equations = [
            p
            for p in (*resting, *near[:3], *cited, *near[3:], *solved)
            if not reach.isdisjoint(p.names) and (p in later or not self._has_ended(p))
        ]
        names.update(*(premise.names for premise in equations))
        regimes = {p for name in own[0].names for p in self._regimes[name][-REGIMES:]}
        latest = sorted(regimes, key=lambda premise: -premise.number)[:REGIMES]
        more = self._definitions(names, own[0], letters)
        equations = [self._most_general(p, letters) for p in equations]
        return tuple(dict.fromkeys([*equations, *defining, *more, *latest]))

    def _has_ended(self, premise: Premise) -> bool:
        """Whether it is a definition that another has replaced."""
        defined = premise.definition
        tables = (self._in_force[name] for name in spellings(defined.name)) if defined else ()
        return bool(defined) and not any(table.get(premise.key) is premise for table in tables)

    def _definitions(
        self, wanted: Iterable[str], user: Premise, letters: set[str]
    ) -> Iterator[Premise]:
        """Those in force of some names, and of the names in those. `letters` are the user's."""
        names, found = sorted(wanted), set[Premise]()
        for name in names:
            tables = (self._in_force.get(x, {}) for x in sorted(spellings(name)))
            latest = (p for table in tables for p in [*table.values()][:-5:-1])
            for premise in (self._most_general(p, letters) for p in latest):
                if (
                    premise not in found
                    and len(found) < MOST_DEFINITIONS
                    and self._may_use(user, premise)
                ):
                    found.add(premise)
                    names += sorted(premise.names.difference(names))
                    yield premise

    def _may_use(self, user: Premise, other: Premise) -> bool:
        """Special cases are taken here and there: a = b, or a = 2. They hold close by.

        A number also holds for a decimal. But 0 would hide a wrong term, as would a value of a
        variable, so 0 holds only for the formula of its own sentence, if that has lost the name.
        """
        defined, usage = other.definition, other.habits.usage
        lines = user.source.line - other.source.line
        is_close = user.source.file == other.source.file and lines <= NEARBY_LINES
        is_close = is_close and user.display - other.display <= 2
        if not (defined and defined.kind == "number" and defined.is_general):
            letters = {defined_name(side, usage) for side in other.statement.sides}
            is_a_formula = None in letters or bool(
                defined and {*defined.right} < {*walk(defined.left)}
            )
            return is_close or not other.inline or is_a_formula or len(letters & user.names) < 2
        numbers = [n for side in user.statement.sides if (n := printed_number(side))]
        is_a_variable = any(defined.name in names for names in usage.variables.values())
        is_the_case = other in self._lead_in and defined.name not in user.names
        is_telling = not is_a_variable and (is_the_case or defined.right != (Item("0"),))
        is_a_decimal = any(number.has_point for number in numbers)
        return is_a_decimal or (is_close and (is_telling or bool(numbers)))


def _is_a_case(statement: Statement, usage: Usage) -> bool:
    if statement.relations not in (("=",), (r"\to",)) or {*map(len, statement.sides)} != {1}:
        return False
    letter, value = statement.sides
    return bool(defined_name(letter, usage)) and not value[0].parts


def _cased(premise: Premise) -> set[str]:
    return set().union(*(names_in(case.row, premise.habits.usage) for case in premise.cases))


def _is_a_mean_of_a_formula(left: Row) -> bool:
    return bool(operator_named(left[0])) and any(i.text in ("+", "-") for i in walk(left[1:]))


def _quantities_in(row: Row) -> Iterator[Item]:
    """Not the subscripts, nor what a mean or a chance is of."""
    for before, item in zip((None, *row), row, strict=False):
        yield item
        is_closed = item.text == r"\langle" or (before and operator_named(before))
        for part in (*(() if is_closed else item.parts), item.sup):
            yield from _quantities_in(part)


def _is_own_function(item: Item, usage: Usage) -> bool:
    is_standard = item.text in (r"\Gamma", r"\mathcal{O}", "O", "o") or item.bare == Item("E")
    return bool(stem_of(item)) and not is_standard and usage.roles(item) == (True, False)


def _formulas_in(words: str) -> int:
    return words.count("$") // 2 + words.count(r"\(")


def _leading_to(targets: Sequence[Target], k: int) -> list[Target]:
    before = targets[max(0, k - _formulas_in(targets[k].display.before)) : k]
    return [target for target in before if target.display.inline]


def _same_sentence(targets: Sequence[Target], k: int) -> Iterator[Target]:
    """The later rows of a display, and the formulas or the display of a "where" after it."""
    display = targets[k].display
    inline = _formulas_in(display.after)
    for target in targets[k + 1 : k + 1 + RECENT]:
        if target.display is not display and display.after.strip(" \n,:") in _WHERE:
            display = target.display
            inline = _formulas_in(display.after)
        elif target.display is not display:
            if not (target.display.inline and inline):
                return
            inline -= 1
        yield target


def definition_in(statement: Statement, usage: Usage) -> Definition | None:
    sides, relations = statement.sides, statement.relations
    if relations[-1:] in (("=:",), (r"\equiv",)) and not defined_name(sides[0], usage):
        sides, relations = sides[::-1], relations[::-1]
    if not relations or statement.is_premise or not (name := defined_name(sides[0], usage)):
        return None
    exact = next((k for k, sign in enumerate(relations) if sign not in EQUALS), len(relations))
    if not exact and set(relations) - {*EQUALS, _APPROXIMATELY}:
        return None
    values = sides[1 : exact + 1] if exact else sides[1:]
    formulas = [side for side in values if names_in(side, usage) - {"e", "pi"}]
    if formulas != list(values) and all(defined_name(side, usage) for side in formulas):
        formulas = []  # a = b = 0.1 only gives both a number
    left, right = sides[0], (formulas or values)[-1]
    if not right or name in (names := names_in(right, usage)):
        return None
    arguments = split(left[-1].parts[0], ",", ";") if len(left) == 2 and left[-1].parts else []
    letters = {defined_name(argument, usage) for argument in arguments}
    is_a_call = bool(arguments) and name == usage.name(left[0])
    if is_a_call and left[0].primes:
        return None  # a differential equation
    is_general = not is_a_call or (None not in letters and not names.isdisjoint(letters))
    index = name.partition("_")[2]
    is_a_family = index in INDEX_LETTERS | names and any(
        index in (x, x.partition("_")[2]) for x in names
    )
    is_a_number = not formulas and not any(i.text.endswith("matrix}") for i in right)
    kind = "number" if is_a_number else _kind(right, usage)
    kind = (
        kind
        if exact and not any(i.text in ("O", "o", r"\mathcal{O}") for i in right)
        else "approximation"
    )
    return Definition(name, left, right, kind, is_general, is_a_family)


def _kind(right: Row, usage: Usage) -> DefinitionKind:
    items = list(walk(right))
    texts = {item.text for item in items}
    has_unknowns = any(stem_of(item) and (usage.roles(item)[0] or item.sub) for item in items)
    is_a_mean = texts & _AVERAGES or (r"\sum" in texts and has_unknowns)
    return "representation" if is_a_mean else "formula"


def _signs(statements: Sequence[Statement], usage: Usage) -> dict[str, Domain]:
    """The letters that stand in a modulus, are a difference, or are said to be negative."""
    said: dict[str | None, set[str]] = defaultdict(set)
    for letter in usage.signed:
        said[letter].add("real")
    for row in (row for s in statements for row in (s.row, *s.conditions)):
        signs = [item.text for item in row if item.text in ("<", ">", "=", *SCALES)]
        sides = split(row, "<", ">", "=", *SCALES)
        if len(sides) < 2 or not sides[1] or not (name := defined_name(sides[0], usage)):
            continue
        if signs[0] == "=" and Item("-") in sides[1]:
            is_short = len(sides[1]) <= 3 and sides[1][0] != Item("1")
            said[name].update(["real"] * is_short)
        elif signs[0] != "=" and sides[1] == (Item("0"),):
            said[name].add("negative" if signs[0] in ("<", r"\ll") else "positive")
    return {
        name: _REAL if "positive" in ways or "negative" not in ways else _NEGATIVE
        for name, ways in said.items()
        if name and ways != {"positive"} and ways and name not in WHOLE_LETTERS
    }
