"""What letters side by side mean in a typed equation: one name, a product, or a function.

>>> parted("ty + ae^t + sint", "t", ["y"])
't{}y + a{}e^t + sin(t)'

A function that is not known is refused, unless the caller takes arbitrary ones. Where a product is
only the likelier reading, it gets a warning.
"""

import re
from collections.abc import Collection, Iterator
from functools import partial

import sympy

from derive.algebra.formula import FUNCTIONS, Functions, is_function
from derive.algebra.spelling import DECIMAL, JOIN
from derive.algebra.symbols import GREEK_NAMES
from derive.errors import InputError, quoted, warn

# Numbers are matched too, so that the e of 1e-3 is no name.
_WORD = re.compile(rf"{DECIMAL}(?:[eE][-+]?[0-9]+)?|\\[A-Za-z]+|(?P<name>[A-Za-z]\w*)", re.ASCII)
# These are functions only of the variable, since th(1 - y) is a product and Ei may be a rate.
_OF_THE_VARIABLE: Functions = (
    {"tg": sympy.tan, "ctg": sympy.cot, "sh": sympy.sinh, "ch": sympy.cosh, "th": sympy.tanh}
    | {"cth": sympy.coth, "Ai": sympy.airyai, "Bi": sympy.airybi, "Ei": sympy.Ei}
    | {name: getattr(sympy, name) for name in ("airyai", "airybi")}
    | {f"bessel{kind}": getattr(sympy, f"bessel{kind}") for kind in "jyik"}
    | {f"J{low}{n}": partial(sympy.besselj, n) for n in range(10) for low in ("", "_")}
)
_BESSEL = re.compile(r"([YIK])_?([0-9])")
_LONGEST_FIRST = "|".join(sorted(FUNCTIONS, key=len, reverse=True))
_NO_PARAMETER = re.compile(
    r"nan|NaN|per|lg|sgn|sinc|floor|ceil|arc(?:cot|sec|csc)h?|(?:(?:sin|cos|tan|exp|ln)[0-9]*\w){2,}"
)
_WITHOUT_BRACKETS = rf"\b(?:{_LONGEST_FIRST})(?:\s+|\{{\}})-?((?:[\w.]|\{{\}})+)"


def _names(text: str) -> Iterator[re.Match[str]]:
    return (match for match in _WORD.finditer(text) if match["name"])


def names_in(text: str) -> set[str]:
    return {match[0] for match in _names(text)}


def is_run_together(name: str) -> bool:
    return len(name) == 2 and name.isalpha() and name not in GREEK_NAMES and name not in FUNCTIONS


def letters_in(text: str, functions: Collection[str] = ()) -> set[str]:
    """The names in a text, and the letters that they may hold, as in ax and sinx."""
    names = names_in(text).difference(functions)
    glued = {name[-1] for name in names if _glued(name, "tx")}
    return names.union(glued, *filter(is_run_together, names))


def _after(match: re.Match[str]) -> str:
    return match.string[match.end() :]


def _bracket_after(match: re.Match[str]) -> re.Match[str] | None:
    """The bracket that follows a name: its `inside`, and the sign of a `power` after it."""
    text, depth = match.string, 0
    if opening := re.compile(r"\s*(?:\{\})?\(").match(text, match.end()):
        for end in range(opening.end() - 1, len(text)):
            if not (depth := depth + {"(": 1, ")": -1}.get(text[end], 0)):
                inside = rf"(?s)(?P<inside>.{{{end - opening.end()}}})\)(?P<power>\s*(?:\^|\*\*))?"
                return re.compile(inside).match(text, opening.end())
    return None


def functions_in(text: str, variables: Collection[str], unknowns: Collection[str]) -> Functions:
    """The functions beyond the standard ones that a text applies to one of `variables`."""
    found = {}
    for match in _names(re.sub(r"\^[0-9]", "", text)):
        if match[0] in _OF_THE_VARIABLE and match[0] not in unknowns:
            bracket = _bracket_after(match)
            bare = re.match(r" +[0-9]*([A-Za-z]+)\b|", _after(match))
            letters = letters_in(bracket["inside"]) if bracket else {bare and bare[1]}
            if letters.intersection(variables) and letters.isdisjoint(unknowns):
                found[match[0]] = _OF_THE_VARIABLE[match[0]]
    return found


def arbitrary_in(text: str, variable: str, unknowns: Collection[str]) -> Functions:
    """The unknown names that a text applies to the variable alone, as real functions."""
    known, found, bare = {variable, *unknowns}, {}, set()
    for match in _names(text):
        name, bracket = match[0], _bracket_after(match)
        is_product = is_run_together(name) and not known.isdisjoint(name)
        if name in known or is_function(name) or is_product or _BESSEL.fullmatch(name):
            continue
        if bracket and bracket["inside"].strip() == variable:
            found[name] = sympy.Function(name, real=True)
        else:
            bare.add(name)
    if both := bare.intersection(found):
        raise InputError(f"{min(both)} is a function, so write {min(both)}({variable}) each time")
    return found


def _glued(name: str, letters: Collection[str]) -> re.Match[str] | None:
    """As in sinx, cos2t and ylnx: a factor, a function, and its argument."""
    if is_function(name) or name in GREEK_NAMES:
        return None
    return re.fullmatch(rf"([A-Za-z]?)({_LONGEST_FIRST})([0-9]*(?:{'|'.join(letters)}))", name)


