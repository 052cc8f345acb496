"""Functions as people write them: pFq, U for Tricomi's function, and one root for a product."""

from typing import Any

import sympy

from derive.proof import normal_form


class Printed(sympy.Function):
    """Printed(p, q, parameters..., z) prints as pFq, and Printed(2, 0, a, b, z) as U."""

    def _groups(self, printer: Any) -> tuple[int, int, list[list[str]]]:
        p, q, *rest = self.args
        shown = [printer._print(part) for part in rest]
        return p, q, [shown[:p], shown[p:-1], shown[-1:]]

    def _sympystr(self, printer: Any) -> str:
        p, q, groups = self._groups(printer)
        name = f"hyp{p}f{q}" if q else "hyperu"
        return f"{name}({', '.join(part for group in groups for part in group)})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        p, q, groups = self._groups(printer)
        name = rf"\,{{}}_{p}F_{q}" if q else "U"
        inside = ("; " if q else ", ").join(", ".join(group) for group in groups if group or q)
        return rf"{name}\left({inside}\right)" + (f"^{{{exp}}}" if exp else "")


def conventional(expr: sympy.Expr) -> sympy.Expr:
    """For printing only: the result cannot be evaluated."""

    def renamed(call: sympy.hyper) -> sympy.Expr:
        if call.bq or len(call.ap) != 2:
            return Printed(len(call.ap), len(call.bq), *call.ap, *call.bq, call.argument)
        a, b = call.ap
        a, b = (b, a) if normal_form(a - b).could_extract_minus_sign() else (a, b)
        x = -1 / call.argument
        return x**a * Printed(2, 0, a, sympy.expand(1 + a - b), x)

    written = expr.replace(lambda e: isinstance(e, sympy.hyper), renamed)
    if any(call.args[1] == 0 for call in written.atoms(Printed)):
        return written.replace(lambda e: e.is_Mul, lambda e: sympy.powsimp(e, combine="exp"))
    return written


class _Root(sympy.Function):
    """A square root that SymPy does not split."""

    def _sympystr(self, printer: Any) -> str:
        return f"sqrt({printer._print(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\sqrt{{{printer._print(self.args[0])}}}"


def with_joined_roots(expr: sympy.Expr) -> sympy.Expr:
    """For printing only.

    >>> a, b = sympy.symbols("a b", positive=True)
    >>> with_joined_roots(sympy.tanh(sympy.sqrt(2 * a / b)))
    tanh(sqrt(2*a/b))
    """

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
