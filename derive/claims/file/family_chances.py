"""Chances, as functions that know Kolmogorov's equations.

Nearly every chance is one minus a generating function: survival at x = 0, arrival for a process
whose target type is frozen. A `Complement` is that function for one family, and a population's is
a product over its families. Its value at t = 0 is 1 - x, and its derivative in t is the right side
of the backward equation, or of the forward one where rates vary. So a printed differential equation
is checked by differentiating. A derivative in a rate has no such equation, and is left:

>>> from derive.process.model import chain
>>> model = Model.of(chain(2))
>>> first, second = (complement(model.family(start), [0, 0], t) for start in (0, 1))
>>> first.diff(t) == second - first**2, first.subs(t, 0)
(True, 1)
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import mpmath
import sympy
from flint import arb
from sympy import Expr, oo

from derive import numerics
from derive.algebra.symbols import t
from derive.claims.file.kept_runs import kept_chance
from derive.claims.file.quantities import Group, Model, Quantity, in_closed_form
from derive.errors import DeriveError, NoResult
from derive.numerics.balls import to_mpmath
from derive.numerics.pmf import Distribution, pmf
from derive.process.dynamics import Dynamics
from derive.process.events import ENDED, SOURCE, changed, generator
from derive.process.extinction import FixedPoint
from derive.process.model import Process
from derive.results.closed_forms import solve
from derive.results.named_laws import named_law

MOST_STEPS = 3  # generations that are written out, as in F(n + 2) = f(f(F(n)))

Values = Sequence[Expr | int]


class Orders(NamedTuple):
    """Of a derivative, in each x; and whether the types with x = 0 are frozen targets."""

    orders: tuple[int, ...]
    arrives: bool


def complement(model: Model, x: Values, time: Expr, arrives: bool = False) -> Expr:
    """One minus the generating function of the whole population."""
    shape = Orders((0,) * len(x), arrives)
    parts = ((1 - one.quantity(Complement, shape, *x, time)) ** n for one, n in model.families())
    return 1 - sympy.Mul(*parts)


def marked(model: Model, groups: Sequence[Group], w: Values, time: Expr, seen: Expr) -> Expr:
    """The generating function of the cells in some groups of types, each `seen` with a chance."""
    x = [
        sympy.Mul(*(mark for mark, group in zip(w, groups, strict=True) if place in group))
        for place in range(len(model.cells))
    ]
    return 1 - complement(model, [1 - seen + seen * v if v != 1 else v for v in x], time)


def appearance(model: Model, targets: Group, time: Expr) -> Expr:
    """The chance that a target has appeared: its survival, if its cells never change."""
    names = [model.process.types[place] for place in targets]
    frozen = model.with_events(e for e in model.process.events if e.parent not in names)
    return complement(frozen, [int(k not in targets) for k in range(len(model.cells))], time, True)


class Complement(Quantity):
    """1 - Z(x, t) for one family, or a derivative of it in x."""

    shape: Orders

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        rates, orders = len(cls.process.parameters), cls.shape.orders
        x, time = args[rates:-1], args[-1]
        place = cls.start.index(1) if any(cls.start) else None
        parent = None if place is None else cls.process.types[place]
        if time == 0 or parent not in {event.parent for event in cls.process.events}:
            if place is None:
                return sympy.S.Zero
            return -sympy.S(int(sum(orders) == orders[place] == 1)) if any(orders) else 1 - x[place]
        if not any(orders) and all(value == 1 for value in x):
            return sympy.S.Zero
        return None

    @property
    def is_derivative(self) -> bool:
        return any(self.shape.orders)

    @property
    def arrives(self) -> bool:
        return self.shape.arrives

    @property
    def counted(self) -> list[str]:
        return self.names(k for k, x in enumerate(self.own) if x != 1)

    @property
    def is_a_presence(self) -> bool:
        """Whether it is the chance that there is a counted cell."""
        return set(self.own) <= {0, 1} and not self.is_derivative

    @property
    def is_lasting(self) -> bool:
        """Whether the extinction theorem gives it: ever arriving, or any cell lasting for ever."""
        counts_all = set(self.part.types) <= set(self.counted)
        is_plain = self.is_a_presence and any(self.start) and not self.model.varies
        return self.time == oo and is_plain and (self.arrives or counts_all)

    def called(self) -> tuple[str, list[Expr]]:
        if self.is_derivative:
            return f"(1-gf)^{self.shape.orders}", [*self.own, self.time]
        if self.arrives or not any(self.own):
            return "arrival" if self.arrives else "survival", [self.time]
        return "(1-gf)", [*self.own, self.time]

    def fdiff(self, argindex: int = 1) -> Expr:
        place = argindex - 1 - len(self.process.parameters)
        if 0 <= place < len(self.own):
            orders = tuple(order + (k == place) for k, order in enumerate(self.shape.orders))
            shape = Orders(orders, self.arrives)
            return self.model.quantity(Complement, shape, *self.own, self.time)
        if place < 0 or self.process.generations:
            return super().fdiff(argindex)
        return self.forward() if self.model.varies else self.backward()

    def backward(self) -> Expr:
        """Its slope in time, or its change in the next generation, where rates are constant."""
        x = [sympy.Dummy() if k else v for k, v in zip(self.shape.orders, self.own, strict=True)]
        model, dynamics = self.model, Dynamics(self.begun)
        unknowns = {name: sympy.Dummy() for name in dynamics.types}
        slope = model.filled(dynamics.complement_drift(unknowns)[dynamics.first])
        places = {SOURCE: None} | {name: k for k, name in enumerate(self.process.types)}
        flows = {
            u: complement(model.family(places[name]), x, self.time, self.arrives)
            for name, u in unknowns.items()
        }
        return self._derived(slope.xreplace(flows), x)

    def forward(self) -> Expr:
        """Its slope in time, by the forward equation."""
        x = [sympy.Dummy() for _ in self.own]
        marks, model = dict(zip(self.process.types, x, strict=True)), self.model
        flow, now = complement(model, x, self.time, self.arrives), sympy.Dummy()

        def speed(parent: str | None) -> Expr:
            events = (event for event in self.process.events if event.parent == parent)
            return model.filled(generator(events, marks).xreplace({t: now}))

        moves = (speed(name) * flow.diff(marks[name]) for name in self.part.types if name in marks)
        slope = sympy.Add(*moves) - speed(None) * (1 - flow)
        return self._derived(slope.xreplace({now: self.time}), x)

    def _derived(self, expr: Expr, x: Sequence[Expr]) -> Expr:
        """`expr` differentiated in `x` as this flow is, at this flow's own x."""
        steps = [(v, order) for v, order in zip(x, self.shape.orders, strict=True) if order]
        values = {v: own for v, own in zip(x, self.own, strict=True) if v != own}
        return (expr.diff(*steps) if steps else expr).xreplace(values)

    def closed_form(self) -> Expr | None:
        with suppress(DeriveError):
            if self.is_lasting:
                process, back = self.concrete()
                found = _lasting(process, tuple(self.counted) if self.arrives else ())
                return None if found is None else found.xreplace(back)
            if self.time != oo:
                rates = dict(zip(self.process.parameters, self.model.rates, strict=True))
                if (found := self._solution(self.begun, rates)) is not None:
                    return found
            if self.time == oo or any(not rate.is_Symbol for rate in self.model.rates):
                return self._solution(*self.concrete())
        return None

    def _solution(self, process: Process, values: dict[sympy.Symbol, Expr]) -> Expr | None:
        counted, is_late = tuple(self.counted), self.time == oo
        is_alike = not self.is_derivative and len(set(self.own) - {1}) == 1
        general = _solved(process, "arrival", counted, is_late) if self.arrives else None
        if not self.arrives:
            general = _solved(process, "gf", (), is_late)
            if general is None and is_alike and len(self.own) > 1:
                quantity = "survival" if self.is_a_presence else "gf"
                general = _solved(process, quantity, counted, is_late)
        if general is None:
            return None
        expr, x = general
        stand_ins = {name: sympy.Dummy(**name.assumptions0) for name in expr.free_symbols}
        x = [stand_ins.get(name) or sympy.Dummy() for name in x]
        values = values | {t: self.time}
        found = self._derived(expr.xreplace(stand_ins), x)
        found = found.xreplace({stand_ins[n]: values[n] for n in values if n in stand_ins})
        return None if found.has(sympy.nan, sympy.zoo) else found

    @property
    def shares(self) -> dict[str, Expr] | None:
        """For x in [0, 1] it is the chance of seeing a cell, if each is missed with the chance x.

        An arrival is the survival of types that this process has already stopped.
        """
        if self.is_derivative and self.time == oo:
            return None
        marks = zip(self.process.types, self.own, self.shape.orders, strict=True)
        seen = {name: 1 - x for name, x, order in marks if x != 1 or order}
        return seen if all(p.is_Rational and 0 < p <= 1 for p in seen.values()) else None

    def _as_a_mass(
        self, seen: dict[str, Expr], digits: int, certify: bool
    ) -> tuple[Expr, Distribution]:
        """A derivative is a multiple of the chance of seeing so many cells of each type."""
        sizes = [self.shape.orders[self.process.types.index(name)] for name in seen]
        factors = (sympy.factorial(k) / p**k for k, p in zip(sizes, seen.values(), strict=True))
        process, of = self.concrete()[0], "joint:" + ",".join(seen)
        law = pmf(process, self.time, at=sizes, of=of, digits=digits, sample=seen, certify=certify)
        return -sympy.Mul(*factors), law

    def number(self, digits: int) -> mpmath.mpf | mpmath.mpc:
        process, seen = self.concrete()[0], self.shares
        if seen and self.is_derivative:
            factor, law = self._as_a_mass(seen, digits, certify=False)
            return law.values[0] * factor.p / factor.q
        with suppress(NoResult):  # a fixed point is enclosed sooner than a flow comes to rest
            if self.is_lasting and (proved := self.enclosure(digits)) is not None:
                return to_mpmath(proved)
        if seen:
            return kept_chance(process, seen, self.time, digits)
        point = [v if v.is_Rational else mpmath.mpc(*v.as_real_imag()) for v in self.own]
        return numerics.generating_function(
            process, point, self.time, complement=True, digits=digits
        )

    def enclosure(self, digits: int) -> arb | None:
        if not (seen := self.shares):
            return None
        if self.is_derivative:
            factor, law = self._as_a_mass(seen, digits, certify=True)
            return _between(*law.lower or (), *law.upper or ()) * factor.p / factor.q
        _, lower, upper = numerics.survival(
            self.concrete()[0], self.time, of=list(seen), sample=seen, digits=digits, certify=True
        )
        return _between(lower, upper)


