"""The equations of the moments of the cell numbers, and their solutions.

The moments up to any order obey a closed linear system. Its eigenvalues are sums of those of the
mean matrix, or in generations their products, which gives the solutions wherever those are known.
They are left out where rates vary, or a cycle's growth rates are roots of degree 3 or more.

>>> from derive.process.model import chain
>>> [solution.rhs for solution in moment_system(chain(1), order=2).solutions]
[1, 2*t + 1]
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement
from math import comb, prod

import sympy

from derive.algebra.series.transseries import Transseries
from derive.algebra.symbols import indexed, t
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult, quoted
from derive.process.assumptions import Assumptions
from derive.process.dynamics import Dynamics
from derive.process.kolmogorov.any_chain import TEMPLATE, AnyChain, AnyProcess, as_model
from derive.process.kolmogorov.exponentials import (
    block_solution,
    real_form,
    sequence_form,
    steps_left_out,
    weighted_sum,
)
from derive.process.kolmogorov.forward import at_vector, unit_vectors, vector
from derive.process.kolmogorov.moment_terms import Moment, slope_of, steps_of
from derive.process.kolmogorov.names import free_letter
from derive.process.kolmogorov.setting import EquationSetting, require_no_assumption
from derive.process.kolmogorov.system import KolmogorovSystem, slope_is, starts_at
from derive.process.kolmogorov.unknown_functions import Notation, subscripted
from derive.process.populations import Start
from derive.render.latex import tex
from derive.render.prose import Math, Phrase, Sentence
from derive.runtime.precision import taking_turns
from derive.runtime.progress import track
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_ORDER = 20
MAX_MOMENTS = 1000
MAX_SOLVING_SECONDS = 20

Slopes = Mapping[Moment, Mapping[Moment, sympy.Expr]]


@taking_turns
def moment_system(
    process: AnyProcess, order: int = 1, *, start: Start | None = None, assume: Assumptions = ()
) -> KolmogorovSystem:
    """The equations of all moments up to `order`, with their solutions where these are elementary.

    The unknown m_{A,A,B}(t) is the mean of Z_A^2 Z_B.
    """
    model = as_model(process)
    if isinstance(order, bool) or not hasattr(order, "__index__") or not 1 <= order <= MAX_ORDER:
        raise InputError(f"the order is a whole number from 1 to {MAX_ORDER}, not {quoted(order)}")
    if isinstance(model, AnyChain):
        model.require_ends(start)
        require_no_assumption(assume)
        return _indexed_system(model, order)
    setting = EquationSetting(model, start, assume)
    dynamics, notation, types = setting.dynamics, setting.notation, setting.types
    if (count := comb(len(types) + order, order) - 1) > MAX_MOMENTS:
        raise InputError(f"order {order} has {count} moments, past the limit of {MAX_MOMENTS}")
    moments = [m for k in range(order) for m in combinations_with_replacement(types, k + 1)]
    if setting.generations:
        slopes = steps_of(moments, setting.events, types)
    else:
        slopes = {m: slope_of(m, setting.events, types) for m in track(moments, "Moments")}
    initial = {m: prod(dynamics.count([name]) for name in m) for m in [(), *moments]}

    letter, cells = setting.letter("mMw"), setting.letter("ZNX")
    unknown: dict[Moment, sympy.Expr] = {(): sympy.S.One}
    for moment in sorted(moments, key=len, reverse=True):
        powers = [(sympy.Symbol(name), k) for name, k in Counter(moment).items()]
        name = indexed(letter, *moment)
        unknown[moment] = _mean(notation, name, cells, powers, timed=setting.generations)
    solutions, remarks = _solved(setting, slopes, initial)
    setting.remarks += remarks + _named_radicands(notation, [*solutions.values()], model.parameters)
    sides = {m: sympy.Add(*(c * unknown[other] for other, c in slopes[m].items())) for m in moments}
    index = sympy.Symbol(free_letter("ijl", [*types, *model.parameters]))
    return setting.result(
        "moments",
        (unknown[moment] for moment in moments),
        (setting.moves(unknown[moment], sides[moment]) for moment in moments),
        (starts_at(unknown[moment], initial[moment]) for moment in moments),
        _definition(cells, index, setting.when, setting.start),
        (sympy.Eq(unknown[m], solutions[m], evaluate=False) for m in moments if solutions),
    )


def _solved(
    setting: EquationSetting, slopes: Slopes, initial: Mapping[Moment, int]
) -> tuple[dict[Moment, sympy.Expr], tuple[Sentence, ...]]:
    """The solutions, or none, and what the reader must know of them."""
    formula = sequence_form if setting.generations else real_form
    try:
        if setting.varies:
            raise NoResult("the rates vary in time")
        with time_limit(MAX_SOLVING_SECONDS, "solving for the moments"):
            found = _by_blocks(setting.dynamics, slopes, initial)
            solutions = {moment: _tidied(formula(found[moment])) for moment in slopes}
    except NoResult as reason:
        return {}, (Sentence("The solutions are left out: {}.", str(reason)),)
    except OutOfTime:
        return {}, (Sentence(f"The solutions were not found within {MAX_SOLVING_SECONDS} s."),)
    powers = sympy.Tuple(*solutions.values()).atoms(sympy.Pow)
    divisors = (p.base for p in powers if p.exp.xreplace({t: sympy.S.Zero}).is_negative)
    remarks = []
    if any(not divisor.is_nonzero for divisor in divisors):
        remarks.append(Sentence("They hold where no denominator is zero."))
    if setting.generations and (first := max(map(steps_left_out, found.values()))):
        remarks.append(Sentence("They hold for {}.", Math.of(t, "≥", sympy.Integer(first))))
    return solutions, tuple(remarks)


def _tidied(solution: sympy.Expr) -> sympy.Expr:
    """A long sum of exponentials stays one."""
    terms = sympy.Add.make_args(solution)
    return sympy.Add(*(tidy(x, place="term") for x in terms)) if terms[2:] else tidy(solution)


def _named_radicands(
    notation: Notation, solutions: Sequence[sympy.Expr], taken: Sequence[sympy.Symbol]
) -> tuple[Sentence, ...]:
    """Show an abbreviation for each cycle's discriminant, which would otherwise fill the page."""
    powers = sympy.Tuple(*solutions).atoms(sympy.Pow)
    radicands = {p.base for p in powers if p.base.is_Add and p.exp.is_integer is False}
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
    place = {name: k for k, group in enumerate(classes) for name in group.types}
    blocks: dict[tuple[int, ...], list[Moment]] = defaultdict(list, {(0,): [()]})
    for moment in slopes:
        # A moment depends on those of a lower order, and on those of the classes that feed its own.
        kinds = sorted(place[name] for name in moment)
        blocks[len(moment), -sum(kinds), *kinds].append(moment)
    if dynamics.generations:
        # m(t + 1) = L m(t) just when the sum of m(t) x^t/t! solves y' = L y.
        slopes, growth = {(): {(): sympy.S.One}, **slopes}, {n: r + 1 for n, r in growth.items()}
    combined = sympy.Mul if dynamics.generations else sympy.Add
    solutions: dict[Moment, Transseries] = {}
    for block in track([blocks[key] for key in sorted(blocks)], "Solving"):
        rows = [slopes.get(row, {}) for row in block]
        matrix = sympy.Matrix([[row.get(column, 0) for column in block] for row in rows])
        eigenvalues = [sympy.expand(combined(*(growth[n] for n in moment))) for moment in block]
        sources = [
            weighted_sum((c, solutions[other]) for other, c in row.items() if other not in block)
            for row in rows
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
    timed: bool = False,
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

    mean = shown("(t)" if timed else "")
    unknown = notation.unknown(name, *arguments, shown=mean)
    slope = Math(f"d/dt {mean.text}", rf"\frac{{d}}{{dt}} {mean.latex}")
    notation.show(sympy.Derivative(unknown, t), slope)
    notation.show(starts_at(unknown, 0).lhs, shown("(0)"))
    notation.show(unknown.xreplace({t: t + 1}), shown("(t + 1)"))
    return unknown


def _definition(cells: str, index: sympy.Symbol, when: str, start: Phrase) -> Sentence:
    return Sentence(
        "Let {} be the number of cells of type {} {} {}, starting from {}. Then",
        Math(f"{cells}_{{{index}}}", f"{cells}_{tex(index)}"),
        index,
        when,
        t,
        start,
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
    definition = _definition(cells, i, "at time", "one cell of type 1")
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
