"""Matrices, determinants and tables of numbers."""

from dataclasses import replace

import sympy

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.items import Item, Row, Unread, plain_row, split
from derive.reading.manuscript.vocabulary import DOTS


def matrix(reading: Context, item: Item) -> sympy.Expr | None:
    """The value of a matrix, or of one between bars; None for any other item."""
    barred = item.text == r"\begin{vmatrix}"
    if not (cells := table((replace(item, text=r"\begin{matrix}") if barred else item,))):
        return None
    entries = sympy.ImmutableMatrix([[reading.value(cell) for cell in line] for line in cells])
    return entries.det() if barred else entries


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
