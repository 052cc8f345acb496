"""Values of SymPy expressions in ball arithmetic: each ball is certain to hold the true value.

The arithmetic is Arb's, in FLINT. A ball is infinite at a singularity, and wide across a cut; a
function that Arb lacks raises `NotEvaluable`.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add, lt, mul

import flint
import mpmath
import sympy
from flint import acb, arb
from mpmath.libmp import from_man_exp, round_nearest
from sympy import gamma

from derive.runtime.precision import working_precision

MAX_BITS = 20_000
HURRIED_PARAMETER = 300  # if sampled; a fixed parameter may be 100 times as large
MAX_SUM_TERMS = 5_000
MAX_COUNT = 10_000  # SymPy multiplies out a factorial or a power of any whole size

Point = Mapping[sympy.Symbol, sympy.Expr | acb]  # exact SymPy numbers, or balls


class NotEvaluable(Exception):
    """The expression holds something that cannot be evaluated. The message names it."""


GAMMA_QUOTIENTS: dict[type, Callable[..., sympy.Expr]] = {
    sympy.factorial: lambda n: gamma(n + 1),
    sympy.binomial: lambda n, k: gamma(n + 1) / (gamma(k + 1) * gamma(n - k + 1)),
    sympy.RisingFactorial: lambda x, k: gamma(x + k) / gamma(x),
    sympy.FallingFactorial: lambda x, k: gamma(x + 1) / gamma(x - k + 1),
    sympy.beta: lambda a, b: gamma(a) * gamma(b) / gamma(a + b),
}
SYNONYMS: dict[type, Callable[..., sympy.Expr]] = {
    sympy.acot: lambda z: sympy.atan(1 / z),
    sympy.asec: lambda z: sympy.acos(1 / z),
    sympy.acsc: lambda z: sympy.asin(1 / z),
    sympy.acoth: lambda z: sympy.atanh(1 / z),
    sympy.asech: lambda z: sympy.acosh(1 / z),
    sympy.acsch: lambda z: sympy.asinh(1 / z),
    sympy.hankel1: lambda nu, z: sympy.besselj(nu, z) + sympy.I * sympy.bessely(nu, z),
    sympy.hankel2: lambda nu, z: sympy.besselj(nu, z) - sympy.I * sympy.bessely(nu, z),
}
_SAME_NAME = (
    "exp log sin cos tan cot sec csc sinh cosh tanh coth sech csch "
    "asin acos atan asinh acosh atanh erf erfc erfi gamma"
)
# FLINT's methods take the argument first, and then the parameters.
_METHODS: dict[type, Callable[..., acb]] = {
    **{getattr(sympy, name): getattr(acb, name) for name in _SAME_NAME.split()},
    sympy.Abs: lambda z: acb(abs(z)),
    sympy.re: lambda z: acb(z.real),
    sympy.im: lambda z: acb(z.imag),
    sympy.sign: acb.sgn,
    sympy.conjugate: acb.conjugate,
    sympy.loggamma: acb.lgamma,
    sympy.sinc: acb.sinc,
    sympy.Ei: acb.ei,
    sympy.Si: acb.si,
    sympy.Ci: acb.ci,
    sympy.li: acb.li,
    sympy.airyai: acb.airy_ai,
    sympy.airybi: acb.airy_bi,
    sympy.airyaiprime: lambda z: z.airy_ai(derivative=1),
    sympy.airybiprime: lambda z: z.airy_bi(derivative=1),
    sympy.besseli: acb.bessel_i,
    sympy.besselk: acb.bessel_k,
    sympy.besselj: acb.bessel_j,
    sympy.bessely: acb.bessel_y,
    sympy.lowergamma: acb.gamma_lower,
    sympy.uppergamma: acb.gamma_upper,
    sympy.expint: acb.expint,
    sympy.polygamma: acb.polygamma,
    sympy.polylog: acb.polylog,
}
_PIECEWISE_ALGEBRAIC = (
    sympy.Piecewise,
    sympy.KroneckerDelta,
    sympy.Heaviside,
    sympy.Abs,
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
)
_CONSTANTS: dict[sympy.Expr, Callable[[], acb]] = {
    sympy.I: lambda: acb(0, 1),
    sympy.pi: acb.pi,
    sympy.E: lambda: acb(1).exp(),
    sympy.EulerGamma: lambda: acb(arb.const_euler()),
    **dict.fromkeys((sympy.oo, -sympy.oo, sympy.zoo, sympy.nan), lambda: acb("nan")),
}


def enclose(expr: sympy.Expr, point: Point | None = None, bits: int = 200) -> acb:
    """A `flint.acb` that holds the value. It is not finite at a singularity."""
    with working_precision(bits):
        return BallEvaluator(point or {})(expr)


def approximate(
    expr: sympy.Expr, point: Point | None = None, digits: int = 30
) -> mpmath.mpf | mpmath.mpc:
    """The value as an mpmath number, with `digits` right relative to its modulus.

    It is real if its imaginary part is below that accuracy.

    >>> mpmath.nstr(approximate(sympy.besselk(0, 2)), 20)
    '0.11389387274953343565'
    """
    wanted = int(3.33 * digits) + 8
    bits = wanted + 40
    while bits <= max(MAX_BITS, 4 * wanted):
        ball = enclose(expr, point, bits)
        if ball.is_finite() and ball.rel_accuracy_bits() >= wanted:
            real, imag = (
                from_man_exp(*map(int, part.mid().man_exp()), wanted, round_nearest)
                for part in (ball.real, ball.imag)
            )
            is_real = ball.imag.contains(0)
            return mpmath.mp.make_mpf(real) if is_real else mpmath.mp.make_mpc((real, imag))
        bits *= 3
    raise NotEvaluable(f"{digits} digits were not reached; the value may be zero or infinite")


def written_out(series: sympy.Sum | sympy.Product) -> sympy.Expr:
    """A finite sum or product term by term, or itself if its range is symbolic or too long."""
    *inner, (index, first, last) = series.limits
    if not (first.is_Integer and last.is_Integer and -1 <= last - first < MAX_SUM_TERMS):
        return series
    body = series.func(series.function, *inner) if inner else series.function
    terms = (body.subs(index, k) for k in range(first, last + 1))
    return (sympy.Add if isinstance(series, sympy.Sum) else sympy.Mul)(*terms)


def _counts(expr: sympy.Expr) -> set[sympy.Symbol]:
    """The symbols that may set a number of factors or of terms, once they have values."""
    calls = (f for f in expr.atoms(sympy.Function) if not isinstance(f, _PIECEWISE_ALGEBRAIC))
    exponents = (power.exp for power in expr.atoms(sympy.Pow))
    return sympy.Tuple(*calls, *exponents, *expr.atoms(sympy.Sum, sympy.Product)).free_symbols


class BallEvaluator:
    """Evaluates at one point, at FLINT's current precision, and each subexpression once.

    FLINT cannot be interrupted, and may take hours over huge parameters. If `hurried`, they give
    an infinite ball.
    """

    def __init__(self, point: Point, *, hurried: bool = False) -> None:
        self._hurried = hurried
        self._exact = {x: v for x, v in point.items() if isinstance(v, sympy.Basic)}
        self._values = {x: acb(v) for x, v in point.items() if x not in self._exact}
        whole = (x for x, v in self._exact.items() if hurried and x.is_integer and v.is_Integer)
        self._huge = {x for x in whole if abs(self._exact[x]) > MAX_COUNT}

    def __call__(self, expr: sympy.Expr) -> acb:
        if expr not in self._values:
            self._values[expr] = self._evaluate(expr)
        return self._values[expr]

    def _parameter(self, expr: sympy.Expr) -> acb:
        """Substitute before rounding, so that an integer is known to be one."""
        return self(expr if self._is_too_long(expr) else expr.xreplace(self._exact))

    def _is_too_long(self, expr: sympy.Expr) -> bool:
        return bool(self._huge) and not self._huge.isdisjoint(_counts(expr))

    def _argument(self, expr: sympy.Expr) -> acb:
        """A ball that straddles an axis may straddle a cut, so there the exact value is sought."""
        ball = self(expr)
        straddles = any(part.contains(0) and not part.is_zero() for part in (ball.real, ball.imag))
        is_exact = straddles and ball.is_finite() and expr.free_symbols <= self._exact.keys()
        if is_exact and expr.free_symbols and expr.is_rational_function():
            return self(sympy.expand_complex(expr.xreplace(self._exact)))
        return ball

    def _evaluate(self, expr: sympy.Expr) -> acb:
        if expr in self._exact:
            return self(self._exact[expr])
        if expr.is_Rational:
            return acb(flint.fmpq(expr.p, expr.q))
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(self, expr.args))
        if expr.is_Pow:
            return self._power(expr.base, expr.exp)
        if expr in _CONSTANTS:
            return _CONSTANTS[expr]()
        if self._hurried and self._is_slow(expr):
            return acb("nan")
        if method := _METHODS.get(expr.func):
            return method(self._argument(expr.args[-1]), *map(self._parameter, expr.args[:-1]))
        if isinstance(expr, sympy.hyper):
            return self._hypergeometric(expr)
        if expr.func in SYNONYMS:
            return self(SYNONYMS[expr.func](*expr.args))
        if isinstance(expr, sympy.LambertW) and len(expr.args) == 1:
            return self(expr.args[0]).lambertw()
        if isinstance(expr, sympy.zeta):
            return self(expr.args[0]).zeta(*map(self, expr.args[1:]))
        if self._is_too_long(expr):
            return self._without_multiplying_out(expr)
        if not expr.is_Atom and (fixed := expr.subs(self._exact)) != expr:
            return self(fixed)
        if expr.func in GAMMA_QUOTIENTS:
            return self(GAMMA_QUOTIENTS[expr.func](*expr.args))
        if isinstance(expr, sympy.Sum | sympy.Product) and (terms := written_out(expr)) != expr:
            return self(terms)
        raise NotEvaluable(f"derive cannot evaluate {expr if expr.is_Atom else expr.func.__name__}")

    def _without_multiplying_out(self, expr: sympy.Expr) -> acb:
        if expr.func not in GAMMA_QUOTIENTS:
            return acb("nan")
        balls = {sympy.Dummy(): self(argument) for argument in expr.args}
        return BallEvaluator(balls)(GAMMA_QUOTIENTS[expr.func](*balls))

    def _is_slow(self, expr: sympy.Expr) -> bool:
        if isinstance(expr, sympy.hyper):
            parameters = [*expr.ap, *expr.bq]
        elif expr.func in _METHODS and len(expr.args) > 1:
            parameters = list(expr.args[:-1])
        else:
            return False
        z = abs(self(expr.args[-1]))
        extreme = not (z.is_zero() or abs(z.log()) < 10 * HURRIED_PARAMETER)
        limits = (HURRIED_PARAMETER * (1 if p.free_symbols else 100) for p in parameters)
        return extreme or not all(map(lt, (abs(self(p)) for p in parameters), limits))

    def _power(self, base: sympy.Expr, exponent: sympy.Expr) -> acb:
        if exponent.is_Integer:
            return self(base) ** int(exponent)
        z, power = self._argument(base), self._parameter(exponent)
        return z if z.is_zero() and power.real > 0 else z**power

    def _hypergeometric(self, call: sympy.hyper) -> acb:
        z = self._argument(call.argument)
        upper, lower = ([p.xreplace(self._exact) for p in part] for part in (call.ap, call.bq))
        ends = any(a.is_Integer and a <= 0 for a in upper)
        if z.is_zero():
            return acb(1)
        if (len(upper), len(lower)) == (2, 0) and not ends:
            (a, b), x = upper, -1 / z
            return x ** self(a) * x.hypgeom_u(self(a), self(sympy.expand(1 + a - b)))
        if (len(upper), len(lower)) == (2, 1) and not ends:
            (a, b), (c,) = upper, lower
            gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
            whole = {name: bool(sympy.expand(gap).is_Integer) for name, gap in gaps.items()}
            return z.hypgeom_2f1(self(a), self(b), self(c), **whole)
        return z.hypgeom([self(a) for a in upper], [self(c) for c in lower])
