"""The equations of the moments of the cell numbers, and their solutions.

For any function f of the cell numbers Z, d/dt E f(Z) is the sum over events of rate * E[Z_parent
(f(Z + change) - f(Z))]. For a monomial f the right-hand side has no higher degree, so the moments
up to any order obey a closed linear system. Its eigenvalues are sums of those of the mean matrix,
which gives the solutions wherever those are known. The equations are Dynkin's formula; the
solutions are left out where a cycle's growth rates are roots of degree 3 or more.

>>> from derive.process.model import chain
>>> [solution.rhs for solution in moment_system(chain(1), order=2).solutions]
[1, 2*t + 1]
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement, product
from math import comb, prod

import sympy
from sympy.utilities.iterables import strongly_connected_components

from derive.algebra.inputs import CellType
from derive.algebra.series.transseries import Transseries
from derive.algebra.symbols import indexed, t
from derive.errors import InputError, NoResult, quoted
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.exponentials import block_solution, real_form, weighted_sum
from derive.process.kolmogorov.forward import at_vector, change_of, unit_vectors, vector
from derive.process.kolmogorov.names import free_letter
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, collected, subscripted
from derive.process.model import Process
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.runtime.precision import taking_turns
from derive.runtime.progress import track
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_ORDER = 20
MAX_MOMENTS = 1000
MAX_SOLVING_SECONDS = 20

# E[Z_A^2 Z_B] is ("A", "A", "B"), with the types in the order of the process.
Moment = tuple[str, ...]
Slopes = Mapping[Moment, Mapping[Moment, sympy.Expr]]


@taking_turns
def moment_system(
    process: AnyProcess, order: int = 1, *, start: CellType | None = None
) -> KolmogorovSystem:
    """The equations of all moments up to `order`, with their solutions where these are elementary.

    The unknown m_{A,A,B}(t) is the mean of Z_A^2 Z_B.
    """
    model = as_model(process)
    if isinstance(order, bool) or not hasattr(order, "__index__") or not 1 <= order <= MAX_ORDER:
        raise InputError(f"the order is a whole number from 1 to {MAX_ORDER}, not {quoted(order)}")
    if isinstance(model, AnyChain):
        model.require_ends(start)
        return _indexed_system(model, order)
    dynamics = Dynamics(model, start).require("equations", "irrational")
    types, first = dynamics.reached, dynamics.first
    if (count := comb(len(types) + order, order) - 1) > MAX_MOMENTS:
        raise InputError(f"order {order} has {count} moments, past the limit of {MAX_MOMENTS}")
    moments = [m for k in range(order) for m in combinations_with_replacement(types, k + 1)]
    slopes = {moment: _slope(model, types, moment) for moment in track(moments, "Moments")}
    initial = {moment: prod(dynamics.count([name]) for name in moment) for moment in moments}

    notation = Notation()
    letter, cells = (free_letter(x, model.parameters, subscripted=True) for x in ("mMw", "ZNX"))
    unknown = {}
    for moment in sorted(moments, key=len, reverse=True):
        powers = [(sympy.Symbol(name), k) for name, k in Counter(moment).items()]
        unknown[moment] = _mean(notation, indexed(letter, *moment), cells, powers)
    solutions, remarks = _solved(dynamics, slopes, initial)
    remarks += _named_radicands(notation, list(solutions.values()), model.parameters)
    sides = {m: sympy.Add(*(c * unknown[other] for other, c in slopes[m].items())) for m in moments}
    return KolmogorovSystem(
        "moments",
        tuple(slope_is(unknown[moment], sides[moment]) for moment in moments),
        tuple(starts_at(unknown[moment], initial[moment]) for moment in moments),
        tuple(sympy.Eq(unknown[m], solutions[m], evaluate=False) for m in moments if solutions),
        _definition(cells, sympy.Symbol(free_letter("ijl", [*types, *model.parameters])), first),
        notation,
        remarks,
    )


def _slope(process: Process, types: Sequence[str], moment: Moment) -> dict[Moment, sympy.Expr]:
    powers = Counter(moment)
    terms = defaultdict(list)
    for event in process.events:
        change = change_of(event)
        if event.parent not in types or not change.keys() & powers.keys():
            continue
        # The binomial theorem: of each type's factors, so many are replaced by the change.
        options = [range(k + 1 if name in change else 1) for name, k in powers.items()]
        for taken in filter(any, product(*options)):
            choice = list(zip(powers.items(), taken, strict=True))
            weight = prod(comb(k, j) * change.get(name, 0) ** j for (name, k), j in choice)
            rest = [name for (name, k), j in choice for _ in range(k - j)]
            terms[tuple(sorted([event.parent, *rest], key=types.index))].append(weight * event.rate)
    totals = {other: collected(sympy.Add(*parts)) for other, parts in terms.items()}
    return {other: total for other, total in totals.items() if total != 0}


def _solved(
    dynamics: Dynamics, slopes: Slopes, initial: Mapping[Moment, int]
) -> tuple[dict[Moment, sympy.Expr], tuple[Sentence, ...]]:
    """The solutions, or none, and what the reader must know of them."""
    try:
        with time_limit(MAX_SOLVING_SECONDS, "solving for the moments"):
            solutions = {m: real_form(c) for m, c in _by_blocks(dynamics, slopes, initial).items()}
    except NoResult as reason:
        return {}, (Sentence("The solutions are left out: {}.", str(reason)),)
    except OutOfTime:
        return {}, (Sentence(f"The solutions were not found within {MAX_SOLVING_SECONDS} s."),)
    powers = sympy.Tuple(*solutions.values()).atoms(sympy.Pow)
    if any(power.exp.is_negative and not power.base.is_nonzero for power in powers):
        return solutions, (Sentence("They hold where no denominator is zero."),)
    return solutions, ()


def _named_radicands(
    notation: Notation, solutions: Sequence[sympy.Expr], taken: Sequence[sympy.Symbol]
) -> tuple[Sentence, ...]:
    """Show an abbreviation for each cycle's discriminant, which would otherwise fill the page."""
    powers = sympy.Tuple(*solutions).atoms(sympy.Pow)
    radicands = {p.base for p in powers if p.base.is_Add and not p.exp.is_Integer}
    stem = free_letter(["Delta", "D"], taken, subscripted=True)
    names = {r: sympy.Symbol(f"{stem}_{k}") for k, r in enumerate(sympy.ordered(radicands), 1)}
    for solution in solutions if names else ():
        notation.show(solution, Math.of(solution.xreplace(names)))
    return tuple(Sentence("Here {}.", Math.of(name, "=", r)) for r, name in names.items())


