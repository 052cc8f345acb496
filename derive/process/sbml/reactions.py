"""The reactions of an SBML model as the events of a branching process.

A kinetic law is a propensity. Where it is c_0 + c_1 X_1 + ..., each term is an event of its own:
c_0 immigration, and c_i X_i an event of each cell of X_i at the rate c_i. That is a branching
process just when such an event uses up no other cell than its parent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import sympy
from sympy.core.relational import Relational

from derive.algebra.signs import sign
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, placed, warn
from derive.process.draft import MAX_EVENTS, MAX_TYPES, Draft
from derive.process.events import ALWAYS, Event, Window, changed, type_name
from derive.process.formulas import names_in, put_in
from derive.process.parameters import resolved
from derive.process.sbml.identifiers import Identifiers
from derive.process.sbml.xml_document import sbml_document

if TYPE_CHECKING:
    import libsbml

Change = Mapping[str, int]


def read_sbml(text: str, source: str) -> Draft:
    """`source` names the text in messages."""
    with placed(source):
        document = sbml_document(text)
        model = document.getModel()
        _refuse_the_rest(model)
        names = Identifiers(model)
        if not (types := tuple(map(type_name, names.counts))):
            raise InputError("every species is constant or a boundary species, so there is no type")
        if len(types) > MAX_TYPES or model.getNumReactions() > MAX_EVENTS:
            raise InputError(
                f"the model is past the limit of {MAX_TYPES} types and {MAX_EVENTS} events"
            )
        start = {name: names.first_amount(name) for name in types}
    events = []
    for reaction in model.getListOfReactions():
        with placed(place := f"{source}, reaction {reaction.getId()}"):
            events += [changed(event, _place=place) for event in _events(reaction, names)]
    if molar := [name for name in types if _is_in_moles(names.species[name], model)]:
        warn(f"{source}: the amount of {molar[0]} is in moles, and is read as a number of cells")
    places = dict.fromkeys(["", *names.definitions], source)
    return Draft(tuple(events), types, start, False, names.definitions, places)


def _refuse_the_rest(model: libsbml.Model) -> None:
    for rule in model.getListOfRules():
        kind = "algebraic" if rule.isAlgebraic() else "rate" if rule.isRate() else "assignment"
        whose = f" for {rule.getVariable()}" if rule.isSetVariable() else ""
        raise InputError(
            f"the {kind} rule{whose} is not read; a branching process has only reactions"
        )
    for event in model.getListOfEvents():
        raise InputError(
            f"the event {event.getId() or 'on line ' + str(event.getLine())} is not read; for a "
            "rate that switches, use a piecewise law in the time"
        )
    for constraint in model.getListOfConstraints():
        raise InputError(f"the constraint on line {constraint.getLine()} is not read")
    for owner in (model, *model.getListOfSpecies()):
        if owner.isSetConversionFactor():
            raise InputError(f"the conversion factor {owner.getConversionFactor()} is not read")


def _is_in_moles(species: libsbml.Species, model: libsbml.Model) -> bool:
    """Only where the file says so: the default of levels 1 and 2 is seldom meant."""
    name = species.getSubstanceUnits() or model.getSubstanceUnits() or "substance"
    if (definition := model.getUnitDefinition(name)) is None:
        return bool(name == "mole")
    return any(unit.isMole() for unit in definition.getListOfUnits())


def _events(reaction: libsbml.Reaction, names: Identifiers) -> Iterator[Event]:
    if reaction.isSetFast() and reaction.getFast():
        raise InputError("a fast reaction is not read")
    if not reaction.isSetKineticLaw():
        raise InputError("it has no kinetic law")
    change = _change(reaction, names)
    law = names.math.formula(reaction.getKineticLaw().getMath(), names.in_law(reaction))
    for window, piece in _periods(law, names):
        for parent, rate in _terms(piece, names.counts).items():
            way = _direction(parent, rate, change, reaction.getReversible())
            offspring = Counter({name: way * k for name, k in change.items()})
            offspring.update([parent] if parent else [])
            yield Event(parent, +offspring, way * rate, window=window)


def _change(reaction: libsbml.Reaction, names: Identifiers) -> Change:
    change = Counter[str]()
    for way, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
        for reference in side:
            if (name := reference.getSpecies()) not in names.species:
                raise InputError(f"the species {name} is not defined")
            if name in names.counts:
                if not (amount := names.stoichiometry(reference)).is_Integer:
                    raise InputError(f"the stoichiometry of {name} is not a fixed whole number")
                change[name] += way * int(amount)
    return change


def _periods(law: sympy.Expr, names: Identifiers) -> Iterator[tuple[Window, sympy.Expr]]:
    """A law with pieces in time, as one law for each window."""
    crossings = {}
    for relation in law.atoms(Relational):
        gap = relation.lhs - relation.rhs
        if not gap.diff(t).is_Rational or not gap.has(t) or gap.has(*names.counts.values()):
            raise InputError("a piecewise law can only compare the time with a constant")
        crossings[relation] = sympy.expand(t - gap / gap.diff(t))
    values = resolved(names.definitions) if crossings else {}
    times = {time: put_in(time, values) for time in crossings.values()}
    if named := sorted(set().union(*map(names_in, times.values()))):
        raise InputError(f"the time {named[0]} of a piecewise law has no value")
    ends = [
        ALWAYS[0],
        *sorted((x for x in times if times[x] >= 0), key=times.__getitem__),
        ALWAYS[1],
    ]
    if fixed := sorted(n for x in times if times[x] < 0 for n in names_in(x)):
        raise InputError(f"the time {fixed[0]} of a piecewise law is before the start")
    for k, window in enumerate(pairwise(ends)):
        # Past its crossing, a relation is as it is for ever.
        truths = {
            relation: relation.func(
                (relation.lhs - relation.rhs).diff(t) * (-1 if time in ends[k + 1 :] else 1), 0
            )
            for relation, time in crossings.items()
        }
        if window[0] != window[1]:
            piece = law.xreplace(truths)
            if piece.has(sympy.nan, sympy.Piecewise):
                raise InputError("its piecewise law has no value at some times")
            yield window, piece


def _terms(law: sympy.Expr, counts: Mapping[str, sympy.Expr]) -> dict[str | None, sympy.Expr]:
    """The coefficient of each type, and under None the constant."""
    present = {name: count for name, count in counts.items() if law.has(count)}
    terms: dict[str | None, sympy.Expr] = {name: law.diff(x) for name, x in present.items()}
    if any(term.has(*present.values()) for term in terms.values()):
        raise InputError(
            f"its law is not linear in {', '.join(list(present)[:12])}; "
            "the cells of a branching process do not interact"
        )
    terms = {None: law.xreplace(dict.fromkeys(present.values(), sympy.S.Zero)), **terms}
    return {name: term for name, term in terms.items() if term != 0}


def _direction(parent: str | None, rate: sympy.Expr, change: Change, is_reversible: bool) -> int:
    """1 if this term of the law drives the reaction forward, and -1 if back."""

    def lacking(way: int) -> list[str]:
        return [name for name, k in change.items() if way * k + (name == parent) < 0]

    ways = [way for way in ((1, -1) if is_reversible else (1,)) if not lacking(way)]
    if not ways:
        name = lacking(1)[0]
        cause = f"{-change[name]} cells of {name}" if name == parent else name
        term = f"proportional to {parent}" if parent else "constant"
        raise InputError(
            f"it uses up {cause} at a rate that is {term}; an event of a branching process uses "
            "up one cell at most, at a rate per cell"
        )
    if len(ways) == 1 or not any(change.values()):
        return ways[0]
    positive = {name: symbol(name.name) for name in rate.free_symbols}
    if (known := sign(rate.xreplace(positive))) is None:
        raise InputError(
            "its law does not show which part runs forward and which back; mark it as not "
            "reversible, or write the two directions as reactions of their own"
        )
    return known or 1
