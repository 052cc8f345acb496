"""Special functions at 0 and at infinity, from their differential equations.

Each function obeys (A D^2 + B D + C) f = 0, with D = x d/dx and polynomials A, B, C. Near either
end it is a sum of branches exp(rate x) x^power (1 + ...). Only the first term of a branch is taken
as known: the equation gives the rest, one coefficient at a time.

>>> z = sympy.Symbol("z", positive=True)
>>> at_infinity(besseli(0, z), z, 3)[0].coefficients
(1, 1/8, 9/128)

This is Frobenius's method at a regular singular point, and Thome's at an irregular one. At
infinity, a branch that is exponentially smaller than another is left out. It fails for an equation
of order above two, for 2F1 towards +oo, and for an argument of unknown sign.
"""

from dataclasses import dataclass

import sympy
from sympy import I, Rational, S, besseli, besselj, besselk, bessely, exp, gamma, hyper, pi, sqrt

from derive.algebra.prover.hypergeometric import kummer_u
from derive.algebra.prover.reduction import normal_form
from derive.errors import NoResult

x = sympy.Dummy("x", positive=True)
_NUDGE = sympy.Dummy("epsilon", positive=True)
_Operator = tuple[sympy.Expr, ...]  # A, B and C


@dataclass(frozen=True)
class LocalSeries:
    """prefactor * (c_0 + c_1 variable^step + c_2 variable^(2 step) + ...).

    c_0 is 1, unless the coefficients hold the logarithm of the variable.
    """

    prefactor: sympy.Expr
    variable: sympy.Symbol
    step: sympy.Expr
    coefficients: tuple[sympy.Expr, ...]

    @property
    def expr(self) -> sympy.Expr:
        terms = (c * self.variable ** (k * self.step) for k, c in enumerate(self.coefficients))
        return self.prefactor * sympy.Add(*terms)


def at_infinity(call: sympy.Expr, z: sympy.Symbol, terms: int) -> list[LocalSeries]:
    """The branches of a function of k z^m as z grows."""
    return at_end(call, z, terms, 1)


def at_end(call: sympy.Expr, z: sympy.Symbol, terms: int, end: int) -> list[LocalSeries]:
    """The same as z^end grows, for an `end` of 1 or -1."""
    positive = sympy.Dummy(positive=True)
    factor, power = call.args[-1].xreplace({z: positive}).as_coeff_exponent(positive)
    if factor.has(positive) or not (factor * power).is_nonzero or power.is_positive is None:
        raise NoResult(f"the argument of {call} is not a power of {z} with a known sign")
    sign, large = sympy.sign(factor), bool(power * end > 0)
    size = abs(factor) * positive**power
    return [
        LocalSeries(
            branch.prefactor.xreplace({x: size}).xreplace({positive: z}),
            z,
            branch.step * power,
            tuple(
                (c.xreplace({x: size}) * abs(factor) ** (k * branch.step)).xreplace({positive: z})
                for k, c in enumerate(branch.coefficients)
            ),
        )
        for branch in branches(call.func(*call.args[:-1], sign * x), large, terms)
    ]


def branches(expr: sympy.Expr, large: bool, terms: int) -> list[LocalSeries]:
    """For a function of x or of -x, or a sum of such functions times powers and exponentials."""
    found = []
    for term in sympy.Add.make_args(expr):
        calls = [f for f in sympy.Mul.make_args(term) if f.is_Function and f.func != exp]
        if not (calls := [call for call in calls if call.has(x)]):
            found.append(
                LocalSeries(term, x, S(-1 if large else 1), (S.One,) + (S.Zero,) * (terms - 1))
            )
            continue
        (call,) = calls
        if call.args[-1] not in (x, -x):
            inner = at_end(call, x, terms, 1 if large else -1)
        elif (other := _restated(call, large)) is not None:
            inner = branches(sympy.expand_mul(other), large, terms)
        else:
            inner = (_hypergeometric if call.func == hyper else _bessel)(call, large, terms)
        found += [LocalSeries(b.prefactor * term / call, x, b.step, b.coefficients) for b in inner]
    return [branch for branch in found if branch.prefactor != 0]


