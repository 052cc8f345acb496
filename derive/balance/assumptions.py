"""What a user assumes of the parameters, typed as `b > d`, `0 < r < 1/2` or `b = d + nu`."""

import re
from collections.abc import Iterable

import sympy

from derive.errors import InputError, quoted
from derive.formula import rational_function
from derive.printing import plain
from derive.signs import sign

_KINDS = {">": sympy.Gt, "<": sympy.Lt, "=": sympy.Eq, "==": sympy.Eq}


def read_assumptions(
    assume: str | Iterable[str], parameters: Iterable[sympy.Symbol]
) -> tuple[sympy.Rel, ...]:
    relations = []
    joined = assume if isinstance(assume, str) else ",".join(assume)
    for text in filter(str.strip, re.split("[,;]", joined)):
        parts = re.split(r"([<>=!]+)", text)
        if len(parts) < 3 or not set(parts[1::2]) <= set(_KINDS):
            raise InputError(f"an assumption is a relation with >, < or =, not {quoted(text)}")
        sides = [rational_function(side.strip(), "the assumption") for side in parts[::2]]
        if unknown := set().union(*(side.free_symbols for side in sides)) - set(parameters):
            name = min(map(str, unknown))
            raise InputError(f"the assumption {quoted(text)} names {name}, which is no parameter")
        for left, kind, right in zip(sides, parts[1::2], sides[1:], strict=False):
            relations.append(_KINDS[kind](left, right, evaluate=False))
    return tuple(relations)


def resolved(
    assumed: Iterable[sympy.Rel],
) -> tuple[dict[sympy.Symbol, sympy.Expr], list[sympy.Expr]]:
    """Values for the names that the equalities remove, and the expressions that are positive."""
    values: dict[sympy.Symbol, sympy.Expr] = {}
    positives = []
    for relation in assumed:
        if not relation.is_Equality:
            positives.append(relation.gts - relation.lts)
        elif gap := sympy.numer(sympy.cancel((relation.lhs - relation.rhs).xreplace(values))):
            name, value = _solved(gap, relation)
            values = {old: new.xreplace({name: value}) for old, new in values.items()}
            values[name] = value
    facts = [fact.xreplace(values) for fact in positives] + [v for v in values.values() if v != 0]
    return values, [fact for fact in facts if not fact.is_positive]


def _solved(gap: sympy.Expr, relation: sympy.Rel) -> tuple[sympy.Symbol, sympy.Expr]:
    names = sorted(gap.free_symbols, key=lambda name: (name != relation.lhs, name.name))
    linear = [name for name in names if sympy.degree(gap, name) == 1]
    options = [(name, sympy.cancel(name - gap / gap.diff(name))) for name in linear]
    options = [(name, value) for name, value in options if sign(value) != -1]
    if not options:
        shown = f"{plain(relation.lhs)} = {plain(relation.rhs)}"
        raise InputError(f"cannot solve the assumption {shown} for a positive parameter")
    return max(options, key=lambda option: bool(option[1].is_positive))
