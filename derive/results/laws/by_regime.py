"""`scaling`: the regime of the types that lead to the counted ones, and the law of that regime."""

from derive.algebra.algebraic.field import BITS
from derive.algebra.inputs import CellTypes
from derive.algebra.printing import plain
from derive.errors import InputError, NoResult, quoted
from derive.process.arguments import whole
from derive.process.assumptions import Assumptions
from derive.process.dynamics import Feature
from derive.process.kolmogorov.any_chain import AnyChain, AnyProcess, as_model
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.spectrum import TypeClass
from derive.results.laws.at_rest import stationary_law
from derive.results.laws.census import Census
from derive.results.laws.fed_critical import Heights, fed_law
from derive.results.laws.kesten_stigum import growing
from derive.results.laws.last_switch import after_last_switch
from derive.results.laws.late_rates import in_the_end
from derive.results.laws.law_shapes import LimitLaw
from derive.results.laws.limit_law import Scaling, chain_law, critical_law
from derive.results.laws.mutants.choice import with_rare_mutation
from derive.results.laws.mutants.pathways import small_names
from derive.results.laws.phase import span
from derive.results.laws.phrases import cells_of
from derive.results.laws.progeny.progeny_law import total_progeny
from derive.results.laws.quasi_stationary import quasi_stationary
from derive.results.laws.several_ends import leading_law
from derive.results.laws.skeleton import Skeleton
from derive.runtime.precision import taking_turns, working_precision
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_TERMS = 40
MAX_DIGITS = 1000
MAX_SECONDS = 600

_STEADY: list[Feature] = ["population", "laws", "generations", "irrational"]


@taking_turns
def scaling(
    process: AnyProcess,
    *,
    terms: int = 4,
    of: CellTypes = "last",
    start: Start | None = None,
    assume: Assumptions = (),
    digits: int = 10,
    small: str | None = None,
) -> LimitLaw | Scaling:
    """The large-time law of the number of cells of the types `of`, whatever the regime.

    It has so many `terms` of each series, moments and masses, and so many `digits` of each decimal.
    `assume` settles open signs, as in "b > d". `of` may be "progeny", for all that ever live.
    `small` names the mutation rates, and asks for the law where they tend to 0.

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
        if small is not None:
            raise InputError("small needs a number for n")
        return chain_law(model, terms, of, start)
    is_progeny = isinstance(of, str) and of == "progeny" and of not in model.types
    census = Census.of(model, "total" if is_progeny else of, start, assume, int(terms), digits)
    names = small_names(model, small)
    if is_progeny and small is not None:
        raise InputError("the law of the progeny is exact, and takes no small rate")
    try:
        with time_limit(MAX_SECONDS, "a limit law"), working_precision(BITS + 4 * census.bits):
            if is_progeny:
                return total_progeny(census)
            return with_rare_mutation(census, names, lambda: _by_regime(census))
    except OutOfTime:
        raise NoResult(
            f"the law was not found within the limit of {MAX_SECONDS} s; ask for fewer terms, or "
            "give some rates numbers, with --set"
        ) from None


def critical_scaling(
    process: Process, *, terms: int = 4, of: CellTypes = "last", start: Start | None = None
) -> Scaling:
    """The same, for those who need the corrections and tails of a dying critical process."""
    dynamics = Census.of(process, of, start).dynamics.require("this law", *_STEADY)
    classes = dynamics.spectrum.classes
    regimes = {group.regime for group in classes} - {"subcritical"}
    is_dying = regimes == {"critical"} and not any(group.is_immortal for group in classes)
    law = scaling(process, terms=terms, of=of, start=start) if is_dying else None
    if not isinstance(law, Scaling):
        raise NoResult("this law is that of a dying process with one last critical class")
    return law


def _by_regime(census: Census) -> LimitLaw | Scaling:
    if "varying" in census.dynamics.features:
        if law := after_last_switch(census):
            return law
        census = in_the_end(census)
    classes = census.dynamics.spectrum.classes
    regimes = {group.regime for group in classes}
    if "supercritical" in regimes:
        return growing(census)
    if "undetermined" in regimes:
        raise NoResult(_open_regime(next(g for g in classes if g.regime == "undetermined")))
    if "critical" not in regimes:
        return quasi_stationary(census)
    skeleton = Skeleton(census.dynamics, census.counted)
    if any(group.is_immortal for group in classes):
        heights = Heights(skeleton)
        return fed_law(census, heights) if heights.power else stationary_law(census)
    census.require_aperiodic(skeleton.classes.values())
    if len(skeleton.ends) > 1 or span(census, skeleton) > 1:
        return leading_law(census, skeleton)
    return critical_law(census, skeleton)


def _open_regime(group: TypeClass) -> str:
    conditions = [plain(condition) for condition in group.growth_conditions]
    return (
        f"the law depends on the regime, and the rates leave that open: "
        f"{cells_of(group.types).text()} are supercritical if {' or '.join(conditions)}; state "
        f'it, as in --assume "{conditions[-1].replace(">=", ">")}" (or with < or =), or give '
        "values with --set"
    )
