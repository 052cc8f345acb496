"""A model with the paper's symbols for its rates, and what all its quantities have in common.

A quantity is a SymPy function of the rates, of its own variables and of the time, which may be
infinite. It knows its equation in time, its number at a point and, if there is one, its closed
form. The kinds are in `family_chances`, `cell_moments` and `long_run_values`.
"""

from collections.abc import Hashable, Iterable, Iterator
from functools import cache, lru_cache
from hashlib import sha256
from typing import NamedTuple

import mpmath
import sympy
from flint import arb
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from derive.algebra.symbols import fresh, symbol, t
from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import Event, changed, varies
from derive.process.model import Process, first_cells

Group = tuple[int, ...]  # the places of some types


class Model(NamedTuple):
    """`process` has no start line. `cells` are the first cells of each type, and may be named."""

    process: Process
    rates: tuple[Expr, ...]  # the values of its parameters
    cells: tuple[Expr, ...]

    @classmethod
    def of(cls, process: Process, values: dict[Symbol, Expr] | None = None) -> "Model":
        first, values = first_cells(process, None), values or {}
        cells = tuple(sympy.S(first.get(name, 0)).xreplace(values) for name in process.types)
        if process.start is not None:
            process = Process(process.events, process.types, generations=process.generations)
        return cls(process, tuple(values.get(x, x) for x in process.parameters), cells)

    def filled(self, expr: Expr) -> Expr:
        """An expression in the process's parameters, at this model's values."""
        return expr.xreplace(dict(zip(self.process.parameters, self.rates, strict=False)))

    @property
    def immigrates(self) -> bool:
        return any(event.parent is None for event in self.process.events)

    @property
    def varies(self) -> bool:
        return any(map(varies, self.process.events))

    def with_events(self, events: Iterable[Event], *more: str) -> "Model":
        """With other events, and perhaps `more` types."""
        process = _process(tuple(events), (*self.process.types, *more), self.process.generations)
        rates = tuple(map(self.filled, process.parameters))
        return Model(process, rates, self.cells + (sympy.S.Zero,) * len(more))

    def started_by(self, place: int | None) -> "Model":
        """By one cell of that type, or by none."""
        return self._replace(cells=tuple(sympy.S(int(k == place)) for k in range(len(self.cells))))

    def family(self, place: int | None) -> "Model":
        """The descendants of one cell of that type or, for None, those of the immigrants."""
        alone = self.started_by(place)
        if place is None or not self.immigrates:
            return alone
        return alone.with_events(event for event in self.process.events if event.parent)

    def families(self) -> Iterator[tuple["Model", Expr]]:
        """The independent parts of the population, each with how many there are of it."""
        yield from ((self.family(k), count) for k, count in enumerate(self.cells) if count != 0)
        yield from [(self.family(None), sympy.S.One)] * self.immigrates

    def with_progeny(self) -> "Model":
        """One whose cells, all types together, are the individuals that have ever lived."""
        other = Dynamics(self.process).with_progeny().model
        return self.with_events(other.events, other.types[-1])

    def conditions(self) -> list[Boolean]:
        """That no rate or chance is negative, where that is open."""
        events = self.process.events
        broods = [brood for event in events for brood in event.broods]
        sizes = [event.rate for event in events] + [x for b in broods for x in b.parameters]
        sizes += [1 - brood.parameters[1] for brood in broods if brood.law == "Binomial"]
        values = dict.fromkeys(self.filled(size) for size in sizes if not size.has(t))
        return [x >= 0 for x in values if x.is_real and x.is_nonnegative is None and x.free_symbols]

    def quantity(self, kind: type["Quantity"], shape: Hashable, *arguments: Expr | int) -> Expr:
        if not all(count.is_Integer for count in self.cells):
            raise NoResult('a number of first cells needs a range such as "1..3"')
        start = tuple(map(int, self.cells))
        return _kind(kind, self.process, start, shape)(*self.rates, *arguments)  # type: ignore[arg-type]


@cache
def _process(events: tuple[Event, ...], types: tuple[str, ...], generations: bool) -> Process:
    return Process(map(changed, events), types, generations=generations)


@cache
def _begun(process: Process, start: tuple[int, ...]) -> Process:
    cells = dict(zip(process.types, start, strict=True))
    return Process(process.events, process.types, start=cells, generations=process.generations)


@cache
def _part(process: Process, start: tuple[int, ...]) -> Process:
    return Dynamics(process, dict(zip(process.types, start, strict=True))).process


