"""Sparse asymptotic series that know their remainder.

A series is a sum of terms c u^e log(u)^k for large u, with exact rational e, plus O(u^order). The
remainder follows the value through every operation, so no term appears that the inputs do not
determine:

>>> series = Series({"-1/2": 1, -1: "1/4"}, order="-3/2")
>>> series * series
u^(-1) + 1/2*u^(-3/2) + O(u^(-2))
>>> series ** "1/2"
u^(-1/4) + 1/8*u^(-3/4) + O(u^(-5/4))

Coefficients are SymPy expressions, or any other exact numbers with arithmetic. A power is found by
J. C. P. Miller's recurrence; it fails without a leading term, or where that holds a logarithm.
Inside, (e, k) is packed into one integer. `Monomials` lends such keys out, and hides the packing.
"""

import heapq
import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import add
from typing import NamedTuple, TypeVar

import sympy
from flint import fmpq, fmpz

from derive.algebra.formula import exact, rational
from derive.algebra.inputs import Exact
from derive.algebra.printing import plain, power_text, term_text
from derive.algebra.series.long_products import Coefficient, products
from derive.errors import InputError, require_kind

_LOGS = 1_000_003  # prime, so that keys spread well in a dict

_Place = TypeVar("_Place", bound=Exact | tuple[Exact, int])


class Term(NamedTuple):
    exponent: Fraction
    log: int
    coefficient: Coefficient


