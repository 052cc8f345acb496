"""The tanh law of arrival, and the ratio that must be small for it.

Let g be the chance that the type ever appears. If the first type is critical, its equation becomes
g(t)' = b (g^2 - g(t)^2), which is solved by g tanh(b g t), once two things hold:

- the types in between settle long before the first does, whose time is 1/(b g);
- an event that keeps up to K cells of the first type and also starts a line to the target, or that
  has K > 2, adds terms of the relative size K g. If there is such an event, K g must be small.

This is a dominant balance, and formal. There is no law if the first type is not critical, is
immortal, or lies on a cycle.

>>> from derive.process.model import chain
>>> roughly(tanh_law(chain(3, nu="1e-4"), "3", sympy.Rational(1, 1000)).ratio)
'0.1'
"""

from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import sympy

from derive import numerics
from derive.algebra.rounding import decimal
from derive.errors import DeriveError
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.render.terms import of, term
from derive.results.laws.onset import roughly
from derive.results.laws.phrases import much_less

_DIGITS = 4
_ONE = sympy.S.One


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
    first, spectrum = part.types[0], part.spectrum
    group, branching = spectrum.class_of(first), spectrum.branching(first)
    if first == target or group.is_cycle or group.is_immortal or group.regime != "critical":
        return None
    leading = spectrum.ancestors([target]) - {first}
    between = [name for name in part.types if name in leading and name != target]
    if part.chain_rates:
        if not between:
            return TanhLaw(branching)
        return TanhLaw(branching, chain_condition(first), _chain_ratio(part, len(between)))
    litter = _litter(part, leading)
    if not between and not litter:
        return TanhLaw(branching)
    ratio = None
    if not part.parameters:
        with suppress(DeriveError):  # the condition stands without its value
            waits = (_median_wait(part, name, target) for name in between)
            ratio = ever.evalf() * max([litter, *(branching * wait for wait in waits)])
    elif ever.is_number and litter * ever >= 1:
        ratio = litter * ever.evalf()
    return TanhLaw(branching, _condition(part, target, branching, litter, bool(between)), ratio)


def _litter(part: Process, leading: Collection[str]) -> int:
    """K, or 0 if the first type's equation has no terms but its source and b g^2."""
    first = part.types[0]
    events = [event.offspring for event in part.spectrum.events[first]]
    is_plain = all(
        young.count(first) <= (0 if set(young) & set(leading) else 2) for young in events
    )
    return 0 if is_plain else max(young.count(first) for young in events)


def _median_wait(part: Process, start: str, target: str) -> sympy.Float:
    ever = numerics.arrival(part, "inf", of=target, start=start, digits=_DIGITS + 2)
    half = sympy.Rational(decimal(ever, _DIGITS + 2)) / 2
    wait = numerics.arrival_time(part, half, of=target, start=start, digits=_DIGITS)
    return sympy.Float(wait)


def _condition(
    part: Process, target: str, branching: sympy.Expr, litter: int, has_between: bool
) -> Sentence:
    g = Math.of(sympy.Symbol(f"{chance_letter(part.parameters)}_{target}"))
    needs = [Sentence("{}", much_less(term(sympy.S(litter), g), _ONE))] if litter else []
    if has_between:
        i, m = (sympy.Symbol(free_letter(options, part.parameters)) for options in ("ij", "mw"))
        wait = of(Math.of(m), i)
        product = Math(f"{g.text}*{wait.text}", rf"{g.latex}\, {wait.latex}")
        each = "{} for each type {} in between, {} being the median time of the arrivals from it"
        needs.append(Sentence(each, much_less(term(branching, product), _ONE), i, wait))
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
