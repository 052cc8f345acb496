"""The exponential terms, where the powers run out.

The unknowns whose power series is a constant are expanded about it, in products of the modes of
the linearised equations (Poincare and Dulac's normal form; Koenigs's, in generations). The scales
are taken from the largest down. At each, every class solves one linear equation, and a mode enters
with a constant of its own. The other unknowns are coefficients. They are known only to a power of
t, so the first block that they touch is the last, and its series supplies all further terms.

With named rates the scales have no fixed order. Those of low degree then come first, and the
remainder keeps each scale that is not proved smaller than another.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import sympy
from flint import acb, arb

from derive.algebra.algebraic.arithmetic import ONE, Number, gaussian
from derive.algebra.series.operators import constant_term, is_constant, is_zero, scaled
from derive.algebra.series.powers import Series
from derive.balance.circuit import Gate, Values, total
from derive.balance.class_series import bounded
from derive.balance.linearised import Linearised, Vector, plus
from derive.balance.network import Network
from derive.balance.outright import Outright, add_block, with_conjugates
from derive.balance.polygon import Budget
from derive.balance.quadratures import amplitude
from derive.balance.scales import Blocks, Scale
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length
from derive.balance.triangular import staying, strong_classes
from derive.balance.workspace import Group
from derive.errors import NoResult
from derive.runtime.progress import report

MAX_IDLE_SCALES = 1000
_PATIENCE = 40  # scales in a row that add no term


@dataclass
class _Class:
    """Unknowns that bear on each other once linearised. `modes` wait for their scale."""

    group: Group
    linear: Linearised
    modes: dict[Scale, Callable[[], Vector]] = field(default_factory=dict)


class Sectors:
    """`blocks` has those of each unknown, and `outcomes` those of each outcome."""

    def __init__(self, outright: Outright, powers: SeriesSolution, budget: Budget) -> None:
        self._powers = powers
        self.outright, self.workspace, self.budget = outright, outright.workspace, budget
        workspace, system = self.workspace, self.workspace.system
        floor = -budget.depth - 2
        self._series = {y: bounded(powers.branches[y].series, floor) for y in system.slopes}
        self._limits = {y: constant_term(series) for y, series in self._series.items()}
        self.blocks: dict[sympy.Symbol, Blocks] = {
            y: {scale: s for scale, s in blocks.items() if scale is not workspace.scales.one}
            for y, blocks in outright.solved.items()
        }
        self._known = dict(self.blocks)
        self._quiet = [
            y for y in system.order if y not in self._known and is_constant(self._series[y])
        ]
        self._gates = dict(zip(self._quiet, workspace.gates(self._quiet), strict=True))
        self._outputs = [workspace.circuit.gate(outcome) for outcome in system.outcomes]
        base = Values(workspace.field, self._series)
        self._network = Network(workspace.scales, base, [*self._gates.values(), *self._outputs])
        self.blocks |= {y: {} for y in self._quiet}
        self.outcomes: list[Blocks] = [{} for _ in self._outputs]
        links = {
            y: [x for x in system.sources(y) if x in self._gates and not is_zero(base.slope(g, x))]
            for y, g in self._gates.items()
        }
        self._classes = [self._with_modes(group) for group in strong_classes(links)]
        self._unseen = {scale for each in self._classes for scale in each.modes}
        self._unseen.update(*self._known.values())
        self._vanishing = self._vanishing_modes()

    def expanded(self, length: Length) -> SeriesSolution:
        """The power series, with these terms beside them."""
        self._expand(length)
        is_finished = not self._unseen and not self._network.waiting
        is_hidden = is_finished and self._is_superexponential()
        pairs = zip(self._powers.outcomes, self.outcomes, strict=True)
        return replace(
            self._powers,
            outcomes=[first | rest for first, rest in pairs],
            blocks=self.blocks,
            complete=is_finished and not is_hidden,
            superexponential=is_hidden,
            since=self._since(),
        )

    def _expand(self, length: Length) -> None:
        """Until the outcomes have more than enough terms, and every scale left is smaller."""
        outgrows, ends, idle = self.workspace.scales.outgrows, list[Scale](), 0
        while left := [s for s in self._unseen | self._network.waiting if self._counts(s, ends)]:
            left.sort(key=lambda s: s.order)
            if not all(scale.is_numeric for scale in left):
                left.sort(key=lambda scale: scale.factors.total())
            scale = next(s for s in left if not any(outgrows(other, s) for other in left))
            self._solve(scale)
            found = [blocks[scale] for blocks in self.outcomes if scale in blocks]
            if found and (
                any(series.order is not None for series in found)
                or length.is_passed(self.workspace, [*self._powers.outcomes, *self.outcomes])
            ):
                ends.append(scale)
            if (idle := 0 if found else idle + 1) > _PATIENCE and any(self.outcomes):
                self.outcomes[0][scale] = Series({}, 0)  # the sum may end, but that is not proved
                ends.append(scale)
            elif idle > MAX_IDLE_SCALES:
                raise NoResult(
                    f"the first term lies past the limit of {MAX_IDLE_SCALES} exponentials; "
                    "start from fewer cells, or give the rates numbers"
                )
            report("Expanding", sum(map(len, self.outcomes)), self.budget.terms)

    def _counts(self, scale: Scale, ends: list[Scale]) -> bool:
        """Whether it may add a term that is not smaller than one of the `ends`."""
        scales, shown = self.workspace.scales, [scale]
        modes = self._vanishing if ends and not scale.is_numeric else []
        if modes and not any(mode is scale or scales.outgrows(mode, scale) for mode in modes):
            shown = [scales.product(scale, mode) for mode in modes]
        return not all(any(scales.outgrows(end, each) for end in ends) for each in shown)

    def _vanishing_modes(self) -> list[Scale]:
        """Where the outcomes have a factor Z that tends to 0, each term holds one of its modes."""
        system = self.workspace.system
        ends = (y for y in self.blocks if not self._limits[y] - 1)
        ones = staying(system.slopes, dict.fromkeys(ends, sympy.S.One))
        if any(outcome.xreplace(ones) != 1 for outcome in system.outcomes):
            return []
        modes = [mode for each in self._classes if each.group[0] in ones for mode in each.modes]
        return [*modes, *(scale for y in ones for scale in self._known.get(y, ()))]

    @property
    def is_steady(self) -> bool:
        """Whether no coefficient is a series, so that a larger budget would change nothing."""
        return all(map(is_constant, self._series.values()))

    def _since(self) -> int:
        """A time by which every nilpotent part has run out."""
        if not self.workspace.system.generations:
            return 0
        return self.outright.since + sum(
            each.linear.resolvent.about(-ONE).pole for each in self._classes
        )

    def _is_superexponential(self) -> bool:
        """Whether an unknown on a cycle has no mode, as in Boettcher's case."""
        system = self.workspace.system
        silent = [y for y in self._quiet if not self.blocks[y] and not system.stays_put(y)]
        return system.generations and any(
            len(group) > 1 or (system.slopes[y] + y).has(y)
            for group in system.classes
            for y in group
            if y in silent
        )

    def _solve(self, scale: Scale) -> None:
        gained: dict[Gate, list[Series]] = defaultdict(list)

        def enter(entering: Mapping[sympy.Symbol, Series]) -> None:
            for gate, gain in self._network.release(scale, entering).items():
                gained[gate].append(gain)

        is_first = scale in self._unseen
        self._unseen.discard(scale)
        enter(
            {y: blocks[scale] for y, blocks in self._known.items() if is_first and scale in blocks}
        )
        for each in self._classes:
            vector = [total(gained[self._gates[y]]) for y in each.group]
            if not all(map(is_zero, vector)):
                rate = self.workspace.scales.rate(scale)
                vector = each.linear.response(rate, scale.slow, vector, self.budget)
            if scale in each.modes:
                vector = plus(vector, each.modes.pop(scale)())
            if entering := {
                y: s for y, s in zip(each.group, vector, strict=True) if not is_zero(s)
            }:
                enter(entering)
                for y, series in entering.items():
                    add_block(self.blocks[y], scale, series)
        for blocks, output in zip(self.outcomes, self._outputs, strict=True):
            add_block(blocks, scale, total(gained[output]))

    def _with_modes(self, group: Group) -> _Class:
        each = _Class(group, linear := self.workspace.linearised(group, self._series))
        scales = self.workspace.scales
        for rate in self._rates(linear):
            slow, shape = Series({}), None
            if not linear.is_constant:
                slow, shape = linear.varying_mode(linear.resolvent.about(rate))
            if rate or len(slow):  # else it is in the limit
                self._add_mode(each, scales.mode(rate, slow), rate, shape)
        if linear.resolvent.unsolved and linear.is_constant:
            each.modes[self._next_root(linear)] = lambda: [Series({}, 0)] * len(group)
        return each

    def _rates(self, linear: Linearised) -> Iterator[Number]:
        """The eigenvalues that give modes. Where J varies, the slowest hide all the others."""
        field, system = self.workspace.field, self.workspace.system
        factors = [(r, field.complex_ball(r) + 1) for r in linear.resolvent.eigenvalues]
        (_, perron), period = factors[0], len(system.outcomes)
        for rate, factor in factors:
            is_slowest = factor.overlaps(perron)
            if system.generations:
                is_slowest = abs(factor).overlaps(abs(perron))
                # Seen once in a period, factors that differ by a root of unity are one mode.
                angle = acb(abs(factor.real), factor.imag).arg()
                angle = arb.pi() - angle if factor.real < 0 else angle
                if not 1 + rate or angle > arb.pi() / period:
                    continue
            if linear.is_constant or is_slowest:
                yield rate

    def _add_mode(self, each: _Class, mode: Scale, rate: Number, shape: Vector | None) -> None:
        workspace, found = self.workspace, dict[Scale, Vector]()

        def solution(scale: Scale) -> Vector:
            if not found:
                laurent = each.linear.resolvent.about(rate)
                shapes = (
                    [shape]
                    if shape
                    else [each.linear.steady_mode(laurent, vector) for _, vector in laurent.basis]
                )
                vector = [Series({})] * len(each.group)
                for one in shapes:
                    size = self._amplitude(each.group, mode)
                    vector = plus(vector, [scaled(series, size) for series in one])
                found.update(with_conjugates(workspace, mode, vector))
                workspace.modes.append((mode, each.group[0]))
            return found[scale]

        for scale, _ in with_conjugates(workspace, mode, []):
            each.modes[scale] = partial(solution, scale)

    def _amplitude(self, group: Group, mode: Scale) -> Number:
        """Near a limit of 1 it is that of Z, and so positive."""
        workspace, side = self.workspace, ONE if self._limits[group[0]] - 1 else -ONE
        if mode.turn:
            cosine, sine = (workspace.amplitude(group, scale=mode) for _ in range(2))
            return gaussian(cosine / 2, -sine / 2)
        is_alone = [*group] in workspace.system.classes and len(group) == 1
        exact = amplitude(self.outright, group[0], self._limits) if is_alone else None
        return side * workspace.amplitude(group, None if exact is None else int(side) * exact, mode)

    def _next_root(self, linear: Linearised) -> Scale:
        """A name for the decay of the modes that have no formula."""
        workspace, field = self.workspace, self.workspace.field
        perron = field.complex_ball(linear.resolvent.eigenvalues[0])
        roots = [z for f in linear.resolvent.unsolved for z in field.sample.roots(f)]
        sizes = [
            abs(1 + z) - 1 if workspace.system.generations else z.real
            for z in roots
            if not z.overlaps(perron)
        ]
        name = workspace.name("rho", positive=True)
        workspace.unsolved[name] = linear.resolvent.unsolved
        largest = max(sizes, key=arb.mid)
        depends = field.symbols_in([c for f in linear.resolvent.unsolved for c in f])
        if workspace.system.generations:
            return workspace.scales.mode(field.variable(name, 1 + largest, depends) - 1)
        return workspace.scales.mode(-field.variable(name, -largest, depends))