def _key(exponent: Fraction | int, log: int, grid: int) -> int:
    """The key of u^exponent log(u)^log, where exponents are multiples of 1/grid."""
    return -exponent.numerator * (grid // exponent.denominator) * _LOGS - log


def _unpacked(key: int) -> tuple[int, int]:
    """The exponent of a key in steps of the grid, and its power of the logarithm."""
    steps, rest = divmod(key + _LOGS // 2, _LOGS)
    return -steps, _LOGS // 2 - rest


def earliest(one: int | None, other: int | None) -> int | None:
    """The larger of two remainders, given by key. None stands for no remainder."""
    return one if other is None or (one is not None and one < other) else other


class Series:
    """`terms` maps e, or (e, k), to the coefficient of u^e log(u)^k.

    The remainder is O(u^order log(u)^order_log). Without an order the sum is exact. An
    expansion's series knows its `variable`, and does not combine with one in another.
    """

    __slots__ = ("_cutoff", "_grid", "_terms", "_variable")
    _terms: dict[int, Coefficient]
    _grid: int
    _cutoff: int | None
    _variable: sympy.Expr | None

    def __new__(
        cls,
        terms: Mapping[_Place, Exact],
        order: Exact | None = None,
        order_log: int = 0,
    ) -> "Series":
        require_kind(terms, Mapping, "coefficients by exponent, such as {-1: 2}")
        places = [place if isinstance(place, tuple) else (place, 0) for place in terms]
        exponents = [_fraction(exponent) for exponent, _ in places]
        last = None if order is None else _fraction(order)
        grid = math.lcm(*(e.denominator for e in exponents), (last or 0).denominator)
        packed: dict[int, Coefficient] = {}
        for exponent, (_, log), value in zip(exponents, places, terms.values(), strict=True):
            key = _key(exponent, log, grid)
            packed[key] = packed.get(key, 0) + _coefficient(value)
        return _from_keys(packed, grid, None if last is None else _key(last, order_log, grid))

    def __reduce__(self) -> tuple[object, ...]:
        return _from_keys, (self._terms, self._grid, self._cutoff, self._variable)

    @property
    def variable(self) -> sympy.Expr | None:
        """What u stands for, if that is known."""
        return self._variable

    def written_in(self, variable: sympy.Expr) -> "Series":
        """The same terms, with u standing for `variable`."""
        return _from_keys(self._terms, self._grid, self._cutoff, variable)

    def _like(self, terms: Mapping[int, Coefficient], cutoff: int | None) -> "Series":
        return _from_keys(terms, self._grid, cutoff, self._variable)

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
        return 0 if self._cutoff is None else _unpacked(self._cutoff)[1]

    def __len__(self) -> int:
        return len(self._terms)

    def _place(self, key: int) -> tuple[Fraction, int]:
        steps, log = _unpacked(key)
        return Fraction(steps, self._grid), log

    def first(self, count: int) -> "Series":
        """The first terms. The next one becomes the remainder."""
        keys = list(self._terms)
        return self if count >= len(keys) else self._like(self._terms, keys[count])

    def truncated(self, order: Exact) -> "Series":
        """The series with O(u^order) added."""
        return self + Series({}, order)

    def without_remainder(self) -> "Series":
        """The known terms, as an exact sum."""
        return self._like(self._terms, None)

    def map(self, function: Callable[[Coefficient], Coefficient]) -> "Series":
        """The series with `function` applied to each coefficient."""
        mapped = {key: function(value) for key, value in self._terms.items()}
        return self._like(mapped, self._cutoff)

    def at(self, variable: Exact) -> sympy.Expr:
        """The known terms as a SymPy expression in `variable`."""
        u = exact(variable, "the variable") if not isinstance(variable, sympy.Expr) else variable
        return sympy.Add(
            *(c * u ** sympy.Rational(e) * sympy.log(u) ** k for e, k, c in self.terms)
        )

    def derivative(self) -> "Series":
        """In u, term by term. As for solutions of equations, O(u^e) gives O(u^(e-1))."""
        step = _key(-1, 0, self._grid)
        terms: dict[int, Coefficient] = {}
        for key, value in self._terms.items():
            steps, log = _unpacked(key)
            _add(terms, key + step, value * steps / self._grid)
            if log:
                _add(terms, key + step + 1, value * log)
        return self._like(terms, None if self._cutoff is None else self._cutoff + step)

    def __add__(self, other: "Series | Exact") -> "Series":
        keys = Monomials(both := [self, _series(other)])
        terms, more = map(keys.terms, both)
        for key, value in more.items():
            _add(terms, key, value)
        return keys.series(terms, earliest(*map(keys.cutoff, both)), _shared_variable(self, other))

    def __mul__(self, other: "Series | Exact") -> "Series":
        keys = Monomials(both := [self, _series(other)])
        (left, right), (left_end, right_end) = map(keys.terms, both), map(keys.cutoff, both)
        left_size, right_size = next(iter(left), left_end), next(iter(right), right_end)
        if left_size is None or right_size is None:
            return Series({})
        cutoff = earliest(
            None if left_end is None else left_end + right_size,
            None if right_end is None else right_end + left_size,
        )
        terms: dict[int, Coefficient] = {}
        for key, value in products(left, right, cutoff):
            _add(terms, key, value)
        return keys.series(terms, cutoff, _shared_variable(self, other))

    def __pow__(self, exponent: Exact) -> "Series":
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
        return Series({lead.exponent * power: amplitude}) * binomial(
            rest, power.numerator, power.denominator
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Series":
        return self.map(lambda value: -value)

    def __sub__(self, other: "Series | Exact") -> "Series":
        return self + -_series(other)

    def __rsub__(self, other: "Series | Exact") -> "Series":
        return -self + other

    def __truediv__(self, other: "Series | Exact") -> "Series":
        return self * _series(other) ** -1

    def __rtruediv__(self, other: "Series | Exact") -> "Series":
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


def _from_keys(
    terms: Mapping[int, Coefficient],
    grid: int,
    cutoff: int | None,
    variable: sympy.Expr | None = None,
) -> Series:
    """The series with these packed terms, less zeros and those inside the remainder."""
    series = object.__new__(Series)
    kept = sorted(terms)
    if cutoff is not None:
        del kept[bisect_left(kept, cutoff) :]
    series._terms = {key: value for key in kept if (value := terms[key])}
    series._grid, series._cutoff, series._variable = grid, cutoff, variable
    return series


class Monomials:
    """Integer keys for the monomials of some series and for further `exponents`, for inner loops.

    Keys add when monomials multiply, and a smaller key is a larger monomial. A cutoff is the key
    of a remainder, or None for none. Nothing else about a key is to be relied on.
    """

    def __init__(self, many: Iterable[Series], *exponents: Fraction | int) -> None:
        self._grid = math.lcm(*(s._grid for s in many), *(e.denominator for e in exponents))
        self._denominator = fmpz(self._grid)

    def key(self, exponent: Fraction | int, log: int = 0) -> int:
        return _key(exponent, log, self._grid)

    def place(self, key: int) -> tuple[Fraction, int]:
        """The exponent, and the power of the logarithm."""
        steps, log = _unpacked(key)
        return Fraction(steps, self._grid), log

    def rational_place(self, key: int) -> tuple[fmpq, int]:
        """The same, with an exponent that the engines' numbers can work with."""
        steps, log = _unpacked(key)
        return fmpq(steps, self._denominator), log

    def terms(self, series: Series) -> dict[int, Coefficient]:
        """A copy, in ascending order of keys."""
        if series._grid == self._grid:
            return dict(series._terms)
        return {self._moved(key, series): value for key, value in series._terms.items()}

    def cutoff(self, series: Series) -> int | None:
        return None if series._cutoff is None else self._moved(series._cutoff, series)

    def series(
        self,
        terms: Mapping[int, Coefficient],
        cutoff: int | None,
        variable: sympy.Expr | None = None,
    ) -> Series:
        return _from_keys(terms, self._grid, cutoff, variable)

    def _moved(self, key: int, series: Series) -> int:
        steps, log = _unpacked(key)
        return -steps * (self._grid // series._grid) * _LOGS - log


def coefficient_of(series: Series, exponent: Fraction | int, log: int = 0) -> Coefficient:
    is_on_grid = series._grid % exponent.denominator == 0
    return series._terms.get(_key(exponent, log, series._grid), 0) if is_on_grid else 0


def sum_of(many: Sequence[Series], tidy: Callable[[Coefficient], Coefficient]) -> Series:
    """The sum, with `tidy` applied once to each of its coefficients."""
    keys, groups = Monomials(many), defaultdict(list)
    for series in many:
        for key, value in keys.terms(series).items():
            groups[key].append(value)
    sums = {key: tidy(reduce(add, group)) for key, group in groups.items()}
    return keys.series(sums, reduce(earliest, map(keys.cutoff, many), None))


def binomial(base: Series, p: Coefficient | int, q: int = 1, bend: int = 1) -> Series:
    """The g with q (1 + bend s) g' = p s' g, where `base` is 1 + s: its power, or exp(p s/q)."""
    (_, one), *small = base._terms.items()
    cutoff = base._cutoff
    if cutoff is None:
        if small:
            raise InputError("this power has no last term; say where to stop with truncated()")
        return base
    terms, sums, waiting = {0: one}, dict[int, Coefficient](), list[int]()
    key = 0
    while True:
        for step, value in small:
            if key + step >= cutoff:
                break
            if key + step not in sums:
                heapq.heappush(waiting, key + step)
            _add(sums, key + step, value * terms[key] * (p * step - bend * q * key))
        if not waiting:
            return base._like(terms, cutoff)
        key = heapq.heappop(waiting)
        terms[key] = multiplied_out(sums[key] / (q * key))


def _add(terms: dict[int, Coefficient], key: int, value: Coefficient) -> None:
    terms[key] = multiplied_out(terms[key] + value if key in terms else value)


def multiplied_out(value: Coefficient) -> Coefficient:
    """Multiplied out, and 0 if it is a sum of fractions that cancel."""
    if not isinstance(value, sympy.Expr) or value.is_Atom:
        return value
    value = value.expand()
    # Expanding does not show that a sum of fractions cancels.
    divided = any(power.base.is_Add and power.exp.is_negative for power in value.atoms(sympy.Pow))
    may_cancel = value.is_Add and divided and not _has_a_nonzero_value(value)
    if may_cancel and sympy.numer(sympy.together(value)).expand() == 0:
        return sympy.S.Zero
    return value


def _has_a_nonzero_value(value: sympy.Expr) -> bool:
    """Whether one exact value shows it, which spares a common denominator that may be vast."""
    if value.has(sympy.Function) or any(p.exp.has(sympy.Pow) for p in value.atoms(sympy.Pow)):
        return False
    letters = enumerate(sorted(value.free_symbols, key=lambda x: x.name), 2)
    point = {x: sympy.Integer(-1 if x.is_nonpositive else 1) * sympy.prime(k) for k, x in letters}
    return bool((number := value.xreplace(point)).is_Rational and number)


def _fraction(value: object) -> Fraction:
    if isinstance(value, Fraction | int):
        return Fraction(value)
    number = rational(value, "an exponent")
    return Fraction(number.p, number.q)


def _coefficient(value: Exact) -> Coefficient:
    is_typed = isinstance(value, int | float | Fraction | str)
    return exact(value, "a coefficient") if is_typed else value


def _shared_variable(series: Series, other: Series | Exact) -> sympy.Expr | None:
    if not isinstance(other, Series):
        return series._variable
    variables = {series._variable, other._variable} - {None}
    if len(variables) > 1:
        raise InputError(
            f"one series is in {plain(series._variable)} and the other in "
            f'{plain(other._variable)}; expand both with variable="t"'
        )
    return next(iter(variables), None)


def _series(value: Series | Exact) -> Series:
    if isinstance(value, Series):
        return value
    return _from_keys({0: _coefficient(value)}, 1, None)