def _between(lower: mpmath.mpf, upper: mpmath.mpf) -> arb:
    return arb(lower).union(arb(upper))


@cache
def _lasting(process: Process, targets: tuple[str, ...]) -> Expr | None:
    dynamics = Dynamics(process)
    if targets and set(targets).isdisjoint(dynamics.types):
        return sympy.S.Zero
    point = FixedPoint(dynamics.spectrum, [name for name in targets if name in dynamics.types])
    if point.provided:
        return None
    found = point.chance(dynamics.first)
    is_exact = not found.has(sympy.Float) and found.free_symbols <= set(process.parameters)
    return found if is_exact else None


@cache
def _solved(
    process: Process, quantity: str, of: tuple[str, ...], is_late: bool
) -> tuple[Expr, list[Expr | None]] | None:
    """1 - Z in closed form, with the variable of each type; or a chance, which has none."""
    try:
        found = solve(process, quantity=quantity, of=list(of) or None, t="inf" if is_late else None)
    except DeriveError:
        return None
    own = found.expr.free_symbols - {t, *process.parameters}
    names = {name.name.partition("_")[2]: name for name in own}
    x = [names.get("" if name in of else name) for name in process.types]
    if quantity != "gf":
        return found.expr, x
    # A rational form is cancelled, so that x = 1 can be put in.
    is_rational = found.expr.is_rational_function(*own)
    return sympy.cancel(1 - found.expr) if is_rational else 1 - found.expr, x


