"""Closed forms as people write them: with names for long parts, and U for Tricomi's function."""

from collections.abc import Iterable
from typing import Any

import sympy

from derive.proof import is_zero, normal_form
from derive.second_order.algebra import size
from derive.second_order.basis import Pair
from derive.second_order.forms import SPECIAL
from derive.symbols import fresh

_LONG_ARGUMENT, _LONG_PARAMETER, _LONG_ROOT = 5, 8, 12
_FEW_FUNCTIONS = 4


class Printed(sympy.Function):
    """Printed(p, q, parameters..., z) prints as pFq, and Printed(2, 0, a, b, z) as U."""

    def _groups(self, printer: Any) -> tuple[int, int, list[list[str]]]:
        p, q, *rest = self.args
        shown = [printer._print(part) for part in rest]
        return p, q, [shown[:p], shown[p:-1], shown[-1:]]

    def _sympystr(self, printer: Any) -> str:
        p, q, groups = self._groups(printer)
        name = f"hyp{p}f{q}" if q else "hyperu"
        return f"{name}({', '.join(part for group in groups for part in group)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        p, q, groups = self._groups(printer)
        name = rf"\,{{}}_{p}F_{q}" if q else "U"
        inside = ("; " if q else ", ").join(", ".join(group) for group in groups if group or q)
        return rf"{name}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")


def conventional(expr: sympy.Expr) -> sympy.Expr:
    """For printing only: the result cannot be evaluated."""

    def renamed(call: sympy.hyper) -> sympy.Expr:
        if call.bq or len(call.ap) != 2:
            return Printed(len(call.ap), len(call.bq), *call.ap, *call.bq, call.argument)
        a, b = call.ap
        a, b = (b, a) if normal_form(a - b).could_extract_minus_sign() else (a, b)
        x = -1 / call.argument
        return x**a * Printed(2, 0, a, sympy.expand(1 + a - b), x)

    written = expr.replace(lambda e: isinstance(e, sympy.hyper), renamed)
    if any(call.args[1] == 0 for call in written.atoms(Printed)):
        return written.replace(lambda e: e.is_Mul, lambda e: sympy.powsimp(e, combine="exp"))
    return written


class Abbreviations:
    """Names for the long arguments, parameters and roots in some formulas."""

    def __init__(self, formulas: Iterable[sympy.Expr], t: sympy.Symbol) -> None:
        whole = sympy.Tuple(*map(conventional, formulas))
        self.taken = whole.atoms(sympy.Symbol)
        self.rows: list[Pair] = []
        self._short: dict[sympy.Expr, sympy.Expr] = {}
        calls = sorted(whole.atoms(*SPECIAL, Printed), key=sympy.default_sort_key)
        arguments = sorted({call.args[-1] for call in calls}, key=lambda z: (not z.has(t), size(z)))
        for argument in arguments:
            if size(argument) >= _LONG_ARGUMENT:
                self._name(argument, "z" if argument.has(t) else "z_0")
        parameters = {p for call in calls for p in call.args[:-1] if size(p) >= _LONG_PARAMETER}
        for parameter in sorted(parameters, key=lambda p: (size(p), sympy.default_sort_key(p))):
            self._name(parameter, "p")
        roots = {p.base for p in whole.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2}
        self._roots = {
            base: self._fresh("Delta", numbered=True)
            for base in sorted(roots, key=sympy.default_sort_key)
            if size(base) >= _LONG_ROOT and not base.has(t)
        }
        self.rows = [(name, self._with_roots(value)) for name, value in self.rows]
        self.rows += [(name, sympy.sqrt(base)) for base, name in self._roots.items()]
        self._functions: dict[tuple[sympy.Expr, ...], sympy.FunctionClass] = {}
        gauss = [call for call in calls if isinstance(call, Printed) and call.args[:2] == (2, 1)]
        if len(gauss) > _FEW_FUNCTIONS:
            self._name_functions(gauss)

    def __call__(self, expr: sympy.Expr) -> sympy.Expr:
        def shortened(call: sympy.Function) -> sympy.Expr:
            *parameters, z = (self._short.get(part, part) for part in call.args)
            function = self._functions.get(call.args[:-1])
            return function(z) if function else call.func(*parameters, z)

        named = conventional(expr).replace(lambda e: isinstance(e, (*SPECIAL, Printed)), shortened)
        sums = {value: name for value, name in self._short.items() if value.is_Add}
        return self._with_roots(named.xreplace({-v: -name for v, name in sums.items()} | sums))

    def _name_functions(self, calls: list[Printed]) -> None:
        z, definitions = sympy.Symbol(fresh("x", self.taken)), []
        for parameters in dict.fromkeys(call.args[:-1] for call in calls):
            value = self(Printed(*parameters, z))
            self._functions[parameters] = sympy.Function(self._fresh("F", numbered=True).name)
            definitions.append((self._functions[parameters](z), value))
        self.rows[:0] = definitions

    def _with_roots(self, expr: sympy.Expr) -> sympy.Expr:
        return expr.replace(
            lambda e: e.is_Pow and e.base in self._roots and not e.exp.is_Integer,
            lambda e: self._roots[e.base] ** (2 * e.exp),
        )

    def _fresh(self, stem: str, *, numbered: bool) -> sympy.Symbol:
        count = 1 + sum(name.name.startswith(f"{stem}_") for name in self.taken)
        name = sympy.Symbol(fresh(f"{stem}_{count}" if numbered else stem, self.taken))
        self.taken.add(name)
        return name

    def _name(self, value: sympy.Expr, stem: str) -> None:
        """A new name, unless the value is an old one's reciprocal, or an integer away from it."""
        for name, other in self.rows:
            if stem == "p" and (gap := normal_form(value - other)).is_Integer:
                self._short[value] = name + gap
                return
            if stem != "p" and is_zero(value * other - 1):
                self._short[value] = 1 / name
                return
        self._short[value] = self._fresh(stem, numbered=stem == "p")
        self.rows.append((self._short[value], value))
