"""From exact reduction and ball arithmetic to one of four verdicts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any, Literal

import sympy

from derive.errors import InputError, require_kind
from derive.precision import working_precision
from derive.printing import plain
from derive.proof.balls import Evaluator, NotEvaluable, written_out
from derive.proof.clock import OutOfTime, time_limit
from derive.proof.domain import Ranges, Substitution, parametrisations, sample_points
from derive.proof.reduction import reduces_to_zero
from derive.proof.ring import Stuck

SECONDS = 10
POINTS = 40
POINTS_BEFORE_ALGEBRA = 6
FEWEST_POINTS = 8
FEWEST_DIGITS = 30
_PRECISIONS = (256, 1024)
_LAST_RESORT = 8192  # bits, where there are no symbols and so no other point to try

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

    @property
    def proved(self) -> bool:
        return self.verdict == "proved"

    def __bool__(self) -> bool:
        raise TypeError("a proof has four possible verdicts: test .proved or .verdict")

    def __repr__(self) -> str:
        return f"{self.verdict}: {self.detail}"


def prove(
    left: Any, right: Any = 0, *, where: Ranges | None = None, timeout: float = SECONDS
) -> Proof:
    """Decide whether two SymPy expressions are equal wherever both are defined.

    Each symbol ranges over all that its assumptions allow, so over the complex plane if it has
    none. `where` narrows this to intervals, open for real symbols and closed for integers.
    Functions take their principal values. After `timeout` seconds of processor time the answer is
    what the numbers showed by then.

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
    sides = sympy.Tuple(_expression(left), _expression(right))
    cases, proofs = parametrisations(where or {}), []
    trial = None
    try:
        with time_limit(timeout):
            sides = _carried_out(sides)
            for substitution in cases:
                trial = _Trial(sides, substitution)
                proofs.append(trial.decide())
                if proofs[-1].verdict == "refuted":
                    break
    except OutOfTime:
        reason = f"the limit of {timeout:g} s was reached"
        alone = trial is not None and len(cases) == 1
        proofs.append(trial.weigh(reason) if trial and alone else Proof("undecided", reason))
    except RecursionError:
        return Proof("undecided", "the expression is nested too deeply")
    return min(proofs, key=lambda proof: _WEAKEST_FIRST.index(proof.verdict))


def _expression(value: Any) -> sympy.Expr:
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

    def __init__(self, sides: sympy.Tuple, substitution: Substitution) -> None:
        self.narrowed = substitution
        self.symbols = sides.free_symbols
        self.left, self.right = _carried_out(sides.subs(substitution))
        self.agreements: list[float] = []
        self.defined = False
        self.obstacle = ""

    def decide(self) -> Proof:
        symbols = self.left.free_symbols | self.right.free_symbols
        points = sample_points(symbols, POINTS, sympy.Tuple(self.left, self.right))
        # Numbers first: they refute at once, and they guard the algebra.
        if (refutation := self._search(islice(points, POINTS_BEFORE_ALGEBRA))) is not None:
            return refutation
        try:
            reason = "no exact reduction was found"
            zero = reduces_to_zero(sympy.Add(self.left, -self.right, evaluate=False))
        except Stuck as stuck:
            zero, reason = False, f"the reduction stopped because {stuck}"
        if not (zero and self.defined) and (refutation := self._search(points)) is not None:
            return refutation
        if zero and (self.defined or self.obstacle):
            return Proof("proved", "the difference reduces to zero exactly")
        return self.weigh(reason)

    def weigh(self, reason: str) -> Proof:
        """The verdict from numbers alone."""
        good = [digits for digits in self.agreements if digits >= FEWEST_DIGITS]
        constant = not (self.left.free_symbols | self.right.free_symbols)
        if len(good) < max(1 if constant else FEWEST_POINTS, len(self.agreements) // 2):
            obstacle = self.obstacle or "too few points gave finite and accurate values"
            return Proof("undecided", f"{reason}, and {obstacle}")
        digits, count = int(min(good)), len(good)
        place = "" if constant else f" at {count} points"
        detail = f"the sides agree to {digits} digits{place}, but {reason}"
        return Proof("agrees", detail, digits=digits, points=count)

    def _search(self, points: Any) -> Proof | None:
        for point in points:
            try:
                if (refutation := self._compare(point)) is not None:
                    return refutation
            except NotEvaluable as error:
                self.obstacle = str(error)
                break
        return None

    def _compare(self, point: Substitution) -> Proof | None:
        digits = None
        for bits in _PRECISIONS if point else (*_PRECISIONS, _LAST_RESORT):
            with working_precision(bits):
                value = Evaluator(point, hurried=True)
                left, right = value(self.left), value(self.right)
                if not (gap := left - right).is_finite():
                    continue
                if not gap.contains(0):
                    return self._refutation(point, left, right)
                terms = [self.left, self.right]
                if 0 in terms:
                    terms = sympy.Add.make_args(self.left + self.right)
                scale = max(value(term).abs_lower() for term in terms)
                digits = _digits(gap.abs_upper(), scale if scale > 0 else 1, bits)
            if digits >= FEWEST_DIGITS:
                break
        if digits is not None:
            self.defined = True
            self.agreements.append(digits)
        return None

    def _refutation(self, point: Substitution, left: Any, right: Any) -> Proof:
        # A symbol that dropped out on substitution may take any value in its range.
        values = {x: self.narrowed.get(x, x) for x in sorted(self.symbols, key=str)}
        free = set().union(*(value.free_symbols for value in values.values()))
        point = next(sample_points(free, 1)) | point
        witness = {x: value.xreplace(point) for x, value in values.items()}
        place = ", ".join(f"{x} = {plain(value)}" for x, value in witness.items())
        detail = (
            f"{f'at {place} ' if place else ''}the left side is {_shown(left)} and the right side "
            f"is {_shown(right)}; they differ by {_shown(left - right, 3)}"
        )
        return Proof("refuted", detail, point=witness)


def _digits(error: Any, scale: Any, bits: int) -> float:
    most = bits * math.log10(2)
    return most if error.is_zero() else min(most, float((scale / error).log()) / math.log(10))


def _shown(ball: Any, digits: int = 12) -> str:
    real, imag = (
        "0" if part.contains(0) else part.str(digits, radius=False)
        for part in (ball.real, ball.imag)
    )
    return real if imag == "0" else f"{real} + {imag}i".replace("+ -", "- ")
