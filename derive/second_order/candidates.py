"""What the solver proposes, and what it answers: a solution with its provisos, or a refusal."""

from dataclasses import dataclass

import sympy

from derive.algebra.printing import plain
from derive.algebra.prover import normal_form
from derive.errors import NoResult
from derive.second_order.basis import Basis, Pair, Proviso
from derive.second_order.derivation import DerivationStep, linearisation
from derive.second_order.equation import Riccati
from derive.second_order.fitting import Formula
from derive.second_order.moebius import MoebiusForm
from derive.second_order.provisos import provisos
from derive.second_order.region import Region

PLAIN_FAMILIES = ("elementary", "quadrature")


@dataclass(frozen=True)
class Solution:
    """A proved solution. `form` holds all the others, and `steps` say how they were found."""

    formula: Formula
    form: MoebiusForm
    family: str
    provisos: tuple[Proviso, ...]
    interval: Pair | None
    steps: tuple[DerivationStep, ...]
    region: Region
    notes: tuple[str, ...] = ()  # from the guard


@dataclass(frozen=True)
class Candidate:
    """All the solutions of an equation, not yet proved, from a `basis`, or by reduction."""

    found: MoebiusForm
    steps: tuple[DerivationStep, ...]
    basis: Basis | None = None
    inverted: bool = False  # whether `found` is the form of 1/y

    @property
    def form(self) -> MoebiusForm:
        return self.found.reciprocal() if self.inverted else self.found

    @property
    def family(self) -> str:
        return self.basis.family if self.basis else "quadrature"

    def solution(self, formula: Formula, form: MoebiusForm, e: Riccati, region: Region) -> Solution:
        """For a `formula` that is proved, and that was fitted to this variant of the `form`."""
        stated = [Proviso(self.found.scale, "0")] if formula.free else []
        if basis := self.basis:  # where one of these factors vanishes, its two solutions are one
            is_plain = basis.family in PLAIN_FAMILIES
            factors = [self.found.determinant] if is_plain else [self.found.scale, basis.argument]
            stated = [*basis.provisos, *(Proviso(normal_form(f), "0") for f in factors)]
        unused = {p: v for p, v in form.names.items() if p not in formula.parameters}
        stated = [Proviso(value.xreplace(unused), what) for value, what in stated]
        if formula.free and e.c != 0:  # where c = 0, some constant gives y = infinity
            stated.append(Proviso(e.c, "0"))
        excluded = tuple(provisos(formula, stated, e.t))
        return Solution(formula, form, self.family, excluded, region.interval, self.steps, region)


def refusal(
    e: Riccati, p: sympy.Expr | None, region: Region, recognised: str, was_rejected: bool
) -> NoResult:
    """It shows the linear equation w'' = p w' - a c w, if there is one, and how far derive came."""
    if was_rejected:
        return NoResult(
            "no closed form was found that numbers confirm on the whole domain. With values "
            "for the parameters, one may be"
        )
    if p is None:
        return NoResult("no closed form was found for this linear equation")
    reason = (
        f"The {recognised} solutions that were found could not be shown to hold on the "
        "whole interval around the initial point."
        if recognised
        else "The families that derive tries are elementary, Airy, Bessel, confluent "
        "hypergeometric and Gauss hypergeometric."
    )
    sentence, [(left, right)] = linearisation(e, p, region.taken, of_reciprocal=False)
    linear = f"{sentence.text()} {plain(left)} = {plain(right)}"
    return NoResult(f"no closed form was found. {linear}. {reason}")
