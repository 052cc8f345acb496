"""Matrices, determinants and tables of numbers.

Explicit matrices are computed with. Beside a symbolic one, they are symbolic too.
"""

from dataclasses import replace
from functools import reduce
from operator import mul

import sympy

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import TRANSPOSES
from derive.reading.manuscript.items import Item, Row, Unknown, Unread, plain_row, split
from derive.reading.manuscript.opaque import HOLE, applied, commutes
from derive.reading.manuscript.vocabulary import DOTS


def matrix(reading: Context, item: Item) -> sympy.Expr | None:
    """The value of a matrix, or of one between bars; None for any other item."""
    barred = item.text == r"\begin{vmatrix}"
    if not (cells := table((replace(item, text=r"\begin{matrix}") if barred else item,))):
        return None
    entries = sympy.ImmutableMatrix([[reading.value(cell) for cell in line] for line in cells])
    return entries.det() if barred else entries


def _of_one_kind(values: list[sympy.Expr]) -> list[sympy.Expr]:
    if (
        len(values) < 2
        or not any(x.is_Matrix for x in values)
        or all(commutes(x) for x in values if not x.is_Matrix)
    ):
        return values
    return [_symbolic(x) if x.is_Matrix else x for x in values]


def _symbolic(entries: sympy.ImmutableMatrix) -> sympy.Expr:
    form = "; ".join([", ".join(HOLE * entries.cols)] * entries.rows)
    return applied(f"[{form}]", list(entries), commutative=False)


def addable(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """The terms of a sum. Among square matrices, a number is that multiple of the identity."""
    terms = _of_one_kind(terms)
    if len(terms) < 2 or not (shapes := {term.shape for term in terms if term.is_Matrix}):
        return terms
    rows, columns = shapes.pop()
    if shapes or (rows != columns and not all(x.is_Matrix or x == 0 for x in terms)):
        raise Unknown("the terms of a sum differ in shape")
    return [x if x.is_Matrix else x * sympy.ImmutableMatrix.eye(rows, columns) for x in terms]


def multiplied(factors: list[sympy.Expr]) -> sympy.Expr:
    try:
        return reduce(mul, _of_one_kind(factors))
    except sympy.ShapeError:
        raise Unknown("the shapes of the matrices in a product do not fit") from None


def divided(top: sympy.Expr, bottom: sympy.Expr) -> sympy.Expr:
    if bottom.is_Matrix and bottom.shape == (1, 1):
        bottom = bottom[0]
    if bottom.is_Matrix:
        raise Unknown("cannot divide by a matrix")
    return top / bottom if commutes(bottom) else multiplied([top, 1 / bottom])


def raised(reading: Context, base: sympy.Expr, exponent: Row) -> sympy.Expr:
    """`base` with a printed superscript, which may transpose it."""
    if not exponent:
        return base
    if base.is_Matrix and exponent in TRANSPOSES:
        return base.T
    if exponent in TRANSPOSES and not commutes(base):
        return applied(f"({HOLE})^T", [base], commutative=False)
    power = reading.value(exponent)
    if base.is_Matrix and not (base.is_square and (power.is_nonnegative or base.det() != 0)):
        raise Unknown("this power of a matrix does not exist", exponent[0].line)
    return base**power


def table(row: Row) -> list[list[Row]] | None:
    """The cells of a matrix, less its rows and columns of dots."""
    if len(row) != 1 or row[0] != Item(row[0].text, row[0].parts):
        return None
    if row[0].text in "([":
        return table(row[0].parts[0])
    if not row[0].text.endswith(("{array}", "{matrix}", "{pmatrix}", "{bmatrix}")):
        return None
    lines = [split(line, "&") for line in split(row[0].parts[0], r"\\")]
    for line in lines:
        while line and line[-1] in ((), plain_row(DOTS)):
            line.pop()
    while lines and not lines[-1]:
        lines.pop()
    if len(set(map(len, lines))) != 1:
        raise Unread("the rows of a matrix differ in length", row[0].line)
    return lines