def _by_blocks(
    dynamics: Dynamics, slopes: Slopes, initial: Mapping[Moment, int]
) -> dict[Moment, Transseries]:
    # The eigenvalues of the mean matrix, dealt out among the types of their class.
    classes = [
        group for group in dynamics.model.spectrum.classes if group.types[0] in dynamics.types
    ]
    for group in classes:
        if (degree := max(factor.degree() for factor, _ in group.factors)) > 2:
            raise NoResult(
                f"the growth rates in the cycle of {', '.join(group.types)} are the roots of a "
                f"polynomial of degree {degree} that does not factor, and "
                "derive solves those of degree 2 at most"
            )
    growth = {name: r for c in classes for name, r in zip(c.types, c.eigenvalues, strict=True)}
    links = [(moment, other) for moment, slope in slopes.items() for other in slope]
    solutions: dict[Moment, Transseries] = {}
    for block in track(strongly_connected_components((list(slopes), links)), "Solving"):
        matrix = sympy.Matrix([[slopes[row].get(column, 0) for column in block] for row in block])
        eigenvalues = [sympy.expand(sum(growth[name] for name in moment)) for moment in block]
        sources = [
            weighted_sum(
                (c, solutions[other]) for other, c in slopes[row].items() if other not in block
            )
            for row in block
        ]
        found = block_solution(matrix, eigenvalues, sources, [initial[row] for row in block])
        solutions.update(zip(block, found, strict=True))
    return solutions


def _mean(
    notation: Notation,
    name: str,
    cells: str,
    powers: Sequence[tuple[sympy.Expr, int]],
    *arguments: sympy.Expr,
) -> sympy.Expr:
    """An unknown that prints as the mean of a product of cell numbers."""

    def shown(time: str) -> Math:
        texts, latexes = [], []
        for index, k in powers:
            number = subscripted(cells, index)
            texts.append(number.text + time + (f"^{k}" if k > 1 else ""))
            power = f"^{{{k}}}" if k > 1 else ""
            latexes.append(number.latex.replace(r"\mathcal{Z}", "Z") + time + power)
        return Math(f"E[{'*'.join(texts)}]", rf"\mathbb{{E}}[{' '.join(latexes)}]")

    mean = shown("")
    unknown = notation.unknown(name, *arguments, shown=mean)
    slope = Math(f"d/dt {mean.text}", rf"\frac{{d}}{{dt}} {mean.latex}")
    notation.show(sympy.Derivative(unknown, t), slope)
    notation.show(starts_at(unknown, 0).lhs, shown("(0)"))
    return unknown


