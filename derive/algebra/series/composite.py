"""Whole expressions at 0 or at infinity, as a prefactor times a series that knows its remainder.

>>> z = sympy.Symbol("z", positive=True)
>>> expand_at(sympy.besseli(0, z) / sympy.besseli(1, z), z, sympy.oo, 3)
(1, 1 + 1/2*u^(-1) + 3/8*u^(-2) + O(u^(-3)))
"""

from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import S, exp
from sympy.functions.special.bessel import AiryBase

from derive.algebra.prover.ball_values import NotEvaluable, enclose
from derive.algebra.prover.ranges import sample_points
from derive.algebra.prover.reduction import CIRCULAR, is_zero, normal_form
from derive.algebra.series import local
from derive.algebra.series.powers import Series
from derive.errors import NoResult

_u = sympy.Dummy("u", positive=True)
_MEROMORPHIC = (
    sympy.gamma,
    sympy.polygamma,
    sympy.zeta,
    sympy.erf,
    sympy.erfc,
    sympy.erfi,
    AiryBase,
)


class _Scaled(NamedTuple):
    """exp(growth) u^power times a series in the large variable u."""

    growth: sympy.Expr
    power: sympy.Expr
    series: Series

    @property
    def has_real_scale(self) -> bool:
        return bool(self.growth.is_real and self.power.is_real)


def expand_at(
    expr: sympy.Expr, z: sympy.Symbol, point: sympy.Expr, terms: int
) -> tuple[sympy.Expr, Series]:
    """(prefactor, series) as z grows to `point` = oo, or falls to a finite `point`.

    The series is in z at infinity, and in 1/(z - point) otherwise. Each function contributes
    `terms` terms, so cancellation may leave fewer. Raises `NoResult` where no one scale dominates.
    """
    there, back = (_u, z) if point == sympy.oo else (point + 1 / _u, 1 / (z - point))
    growth, power, series = _Expander(terms, {})(expr.xreplace({z: there}))
    return (exp(growth) * _u**power).xreplace({_u: back}), series.map(_tidy)


def _tidy(coefficient: sympy.Expr) -> sympy.Expr:
    return coefficient if coefficient.is_Rational else normal_form(coefficient)


def _plain(value: sympy.Expr) -> _Scaled:
    return _Scaled(S.Zero, S.Zero, Series({1: 1} if value == _u else {0: value}))


def _product(left: _Scaled, right: _Scaled) -> _Scaled:
    growth, power = sympy.expand(left.growth + right.growth), left.power + right.power
    whole, rest = sympy.expand(power).as_coeff_Add()
    return _Scaled(growth, rest, left.series * right.series * Series({whole: 1}))


def _seems_zero(coefficient: sympy.Expr) -> bool:
    """As sinh(i pi n) does for a whole n. It must not be divided by."""
    if coefficient.is_Atom:
        return False
    try:
        values = (enclose(coefficient, p) for p in sample_points(coefficient.free_symbols, 4))
        return all(value.is_finite() and value.contains(0) for value in values)
    except NotEvaluable:
        return False


def _has_a_cut(call: sympy.Function) -> bool:
    if isinstance(call, sympy.hyper):
        return len(call.ap) > len(call.bq)
    return not isinstance(call, _MEROMORPHIC)


