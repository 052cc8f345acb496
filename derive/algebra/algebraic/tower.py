"""Exact arithmetic with real roots of polynomials whose coefficients hold earlier roots.

Leading balances give amplitudes such as A_2 = sqrt(nu_2/alpha_2) and A_1 = sqrt(nu_1 A_2/alpha_1).
Each is kept as a generator with its equation, and higher powers are reduced by that equation, so
no radical is ever simplified.

The equations need not be irreducible (sqrt(8) may follow sqrt(2)), so a number can be zero without
looking it. Ball arithmetic at one sample point of the parameters shows at once that most numbers
are not. For the rest, a greatest common divisor with the root's equation decides exactly. This is
dynamic evaluation (the D5 principle). It fails where 65,536 bits do not tell the factors apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from flint import acb_poly, arb, fmpq

from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Algebraic,
    Number,
    Polynomial,
    Ratio,
    algebraic,
    common_factor,
    divided,
    parts_of,
    trimmed,
    value_at,
)
from derive.errors import NoResult
from derive.runtime.precision import working_precision

_BITS = 8  # of a packed monomial, for each root's exponent
PRECISIONS = (128, 1024, 8192, 65536)


@dataclass(frozen=True)
class Root:
    """A non-zero root of a monic `equation`: the one in `ball`, or else the positive radical."""

    equation: Polynomial
    ball: arb | None = None
    centre: Number = None  # of the quadratic that this radical solves, for printing


def powers(monomial: int) -> Iterator[tuple[int, int]]:
    """Each root in a packed monomial, by its place in the tower, with its exponent."""
    while monomial:
        place = (monomial.bit_length() - 1) // _BITS
        exponent = monomial >> place * _BITS
        yield place, exponent
        monomial -= exponent << place * _BITS


class Tower:
    def __init__(self, sample: list[fmpq]) -> None:
        self.sample = sample
        self.roots: list[Root] = []
        self._overflow = 0
        self._guards = 0
        self._reductions: dict[int, dict[int, Number]] = {}
        self._inverses: dict[int, Number] = {}
        self._balls: dict[int, list[arb]] = {}

    def adjoined(self, root: Root) -> Algebraic:
        shift = len(self.roots) * _BITS
        self.roots.append(root)
        # Adding this offset sets a field's top bit exactly when its exponent needs reducing.
        self._overflow += (1 << _BITS - 1) - (len(root.equation) - 1) << shift
        self._guards += 1 << shift + _BITS - 1
        return self.generator(len(self.roots) - 1)

    def generator(self, place: int) -> Algebraic:
        return Algebraic(self, {1 << place * _BITS: ONE})

    def reduced(self, parts: dict[int, Number]) -> dict[int, Number]:
        total: dict[int, Number] = {}
        for monomial, value in parts.items():
            if excess := (monomial + self._overflow) & self._guards:
                lowered = self._reduction(monomial, (excess.bit_length() - 1) // _BITS)
                terms = [(m, value * factor) for m, factor in lowered.items()]
            else:
                terms = [(monomial, value)]
            for m, term in terms:
                total[m] = total[m] + term if m in total else term
        return total

    def _reduction(self, monomial: int, place: int) -> dict[int, Number]:
        if monomial not in self._reductions:
            *lower, _ = self.roots[place].equation
            self._reductions[monomial] = self.reduced(
                {
                    monomial + m - (len(lower) - k << place * _BITS): -value
                    for k, coefficient in enumerate(lower)
                    for m, value in parts_of(coefficient).items()
                    if value
                }
            )
        return self._reductions[monomial]

    def split(self, number: Algebraic) -> tuple[int, Polynomial]:
        """The last root that a number holds, and the number as a polynomial in that root."""
        place = (max(number.parts).bit_length() - 1) // _BITS
        rows: list[dict[int, Number]] = [{} for _ in self.roots[place].equation[1:]]
        for monomial, value in number.parts.items():
            exponent, rest = divmod(monomial, 1 << place * _BITS)
            rows[exponent][rest] = value
        return place, trimmed([algebraic(self, row) for row in rows])

    def inverse(self, number: Algebraic) -> Number:
        if len(number.parts) > 1:
            return self._euclid_inverse(number)
        [(monomial, value)] = number.parts.items()
        result = ONE / value
        for place, exponent in powers(monomial):
            if place not in self._inverses:
                self._inverses[place] = self._euclid_inverse(self.generator(place))
            result = result * self._inverses[place] ** exponent
        return result

    def _euclid_inverse(self, number: Algebraic) -> Number:
        """Each remainder, taken at the root, is a known multiple of `number`."""
        place, polynomial = self.split(number)
        root, equation = self.generator(place), self.roots[place].equation
        while polynomial:
            last, this, last_multiple, multiple = equation, polynomial, ZERO, ONE
            while len(this) > 1:
                quotient, rest = divided(last, this)
                last, this = this, rest
                last_multiple, multiple = (
                    multiple,
                    last_multiple - value_at(quotient, root) * multiple,
                )
            if this:
                return multiple / this[0]
            equation = divided(equation, last)[0]  # the shared factor belongs to other roots
            if len(equation) < 2:
                break
        raise ZeroDivisionError

    def is_zero(self, number: Algebraic) -> bool:
        if len(number.parts) == 1 or any(self.ball(number, bits) != 0 for bits in PRECISIONS[:2]):
            return False
        place, polynomial = self.split(number)
        if not polynomial:
            return True
        equation = self.roots[place].equation
        shared = common_factor(equation, polynomial)
        # The root is a root of exactly one of the two factors.
        for bits in PRECISIONS:
            with working_precision(bits):
                root = self._root_balls(bits)[place]
                for factor, verdict in ((shared, False), (divided(equation, shared)[0], True)):
                    if value_at([self.ball(value, bits) for value in factor], root) != 0:
                        return verdict
        raise NoResult("could not decide whether a coefficient is zero")

    def sign_at_sample(self, number: Number) -> int:
        if not number:
            return 0
        for bits in PRECISIONS:
            if (ball := self.ball(number, bits)) != 0:
                return 1 if ball > 0 else -1
        raise NoResult("could not decide the sign of a coefficient")

    def ball(self, number: Number, bits: int) -> arb:
        """An interval that holds the number's value at the sample point."""
        with working_precision(bits):
            return self._evaluated(number, self._root_balls(bits))

    def _evaluated(self, number: Number, roots: list[arb]) -> arb:
        total = arb(0)
        for monomial, value in parts_of(number).items():
            if isinstance(value, Ratio):
                value = value.top(*self.sample) / value.bottom(*self.sample)
            term = arb(value)
            for place, exponent in powers(monomial):
                term *= roots[place] ** exponent
            total += term
        return total

    def _root_balls(self, bits: int) -> list[arb]:
        balls = self._balls.setdefault(bits, [])
        for root in self.roots[len(balls) :]:
            equation = [self._evaluated(value, balls) for value in root.equation]
            if root.ball is None:
                balls.append((-equation[0]).root(len(equation) - 1))
                continue
            near = [ball for ball in real_balls(equation, bits) or [] if ball.overlaps(root.ball)]
            balls.append(near[0] if len(near) == 1 else root.ball)
        return balls


def real_balls(equation: list[arb], bits: int) -> list[arb] | None:
    """Intervals around the real roots of a square-free polynomial, or None for want of bits."""
    try:
        roots = acb_poly(equation).roots(tol=arb(2) ** (-bits // 2), maxprec=2 * bits)
    except ValueError:
        return None
    real = [root for root in roots if root.imag.contains(0)]
    # A root is real if its mirror image can be no other root.
    if any(sum(root.conjugate().overlaps(other) for other in roots) > 1 for root in real):
        return None
    return sorted((root.real for root in real), key=lambda ball: ball.mid())
