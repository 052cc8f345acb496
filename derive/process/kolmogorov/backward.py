"""The backward equations, and those of survival and arrival that follow from them.

In an event the first cell is replaced by offspring whose families are independent, so their
generating functions multiply: Z_A' = sum over A's events of rate * (product over offspring - Z_A).
The chance that a family holds a cell of chosen types is 1 - Z, with x = 0 for those types and 1 for
the others. The chance that it has ever held one is the same, for cells that never change once made.

In generations the same product is the next value, and not a slope. Where rates vary, the first
cell's own time s is what moves: the equations run from s = t back to 0, with the rates of time s.
"""

from collections.abc import Sequence

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.symbols import t
from derive.errors import InputError
from derive.process.assumptions import Assumptions
from derive.process.events import SOURCE
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.families import Families, chance_terms, is_numbered
from derive.process.kolmogorov.names import chosen_types, free_letter
from derive.process.kolmogorov.setting import EquationSetting, require_no_assumption
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, collected, subscripted
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.prose import Math, Phrase, Sentence
from derive.runtime.precision import taking_turns

_LETTERS = {"backward": "ZGF", "total": "SQR", "chosen": "QRS", "arrival": "ghq"}


@taking_turns
def backward_system(
    process: AnyProcess, *, start: Start | None = None, assume: Assumptions = ()
) -> KolmogorovSystem:
    """The equations of the generating functions: of every type, or of those that `start` needs."""
    model = as_model(process)
    letter = free_letter(_LETTERS["backward"], model.parameters, subscripted=True)
    x = free_letter("xzw", model.parameters, subscripted=True)
    name, variable, index = _generic(model, letter, x)
    words = (
        "Let {} be the generating function, in the variables {}, of the cell numbers {} {} "
        "that descend from one cell of type {}{}. Then"
    )
    if isinstance(model, AnyChain):
        model.require_ends(start)
        require_no_assumption(assume)
        definition = Sentence(words, name, variable, "at time", t, index, "")
        first = sympy.IndexedBase(x)[model.index()]
        return _indexed_system(model, "backward", letter, first, definition)
    setting = EquationSetting(model, start, assume, every_type=True)
    family = Families(setting, letter, model.types[-1], is_chance=False)
    definition = Sentence(
        words, family.generic(name), variable, setting.when, t, index, family.born
    )
    first_values = {name: sympy.Symbol(f"{x}_{name}") for name in setting.types}
    return family.result("backward", definition, {SOURCE: sympy.S.One, **first_values}, {})


@taking_turns
def survival_system(
    process: AnyProcess,
    *,
    of: CellTypes = "total",
    start: Start | None = None,
    assume: Assumptions = (),
) -> KolmogorovSystem:
    """The equations of the chance that a cell is alive: any cell, or one of the types `of`."""
    return _chance_system(as_model(process), "survival", of, start, assume)


@taking_turns
def arrival_system(
    process: AnyProcess,
    *,
    of: CellTypes = "last",
    start: Start | None = None,
    assume: Assumptions = (),
) -> KolmogorovSystem:
    """The equations of the chance that a cell of the types `of` has appeared by time t."""
    return _chance_system(as_model(process), "arrival", of, start, assume)


def _chance_system(
    model: Process | AnyChain, kind: str, of: CellTypes, start: Start | None, assume: Assumptions
) -> KolmogorovSystem:
    chosen: Sequence[str | sympy.Symbol]
    if kind == "arrival" and of == "total":
        raise InputError("some cell is there from the start; name the types whose arrival you want")
    if isinstance(model, AnyChain):
        model.require_ends(start, of)
        require_no_assumption(assume)
        chosen, everything = [model.n], of == "total"
    else:
        chosen = targets = chosen_types(model, of)
        everything = chosen == model.types
    role = kind if kind == "arrival" else "total" if everything else "chosen"
    letter = free_letter(_LETTERS[role], model.parameters, subscripted=True)
    second = chosen[0] if len(chosen) == 1 else None
    name, _, index = _generic(model, letter, "x", second)
    listed = Sentence(" or ".join(["{}"] * len(chosen)), *chosen)

    def definition(unknown: Math, when: str, born: Phrase) -> Sentence:
        return Sentence(
            "Let {} be the probability that {} {} {}, starting from one cell of type {}{}. Then",
            unknown,
            "a cell" if role == "total" else Sentence("a cell of type {}", listed),
            f"has appeared by {when.split()[-1]}" if kind == "arrival" else f"is alive {when}",
            t,
            index,
            born,
        )

    if isinstance(model, AnyChain):
        first = 1 if everything else sympy.KroneckerDelta(model.index(), model.n)
        return _indexed_system(model, kind, letter, first, definition(name, "at time", ""))
    setting = EquationSetting(model, start, assume, every_type=True)
    family = Families(setting, letter, second or model.types[-1], is_chance=True)
    whole = setting.dynamics.whole
    known = dict.fromkeys(set(whole.types) - whole.spectrum.ancestors(targets), sympy.S.Zero)
    known |= dict.fromkeys(targets if kind == "arrival" else (), sympy.S.One)
    first_values = {name: sympy.Integer(name in targets) for name in whole.types}
    words = definition(family.generic(name), setting.when, family.born)
    return family.result(kind, words, first_values, known)


def _generic(
    model: Process | AnyChain, letter: str, x: str, second: object = None
) -> tuple[Math, Math, sympy.Symbol]:
    """For a definition: the unknown at any index, the variable at any index, and that index."""
    if isinstance(model, AnyChain):
        taken, extra = list(model.parameters), [model.n]
    else:
        taken = [*model.parameters, *model.types]
        extra = [sympy.Symbol(str(second or model.types[-1]))] if is_numbered(model) else []
    index = sympy.Symbol(free_letter("ijl", taken))
    other = sympy.Symbol(free_letter("jlk", [*taken, index]))
    return subscripted(letter, index, *extra), subscripted(x, other), index


def _indexed_system(
    general: AnyChain, kind: str, letter: str, first: sympy.Expr | int, definition: Sentence
) -> KolmogorovSystem:
    i, n, notation = general.index(), general.n, Notation()
    own, following, last = (
        notation.unknown(letter, at, shown=subscripted(letter, at, n), partial=kind == "backward")
        for at in (i, i + 1, n)
    )

    def slopes(*values: sympy.Expr) -> list[sympy.Expr]:
        if kind == "backward":
            return TEMPLATE.drift(values)
        u, events = dict(zip(TEMPLATE.types, values, strict=True)), TEMPLATE.spectrum.events
        return [sympy.Add(*chance_terms(events[name], u, u[name])) for name in u]

    inner = collected(general.inner(slopes(own, following)[0]))
    final = 0 if kind == "arrival" else collected(general.last(slopes(own, last)[1]))
    cases = sympy.Piecewise((inner, i < n), (final, sympy.Eq(i, n)), evaluate=False)
    return KolmogorovSystem(
        kind, (slope_is(own, cases),), (starts_at(own, first),), (), definition, notation
    )
