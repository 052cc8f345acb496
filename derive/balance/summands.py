"""The quantity asked for, from the unknowns' series, and the terms of it that are kept.

A term is an exponential size, a power of t and a power of log t. Its coefficient may oscillate:
it gathers the scales of that size that turn, and the phases of a period.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.series.operators import constant_term
from derive.algebra.series.powers import Series
from derive.balance.circuit import Function, Values, in_order
from derive.balance.class_series import bounded
from derive.balance.polygon import Budget
from derive.balance.scales import Blocks, Scale
from derive.balance.solution import Branches
from derive.balance.workspace import Amplitude, Workspace

MAX_POWER = 64  # of a limit; a higher one is named, since it may have a trillion digits


def power_series(workspace: Workspace, branches: Branches, budget: Budget) -> list[Series]:
    """That of each outcome."""
    system, found = workspace.system, []
    for outcome in system.outcomes:
        if outcome in branches:
            found.append(branches[outcome].series)
            continue
        output = workspace.circuit.gate(outcome)
        names = outcome.free_symbols & branches.keys()
        values = Values(
            workspace.field, {y: bounded(branches[y].series, -budget.depth - 2) for y in names}
        )
        for gate in in_order([output]):
            if not isinstance(gate, Function) or gate.value is not None:
                continue
            if isinstance(gate.exponent, fmpq) and gate.exponent > MAX_POWER:
                gate.value = _named_power(
                    workspace, constant_term(values[gate.argument]), gate.exponent
                )
        found.append(values[output])
    return found


def _named_power(workspace: Workspace, base: Number, exponent: fmpq) -> Number | None:
    if not base * (1 - base):
        return None
    name = workspace.name("Q", positive=True)
    workspace.amplitudes[name] = Amplitude((), power=(base, int(exponent)))
    return workspace.field.variable(name)


def together(phases: Sequence[Series]) -> Series:
    """A series with a term wherever one of them has one."""
    if len(phases) == 1:
        return phases[0]
    marks = Series({term[:2]: fmpq(1) for series in phases for term in series.terms})
    for series in phases:
        marks += Series({}, series.order, series.order_log)
    return marks


class Wave(NamedTuple):
    """coefficient times scale, at the times of one phase."""

    phase: int
    scale: Scale
    coefficient: Number


@dataclass(eq=False)
class Summand:
    """A term, or with no `waves` a remainder, of the size of scale t^exponent log(t)^log."""

    scale: Scale
    exponent: Fraction
    log: int
    waves: list[Wave] = field(default_factory=list)

    @property
    def height(self) -> tuple[Fraction, int]:
        """What orders the entries of one exponential size."""
        return self.exponent + self.scale.power, self.log


class Length(NamedTuple):
    """So many `terms`, or else all terms above t^(-order)."""

    terms: int | None
    order: Fraction | None

    def is_passed(self, workspace: Workspace, outcomes: Sequence[Blocks]) -> bool:
        """Whether a term is known that is not asked for."""
        if (
            self.terms is not None
            and sum(len(s) for b in outcomes for s in b.values()) <= self.terms
        ):
            return False
        terms, _ = _entries(workspace, outcomes)
        return len(self._kept(workspace, terms)) < len(terms)

    def cut(
        self, workspace: Workspace, outcomes: Sequence[Blocks]
    ) -> tuple[list[Summand], list[Summand]]:
        """The terms asked for, and the remainders: several, where their order is open."""
        terms, remainders = _entries(workspace, outcomes)
        kept = self._kept(workspace, terms)
        rest = [*remainders, *(Summand(e.scale, e.exponent, e.log) for e in terms[len(kept) :])]
        return kept, largest(workspace, rest)

    def _kept(self, workspace: Workspace, terms: list[Summand]) -> list[Summand]:
        if self.order is None:
            return terms[: self.terms]
        bound = workspace.scales.one.size, self.order
        return [entry for entry in terms if (entry.scale.size, -entry.height[0]) < bound]


def _entries(
    workspace: Workspace, outcomes: Sequence[Blocks]
) -> tuple[list[Summand], list[Summand]]:
    """The terms that no remainder hides, the largest first, and the remainders."""
    terms: dict[object, dict[tuple[Fraction, int], Summand]] = {}
    remainders = []
    for phase, blocks in enumerate(outcomes):
        for scale, series in blocks.items():
            alike = terms.setdefault((scale.size, scale.power), {})
            for exponent, log, coefficient in series.terms:
                entry = alike.setdefault((exponent, log), Summand(scale, exponent, log))
                entry.waves.append(Wave(phase, scale, coefficient))
            if series.order is not None:
                remainders.append(Summand(scale, series.order, series.order_log))
    every = (entry for alike in terms.values() for entry in alike.values())
    shown = [e for e in every if not any(_covers(workspace, r, e) for r in remainders)]
    if any(len(blocks) > 1 for blocks in outcomes) or len(outcomes) > 1:
        shown.sort(key=lambda entry: entry.height, reverse=True)
        shown.sort(key=lambda entry: entry.scale.size)
    if not all(entry.scale.is_numeric for entry in shown):
        shown = _by_degree(workspace, shown)
    return shown, remainders


def _by_degree(workspace: Workspace, terms: list[Summand]) -> list[Summand]:
    """Where the order is open, products of few modes go before those of many, if they decay."""
    one = workspace.scales.one
    side = -1 if not workspace.system.probabilities else 1
    left, found = sorted(terms, key=lambda e: side * e.scale.factors.total()), []
    while left:
        entry = next(
            e for e in left if not any(_covers(workspace, o, e) for o in left if o is not e)
        )
        found.append(entry)
        left.remove(entry)
    return sorted(found, key=lambda entry: side > 0 and entry.scale.size != one.size)


def largest(workspace: Workspace, entries: Sequence[Summand]) -> list[Summand]:
    """Those that no other is proved to cover."""
    found: list[Summand] = []
    for entry in entries:
        if not any(_covers(workspace, other, entry) for other in found):
            found = [*(other for other in found if not _covers(workspace, entry, other)), entry]
    return found


def _covers(workspace: Workspace, one: Summand, other: Summand) -> bool:
    """Whether the other is O(one)."""
    if one.scale is other.scale:
        return (one.exponent, one.log) >= (other.exponent, other.log)
    if one.scale.size != other.scale.size:
        return workspace.scales.outgrows(one.scale, other.scale)
    gap = (one.scale.slow - other.scale.slow).leading
    if gap and not workspace.field.is_numeric(gap.coefficient):
        return False
    return one.height >= other.height
