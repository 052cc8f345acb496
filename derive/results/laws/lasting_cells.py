"""The first cells' limit, from those of the immortal cells that they leave.

The mortal families above the immortal cells die out, so they leave a finite number of those, each
with an independent limit. Their generating functions are therefore the fixed point f(z) = z of
their offspring, with the immortal types' values put in. Where one of those families is critical,
the limit has no mean.
"""

from collections.abc import Mapping
from typing import NamedTuple

import sympy

from derive.algebra.algebraic.arithmetic import ZERO
from derive.algebra.concave import CHOOSING_BITS, in_closed_form, positive_solution
from derive.algebra.germs import Germ
from derive.algebra.perron import sample_point
from derive.algebra.prover import enclose
from derive.algebra.tidy import tidy
from derive.process.events import generator
from derive.process.kolmogorov.names import free_letter
from derive.render.prose import Sentence
from derive.results.laws.forward_equation import by_type, sides
from derive.results.laws.law_page import Passage
from derive.results.laws.near_zero import LocalEquations
from derive.results.laws.phrases import cells_of
from derive.second_order.short_forms import whole_power


class Limit(NamedTuple):
    """A transform or generating function, if it is closed, and the series of 1 minus it."""

    formula: sympy.Expr | None
    series: Germ


class Descent(NamedTuple):
    """The same of all first cells, with the series itself. `passages` define what is not closed."""

    formula: sympy.Expr | None
    series: Germ | None
    passages: list[Passage]


def descent(local: LocalEquations, limits: Mapping[str, Limit], variable: sympy.Symbol) -> Descent:
    """`limits` are those of one cell of each immortal type that counts, in the `variable`."""
    census, spectrum = local.census, local.spectrum
    above = spectrum.ancestors(limits) - limits.keys()
    groups = [group for group in spectrum.classes if group.types[0] in above]
    types = [name for group in groups for name in group.types]
    cells = {k: n for k, n in census.dynamics.population.items() if k in above or k in limits}
    series, passages = None, []
    if critical := [name for g in groups if g.regime == "critical" for name in g.types]:
        passages.append(
            Passage(Sentence("The mean is infinite, as {} are critical.", cells_of(critical)))
        )
    else:
        known = {name: limit.series for name, limit in limits.items()}
        u = local.curve(known, dict.fromkeys(types, ZERO), lambda _: ZERO)
        series = local.product(cells.items(), u, min(germ.order for germ in u.values()))
    found = {name: limit.formula for name, limit in limits.items() if limit.formula is not None}
    for group in groups:
        if group.children & (above | limits.keys()) <= found.keys():
            found |= _fixed_point(local, group.types, found, variable)
    if all(name in found for name in cells):
        formula = sympy.Mul(*(whole_power(found[name], sympy.S(n)) for name, n in cells.items()))
        return Descent(formula, series, passages)
    if types:
        z = by_type(census, free_letter("gkh", census.taken), [*types, *limits])
        moved, neutral = sides(census, z), int(census.dynamics.generations)
        equations = [sympy.Eq(moved[name], neutral * z[name], evaluate=False) for name in types]
        equations += [sympy.Eq(z[k], found[k], evaluate=False) for k in limits if k in found]
        whole = sympy.Mul(*(z[name] ** n for name, n in cells.items()))
        words = Sentence("The law has the transform {}, by the least solution in [0, 1] of", whole)
        passages.append(Passage.defining(words, equations))
    return Descent(None, series, passages)


def _fixed_point(
    local: LocalEquations,
    types: tuple[str, ...],
    known: Mapping[str, sympy.Expr],
    variable: sympy.Symbol,
) -> dict[str, sympy.Expr]:
    """Of one class, or nothing. Its digits at one point choose among the roots."""
    spectrum = local.spectrum
    u = {name: sympy.Dummy(positive=True) for name in (*types, *known)}
    z = {name: 1 - u.get(name, 0) for name in spectrum.types}
    equations = {u[name]: -generator(spectrum.events[name], z) for name in types}
    point = {
        **sample_point(set(spectrum.parameters), spectrum.given),
        variable: sympy.Rational(3, 7),
    }
    if any(formula.has(sympy.Integral, sympy.Product) for formula in known.values()):
        return {}
    point |= {u[k]: enclose(1 - g, point, 2 * CHOOSING_BITS).real.mid() for k, g in known.items()}
    point |= positive_solution(equations, point, CHOOSING_BITS)
    if (solution := in_closed_form(equations, point)) is None:
        return {}
    back = {u[name]: 1 - formula for name, formula in known.items()}
    return {name: tidy((1 - solution[u[name]]).xreplace(back)) for name in types}
