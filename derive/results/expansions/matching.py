"""Free constants, by matching a class's expansion to the numerical solution at a late time.

It is matched again at later times, until the digits stand still; `NoResult` is raised if they do
not. The time is chosen so that the terms left out are far below the one that holds the constant.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import sympy
from flint import arb, arb_mat

from derive.algebra.algebraic.arithmetic import real_and_imaginary
from derive.algebra.algebraic.field import BITS
from derive.algebra.algebraic.inexact import Inexact, Parts
from derive.algebra.rounding import decimal
from derive.algebra.series.operators import constant_term
from derive.algebra.series.powers import Series
from derive.asymptotics import transseries_solution
from derive.balance.polygon import as_fmpq
from derive.balance.scales import Blocks, Scale
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length
from derive.balance.survival_equations import Problem, needed
from derive.balance.triangular import TriangularSystem
from derive.balance.workspace import Group
from derive.errors import InputError, NoResult
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.runtime.precision import working_precision

MAX_DIGITS = 100
_MAX_WORKING_DIGITS = 1000
_GUARD_DIGITS = 5
_NEWTON_STEPS = 60
_EVERY_TERM = Length(10**9, None)


def bits_for(digits: int | None) -> int:
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"a constant is computed to between 1 and {MAX_DIGITS} digits")
    return BITS + 16 * (digits or 0)


def own_constants(solution: SeriesSolution, group: Group) -> list[sympy.Symbol]:
    """The free constants of a class, the slowest mode's first."""
    free, blocks = solution.system.free, solution.blocks or {}
    series = [s for y in group for s in (solution.branches[y].series, *blocks.get(y, {}).values())]
    used = solution.field.symbols_in([c for s in series for _, _, c in s.terms[:3]])
    return [
        name
        for name, amplitude in solution.workspace.amplitudes.items()
        if set(amplitude.group) == set(group) and (name in used or name not in free.values())
    ]


def by_matching(problem: Problem, group: Group, count: int, digits: int) -> list[str]:
    """The first constants of one class."""
    outcomes = (group[0],) * len(problem.system.outcomes)
    system = needed(replace(problem.system, outcomes=outcomes))
    tried: list[list[arb]] = []
    for solution, time in _trials(problem, system, group, count, digits):
        with working_precision(solution.field.sample.bits):
            known = _Match(problem, solution, time).constants(digits)
            tried.append([known[name] for name in own_constants(solution, group)[:count]])
            if len(tried) > 1 and None not in (found := _settled(tried[-2], tried[-1], digits)):
                return [value for value in found if value is not None]
    raise NoResult(f"the free constants did not settle to {digits} digits")


def _settled(last: list[arb], new: list[arb], digits: int) -> list[str | None]:
    """A constant that keeps shrinking, far below the others, is 0."""
    found: list[str | None] = []
    for old, value in zip(last, new, strict=True):
        spread = 2 * abs(value - old)
        ends = {decimal((value + side).mid(), digits) for side in (spread, -spread)}
        is_zero = abs(value) * 1000 <= abs(old) < abs(new[0]) * arb(10) ** -digits
        found.append("0" if is_zero else ends.pop() if len(ends) == 1 else None)
    return found


