"""The amplitudes that one quadrature gives.

A lone type obeys y' = f(y), and separating the variables gives its amplitude. A type that only
sheds others obeys (log Z)' = -h, and h is integrated in t, or in y where it depends on one such y.
In generations only a Moebius map, as for geometric offspring, has such a formula.
"""

from collections.abc import Mapping

import sympy

from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Number,
    Polynomial,
    common_factor,
    derivative,
    divided,
    monic,
    real_and_imaginary,
    trimmed,
    value_at,
)
from derive.algebra.algebraic.field import NumberField
from derive.algebra.symbols import fresh
from derive.balance.outright import Outright
from derive.balance.triangular import MAX_DEGREE, degree_bound
from derive.balance.workspace import Workspace


def amplitude(
    outright: Outright, y: sympy.Symbol, limits: Mapping[sympy.Symbol, Number]
) -> sympy.Expr | None:
    """The C in y - limit ~ C times the type's mode, where the limit of one that sheds is 1."""
    workspace, system = outright.workspace, outright.system
    slope, sources = system.slopes[y], system.sources(y)
    if len(system.outcomes) > 1 or degree_bound(slope) > MAX_DEGREE:
        return None
    start = system.initial[y]
    if not sources:
        gap = workspace.field.read(start) - limits[y]
        if system.generations:
            return _by_moebius(workspace, y, gap, limits[y])
        return _separated(workspace, None, y, limits[y], gap)
    shed = slope.xreplace({y: 0})
    if system.generations or (slope - (1 - y) * shed).expand() != 0:
        return None
    if all(x in outright.solved for x in sources) and outright.is_polynomial(shed):
        gathered = _integral_in_time(outright, shed)
        return None if gathered is None else (start - 1) * sympy.exp(-gathered)
    [x, *others] = sources
    if others or system.sources(x) or degree_bound(system.slopes[x]) > MAX_DEGREE:
        return None
    return _separated(workspace, shed, x, limits[x], workspace.field.read(start - 1))


def _by_moebius(
    workspace: Workspace, y: sympy.Symbol, gap: Number, limit: Number
) -> sympy.Expr | None:
    """There 1/(y - limit) obeys a linear recurrence."""
    parts = _quotient(workspace.field, workspace.system.slopes[y] + y, y)
    if parts is None or max(map(len, parts)) > 2:
        return None
    top, bottom = ([value_at(p, limit), value_at(derivative(p), limit)] for p in parts)
    bend = bottom[1] / bottom[0]
    factor = top[1] / bottom[0] - limit * bend
    value = gap / (1 - gap * bend / (factor - 1)) / factor ** int(workspace.system.origin)
    return workspace.field.writer.value(value)


def _separated(
    workspace: Workspace, shed: sympy.Expr | None, y: sympy.Symbol, limit: Number, factor: Number
) -> sympy.Expr | None:
    """`factor` times exp(-I), where I integrates g(y) dt = g/f dy up to the limit, less its pole.

    Here g is `shed` less its limit, or else the rate f'(limit). If `shed` leaves a pole, y is
    critical, and y ~ 1/(b t) turns the logarithm into that of the time.
    """
    field, write = workspace.field, workspace.field.writer.value
    slope, start = workspace.system.slopes[y], workspace.system.initial[y]
    x = sympy.Symbol(fresh("x", workspace.system.parameters))

    def at_limit(value: sympy.Expr) -> Number:
        if parts := _quotient(field, value, y):
            return value_at(parts[0], limit) / value_at(parts[1], limit)
        return field.read(value.xreplace({y: 0}))

    is_rational = all(part is None or part.is_rational_function(y) for part in (slope, shed))
    if field.is_unwieldy([limit]) or (limit and not is_rational):
        return None
    rate, pole, power = at_limit(slope.diff(y)), ONE, sympy.S.One
    if shed is not None:
        b = -at_limit(slope.diff(y, 2)) / 2
        pole = ZERO if rate else -at_limit(shed.diff(y)) / b
        power = (write(b) * start) ** write(pole) if pole else power
    constant = sympy.Dummy()
    field.known[constant] = rate if shed is None else -at_limit(shed)
    integrand = (constant + (shed or 0)) / slope
    if not (parts := _quotient(field, integrand, y)):
        rest = integrand.xreplace({constant: write(field.known[constant])}) - write(pole) / y
        return (
            write(factor) * power * sympy.exp(sympy.Integral(rest.xreplace({y: x}), (x, 0, start)))
        )
    top, bottom = parts
    if pole:
        bottom = divided(bottom, [-limit, ONE])[0]
        less = [a - pole * b for a, b in zip([*top, *[ZERO] * len(bottom)], bottom, strict=False)]
        top = divided(trimmed([*less, *top[len(bottom) :]]), [-limit, ONE])[0]
    whole, top = divided(top, bottom)
    ends = limit, field.read(start)
    primitive = [ZERO, *(value / (k + 1) for k, value in enumerate(whole))]
    exponent = write(value_at(primitive, ends[1]) - value_at(primitive, ends[0]))
    lines = [line for line in field.factors(monic(bottom)) if len(line) == 2]
    if top and len(lines) < len(bottom) - 1:
        above, below = (sum(write(c) * x**k for k, c in enumerate(p)) for p in (top, bottom))
        exponent += sympy.Integral(sympy.factor_terms(above / below), (x, write(limit), start))
        lines = []
    for line in lines:
        residue = write(value_at(top, -line[0]) / value_at(derivative(bottom), -line[0]))
        ratio = value_at(line, ends[1]) / value_at(line, ends[0])
        if residue.is_Integer and abs(residue) <= MAX_DEGREE:
            factor *= ratio ** int(residue)
        else:
            power *= write(ratio) ** residue
    return write(factor) * power * sympy.exp(exponent)


def _integral_in_time(outright: Outright, rate: sympy.Expr) -> sympy.Expr | None:
    """From 0 to infinity, of all but the limit."""
    workspace, found = outright.workspace, ZERO
    blocks = outright.evaluated(workspace.circuit.gate(rate), outright.solved)
    for scale, series in blocks.items():
        for exponent, _, value in series.terms if scale is not workspace.scales.one else ():
            decay = -workspace.scales.rate(scale)
            if workspace.field.is_unwieldy([decay, value, found]):
                return None
            found += value * int(sympy.factorial(exponent)) / decay ** int(exponent + 1)
    return workspace.field.writer.value(real_and_imaginary(found)[0])


def _quotient(
    field: NumberField, value: sympy.Expr, y: sympy.Symbol
) -> tuple[Polynomial, Polynomial] | None:
    """In lowest terms, if it is a rational function of y."""
    if not value.is_rational_function(y):
        return None
    parts = (sympy.Poly(part, y).all_coeffs() for part in sympy.fraction(sympy.together(value)))
    top, bottom = (trimmed([field.read(c) for c in reversed(part)]) for part in parts)
    shared = common_factor(bottom, top)
    return divided(top, shared)[0], divided(bottom, shared)[0]
