"""What a step solves for.

Two devices keep every value accurate relative to its own size.

- The unknown is whichever of u and z = 1 - u is the smaller, where both are wanted.
- A value that is falling exponentially is written as exp(rate * t) w, with the rate seen at the
  end of the last step. The polynomial follows w, so steps go on growing.
"""

from dataclasses import dataclass

import numpy as np
from flint import arb

from derive.numerics.balls import ZERO, Array, Ball, array, magnitude, matvec
from derive.numerics.flow.radau import Grid

# A value that falls faster than t to this power is taken to be falling exponentially.
STEEPEST_POWER = -4


@dataclass(frozen=True)
class GeneratingValue:
    """A type's generating function z at one time, with u = 1 - z."""

    u: Ball
    z: Ball
    follows_z: bool = False
    rate: arb = ZERO  # of the growth of whichever is followed

    @property
    def followed(self) -> Ball:
        return self.z if self.follows_z else self.u


def decay_rate(rate: arb, grid: Grid) -> arb:
    """The exponential to divide out of a value that was last seen growing at `rate`."""
    return rate if rate * grid.origin < STEEPEST_POWER else ZERO


class NodeValues:
    """One type's values at the nodes, as decay * w, while they are being solved for."""

    def __init__(self, before: GeneratingValue, grid: Grid) -> None:
        self.before, self.grid = before, grid
        self.sign = -1 if before.follows_z else 1
        self.rate = decay_rate(before.rate, grid)
        self.decay = grid.decay(self.rate) if self.rate != 0 else None
        power = min(0.0, float((before.rate - self.rate) * grid.origin))
        guess = np.expm1(power * grid.length * grid.rule.float_nodes)
        self.restart(array(before.followed * x for x in guess.tolist()))

    def restart(self, change: Array) -> None:
        """Guess that w differs from its starting value by `change`."""
        self.w = change + self.before.followed
        # The slope is kept up by small corrections, whose few bits make the product cheap.
        self._slope: Array | int = 0
        self._change = change

    def values(self) -> Array:
        return self.w if self.decay is None else self.w * self.decay

    def residual(self, drift: Array | Ball) -> Array:
        """Ask once between corrections."""
        if self.decay is not None:
            factor, shift = self.grid.tilt(self.rate)
            drift = (drift if factor is None else drift * factor) / self.decay - self.w * shift
        self._slope = matvec(self.grid.derivative, self._change) + self._slope
        return self.grid.speed * drift - self._slope

    def correct(self, change: Array) -> None:
        self.w, self._change = self.w + change, change

    def scale(self) -> arb:
        """The size of w late in the step. Two nodes are asked, in case one is near a zero."""
        return max(magnitude(self.w[-1]), magnitude(self.w[-1 - len(self.w) // 8]))
