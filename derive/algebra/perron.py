"""Irreducible matrices with no negative entry off the diagonal.

By the theorem of Perron and Frobenius, such a matrix has a real, simple eigenvalue to the right of
all its others, with a positive vector on either side. That root is negative exactly when minus the
matrix is a nonsingular M-matrix, that is, when all its leading minors are positive.

>>> b, d, r = sympy.symbols("b d r", positive=True)
>>> matrix = sympy.Matrix([[-d, b], [1, -1]])
>>> root_sign(matrix), root_sign(matrix, given=[b - d]), open_minors(matrix)
(None, 1, [b > d])
>>> perron_root(matrix).formula
-d/2 + sqrt(4*b + (1 - d)**2)/2 - 1/2
>>> list(perron_vector(matrix, r))
[1, 1/(r + 1)]
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy
from flint import acb, acb_poly, arb
from sympy.polys.matrices import DomainMatrix

from derive.algebra.algebraic.arithmetic import Number
from derive.algebra.algebraic.field import NumberField
from derive.algebra.algebraic.tower import PRECISIONS
from derive.algebra.signs import sign
from derive.algebra.tidy import tidy
from derive.algebra.tidy.lengths import is_share
from derive.errors import NoResult
from derive.runtime.precision import working_precision

Matrix: TypeAlias = sympy.MatrixBase
Values = Mapping[sympy.Symbol, sympy.Expr]

_X = sympy.Dummy("x")


class PerronRoot(NamedTuple):
    """The largest real root of an irreducible `polynomial`, with its `formula` if it has one.

    That is a radical or, for rational coefficients, a `CRootOf`.
    """

    polynomial: sympy.Poly
    formula: sympy.Expr | None

    def ball(self, bits: int, point: Values | None = None) -> arb:
        return max((z.real for z in root_balls(self.polynomial, bits, point)), key=arb.mid)


def root_sign(matrix: Matrix, given: Sequence[sympy.Expr] = ()) -> int | None:
    """Of the Perron root, wherever all of `given` are positive. None where that is not proved."""
    is_open = False
    for size, minor in enumerate(_minors(matrix), start=1):
        side = sign(minor, given)
        if side == -1 or (side == 0 and size < matrix.rows):
            return 1
        is_open |= side is None
    if is_open and matrix.rows > 1:
        grows = any(sign(entry, given) in (0, 1) for entry in matrix.diagonal())
        return 1 if grows else None
    return None if side is None else -side


def open_minors(matrix: Matrix, given: Sequence[sympy.Expr] = ()) -> list[sympy.Rel]:
    """Where the root's sign is open: relations, any one of which holds just if it is positive."""
    *proper, whole = (_essential(-minor, given) for minor in _minors(matrix))
    needed = [
        excess
        for excess in dict.fromkeys(proper)
        if sign(excess, given) is None and sign(whole, [*given, excess]) != 1
    ]
    last = [relation(whole, given=given)] if sign(whole, given) is None else []
    return [*(relation(excess, sympy.Ge, given) for excess in needed), *last]


def relation(
    excess: sympy.Expr, kind: type[sympy.Rel] = sympy.Gt, given: Sequence[sympy.Expr] = ()
) -> sympy.Rel:
    """That `excess` is positive, with no minus sign on either side."""
    short = tidy(expanded := sympy.expand(excess), given)
    has_shares = short.is_Add and all(map(is_share, short.atoms(sympy.Add) - {short}))
    terms = sympy.Add.make_args(short if has_shares else expanded)
    losses, gains = sympy.sift(terms, lambda term: term.could_extract_minus_sign(), binary=True)
    sides = (sympy.factor_terms(sympy.Add(*side)) for side in (gains, [-x for x in losses]))
    return kind(*sides, evaluate=False)


def _minors(matrix: Matrix) -> Iterator[sympy.Expr]:
    for size in range(1, matrix.rows + 1):
        block = over_a_field(-matrix[:size, :size])
        yield block.domain.to_sympy(block.det())


def _essential(value: sympy.Expr, given: Sequence[sympy.Expr]) -> sympy.Expr:
    """Without the factors whose sign is known."""
    parts = (part.as_base_exp() for part in sympy.Mul.make_args(sympy.factor(value)))
    return sympy.Mul(
        *(
            sign(base**power, given) or (base if power.is_odd else base**power)
            for base, power in parts
        )
    )


def characteristic_factors(matrix: Matrix) -> list[tuple[sympy.Poly, int]]:
    """The irreducible factors of the characteristic polynomial, each with its multiplicity."""
    exact = over_a_field(matrix)
    coefficients = map(exact.domain.to_sympy, reversed(exact.charpoly()))
    whole = sympy.numer(sympy.together(sum(c * _X**k for k, c in enumerate(coefficients))))
    factors = [(sympy.Poly(f, _X), times) for f, times in sympy.factor_list(whole)[1] if f.has(_X)]
    return [(-f if f.LC().could_extract_minus_sign() else f, times) for f, times in factors]


def perron_root(matrix: Matrix, given: Sequence[sympy.Expr] = ()) -> PerronRoot:
    """The root is simple, so the factor that holds it at one point holds it at all."""
    if matrix.rows == 1:
        return PerronRoot(sympy.Poly(_X - matrix[0], _X), matrix[0])
    roots = [PerronRoot(factor, None) for factor, _ in characteristic_factors(matrix)]
    point = sample_point(matrix.free_symbols, given) if roots[1:] else {}
    factor = (max(roots, key=lambda r: r.ball(256, point).mid()) if roots[1:] else roots[0])[0]
    if factor.degree() == matrix.rows == 2:
        common = sympy.lcm([sympy.denom(sympy.together(x)).as_coeff_Mul()[1] for x in matrix])
        scale = common if common.is_positive and matrix.trace() != 0 else 1
        a, b, c, d = (sympy.factor(x * scale) for x in matrix)
        spread = sympy.factor(a - d) ** 2 + 4 * b * c
        return PerronRoot(factor, (a + d + sympy.sqrt(spread)) / (2 * scale))
    if radicals := radical_roots(factor):
        return PerronRoot(factor, radicals[0])
    return PerronRoot(factor, _renamed(factor).real_roots()[-1] if is_rational(factor) else None)


