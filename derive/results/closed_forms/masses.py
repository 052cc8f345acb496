"""Mass functions from a generating function that solves a Riccati equation.

Such a solution is a Moebius function of its initial value, 1 - Z = (g_0 + g_1 x)/(f_0 + f_1 x), so
its coefficients in x form a geometric sequence. A second variable is left to Cauchy's integral.
It fails where x also stands in the coefficients of the equation. Other generating functions have
explicit masses if they are a named law's, a product of two such, or pFq of a linear function.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import I, S, pi
from sympy.printing.printer import Printer

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import fresh, t
from derive.algebra.tidy import length, tidy
from derive.errors import NoResult
from derive.results.closed_forms.linear_fractional import with_whole_powers
from derive.results.closed_forms.stages import Stage
from derive.results.named_laws import katz_factors, katz_law, named_law
from derive.second_order.basis import Pair
from derive.second_order.derivation import fresh_symbols
from derive.second_order.moebius import weights
from derive.second_order.short_forms import SPECIAL, size

_RADIUS = S.Half
_IN_PLACE = 24


@dataclass(frozen=True)
class MassFormulas:
    """The coefficient of x^count is `none` for count < `first`, and else `some`."""

    none: sympy.Expr
    some: sympy.Expr
    parts: tuple[Pair, ...] = ()
    first: int = 1


def mass_formulas(
    stage: Stage, gap: sympy.Symbol, count: sympy.Symbol, in_x: Callable[[sympy.Expr], sympy.Expr]
) -> MassFormulas:
    """For a stage whose initial value is `gap` = 1 - x."""
    assert stage.riccati is not None
    form, solution = stage.riccati[1].form, stage.formula
    a, b = weights(form, t, S.Zero, gap)
    below = a * form.bottom[0] + b * form.bottom[1]
    above = a * form.numerators()[0] + b * form.numerators()[1]
    f0, g0 = (part.subs(gap, 1) for part in (below, above))
    f1, g1 = (-part.diff(gap) for part in (below, above))
    fitted = solution.outline.xreplace(solution.constants)
    difference = g0 + g1 * (1 - gap) - (f0 + f1 * (1 - gap)) * fitted
    # The identity seldom needs to know the long parameters, and is far shorter in their names.
    if not any(map(is_zero, dict.fromkeys([difference, difference.xreplace(form.names)]))):
        raise NoResult("the mass function could not be derived from the generating function")
    if not fitted.has(*SPECIAL, sympy.Integral):
        f0, f1, g0, g1 = (part.xreplace(form.names) for part in (f0, f1, g0, g1))
        first = _tidied((g0 * f1 - g1 * f0) / f0**2)
        none, ratio = in_x(_tidied(1 - g0 / f0)), in_x(_tidied(-f1 / f0))
        if is_zero(g0 + g1):  # no other type is counted, so the masses add up to 1
            return _geometric(none, ratio, count)
        return MassFormulas(none, in_x(first) * ratio ** (count - 1))
    names = fresh_symbols("f_0 f_1 g_0 g_1", solution.expr.free_symbols)
    parts = tuple(zip(names, (in_x(_tidied(part)) for part in (f0, f1, g0, g1)), strict=True))
    parts += tuple((name, in_x(value)) for name, value in solution.parameters.items())
    f0, f1, g0, g1 = names
    return MassFormulas(
        1 - g0 / f0, (g0 * f1 - g1 * f0) * (-f1) ** (count - 1) / f0 ** (count + 1), parts
    )


def explicit_masses(
    gf: sympy.Expr, x: sympy.Symbol, count: sympy.Symbol, *, joint: bool
) -> MassFormulas | None:
    """From the generating function alone. If it is `joint`, its other variable stays."""
    if joint:
        return _of_moebius(gf, x, count)
    if law := named_law(gf, x, count):
        if size(ratio := law.parameters.get("ratio", S.One)) > _IN_PLACE // 2:
            (q,) = fresh_symbols("q/r/eta", gf.atoms(sympy.Symbol) | {count})
            mass = katz_law(law.parameters.get("index", 1) * q, q, count - law.shift).mass
            return MassFormulas(S.Zero, mass, ((q, ratio),), law.first)
        if size(mean := law.parameters.get("mean", S.One)) <= _IN_PLACE:
            return MassFormulas(S.Zero, law.mass, (), law.first)
        (m,) = fresh_symbols("m/mu/M", gf.atoms(sympy.Symbol))
        mass = katz_law(m, S.Zero, count - law.shift).mass
        return MassFormulas(S.Zero, mass, ((m, mean),), law.first)
    return _of_moebius(gf, x, count) or _of_two_laws(gf, x, count) or _of_series(gf, x, count)


def _of_moebius(gf: sympy.Expr, x: sympy.Symbol, count: sympy.Symbol) -> MassFormulas | None:
    if not gf.is_rational_function(x) or any(
        abs(p.exp) > 2 for p in gf.atoms(sympy.Pow) if p.base.has(x)
    ):
        return None
    above, below = sympy.fraction(normal_form(gf))
    (g0, g1), (f0, f1) = ((f.xreplace({x: S.Zero}), normal_form(f.diff(x))) for f in (above, below))
    if g1.has(x) or f1.has(x) or f0 == 0:
        return None
    if f1 == 0:
        return MassFormulas(_tidied(g0 / f0), _tidied(g1 / f0) * sympy.KroneckerDelta(count, 1))
    none, ratio = _tidied(g0 / f0), _tidied(-f1 / f0)
    if not is_zero(gf.xreplace({x: S.One}) - 1):  # it is joint, and the masses add up to less
        return MassFormulas(none, _tidied((g1 * f0 - g0 * f1) / f0**2) * ratio ** (count - 1))
    return _geometric(none, ratio, count)


def _geometric(none: sympy.Expr, ratio: sympy.Expr, count: sympy.Symbol) -> MassFormulas:
    """With an atom at 0."""
    if size(none) + size(ratio) <= _IN_PLACE:
        return MassFormulas(none, _tidied((1 - none) * (1 - ratio)) * ratio ** (count - 1))
    p, q = fresh_symbols("p/a/alpha q/r/eta", sympy.Tuple(none, ratio, count).atoms(sympy.Symbol))
    return MassFormulas(p, (1 - p) * (1 - q) * q ** (count - 1), ((p, none), (q, ratio)))


def _of_two_laws(gf: sympy.Expr, x: sympy.Symbol, count: sympy.Symbol) -> MassFormulas | None:
    """A convolution, as for birth and death from many cells."""
    if gf.has(*SPECIAL) or (found := katz_factors(gf, x)) is None or len(found[1]) != 2:
        return None
    shift, pairs = found
    pairs.sort(key=lambda pair: not (pair[1] and normal_form(pair[0] / pair[1]).is_negative))
    (size_of, first), (index_of, second) = pairs
    if (
        first
        and second
        and not shift
        and (n := normal_form(index_of / second)).is_Integer
        and normal_form(size_of / first) == -n
    ):
        return _of_many_cells(n, (1 - second) / (1 - first), second, count, gf)
    j, *names = fresh_symbols("j/k/i p/a/alpha q/r/eta", gf.atoms(sympy.Symbol) | {count})
    factors, parts, last = [], [], count - shift
    for (alpha, beta), name, k in zip(pairs, names, (j, count - shift - j), strict=True):
        if beta == 0:
            parts.append((name, _tidied(alpha)))
            factors.append(sympy.exp(-name) * name**k / sympy.factorial(k))
        elif (index := normal_form(alpha / beta)).is_negative:
            parts.append((name, _tidied(beta / (beta - 1))))
            factors.append(sympy.binomial(-index, k) * name**k * (1 - name) ** (-index - k))
        else:
            parts.append((name, _tidied(beta)))
            factors.append(sympy.binomial(k + index - 1, k) * name**k * (1 - name) ** index)
    return MassFormulas(S.Zero, sympy.Sum(sympy.Mul(*factors), (j, 0, last)), tuple(parts), shift)


def _of_many_cells(
    n: sympy.Expr, none: sympy.Expr, ratio: sympy.Expr, count: sympy.Symbol, gf: sympy.Expr
) -> MassFormulas:
    """Of n families, j survive. Each of those has 1 plus a geometric number of cells."""
    j, p, q = fresh_symbols("j/k/i p/a/alpha q/r/eta", gf.atoms(sympy.Symbol) | {count})
    survive = sympy.binomial(n, j) * (1 - p) ** j * p ** (n - j)
    grow = sympy.binomial(count - 1, j - 1) * (1 - q) ** j * q ** (count - j)
    total = sympy.Sum(survive * grow, (j, 1, sympy.Min(n, count)))
    return MassFormulas(p**n, total, ((p, _tidied(none)), (q, _tidied(ratio))))


def _of_series(gf: sympy.Expr, x: sympy.Symbol, count: sympy.Symbol) -> MassFormulas | None:
    """Each derivative of pFq raises all its parameters by 1."""
    if not isinstance(gf, sympy.hyper) or (slope := normal_form(gf.argument.diff(x))).has(x):
        return None
    above, below = ([sympy.rf(p, count) for p in part] for part in (gf.ap, gf.bq))
    raised = ([p + count for p in part] for part in (gf.ap, gf.bq))
    series = sympy.hyper(*raised, gf.argument.xreplace({x: S.Zero}))
    mass = slope**count * sympy.Mul(*above) / sympy.Mul(*below) / sympy.factorial(count) * series
    return MassFormulas(S.Zero, mass, (), 0)


def _tidied(part: sympy.Expr) -> sympy.Expr:
    if size(part) > 400:
        return part
    if any(p.exp.has(t) for p in part.atoms(sympy.Pow)):
        return with_whole_powers(part)
    reduced = normal_form(part, circular=True)
    return (
        min(reduced, part, key=size)
        if part.has(*SPECIAL)
        else min(tidy(reduced), tidy(part), key=length)
    )


class _Contour(sympy.Function):
    """_Contour(f, x) prints as the integral of f around x = 0, over 2 pi i."""

    def _sympystr(self, printer: Printer) -> str:
        f, x = map(printer._print, self.args)
        return f"1/(2*pi*I) * (integral of {f} around {x} = 0)"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        f, x = map(printer._print, self.args)
        return rf"\frac{{1}}{{2 \pi i}} \oint {f} \, d{x}"


def on_a_circle(f: sympy.Expr, x: sympy.Symbol, count: sympy.Symbol, *, shown: bool) -> sympy.Expr:
    """The coefficient of x^count in f: to be `shown`, or else to be evaluated."""
    if f == 0:
        return f
    if shown:
        return _Contour(f / x ** (count + 1), x)
    theta = sympy.Symbol(fresh("theta", f.free_symbols))
    integrand = f.xreplace({x: _RADIUS * sympy.exp(I * theta)}) * sympy.exp(-I * count * theta)
    return sympy.Integral(integrand, (theta, 0, 2 * pi)) / (2 * pi * _RADIUS**count)
