"""The right-hand sides as a circuit of sums, products and functions of one argument.

Products stay products. So a factor that is exactly 0 removes whatever it multiplies, remainders
too, and a brood's generating function is expanded only as far as it is needed.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import comb
from typing import TypeAlias

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.algebraic.field import NumberField
from derive.algebra.series.operators import constant_term, exponential, is_zero, scaled
from derive.algebra.series.powers import Series, binomial, sum_of
from derive.errors import NoResult

MAX_MULTIPLIED = 8  # a higher power is a function, with its binomial series


@dataclass(frozen=True, eq=False)
class Sum:
    constant: Number
    parts: list[tuple[Number, "Gate"]]


@dataclass(frozen=True, eq=False)
class Product:
    left: "Gate"
    right: "Gate"


@dataclass(eq=False)
class Function:
    """The argument to the power `exponent`, or else its exponential.

    `value` is the value at the argument's limit, where an equation gives a simpler one.
    """

    argument: "Gate"
    exponent: Number | None
    value: Number | None = None
    _taylor: list[Number] = field(default_factory=list)
    _centre: Number = ZERO

    def taylor(self, numbers: NumberField, centre: Number, k: int) -> Number:
        exponent, known = self.exponent, self._taylor
        if not known or centre - self._centre:
            self._centre, first = centre, self.value
            if first is None:
                first = numbers.exp(centre) if exponent is None else numbers.power(centre, exponent)
            known[:] = [first]
        while (j := len(known)) <= k:
            known.append(known[-1] * (ONE if exponent is None else (exponent - j + 1) / centre) / j)
        return known[k]

    def derived(self, numbers: NumberField, at: Series, k: int = 0) -> Series:
        """Its k-th derivative over k!, at a series that is a constant or has a remainder."""
        centre = constant_term(at)
        if self.exponent is not None and not centre:
            if not (isinstance(self.exponent, fmpq) and self.exponent.q == 1):
                raise NoResult("a power of a chance that tends to 0 needs a whole exponent")
            n = int(self.exponent)
            return scaled(at ** (n - k), fmpq(comb(n, k))) if k < n else Series({0: fmpq(k == n)})
        small, first = at - Series({0: centre}), self.taylor(numbers, centre, k)
        if self.exponent is None:
            return scaled(exponential(small), first)
        relative = Series({0: ONE}) + scaled(small, ONE / centre)
        return scaled(binomial(relative, self.exponent - k), first)


Gate: TypeAlias = sympy.Symbol | Sum | Product | Function


def feeders(gate: Gate) -> list[Gate]:
    if isinstance(gate, Sum):
        return [part for _, part in gate.parts]
    if isinstance(gate, Product):
        return [gate.left, gate.right]
    return [gate.argument] if isinstance(gate, Function) else []


def in_order(outputs: Collection[Gate]) -> list[Gate]:
    """All gates that these need, each after its feeders."""
    found: dict[Gate, None] = {}

    def visit(gate: Gate) -> None:
        if gate not in found:
            for feeder in feeders(gate):
                visit(feeder)
            found[gate] = None

    for output in outputs:
        visit(output)
    return list(found)


class Circuit:
    """Formulas in the `unknowns`. What two of them share is one gate."""

    def __init__(self, numbers: NumberField, unknowns: Collection[sympy.Symbol]) -> None:
        self.numbers, self._unknowns = numbers, set(unknowns)
        self._gates: dict[sympy.Expr, Gate] = {}

    def gate(self, value: sympy.Expr) -> Gate:
        if value not in self._gates:
            self._gates[value] = self._built(value)
        return self._gates[value]

    def _built(self, value: sympy.Expr) -> Gate:
        read, moving = self.numbers.read, value.free_symbols & self._unknowns
        if not moving:
            return Sum(read(value), [])
        if value.is_Symbol:
            return value
        if value.is_Add:
            constant, rest = value.as_independent(*moving, as_Add=True)
            pairs = (x.as_independent(*moving, as_Add=False) for x in sympy.Add.make_args(rest))
            return Sum(read(constant), [(read(weight), self.gate(x)) for weight, x in pairs])
        if value.is_Mul:
            weight, rest = value.as_independent(*moving, as_Add=False)
            if weight != 1:
                return Sum(ZERO, [(read(weight), self.gate(rest))])
            return Product(*map(self.gate, value.as_two_terms()))
        if isinstance(value, sympy.exp):
            return Function(self.gate(value.args[0]), None)
        base, exponent = value.args
        if exponent.is_Integer and 1 < exponent <= MAX_MULTIPLIED:
            half = exponent // 2
            return Product(self.gate(base**half), self.gate(base ** (exponent - half)))
        return Function(self.gate(base), read(exponent))


class Values:
    """The series of every gate, where the unknowns have the series `inputs`."""

    def __init__(self, numbers: NumberField, inputs: Mapping[sympy.Symbol, Series]) -> None:
        self.numbers = numbers
        self._known: dict[Gate, Series] = dict(inputs.items())

    def __getitem__(self, gate: Gate) -> Series:
        if gate not in self._known:
            if isinstance(gate, Sum):
                parts = [scaled(self[part], weight) for weight, part in gate.parts]
                self._known[gate] = total([Series({0: gate.constant}), *parts])
            elif isinstance(gate, Product):
                self._known[gate] = self[gate.left] * self[gate.right]
            elif isinstance(gate, Function):
                self._known[gate] = gate.derived(self.numbers, self[gate.argument])
        return self._known[gate]

    def slope(self, gate: Gate, unknown: sympy.Symbol) -> Series:
        """The partial derivative, by the chain rule."""
        if isinstance(gate, Sum):
            return total([scaled(self.slope(part, unknown), w) for w, part in gate.parts])
        if isinstance(gate, Product):
            pairs = [(gate.left, gate.right), (gate.right, gate.left)]
            slopes = [(self.slope(one, unknown), other) for one, other in pairs]
            return total([slope * self[other] for slope, other in slopes if not is_zero(slope)])
        if isinstance(gate, Function):
            inner = self.slope(gate.argument, unknown)
            if is_zero(inner):
                return inner
            return inner * gate.derived(self.numbers, self[gate.argument], 1)
        return Series({0: ONE} if gate == unknown else {})


def total(many: list[Series]) -> Series:
    present = [series for series in many if not is_zero(series)]
    return present[0] if len(present) == 1 else sum_of(present, lambda value: value)