def _definition(cells: str, index: sympy.Symbol, first: str) -> Sentence:
    return Sentence(
        "Let {} be the number of cells of type {} at time {}, starting from one cell of type {}. "
        "Then",
        Math(f"{cells}_{{{index}}}", f"{cells}_{tex(index)}"),
        index,
        t,
        first,
    )


def _indexed_system(general: AnyChain, order: int) -> KolmogorovSystem:
    """The means, and for any higher order one recurrence for all the factorial moments."""
    i, notation = general.index(), Notation()
    j = general.index(letter for letter in "jlrq" if letter != i.name)
    letter, cells = (free_letter(x, general.parameters, subscripted=True) for x in ("mMw", "ZNX"))
    own, before = (_mean(notation, letter, cells, [(at, 1)], at) for at in (i, i - 1))
    inflow = TEMPLATE.mean_matrix[0, 1]  # the diagonal is zero: every type is critical
    cases = (0, sympy.Eq(i, 1)), (general.inner(inflow, i - 1) * before, i > 1)
    equations = [slope_is(own, sympy.Piecewise(*cases, evaluate=False))]
    initial = [starts_at(own, sympy.KroneckerDelta(i, 1))]
    inflows = sympy.Product(general.inner(inflow, j), (j, 1, i - 1))
    mean = (inflows.doit() if general.shared else inflows) * t ** (i - 1) / sympy.factorial(i - 1)
    remarks: tuple[Sentence, ...] = ()
    if order > 1:
        equation, first, remark = _factorial_moments(general, notation, cells)
        equations, initial, remarks = [*equations, equation], [*initial, first], (remark,)
    solutions = (sympy.Eq(own, mean, evaluate=False),)
    definition = _definition(cells, i, "1")
    return KolmogorovSystem(
        "moments", tuple(equations), tuple(initial), solutions, definition, notation, remarks
    )


def _factorial_moments(
    general: AnyChain, notation: Notation, cells: str
) -> tuple[sympy.Eq, sympy.Eq, Sentence]:
    """They are the derivatives of the generating function at x = 1: differentiate its equation."""
    i, n = general.index(), general.n
    letter = free_letter("FGH", general.parameters, subscripted=True)
    name = free_letter("ksq", general.parameters)
    orders, units = sympy.IndexedBase(name), sympy.IndexedBase("e")

    def moment(steps: Mapping[sympy.Expr, int]) -> sympy.Expr:
        moved = [(index, step) for index, step in steps.items() if step]
        state = orders.label + sum(step * units[index] for index, step in moved)
        return notation.unknown(letter, state, shown=at_vector(letter, name, moved))

    def flow(row: int, at: Sequence[sympy.Expr]) -> sympy.Expr:
        w = sympy.symbols("w:2", cls=sympy.Dummy)
        speed = sympy.Poly(TEMPLATE.drift([1 + w[0], 1 + w[1]])[row], *w)
        terms = []
        for powers, rate in speed.terms():
            ways = [orders[at[k]] - drop for k in (0, 1) for drop in range(powers[k])]
            steps = {at[k]: (k == row) - powers[k] for k in (0, 1)}
            terms.append(sympy.Mul(rate, *ways, moment(steps)))
        return sympy.Add(*terms)

    slope = sympy.Sum(general.inner(flow(0, (i, i + 1))), (i, 1, n - 1))
    slope += general.last(flow(1, (n - 1, n)))
    here = moment({})
    first = sympy.KroneckerDelta(orders.label, 0) + sympy.KroneckerDelta(orders.label, units[1])
    k = vector(name).latex
    text = f"delta({name}, 0) + delta({name}, e_{{1}})"
    notation.show(first, Math(text, rf"\delta_{{{k}, 0}} + \delta_{{{k}, \mathbf{{e}}_1}}"))
    falling = Math(
        f"{cells}_{{j}}!/({cells}_{{j}} - {name}_{{j}})!", rf"{cells}_j!/({cells}_j - {name}_j)!"
    )
    remark = Sentence(
        "Here {} is a factorial moment of any order, the mean of the product of {} over the types, "
        "and {}.",
        notation.shown[here],
        falling,
        unit_vectors(),
    )
    return slope_is(here, slope), starts_at(here, first), remark
