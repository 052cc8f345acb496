"""Rates that repeat every year: which classes grow, and what that settles about t = inf.

By Floquet's theorem a class grows, or shrinks, if a small value for all its types does so over
whole years. For one type in continuous time, the yearly mean of its rate of growth tells that
exactly, and also if it is critical. The extinction theorem then holds as for constant rates.
"""

import math
from collections.abc import Collection, Sequence
from fractions import Fraction
from functools import cached_property

import sympy
from flint import arb

from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.numerics.balls import ZERO, Rate, ball, exact
from derive.numerics.flow import rates
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.flow.unknowns import GeneratingValue
from derive.process.events import SOURCE
from derive.process.spectrum import TypeClass
from derive.runtime.precision import working_precision

_YEARS = (4, 16, 64, 256)
_PROBES = 37  # times in a year, at one of which a rate must be seen to be positive


class Seasons:
    """Of the types that lead to the `counted` ones, after the last switch."""

    def __init__(
        self, system: BackwardEquations, counted: Collection[int], year: sympy.Expr
    ) -> None:
        self.stage, self.year = system.stage(-1), year
        self.feeding = self.stage.ancestors(counted)
        self.spectrum = system.dynamics.periods()[-1][2]
        first = max(1, math.ceil(system.stages[-1][0] / year))
        self.ends = [exact(year * count * first) for count in _YEARS]

    def plain_limit(self) -> arb | None:
        """0 if all families die out, and 1 if immigrants pile up. None leaves it open."""
        feeding = self.stage.names(self.feeding)
        classes = [g for g in self.spectrum.classes if g.types[0] in feeding - {SOURCE}]
        if SOURCE not in feeding:
            return ZERO if all(map(self._dies_out, classes)) else None
        if not self._do_events_happen:
            return None
        fed = self.spectrum.descendants(SOURCE)
        regimes = {group.types: self._regime(group) for group in classes}
        if any(
            regime in ("critical", "supercritical") and types[0] in fed
            for types, regime in regimes.items()
        ):
            return arb(1)
        if set(regimes.values()) == {"subcritical"}:
            raise NoResult(
                "the immigrants' families die out, so the chance follows the seasons, and no limit "
                "is found; ask for a grid of times over one late period"
            )
        return None

    def below(self, end: Rate) -> list[GeneratingValue]:
        """Values that the years up to `end` do not push down, and so no later ones either."""
        held, small = set(self.feeding), Fraction(1, 10**6)
        while held and (lost := {i for i, x in self._gains(held, small, end).items() if x < 1.001}):
            held -= lost
        return presence(self.stage, held, dict.fromkeys(held, small))

    def _gains(self, types: Collection[int], small: Fraction, end: Rate) -> dict[int, arb]:
        values = presence(self.stage, types, dict.fromkeys(types, small))
        after = Flow(self.stage, values, 10).at([end])[0].values
        return {i: after[i].u / ball(small) for i in types}

    def _regime(self, group: TypeClass) -> str:
        if group.regime != "undetermined":
            return group.regime
        block = sorted(self.stage.places(group.types))
        if (mean := self._mean_growth(block)) is not None:
            if mean == 0:
                return "critical"
            if mean.is_positive or mean.is_negative:
                return "supercritical" if mean.is_positive else "subcritical"
        for end in self.ends:
            gains = self._gains(block, Fraction(1, 10**1000), end).values()
            if all(x < 0.5 for x in gains):
                return "subcritical"
            if all(x > 2 for x in gains):
                return "supercritical"
        return "undetermined"

    def _mean_growth(self, block: Sequence[int]) -> sympy.Expr | None:
        """Over a year, for one type whose rate of growth is a polynomial in waves."""
        growth = sympy.S(self.stage.means[block[0]][block[0]])
        waves = {w: sympy.Dummy() for w in growth.atoms(sympy.sin, sympy.cos) if w.has(t)}
        if len(block) > 1 or self.stage.generations:
            return None
        if waves and not growth.xreplace(waves).is_polynomial(*waves.values()):
            return None
        return growth.rewrite(sympy.exp).expand().as_independent(t, as_Add=True)[0]

    def _dies_out(self, group: TypeClass) -> bool:
        if (regime := self._regime(group)) != "critical":
            return regime == "subcritical"
        is_constant = not any(rates.varies(event.rate) for event in group.events)
        return not group.is_immortal and (is_constant or self._do_events_happen)

    @cached_property
    def _do_events_happen(self) -> bool:
        """Whether each does, to some cell in every year. In generations it may miss their turn."""
        with working_precision(64):
            times = [ball(self.year) * k / _PROBES for k in range(_PROBES)]
            return not self.stage.generations and all(
                any(rates.value(rate, time) > 0 for time in times) for rate in self.stage.varying
            )
