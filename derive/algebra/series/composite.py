"""Whole expressions at 0 or at infinity, by the arithmetic of transseries, from the leaves up.

A power, a logarithm or an exponential takes out the leading term, and applies the binomial, the
Mercator or the exponential series to the rest. Special functions come from `local` and `rewriting`.

>>> z = sympy.Symbol("z", positive=True)
>>> expand_at(sympy.besseli(0, z) ** 2 / sympy.besseli(1, z) ** 2, z, sympy.oo, 3)
Block(exponent=0, series=1 + u^(-1) + u^(-2) + O(u^(-3)))

It fails with `NoResult` where no one scale dominates a sum, where a sign is needed and not known,
where an argument may come from across a cut, and on an exponential inside another function.
"""

from fractions import Fraction
from functools import reduce
from operator import mul

import sympy
from sympy import S, exp
from sympy.functions.special.bessel import AiryBase

from derive.algebra.prover.ball_values import NotEvaluable, enclose
from derive.algebra.prover.ranges import sample_points
from derive.algebra.prover.reduction import is_zero, normal_form
from derive.algebra.series import local, rewriting
from derive.algebra.series.powers import Series, coefficient_of
from derive.algebra.series.transseries import LOGARITHM, Block, Transseries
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


class Cancellation(NoResult):
    """A term is needed that cancellation has left unknown. More terms may give it."""


def expand_at(expr: sympy.Expr, z: sympy.Symbol, point: sympy.Expr, terms: int) -> Block:
    """The leading block as z grows to `point` = oo, or falls to a finite `point`.

    Its variable is z at infinity, and 1/(z - point) otherwise. Each function contributes `terms`
    terms, so cancellation may leave fewer.
    """
    there = _u if point == sympy.oo else point + 1 / _u
    exponent, series = _AtInfinity(terms, _u, Series({1: 1}))(expr.xreplace({z: there})).leading
    return Block(exponent, series.map(normal_form))


def _scaled(exponent: Series, series: Series) -> Transseries:
    """exp(exponent) times the series, which takes the rational part of any power of u."""
    power, _ = S(coefficient_of(exponent, *LOGARITHM)).as_coeff_Add()
    return Transseries([Block(exponent - Series({LOGARITHM: power}), series * Series({power: 1}))])


def _seems_zero(coefficient: sympy.Expr) -> bool:
    """As sinh(i pi n) does for a whole n. It must not be divided by."""
    if coefficient.is_Atom:
        return False
    try:
        values = (enclose(coefficient, p) for p in sample_points(coefficient.free_symbols, 4))
        return all(value.is_finite() and value.contains(0) for value in values)
    except NotEvaluable:
        return False


def _is_hyper(node: sympy.Basic) -> bool:
    return isinstance(node, sympy.hyper)


def _has_a_cut(call: sympy.Function) -> bool:
    if isinstance(call, sympy.hyper):
        return len(call.ap) > len(call.bq)
    return not isinstance(call, _MEROMORPHIC)


def _is_real(series: Series) -> bool:
    return all(term.coefficient.is_real for term in series.terms)


def _split(series: Series) -> tuple[sympy.Expr, Fraction, Series]:
    """(c, e, small) such that the series is c u^e (1 + small)."""
    if series.leading and _seems_zero(series.leading.coefficient):
        series = series.map(lambda c: S.Zero if is_zero(c) else c)
    if (lead := series.leading) is None and series.order is not None:
        raise Cancellation("a leading term is needed; ask for more terms")
    if lead is None or lead.log or _seems_zero(lead.coefficient):
        raise NoResult("a leading term is needed, and one without a logarithm")
    ratio = series * Series({-lead.exponent: 1 / lead.coefficient})
    return lead.coefficient, lead.exponent, ratio.map(normal_form) - 1


def _taylor(coefficients: list[sympy.Expr], small: Series) -> Series:
    total = Series({}, 0)
    for coefficient in reversed(coefficients):
        total = total * small + coefficient
    return total


