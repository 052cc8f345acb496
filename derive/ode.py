"""Reading first-order differential equations and initial values, as people type them.

>>> equation = read_equation("dy/dx + y^2 = 2x")
>>> equation.unknown, equation.variable, equation.slope
(y, x, 2*x - y**2)

With a prime the variable is t, unless the text shows another: as in y(x), or by using x, s, z or
tau (in that order) and no t. `e` and `pi` are the constants, and every other name is a positive
parameter. Two letters run together are a product where one is the variable or an unknown (`ty`).
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from derive.errors import InputError, quoted
from derive.formula import FUNCTIONS, MAX_LENGTH, in_ascii, read_formula
from derive.symbols import GREEK_NAMES, symbol

_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_LEIBNIZ = re.compile(
    rf"(?<![A-Za-z_])d(?:\s*(?P<y>{_NAME})(?:\(\w+\))?\s*/\s*d\s?(?P<t>{_NAME})"
    rf"|\s*/\s*d(?P<t2>{_NAME})\s+(?P<y2>{_NAME}))"
)
_APPLIED = rf"({_NAME})(?:\(\w+\))?"
_RESPELLINGS = (
    (rf"\\frac\s*\{{\s*(d\s*{_NAME})\s*\}}\s*\{{\s*(d\s*{_NAME})\s*\}}", r" \1/\2 "),
    (rf"\b(?:diff|Derivative)\(\s*{_APPLIED}\s*,\s*({_NAME})\s*\)", r"d\1/d\2"),
    (rf"\b{_APPLIED}\.diff\(\s*({_NAME})\s*\)", r"d\1/d\2"),
    (rf"\\dot\s*(?:\{{\s*({_NAME})\s*\}}|\s({_NAME}))", r" \1\2'"),
    # dy = (t - y^2) dt
    (r"^\s*(d\w)\s*=(\s*-?\([^()]*\)|\s*-?[^-+\s][^-+]*?)[\s*]*\b(d\w)\s*$", r"\1/\3 = \2"),
    # sin^2 t
    (
        rf"(?<![A-Za-z_\\])({'|'.join(FUNCTIONS)})\^(\d+)(\([^()]*\)|\s\w+(?![\w/(^.]))",
        r" (\1(\3))^\2",
    ),
    (r"\|([^|]+)\|", r" abs(\1)"),
    (r"(?<!=)==(?!=)", "="),
)
_INFINITIES = ("oo", "inf", "infty", "infinity")
_CONSTANTS = {"e": sympy.E, "pi": sympy.pi}
_USUAL_VARIABLES = ("t", "x", "s", "z", "tau")


@dataclass(frozen=True)
class Equation:
    """d unknown / d variable = slope. The unknown and the variable are real symbols."""

    unknown: sympy.Symbol
    variable: sympy.Symbol
    slope: sympy.Expr


def read_equation(text: str) -> Equation:
    """One equation, solved for its derivative."""
    return read_system([text])[0]


def read_system(texts: Sequence[str]) -> list[Equation]:
    """Equations in one variable, each with the derivative of its own unknown."""
    if any(len(text) > MAX_LENGTH for text in texts):
        raise InputError(f"the equation is longer than the limit of {MAX_LENGTH} characters")
    spelt = list(map(_respelt, texts))
    stated = {m["t"] or m["t2"] for text in spelt for m in _LEIBNIZ.finditer(text)}
    primed = [_LEIBNIZ.sub(lambda m: f"{m['y'] or m['y2']}'", text) for text in spelt]
    unknowns = [_unknown(text, typed) for text, typed in zip(primed, texts, strict=True)]
    if len(set(unknowns)) < len(unknowns):
        raise InputError(f"{max(unknowns, key=unknowns.count)} has more than one equation")
    applied = re.compile(rf"((?:{'|'.join(unknowns)})'?)\(\s*({_NAME})\s*\)")
    stated |= {match[2] for text in primed for match in applied.finditer(text)}
    variable = _variable(stated, " ".join(primed), unknowns)
    bare = [applied.sub(r"\1", text) for text in primed]
    return [
        _solved(text, unknown, unknowns, variable)
        for text, unknown in zip(bare, unknowns, strict=True)
    ]


def split_off_initial(text: str) -> tuple[str, str | None]:
    """An equation may carry its initial value.

    >>> split_off_initial("y' = t - y^2, y(0) = 1")
    ("y' = t - y^2", 'y(0) = 1')
    """
    *before, last = re.split(r"(?:[,;]|\bwith\b|\band\b)(?=\s*\w+\s*\()", text)
    if len(before) == 1 and "=" in before[0] and "=" in last:
        return before[0].strip(), last.strip()
    return text, None


def read_initial(text: str, equation: Equation) -> tuple[sympy.Expr, sympy.Expr]:
    """The point and the value in a condition such as `y(0) = 1`."""
    match = re.fullmatch(rf"\s*({_NAME})\s*\((.*)\)\s*=([^=]*)", in_ascii(text))
    if not match or match[1] != equation.unknown.name:
        raise InputError(
            f"an initial value must look like {equation.unknown}(0) = 1, not {quoted(text)}"
        )
    point, value = (
        read_formula(part, names=_constant, what="the initial value")
        for part in (re.sub(rf"^\s*{equation.variable.name}\s*=", "", match[2]), match[3])
    )
    used = {name.name for name in point.free_symbols | value.free_symbols}
    if used & {equation.unknown.name, equation.variable.name}:
        raise InputError(f"the initial value {quoted(text)} must be made of constants")
    return point, value


def _respelt(text: str) -> str:
    """In the spelling that the rest of this module reads."""
    text = in_ascii(text)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def _constant(name: str) -> sympy.Expr:
    if name.lower() in _INFINITIES:
        raise InputError(f"{name} is not allowed here: every value must be finite")
    if name.endswith("'"):
        raise InputError(f"unexpected derivative {name}")
    return _CONSTANTS.get(name) or symbol(name)


def _unknown(text: str, typed: str) -> str:
    if "''" in text or '"' in text or re.search(r"\bd\^?2\w*\s*/\s*d", text):
        raise InputError(f"{quoted(typed)} is not of first order")
    found = set(re.findall(rf"({_NAME})'", text))
    if len(found) != 1:
        raise InputError(
            f"{quoted(typed)} must hold the derivative of one unknown, written as y' or dy/dt"
        )
    name = found.pop()
    # In "ty' + y = 1" the unknown is y.
    if _is_run_together(name) and re.search(rf"(?<![A-Za-z]){name[1]}(?![A-Za-z'])", text):
        return name[1]
    return name


def _is_run_together(name: str) -> bool:
    return len(name) == 2 and name.isalpha() and name not in GREEK_NAMES and name not in FUNCTIONS


def _variable(stated: set[str], text: str, unknowns: list[str]) -> str:
    if len(stated) > 1 or stated & set(unknowns):
        raise InputError(
            f"cannot tell the independent variable among {', '.join(sorted(stated))}; "
            "for a product, write *"
        )
    if stated:
        return stated.pop()
    names = set(re.findall(_NAME, text)) - set(unknowns)
    names |= {letter for name in names if _is_run_together(name) for letter in name}
    free = [name for name in _USUAL_VARIABLES if name not in unknowns]
    return next((name for name in free if name in names), free[0])


def _solved(text: str, unknown: str, unknowns: list[str], variable: str) -> Equation:
    derivative = sympy.Dummy()
    known = {name: sympy.Symbol(name, real=True) for name in (*unknowns, variable)}
    known[f"{unknown}'"] = derivative

    def meaning(name: str) -> sympy.Expr:
        if name in known:
            return known[name]
        if len(name) == 3 and name.isalpha() and name not in GREEK_NAMES and set(name) & set(known):
            raise InputError(f"{quoted(name)} may be a name or a product: rename it, or write *")
        return _constant(name)

    def split(match: re.Match[str]) -> str:
        name = match[0]
        joined = _is_run_together(name) and name not in known and set(name) & set(known)
        return f"{name[0]}*{name[1]}" if joined else name

    if function := re.search(rf"(?<![A-Za-z0-9_])([A-Za-z])\(\s*{variable}\s*\)", text):
        raise InputError(f"{function[0]} is an unknown function; for a product, write *")
    for divisor in re.findall(r"[/^]\s*-?([A-Za-z]+)", text):
        if _is_run_together(divisor) and divisor not in known and set(divisor) & set(known):
            raise InputError(f"{quoted(divisor)} needs brackets after / or ^")
    sides = re.sub(_NAME, split, text).split("=")
    if len(sides) != 2:
        raise InputError(f"the equation {quoted(text)} must have one = sign")
    left, right = (read_formula(side.strip(), names=meaning, what="the formula") for side in sides)
    factor = sympy.diff(left - right, derivative)
    if factor == 0 or factor.has(derivative):
        raise InputError(f"the equation {quoted(text)} must be linear in {unknown}'")
    slope = (right - left).subs(derivative, 0) / factor
    return Equation(known[unknown], known[variable], slope)
