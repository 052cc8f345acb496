"""A square matrix of the field's numbers: its eigenvalues, and its resolvent about any point.

The Faddeev-LeVerrier recurrence gives det(x - M) and the adjugate of x - M as polynomials in x.
Their quotient is the resolvent. Its Laurent series about an eigenvalue holds the spectral
projector and the nilpotent part, so neither eigenvectors nor Jordan forms are ever sought.

>>> field = NumberField([])
>>> turning = Resolvent(field, [[ZERO, ONE], [-ONE, ZERO]])
>>> [(root.real, root.imaginary) for root in turning.eigenvalues]
[(0, 1)]
>>> turning.about(ONE)[0]
[[1/2, 1/2], [-1/2, 1/2]]
"""

from collections.abc import Sequence
from functools import cached_property
from math import comb

from flint import arb, fmpq, fmpq_mpoly_ctx, fmpq_poly

from derive.algebra.algebraic.arithmetic import (
    ONE,
    ZERO,
    Number,
    Polynomial,
    divided,
    gaussian,
    recentred,
)
from derive.algebra.algebraic.field import NumberField
from derive.algebra.algebraic.inexact import Inexact
from derive.algebra.algebraic.tower import Root
from derive.runtime.precision import working_precision

Matrix = list[list[Number]]
_MAX_ROOT_DEGREE = 60  # of an eigenvalue that is given exactly


def dot(left: Sequence[Number], right: Sequence[Number]) -> Number:
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), ZERO)


class Resolvent:
    """(x - `matrix`)^-1, for a matrix with no negative entry off the diagonal."""

    def __init__(self, field: NumberField, matrix: Matrix) -> None:
        size = len(matrix)
        if size > 1 and field.is_unwieldy([entry for row in matrix for entry in row]):
            matrix = [list(map(field.inexact, row)) for row in matrix]
        self.field, self.matrix, self.size = field, matrix, size
        self.determinant: Polynomial = [ONE]
        self._adjugate: list[Matrix] = []
        step = [[ZERO] * size for _ in matrix]
        for k in range(1, size + 1):
            for i in range(size):
                step[i][i] += self.determinant[0]
            self._adjugate.insert(0, step)
            step = [[dot(row, column) for column in zip(*step, strict=True)] for row in matrix]
            self.determinant.insert(0, -sum((step[i][i] for i in range(size)), ZERO) / k)
        self.unsolved: list[Polynomial] = []  # factors whose other roots have no formula

    def about(self, point: Number) -> "Laurent":
        if self.field.is_unwieldy([point, *self.determinant]):
            point = self.field.inexact(point)
        return Laurent(self.field, self.determinant, self._adjugate, point)

    @cached_property
    def eigenvalues(self) -> list[Number]:
        """The distinct ones, the rightmost first. Of two conjugates, the upper stands for both."""
        lowest = next(k for k, value in enumerate(self.determinant) if value)
        factors = self.field.factors(self.determinant[lowest:])
        found = [*([ZERO] if lowest else []), *(z for f in factors for z in self._roots(f))]
        return sorted(found, key=lambda z: self.field.complex_ball(z).real.mid(), reverse=True)

    def _roots(self, factor: Polynomial) -> list[Number]:
        field, degree = self.field, len(factor) - 1
        centre = -factor[-2] / degree
        depressed = recentred(factor, centre)
        if not any(depressed[:-1]):
            return [centre]
        is_numeric, is_binomial = all(map(field.is_numeric, factor)), not any(depressed[1:-1])
        if any(isinstance(value, Inexact) for value in factor) or (
            is_numeric and degree > 2 and degree * field.degree(factor) > _MAX_ROOT_DEGREE
        ):
            return self._inexact(factor, complex_only=False)
        # Two types have real eigenvalues, and the Perron root is real.
        sign = field.sign if degree == 2 and self.size > 2 else field.sign_at_sample
        if degree > 2 and not is_numeric and not (is_binomial and degree <= 4):
            return self._unsolved(factor)
        if is_binomial and degree > 2:
            real = [centre + root for root in field.real_roots(depressed, sign)]
        else:
            real = field.real_roots(factor, sign)
        if degree == 2:
            return real or [gaussian(centre, field.radical(depressed[0], 2))]
        if not is_numeric and not (is_binomial and degree - len(real) == 2):
            return self._unsolved(factor)
        if len(real) == degree:
            return real
        if degree - len(real) == 2 and (degree == 3 or is_binomial):
            for root in real:
                factor = divided(factor, [-root, ONE])[0]
            frequency = field.radical(factor[0] - factor[1] ** 2 / 4, 2, field.sign_at_sample)
            return [*real, gaussian(-factor[1] / 2, frequency)]
        if degree * (degree - 1) <= _MAX_ROOT_DEGREE and all(isinstance(c, fmpq) for c in factor):
            return [*real, *self._complex(factor)]
        return [*real, *self._inexact(factor, complex_only=True)]

    def _unsolved(self, factor: Polynomial) -> list[Number]:
        """With named rates, only the Perron root is the same root for all of them.

        It becomes a variable. Reducing by its equation would swell every coefficient.
        """
        field = self.field
        self.unsolved.append(factor)
        roots = [
            (z.real, f) for f in field.factors(self.determinant) for z in field.sample.roots(f)
        ]
        perron, own = max(roots, key=lambda pair: pair[0].mid())
        if len(own) != len(factor) or any(a - b for a, b in zip(own, factor, strict=True)):
            return []
        name = field.writer.new_name("r")
        field.perron_roots[name] = factor
        return [field.variable(name, perron, field.symbols_in(factor))]

    def _inexact(self, factor: Polynomial, complex_only: bool) -> list[Number]:
        sample = self.field.sample
        upper = [z for z in sample.roots(factor) if z.imag > 0 or not (complex_only or z.imag < 0)]
        return [gaussian(sample.inexact(z.real), sample.inexact(z.imag)) for z in upper]

    def _complex(self, factor: Polynomial) -> list[Number]:
        """The parts of a root a + b i are real roots of the two resultants of its own parts."""
        a, b = fmpq_mpoly_ctx.get(("a", "b"), "lex").gens()
        real, imaginary = 0 * a, 0 * a
        for coefficient in reversed(factor):
            real, imaginary = real * a - imaginary * b + coefficient, real * b + imaginary * a
        equations = []
        for other in (1, 0):
            terms = {sum(m): c for m, c in real.resultant(imaginary / b, other).terms()}
            equations.append(fmpq_poly([terms.get(k, 0) for k in range(max(terms) + 1)]))
        upper = (z for z in self.field.sample.roots(factor) if z.imag > 0)
        return [gaussian(*map(self._near, equations, (z.real, z.imag))) for z in upper]

    def _near(self, equation: fmpq_poly, ball: arb) -> Number:
        with working_precision(self.field.sample.bits):
            factors = (
                [c / f.leading_coefficient() for c in f.coeffs()] for f, _ in equation.factor()[1]
            )
            factor = next(
                f
                for f in factors
                if sum((c * ball**k for k, c in enumerate(f)), 0 * ball).contains(0)
            )
        if len(factor) == 2:
            return -factor[0]
        if len(factor) > 3:
            return self.field.tower.adjoined(Root(factor, ball))
        roots = self.field.real_roots(factor, self.field.sign)
        return next(root for root in roots if self.field.sample.ball(root).overlaps(ball))


