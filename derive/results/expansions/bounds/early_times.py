"""The remainder from the time asked until the curves start, by the enclosures of the solution.

Each step of those is an explicit curve with a proved error. The remainder is a small difference of
large terms, so it is bounded by Taylor's theorem, with the last derivative enclosed over the whole
stretch. Generations that no step leaps over are taken one by one.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial

from flint import acb, arb, arb_poly, arb_series, ctx, fmpz_poly

from derive.numerics.balls import Rate, bits_for, to_fmpq, to_fraction
from derive.numerics.enclosures.ball_field import BallField, Support, Unproved
from derive.numerics.enclosures.box_series import SeriesBox
from derive.numerics.enclosures.certified import _start, enclosed_cells
from derive.numerics.enclosures.first_step import FirstStep
from derive.numerics.enclosures.marching import Effort, March
from derive.numerics.enclosures.tubes import Tube
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.results.expansions.bounds.exact_balls import NoBound
from derive.results.expansions.bounds.monomials import LateMonomial, Magnitude
from derive.results.expansions.bounds.suprema import Stretch
from derive.runtime.precision import working_precision

MAX_GENERATIONS = 20_000

# From the time, as a series, to the chance of each type.
Chances = Callable[[arb_series], list[arb_series]]


class EarlyTimes:
    """The chance of no counted cell is the sum of these `terms`, but for a rest of that `size`."""

    def __init__(
        self,
        equations: BackwardEquations,
        counted: Collection[int],
        terms: dict[LateMonomial, acb],
        size: Magnitude,
        variable: Callable[[arb | arb_series], arb | arb_series],
    ) -> None:
        self.equations, self.counted, self.variable = equations, counted, variable
        self.terms, self.size = terms, size

    def stretches(self, begin: Fraction, end: Fraction, digits: int) -> Iterator[Stretch]:
        """They cover the times from `begin` to `end`. So many `digits` of the chance are needed."""
        generations, left = self.equations.generations, range(int(begin), int(end))
        for since, until, chances in _steps(self.equations, self.counted, end, digits):
            if until >= begin and since < end:
                estimate = partial(self._estimate, chances, digits)
                yield Stretch(max(since, begin), min(until, end), estimate)
                if generations:
                    yield from self._generations(range(left.start, int(since)), digits)
                    left = range(int(until), left.stop)
        if generations:
            yield from self._generations(left, digits)

    def _generations(self, times: range, digits: int) -> Iterator[Stretch]:
        if times.stop - times.start > MAX_GENERATIONS:
            raise NoBound(
                f"the generations before {times.stop} must be taken one by one, and the limit is "
                f"{MAX_GENERATIONS:,}; ask for a later time"
            )
        whole = list(map(Fraction, times))
        found = enclosed_cells(self.equations, self.counted, whole, digits)
        for t, cells in zip(whole, found, strict=True):
            with working_precision(2 * bits_for(digits)):
                chances = [arb_series([u], 1) for u in cells]
                value = self._ratio(chances, arb_series([to_fmpq(t)], 1))[0]
            yield Stretch(t, t, lambda *_, value=value: (abs(value), value))

    def _estimate(
        self, chances: Chances, digits: int, begin: Fraction, end: Fraction | None
    ) -> tuple[arb, arb]:
        assert end is not None
        centre = Fraction((begin + end) // 2) if self.equations.generations else (begin + end) / 2
        middle, half, order = to_fmpq(centre), to_fmpq(end - centre), digits
        with working_precision(2 * bits_for(digits)), _series_of(order + 1):
            times = [arb_series([t, half], order + 1) for t in (middle, arb(middle, half))]
            try:
                at_middle, throughout = map(chances, times)
                near = self._ratio(at_middle, times[0])
                whole = self._ratio(list(map(_tightened, at_middle, throughout)), times[1])
            except (ValueError, ZeroDivisionError):  # the stretch reaches round a singularity
                return arb("nan"), arb("nan")
            return sum((abs(near[k]) for k in range(order)), abs(whole[order])), near[0]

    def _ratio(self, chances: Sequence[arb_series], t: arb_series) -> arb_series:
        x, size, chance = self.variable(t), self.size, t * 0 + 1
        for i, cells in self.equations.population.items():
            chance *= _raised(1 - chances[i], cells)
        is_polynomial = all(m.power.q == 1 and m.power >= 0 and not m.log for m in self.terms)
        logarithm = x if is_polynomial and not (size.power or size.log) else x.log()

        def modulus(own: Magnitude) -> arb_series:
            is_whole = own.power.q == 1 and own.power >= 0
            power = _raised(x, int(own.power)) if is_whole else (logarithm * own.power).exp()
            exponent = x * own.level.growth + own.level.slow(x)
            return exponent.exp() * power * _raised(logarithm, own.log)

        for monomial, c in self.terms.items():
            sine, cosine = (x * monomial.base.rate.imag).sin_cos()
            chance -= modulus(monomial.size) * (cosine * c.real - sine * c.imag)
        return chance / modulus(size)


class _Recorded(March):
    """It keeps its steps."""

    steps: list[tuple[Fraction, Rate, Chances]]

    def _collect(self, tube: Tube, end: Rate) -> None:
        if self.period == 1:
            self.steps.append((self.t, end, _of_tube(tube, self.t)))
        super()._collect(tube, end)


def _steps(
    equations: BackwardEquations, counted: Collection[int], end: Fraction, digits: int
) -> list[tuple[Fraction, Rate, Chances]]:
    """One after the other, from 0 to `end` at least. In generations there are gaps."""
    ring = SeriesBox([])
    start = _start(equations, ring, [counted], {})
    for spare in (6, 30):
        march = _Recorded(equations, ring, start, [end], Effort(digits, spare))
        march.steps = []
        try:
            march.run()
        except Unproved:
            continue
        if equations.generations:
            return march.steps
        with working_precision(march.bits):
            field = BallField(equations, ring)
            first = FirstStep(field, start, field.support(start))
            first.reaches(arb(10) ** -digits, 4 * len(equations) + 4 * march.precision)
        until = march.steps[0][0] if march.steps else end
        if 2 * until < to_fraction(first.radius):
            return [(Fraction(0), until, _of_first_step(first, until)), *march.steps]
    raise NoBound("the solution was not enclosed before the curves start; ask for a later time")


def _of_first_step(first: FirstStep, until: Fraction) -> Chances:
    share = (to_fmpq(until) / first.radius) ** len(first.z[0])
    polynomials = [
        arb_poly([u + arb(0, (norm * share).upper()), *(-term[0] for term in terms[1:])])
        for u, norm, terms in zip(first.start.u, first.norms, first.z, strict=True)
    ]
    return lambda t: [_composed(polynomial, t) for polynomial in polynomials]


def _of_tube(tube: Tube, since: Fraction) -> Chances:
    """At each time, the chance is the curve over 1 + eps, for some eps in the tube's error."""
    curve, scale = tube.curve, 1 / (1 + arb(0, tube.errors[0]))
    basis = [arb_poly(fmpz_poly.chebyshev_t(n)) for n in range(tube.degree + 1)]
    polynomials = [
        sum(map(arb_poly.__mul__, basis, column), arb_poly())
        for column in curve.coefficients.transpose().tolist()
    ]

    def chances(t: arb_series) -> list[arb_series]:
        tau = t - to_fmpq(since)
        place = (tau / curve.origin + 1).log() / tube.half - 1
        pairs = zip(polynomials, curve.rates, strict=True)
        values = [_composed(w, place) * (tau * rate).exp() * scale for w, rate in pairs]
        return _by_type(tube.support, len(tube.field.gains), values, t * 0)

    return chances


