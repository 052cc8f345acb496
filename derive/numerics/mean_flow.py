"""The means and the covariance matrix of the cell numbers, as balls.

Let M[i, j] be the mean number of type-j cells from one of type i, and V[i] the covariance matrix
of those numbers. By the law of total variance, a population with means m and covariances C goes
over to one with

    means m M,      covariances  M^T C M + the sum over i of m[i] V[i].

A Taylor series gives M and V over a short time, and the events give them over one generation. That
law then doubles the time as often as it takes, which for M is scaling and squaring. Where rates
vary smoothly, the moments are the coefficients of the generating function about 1, from the flow.

A radius here does count: it says how much has cancelled in a variance.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations_with_replacement

from flint import arb, arb_mat, ctx

from derive.numerics.balls import ZERO, Rate, ball, bits_for, to_fmpq
from derive.numerics.flow.backward_equations import BackwardEquations, Brood
from derive.numerics.flow.convolution import MultiIndex
from derive.numerics.flow.jets import Jets
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.refinement import refined
from derive.numerics.support import with_logarithms
from derive.runtime.precision import working_precision

Entries = dict[tuple[int, int], arb]


@dataclass(frozen=True)
class Moments:
    mean: arb_mat  # a row
    covariance: arb_mat

    @classmethod
    def certain(cls, cells: dict[int, int], n: int) -> "Moments":
        return cls(arb_mat([[cells.get(i, 0) for i in range(n)]]), arb_mat(n, n))


class _Transition:
    """Over some time, from one cell of each type."""

    def __init__(self, rows: Sequence[Moments]) -> None:
        self.rows = rows
        self.means = arb_mat([row.mean.entries() for row in rows])

    def __call__(self, before: Moments) -> Moments:
        covariance = self.means.transpose() * before.covariance * self.means
        for cells, row in zip(before.mean.entries(), self.rows, strict=True):
            if not cells.is_zero():
                covariance += row.covariance * cells
        return Moments(before.mean * self.means, covariance)

    def repeated(self, times: int, state: Moments) -> Moments:
        power = self
        while times:
            state = power(state) if times % 2 else state
            if times := times // 2:
                power = _Transition([power(row) for row in power.rows])
        return state


def moments(system: BackwardEquations, t: Fraction, precision: int) -> Moments:
    """Of the starting population at time `t`. Fewer digits are left where they cancel."""
    if system.varying:
        return _from_the_flow(system, t, precision)
    state = Moments.certain(system.population, len(system))
    for begin, end, piece in reversed(system.pieces(t)):
        with working_precision(64):
            span = ball(end - begin) * ball(piece.max_rate) + 1
        with working_precision(
            bits_for(precision) + 2 * int(span.log().mid().ceil().unique_fmpz())
        ):
            if piece.generations:
                state = _generation(piece).repeated(int(end - begin), state)
            else:
                state = _continued(piece, end - begin, state)
    return state


def _enclosed(rate: Rate) -> arb:
    if isinstance(rate, Fraction):
        return arb(to_fmpq(rate))
    return ball(rate) * arb(1, arb((1, 2 - ctx.prec)))


def _spread(system: BackwardEquations, i: int, centre: dict[int, Rate]) -> Entries:
    """Over the type's events, the sum of rate * the offspring's second moments about `centre`."""
    entries: Entries = defaultdict(arb)
    for rate, brood in system.events[i]:
        weight, counts = _enclosed(rate), _mean_offspring(system, brood)
        gaps = {
            j: _enclosed(counts.get(j, Fraction(0)) - centre.get(j, 0)) for j in counts | centre
        }
        for j, a in gaps.items():
            for k, b in gaps.items():
                entries[j, k] += weight * a * b
        for law in (system.laws[k] for k in brood if k in system.laws):
            entries[law.child, law.child] += weight * _enclosed(law.mean * (1 + law.dispersion))
    return entries


def _mean_offspring(system: BackwardEquations, brood: Brood) -> dict[int, Rate]:
    counts = defaultdict[int, Rate](Fraction)
    for k, times in Counter(brood).items():
        law = system.laws.get(k)
        counts[law.child if law else k] += law.mean * times if law else times
    return counts


def _matrix(entries: Entries, rows: int, columns: int) -> arb_mat:
    matrix = arb_mat(rows, columns)
    for place, value in entries.items():
        matrix[place] = value
    return matrix


def _generation(system: BackwardEquations) -> _Transition:
    n, rows = len(system), []
    for i, change in enumerate(system.means):
        mean = {j: m + int(j == i) for j, m in change.items()}
        row = _matrix({(0, j): _enclosed(m) for j, m in mean.items()}, 1, n)
        rows.append(Moments(row, _matrix(_spread(system, i, mean), n, n)))
    return _Transition(rows)


def _continued(system: BackwardEquations, duration: Rate, state: Moments) -> Moments:
    """By one long Taylor series, or by a short one for each type and doublings: the cheaper."""
    n, bits = len(system), ctx.prec
    norm = max(sum(abs(ball(m)) for m in row.values()) for row in system.means)
    foldings = (2 * norm * ball(duration)).upper()
    if foldings == 0:
        return _taylor(system, duration, 3)(state)
    gain = math.isqrt(bits)  # in bits, of each term of the short series
    doublings = gain + int((max(foldings, arb(1)) * 3 * n).log_base(2).mid().ceil().unique_fmpz())
    terms = (bits + doublings) // gain + 3
    if 4 * foldings + bits < n * (terms + 2 * doublings):
        # The terms alternate, and an entry may begin only with the power 3n of t.
        size = float(foldings)
        with working_precision(bits + math.ceil(3 * size)):
            enough = next(
                k
                for k in range(math.ceil(size) + 1, 10**6)
                if k * float(foldings.log()) - math.lgamma(k + 1) < -bits * math.log(2) - size
            )
            return _taylor(system, duration, enough + 3 * n)(state)
    with working_precision(bits + doublings):
        step = _taylor(system, duration / 2**doublings, terms)
        rows = [step(Moments.certain({i: 1}, n)) for i in range(n)]
        return _Transition(rows).repeated(2**doublings, state)


def _taylor(system: BackwardEquations, duration: Rate, terms: int) -> Callable[[Moments], Moments]:
    """The series of m' = m A and C' = A^T C + C A + the sum of m[i] * the spread of type i."""
    n, time = len(system), _enclosed(duration)
    slopes = {(i, j): _enclosed(m) for i, row in enumerate(system.means) for j, m in row.items()}
    drift = _matrix(slopes, n, n) * time
    noises = [_spread(system, i, {i: Fraction(1)}) for i in range(n)]

    def step(term: Moments) -> Moments:
        mean, covariance = term.mean, term.covariance
        for order in range(1, terms + 1):
            half = term.covariance * drift
            slope, cells = half + half.transpose(), term.mean.entries()
            for count, noise in zip(cells, noises, strict=True):
                if not count.is_zero():
                    count *= time
                    for place, weight in noise.items():
                        slope[place] += count * weight
            term = Moments(term.mean * drift / order, slope / order)
            if all(x.is_zero() for x in cells) and all(x.is_zero() for x in slope.entries()):
                break
            mean, covariance = mean + term.mean, covariance + term.covariance
        return Moments(mean, covariance)

    return step


def _from_the_flow(system: BackwardEquations, t: Fraction, precision: int) -> Moments:
    """A run for each pair of types gives their factorial moments, or a source's cumulants."""
    n, system = len(system), with_logarithms(system)
    means, covariance = arb_mat(1, n), arb_mat(n, n)
    for source in system.logarithms:
        means[0, source] = system.population[source]
    for a, b in combinations_with_replacement(sorted(set(range(n)) - system.logarithms), 2):
        first, second, both = ((1,), (1,), (2,)) if a == b else ((1, 0), (0, 1), (1, 1))
        if not system.initial_count(system.ancestors([a]) & system.ancestors([b])):
            continue
        values = _about_one(system, sorted({a, b}), [first, second, both], t, precision)
        with working_precision(bits_for(precision)):
            mean = spread = ZERO
            for k, (i, cells) in enumerate(system.population.items()):
                m_a, m_b, pairs = values[3 * k : 3 * k + 3]
                mean += cells * m_a
                spread += cells * (2 * pairs + m_a if a == b else pairs)
                spread -= 0 if i in system.logarithms else cells * m_a * m_b
        covariance[a, b] = covariance[b, a] = spread
        if a == b:
            means[0, a] = mean
    return Moments(means, covariance)


def _about_one(
    system: BackwardEquations,
    types: Sequence[int],
    indices: Sequence[MultiIndex],
    t: Fraction,
    precision: int,
) -> list[arb]:
    """These coefficients, from one cell of each type that the process starts with."""

    def compute(digits: int) -> list[arb]:
        jets = replace(Jets.start(system, [{i} for i in types], indices[-1]), care=1)
        [state] = Flow(system, presence(system, ()), digits, jets=jets).at([t])
        assert state.jets is not None
        series = (state.jets.coefficients[i] for i in system.population)
        return [terms.get(index, ZERO) for terms in series for index in indices]

    with working_precision(bits_for(precision)):
        return [x * arb(1, arb(10) ** -precision) for x in refined(compute, precision)]
