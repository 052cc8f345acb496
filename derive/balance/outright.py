"""The classes that are solved outright: linear ones, all of whose sources are so too.

Their solutions are finite sums of polynomials times exponentials, by variation of constants, and
the initial values fix every amplitude. Moments are of this kind, and so is survival where no type
multiplies. In generations the formulas hold once the nilpotent parts have run out.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import sympy

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number, conjugate
from derive.algebra.algebraic.resolvent import dot
from derive.algebra.series.operators import is_zero, scaled, value_at
from derive.algebra.series.powers import Series
from derive.algebra.symbols import t
from derive.balance.circuit import Function, Gate, Product, Sum, in_order, total
from derive.balance.linearised import Linearised, Vector
from derive.balance.polygon import Budget
from derive.balance.scales import Blocks, Scale
from derive.balance.solution import Branch, SeriesSolution
from derive.balance.workspace import Group, Workspace
from derive.errors import NoResult

MAX_BLOCKS = 400  # past this, a class is expanded like any other


def add_block(blocks: Blocks, scale: Scale, series: Series) -> None:
    if is_zero(both := total([blocks.get(scale, Series({})), series])):
        blocks.pop(scale, None)
    else:
        blocks[scale] = both


def with_conjugates(
    workspace: Workspace, mode: Scale, vector: Vector
) -> Iterator[tuple[Scale, Vector]]:
    yield mode, vector
    if mode.turn:
        yield workspace.scales.conjugate(mode), [series.map(conjugate) for series in vector]


class Outright:
    """`solved` has the solutions, which hold from the time `since`."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.system = workspace, workspace.system

    @cached_property
    def _linear(self) -> list[tuple[Group, Linearised]]:
        found: list[tuple[Group, Linearised]] = []
        zeros: dict[sympy.Symbol, Series] = {}
        for group in (
            self.system.classes
            if self.system.variable == t and len(self.system.outcomes) == 1
            else ()
        ):
            slopes = [self.system.slopes[y] for y in group]
            if not all(source in zeros for source in self.workspace.sources(group)):
                continue
            if any(s.diff(y).has(*zeros, *group) for s in slopes for y in group):
                continue
            if self.is_polynomial(*slopes):
                zeros |= dict.fromkeys(group, Series({}))
                found.append((group, self.workspace.linearised(group, zeros)))
        return found

    def is_polynomial(self, *values: sympy.Expr) -> bool:
        gates = in_order([self.workspace.circuit.gate(value) for value in values])
        return not any(isinstance(gate, Function) for gate in gates)

    @cached_property
    def since(self) -> int:
        if not self.system.generations:
            return 0
        return int(self.system.origin) + sum(c.resolvent.about(-ONE).pole for _, c in self._linear)

    @cached_property
    def solved(self) -> dict[sympy.Symbol, Blocks]:
        found: dict[sympy.Symbol, Blocks] = {}
        starts = self._starts()
        for group, linear in self._linear:
            if not all(source in found for source in self.workspace.sources(group)):
                continue
            rates = linear.resolvent.eigenvalues
            inputs: dict[sympy.Symbol, Blocks] = found | {y: {} for y in group}
            forcing = [self.evaluated(gate, inputs) for gate in self.workspace.gates(group)]
            if not linear.resolvent.unsolved and sum(map(len, forcing)) <= MAX_BLOCKS:
                solution = self._solution(linear, rates, forcing, [starts[y] for y in group])
                found |= dict(zip(group, solution, strict=True))
        return found

    def moments(self) -> SeriesSolution:
        """The outcomes of a system whose equations are all linear."""
        workspace, solved = self.workspace, self.solved
        if len(solved) < len(self.system.slopes):
            raise NoResult(
                "the moments need all roots of a polynomial of degree 3 or more in the named "
                "rates, or too many terms; give the rates numbers, or use `derive growth` for the "
                "leading term"
            )
        outcomes = [self.evaluated(workspace.circuit.gate(x), solved) for x in self.system.outcomes]
        branches = {y: Branch(Series({}), None, None, False, "linear") for y in solved}
        return SeriesSolution(workspace, branches, outcomes, complete=True, since=self.since)

    def _starts(self) -> dict[sympy.Symbol, Number]:
        """The values at the time `since`."""
        one, read = self.workspace.scales.one, self.workspace.field.read
        unknowns = [y for group, _ in self._linear for y in group]
        values = {y: read(self.system.initial[y]) for y in unknowns}
        for _ in range(self.since - int(self.system.origin) if self.since else 0):
            inputs = {y: {one: Series({0: value})} for y, value in values.items()}
            for y, gate in zip(unknowns, self.workspace.gates(unknowns), strict=True):
                values[y] += value_at(self.evaluated(gate, inputs).get(one, Series({})), 0)
        return values

    def _solution(
        self, linear: Linearised, rates: list[Number], forcing: list[Blocks], missing: list[Number]
    ) -> list[Blocks]:
        scales, field = self.workspace.scales, self.workspace.field
        solution: list[Blocks] = [{} for _ in forcing]

        def at_first(rate: Number) -> Number:
            return (1 + rate) ** self.since

        def add(scale: Scale, vector: Vector) -> None:
            for blocks, series in zip(solution, vector, strict=True):
                add_block(blocks, scale, series)

        for scale in dict.fromkeys(scale for blocks in forcing for scale in blocks):
            rate, pushed = scales.rate(scale), [f.get(scale, Series({})) for f in forcing]
            add(scale, vector := linear.response(rate, scale.slow, pushed, Budget(0, 0)))
            parts = [value_at(series, self.since) for series in vector]
            if field.is_unwieldy([rate, *parts, *missing]):
                rate, parts = field.inexact(rate), list(map(field.inexact, parts))
            missing = [a - b * at_first(rate) for a, b in zip(missing, parts, strict=True)]
        for rate in rates:
            if not self.system.generations or 1 + rate:
                laurent = linear.resolvent.about(rate)
                if field.is_unwieldy([rate, *missing]):
                    laurent = linear.resolvent.about(field.inexact(rate))
                share = [value / at_first(laurent.point) for value in missing]
                part = [dot(row, share) for row in laurent[-1]]
                mode = linear.steady_mode(laurent, part, self.since)
                for scale, vector in with_conjugates(self.workspace, scales.mode(rate), mode):
                    add(scale, vector)
        return solution

    def evaluated(self, output: Gate, inputs: Mapping[sympy.Symbol, Blocks]) -> Blocks:
        """A polynomial of finite sums."""
        scales = self.workspace.scales
        known: dict[Gate, Blocks] = dict(inputs.items())
        for gate in in_order([output]):
            blocks = known.setdefault(gate, {})
            if isinstance(gate, Sum):
                add_block(blocks, scales.one, Series({0: gate.constant or ZERO}))
                for weight, part in gate.parts:
                    for scale, series in known[part].items():
                        add_block(blocks, scale, scaled(series, weight))
            elif isinstance(gate, Product):
                for one, left in known[gate.left].items():
                    for other, right in known[gate.right].items():
                        add_block(blocks, scales.product(one, other), left * right)
        return known[output]