def _restated(call: sympy.Function, large: bool) -> sympy.Expr | None:
    """The function in terms of Bessel and hypergeometric functions, if it is neither."""
    kind, z, half = call.func, call.args[-1], S.Half
    if kind == hyper or (kind in (besseli, besselk, besselj, bessely) and z == x):
        return None
    if kind in (sympy.erf, sympy.erfc, sympy.erfi):
        if large and kind != sympy.erfi:
            rest = exp(-(x**2)) / (sqrt(pi) * x) * hyper([half, 1], [], -1 / x**2)
            return rest if kind == sympy.erfc else 1 - rest
        odd = 2 * x / sqrt(pi) * hyper([half], [3 * half], x**2 if kind == sympy.erfi else -(x**2))
        return 1 - odd if kind == sympy.erfc else odd
    if kind == sympy.uppergamma and z == x:
        return exp(-x) * kummer_u(1 - call.args[0], 1 - call.args[0], x)
    if kind in (sympy.airyai, sympy.airybi, sympy.airyaiprime, sympy.airybiprime):
        prime, first = "prime" in kind.__name__, kind in (sympy.airyai, sympy.airyaiprime)
        order, zeta = Rational(1 + prime, 3), 2 * x ** (3 * half) / 3
        size = (x if prime else sqrt(x)) / (3 if first else sqrt(3))
        if first and z == x:
            return (-1) ** prime * sqrt(3) / pi * size * besselk(order, zeta)
        if z == x:
            return size * (besseli(-order, zeta) + besseli(order, zeta))
        weights = (-1 if first and prime else 1), (1 if first or prime else -1)
        return size * (weights[0] * besselj(-order, zeta) + weights[1] * besselj(order, zeta))
    raise NoResult(f"derive cannot expand {kind.__name__} at this point")


def _bessel(call: sympy.Function, large: bool, terms: int) -> list[LocalSeries]:
    kind, nu = call.func, call.args[0]
    equation = (1, 0, (-(x**2) if kind in (besseli, besselk) else x**2) - nu**2)
    if large:
        phase = exp(-I * pi * (2 * nu + 1) / 4)
        starts = {
            besseli: [(1, 1)],
            besselk: [(pi, -1)],
            besselj: [(phase, I), (1 / phase, -I)],
            bessely: [(-I * phase, I), (I / phase, -I)],
        }[kind]
        return [_branch(equation, c / sqrt(2 * pi), -S.Half, -1, terms, r) for c, r in starts]
    if kind in (besseli, besselj):
        return [_branch(equation, 2**-nu / gamma(nu + 1), nu, 2, terms)]
    if nu.is_Integer:
        sign = -1 if kind == bessely and nu < 0 and nu % 2 else 1
        return _confluence(sign * kind(abs(nu) + _NUDGE, x), large, terms)
    weights = (S.Half, S.Half) if kind == besselk else (-1 / pi, -sympy.cos(pi * nu) / pi)
    return [
        _branch(equation, weight * gamma(-power) * 2**-power, power, 2, terms)
        for weight, power in zip(weights, (-nu, nu), strict=True)
    ]


