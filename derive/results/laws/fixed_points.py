"""The exact chance that a type ever appears.

It is the limit of the arrival equations, so it makes their right-hand sides vanish. Without cycles
they can be solved one type at a time. Each is concave in its unknown, positive at 0 and not
positive at 1, so it has exactly one root in (0, 1]. In a chain that root is sqrt(nu g/alpha).
Where there is no such formula and the rates are numbers, the chance is a computed decimal.

>>> from derive.process.model import chain
>>> chances_of_appearing(chain(3, nu="1/16"), None)
{'1': 1, '2': 1/4, '3': 1/8}
"""

from contextlib import suppress
from functools import cache

import sympy

from derive import numerics
from derive.algebra.prover import NotEvaluable, approximate
from derive.errors import InputError, NoResult
from derive.process.kolmogorov.names import ancestors
from derive.process.model import Process
from derive.results.laws.products import Powers, powers_of, value

MAX_TYPES_OFF_CHAIN = 12
MAX_LENGTH = 1000
DIGITS = 30  # of a chance that has no formula; 20 are printed, and the rest guard its products

_NUMBERS = "with numbers for the rates, it is computed"


def chances_of_appearing(process: Process, start: str | int | None) -> dict[str, sympy.Expr]:
    """For each type that can appear, the first cell's first."""
    part = process.reachable(start)
    if part.chain_rates:
        factors: Powers = []
        chances = [sympy.S.One]
        for i, (alpha, nu) in enumerate(zip(*part.chain_rates, strict=False), start=1):
            factors = powers_of([*factors, (nu / alpha, sympy.S.Half**i)])
            chances.append(value(factors))
        return dict(zip(part.types, chances, strict=True))
    if len(part.types) > MAX_TYPES_OFF_CHAIN:
        raise InputError(
            f"other than for a critical chain, the limit is {MAX_TYPES_OFF_CHAIN} types"
        )
    return {name: _chance(part, name) for name in part.types}


def compact(chance: sympy.Expr) -> sympy.Expr:
    """A decimal in place of a number whose formula is too long to be of use."""
    if chance.has(sympy.Float) or _length(chance) <= MAX_LENGTH or chance.free_symbols:
        return chance
    return in_digits(chance)


def in_digits(chance: sympy.Expr) -> sympy.Expr:
    """SymPy's `evalf` would start afresh at each root that cancels, and so take for ever."""
    if chance.is_Number:
        return chance
    with suppress(NotEvaluable):
        return sympy.Float(approximate(chance, digits=DIGITS + 5), DIGITS)
    return chance


def _length(formula: sympy.Expr) -> int:
    """Its number of parts. Each type may double it, so equal parts are measured once."""

    @cache
    def measured(part: sympy.Basic) -> int:
        return 1 + sum(map(measured, part.args))

    return measured(formula)


def _chance(process: Process, target: str) -> sympy.Expr:
    try:
        return exact_chance(process, target)
    except NoResult:
        if process.parameters:
            raise
    return sympy.Float(numerics.arrival(process, "inf", of=target, digits=DIGITS), DIGITS)


def exact_chance(process: Process, target: str) -> sympy.Expr:
    """That `target` appears, from a cell of the first type. NoResult if there is no formula."""
    if target == process.types[0]:
        return sympy.S.One
    # What the target's own cells do comes too late to matter.
    process = Process([e for e in process.events if e.parent != target], process.types)
    leading = ancestors(process, [target]) - {target}
    if cycle := next((g for g in process.classes if len(g) > 1 and g[0] in leading), None):
        raise NoResult(
            f"the types {', '.join(cycle)} mutate in a cycle, so derive finds no formula for the "
            f"chance that type {target} appears; {_NUMBERS}"
        )
    chances = dict.fromkeys(process.types, sympy.S.Zero) | {target: sympy.S.One}
    unknowns = {name: sympy.Dummy() for name in process.types}
    slopes = dict(
        zip(process.types, process.drift([1 - g for g in unknowns.values()]), strict=True)
    )
    for [name] in (group for group in process.classes if group[0] in leading):
        known = {unknowns[other]: chances[other] for other in process.types if other != name}
        coefficients = sympy.Poly(-slopes[name], unknowns[name]).all_coeffs()
        chances[name] = _root([c.xreplace(known) for c in coefficients], name)
    return chances[process.types[0]]


def _root(coefficients: list[sympy.Expr], name: str) -> sympy.Expr:
    """The root in (0, 1] of the polynomial with these coefficients, the highest first."""
    if sympy.expand(sum(coefficients)) == 0:
        return sympy.S.One
    while coefficients[0] == 0:
        coefficients = coefficients[1:]
    if len(coefficients) == 2:
        return coefficients[1] / -coefficients[0]
    if len(coefficients) == 3:
        a, b, source = -coefficients[0], coefficients[1], coefficients[2]
        root = sympy.sqrt(b**2 + 4 * a * source)
        # The second form also holds where a vanishes unnoticed.
        return (b + root) / (2 * a) if a.is_positive else 2 * source / (root - b)
    if all(value.is_Rational for value in coefficients):
        return next(r for r in sympy.Poly(coefficients, sympy.Symbol("x")).real_roots() if r > 0)
    raise NoResult(
        f"the chance for type {name} is the root of an equation of degree "
        f"{len(coefficients) - 1}, which derive does not solve in letters; {_NUMBERS}"
    )
