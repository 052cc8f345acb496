"""The size of a mutant clone, picked at random from an exponentially growing population.

Its age a is exponential, with the rate delta at which the wild type grows. So 1 - psi(x), where psi
is its generating function, is the mean over a of batch(y(a)), and y solves the mutant's backward
equation from y(0) = 1 - x. With at most two offspring that equation is logistic, and y is a linear
fraction in w, a multiple of exp(-|growth| a). Each partial fraction in w then gives Euler's
integral for 2F1. There is no formula for other offspring, or for a batch that is not rational.

>>> x = sympy.Symbol("x")
>>> missing(Strain("B", Y - Y**2), Y, sympy.S.One, 1, x)
(x - 1)*log(1 - x)/x
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from derive.results.laws.mutants.pathways import NoPathway, Strain, Y

_W = sympy.Dummy("w")
_MAX_ELEMENTARY = 3  # a larger whole index gives more terms than 2F1 is worth
_MAX_BATCH = 12


class _Pole(NamedTuple):
    """weight (1 - scale w)^-order; a negative order is the power w^-order."""

    weight: sympy.Expr
    scale: sympy.Expr
    order: int


def _poles(fraction: sympy.Expr) -> Iterator[_Pole]:
    if not fraction.is_rational_function(_W):
        raise NoPathway("the generating function of a batch of mutants is not rational")
    if any(abs(power.exp) > _MAX_BATCH for power in fraction.atoms(sympy.Pow) if power.has(_W)):
        raise NoPathway(f"a batch has more than {_MAX_BATCH} mutants")
    whole, rest = sympy.div(*sympy.fraction(sympy.cancel(fraction)), _W, field=True)
    for (power,), weight in sympy.Poly(whole, _W).terms():
        yield _Pole(weight, sympy.S.One, -power)
    for factor, times in sympy.factor_list(sympy.denom(sympy.cancel(fraction)), _W)[1]:
        if sympy.degree(factor, _W) != 1:
            raise NoPathway("the generating function of a batch of mutants has no linear factors")
        scale = sympy.factor(-factor.diff(_W) / factor.subs(_W, 0))
        regular = sympy.cancel(fraction.subs(_W, (1 - _W) / scale) * _W**times)
        for k in range(times if rest != 0 else 0):
            weight = sympy.factor(regular.diff(_W, k).subs(_W, 0) / sympy.factorial(k))
            yield _Pole(weight, scale, times - k)


def missing(
    mutant: Strain, batch: sympy.Expr, delta: sympy.Expr, side: int, x: sympy.Expr
) -> sympy.Expr:
    """1 - psi(x). `side` is the sign of the mutant's growth."""
    growth, branching = mutant.growth, mutant.branching
    if side == 0:
        return _without_growth(branching, batch, delta, x)
    if branching == 0:
        y, first = _W, 1 - x
    else:
        y = mutant.lasting / (1 - _W**side)
        first = sympy.factor(1 - mutant.lasting / (1 - x)) ** side
    index = sympy.factor(side * delta / growth)
    terms = (p.weight * _euler(p.order, index, p.scale * first) for p in _poles(batch.subs(Y, y)))
    total = sympy.Add(*terms)
    return total if total.has(sympy.hyper) else _by_logarithms(total)


def _euler(order: int, index: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    """The integral over 0 < u < 1 of index u^(index - 1) (1 - z u)^-order, or of (z u)^-order."""
    z = sympy.factor(z)
    if order <= 0:
        return z**-order * index / (index - order)
    if z == 0 or not (index.is_Integer and index <= _MAX_ELEMENTARY):
        return sympy.hyper((order, index), (index + 1,), z) if z != 0 else sympy.S.One
    inverse = sympy.factor(1 / (1 - z))  # with v = 1 - z u, the integrand is a sum of powers

    def integral(k: int) -> sympy.Expr:
        return sympy.log(inverse) if k == 0 else (1 - inverse**-k) / k

    powers = range(int(index))
    terms = (sympy.binomial(index - 1, j) * (-1) ** j * integral(j + 1 - order) for j in powers)
    return index * sympy.Add(*terms) / z**index


def _by_logarithms(total: sympy.Expr) -> sympy.Expr:
    calls = list(sympy.ordered(total.atoms(sympy.log)))
    names = {call: sympy.Dummy() for call in calls}
    linear = total.xreplace(names)
    rest = sympy.factor(linear.subs(dict.fromkeys(names.values(), 0)))
    return rest + sympy.Add(*(sympy.factor(linear.diff(names[call])) * call for call in calls))


def _without_growth(
    branching: sympy.Expr, batch: sympy.Expr, delta: sympy.Expr, x: sympy.Expr
) -> sympy.Expr:
    """1/y is linear in the age, which gives exponential integrals."""
    if branching == 0:
        return batch.subs(Y, 1 - x)
    total = sympy.S.Zero
    for weight, scale, order in _poles(sympy.together(batch.subs(Y, 1 / (1 - _W)))):
        start = 1 - scale + scale / (1 - x)  # of 1 - scale w, for w = 1 - 1/y
        z = sympy.factor(delta * start / (scale * branching))
        total += weight * start**-order * z * sympy.exp(z) * sympy.expint(order, z)
    return total


def fractional_moment(mutant: Strain, batch: sympy.Expr, index: sympy.Expr) -> sympy.Expr:
    """The mean of V^index over Gamma(1 + index), where a clone grows as V exp(growth a).

    The transform of V is that of a mixture of gamma laws, one for each partial fraction.
    """
    lasting = mutant.lasting
    return sympy.Add(
        *(
            weight
            * sympy.expand_func(sympy.binomial(order - 1 - index, order - 1))
            * sympy.factor(scale * lasting) ** -index
            for weight, scale, order in _poles(batch.subs(Y, lasting / (1 - _W)))
            if weight != 0
        )
    )
