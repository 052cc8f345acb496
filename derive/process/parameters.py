"""Parameters that have values, which may be formulas in each other.

>>> resolved({"d": sympy.log(2) + symbol("b") / 2, "b": sympy.S.One})
{'b': 1, 'd': 1/2 + log(2)}
"""

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy

from derive.algebra.formula import FUNCTIONS
from derive.algebra.spelling import in_ascii
from derive.algebra.symbols import GREEK_NAMES, symbol
from derive.errors import InputError, quoted, warn
from derive.process.formulas import is_plain, names_in, put_in

MAX_PARAMETERS = 5000

Values = Mapping[str, sympy.Expr]


def parameter_name(typed: object) -> str:
    name = re.sub(r"[\\{}]", "", in_ascii(str(typed)).strip())
    if name == "t":
        raise InputError("t is time, and cannot be given a value")
    is_function = name in FUNCTIONS and name not in GREEK_NAMES
    if is_function or not re.fullmatch(r"[A-Za-z](?:_?[A-Za-z0-9])*", name):
        raise InputError(f"{quoted(typed)} cannot be the name of a parameter")
    return name


def resolved(definitions: Values, places: Mapping[str, str] = {}) -> dict[str, sympy.Expr]:
    """Each value without the others' names. The order of the definitions does not matter."""

    def at(name: str) -> str:
        return f"{places[name]}: " if name in places else ""

    needs = {name: sorted(names_in(x) & definitions.keys()) for name, x in definitions.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        name, *others, _ = reversed(error.args[1])
        through = f", through {', '.join(others[:12])}" if others else ""
        raise InputError(f"{at(name)}the parameter {name} is defined by itself{through}") from None
    values: dict[str, sympy.Expr] = {}
    for name in order:
        values[name] = put_in(definitions[name], values, f"{at(name)}the value of {name}")
    return values


def constants(definitions: Values, formulas: Iterable[sympy.Expr]) -> dict[str, sympy.Expr]:
    """The values of `pi` and `e`, where they have no parameter line and are no free names.

    Plain rates have always been free to use both as names. So pi is the constant once it stands in
    a parameter's value, or beside t or a function; and e once it stands in a parameter's value, or
    is raised to a power that is not whole.
    """
    formulas, found = list(formulas), {}
    in_values = set().union(*map(names_in, definitions.values()))
    if "pi" in in_values or any(f.has(symbol("pi")) and not is_plain(f) for f in formulas):
        found["pi"] = sympy.pi
    powers = sympy.Tuple(*formulas, *definitions.values()).atoms(sympy.Pow)
    if any(power.base == symbol("e") and not power.exp.is_Integer for power in powers):
        found["e"] = sympy.E
    elif "e" in in_values and "e" not in definitions:
        warn("e is read as Euler's number; write exp(1), or give e a parameter line")
        found["e"] = sympy.E
    return {name: value for name, value in found.items() if name not in definitions}
