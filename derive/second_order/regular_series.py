"""The solution of y V' = M(y) V that is analytic at y = 0, as a hypergeometric series.

One component obeys a scalar equation in theta = y d/dy, by the cyclic vector method. If that reads
P(theta) + y Q(theta), the quotient of consecutive Taylor coefficients is a rational function of
their index, and the series is pFq. A Moebius map of y, or an elementary factor, may be needed
first. It fails where none gives two terms, and where P or Q has a cubic factor.

>>> y, a = sympy.symbols("y a", positive=True)
>>> matrix = sympy.Matrix([[0, 1], [y, 1 - a]])
>>> analytic_component(matrix, sympy.Matrix([1, 0]), sympy.Matrix([[1, 0]]), y)
hyper((), (a,), y)
"""

import sympy
from sympy import S

from derive.algebra.prover import coefficients, is_zero, normal_form
from derive.second_order.hypergeometric_names import Parameters, is_pole, simplest
from derive.second_order.partial_fractions import from_zero
from derive.second_order.poles import find_poles
from derive.second_order.short_forms import exp_with_powers
from derive.second_order.tidying import neatest

_LEADING = 3  # the series begins within so many terms


def analytic_component(
    matrix: sympy.Matrix, first: sympy.Matrix, row: sympy.Matrix, y: sympy.Symbol
) -> sympy.Expr | None:
    """`row` times V, where V(0) is `first`. M(0) must have no positive whole eigenvalue."""
    matrix, w = matrix.applyfunc(normal_form), sympy.Dummy()
    varying = [entry for entry in matrix if entry.has(y)]
    poles = {pole.point for entry in varying for pole in find_poles(entry, y).finite}
    at_zero = matrix.xreplace({y: S.Zero})
    shifts = [S.Zero, *(normal_form(matrix[k, k] - at_zero[k, k]) for k in range(matrix.rows))]
    for shift in dict.fromkeys(shifts):
        if (exponent := from_zero(shift / y, y)) is None:
            continue
        for k in [S.Zero, *(1 / pole for pole in sympy.ordered(poles))]:
            moved = (matrix - shift * sympy.eye(matrix.rows)).xreplace({y: w / (1 + k * w)})
            series = _series((moved / (1 + k * w)).applyfunc(normal_form), first, row, w)
            if series is not None:
                return exp_with_powers(exponent) * series.xreplace({w: y / (1 - k * y)})
    return None


def _series(
    matrix: sympy.Matrix, first: sympy.Matrix, row: sympy.Matrix, y: sympy.Symbol
) -> sympy.Expr | None:
    polynomials = [coefficients(p, y) if p != 0 else () for p in _scalar_equation(matrix, row, y)]
    if max(map(len, polynomials)) > 2 or (leading := _leading(matrix, first, row, y)) is None:
        return None
    n, (m, c) = sympy.Dummy(), leading
    p, q = (sum((f[j] * n**k for k, f in enumerate(polynomials) if f[j:]), S.Zero) for j in (0, 1))
    if q == 0:
        return None if any(map(is_pole, _shifts(p, n, m + 1) or [0])) else c * y**m
    upper, lower = _shifts(q, n, m), _shifts(p, n, m + 1)
    if upper is None or lower is None or any(map(is_pole, lower)):
        return None
    scale = normal_form(-coefficients(q, n)[-1] / coefficients(p, n)[-1])
    ratio = scale * sympy.prod(n + a for a in upper) / sympy.prod(n + b for b in lower)
    if not is_zero(p.xreplace({n: n + m + 1}) * ratio + q.xreplace({n: n + m})):
        return None
    return neatest(c) * y**m * Parameters(set()).series([*upper, S.One], lower, scale * y)


def _shifts(polynomial: sympy.Expr, n: sympy.Symbol, m: int) -> list[sympy.Expr] | None:
    """The a for which its value at n + m is a constant times the product of the n + a."""
    poles = find_poles(normal_form(1 / polynomial), n)
    found = [simplest(m - pole.point) for pole in poles.finite for _ in range(pole.order)]
    return None if poles.unsolved else found


def _scalar_equation(matrix: sympy.Matrix, row: sympy.Matrix, y: sympy.Symbol) -> list[sympy.Expr]:
    """Polynomials p_k with no common factor, such that the sum of p_k theta^k annihilates it."""
    rows = [row]
    while not (relations := null_vectors(sympy.Matrix.vstack(*rows).T)):
        rows.append((y * rows[-1].diff(y) + rows[-1] * matrix).applyfunc(normal_form))
    below = S.One
    for entry in relations[0]:
        below *= sympy.denom(normal_form(entry * below))
    return [normal_form(entry * below) for entry in relations[0]]


def _leading(
    matrix: sympy.Matrix, first: sympy.Matrix, row: sympy.Matrix, y: sympy.Symbol
) -> tuple[int, sympy.Expr] | None:
    """The first power of y in the series, and its coefficient."""
    terms, size = [first], matrix.rows
    taylor = [matrix.diff(y, k).xreplace({y: S.Zero}) / sympy.factorial(k) for k in range(_LEADING)]
    for m in range(_LEADING):
        if m:
            known = sum((taylor[k] * terms[m - k] for k in range(2, m + 1)), taylor[1] * terms[-1])
            terms.append(solution_of(m * sympy.eye(size) - taylor[0], known))
        if (c := normal_form((row * terms[m])[0])) != 0:
            return m, c
    return None


def null_vectors(matrix: sympy.Matrix) -> list[sympy.Matrix]:
    """By Gauss and Jordan's elimination, with every entry kept in normal form."""
    rows = [[normal_form(entry) for entry in row] for row in matrix.tolist()]
    pivots: dict[int, list[sympy.Expr]] = {}
    for column in range(matrix.cols):
        if (lead := next((row for row in rows if row[column] != 0), None)) is None:
            continue
        rows.remove(lead)
        unit = [normal_form(entry / lead[column]) for entry in lead]
        for row in (*rows, *pivots.values()):
            row[:] = [normal_form(a - row[column] * b) for a, b in zip(row, unit, strict=True)]
        pivots[column] = unit
    return [
        sympy.Matrix([-pivots[k][j] if k in pivots else int(k == j) for k in range(matrix.cols)])
        for j in range(matrix.cols)
        if j not in pivots
    ]


def solution_of(matrix: sympy.Matrix, right: sympy.Matrix) -> sympy.Matrix:
    """For a matrix that has an inverse."""
    return null_vectors(matrix.row_join(-right))[0][:-1, :]