def _hypergeometric(call: hyper, large: bool, terms: int) -> list[LocalSeries]:
    upper, lower, z = list(call.ap), list(call.bq), call.argument
    d, shape = sympy.Dummy(), (len(upper), len(lower))
    operator = d * sympy.prod(d + c - 1 for c in lower) - z * sympy.prod(d + a for a in upper)
    if len(coefficients := sympy.Poly(operator, d).all_coeffs()) > 3:
        raise NoResult(f"{shape[0]}F{shape[1]} is not of second order")
    equation = (0, *coefficients)[-3:]
    if not large:
        return [_branch(equation, 1, 0, 1, terms)]
    if degrees := [-a for a in upper if a.is_Integer and a <= 0]:
        n = min(degrees)
        top, bottom = (sympy.prod(sympy.rf(p, n) for p in part) for part in (upper, lower))
        return [_branch(equation, top / bottom / gamma(n + 1) * (z / x) ** n, n, -1, terms)]
    if shape == (0, 1):
        (c,), kind = lower, besseli if z == x else besselj
        return branches(gamma(c) * x ** ((1 - c) / 2) * kind(c - 1, 2 * sqrt(x)), large, terms)
    if shape == (1, 1):
        (a,), (c,) = upper, lower
        if z == x or 1 / gamma(c - a) == 0:
            size = gamma(c) / gamma(a) * (z / x) ** (a - c)
            return [_branch(equation, size, a - c, -1, terms, z / x)]
        return [_branch(equation, gamma(c) / gamma(c - a), -a, -1, terms)]
    if z == x or shape not in ((2, 1), (2, 0)):
        raise NoResult(f"derive cannot expand {shape[0]}F{shape[1]} at this point")
    a, b = upper
    if (a - b).is_Integer:
        return _confluence(hyper([a, b + _NUDGE], lower, z), large, terms)
    return [
        _branch(
            equation,
            gamma(q - p) / gamma(q) * sympy.prod(gamma(c) / gamma(c - p) for c in lower),
            -p,
            -1,
            terms,
        )
        for p, q in ((a, b), (b, a))
    ]


def _branch(
    equation: _Operator,
    constant: sympy.Expr,
    power: sympy.Expr,
    step: int,
    terms: int,
    rate: sympy.Expr = 0,
) -> LocalSeries:
    """The solution that starts as constant exp(rate x) x^power."""
    s, (a, b, c) = sympy.Dummy(), equation
    # The operator maps exp(rate x) x^s to itself times this polynomial.
    image = sympy.Poly(a * ((s + rate * x) ** 2 + rate * x) + b * (s + rate * x) + c, x)
    parts = {degree: part for (degree,), part in image.terms()}
    edge = min(parts) if step > 0 else max(parts)
    coefficients = [S.One]
    for n in range(1, terms):
        known = sum(
            coefficients[n - m] * parts[edge + step * m].xreplace({s: power + step * (n - m)})
            for m in range(1, n + 1)
            if edge + step * m in parts
        )
        value = -known / parts[edge].xreplace({s: power + step * n}) if known != 0 else S.Zero
        coefficients.append(value if value.is_Rational else normal_form(value))
    return LocalSeries(constant * exp(rate * x) * x**power, x, S(step), tuple(coefficients))


def _confluence(nudged: sympy.Expr, large: bool, terms: int) -> list[LocalSeries]:
    """Where two powers differ by an integer, their poles in the nudge cancel and leave log x."""
    found = branches(nudged, large, terms)
    step = found[0].step
    powers = [normal_form(x * b.prefactor.diff(x) / b.prefactor).subs(_NUDGE, 0) for b in found]
    first = min(powers, key=lambda power: (power - powers[0]) * step)
    sums = [S.Zero] * terms
    for branch, power in zip(found, powers, strict=True):
        for place, c in zip(
            range((power - first) / step, terms), branch.coefficients, strict=False
        ):
            sums[place] += _finite_part(branch.prefactor * c / x**power)
    return [LocalSeries(x**first, x, step, tuple(map(sympy.expand, sums)))]


def _finite_part(term: sympy.Expr) -> sympy.Expr:
    def without_pole(z: sympy.Expr) -> sympy.Expr:
        n = z.subs(_NUDGE, 0)
        steps = 1 - n if n.is_Integer and n <= 0 else 0
        return gamma(z + steps) / sympy.rf(z, steps)

    regular = normal_form(_NUDGE * term.replace(gamma, without_pole))
    return regular.diff(_NUDGE).subs(_NUDGE, 0)
