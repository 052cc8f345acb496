"""The forward equations: one for the generating function, and the master equation.

An event happens at its rate times the number of parents. Under the generating function that number
becomes x d/dx, so Z' = sum over types of f(x) dZ/dx, where f is the right-hand side of the type's
backward equation. The master equation says the same, one power of x at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import sympy

from derive.algebra.inputs import CellType
from derive.algebra.symbols import indexed, t
from derive.process.dynamics import Dynamics
from derive.process.events import Event
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.names import free_letter
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, collected, subscripted
from derive.render.latex import tex, tex_sum
from derive.render.prose import Math, Sentence
from derive.runtime.precision import taking_turns

# With more types than this, a state prints as a vector and not as a list of cell numbers.
LISTED_TYPES = 3


def change_of(event: Event) -> dict[str, int]:
    """What an event adds to the number of each type that it affects."""
    counts = Counter(event.offspring)
    counts[event.parent] -= 1
    return {name: count for name, count in counts.items() if count}


@taking_turns
def forward_system(process: AnyProcess, *, start: CellType | None = None) -> KolmogorovSystem:
    """Two equations: the generating function's partial differential one, then the master one."""
    model = as_model(process)
    letter, x, mass, count = (
        free_letter(letters, model.parameters, subscripted=True)
        for letters in ("ZGF", "xzw", "Ppq", "skm")
    )
    if isinstance(model, AnyChain):
        model.require_ends(start)
        count = free_letter("skm", model.parameters)
        return _indexed_system(model, letter, x, mass, count)
    dynamics, notation = Dynamics(model, start).require("equations", "irrational"), Notation()
    types, first = dynamics.reached, dynamics.first

    variables = {name: sympy.Symbol(f"{x}_{name}") for name in model.types}
    name = indexed(letter, *model.subscripts(first))
    function = notation.unknown(name, *(variables[name] for name in types), partial=True)
    speeds = dynamics.drift(variables)
    transport = [_transport(notation, function, speeds[name], variables[name]) for name in types]

    counts = {name: sympy.Symbol(f"{count}_{name}", integer=True) for name in types}
    listed = len(types) <= LISTED_TYPES

    def probability(change: Mapping[str, int]) -> sympy.Expr:
        state = [counts[name] - change.get(name, 0) for name in types]
        steps = [(sympy.Symbol(name), -change[name]) for name in types if name in change]
        shown = subscripted(mass, *state) if listed else at_vector(mass, count, steps)
        return notation.unknown(mass, *state, shown=shown)

    events = dynamics.process.events
    gains = [_gain(e, e.rate, counts[e.parent], probability(change_of(e))) for e in events]
    here = probability({})
    losses = _losses(events, counts)
    certain = sympy.Mul(*(sympy.KroneckerDelta(counts[k], dynamics.count([k])) for k in types))
    if not listed:
        notation.show(certain, _is_unit_vector(count, sympy.Symbol(first)))
    state = Sentence.listing(list(counts.values())) if listed else Sentence("{}", vector(count))
    initial = dynamics.outcome([variables[name] for name in dynamics.types])
    return KolmogorovSystem(
        "forward",
        (slope_is(function, sympy.Add(*transport)), slope_is(here, _net(gains, losses, here))),
        (starts_at(function, initial), starts_at(here, certain)),
        (),
        _definition(notation, function, here, state, first),
        notation,
        (_remark(mass, listed),),
    )


def _transport(
    notation: Notation, function: sympy.Expr, speed: sympy.Expr, variable: sympy.Expr
) -> sympy.Expr:
    own, by = notation.shown[function], Math.of(variable)
    shown = Math(f"d{own.text}/d{by.text}", rf"\partial_{{{by.latex}}} {own.latex}")
    # Rates are positive symbols; the variables are not.
    names = [name for name in speed.atoms(sympy.Symbol, sympy.Indexed) if not name.is_positive]
    return collected(speed, names) * notation.show(sympy.Derivative(function, variable), shown)


def _gain(event: Event, rate: sympy.Expr, parents: sympy.Expr, before: sympy.Expr) -> sympy.Expr:
    return sympy.Mul(rate, parents - change_of(event).get(event.parent, 0), before)


