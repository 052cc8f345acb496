"""The tails of the mass function at sizes far above t, by dominant balance.

The size s is probed by 1 - x = e = 1/s. Let s = t^sigma with sigma > 1. Each G = 1 - Z is then a
monomial A e^c t^d, and that of the counted type is e. A type is fed by the largest of the G that it
produces, call it F, and its equation G' = F - k G - b G^2 has three possible balances:

    subcritical (k > 0)              G = F/k
    critical, with F t^2 large       G = sqrt(F/b)
    critical, with F t^2 small       G = the integral of F over t

As sigma rises these choices switch, at values that the same comparisons give. Between two switches
the first cell has G = A e^c t^d, which means P_s = A t^d c s^(-1-c)/Gamma(1 - c) if c < 1. Once
c = 1, G is e times the mean, and the algebraic tails are over.

>>> from derive.process.model import chain
>>> from derive.results.laws.lineage import Lineage
>>> tails, _ = algebraic_tails(Lineage(chain(3)), sympy.Symbol("s"))
>>> [(tail.expr, tail.lower) for tail in tails]
[(1/(4*s**(5/4)*gamma(3/4)), t), (sqrt(t)/(2*sqrt(pi)*s**(3/2)), t**2)]

At that last switch a critical first cell has G' = m e t^(N-2) - b G^2, which Bessel functions
solve. For e < 0 the solution has a pole, and the nearest one gives the exponential cut-off.

All of this is formal. The tails do not hold near the switches, nor before the `onset`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

import sympy

from derive.algebra.symbols import t
from derive.process.kolmogorov import AnyChain
from derive.render.prose import Math
from derive.render.terms import term, times, to_the
from derive.results.laws.laplace import tail_factor
from derive.results.laws.phrases import with_decimals
from derive.results.laws.products import PowerProduct, multiplied, nested_roots, powers_of, to_power
from derive.results.laws.skeleton import Skeleton
from derive.runtime.precision import for_the_caller, private_context
from derive.runtime.progress import report

ZERO_DIGITS = 30

_LARGEST_WRITTEN_OUT = 20  # factorial


@dataclass(frozen=True)
class Tail:
    """P_s(t) ~ `expr` for `lower` << s << `upper`."""

    expr: sympy.Expr
    lower: sympy.Expr
    upper: sympy.Expr
    shown: Math = field(repr=False, compare=False)


class BlowUp(NamedTuple):
    """The first cell's G' = source * e * t^(degree - 2) - branching * G^2."""

    degree: sympy.Expr
    source: sympy.Expr
    branching: sympy.Expr

    def size(self, zero: sympy.Expr) -> sympy.Expr:
        """-1/e at the pole, given the first zero of the Bessel function J of order -1/degree."""
        return 4 * self.branching * self.source * t**self.degree / (self.degree * zero) ** 2

    def law(self, s: sympy.Expr, size: sympy.Expr) -> sympy.Expr:
        """The pole's part in P_s: near it G = 1/(branching (t - its time))."""
        return self.degree / (self.branching * t * size) * sympy.exp(-s / size)

    def zero(self) -> sympy.Expr:
        if self.degree == 2:  # where J is a multiple of cos(z)/sqrt(z)
            return sympy.pi / 2
        mp = private_context(ZERO_DIGITS + 10)
        order = -mp.mpf(1) / int(self.degree)
        # Between the first zeros of J at the orders -1/2 and 0.
        root = mp.findroot(lambda z: mp.besselj(order, z), (1.5, 2.5), "anderson")
        return sympy.Float(for_the_caller(root), ZERO_DIGITS)


class _Balance(NamedTuple):
    """G = (sum over `sources` of weight * G)^root * factor, of the size e^c t^d."""

    c: Fraction
    d: Fraction
    sources: Mapping[str, sympy.Expr]
    root: sympy.Rational
    factor: PowerProduct


class _Regime(NamedTuple):
    """From s = t^sigma on, the first cell has G = amplitude e^c t^d."""

    sigma: sympy.Rational
    c: sympy.Rational
    d: sympy.Rational
    amplitude: PowerProduct


def algebraic_tails(skeleton: Skeleton, s: sympy.Symbol) -> tuple[list[Tail], BlowUp | None]:
    """The algebraic tails, and the pole that ends them if the first cell is critical."""
    regimes = list(_regimes(skeleton))
    bounds = [skeleton.speed * t, *(_meeting(*pair) for pair in pairwise(regimes))]
    tails = []
    for (_, c, d, amplitude), lower, upper in zip(regimes, bounds, bounds[1:], strict=False):
        front = tail_factor(c) * multiplied(amplitude)
        shown = term(with_decimals(front), times(to_the(t, d), to_the(s, -1 - c)))
        tails.append(Tail(front * t**d * s ** (-1 - c), lower, upper, shown))
    if not tails or skeleton.first not in skeleton.critical:
        return tails, None
    mean = regimes[-1]
    return tails, BlowUp(
        mean.d + 1, multiplied(mean.amplitude) * mean.d, skeleton.branching[skeleton.first]
    )


