"""Linear backward equations: a cycle in which no cell divides, or one type with any coefficients.

With a constant matrix, the solution is its exponential, and the variation of constants. Otherwise
the cycle must have two types, and no term free of them. The quotient of the two unknowns then obeys
Riccati's equation, whose basis gives the fundamental matrix up to a factor, and the first equation
gives that factor. So the telegraph model comes out in Kummer's functions.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import sympy
from sympy import I, S, exp

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.prover.reduction import fully_reduced
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.render.prose import Sentence
from derive.results.closed_forms.stages import ADVICE, Stage, Timeline
from derive.riccati import Riccati, Solution
from derive.second_order.basis import Names, Proviso
from derive.second_order.derivation import DerivationStep, Prime, fresh_symbols
from derive.second_order.fitting import Formula
from derive.second_order.integration.antiderivatives import antiderivatives
from derive.second_order.matrix_functions import applied, jordan_parts
from derive.second_order.moebius import at_point
from derive.second_order.provisos import provisos
from derive.second_order.real_integrals import exp_of_integral, unevaluated
from derive.second_order.short_forms import SPECIAL, by_function, in_surds, real_and_imaginary
from derive.second_order.substitution import is_identity
from derive.second_order.tidying import neatest, tidied

_UNPROVED = "no closed form was found that could be proved for {}"


def by_quadrature(name: str, e: Riccati, initial: sympy.Expr, clock: Timeline) -> Stage:
    """For y' = a + b y, with integrals that stay as they are."""

    def area(f: sympy.Expr) -> sympy.Expr:
        if not f.has(e.t):
            return f * (e.t - clock.origin)
        if clock.runs_back:  # its variable stands at the lower end
            integral = unevaluated(f, e.t, clock.origin)
            return -integral.replace(lambda i: _ends_at(i, e.t), _reversed)
        return unevaluated(f, e.t, clock.origin)

    if is_zero(e.a + e.b):  # the cell never ends, and its generating function is a product
        y = 1 - (1 - initial) * exp(-area(e.a))
    else:
        y = exp(area(e.b)) * (initial + area(e.a * exp(-area(e.b))))
    if not is_identity(y.diff(e.t), e.slope(y)):
        raise NoResult(_UNPROVED.format("a linear equation"))
    step = DerivationStep(Sentence("It is linear."))
    equation = (Prime(e.y, 1), e.slope(e.y))
    return Stage(name, e.y, initial, Formula(y), equation, clock, "quadrature", steps=(step,))


def _ends_at(expr: sympy.Basic, x: sympy.Symbol) -> bool:
    return isinstance(expr, sympy.Integral) and expr.limits[-1][2] == x


def _reversed(integral: sympy.Integral) -> sympy.Expr:
    *inner, (s, low, high) = integral.limits
    return sympy.Integral(integral.function, *inner, (s, high, low))


def linear_cycle(
    unknowns: Mapping[str, sympy.Symbol],
    slopes: Mapping[str, sympy.Expr],
    later: Mapping[sympy.Symbol, sympy.Expr],
    initial: Mapping[str, sympy.Expr],
    clock: Timeline,
    solve: Callable[..., Solution],
    taken: Collection[sympy.Symbol],
) -> list[Stage]:
    v, ys, slope = clock.variable, list(unknowns.values()), sympy.Matrix([*slopes.values()])
    matrix, free = (
        part.applyfunc(lambda entry: normal_form(entry).xreplace(later))
        for part in (slope.jacobian(ys), slope.xreplace(dict.fromkeys(ys, S.Zero)))
    )
    start, what = [initial[name] for name in unknowns], f"the cycle of {', '.join(unknowns)}"
    level = next(
        (k for k in (0, 1) if all(map(is_zero, free + k * matrix * sympy.ones(len(ys), 1)))), None
    )
    family = "elementary"
    stated: tuple[Proviso, ...] = ()
    constants: Names = {}
    names: Names = {}
    if not matrix.has(v):
        outlines = _by_exponentials(matrix, free, start, clock)
    elif len(ys) == 2 and level is not None and not matrix.has(*SPECIAL, sympy.Integral):
        (m00, m01), (m10, m11) = matrix.tolist()
        ratio = solve(Riccati(ys[1], v, m10, m11 - m00, -m01), (clock.origin, S.One))
        gaps, constants = _by_ratio(matrix, ratio, [level - u for u in start], clock, taken)
        outlines, names, family = [level - gap for gap in gaps], ratio.form.names, ratio.family
        stated = ratio.provisos
    else:
        raise NoResult(
            f"no closed form was found: {what} is linear, but its coefficients vary. derive solves "
            f"that for two types that never die, or that produce no other type. {ADVICE}"
        )
    found = sympy.Matrix(outlines).xreplace(names)
    at_first = [at_point(u.xreplace(constants), v, clock.origin).xreplace(names) for u in outlines]
    sides = [
        *zip(found.diff(v), matrix * found + free, strict=True),
        *zip(at_first, start, strict=True),
    ]
    if not all(is_identity(*pair) for pair in sides):
        raise NoResult(_UNPROVED.format(what))
    step = DerivationStep(Sentence("The equations of {} are linear.", what))
    stages = []
    for (name, y), outline, right in zip(
        unknowns.items(), outlines, matrix * sympy.Matrix(ys) + free, strict=True
    ):
        formula = Formula(outline, constants, names).without_unused()
        excluded: tuple[Proviso, ...] = tuple(
            provisos(replace(formula, parameters=names), stated, v)
        )
        excluded = tuple(Proviso(p.value.xreplace(names), p.is_not) for p in excluded)
        stage = Stage(
            name, y, initial[name], formula, (Prime(y, 1), right), clock, family, excluded
        )
        stages.append(replace(stage, steps=(step,)))
    return stages


