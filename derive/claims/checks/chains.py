"""Which sides of a claim's formulas were compared, and which were passed over."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from derive.claims.checks.attempts import JUDGED
from derive.claims.checks.findings import Finding, worst
from derive.claims.reports.outcomes import LinkOutcome
from derive.reading.manuscript.items import written
from derive.reading.manuscript.statements import Statement


class Chain:
    def __init__(self, statements: Sequence[Statement]) -> None:
        self._statements = statements
        self._steps: list[LinkOutcome] = []
        self.obstacle: Finding | None = None  # the worst of those that were passed over

    def record(self, link: Statement, finding: Finding) -> LinkOutcome | None:
        is_decided = finding.holds or finding.verdict == "refuted"
        if step := self._located(link):
            basis = finding.basis if is_decided else None
            self._steps.append(replace(step, compared=True, verdict=finding.verdict, basis=basis))
        return self._steps[-1] if step else None

    def pass_over(self, link: Statement, finding: Finding) -> None:
        self.obstacle = worst([self.obstacle or finding, finding])
        if step := self._located(link):
            self._steps.append(replace(step, reason=finding.detail))

    def steps(self, chosen: Sequence[int], outcome: Finding) -> tuple[LinkOutcome, ...]:
        """Every link in the order of print. `chosen` are the sides that the claim asks for."""

        def reason(step: LinkOutcome) -> str:
            if chosen and not set(step.sides) <= set(chosen):
                return "the claim leaves a side out"
            if step.relation not in JUDGED:
                return "such a relation is not checked"
            return "it is taken as a definition" if outcome.holds else "another link fails"

        unmet = [replace(step, reason=reason(step)) for step in self._unmet()]
        return tuple(sorted(self._steps + unmet, key=lambda step: (step.formula, step.sides)))

    def _unmet(self) -> Iterator[LinkOutcome]:
        met = {(step.formula, step.sides) for step in self._steps}
        for number, statement in enumerate(self._statements, 1):
            for k, relation in enumerate(statement.relations, 1):
                if (number, (k, k + 1)) not in met:
                    left, right = map(written, statement.sides[k - 1 : k + 1])
                    yield LinkOutcome(number, (k, k + 1), left, relation, right, False)

    def _located(self, link: Statement) -> LinkOutcome | None:
        if len(link.sides) != 2:
            return None
        left, right = link.sides
        step = LinkOutcome(0, (1, 2), written(left), link.relations[0], written(right), False)
        taken = {(step.formula, step.sides) for step in self._steps}
        for number, statement in enumerate(self._statements, 1):
            for i, j in sorted(
                combinations(range(len(statement.sides)), 2), key=lambda p: p[1] - p[0]
            ):
                place = number, (i + 1, j + 1)
                is_it = (statement.sides[i], statement.sides[j]) == link.sides
                if is_it and place not in taken and statement.conditions == link.conditions:
                    return replace(step, formula=number, sides=place[1])
        return step
