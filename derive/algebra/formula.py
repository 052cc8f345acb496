"""Reading typed formulas, exactly and without evaluating them as code.

A small recursive-descent parser builds SymPy objects directly:

>>> read_formula("0.1 + 2r^2")
2*r**2 + 1/10

Products may be implied, and `^` and `**` are both powers. A function without brackets takes the
product that is written without spaces (`tanh 2t`). Spellings that people read in two ways, such
as `1/2t` and `e^2t`, are refused.
"""

import numbers
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NoReturn

import sympy

from derive.algebra.spelling import JOIN, printed_name, respelt, with_exponents_joined
from derive.algebra.symbols import GREEK_NAMES, symbol
from derive.errors import InputError, quoted, warn

MAX_CHARACTERS = 5000
MAX_NESTING = 40
MAX_TYPED_DIGITS = 1000
MAX_EXPONENT = 1000
MAX_RATIONAL_DEGREE = 12

Functions = Mapping[str, Callable[..., sympy.Expr]]

FUNCTIONS: Functions = {
    name: getattr(sympy, name)
    for name in (
        *("sqrt", "exp", "log", "erf", "erfc", "erfi"),
        *("sin", "cos", "tan", "cot", "sec", "csc", "asin", "acos", "atan"),
        *("sinh", "cosh", "tanh", "coth", "sech", "csch", "asinh", "acosh", "atanh"),
    )
} | {"ln": sympy.log, "arctan": sympy.atan, "abs": sympy.Abs}

# These are functions only before an argument, so that each may still name a rate.
_SYNONYMS = {
    prefix + name: f"a{name}"
    for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    for prefix in ("arc", "ar", "arg")
} | {"cosec": "csc", "cosech": "csch", "cotan": "cot", "cotg": "cot", "arctg": "atan"}
_LOG_TO_BASE = re.compile(r"log_?([2-9]|10)")
_LATEX_LETTERS = GREEK_NAMES | {"ell", "hbar", "infty"}

_TOKEN = re.compile(
    r"""(?P<space>\s*)(?P<join>\{\})?(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>\\?[A-Za-z](?:_\{[A-Za-z0-9]+\}|[A-Za-z0-9_])*'*)
      | (?P<sign>\*\*|[-+*/^(){},=])
      | (?P<other>\S))""",
    re.VERBOSE,
)
_CLOSERS = {"(": ")", "{": "}"}


def is_function(name: str) -> bool:
    """Whether a name that stands before a bracket is one of the standard functions."""
    return (
        name.lower() in FUNCTIONS or name.lower() in _SYNONYMS or bool(_LOG_TO_BASE.fullmatch(name))
    )