def first_switch(skeleton: Skeleton) -> sympy.Expr:
    """The size, of the order of t^2, up to which every type follows the counted one."""
    first, *second = islice(_regimes(skeleton), 2)
    if second:
        return _meeting(first, *second)
    return skeleton.speed * sympy.Min(*skeleton.loss.values()) * t**2


def _regimes(skeleton: Skeleton) -> Iterator[_Regime]:
    last, sigma = None, Fraction(1)
    while last is None or last.c < 1:
        report("Tails", float(sigma), len(skeleton.process.types))
        balances, switches = _balances(skeleton, sigma)
        exponents = map(sympy.Rational, (sigma, *balances[skeleton.first][:2]))
        regime = _Regime._make([*exponents, _amplitude(skeleton.first, balances, {})])
        if last is None or last[1:3] != regime[1:3] or _differ(last, regime):
            yield (last := regime)
        sigma = min(switches, default=sigma)


def _differ(one: _Regime, other: _Regime) -> bool:
    return bool(powers_of([*one.amplitude, *to_power(other.amplitude, -1)]))


def _balances(skeleton: Skeleton, sigma: Fraction) -> tuple[dict[str, _Balance], list[Fraction]]:
    """Each type's balance just above s = t^sigma, and the later sigma at which they switch."""
    one, half = sympy.S.One, sympy.S.Half
    balances = {skeleton.counted: _Balance(Fraction(1), Fraction(0), {}, one, [])}
    switches = []
    for name, rates in skeleton.feeds.items():
        sizes = {child: balances[child][:2] for child in rates}
        (c, d), sources = next(iter(sizes.values())), rates
        if len(sizes) > 1:
            c, d = max(sizes.values(), key=lambda size: (size[1] - size[0] * sigma, -size[0]))
            switches += [(d - d2) / (c - c2) for c2, d2 in sizes.values() if c2 < c]
            sources = {child: rate for child, rate in rates.items() if sizes[child] == (c, d)}
        if name not in skeleton.critical:
            balances[name] = _Balance(c, d, sources, one, [(skeleton.loss[name], -one)])
        elif (switch := (d + 2) / c) > sigma:
            switches.append(switch)
            root = [(skeleton.branching[name], -half)]
            balances[name] = _Balance(c / 2, d / 2, sources, half, root)
        else:
            # As d!/(d + 1)!, the factors 1/(d + 1) of a long chain leave one short factorial.
            integral = [(_factorial(int(d)), one), (_factorial(int(d) + 1), -one)]
            balances[name] = _Balance(c, d + 1, sources, one, integral)
    return balances, switches


@cache
def _factorial(k: int) -> sympy.Expr:
    return sympy.factorial(k, evaluate=k <= _LARGEST_WRITTEN_OUT)


def _amplitude(
    name: str, balances: Mapping[str, _Balance], known: dict[str, PowerProduct]
) -> PowerProduct:
    """Follow the sources down. Only where several tie does a sum stand in the product."""
    if name in known:
        return known[name]
    factors: PowerProduct = []
    balance, weight = balances[name], sympy.S.One
    while balance.sources:
        factors += to_power(balance.factor, weight)
        weight *= balance.root
        if len(balance.sources) > 1:
            tied = balance.sources.items()
            total = sum(
                rate * multiplied(_amplitude(child, balances, known)) for child, rate in tied
            )
            factors.append((total, weight))
            break
        [(child, rate)] = balance.sources.items()
        factors.append((rate, weight))
        balance = balances[child]
    return known.setdefault(name, powers_of(factors))


def _meeting(before: _Regime, after: _Regime) -> sympy.Expr:
    """The size at which the two monomials are equal."""
    if before.c == after.c:
        return t**after.sigma
    ratio = powers_of([*after.amplitude, *to_power(before.amplitude, -1)])
    return multiplied(to_power(ratio, 1 / (after.c - before.c))) * t**after.sigma


def tails_for_any_length(
    chain: AnyChain, s: sympy.Symbol, k: sympy.Symbol, letter: sympy.Symbol
) -> tuple[Tail, BlowUp]:
    """The k-th tail, shown with `letter` for its exponent.

    The last k types are past their switch, so the first of them has G = e times a mean. The others
    each take a square root.
    """
    n, i = chain.n, chain.index()

    def inflow(first: sympy.Expr, power: sympy.Expr) -> sympy.Expr:
        if chain.shared:
            return chain.nu(i) ** (n - first) / sympy.factorial(power)
        return sympy.Product(chain.nu(i), (i, first, n - 1)) / sympy.factorial(power)

    mean, roots = inflow(n - k + 1, k - 1) * t ** (k - 1), nested_roots(chain, n - k)
    factors = [tail_factor(letter), roots, sympy.Pow(mean, letter, evaluate=False)]
    written = [Math.of(factor) for factor in factors if factor != 1]
    if not chain.shared:
        written[1] = Math(written[1].text, rf"\left[{written[1].latex}\right]")
    law = sympy.Mul(*factors, s ** (-1 - letter)).xreplace({letter: 2 ** (k - n)})
    tail = Tail(law, t**k, t ** (k + 1), times(*written, to_the(s, -1 - letter)))
    return tail, BlowUp(n, inflow(sympy.S.One, n - 2), chain.alpha(1))
