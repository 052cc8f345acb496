"""The first passage of a level, where the chance is not one smooth flow in its own time.

In generations only whole times count, and the passage is found by bisection. Where rates vary,
each time needs a run of its own, so the chance is sampled: sparsely if it is monotone, and else as
densely as the rates and the time since the last switch ask.
"""

from collections.abc import Iterator

from flint import arb

from derive.algebra.rounding import short
from derive.errors import InputError, NoResult
from derive.numerics.balls import ZERO, ball, magnitude, to_fraction
from derive.numerics.flow import rates
from derive.numerics.flow.crossing import Batch, Crossing, Landmark

# The ratio of neighbouring times, less 1, and the most of them after the last switch;
# for a monotone chance and another.
_SPARSE, _DENSE = (1.0, 70), (0.2, 200)
_HALVINGS = 40
_GONE = 1e-30  # of the level: a chance that has fallen so far is not waited for


class GenerationCrossing(Crossing):
    """The first generation in which the chance has come to the level, or passed it."""

    def _batches(self) -> Iterator[Batch]:
        for hints, ends in super()._batches():
            path = self.states[-1].path
            yield hints, hints if path and path.grid is None else ends

    def _turn(self, left: Landmark, middle: Landmark, right: Landmark) -> Landmark | None:
        return super()._turn(left, middle, right) if right[0] - left[0] > 2 else None

    def _point(self, t: arb) -> Landmark:
        return super()._point(max(t.mid().floor(), arb(1)))

    def _root(self, low: arb, high: arb) -> arb:
        while high - low > max(1, high * arb(self.flow.tolerance).exp()):
            t, gap = self._point((low + high) / 2)
            low, high = (t, high) if gap > self.noise else (low, t)
        is_told = high * self.noise > self.target / 1000  # as far as the digits go
        if not (is_told or self.takes_ties) and magnitude(self._point(high)[1]) <= self.noise:
            raise self._too_close()
        return high


class VaryingCrossing(Crossing):
    _last = ZERO  # the chance at the latest time so far

    def _batches(self) -> Iterator[Batch]:
        last_switch, count = ball(self.flow.system.stages[-1][0]), 0
        for t in self._times():
            before, self._last = self._last, self._chance(t)
            yield [point := (t, self._gap(self._last))], [point]
            count += bool(t > last_switch)
            is_gone = count > 1 and self._last < min(before, self.target * _GONE)
            if is_gone or count == (_SPARSE if self.monotone else _DENSE)[1]:
                return

    def _times(self) -> Iterator[arb]:
        system, t = self.flow.system, arb(0)
        ratio = (_SPARSE if self.monotone else _DENSE)[0]
        begins = [ball(begin) for begin, _ in system.stages]
        for index, begin in enumerate(begins):
            stage, end = system.stage(index), begins[index + 1 : index + 2]
            speeds = [rates.value(rate, begin) for rate in stage.varying]
            offset = 1 / sum((x for x in speeds if x.is_finite()), ball(stage.max_rate)) / 4
            while not end or t < end[0]:
                step = max((t - begin + offset) * ratio, arb(system.generations))
                step = min([step, *(last - t for last in end)])
                for _ in range(0 if self.monotone or system.generations else _HALVINGS):
                    if all(rates.is_smooth(r, t, t + step, 1) for r in stage.varying):
                        break
                    step = max(step / 2, offset / 1000)
                t = self._reachable(t, step)
                t = end[0] if end and end[0] - t < step / 1000 else t
                yield t

    def _reachable(self, t: arb, step: arb) -> arb:
        """The passage may come before a rate turns negative, or blows up."""
        system, refusal = self.flow.system, None
        while refusal is None or step > max(t * 1e-9, arb(system.generations), arb(1e-99)):
            later = (t + step).mid().floor() if system.generations else (t + step).mid()
            try:
                system.check(to_fraction(later))
            except InputError as error:
                refusal, step = error, (step / 2).mid()
            else:
                return later
        raise refusal

    def _chance(self, t: arb) -> arb:
        return self.flow.at([to_fraction(t)])[0].outcome.u

    def _never(self, started: bool) -> NoResult:
        t = self.hints[-1][0]
        return NoResult(
            f"the chance does not {self._passage()} by t = {short(t, 3)}, where the search ends; "
            f"it is {short(self._last, 6)} then"
        )


class VaryingGenerationCrossing(VaryingCrossing, GenerationCrossing):
    """Sampled as where rates vary, and bisected as in generations."""
