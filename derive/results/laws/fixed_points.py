"""The exact chance that a type ever appears.

It is a fixed point of the offspring's generating functions, which `FixedPoint` solves for one class
at a time. In a chain each step is g -> sqrt(nu g/alpha). Where there is no formula, the chance is a
computed decimal if the rates are numbers, and otherwise a name that its equations define.

>>> from derive.process.model import chain
>>> chances_of_appearing(Dynamics(chain(3, nu="1/16")), "g")
({'1': 1, '2': 1/4, '3': 1/8}, [])
"""

from contextlib import suppress
from functools import cache, partial

import sympy

from derive.algebra.prover import NotEvaluable, approximate
from derive.algebra.symbols import indexed
from derive.errors import InputError
from derive.process.dynamics import Dynamics
from derive.process.extinction import GUARDED_DIGITS, FixedPoint
from derive.results.laws.products import PowerProduct, multiplied, powers_of

MAX_TYPES_OFF_CHAIN = 12
MAX_LENGTH = 1000


def chances_of_appearing(
    dynamics: Dynamics, letter: str
) -> tuple[dict[str, sympy.Expr], list[FixedPoint]]:
    """For each type that can appear, the first cells' first; and what defines the names in them."""
    part = dynamics.process
    if part.chain_rates and "population" not in dynamics.features:
        factors: PowerProduct = []
        chances = [sympy.S.One]
        for i, (alpha, nu) in enumerate(zip(*part.chain_rates, strict=False), start=1):
            factors = powers_of([*factors, (nu / alpha, sympy.S.Half**i)])
            chances.append(multiplied(factors))
        return dict(zip(part.types, chances, strict=True)), []
    if len(part.types) > MAX_TYPES_OFF_CHAIN:
        raise InputError(
            f"other than for a critical chain, the limit is {MAX_TYPES_OFF_CHAIN} types"
        )
    found, defining = dict.fromkeys(dynamics.cells, sympy.S.One), []
    for target in (name for name in part.types if name not in dynamics.population):
        arriving = FixedPoint(part.spectrum, [target], name=partial(_named, letter, target))
        found[target] = arriving.chance_of_any(dynamics.population)
        if found[target].has(*arriving.names.values()):
            defining.append(arriving)
    return found, defining


def _named(letter: str, target: str, start: str) -> str:
    return indexed(letter, start, target)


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
        return sympy.Float(approximate(chance, digits=GUARDED_DIGITS + 5), GUARDED_DIGITS)
    return chance


def _length(formula: sympy.Expr) -> int:
    """Its number of parts. Each type may double it, so equal parts are measured once."""

    @cache
    def measured(part: sympy.Basic) -> int:
        return 1 + sum(map(measured, part.args))

    return measured(formula)