def _by_exponentials(
    matrix: sympy.Matrix, free: sympy.Matrix, start: list[sympy.Expr], clock: Timeline
) -> list[sympy.Expr]:
    v, s = clock.variable, sympy.Dummy(real=True)

    def flow(root: sympy.Expr, j: int, since: sympy.Expr = clock.origin) -> sympy.Expr:
        return (v - since) ** j * exp(root * (v - since)) / sympy.factorial(j)

    def response(f: sympy.Expr, root: sympy.Expr, j: int) -> sympy.Expr:
        integrand = sympy.powsimp(flow(root, j, s) * f.xreplace({v: s}))
        if (area := next(antiderivatives(integrand, s, patient=False), None)) is None:
            return sympy.Integral(integrand, (s, clock.origin, v))
        return area.xreplace({s: v}) - area.xreplace({s: clock.origin})

    rows = [by_function(sympy.expand_mul(entry), v) for entry in free]
    terms = [applied(jordan_parts(matrix, start), flow)] if any(start) else []
    for f in sympy.ordered({f for row in rows for f, weight in row.items() if weight != 0}):
        parts = jordan_parts(matrix, [row.get(f, S.Zero) for row in rows])
        terms.append(applied(parts, lambda root, j, f=f: response(f, root, j)))  # type: ignore[misc]
    return [_gathered(sympy.Add(*column), v) for column in zip(*terms, strict=True)]


def _gathered(total: sympy.Expr, v: sympy.Symbol) -> sympy.Expr:
    """With one short coefficient for each function of time, and waves for complex exponentials."""

    def wave(z: sympy.Expr) -> sympy.Expr:
        growth, phase = real_and_imaginary(z)
        return exp(growth) * (sympy.cos(phase) + I * sympy.sin(phase))

    total = total.replace(exp, wave)
    functions = {f: sympy.Dummy() for f in total.atoms(exp)}
    spread = sympy.expand_mul(total.xreplace(functions), deep=True)
    spread = spread.xreplace({name: f for f, name in functions.items()})
    merged = sympy.Add(*(sympy.powsimp(term) for term in sympy.Add.make_args(spread)))
    merged = merged.replace(exp, lambda z: exp(normal_form(z)))
    terms = (tidied(in_surds(w)) * f for f, w in by_function(merged, v).items())
    return tidy(sympy.Add(*terms))


def _by_ratio(
    matrix: sympy.Matrix,
    ratio: Solution,
    start: list[sympy.Expr],
    clock: Timeline,
    taken: Collection[sympy.Symbol],
) -> tuple[list[sympy.Expr], Names]:
    v, form = clock.variable, ratio.form
    columns = sympy.Matrix([form.bottom, form.numerators()])
    f, g = columns[:, 0].xreplace(form.names)
    growth = fully_reduced(matrix[0, 0] + (matrix[0, 1] * g - f.diff(v)) / f)
    if growth.has(*SPECIAL, sympy.Integral):
        raise NoResult(_UNPROVED.format("a linear cycle"))
    factor = exp_of_integral(growth, ratio.region)
    factor = tidied(neatest(factor / at_point(factor, v, clock.origin)))
    first = at_point(columns, v, clock.origin)
    by_name = form.scale * sympy.Matrix([form.top, form.bottom]).det(method="berkowitz")
    determinant = at_point(by_name, v, clock.origin)
    for each in (determinant.xreplace(form.names), determinant):
        if not (wronskian := fully_reduced(each)).has(*SPECIAL, I):
            determinant = tidied(wronskian)
            break
    weights = (first.adjugate() * sympy.Matrix(start)).applyfunc(neatest) / -determinant
    names = fresh_symbols("C_1/K_1/D_1 C_2/K_2/D_2", taken)
    outlines = [factor * row for row in columns * sympy.Matrix(names)]
    constants = dict(zip(names, weights, strict=True))
    if not columns.has(*SPECIAL):
        return [tidied(neatest(u.xreplace(constants))) for u in outlines], {}
    return outlines, constants
