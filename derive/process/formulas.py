"""The formulas of a model: how they are read, given values, and written to read back.

>>> rate = read_value("b(t) + d*ln(2)", "the rate")
>>> sorted(names_in(rate))
['b', 'd']
>>> typed(put_in(rate, {"b": t, "d": sympy.E}))
't + exp(1)*log(2)'
"""

import re
from collections.abc import Collection, Mapping
from itertools import islice

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from derive.algebra.formula import (
    FUNCTIONS,
    MAX_TYPED_DIGITS,
    exact,
    is_function,
    rational_function,
    read_formula,
)
from derive.algebra.spelling import in_ascii, with_exponents_joined
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, quoted, warn
from derive.reading import slips

MAX_PARTS = 5000
MAX_GROWTH = 10_000  # of a constant's logarithm

_OF_TIME = re.compile(r"(?<![A-Za-z_])([A-Za-z]\w*)\(\s*t\s*\)")
_CALL = re.compile(r"(?<![A-Za-z_])([A-Za-z]\w*)(?:\s*(?=\()|\s+(?=\w))")
_GROWING = (sympy.exp, sympy.sinh, sympy.cosh, sympy.erfi, sympy.erfc, sympy.sech, sympy.csch)
_KNOWN = (*(f for f in FUNCTIONS.values() if isinstance(f, type)), AppliedUndef)


class DefinedName(sympy.Symbol):
    """A name that has a parameter line. Its value may be negative, so it has no sign."""


def function_of_time(name: str) -> sympy.Expr:
    """An arbitrary rate, such as b(t). It is positive."""
    return sympy.Function(name, positive=True)(t)


def read_value(value: object, what: str, defined: Collection[str] = ()) -> sympy.Expr:
    """A real formula in names and t. A likely slip in its text gets a warning."""
    if isinstance(value, str):
        formula = _from_text(value, what, defined)
    elif isinstance(value, sympy.Expr):
        formula = _from_sympy(value, what)
    else:
        formula = exact(value, what)
    if formula.is_Rational or formula.is_Symbol:
        return formula
    shown = f"{what} {quoted(value)}"
    if not all(isinstance(call, _KNOWN) for call in formula.atoms(sympy.Function)) or formula.has(
        sympy.Derivative, sympy.Integral, sympy.Sum, sympy.Min, sympy.Max
    ):
        raise InputError(f"{shown} has a function that a model cannot hold")
    formula = put_in(formula, {}, shown)
    if any(power.base.is_negative and power.exp.has(t) for power in formula.atoms(sympy.Pow)):
        raise InputError(f"{shown} is not real between whole times; for (-1)^t, write cos(pi*t)")
    if is_plain(formula) and not formula.has(DefinedName):
        rational_function(formula, what)
    return formula


def _from_text(text: str, what: str, defined: Collection[str]) -> sympy.Expr:
    def named(name: str) -> sympy.Expr:
        return DefinedName(name, real=True) if name in defined else symbol(name)

    if re.search(r"(?i)[\w)]\s*(?<![a-z_])per\s+[a-z]", text):
        raise InputError(f"{what} {quoted(text)} has a unit that is not read; leave it out")
    calls = {n for n in _OF_TIME.findall(in_ascii(text)) if n != "t" and not is_function(n)}

    def call(name: str, time: sympy.Expr) -> sympy.Expr:
        if time != t:
            raise InputError(f"in {what} {quoted(text)}, {name} can be a function of t alone")
        return named(name) if name in defined else function_of_time(name)

    functions = {name: lambda time, name=name: call(name, time) for name in calls}
    formula = read_formula(
        with_exponents_joined(text),
        names=named if defined else symbol,
        functions={**FUNCTIONS, **functions},
        what=what,
    )
    if any("'" in name for name in names_in(formula)):
        raise InputError(f"cannot read {what} {quoted(text)}: unexpected prime")
    bare = _CALL.sub(lambda m: "1*" if m[1] in calls or is_function(m[1]) else m[0], text)
    if slip := slips.in_rate(bare):
        warn(f"in {what}, {slip}")
    return formula


def _from_sympy(value: sympy.Expr, what: str) -> sympy.Expr:
    if value.is_Rational:
        return value
    kept = {symbol(name.name): name for name in value.atoms(DefinedName)}
    formula = value if kept else exact(value, what)
    calls = formula.atoms(AppliedUndef)
    if any(call.args != (t,) for call in calls):
        raise InputError(f"in {what} {quoted(value)}, an unknown function must be one of t alone")
    return formula.xreplace({call: function_of_time(call.name) for call in calls})


def is_plain(formula: sympy.Expr) -> bool:
    """Whether it is built from numbers and names, without t, by + - * / and whole powers."""
    return not formula.has(t, sympy.Function, sympy.NumberSymbol) and all(
        power.exp.is_Integer for power in formula.atoms(sympy.Pow)
    )


def names_in(formula: sympy.Expr) -> set[str]:
    """Those of its parameters and of its arbitrary functions."""
    return {part.name for part in formula.atoms(sympy.Symbol, AppliedUndef)} - {t.name}


def put_in(
    formula: sympy.Expr, values: Mapping[str, sympy.Expr], what: str = "the rate"
) -> sympy.Expr:
    """The formula with values for names, all at once. It must stay real, finite and not huge."""

    def rebuilt(part: sympy.Expr) -> sympy.Expr:
        if isinstance(part, sympy.Symbol | AppliedUndef):
            return values.get(part.name, part)
        if part.args:
            parts = [rebuilt(argument) for argument in part.args]
            if _is_huge(part, parts):
                raise InputError(f"{what} has a number past the limit of {MAX_TYPED_DIGITS} digits")
            part = part.func(*parts)
        if part.has(sympy.zoo, sympy.nan):
            raise InputError(f"{what} divides by zero")
        if part.is_number and not part.is_Rational and not part.is_real:
            raise InputError(f"{what} is not a finite real number")
        return part

    result = rebuilt(formula)
    if next(islice(sympy.preorder_traversal(result), MAX_PARTS, None), None) is not None:
        raise InputError(f"{what} has more parts than the limit of {MAX_PARTS}")
    return result


def _is_huge(operation: sympy.Expr, parts: list[sympy.Expr]) -> bool:
    """Told before the operation is done, since 9^(9^9) would never be."""
    if isinstance(operation, _GROWING):
        return bool(parts[0].is_number and abs(parts[0]) > MAX_GROWTH)
    numbers = sympy.Tuple(*parts[: 1 if operation.is_Pow else None]).atoms(sympy.Rational)
    bits = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=1)
    if operation.is_Pow:
        bits *= abs(parts[1]) if parts[1].is_number else abs(parts[1].as_coeff_Add()[0])
    return bool(bits > MAX_GROWTH)


class _AsTyped(StrPrinter):
    """In a model, E and pi may be parameters."""

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, _: sympy.Expr) -> str:
        return "acos(-1)"


def typed(formula: sympy.Expr) -> str:
    return str(_AsTyped().doprint(formula))
