"""The largest Perron root of a block triangular matrix, and the vectors that go with it.

The means are exp(M t), whose leading term is that of the resolvent (z - M)^-1 at its rightmost
pole. Solving for it one class after another, the order of the pole rises by one at each class that
has the largest root (Rothblum's index theorem). Every term is positive, so nothing cancels.

>>> b = sympy.Symbol("b", positive=True)
>>> matrix, blocks = sympy.Matrix([[1, b], [0, 1]]), [[1], [0]]
>>> [leader] = leaders([matrix.extract(block, block) for block in blocks], [], 0, sympy.Symbol("r"))
>>> leader.value, leading_column(matrix, blocks, leader, [1, 1])
(1, ([b, 0], 2))
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy
from flint import acb, arb

from derive.algebra.perron import (
    Matrix,
    PerronRoot,
    is_rational,
    lowest_terms,
    perron_root,
    perron_vector,
    resolved_at,
    root_sign,
)
from derive.algebra.prover.ball_values import enclose
from derive.errors import NoResult

_BITS = (256, 2048, 16384)
_GUARD_BITS = 80
_MAX_REDUCED_DEGREE = 8


@dataclass(frozen=True)
class Leader:
    """A root that may be the largest, under a `name`, and the places of the blocks that have it."""

    root: PerronRoot
    name: sympy.Symbol
    places: list[int]

    @property
    def value(self) -> sympy.Expr:
        return self.name if self.root.formula is None else self.root.formula

    @property
    def short(self) -> sympy.Expr:
        """What stands for it in other formulas: itself, if it is rational in the rates."""
        return self.value if self.root.polynomial.degree() == 1 else self.name

    @property
    def equation(self) -> sympy.Expr:
        return self.root.polynomial.as_expr(self.name)

    @property
    def is_numeric(self) -> bool:
        return self.equation.free_symbols <= {self.name}

    def ball(self, formula: sympy.Expr, digits: int) -> arb:
        """Around a formula in the name, with numbers for the rates."""
        for bits in (4 * digits + more for more in _BITS):
            ball = enclose(formula, {self.name: acb(self.root.ball(bits))}, 2 * bits).real
            if ball.rel_accuracy_bits() > 4 * digits + _GUARD_BITS:
                return ball
        raise NoResult("a number is too close to 0 for its digits to be found")

    def written_out(self, formula: sympy.Expr) -> sympy.Expr | None:
        """With the root in place of its name. None for a number that is better left a decimal."""
        polynomial = sympy.Poly(self.equation, self.name)
        if not formula.has(self.name) or formula == self.name:
            return formula.xreplace({self.name: self.value})
        if is_rational(polynomial) and polynomial.degree() > _MAX_REDUCED_DEGREE:
            return None
        if is_rational(polynomial) and formula.free_symbols == {self.name}:
            top, bottom = (part.as_poly(self.name) for part in formula.as_numer_denom())
            if top is not None and bottom is not None and is_rational(top) and is_rational(bottom):
                reduced = (top.to_field() * bottom.to_field().invert(polynomial)).rem(polynomial)
                return sympy.expand(reduced.as_expr(self.value))
        return formula.xreplace({self.name: self.value})


def leaders(
    blocks: Sequence[Matrix], given: Sequence[sympy.Expr], neutral: int, name: sympy.Symbol
) -> list[Leader]:
    """The roots of irreducible `blocks` that no other is known to exceed. Equal ones are one.

    `neutral` is the root of a critical block, by which roots that have no formula are compared.
    """
    roots = [perron_root(block, given) for block in blocks]

    def above(i: int, level: sympy.Expr) -> int | None:
        return root_sign(blocks[i] - level * sympy.eye(blocks[i].rows), given)

    def compared(i: int, j: int) -> int | None:
        if roots[i].polynomial.monic() == roots[j].polynomial.monic():
            return 0
        if roots[j].polynomial.degree() == 1:
            return above(i, roots[j].formula)
        if roots[i].polynomial.degree() == 1:
            return (side := compared(j, i)) and -side
        if not (blocks[i].free_symbols or blocks[j].free_symbols):
            mine, theirs = roots[i].ball(_BITS[1]), roots[j].ball(_BITS[1])
            return (mine > theirs) - (mine < theirs)
        mine, theirs = above(i, sympy.S(neutral)), above(j, sympy.S(neutral))
        return (
            None if mine is None or theirs is None or mine == theirs else 1 if mine > theirs else -1
        )

    groups: list[list[int]] = []
    for i in reversed(range(len(blocks))):
        sides = [compared(i, group[0]) for group in groups]
        if 0 in sides:
            groups[sides.index(0)].append(i)
        elif -1 not in sides:
            groups = [*(group for group, side in zip(groups, sides, strict=True) if side != 1), [i]]
    names = [sympy.Symbol(f"{name}_{k + 1}") for k in range(len(groups))] if groups[1:] else [name]
    return [Leader(roots[group[0]], x, group) for x, group in zip(names, groups, strict=True)]


def leading_column(
    matrix: Matrix, blocks: Sequence[list[int]], leader: Leader, start: Sequence[sympy.Expr | int]
) -> tuple[list[sympy.Expr], int]:
    """(x, k), where (z - matrix)^-1 start ~ x/(z - root)^k. `blocks` list the rows of each class.

    They are in an order in which each class feeds only earlier ones, or only later ones.
    """
    found: dict[int, tuple[int, sympy.Expr]] = {}
    home = {i: place for place, rows in enumerate(blocks) for i in rows}
    is_upward = any(home[j] > home[i] for i, j in matrix.todok())
    for place, rows in sorted(enumerate(blocks), reverse=is_upward):
        terms = [(0, i, sympy.S(start[i])) for i in rows]
        terms += [(k, i, matrix[i, j] * x) for i in rows for j, (k, x) in found.items()]
        if not (terms := [term for term in terms if term[2] != 0]):
            continue
        order = max(k for k, _, _ in terms)
        source = sympy.Matrix([sum(x for k, j, x in terms if (k, j) == (order, i)) for i in rows])
        block = matrix.extract(rows, rows)
        if place in leader.places:
            left, right = (perron_vector(side, leader.short) for side in (block.T, block))
            column, order = right * lowest_terms(left.dot(source) / left.dot(right)), order + 1
        else:
            column = resolved_at(leader.short, block, source)
        found |= {i: (order, x) for i, x in zip(rows, column, strict=True)}
    order = max(k for k, _ in found.values())
    entries = (found.get(i, (0, 0)) for i in range(matrix.rows))
    return [x if k == order else sympy.S.Zero for k, x in entries], order
