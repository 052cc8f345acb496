"""The forward equations: one for the generating function, and the master equation.

An event happens at its rate times the number of parents. Under the generating function that number
becomes x d/dx, so Z' = sum over types of f(x) dZ/dx, where f is the right-hand side of the type's
backward equation. The master equation says the same, one power of x at a time. Immigration adds
its own such function times Z. Rates that vary are simply those of the time t.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache

import sympy

from derive.algebra.symbols import indexed, t
from derive.process.assumptions import Assumptions
from derive.process.broods import Brood
from derive.process.events import SOURCE, Event, generator
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.forward_steps import next_generation
from derive.process.kolmogorov.names import free_letter
from derive.process.kolmogorov.setting import EquationSetting, require_no_assumption
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, collected, subscripted
from derive.process.populations import Start
from derive.render.latex import tex
from derive.render.prose import Math, Phrase, Sentence
from derive.render.terms import added, parenthesised
from derive.runtime.precision import taking_turns

# With more types than this, a state prints as a vector and not as a list of cell numbers.
LISTED_TYPES = 3

Steps = Sequence[tuple[sympy.Expr, sympy.Expr | int]]


def change_of(event: Event) -> dict[str, int]:
    """What an event adds to the number of each type that it affects, apart from its broods."""
    counts = Counter(event.offspring)
    counts[event.parent or SOURCE] -= 1
    return {name: count for name, count in counts.items() if count}


@taking_turns
def forward_system(
    process: AnyProcess, *, start: Start | None = None, assume: Assumptions = ()
) -> KolmogorovSystem:
    """Two equations: the generating function's partial differential one, then the master one."""
    model = as_model(process)
    letter, x, mass, count = (
        free_letter(letters, model.parameters, subscripted=True)
        for letters in ("ZGF", "xzw", "Ppq", "skm")
    )
    if isinstance(model, AnyChain):
        model.require_ends(start)
        require_no_assumption(assume)
        count = free_letter("skm", model.parameters)
        return _indexed_system(model, letter, x, mass, count)
    setting = EquationSetting(model, start, assume)
    dynamics, notation, types = setting.dynamics, setting.notation, setting.types
    variables = {name: sympy.Symbol(f"{x}_{name}") for name in types}
    counts = {name: sympy.Symbol(f"{count}_{name}", integer=True) for name in types}
    is_one_cell = sum(dynamics.cells.values()) == 1 and not setting.has_source
    name = indexed(letter, *model.subscripts(dynamics.first)) if is_one_cell else letter
    shown = Math("Z", r"\mathcal{Z}") if name == "Z" else None
    function = notation.unknown(name, *variables.values(), shown=shown, partial=True)
    listed = len(types) <= LISTED_TYPES or setting.generations

    def probability(change: Mapping[str, sympy.Expr | int]) -> sympy.Expr:
        state = [counts[name] - change.get(name, 0) for name in types]
        steps = [(sympy.Symbol(name), -change[name]) for name in types if change.get(name)]
        below = (added(map(Math.of, [counts[k], *_terms(-change.get(k, 0))])) for k in types)
        shown = subscripted(mass, *below) if listed else at_vector(mass, count, steps)
        return notation.unknown(mass, *state, shown=shown)

    here, z, head = probability({}), {**variables, SOURCE: sympy.S.One}, notation.shown[function]
    if setting.generations:
        equations = next_generation(setting, function, here, variables, counts)
    else:
        speeds = {name: generator(events, z) for name, events in setting.events.items()}
        transport = [_transport(notation, function, speeds[k], variables[k]) for k in types]
        transport.append(collected(speeds.get(SOURCE, sympy.S.Zero), variables.values()) * function)
        setting.glossary.insert(0, _remark(mass, listed))
        master = _master(setting, {**counts, SOURCE: sympy.S.One}, probability)
        equations = slope_is(function, sympy.Add(*transport)), slope_is(here, master)
    certain = sympy.Mul(*(sympy.KroneckerDelta(counts[k], dynamics.count([k])) for k in types))
    if not listed:
        first = [(sympy.Symbol(name), cells) for name, cells in dynamics.cells.items()]
        notation.show(certain, _is_vector(count, first))
    state = Sentence.listing(list(counts.values())) if listed else Sentence("{}", vector(count))
    initial = starts_at(function, dynamics.generating_function(z)), starts_at(here, certain)
    names = Math.of(sympy.Symbol(mass)) if setting.generations else notation.shown[here]
    definition = _definition(setting.start, names, state, setting.when, head)
    return setting.result("forward", (function, here), equations, initial, definition)


def _terms(total: sympy.Expr | int) -> list[sympy.Expr]:
    return sympy.S(total).as_ordered_terms() if total != 0 else []