class _AtInfinity:
    """Call it on an expression in `variable`, which stands for the series `value`."""

    def __init__(self, terms: int, variable: sympy.Symbol, value: Series) -> None:
        self.terms, self.variable = terms, variable
        self.known = {variable: Transseries.of(value)}

    def __call__(self, expr: sympy.Expr) -> Transseries:
        if expr not in self.known:
            self.known[expr] = self._expand(expr)
        return self.known[expr]

    def _varies(self, *parts: sympy.Basic) -> bool:
        return any(self.variable in part.free_symbols for part in parts)

    def _expand(self, expr: sympy.Expr) -> Transseries:
        if not self._varies(expr):  # a pFq that is elementary must cancel against its exponential
            return Transseries.of(Series({0: expr.replace(_is_hyper, rewriting.anywhere)}))
        if expr.is_Add or expr.is_Mul:
            return reduce(self._sum if expr.is_Add else mul, map(self, expr.args))
        if expr.func == exp:
            return self._exponential(self._series(expr.exp))
        if expr.is_Pow and self._varies(expr.exp):
            return self._exponential(self._series(expr.exp) * self._series(sympy.log(expr.base)))
        if expr.is_Pow:
            return self._power(self(expr.base), expr.exp)
        if expr.func == sympy.log:
            return self._logarithm(self(expr.args[0]))
        if expr.func == rewriting.Remainder:
            return self(expr.args[0]) * Series({}, 0)
        if expr.is_Function and (restated := self._restated(expr)) != expr:
            return self(restated)
        if expr.is_Function and not self._varies(*expr.args[:-1]):
            return self._special(expr)
        raise NoResult(f"derive cannot expand {expr.func.__name__}")

    def _series(self, expr: sympy.Expr) -> Series:
        exponent, series = self(expr).leading
        if len(exponent):
            raise NoResult(f"{expr} is not a series in powers of the variable")
        return series

    def _sum(self, left: Transseries, right: Transseries) -> Transseries:
        """In one block: what is exponentially smaller goes into a remainder."""
        total = left + right
        exponent, series = total.leading
        if len(total.blocks) < 2:
            return total
        remainder = Series({}, series.terms[-1].exponent - self.terms)
        return total + Transseries([Block(exponent, remainder)])

    def _power(self, base: Transseries, power: sympy.Expr) -> Transseries:
        if power.is_Integer and power > 0:
            return base ** int(power)
        exponent, series = base.leading
        lead, size, small = _split(series)
        if not (power.is_Integer or (lead.is_positive and _is_real(exponent))):
            raise NoResult(f"a power of {lead} is needed, whose sign is not known to be positive")
        binomials = [sympy.ff(power, k) / sympy.factorial(k) for k in range(self.terms)]
        exponent = (exponent + Series({LOGARITHM: size})) * power
        return _scaled(exponent, _taylor(binomials, small) * lead**power)

    def _exponential(self, series: Series) -> Transseries:
        if series.order is not None and series.order >= 0:
            raise Cancellation("an exponent is not known well enough; ask for more terms")
        large = Series({(e, k): c for e, k, c in series.terms if (e, k) > (0, 0)})
        constant = coefficient_of(series, 0)
        factorials = [1 / sympy.factorial(k) for k in range(self.terms)]
        return _scaled(large, _taylor(factorials, series - large - constant) * exp(constant))

    def _logarithm(self, value: Transseries) -> Transseries:
        exponent, series = value.leading
        lead, size, small = _split(series)
        if not (lead.is_positive and _is_real(exponent)):
            raise NoResult(f"the logarithm of {lead} is needed, which is not known to be positive")
        mercator = [S.Zero, *(-sympy.Rational((-1) ** k, k) for k in range(1, self.terms + 1))]
        scale = exponent + Series({LOGARITHM: size, 0: sympy.log(lead)})
        return Transseries.of(scale + _taylor(mercator, small))

    def _restated(self, call: sympy.Function) -> sympy.Expr:
        if (restated := rewriting.anywhere(call)) != call or self._varies(*call.args[:-1]):
            return restated
        argument = self(call.args[-1])
        growth = normal_form(argument.leading.growth) if argument.blocks else -S.One
        if growth.is_negative:
            return rewriting.near_zero(call, self.terms)
        lead = argument.leading.series.leading
        if growth.is_positive and lead and normal_form(lead.coefficient).is_positive:
            return rewriting.near_infinity(call, self.terms)
        return call

    def _special(self, call: sympy.Function) -> Transseries:
        *parameters, argument = call.args
        series = self._series(argument)
        lead, size, _ = _split(series)
        if size == 0:
            if _has_a_cut(call) and not _is_real(series):
                raise NoResult(f"the argument of {call.func.__name__} may come from across a cut")
            x = sympy.Dummy()
            slopes = [call.func(*parameters, x)]
            while len(slopes) < self.terms:
                slopes.append(sympy.expand_mul(slopes[-1].diff(x) / len(slopes)))
            values = [slope.subs(x, lead) for slope in slopes]
            if sympy.Tuple(*values).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.Subs):
                raise NoResult(f"derive cannot expand {call.func.__name__} at {lead}")
            return Transseries.of(_taylor(values, series - lead))
        if not (lead.is_positive or lead.is_negative):
            raise NoResult(f"the sign of {lead} is needed to expand {call.func.__name__}")
        sign = 1 if lead.is_positive else -1
        inner = _AtInfinity(self.terms, local.x, series * sign)
        parts = []
        for branch in local.branches(call.func(*parameters, sign * local.x), size > 0, self.terms):
            small = inner._series(local.x**branch.step)
            total = Series({}, 0, int(sympy.Tuple(*branch.coefficients).has(sympy.log(local.x))))
            for coefficient in reversed(branch.coefficients):
                total = total * small + inner._series(coefficient)
            parts.append(inner(branch.prefactor) * total)
        return reduce(self._sum, parts)
