r"""Formulas in the look of a hand-written paper.

>>> from derive.algebra.symbols import symbol, t
>>> print(tex(symbol("alpha_1") * (1 + t) ** sympy.Rational(3, 2)))
\alpha_1 (1 + t)^{3/2}
"""

import re
from collections.abc import Iterable

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from derive.algebra.arrangement import (
    factors_in_order,
    is_negated,
    is_spelt_out,
    terms_in_order,
    with_number_in_front,
)
from derive.algebra.printing import digits, float_text
from derive.algebra.symbols import GREEK_NAMES, in_use, naming
from derive.render.latex.text import escape

_CONSTANTS = (
    (sympy.E, "e", r"\mathrm{e}"),
    (sympy.I, "i", r"\mathrm{i}"),
    (sympy.pi, "pi", r"\arccos(-1)"),
)
# Brackets need to grow only around these.
_TALL = re.compile(r"\\frac|\\sum|\\prod|\\int|\\left|\\begin|\\binom")
_ENDS_IN_DIGIT, _STARTS_WITH_DIGIT = re.compile(r"[0-9][} ]*$"), re.compile(r"(\\frac\{)?[0-9]")
_INNER_BRACKETS = re.compile(r"\\left\(((?:(?!\\left|\\right).)*)\\right\)")


def tex(expr: sympy.Basic | int) -> str:
    """A SymPy object as LaTeX, without the signs that open and close mathematics."""
    with naming(expr):
        written = _PaperPrinter({"inv_trig_style": "full"}).doprint(expr)
    while True:
        shrunk = _INNER_BRACKETS.sub(
            lambda match: match[0] if _TALL.search(match[1]) else f"({match[1].strip()})", written
        )
        if shrunk == written:
            return written
        written = shrunk


def scaled(coefficient: sympy.Expr, factor: str) -> str:
    r"""`coefficient` times a factor that is LaTeX already, with any minus sign in front.

    >>> print(scaled(sympy.Rational(-3, 32), "(1+t)^{-3/2}"))
    -\tfrac{3}{32}(1+t)^{-3/2}
    """
    coefficient = with_number_in_front(coefficient)
    if coefficient.is_Add and not factor:
        return tex(coefficient)
    if coefficient.could_extract_minus_sign():
        negated = -coefficient
        return "-" + scaled(negated, factor)
    if coefficient == 1:
        return factor or "1"
    number, letters = coefficient.as_independent(*coefficient.free_symbols, as_Add=False)
    if (
        sympy.denom(number) != 1
        and (letters.is_Symbol or letters.is_Pow)
        and sympy.denom(letters) == 1
    ):
        return scaled(number, scaled(letters, factor))
    written = tex(coefficient)
    if coefficient.is_Add:
        written = rf"\left({written}\right)" if _TALL.search(written) else f"({written})"
    elif coefficient.is_number and not coefficient.has(sympy.Add):
        written = written.replace(r"\frac", r"\tfrac")
    if factor[:1].isdigit():
        return rf"{written} \cdot {factor}"
    return written + (factor if factor[:1] in ("(", "") else rf"\, {factor}")


def tex_decimal(number: str) -> str:
    """A number such as 1.5e-7."""
    mantissa, _, power = number.partition("e")
    return mantissa + (rf" \times 10^{{{int(power)}}}" if power else "")


def tex_sum(terms: Iterable[str]) -> str:
    """Terms that are LaTeX already, added in the order given."""
    first, *rest = [term.strip() for term in terms] or ["0"]
    return first + "".join(
        f" - {term[1:].strip()}" if term[0] == "-" else f" + {term}" for term in rest
    )


def _name(name: str) -> str:
    if match := re.fullmatch(r"(\w+?)_\{(.*)\}", name):
        stem, indices = match[1], match[2].split(",")
        head = r"\mathcal{Z}" if stem == "Z" else _word(stem)
    elif match := re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", name):
        head, indices = _word(match[1]), [match[2] or match[3]]
    else:
        return _word(name)
    return _subscripted(head, map(_index, indices))


def _subscripted(head: str, indices: Iterable[str]) -> str:
    below = ",".join(indices)
    return f"{head}_{below}" if len(below) == 1 else f"{head}_{{{below}}}"


def _index(index: str) -> str:
    if re.fullmatch(r"[a-z]?[-+]?[0-9]+", index):
        return index
    if re.fullmatch(r"[A-Za-z]_[0-9]+", index):
        return _name(index)
    return r"\infty" if index == "oo" else _word(index)


def _word(word: str) -> str:
    if word in GREEK_NAMES:
        return f"\\{word}"
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    if re.fullmatch(r"[A-Za-z0-9]+", word):
        return rf"\mathrm{{{word}}}"
    return rf"\textrm{{{escape(word)}}}"


