"""What all the steps of one expansion share: the system, its numbers, its clock and its circuit."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import sympy

from derive.algebra.algebraic.arithmetic import ONE, Number, Polynomial
from derive.algebra.algebraic.field import BITS, NumberField, OpenSign
from derive.algebra.series.operators import constant_term
from derive.algebra.series.powers import Series
from derive.algebra.symbols import fresh
from derive.balance.circuit import Circuit, Gate, Values
from derive.balance.linearised import Linearised
from derive.balance.polygon import Polygon
from derive.balance.scales import Clock, Scale, Scales
from derive.balance.triangular import MAX_DEGREE, TriangularSystem, as_series, degree_bound
from derive.errors import NoResult

Group = Sequence[sympy.Symbol]
_MAX_FILLED_IN = 12  # operations; a longer amplitude keeps its name


@dataclass
class Amplitude:
    """A constant that the initial values of a class decide, with its formula if there is one.

    It multiplies the mode `scale`, or else a power of t. With no class, it is a high `power`.
    """

    group: Group
    exact: sympy.Expr | None = None
    scale: Scale | None = None
    power: tuple[Number, int] | None = None


class Workspace:
    """It also keeps what defines each new name.

    `implicit` has the equations of limits with no formula, and `unsolved` the polynomials of rates.
    """

    def __init__(self, system: TriangularSystem, bits: int = BITS) -> None:
        self.system, self.clock = system, Clock(system.generations)
        formulas = sympy.Tuple(*system.slopes.values(), *system.outcomes)
        powers = [p for p in formulas.atoms(sympy.Pow) if not p.exp.is_Integer]
        unusual = len(powers) + len(formulas.atoms(sympy.Function, sympy.NumberSymbol))
        spare = 2 * len(system.slopes) * bool(system.outcomes) + 3 * unusual + 4
        symbols = [*system.parameters, *system.free.values()]
        self.field = NumberField(symbols, system.given, spare, bits)
        self.circuit = Circuit(self.field, system.slopes)
        self.scales = Scales(self.field, self.clock)
        self.amplitudes = {name: Amplitude([y]) for y, name in system.free.items()}
        self.implicit: list[dict[sympy.Symbol, sympy.Expr]] = []
        self.modes: list[tuple[Scale, sympy.Symbol]] = []  # that were used, each with an unknown
        self.unsolved: dict[sympy.Symbol, list[Polynomial]] = {}

    def gates(self, group: Group) -> list[Gate]:
        return [self.circuit.gate(self.system.slopes[y]) for y in group]

    def sources(self, group: Group) -> list[sympy.Symbol]:
        found = dict.fromkeys(source for y in group for source in self.system.sources(y))
        return [source for source in found if source not in group]

    def polygon(
        self, group: Group, sources: Mapping[sympy.Symbol, Series], depth: int
    ) -> Polygon | None:
        """The equation of a class of one, whose coefficients p_k are series, if it has that form.

        Where a chance tends to 1, multiplying out would hide the factors 1 - y that vanish.
        """
        system, field, (y, *others) = self.system, self.field, group
        if others and not system.probabilities:
            names = ", ".join(sorted(map(str, group)))
            raise NoResult(f"the system is not triangular: {names} depend on each other")
        if system.probabilities:
            slope = system.slopes[y]
            if others or system.generations or degree_bound(slope) > MAX_DEGREE:
                return None
            if not slope.is_polynomial(y, *sources) or any(
                not constant_term(series) - 1 for series in sources.values()
            ):
                return None
        known = {**sources, system.variable: Series({1: ONE})}
        coefficients = [as_series(p, known, field, depth) for p in system.coefficients(y)]
        if system.probabilities and not sum(map(constant_term, coefficients)):
            return None
        # A probability's balance is unique and simple, so the sample point speaks for all.
        sign = field.sign_at_sample if system.probabilities else field.sign
        constant = system.constants.get(y, system.free[y])
        return Polygon(coefficients, field, sign, system.variable, constant)

    def linearised(self, group: Group, about: Mapping[sympy.Symbol, Series]) -> Linearised:
        values = Values(self.field, about)
        jacobian = [[values.slope(gate, y) for y in group] for gate in self.gates(group)]
        return Linearised(self.field, self.clock, jacobian)

    def name(self, stem: str, **assumptions: bool) -> sympy.Symbol:
        """The first of stem_1, stem_2, ... that is free."""
        taken = sympy.Tuple(*self.field.symbols, *self.field.writer.decimals).free_symbols
        names = (f"{stem}_{k}" for k in count(1))
        return sympy.Symbol(next(n for n in names if fresh(n, taken) == n), **assumptions)

    def amplitude(
        self, group: Group, exact: sympy.Expr | None = None, scale: Scale | None = None
    ) -> Number:
        """A short formula as it is, and else a new constant."""
        if exact is not None and not exact.has(sympy.Integral, sympy.CRootOf):
            is_plain = not exact.atoms(sympy.Function) and all(
                power.exp.is_Integer for power in exact.atoms(sympy.Pow)
            )
            is_short = sympy.count_ops(exact) <= _MAX_FILLED_IN
            if is_plain or (is_short and exact.free_symbols <= set(self.system.parameters)):
                with suppress(OpenSign):
                    return self.field.read(exact)
        name = self.name("C", real=True)
        self.amplitudes[name] = Amplitude(group, exact, scale)
        return self.field.variable(name)
