"""Symbols in the place of unknown quantities, so that the algebra between them can be checked.

>>> A, B = sympy.symbols("A B", commutative=False)
>>> sorted(map(str, with_stand_ins((A + B) ** 2)[0][0].args))
['A**2', 'A*B', 'B**2', 'B*A']

Each product of vectors and matrices is one symbol, so nothing is taken to commute.
"""

import sympy

from derive.algebra.direct.evaluator import BINDERS, canonical
from derive.reading.manuscript.opaque import as_symbols, commutes, spread
from derive.reading.manuscript.standard import Loop

StandIns = dict[sympy.Symbol, sympy.Expr]  # each with what it stands for

_OPERATORS = (*BINDERS, Loop, sympy.Limit)


def with_stand_ins(
    *exprs: sympy.Expr, known_too: bool = False
) -> tuple[tuple[sympy.Expr, ...], StandIns]:
    """With `known_too`, the sums, integrals and limits of known functions become symbols too."""
    exprs, meanings = as_symbols(*exprs)

    def stand_in(quantity: sympy.Expr) -> sympy.Expr:
        if quantity.is_number and not quantity.has(*_OPERATORS):
            return quantity
        meanings.setdefault(x := sympy.Symbol(str(quantity), real=True), quantity)
        return x

    def replaced(node: sympy.Basic) -> sympy.Basic:
        if node.is_Matrix:
            return node.applyfunc(replaced)
        if isinstance(node, sympy.Expr) and not commutes(node):
            terms = (term.args_cnc() for term in spread(node))
            return sympy.Add(
                *(replaced(sympy.Mul(*c)) * stand_in(sympy.Mul(*nc)) for c, nc in terms)
            )
        if any(not x.is_commutative for x in node.free_symbols):  # as in sign(det(A))
            is_a_call = isinstance(node, (sympy.Function, *_OPERATORS))
            return stand_in(node) if is_a_call else node.func(*map(replaced, node.args))
        if not (known_too and node.has(*_OPERATORS)):
            return node
        if isinstance(node, _OPERATORS):
            return stand_in(canonical(node))
        return node.func(*map(replaced, node.args))

    return tuple(map(replaced, exprs)), meanings
