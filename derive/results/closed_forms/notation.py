"""Functions as people write them: pFq, U for Tricomi's function, and one root for a product."""

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.printer import Printer

from derive.algebra.direct.evaluator import Evaluator, Extras
from derive.algebra.direct.functions import IN_MPMATH, Number
from derive.algebra.printing import plain
from derive.algebra.prover import normal_form
from derive.render.latex import scaled, tex
from derive.render.prose import Math
from derive.second_order.short_forms import SPECIAL


class PrintedHypergeometric(sympy.Function):
    """With the arguments (p, q, parameters..., z) it prints as pFq; with (2, 0, a, b, z), as U."""

    def _groups(self, printer: Printer) -> tuple[int, int, list[list[str]]]:
        p, q, *rest = self.args
        shown = [printer._print(part) for part in rest]
        return p, q, [shown[:p], shown[p:-1], shown[-1:]]

    def _sympystr(self, printer: Printer) -> str:
        p, q, groups = self._groups(printer)
        name = f"hyp{p}f{q}" if q else "hyperu"
        return f"{name}({', '.join(part for group in groups for part in group)})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        p, q, groups = self._groups(printer)
        name = rf"\,{{}}_{p}F_{q}" if q else "U"
        inside = ("; " if q else ", ").join(", ".join(group) for group in groups if group or q)
        return rf"{name}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")


_LARGE = (*SPECIAL, PrintedHypergeometric, AppliedUndef, sympy.erf, sympy.erfi, sympy.Ei)


def conventional(expr: sympy.Expr) -> sympy.Expr:
    """For printing: SymPy cannot evaluate the result."""

    def renamed(call: sympy.hyper) -> sympy.Expr:
        if call.bq or len(call.ap) != 2:
            return PrintedHypergeometric(
                len(call.ap), len(call.bq), *call.ap, *call.bq, call.argument
            )
        a, b = call.ap
        a, b = (b, a) if normal_form(a - b).could_extract_minus_sign() else (a, b)
        x = -1 / call.argument
        return x**a * PrintedHypergeometric(2, 0, a, sympy.expand(1 + a - b), x)

    written = expr.replace(lambda e: isinstance(e, sympy.hyper), renamed)
    if any(call.args[1] == 0 for call in written.atoms(PrintedHypergeometric)):
        return written.replace(lambda e: e.is_Mul, lambda e: sympy.powsimp(e, combine="exp"))
    return written


class _Root(sympy.Function):
    """A square root that SymPy does not split."""

    def _sympystr(self, printer: Printer) -> str:
        return f"sqrt({printer._print(self.args[0])})"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return rf"\sqrt{{{printer._print(self.args[0])}}}"


def _value_of_printed(evaluator: Evaluator, call: PrintedHypergeometric, *values: Number) -> Number:
    (p, q), (*parameters, z) = call.args[:2], values[2:]
    if q:
        return IN_MPMATH[sympy.hyper](evaluator.mp, parameters[:p], parameters[p:], z)
    return evaluator.mp.hyperu(*parameters, z)


def _value_of_root(evaluator: Evaluator, call: _Root, square: Number) -> Number:
    return evaluator.mp.sqrt(square)


# What the printed functions stand for, in numbers.
MEANINGS: Extras = {PrintedHypergeometric: _value_of_printed, _Root: _value_of_root}


class _Fronted(sympy.Function):
    """A coefficient beside a factor, where SymPy would make one fraction of the two."""

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        coefficient, factor = self.args
        written = printer._print(factor).removeprefix(r"\,")
        return scaled(coefficient, rf"\left({written}\right)" if factor.is_Add else written)


def as_printed(expr: sympy.Expr) -> Math:
    r"""With roots joined, and in LaTeX with coefficients in front of special functions.

    >>> a, b = sympy.symbols("a b", positive=True)
    >>> written = as_printed(sympy.besseli(0, sympy.sqrt(a * b)) / 3)
    >>> print(written.text, written.latex)
    besseli(0, sqrt(a*b))/3 \tfrac{1}{3}\, I_{0}(\sqrt{a b})
    """
    joined = with_joined_roots(expr)
    return Math(plain(joined), lambda: tex(joined.replace(lambda e: e.is_Mul, _fronted)))


def _fronted(product: sympy.Mul) -> sympy.Expr:
    calls, rest = sympy.sift(product.args, lambda f: f.has(*_LARGE, sympy.exp), binary=True)
    factor, coefficient = sympy.Mul(*calls), sympy.Mul(*rest)
    is_fraction = any(sympy.denom(f) != 1 for f in rest) or coefficient.has(_Root)
    if not (is_fraction and sympy.numer(factor).has(*_LARGE)):
        return product
    sign = -1 if coefficient.could_extract_minus_sign() else 1
    return sign * _Fronted(sign * coefficient, factor)


def with_joined_roots(expr: sympy.Expr) -> sympy.Expr:
    def is_root(f: sympy.Expr) -> bool:
        return bool(
            f.is_Pow and abs(f.exp) == sympy.S.Half and f.base.is_Atom and f.base.is_positive
        )

    def joined(product: sympy.Mul) -> sympy.Expr:
        roots, others = sympy.sift(product.args, is_root, binary=True)
        if len(roots) < 2:
            return product
        way = 1 if any(root.exp > 0 for root in roots) else -1
        return sympy.Mul(_Root(sympy.Mul(*roots) ** (2 * way)) ** way, *others)

    return expr.replace(lambda e: e.is_Mul, joined)
