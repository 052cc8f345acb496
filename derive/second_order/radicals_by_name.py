"""A linear equation with a letter for each square root of a sum of parameters.

Its solution is an integral of the coefficients, and so holds whatever the letters stand for.
Reducing by their squares at every step would only make it long.
"""

from dataclasses import replace

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.tidy import tidy
from derive.render.prose import Sentence
from derive.second_order.basis import Proviso
from derive.second_order.candidates import Solution
from derive.second_order.derivation import DerivationStep
from derive.second_order.equation import Riccati
from derive.second_order.short_forms import has_norm, size
from derive.second_order.tidying import tidied

_LINEAR = DerivationStep(Sentence("It is linear."))


class LetteredRoots:
    """`equation` has the letters. One that is not linear is left as it is."""

    def __init__(self, e: Riccati) -> None:
        powers = [
            p for p in sympy.Tuple(e.a, e.b).atoms(sympy.Pow) if e.c == 0 and _is_root(p, e.t)
        ]
        names = {
            base: sympy.Dummy(positive=True) for base in sympy.ordered({p.base for p in powers})
        }
        letters = {p: names[p.base] ** (2 * p.exp) for p in powers}
        self._roots = {name: sympy.sqrt(base) for base, name in names.items()}
        self.equation = replace(e, a=e.a.xreplace(letters), b=e.b.xreplace(letters))

    def put_back(self, solution: Solution) -> Solution:
        if not self._roots:
            return solution
        provisos = tuple(
            Proviso(value.xreplace(self._roots), what)
            for value, what in solution.provisos
            if not (what == "0" and has_norm(value.xreplace(self._roots)))
        )
        formula = solution.formula.rewritten(self._written)
        return replace(solution, formula=formula, provisos=provisos, steps=(_LINEAR,))

    def _written(self, expr: sympy.Expr) -> sympy.Expr:
        """The squares of the roots often cancel from an exponent."""

        def shortened(power: sympy.Expr) -> sympy.Expr:
            base, exponent = power.as_base_exp()
            exponent = exponent.xreplace(self._roots)
            return base ** min(exponent, normal_form(exponent), key=size)

        def is_power(e: sympy.Basic) -> bool:
            return isinstance(e, sympy.Pow | sympy.exp) and e.exp.has(*self._roots)

        def by_function(total: sympy.Add) -> sympy.Expr:
            return min(
                total, sympy.collect(total, list(sympy.ordered(total.atoms(sympy.exp)))), key=size
            )

        expr = tidied(expr.replace(lambda e: e.is_Add, by_function))
        return tidy(expr.replace(is_power, shortened).xreplace(self._roots))


def _is_root(power: sympy.Pow, t: sympy.Symbol) -> bool:
    base = power.base
    is_half = power.exp.is_Rational and power.exp.q == 2
    return bool(
        is_half and base.is_Add and base.free_symbols and base.is_positive and not base.has(t)
    )
