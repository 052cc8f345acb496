"""libSBML's trees of MathML as exact formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from math import isfinite
from typing import TYPE_CHECKING

import sympy

from derive.algebra.formula import FUNCTIONS, exact
from derive.errors import InputError, quoted
from derive.process.formulas import put_in

if TYPE_CHECKING:
    import libsbml

MAX_NODES = 200_000  # in all, with each use of a function written out
MAX_LEVELS = 100

Meaning = Callable[[str], sympy.Expr]
TIME = "the time"  # asked for like a name

_INVERSES = ("asin", "acos", "atan")
_X, _Y = sympy.symbols("x y")
_OPERATIONS: dict[tuple[str, int], sympy.Expr] = {
    **{(name, 1): function(_X) for name, function in FUNCTIONS.items() if name != "log"},
    **{(f"arc{name[1:]}", 1): FUNCTIONS[name](_X) for name in FUNCTIONS if name[:4] in _INVERSES},
    ("minus", 1): -_X,
    ("minus", 2): _X - _Y,
    ("divide", 2): _X / _Y,
    ("power", 2): _X**_Y,
    ("root", 1): sympy.sqrt(_X),
    ("root", 2): _Y ** (1 / _X),
    ("log", 1): sympy.log(_X) / sympy.log(10),
    ("log", 2): sympy.log(_Y) / sympy.log(_X),
    ("pi", 0): sympy.pi,
    ("exponentiale", 0): sympy.E,
}
_RELATIONS = {"lt": sympy.Lt, "leq": sympy.Le, "gt": sympy.Gt, "geq": sympy.Ge}
_LOGIC = {"and": sympy.And, "or": sympy.Or, "not": sympy.Not}


def number(value: float, what: str) -> sympy.Expr:
    """The decimal that was written, which libSBML has made a double."""
    if not isfinite(value):
        raise InputError(f"{what} is not a finite number")
    return exact(value, what)


class MathReader:
    """`functions` are the model's own, by name."""

    def __init__(self, functions: Mapping[str, libsbml.FunctionDefinition]) -> None:
        self.functions, self.nodes, self.levels = functions, 0, 0

    def formula(self, node: libsbml.ASTNode | None, meaning: Meaning) -> sympy.Expr:
        value = self._read(node, meaning)
        if not isinstance(value, sympy.Expr):
            raise InputError("a condition stands where a number is needed")
        return value

    def _read(self, node: libsbml.ASTNode | None, meaning: Meaning) -> sympy.Basic:
        if node is None:
            raise InputError("a formula is missing")
        self.nodes, self.levels = self.nodes + 1, self.levels + 1
        if self.nodes > MAX_NODES or self.levels > MAX_LEVELS:
            raise InputError("a formula is defined by itself, or is too large when written out")
        value = self._value(node, meaning)
        self.levels -= 1
        return value

    def _value(self, node: libsbml.ASTNode, meaning: Meaning) -> sympy.Basic:
        import libsbml

        kind, name = node.getType(), node.getOperatorName() or node.getName()
        children = [node.getChild(k) for k in range(node.getNumChildren())]
        if kind in (libsbml.AST_INTEGER, libsbml.AST_RATIONAL):
            parts = node.getNumerator(), node.getDenominator()
            return _applied(_X / _Y, list(map(sympy.Integer, parts)))
        if kind == libsbml.AST_REAL_E:
            parts = number(node.getMantissa(), "a number"), sympy.Integer(node.getExponent())
            return _applied(_X * 10**_Y, parts)
        if kind in (libsbml.AST_REAL, libsbml.AST_NAME_AVOGADRO):
            return number(node.getReal(), "a number")
        if kind in (libsbml.AST_NAME, libsbml.AST_NAME_TIME):
            return meaning(name if kind == libsbml.AST_NAME else TIME)
        if kind == libsbml.AST_FUNCTION:
            return self._call(name, [self._read(child, meaning) for child in children], meaning)
        if kind in (libsbml.AST_FUNCTION_DELAY, libsbml.AST_FUNCTION_RATE_OF):
            name = "delay" if kind == libsbml.AST_FUNCTION_DELAY else "rateOf"
        elif kind == libsbml.AST_POWER:
            name = "power"
        if name in _LOGIC or name == "piecewise":
            return _logical(name, [self._read(child, meaning) for child in children])
        if name not in ("plus", "times", *_RELATIONS) and (name, len(children)) not in _OPERATIONS:
            raise InputError(f"{quoted(name)} cannot be a part of a rate")
        values = [self.formula(child, meaning) for child in children]
        if name in _RELATIONS:
            return sympy.And(*(_RELATIONS[name](a, b) for a, b in pairwise(values)))
        if name in ("plus", "times"):
            return _applied(_X, [(sympy.Add if name == "plus" else sympy.Mul)(*values)])
        return _applied(_OPERATIONS[name, len(values)], values)

    def _call(self, name: str, values: Sequence[sympy.Basic], meaning: Meaning) -> sympy.Basic:
        if (function := self.functions.get(name)) is None:
            raise InputError(f"the function {quoted(name)} is not defined")
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        if len(names) != len(values):
            raise InputError(f"the function {name} takes {len(names)} arguments")
        given = dict(zip(names, values, strict=True))
        return self._read(function.getBody(), lambda n: given[n] if n in given else meaning(n))


def _applied(operation: sympy.Expr, values: Sequence[sympy.Expr]) -> sympy.Expr:
    return put_in(operation, dict(zip("xy", values, strict=False)), "a formula")


def _logical(name: str, parts: Sequence[sympy.Basic]) -> sympy.Basic:
    conditions = parts[1::2] if name == "piecewise" else parts
    values = parts[::2] if name == "piecewise" else []
    is_sound = all(isinstance(value, sympy.Expr) for value in values) and parts
    if (
        not is_sound
        or any(isinstance(c, sympy.Expr) for c in conditions)
        or (name == "not" and parts[1:])
    ):
        raise InputError(f"the parts of {quoted(name)} are not of the kinds that it takes")
    if name != "piecewise":
        return _LOGIC[name](*parts)
    return _applied(_X, [sympy.Piecewise(*zip(values, [*conditions, True], strict=False))])