def _trials(
    problem: Problem, system: TriangularSystem, group: Group, count: int, digits: int
) -> Iterator[tuple[SeriesSolution, int]]:
    """Later and later times, at which the terms left out are far below the last constant's."""
    bits, terms, goal = bits_for(digits) * 2, 2 * count + 3, digits + _GUARD_DIGITS
    solution = transseries_solution(system, Length(terms, None), bits)
    while len(own_constants(solution, group)) < count:
        solution = transseries_solution(system, Length(terms := 2 * terms, None), bits)
    if not solution.blocks:
        # Each power of t gains at least as many digits as the time has, less a few for logarithms.
        lead = min(term.exponent for term in solution.branches[group[0]].series.terms[:2])
        decades = max(10, goal // 3)
        order = 2 + goal // (decades - 3) - lead
        solution = transseries_solution(system, Length(None, Fraction(order)), bits)
        waits = (Fraction(10) ** (decades + k) for k in (0, 2, 5, 8))
        yield from ((solution, math.ceil(wait / Fraction(_slowest(problem)))) for wait in waits)
    elif any(len(s) and s.order is not None for s in solution.outcomes[0].values()):
        solution = transseries_solution(system, Length(terms + 3 * goal, None), bits)
        yield from ((solution, math.ceil(50 * 2**k / _slowest(problem))) for k in range(9))
    else:
        while True:
            rates = [_decay(solution, scale) for scale in solution.outcomes[0]]
            last = own_constants(solution, group)[count - 1]
            own = _decay(solution, solution.workspace.amplitudes[last].scale)
            reach = (
                2 * max(rates) + 1 if solution.complete or solution.superexponential else max(rates)
            )
            if reach >= 1.5 * own and reach > 0:
                break
            solution = transseries_solution(system, Length(terms := 3 * terms // 2, None), bits)
        first = goal * math.log(10) / (reach - own)
        least = solution.since + 2
        yield from ((solution, math.ceil(first * 1.3**k) + least + k) for k in range(8))


def _slowest(problem: Problem) -> float:
    process = problem.process
    rates = [*map(process.spectrum.growth, process.types), *(e.rate for e in process.events)]
    return float(min(abs(rate) for rate in rates if rate))


def _decay(solution: SeriesSolution, scale: Scale | None) -> float:
    if scale is None:
        return 0
    return -float(abs(scale.ball).log() if solution.system.generations else scale.ball.real)


class _Match:
    """At one time, each unknown's expansion is a polynomial in the constants."""

    def __init__(self, problem: Problem, solution: SeriesSolution, time: int) -> None:
        self.problem, self.solution, self.field = problem, solution, solution.field
        self.period = len(solution.system.outcomes)
        self.time = time + -time % self.period

    def constants(self, digits: int) -> dict[sympy.Symbol, arb]:
        """Class by class, by Gauss and Newton's method on what is very nearly linear."""
        workspace, symbols = self.solution.workspace, self.field.symbols
        groups = {frozenset(a.group): a.group for a in workspace.amplitudes.values() if a.group}
        fits = []
        for whole in self.solution.system.classes:  # once linearised, it may fall into parts
            parts = [group for group in groups.values() if group[0] in whole]
            names = [(name, part) for part in parts for name in own_constants(self.solution, part)]
            rows = {y: self._polynomial(y) for y in whole if any(y in part for _, part in names)}
            held = {symbols[k] for row in rows.values() for monomial in row for k in monomial}
            fits.append(([symbols.index(name) for name, _ in names if name in held], rows))
        self._require_polynomial()
        precision = digits + 2 * _GUARD_DIGITS + max(self._lost(*fit) for fit in fits if fit[0])
        if precision > _MAX_WORKING_DIGITS:
            raise NoResult(f"the free constants did not settle to {digits} digits")
        values, known = self._deviations(precision), dict[int, arb]()
        for own, rows in fits:
            known |= dict.fromkeys(own, arb(0))
            for _ in range(_NEWTON_STEPS if own else 0):
                slopes = arb_mat(
                    [[_slope(row, k, known).mid() for k in own] for row in rows.values()]
                )
                misses = arb_mat(
                    [[(values[y] - _value(row, known)).mid()] for y, row in rows.items()]
                )
                across = slopes.transpose()
                steps = (across * slopes).solve(across * misses, nonstop=True, algorithm="approx")
                moves = list(zip(own, steps.entries(), strict=True))
                if not all(step.is_finite() for _, step in moves):
                    raise NoResult("the numerical solution does not tell the constants apart")
                known |= {k: (known[k] + step).mid() for k, step in moves}
                if all(abs(step) <= abs(known[k]) * arb(10) ** -precision for k, step in moves):
                    break
        return {symbols[place]: value for place, value in known.items()}

    def _require_polynomial(self) -> None:
        field, free = self.field, self.solution.workspace.amplitudes.keys()
        inside = [value for root in field.tower.roots for value in root.equation]
        inside += [field.read(name) for name in field.symbols if name not in free]
        scales = [scale for blocks in (self.solution.blocks or {}).values() for scale in blocks]
        inside += [mode.rate for scale in scales for mode in scale.factors]
        inside += [c for scale in scales for _, _, c in scale.slow.terms]
        if field.symbols_in(inside) & free:
            raise NoResult(
                "a limit here depends on a free constant, and digits are not computed through it; "
                "use `derive survival -t inf` for the limit"
            )

    def _limit(self, y: sympy.Symbol) -> int:
        """What is subtracted on both sides, so that a small Z keeps its digits."""
        return int(not constant_term(self.solution.branches[y].series) - 1)

    def _polynomial(self, y: sympy.Symbol) -> Parts:
        workspace = self.solution.workspace
        blocks: Blocks = {workspace.scales.one: self.solution.branches[y].series - self._shift(y)}
        blocks |= (self.solution.blocks or {}).get(y, {})
        time, total = arb(self.time + self.problem.places[y][1]), Parts()

        def size(exponent: Fraction, log: int) -> arb:
            return time ** as_fmpq(exponent) * time.log() ** log

        for entry in _EVERY_TERM.cut(workspace, [blocks])[0]:
            for _, scale, coefficient in entry.waves:
                slow = sum(self.field.sample.ball(c) * size(e, k) for e, k, c in scale.slow.terms)
                factor = (
                    scale.ball**time if workspace.system.generations else (scale.ball * time).exp()
                )
                factor *= arb(slow).exp() * size(entry.exponent, entry.log)
                real, imaginary = real_and_imaginary(coefficient)
                for part, weight in ((real, factor.real), (imaginary, -factor.imag)):
                    number = self.field.sample.inexact(part)
                    for monomial, value in (
                        number.parts.items() if isinstance(number, Inexact) else ()
                    ):
                        total[monomial] = total.get(monomial, 0) + value * weight
        return total

    def _shift(self, y: sympy.Symbol) -> Series:
        return Series({0: as_fmpq(Fraction(self._limit(y)))})

    def _lost(self, own: list[int], rows: dict[sympy.Symbol, Parts]) -> int:
        """The digits by which the values exceed the terms that hold the last constant."""
        largest = max(abs(value).upper() for row in rows.values() for value in row.values())
        linear = (max(abs(row.get((k,), arb(0))).upper() for row in rows.values()) for k in own)
        return max(int(float((largest / size).log()) / math.log(10)) + 1 for size in linear)

    def _deviations(self, precision: int) -> dict[sympy.Symbol, arb]:
        equations = BackwardEquations(self.problem.dynamics)
        start = presence(equations, equations.places(self.problem.counted))
        times = [Fraction(self.time + phase) for phase in range(self.period)]
        is_both = any(map(self._limit, self.solution.system.slopes))
        states, found = Flow(equations, start, precision, both=is_both).at(times), {}
        for y in self.solution.system.slopes:
            kind, phase = self.problem.places[y]
            value = states[phase].values[equations.place[kind]]
            found[y] = -value.z if self._limit(y) else value.u
        return found


def _value(polynomial: Parts, point: dict[int, arb]) -> arb:
    return sum((math.prod((point[k] for k in m), start=c) for m, c in polynomial.items()), arb(0))


def _slope(polynomial: Parts, place: int, point: dict[int, arb]) -> arb:
    lowered = {
        m[: m.index(place)] + m[m.index(place) + 1 :]: c * m.count(place)
        for m, c in polynomial.items()
        if place in m
    }
    return _value(lowered, point)
