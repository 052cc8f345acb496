"""The chance that one cell's family lasts for ever, or that it ever reaches some types.

By the extinction theorem, the chance of dying out is the least fixed point of the offspring's
generating functions. Take the classes from the last up. One that feeds no lasting type dies out
unless it is supercritical or immortal, and in any other the chances of lasting are the positive
solution of a concave system. Rates must be constant.

>>> from derive.process.model import Process
>>> seir = Process.parse("I -> I + E @ beta; I -> 0 @ gamma; E -> I @ sigma")
>>> lasting = FixedPoint(seir.spectrum)
>>> lasting.chance("E"), lasting.provided
(1 - gamma/beta, [beta > gamma])
>>> FixedPoint(seir.spectrum, reaching=["E"]).chance("I")
beta/(beta + gamma)
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property

import sympy
from flint import acb, arb

from derive.algebra.concave import (
    CHOOSING_BITS,
    Equations,
    in_closed_form,
    positive_solution,
    tidied,
)
from derive.algebra.perron import Values, sample_point
from derive.algebra.rounding import decimal
from derive.algebra.symbols import fresh, symbol
from derive.algebra.tidy import length, tidy
from derive.errors import InputError, NoResult
from derive.process.dynamics import Dynamics
from derive.process.events import Event, generator
from derive.process.formulas import is_plain
from derive.process.spectrum import Spectrum, TypeClass
from derive.runtime.precision import working_precision

GUARDED_DIGITS = 30  # of a chance with no formula; 20 are printed, and the rest guard its products

_MAX_POWER = 20


class FixedPoint:
    """Of survival or, with `reaching`, of arrival. Types outside `among` count as dead.

    Each type's chance has one of the `names`. A class whose regime is open is taken to be
    supercritical, and `provided` lists what that needs.
    """

    def __init__(
        self,
        spectrum: Spectrum,
        reaching: Collection[str] = (),
        among: Collection[str] | None = None,
        name: Callable[[str], str] = "p_{}".format,
    ) -> None:
        self.spectrum = spectrum = spectrum.stopped_at(reaching) if reaching else spectrum
        self.names = {
            kind: symbol(fresh(name(kind), spectrum.parameters)) for kind in spectrum.types
        }
        self.provided: list[sympy.Basic] = []
        self.given = list(spectrum.given)
        self.certain: dict[sympy.Symbol, sympy.Expr] = {}  # the chances that are 0 or 1
        self.systems: list[tuple[TypeClass, Equations]] = []  # for the others, the last class first
        counted = spectrum.ancestors(reaching or among or spectrum.types)
        for group in spectrum.classes:
            unknowns = [self.names[kind] for kind in group.types]
            if group.types[0] not in counted or not self._lasts(group):
                self.certain |= dict.fromkeys(unknowns, sympy.S.Zero)
                continue
            if all(self._is_sure(event, group) for event in group.events):
                self.certain |= dict.fromkeys(unknowns, sympy.S.One)
            else:
                self.systems.append((group, dict(zip(unknowns, self._slopes(group), strict=True))))

    def _is_sure(self, event: Event, group: TypeClass) -> bool:
        """Whether it always leaves a cell of the class, or one whose chance is 1."""
        broods = (brood.type for brood in event.broods if brood.mean * brood.dispersion == -1)
        young = (*event.offspring, *broods)
        return any(name in group.types or self.certain.get(self.names[name]) == 1 for name in young)

    def _lasts(self, group: TypeClass) -> bool:
        if group.is_immortal or any(self.certain.get(self.names[c]) != 0 for c in group.children):
            return True
        if group.regime == "undetermined":
            *_, last = conditions = group.growth_conditions
            self.provided.append(sympy.Or(*conditions, evaluate=False) if conditions[1:] else last)
            self.given.append(last.lhs - last.rhs)
        return group.regime in ("supercritical", "undetermined")

    def _slopes(self, group: TypeClass) -> Iterator[sympy.Expr]:
        z = {name: 1 - self.certain.get(p, p) for name, p in self.names.items()}
        return (-generator(self.spectrum.events[name], z) for name in group.types)

    @cached_property
    def _sample(self) -> Values:
        try:
            return sample_point(set(self.spectrum.parameters), self.given)
        except InputError:
            if not self.provided:
                raise
            listed = "; ".join(map(str, self.provided))
            raise NoResult(f"these cannot all hold, so state one with --assume: {listed}") from None

    def balls(self, bits: int, point: Values | None = None) -> dict[sympy.Symbol, acb]:
        """The values of all `names` to so many bits. Names in the rates take some fixed values."""
        found = {p: acb(int(value)) for p, value in self.certain.items()}
        for _, system in self.systems:
            found |= positive_solution(system, {**(point or self._sample), **found}, bits)
        return found

    @cached_property
    def formulas(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each may hold the names of later types. A chance that has none stands for itself."""
        point = {**self._sample, **self.balls(CHOOSING_BITS)}
        found = dict(self.certain)
        for _, system in self.systems:
            numbers = {p: value for p, value in found.items() if value.is_Rational}
            short = {p: x for p, x in found.items() if is_plain(x) and not x.has(sympy.CRootOf)}
            for known in (numbers, short) if short != numbers else (numbers,):
                equations = {p: side.xreplace(known) for p, side in system.items()}
                if solved := in_closed_form(equations, point):
                    break
            for p, value in (solved or {p: p for p in system}).items():
                found[p] = tidied(value.xreplace(short)) if value.is_rational_function() else value
        return found

    @cached_property
    def implicit(self) -> list[Equations]:
        """The systems that no formula solves. The chances are their largest solution in [0, 1]."""
        systems = (s for _, s in self.systems if all(self.formulas[p] == p for p in s))
        return [{p: by_powers(side, list(s)) for p, side in s.items()} for s in systems]

    @cached_property
    def numeric(self) -> set[sympy.Symbol]:
        """The chances that depend on no named rate."""
        found = set(self.certain)
        for _, system in self.systems:
            if sympy.Tuple(*system.values()).free_symbols <= {*found, *system}:
                found.update(system)
        return found

    def chance(self, name: str) -> sympy.Expr:
        """Written out. With no formula it is a decimal or, for named rates, holds `names`."""
        return self._written_out[self.names[name]]

    def chance_of_any(self, cells: Mapping[str, int]) -> sympy.Expr:
        """That one at least of so many cells has it. A high power of a number is a decimal."""
        cells = {name: n for name, n in cells.items() if self.chance(name) != 0}
        if any(self.chance(name) == 1 for name in cells):
            return sympy.S.One
        many = {k: n for k, n in cells.items() if n > _MAX_POWER and self.names[k] in self.numeric}
        rest = sympy.Mul(*((1 - self.chance(k)) ** n for k, n in cells.items() if k not in many))
        if many:
            some = as_float(self.ball_of_any(many, CHOOSING_BITS))
            return some + (1 - some) * (1 - rest)
        return 1 - rest

    def ball_of_any(self, cells: Mapping[str, int], bits: int, point: Values | None = None) -> arb:
        balls = self.balls(bits, point)
        chances = [(balls[self.names[name]].real, n) for name, n in cells.items()]
        with working_precision(bits):
            if any(p >= 1 for p, _ in chances):
                return arb(1)
            return -sum((n * (-p).log1p() for p, n in chances), arb(0)).expm1()

    @cached_property
    def _written_out(self) -> dict[sympy.Symbol, sympy.Expr]:
        found: dict[sympy.Symbol, sympy.Expr] = {}
        inexact = {p for system in self.implicit for p in system}
        balls = self.balls(CHOOSING_BITS) if inexact else {}
        for p, formula in self.formulas.items():
            if not inexact.isdisjoint(formula.free_symbols):
                inexact.add(p)
            is_decimal = p in inexact and p in self.numeric
            found[p] = as_float(balls[p].real) if is_decimal else formula.xreplace(found)
        return found


def require_constant_rates(dynamics: Dynamics, what: str) -> None:
    if "varying" in dynamics.features:
        raise NoResult(
            f"{what} needs rates that are constant in time; for rates that vary, `survival`, "
            "`arrival` and `population` give numbers, and `solve` looks for a formula"
        )


def as_float(ball: arb) -> sympy.Float:
    return sympy.Float(decimal(ball, GUARDED_DIGITS), GUARDED_DIGITS)


def by_powers(side: sympy.Expr, unknowns: list[sympy.Symbol]) -> sympy.Expr:
    """Multiplied out and collected, if that is shorter."""
    if any(p.exp.is_Integer and abs(p.exp) > _MAX_POWER for p in side.atoms(sympy.Pow)):
        return side
    terms = sympy.Add.make_args(sympy.collect(sympy.expand(side), unknowns))
    return min(sympy.Add(*(tidy(term, place="term") for term in terms)), side, key=length)
