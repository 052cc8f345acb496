"""Which cells are counted, from which start, and in which letters the answer is written.

>>> from derive.process.model import chain
>>> census = Census.of(chain(3), of=2)
>>> census.counted, census.dynamics.types, census.opening.text()
(('2',), ('1', '2'), 'the number of cells of type 2 at time t, starting from one cell of type 1')
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from flint import acb, arb

from derive.algebra.inputs import CellTypes
from derive.algebra.rounding import decimal
from derive.algebra.symbols import symbol, t
from derive.errors import NoResult
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.kolmogorov.names import chosen_types, free_letter
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.spectrum import TypeClass
from derive.render.prose import Sentence
from derive.results.growth.oscillation import period
from derive.results.laws.mass import size_symbol
from derive.results.laws.phrases import cells_of

GUARD_DIGITS = 12


@dataclass(frozen=True)
class Census:
    """The cells of the `counted` types, taken together, in the process that `whole` sets going.

    A law gives so many `terms` of each series, and so many `digits` of each decimal.
    """

    whole: Dynamics
    counted: tuple[str, ...]
    in_all: bool = False
    terms: int = 4
    digits: int = 10
    remarks: Sequence[Sentence] = ()
    late: Dynamics | None = None  # with constant rates, and the same limit law

    @staticmethod
    def of(
        process: Process,
        of: CellTypes = "last",
        start: Start | None = None,
        assume: Assumptions = (),
        terms: int = 4,
        digits: int = 10,
    ) -> "Census":
        assumed = assuming(process, assume)
        whole = Dynamics(assumed.process, start)
        named = whole.reached[-1:] if of == "last" else chosen_types(assumed.process, of)
        if not (counted := tuple(name for name in named if name in whole.reached)):
            first = "cell" if sum(whole.population.values()) == 1 and whole.cells else "cells"
            kinds = f"of type {' or '.join(named)} " if named else ""
            raise NoResult(f"no cell {kinds}ever descends from the first {first}")
        return Census(whole, counted, of == "total", terms, digits, assumed.remarks)

    @cached_property
    def dynamics(self) -> Dynamics:
        """Without the cells that cannot lead to a counted one, which are as good as dead."""
        return (self.late or self.whole).leading_to(*self.counted)

    @property
    def start(self) -> Start:
        """That sets the model of `dynamics` going."""
        types, cells = self.dynamics.model.types, self.dynamics.population
        return {name: count for name, count in cells.items() if name in types} or "0"

    @property
    def taken(self) -> Sequence[sympy.Symbol]:
        return self.whole.model.parameters

    @property
    def is_numeric(self) -> bool:
        return not self.dynamics.spectrum.parameters

    @property
    def order(self) -> int:
        """Of a series. Three terms are needed to propose a closed form and to test it."""
        return max(self.terms, 3)

    @property
    def bits(self) -> int:
        return 4 * (max(self.digits, 20) + GUARD_DIGITS)

    def as_float(self, ball: arb | acb) -> sympy.Expr:
        """With digits to spare."""
        if isinstance(ball, acb):
            imaginary = 0 if ball.imag.contains(0) else sympy.I * self.as_float(ball.imag)
            return self.as_float(ball.real) + imaginary
        return sympy.Float(decimal(ball.mid(), self.bits // 4), self.bits // 4)

    def require_aperiodic(self, classes: Iterable[TypeClass]) -> None:
        for group in classes if self.whole.generations else ():
            if (n := period(group)) > 1:
                raise NoResult(
                    f"derive finds no limit law, since {cells_of(group.types).text()} come round "
                    f"only every {n} generations; write the model with steps of {n} generations, "
                    "or use derive pmf for the exact numbers"
                )

    def letter(self, options: Sequence[str]) -> sympy.Symbol:
        """The first of these that is no parameter's name, as a positive symbol."""
        return symbol(free_letter(options, self.taken))

    @property
    def size(self) -> sympy.Symbol:
        return size_symbol(self.taken)

    @property
    def x(self) -> sympy.Symbol:
        """The variable of a generating function."""
        return sympy.Symbol(free_letter("xzw", self.taken))

    @property
    def cells(self) -> Sentence:
        """Such as "cells of type B at time t, starting from one cell of type A"."""
        kinds = Sentence(" or ".join(["{}"] * len(self.counted)), *self.counted)
        first = [
            Sentence("{} of type {}", "one cell" if n == 1 else f"{n} cells", name)
            for name, n in self.whole.cells.items()
        ]
        return Sentence(
            "cells {} {} {}, starting from {}{}",
            "in all" if self.in_all else Sentence("of type {}", kinds),
            "in generation" if self.whole.generations else "at time",
            t,
            Sentence.listing(first) if first else "no cell",
            ", with immigration" if SOURCE in self.whole.population else "",
        )

    @property
    def opening(self) -> Sentence:
        return Sentence("the number of {}", self.cells)
