"""Reading first-order differential equations and initial values, as people type them.

>>> equation = read_equation("dy/dx + y^2 = 2x")
>>> equation.unknown, equation.variable, equation.slope
(y, x, 2*x - y**2)

With a prime the variable is t, unless the text shows another: as in y(x), or by using x, s, z or
tau (in that order) and no t. `e` and `pi` are the constants, and every other name is a positive
parameter. What letters side by side mean is in `juxtaposition`.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import sympy

from derive.algebra.formula import FUNCTIONS, MAX_CHARACTERS, Functions, read_formula
from derive.algebra.spelling import JOIN, respelt
from derive.algebra.symbols import GREEK_NAMES, symbol
from derive.errors import InputError, quoted, warn
from derive.reading import slips
from derive.reading.juxtaposition import (
    arbitrary_in,
    functions_in,
    is_run_together,
    letters_in,
    names_in,
    parted,
)

_NAME = r"[A-Za-z][A-Za-z0-9_]*"
_APPLIED = rf"({_NAME})(?:\(\w+\))?"
_D = r"d(?:\s*|\{\})"
_DT = rf"(?!delta){_D}{_NAME}"
_LEIBNIZ = re.compile(
    rf"(?<![A-Za-z_])(?:{_D}(?P<y>{_NAME})(?:\(\w+\))?\s*/\s*(?={_DT}){_D}(?P<t>{_NAME})"
    rf"|d\s*/\s*(?={_DT}){_D}(?P<t2>{_NAME})\s+(?P<y2>{_NAME}))"
)
_WITH_ARGUMENT = re.compile(rf"(?<![A-Za-z_])({_NAME})('?|\^\d+|\^\{{\d+\}})\(\s*({_NAME})\s*\)")
_HIGHER_ORDER = re.compile(
    r"''|\"|\\dd+ot|\bd\^?2\w*\s*/\s*d|\bd\^\{?\d[\w\s(){}]*?(?:/|\}\s*\{)\s*d[\w\s{}]+\^"
)
_RESPELLINGS = (
    (r"[;,.\s]+$|&", ""),
    (r"_\{([A-Za-z0-9]+)\}", r"_\1"),
    (r"((?<!\\frac)(?<=\w)|\^\{\d\})\{\(\s*(\w+)\s*\)\}", r"\1(\2)"),  # SymPy's y{(t)}
    (r"\\partial_(\w)\s*|∂_(\w)\s*", r" d/d\1\2 "),
    (r"\\partial\s*|∂\s*", "d"),
    (rf"(?<=\w)(?=\\(?:{'|'.join([*GREEK_NAMES, *FUNCTIONS])})(?![A-Za-z]))", JOIN),
    (rf"\\(?=(?:{'|'.join([*GREEK_NAMES, *FUNCTIONS])})(?![A-Za-z]))", ""),
    (r"\^\s*(?:\\prime|\{\s*(?:\\prime|')\s*\})", "'"),
    (r"(?<=[\w'])\[\s*([\w.]+)\s*\]", r"(\1)"),
    (rf"\\frac\s*\{{\s*({_D}(?:{_APPLIED})?)\s*\}}\s*\{{\s*({_DT})\s*\}}", r" \1/\3 "),
    (rf"\(\s*({_D}(?:{_APPLIED})?)\s*\)\s*/\s*\(\s*({_DT})\s*\)", r" \1/\3 "),
    (rf"\bd\(\s*{_APPLIED}\s*\)(?=\s*/\s*d)", r"d\1"),
    (rf"\b(d\s*/\s*d\w+)\s*\(\s*{_APPLIED}\s*\)", r"\1 \2"),
    (rf"\b(?:diff|Derivative|D)[(\[]\s*{_APPLIED}\s*,\s*({_NAME})\s*[)\]]", r"d\1/d\2"),
    (rf"\b{_APPLIED}\.diff\(\s*({_NAME})\s*\)", r"d\1/d\2"),
    (rf"\\dot(?:\s*\{{\s*({_NAME})\s*\}}(_\w+)?|(?:\s+|\{{\}})({_NAME}))", r" \1\2\3'"),
    (r"^\s*d([A-Za-z])_?d([tx])\s*(?==)", r"d\1/d\2"),
    # dy = (t - y^2) dt
    (r"^\s*(d\w)\s*=(\s*-?\([^()]*\)|\s*-?[^-+\s][^-+]*?)[\s*]*\b(d\w)\s*$", r"\1/\3 = \2"),
    (r"\|([^|]+)\|", r" abs(\1)"),
    (r"(?<!=)==(?!=)", "="),
)
_INFINITIES = ("oo", "inf", "infty", "infinity")
_CONSTANTS = {"e": sympy.E, "pi": sympy.pi}
_USUAL_VARIABLES = ("t", "x", "s", "z", "tau")


@dataclass(frozen=True)
class FirstOrderEquation:
    """d unknown / d variable = slope. The unknown and the variable are real symbols."""

    unknown: sympy.Symbol
    variable: sympy.Symbol
    slope: sympy.Expr


def read_equation(text: str, *, arbitrary: bool = False) -> FirstOrderEquation:
    """One equation, solved for its derivative. It may hold `arbitrary` functions, such as b(t)."""
    return read_system([text], arbitrary=arbitrary)[0]


def read_system(texts: Sequence[str], *, arbitrary: bool = False) -> list[FirstOrderEquation]:
    """Equations in one variable, each with the derivative of its own unknown."""
    if any(len(text) > MAX_CHARACTERS for text in texts):
        raise InputError(f"the equation is longer than the limit of {MAX_CHARACTERS} characters")
    spelt = list(map(_respelt, texts))
    if any(";" in text for text in spelt):
        raise InputError("give one equation; an initial value after it looks like y(0) = 1")
    stated = {m["t"] or m["t2"] for text in spelt for m in _LEIBNIZ.finditer(text)}
    primed = [_LEIBNIZ.sub(lambda m: f"{m['y'] or m['y2']}'", text) for text in spelt]
    unknowns = [_unknown(text, typed) for text, typed in zip(primed, texts, strict=True)]
    if len(set(unknowns)) < len(unknowns):
        raise InputError(f"{max(unknowns, key=unknowns.count)} has more than one equation")
    whole = " ; ".join(primed)
    functions = functions_in(whole, stated or _USUAL_VARIABLES, unknowns)

    def bare(match: re.Match[str]) -> str:
        """y(t), y^2(t) and ky(t) lose their argument; mu(t) does not, though u is an unknown."""
        name, above, argument = match.groups()
        last = name[-1] if is_run_together(name) and name not in functions else name
        is_factor = "^" in above and argument not in (*stated, *_USUAL_VARIABLES)
        if is_factor or {name, last}.isdisjoint(unknowns):
            return match[0]
        stated.add(argument)
        return f"{name}{above}{JOIN}"

    whole = _WITH_ARGUMENT.sub(bare, whole)
    variable = _variable(stated, letters_in(whole, functions), unknowns)
    if arbitrary:
        functions = {**arbitrary_in(whole, variable, unknowns), **functions}
    equations = [
        _solved(text, unknown, unknowns, variable, {**FUNCTIONS, **functions})
        for text, unknown in zip(
            parted(whole, variable, unknowns, functions).split(";"), unknowns, strict=True
        )
    ]
    _warn_of_names(equations)
    return equations


def split_off_initial(text: str) -> tuple[str, str | None]:
    """An equation may carry its initial value.

    >>> split_off_initial("y' = t - y^2, y(0) = 1")
    ("y' = t - y^2", 'y(0) = 1')
    """
    *before, last = split_equations(re.sub(r"\b(?:with|and)\b", ",", text)) or [text]
    if len(before) == 1 and "=" in before[0] and re.match(r"[\\\w{}]+\s*[(\[].*=", last):
        return before[0], last
    return text, None


def split_equations(text: str) -> list[str]:
    r"""Commas, semicolons and new lines part equations, but not inside a call or in LaTeX's \,.

    >>> split_equations("diff(y, t) = z, z' = 1;")
    ['diff(y, t) = z', "z' = 1"]
    """
    parts, depth = [""], 0
    for piece in re.split(r"(\\.|[][(),;\n])", re.sub(r"\\q?quad\b", " ", text)):
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        if piece in (";", "\n", r"\\") or (piece == "," and depth <= 0):
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts if part.strip()]


def read_initial(text: str, equation: FirstOrderEquation) -> tuple[sympy.Expr, sympy.Expr]:
    """The point and the value in a condition such as `y(0) = 1`."""
    match = re.fullmatch(rf"\s*({_NAME})\s*\((.*)\)\s*=([^=]*)", _respelt(text))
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
    if used:
        _warn_of_names([equation], used)
    return point, value


def _respelt(text: str) -> str:
    """In the spelling that the rest of this module reads."""
    dotted = re.sub("(\\w)\u0307", r"\\dot{\1}", unicodedata.normalize("NFD", text))
    text = respelt(unicodedata.normalize("NFC", dotted))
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
    if _HIGHER_ORDER.search(text):
        raise InputError(f"{quoted(typed)} is not of first order")
    found = set(re.findall(rf"({_NAME})'", text))
    if len(found) != 1:
        raise InputError(
            f"{quoted(typed)} must hold the derivative of one unknown, written as y' or dy/dt"
        )
    name = found.pop()
    rest = text.replace(f"{name}'", " ")
    names = names_in(rest)
    # In "ty' + y = 1" and "mv' = -cv" the unknown is the last letter.
    if is_run_together(name) and (
        name[1] in names
        or name in ("ty", "xy")
        or (name not in names and name[1] in letters_in(rest))
    ):
        return name[1]
    if name not in names | GREEK_NAMES and (
        slip := names & {name.swapcase(), name[-1] if name.isalpha() else name}
    ):
        warn(f"the unknown is {name}, and {min(slip)} is read as a parameter")
    return name


def _variable(stated: set[str], names: set[str], unknowns: list[str]) -> str:
    if len(stated) > 1 or stated & set(unknowns):
        raise InputError(
            f"cannot tell the independent variable among {', '.join(sorted(stated))}; "
            "for a product, write *"
        )
    if stated:
        return stated.pop()
    free = [name for name in _USUAL_VARIABLES if name not in unknowns]
    if not free:
        raise InputError("name the independent variable, as in dy/dr")
    variable = next((name for name in free if name in names), free[0])
    if variable not in ("t", "x", free[0]):
        y = unknowns[0]
        warn(
            f"{variable} is read as the independent variable; write d{y}/d{variable} if it is, "
            f"and d{y}/d{free[0]} if it is a parameter"
        )
    return variable


def _warn_of_names(equations: Sequence[FirstOrderEquation], more: Iterable[str] = ()) -> None:
    names = {s.name for e in equations for s in e.slope.free_symbols if s.is_positive}
    for name, slip in slips.in_names([*sorted(names), *sorted(set(more) - names)], ()):
        if not more or name not in names:
            warn(slip)
    roles = {e.unknown.name: "unknown" for e in equations}
    roles[equations[0].variable.name] = "variable"
    for name, (known, role) in product(sorted(set(more) - names if more else names), roles.items()):
        if slips.spoken(name) == slips.spoken(known):
            warn(f"the {role} is {known}, and {name} is read as a parameter")


def _solved(
    text: str, unknown: str, unknowns: list[str], variable: str, functions: Functions
) -> FirstOrderEquation:
    derivative = sympy.Dummy()
    known = {name: sympy.Symbol(name, real=True) for name in (*unknowns, variable)}
    known[f"{unknown}'"] = derivative

    def meaning(name: str) -> sympy.Expr:
        return known[name] if name in known else _constant(name)

    shown, sides = quoted(text.strip().replace(JOIN, "")), text.split("=")
    if len(sides) != 2:
        raise InputError(f"the equation {shown} must have one = sign")
    left, right = (read_formula(side.strip(), names=meaning, functions=functions) for side in sides)
    factor = sympy.diff(left - right, derivative)
    if factor == 0 or factor.has(derivative):
        raise InputError(f"the equation {shown} must be linear in {unknown}'")
    slope = (right - left).subs(derivative, 0) / factor
    return FirstOrderEquation(known[unknown], known[variable], slope)
