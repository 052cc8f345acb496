"""The numbers that a reader would get from a statement as it is printed, in plain mpmath.

This is evidence and no proof: precision is raised until a test passes or two runs agree, and where
neither happens the answer is "unknown".
"""

import graphlib
from collections.abc import Callable, Sequence
from functools import cache

import sympy
from mpmath.libmp import NoConvergence

from derive.algebra.direct import NoValue
from derive.algebra.direct.evaluator import Compiled, Evaluator, Point, outermost
from derive.algebra.direct.functions import MpContext, Number
from derive.results.closed_forms.closed_form import Presentation
from derive.results.closed_forms.notation import MEANINGS, PrintedHypergeometric, with_joined_roots
from derive.runtime.precision import private_context
from derive.second_order.arbitrary import instance
from derive.second_order.basis import Proviso
from derive.second_order.short_forms import SPECIAL

_DIGITS = (15, 40, 120)
_COSTLY = (*SPECIAL, PrintedHypergeometric, sympy.Integral)


class Undefined(NoValue):
    """The formula divides by zero, or is infinite."""


class _Remembering(Evaluator):
    """A constant such as C_1 is the same at all times, and a Bessel function for every C."""

    def __init__(self, mp: MpContext) -> None:
        super().__init__(mp, MEANINGS)
        self._known: dict[tuple[object, ...], Number] = {}

    def _bound(self, node: sympy.Basic) -> Compiled:
        """Most integrands here are smooth, and Gauss's rule alone settles them."""
        careful = super()._bound(node)
        if not isinstance(node, sympy.Integral):
            return careful
        body, x, ends = outermost(node)
        integrand, (low, high) = self.compiled(body), map(self.compiled, ends)

        def quick(point: Point) -> Number:
            if (a := low(point)) == (b := high(point)):
                return self.mp.zero
            total, error = self.mp.quad(
                lambda s: integrand({**point, x: s}),
                [a, b],
                method="gauss-legendre",
                maxdegree=4,
                error=True,
            )
            return total if error <= 1000 * self.mp.eps * abs(total) else careful(point)

        return quick

    def _compile(self, node: sympy.Basic) -> Compiled:
        compiled = super()._compile(node)
        if not isinstance(node, _COSTLY):
            return compiled
        is_integral = isinstance(node, sympy.Integral)
        kind, inputs = (node, node.free_symbols) if is_integral else (node.func, node.args)
        parts = [self.compiled(part) for part in inputs]

        def remembered(point: Point) -> Number:
            if (key := (kind, self.mp.prec, *(part(point) for part in parts))) not in self._known:
                self._known[key] = compiled(point)
            return self._known[key]

        return remembered


class PrintedForm:
    """Formulas are abbreviated as on the page, and the names after "where" are evaluated first."""

    def __init__(self, statement: Presentation) -> None:
        self._short = statement.abbreviations
        self._mp = private_context(_DIGITS[0])
        self._evaluator = _Remembering(self._mp)
        where = {name: with_joined_roots(value) for name, value in statement.where}
        self._functions = {f.func: sympy.Lambda(f.args, where.pop(f)) for f in [*where] if f.args}
        self._where = {name: self._applied(value) for name, value in where.items()}
        self._conditions = [(self.function(p.value), p) for p in statement.provisos]
        # A long quadrature gains nothing from more digits but its cost.
        has_integral = sympy.Tuple(*statement.rows, *statement.parts).has(sympy.Integral)
        self._digits = (10, 20) if has_integral else _DIGITS
        self.is_costly = has_integral

    def _applied(self, expr: sympy.Expr) -> sympy.Expr:
        for name, function in self._functions.items():
            expr = expr.replace(name, function)
        return instance(expr)

    def function(self, expr: sympy.Expr) -> Callable[[Point], Number]:
        """It raises `NoValue`, and remembers what it has found."""
        shown = self._applied(with_joined_roots(self._short(expr)))
        bound = shown.atoms(sympy.Symbol) - shown.free_symbols
        shown = shown.xreplace(
            {x: value for x, value in self._where.items() if value.free_symbols & bound}
        )
        graph = {name: value.free_symbols for name, value in self._where.items()}
        order = [x for x in graphlib.TopologicalSorter(graph).static_order() if x in graph]
        needed = set(shown.free_symbols)
        for name in reversed(order):
            needed |= graph[name] if name in needed else set()

        @cache
        def value(bits: int, *point: tuple[sympy.Symbol, Number | sympy.Expr]) -> Number:
            numbers = {x: self._evaluator.number(number) for x, number in point}
            try:
                for name in filter(needed.__contains__, order):
                    numbers[name] = self._evaluator.compiled(self._where[name])(numbers)
                found = self._evaluator.compiled(shown)(numbers)
            except ZeroDivisionError:
                raise Undefined from None
            except (
                ArithmeticError,
                ValueError,
                TypeError,
                NotImplementedError,
                NoConvergence,
            ) as error:
                raise NoValue(str(error)) from None
            if not self._mp.isfinite(found):
                raise Undefined
            return found

        return lambda point: value(self._mp.prec, *point.items())

    def passes(
        self, f: Callable[[Point], Number], points: Sequence[Point], test: Callable[..., bool]
    ) -> bool | None:
        """Whether the values of f pass the test. None if rounding may be why they do not.

        Raises `Undefined` if f has no value there at any precision.
        """
        coarse, undefined = None, 0
        for digits in self._digits:
            self._mp.dps = digits
            try:
                values = [f(point) for point in points]
            except Undefined:
                undefined += 1
                continue
            except NoValue:
                return None
            if test(*values):
                return True
            if coarse and all(
                abs(a - b) <= 1e-8 * abs(b) and (b or digits == self._digits[-1])
                for a, b in zip(coarse, values, strict=True)
            ):
                return False
            coarse = values
        if undefined == len(self._digits):
            raise Undefined
        return None

    def excludes(self, point: Point) -> bool:
        """Whether a proviso leaves the point out."""
        self._mp.dps = _DIGITS[1]
        return any(self._breaks(f, proviso, point) for f, proviso in self._conditions)

    def _breaks(self, f: Callable[[Point], Number], proviso: Proviso, point: Point) -> bool:
        try:
            value = f(point)
        except NoValue:
            return True
        whole = self._mp.nint(value.real) if "integer" in proviso.is_not else 0
        return bool(abs(value - whole) < 1e-18 and (whole <= 0 or proviso.is_not == "an integer"))
