"""Proofs of an equality between a model's quantities: from their equations, or closed forms."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy
from sympy import Expr, oo

from derive.algebra.prover import is_zero, prove
from derive.algebra.prover.ranges import parametrisations
from derive.claims.checks.findings import Finding
from derive.claims.checks.growth import size
from derive.claims.checks.late_times import U
from derive.claims.checks.links import Link
from derive.claims.checks.witnesses import UNFINISHED
from derive.claims.file.cell_moments import Moment
from derive.claims.file.family_chances import Complement, Mass, stepped
from derive.claims.file.long_run_values import LongRunValue
from derive.claims.file.quantities import Quantity, in_closed_form, rates_in
from derive.errors import InputError


def follows_from_the_equations(link: Link) -> bool:
    """Whether the sides are equal whatever the values of the flows, which are already reduced."""
    gap = link.left - link.right
    if any(flow.is_derivative for flow in gap.atoms(Complement)):
        gap = gap.replace(lambda e: isinstance(e, Mass), lambda mass: mass.as_flows())
    if gap.has(*UNFINISHED):
        return False
    for reduced in _reductions(_a_generation_back(stepped(gap))):
        # Equal flows may differ in how their arguments are written.
        forms = {q: q.func(*map(sympy.cancel, q.args)) for q in reduced.atoms(Quantity)}
        stand_ins = {form: sympy.Dummy() for form in forms.values()}
        reduced = reduced.xreplace({q: stand_ins[form] for q, form in forms.items()})
        (signed,) = parametrisations(link.space.where(reduced))
        if is_zero(reduced.xreplace(signed)):
            return True
    return _is_a_fixed_point(gap)


def _a_generation_back(gap: Expr) -> Expr:
    moments = [q for q in gap.atoms(Moment) if q.process.generations]
    later = (q for q in moments if any(q.time - other.time == 1 for other in moments))
    earlier = {q: q.at(q.time - 1) for q in later}
    return gap.xreplace({q: m.forward() for q, m in earlier.items() if isinstance(m, Moment)})


def _reductions(gap: Expr) -> Iterator[Expr]:
    """As it is, and then less one derivative in x, since backward and forward slopes are equal."""
    yield gap
    for slope in sympy.ordered(gap.atoms(Complement)):
        model, unknown = slope.model, sympy.Dummy()
        if sum(slope.shape.orders) == 1 and not (model.varies or model.process.generations):
            shape = slope.shape._replace(orders=(0,) * len(slope.own))
            flow = model.quantity(Complement, shape, *slope.own, slope.time)
            if isinstance(flow, Complement):
                tie = (flow.forward() - flow.backward()).xreplace({slope: unknown})
                if not is_zero(weight := tie.diff(unknown)):
                    yield gap.xreplace({slope: -tie.xreplace({unknown: 0}) / weight})
                    return


def _is_a_fixed_point(gap: Expr) -> bool:
    """Whether it is a multiple of the equation of a chance for ever, or of a mean at rest."""
    resting = [q for q in gap.atoms(Complement, Moment) if q.time == oo and not q.model.varies]
    for quantity in sympy.ordered(resting):
        if isinstance(quantity, Complement):
            slope = quantity.backward()
        else:
            slope = quantity.forward() - quantity * int(quantity.process.generations)
        unknowns = {q: sympy.Dummy() for q in sympy.Tuple(gap, slope).atoms(Quantity)}
        above, below = (
            sympy.together(x.xreplace(unknowns)).as_numer_denom()[0] for x in (gap, slope)
        )
        if sympy.expand(below) != 0:
            divisor = sympy.denom(sympy.cancel(above / below))
            if not divisor.has(*unknowns.values()):
                return True
    return False


def _solves_its_equation(gap: Expr, link: Link) -> bool:
    """Whether `gap` = 0 gives a flow a value that obeys the flow's equation, and starts right."""
    flow, *others = gap.atoms(Quantity)
    time, unknown = flow.time, sympy.Dummy()
    is_a_flow = isinstance(flow, Moment) or (
        isinstance(flow, Complement) and not flow.is_derivative
    )
    if others or not is_a_flow or not time.is_Symbol:
        return False
    gap = gap.xreplace({flow: unknown})
    if not (weight := gap.diff(unknown)).is_number or sympy.Tuple(*flow.args[:-1]).has(time):
        return False
    value = -gap.subs(unknown, 0) / weight
    if flow.process.generations:
        after = _a_generation_back(stepped(flow.at(time + 1) - flow))
        change = value.subs(time, time + 1) - value
    else:
        after, change = flow.diff(time), value.diff(time)
    slope = in_closed_form(after.xreplace({flow: unknown})).xreplace({unknown: value})
    if slope.has(Quantity):
        return False
    pairs = [(value.subs(time, 0), flow.subs(time, 0)), (change, slope)]
    where = link.space.where(gap)
    return all(prove(*pair, where=where, timeout=math.inf).proved for pair in pairs)


def by_the_model(link: Link) -> Finding | sympy.Tuple:
    """A proof, or else the sides with as many closed forms as there are."""
    sides = link.sides
    if (gap := sides[0] - sides[1]).has(Quantity) and _solves_its_equation(gap, link):
        return Finding("proved", "it solves the model's equation, with its initial value")
    if any(q.time == oo or isinstance(q, LongRunValue) for q in sides.atoms(Quantity)):
        return _in_the_long_run(_within_ranges(link))
    # In a differential equation, it is enough to solve for the later types.
    most = max(len(quantity.part.types) for quantity in sides.atoms(Quantity))
    sides = in_closed_form(sides, most - 1)
    if sides != link.sides and follows_from_the_equations(
        replace(link, left=sides[0], right=sides[1])
    ):
        return Finding("proved", "it follows from the model's equations")
    return in_closed_form(sides)


def _within_ranges(link: Link) -> sympy.Tuple:
    """The sides in symbols that are just positive, so that the rates show their regime."""
    rates, space = rates_in(link.sides), link.space
    ends = {x: space.ends.get(x, (0, oo)) for x in sympy.ordered(rates) if not x.is_integer}
    for test in space.filters:
        if isinstance(test, sympy.Lt | sympy.Gt):
            if ends.get(test.lts) == (0, oo) and test.gts.is_positive:
                ends[test.lts] = 0, test.gts
            elif ends.get(test.gts) == (0, oo) and test.lts.is_positive:
                ends[test.gts] = test.lts, oo
    with suppress(InputError):  # the ranges may depend on one another in a circle
        ranges = {x: pair for x, pair in ends.items() if pair != (0, oo)}
        return link.sides.xreplace(parametrisations(ranges)[0])
    return link.sides


def _in_the_long_run(sides: sympy.Tuple) -> sympy.Tuple:
    """With the limit of a quantity's formula in time, where nothing else gives its end."""
    sides, limits = in_closed_form(sides), {}
    for quantity in sides.atoms(Quantity):
        if quantity.time == oo and not isinstance(quantity, LongRunValue):
            found = size(quantity.at(U))
            if found and found.kind in ("zero", "finite"):
                limits[quantity] = found.value or sympy.S.Zero
    return sides.xreplace(limits)
