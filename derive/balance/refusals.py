"""What a user is told when no balance can be chosen."""

import sympy

from derive.algebra.algebraic.field import OpenSign
from derive.algebra.printing import plain
from derive.balance.polygon import Balance, Polygon, leading
from derive.errors import DeriveError, InputError, NoResult


def no_single_series(
    y: sympy.Symbol,
    polygon: Polygon,
    balances: list[Balance],
    candidates: list[Balance],
    choice: int | None,
) -> DeriveError:
    """Why the `candidates`, of all the `balances`, are not the start of exactly one series."""
    if not balances:
        return NoResult(f"derive finds no real balance for {y}, so no power law to expand")
    listed = "; ".join(
        f"{place}: {y} ~ {plain(leading(balance, polygon))} ({balance.stability})"
        for place, balance in enumerate(balances, start=1)
    )
    if choice is not None and not candidates:
        return InputError(f"{y} has no branch {choice}; it has {listed}")
    if candidates and all(balance.leading is not None for balance in candidates):
        others = any(balance.leading is None for balance in balances)
        hint = "; --branch picks a special solution that is" if others else ""
        return NoResult(f"derive finds no series in powers and logarithms for {y}{hint}. {listed}")
    problem = "several balances attract" if candidates else "no balance attracts"
    return NoResult(f"for {y}, {problem}; choose one with --branch. {listed}")


def require_known_growth(y: sympy.Symbol, polygon: Polygon) -> None:
    """Without a constant source, the sign of a type's growth rate decides its balance."""
    source, linear = (series.leading for series in polygon.coefficients[:2])
    if linear and linear.exponent == 0 and not (source and source.exponent == 0):
        try:
            polygon.field.sign(linear.coefficient)
        except OpenSign as error:
            raise OpenSign(error.value, f", the growth rate in {y}'s equation") from None
