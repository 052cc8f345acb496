"""Which way round a bracket is written. Only whole powers of -1 move, so the value stays."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

import sympy

from derive.algebra.arrangement import is_negated

Sign = Callable[[sympy.Expr], int | None]
Place = Literal["alone", "term", "exponent"]


def is_backwards(total: sympy.Expr) -> bool:
    """Whether an author would sooner write its negative, knowing nothing more.

    >>> b, d, t = sympy.symbols("b d t", positive=True)
    >>> [is_backwards(total) for total in (b - d, d - b, b - 1, sympy.exp(t) - 1)]
    [False, True, True, False]
    """
    if known := _evident_sign(total):
        return known < 0
    number, rest = total.as_coeff_Add()
    if abs(number) == 1 and not rest.is_integer:
        return bool(number < 0)
    return bool(total.could_extract_minus_sign())


def _evident_sign(total: sympy.Expr) -> int | None:
    signs = set(map(is_negated, total.args))
    brackets = (f for term in total.args for f in sympy.Mul.make_args(term) if f.is_Add)
    if signs == {True} or (signs == {False} and all(_evident_sign(f) == 1 for f in brackets)):
        return -1 if signs.pop() else 1
    if total.is_number:
        is_plain = not total.has(sympy.Integral, sympy.Sum, sympy.CRootOf, sympy.hyper)
        return (1 if total.is_positive else -1 if total.is_negative else None) if is_plain else None
    number, rest = total.as_coeff_Add()
    if not (number and isinstance(growth := rest / -number, sympy.exp)):  # as in exp(t) - 1
        return None
    way = 1 if number < 0 else -1
    return way if growth.exp.is_positive else -way if growth.exp.is_negative else None


@dataclass(frozen=True)
class Brackets:
    """`sign` knows the signs of some sums. The `rates` are sums as they stand in exponents."""

    sign: Sign
    rates: Collection[sympy.Expr] = ()

    def turned(self, product: sympy.Expr, place: Place) -> sympy.Expr:
        """With positive brackets. If it stands alone, a bracket of unknown sign takes its minus.

        >>> b, d = sympy.symbols("b d", positive=True)
        >>> turned = Brackets(lambda total: None).turned
        >>> turned((-b - d) ** 2, "term"), turned(-((d - b) ** 3) / b, "alone")
        ((b + d)**2, (b - d)**3/b)
        """
        number, factors = product.as_coeff_mul()
        powers = [list(f.args) if f.is_Pow else [f, sympy.S.One] for f in factors]
        unknown, turns = [], []

        def turn(power: list[sympy.Expr]) -> None:
            nonlocal number
            power[0], number = -power[0], -number if power[1] % 2 else number
            turns.append(power)

        for power in (power for power in powers if power[0].is_Add and power[1].is_Integer):
            total, k = power
            known = _evident_sign(total) or self.sign(total)
            is_free = place == "term" or k.is_even  # to turn it costs no minus
            if known == -1 or (not known and is_free and self._is_unusual(total)):
                turn(power)
            elif not known and k.is_odd:
                unknown.append(power)
        takers = sorted(unknown, key=lambda power: self._readiness(*power))
        while len(takers) > 1 and self._is_unusual(takers[-1][0]):
            if number < 0 and not self._is_unusual(takers[-2][0]):
                break
            if self._is_unusual(-takers[-2][0]):
                break
            turn(takers.pop())
            turn(takers.pop())
        if number < 0 and takers and (place == "alone" or self._is_ready(takers[-1][0])):
            turn(takers[-1])
        return sympy.Mul(number, *(base**k for base, k in powers)) if turns else product

    def _is_unusual(self, total: sympy.Expr) -> bool:
        """As are d - b beside exp((b - d) t), d exp(-t) - b, and x - 1 for a complex x."""
        if total in self.rates or -total in self.rates:
            return total not in self.rates
        losses, gains = sympy.sift(total.args, is_negated, binary=True)
        if len(losses) != 1 or len(gains) != 1:
            return False
        factors = sympy.Mul.make_args(gains[0])
        if any(f.func is sympy.exp and is_negated(f.exp) for f in factors):
            return not losses[0].has(sympy.exp)
        return losses[0] == -1 and any(f.is_Symbol and not f.is_real for f in factors)

    def _is_ready(self, total: sympy.Expr) -> bool:
        is_losing = 2 * sum(map(is_negated, total.args)) > len(total.args)
        return self._is_unusual(total) or (is_losing and total not in self.rates)

    def _readiness(self, total: sympy.Expr, k: sympy.Integer) -> tuple[bool, ...]:
        """To be turned."""
        is_unusual, is_usual = map(self._is_unusual, (total, -total))
        is_plainly_backwards = bool(total.is_polynomial()) and is_backwards(total)
        return is_unusual, not is_usual, self._is_ready(total), is_plainly_backwards, bool(k > 0)