@lru_cache(maxsize=1024)
def _concrete(process: Process, rates: tuple[Expr, ...]) -> tuple[Process, dict[Symbol, Expr]]:
    symbols = list(sympy.ordered(sympy.Tuple(*rates).free_symbols))
    if not all(x.is_positive for x in symbols):
        raise NoResult("a symbol in the rates is not known to be positive")
    taken = [*process.parameters, *process.types]
    names = {x: symbol(fresh(f"k{place}", taken)) for place, x in enumerate(symbols, 1)}
    values = {x: rate.xreplace(names) for x, rate in zip(process.parameters, rates, strict=True)}
    return process.subs(values) if values else process, {name: x for x, name in names.items()}


@cache
def _kind(
    base: type["Quantity"], process: Process, start: tuple[int, ...], shape: Hashable
) -> type["Quantity"]:
    facts = {"process": process, "start": start, "shape": shape}
    # SymPy sorts by this name, so it must not depend on which claims a process ran before.
    described = repr((process.types, process.events, process.generations, start, shape))
    digest = sha256(described.encode()).hexdigest()
    first = next((k for k, count in enumerate(start) if count), len(start))
    return type(f"{base.__name__}{len(start)}_{first}_{digest[:12]}", (base,), facts)


class Quantity(sympy.Function):
    """The arguments are the rates, the quantity's own variables, and the time."""

    process: Process
    start: tuple[int, ...]  # the first cells of each type
    settings = 0  # how many more arguments, such as a sampling fraction, go with the rates

    @property
    def model(self) -> Model:
        rates = self.args[: len(self.process.parameters) + self.settings]
        return Model(self.process, rates, tuple(map(sympy.Integer, self.start)))

    @property
    def own(self) -> tuple[Expr, ...]:
        return self.args[len(self.process.parameters) + self.settings : -1]

    @property
    def time(self) -> Expr:
        return self.args[-1]

    @property
    def begun(self) -> Process:
        """The process, with the first cells as its start."""
        return _begun(self.process, self.start)

    @property
    def part(self) -> Process:
        """As much of it as they can set off."""
        return _part(self.process, self.start)

    def names(self, group: Iterable[int]) -> list[str]:
        return [self.process.types[place] for place in group]

    def at(self, time: Expr) -> Expr:
        return self.func(*self.args[:-1], time)

    def concrete(self) -> tuple[Process, dict[Symbol, Expr]]:
        """The process at these rates, which may settle its regime, and the way back to our symbols.

        A model's names are positive, so the symbols in the rates must be.
        """
        return _concrete(self.begun, self.args[: len(self.process.parameters)])

    def closed_form(self) -> Expr | None:
        raise NotImplementedError

    def number(self, digits: int) -> mpmath.mpf | mpmath.mpc:
        """The value where all arguments are rational. It may raise a `DeriveError`."""
        raise NotImplementedError

    def enclosure(self, digits: int) -> arb | None:
        """As `number`, in a ball that provably holds it; None for a kind that has no such proof."""
        return None

    @property
    def is_exact(self) -> bool:
        """Whether its closed form comes from linear algebra alone, and so is a theorem."""
        return False

    def slope_of_closed_form(self, argindex: int) -> Expr:
        x, k = sympy.Dummy(positive=True), argindex - 1
        form = in_closed_form(self.func(*self.args[:k], x, *self.args[argindex:]))
        if not form.has(Quantity):
            slope = form.diff(x).xreplace({x: self.args[k]})
            if not slope.has(sympy.nan, sympy.zoo):
                return slope
        return sympy.Function.fdiff(self, argindex)

    def called(self) -> tuple[str, list[Expr]]:
        """Its name in a report, and the arguments that are shown."""
        raise NotImplementedError

    def _sympystr(self, printer: StrPrinter) -> str:
        name, shown = self.called()
        cells = zip(self.process.types, self.start, strict=True)
        first = " + ".join(f"{n} " * (n > 1) + kind for kind, n in cells if n) or "0"
        return f"{name}[{first} of {len(self.start)}]({printer.stringify(shown, ', ')})"

    def _eval_evalf(self, precision: int) -> None:
        return None


def in_closed_form(expr: Expr, types: float = sympy.oo) -> Expr:
    """With closed forms for the quantities that have one, and that involve at most `types`."""
    forms = {q: q.closed_form() for q in expr.atoms(Quantity) if len(q.part.types) <= types}
    return expr.xreplace({quantity: form for quantity, form in forms.items() if form is not None})


def rates_in(expr: sympy.Basic) -> set[Symbol]:
    rates = (rate for quantity in expr.atoms(Quantity) for rate in quantity.model.rates)
    return set().union(*(rate.free_symbols for rate in rates))
