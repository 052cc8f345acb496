"""How large the time must be for the large-time laws, at given numeric rates.

With rare mutation that can be very late, and before it the laws are wrong by any factor. Each type
has G = A T^(-c) in the end, with T = a t, because two terms of its equation G' = F - k G - b G^2
outweigh the others. Its delay is the last time at which a neglected term is as large as those, and
the onset is the greatest sum of the delays on a path to the counted type. This is dominant
balance: it gives an order of magnitude, and no bound.

>>> from derive.process.model import chain
>>> from derive.results.laws.lineage import Lineage
>>> [roughly(onset(Lineage(chain(2, nu=nu)))) for nu in (1, "1e-3")]
['2', '1000']
"""

from collections.abc import Sequence
from typing import NamedTuple

import sympy

from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.render.prose import Math
from derive.results.laws.far_tails import Tail
from derive.results.laws.skeleton import Skeleton


class _Settled(NamedTuple):
    """G = amplitude T^(-c), for T far above `since`."""

    c: sympy.Rational
    amplitude: sympy.Float
    since: sympy.Float


def onset(skeleton: Skeleton) -> sympy.Float | None:
    """For sizes up to the order of t. None where a rate is a name."""
    if skeleton.spectrum.parameters:
        return None
    speed = skeleton.speed.evalf()
    since = 1 + speed * max(skeleton.delays).evalf()
    settled = {skeleton.counted: _Settled(sympy.S.One, sympy.Float(1), since)}
    for name, rates in skeleton.feeds.items():
        feeds = [
            (settled[child].c, rate * settled[child].amplitude) for child, rate in rates.items()
        ]
        c = min(power for power, _ in feeds)
        source = sum(size for power, size in feeds if power == c)
        delays = [(size / source) ** (1 / (power - c)) for power, size in feeds if power > c]
        b, k = skeleton.branching[name].evalf(), skeleton.loss[name].evalf()
        if name in skeleton.critical:
            c, amplitude = c / 2, sympy.sqrt(source / b).evalf()
            delays.append((speed / (b * amplitude)) ** (1 / (1 - c)))
        else:
            amplitude = (source / k).evalf()
            delays += [speed / k, (b * amplitude / k) ** (1 / c)]
        delays.append(amplitude ** (1 / c))  # G is a probability
        since = max(delays) + max(settled[child].since for child in rates)
        settled[name] = _Settled(c, amplitude, since.evalf())
    return settled[skeleton.first].since / speed


def cascade_onset(skeleton: Skeleton, tails: Sequence[Tail], in_all: bool) -> sympy.Float | None:
    """The tails also need the ends of their ranges to have come into order.

    They feel the mean, so for the cells `in_all` each type must also be outnumbered by the next.
    """
    if (first := onset(skeleton)) is None or not tails:
        return None
    widths = ((tail.upper / tail.lower).as_independent(t, as_Add=False) for tail in tails)
    times = [rates.evalf() ** (-1 / time.as_base_exp()[1]) for rates, time in widths]
    if in_all:
        times += [1 / sympy.Add(*rates.values()).evalf() for rates in skeleton.feeds.values()]
    return max(first, *times)


def far_above(time: sympy.Float) -> Math:
    bound = Math.decimal(roughly(time))
    return Math(f"t >> {bound.text}", r"t \gg " + bound.latex.removeprefix(r"1 \times "))


def roughly(number: sympy.Expr) -> str:
    """Two digits, which is all that an order of magnitude deserves.

    >>> [roughly(sympy.Float(x)) for x in (0.0456, 4, 4321, 2.5e7, 1e-9)]
    ['0.046', '4', '4300', '2.5e7', '1e-9']
    """
    return short(number, 2)
