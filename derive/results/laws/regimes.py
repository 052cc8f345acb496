"""`scaling`: the regime of the types that lead to the counted ones, and the law of that regime."""

from derive.algebra.inputs import CellTypes
from derive.errors import InputError, quoted
from derive.process.arguments import whole
from derive.process.assumptions import Assumptions
from derive.process.kolmogorov.any_chain import AnyChain, AnyProcess, as_model
from derive.process.populations import Start
from derive.results.laws.census import Census
from derive.results.laws.law_shapes import LimitLaw
from derive.results.laws.limit_law import Scaling, chain_law
from derive.runtime.precision import taking_turns

MAX_TERMS = 40
MAX_DIGITS = 1000


@taking_turns
def scaling(
    process: AnyProcess,
    *,
    terms: int = 4,
    of: CellTypes = "last",
    start: Start | None = None,
    assume: Assumptions = (),
    digits: int = 10,
) -> LimitLaw | Scaling:
    """The large-time law of the number of cells of the types `of`, whatever the regime.

    It has so many `terms` of each series, moments and masses, and so many `digits` of each decimal.
    `assume` settles open signs, as in "b > d".

    >>> from derive.process.model import chain
    >>> law = scaling(chain(2, alpha="1, 3", nu="1/4"))
    >>> law.scale, law.amplitude, law.chi
    (3*t, 1/2, 1/2)
    """
    model = as_model(process)
    if isinstance(terms, bool) or not hasattr(terms, "__index__") or not 1 <= terms <= MAX_TERMS:
        raise InputError(f"the number of terms is from 1 to {MAX_TERMS}, not {quoted(terms)}")
    digits = whole(digits, "digits", 1, MAX_DIGITS)
    if isinstance(model, AnyChain):
        return chain_law(model, terms, of, start)
    census = Census.of(model, of, start, assume, int(terms), digits)
    return chain_law(census.whole.model, terms, of, start)
