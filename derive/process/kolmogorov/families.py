"""The backward equations of a given process, for any start and any way of keeping time."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import prod

import sympy

from derive.algebra.symbols import indexed, symbol, t
from derive.process.events import SOURCE, Event, changed, generator, offspring_gf
from derive.process.kolmogorov.setting import EquationSetting
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is
from derive.process.kolmogorov.unknown_functions import called, collected
from derive.process.model import Process
from derive.render.prose import Math, Sentence

# An event whose product of (1 - u) would multiply out into more terms keeps it as a product.
MAX_EXPANDED_TERMS = 64

ByType = Mapping[str, sympy.Expr]


def chance_terms(
    events: Iterable[Event], u: ByType, own: sympy.Expr | None = None
) -> list[sympy.Expr]:
    """Of the slope of u = 1 - Z, where the parent's is `own`; or else of its next value.

    Rates stay whole, and so does a product over many offspring.
    """
    terms = []
    for event in events:
        none = offspring_gf(event, {name: 1 - value for name, value in u.items()})
        size = prod(k + 1 for k in Counter(event.offspring).values())
        if size <= MAX_EXPANDED_TERMS and not event.broods:
            none = sympy.expand(none)
        changes = [*sympy.Add.make_args(1 - none), *([] if own is None else [-own])]
        terms += [sympy.Mul(event.rate, change) for change in changes]
    return terms


class Families:
    """One unknown for the family of each first cell, and one for all the immigrants' families."""

    def __init__(self, setting: EquationSetting, letter: str, second: str, is_chance: bool) -> None:
        self.setting, self.letter, self.is_chance = setting, letter, is_chance
        # In a process of types 1..n the unknowns carry a second index, as in the literature.
        extra = [second] if is_numbered(setting.model) else []
        firsts = {SOURCE: setting.no_cell} if setting.has_source else {}
        firsts |= {name: name for name in setting.types}
        self.names = {name: indexed(letter, first, *extra) for name, first in firsts.items()}
        self.s = symbol(setting.letter(("s", "tau", "u"), subscripted=False))
        self.born = Sentence(" {} {}", setting.when, self.s) if setting.varies else ""

    def generic(self, name: Math) -> Math:
        return called(name, self.s, t) if self.setting.varies else name

    def value(self, name: str, born: sympy.Expr, time: sympy.Expr = t) -> sympy.Expr:
        """The unknown of a type, for a cell at the time `born` if that matters."""
        setting, head = self.setting, self.names[name]
        if setting.varies or setting.generations:
            return setting.notation.timed(head, *([born] if setting.varies else []), time)
        return setting.notation.unknown(head, partial=not self.is_chance).xreplace({t: time})

    def result(
        self, kind: str, definition: Sentence, first: ByType, known: ByType
    ) -> KolmogorovSystem:
        setting, s = self.setting, self.s
        unknowns = {name: self.value(name, s) for name in self.names}
        moving = [name for name in self.names if name not in known]
        later = {name: self.value(name, s + int(setting.generations)) for name in self.names}
        equations = [self._equation(name, {**later, **known}) for name in moving]
        ends = (t, t) if setting.varies else (s, sympy.S.Zero)
        initial = [sympy.Eq(self.value(n, *ends), first[n], evaluate=False) for n in moving]
        solutions = [sympy.Eq(unknowns[n], known[n]) for n in self.names if n in known]
        if setting.has_source:
            whose = sympy.Symbol(self.names[SOURCE])
            setting.remarks.insert(
                0, Sentence("{} is for the immigrants and their descendants alone.", whose)
            )
        if setting.varies and moving:
            remark = "The equations run back from {} to {}, when the process starts."
            setting.remarks.append(Sentence(remark, Math.of(s, "=", t), Math.of(s, "=", "0")))
        moved = map(unknowns.__getitem__, moving)
        return setting.result(kind, moved, equations, initial, definition, solutions, self._whole())

    def _equation(self, name: str, z: ByType) -> sympy.Eq:
        setting, s = self.setting, self.s
        own, events = self.value(name, s), setting.events[name]
        if setting.varies:
            events = [changed(event, rate=event.rate.xreplace({t: s})) for event in events]
        if setting.generations and not events:
            side = z[name]
        elif self.is_chance:
            side = sympy.Add(*chance_terms(events, z, None if setting.generations else own))
        elif setting.generations:
            side = sympy.Add(*(event.rate * offspring_gf(event, z) for event in events))
        else:
            side = generator(events, z)
        side = collected(side)
        if setting.generations:
            return sympy.Eq(
                self.value(name, s, t if setting.varies else t + 1), side, evaluate=False
            )
        if not setting.varies:
            return slope_is(own, side)
        head, by = Math.of(sympy.Symbol(self.names[name])), Math.of(s)
        shown = Math(f"-d{head.text}/d{by.text}", rf"-\partial_{{{by.latex}}} {head.latex}")
        slope = setting.notation.show(-sympy.Derivative(own, s), shown)
        return sympy.Eq(slope, side, evaluate=False)

    def _whole(self) -> sympy.Eq | None:
        """By the branching property, the generating functions of the first cells multiply."""
        setting, dynamics = self.setting, self.setting.dynamics
        if sum(dynamics.population.values()) == 1:
            return None
        setting.remarks.append(Sentence("The whole process starts from {}.", setting.start))
        values = {name: self.value(name, sympy.S.Zero) for name in dynamics.population}
        if self.is_chance:
            total = 1 - dynamics.generating_function({n: 1 - u for n, u in values.items()})
        else:
            total = dynamics.generating_function(values)
        name = setting.letter([self.letter, indexed(self.letter, "all")], subscripted=False)
        head = Math("Z", r"\mathcal{Z}") if name == "Z" else Math.of(sympy.Symbol(name))
        whole = setting.notation.show(sympy.Function(name)(t), called(head, t))
        return sympy.Eq(whole, total, evaluate=False)


def is_numbered(process: Process) -> bool:
    return len(process.subscripts()) == 2
