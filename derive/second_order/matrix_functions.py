"""exp(M t) and M^t applied to a vector, by Jordan's decomposition.

The vector is split into parts that a power of M - lambda annihilates, and on each of them f(M) is
a finite Taylor series. Both facts are proved. It fails where the characteristic polynomial has a
factor of degree 3 or more.

>>> t = sympy.Symbol("t")
>>> parts = jordan_parts(sympy.Matrix([[2, 1], [0, 2]]), [0, 1])
>>> applied(parts, lambda root, j: t**j * sympy.exp(root * t) / sympy.factorial(j))
[t*exp(2*t), exp(2*t)]
"""

from collections import Counter
from collections.abc import Callable, Sequence

import sympy

from derive.algebra.prover import is_zero, normal_form
from derive.errors import NoResult
from derive.second_order.poles import find_poles
from derive.second_order.tidying import neatest

# For each eigenvalue, the vectors (M - lambda)^j w, as far as they are not 0.
JordanParts = dict[sympy.Expr, list[sympy.Matrix]]


def eigenvalues(matrix: sympy.Matrix) -> Counter[sympy.Expr]:
    z = sympy.Dummy()
    polynomial = (z * sympy.eye(matrix.rows) - matrix).det(method="berkowitz")
    poles = find_poles(normal_form(1 / polynomial), z)
    if poles.unsolved:
        raise NoResult(
            "no closed form was found: it needs the roots of a polynomial of degree 3 or more "
            "that does not factor"
        )
    return Counter({pole.point: pole.order for pole in poles.finite})


def jordan_parts(matrix: sympy.Matrix, vector: Sequence[sympy.Expr]) -> JordanParts:
    roots, whole, z = eigenvalues(matrix), sympy.Matrix(vector), sympy.Dummy()

    def shifted(v: sympy.Matrix, root: sympy.Expr) -> sympy.Matrix:
        return (matrix * v - root * v).applyfunc(normal_form)

    parts: JordanParts = {}
    for root, times in roots.items():
        others = [other for other in roots.elements() if other != root]
        v, part = whole, 0 * whole
        for other in others:
            v = shifted(v, other)
        inverse = 1 / sympy.Mul(*(z - other for other in others))
        for j in range(times):
            part += inverse.diff(z, j).xreplace({z: root}) / sympy.factorial(j) * v
            v = shifted(v, root)
        chain = [part.applyfunc(normal_form)]
        while len(chain) <= times and not all(map(is_zero, chain[-1])):
            chain.append(shifted(chain[-1], root))
        if not all(map(is_zero, chain[-1])):
            raise NoResult("no closed form was found: an eigenvalue could not be proved")
        parts[root] = chain[:-1]
    if not all(map(is_zero, sum((c[0] for c in parts.values() if c), -whole))):
        raise NoResult("no closed form was found: the eigenvectors could not be proved")
    return parts


def applied(parts: JordanParts, f: Callable[[sympy.Expr, int], sympy.Expr]) -> list[sympy.Expr]:
    """f(M) times the vector, where f(lambda, j) is f's j-th Taylor coefficient at lambda."""
    terms = [
        w.applyfunc(neatest) * f(root, j) for root, ws in parts.items() for j, w in enumerate(ws)
    ]
    return list(sum(terms[1:], terms[0]))