def read_formula(
    text: str,
    *,
    names: Callable[[str], sympy.Expr] = symbol,
    functions: Functions = FUNCTIONS,
    what: str = "the formula",
) -> sympy.Expr:
    """The value of `text`. `names` gives each name its meaning; `what` goes into messages.

    A name or a call may stand for something other than a number, to be handed to a function.
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{what} is longer than the limit of {MAX_CHARACTERS} characters")
    return _Parser(text, names, functions, what).whole()


def exact(value: object, what: str) -> sympy.Expr:
    """Text, a Python number or a SymPy expression as an exact one: 0.1 is 1/10.

    >>> exact(0.1, "the rate"), exact("1e-5", "the rate")
    (1/10, 1/100000)
    """
    if isinstance(value, sympy.Expr):
        floats = {number: exact(str(number), what) for number in value.atoms(sympy.Float)}
        return value.xreplace(floats | {name: symbol(name.name) for name in value.free_symbols})
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, str):
        return read_formula(with_exponents_joined(value), what=what)
    if isinstance(value, numbers.Real | Decimal) and re.fullmatch(r"[-+0-9.eE]+", str(value)):
        return read_formula(str(value), what=what)
    raise InputError(f"{what} must be a finite number or a formula, not {quoted(value)}")


def rational(value: object, what: str) -> sympy.Rational:
    """As `exact`, for places where only a number will do."""
    number = exact(value, what)
    if not number.is_Rational:
        raise InputError(f"{what} must be a decimal or a fraction, not {quoted(value)}")
    return number


def rational_function(value: object, what: str) -> sympy.Expr:
    """As `exact`, for rates and the like: names and numbers under + - * / and whole powers."""
    function = exact(value, what)
    if function.is_Rational or function.is_Symbol:
        return function
    shown = f"{what} {quoted(value)}"
    if _degree(function, shown) > MAX_RATIONAL_DEGREE:
        raise InputError(f"{shown} is past the limit of degree {MAX_RATIONAL_DEGREE} in its names")
    if sympy.denom(sympy.together(function)).expand() == 0:
        raise InputError(f"{shown} divides by zero")
    return function


def named_among(name: str, symbols: Collection[sympy.Symbol]) -> sympy.Symbol | None:
    """The symbol of that name, or else the only one that prints as it: lambda_1 finds λ₁."""
    found = [one for one in symbols if one.name == name] or [
        one for one in symbols if printed_name(one.name) == printed_name(name)
    ]
    return found[0] if len(found) == 1 else None


def _degree(value: sympy.Expr, shown: str) -> int:
    if value.is_Rational or value.is_Symbol:
        return int(value.is_Symbol)
    if value.is_Pow and value.exp.is_Integer:
        return abs(int(value.exp)) * _degree(value.base, shown)
    if value.is_Add or value.is_Mul:
        degrees = [_degree(part, shown) for part in value.args]
        return max(degrees) if value.is_Add else sum(degrees)
    raise InputError(f"{shown} must be built from numbers and names by + - * / and whole powers")


def _largest(value: sympy.Expr) -> sympy.Rational:
    return max(map(abs, value.atoms(sympy.Rational)), default=sympy.S.One)


def _digits(value: sympy.Basic) -> float:
    sizes = (max(abs(number.p), number.q).bit_length() for number in value.atoms(sympy.Rational))
    return max(sizes, default=0) * 0.30103


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int
    spaced: bool
    joined: bool = False


class _Parser:
    def __init__(
        self,
        text: str,
        names: Callable[[str], sympy.Expr],
        functions: Functions,
        what: str,
    ) -> None:
        self.names, self.functions, self.what = names, functions, what
        self.shown = quoted(text.replace(JOIN, ""))
        spelt = respelt(text).rstrip()
        self.tokens = [
            _Token(
                kind, match[kind], match.start(kind) + 1, bool(match["space"]), bool(match["join"])
            )
            for match in _TOKEN.finditer(spelt)
            for kind in [str(match.lastgroup)]
        ] + [_Token("end", "", len(spelt) + 1, True)]
        self.position = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str | None:
        sign = self.next.text
        if sign not in signs:
            return None
        self.position += 1
        return sign

    def fail(self, problem: str, token: _Token | None = None) -> NoReturn:
        token = token or self.next
        place = "at the end" if token.kind == "end" else f"at character {token.column}"
        raise InputError(f"cannot read {self.what} {self.shown}: {problem} {place}")

    def warn_of(self, reading: str) -> None:
        warn(f"in {self.what} {self.shown}, {reading}; brackets would show what is meant")

    def whole(self) -> sympy.Expr:
        value = self.sum()
        if self.next.kind != "end":
            self.fail(f"unexpected {quoted(self.next.text)}")
        return value

    def checked(self, value: sympy.Expr) -> sympy.Expr:
        if isinstance(value, sympy.Basic):
            if value.has(sympy.zoo, sympy.nan):
                self.fail("a division by zero, or another undefined value,")
            if _digits(value) > MAX_TYPED_DIGITS + 1:
                self.fail(f"a number past the limit of {MAX_TYPED_DIGITS} digits")
        return value

    def sum(self) -> sympy.Expr:
        value = self.product()
        while sign := self.take("+", "-"):
            term = self.product()
            value = self.checked(value + term if sign == "+" else value - term)
        return value

    def at_implied_factor(self) -> bool:
        return self.next.kind == "name" or self.next.text in _CLOSERS

    def product(self) -> sympy.Expr:
        value, divided = self.signed(), False
        while True:
            if sign := self.take("*", "/"):
                factor, divided = self.signed(), sign == "/"
                value = self.checked(value / factor if divided else value * factor)
            elif self.at_implied_factor():
                if divided and self.next.joined:
                    self.warn_of(f"{self.next.text} is read as a factor, and not as a divisor")
                elif divided and not self.next.spaced:
                    self.fail("brackets or * must show how far the divisor goes")
                value, divided = self.checked(value * self.signed()), False
            else:
                return value

    def signed(self) -> sympy.Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"nesting past the limit of {MAX_NESTING} levels")
        sign = self.take("+", "-")
        value = self.signed() if sign else self.power()
        self.depth -= 1
        return -value if sign == "-" else value

    def power(self) -> sympy.Expr:
        base, token = self.atom(), self.next
        if not self.take("^", "**"):
            return base
        exponent = self.signed()
        bracketed = self.tokens[self.position - 1].kind == "sign"
        constant_base = getattr(base, "is_number", False)
        if constant_base and not bracketed and self.at_implied_factor() and not self.next.spaced:
            self.fail("brackets must show how far the exponent goes")
        return self.raised(base, exponent, token)

    def raised(self, base: sympy.Expr, exponent: sympy.Expr, token: _Token) -> sympy.Expr:
        if not (isinstance(base, sympy.Expr) and isinstance(exponent, sympy.Expr)):
            self.fail("a power of something that is not a number", token)
        # SymPy may move any number of an exponent onto the base, as in 9^(n + 10^9).
        harmless = base is sympy.E and exponent.free_symbols and not exponent.has(sympy.log)
        size = 0 if harmless else _largest(exponent)
        inner = [_largest(part.as_base_exp()[1]) for part in base.atoms(sympy.Pow, sympy.exp)]
        if size * max([1, *inner]) > MAX_EXPONENT:
            self.fail(f"an exponent past the limit of {MAX_EXPONENT}", token)
        if size * _digits(base) > 2 * MAX_TYPED_DIGITS:
            self.fail(f"a number past the limit of {MAX_TYPED_DIGITS} digits", token)
        return self.checked(base**exponent)

    def atom(self) -> sympy.Expr:
        token = self.next
        if opener := self.take(*_CLOSERS):
            value = self.sum()
            self.close(_CLOSERS[opener])
            return value
        if token.kind not in ("number", "name"):
            self.fail(f"unexpected {quoted(token.text)}" if token.text else "a value is missing")
        self.position += 1
        return self.number(token) if token.kind == "number" else self.named(token)

    def close(self, closer: str) -> None:
        if not self.take(closer):
            self.fail(f"{closer!r} is missing")

    def number(self, token: _Token) -> sympy.Rational:
        mantissa, _, power = token.text.lower().partition("e")
        if (
            len(mantissa) > MAX_TYPED_DIGITS
            or len(power) > 6
            or abs(int(power or 0)) > MAX_TYPED_DIGITS
        ):
            self.fail(f"a number past the limit of {MAX_TYPED_DIGITS} digits", token)
        return sympy.Rational(*Decimal(token.text).as_integer_ratio())

    def named(self, token: _Token) -> sympy.Expr:
        if token.text == r"\frac":
            return self.fraction()
        name = re.sub(r"[\\{}]", "", token.text)
        bracket = self.next.text == "("
        argument = self.at_implied_factor() or self.next.kind == "number"
        if name not in self.functions and (bracket or (argument and name in _SYNONYMS)):
            usual = _SYNONYMS.get(name.lower(), name.lower())
            name = usual if usual in FUNCTIONS else name
        if name in self.functions and argument:
            return self.call(name, token)
        if name in self.functions and name not in GREEK_NAMES:
            return self.power_of_function(name, token)
        if (base := _LOG_TO_BASE.fullmatch(name)) and (bracket or (argument and "_" in name)):
            return self.call("log", token) / sympy.log(int(base[1]))
        stem = re.split(r"[_0-9']", name)[0]
        if bracket and not self.next.spaced and len(stem) > 2 and stem not in GREEK_NAMES:
            self.fail(f"unknown function {quoted(name)} (for a product, write *)", token)
        if token.text[0] == "\\" and argument and len(stem) > 1 and stem not in _LATEX_LETTERS:
            self.fail(f"unknown command {token.text}", token)
        if "__" in name or name.endswith("_"):
            self.fail(f"{quoted(name)} is not a name", token)
        if name.endswith("'") and self.names is symbol:
            self.fail("unexpected prime", token)
        return self.names(name)

    def fraction(self) -> sympy.Expr:
        before = self.tokens[self.position - 2]  # 1½ is a sum, and 2 \frac{1}{3} may be
        top, bottom = self.braced(), self.braced()
        if before.kind == "number" and all(isinstance(n, sympy.Integer) for n in (top, bottom)):
            self.fail("+ or * must stand between a number and a fraction", before)
        return self.checked(top / bottom)

    def braced(self) -> sympy.Expr:
        if not self.take("{"):
            self.fail("'{' is missing")
        value = self.sum()
        self.close("}")
        return value

    def power_of_function(self, name: str, token: _Token) -> sympy.Expr:
        """As in sin^2 t."""
        if not self.take("^", "**"):
            self.fail(f"{name} needs an argument, as in {name}(t),", token)
        exponent = self.signed()
        if not (isinstance(exponent, sympy.Integer) and exponent > 0):
            self.fail(f"write {name}(t)^p for a power, or the inverse by its name,", token)
        return self.raised(self.call(name, token), exponent, token)

    def call(self, name: str, token: _Token) -> sympy.Expr:
        arguments, keywords = [], {}
        if opener := self.take(*_CLOSERS):
            while True:
                if self.next.kind == "name" and self.tokens[self.position + 1].text == "=":
                    keyword = self.next.text
                    self.position += 2
                    keywords[keyword] = self.sum()
                else:
                    arguments.append(self.sum())
                if not self.take(","):
                    break
            self.close(_CLOSERS[opener])
        else:
            arguments.append(self.signed())
            while self.at_implied_factor() and not self.next.spaced:
                if self.next.text.lstrip("\\") in FUNCTIONS:
                    break
                if self.next.text == "(":
                    self.warn_of(f"the bracket is read as a part of the argument of {name}")
                arguments[0] *= self.signed()
            if self.next.text == "/" and not self.next.spaced:
                self.fail(f"brackets must show how far the argument of {name} goes")
        if name in FUNCTIONS and (keywords or len(arguments) != 1):
            self.fail(f"{name} takes one argument", token)
        if name == "exp":
            return self.raised(sympy.E, arguments[0], token)
        try:
            return self.checked(self.functions[name](*arguments, **keywords))
        except TypeError:
            self.fail(f"wrong arguments for {name}", token)