class Laurent:
    """The resolvent at x = point + h is the sum of self[k] h^k, from k = -`pole`.

    `pole` is the multiplicity of the point as an eigenvalue.
    """

    def __init__(
        self, field: NumberField, determinant: Polynomial, adjugate: list[Matrix], point: Number
    ) -> None:
        self.point, self._adjugate, self._field = point, adjugate, field
        self._powers = [ONE]
        for _ in adjugate:
            self._powers.append(self._powers[-1] * point)
        self._determinant = determinant
        # By value, since a named root or a logarithm may hide that a formula is 0.
        slopes = (self._taylor(determinant, k) for k in range(len(determinant)))
        self.pole = next(k for k, value in enumerate(slopes) if field.complex_ball(value) != 0)
        self._reciprocal = [ONE / self._taylor(determinant, self.pole)]
        self._terms: dict[int, Matrix] = {}

    def _taylor(self, polynomial: Sequence[Number], k: int) -> Number:
        weights = [value * comb(j, k) for j, value in enumerate(polynomial)][k:]
        return dot(weights, self._powers[: len(weights)])

    def __getitem__(self, k: int) -> Matrix:
        if k not in self._terms:
            top, g, size = k + self.pole, self._reciprocal, len(self._adjugate)
            while len(g) <= top:
                later = [self._taylor(self._determinant, self.pole + j + 1) for j in range(len(g))]
                g.append(-g[0] * dot(later, g[::-1]))
            orders = range(min(top + 1, size))
            weights = [g[top - j] for j in orders]
            self._terms[k] = [
                [
                    dot(
                        [self._taylor([m[i][j] for m in self._adjugate], n) for n in orders],
                        weights,
                    )
                    for j in range(size)
                ]
                for i in range(size)
            ]
        return self._terms[k]

    @cached_property
    def basis(self) -> list[tuple[int, list[Number]]]:
        """Of the generalised eigenspace. Each vector is 1 at its own place, 0 at the others'."""
        columns = [list(column) for column in zip(*self[-1], strict=True)]
        found: list[tuple[int, list[Number]]] = []
        for place in range(len(columns)):
            pivot = next((c for c in columns if self._field.complex_ball(c[place]) != 0), None)
            if pivot is None or len(found) == self.pole:
                continue
            scale = ONE / pivot[place]
            unit = [ONE if k == place else value * scale for k, value in enumerate(pivot)]

            def cleared(
                vector: list[Number], at: int = place, by: list[Number] = unit
            ) -> list[Number]:
                return [a - b * vector[at] for a, b in zip(vector, by, strict=True)]

            found = [*((k, cleared(vector)) for k, vector in found), (place, unit)]
            if len(found) < self.pole:
                columns = list(map(cleared, columns))
        return found
