"""SymPy's functions in mpmath. Each takes the context, and then the values of its arguments."""

import operator
from collections.abc import Callable
from typing import TypeAlias

import mpmath
import sympy

from derive.algebra.direct.failures import NoValue

MpContext: TypeAlias = mpmath.MPContext
Number: TypeAlias = mpmath.mpf | mpmath.mpc  # or those of another context

_LARGEST_EXPONENT = 10**130  # past this, even the exponent of a power is too long to write down
_LARGEST_ORDER = 5000  # of a special function; mpmath may take hours beyond


def _named(name: str, **options: int) -> Callable[..., Number]:
    def call(mp: MpContext, *values: Number) -> Number:
        if any(abs(order) > _LARGEST_ORDER for order in values[:-1]):
            raise NoValue(f"a parameter of {name} is too large")
        if name != "log" and abs(values[-1]) > _LARGEST_EXPONENT:
            raise NoValue(f"the argument of {name} is too large")
        return getattr(mp, name)(*(without_noise(mp, v) for v in values), **options)

    return call


def without_noise(mp: MpContext, z: Number) -> Number:
    """A part that is mere rounding error must not choose the side of a branch cut."""
    if not isinstance(z, mp.mpc):
        return z
    noise = 64 * mp.eps * abs(z)
    return z.real if abs(z.imag) <= noise else mp.mpc(0, z.imag) if abs(z.real) <= noise else z


def _add(mp: MpContext, *terms: Number) -> Number:
    """What rounding leaves of terms that cancel is 0, so that nothing is divided by it."""
    total = mp.fsum(terms)
    is_noise = mp.isfinite(total) and mp.mag(total) < max(map(mp.mag, terms)) + 4 - mp.prec
    return mp.zero if is_noise else total


def _exp(mp: MpContext, z: Number) -> Number:
    if mp.re(z) < -_LARGEST_EXPONENT:
        return mp.zero
    if abs(z) > _LARGEST_EXPONENT:
        raise NoValue("an exponent is too large")
    return mp.exp(z)


def _power(mp: MpContext, base: Number, exponent: Number) -> Number:
    if abs(exponent) > 2**200 and base:
        return _exp(mp, exponent * mp.log(base))
    if not base and mp.re(exponent) > 0:
        return mp.zero
    return mp.power(without_noise(mp, base), exponent)


def _binomial(mp: MpContext, n: Number, k: Number) -> Number:
    return mp.zero if mp.isint(k) and k < 0 else mp.binomial(n, k)


def _hyper(mp: MpContext, upper: tuple[Number], lower: tuple[Number], z: Number) -> Number:
    if any(abs(a) > _LARGEST_ORDER for a in (*upper, *lower)):
        raise NoValue("a parameter of a hypergeometric function is too large")
    return mp.hyper(upper, lower, without_noise(mp, z))


def _polygamma(mp: MpContext, order: Number, z: Number) -> Number:
    if not mp.isint(order) or order < 0:
        raise NoValue("polygamma needs a whole order")
    return mp.psi(int(order), z)


def _harmonic(mp: MpContext, n: Number, order: Number = 1) -> Number:
    return mp.harmonic(n) if order == 1 else mp.zeta(order) - mp.zeta(order, n + 1)


def _whole(rounding: str) -> Callable[..., Number]:
    # 3 * (1/3) must not fall short of 1
    nearest, rounded = _named("nint"), _named(rounding)
    return lambda mp, x: rounded(mp, n if mp.almosteq(x, n := nearest(mp, x)) else x)


def _compared(test: Callable[[Number, Number], bool]) -> Callable[..., bool]:
    return lambda mp, a, b: test(0, 0) if mp.almosteq(a, b, 64 * mp.eps, 0) else test(a, b)


