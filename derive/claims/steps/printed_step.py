"""The verdict on one link that nobody claimed.

It holds if it is an identity, if it follows from the premises, or if it solves one of them. Any
premise may help to prove it. If it does not hold, it may give a name its meaning; otherwise it is
refuted on the evidence of `checks/evidence.py`, with firm definitions alone, or it is a suspect.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy.core.function import AppliedUndef

from derive.claims.checks import caveats
from derive.claims.checks.approximations import is_limit
from derive.claims.checks.attempts import FEW_SYMBOLS, Attempt
from derive.claims.checks.evidence import suspected, weighed
from derive.claims.checks.findings import Finding
from derive.claims.checks.inequalities import ORDERS
from derive.claims.checks.links import Link
from derive.claims.checks.premises import Premise
from derive.claims.checks.readings import not_understood, on_every_reading
from derive.claims.checks.witnesses import UNFINISHED, difference_in
from derive.claims.steps.facts import Definitions, consulted, needed
from derive.claims.steps.grounds import USUAL_LETTERS, Grounds, resting_on
from derive.claims.steps.routes import Miss, by_deduction, by_regime, mending
from derive.claims.steps.solutions import by_a_limit, by_evaluating, by_solving
from derive.reading.manuscript.definitions import defined_name, names_in
from derive.reading.manuscript.derivatives import derivative_parts, misprinted_order
from derive.reading.manuscript.items import Unread, walk
from derive.reading.manuscript.opaque import is_opaque
from derive.reading.manuscript.standard import REMAINDERS
from derive.reading.manuscript.statements import Statement

DEFINES = Finding("undecided", "a side is unknown")
UNKNOWNS = Finding("undecided", "it relates quantities that are unknown")
LAW = Finding("undecided", "it states how an unknown quantity changes")
CONDITION = Finding("undecided", "it may be a condition")
DIVERGES = "a sum or an integral diverges"
REPEATS = "it repeats line"
ENOUGH_SYMBOLS = 3  # for two formulas in the same ones to be about the same thing


def leaves_a_step_open(passed_over: Finding) -> bool:
    """Whether the link asserts something, and does not just name, suppose or repeat."""
    is_given = passed_over in (DEFINES, LAW, CONDITION)
    return not (is_given or passed_over.detail.startswith(REPEATS))


class PrintedStep:
    """`finding` holds, or else it is provisional until `weigh` is called."""

    def __init__(self, statement: Statement, grounds: Grounds) -> None:
        self.statement, self.grounds = statement, grounds
        self.attempt = Attempt(statement, grounds.setting(grounds.forced))
        self.link: Link | None = None  # as it is printed, with its opaque quantities
        self._tried: list[tuple[Finding, Attempt, Definitions]] = []
        self._miss = Miss()
        self.finding = DEFINES
        if misprint := misprinted_order(statement.row):
            self.finding = Finding("undecided", misprint, suspicion="close")
        if misprint or grounds.names_something_new(statement):
            return
        try:
            self.link = self.attempt.read()
            self.finding = self._proof(self.link) if self.link else self._with(grounds.forced)
        except Unread as error:
            self.finding = not_understood(error)

    @property
    def only_names(self) -> bool:
        """Whether a side is one unknown quantity, which the other does not hold."""
        return self.link is not None and _only_names(self.link)

    @property
    def is_inconclusive(self) -> bool:
        """Whether it is far from an identity, but between unknowns that may well be related."""
        return self.finding.suspicion == "far" and bool(self.link and is_opaque(self.link.sides))

    def has_unknown_side(self, k: int) -> bool:
        if self.link is None:
            return True
        side = self.link.sides[k]
        return is_opaque(side) or side in self.link.undeclared

    def _with(self, definitions: Definitions) -> Finding:
        return self._noted(*self.grounds.judged(self.statement, definitions), definitions)

    def _in_usual_letters(self, link: Link) -> Finding | None:
        """The I_0 of I_0(z) = ... may be Bessel's, though it stands where a definition would."""
        grounds = self.grounds
        has_one = any(item.text in USUAL_LETTERS for item in walk(self.statement.row))
        is_open = self.only_names or is_opaque(link.sides) or link.space.reading.doubts
        if not (has_one and is_open) or grounds.forced:
            return None
        setting = replace(grounds.setting(()), usage=None)
        with suppress(Unread):
            if (usual := Attempt(self.statement, setting).read()) and usual.space.reading.presumed:
                return self._noted(*on_every_reading(self.statement, setting), ())
        return None

    def _noted(self, finding: Finding, attempt: Attempt, definitions: Definitions) -> Finding:
        self._tried.append((finding, attempt, definitions))
        self.attempt = attempt if finding.holds else self.attempt
        return resting_on(finding, consulted(attempt, definitions))

    def _proof(self, link: Link) -> Finding:
        grounds, names = self.grounds, self.grounds.names_in(self.statement)
        if link.sides.has(sympy.zoo) and names and not self.statement.conditions:
            if consulted(self.attempt, grounds.forced):
                return Finding("undecided", "a side has no value with the paper's definitions")
            return Finding("undecided", "a side divides by zero", suspicion="close")
        if link.left == link.right and isinstance(link.left, sympy.Derivative):
            return DEFINES  # only two ways to write it
        if link.relation in ORDERS and (self.only_names or _is_plain_to_see(link)):
            return CONDITION
        if (usual := self._in_usual_letters(link)) and usual.holds:
            return usual
        if self.only_names and not grounds.mention(self.statement):
            return DEFINES
        first = DEFINES if self.only_names else self._with(grounds.forced)
        if first.holds or first.verdict == "unread":
            return first
        self._miss.repeated = grounds.repeats(self.statement)
        if self._miss.repeated or grounds.has_a_stranger(self.statement):
            return first
        if (found := by_deduction(self.statement, grounds, self._miss)) or self._miss.repeated:
            return found or first
        definitions = needed(grounds.definitions, names)
        if self._is_worth_unfolding(definitions) and (unfolded := self._with(definitions)).holds:
            return unfolded
        routes = (by_a_limit, by_evaluating, by_solving, by_regime)
        return next(filter(None, (by(self.statement, grounds, self._miss) for by in routes)), first)

    def _is_worth_unfolding(self, definitions: Definitions) -> bool:
        grounds, statement = self.grounds, self.statement
        if self.only_names and not grounds.defines_a_side(statement):
            return False
        if not (set(definitions) - set(grounds.forced) and grounds.can_afford(definitions)):
            return False
        if (link := Attempt(statement, grounds.setting(definitions)).read()) is None:
            return False
        has_unknowns = any(node.has(AppliedUndef) for node in link.sides.atoms(*UNFINISHED))
        is_another = grounds.redefines(statement) and not _has_alike_sides(link)
        return not (
            has_unknowns or _only_names(link) or (is_another and link.sides.has(*UNFINISHED))
        )

    def weigh(self, is_a_step: bool) -> None:
        """`is_a_step` if another link of its chain holds."""
        is_settled = self.finding.holds or self.finding.verdict == "unread"
        if self.link and not (is_settled or (self.finding.suspicion and not self._tried)):
            self.finding = self._weighed(self.link, is_a_step)

    def _weighed(self, link: Link, is_a_step: bool) -> Finding:
        verdicts: list[Finding] = []
        for finding, attempt, definitions in self._tried:
            used = consulted(attempt, definitions)
            is_new = used or not definitions or definitions == self.grounds.forced
            if finding.verdict == "refuted" and attempt.link and is_new:
                verdicts.append(resting_on(self._failure(finding, attempt, used, is_a_step), used))
                if verdicts[-1].verdict == "refuted":
                    self.attempt = attempt
                    return replace(verdicts[-1], difference=difference_in(attempt.link))
                if verdicts[-1].suspicion:
                    verdicts[-1] = replace(verdicts[-1], difference=difference_in(attempt.link))
        close = [found for found in verdicts if found.suspicion == "close"]
        if self._miss.repeated and not (close and not self.only_names):
            return Finding("undecided", f"{REPEATS} {self._miss.repeated.source.line}")
        if near := self._miss.nearest or next(iter(close), None):
            return close[0] if close and close[0].correction else near
        far = next((found for found in verdicts if found.suspicion), None)
        if self.only_names:
            return far if far and far.using else self._miss.farthest or DEFINES
        if self.finding.suspicion == "close":
            return self.finding
        read = self._tried[-1][1].link if self._tried else None
        is_a_law = any(isinstance(side, sympy.Derivative | sympy.Subs) for side in link.sides)
        if is_a_step and not far and self.finding.verdict == "refuted":
            far = suspected(self.finding, "far")  # a whole side is an unknown sum, say
        is_given = not is_a_step and self.grounds.has_a_stranger(self.statement)
        if read and read.opaque and (is_given or is_a_law or not far):
            return self._miss.farthest or (LAW if is_a_law else UNKNOWNS)
        is_a_condition = link.relation in ORDERS and not _has_alike_sides(link)
        if is_a_condition:
            return CONDITION
        if (
            not (far or verdicts)
            and self.finding.detail.startswith(DIVERGES)
            and link.relation == "="
        ):
            return suspected(self.finding, "far")  # it may converge in a range that was not tried
        return far or next(iter(verdicts), self.finding)

    def _failure(
        self, finding: Finding, attempt: Attempt, used: Sequence[Premise], is_a_step: bool
    ) -> Finding:
        link, grounds = attempt.link, self.grounds
        assert link is not None
        if _only_names(link):
            return DEFINES
        is_guessed = is_limit(link) and not (link.limit or link.sides.has(sympy.Limit, *REMAINDERS))
        if used and grounds.redefines(self.statement):
            is_sure = len(link.left.free_symbols) >= ENOUGH_SYMBOLS or link.sides.has(*UNFINISHED)
            doubt = "it may be a new definition"
            equates_two = all(defined_name(side, grounds.usage) for side in self.statement.sides)
            if is_sure and _has_alike_sides(link) and not (is_guessed or equates_two):
                return suspected(finding, "close", doubt)
            name = grounds.own.definition and grounds.own.definition.name
            before = (
                p for p in used if p.definition and p.definition.name == name and not p.inline
            )
            is_next = any(grounds.own.display - p.display <= 2 for p in before)
            return suspected(finding, "far", doubt) if is_next else DEFINES
        if (
            is_guessed
            and len(link.undeclared) > 1
            and (used or len(self.grounds.own.statement.sides) > 2)
        ):
            return Finding("undecided", "no limit is stated")
        is_remote = is_limit(link) and used and len(link.undeclared) > FEW_SYMBOLS
        if is_remote or (link.opaque and not _has_alike_sides(link)):
            return suspected(finding, "far")
        found = weighed(finding, attempt, claimed=False, is_a_step=is_a_step)
        if found.verdict == "refuted" and (
            doubt := self._doubt(attempt, link, is_a_step, bool(found.correction))
        ):
            return suspected(found, "close", doubt)
        if (
            found.suspicion == "far"
            and found.detail == finding.detail
            and (change := mending(link))
        ):
            return suspected(replace(finding, detail=f"{finding.detail}; {change}"), "close")
        # With definitions on both sides it is likelier a condition, as two equal fitnesses are.
        sides = (needed(used, names_in(side, grounds.usage)) for side in self.statement.sides)
        is_a_slope = bool(used) and any(map(derivative_parts, self.statement.row))
        is_worked_out = is_a_slope or sum(map(bool, sides)) == 1
        is_worked_out &= len(link.undeclared) >= ENOUGH_SYMBOLS
        is_close = (is_a_step or is_worked_out) and found.suspicion and _has_alike_sides(link)
        if is_close and (pair := caveats.complementary_letters(link)):
            return suspected(found, "far", "it holds if {} + {} = 1".format(*pair))
        return replace(found, suspicion="close") if is_close else found

    def _doubt(self, attempt: Attempt, link: Link, is_a_step: bool, is_mended: bool) -> str:
        """What keeps a formula from being refuted, though an identity seems to be meant."""
        grounds, reading = self.grounds, link.space.reading
        definitions = next(known for _, other, known in self._tried if other is attempt)
        if grounds.own.statement.is_premise:
            return "it may only be supposed"
        if hedge := grounds.task.sentence.hedge:
            return f'its sentence says "{hedge}"'
        if (
            link.hint
            and link.relation == "="
            and not is_limit(link)
            and link.hint.name in map(str, link.undeclared)
        ):
            return f"it may be meant as {link.hint}"
        if not grounds.task.sentence.names_a_function and caveats.may_be_own(self.statement, link):
            return "the function may be the paper's own"
        if link.opaque and reading.guesses:
            return "it may be read otherwise"
        # That one change mends it shows that it was read rightly.
        if reading.unread or (reading.doubts and (link.opaque or not is_mended)):
            return min(reading.doubts, default="a part of it was not read")
        if doubtful := [p for p in consulted(attempt, definitions) if not grounds.is_firm(p)]:
            return f"the definition on line {doubtful[0].source.line} may not be the one meant"
        unfolded = (found for found, other, known in self._tried if consulted(other, known))
        if any(found.verdict != "refuted" for found in unfolded):
            return "it may hold with the paper's definitions"
        spare = set(needed(grounds.definitions, grounds.names_in(self.statement)))
        if spare.difference(*(known for _, _, known in self._tried)):
            return "it may hold with the paper's definitions"
        if tie := grounds.tie_between(self.statement):
            return f"line {tie.source.line} relates its symbols"
        if pair := caveats.complementary_letters(link):
            return "it holds if {} + {} = 1".format(*pair)
        if any(x.has(*UNFINISHED) for x in link.opaque.values()):
            return "its unknown quantities may be related"
        is_asserted = is_a_step or grounds.task.sentence.for_all or not link.undeclared
        if not is_asserted and caveats.has_a_solution(link):
            return "it has a solution, so it may be an equation to solve"
        return ""


def _only_names(link: Link) -> bool:
    for one, other in (link.sides, link.sides[::-1]):
        is_unknown = isinstance(one, AppliedUndef) or one in link.undeclared
        if is_unknown and not other.has(one):
            return True
    return False


def _has_alike_sides(link: Link | None) -> bool:
    return link is not None and link.left.free_symbols == link.right.free_symbols


def _is_plain_to_see(link: Link) -> bool:
    """Whether an inequality holds term by term for positive letters, as a + b > 0 does."""
    if link.left.is_Matrix or link.right.is_Matrix or not link.sides.free_symbols:
        return False
    is_a_bound = link.left.is_Rational or link.right.is_Rational
    return is_a_bound and (link.left - link.right).is_positive is not None