class _Expander:
    def __init__(self, terms: int, known: dict[sympy.Expr, _Scaled]) -> None:
        self.terms = terms
        self.known = {_u: _plain(_u), **known}
        self.variables = set(self.known)

    def __call__(self, expr: sympy.Expr) -> _Scaled:
        if expr not in self.known:
            self.known[expr] = self._expand(expr)
        return self.known[expr]

    def _expand(self, expr: sympy.Expr) -> _Scaled:
        if not expr.free_symbols & self.variables:
            return _plain(expr)
        if expr.is_Add or expr.is_Mul:
            return reduce(self._sum if expr.is_Add else _product, map(self, expr.args))
        if expr.func == exp:
            return self._exponential(self._series(expr.exp))
        if expr.is_Pow and expr.exp.free_symbols & self.variables:
            return self._exponential(self._series(expr.exp) * self._series(sympy.log(expr.base)))
        if expr.is_Pow:
            return self._power(self(expr.base), expr.exp)
        if expr.func == sympy.log:
            return self._logarithm(self(expr.args[0]))
        if expr.func in CIRCULAR:
            return self(CIRCULAR[expr.func](*expr.args))
        if expr.is_Function and not sympy.Tuple(*expr.args[:-1]).free_symbols & self.variables:
            return self._special(expr)
        raise NoResult(f"derive cannot expand {expr.func.__name__}")

    def _series(self, expr: sympy.Expr) -> Series:
        growth, power, series = self(expr)
        if growth != 0 or power != 0:
            raise NoResult(f"{expr} is not a series in powers of the variable")
        return series

    def _sum(self, left: _Scaled, right: _Scaled) -> _Scaled:
        if Series({}) in (left.series, right.series):
            return left if right.series == Series({}) else right
        gap = sympy.expand(left.growth - right.growth)
        if gap == 0 and left.power == right.power:
            return left._replace(series=left.series + right.series)
        rate = self._series(gap).leading
        if rate is None or not rate.coefficient.is_nonzero or rate.coefficient.is_positive is None:
            raise NoResult("two terms have scales of which neither dominates")
        larger = left if rate.coefficient.is_positive else right
        return larger._replace(series=self._limited(larger.series))

    def _limited(self, series: Series) -> Series:
        """With a remainder, in which anything exponentially small can hide."""
        if series.order is not None:
            return series
        return series.truncated(series.terms[-1].exponent - self.terms)

    def _split(self, series: Series) -> tuple[sympy.Expr, Fraction, Series]:
        """(c, e, small) such that the series is c u^e (1 + small)."""
        if series.leading and _seems_zero(series.leading.coefficient):
            series = series.map(lambda c: S.Zero if is_zero(c) else c)
        if (lead := series.leading) is None or lead.log or _seems_zero(lead.coefficient):
            raise NoResult("a leading term is needed, and one without a logarithm")
        ratio = series * Series({-lead.exponent: 1 / lead.coefficient})
        return lead.coefficient, lead.exponent, ratio.map(_tidy) - 1

    def _taylor(self, coefficients: list[sympy.Expr], small: Series) -> Series:
        total = Series({}, 0)
        for coefficient in reversed(coefficients):
            total = total * small + coefficient
        return total

    def _power(self, base: _Scaled, exponent: sympy.Expr) -> _Scaled:
        growth, power = base.growth * exponent, base.power * exponent
        if exponent.is_Integer and exponent > 0:
            return _product(_Scaled(growth, power, base.series**exponent), _plain(S.One))
        lead, size, small = self._split(base.series)
        if not (exponent.is_Integer or (lead.is_positive and base.has_real_scale)):
            raise NoResult(f"a power of {lead} is needed, whose sign is not known to be positive")
        binomials = [sympy.ff(exponent, k) / sympy.factorial(k) for k in range(self.terms)]
        scale = _Scaled(growth, power + sympy.Rational(size) * exponent, Series({0: 1}))
        return _product(
            scale, _Scaled(S.Zero, S.Zero, self._taylor(binomials, small) * lead**exponent)
        )

    def _exponential(self, series: Series) -> _Scaled:
        if series.order is not None and series.order >= 0:
            raise NoResult("an exponent is not known well enough; ask for more terms")
        large = Series({(e, k): c for e, k, c in series.terms if e >= 0})
        growth, power, constant = S.Zero, S.Zero, S.One
        for e, k, c in large.terms:
            if (e, k) == (0, 0):
                constant = exp(c)
            elif (e, k) == (0, 1):
                power = c
            else:
                growth += c * _u ** sympy.Rational(e) * sympy.log(_u) ** k
        rest = self._taylor([1 / sympy.factorial(k) for k in range(self.terms)], series - large)
        return _product(_Scaled(growth, power, rest), _plain(constant))

    def _logarithm(self, value: _Scaled) -> _Scaled:
        lead, size, small = self._split(value.series)
        if not (lead.is_positive and value.has_real_scale):
            raise NoResult(f"the logarithm of {lead} is needed, which is not known to be positive")
        mercator = [S.Zero, *(-sympy.Rational((-1) ** k, k) for k in range(1, self.terms + 1))]
        scale = Series({(0, 1): value.power + sympy.Rational(size), 0: sympy.log(lead)})
        series = self._series(value.growth) + scale + self._taylor(mercator, small)
        return _Scaled(S.Zero, S.Zero, series)

    def _special(self, call: sympy.Function) -> _Scaled:
        *parameters, argument = call.args
        series = self._series(argument)
        lead, size, _ = self._split(series)
        if size == 0:
            if _has_a_cut(call) and not all(term.coefficient.is_real for term in series.terms):
                raise NoResult(f"the argument of {call.func.__name__} may come from across a cut")
            x = sympy.Dummy()
            slopes = [call.func(*parameters, x)]
            while len(slopes) < self.terms:
                slopes.append(sympy.expand_mul(slopes[-1].diff(x) / len(slopes)))
            values = [slope.subs(x, lead) for slope in slopes]
            if sympy.Tuple(*values).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.Subs):
                raise NoResult(f"derive cannot expand {call.func.__name__} at {lead}")
            return _Scaled(S.Zero, S.Zero, self._taylor(values, series - lead))
        if not (lead.is_positive or lead.is_negative):
            raise NoResult(f"the sign of {lead} is needed to expand {call.func.__name__}")
        sign = 1 if lead.is_positive else -1
        inner = _Expander(self.terms, {local.x: _Scaled(S.Zero, S.Zero, series * sign)})
        parts = []
        for branch in local.branches(call.func(*parameters, sign * local.x), size > 0, self.terms):
            small = inner._series(local.x**branch.step)
            total = Series({}, 0, int(sympy.Tuple(*branch.coefficients).has(sympy.log(local.x))))
            for coefficient in reversed(branch.coefficients):
                total = total * small + inner._series(coefficient)
            parts.append(_product(inner(branch.prefactor), _Scaled(S.Zero, S.Zero, total)))
        return reduce(self._sum, parts)
