"""`expand` and `expand_ode`: from what a user asks for to the engine, and back."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Integral
from typing import Literal, TypedDict, Unpack, overload

import sympy
from flint import fmpq

from derive.algebra.formula import rational
from derive.algebra.inputs import CellTypes, Exact
from derive.algebra.symbols import symbol
from derive.asymptotics import has_free_term, series_solution
from derive.balance.dominant import euler_rate
from derive.balance.residual import shifted
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Length
from derive.balance.survival_equations import MOMENTS, survival_problem
from derive.balance.triangular import TriangularSystem
from derive.errors import InputError, quoted, require_kind, warn
from derive.process.assumptions import Assumptions, read_assumptions, resolved
from derive.process.kolmogorov.any_chain import AnyChain, AnyProcess, as_model
from derive.process.model import Process
from derive.process.populations import Start
from derive.reading.ode import read_system, split_equations
from derive.render.prose import Math, Sentence
from derive.render.terms import power
from derive.results.expansions.any_length import DEFAULT_ORDER, AnyLengthExpansion
from derive.results.expansions.assembly import assumptions_stated, expanded, of_one_unknown
from derive.results.expansions.bounds.bounding import bounded_expansion
from derive.results.expansions.bounds.exact_balls import NoBound
from derive.results.expansions.constants import Constant
from derive.results.expansions.expansion import EquationExpansion, Expansion
from derive.results.expansions.exponential import exponential_term
from derive.results.expansions.summation import SummedValue, value_at
from derive.results.laws.mass import MassFunction, mass_function
from derive.results.small_parameter import SmallExpansion, SmallValue, expand_small
from derive.runtime.precision import taking_turns

DEFAULT_TERMS = 5
DEFAULT_DIGITS = 30
MAX_ORDER = 2500
_QUANTITIES = ("survival", "gf", "pmf", "exponential", "arrival", *MOMENTS)
_Answer = Expansion | MassFunction | SummedValue | AnyLengthExpansion | SmallExpansion | SmallValue


class _Options(TypedDict, total=False):
    """Those that leave the kind of result as it is."""

    terms: int | None
    order: Exact | None
    start: Start | None
    of: CellTypes | None
    variable: str | None
    assume: Assumptions
    digits: int | None
    explain: bool
    bound_from: Exact | None


@overload
def expand(
    process: Process,
    *,
    quantity: Literal[
        "survival", "gf", "exponential", "arrival", "mean", "variance", "covariance"
    ] = "survival",
    **options: Unpack[_Options],
) -> Expansion: ...
@overload
def expand(
    process: Process, *, quantity: Literal["pmf"], **options: Unpack[_Options]
) -> MassFunction: ...
@overload
def expand(process: AnyChain | str, *, order: Exact | None = None) -> AnyLengthExpansion: ...
@overload
def expand(
    process: Process,
    *,
    small: str | sympy.Symbol,
    at: Exact | None = None,
    **options: Unpack[_Options],
) -> SmallExpansion | SmallValue: ...
@overload
def expand(process: Process, *, at: Exact, **options: Unpack[_Options]) -> SummedValue: ...
@overload
def expand(
    process: AnyProcess,
    *,
    quantity: str = "survival",
    at: Exact | None = None,
    small: str | sympy.Symbol | None = None,
    **options: Unpack[_Options],
) -> _Answer: ...
@taking_turns
def expand(
    process: AnyProcess,
    *,
    terms: int | None = None,
    order: Exact | None = None,
    quantity: str = "survival",
    start: Start | None = None,
    of: CellTypes | None = None,
    variable: str | None = None,
    assume: Assumptions = (),
    digits: int | None = None,
    at: Exact | None = None,
    explain: bool = False,
    small: str | sympy.Symbol | None = None,
    bound_from: Exact | None = None,
) -> _Answer:
    """The large-time expansion of a quantity, in powers and, where these run out, exponentials.

    Ask for so many non-zero `terms`, or for all terms above variable^(-order). The variable is
    u = 1 + alpha_n t for a critical chain and t otherwise. `quantity` is "survival", "arrival",
    "mean", "variance", "covariance", "gf" (one minus the generating function), "pmf", or
    "exponential" (a chain's first exponentially small term), and `of` names the types that count.
    `assume` settles open signs, as in "b > d". `digits` has free constants computed. With `at`,
    the series is summed at that time. For an `AnyChain` the order is relative. With `small`, a
    name in the rates, it is the chance of surviving for ever, or that `of` ever appears, as that
    name tends to 0. With `bound_from`, a time, the result's `bound` is a proved bound of the
    remainder from then on, for survival or arrival with numeric rates.

    The method is dominant balance (`derive.asymptotics`). It raises `NoResult` where rates vary
    in time, or where the answer turns on a sign that is not assumed.

    >>> from derive import chain
    >>> expand(chain(2), terms=2).expr
    1/(4*(t + 1)) + 1/sqrt(t + 1)
    """
    process = as_model(process)
    if quantity not in _QUANTITIES:
        raise InputError(f"the quantity is one of {', '.join(_QUANTITIES)}, not {quoted(quantity)}")
    options = {"terms": terms, "order": order, "start": start, "variable": variable, "of": of}
    options |= {
        "assume": None if assume == () else assume,
        "digits": digits,
        "at": at,
        "small": small,
        "bound_from": bound_from,
        "explain": explain or None,
    }
    options["quantity"] = None if quantity == "survival" else quantity

    def allow(case: str, *names: str) -> None:
        if stray := [name for name in options if options[name] is not None and name not in names]:
            raise InputError(f"{case} does not go with the option {stray[0]}")

    if bound_from is not None and quantity not in ("survival", "arrival"):
        raise NoBound(f"bounds are for survival and arrival, and not for the quantity {quantity}")
    if isinstance(process, AnyChain):
        if terms is not None:
            raise InputError("the number of terms grows with n; ask for an order, such as 3/2")
        allow("a symbolic n", "order")
        return AnyLengthExpansion(process, _order(DEFAULT_ORDER if order is None else order))
    if small is not None:
        if quantity not in ("survival", "arrival"):
            raise InputError("a small parameter goes with survival or arrival")
        allow("a small parameter", *options.keys() - {"variable", "bound_from"})
        count, below = _length(terms, order)
        target = "last" if of is None and quantity == "arrival" else of
        return expand_small(
            process,
            small,
            of=target,
            start=start,
            terms=count,
            order=below,
            assume=assume,
            digits=digits,
            at=at,
            explain=explain,
        )
    if at is not None:
        if quantity in ("gf", "pmf", "exponential"):
            raise InputError("a value at one time does not go with the option quantity")
        allow("a value at one time", "at", "start", "digits", "of", "quantity")
        problem = survival_problem(process, start, quantity, of=of)
        return value_at(
            problem, rational(at, "the time"), DEFAULT_DIGITS if digits is None else digits
        )
    terms, decay_order = _length(terms, order)
    if decay_order is not None and decay_order < 0:
        raise InputError(
            f"for the terms above the power {decay_order}, the order is {-decay_order}"
        )
    variable = None if variable is None else str(variable)
    if quantity == "pmf":
        allow("the mass function", "quantity", "terms", "order", "start", "variable")
        return mass_function(process, terms, order=order, start=start, variable=variable or "u")
    if quantity == "exponential":
        allow("the exponential term", "quantity", "terms", "order", "start", "explain")
        return exponential_term(survival_problem(process, start), terms, decay_order, explain)
    if quantity == "gf" and digits is not None:
        raise InputError("free constants are not computed for the generating function")
    problem = survival_problem(process, start, quantity, variable, assume, of)
    if bound_from is None:
        expansion = expanded(problem, Length(terms, decay_order), digits, explain)
    else:
        since = rational(bound_from, "the time from which a bound holds")
        expansion = bounded_expansion(
            problem, Length(terms, decay_order), Fraction(since.p, since.q), digits, explain
        )
    if digits is not None and not expansion.constants:
        warn("digits has no effect: these terms are exact, and hold no free constant to compute")
    return expansion


@taking_turns
def expand_ode(
    equations: str | Sequence[str],
    *,
    terms: int | None = None,
    order: Exact | None = None,
    branch: int | Mapping[str, int] | None = None,
    assume: Assumptions = (),
    explain: bool = False,
) -> EquationExpansion:
    """The first unknown of a triangular polynomial system, for large values of its variable.

    The attracting balance is expanded, unless `branch` picks one by its number in `.balances`.
    It raises `NoResult` where that solution is no series in rational powers and logarithms.

    >>> expand_ode("y' = t - y^2").balances
    [(sqrt(t), 'attracts'), (-sqrt(t), 'repels')]
    """
    many = equations if isinstance(equations, list | tuple) else [equations]
    for equation in many:
        require_kind(equation, str, """an equation as text, such as "y' = t - y^2\"""")
    texts = split_equations(";".join(map(str, many)))
    if not texts:
        raise InputError("give an equation, such as y' = t - y^2")
    typed = read_system(texts)
    unknowns = {equation.unknown.name: equation.unknown for equation in typed}
    target, variable = typed[0].unknown, symbol(typed[0].variable.name)
    slopes = {e.unknown: e.slope.xreplace({e.variable: variable}) for e in typed}
    general = TriangularSystem(variable, slopes)
    assumed = read_assumptions(assume, [*general.parameters, *general.free.values()])
    values, positives = resolved(assumed)
    slopes = {unknown: slope.xreplace(values) for unknown, slope in slopes.items()}
    known = {y: values[name] for y, name in general.free.items() if name in values}
    picked = {target.name: branch} if isinstance(branch, int) else dict(branch or {})
    if missing := picked.keys() - unknowns.keys():
        raise InputError(f"there is no unknown {quoted(min(missing))} to choose a branch for")
    terms, decay_order = _length(terms, order)
    solution = series_solution(
        TriangularSystem(variable, slopes, given=tuple(positives), constants=known),
        target,
        terms=terms,
        order=decay_order,
        choices={unknowns[name]: place for name, place in picked.items()},
    )
    numbers = [term.coefficient for term in solution.branches[target].series.terms]
    present = solution.field.symbols_in(numbers)
    return EquationExpansion(
        target,
        variable,
        *of_one_unknown(solution, target),
        [
            Constant(name)
            for y, name in solution.system.free.items()
            if name in present and y not in known
        ],
        _remarks=[*assumptions_stated(assumed), *_shortfall(solution, target, terms, decay_order)],
        _explained=explain,
    )


