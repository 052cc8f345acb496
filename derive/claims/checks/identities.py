"""Equalities. Numbers come first: they refute with a witness, and they guard the proof."""

import math
from dataclasses import replace

import sympy
from sympy.logic.boolalg import Boolean

from derive.algebra.direct.evaluator import canonical
from derive.algebra.printing import plain
from derive.algebra.prover import prove
from derive.claims.checks.exact import by_definition, carried_out, integrands
from derive.claims.checks.findings import Finding, worst
from derive.claims.checks.floats import looks_true
from derive.claims.checks.guard import converges_somewhere, guarded
from derive.claims.checks.links import Link
from derive.claims.checks.model_proofs import by_the_model, follows_from_the_equations
from derive.claims.checks.witnesses import (
    COSTLY_POINTS,
    POINTS,
    UNFINISHED,
    compare,
    far_witness,
    from_numbers,
)
from derive.claims.file.quantities import Quantity
from derive.reading.manuscript.standard import InverseLaplace
from derive.runtime.time_limits import at_most

PROOF_SECONDS = 6


def check_identity(link: Link, tolerance: float | None = None) -> Finding:
    if link.left.is_Matrix or link.right.is_Matrix:
        if getattr(link.left, "shape", None) != getattr(link.right, "shape", None):
            return Finding("undecided", "the sides are not matrices of one shape")
        pairs = zip(link.left, link.right, strict=True)
        return worst(check_identity(replace(link, left=a, right=b), tolerance) for a, b in pairs)
    printed = _without_antiderivatives(_transformed(link))
    link = replace(printed, left=by_definition(printed.left), right=by_definition(printed.right))
    conditions: list[Boolean] = []
    finding = _compared(link, tolerance, conditions)
    if finding.holds and link.prove and tolerance is None:
        # Sums over a model's quantities would take a solver's run for each term.
        finding = guarded(finding, link if printed.of_a_model else printed, conditions)
    return replace(finding, basis="identity" if finding.verdict == "proved" else "numbers")


def _compared(link: Link, tolerance: float | None, conditions: list[Boolean]) -> Finding:
    """What a proof presumes of the symbols is added to `conditions`."""
    if not link.is_defined:
        return Finding("undecided", "a side is undefined, as by a division by zero")
    if link.has_an_infinite_side:
        return _infinite(link)
    if canonical(link.left) == canonical(link.right):
        return Finding("proved", "the sides reduce to the same expression")
    if link.of_a_model and follows_from_the_equations(link):
        return Finding("proved", "it follows from the model's equations")
    costly = link.sides.has(Quantity, *UNFINISHED)
    wanted = COSTLY_POINTS if costly else POINTS
    proving = link.prove and tolerance is None
    # One costly point will do before a proof, since `guarded` tries more after it. A series gets
    # more, to see where in a declared range it diverges, and so does a model in undeclared letters.
    needs_more = link.of_a_model if link.undeclared else link.sides.has(sympy.Sum)
    first = 1 if proving and costly and not needs_more else wanted
    if proving and link.has_a_double_integral and link.sides.has(sympy.oo):
        if proof := _proof(link, conditions):  # its many digits cost far more than the guard's few
            return proof
        proving = False
    finding, final = from_numbers(link, tolerance, first)
    if link.undeclared and first != wanted and not finding.holds:  # it may hold in part
        (finding, final), first = from_numbers(link, tolerance, wanted), wanted
    if proving and not final and (proof := _proof(link, conditions)):
        return proof
    if proving and finding.holds and not costly:
        return far_witness(link) or finding
    return finding if final or first == wanted else from_numbers(link, tolerance, wanted)[0]


def _without_antiderivatives(link: Link) -> Link:
    """An indefinite integral is checked by differentiating both sides."""
    variables = {
        i.limits[-1][0] for i in link.sides.atoms(sympy.Integral) if len(i.limits[-1]) == 1
    }
    if len(variables) != 1:
        return link
    (x,) = variables
    return replace(link, left=link.left.diff(x), right=link.right.diff(x))


def _transformed(link: Link) -> Link:
    """An inverse transform is checked by transforming both sides."""
    for one, other in (link.sides, link.sides[::-1]):
        factor, inverse = one.as_independent(InverseLaplace, as_Add=False)
        if isinstance(inverse, InverseLaplace) and (time := inverse.args[1]).is_Symbol:
            (s,), running = inverse.args[0].variables, sympy.Dummy(time.name, positive=True)
            integrand = (other / factor).xreplace({time: running}) * sympy.exp(-s * running)
            transform = sympy.Integral(integrand, (running, 0, sympy.oo))
            undeclared = link.undeclared | {s}  # it need only be large enough
            return replace(link, left=inverse.args[0].expr, right=transform, undeclared=undeclared)
    return link


def _infinite(link: Link) -> Finding:
    left, right = map(carried_out, link.sides)
    if left == right:
        return Finding("proved", f"both sides are {left}")
    is_unsure = link.sides.has(*UNFINISHED) and not converges_somewhere(link)
    if is_unsure or sympy.Tuple(left, right).has(Quantity, *UNFINISHED):
        return Finding("undecided", "it was not found whether a side is finite")
    return Finding(
        "refuted", f"the left side is {plain(left)} and the right side is {plain(right)}"
    )


def _has_equal_integrands(link: Link) -> bool:
    if link.of_a_model or (sides := integrands(link.sides)) is None or not looks_true(*sides):
        return False
    proof = prove(*sides, where=link.space.where(sides), timeout=math.inf)
    return proof.proved and not proof.excluded


def _proof(link: Link, conditions: list[Boolean]) -> Finding | None:
    with at_most(PROOF_SECONDS, "the search for a proof"):
        return _from_algebra(link, conditions)
    return None


def _from_algebra(link: Link, conditions: list[Boolean]) -> Finding | None:
    sides = by_the_model(link) if link.of_a_model else link.sides
    if isinstance(sides, Finding):
        return sides
    if _has_equal_integrands(link):
        return Finding("proved", "the integrands are exactly equal")
    sides = carried_out(sides, conditions, link.space.closed_forms)
    if canonical(sides[0]) == canonical(sides[1]):
        return Finding("proved", "the sides are exactly equal")
    if sides.has(Quantity, *UNFINISHED):
        return None
    proof = prove(*sides, where=link.space.where(sides), timeout=math.inf)
    if proof.proved:
        exclusions = proof.detail.partition("; ")[2] if proof.excluded else ""
        return Finding("proved", "the sides are exactly equal", scope=exclusions)
    # The prover tries more points than we do, but knows nothing of the printed conditions.
    if proof.verdict == "refuted" and sides == link.sides and not link.space.filters:
        ends = ((link.space.ends[x], value) for x, value in (proof.point or {}).items())
        inside = all(((v - low) * (high - v)).is_extended_positive for (low, high), v in ends)
        meant = inside and (not link.undeclared or compare(link, proof.point or {}).is_real)
        if meant:
            return Finding("undecided" if link.undeclared else "refuted", proof.detail)
    return None