def radical_roots(factor: sympy.Poly) -> list[sympy.Expr]:
    """All roots, where a shift makes the polynomial linear or quadratic in a power. Else none.

    If the root furthest to the right is real, it comes first.
    """
    top, second, *_ = factor.all_coeffs()
    centre = sympy.cancel(-second / (top * factor.degree()))
    if factor.degree() == 1:
        return [centre]
    shifted = sympy.Poly(factor.as_expr().xreplace({factor.gen: factor.gen + centre}), factor.gen)
    step = math.gcd(*(power for [power] in shifted.monoms()))
    a, b, *rest = shifted.all_coeffs()[::step]
    if len(rest) > 1:
        return []
    spreads = [side * sympy.sqrt(sympy.factor(b**2 - 4 * a * c)) for c in rest for side in (1, -1)]
    powers = [-b / (2 * a) + spread / (2 * abs(a)) for spread in spreads] or [sympy.factor(-b / a)]
    turns = (sympy.exp(2 * sympy.pi * sympy.I * k / step) for k in range(step))
    units = [turn.expand(complex=True) for turn in turns]
    return [centre + unit * sympy.root(power, step) for power in powers for unit in units]


def is_rational(polynomial: sympy.Poly) -> bool:
    return all(value.is_Rational for value in polynomial.all_coeffs())


def numbered_roots(polynomial: sympy.Poly) -> list[sympy.Expr]:
    """Of one with rational coefficients, as `CRootOf`."""
    return _renamed(polynomial).all_roots(radicals=False)


def _renamed(polynomial: sympy.Poly) -> sympy.Poly:
    return sympy.Poly(polynomial.all_coeffs(), sympy.Symbol("x"))


def root_balls(polynomial: sympy.Poly, bits: int, point: Values | None = None) -> list[acb]:
    """Around the roots of a square-free polynomial, each within 2^-bits."""
    from derive.algebra.prover.ball_values import enclose

    for precision in (2 * bits + extra for extra in PRECISIONS):
        balls = [enclose(value, point, precision) for value in reversed(polynomial.all_coeffs())]
        with working_precision(precision):
            try:
                return acb_poly(balls).roots(tol=arb(2) ** -bits, maxprec=2 * precision)
            except ValueError:
                continue
    raise NoResult("could not separate the eigenvalues of the mean matrix")


def perron_vector(matrix: Matrix, root: sympy.Expr) -> Matrix:
    """The column that starts with 1. `root` may be a mere name for the root.

    The first equation is left out: it follows from the others, which are never singular.
    """
    rest = resolved_at(root, matrix[1:, 1:], matrix[1:, 0]) if matrix.rows > 1 else []
    return sympy.Matrix([1, *rest])


def resolved_at(root: sympy.Expr, matrix: Matrix, source: Matrix) -> Matrix:
    """The columns x with (root - matrix) x = source."""
    both = sympy.Matrix.hstack(root * sympy.eye(matrix.rows) - matrix, source)
    numbers, written = _as_fractions(both)
    rows = [numbers[k : k + both.cols] for k in range(0, len(numbers), both.cols)]
    for j in range(both.rows):  # an M-matrix needs no exchange of rows
        pivot = rows[j] = [x / rows[j][j] if x else x for x in rows[j]]
        for i, row in enumerate(rows):
            if i != j and row[j]:
                rows[i] = [x - row[j] * y if y else x for x, y in zip(row, pivot, strict=True)]
    return sympy.Matrix([list(map(written, row[both.rows :])) for row in rows])


def lowest_terms(value: sympy.Expr) -> sympy.Expr:
    """A rational function, factored."""
    [number], written = _as_fractions(sympy.Matrix([value]))
    return written(number)


def _as_fractions(matrix: Matrix) -> tuple[list[Number], Callable[[Number], sympy.Expr]]:
    """The entries for FLINT, and the way back. Each irrational part counts as one more name."""
    roots = (power for power in matrix.atoms(sympy.Pow) if not power.exp.is_Integer)
    parts = [*matrix.atoms(sympy.Function, sympy.NumberSymbol, sympy.CRootOf), *roots]
    names = {part: sympy.Dummy() for part in sympy.ordered(parts)}
    plain = matrix.xreplace(names)
    field = NumberField(sorted(plain.free_symbols, key=str), spare=0)
    back = {name: part for part, name in names.items()}
    return list(map(field.read, plain)), lambda number: field.writer.value(number).xreplace(back)


def over_a_field(matrix: Matrix) -> DomainMatrix:
    return DomainMatrix.from_Matrix(matrix, field=True, composite=True).to_dense()


def sample_point(names: set[sympy.Symbol], given: Sequence[sympy.Expr]) -> Values:
    """Rational values in general position, at which all of `given` are positive."""
    ordered = sorted(names.union(*(fact.free_symbols for fact in given)), key=str)
    values = NumberField(ordered, given).tower.sample
    pairs = zip(ordered, values, strict=False)
    return {name: sympy.Rational(int(value.p), int(value.q)) for name, value in pairs}
