"""The law of the time at which a rare type arrives, and the ratio that must be small for it.

Let g be the chance that the type ever appears, and x the chance that it has by time t. If the first
cell's class is critical, its left Perron vector projects out one equation, x' = s - b x^2 + ...
Its fixed point is g, which is the balance of s with b x^2 that `expand --small` finds. With
x = g y and tau = b g t, the derivative joins that balance as y' = 1 - y^2, once two things hold:

- the types in between, and the mixing within the class, settle long before 1/(b g);
- an event that keeps up to K cells of the class and also starts a line to the target, or that
  has K > 2, adds terms of the relative size K g. If there is such an event, K g must be small.

This is a dominant balance, and formal. There is no law if the class is not critical, is immortal,
or holds the target.

>>> from derive.process.model import chain
>>> shape(), roughly(tanh_law(chain(3, nu="1e-4"), "3", sympy.Rational(1, 1000)).ratio)
((tanh(tau), log(2)), '0.1')
"""

from collections.abc import Collection
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import sympy

from derive import numerics
from derive.algebra.perron import root_balls
from derive.algebra.rounding import decimal
from derive.errors import DeriveError
from derive.process.events import Event, children, generator
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.process.spectrum import Spectrum, TypeClass
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.render.terms import of, term
from derive.results.laws.onset import roughly
from derive.results.laws.phrases import much_less
from derive.riccati import solve_riccati
from derive.second_order.equation import Riccati

TAU = sympy.Symbol("tau", positive=True)

_DIGITS = 4
_ONE = sympy.S.One


@cache
def shape() -> tuple[sympy.Expr, sympy.Expr]:
    """The law y of the scaled time tau, given that the type arrives, and the mean of that law."""
    y, x, g, b = sympy.symbols("y x g b", positive=True)
    slope = (b * g**2 - b * x**2).xreplace({x: g * y}) / (g * b * g)
    equation = Riccati(y, TAU, *reversed(sympy.Poly(sympy.cancel(slope), y).all_coeffs()))
    law = solve_riccati(equation, (sympy.S.Zero, sympy.S.Zero)).formula.expr
    return law, sympy.integrate(sympy.cancel((1 - y) / equation.slope(y)), (y, 0, 1))


class TanhLaw(NamedTuple):
    """b, the `condition` unless the law is exact, and the largest of its ratios if it is known."""

    branching: sympy.Expr
    condition: Sentence | None = None
    ratio: sympy.Expr | None = None

    @property
    def applies(self) -> bool:
        return self.ratio is None or float(roughly(self.ratio)) < 1

    def validity(self) -> Sentence | None:
        if self.ratio is None:
            return self.condition
        here = Math.decimal(roughly(self.ratio))
        return Sentence("{}; here the largest ratio is {}", self.condition, here)


def tanh_law(part: Process, target: str, ever: sympy.Expr) -> TanhLaw | None:
    """For the first type of `part`, which leads to `target` with the chance `ever`."""
    first, spectrum = part.types[0], part.spectrum.stopped_at([target])
    group = spectrum.class_of(first)
    if group.is_immortal or group.regime != "critical":
        return None
    left, right = group.perron_vectors(sympy.S.Zero)  # the first type's entries are 1
    branching = _branching(spectrum, group, left, right)
    leading = spectrum.ancestors([target]) - set(group.types)
    between = [name for name in part.types if name in leading and name != target]
    if part.chain_rates and between:
        return TanhLaw(branching, chain_condition(first), _chain_ratio(part, len(between)))
    litter = _litter(group, leading, part.generations) * sympy.Max(*right)
    if not between and not litter:
        return TanhLaw(branching)
    ratio = None
    if not part.parameters:
        with suppress(DeriveError):  # the condition stands without its value
            waits = [*(_median_wait(part, name, target) for name in between), _mixing(group)]
            ratio = ever.evalf() * max([litter, *(branching * wait for wait in waits)]).evalf()
    elif (litter * ever).is_number and litter * ever >= 1:
        ratio = (litter * ever).evalf()
    condition = _condition(part, target, branching, litter, bool(between), group.is_cycle)
    return TanhLaw(branching, condition, ratio)


