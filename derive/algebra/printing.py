"""SymPy expressions as text: `plain` for people, `portable` for programs."""

import builtins
import keyword
from fractions import Fraction

import gmpy2
import sympy
from mpmath.libmp import prec_to_dps
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derive.algebra.arrangement import (
    factors_in_order,
    is_spelt_out,
    terms_in_order,
    with_number_in_front,
)
from derive.algebra.rounding import decimal, short
from derive.algebra.symbols import in_use, naming

# Python refuses to convert between text and integers past 4,300 digits.
_LONGEST_LITERAL = 4000
_FLOAT_DIGITS = 20  # any more that a Float holds are a guard against the arithmetic done on it
_RESERVED = frozenset([*sympy.__all__, *dir(builtins), *keyword.kwlist])


def digits(number: int) -> str:
    """`str` for an integer of any length."""
    return str(gmpy2.mpz(number))


def float_text(number: sympy.Float, alone: bool) -> str:
    """Inside a formula it drops its trailing zeros."""
    return (decimal if alone else short)(number, min(prec_to_dps(number._prec), _FLOAT_DIGITS))


def plain(expr: sympy.Basic | Fraction | int) -> str:
    """For a terminal.

    >>> plain(sympy.Symbol("lambda") ** sympy.Rational(3, 2))
    'lambda^(3/2)'
    """
    with naming(expr):
        return _Arranged({"order": "none"}).doprint(expr).replace("**", "^")


def power_text(variable: str, exponent: Fraction | int | str, log: int = 0) -> str:
    """variable^exponent log(variable)^log for a terminal; empty where that is 1."""
    base = variable if variable.isalnum() else f"({variable})"
    above = exponent if str(exponent).isdigit() else f"({exponent})"
    power = "" if exponent == 0 else base if exponent == 1 else f"{base}^{above}"
    logarithm = "" if log == 0 else f"log({variable})" + (f"^{log}" if log != 1 else "")
    return "*".join(part for part in (power, logarithm) if part)


def term_text(coefficient: sympy.Expr, factor: str) -> str:
    coefficient = (
        with_number_in_front(coefficient) if isinstance(coefficient, sympy.Add) else coefficient
    )
    written = plain(coefficient)
    if factor and getattr(coefficient, "is_Add", False):
        written = f"({written})"
    if factor and written in ("1", "-1"):
        return written[:-1] + factor
    return f"{written}*{factor}" if factor else written


def portable(expr: sympy.Basic | Fraction | int) -> str:
    """Text that `sympy.sympify` reads back as the same value, whatever the names in it.

    >>> portable(sympy.Symbol("lambda") + sympy.Symbol("mu"))
    "Symbol('lambda') + mu"
    """
    return _Portable().doprint(expr)


class _Plain(StrPrinter):
    def _integer(self, number: int) -> str:
        return digits(number)

    def _print_Rational(self, expr: sympy.Rational) -> str:
        return self._integer(expr.p) + ("" if expr.q == 1 else f"/{self._integer(expr.q)}")

    _print_Integer = _print_Rational

    def _print_Float(self, expr: sympy.Float) -> str:
        return float_text(expr, alone=self._print_level == 1)

    def _print_Equality(self, expr: sympy.Eq) -> str:
        return f"{self._print(expr.lhs)} = {self._print(expr.rhs)}"

    def _print_Exp1(self, expr: sympy.Expr) -> str:
        return "exp(1)"  # typed again, E would be a parameter

    def _print_ImaginaryUnit(self, expr: sympy.Expr) -> str:
        return "sqrt(-1)" if in_use("I") else "I"

    def _print_Pi(self, expr: sympy.Expr) -> str:
        return "acos(-1)" if in_use("pi") else "pi"

    def _print_Dummy(self, expr: sympy.Dummy) -> str:
        return self._print_Symbol(expr)


class _Arranged(_Plain):
    def _as_ordered_terms(self, expr: sympy.Add, order: str | None = None) -> list[sympy.Expr]:
        return terms_in_order(expr)

    def _print_Add(self, expr: sympy.Add, order: str | None = None) -> str:
        whole = with_number_in_front(expr)
        return super()._print_Add(expr) if whole is expr else self._print(whole)

    def _print_Mul(self, expr: sympy.Mul) -> str:
        ordered = expr if is_spelt_out(expr) else sympy.Mul._from_args(factors_in_order(expr))
        if ordered.is_Mul:
            return super()._print_Mul(ordered)
        return f"({self._print(ordered)})" if ordered.is_Add else self._print(ordered)


class _Portable(_Plain):
    def _integer(self, number: int) -> str:
        if number.bit_length() <= 3 * _LONGEST_LITERAL:
            return digits(number)
        return hex(number)  # which Python reads at any length

    _print_Equality = StrPrinter._print_Relational
    _print_Exp1 = StrPrinter._print_Exp1

    def _print_Pow(self, expr: sympy.Pow, rational: bool = False) -> str:
        if expr.base.is_Rational and expr.exp.is_Integer and abs(expr.exp) > _LONGEST_LITERAL:
            # Reading (1/2)**10**12 would work it out, and never end.
            return f"Pow({self._print(expr.base)}, {self._print(expr.exp)}, evaluate=False)"
        return str(super()._print_Pow(expr, rational))

    def _print_Symbol(self, expr: sympy.Symbol) -> str:
        return expr.name if _is_free(expr.name) else f"Symbol({expr.name!r})"

    def _print_AppliedUndef(self, expr: sympy.Function) -> str:
        name = expr.func.__name__
        head = name if _is_free(name) else f"Function({name!r})"
        return f"{head}({self.stringify(expr.args, ', ')})"

    def _print(self, expr: object, **settings: object) -> str:
        if isinstance(expr, sympy.Indexed):  # which would print itself, as alpha[i]
            return f"IndexedBase({expr.base.name!r})[{self.stringify(expr.indices, ', ')}]"
        return super()._print(expr, **settings)

    def _print_Order(self, expr: sympy.Order) -> str:
        limits = ", ".join(self._print(limit) for limit in expr.args[1:])
        return f"O({self.parenthesize(expr.expr, PRECEDENCE['Add'] - 1)}, {limits})"


def _is_free(name: str) -> bool:
    return name.isascii() and name.isidentifier() and name not in _RESERVED