def _master(
    setting: EquationSetting,
    counts: Mapping[str, sympy.Expr],
    probability: Callable[[Mapping[str, sympy.Expr | int]], sympy.Expr],
) -> sympy.Expr:
    """Gains less losses. A gain by broods is a sum over their sizes."""
    j = free_letter("jlk", (name.name.split("_")[0] for name in setting.model.parameters))
    size = sympy.Symbol(j, integer=True, nonnegative=True)
    events = [event for own in setting.events.values() for event in own]

    @cache
    def masses(brood: Brood) -> Callable[..., sympy.Expr]:
        q = setting.abbreviation("qpw", [size], brood.mass(size))
        setting.glossary.append(Math.of(q(size), "=", brood.mass(size)))
        return q

    gains = []
    for event in events:
        names = [f"{j}_{k + 1}" for k in range(len(event.broods))]
        sizes = [size] if len(names) == 1 else sympy.symbols(names, integer=True, nonnegative=True)
        change, weights = Counter(change_of(event)), []
        for brood, k in zip(event.broods, sizes, strict=True):
            change[brood.type] += k
            weights.append(masses(replace(brood, type=SOURCE))(k))
        parents = counts[event.parent or SOURCE] - change[event.parent or SOURCE]
        gain = sympy.Mul(*weights, parents, probability(change))
        ranges = [(k, 0, sympy.oo) for k in sizes]
        if ranges:
            gains.append(event.rate * sympy.Sum(gain, *ranges))
        else:
            gains.append(sympy.Mul(event.rate, parents, probability(change)))
    return _net(gains, _losses(events, counts), probability({}))


def _transport(
    notation: Notation, function: sympy.Expr, speed: sympy.Expr, variable: sympy.Expr
) -> sympy.Expr:
    own, by = notation.shown[function], Math.of(variable)
    shown = Math(f"d{own.text}/d{by.text}", rf"\partial_{{{by.latex}}} {own.latex}")
    # Rates are positive symbols; the variables are not.
    names = [name for name in speed.atoms(sympy.Symbol, sympy.Indexed) if not name.is_positive]
    return collected(speed, names) * notation.show(sympy.Derivative(function, variable), shown)


def _gain(event: Event, rate: sympy.Expr, parents: sympy.Expr, before: sympy.Expr) -> sympy.Expr:
    return sympy.Mul(rate, parents - change_of(event).get(event.parent or SOURCE, 0), before)


def _losses(events: Sequence[Event], counts: Mapping[str, sympy.Expr]) -> sympy.Expr:
    rates: dict[str, sympy.Expr] = defaultdict(lambda: sympy.S.Zero)
    for event in events:
        rates[event.parent or SOURCE] += event.rate
    return sympy.Add(*(collected(rate) * counts[name] for name, rate in rates.items()))


def _net(gains: Sequence[sympy.Expr], losses: sympy.Expr, here: sympy.Expr) -> sympy.Expr:
    return sympy.Add(*gains, sympy.Mul(-1, sympy.factor_terms(losses), here))


def vector(letter: str) -> Math:
    return Math(letter, rf"\mathbf{{{letter}}}")


def _units(steps: Steps) -> list[Math]:
    """So many unit vectors of each index."""
    terms = []
    for index, step in steps:
        unit = subscripted("e", index)
        size = Math.of(sympy.S(step))
        size = parenthesised(size) if sympy.S(step).is_Add else size
        text, latex = ({"1": "", "-1": "-"}.get(each, each) for each in (size.text, size.latex))
        times = "*" if sympy.S(step).free_symbols else ""
        terms.append(Math(text + times + unit.text, latex + vector("e").latex + unit.latex[1:]))
    return terms


def at_vector(letter: str, state: str, steps: Steps) -> Math:
    """`letter` at the vector `state` plus so many unit vectors of each index."""
    total, head = added([vector(state), *_units(steps)]), tex(sympy.Symbol(letter))
    return Math(f"{letter}_{{{total.text.replace(' ', '')}}}", f"{head}_{{{total.latex}}}")


def unit_vectors() -> Sentence:
    unit = Math("e_{j}", r"\mathbf{e}_j")
    return Sentence("{} is one cell of type {}", unit, sympy.Symbol("j"))


def _is_vector(state: str, steps: Steps) -> Math:
    total = added(_units(steps) or [Math("0", "0")])
    return Math(
        f"delta({state}, {total.text})", rf"\delta_{{{vector(state).latex}, {total.latex}}}"
    )


def _definition(start: Phrase, mass: Math, state: Sentence, when: str, function: Math) -> Sentence:
    return Sentence(
        "Starting from {}, let {} be the probability of the cell numbers {} {} {}, and {} its "
        "generating function. Then",
        start,
        mass,
        state,
        when,
        t,
        function,
    )


def _remark(mass: str, listed: bool) -> Sentence:
    zero = Sentence("{} is 0 where a cell number is negative", sympy.Symbol(mass))
    return zero if listed else Sentence("{}, and {}", unit_vectors(), zero)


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
    notation.show(certain, _is_vector(count, [(sympy.S.One, 1)]))
    state = Sentence("{}", vector(count))
    return KolmogorovSystem(
        "forward",
        (slope_is(function, transport), slope_is(here, master)),
        (starts_at(function, xs[1]), starts_at(here, certain)),
        (),
        _definition("one cell of type 1", notation.shown[here], state, "at time", shown),
        notation,
        (Sentence("Here {}.", _remark(mass, listed=False)),),
    )
