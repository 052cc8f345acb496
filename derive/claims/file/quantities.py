"""A model's quantities as SymPy functions that know their own equations.

Nearly everything is one minus a generating function: survival at x = 0, arrival for a process
whose target type is frozen. A `Complement` is that function. Its derivative in t is the right side
of Kolmogorov's backward equation and its value at t = 0 is 1 - x, so a printed differential
equation is checked by differentiating. A derivative in a rate has no such equation, and is left:

>>> from derive.process.model import chain
>>> from derive.algebra.symbols import t
>>> model = Model(chain(2), ())
>>> first, second = (model.flow(start, [0, 0], t) for start in (0, 1))
>>> first.diff(t) == second - first**2, first.subs(t, 0)
(True, 1)
"""

from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from typing import NamedTuple

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

from derive.algebra.symbols import t
from derive.errors import DeriveError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.results.closed_forms import solve
from derive.results.laws import arrival_law

Group = tuple[int, ...]  # the places of some types
Shape = tuple[int, ...] | tuple[Group, ...]


class Model(NamedTuple):
    process: Process
    rates: tuple[Expr, ...]  # the values of its parameters

    def filled(self, expr: Expr) -> Expr:
        """An expression in the process's parameters, at this model's values."""
        return expr.xreplace(dict(zip(self.process.parameters, self.rates, strict=True)))

    def flow(self, start: int, x: Sequence[Expr | int], time: Expr, arrives: bool = False) -> Expr:
        orders = (0,) * len(x)
        return _kind(Complement, self.process, start, orders, arrives)(*self.rates, *x, time)

    def marked(
        self, start: int, groups: Sequence[Group], w: Sequence[Expr | int], time: Expr
    ) -> Expr:
        """The generating function of the numbers of cells in some groups of types."""
        x = [
            sympy.Mul(*(mark for mark, group in zip(w, groups, strict=True) if place in group))
            for place in range(len(self.process.types))
        ]
        return 1 - self.flow(start, x, time)

    def arrival(self, start: int, targets: Group, time: Expr) -> Expr:
        """The chance that a target has appeared: its survival, if its cells never change."""
        types = self.process.types
        events = [e for e in self.process.events if types.index(e.parent) not in targets]
        frozen = Process(events, types)
        model = Model(frozen, tuple(map(self.filled, frozen.parameters)))
        return model.flow(start, [int(k not in targets) for k in range(len(types))], time, True)

    def mass(self, start: int, groups: Sequence[Group], sizes: Sequence[Expr], time: Expr) -> Expr:
        return _kind(Mass, self.process, start, tuple(groups), False)(*self.rates, *sizes, time)


class Quantity(sympy.Function):
    """The arguments are the rates, the quantity's own variables, and the time."""

    process: Process
    start: int
    shape: Shape
    arrives: bool

    @property
    def model(self) -> Model:
        return Model(self.process, self.args[: len(self.process.parameters)])

    @property
    def own(self) -> tuple[Expr, ...]:
        return self.args[len(self.process.parameters) : -1]

    @property
    def time(self) -> Expr:
        return self.args[-1]

    @property
    def part(self) -> Process:
        return Dynamics(self.process, self.first_type).process

    @property
    def first_type(self) -> str:
        return self.process.types[self.start]

    def closed_form(self) -> Expr | None:
        raise NotImplementedError

    def _sympystr(self, printer: StrPrinter) -> str:
        name, shown = "pmf" if isinstance(self, Mass) else "(1-gf)", [*self.own, self.time]
        if name != "pmf" and any(self.shape):
            name += f"^{self.shape}"
        elif name != "pmf" and (self.arrives or not any(self.own)):
            name, shown = "arrival" if self.arrives else "survival", [self.time]
        start = f"{self.first_type} of {len(self.process.types)}"
        return f"{name}[{start}]({printer.stringify(shown, ', ')})"

    def _eval_evalf(self, precision: int) -> None:
        return None


@cache
def _kind(
    base: type[Quantity], process: Process, start: int, shape: Shape, arrives: bool
) -> type[Quantity]:
    facts = {"process": process, "start": start, "shape": shape, "arrives": arrives}
    # SymPy sorts by this name, so it must not depend on which claims a process ran before.
    digest = sha256(repr((process.types, process.events, shape, arrives)).encode()).hexdigest()
    return type(f"{base.__name__}{len(process.types)}_{start}_{digest[:12]}", (base,), facts)


