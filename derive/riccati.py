"""Closed forms for Riccati equations y' = a(t) + b(t) y + c(t) y^2, each with a proof.

The substitution y = -w'/(c w) makes the equation linear, and a change of scale brings it to the
normal form v'' = r v. For y' = 1/(1 + t) - y^2 that is v'' = v/(1 + t). Its singular points show
that it is Bessel's equation in z = 2 sqrt(1 + t), so y is a quotient of Bessel functions:

>>> from derive.ode import read_equation
>>> solution = solve_riccati(Riccati.of(read_equation("y' = 1/(1+t) - y^2")), (0, 1))
>>> solution.formula.constants
{C: (-besseli(1, 2) + besseli(0, 2))/(besselk(0, 2) + besselk(1, 2))}

The search, in `second_order`, only proposes. A formula is returned if it meets no branch cut on
the interval around the initial point, and if the prover shows that it satisfies the equation and
the initial condition. Where the coefficients are analytic, no other function does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import sympy
from sympy import S

from derive.errors import InputError, NoResult
from derive.ode import Equation
from derive.printing import plain
from derive.proof import NotEvaluable, OutOfTime, is_zero, normal_form, prove, time_limit
from derive.proof.ring import Stuck
from derive.prose import Sentence
from derive.second_order import derivation, forms
from derive.second_order.algebra import any_root, constant_value, shortest
from derive.second_order.basis import Basis, Proviso
from derive.second_order.derivation import Prime, Step
from derive.second_order.forms import Form, Formula
from derive.second_order.quadrature import exponential, integral
from derive.second_order.region import Region
from derive.second_order.search import IN_CLOSED_FORM, Family, Search, ranked

MAX_SECONDS = 60


@dataclass(frozen=True)
class Riccati:
    """y' = a + b y + c y^2. It may be linear."""

    y: sympy.Symbol
    t: sympy.Symbol
    a: sympy.Expr
    b: sympy.Expr
    c: sympy.Expr

    @classmethod
    def of(cls, equation: Equation) -> "Riccati":
        y, slope = equation.unknown, equation.slope
        if not slope.is_polynomial(y) or slope.diff(y, 3) != 0:
            slope = normal_form(slope)
        if not slope.is_polynomial(y) or normal_form(slope.diff(y, 3)) != 0:
            raise InputError(
                f"{y}' = {plain(equation.slope)} is not a Riccati equation: "
                f"its right side must be a polynomial in {y} of degree 2 at most"
            )
        parts = (slope.diff(y, k).subs(y, 0) / sympy.factorial(k) for k in range(3))
        a, b, c = (S.Zero if is_zero(part) else part for part in parts)
        return cls(y, equation.variable, a, b, c)

    def slope(self, y: sympy.Expr) -> sympy.Expr:
        return self.a + self.b * y + self.c * y**2

    @property
    def reciprocal(self) -> "Riccati":
        """The equation of 1/y. Its linear equation lacks the false singularities where c = 0."""
        return Riccati(self.y, self.t, -self.c, -self.b, -self.a)

    @cached_property
    def p(self) -> sympy.Expr:
        """y = -w'/(c w) gives w'' = p w' - a c w."""
        return self.b + self.c.diff(self.t) / self.c

    @cached_property
    def r(self) -> sympy.Expr:
        """v = w exp(-integral of p/2) obeys v'' = r v."""
        return normal_form(self.p**2 / 4 - self.p.diff(self.t) / 2 - self.a * self.c)

    def form(self, basis: Basis) -> Form:
        """Its solutions, from those of the normal form."""
        shift = shortest(-(self.p / 2 + basis.drift) / self.c)
        return Form(shift, shortest(-basis.gain / self.c), basis.g, basis.f)


@dataclass(frozen=True)
class Solution:
    """A proved solution. `form` holds all the others, and `steps` say how they were found."""

    formula: Formula
    form: Form
    family: str
    provisos: tuple[Proviso, ...]
    interval: tuple[sympy.Expr, sympy.Expr] | None
    steps: tuple[Step, ...]


def solve_riccati(
    equation: Riccati,
    initial: tuple[Any, Any] | None = None,
    *,
    fractions: frozenset[sympy.Symbol] = frozenset(),
    forward: bool = False,
) -> Solution:
    """The solution through `initial` = (t, y), or the general one, with a constant C.

    Parameters in `fractions` lie between 0 and 1. With `forward`, earlier times do not matter.
    """
    try:
        with time_limit(MAX_SECONDS):
            return _Solver(equation, initial, fractions, forward).solve()
    except OutOfTime:
        raise NoResult(f"no closed form was found within the limit of {MAX_SECONDS} s") from None
    except (NotEvaluable, Stuck) as error:
        raise NoResult(f"no closed form was found, since {error}") from None


@dataclass(frozen=True)
class _Candidate:
    form: Form
    family: str
    steps: list[Step]
    provisos: tuple[Proviso, ...] = ()


