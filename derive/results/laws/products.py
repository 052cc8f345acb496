"""Products of rates to fractional powers, which repeated square roots leave behind.

They are kept as powers of primes and of named rates. SymPy would otherwise try to multiply out a
number such as 12^(1 - 2^-60).

>>> multiplied(powers_of([(sympy.Integer(12), sympy.Rational(1, 4)), (sympy.Integer(3), -1)]))
sqrt(2)*3**(1/4)/3
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import sympy

from derive.process.kolmogorov import AnyChain

PowerProduct = list[tuple[sympy.Expr, sympy.Rational]]

_LARGEST_TRIAL_DIVISOR = 2**15


def powers_of(factors: Iterable[tuple[sympy.Expr, sympy.Rational]]) -> PowerProduct:
    """The same product of powers of positive values, with each base once and numbers factored."""
    total: dict[sympy.Expr, sympy.Rational] = defaultdict(lambda: sympy.S.Zero)
    for base, exponent in factors:
        for part, times in _factored(base):
            total[part] += times * exponent
    return [(base, exponent) for base, exponent in total.items() if exponent]


@lru_cache(maxsize=4096)
def _factored(base: sympy.Expr) -> PowerProduct:
    if isinstance(base, sympy.factorial):
        return [(base, sympy.S.One)]
    number, rest = sympy.factor_terms(base).as_coeff_Mul()
    parts = [part.as_base_exp() for part in sympy.Mul.make_args(rest) if part != 1]
    if number < 0 or not all(part.is_positive for part, _ in parts):
        parts = [(sympy.sign(number) * rest, 1)]
    primes = sympy.factorrat(abs(number), limit=_LARGEST_TRIAL_DIVISOR)
    return [*parts, *((sympy.Integer(prime), times) for prime, times in primes.items())]


def to_power(factors: PowerProduct, power: sympy.Rational | int) -> PowerProduct:
    return [(base, exponent * power) for base, exponent in factors if base != 1]


def multiplied(factors: PowerProduct) -> sympy.Expr:
    return sympy.Mul(*(base**exponent for base, exponent in factors))


def power_of(base: sympy.Expr, exponent: sympy.Rational) -> sympy.Expr:
    return multiplied(powers_of([(base, exponent)]))


def nested_roots(chain: AnyChain, count: sympy.Expr) -> sympy.Expr:
    """What `count` steps of G_i = sqrt(nu_i G_(i+1) / alpha_i) make of 1, at type 1."""
    if chain.shared:
        return (chain.nu(1) / chain.alpha(1)) ** (1 - 2**-count)
    i = chain.index()
    root = sympy.Pow(chain.nu(i) / chain.alpha(i), 2**-i, evaluate=False)
    return sympy.Product(root, (i, 1, count))