class Complement(Quantity):
    """1 - Z(x, t), or a derivative of it in x."""

    shape: tuple[int, ...]  # its order of derivative in each x

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        rates = len(cls.process.parameters)
        x, time = args[rates:-1], args[-1]
        if time == 0 or cls.process.types[cls.start] not in {e.parent for e in cls.process.events}:
            if any(cls.shape):
                return -sympy.Integer(sum(cls.shape) == cls.shape[cls.start] == 1)
            return 1 - x[cls.start]
        if not any(cls.shape) and all(value == 1 for value in x):
            return sympy.S.Zero
        if cls.arrives and time == sympy.oo:
            of = [name for name, value in zip(cls.process.types, x, strict=True) if value == 0]
            start = cls.process.types[cls.start]
            return Model(cls.process, args[:rates]).filled(_ever(cls.process, start, tuple(of)))
        if time == sympy.oo:
            late = sympy.Dummy(t.name, positive=True)
            return sympy.Limit(cls(*args[:-1], late), late, sympy.oo)
        return None

    @property
    def is_derivative(self) -> bool:
        return any(self.shape)

    @property
    def targets(self) -> list[str]:
        return [name for name, x in zip(self.process.types, self.own, strict=True) if x == 0]

    def fdiff(self, argindex: int = 1) -> Expr:
        place = argindex - 1 - len(self.process.parameters)
        if place < 0:
            return super().fdiff(argindex)
        if place < len(self.own):
            orders = tuple(order + (k == place) for k, order in enumerate(self.shape))
            return _kind(Complement, self.process, self.start, orders, self.arrives)(*self.args)
        x = [sympy.Dummy() if order else v for order, v in zip(self.shape, self.own, strict=True)]
        unknowns = {name: sympy.Dummy() for name in self.process.types}
        slopes = Dynamics(self.process, self.first_type).complement_drift(unknowns)
        slope = self.model.filled(slopes[self.first_type])
        flows = (self.model.flow(k, x, self.time, self.arrives) for k in range(len(x)))
        return self._derived(slope.xreplace(dict(zip(unknowns.values(), flows, strict=True))), x)

    def _derived(self, expr: Expr, x: Sequence[Expr]) -> Expr:
        """`expr` differentiated in `x` as this flow is, at this flow's own x."""
        steps = [(v, order) for v, order in zip(x, self.shape, strict=True) if order]
        values = {v: own for v, own in zip(x, self.own, strict=True) if v != own}
        return (expr.diff(*steps) if steps else expr).xreplace(values)

    def closed_form(self) -> Expr | None:
        general = _solved(
            self.process, self.first_type, tuple(self.targets) if self.arrives else ()
        )
        if general is None:
            return None
        expr, x = general
        stand_ins = {name: sympy.Dummy(**name.assumptions0) for name in expr.free_symbols}
        x = [stand_ins.get(name) or sympy.Dummy() for name in x]
        values = dict(zip(self.process.parameters, self.model.rates, strict=True)) | {t: self.time}
        found = self._derived(expr.xreplace(stand_ins), x)
        found = found.xreplace(
            {stand_ins[name]: values[name] for name in values if name in stand_ins}
        )
        return None if found.has(sympy.nan, sympy.zoo) else found


@cache
def _ever(process: Process, start: str, targets: tuple[str, ...]) -> Expr:
    if (ever := arrival_law(process, of=list(targets), start=start).ever).has(sympy.Float):
        raise NoResult("derive finds no exact value for the chance that it ever appears")
    return ever


@cache
def _solved(
    process: Process, start: str, targets: tuple[str, ...]
) -> tuple[Expr, list[Expr]] | None:
    """1 - Z in closed form, with its variables; or the chance that one of `targets` has come."""
    request = {"quantity": "arrival", "of": list(targets)} if targets else {"quantity": "gf"}
    try:
        found = solve(process, start=start, **request).expr
    except DeriveError:
        return None
    own = found.free_symbols - {t, *process.parameters}
    names = {name.name.partition("_")[2]: name for name in own}
    x = [names.get(name) or sympy.Dummy() for name in process.types]
    if not targets:
        # A rational form is cancelled, so that x = 1 can be put in.
        found = sympy.cancel(1 - found) if found.is_rational_function(*x) else 1 - found
    return found, x


class Mass(Quantity):
    """The chance of given numbers of cells: a Taylor coefficient of the generating function."""

    shape: tuple[Group, ...]  # the types that each size counts

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        rates = len(cls.process.parameters)
        sizes = args[rates:-1]
        if any(size.is_negative for size in sizes):
            return sympy.S.Zero
        if all(size == 0 for size in sizes):
            return Model(cls.process, args[:rates]).marked(cls.start, cls.shape, sizes, args[-1])
        return None

    def generating(self, *w: Expr) -> Expr:
        return self.model.marked(self.start, self.shape, w, self.time)

    def as_flows(self) -> Expr:
        if not all(size.is_Integer for size in self.own):
            return self
        w = [sympy.Dummy() for _ in self.own]
        derived = self.generating(*w).diff(*zip(w, self.own, strict=True))
        return derived.xreplace(dict.fromkeys(w, sympy.S.Zero)) / sympy.prod(
            map(sympy.factorial, self.own)
        )

    def fdiff(self, argindex: int = 1) -> Expr:
        time = sympy.Dummy(positive=True)
        flows = self.func(*self.args[:-1], time).as_flows()
        if argindex < len(self.args) or isinstance(flows, Mass):
            return super().fdiff(argindex)
        return flows.diff(time).xreplace({time: self.time})

    def closed_form(self) -> Expr | None:
        if not isinstance(flows := self.as_flows(), Mass):
            return None if (found := in_closed_form(flows)).has(Quantity) else found
        # For a general size, the law must be geometric from 1 on, as it is with one type.
        if len(self.own) > 1 or not self.own[0].is_positive:
            return None
        w = sympy.Dummy()
        whole = in_closed_form(self.generating(w))
        if whole.has(Quantity) or not whole.is_rational_function(w):
            return None
        if any(sympy.degree(part, w) > 1 for part in sympy.fraction(sympy.cancel(whole))):
            return None
        one, two = (sympy.factor(whole.diff(w, k).subs(w, 0) / k) for k in (1, 2))
        return one * sympy.factor(two / one) ** (self.own[0] - 1)


def in_closed_form(expr: Expr, types: float = sympy.oo) -> Expr:
    """With closed forms for the quantities that have one, and that involve at most `types`."""
    forms = {q: q.closed_form() for q in expr.atoms(Quantity) if len(q.part.types) <= types}
    return expr.xreplace({quantity: form for quantity, form in forms.items() if form is not None})


def rates_in(expr: sympy.Basic) -> set[sympy.Symbol]:
    rates = (rate for quantity in expr.atoms(Quantity) for rate in quantity.model.rates)
    return set().union(*(rate.free_symbols for rate in rates))