class _Solver:
    def __init__(
        self,
        equation: Riccati,
        initial: tuple[Any, Any] | None,
        fractions: frozenset[sympy.Symbol],
        forward: bool,
    ) -> None:
        self.equation, self.t = equation, equation.t
        origin = S(initial[0]) if initial else None
        self.value = S(initial[1]) if initial else None
        if any(part.is_real is False for part in map(S, initial or ())):
            raise InputError("the initial point and the initial value must be real")
        coefficients = sympy.Tuple(equation.a, equation.b, equation.c)
        parameters = sympy.Tuple(coefficients, *(initial or ())).free_symbols - {self.t}
        self.region = Region(coefficients, self.t, origin, parameters, fractions, forward)
        self.names = parameters | {equation.y, self.t}
        self.constant, self.w = derivation.letters("C w", self.names)
        self.recognised = ""

    def solve(self) -> Solution:
        # A formula that reads 0/0 at single points is second best, and an integral is third.
        seen = []
        for rivals in self._in_closed_form():
            seen.append(rivals)
            if solution := self._best(rivals, poles=True):
                return solution
        for rivals in seen:
            if solution := self._best(rivals, poles=False):
                return solution
        for rivals in self._by_integrals():
            if solution := self._best(rivals, poles=False):
                return solution
        raise NoResult(self._apology())

    @cached_property
    def _searches(self) -> list[tuple[Riccati, Search]]:
        both = (self.equation, self.equation.reciprocal)
        return [(e, Search(e.r, self.region, [e.c**2, e.a * e.c])) for e in both if e.c != 0]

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
        for rivals in ranked(found):
            yield [self._candidate(e, chart.pull_back(basis)) for e, chart, basis in rivals]

    def _candidate(self, equation: Riccati, basis: Basis) -> _Candidate:
        self.recognised = self.recognised or basis.family
        form, direct = equation.form(basis), equation is self.equation
        provisos = basis.provisos
        if basis.family in ("elementary", "quadrature"):
            provisos += (Proviso(normal_form(form.determinant), "0"),)
        steps = [self._linearisation(equation)]
        steps += derivation.recognition(basis, equation.p, equation.r, self.t, self.names)
        return _Candidate(form if direct else form.reciprocal(), basis.family, steps, provisos)

    def _linearisation(self, equation: Riccati) -> Step:
        w, y = self.w, -Prime(self.w, 1) / (equation.c * self.w)
        change = (equation.y, y if equation is self.equation else 1 / y)
        return derivation.linearisation(change, w, equation.p, -equation.a * equation.c)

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
        area = integral(normal_form(e.a / factor if linear else -e.c * factor), self.region)
        if linear:
            form = Form(S.Zero, factor, (area, S.One), (S.One, S.Zero))
            step = Step(Sentence("It is linear, with the integrating factor {}.", 1 / factor))
        else:
            form = Form(known, factor, (S.One, S.Zero), (area, S.One))
            sentence = "One solution is {}. So {} obeys a linear equation of first order."
            step = Step(Sentence(sentence, known, 1 / (e.y - known)))
        return _Candidate(form, "quadrature", [step])

    def _best(self, rivals: list[_Candidate], *, poles: bool) -> Solution | None:
        """The shortest of their formulas that holds on the whole interval and is proved."""
        options = []
        for rival in rivals:
            # The first variant of a special function's form is the usual one.
            most = None if rival.family in ("elementary", "quadrature") else 1
            options += [(*pair, rival) for pair in islice(self._formulas(rival, poles), most)]
        options.sort(key=lambda each: forms.clumsiness(each[0].outline))
        for found, form, rival in options:
            formula = forms.merged_powers(found)
            if self._is_proved(formula):
                provisos = tuple(forms.provisos(formula, rival.provisos, self.t))
                interval, steps = self.region.interval, tuple(rival.steps)
                return Solution(formula, form, rival.family, provisos, interval, steps)
        return None

    def _formulas(self, rival: _Candidate, poles: bool) -> Iterator[tuple[Formula, Form]]:
        for form in rival.form.variants():
            if not self.region.avoids(form.hazards(self.t, poles=poles)):
                continue
            if self.value is None:
                if forms.is_independent(form, self.region):
                    yield forms.general(form, self.constant), form
                continue
            elementary = rival.family == "elementary"
            formula = forms.fitted(
                form, self.region, self.value, self.constant, elementary=elementary
            )
            if formula is not None:
                yield formula, form

    def _is_proved(self, formula: Formula) -> bool:
        """The equation is proved for all values of the named constants at once."""
        y, t = formula.outline, self.t
        has_cut = any(hazard.has_cut for hazard in self.region.hazards)
        where = {t: self.region.interval} if has_cut and self.region.interval else None
        if not prove(y.diff(t), self.equation.slope(y), where=where).proved:
            return False
        start = forms.at(formula.expr, t, self.region.origin)
        return self.value is None or prove(start, self.value).proved

    def _apology(self) -> str:
        reason = (
            f"The {self.recognised} solutions that were found could not be shown to hold on the "
            "whole interval around the initial point."
            if self.recognised
            else "The families that are known are elementary, Airy, Bessel, confluent "
            "hypergeometric and Gauss hypergeometric."
        )
        if self.equation.c == 0:
            return "no closed form was found for this linear equation"
        sentence, [(left, right)] = self._linearisation(self.equation)
        linear = f"{sentence.text()} {plain(left)} = {plain(right)}"
        return f"no closed form was found. {linear}. {reason}"
