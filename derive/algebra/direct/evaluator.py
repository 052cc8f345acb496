"""An expression as a Python function of a point, built node by node and never from text."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from functools import lru_cache, partial

import sympy
from mpmath.libmp import NoConvergence

from derive.algebra.direct import quadrature
from derive.algebra.direct.failures import NoValue
from derive.algebra.direct.functions import IN_MPMATH, MP_CONSTANTS, QUICK, MpContext, Number
from derive.algebra.direct.peaks import Function, components
from derive.algebra.direct.real_terms import NotReal, RawFunction, Staged, Unusual, raw, staged

MAX_EVALUATIONS = 250_000  # of terms and integrands, for one value
SPARE_BITS = 900  # of numbers going in, since extrapolation and differences raise the precision

Point = Mapping[sympy.Symbol, Number | sympy.Expr]
OwnValues = frozenset[tuple[sympy.Symbol, Number | sympy.Expr]]
Compiled = Callable[[Point], Number]
# The caller's own functions. Each takes the evaluator, the node, and the values of its arguments.
Extras = Mapping[type, Callable[..., Number]]

BINDERS = (sympy.Sum, sympy.Product, sympy.Integral)


@contextmanager
def failing_plainly() -> Iterator[None]:
    """mpmath's many ways to fail at a singularity, as one."""
    try:
        yield
    except (ArithmeticError, ValueError, TypeError, NoConvergence, NotImplementedError) as error:
        raise NoValue(f"a value is not finite ({error or 'a division by zero'})") from None


def outermost(node: sympy.Basic) -> tuple[sympy.Expr, sympy.Symbol, list[sympy.Expr]]:
    """The body, the variable and the ends of a sum or integral, which SymPy may have merged."""
    *inner, (variable, *ends) = node.limits
    if len(ends) != 2:
        raise NoValue("an indefinite integral has no value")
    return node.func(node.function, *inner) if inner else node.function, variable, ends


@lru_cache(maxsize=4096)
def canonical(expr: sympy.Basic, depth: int = 0) -> sympy.Basic:
    """With each bound variable named after its depth, so that equal sums are equal objects.

    SymPy's `as_dummy` gives the variable of an inner integral the name of an outer index.
    """
    if not expr.has(*BINDERS, sympy.Lambda):
        return expr
    is_definite = isinstance(expr, BINDERS) and all(len(span) == 3 for span in expr.limits)
    bound = expr.variables if is_definite or isinstance(expr, sympy.Lambda) else ()
    fresh = {
        x: sympy.Symbol(f"#{depth + k}", **x.assumptions0)
        for k, x in enumerate(bound)
        if x not in expr.free_symbols
    }
    return expr.func(*(canonical(part.xreplace(fresh), depth + len(bound)) for part in expr.args))


def own_values(node: sympy.Basic, point: Point) -> OwnValues:
    """As much of a point as `node` depends on, in a form that can be a key."""
    free = node.free_symbols
    return frozenset((x, value) for x, value in point.items() if x in free)


