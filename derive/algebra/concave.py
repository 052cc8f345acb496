"""The positive solution of a concave, cooperative system F(x) = 0.

Each F_i grows with the other unknowns, and all unknowns bear on each other. Such a system has one
positive solution at most (Krasnoselskii's theorem on concave monotone maps), and Newton's method
descends to it from any point above. The caller must know that it exists.

The solution is a simple root of whatever elimination leaves. It therefore never changes from one
factor or branch to another, and its digits at one point choose the formula for all.

>>> x, b, d = sympy.symbols("x b d", positive=True)
>>> equations, point = {x: (b - d) * x - b * x**2}, {b: sympy.S(4), d: sympy.S(1)}
>>> point |= positive_solution(equations, point, 100)
>>> float(point[x].real), in_closed_form(equations, point)
(0.75, {x: 1 - d/b})
"""

from collections.abc import Iterator, Mapping

import sympy
from flint import acb, arb, arb_mat

from derive.algebra.perron import is_rational, root_balls
from derive.algebra.prover.ball_values import BallEvaluator, Point, enclose
from derive.errors import NoResult
from derive.runtime.precision import working_precision

Equations = Mapping[sympy.Symbol, sympy.Expr]  # F_i, under its own unknown
Formulas = dict[sympy.Symbol, sympy.Expr]

CHOOSING_BITS = 400  # of a solution that is to choose a formula
MAX_STEPS = 20_000
MAX_BITS = 100_000
_MAX_DEGREE = 16  # that elimination may reach
_MAX_FACTORED_DEGREE = 60


def positive_solution(
    equations: Equations, point: Point, bits: int, above: int = 1
) -> dict[sympy.Symbol, acb]:
    """To a relative 2^-bits, where the other names have the values in `point`."""
    slopes = [[partial(side, x) for x in equations] for side in equations.values()]
    values, precision = [arb(above)] * len(equations), bits + 64
    for _ in range(MAX_STEPS):
        with working_precision(precision):
            at = BallEvaluator({**point, **dict(zip(equations, values, strict=True))})
            jacobian = arb_mat([[at(slope).real for slope in row] for row in slopes])
            sides = arb_mat([[at(side).real] for side in equations.values()])
            steps = list(zip(values, jacobian.solve(sides, nonstop=True).entries(), strict=True))
            tolerance = arb(2) ** -bits
            if all(step.rad() < (x - step) * tolerance / 4 for x, step in steps):
                values = [(x - step).mid() for x, step in steps]
                if all(abs(step) < x * tolerance for x, step in steps):
                    return dict(zip(equations, map(acb, values), strict=True))
            elif (precision := 2 * precision) > MAX_BITS:
                break
    raise NoResult("a chance is too close to 0 for its digits to be found")


