"""A real term or integrand, made ready to be evaluated thousands of times at one point.

What does not hold the running variable is worked out once. Arithmetic on the rest goes straight to
mpmath's `libmp`, since the wrapping of its numbers takes several times as long as the work.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeAlias

import sympy
from mpmath.libmp import (
    ComplexResult,
    from_int,
    fzero,
    mpf_div,
    mpf_exp,
    mpf_ln2,
    mpf_log,
    mpf_mul,
    mpf_pow,
    mpf_pow_int,
    mpf_shift,
    mpf_sub,
    mpf_sum,
    to_int,
)

from derive.algebra.direct.functions import MpContext, Number

Raw: TypeAlias = tuple[int, int, int, int]  # the sign, mantissa, exponent and bits of a number
RawFunction = Callable[[Raw], Raw]
Values = Mapping[sympy.Symbol, Number]
General = Callable[[sympy.Basic], Callable[[Values], Number]]
Staged = Callable[[Values], RawFunction]  # for the precision that is then in force

_MOST_BITS = 200  # in the size of an exponent
_FAR_BITS = 20  # past which a power is not found by squaring


class Unusual(Exception):
    """A value is infinite or vast, and is left to the general evaluator."""


class NotReal(Unusual):
    """A value is complex, as the next is then likely to be."""


def raw(value: Number) -> Raw:
    parts: Raw | None = getattr(value, "_mpf_", None)
    if parts is None:
        raise NotReal
    if parts[2] and not parts[1]:
        raise Unusual
    return parts


def staged(node: sympy.Basic, x: sympy.Symbol, mp: MpContext, general: General) -> Staged:
    """For each point, `node` as a function of x. `general` compiles all that is not arithmetic."""
    if node == x:
        return lambda _: lambda u: u
    if not node.has(x):
        constant = general(node)
        return lambda point: _always(raw(constant(point)))
    is_reciprocal = node.is_Pow and node.base.func in (sympy.gamma, sympy.factorial)
    if node.func not in _RULES or is_reciprocal:
        whole = general(node)
        return lambda point: lambda u: raw(whole({**point, x: mp.make_mpf(u)}))
    if node.is_Pow and node.exp.is_Integer and int(node.exp).bit_length() < _MOST_BITS:
        base, n = staged(node.base, x, mp, general), int(node.exp)
        return lambda point: _whole_power(mp.prec, base(point), n)
    rule, parts = _RULES[node.func], [staged(part, x, mp, general) for part in node.args]
    if not node.is_Mul:
        return lambda point: rule(mp.prec, *[part(point) for part in parts])
    fixed = [part for part, factor in zip(parts, node.args, strict=True) if not factor.has(x)]
    moving = [part for part in parts if part not in fixed]

    def scaled(point: Values) -> RawFunction:
        factors = [part(point) for part in moving]
        if fixed:
            factors.append(_always(_product(mp.prec, *[part(point) for part in fixed])(fzero)))
        return _product(mp.prec, *factors)

    return scaled


def _always(value: Raw) -> RawFunction:
    return lambda _: value


def _sum(bits: int, *terms: RawFunction) -> RawFunction:
    def at(u: Raw) -> Raw:
        values = [term(u) for term in terms]
        total: Raw = mpf_sum(values, bits, "n")
        if total[1] and total[2] + total[3] < max([v[2] + v[3] for v in values if v[1]]) + 4 - bits:
            return fzero  # what rounding leaves of terms that cancel
        return total

    return at


def _product(bits: int, first: RawFunction, *others: RawFunction) -> RawFunction:
    if not others:
        return first
    rest = _product(bits, *others)
    return lambda u: mpf_mul(first(u), rest(u), bits, "n")


def _whole_power(bits: int, base: RawFunction, n: int) -> RawFunction:
    return lambda u: mpf_pow_int(base(u), n, bits, "n")


def _power(bits: int, base: RawFunction, exponent: RawFunction) -> RawFunction:
    def at(u: Raw) -> Raw:
        a, b = base(u), exponent(u)
        if not a[1] or b[2] + b[3] > _MOST_BITS:
            raise Unusual
        if b[2] + b[3] > _FAR_BITS and not a[0]:
            wider = bits + b[2] + b[3] + (abs(a[2]) + a[3]).bit_length() + 10
            return _exp(mpf_mul(b, _log(a, wider)), bits)
        try:
            return mpf_pow(a, b, bits, "n")
        except ComplexResult:
            raise NotReal from None

    return at


def _exponential(bits: int, exponent: RawFunction) -> RawFunction:
    def at(u: Raw) -> Raw:
        if (z := exponent(u))[2] + z[3] > 2 * _MOST_BITS:
            raise Unusual
        return _exp(z, bits)

    return at


def _exp(z: Raw, bits: int) -> Raw:
    """As 2^n exp(z - n log 2). mpmath would reach a large whole z by multiplying e with itself."""
    if (size := z[2] + z[3]) <= _FAR_BITS:
        return mpf_exp(z, bits, "n")
    log_2 = mpf_ln2(wider := bits + size + 10)
    n = to_int(mpf_div(z, log_2, size + 10))
    rest = mpf_sub(z, mpf_mul(from_int(n), log_2), wider)
    return mpf_shift(mpf_exp(rest, bits, "n"), int(n))


_log = lru_cache(maxsize=64)(mpf_log)
_RULES: dict[type, Callable[..., RawFunction]] = {
    sympy.Add: _sum,
    sympy.Mul: _product,
    sympy.Pow: _power,
    sympy.exp: _exponential,
}
