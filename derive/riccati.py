"""Closed forms for Riccati equations y' = a(t) + b(t) y + c(t) y^2, each with a proof.

1. Linearise. The substitution y = -w'/(c w) gives w'' = p w' - a c w.
2. A change of scale gives the normal form v'' = r v, and one of variable makes r rational.
3. Recognise that equation by its singular points, and so find a basis of its solutions: an
   elementary one if there is one, and else one of special functions.
4. Every y is then a Moebius function of one constant.
5. Fit the constant to the initial value.
6. Prove the formula by substitution.

For y' = 1/(1 + t) - y^2 the normal form is v'' = v/(1 + t). It has one regular and one irregular
singular point, and is Bessel's equation in z = 2 sqrt(1 + t):

>>> from derive.reading.ode import read_equation
>>> solution = solve_riccati(Riccati.of(read_equation("y' = 1/(1+t) - y^2")), (0, 1))
>>> solution.formula.constants
{C: (-besseli(1, 2) + besseli(0, 2))/(besselk(0, 2) + besselk(1, 2))}

Steps 2 to 5 only propose. A formula is returned if it meets no branch cut on the interval around
the initial point, and satisfies the equation and the initial condition. Where the coefficients
are analytic no other function does, by Cauchy's uniqueness theorem.

The method fails, with `NoResult`, where no change of variable that it knows makes r rational, and
where r has other singular points than those below, as in Heun's and Mathieu's equations. Of
Kovacic's algorithm it has the first case, and more only for the equations of Bessel and Gauss. So a
refusal does not show that no formula exists.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import takewhile

import sympy
from sympy import S
from sympy.core.function import AppliedUndef
from sympy.functions.elementary.trigonometric import TrigonometricFunction

from derive.algebra.prover import NotEvaluable, coefficients, normal_form
from derive.algebra.prover.ring import Stuck
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult
from derive.runtime.time_limits import OutOfTime, time_limit
from derive.second_order import derivation, liouvillian, ranking, schwarz, special
from derive.second_order.basis import Basis, Pair
from derive.second_order.candidates import Candidate, Solution, refusal
from derive.second_order.charts import Chart, rational_charts
from derive.second_order.equation import Riccati
from derive.second_order.moebius import MoebiusForm
from derive.second_order.real_integrals import exp_of_integral, integral_in_t
from derive.second_order.region import Region
from derive.second_order.short_forms import (
    any_root,
    constant_value,
    shortest,
    size,
)
from derive.second_order.substitution import is_proved

__all__ = ["Riccati", "Solution", "solve_riccati"]

MAX_SECONDS = 60

Bases = Iterator[tuple[Chart, Basis]]  # each in the variable of its chart
Groups = Iterator[list[Candidate]]  # each of equally good ones
Guard = Callable[[Solution], Solution | None]


def solve_riccati(
    equation: Riccati,
    initial: Pair | None = None,
    *,
    fractions: frozenset[sympy.Symbol] = frozenset(),
    toward: sympy.Expr | None = None,
    taken: frozenset[sympy.Symbol] = frozenset(),
    given: Collection[sympy.Expr] = (),
    guard: Guard = lambda solution: solution,
) -> Solution:
    """The solution through `initial` = (t, y), or the general one, with a constant C.

    Parameters in `fractions` lie between 0 and 1, and what is `given` is positive. With `toward`,
    which is infinity or an earlier time, only the way there matters. The names in `taken` are not
    used for new constants. `guard` sees each proved solution, and may narrow it. If it returns
    None, the search goes on.
    """
    try:
        with time_limit(MAX_SECONDS):
            origin, value = map(S, initial) if initial else (None, None)
            if any(S(part).is_real is False for part in initial or ()):
                raise InputError("the initial point and the initial value must be real")
            abc, t = sympy.Tuple(equation.a, equation.b, equation.c), equation.t
            parameters = sympy.Tuple(abc, *(initial or ()), toward or 0).free_symbols - {t}
            functions = (sympy.Symbol(call.name) for call in abc.atoms(AppliedUndef))
            names = {*parameters, *taken, *functions, equation.y, t}
            region = Region(abc, t, origin, parameters, names, fractions, toward, given)
            smooth = Riccati(equation.y, t, *map(region.without_moduli, abc))
            return _first_proved(smooth, region, value, guard)
    except OutOfTime:
        raise NoResult(f"no closed form was found within the limit of {MAX_SECONDS} s") from None
    except (NotEvaluable, Stuck) as error:
        raise NoResult(f"no closed form was found, since {error}") from None


def _first_proved(
    equation: Riccati, region: Region, value: sympy.Expr | None, guard: Guard
) -> Solution:
    forms = normal_forms(equation, region)
    known = constant_solution(equation)
    reduced = cache(lambda: [] if known is None else [by_reduction(equation, known, region)])

    def elementary() -> Groups:
        yield from recognised(forms, NormalForm.constant) if equation.c != 0 else ()
        yield [each for each in reduced() if not each.found.parts.has(sympy.Integral)]
        yield from recognised(forms, NormalForm.exponential, NormalForm.quadrature)
        yield from recognised(forms, NormalForm.in_roots)

    special = recognised(
        forms, NormalForm.airy, NormalForm.bessel, NormalForm.whittaker, NormalForm.gauss
    )
    family, was_rejected = "", False
    for group, poles in ranking.rounds(elementary(), special, with_integrals(forms, reduced)):
        family = family or next((each.family for each in group if each.basis), "")
        for formula, form, candidate in ranking.formulas(group, value, equation, region, poles):
            if is_proved(formula, equation, region, value):
                if solution := guard(candidate.solution(formula, form, equation, region)):
                    return solution
                was_rejected = True
    raise refusal(equation, forms[0].p if equation.c != 0 else None, region, family, was_rejected)


def normal_forms(e: Riccati, region: Region) -> list["NormalForm"]:
    """That of y and that of 1/y: the solutions of either serve."""
    forms = [NormalForm(e, region), NormalForm(e.reciprocal, region, inverted=True)]
    if e.c.is_nonzero and not e.c.has(e.t) and e.a.has(TrigonometricFunction):
        forms.pop()  # every zero of a would be one more singular point
    return [form for form in forms if form.equation.c != 0]


def recognised(forms: list["NormalForm"], *families: Callable[["NormalForm"], Bases]) -> Groups:
    for family in families:
        for group in ranking.bases((form, *each) for form in forms for each in family(form)):
            yield [form.candidate(chart.pull_back(basis)) for form, chart, basis in group]


def with_integrals(forms: list["NormalForm"], reduced: Callable[[], list[Candidate]]) -> Groups:
    """Where one solution is known, all are, if an integral may stay."""
    yield reduced()
    in_charts = recognised(forms, partial(NormalForm.quadrature, closed=False))
    # An integral over sin t would have to turn back where the sine does.
    yield from () if any(form.r.has(TrigonometricFunction) for form in forms) else in_charts
    for form in forms:
        equation = form.equation.reciprocal if form.inverted else form.equation
        for known in sympy.ordered(set(form.single_solutions()) - {S.Zero}):
            known = shortest(1 / known) if form.inverted else known
            yield [by_reduction(equation, known, form.region)]
    yield from in_charts


@dataclass(frozen=True)
class NormalForm:
    """The linear equation behind a Riccati equation with c != 0, and the bases that solve it."""

    equation: Riccati
    region: Region
    inverted: bool = False  # whether it is the equation of 1/y

    # Linearisation and normal form

    @cached_property
    def p(self) -> sympy.Expr:
        """y = -w'/(c w) gives w'' = p w' - a c w."""
        e = self.equation
        return e.b + e.c.diff(e.t) / e.c

    @cached_property
    def r(self) -> sympy.Expr:
        """v = w exp(-integral of p/2) obeys v'' = r v."""
        e, p = self.equation, self.p
        return normal_form(p**2 / 4 - p.diff(e.t) / 2 - e.a * e.c)

    @cached_property
    def charts(self) -> list[Chart]:
        """Variables x in which it reads u'' = R u, with R rational."""
        product = self.equation.a * self.equation.c
        speed = any_root(-product if self.region.sign(product) == -1 else product)
        return rational_charts(self.r, self.region, [self.equation.c, speed])

    def refined(self, *, fuchsian: bool) -> Iterator[Chart]:
        """Those, and the ones with fewer singular points that a Moebius map and a power give."""
        for chart in self.charts:
            if chart.invariant.has(chart.x) and chart.is_fuchsian == fuchsian:
                yield from chart.refined

    # Recognition by the singular points of R

    def constant(self) -> Bases:
        """R is constant: exponentials, or circular functions."""
        for chart in self.charts:
            if not chart.invariant.has(chart.x):
                yield from ((chart, basis) for basis in liouvillian.constant(chart))

    @cached_property
    def _exponentials(self) -> list[tuple[Chart, list[liouvillian.Exponential]]]:
        return [(chart, liouvillian.exponential_solutions(chart)) for chart in self.charts]

    def exponential(self) -> Bases:
        """The exponents at the poles fit together in two ways: two solutions P exp(integral)."""
        for chart, found in self._exponentials:
            yield from ((chart, basis) for basis in liouvillian.elementary(chart, found))

    def quadrature(self, closed: bool = True) -> Bases:
        """They fit together in one way. The second solution is an integral, `closed` or not."""
        for chart, found in self._exponentials:
            if len(found) == 1 and (basis := liouvillian.by_integration(chart, found[0], closed)):
                yield chart, basis

    def single_solutions(self) -> Iterator[sympy.Expr]:
        """The y that belongs to such a lone solution, in each chart."""
        for chart, found in self._exponentials:
            if len(found) == 1:
                basis = chart.pull_back(liouvillian.alone(chart, found[0]))
                yield shortest(self.moebius(basis).shift)

    def airy(self) -> Bases:
        """No singular point but infinity, where R grows as x."""
        for chart in self.refined(fuchsian=False):
            poles = chart.poles
            if not (poles.finite or poles.unsolved) and poles.infinity.order == 1:
                yield chart, special.airy(chart)

    @cached_property
    def _confluent(self) -> list[tuple[Chart, sympy.Expr, sympy.Expr, sympy.Expr]]:
        """A regular and an irregular point. Sent to 0 and infinity, R = A + B/x + C/x^2."""
        found = []
        for chart in self.refined(fuchsian=False):
            points = sorted(chart.poles.singular, key=lambda pole: not pole.is_regular)
            if not chart.poles.unsolved and [p.is_regular for p in points] == [True, False]:
                moved = chart.moved(points[0].point, points[1].point)
                polynomial = normal_form(moved.invariant * moved.x**2)
                if polynomial.is_polynomial(moved.x):
                    c, b, a, *higher = *coefficients(polynomial, moved.x), S.Zero, S.Zero
                    found += [] if any(higher) else [(moved, a, b, c)]
        return found

    def bessel(self) -> Bases:
        """Confluent, with A = 0."""
        for chart, a, b, c in self._confluent:
            if a == 0:
                yield from ((chart, basis) for basis in special.bessel(chart, b, c))

    def whittaker(self) -> Bases:
        """Confluent, with any other A."""
        for chart, a, b, c in self._confluent:
            if a != 0:
                yield from ((chart, basis) for basis in special.whittaker(chart, a, b, c))

    def gauss(self) -> Bases:
        """Three regular singular points, whose exponents fix the equation (Riemann)."""
        for chart in self._three_points():
            yield from ((chart, basis) for basis in special.gauss(chart))

    def _three_points(self) -> Iterator[Chart]:
        for chart in self.refined(fuchsian=True):
            if not chart.poles.unsolved and len(chart.poles.singular) == 3:
                yield chart

    def in_roots(self) -> Bases:
        """The equations of Bessel and Gauss, where they are elementary in a root of x."""
        for chart, a, b, c in self._confluent:
            if a == 0:
                yield from ((chart, basis) for basis in liouvillian.in_a_root(chart, b, c))
        for chart in takewhile(schwarz.may_be_listed, self._three_points()):
            yield from ((chart, basis) for basis in schwarz.elementary_cases(chart))

    # Back to y

    def moebius(self, basis: Basis) -> MoebiusForm:
        """y = -(p/2 + v'/v)/c, where v is any combination of a basis in t."""
        c, (plain, named) = self.equation.c, basis.drifts
        shift = shortest(-(self.p / 2 + plain) / c) + tidy(-named / c)
        multiples = (name * normal_form(shift / value) for name, value in basis.names.items())
        shift = min([shift, *multiples], key=size)
        return MoebiusForm(shift, shortest(-basis.gain / c), basis.g, basis.f, basis.names)

    def candidate(self, basis: Basis) -> Candidate:
        e, taken = self.equation, self.region.taken
        steps = [derivation.linearisation(e, self.p, taken, of_reciprocal=self.inverted)]
        steps += derivation.recognition(basis, e, self.p, self.r, taken)
        return Candidate(self.moebius(basis), tuple(steps), basis, self.inverted)


# Where one solution is known, the others need no second order


def constant_solution(e: Riccati) -> sympy.Expr | None:
    """A real one. A linear equation counts as having the solution infinity."""
    if e.c == 0 or e.a == 0:
        return sympy.oo if e.c == 0 else S.Zero
    roots = ((sign * any_root(e.b**2 - 4 * e.a * e.c) - e.b) / (2 * e.c) for sign in (1, -1))
    values = (constant_value(root, e.t) for root in roots)
    return next((value for value in values if value is not None and not value.has(sympy.I)), None)


def by_reduction(e: Riccati, known: sympy.Expr, region: Region) -> Candidate:
    """Euler's reduction: 1/(y - known) obeys a linear equation of first order."""
    linear = known == sympy.oo
    growth = shortest(e.b if linear else e.b + 2 * e.c * known)
    factor = exp_of_integral(growth, region)
    if linear:
        level = None if growth == 0 else constant_value(-e.a / growth, e.t)
        area = integral_in_t(normal_form(e.a / factor), region) if level is None else level / factor
        form = MoebiusForm(S.Zero, factor, (area, S.One), (S.One, S.Zero))
    else:
        area = integral_in_t(normal_form(-e.c * factor), region)
        form = MoebiusForm(known, factor, (S.One, S.Zero), (area, S.One))
    return Candidate(form, (derivation.reduction(e.y, known, factor),))
