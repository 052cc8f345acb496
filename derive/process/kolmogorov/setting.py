"""A request for equations: its process, its start, and the names in which it is written.

A window is printed as a switch w_1(t), which is 1 inside it and 0 outside, and a law's masses as
q_1(j). Each such abbreviation has a remark, and is spelt out in the SymPy equations.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import sympy
from sympy.core.function import AppliedUndef

from derive.algebra.symbols import fresh, t
from derive.errors import InputError
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.events import ALWAYS, SOURCE, Event, Window, changed, intensity, varies
from derive.process.kolmogorov.names import free_letter
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is
from derive.process.kolmogorov.unknown_functions import Notation
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.prose import Math, Phrase, Sentence


class EquationSetting:
    """`events` are by type, the source's too, and have switches in place of windows.

    `types` are those that need an equation: all of them, if `every_type` and no start is given.
    """

    def __init__(
        self, process: Process, start: Start | None, assume: Assumptions, every_type: bool = False
    ) -> None:
        assumed = assuming(process, assume)
        self.model = model = assumed.process
        self.dynamics = dynamics = Dynamics(model, start)
        self.generations, self.notation = model.generations, Notation()
        self.remarks, self._assumed = list[Sentence](), assumed.remarks
        self.glossary: list[Phrase] = []
        self._meanings: dict[str, sympy.Lambda] = {}
        self._switches: dict[Window, sympy.Expr] = {ALWAYS: sympy.S.One}
        is_general = every_type and start is None and model.start is None
        self.types = list(model.types) if is_general else dynamics.reached
        self.has_source = SOURCE in dynamics.population
        parents = [SOURCE, *self.types] if self.has_source else self.types
        acting = {name: dynamics.whole.spectrum.events[name] for name in parents}
        self.varies = any(varies(event) for own in acting.values() for event in own)
        self.events = defaultdict(list, {n: list(map(self._switched, acting[n])) for n in acting})
        self.no_cell = fresh("0", model.types)  # the source's index

    def letter(self, letters: Iterable[str], subscripted: bool = True) -> str:
        return free_letter(letters, self.model.parameters, subscripted)

    def abbreviation(
        self, letters: Iterable[str], variables: Sequence[sympy.Symbol], meaning: sympy.Expr
    ) -> Callable[..., sympy.Expr]:
        """A new function, which is numbered among those of its letter."""
        stem = self.letter(letters) + "_"
        name = stem + str(1 + sum(other.startswith(stem) for other in self._meanings))
        self._meanings[name] = sympy.Lambda(tuple(variables), meaning)
        return sympy.Function(name, positive=True)

    def _switched(self, event: Event) -> Event:
        if event.window not in self._switches:
            indicator = intensity(changed(event, rate=sympy.S.One))
            switch = self._switches[event.window] = self.abbreviation(("chi", "w"), [t], indicator)(
                t
            )
            since, until = event.window
            opening = [] if since == 0 else [since, "≤"]
            inside = (
                Math.of(t, "≥", since) if until == sympy.oo else Math.of(*opening, t, "<", until)
            )
            self.glossary.append(Sentence("{} is 1 for {} and 0 otherwise", switch, inside))
        return changed(event, rate=event.rate * self._switches[event.window], window=ALWAYS)

    def spelt_out(self, formula: sympy.Expr) -> sympy.Expr:
        calls = (call for call in formula.atoms(AppliedUndef) if call.name in self._meanings)
        return formula.xreplace({call: self._meanings[call.name](*call.args) for call in calls})

    @property
    def start(self) -> Sentence:
        """In words, after "starting from"."""
        parts = [
            Sentence("one cell of type {}", name)
            if count == 1
            else Sentence("{} cells of type {}", sympy.Integer(count), name)
            for name, count in self.dynamics.cells.items()
        ]
        return Sentence.listing(parts or ["no cell"])

    @property
    def when(self) -> str:
        return "in generation" if self.generations else "at time"

    def moves(self, unknown: sympy.Expr, side: sympy.Expr) -> sympy.Eq:
        """The unknown's slope is `side`; or in generations, its next value is."""
        if not self.generations:
            return slope_is(unknown, side)
        return sympy.Eq(unknown.xreplace({t: t + 1}), side, evaluate=False)

    def result(
        self,
        kind: str,
        unknowns: Iterable[sympy.Expr],
        equations: Iterable[sympy.Eq],
        initial: Iterable[sympy.Eq],
        definition: Sentence,
        solutions: Iterable[sympy.Eq] = (),
        whole: sympy.Eq | None = None,
    ) -> KolmogorovSystem:
        def in_full(equation: sympy.Eq) -> sympy.Eq:
            sign = -1 if equation.lhs.could_extract_minus_sign() else 1
            left, right = (sign * self.spelt_out(side) for side in equation.args)
            return sympy.Eq(left, right, evaluate=False)

        shown, slots = tuple(equations), "; ".join(["{}"] * len(self.glossary))
        glossary = [Sentence(f"Here {slots}.", *self.glossary)] if slots else []
        return KolmogorovSystem(
            kind,
            tuple(map(in_full, shown)),
            tuple(initial),
            tuple(solutions),
            definition,
            self.notation,
            (*glossary, *self.remarks, *self._assumed),
            whole,
            tuple(unknowns),
            shown,
        )


def require_no_assumption(assume: Assumptions) -> None:
    """For a chain of any length."""
    if assume:
        raise InputError("--assume needs a number for -n")
