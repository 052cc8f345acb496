"""The exact half of the prover: the rule for each function, and the test for zero.

Zero is decided in a ring of generators and known relations, so a yes is a proof. A no is none: by
Richardson's theorem no set of rules is complete, and a function with no rule is a free generator.
"""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TypeVar

import sympy
from sympy import I, Rational, S, exp, gamma, hyper, log, pi, sqrt

from derive.algebra.prover.ball_values import GAMMA_QUOTIENTS, SYNONYMS
from derive.algebra.prover.bessel import reduce_bessel
from derive.algebra.prover.elementary import FunctionField, Rule
from derive.algebra.prover.gamma import arguments_above, finest_first, may_be_a_pole, reduce_gamma
from derive.algebra.prover.hypergeometric import reduce_hyper
from derive.algebra.prover.ring import Element, RingFull, Stuck

RING_SIZES = (12, 40, 400)
MAX_FACTORIAL = 10**6  # SymPy multiplies out Gamma of a number
_T = TypeVar("_T")


def _airy(z: sympy.Expr, sign: int, derivative: bool) -> sympy.Expr:
    """Ai for the sign -1, and Bi/sqrt(3) for +1."""
    x, third = sympy.Dummy(), Rational(1, 3)
    even = hyper([], [2 * third], x**3 / 9) / (3 ** (2 * third) * gamma(2 * third))
    odd = x * hyper([], [4 * third], x**3 / 9) / (3**third * gamma(third))
    return (even + sign * odd).diff(x, int(derivative)).xreplace({x: z})


def _error_integral(z: sympy.Expr, sign: int) -> sympy.Expr:
    return 2 * z / sqrt(pi) * hyper([S.Half], [3 * S.Half], sign * z**2)


