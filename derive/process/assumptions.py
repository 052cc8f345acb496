"""What a user assumes of the parameters, typed as `b > d`, `0 < r < 1/2` or `b = d + nu`.

An equality removes a name from the process. The inequalities stay with it, and with every part of
it, so that its spectrum decides signs by them.

>>> process = Process.parse("A -> 2 A @ b; A -> 0 @ d")
>>> [assuming(process, text).process.criticality("A") for text in ("b > d", "b = d", ())]
['supercritical', 'critical', 'undetermined']
"""

import re
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import sympy

from derive.algebra.formula import named_among, rational_function
from derive.algebra.perron import sample_point
from derive.algebra.printing import plain
from derive.algebra.signs import sign
from derive.errors import InputError, quoted
from derive.process.arguments import require_process
from derive.process.model import Process
from derive.render.prose import Sentence

_KINDS = {">": sympy.Gt, "<": sympy.Lt, "=": sympy.Eq, "==": sympy.Eq}


Assumptions: TypeAlias = str | sympy.Rel | Iterable[str | sympy.Rel]


class Assumed(NamedTuple):
    """A process under some `relations`."""

    process: Process
    relations: tuple[sympy.Rel, ...]

    @property
    def remarks(self) -> list[Sentence]:
        """What a result must say of them."""
        stated = list(self.relations)
        return [Sentence("This assumes {}.", Sentence.listing(stated))] if stated else []


def assuming(process: Process, assume: Assumptions) -> Assumed:
    """Raises `InputError` if no positive rates are found for which all of it holds."""
    require_process(process)
    if not (relations := read_assumptions(assume, process.parameters)):
        return Assumed(process, ())
    values, positives = resolved(relations)
    narrowed = (process.subs(values) if values else process)._under(positives)
    sample_point(set(), narrowed.spectrum.given)
    return Assumed(narrowed, relations)


def read_assumptions(assume: Assumptions, names: Iterable[sympy.Symbol]) -> tuple[sympy.Rel, ...]:
    known = set(names)
    many = isinstance(assume, Iterable) and not isinstance(assume, str)
    # SymPy turns b > 0 into true by itself, since a rate's name is positive.
    stated = [one for one in (assume if many else [assume]) if one is not sympy.true]
    joined = ",".join(one if isinstance(one, str) else plain(one) for one in stated)
    relations = []
    for text in filter(str.strip, re.split(r"[,;]|&+|\sand\s", joined)):
        parts = re.split(r"([<>=!]+)", text)
        if len(parts) < 3 or not set(parts[1::2]) <= set(_KINDS):
            raise InputError(f"an assumption is a relation with >, < or =, not {quoted(text)}")
        sides = [rational_function(side.strip(), "the assumption") for side in parts[::2]]
        typed = {s: named_among(s.name, known) for side in sides for s in side.free_symbols}
        if unknown := [name.name for name, found in typed.items() if found is None]:
            raise InputError(
                f"the assumption {quoted(text)} names {min(unknown)}, which is no parameter"
            )
        sides = [side.xreplace(typed) for side in sides]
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
    facts = [fact.xreplace(values) for fact in positives]
    facts += [value for name, value in values.items() if name.is_positive and value != 0]
    return values, [fact for fact in facts if not fact.is_positive]


def _solved(gap: sympy.Expr, relation: sympy.Rel) -> tuple[sympy.Symbol, sympy.Expr]:
    names = sorted(gap.free_symbols, key=lambda name: (name != relation.lhs, name.name))
    linear = [name for name in names if sympy.degree(gap, name) == 1]
    options = [(name, sympy.cancel(name - gap / gap.diff(name))) for name in linear]
    options = [
        (name, value) for name, value in options if not name.is_positive or sign(value) != -1
    ]
    if not options:
        shown = f"{plain(relation.lhs)} = {plain(relation.rhs)}"
        raise InputError(f"cannot solve the assumption {shown} for a positive parameter")
    return max(options, key=lambda option: (not option[0].is_positive, bool(option[1].is_positive)))
