"""Laws as time goes to infinity: whether there is one, and the times by which it is reached.

Existence is read off the classes of the rates that hold in the end. By the extinction theorem the
cells of a class die out unless it is supercritical, immortal, or fed by an immortal one. A stream
of immigrants settles exactly when their families are subcritical, and by Yaglom's theorem so does a
dying process, given that it lives on. The numbers are then those at later and later times, each run
of `refinement.refined` at another, so that runs agree only once the law is at rest.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import Literal

from flint import acb_mat, arb

from derive.errors import NoResult
from derive.numerics.balls import ZERO, ball, bits_for, log_ratio, magnitude, to_fraction
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.limits import MAX_SPAN
from derive.process.events import SOURCE
from derive.process.spectrum import TypeClass
from derive.runtime.precision import working_precision

_EIGENVALUE_BITS = 512
_EQUAL = 2.0**-120  # of two rates of decay, relative to the fastest rate

Fate = Literal["settles", "dies out", "may grow"]


class LongRun:
    """Of the cells of the `counted` types. `NoResult` is raised where they have no limit law."""

    def __init__(self, system: BackwardEquations, counted: Collection[int]) -> None:
        self.system, self.final = system, system.stage(-1)
        if self.final.varying:
            raise NoResult("derive finds a law at t = inf only where the rates end up constant")
        self.spectrum = system.dynamics.periods()[-1][2]
        self.counted = system.names(counted)
        feeding = self.spectrum.ancestors(self.counted)
        self.classes = [group for group in self.spectrum.classes if group.types[0] in feeding]
        if unknown := self._first("undetermined"):
            raise NoResult(f"derive cannot tell whether {_cells(unknown)} grow or die out")

    def lasting(self) -> set[int]:
        """The counted types that need not die out."""
        lines = (g for g in self.classes if g.is_immortal or g.regime == "supercritical")
        fed = {name for group in lines for name in self.spectrum.descendants(group.types[0])}
        return self.system.places(self.counted & fed)

    def is_passing(self) -> bool:
        """Whether every counted cell changes or dies in the end."""
        return all(self.spectrum.events[name] for name in self.counted)

    def fate(self, conditioned: bool, only_rises: bool = False) -> Fate:
        """A count that `only_rises` has a limit even if it may grow: then that is infinite."""
        only_rises |= not any(self.spectrum.events[name] for name in self.counted)
        streams = list(self._endless_streams())
        if certain := [
            g for g in streams if self.system.initial_count(self.system.places(g.types))
        ]:
            streams = certain
        if streams and (certain or not only_rises):
            cause = f"{_cells(streams[0])} keep sending out others"
            cause = "immigrants keep coming" if SOURCE in streams[0].types else cause
            cause += "" if only_rises else ", and their families are not subcritical"
            raise NoResult(f"there is no law at t = inf: the count grows without bound, as {cause}")
        if (growing := self._first("supercritical")) and not only_rises:
            raise NoResult(
                f"there is no law at t = inf: {_cells(growing)} are supercritical, and may grow "
                "without bound; survival -t inf gives the chance of that"
            )
        dies_out = not self.lasting()
        if dies_out and conditioned and (critical := self._first("critical")):
            raise NoResult(
                f"there is no quasi-stationary law: {_cells(critical)} are critical, so the "
                "colonies that live on grow without bound; scaling gives their law"
            )
        for group in self.classes if self.system.generations and not only_rises else []:
            if (group.is_immortal or (dies_out and conditioned)) and (n := self._period(group)) > 1:
                raise NoResult(
                    f"derive finds no law at t = inf, since {_cells(group)} come round only every "
                    f"{n} generations; ask for a late time"
                )
        return "may grow" if growing or streams else "dies out" if dies_out else "settles"

    def require_moments(self) -> None:
        if critical := self._first("critical"):
            raise NoResult(
                f"the variances have no limit at t = inf, since {_cells(critical)} are critical"
            )

    def times(self, foldings: int, digits: int, conditioned: bool) -> Iterator[Fraction]:
        """By the first, the slowest change has had so many `foldings`, and those of the `digits`.

        Where two classes decay at one rate, the conditioned law comes to rest only as 1/t does.
        """
        with working_precision(_EIGENVALUE_BITS):
            slowest = self._slowest(conditioned)
        with working_precision(24):
            wait = to_fraction(slowest * (foldings + 5 * digits // 2 + 15))
            last_switch = to_fraction(ball(self.system.stages[-1][0]) * 1.001)
        for halves in (2, 3, 4, 6, 18, *(10 ** (digits + 6 * k) for k in range(1, 9))):
            if (t := last_switch + wait * halves / 2) * self.final.max_rate < MAX_SPAN:
                yield Fraction(math.ceil(t)) if self.system.generations else t
        raise NoResult("the law is still moving at the latest time that derive can follow")

    def _first(self, regime: str) -> TypeClass | None:
        found = (g for g in self.classes if g.regime == regime and not g.is_immortal)
        return next(found, None)

    def _endless_streams(self) -> Iterator[TypeClass]:
        """The immortal classes that feed a class which is not subcritical."""
        slow: set[str] = set()
        for group in self.classes:
            if group.is_immortal and group.children & slow:
                yield group
            if group.regime != "subcritical" or group.children & slow:
                slow.update(group.types)

    def _period(self, group: TypeClass) -> int:
        """The greatest common divisor of the lengths of the class's cycles."""
        block = self.system.places(group.types)
        order = [min(block)]
        depth, period = {order[0]: 0}, 0
        for i in order:
            for j in block & {j for _, b in self.final.events[i] for j in self.final.children(b)}:
                if j not in depth:
                    depth[j] = depth[i] + 1
                    order.append(j)
                period = math.gcd(period, depth[i] + 1 - depth[j])
        return period

    def _slowest(self, conditioned: bool) -> arb:
        """The longest time scale: of an event, of a mode, or of one mode overtaking another."""
        decays, generations = [], self.system.generations
        for group in self.classes:
            block = sorted(self.system.places(group.types))
            rows = [[ball(self.final.means[i].get(j, Fraction(0))) for j in block] for i in block]
            for root in acb_mat(rows).eig(algorithm="approx"):
                decays.append(
                    max(magnitude(root + 1), arb(0.01)).log() if generations else root.real
                )
        pairs = combinations([*decays, ZERO], 2) if conditioned else ((x, ZERO) for x in decays)
        fastest = ball(self.final.max_rate)
        gaps = [gap for a, b in pairs if (gap := magnitude(a - b)) > fastest * _EQUAL]
        places = self.system.places([name for group in self.classes for name in group.types])
        events = [ball(rate) for i in places for rate, _ in self.final.events[i] if rate != 0]
        return 1 / min([fastest, *gaps, *(magnitude(rate) for rate in events)])


def _cells(group: TypeClass) -> str:
    return f"the cells of type{'s' if group.is_cycle else ''} {', '.join(group.types)}"


def at_rest(
    compute: Callable[[Fraction, int], Sequence[arb]], times: Iterator[Fraction], digits: int
) -> Callable[[int], list[arb]]:
    """`compute` for a precision, at the next of the `times`, and at later ones while it moves.

    A value that is still falling, exponentially or over decades as a power of t, has the limit 0.
    """
    history: list[tuple[Fraction, Sequence[arb]]] = []

    def later(precision: int) -> list[arb]:
        while True:
            t = next(times)
            history.append((t, values := compute(t, precision)))
            if len(history) == 1:
                return list(values)
            before, earlier = history[-2]
            with working_precision(bits_for(precision)):
                fall = -max(0.9 * log_ratio(ball(t + 1), ball(before + 1)), 12)
                pairs = list(zip(values, earlier, strict=True))
                limits = [ZERO if log_ratio(x, old) < fall else x for x, old in pairs]
                moves = (
                    log_ratio(x - old, x) for x, old in zip(limits, earlier, strict=True) if x != 0
                )
                if max(moves, default=-math.inf) < -digits * math.log(10):
                    return limits

    return later