_ELEMENTARY = (
    "log sin cos tan cot sec csc sinh cosh tanh coth sech csch sinc sign re im arg "
    "asin acos atan acot asec acsc asinh acosh atanh acoth asech acsch "
    "erf erfc erfi gamma loggamma factorial"
)
_SPECIAL = (
    "besseli besselj besselk bessely hankel1 hankel2 airyai airybi expint polylog zeta li "
    "legendre hermite gegenbauer jacobi fresnels fresnelc digamma"
)

# These are quick and accurate at any argument, however large.
QUICK: dict[type, Callable[..., Number]] = {
    **{getattr(sympy, name): _named(name) for name in _ELEMENTARY.split()},
    sympy.Add: _add,
    sympy.Mul: lambda mp, *factors: mp.fprod(factors),
    sympy.Pow: _power,
    sympy.exp: _exp,
    sympy.Abs: lambda mp, z: abs(z),
    sympy.conjugate: lambda mp, z: mp.conj(z),
    sympy.atan2: lambda mp, y, x: mp.atan2(y, x),
    sympy.floor: _whole("floor"),
    sympy.ceiling: _whole("ceil"),
    sympy.Max: lambda mp, *values: max(values),
    sympy.Min: lambda mp, *values: min(values),
    sympy.KroneckerDelta: lambda mp, i, j: mp.mpf(i == j),
    sympy.Heaviside: lambda mp, x, middle: mp.mpf(x > 0) if x else middle,
    sympy.binomial: _binomial,
    sympy.beta: lambda mp, a, b=None: mp.beta(a, a if b is None else b),
    sympy.RisingFactorial: lambda mp, x, k: mp.rf(x, k),
    sympy.FallingFactorial: lambda mp, x, k: mp.ff(x, k),
    sympy.factorial2: lambda mp, n: mp.fac2(n),
    sympy.catalan: lambda mp, n: mp.binomial(2 * n, n) / (n + 1),
    sympy.harmonic: _harmonic,
}
IN_MPMATH: dict[type, Callable[..., Number]] = {
    **QUICK,
    **{getattr(sympy, name): _named(name) for name in _SPECIAL.split()},
    **{getattr(sympy, name): _named(name.lower()) for name in ("Ei", "Si", "Ci", "Shi", "Chi")},
    sympy.LambertW: lambda mp, z, branch=0: mp.lambertw(z, int(branch)),
    sympy.airyaiprime: _named("airyai", derivative=1),
    sympy.airybiprime: _named("airybi", derivative=1),
    sympy.chebyshevt: _named("chebyt"),
    sympy.chebyshevu: _named("chebyu"),
    sympy.laguerre: lambda mp, n, z: _named("laguerre")(mp, n, 0, z),
    sympy.assoc_laguerre: _named("laguerre"),
    sympy.lowergamma: lambda mp, a, z: _named("gammainc")(mp, a, 0, z),
    sympy.uppergamma: _named("gammainc"),
    sympy.polygamma: _polygamma,
    sympy.hyper: _hyper,
    sympy.Tuple: lambda mp, *values: values,
    sympy.Eq: _compared(operator.eq),
    sympy.Ne: _compared(operator.ne),
    sympy.Lt: _compared(operator.lt),
    sympy.Le: _compared(operator.le),
    sympy.Gt: _compared(operator.gt),
    sympy.Ge: _compared(operator.ge),
    sympy.And: lambda mp, *tests: all(tests),
    sympy.Or: lambda mp, *tests: any(tests),
    sympy.Not: lambda mp, test: not test,
}
MP_CONSTANTS: dict[sympy.Basic, Callable[[MpContext], Number]] = {
    sympy.I: lambda mp: mp.j,
    sympy.pi: lambda mp: +mp.pi,
    sympy.E: lambda mp: +mp.e,
    sympy.EulerGamma: lambda mp: +mp.euler,
    sympy.Catalan: lambda mp: +mp.catalan,
    sympy.GoldenRatio: lambda mp: +mp.phi,
    sympy.oo: lambda mp: mp.inf,
    -sympy.oo: lambda mp: -mp.inf,
    sympy.true: lambda mp: True,
    sympy.false: lambda mp: False,
}
