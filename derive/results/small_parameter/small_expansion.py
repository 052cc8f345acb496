"""`expand --small`: from what a user asks for to the series, and back.

>>> from derive.process.model import Process
>>> process = Process.parse("A -> 2 A @ 1; A -> 0 @ 1; A -> A + B @ u; B -> 0 @ 1")
>>> expand_small(process, "u", of="B", terms=3).expr
u**(3/2)/8 + sqrt(u) - u/2
"""

from fractions import Fraction

import sympy
from flint import arb

from derive.algebra.formula import named_among, rational
from derive.algebra.inputs import CellTypes, Exact
from derive.algebra.printing import plain
from derive.algebra.symbols import symbol
from derive.errors import InputError, NoResult, quoted
from derive.process.arguments import counted_types, whole
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.extinction import FixedPoint, require_constant_rates
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.process.populations import Start, some
from derive.results.small_parameter.puiseux import Puiseux
from derive.results.small_parameter.small_page import Question, SmallExpansion
from derive.results.small_parameter.small_value import SmallValue
from derive.runtime.precision import working_precision
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_SECONDS = 120
MAX_TERMS = 200
MAX_DIGITS = 100
_BITS = 1000


def expand_small(
    process: Process,
    small: str | sympy.Symbol,
    *,
    of: CellTypes | None = None,
    start: Start | None = None,
    terms: int | None = None,
    order: Fraction | None = None,
    assume: Assumptions = (),
    digits: int | None = None,
    at: Exact | None = None,
    explain: bool = False,
) -> SmallExpansion | SmallValue:
    """So many `terms`, or all below the power `order`. With `at`, their sum at that value.

    The method is that of Newton and Puiseux. It raises `NoResult` for rates that vary in time, for
    immigration, and where the answer turns on a sign that is not assumed.
    """
    assumed = assuming(_with_a_name(process, str(small).strip()), assume)
    name = _parameter(assumed.process, small)
    digits = whole(10 if digits is None else digits, "digits", 1, MAX_DIGITS)
    if max(terms or 0, order or 0) > MAX_TERMS:
        raise InputError(f"the limit in a small parameter is {MAX_TERMS} terms, or that order")
    dynamics = Dynamics(assumed.process, start)
    require_constant_rates(dynamics, "a series in a small parameter")
    if "immigration" in dynamics.features:
        raise NoResult(
            "with immigration, what can happen at all does so for certain; for the chance of one "
            "family, leave out the immigration and start from one cell"
        )
    targets = [] if of in (None, "total") else counted_types(assumed.process, of)
    question = Question(assumed.process, start, targets, name, dynamics.cells)
    letter = free_letter("pqh", process.parameters, subscripted=True)
    present = [kind for kind in targets if kind in dynamics.types]
    if targets and not present:
        raise NoResult(f"the start cannot lead to type {targets[0]}, so the chance is 0")
    try:
        with time_limit(MAX_SECONDS, "a series in a small parameter"):
            engine = Puiseux(
                FixedPoint(dynamics.spectrum, present, name=f"{letter}_{{}}".format), name
            )
            series = engine.series(dynamics.cells, terms, order)
            result = SmallExpansion(question, engine, series, digits, assumed.remarks, explain)
            return result if at is None else _value(result, at, digits)
    except OutOfTime:
        raise NoResult(f"stopped at the limit of {MAX_SECONDS} s; ask for fewer terms") from None


def _with_a_name(process: Process, small: str) -> Process:
    """The small parameter gives up the value of its parameter line."""
    is_defined = small in process._draft.definitions
    return process.subs({small: symbol(small)}) if is_defined else process


def _parameter(process: Process, small: str | sympy.Symbol) -> sympy.Symbol:
    if (name := named_among(str(small).strip(), process.parameters)) is not None:
        return name
    if "," in str(small):
        raise InputError("name one small parameter, and tie another to it, as in --set s=k*u")
    listed = some([name.name for name in process.parameters])
    names = f"the names are {listed}" if listed else "all rates are numbers"
    raise InputError(f"no rate is named {quoted(small)}, so it cannot be small; {names}")


def _value(result: SmallExpansion, at: Exact, digits: int) -> SmallValue:
    value = rational(at, f"the value of {result.variable}")
    if value <= 0:
        raise InputError(f"the value of {result.variable} must be positive, not {quoted(at)}")
    exact = result.chance_at(value, _BITS)
    with working_precision(_BITS):
        total = sum(result.term_values(value), arb(0))
        error = abs(total - exact).upper() + abs(exact).upper() * arb(10) ** -MAX_DIGITS
        if exact != 0 and not error < abs(total):
            raise NoResult(
                f"{result.variable} = {plain(value)} is too large for the series to give a digit; "
                "`growth` gives the chance without expanding it"
            )
    return SmallValue(
        result.name, result.variable, value, total, error, exact, len(result.series), digits
    )
