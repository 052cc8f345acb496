"""Which terms balance in each equation, and why the other balances fail, in sentences.

The balances are read off the Newton polygon of each equation. Where their existence turns on the
sign of a parameter, only the one taken is listed.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import sympy

from derive.algebra.series.operators import constant_term
from derive.asymptotics import is_probability
from derive.balance.dominant import dominant_balances, edges
from derive.balance.polygon import (
    DERIVATIVE,
    Balance,
    Polygon,
    leading,
    leading_terms,
    term_exponent,
)
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Summand
from derive.balance.triangular import MAX_DEGREE, degree_bound
from derive.balance.workspace import Group
from derive.errors import NoResult
from derive.render.prose import Math, Sentence
from derive.render.terms import power
from derive.results.expansions.transcription import Transcriber

_TERMS_COMPARED = 5
_STABILITY = {
    "attracts": "attracts nearby solutions",
    "repels": "repels nearby solutions",
    "marginal": "neither attracts nor repels at leading order",
}
_KINDS = {
    "constant": "the initial value is a constant solution.",
    "linear": "these are linear, and variation of constants solves them from their initial values.",
    "subcritical": "the Perron root at 0 is negative, so each term follows by a linear solve.",
    "critical": "the Perron root at 0 vanishes, so the other directions follow its vector.",
    "immortal": "it is critical and never dies out, so its mode of rate 0 decides the limit.",
    "lasting": "the positive fixed point attracts, and each term follows by a linear solve.",
}


def explanation(solution: SeriesSolution) -> list[Sentence]:
    lines: list[Sentence] = []
    if (period := len(solution.system.outcomes)) > 1:
        lines.append(Sentence("The last index of each unknown is t modulo {}.", str(period)))
    for group in solution.system.classes:
        equations = [_equation(solution, unknown) for unknown in group]
        lines.append(Sentence("In {}:", Sentence.listing(equations)))
        if solution.branches[group[0]].kind is None:
            lines += _Explainer(solution, group[0]).lines()
        else:
            lines += _about_class(solution, group)
        lines += _about_modes(solution, group)
    return lines


def _equation(solution: SeriesSolution, unknown: sympy.Symbol) -> Math:
    slope, name = solution.system.slopes[unknown], Math.of(unknown)
    if solution.system.generations:
        later = Math(f"{name.text}(t + 1)", f"{name.latex}(t + 1)")
        return Math.of(later, "=", _multiplied_out(slope + unknown))
    return Math.of(Math(f"{name.text}'", f"{name.latex}'"), "=", _multiplied_out(slope))


def _multiplied_out(value: sympy.Expr) -> sympy.Expr:
    is_short = value.is_rational_function() and degree_bound(value) <= MAX_DEGREE
    return sympy.expand(value) if is_short else value


def _about_class(solution: SeriesSolution, group: Group) -> Iterator[Sentence]:
    first, branch = group[0], solution.branches[group[0]]
    yield Sentence("- {}", _KINDS[branch.kind or "linear"])
    if branch.polygon and branch.balance:
        source, _, curve = (branch.polygon.written(p.first(1)) for p in branch.polygon.coefficients)
        name = Math.of(first)
        yield Sentence(
            "- the left Perron vector projects out {} to leading order, which gives {}.",
            Math.of(Math(f"{name.text}'", f"{name.latex}'"), "=", source + curve * first**2),
            asymptotic(first, branch.balance, branch.polygon),
        )
    elif branch.kind == "lasting":
        write = solution.field.writer.value
        limits = [Math.of(y, "→", write(constant_term(solution.branches[y].series))) for y in group]
        yield Sentence("- so {}.", Sentence.listing(limits))


def _about_modes(solution: SeriesSolution, group: Group) -> Iterator[Sentence]:
    transcriber = Transcriber(solution.workspace, solution.field.writer.value)
    for mode, owner in solution.workspace.modes:
        if owner in group and mode.turn >= 0:
            size = transcriber.written(Summand(mode, Fraction(0), 0)).at(solution.system.variable)
            kind = "an oscillating mode" if mode.turn else "a mode"
            yield Sentence("- linearised at the limit, it has {} of size {}.", kind, size)


def listed_balances(solution: SeriesSolution, unknown: sympy.Symbol) -> list[tuple[Balance, bool]]:
    """Every real balance of an unknown, and whether it is the one taken."""
    branch = solution.branches[unknown]
    proving = replace(branch.equation, sign=solution.field.sign)
    taken = branch.balance and leading(branch.balance, proving)
    return [(other, leading(other, proving) == taken) for other in dominant_balances(proving)]


def asymptotic(unknown: sympy.Symbol, balance: Balance, polygon: Polygon) -> Math:
    size = leading(balance, polygon)
    return Math.of(unknown, "=" if size == 0 else "~", size)


class _Explainer:
    def __init__(self, solution: SeriesSolution, unknown: sympy.Symbol) -> None:
        self.solution, self.unknown = solution, unknown
        self.branch = solution.branches[unknown]
        written = Math.of(unknown)
        self.derivative = Math(f"{written.text}'", f"{written.latex}'")

    def lines(self) -> Iterator[Sentence]:
        assert self.branch.balance is not None
        yield self._verdict(self.branch.balance, "Taken.")
        try:
            balances = listed_balances(self.solution, self.unknown)
        except NoResult:
            yield Sentence("- its other balances depend on the parameters; none is a probability.")
        else:
            yield from (self._verdict(b, self._objection(b)) for b, taken in balances if not taken)
            yield from self._without_real_root([balance for balance, _ in balances])
        yield from self._outweighed()

    def _term(self, k: int) -> Math:
        if k == DERIVATIVE:
            return self.derivative
        return Math.of(self.solution.system.coefficients(self.unknown)[k] * self.unknown**k)

    def _terms(self, powers: tuple[int, ...]) -> Sentence:
        return Sentence.listing([self._term(k) for k in powers])

    def _size(self, exponent: Fraction) -> Math:
        written = power(Math.of(self.solution.system.variable), exponent)
        return written if written.text else Math.of(sympy.S.One)

    def _verdict(self, balance: Balance, ending: str) -> Sentence:
        solution = asymptotic(self.unknown, balance, self.branch.equation)
        effect = _STABILITY[balance.stability]
        if not balance.powers:
            return Sentence("- {} solves it to all orders, and {}. {}", solution, effect, ending)
        terms = self._terms(balance.powers)
        return Sentence("- balancing {} gives {}, which {}. {}", terms, solution, effect, ending)

    def _objection(self, balance: Balance) -> str:
        if balance.leading is not None:
            return "Not a power series."
        outside = not is_probability(balance, self.branch.equation)
        return (
            "Not a probability." if self.solution.system.probabilities and outside else "Not taken."
        )

    def _without_real_root(self, balances: list[Balance]) -> Iterator[Sentence]:
        used = {balance.powers for balance in balances}
        for edge in edges(leading_terms(self.branch.equation.coefficients)):
            if edge.powers not in used:
                yield Sentence(
                    "- balancing {} needs order {}, where no real amplitude cancels them.",
                    self._terms(edge.powers),
                    self._size(edge.exponent),
                )

    def _outweighed(self) -> Iterator[Sentence]:
        leads = leading_terms(self.branch.equation.coefficients)
        for j, k in combinations(list(leads)[:_TERMS_COMPARED], 2):
            if abs(j) == abs(k):
                continue
            exponent = (leads[j].exponent - leads[k].exponent) / (abs(k) - abs(j))
            sizes = {other: term_exponent(leads, other, exponent) for other in leads}
            largest = max(sizes, key=sizes.__getitem__)
            if sizes[largest] > sizes[j]:
                yield Sentence(
                    "- balancing {} needs {} of order {}, but then {} is larger: {} against {}.",
                    self._terms((j, k)),
                    self.unknown,
                    self._size(exponent),
                    self._term(largest),
                    self._size(sizes[largest]),
                    self._size(sizes[j]),
                )