def _losses(events: Sequence[Event], counts: Mapping[str, sympy.Expr]) -> sympy.Expr:
    rates: dict[str, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for event in events:
        rates[event.parent] += event.rate
    return sympy.Add(*(collected(rate) * counts[name] for name, rate in rates.items()))


def _net(gains: Sequence[sympy.Expr], losses: sympy.Expr, here: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*gains, sympy.Mul(-1, sympy.factor_terms(losses), here))


def vector(letter: str) -> Math:
    return Math(letter, rf"\mathbf{{{letter}}}")


def at_vector(letter: str, state: str, steps: Sequence[tuple[sympy.Expr, int]]) -> Math:
    """`letter` at the vector `state` plus so many unit vectors of each index."""
    texts, latexes = [state], [vector(state).latex]
    for index, step in steps:
        size = {1: "", -1: "-"}.get(step, str(step))
        unit = subscripted("e", index)
        texts.append(size + unit.text)
        latexes.append(size + vector("e").latex + unit.latex[1:])
    text, head = tex_sum(texts).replace(" ", ""), tex(sympy.Symbol(letter))
    return Math(f"{letter}_{{{text}}}", f"{head}_{{{tex_sum(latexes)}}}")


def unit_vectors() -> Sentence:
    unit = Math("e_{j}", r"\mathbf{e}_j")
    return Sentence("{} is one cell of type {}", unit, sympy.Symbol("j"))


def _is_unit_vector(state: str, index: sympy.Expr) -> Math:
    unit = rf"\mathbf{{e}}_{{{tex(index)}}}"
    return Math(f"delta({state}, e_{{{index}}})", rf"\delta_{{{vector(state).latex}, {unit}}}")


def _definition(
    notation: Notation, function: sympy.Expr, here: sympy.Expr, state: Sentence, first: str
) -> Sentence:
    return Sentence(
        "Starting from one cell of type {}, let {} be the probability of the cell numbers {} at "
        "time {}, and {} its generating function. Then",
        first,
        notation.shown[here],
        state,
        t,
        notation.shown[function],
    )


def _remark(mass: str, listed: bool) -> Sentence:
    zero = Sentence("{} is 0 where a cell number is negative.", sympy.Symbol(mass))
    return (
        Sentence("Here {}", zero) if listed else Sentence("Here {}, and {}", unit_vectors(), zero)
    )


def _indexed_system(
    general: AnyChain, letter: str, x: str, mass: str, count: str
) -> KolmogorovSystem:
    """The state is a symbol, `e[i]` a unit vector, and x stands for all the variables."""
    i, n, notation = general.index(), general.n, Notation()
    xs, counts, units = (sympy.IndexedBase(name) for name in (x, count, "e"))
    shown = subscripted(letter, sympy.S.One, n)
    function = notation.unknown(letter, xs.label, shown=shown, partial=True)
    inner, final = TEMPLATE.drift([xs[i], xs[i + 1]])[0], TEMPLATE.drift([xs[i], xs[n]])[1]
    transport = sympy.Sum(
        _transport(notation, function, general.inner(inner), xs[i]), (i, 1, n - 1)
    )
    transport += _transport(notation, function, general.last(final), xs[n])

    def probability(steps: Sequence[tuple[sympy.Expr, int]]) -> sympy.Expr:
        state = counts.label + sum(step * units[index] for index, step in steps)
        return notation.unknown(mass, state, shown=at_vector(mass, count, steps))

    def flow(parent: str, at: Mapping[str, sympy.Expr]) -> sympy.Expr:
        gains, total, parents = [], sympy.S.Zero, counts[at[parent]]
        for event in (event for event in TEMPLATE.events if event.parent == parent):
            rate = general.inner(event.rate) if parent == "1" else general.last(event.rate)
            steps = [(at[name], -step) for name, step in sorted(change_of(event).items())]
            gains.append(_gain(event, rate, parents, probability(steps)))
            total += rate
        return _net(gains, collected(total) * parents, probability([]))

    master = sympy.Sum(flow("1", {"1": i, "2": i + 1}), (i, 1, n - 1)) + flow("2", {"2": n})
    here = probability([])
    certain = sympy.KroneckerDelta(counts.label, units[1])
    notation.show(certain, _is_unit_vector(count, sympy.S.One))
    return KolmogorovSystem(
        "forward",
        (slope_is(function, transport), slope_is(here, master)),
        (starts_at(function, xs[1]), starts_at(here, certain)),
        (),
        _definition(notation, function, here, Sentence("{}", vector(count)), "1"),
        notation,
        (_remark(mass, listed=False),),
    )
