"""How a solution was found, as sentences and equations."""

from collections.abc import Collection
from typing import NamedTuple

import sympy
from sympy.printing.printer import Printer

from derive.algebra.prover import normal_form
from derive.algebra.symbols import fresh
from derive.render.prose import Math, Sentence
from derive.second_order.basis import Basis, Pair, z
from derive.second_order.equation import Riccati
from derive.second_order.short_forms import size

_LINEAR, ARGUMENT = "w/W/omega", "z/xi/zeta"


class DerivationStep(NamedTuple):
    sentence: Sentence
    rows: tuple[Pair, ...] = ()  # the two sides of each equation that follows it


class Prime(sympy.Function):
    """Prime(w, 2) prints as w''."""

    def _sympystr(self, printer: Printer) -> str:
        return str(printer._print(self.args[0]) + "'" * self.args[1])

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        return self._sympystr(printer)


def fresh_symbols(names: str, taken: Collection[sympy.Symbol]) -> list[sympy.Symbol]:
    """Symbols that are not taken. Each of the `names` may list spares, as in z/xi."""

    def first_free(options: list[str]) -> str:
        return next((o for o in options if fresh(o, taken) == o), fresh(options[0], taken))

    return [sympy.Symbol(first_free(name.split("/"))) for name in names.split()]


def linearisation(
    e: Riccati, p: sympy.Expr, taken: set[sympy.Symbol], *, of_reciprocal: bool
) -> DerivationStep:
    """The change of unknown that gives w'' = p w' + q w. The equation may be that of 1/y."""
    (w,) = fresh_symbols(_LINEAR, taken)
    y = (-Prime(w, 1) / (e.c * w)) ** (-1 if of_reciprocal else 1)
    sentence = Sentence("The substitution {} makes it linear:", Math.of(e.y, "=", y))
    p, q = (min(normal_form(part), part, key=size) for part in (p, -e.a * e.c))
    return DerivationStep(sentence, ((Prime(w, 2), p * Prime(w, 1) + q * w),))


def recognition(
    basis: Basis, equation: Riccati, p: sympy.Expr, r: sympy.Expr, taken: set[sympy.Symbol]
) -> list[DerivationStep]:
    """From the linear equation to two solutions."""
    w, v, u, x, f1, f2 = fresh_symbols(
        f"{_LINEAR} v/V/psi u/U/phi {ARGUMENT} f_1/h_1 f_2/h_2", taken
    )
    steps, q, t = [], -equation.a * equation.c, equation.t
    if (p := normal_form(p)) == 0:
        v = w
    else:
        r = min(r, p**2 / 4 - normal_form(p.diff(t)) / 2 + q, key=size)
        rows = ((Prime(v, 1) / v, Prime(w, 1) / w - p / 2), (Prime(v, 2), r * v))
        steps.append(
            DerivationStep(
                Sentence("A change of scale, to {}, removes the first derivative:", v), rows
            )
        )
    names = tuple(basis.names.items())
    if basis.argument != t or names:
        standard = (Prime(u, 2), basis.invariant.xreplace({z: x}) * u)
        scaled = Math.of(u, "=", v * sympy.sqrt(Prime(x, 1)))
        sentence = Sentence("In a new variable {}, the function {} obeys", x, scaled)
        steps.append(DerivationStep(sentence, (standard, (x, basis.argument), *names)))
    named = {
        "elementary": "Its solutions are elementary.",
        "quadrature": "One solution is elementary, and another follows from it by an integral.",
    }.get(basis.family, f"That is the {basis.family} equation.")
    sentence = Sentence("{} Up to a common factor, two solutions are", named)
    back = "Undoing these changes in any combination of the two gives a solution {}."
    solutions = DerivationStep(sentence, ((f1, basis.f[0]), (f2, basis.f[1])))
    return [*steps, solutions, DerivationStep(Sentence(back, equation.y))]


def reduction(y: sympy.Symbol, known: sympy.Expr, factor: sympy.Expr) -> DerivationStep:
    if known == sympy.oo:
        return DerivationStep(Sentence("It is linear, with the integrating factor {}.", 1 / factor))
    template = "One solution is {}. So {} obeys a linear equation of first order."
    return DerivationStep(Sentence(template, known, 1 / (y - known)))
