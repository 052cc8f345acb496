"""Results that are formulas. Their symbols are matched by name, so the user's own will do."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from derive.algebra.doubles import ExactPoint, double, with_rationals
from derive.algebra.formula import exact, named_among, read_formula
from derive.algebra.inputs import Exact, Several
from derive.algebra.printing import plain
from derive.algebra.symbols import symbol, t
from derive.errors import InputError, NoResult, quoted, require_kind, warn
from derive.render.result import PageResult

Name: TypeAlias = str | sympy.Symbol
Points: TypeAlias = Exact | complex | Several
_Value = TypeVar("_Value")


class FormulaResult(PageResult):
    """Subclasses have `expr`."""

    def _formula(self) -> sympy.Expr | None:
        """What is called, where that is more than `expr`."""
        return self.expr  # type: ignore[attr-defined]

    def _computed(self) -> Mapping[sympy.Symbol, sympy.Expr]:
        """The values of its constants, where they are known."""
        return {}

    def _positive(self) -> Iterable[sympy.Expr]:
        """What was taken to be positive in deriving it, as b - d is by `assume="b > d"`."""
        return ()

    def _counts_generations(self) -> bool:
        return False

    def _cautions(self, points: Sequence[ExactPoint]) -> Iterator[str]:
        """Why, at some of these points, the formula may not be the quantity."""
        if self._counts_generations() and any(p.get(t, t).is_integer is False for p in points):
            yield "t counts generations, so between them the formula has no meaning"

    def _caution(self, points: Sequence[ExactPoint]) -> None:
        if reason := next(self._cautions(points), None):
            warn(reason)

    def _allowed(self, values: dict[sympy.Symbol, sympy.Expr]) -> dict[sympy.Symbol, sympy.Expr]:
        for fact in self._positive():
            if fact.xreplace(values).is_positive is False:
                raise InputError(
                    f"the formula holds for {plain(fact)} > 0, and not for these values"
                )
        return {name: _in_range(name, value) for name, value in values.items()}

    def subs(self, values: Mapping[Name, Exact] | None = None, /, **named: Exact) -> sympy.Expr:
        """The SymPy formula with values put in, as in `subs(b=2)` or `subs({"lambda": 2})`."""
        formula, given = self._matched(values, named)
        own = formula.free_symbols

        def read(value: Exact) -> sympy.Expr:
            if not isinstance(value, str):
                return value if isinstance(value, sympy.Expr) else _number(value)
            return read_formula(value, names=lambda x: named_among(x, own) or symbol(x))

        allowed = self._allowed({name: read(value) for name, value in given.items()})
        self._caution([allowed])
        return formula.subs(allowed, simultaneous=True)

    def diff(self, name: Name, order: int = 1) -> sympy.Expr:
        """The derivative by the symbol of that name."""
        formula, given = self._matched({name: 0}, {})
        return formula.diff(*given, order)

    def __call__(
        self, values: Mapping[Name, Points] | None = None, /, **named: Points
    ) -> float | complex | NDArray[np.inexact]:
        """The value at numbers or arrays, as in `result(t=times, b=2)`. No part of it overflows."""
        if values is not None and not isinstance(values, Mapping):
            raise InputError("give each value under its name, as in result(t=2)")
        formula, given = self._matched(values, named)
        formula = formula.xreplace({x: v for x, v in self._computed().items() if x not in given})
        if unknown := formula.atoms(AppliedUndef):
            raise InputError(f"{min(map(str, unknown))} is arbitrary; give it in the model")
        if missing := sorted(map(str, formula.free_symbols - given.keys())):
            raise InputError(f"the formula also needs a value for {', '.join(missing)}")
        try:
            points = np.broadcast(*map(np.asarray, given.values()), 0)
        except ValueError:
            raise InputError("the arrays of values do not have shapes that go together") from None
        formula = with_rationals(formula)
        each = [self._allowed(dict(zip(given, map(_number, at), strict=False))) for at in points]
        self._caution(each)
        found = [double(formula, point) for point in each]
        return np.reshape(found, points.shape) if points.shape else found[0]

    def _matched(
        self, values: Mapping[Name, _Value] | None, named: Mapping[str, _Value]
    ) -> tuple[sympy.Expr, dict[sympy.Symbol, _Value]]:
        require_kind(values or {}, Mapping, 'values by name, such as {"b": 2}')
        if (formula := self._formula()) is None:
            raise NoResult("this result has no closed formula")
        known, given, strangers = formula.free_symbols, {}, []
        for name, value in [*(values or {}).items(), *named.items()]:
            if found := named_among(str(name), known) or named_among(str(name).rstrip("_"), known):
                given[found] = value
            elif str(name) != "t":  # a formula may well be the same at all times
                strangers.append(name)
        if strangers:
            names = ", ".join(sorted(map(str, known))) or "none"
            message = f"the formula has no {quoted(strangers[0])}; its names are {names}"
            if not given or known - given.keys() - self._computed().keys() - {t}:
                raise InputError(message)
            warn(message)  # it may be another rate of the model, or a mistyped constant
        return formula, given


def _number(value: object) -> sympy.Expr:
    if isinstance(value, complex | np.complexfloating):
        return _number(value.real) + sympy.I * _number(value.imag)
    if isinstance(value, sympy.Expr) and value.is_number:
        return with_rationals(value)
    return exact(value.item() if isinstance(value, np.generic) else value, "a value")


def _in_range(name: sympy.Symbol, value: sympy.Expr) -> sympy.Expr:
    """The formula was simplified with what is known of its symbols."""
    if name.is_nonnegative and value.is_nonnegative is False:
        raise InputError(f"the formula holds for positive {name}, and not for {value}")
    if name.is_integer and value.is_integer is False:
        raise InputError(f"the formula holds for whole {name}, and not for {value}")
    return value
