"""The chances of a `FixedPoint` as series in rational powers of a small parameter.

The classes are taken from the last up. Dominant balance gives the first terms, and Newton's method
the rest. The equations are concave, so a relative error of d becomes one of d^2 in each step,
however singular they are in the limit. A first step that is not small would show a wrong balance,
and is refused.

>>> from derive.process.model import Process
>>> process = Process.parse("generations; A -> Poisson(1 + s) A")
>>> Puiseux(FixedPoint(process.spectrum), *process.parameters).series({"A": 1}, terms=3)
2*u^(-1) - 8/3*u^(-2) + 28/9*u^(-3) + O(u^(-4))
"""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from derive.algebra.algebraic.field import NumberField
from derive.algebra.concave import Equations, partial
from derive.algebra.printing import plain
from derive.algebra.series.powers import Series
from derive.balance.polygon import TooShort
from derive.errors import InputError
from derive.process.extinction import FixedPoint
from derive.results.small_parameter.first_terms import first_terms, no_balance
from derive.results.small_parameter.largest_root import BalanceRoots, RealField
from derive.results.small_parameter.small_series import (
    NOTHING,
    Expander,
    Known,
    constant,
    is_zero,
    lead,
    size,
)
from derive.runtime.precision import working_precision
from derive.runtime.progress import report

_FUTILE_DEPTH = 32  # powers in which nothing turns up
_SPARE = 8
_FEW_CONSTANTS = 2


class Puiseux:
    """After `series`, `known` holds that of each chance, and `first` the terms that began them."""

    def __init__(self, chances: FixedPoint, small: sympy.Symbol) -> None:
        self.chances, self.small = chances, small
        names = [name for name in chances.spectrum.parameters if name != small]
        facts = chances.spectrum.given
        names += sorted(sympy.Tuple(*facts).free_symbols - {small, *names}, key=str)
        spare = _SPARE + 4 * len(chances.names) + len(chances.spectrum.given)
        plainly = Expander(NumberField(names, spare=spare), small, Fraction(_FUTILE_DEPTH))
        self.field = RealField(names, [_in_the_limit(fact, plainly) for fact in facts], spare)
        self.roots = BalanceRoots(self.field)
        self.first: dict[sympy.Symbol, Series] = {}
        self.known: dict[sympy.Symbol, Series] = {}

    def series(
        self, cells: Mapping[str, int], terms: int | None = None, order: Fraction | None = None
    ) -> Series:
        """For any of these cells: so many `terms`, or all below the power `order`."""
        any_cell = 1 - sympy.Mul(*((1 - self.chances.names[k]) ** n for k, n in cells.items()))
        # Each class may halve the steps between exponents.
        depth = Fraction(2, 2 ** len(self.chances.systems))
        while True:
            try:
                with working_precision(self.field.sample.bits):
                    self._solve(depth)
                    found = self.expander(depth)(any_cell, self.known)
            except TooShort:
                if depth >= _FUTILE_DEPTH:
                    raise
                depth *= 2
                continue
            wanted = terms or sum(order is None or term.exponent > -order for term in found.terms)
            report("Expanding", min(len(found), wanted), wanted)
            last = found.terms[-1].exponent if len(found) else 0
            if found.order is None or len(found) > wanted or last - found.order > _FUTILE_DEPTH:
                return found.first(wanted)
            if (
                len(found) > 3 and terms
            ):  # terms do not thin out, so their count tells how far to go
                depth *= min(Fraction(wanted + 2, len(found) - 1), Fraction(4))
            else:
                depth *= 2

    def expander(self, depth: Fraction) -> Expander:
        """Wide enough for what cancels: the terms of an equation that are linear in a chance."""
        smallest = min((size(x) for x in self.first.values() if len(x)), default=0)
        return Expander(self.field, self.small, depth + 1 - 2 * Fraction(smallest))

    def _solve(self, depth: Fraction) -> None:
        self.known = {p: constant(self.field.read(x)) for p, x in self.chances.certain.items()}
        for group, system in self.chances.systems:
            sources = (self.known[self.chances.names[child]] for child in group.children)
            if group.regime in ("critical", "subcritical") and all(map(is_zero, sources)):
                self.first |= dict.fromkeys(system, NOTHING)
            if not self.first.keys() >= system.keys():
                self.first |= first_terms(system, self.known, self.expander(depth), self.roots)
            if self._is_unwieldy():
                self.known |= self._in_balls(system, depth)
            else:
                self.known |= self._by_newton(system, self.known, self.first, depth)

    def _is_unwieldy(self) -> bool:
        """Whether the rates are numbers, and exact coefficients would be too long to be of use."""
        if self.chances.spectrum.parameters != [self.small]:
            return False
        constants = [x for x in self.field.symbols if not x.has(sympy.Dummy)]
        amplitudes = [lead(x).coefficient for x in self.first.values() if len(x)]
        are_coupled = any(len(root.equations) > 1 for root in self.roots.named)
        return are_coupled or len(constants) > _FEW_CONSTANTS or self.field.is_unwieldy(amplitudes)

    def _in_balls(self, system: Equations, depth: Fraction) -> Known:
        """Only the first terms stay exact."""
        known, first = (
            {x: series.map(self.field.inexact) for x, series in each.items()}
            for each in (self.known, self.first)
        )
        found = self._by_newton(system, known, first, depth)
        return {x: series - first[x] + self.first[x] for x, series in found.items()}

    def _by_newton(self, system: Equations, known: Known, first: Known, depth: Fraction) -> Known:
        """To so many powers below each first term, or as far as the sources allow."""
        values = {x: first[x] for x in system}
        if all(map(is_zero, values.values())):
            return values
        rows = [[*(partial(side, x) for x in system), side] for side in system.values()]
        sizes, reached = [lead(value).exponent for value in values.values()], Fraction(0)
        expand = Expander(self.field, self.small, depth - 2 * min(sizes))
        while True:
            linear = [[expand(part, {**known, **values}) for part in row] for row in rows]
            if all(is_zero(row[-1]) for row in linear):
                return values
            steps = expand.solved(linear, depth)
            moved = [(level, s) for level, s in zip(sizes, steps, strict=True) if not is_zero(s)]
            gain = min(level - Fraction(size(step)) for level, step in moved)
            if any(len(step) and size(step) >= level for level, step in moved):
                raise no_balance(self.small)
            if gain <= 0:
                raise TooShort("an equation cancels in every term that was computed")
            better = {
                x: expand.trimmed(values[x] - step).truncated(level - min(2 * gain, depth))
                for x, level, step in zip(system, sizes, steps, strict=True)
            }
            sure = min(
                level - (x.order or 0) for level, x in zip(sizes, better.values(), strict=True)
            )
            if sure >= depth or sure <= reached:
                return better
            values, reached = {x: value.without_remainder() for x, value in better.items()}, sure


def _in_the_limit(fact: sympy.Expr, expand: Expander) -> sympy.Expr:
    """What is positive for all small values of the parameter has a positive first term."""
    first = lead(expand(fact)).coefficient
    if expand.field.proved_sign(first) == -1:
        raise InputError(
            f"{plain(fact)} must be positive, but it is negative where {expand.small} is small"
        )
    return expand.field.writer.value(first)
