"""The backward equations, and those of survival and arrival that follow from them.

In an event the first cell is replaced by offspring whose families are independent, so their
generating functions multiply: Z_A' = sum over A's events of rate * (product over offspring - Z_A).
The chance that a family holds a cell of chosen types is 1 - Z, with x = 0 for those types and 1 for
the others. The chance that it has ever held one is the same, for cells that never change once made.
"""

from collections.abc import Mapping, Sequence

import sympy

from derive.algebra.inputs import CellType, CellTypes
from derive.algebra.symbols import indexed
from derive.errors import InputError
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.names import chosen_types, free_letter
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, collected, subscripted
from derive.process.model import Process
from derive.render.prose import Math, Sentence
from derive.runtime.precision import taking_turns

_LETTERS = {"backward": "ZGF", "total": "SQR", "chosen": "QRS", "arrival": "ghq"}


@taking_turns
def backward_system(process: AnyProcess, *, start: CellType | None = None) -> KolmogorovSystem:
    """The equations of the generating functions: of every type, or of those that `start` needs."""
    model = as_model(process)
    letter = free_letter(_LETTERS["backward"], model.parameters, subscripted=True)
    x = free_letter("xzw", model.parameters, subscripted=True)
    definition = Sentence(
        "Let {} be the generating function, in the variables {}, of the cell numbers at time {} "
        "that descend from one cell of type {}. Then",
        *_generic(model, letter, x),
    )
    if isinstance(model, AnyChain):
        model.require_ends(start)
        first = sympy.IndexedBase(x)[model.index()]
        return _indexed_system(model, "backward", letter, first, definition)
    notation = Notation()
    values = _unknowns(model, letter, notation, model.types[-1], partial=True)
    slopes = _guarded(model, start).drift(values)
    kept = _needed(model, start)
    equations = tuple(slope_is(values[name], collected(slopes[name])) for name in kept)
    initial = tuple(starts_at(values[name], sympy.Symbol(f"{x}_{name}")) for name in kept)
    return KolmogorovSystem("backward", equations, initial, (), definition, notation)


@taking_turns
def survival_system(
    process: AnyProcess, *, of: CellTypes = "total", start: CellType | None = None
) -> KolmogorovSystem:
    """The equations of the chance that a cell is alive: any cell, or one of the types `of`."""
    return _chance_system(as_model(process), "survival", of, start)


@taking_turns
def arrival_system(
    process: AnyProcess, *, of: CellTypes = "last", start: CellType | None = None
) -> KolmogorovSystem:
    """The equations of the chance that a cell of the types `of` has appeared by time t."""
    return _chance_system(as_model(process), "arrival", of, start)


def _chance_system(
    model: Process | AnyChain, kind: str, of: CellTypes, start: CellType | None
) -> KolmogorovSystem:
    chosen: Sequence[str | sympy.Symbol]
    if kind == "arrival" and of == "total":
        raise InputError("some cell is there from the start; name the types whose arrival you want")
    if isinstance(model, AnyChain):
        model.require_ends(start, of)
        chosen, everything = [model.n], of == "total"
    else:
        chosen = targets = chosen_types(model, of)
        everything = chosen == model.types
    role = kind if kind == "arrival" else "total" if everything else "chosen"
    letter = free_letter(_LETTERS[role], model.parameters, subscripted=True)
    second = chosen[0] if len(chosen) == 1 else None
    name, _, time, index = _generic(model, letter, "x", second)
    listed = Sentence(" or ".join(["{}"] * len(chosen)), *chosen)
    definition = Sentence(
        "Let {} be the probability that {} {} time {}, starting from one cell of type {}. Then",
        name,
        "a cell" if role == "total" else Sentence("a cell of type {}", listed),
        "has appeared by" if kind == "arrival" else "is alive at",
        time,
        index,
    )
    if isinstance(model, AnyChain):
        first = 1 if everything else sympy.KroneckerDelta(model.index(), model.n)
        return _indexed_system(model, kind, letter, first, definition)
    notation = Notation()
    values = _unknowns(model, letter, notation, second or model.types[-1])
    known = dict.fromkeys(set(model.types) - model.spectrum.ancestors(targets), sympy.S.Zero)
    known |= dict.fromkeys(targets if kind == "arrival" else (), sympy.S.One)
    slopes = _guarded(model, start).compact_complement_drift({**values, **known})
    kept = _needed(model, start)
    moving = [name for name in kept if name not in known]
    return KolmogorovSystem(
        kind,
        tuple(slope_is(values[name], collected(slopes[name])) for name in moving),
        tuple(starts_at(values[name], int(name in chosen)) for name in moving),
        tuple(sympy.Eq(values[name], known[name]) for name in kept if name in known),
        definition,
        notation,
    )


def _guarded(process: Process, start: CellType | None) -> Dynamics:
    for first in (*process.types, start):
        dynamics = Dynamics(process, first).require("equations", "irrational")
    return dynamics


def _needed(process: Process, start: CellType | None) -> Sequence[str]:
    return process.types if start is None else Dynamics(process, start).reached


def _is_numbered(process: Process) -> bool:
    return len(process.subscripts()) == 2


def _unknowns(
    process: Process, letter: str, notation: Notation, second: str, partial: bool = False
) -> Mapping[str, sympy.Expr]:
    """In a process of types 1..n the unknowns carry a `second` index, as in the literature."""
    extra = [second] if _is_numbered(process) else []
    names = {name: indexed(letter, name, *extra) for name in process.types}
    return {name: notation.unknown(names[name], partial=partial) for name in process.types}


def _generic(
    model: Process | AnyChain, letter: str, x: str, second: object = None
) -> tuple[Math, Math, sympy.Symbol, sympy.Symbol]:
    """For a definition: the unknown at any index, the variable at any index, time, that index."""
    if isinstance(model, AnyChain):
        taken, extra = list(model.parameters), [model.n]
    else:
        taken = [*model.parameters, *model.types]
        extra = [sympy.Symbol(str(second or model.types[-1]))] if _is_numbered(model) else []
    index = sympy.Symbol(free_letter("ijl", taken))
    other = sympy.Symbol(free_letter("jlk", [*taken, index]))
    return subscripted(letter, index, *extra), subscripted(x, other), sympy.Symbol("t"), index


def _indexed_system(
    general: AnyChain, kind: str, letter: str, first: sympy.Expr | int, definition: Sentence
) -> KolmogorovSystem:
    i, n, notation = general.index(), general.n, Notation()
    own, following, last = (
        notation.unknown(letter, at, shown=subscripted(letter, at, n), partial=kind == "backward")
        for at in (i, i + 1, n)
    )

    def slopes(*values: sympy.Expr) -> list[sympy.Expr]:
        dynamics = Dynamics(TEMPLATE)
        drift = dynamics.drift if kind == "backward" else dynamics.compact_complement_drift
        return list(drift(dict(zip(TEMPLATE.types, values, strict=True))).values())

    inner = collected(general.inner(slopes(own, following)[0]))
    final = 0 if kind == "arrival" else collected(general.last(slopes(own, last)[1]))
    cases = sympy.Piecewise((inner, i < n), (final, sympy.Eq(i, n)), evaluate=False)
    return KolmogorovSystem(
        kind, (slope_is(own, cases),), (starts_at(own, first),), (), definition, notation
    )