def partial(side: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The derivative. SymPy would multiply out a high power to learn whether it is finite."""
    exponents = (p.exp for p in side.atoms(sympy.Pow) if p.exp.is_Integer)
    names = {n: sympy.Dummy() for n in exponents if abs(n) > _MAX_FACTORED_DEGREE}
    hidden = side.xreplace(
        {p: p.base ** names[p.exp] for p in side.atoms(sympy.Pow) if p.exp in names}
    )
    return hidden.diff(x).xreplace({name: n for n, name in names.items()})


def in_closed_form(equations: Equations, point: Point) -> Formulas | None:
    """By elimination, then radicals, a `CRootOf` or Lambert's W. None if that does not get there.

    `point` holds the solution, to `CHOOSING_BITS`, with the values of the other names.
    """
    left, steps = dict(equations), []
    while len(left) > 1:
        if not (step := next(_linear_steps(left, point), None)):
            return None
        row, x, value = step
        steps.append((x, value))
        left[row] = left[x]
        left = {y: _numerator(side.xreplace({x: value})) for y, side in left.items() if y != x}
    [(x, side)] = left.items()
    if (root := _root(side, x, point)) is None:
        return None
    found = {x: root}
    for x, value in reversed(steps):
        found[x] = tidied(value.xreplace(found))
    return {x: found[x] for x in equations}


def tidied(value: sympy.Expr) -> sympy.Expr:
    """A rational function in lowest terms, or as 1 minus one, whichever is shorter."""
    for w in value.atoms(sympy.LambertW):
        if (plain := sympy.expand(value)).has(sympy.exp(-w)):
            return sympy.expand(plain.subs(sympy.exp(-w), w / w.args[0]))
    if value.is_number and not value.has(sympy.CRootOf, sympy.Function):
        return min(value, sympy.expand(sympy.radsimp(value, max_terms=2)), key=sympy.count_ops)
    if value.is_number or not value.is_rational_function():
        return value
    rest, whole = sympy.factor(1 - value), sympy.factor(value)
    return whole if rest.could_extract_minus_sign() else min(1 - rest, whole, key=sympy.count_ops)


def _numerator(value: sympy.Expr) -> sympy.Expr:
    return sympy.numer(sympy.together(value))


def _degree(value: sympy.Expr, unknowns: set[sympy.Symbol]) -> int:
    """A bound on the degree of what clearing fractions and multiplying out would give."""
    if value.is_Pow and value.exp.is_Integer:
        return abs(int(value.exp)) * _degree(value.base, unknowns)
    degrees = [_degree(part, unknowns) for part in value.args] or [int(value in unknowns)]
    return sum(degrees) if value.is_Mul else max(degrees)


def _linear_steps(
    left: Equations, point: Point
) -> Iterator[tuple[sympy.Symbol, sympy.Symbol, sympy.Expr]]:
    """(row, x, value), where that row is linear in x. Each unknown's own row is tried first."""

    def awkwardness(pair: tuple[sympy.Symbol, sympy.Symbol]) -> tuple[bool, bool]:
        row, x = pair
        return not all(side.is_rational_function(x) for side in left.values()), row != x

    for row, x in sorted(((row, x) for row in left for x in reversed([*left])), key=awkwardness):
        if not left[row].is_polynomial(x) or _degree(left[row], {x}) != 1:
            continue
        slope = left[row].diff(x)
        value = -sympy.expand_mul(left[row].xreplace({x: 0})) / slope
        reach = max(_degree(left[y].xreplace({x: value}), set(left)) for y in left if y != row)
        if reach <= _MAX_DEGREE and not _vanishes(slope, point):
            yield row, x, value


def _vanishes(value: sympy.Expr, point: Point) -> bool:
    """Whether it is 0 at the solution, to judge by how its terms cancel."""
    terms = sympy.Add.make_args(sympy.expand_mul(value))
    balls = [enclose(term, point, CHOOSING_BITS) for term in terms]
    with working_precision(CHOOSING_BITS):
        return not abs(sum(balls)) > sum(map(abs, balls)) * arb(2) ** (-CHOOSING_BITS // 2)


def _root(side: sympy.Expr, x: sympy.Symbol, point: Point) -> sympy.Expr | None:
    if _degree(side, side.free_symbols) > _MAX_FACTORED_DEGREE:
        return None
    if not side.is_rational_function(x):
        candidates = [*_by_lambert(side, x), *_under_a_square_root(side, x)]
    else:
        factor = _own_factor(
            sympy.Poly(side if side.is_polynomial(x) else _numerator(side), x), point
        )
        if factor.degree() > 2 and is_rational(factor):
            return _numbered(factor, point[x])
        candidates = _radicals(factor)
    return next((root for root in candidates if _vanishes(root - x, point)), None)


def _own_factor(polynomial: sympy.Poly, point: Point) -> sympy.Poly:
    """The factor that vanishes at the solution."""
    x = polynomial.gen
    factors = sympy.factor_list(sympy.expand(_numerator(polynomial.as_expr())))[1]
    own = (sympy.Poly(f, x) for f, _ in factors if f.has(x) and _vanishes(f, point))
    return min([polynomial, *own], key=sympy.Poly.degree)


def _radicals(factor: sympy.Poly) -> list[sympy.Expr]:
    if factor.degree() == 1:
        return [tidied(-factor.nth(0) / factor.nth(1))]
    if factor.degree() != 2:
        is_pure = factor.length() == 2
        return [sympy.root(-factor.TC() / factor.LC(), factor.degree())] if is_pure else []
    a, b, c = (-factor if factor.LC().could_extract_minus_sign() else factor).all_coeffs()
    plain = b**2 - 4 * a * c
    root = sympy.sqrt(min(plain, sympy.factor(plain), key=sympy.count_ops))
    # The second form also holds where a vanishes unnoticed.
    return [(r - b) / (2 * a) if a.is_positive else -2 * c / (r + b) for r in (root, -root)]


def _numbered(factor: sympy.Poly, near: acb) -> sympy.Expr:
    with working_precision(CHOOSING_BITS):
        real = sorted(z.real.mid() for z in root_balls(factor, CHOOSING_BITS) if z.imag.contains(0))
        place = min(range(len(real)), key=lambda k: abs(real[k] - near.real).mid())
    return sympy.rootof(sympy.Poly(factor.all_coeffs(), sympy.Symbol("x")), place, radicals=False)


def _by_lambert(side: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """The roots of a + b x + c exp(k x)."""
    terms = (sympy.powsimp(term) for term in sympy.Add.make_args(sympy.expand(side)))
    groups = sympy.sift(
        terms, lambda term: sympy.cancel(term.diff(x) / term - x**-1 * _in(term, x))
    )
    if len(groups) != 2 or any(rate.has(x) for rate in groups):
        return []
    parts = {k: sympy.powsimp(sympy.expand(sum(v) * sympy.exp(-k * x))) for k, v in groups.items()}
    (k, c), (shared, line) = sorted(parts.items(), key=lambda part: part[1].has(x))
    if c.has(x) or not line.is_polynomial(x) or sympy.degree(line, x) != 1:
        return []
    k, a, b = k - shared, line.xreplace({x: 0}), line.diff(x)
    centre = sympy.factor(-a / b)
    argument = sympy.powsimp(sympy.factor(c * k / b) * sympy.exp(sympy.factor(k * centre)))
    return [centre - sympy.LambertW(argument) / k]


def _in(term: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """The power of x that a product holds as a factor."""
    return term.as_powers_dict().get(x, 0)


def _under_a_square_root(side: sympy.Expr, x: sympy.Symbol) -> list[sympy.Expr]:
    """The roots, where the square root of one linear function is all that is not rational."""
    roots = {p for p in side.atoms(sympy.Pow) if p.has(x) and not p.exp.is_Integer}
    bases = {power.base for power in roots}
    if len(bases) != 1 or not all((2 * power.exp).is_Integer for power in roots):
        return []
    [base], y = bases, sympy.Dummy(positive=True)
    if base.diff(x).has(x):
        return []
    value = (y**2 - base.xreplace({x: 0})) / base.diff(x)
    whole = side.xreplace({p: y ** (2 * p.exp) for p in roots}).xreplace({x: value})
    if not whole.is_rational_function(y) or _degree(whole, {y}) > _MAX_DEGREE:
        return []
    factors = (sympy.Poly(f, y) for f, _ in sympy.factor_list(_numerator(whole))[1] if f.has(y))
    return [tidied(value.xreplace({y: root})) for f in factors for root in _radicals(f)]
