"""From exact reduction and ball arithmetic to one of four verdicts."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Literal, TypeAlias

import sympy
from flint import acb, arb

from derive.algebra.printing import plain
from derive.algebra.prover.ball_values import BallEvaluator, NotEvaluable, written_out
from derive.algebra.prover.exclusions import Exclusion, holes, jumps
from derive.algebra.prover.ranges import Ranges, Substitution, parametrisations, sample_points
from derive.algebra.prover.reduction import reduces_to_zero
from derive.algebra.prover.ring import Stuck
from derive.algebra.prover.second_route import objection
from derive.algebra.prover.special_sets import special_points
from derive.algebra.prover.thresholds import threshold_points
from derive.algebra.rounding import settled, short
from derive.errors import InputError, require_kind
from derive.runtime.precision import taking_turns, working_precision
from derive.runtime.time_limits import OutOfTime, time_limit

SECONDS = 10
POINTS = 40
POINTS_BEFORE_ALGEBRA = 6
SPECIAL_POINTS = 150
ORDINARY_GUARDS = 2  # points at which mpmath is asked too, before a proof counts
SPECIAL_GUARDS = 24
FEWEST_POINTS = 8
FEWEST_DIGITS = 30
_PRECISIONS = (256, 1024)
_LAST_RESORT = (*_PRECISIONS, 8192)  # bits, where there are no symbols and so no other point to try

_Side: TypeAlias = sympy.Expr | int | float | Fraction
Verdict = Literal["proved", "agrees", "undecided", "refuted"]
_WEAKEST_FIRST = ("refuted", "undecided", "agrees", "proved")


@dataclass(frozen=True, repr=False)
class Proof:
    """A verdict, and the evidence for it."""

    verdict: Verdict
    detail: str
    point: Substitution | None = None  # where a refuted identity fails
    digits: int | None = None  # to which the sides agree, at the worst of ...
    points: int | None = None  # ... this many points
    excluded: tuple[sympy.Basic, ...] = ()  # nothing is said of values that meet one of these

    @property
    def proved(self) -> bool:
        return self.verdict == "proved"

    def __bool__(self) -> bool:
        raise TypeError("a proof has four possible verdicts: test .proved or .verdict")

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.detail}"


@taking_turns
def prove(
    left: _Side | sympy.Eq,
    right: _Side = 0,
    *,
    where: Ranges | None = None,
    timeout: float = SECONDS,
) -> Proof:
    """Decide whether two SymPy expressions are equal wherever both are defined.

    Each symbol ranges over all that its assumptions allow, so over the complex plane if it has
    none. `where` narrows this to intervals, open for real symbols and closed for integers.
    Functions take their principal values, on their cuts too. The verdict names the isolated values
    that it leaves out. After `timeout` seconds of processor time the answer is what the numbers
    showed by then.

    >>> x = sympy.Symbol("x", real=True)
    >>> prove(sympy.sqrt((1 - x) ** 2), 1 - x, where={x: (0, 1)})
    proved: the difference reduces to zero exactly
    >>> prove(sympy.sqrt((1 - x) ** 2), 1 - x).verdict
    'refuted'
    """
    require_kind(where, Mapping | None, "ranges by symbol, such as {x: (0, 1)}")
    require_kind(timeout, int | float, "a number of seconds")
    if isinstance(left, sympy.Eq) and right == 0:
        left, right = left.args
    given = sympy.Tuple(_expression(left), _expression(right))
    cases, proofs = parametrisations(where or {}), []
    trial, excluded = None, list[Exclusion]()
    try:
        with time_limit(timeout, "the search for a proof"):
            sides = _carried_out(given)
            for substitution in cases:
                trial = _Trial(given, sides, substitution)
                proofs.append(trial.decide())
                excluded += trial.excluded
                if proofs[-1].verdict == "refuted":
                    break
    except OutOfTime:
        reason = f"the limit of {short(timeout)} s was reached"
        alone = trial is not None and len(cases) == 1
        proofs.append(trial.weigh(reason) if trial and alone else Proof("undecided", reason))
    except RecursionError:
        return Proof("undecided", "the expression is nested too deeply")
    weakest = min(proofs, key=lambda proof: _WEAKEST_FIRST.index(proof.verdict))
    return _excluding(weakest, dict.fromkeys(excluded))


def _excluding(proof: Proof, found: Collection[Exclusion]) -> Proof:
    excluded = [each for each in found if not any(map(each.is_within, found))]
    if not excluded or proof.verdict not in ("proved", "agrees"):
        return proof
    detail = (
        f"{proof.detail}; it excludes values where {', or '.join(each.words for each in excluded)}"
    )
    return replace(proof, detail=detail, excluded=tuple(each.condition for each in excluded))


def _expression(value: object) -> sympy.Expr:
    if isinstance(value, int | float | Fraction) and not isinstance(value, bool):
        value = sympy.sympify(value, strict=True)
    if not isinstance(value, sympy.Expr) or not value.is_commutative:
        raise InputError(f"prove takes SymPy expressions or numbers, not {type(value).__name__}")
    return value.xreplace({x: sympy.Rational(str(x)) for x in value.atoms(sympy.Float)})


def _carried_out(sides: sympy.Tuple) -> sympy.Tuple:
    sides = sides.replace(lambda e: isinstance(e, sympy.Derivative), lambda e: e.doit(deep=False))
    return sides.replace(lambda e: isinstance(e, sympy.Sum | sympy.Product), written_out)


class _Trial:
    """The evidence on one identity, over one parametrisation of its domain."""

    def __init__(self, given: sympy.Tuple, sides: sympy.Tuple, substitution: Substitution) -> None:
        self.given, self.narrowed = given, substitution
        whole = {x: value for x, value in substitution.items() if value.is_Integer}
        self.named = _carried_out(sides.subs(whole))  # still in the caller's symbols
        self.sides = _carried_out(self.named.subs(substitution))
        self.excluded = jumps(self.named[0] - self.named[1], substitution)
        self.agreements: list[float] = []
        self.regular: list[Substitution] = []  # points at which no side was seen to be singular
        self.obstacle = ""

    def decide(self) -> Proof:
        points = sample_points(self.sides.free_symbols, POINTS, self.sides)
        # Numbers first: they refute at once.
        if (refutation := self._search(islice(points, POINTS_BEFORE_ALGEBRA))) is not None:
            return refutation
        left, right = self.sides
        try:
            reason = "no exact reduction was found"
            zero = reduces_to_zero(sympy.Add(left, -right, evaluate=False))
        except Stuck as stuck:
            zero, reason = False, f"the reduction stopped because {stuck}"
        if not (zero and self.agreements) and (refutation := self._search(points)) is not None:
            return refutation
        del self.regular[ORDINARY_GUARDS:]
        wanted = SPECIAL_GUARDS if zero else SPECIAL_POINTS
        if (refutation := self._probe(islice(special_points(self.sides), wanted))) is not None:
            return refutation
        if zero and (self.agreements or self.obstacle):
            return self._guarded()
        refutation = self._probe(islice(threshold_points(self.sides), SPECIAL_POINTS))
        return self.weigh(reason) if refutation is None else refutation

    def weigh(self, reason: str) -> Proof:
        """The verdict from numbers alone."""
        good = [digits for digits in self.agreements if digits >= FEWEST_DIGITS]
        constant = not self.sides.free_symbols
        if len(good) < max(1 if constant else FEWEST_POINTS, len(self.agreements) // 2):
            obstacle = self.obstacle or "too few points gave finite and accurate values"
            return Proof("undecided", f"{reason}, and {obstacle}")
        digits, count = int(min(good)), len(good)
        place = "" if constant else f" at {count} points"
        detail = f"the sides agree to {digits} digits{place}, but {reason}"
        return Proof("agrees", detail, digits=digits, points=count)

    def _guarded(self) -> Proof:
        if (found := objection(self.given, map(self._witness, self.regular))) is not None:
            witness, (_, left, right) = found
            values = _values(witness, short(left, 12), short(right, 12))
            return Proof("undecided", f"the difference was reduced to zero, yet {values}")
        self.excluded += holes(self.named, self.narrowed)
        return Proof("proved", "the difference reduces to zero exactly")

    def _search(self, points: Iterable[Substitution]) -> Proof | None:
        for point in points:
            try:
                outcome = self._compare(point, _PRECISIONS if point else _LAST_RESORT)
            except NotEvaluable as error:
                self.obstacle = str(error)
                self.regular.append(point)
                break
            if isinstance(outcome, Proof):
                return outcome
            if outcome is not None:
                self.agreements.append(outcome)
        return None

    def _probe(self, points: Iterable[Substitution]) -> Proof | None:
        """Special points can refute. Many are singular, so they are not counted as evidence."""
        for point in points:
            if any(each.covers(self._witness(point)) for each in self.excluded):
                continue
            try:
                if isinstance(outcome := self._compare(point, _PRECISIONS[:1]), Proof):
                    return outcome
            except NotEvaluable:
                self.regular += [point] if self.obstacle else []
            except (ArithmeticError, TypeError, ValueError):  # SymPy's ways to say "undefined"
                continue
        return None

    def _compare(self, point: Substitution, precisions: Iterable[int]) -> Proof | float | None:
        """A refutation, or the digits to which the sides agree, or None if one has no value."""
        digits = None
        for bits in precisions:
            with working_precision(bits):
                value = BallEvaluator(point, hurried=True)
                left, right = map(value, self.sides)
                if not (gap := left - right).is_finite():
                    continue
                if not gap.contains(0):
                    return self._refutation(point, left, right)
                terms = list(self.sides)
                if 0 in terms:
                    terms = sympy.Add.make_args(sympy.Add(*terms))
                scale = max(value(term).abs_lower() for term in terms)
                digits = _digits(gap.abs_upper(), scale if scale > 0 else 1, bits)
            if digits >= FEWEST_DIGITS:
                self.regular.append(point)
                break
        return digits

    def _witness(self, point: Substitution) -> Substitution:
        """The point in the caller's symbols. One that dropped out takes any value in its range."""
        values = {x: self.narrowed.get(x, x) for x in sorted(self.given.free_symbols, key=str)}
        free = set().union(*(value.free_symbols for value in values.values())) - point.keys()
        point = next(sample_points(free, 1)) | point
        return {x: value.xreplace(point) for x, value in values.items()}

    def _refutation(self, point: Substitution, left: acb, right: acb) -> Proof:
        witness = self._witness(point)
        values = _values(witness, settled(left, 12), settled(right, 12))
        detail = f"{values}; they differ by {settled(left - right, 3)}"
        return Proof("refuted", detail, point=witness)


def _values(witness: Substitution, left: str, right: str) -> str:
    place = ", ".join(f"{x} = {plain(value)}" for x, value in witness.items())
    return f"{f'at {place} ' if place else ''}the left side is {left} and the right side is {right}"


def _digits(error: arb, scale: arb | int, bits: int) -> float:
    most = bits * math.log10(2)
    return most if error.is_zero() else min(most, float((scale / error).log()) / math.log(10))
