"""Sparse asymptotic series that know their remainder.

A series is a sum of terms c u^e log(u)^k for large u, with exact rational e, plus O(u^order). The
remainder follows the value through every operation, so no term appears that the inputs do not
determine:

>>> series = Series({"-1/2": 1, -1: "1/4"}, order="-3/2")
>>> series * series
u^(-1) + 1/2*u^(-3/2) + O(u^(-2))
>>> series ** "1/2"
u^(-1/4) + 1/8*u^(-3/4) + O(u^(-5/4))

Inside, (e, k) is packed into one integer, its key. Keys add when terms multiply, and a smaller key
is a larger term. Coefficients are SymPy expressions, or any other exact numbers with arithmetic.
"""

import heapq
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy

from derive.algebra.formula import exact, rational
from derive.algebra.printing import plain, power_text, term_text
from derive.errors import InputError, require_kind

_LOGS = 1_000_003  # prime, so that keys spread well in a dict


class Term(NamedTuple):
    exponent: Fraction
    log: int
    coefficient: Any


def key_of(exponent: Fraction | int, log: int, grid: int) -> int:
    """The key of u^exponent log(u)^log, where exponents are multiples of 1/grid."""
    return -exponent.numerator * (grid // exponent.denominator) * _LOGS - log


def unpacked(key: int) -> tuple[int, int]:
    """The exponent of a key in steps of the grid, and its power of the logarithm."""
    steps, rest = divmod(key + _LOGS // 2, _LOGS)
    return -steps, _LOGS // 2 - rest


def earliest(*cutoffs: int | None) -> int | None:
    """The largest of some remainders, given by key. None stands for no remainder."""
    return min((cutoff for cutoff in cutoffs if cutoff is not None), default=None)


class Series:
    """`terms` maps e, or (e, k), to the coefficient of u^e log(u)^k.

    The remainder is O(u^order log(u)^order_log). Without an order the sum is exact. An
    expansion's series knows its `variable`, and does not combine with one in another.
    """

    __slots__ = ("_cutoff", "_grid", "_terms", "_variable")
    _terms: dict[int, Any]
    _grid: int
    _cutoff: int | None
    _variable: sympy.Expr | None

    def __new__(
        cls, terms: Mapping[Any, Any], order: object = None, order_log: int = 0
    ) -> "Series":
        require_kind(terms, Mapping, "coefficients by exponent, such as {-1: 2}")
        places = [place if isinstance(place, tuple) else (place, 0) for place in terms]
        exponents = [_fraction(exponent) for exponent, _ in places]
        last = None if order is None else _fraction(order)
        grid = math.lcm(*(e.denominator for e in exponents), (last or 0).denominator)
        packed: dict[int, Any] = {}
        for exponent, (_, log), value in zip(exponents, places, terms.values(), strict=True):
            key = key_of(exponent, log, grid)
            packed[key] = packed.get(key, 0) + _coefficient(value)
        return from_keys(packed, grid, None if last is None else key_of(last, order_log, grid))

    def __reduce__(self) -> tuple[Any, ...]:
        return from_keys, (self._terms, self._grid, self._cutoff, self._variable)

    @property
    def variable(self) -> sympy.Expr | None:
        """What u stands for, if that is known."""
        return self._variable

    def written_in(self, variable: sympy.Expr) -> "Series":
        """The same terms, with u standing for `variable`."""
        return from_keys(self._terms, self._grid, self._cutoff, variable)

    def _like(self, terms: Mapping[int, Any], cutoff: int | None) -> "Series":
        return from_keys(terms, self._grid, cutoff, self._variable)

    @property
    def terms(self) -> list[Term]:
        """The non-zero terms, dominant first."""
        return [Term(*self._place(key), value) for key, value in self._terms.items()]

    @property
    def leading(self) -> Term | None:
        return next((Term(*self._place(key), value) for key, value in self._terms.items()), None)

    @property
    def order(self) -> Fraction | None:
        """The exponent of the remainder, or None where the sum is exact."""
        return None if self._cutoff is None else self._place(self._cutoff)[0]

    @property
    def order_log(self) -> int:
        """The power of the logarithm in the remainder."""
        return 0 if self._cutoff is None else unpacked(self._cutoff)[1]

    def __len__(self) -> int:
        return len(self._terms)

    def _place(self, key: int) -> tuple[Fraction, int]:
        steps, log = unpacked(key)
        return Fraction(steps, self._grid), log

    def first(self, count: int) -> "Series":
        """The first terms. The next one becomes the remainder."""
        keys = list(self._terms)
        return self if count >= len(keys) else self._like(self._terms, keys[count])

    def truncated(self, order: object) -> "Series":
        """The series with O(u^order) added."""
        return self + Series({}, order)

    def without_remainder(self) -> "Series":
        """The known terms, as an exact sum."""
        return self._like(self._terms, None)

    def map(self, function: Callable[[Any], Any]) -> "Series":
        """The series with `function` applied to each coefficient."""
        mapped = {key: function(value) for key, value in self._terms.items()}
        return self._like(mapped, self._cutoff)

    def at(self, variable: Any) -> sympy.Expr:
        """The known terms as a SymPy expression in `variable`."""
        u = exact(variable, "the variable") if not isinstance(variable, sympy.Expr) else variable
        return sympy.Add(
            *(c * u ** sympy.Rational(e) * sympy.log(u) ** k for e, k, c in self.terms)
        )

    def derivative(self) -> "Series":
        """In u, term by term. As for solutions of equations, O(u^e) gives O(u^(e-1))."""
        step = key_of(-1, 0, self._grid)
        terms: dict[int, Any] = {}
        for key, value in self._terms.items():
            steps, log = unpacked(key)
            _add(terms, key + step, value * steps / self._grid)
            if log:
                _add(terms, key + step + 1, value * log)
        return self._like(terms, None if self._cutoff is None else self._cutoff + step)

    def __add__(self, other: Any) -> "Series":
        grid, [(terms, cutoff), (more, other_cutoff)] = on_one_grid([self, _series(other)])
        for key, value in more.items():
            _add(terms, key, value)
        return from_keys(terms, grid, earliest(cutoff, other_cutoff), _shared_variable(self, other))

    def __mul__(self, other: Any) -> "Series":
        grid, [(left, left_end), (right, right_end)] = on_one_grid([self, _series(other)])
        left_size, right_size = next(iter(left), left_end), next(iter(right), right_end)
        if left_size is None or right_size is None:
            return Series({})
        cutoff = earliest(
            None if left_end is None else left_end + right_size,
            None if right_end is None else right_end + left_size,
        )
        terms: dict[int, Any] = {}
        for i, a in left.items():
            for j, b in right.items():
                if cutoff is not None and i + j >= cutoff:
                    break
                _add(terms, i + j, a * b)
        return from_keys(terms, grid, cutoff, _shared_variable(self, other))

    def __pow__(self, exponent: object) -> "Series":
        power = _fraction(exponent)
        if power.denominator == 1 and power > 0:
            half = self ** (power // 2) if power > 1 else None
            return self if half is None else half * half * self if power % 2 else half * half
        lead = self.leading
        if lead is None or lead.log:
            raise InputError("this power needs a leading term, and one without a logarithm")
        rest = self * Series({-lead.exponent: 1 / lead.coefficient})
        amplitude = lead.coefficient
        if amplitude != 1:
            amplitude **= power.numerator if power.denominator == 1 else sympy.Rational(power)
        return Series({lead.exponent * power: amplitude}) * _binomial(rest, power)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Series":
        return self.map(lambda value: -value)

    def __sub__(self, other: Any) -> "Series":
        return self + -_series(other)

    def __rsub__(self, other: Any) -> "Series":
        return -self + other

    def __truediv__(self, other: Any) -> "Series":
        return self * _series(other) ** -1

    def __rtruediv__(self, other: Any) -> "Series":
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Series):
            return NotImplemented
        same_remainder = (self.order, self.order_log) == (other.order, other.order_log)
        same_variable = len({self._variable, other._variable} - {None}) < 2
        return same_variable and same_remainder and len(self - other) == 0

    def __repr__(self) -> str:
        variable = "u" if self._variable is None else plain(self._variable)
        parts = [term_text(c, power_text(variable, e, k)) for e, k, c in self.terms]
        if self.order is not None:
            parts.append(f"O({power_text(variable, self.order, self.order_log) or 1})")
        return " + ".join(parts or ["0"]).replace("+ -", "- ")


def from_keys(
    terms: Mapping[int, Any], grid: int, cutoff: int | None, variable: sympy.Expr | None = None
) -> Series:
    """The series with these packed terms, less zeros and those inside the remainder."""
    series = object.__new__(Series)
    kept = sorted(key for key in terms if cutoff is None or key < cutoff)
    series._terms = {key: terms[key] for key in kept if _is_nonzero(terms[key])}
    series._grid, series._cutoff, series._variable = grid, cutoff, variable
    return series


def on_one_grid(
    many: list[Series], grid: int = 1
) -> tuple[int, list[tuple[dict[int, Any], int | None]]]:
    """A multiple of `grid` that fits all, and a copy of each one's packed terms and cutoff."""
    grid = math.lcm(grid, *(series._grid for series in many))

    def packed(series: Series) -> tuple[dict[int, Any], int | None]:
        factor, cutoff = grid // series._grid, series._cutoff
        if factor == 1:
            return dict(series._terms), cutoff

        def moved(key: int) -> int:
            steps, log = unpacked(key)
            return -steps * factor * _LOGS - log

        terms = {moved(key): value for key, value in series._terms.items()}
        return terms, None if cutoff is None else moved(cutoff)

    return grid, [packed(series) for series in many]


def _binomial(base: Series, power: Fraction) -> Series:
    """A power g of a series f that starts with 1, from f g' = power f' g."""
    (_, one), *small = base._terms.items()
    cutoff = base._cutoff
    if cutoff is None:
        if small:
            raise InputError("this power has no last term; say where to stop with truncated()")
        return base
    p, q = power.numerator, power.denominator
    terms, sums, waiting = {0: one}, dict[int, Any](), list[int]()
    key = 0
    while True:
        for step, value in small:
            if key + step >= cutoff:
                break
            if key + step not in sums:
                heapq.heappush(waiting, key + step)
            _add(sums, key + step, value * terms[key] * (p * step - q * key))
        if not waiting:
            return base._like(terms, cutoff)
        key = heapq.heappop(waiting)
        terms[key] = _tidy(sums[key] / (q * key))


def _add(terms: dict[int, Any], key: int, value: Any) -> None:
    terms[key] = _tidy(terms[key] + value if key in terms else value)


def _tidy(value: Any) -> Any:
    if not isinstance(value, sympy.Expr) or value.is_Atom:
        return value
    value = value.expand()
    # Expanding does not show that a sum of fractions cancels.
    divided = any(power.base.is_Add and power.exp.is_negative for power in value.atoms(sympy.Pow))
    if value.is_Add and divided and sympy.numer(sympy.together(value)).expand() == 0:
        return sympy.S.Zero
    return value


def _is_nonzero(value: Any) -> bool:
    return value != 0 if isinstance(value, sympy.Expr) else bool(value)


def _fraction(value: object) -> Fraction:
    if isinstance(value, Fraction | int):
        return Fraction(value)
    number = rational(value, "an exponent")
    return Fraction(number.p, number.q)


def _coefficient(value: Any) -> Any:
    is_typed = isinstance(value, int | float | Fraction | str)
    return exact(value, "a coefficient") if is_typed else value


def _shared_variable(series: Series, other: Any) -> sympy.Expr | None:
    variables = {series._variable, other._variable if isinstance(other, Series) else None} - {None}
    if len(variables) > 1:
        raise InputError(
            f"one series is in {plain(series._variable)} and the other in "
            f'{plain(other._variable)}; expand both with variable="t"'
        )
    return next(iter(variables), None)


def _series(value: Any) -> Series:
    if isinstance(value, Series):
        return value
    return from_keys({0: _coefficient(value)}, 1, None)
