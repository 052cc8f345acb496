"""What each identifier of an SBML model stands for.

Parameters, the sizes of compartments, and the amounts of boundary and constant species become
parameter lines, so that `--set` can change them. One that has no value stays a name.
"""

from __future__ import annotations

import re
from collections import Counter
from contextlib import nullcontext
from itertools import count
from typing import TYPE_CHECKING

import sympy

from derive.algebra.formula import is_function
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, placed, quoted, warn
from derive.process.formulas import DefinedName
from derive.process.sbml.mathml import TIME, MathReader, Meaning, number

if TYPE_CHECKING:
    import libsbml


class Identifiers:
    """`counts` has a symbol for the number of cells of each type. `definitions` grows with use."""

    def __init__(self, model: libsbml.Model) -> None:
        self.model, self.definitions = model, dict[str, sympy.Expr]()
        self.math = MathReader({f.getId(): f for f in model.getListOfFunctionDefinitions()})
        self.species = {one.getId(): one for one in model.getListOfSpecies()}
        self.counts = {
            name: sympy.Dummy(name, nonnegative=True)
            for name, one in self.species.items()
            if not (one.getBoundaryCondition() or one.getConstant())
        }
        self._assigned = {one.getSymbol(): one for one in model.getListOfInitialAssignments()}
        lists = model.getListOfSpecies(), model.getListOfParameters(), model.getListOfCompartments()
        ids = Counter(one.getId() for each in lists for one in each)
        if repeated := [name for name, times in ids.items() if times > 1]:
            raise InputError(f"two things have the id {quoted(repeated[0])}")
        self._taken, self._known = set(ids), dict[object, sympy.Expr]()
        self._references = {
            one.getId(): one
            for reaction in model.getListOfReactions()
            for one in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            if one.isSetId()
        }

    def in_law(self, reaction: libsbml.Reaction) -> Meaning:
        """The reaction's local parameter k is named after it, as in Birth_k."""
        law = reaction.getKineticLaw()
        own = {one.getId(): one for one in map(law.getParameter, range(law.getNumParameters()))}

        def meaning(name: str) -> sympy.Expr:
            if name not in own:
                return self.value(name, initially=False)
            if (key := (reaction.getId(), name)) not in self._known:
                value = number(own[name].getValue(), name) if own[name].isSetValue() else None
                self._known[key] = self._parameter(self._free("_".join(key)), value)
            return self._known[key]

        return meaning

    def value(self, name: str, initially: bool = True) -> sympy.Expr:
        """In a formula. A species there is a concentration, unless it says otherwise."""
        if name == TIME:
            return sympy.S.Zero if initially else t
        if name in self.counts:
            amount = self.first_amount(name) if initially else self.counts[name]
        elif name in self._references:
            return self.stoichiometry(self._references[name])
        else:
            if name not in self._known:
                self._known[name] = self._constant(name)
            amount = self._known[name]
        return amount / self._volume(name) if name in self.species else amount

    def first_amount(self, name: str) -> sympy.Expr:
        """Of a type. If the model has none, it is a name such as X_0."""
        if (key := (name,)) not in self._known:
            amount = self._amount(name)
            self._known[key] = symbol(self._free(f"{name}_0")) if amount is None else amount
        return self._known[key]

    def stoichiometry(self, reference: libsbml.SpeciesReference) -> sympy.Expr:
        if reference.isSetId() and (assigned := self._assignment(reference.getId())) is not None:
            return assigned
        if reference.isSetStoichiometryMath():
            tree = reference.getStoichiometryMath().getMath()
            return self.math.formula(tree, lambda name: self.value(name, initially=False))
        what = f"the stoichiometry of {reference.getSpecies()}"
        return number(reference.getStoichiometry(), what) / (reference.getDenominator() or 1)

    def _constant(self, name: str) -> sympy.Expr:
        if name in self.species:
            value = self._amount(name)
        elif one := self.model.getParameter(name) or self.model.getCompartment(name):
            value = self._assignment(name)
            is_size = self.model.getParameter(name) is None
            if value is None and (one.isSetVolume() if is_size else one.isSetValue()):
                value = number(one.getVolume() if is_size else one.getValue(), name)
        else:
            raise InputError(f"{quoted(name)} is no species, parameter or compartment")
        # Without a value, pi and e could be taken for the constants.
        if _tidy(name) == name and (value is not None or name not in ("pi", "e")):
            return self._parameter(name, value)
        warn(f"the parameter {quoted(name)} is called {(other := self._free(name))} here")
        return self._parameter(other, value)

    def _parameter(self, name: str, value: sympy.Expr | None) -> sympy.Expr:
        if value is None:
            return symbol(name)
        self.definitions[name] = value
        return DefinedName(name, real=True)

    def _free(self, wanted: str) -> str:
        stem = _tidy(wanted)
        options = (f"{stem}_{k}" if k else stem for k in count())
        self._taken.add(name := next(name for name in options if name not in self._taken))
        return name

    def _assignment(self, name: str) -> sympy.Expr | None:
        if name not in self._assigned or not self._assigned[name].isSetMath():
            return None
        place = f"the initial assignment to {name}"
        with nullcontext() if self.math.levels else placed(place):
            value = self.math.formula(self._assigned[name].getMath(), self.value)
        if value.has(sympy.Piecewise):
            raise InputError(f"{place} is piecewise, which only a law in the time can be")
        return value

    def _amount(self, name: str) -> sympy.Expr | None:
        one = self.species[name]
        if (assigned := self._assignment(name)) is not None:
            return assigned * self._volume(name)
        if one.isSetInitialAmount():
            return number(one.getInitialAmount(), f"the initial amount of {name}")
        if one.isSetInitialConcentration():
            concentration = number(one.getInitialConcentration(), f"the concentration of {name}")
            return concentration * self._size(one) if concentration else concentration
        return None

    def _volume(self, name: str) -> sympy.Expr:
        """What the species' amount is divided by in a formula."""
        one = self.species[name]
        return sympy.S.One if one.getHasOnlySubstanceUnits() else self._size(one)

    def _size(self, species: libsbml.Species) -> sympy.Expr:
        if (compartment := self.model.getCompartment(species.getCompartment())) is None:
            raise InputError(f"the compartment of {species.getId()} is not defined")
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        return sympy.S.One if is_point else self.value(compartment.getId())


def _tidy(name: str) -> str:
    """As a parameter of a model file can be named."""
    name = "_".join(re.findall(r"[A-Za-z0-9]+", name))
    name = name if name[:1].isalpha() else f"p{name}"
    return f"{name}_1" if name == "t" or is_function(name) else name
