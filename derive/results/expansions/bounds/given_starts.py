"""Classes whose curves already hold the initial condition, and so have no constant to enclose."""

from collections.abc import Collection

import sympy

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.balance.outright import Outright
from derive.balance.quadratures import amplitude
from derive.balance.workspace import Group
from derive.results.expansions.bounds.curves import Proposal
from derive.results.expansions.bounds.late_sums import LateAlgebra, LateSum


def first_time(proposal: Proposal) -> sympy.Expr:
    """From which a curve may be the solution. In generations, nilpotent parts run out first."""
    return sympy.Max(proposal.solution.system.origin, proposal.solution.since)


def is_the_solution(proposal: Proposal, group: Group, exact: Collection[sympy.Symbol]) -> bool:
    """Whether its curves have the right first value and no defect, and its sources are `exact`."""
    system, workspace = proposal.solution.system, proposal.solution.workspace
    if group[0] in proposal.cancelled or not set(workspace.sources(group)) <= set(exact):
        return False
    values, time = dict(system.initial), first_time(proposal)
    for _ in range(time - system.origin):
        values = {y: proposal.side(y).xreplace(values) for y in system.feeding(group)}
    for y in group:
        value = _value(proposal.curves[y], int(time))
        if value is None or value - workspace.field.read(values[y]):
            return False
    uncut = LateAlgebra(proposal.table, None, proposal.depth)
    return all(proposal.defect(y, uncut).majorant is None for y in group)


def _value(curve: LateSum, time: int) -> Number | None:
    """Where it is in the field."""
    total, table = ZERO, curve.table
    for (base, power, log), value in curve.terms.items():
        is_polynomial = power.q == 1 and power >= 0
        has_exponential = time and not table.generations and base is not table.one.base
        if log or base.level.stretch or has_exponential or not (is_polynomial or time == 1):
            return None
        factor = base.number**time if table.generations else 1
        total += value * factor * (time ** int(power) if is_polynomial else 1)
    return total


def has_its_amplitude(proposal: Proposal, y: sympy.Symbol) -> bool:
    """Whether a quadrature gives the coefficient of a lone unknown's mode, and the curve has it."""
    solution, one, curve = proposal.solution, proposal.table.one, proposal.curves[y]
    if y in proposal.cancelled:
        return False
    if solution.branches[y].polygon and (shift := solution.system.time_shift(y)) is not None:
        mode = one._replace(power=one.power - 2)
        return not curve.terms.get(mode, ZERO) - solution.field.read(shift)
    limits = {x: each.terms.get(one, ZERO) for x, each in proposal.curves.items()}
    exact = amplitude(Outright(solution.workspace), y, limits)
    # For one that sheds others it is that of y - 1, whose mode may be a constant.
    gap = curve - proposal.rough.constant(ONE if solution.system.sources(y) else limits[y])
    if exact is None or gap.lead is None:
        return False
    return not gap.terms[gap.lead] - solution.field.read(exact)
