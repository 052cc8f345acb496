"""Mass functions from a generating function that solves a Riccati equation.

Such a solution is a Moebius function of its initial value, 1 - Z = (g_0 + g_1 x)/(f_0 + f_1 x), so
its coefficients in x form a geometric sequence. A second variable is left to Cauchy's integral.
It fails where x also stands in the coefficients of the equation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import I, S, pi
from sympy.printing.printer import Printer

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import fresh, t
from derive.errors import NoResult
from derive.results.closed_forms.cascade import Stage
from derive.riccati import weights
from derive.second_order.basis import Pair
from derive.second_order.derivation import fresh_symbols
from derive.second_order.short_forms import SPECIAL, size
from derive.second_order.tidying import tidied

_RADIUS = S.Half


@dataclass(frozen=True)
class MassFormulas:
    """The coefficient of x^0, that of x^count for count > 0, and the named parts of both."""

    none: sympy.Expr
    some: sympy.Expr
    parts: tuple[Pair, ...]


def mass_formulas(
    stage: Stage, gap: sympy.Symbol, count: sympy.Symbol, in_x: Callable[[sympy.Expr], sympy.Expr]
) -> MassFormulas:
    """For a stage whose initial value is `gap` = 1 - x."""
    form, solution = stage.solution.form, stage.solution.formula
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
        return MassFormulas(
            in_x(_tidied(1 - g0 / f0)), in_x(first * _tidied(-f1 / f0) ** (count - 1)), ()
        )
    names = fresh_symbols("f_0 f_1 g_0 g_1", solution.expr.free_symbols)
    parts = tuple(zip(names, (in_x(_tidied(part)) for part in (f0, f1, g0, g1)), strict=True))
    parts += tuple((name, in_x(value)) for name, value in solution.parameters.items())
    f0, f1, g0, g1 = names
    return MassFormulas(
        1 - g0 / f0, (g0 * f1 - g1 * f0) * (-f1) ** (count - 1) / f0 ** (count + 1), parts
    )


def _tidied(part: sympy.Expr) -> sympy.Expr:
    if size(part) > 400:
        return part
    reduced = normal_form(part, circular=True)
    return tidied(min(reduced, sympy.expand_mul(reduced), part, key=size))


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
    if shown:
        return _Contour(f / x ** (count + 1), x)
    theta = sympy.Symbol(fresh("theta", f.free_symbols))
    integrand = f.xreplace({x: _RADIUS * sympy.exp(I * theta)}) * sympy.exp(-I * count * theta)
    return sympy.Integral(integrand, (theta, 0, 2 * pi)) / (2 * pi * _RADIUS**count)
