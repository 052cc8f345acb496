"""The equations that define a limit law with no closed form, for JSON and for the page."""

from collections.abc import Collection, Sequence

import sympy

from derive.algebra.symbols import fresh, indexed
from derive.process.events import SOURCE
from derive.process.kolmogorov.names import free_letter
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.render.terms import added, term
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage

_MAX_EXPANDED = 12  # offspring of an event whose equation is multiplied out


def by_type(census: Census, letter: str, types: Collection[str]) -> dict[str, sympy.Symbol]:
    """A name for each type, with no subscript if there is just one. Immigration has the index 0."""
    source = fresh("0", census.whole.types)
    if len(types) == 1:
        return {name: sympy.Symbol(letter) for name in types}
    return {n: sympy.Symbol(indexed(letter, source if n == SOURCE else n)) for n in types}


def sides(census: Census, z: dict[str, sympy.Expr]) -> dict[str, sympy.Expr]:
    """The slopes of the types in `z` or, in generations, their next values. Other types have 1."""
    dynamics = census.dynamics
    everywhere = dict.fromkeys(dynamics.types, sympy.S.One) | z
    found = (dynamics.step if dynamics.generations else dynamics.drift)(everywhere)
    events = dynamics.process.events
    is_plain = all(not e.broods and len(e.offspring) <= _MAX_EXPANDED for e in events)
    unknowns = sorted(sympy.Tuple(*z.values()).atoms(sympy.Symbol) - set(census.taken), key=str)
    return {
        name: sympy.collect(sympy.expand(found[name]), unknowns) if is_plain else found[name]
        for name in z
    }


def forward_passage(census: Census, types: Sequence[str], rate: sympy.Expr) -> Passage:
    """The joint generating function of these types changes at `rate` times itself less 1."""
    cells = [name for name in types if name != SOURCE]
    is_plain = cells == list(census.counted) and len(cells) == 1
    z = by_type(census, census.x.name if is_plain else free_letter("zwx", census.taken), cells)
    letter = census.letter("GH" if is_plain else "HK")
    function = sympy.Function(letter.name)
    here, slopes = (
        function(*z.values()),
        sides(census, z | dict.fromkeys({SOURCE} & {*types}, sympy.S.One)),
    )
    if census.dynamics.generations:
        left = slopes.pop(SOURCE, 1) * function(*slopes.values())
        right = (rate + 1) * here - rate
        row = (Math.of(left), "=", Math.of(right))
    else:
        arriving, right = slopes.pop(SOURCE, sympy.S.Zero), rate * (here - 1)
        left = arriving * here + sympy.Add(*(slopes[n] * here.diff(z[n]) for n in cells))
        terms = [term(slopes[n], _partial(letter, z[n], len(z) == 1)) for n in cells if slopes[n]]
        terms += [term(arriving, Math.of(letter))] if arriving else []
        ends = added(terms), Math.of(right.xreplace({here: letter}))
        row = (ends[0], "=", ends[1]) if len(terms) == 1 else (ends[1], "=", ends[0])
    what = "generating function" if is_plain else "joint generating function of all types"
    words = Sentence("The {} is the solution {} of", what, here)
    after = "that is 1, and analytic, where {} 1".format(
        *("all variables are" if z.keys() - {cells[0]} else f"{z[cells[0]]} is",)
    )
    vanishing = ", and that gives no chance to a count of 0" if rate else ""
    return Passage(
        words, [row], Sentence("{}{}.", after, vanishing), [sympy.Eq(left, right, evaluate=False)]
    )


def _partial(function: sympy.Symbol, variable: sympy.Symbol, alone: bool) -> Math:
    if alone:
        return Math(f"{function}'", f"{tex(function)}'")
    latex = rf"\frac{{\partial {tex(function)}}}{{\partial {tex(variable)}}}"
    return Math(f"d{function}/d{variable}", latex)
