"""A model's chances at finite times, from runs of the solver that are kept for the next request.

A manuscript asks for one flow at many times, and in many claims. The steps of a run do not depend
on what was asked before, so neither does a value.

>>> from derive.process.model import chain
>>> [float(kept_chance(chain(1), {"1": sympy.S.One}, sympy.S(t), 12)) for t in (3, 1)]
[0.25, 0.5]
"""

import math
from bisect import bisect
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache

import mpmath
import sympy
from flint import arb

from derive import numerics
from derive.numerics.balls import ball, to_mpmath
from derive.numerics.flow import taylor
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import MAX_STEPS, Flow, presence
from derive.numerics.limits import horizon, read_time
from derive.numerics.refinement import refined
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.runtime.precision import working_precision


def kept_chance(
    process: Process, seen: Mapping[str, sympy.Expr], time: sympy.Expr, digits: int
) -> mpmath.mpf:
    """That a cell is alive and seen, where each of a type in `seen` is with that chance."""
    system = _system(process)
    if time == sympy.oo or system.varies or system.generations or digits > taylor.LEAST_PRECISION:
        return numerics.survival(process, time, of=list(seen), sample=seen, digits=digits)
    shares = tuple(Fraction(seen.get(name, 0)) for name in system.types)
    parts = (map(tuple, system.events), system.laws.items(), system.population.items())
    problem, end = _Problem(shares, tuple(map(tuple, parts)), system), read_time(system, time)
    return to_mpmath(refined(lambda precision: [_run(problem, precision).at(end)], digits)[0])


@lru_cache(maxsize=256)
def _system(process: Process) -> BackwardEquations:
    return BackwardEquations(Dynamics(process))


@dataclass(frozen=True)
class _Problem:
    """Types are known by their places alone, so the end of a chain is a shorter chain."""

    shares: tuple[Fraction, ...]
    equations: Hashable
    system: BackwardEquations = field(compare=False)


class _Run:
    def __init__(self, problem: _Problem, precision: int) -> None:
        shares = dict(enumerate(problem.shares))
        self._flow = Flow(problem.system, presence(problem.system, shares, shares), precision)
        self._states = [self._flow.start]

    def at(self, time: Fraction) -> arb:
        flow, states = self._flow, self._states
        with working_precision(flow.bits(ball(time))):
            end = ball(time)
            while len(states) < MAX_STEPS and self._next_end() < end:
                state = next(flow.march(states[-1], horizon(flow.system)))
                states.append(replace(state, path=None))
            start = states[bisect(states, end, key=lambda state: state.t) - 1]
        return [start, *flow.march(start, time)][-1].outcome.u

    def _next_end(self) -> arb:
        """The next step goes no farther."""
        last, offset = self._states[-1], self._flow.offset
        return (last.t + offset) * math.exp(min(last.length, 700)) - offset


_run = lru_cache(maxsize=256)(_Run)