def _branching(
    spectrum: Spectrum, group: TypeClass, left: list[sympy.Expr], right: list[sympy.Expr]
) -> sympy.Expr:
    """b: along the right Perron vector, the left one's mean of the equations' quadratic terms."""
    x = sympy.Dummy()
    z = dict.fromkeys(spectrum.types, _ONE)
    z |= {name: 1 - x * v for name, v in zip(group.types, right, strict=True)}
    curves = (generator(spectrum.events[name], z).diff(x, 2).subs(x, 0) for name in group.types)
    weights = sympy.Matrix(left)
    mean = weights.dot(list(curves)) / (2 * weights.dot(right))
    return sympy.factor(mean) if group.is_cycle else mean


def _litter(group: TypeClass, leading: Collection[str], generations: bool) -> sympy.Expr:
    """K, or 0 if the first type's equation has no terms but its source and b g^2."""

    def kept(event: Event) -> sympy.Expr:
        broods = (brood for brood in event.broods if brood.type in group.types)
        fixed = sum(child in group.types for child in event.offspring)
        return sympy.Add(fixed, *(brood.mean * (1 + abs(brood.dispersion)) for brood in broods))

    def is_plain(event: Event) -> bool:
        most = 2 if set(children(event)).isdisjoint(leading) else 0
        is_fixed = all(brood.type not in group.types for brood in event.broods)
        return is_fixed and bool(kept(event) <= most)

    if not (generations or group.is_cycle) and all(map(is_plain, group.events)):
        return sympy.S.Zero
    return sympy.Max(*map(kept, group.events))


def _mixing(group: TypeClass) -> sympy.Expr:
    """The time in which a critical class forgets the type that it started from."""
    roots = (z for factor, _ in group.factors if factor.TC() for z in root_balls(factor, 64))
    return sympy.Float(max((-1 / float(z.real) for z in roots), default=0))


def _median_wait(part: Process, start: str, target: str) -> sympy.Float:
    ever = numerics.arrival(part, "inf", of=target, start=start, digits=_DIGITS + 2)
    half = sympy.Rational(decimal(ever, _DIGITS + 2)) / 2
    wait = numerics.arrival_time(part, half, of=target, start=start, digits=_DIGITS)
    return sympy.Float(wait)


def _condition(
    part: Process,
    target: str,
    branching: sympy.Expr,
    litter: sympy.Expr,
    has_between: bool,
    is_cycle: bool,
) -> Sentence:
    g = Math.of(sympy.Symbol(f"{chance_letter(part.parameters)}_{target}"))
    needs = [Sentence("{}", much_less(term(litter, g), _ONE))] if litter else []
    if has_between:
        i, m = (sympy.Symbol(free_letter(options, part.parameters)) for options in ("ij", "mw"))
        wait = of(Math.of(m), i)
        product = Math(f"{g.text}*{wait.text}", rf"{g.latex}\, {wait.latex}")
        each = "{} for each type {} in between, {} being the median time of the arrivals from it"
        needs.append(Sentence(each, much_less(term(branching, product), _ONE), i, wait))
    if is_cycle:
        needs.append(
            Sentence("{} is far below the rate at which the cycle mixes", term(branching, g))
        )
    return Sentence("for rare mutation, where {}", Sentence.listing(needs))


def chance_letter(taken: Collection[sympy.Symbol]) -> str:
    return free_letter("gqh", taken, subscripted=True)


def _chain_ratio(part: Process, between: int) -> sympy.Expr | None:
    """In a chain, type i settles at the rate alpha_i g(i)."""
    if part.parameters or not part.chain_rates:
        return None
    alpha, nu = part.chain_rates
    speeds, g = [], sympy.Float(1)
    for i in reversed(range(between + 1)):
        g = sympy.sqrt(nu[i] * g / alpha[i]).evalf()
        speeds.append(alpha[i] * g)
    return (speeds[-1] / min(speeds[:-1])).evalf()


def chain_condition(first: str) -> Sentence:
    def speed(index: str) -> Math:
        chance = Math(f"g({index})", f"g({tex(sympy.Symbol(index))})")
        return term(sympy.Symbol(f"alpha_{index}"), chance)

    i = sympy.Symbol("i")
    return Sentence(
        "for rare mutation, where {} for each type {} in between, {} being the chance of arrival "
        "from type {}",
        much_less(speed(first), speed("i")),
        i,
        Math("g(i)", "g(i)"),
        i,
    )
