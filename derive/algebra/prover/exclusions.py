"""The values that a proof leaves out.

The algebra shows an identity for values in general position, and continuity carries it to the rest.
That fails where a function has a value but no limit, as binomial(z, w) has where a pole of Gamma
meets another. It says nothing where only one side has a value.

>>> z = sympy.Symbol("z")
>>> [each.words for each in jumps(sympy.binomial(z, z - 2), {})]
['z is a negative integer']
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy

from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS, NotEvaluable, enclose
from derive.algebra.prover.gamma import arguments_above
from derive.algebra.prover.ranges import Substitution
from derive.algebra.prover.special_sets import point_where

_RATIONAL_FOR_WHOLE_STEPS = (sympy.binomial, sympy.RisingFactorial, sympy.FallingFactorial)


class Exclusion(NamedTuple):
    """Where `expr` is 0, or else, if `poles`, where Gamma of it has a pole."""

    expr: sympy.Expr
    poles: bool = False

    @property
    def condition(self) -> sympy.Basic:
        if self.poles:
            return sympy.Contains(-self.expr, sympy.S.Naturals0, evaluate=False)
        constant, rest = self.expr.as_independent(*self.expr.free_symbols, as_Add=True)
        sign = -1 if rest.could_extract_minus_sign() else 1
        return sympy.Eq(sign * rest, -sign * constant, evaluate=False)

    @property
    def words(self) -> str:
        if not self.poles:
            return " = ".join(map(plain, self.condition.args))
        if self.expr.as_coeff_Add()[0] == 1:
            return f"{plain(self.expr - 1)} is a negative integer"
        return f"{plain(self.expr)} is 0 or a negative integer"

    def is_within(self, other: "Exclusion") -> bool:
        shift = self.expr - other.expr
        return self != other and other.poles and bool(shift.is_Integer and shift >= 0)

    def covers(self, point: Substitution) -> bool:
        value = sympy.expand(self.expr.xreplace(point))
        return bool(value.is_integer and value.is_nonpositive if self.poles else value.is_zero)


def jumps(expr: sympy.Basic, narrowed: Substitution) -> list[Exclusion]:
    """Where a function is not continuous. Integer symbols get no such allowance."""
    found = []
    for each in sorted(set(_jumps(expr)), key=sympy.default_sort_key):
        value = sympy.factor_terms(sympy.together(each.expr.xreplace(narrowed)))
        is_out_of_reach = value.is_positive or value.is_integer is False
        varies = any(not x.is_integer for x in each.expr.free_symbols & expr.free_symbols)
        if varies and not is_out_of_reach and (each.poles or value.is_zero is not False):
            found.append(each)
    return found


def _jumps(expr: sympy.Basic) -> Iterator[Exclusion]:
    for call in expr.atoms(sympy.Function):
        if isinstance(call, sympy.hyper):
            yield from (Exclusion(c, poles=True) for c in call.bq)
        elif isinstance(call, sympy.acot | sympy.acoth):
            yield Exclusion(call.args[0])
        elif isinstance(call, _RATIONAL_FOR_WHOLE_STEPS) and call.args[1].is_integer:
            continue
        elif call.func in GAMMA_QUOTIENTS and call.func != sympy.factorial:
            yield from (Exclusion(z, poles=True) for z in arguments_above(call))


def holes(sides: sympy.Tuple, narrowed: Substitution) -> Iterator[Exclusion]:
    """Zeros of denominators and poles of Gamma at which one side is seen to keep a value."""
    below = (power.base for power in sides.atoms(sympy.Pow) if power.exp.is_negative)
    factors = (sympy.factor(base) for base in below if base.is_polynomial())
    found = {Exclusion(f.as_base_exp()[0]) for each in factors for f in sympy.Mul.make_args(each)}
    found |= {Exclusion(call.args[0], poles=True) for call in sides.atoms(sympy.gamma)}
    sides = sides.xreplace(narrowed)
    for each in sorted(found, key=sympy.default_sort_key):
        point = point_where(each.expr.xreplace(narrowed), sympy.S.Zero, sides)
        with suppress(NotEvaluable):
            if point and len({enclose(side, point).is_finite() for side in sides}) == 2:
                yield each