def _lower_gamma(a: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    return z**a / a * hyper([a], [a + 1], -z)


CIRCULAR: dict[type, Callable[..., sympy.Expr]] = {
    sympy.sin: lambda z: (exp(I * z) - exp(-I * z)) / (2 * I),
    sympy.cos: lambda z: (exp(I * z) + exp(-I * z)) / 2,
    sympy.tan: lambda z: sympy.sin(z) / sympy.cos(z),
    sympy.cot: lambda z: sympy.cos(z) / sympy.sin(z),
    sympy.sec: lambda z: 1 / sympy.cos(z),
    sympy.csc: lambda z: 1 / sympy.sin(z),
    sympy.sinh: lambda z: (exp(z) - exp(-z)) / 2,
    sympy.cosh: lambda z: (exp(z) + exp(-z)) / 2,
    sympy.tanh: lambda z: (exp(2 * z) - 1) / (exp(2 * z) + 1),
    sympy.coth: lambda z: (exp(2 * z) + 1) / (exp(2 * z) - 1),
    sympy.sech: lambda z: 1 / sympy.cosh(z),
    sympy.csch: lambda z: 1 / sympy.sinh(z),
}
_DEFINITIONS: dict[type, Callable[..., sympy.Expr]] = {
    sympy.asinh: lambda z: log(z + sqrt(z**2 + 1)),
    sympy.acosh: lambda z: log(z + sqrt(z + 1) * sqrt(z - 1)),
    sympy.atanh: lambda z: (log(1 + z) - log(1 - z)) / 2,
    sympy.asin: lambda z: -I * log(I * z + sqrt(1 - z**2)),
    sympy.acos: lambda z: pi / 2 - sympy.asin(z),
    sympy.atan: lambda z: I * (log(1 - I * z) - log(1 + I * z)) / 2,
    **SYNONYMS,
    sympy.erf: lambda z: _error_integral(z, -1),
    sympy.erfi: lambda z: _error_integral(z, 1),
    sympy.erfc: lambda z: 1 - sympy.erf(z),
    sympy.lowergamma: _lower_gamma,
    sympy.airyai: lambda z: _airy(z, -1, False),
    sympy.airyaiprime: lambda z: _airy(z, -1, True),
    sympy.airybi: lambda z: sqrt(3) * _airy(z, 1, False),
    sympy.airybiprime: lambda z: sqrt(3) * _airy(z, 1, True),
}


def _by_definition(field: FunctionField, call: sympy.Function) -> Element:
    return field((CIRCULAR.get(call.func) or _DEFINITIONS[call.func])(*call.args))


def _modulus(field: FunctionField, call: sympy.Abs) -> Element:
    (x,) = call.args
    return field(sympy.Pow(x**2, S.Half, evaluate=False)) if x.is_real else field.opaque(call)


def _upper_gamma(field: FunctionField, call: sympy.uppergamma) -> Element:
    a, z = call.args
    return field.opaque(call) if may_be_a_pole(a) else field(gamma(a) - _lower_gamma(a, z))


def _gamma_quotient(field: FunctionField, call: sympy.Function) -> Element:
    """Where a pole meets a pole, as in binomial(-3, 2), the quotient does not give the value."""
    quotient = GAMMA_QUOTIENTS[call.func](*call.args)
    is_safe = not any(map(may_be_a_pole, arguments_above(call)))
    return field(quotient) if is_safe or call.func == sympy.factorial else field.opaque(call)


CIRCULAR_RULES: dict[type, Rule] = dict.fromkeys(CIRCULAR, _by_definition)
_ALL_RULES: dict[type, Rule] = {
    **CIRCULAR_RULES,
    **dict.fromkeys(_DEFINITIONS, _by_definition),
    **dict.fromkeys((sympy.besseli, sympy.besselk, sympy.besselj, sympy.bessely), reduce_bessel),
    **dict.fromkeys(GAMMA_QUOTIENTS, _gamma_quotient),
    sympy.Abs: _modulus,
    sympy.uppergamma: _upper_gamma,
    gamma: reduce_gamma,
    hyper: reduce_hyper,
}


def _in_a_field(
    rules: Mapping[type, Rule], work: Callable[[FunctionField], _T], thorough: bool = False
) -> _T:
    for size in RING_SIZES:
        try:
            return work(FunctionField(size, rules, thorough))
        except RingFull:
            continue
    raise Stuck(f"it needs more than {RING_SIZES[-1]} generators")


def reduces_to_zero(expr: sympy.Expr) -> bool:
    """Whether the rules turn it into the zero polynomial. Raises `Stuck`."""
    calls = expr.atoms(*GAMMA_QUOTIENTS)
    if any(z.is_Rational and abs(z) > MAX_FACTORIAL for call in calls for z in call.args):
        raise Stuck("a factorial is too large")
    quotients = [GAMMA_QUOTIENTS[call.func](*call.args) for call in calls]
    gammas = finest_first(sympy.Tuple(expr, *quotients).atoms(gamma))

    def work(field: FunctionField) -> tuple[bool, bool]:
        for call in gammas:
            field(call)
        return field(expr).is_zero, bool(field.distant)

    # Wronskians and high roots swell the polynomials, and most identities do without them.
    zero, has_roots = _in_a_field(_ALL_RULES, work)
    if zero or not (has_roots or expr.has(hyper, sympy.uppergamma, sympy.lowergamma)):
        return zero
    return _in_a_field(_ALL_RULES, work, thorough=True)[0]


def is_zero(expr: sympy.Expr) -> bool:
    """Whether it reduces to zero exactly. False means only that this was not shown."""
    try:
        return reduces_to_zero(sympy.sympify(expr, strict=True))
    except Stuck:
        return False


@lru_cache(maxsize=2048)
def normal_form(expr: sympy.Expr, *, circular: bool = False) -> sympy.Expr:
    """Cancel and factor, knowing the laws of powers but leaving other functions as they are.

    With `circular`, trigonometric and hyperbolic functions become exponentials.

    >>> x = sympy.Symbol("x", positive=True)
    >>> normal_form((x - 1) / (sqrt(x) - 1))
    sqrt(x) + 1
    """

    if (expr := sympy.sympify(expr, strict=True)).is_Atom:
        return expr

    def work(field: FunctionField) -> sympy.Expr:
        element = field(expr)
        forms = (element.reduced(), element, element.rationalised())
        return min(forms, key=lambda e: len(e.num) + len(e.den)).expression()

    try:
        return _in_a_field(CIRCULAR_RULES if circular else {}, work)
    except Stuck:
        return expr


def fully_reduced(expr: sympy.Expr) -> sympy.Expr:
    """By the rules of all functions, so that special ones cancel if they can."""

    def work(field: FunctionField) -> sympy.Expr:
        return field(expr).reduced().expression()

    try:
        return _in_a_field(_ALL_RULES, work, thorough=True)
    except Stuck:
        return expr


@lru_cache(maxsize=512)
def coefficients(polynomial: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, ...]:
    """Those of 1, x, x^2, ..., in normal form. With parameters, `sympy.Poly` is far slower.

    >>> a, x = sympy.symbols("a x")
    >>> coefficients((x + 1) * (x - a) + 1, x)
    (1 - a, 1 - a, 1)
    """

    def work(field: FunctionField) -> tuple[sympy.Expr, ...]:
        (index,) = (k for k, degree in enumerate(field(x).num.degrees()) if degree)
        element = field(polynomial).reduced()
        found: list[sympy.Expr] = []
        rest = element.num
        while not found or not rest.is_zero():
            constant = rest.subs({index: 0})
            found.append(field.ring.fraction(constant, element.den).expression())
            rest = (rest - constant) / field(x).num
        return tuple(found)

    return _in_a_field({}, work)