def parted(
    text: str, variable: str, unknowns: Collection[str], functions: Collection[str] = ()
) -> str:
    """The text with each name by itself."""
    known = {variable, *unknowns}

    def part(match: re.Match[str]) -> str:
        name = match[0]
        holds_known = is_run_together(name) and not known.isdisjoint(name)
        if not match["name"] or name in functions or (is_function(name) and not holds_known):
            return name
        _check_bracket(match, variable, unknowns)
        if name in known:
            return name
        if name == "cost":
            warn("cost is read as one parameter; for the cosine, write cos(t)")
        elif glued := _glued(name, known):
            return f"{glued[1]}{JOIN if glued[1] else ''}{glued[2]}({glued[3]})"
        if re.fullmatch(r"[A-Za-z]e", name) and variable in letters_in(_exponent_of(match)):
            return JOIN.join(name)
        if holds_known and _is_below_or_above(match):
            raise InputError(f"{quoted(name)} needs brackets after / or ^")
        return JOIN.join(name) if holds_known else name

    text = _with_implied_products(_WORD.sub(part, text), known, functions)
    names = names_in(text)
    for match in _names(text):
        if not (match[0] in known or match[0] in functions or is_function(match[0])):
            _check_name(match, known, names)
    for match in re.finditer(rf"{_WITHOUT_BRACKETS}(?:[ *]+\w+)*?[ *]+{variable}\b", text):
        if known.isdisjoint(names_in(match[1])):
            shown, argument = (part.replace(JOIN, " ") for part in (match[0], match[1]))
            warn(f"in {quoted(shown)} the argument is only {argument}; write brackets")
    return text


def _exponent_of(match: re.Match[str]) -> str:
    after = _after(match).replace(JOIN, " ")
    exponent = re.match(r"\s*(?:\^|\*\*)\s*-?(?:\{[^}]*|\([^)]*|[\w.]+)", after)
    return exponent[0] if exponent else ""


def _is_below_or_above(match: re.Match[str]) -> bool:
    return bool(re.search(r"(?:[/^]|\*\*)\s*-?$", match.string[: match.start()]))


def _with_implied_products(text: str, known: set[str], functions: Collection[str]) -> str:
    """In "m v' = mg - c v^2" the writer leaves out every *, and has shown that m is a factor."""
    if re.search(r"(?<!\*)\*(?!\*)", text):
        return text
    factors = set(re.findall(r"(?<![\w^/])([A-Za-z])(?: +|\{\})(?=[A-Za-z(])", text)) - known

    def part(match: re.Match[str]) -> str:
        name = match[0]
        if not (match["name"] and is_run_together(name) and factors.intersection(name)):
            return name
        if name in known or name in functions or is_function(name):
            return name
        warn(f"{name} is read as {'*'.join(name)}; for one parameter, write {'_'.join(name)}")
        return f"({'*'.join(name)})" if _is_below_or_above(match) else JOIN.join(name)

    return _WORD.sub(part, text)


def _check_bracket(match: re.Match[str], variable: str, unknowns: Collection[str]) -> None:
    """A name before a bracket is a factor, unless the bracket has no other use than a call's."""
    name, bracket = match[0], _bracket_after(match)
    if name != variable and re.match(rf"\^\{{?\d+\}}?\(\s*{variable}\s*\)", _after(match)):
        raise _unknown_function(name, variable)
    if bracket is None or name == variable:
        return
    inside = bracket["inside"].strip()
    shown, letters = f"{name}({inside})".replace(JOIN, ""), letters_in(inside)
    of_variable = variable in letters and letters.isdisjoint(unknowns)
    needless = not (bracket["power"] or re.search(r"(?<=.)[-+/]", inside))
    at_a_point = name in unknowns and re.fullmatch(DECIMAL, inside)
    if inside in (variable, *unknowns) or (of_variable and needless) or at_a_point:
        raise _unknown_function(name, inside)
    if is_run_together(name) and name[1] == variable:
        return
    in_exponent = match.string[: match.start()].endswith("^")
    if (of_variable and not in_exponent) or re.fullmatch(r"\w+", inside):
        warn(f"{shown} is read as a product, and not as a function; if that is meant, write *")


def _unknown_function(name: str, argument: str) -> InputError:
    argument, mend = argument.replace(JOIN, ""), "put in its formula"
    if bessel := _BESSEL.fullmatch(name):
        mend += f", such as bessel{bessel[1].lower()}({bessel[2]}, {argument}),"
    return InputError(f"{name}({argument}) is an unknown function; {mend} or write * for a product")


def _check_name(match: re.Match[str], known: set[str], others: set[str]) -> None:
    """A name that may hide a product or a constant is kept as it is."""
    name = match[0]
    stem = name.rstrip("".join(letter for letter in known if len(letter) == 1))
    if name in GREEK_NAMES - {"Pi"}:
        return
    if len(name) == 3 and name.isalpha() and not known.isdisjoint(name):
        raise InputError(f"{quoted(name)} may be a name or a product: rename it, or write *")
    if name == "e" and not _exponent_of(match):
        warn("e is read as Euler's number; if that is meant write exp(1), and if not rename it")
    elif name in ("Pi", "PI") or (name == "E" and letters_in(_exponent_of(match)) & known):
        warn(f"{name} is read as a parameter; the constant is {name.lower()}")
    elif _NO_PARAMETER.fullmatch(name):
        warn(f"{name} is read as a parameter; a function takes brackets, and a number no unit")
    elif name[:-1] in known and name[-1] in "23" and f"{name[:-1]}1" not in others:
        warn(f"{name} is one parameter; for a power, write {name[:-1]}^{name[-1]}")
    elif is_run_together(name) and len(others.intersection(name)) == 1 < len(set(name)):
        warn(f"{name} is one parameter; for a product, write {'*'.join(name)}")
    elif stem != name and (
        stem in GREEK_NAMES | others or re.fullmatch(r"[A-Za-z]{0,2}|[A-Za-z]+_?[0-9]+", stem)
    ):
        product = "*".join([stem, *name[len(stem) :]]).lstrip("*")
        warn(f"{name} is one parameter; for a product, write {product}")
