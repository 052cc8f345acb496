"""The regimes that a formula's own constants set, however small or large those are.

A formula changes its regime where a sum changes sign, where two arguments of a function meet, or
where an argument passes -1, 0 or 1. Each such equation is solved for one symbol, by undoing
functions until a polynomial is left. One that holds the symbol in several functions, as
x - exp(-x) does, is not solved, and its threshold is missed.

>>> p = sympy.Symbol("p", positive=True)
>>> [point[p] for point in threshold_points(sympy.Abs(p - sympy.Rational(1, 1000)))]
[1/1500, 1/1000, 1/750]
"""

import random
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, combinations, zip_longest

import sympy
from flint import fmpq
from sympy.solvers.solveset import invert_real

from derive.algebra.prover.ball_values import NotEvaluable, enclose
from derive.algebra.prover.ranges import Substitution, obeys, sample_points

_JOINT_POINTS = 32
_MAX_DEGREE = 12
_BITS = 1024  # to tell neighbouring thresholds apart


def threshold_points(expr: sympy.Basic) -> Iterator[Substitution]:
    """On each threshold and on both sides of it: for one symbol at a time, then for all at once."""
    *_, usual = sample_points(expr.free_symbols, 3)
    switches = _switches(expr)
    values = {x: _around(_thresholds(switches, x, usual), x) for x in usual}
    singly = ([usual | {x: value} for value in values[x]] for x in usual)
    yield from filter(None, chain.from_iterable(zip_longest(*singly)))
    if len(moving := [x for x in usual if values[x]]) > 1:
        yield from (usual | {x: values[x][end] for x in moving} for end in (0, -1))
        generator = random.Random(0)
        for _ in range(_JOINT_POINTS):
            yield usual | {x: generator.choice(values[x]) for x in moving}


def _switches(expr: sympy.Basic) -> set[sympy.Expr]:
    """The expressions whose zeros may part two regimes."""
    found = expr.atoms(sympy.Add)
    for node in expr.atoms(sympy.Function, sympy.Max, sympy.Min, sympy.Rel):
        arguments = [each for each in node.args if isinstance(each, sympy.Expr)]
        found.update(a - b for a, b in combinations(arguments, 2))
        levels = (0,) if isinstance(node, sympy.Abs | sympy.sign) else (-1, 0, 1)
        found.update(a - level for a in arguments if not a.is_Symbol for level in levels)
    for series in expr.atoms(sympy.Sum, sympy.Product):
        found.update(last - first for _, first, last in series.limits)
    return found


def _thresholds(
    switches: set[sympy.Expr], x: sympy.Symbol, usual: Substitution
) -> list[sympy.Expr]:
    """The real zeros in x, with the other symbols at their usual values; and 0. They ascend."""
    unknown = sympy.Dummy(real=True)
    found = {fmpq(0): sympy.S.Zero}
    for switch in sympy.ordered(each for each in switches if x in each.free_symbols):
        with suppress(NotEvaluable, ArithmeticError, TypeError, ValueError):
            for root in _zeros(switch.subs(usual | {x: unknown}), unknown):
                if (ball := enclose(root, bits=_BITS)).is_finite() and ball.imag.is_zero():
                    found.setdefault(ball.real.mid().fmpq(), root)
    return [found[place] for place in sorted(found)]


def _zeros(expr: sympy.Expr, x: sympy.Symbol) -> Iterator[sympy.Expr]:
    if expr.free_symbols != {x}:
        return
    inner, values = invert_real(expr, 0, x)
    if not (isinstance(values, sympy.FiniteSet) and inner.is_rational_function(x)):
        return
    above, below = inner.as_numer_denom()
    for value in values:
        if sympy.degree(polynomial := above - value * below, x) <= _MAX_DEGREE:
            yield from sympy.roots(polynomial, x, cubics=False, quartics=False)


def _around(thresholds: list[sympy.Expr], x: sympy.Symbol) -> list[sympy.Expr]:
    """Each threshold but 0, and a point on either side that stops short of its neighbours."""
    ends = [2 * thresholds[0], *thresholds, 2 * thresholds[-1]]
    values = []
    for below, here, above in zip(ends, ends[1:], ends[2:], strict=False):
        if here != 0 and x.is_integer:
            values += [sympy.floor(here) + step for step in (-1, 0, 1)]
        elif here != 0:
            values += [(2 * here + below) / 3, here, (2 * here + above) / 3]
    return [value for value in dict.fromkeys(values) if obeys(x, value)]
