"""The sums and integrals that give the moments of the common laws, by rule and with no search.

A value is a `Piecewise` where it has a condition, as SymPy's own are.

>>> k, n = sympy.symbols("k n", integer=True, positive=True)
>>> by_moments(sympy.Sum(k * sympy.binomial(n, k), (k, 0, n))).subs(n, 5)
80
"""

from math import prod

import sympy
from sympy import Expr, factorial, oo
from sympy.functions.combinatorial.numbers import stirling
from sympy.logic.boolalg import Boolean

MOST_DEGREE = 12  # of the polynomial, and the most terms that a sum may lack at either end
_RATIO = sympy.Dummy()


def by_moments(node: Expr) -> Expr | None:
    """A polynomial against the weight of a law.

    The law is geometric, Poisson or binomial, or else uniform, Gamma or normal.
    """
    (x, *ends), *more = node.limits
    if more or len(ends) != 2 or isinstance(node, sympy.Product):
        return None
    return (_sum if isinstance(node, sympy.Sum) else _integral)(node, x, *ends)


def _factors(body: Expr, x: sympy.Symbol) -> tuple[Expr, list[tuple[Expr, Expr]], list[Expr]]:
    """The polynomial, each base and exponent of a constant to a power, and the other factors."""
    polynomial, powers, rest = sympy.S.One, [], []
    for factor in sympy.Mul.make_args(body):
        base, exponent = factor.as_base_exp()
        if not factor.has(x) or factor.is_polynomial(x):
            polynomial *= factor
        elif not base.has(x) and exponent.is_polynomial(x):
            powers.append((base, exponent))
        else:
            rest.append(factor)
    return polynomial, powers, rest


def _coefficients(polynomial: Expr, x: sympy.Symbol) -> list[Expr]:
    """From the constant upwards, by Taylor's formula, which multiplies no constant out."""
    found: list[Expr] = []
    while polynomial.has(x):
        found.append(polynomial.xreplace({x: sympy.S.Zero}))
        polynomial = polynomial.diff(x) / len(found)
    return [*found, polynomial]


def _where(value: Expr, node: Expr, *tests: Boolean) -> Expr | None:
    test = sympy.And(*tests)
    return None if test == sympy.false else sympy.Piecewise((value, test), (node, True))


def _integral(node: Expr, x: sympy.Symbol, low: Expr, high: Expr) -> Expr | None:
    polynomial, powers, rest = _factors(node.function, x)
    if not (powers or rest) and low.is_finite and high.is_finite:
        whole = sympy.Poly(polynomial, x).integrate().as_expr()
        return sympy.factor(whole.subs(x, high) - whole.subs(x, low))
    base, s = sympy.powsimp(sympy.Mul(*rest)).as_base_exp() if rest else (x, sympy.S.Zero)
    if high != oo or base != x or s.has(x) or (rest and low != 0) or not powers:
        return None
    exponent = sympy.Add(*(power * sympy.log(base) for base, power in powers))
    if low.is_extended_real and low.is_finite:
        polynomial, exponent = (part.xreplace({x: x + low}) for part in (polynomial, exponent))
    elif low != -oo:
        return None
    # The integrand is the sum of a_m x^(m + s) exp(-c - b x - a x^2).
    c, b, a, *higher = (*_coefficients(-exponent, x), sympy.S.Zero, sympy.S.Zero)
    if any(each != 0 for each in higher):
        return None
    if low == -oo and a != 0:
        centre = -b / (2 * a)
        even = _coefficients(polynomial.xreplace({x: x + centre}), x)[::2]
        halves = ((each, m + sympy.S.Half) for m, each in enumerate(even))
        value = sympy.Add(*(each * sympy.gamma(m) / a**m for each, m in halves))
        return _where(value * sympy.exp(a * centre**2 - c), node, sympy.re(a) > 0)
    if low == -oo or (a == 0) == (b == 0):
        return None
    rate, degree = (b, 1) if a == 0 else (a, 2)
    terms = [
        (each, (m + s + 1) / degree)
        for m, each in enumerate(_coefficients(polynomial, x))
        if each != 0
    ]
    value = sympy.Add(*(each * sympy.gamma(m) / rate**m for each, m in terms))
    tests = (sympy.re(each) > 0 for each in (rate, *(m for _, m in terms[:1])))
    return _where(value * sympy.exp(-c) / degree, node, *tests)


def _sum(node: Expr, k: sympy.Symbol, first: Expr, last: Expr) -> Expr | None:
    """With G(z) the sum of w_k z^k, that of k (k - 1) ... (k - i + 1) w_k z^k is z^i G^(i)(z)."""
    body = node.function
    for choice in (each for each in body.atoms(sympy.binomial) if each.has(k)):
        n, j = choice.args
        if not (n - last).is_Integer:
            return None
        body = body.xreplace({choice: factorial(n) / (factorial(j) * factorial(n - j))})
    rest = [1 / factor for factor in _factors(body, k)[2]]
    is_whole = first.is_Integer if rest else first.is_integer
    if not (is_whole and all(isinstance(each, factorial) for each in rest)):
        return None
    rising = [each.args[0] - k for each in rest if (each.args[0] - k).is_Integer]
    falling = [each.args[0] + k for each in rest if not (each.args[0] + k).has(k)]
    if len(rest) != len(rising + falling) or not len(falling) <= len(rising) <= 1:
        return None
    shift = rising[0] if rising else -first  # from here on, k counts from where the weights start
    size = falling[0] + shift if falling else oo if rising or not last.is_integer else last + shift
    if last + shift != size or abs(first + shift) > MOST_DEGREE:
        return None
    polynomial, powers, _ = _factors(body.xreplace({k: k - shift}), k)
    lines = [(base, *_coefficients(exponent, k)) for base, exponent in powers]
    coefficients = _coefficients(polynomial, k)
    if any(len(line) != 3 for line in lines) or len(coefficients) > MOST_DEGREE:
        return None
    z = sympy.Mul(*(base**slope for base, _, slope in lines))
    if falling and (1 + z).is_zero:
        return None

    def derivative(i: int) -> Expr:
        if falling:
            whole = prod((size - j for j in range(i)), start=1 / factorial(size))
            return whole * sympy.together(1 + z) ** (size - i)
        if size != oo:
            return ((1 - _RATIO ** (size + 1)) / (1 - _RATIO)).diff(_RATIO, i).xreplace({_RATIO: z})
        return sympy.exp(z) if rising else factorial(i) / (1 - z) ** (i + 1)

    terms = (
        each * stirling(m, i) * z**i * derivative(i)
        for m, each in enumerate(coefficients)
        for i in range(m + 1)
    )
    value = sympy.Mul(*(base**start for base, start, _ in lines)) * sympy.Add(*terms)
    value -= sympy.Add(*(body.xreplace({k: j - shift}) for j in range(first + shift)))
    if falling:
        return _where(value, node, size >= max(0, first + shift - 1))
    return value if rising else _where(value, node, abs(z) < 1 if size == oo else sympy.Ne(z, 1))
