"""The regimes of a small chance, and the balances behind its series, in sentences."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy

from derive.process.extinction import by_powers
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.terms import valid_for
from derive.results.laws.phrases import much_less
from derive.results.small_parameter.crossovers import Regimes
from derive.results.small_parameter.puiseux import Puiseux


def write_regimes(page: Page, each: Regimes, crossover: Math, small: sympy.Symbol) -> None:
    page.say("The Newton polygon of {} shows the regimes", each.chance)
    laws = (valid_for(Math.of(e.value), much_less(*map(Math.of, e.scales))) for e in each.edges)
    page.display([(each.chance, "~", law) for law in laws])
    places = ("first", "second", "third")
    taken = [place for place, edge in zip(places, each.edges, strict=False) if edge.is_taken]
    page.say("The series is in {}.", f"the {taken[0]}" if taken else "the crossover")
    at = "" if each.at is None else Sentence(", that is, at {}", Math.of(small, "~", each.at))
    page.say("They cross over at {}{}, where", crossover, at)
    page.display([(each.chance, "~", each.across)])


def explained(engine: Puiseux, found: Sequence[Regimes]) -> Iterator[Sentence]:
    zero = sympy.S.Zero
    polygons = {each.chance: each for each in found}
    written = engine.expander(Fraction(1)).written
    for group, system in engine.chances.systems:
        equations = [Math.of(zero, "=", by_powers(side, list(system))) for side in system.values()]
        yield Sentence("For {}, in {}:", ", ".join(group.types), Sentence.listing(equations))
        for p in polygons.keys() & system.keys():
            s, a, b = polygons[p].terms
            how = "with the other types eliminated, " if group.is_cycle else ""
            equation = Math.of(zero, "=", s + a * p - b * p**2)
            yield Sentence("- {}the largest terms of each degree are {}.", how, equation)
            parts = {"subcritical": (s, a * p), "critical": (s, -b * p**2)}
            for edge in polygons[p].edges:
                terms = Sentence.listing(parts.get(edge.name, (a * p, -b * p**2)))
                verdict = "Taken." if edge.is_taken else "The third term is not smaller there."
                yield Sentence(
                    "- balancing {} gives {}. {}", terms, Math.of(p, "~", edge.value), verdict
                )
        firsts = [(p, engine.first[p].leading) for p in system]
        starts = [Math.of(p, "~", written(x)) if x else Math.of(p, "=", zero) for p, x in firsts]
        if not any(x for _, x in firsts):
            yield Sentence(
                "- nothing feeds it and it does not grow, so {}.", Sentence.listing(starts)
            )
        else:
            words = "- the largest solution starts as {}; Newton's method gives the rest."
            yield Sentence(words, Sentence.listing(starts))