class Evaluator:
    """`second` picks the second of the two ways in which sums and integrals are taken."""

    def __init__(self, mp: MpContext, extras: Extras | None = None, second: bool = False) -> None:
        self.mp, self.second, self._extras = mp, second, extras or {}
        self._evaluations = 0
        self._compiled: dict[sympy.Basic, Compiled] = {}
        self._staged: dict[tuple[sympy.Basic, sympy.Symbol], Staged] = {}

    def __call__(self, expr: sympy.Basic, point: Point) -> Number:
        return self.compiled(expr)({x: self.number(value) for x, value in point.items()})

    def number(self, value: Number | sympy.Expr) -> Number:
        with self.mp.extraprec(SPARE_BITS):
            if isinstance(value, sympy.Rational | Fraction):
                return self.mp.mpf(value.numerator) / value.denominator
            if isinstance(value, sympy.Basic) and not value.is_Float:
                return self(value, {})
            return self.mp.convert(value)

    def compiled(self, node: sympy.Basic) -> Compiled:
        if node not in self._compiled:
            self._compiled[node] = self._compile(node)
        return self._compiled[node]

    def _compile(self, node: sympy.Basic) -> Compiled:
        mp = self.mp
        if node.is_Symbol:
            return lambda point: _looked_up(node, point)
        if isinstance(node, sympy.Rational | sympy.Float):
            number = self.number(node)
            return lambda point: number
        if node in MP_CONSTANTS:
            return lambda point: MP_CONSTANTS[node](mp)
        if isinstance(node, BINDERS):
            return self._bound(node)
        if isinstance(node, sympy.Lambda):
            return self.function(node.expr, *node.variables)
        if isinstance(node, sympy.Derivative):
            return self._derivative(node)
        if isinstance(node, sympy.Subs):
            body, at = self.compiled(node.expr), self.compiled(node.point)
            return lambda point: body(
                {**point, **dict(zip(node.variables, at(point), strict=True))}
            )
        if isinstance(node, sympy.Piecewise):
            return self._by_cases(node)
        if (
            node.is_Pow
            and node.exp.is_negative
            and node.base.func in (sympy.gamma, sympy.factorial)
        ):
            # The reciprocal of Gamma vanishes at its poles.
            z = self.compiled(node.base.args[0] + int(node.base.func is sympy.factorial))
            power = self.compiled(-node.exp)
            return lambda point: mp.rgamma(z(point)) ** power(point)
        return self._call(node)

    def _call(self, node: sympy.Basic) -> Compiled:
        kind = next((k for k in type(node).__mro__ if k in self._extras or k in IN_MPMATH), None)
        if kind is None:
            raise NoValue(f"{node if node.is_Atom else node.func.__name__} has no known value")
        if kind in self._extras:
            function = partial(self._extras[kind], self, node)
        else:
            function = partial(IN_MPMATH[kind], self.mp)
        parts = [self.compiled(part) for part in node.args]
        if kind in QUICK or node.has(sympy.Lambda):
            return lambda point: function(*[part(point) for part in parts])
        # A special function often stands many times in one formula.
        last = lru_cache(maxsize=1)(lambda _, *values: function(*values))
        return lambda point: last(self.mp.prec, *[part(point) for part in parts])

    def function(self, body: sympy.Expr, x: sympy.Symbol) -> Callable[[Point], Function]:
        """For each point, `body` as a function of x alone."""
        compiled, mp = self.compiled(body), self.mp
        if (body, x) not in self._staged:
            self._staged[body, x] = staged(body, x, mp, self.compiled)
        prepare = self._staged[body, x]

        def of_x(point: Point) -> Function:
            ready: dict[int, RawFunction] = {}  # for each precision
            is_real = True  # until it proves otherwise

            def at(value: Number) -> Number:
                nonlocal is_real
                self._evaluations += 1
                if self._evaluations > MAX_EVALUATIONS:
                    raise NoValue("its sums and integrals need too many evaluations")
                if is_real:
                    try:
                        if (bits := mp.prec) not in ready:
                            ready[bits] = prepare(point)
                        return mp.make_mpf(ready[bits](raw(value)))
                    except NotReal:
                        is_real = False
                    except Unusual:
                        pass
                return compiled({**point, x: value})

            return at

        return of_x

    def _bound(self, node: sympy.Basic) -> Compiled:
        body, x, ends = outermost(node)
        low, high = map(self.compiled, ends)
        # A search through a model's quantities would cost a solver's run at each step.
        parts = [] if body.has(*self._extras) else components(body, x)
        functions = [self.function(part, x) for part in (body, *parts)]

        def arguments(point: Point) -> tuple[MpContext, list[Function], Number, Number]:
            return self.mp, [f(point) for f in functions], low(point), high(point)

        if not isinstance(node, sympy.Integral):
            is_sum = isinstance(node, sympy.Sum)
            return lambda point: quadrature.series(*arguments(point), is_sum, self.second)
        frequency = self.compiled(_frequency(body, x))
        return lambda point: quadrature.integral(
            *arguments(point), abs(frequency(point)), self.second
        )

    def _derivative(self, node: sympy.Derivative) -> Compiled:
        *inner, (x, order) = node.variable_count
        f = self.function(sympy.Derivative(node.expr, *inner) if inner else node.expr, x)
        at, count = self.compiled(x), self.compiled(order)
        return lambda point: self.mp.diff(f(point), at(point), int(count(point)))

    def _by_cases(self, node: sympy.Piecewise) -> Compiled:
        cases = [(self.compiled(case.cond), self.compiled(case.expr)) for case in node.args]

        def chosen(point: Point) -> Number:
            for test, value in cases:
                if test(point):
                    return value(point)
            raise NoValue("no case applies")

        return chosen


def _looked_up(x: sympy.Symbol, point: Point) -> Number:
    try:
        return point[x]
    except KeyError:
        raise NoValue(f"{x} has no value") from None


def _frequency(body: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    waves = body.atoms(sympy.sin, sympy.cos, sympy.besselj)
    rates = {wave.args[-1].diff(x) for wave in waves if wave.has(x)}
    is_damped = any(e.has(x) for e in body.atoms(sympy.exp))
    if len(rates) != 1 or is_damped or not (rate := rates.pop()).free_symbols <= body.free_symbols:
        return sympy.S.Zero
    return sympy.S.Zero if rate.has(x) else rate
