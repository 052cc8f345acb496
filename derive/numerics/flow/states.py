"""Where the flow has got to, and the way there on the last step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb

from derive.numerics.balls import (
    Array,
    Ball,
)
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.radau import Grid
from derive.numerics.flow.unknowns import GeneratingValue


@dataclass(frozen=True)
class StepValues:
    """u and z at the nodes of a step, by type. With no grid, they are all its generations."""

    times: Array
    u: Sequence[Sequence[Ball] | Array]
    z: Sequence[Sequence[Ball] | Array]
    grid: Grid | None = None

    def outcomes(self, system: BackwardEquations) -> list[tuple[Ball, Ball]]:
        nodes = zip(zip(*self.u, strict=True), zip(*self.z, strict=True), strict=True)
        return [system.outcome(u, z) for u, z in nodes]


@dataclass(frozen=True)
class FlowState:
    t: arb
    values: Sequence[GeneratingValue]  # from one cell of each type
    outcome: GeneratingValue  # from the starting population
    jets: Jets | None
    length: float  # proposed for the next step
    path: StepValues | None = None  # of the last step
    error: float = math.inf  # of u, in tolerances, where every step has measured its own
