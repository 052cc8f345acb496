"""How long a formula looks in print."""

from functools import lru_cache

import sympy

from derive.algebra.arrangement import varies

BRIEF = 5  # what is no longer, such as -1/2 or a/b, needs no name
_LETTER, _CALL = 2, 3  # a sign, a bar or a pair of brackets counts 1
_STACKED = 2  # for a fraction inside a fraction or a bracket


@lru_cache(maxsize=8192)
def length(expr: sympy.Basic) -> int:
    """The same for all names, and for a formula and its negative.

    >>> a, b, c = sympy.symbols("a b c")
    >>> length(a * b + a * c), length(a * (b + c)), length(-a * (b + c))
    (9, 8, 8)
    """
    if expr.is_Rational:
        return _digits(expr.p) + (0 if expr.q == 1 else 1 + _digits(expr.q))
    if not expr.args:
        return _LETTER
    if expr.is_Add:
        return sum(map(length, expr.args)) + len(expr.args) - 1
    if expr.is_Mul or _is_below(expr):
        return _product(sympy.Mul.make_args(expr))
    if expr.is_Pow:
        return _power(*expr.args)
    return _CALL + sum(map(length, expr.args))


def _digits(number: int) -> int:
    return _LETTER + 3 * (abs(number).bit_length() - 1) // 10 if abs(number) > 1 else 1


def _is_below(factor: sympy.Basic) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp.p < 0)


def _product(factors: tuple[sympy.Expr, ...]) -> int:
    above, below = [], []
    for factor in factors:
        if factor.is_Rational:
            above += [_digits(factor.p)] if abs(factor.p) != 1 else []
            below += [_digits(factor.q)] if factor.q != 1 else []
        elif _is_below(factor):
            below.append(_power(factor.base, -factor.exp))
        else:
            above.append(_power(factor, sympy.S.One))
    if not below and len(above) == 1 and factors[-1].is_Add:
        return length(factors[-1])
    return (sum(above) or 1) + (1 + sum(below) if below else 0)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> int:
    is_complement = _is_complement(base)
    inside = length(base) + (base.is_Add or base.is_Mul) - is_complement
    if base.is_Add:
        inside += sum(map(_stacking, base.args)) // (1 + is_complement)
    if exponent is sympy.S.One:
        return inside
    if exponent.is_Rational:
        return inside + (1 if exponent is sympy.S.Half else length(exponent) - exponent.is_Integer)
    return inside + _CALL + length(exponent)


def _is_complement(total: sympy.Expr) -> bool:
    """Such as 1 - x or exp(t) - 1, which is read as one thing."""
    is_pair = total.is_Add and len(total.args) == 2
    return (
        bool(is_pair)
        and all(term.as_coeff_Mul()[0] in (1, -1) for term in total.args)
        and total.args[0].is_Number
    )


def is_share(total: sympy.Expr) -> bool:
    """Such as 1 - u, for a constant u. A rate b (1 - u) is best left as it was written."""
    return (
        _is_complement(total)
        and total.args[0] in (1, -1)
        and _is_letter(-total.args[0] * total.args[1])
    )


def _is_letter(expr: sympy.Expr) -> bool:
    return bool(expr.is_Symbol) and not varies(expr)


def _stacking(term: sympy.Expr) -> int:
    factors = sympy.Mul.make_args(term)
    if any(map(_is_below, factors)):
        return _STACKED
    return int(factors[0].is_Rational and not factors[0].is_Integer)
