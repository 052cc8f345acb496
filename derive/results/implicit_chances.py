"""How a result defines the chances that have no formula: by the equations that they solve."""

from collections.abc import Mapping

import sympy

from derive.algebra.printing import portable
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint
from derive.render.page import Page
from derive.render.prose import Math, Sentence

WHICH = "largest in [0, 1]"


def define_chances(page: Page, chances: FixedPoint, written_out: bool = False) -> None:
    """The equations name the chances of later types, unless those are to be `written_out`."""
    later = {p: chances.chance(name) for name, p in chances.names.items()} if written_out else {}
    for system in chances.implicit:
        if written_out and chances.numeric.issuperset(system):
            continue
        verb = "are" if len(system) > 1 else "is"
        names = Sentence.listing(list(system))
        page.say("Here {} {} the largest solution in {} of", names, verb, Math("[0, 1]", "[0, 1]"))
        page.display([(sympy.S.Zero, "=", side.xreplace(later)) for side in system.values()])


def definitions(chances: FixedPoint) -> list[dict[str, object]]:
    """For JSON: those that depend on named rates. Each equation is an expression that is 0."""
    later = {p: chances.chance(name) for name, p in chances.names.items()}
    return [
        {
            "names": list(map(portable, system)),
            "equations": [portable(side.xreplace(later)) for side in system.values()],
            "which": WHICH,
        }
        for system in chances.implicit
        if not chances.numeric.issuperset(system)
    ]


def from_the_start(population: Mapping[str, int]) -> str:
    """The words that open a sentence."""
    cells = [
        f"one cell of type {name}" if n == 1 else f"{n} cells of type {name}"
        for name, n in population.items()
        if name != SOURCE
    ]
    opening = f"Starting from {' and '.join(cells) or 'no cell'}"
    return f"{opening}, with immigration" if SOURCE in population else opening


def either(condition: sympy.Basic) -> Sentence:
    """A relation, or several of which one holds."""
    options = sympy.Or.make_args(condition)
    return Sentence(" or ".join(["{}"] * len(options)), *sympy.ordered(options))