def stepped(expr: Expr) -> Expr:
    """In generations, with each flow written in those of the earliest generation in `expr`."""
    for _ in range(MOST_STEPS):
        flows = [q for q in expr.atoms(Complement) if q.process.generations and not q.model.varies]
        times = {flow.time for flow in flows if flow.time != oo}
        later = (
            flow
            for flow in flows
            if any((gap := flow.time - time).is_Integer and gap > 0 for time in times)
        )
        earlier = {flow: flow.at(flow.time - 1) for flow in later}
        expr = expr.xreplace(
            {q: last + last.backward() for q, last in earlier.items() if isinstance(last, Quantity)}
        )
    return expr


class Mass(Quantity):
    """The chance of given numbers of cells: a Taylor coefficient of the generating function."""

    shape: tuple[Group, ...]  # the types that each size counts
    settings = 1  # the chance that a cell is seen

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        rates = len(cls.process.parameters)
        seen, *sizes, time = args[rates:]
        if any(size.is_negative for size in sizes):
            return sympy.S.Zero
        if all(size == 0 for size in sizes):
            model = Model(cls.process, args[:rates], tuple(map(sympy.Integer, cls.start)))
            return marked(model, cls.shape, sizes, time, seen)
        return None

    @property
    def seen(self) -> Expr:
        return self.model.rates[-1]

    def called(self) -> tuple[str, list[Expr]]:
        return "pmf", [*self.own, self.time]

    def generating(self, *w: Expr) -> Expr:
        model = self.model._replace(rates=self.model.rates[:-1])
        return marked(model, self.shape, w, self.time, self.seen)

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
        flows = self.at(time).as_flows()
        if argindex < len(self.args) or isinstance(flows, Mass):
            return super().fdiff(argindex)
        return flows.diff(time).xreplace({time: self.time})

    def closed_form(self) -> Expr | None:
        if not isinstance(flows := self.as_flows(), Mass):
            return None if (found := in_closed_form(flows)).has(Quantity) else found
        (size, *others), w = self.own, sympy.Dummy()
        if others or not size.is_nonnegative:
            return None
        if (whole := in_closed_form(self.generating(w))).has(Quantity):
            return None
        parts = sympy.fraction(sympy.cancel(whole)) if whole.is_rational_function(w) else ()
        if size.is_positive and parts and all(sympy.degree(part, w) <= 1 for part in parts):
            # It is geometric from 1 on, as with one type.
            one, two = (sympy.factor(whole.diff(w, k).subs(w, 0) / k) for k in (1, 2))
            return one * sympy.factor(two / one) ** (size - 1)
        law = named_law(whole, w, s := sympy.Dummy(integer=True, nonnegative=True))
        return law.mass.xreplace({s: size}) if law and (size - law.first).is_nonnegative else None

    def number(self, digits: int) -> mpmath.mpf:
        return self._law(digits, certify=False).values[0]

    def enclosure(self, digits: int) -> arb:
        law = self._law(digits, certify=True)
        return _between(*law.lower or (), *law.upper or ())

    def _law(self, digits: int, certify: bool) -> Distribution:
        """At just these sizes."""
        if not all(size.is_Integer for size in self.own):
            raise NoResult('a number of cells must be whole: give it a range such as "0..4"')
        process, sizes = self.concrete()[0], [int(size) for size in self.own]
        sample = None if self.seen == 1 else self.seen
        of: str | list[str] = "joint" if len(sizes) > 1 else self.names(self.shape[0])
        if (
            isinstance(of, list) and ENDED in of
        ):  # the solver knows more of a progeny than of other counts
            kept = (
                changed(e, offspring=[c for c in e.offspring if c != ENDED]) for e in process.events
            )
            steps = process.generations
            process, of = Process(kept, of[:-1], start=process.start, generations=steps), "progeny"
        return pmf(
            process, self.time, at=sizes, of=of, digits=digits, sample=sample, certify=certify
        )
