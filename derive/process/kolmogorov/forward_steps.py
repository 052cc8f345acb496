"""The forward equations in generations.

Each cell of generation t is replaced by its offspring, and immigrants join them. So with f for the
generating functions of the offspring and h for that of the immigrants, Z(x, t + 1) = h Z(f, t). The
coefficients of that are the equation of Chapman and Kolmogorov.
"""

from collections.abc import Mapping

import sympy

from derive.algebra.symbols import indexed, t
from derive.process.events import SOURCE, offspring_gf
from derive.process.kolmogorov.setting import EquationSetting
from derive.process.kolmogorov.unknown_functions import called
from derive.render.latex import tex
from derive.render.prose import Math, Sentence

ByType = Mapping[str, sympy.Expr]


def next_generation(
    setting: EquationSetting, function: sympy.Expr, here: sympy.Expr, x: ByType, counts: ByType
) -> tuple[sympy.Eq, sympy.Eq]:
    """For the generating `function` in `x`, and for the probability `here` of the `counts`."""
    notation, letter = setting.notation, setting.letter("fgh")
    laws, names = {}, {}
    for name in [SOURCE, *setting.types] if setting.has_source else setting.types:
        gains = [e.rate * offspring_gf(e, {**x, SOURCE: sympy.S.One}) for e in setting.events[name]]
        laws[name] = sympy.Add(*gains) if gains else x[name]
        names[name] = sympy.Symbol(indexed(letter, setting.no_cell if name == SOURCE else name))
    spelt = {name: setting.spelt_out(law) for name, law in laws.items()}

    def step(f: ByType) -> sympy.Expr:
        return f.get(SOURCE, 1) * function.func(*(f[name] for name in setting.types), t)

    def at(*arguments: sympy.Expr) -> Math:
        return called(head, *arguments)

    moved, head = step(spelt), notation.shown[function]
    front = [Math.of(names[SOURCE])] if setting.has_source else []
    notation.show(moved, _times(*front, at(*(names[name] for name in setting.types), t)))
    for time in (t + 1, sympy.S.Zero):
        notation.show(function.xreplace({t: time}), at(*x.values(), time))

    earlier = setting.letter("ruv")
    before = {name: sympy.Symbol(f"{earlier}_{name}", integer=True) for name in setting.types}

    def product(f: ByType) -> sympy.Expr:
        return f.get(SOURCE, 1) * sympy.Mul(*(f[name] ** k for name, k in before.items()))

    # Taylor's formula for the coefficient.
    slopes = sympy.Derivative(product(spelt), *((x[name], k) for name, k in counts.items()))
    chance = sympy.Subs(slopes, tuple(x.values()), (0,) * len(x))
    chance /= sympy.Mul(*map(sympy.factorial, counts.values()))
    ranges = [(k, 0, sympy.oo) for k in before.values()]
    total = sympy.Sum(here.func(*before.values(), t) * chance, *ranges)
    mass = Math.of(sympy.Symbol(here.name))
    monomial = Math.of(sympy.Mul(*(x[name] ** k for name, k in counts.items())))
    coefficient = Math(f"[{monomial.text}]", rf"\left[{monomial.latex}\right]")
    power = Math.of(product(names))
    past = called(mass, *before.values(), t)
    over = Math(", ".join(map(str, before.values())), ", ".join(map(tex, before.values())))
    text = f"sum({past.text}*{coefficient.text} {power.text}, {over.text} >= 0)"
    latex = rf"\sum_{{{over.latex} \ge 0}} {past.latex} {coefficient.latex} {power.latex}"
    notation.show(total, Math(text, latex))
    for time in (t + 1, sympy.S.Zero):
        notation.show(here.xreplace({t: time}), called(mass, *counts.values(), time))

    listed = Sentence.listing([Math.of(names[name], "=", law) for name, law in laws.items()])
    whose = "the immigrants and of the offspring" if setting.has_source else "the offspring"
    setting.remarks.insert(
        0,
        Sentence(
            "The generating functions of {} of each type are {}. Square brackets take the "
            "coefficient of what they hold.",
            whose,
            listed,
        ),
    )
    return setting.moves(function, moved), setting.moves(here, total)


def _times(*factors: Math) -> Math:
    return Math("*".join(f.text for f in factors), " ".join(f.latex for f in factors))