def _by_type(
    support: Support, count: int, values: Sequence[arb_series], zero: arb_series
) -> list[arb_series]:
    found = {i: value for (i, _), value in zip(support.unknowns, values, strict=True)}
    return [found.get(i, zero + int(i in support.sure)) for i in range(count)]


def _composed(polynomial: arb_poly, x: arb_series) -> arb_series:
    shifted = polynomial(arb_poly([x[0], 1]))
    return arb_series(shifted.coeffs()[: x.prec], x.prec)(arb_series([0, *x.coeffs()[1:]], x.prec))


def _tightened(at_middle: arb_series, throughout: arb_series) -> arb_series:
    """Each derivative on [-1, 1], by Taylor's theorem from the last one."""
    last = throughout.prec - 1
    polynomial = arb_poly([*(at_middle[k] for k in range(last)), throughout[last]])
    return arb_series(polynomial(arb_poly([arb(0, 1), 1])).coeffs(), last + 1)


def _raised(base: arb_series, exponent: int) -> arb_series:
    """Also of a ball that holds 0."""
    found = arb_series([1], base.prec)
    for bit in f"{exponent:b}":
        found = found * found * base if bit == "1" else found * found
    return found


@contextmanager
def _series_of(terms: int) -> Iterator[None]:
    before, ctx.cap = ctx.cap, terms
    try:
        yield
    finally:
        ctx.cap = before
