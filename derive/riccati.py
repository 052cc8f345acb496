"""Closed forms for Riccati equations y' = a(t) + b(t) y + c(t) y^2, each with a proof.

The substitution y = -w'/(c w) makes the equation linear, and a change of scale brings it to the
normal form v'' = r v. For y' = 1/(1 + t) - y^2 that is v'' = v/(1 + t). Its singular points show
that it is Bessel's equation in z = 2 sqrt(1 + t), so y is a quotient of Bessel functions:

>>> from derive.reading.ode import read_equation
>>> solution = solve_riccati(Riccati.of(read_equation("y' = 1/(1+t) - y^2")), (0, 1))
>>> solution.formula.constants
{C: (-besseli(1, 2) + besseli(0, 2))/(besselk(0, 2) + besselk(1, 2))}

The search, in `second_order`, only proposes. A formula is returned if it meets no branch cut on
the interval around the initial point, and if the prover shows that it satisfies the equation and
the initial condition. Where the coefficients are analytic, no other function does. A caller's
`guard` has the last word.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy
from sympy import S

from derive.algebra.printing import plain
from derive.algebra.prover import NotEvaluable, normal_form
from derive.algebra.prover.ring import Stuck
from derive.errors import InputError, NoResult
from derive.render.prose import Sentence
from derive.runtime.time_limits import OutOfTime, time_limit
from derive.second_order import derivation
from derive.second_order.basis import Basis, Proviso
from derive.second_order.derivation import DerivationStep
from derive.second_order.fitting import Formula, fitted, general
from derive.second_order.forms import Form
from derive.second_order.linearisation import Riccati
from derive.second_order.provisos import provisos
from derive.second_order.real_integrals import integral
from derive.second_order.region import Region
from derive.second_order.search import IN_CLOSED_FORM, Family, Search, ranked
from derive.second_order.short_forms import any_root, constant_value, exponential, shortest
from derive.second_order.substitution import is_proved
from derive.second_order.tidying import clumsiness

__all__ = ["Riccati", "Solution", "solve_riccati"]

MAX_SECONDS = 60
_PLAIN_FAMILIES = ("elementary", "quadrature")


@dataclass(frozen=True)
class Solution:
    """A proved solution. `form` holds all the others, and `steps` say how they were found."""

    formula: Formula
    form: Form
    family: str
    provisos: tuple[Proviso, ...]
    interval: tuple[sympy.Expr, sympy.Expr] | None
    steps: tuple[DerivationStep, ...]
    region: Region
    notes: tuple[str, ...] = ()  # from the guard


Guard = Callable[[Solution], Solution | None]


def solve_riccati(
    equation: Riccati,
    initial: tuple[Any, Any] | None = None,
    *,
    fractions: frozenset[sympy.Symbol] = frozenset(),
    forward: bool = False,
    taken: frozenset[sympy.Symbol] = frozenset(),
    guard: Guard = lambda solution: solution,
) -> Solution:
    """The solution through `initial` = (t, y), or the general one, with a constant C.

    Parameters in `fractions` lie between 0 and 1. With `forward`, earlier times do not matter.
    The names in `taken` are not used for new constants. `guard` sees each proved solution, and
    may narrow it. If it returns None, the search goes on.
    """
    try:
        with time_limit(MAX_SECONDS):
            origin, value = map(S, initial) if initial else (None, None)
            if any(S(part).is_real is False for part in initial or ()):
                raise InputError("the initial point and the initial value must be real")
            coefficients, t = sympy.Tuple(equation.a, equation.b, equation.c), equation.t
            parameters = sympy.Tuple(coefficients, *(initial or ())).free_symbols - {t}
            names = {*parameters, *taken, equation.y, t}
            region = Region(coefficients, t, origin, parameters, names, fractions, forward)
            smooth = Riccati(equation.y, t, *map(region.without_moduli, coefficients))
            return _Solver(smooth, region, value, guard).solve()
    except OutOfTime:
        raise NoResult(f"no closed form was found within the limit of {MAX_SECONDS} s") from None
    except (NotEvaluable, Stuck) as error:
        raise NoResult(f"no closed form was found, since {error}") from None


@dataclass(frozen=True)
class _Candidate:
    form: Form
    family: str
    steps: list[DerivationStep]
    provisos: tuple[Proviso, ...] = ()


class _Solver:
    def __init__(
        self, equation: Riccati, region: Region, value: sympy.Expr | None, guard: Guard
    ) -> None:
        self.equation, self.t, self.region, self.value = equation, equation.t, region, value
        (self.constant,) = derivation.letters("C/K/D", region.taken)
        self.guard, self.recognised, self.was_rejected = guard, "", False

    def solve(self) -> Solution:
        # A formula that reads 0/0 at single points is second best, and an integral is third.
        seen = []
        for candidates in self._in_closed_form():
            seen.append(candidates)
            if solution := self._best(candidates, poles=True):
                return solution
        for candidates in seen:
            if solution := self._best(candidates, poles=False):
                return solution
        for candidates in self._by_integrals():
            if solution := self._best(candidates, poles=False):
                return solution
        raise NoResult(self._apology())

    @cached_property
    def _searches(self) -> list[tuple[Riccati, Search]]:
        both, product = (self.equation, self.equation.reciprocal), self.equation.a * self.equation.c
        speed = any_root(-product if self.region.sign(product) == -1 else product)
        return [(e, Search(e.r, self.region, [e.c, speed])) for e in both if e.c != 0]

    @cached_property
    def _around_constants(self) -> list[_Candidate]:
        return [self._around(known) for known in self._constant_solutions()]

    def _in_closed_form(self) -> Iterator[list[_Candidate]]:
        first, *others = IN_CLOSED_FORM
        if self.equation.c != 0:
            yield from self._from_bases(first)
        yield [c for c in self._around_constants if not c.form.member(1, 1).has(sympy.Integral)]
        for family in others:
            yield from self._from_bases(family)

    def _by_integrals(self) -> Iterator[list[_Candidate]]:
        yield self._around_constants
        yield from self._from_bases(Search.open_integral)
        for equation, search in self._searches:
            for chart, basis in search.open_integral():
                form = equation.form(chart.pull_back(basis))
                known = form.member(S.Zero, S.One)
                if known != 0:
                    yield [
                        self._around(shortest(known if equation is self.equation else 1 / known))
                    ]

    def _from_bases(self, family: Family) -> Iterator[list[_Candidate]]:
        found = ((e, *each) for e, search in self._searches for each in family(search))
        for candidates in ranked(found):
            yield [self._candidate(e, chart.pull_back(basis)) for e, chart, basis in candidates]

    def _candidate(self, equation: Riccati, basis: Basis) -> _Candidate:
        self.recognised = self.recognised or basis.family
        form, direct = equation.form(basis), equation is self.equation
        # Where one of these vanishes, the two solutions are one.
        plain_family = basis.family in _PLAIN_FAMILIES
        factors = [form.determinant] if plain_family else [form.scale, basis.argument]
        stated = (*basis.provisos, *(Proviso(normal_form(factor), "0") for factor in factors))
        steps = [derivation.linearisation(equation, self.region.taken, of_reciprocal=not direct)]
        steps += derivation.recognition(basis, equation, self.region.taken)
        return _Candidate(form if direct else form.reciprocal(), basis.family, steps, stated)

    def _constant_solutions(self) -> list[sympy.Expr]:
        """A linear equation counts as having the constant solution infinity."""
        a, b, c = self.equation.a, self.equation.b, self.equation.c
        if c == 0 or a == 0:
            return [sympy.oo if c == 0 else S.Zero]
        roots = ((sign * any_root(b**2 - 4 * a * c) - b) / (2 * c) for sign in (1, -1))
        values = (constant_value(root, self.t) for root in roots)
        return [value for value in values if value is not None and not value.has(sympy.I)][:1]

    def _around(self, known: sympy.Expr) -> _Candidate:
        """With one solution known, 1/(y - known) obeys a linear equation of first order."""
        e, linear = self.equation, known == sympy.oo
        growth = shortest(e.b if linear else e.b + 2 * e.c * known)
        factor = exponential(integral(growth, self.region))
        if linear and growth != 0 and (level := constant_value(-e.a / growth, self.t)) is not None:
            area = level / factor
        else:
            area = integral(normal_form(e.a / factor if linear else -e.c * factor), self.region)
        if linear:
            form = Form(S.Zero, factor, (area, S.One), (S.One, S.Zero))
            step = DerivationStep(
                Sentence("It is linear, with the integrating factor {}.", 1 / factor)
            )
        else:
            form = Form(known, factor, (S.One, S.Zero), (area, S.One))
            sentence = "One solution is {}. So {} obeys a linear equation of first order."
            step = DerivationStep(Sentence(sentence, known, 1 / (e.y - known)))
        stated = (Proviso(factor, "0"),) if self.value is None else ()
        return _Candidate(form, "quadrature", [step], stated)

    def _best(self, candidates: list[_Candidate], *, poles: bool) -> Solution | None:
        """The shortest of their formulas that holds on the whole interval and is proved."""
        options = []
        for candidate in candidates:
            # The first variant of a special function's form is the usual one.
            most = None if candidate.family in _PLAIN_FAMILIES else 1
            options += [
                (*pair, candidate) for pair in islice(self._formulas(candidate, poles), most)
            ]
        options.sort(key=lambda each: self._rank(each[0].outline))
        for found, form, candidate in options:
            formula = found.tidied(self.region)
            if is_proved(formula, self.equation, self.region, self.value):
                if solution := self.guard(self._solution(formula, form, candidate)):
                    return solution
                self.was_rejected = True
        return None

    def _solution(self, formula: Formula, form: Form, candidate: _Candidate) -> Solution:
        unused = {p: v for p, v in form.names.items() if p not in formula.parameters}
        stated = [Proviso(value.xreplace(unused), what) for value, what in candidate.provisos]
        if formula.free and self.equation.c != 0:  # where c = 0, some constant gives y = infinity
            stated.append(Proviso(self.equation.c, "0"))
        excluded, region = tuple(provisos(formula, stated, self.t)), self.region
        interval, steps = region.interval, tuple(candidate.steps)
        return Solution(formula, form, candidate.family, excluded, interval, steps, region)

    def _rank(self, outline: sympy.Expr) -> tuple[bool, int]:
        """Growth, as in the logistic equation, is written with exp, not as a quotient in tanh."""
        return self.equation.b != 0 and outline.count(sympy.tanh) > 1, clumsiness(outline)

    def _formulas(self, candidate: _Candidate, poles: bool) -> Iterator[tuple[Formula, Form]]:
        region, elementary = self.region, candidate.family == "elementary"
        for form in candidate.form.variants():
            if not region.avoids(form.singularities(self.t, poles=poles)):
                continue
            if self.value is None:
                formula = general(form, region, self.constant, linear=self.equation.c == 0)
            else:
                formula = fitted(form, region, self.value, self.constant, elementary=elementary)
            if formula is not None:
                yield formula, form

    def _apology(self) -> str:
        if self.was_rejected:
            return (
                "no closed form was found that numbers confirm on the whole domain. With values "
                "for the parameters, one may be"
            )
        reason = (
            f"The {self.recognised} solutions that were found could not be shown to hold on the "
            "whole interval around the initial point."
            if self.recognised
            else "The families that derive tries are elementary, Airy, Bessel, confluent "
            "hypergeometric and Gauss hypergeometric."
        )
        if self.equation.c == 0:
            return "no closed form was found for this linear equation"
        step = derivation.linearisation(self.equation, self.region.taken, of_reciprocal=False)
        sentence, [(left, right)] = step
        linear = f"{sentence.text()} {plain(left)} = {plain(right)}"
        return f"no closed form was found. {linear}. {reason}"