def _length(terms: int | None, order: Exact | None) -> tuple[int | None, Fraction | None]:
    if order is None:
        terms = DEFAULT_TERMS if terms is None else terms
        require_kind(terms, Integral, "an integer for the number of terms")
        if terms < 1:
            raise InputError(f"the number of terms must be at least 1, not {quoted(terms)}")
        return int(terms), None
    if terms is not None:
        raise InputError("ask for a number of terms or for an order, not both")
    return None, _order(order)


def _order(order: Exact) -> Fraction:
    value = rational(order, "the order")
    if abs(value) > MAX_ORDER:
        raise InputError(f"the order is past the limit of {MAX_ORDER}")
    return Fraction(value.p, value.q)


def _shortfall(
    solution: SeriesSolution, target: sympy.Symbol, terms: int | None, order: Fraction | None
) -> list[Sentence]:
    series = solution.branches[target].series
    if series.order is None or (
        series.order <= -order if order is not None else len(series) == terms
    ):
        return []
    for unknown, branch in solution.branches.items():
        assert branch.balance is not None
        start = branch.balance.start
        rate = euler_rate(shifted(branch.equation.coefficients, start)[1].leading)
        if not isinstance(rate, fmpq) and has_free_term(rate, start, solution.field):
            free = power(
                Math.of(solution.system.variable), Math.of(solution.field.writer.value(rate))
            )
            template = (
                "The series ends early: {} has a free term in {}, which the remainder covers."
            )
            return [Sentence(template, unknown, free)]
    return [Sentence("The series ends early: its later terms vanish as far as was computed.")]
