"""The exact chance that a type ever appears.

It is a fixed point of the offspring's generating functions, which the spectrum solves for one type
at a time. In a chain each step is g -> sqrt(nu g/alpha). Where there is no formula, the chance is a
computed decimal if the rates are numbers, and otherwise `NoResult` is raised.

>>> from derive.process.extinction import FixedPoint
from derive.process.model import chain
>>> chances_of_appearing(chain(3, nu="1/16"), None)
{'1': 1, '2': 1/4, '3': 1/8}
"""

from contextlib import suppress
from functools import cache

import sympy

from derive.algebra.inputs import CellType
from derive.algebra.prover import NotEvaluable, approximate
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.extinction import FixedPoint
from derive.process.model import Process
from derive.results.laws.products import PowerProduct, multiplied, powers_of

MAX_TYPES_OFF_CHAIN = 12
MAX_LENGTH = 1000
DIGITS = 30  # of a chance that has no formula; 20 are printed, and the rest guard its products


def chances_of_appearing(process: Process, start: CellType | None) -> dict[str, sympy.Expr]:
    """For each type that can appear, the first cell's first."""
    part = Dynamics(process, start).require("arrival-law").process
    if part.chain_rates:
        factors: PowerProduct = []
        chances = [sympy.S.One]
        for i, (alpha, nu) in enumerate(zip(*part.chain_rates, strict=False), start=1):
            factors = powers_of([*factors, (nu / alpha, sympy.S.Half**i)])
            chances.append(multiplied(factors))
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


def _chance(part: Process, target: str) -> sympy.Expr:
    dynamics = Dynamics(part).stopped_at([target])
    if dynamics.count([target]):
        return sympy.S.One
    arriving = FixedPoint(part.spectrum, reaching=[target])
    chance = arriving.chance(dynamics.first)
    if chance.has(*arriving.names.values()):
        raise NoResult(
            f"derive finds no formula for the chance that type {target} appears; "
            "with numbers for the rates, it is computed"
        )
    return chance