class _PaperPrinter(LatexPrinter):
    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        return _name(expr.name)

    _print_Dummy = _print_Symbol

    def _print(self, expr: object, **settings: object) -> str:
        for constant, name, otherwise in _CONSTANTS:  # which would print themselves
            if expr is constant and in_use(name):
                return otherwise
        return super()._print(expr, **settings)

    def _print_ExpBase(self, expr: sympy.Expr, exp: str | None = None) -> str:
        return self._do_exponent(f"{self._print(sympy.E)}^{{{self._print(expr.args[0])}}}", exp)

    def _print_Function(self, expr: sympy.Function, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return super()._print_Function(expr, exp)
        arguments = ", ".join(map(self._print, expr.args))
        return rf"{_name(expr.func.__name__)}\left({arguments}\right)" + (
            f"^{{{exp}}}" if exp else ""
        )

    def _print_Indexed(self, expr: sympy.Indexed) -> str:
        indices = (self._print(index).replace(" ", "") for index in expr.indices)
        return _subscripted(_word(expr.base.name), indices)

    def _print_Rational(self, expr: sympy.Rational) -> str:
        if expr.q == 1:
            return digits(expr.p)
        sign = "- " if expr.p < 0 else ""
        return rf"{sign}\frac{{{digits(abs(expr.p))}}}{{{digits(expr.q)}}}"

    _print_Integer = _print_Rational

    def _print_Float(self, expr: sympy.Float) -> str:
        return tex_decimal(float_text(expr, alone=self._print_level == 1))

    def _print_Add(self, expr: sympy.Add, order: str | None = None) -> str:
        if (whole := with_number_in_front(expr)) is not expr:
            return self._print(whole)
        return tex_sum(
            rf"\left({self._print(term)}\right)" if term.is_Add else self._print(term)
            for term in terms_in_order(expr)
        )

    def _print_Mul(self, expr: sympy.Expr) -> str:
        if not expr.is_Mul or is_spelt_out(expr):
            return super()._print_Mul(expr)
        above, below, factors = [], [], factors_in_order(expr)
        for factor in factors:
            base, exponent = factor.as_base_exp()
            if factor.is_Rational:
                above += [sympy.Integer(abs(factor.p))] if abs(factor.p) != 1 else []
                below += [sympy.Integer(factor.q)] if factor.q != 1 else []
            elif factor.is_Number:
                above.append(abs(factor))
            elif exponent.is_Number and is_negated(exponent):
                below.append(base if exponent == -1 else sympy.Pow(base, -exponent, evaluate=False))
            else:
                above.append(factor)
        sign = "- " if sum(map(is_negated, filter(lambda f: f.is_Number, factors))) % 2 else ""
        if not below:
            return sign + self._side_by_side(above)
        top, bottom = (
            self._print(side[0]) if len(side) == 1 else self._side_by_side(side)
            for side in (above, below)
        )
        return rf"{sign}\frac{{{top}}}{{{bottom}}}"

    def _side_by_side(self, factors: list[sympy.Expr]) -> str:
        written = ""
        for place, factor in enumerate(factors):
            own = self._print(factor)
            if self._needs_mul_brackets(factor, place == 0, place == len(factors) - 1):
                own = rf"\left({own}\right)"
            is_run_on = _ENDS_IN_DIGIT.search(written) and _STARTS_WITH_DIGIT.match(own)
            written += (r" \cdot " if is_run_on else " " if written else "") + own
        return written or "1"

    def _print_Pow(self, expr: sympy.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Integer or abs(exponent) == sympy.S.Half:
            return super()._print_Pow(expr)
        inner = self._print(base)
        bare = (
            base.is_Symbol
            or base.is_Indexed
            or (base.is_Integer and base > 0)
            or base.is_NumberSymbol
        )
        head = inner if bare else rf"\left({inner}\right)"
        above = f"{exponent.p}/{exponent.q}" if exponent.is_Rational else self._print(exponent)
        return f"{head}^{{{above}}}"

    def _print_hyper(self, expr: sympy.hyper, exp: str | None = None) -> str:
        groups = (expr.ap, expr.bq, [expr.argument])
        inside = "; ".join(", ".join(map(self._print, group)) for group in groups)
        name = rf"\,{{}}_{{{len(expr.ap)}}}F_{{{len(expr.bq)}}}"
        return rf"{name}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")

    def _hprint_airy(self, expr: sympy.Function, exp: str | None = None, notation: str = "") -> str:
        return super()._hprint_airy(expr, exp, rf"\operatorname{{{notation}}}")

    def _hprint_airy_prime(
        self, expr: sympy.Function, exp: str | None = None, notation: str = ""
    ) -> str:
        return super()._hprint_airy_prime(expr, exp, rf"\operatorname{{{notation}}}")

    def _print_RisingFactorial(self, expr: sympy.rf, exp: str | None = None) -> str:
        first, count = map(self._print, expr.args)
        return rf"\left({first}\right)_{{{count}}}" + (f"^{{{exp}}}" if exp else "")

    def _print_ComplexRootOf(self, expr: sympy.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({self._print(expr.expr)}\right)"
