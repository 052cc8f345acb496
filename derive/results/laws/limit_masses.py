"""The masses of a limit law on the whole numbers: a formula if there is one, and else numbers."""

from contextlib import suppress
from dataclasses import replace

import sympy

from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.numerics.pmf import pmf
from derive.process.dynamics import Dynamics
from derive.process.populations import Start
from derive.results.closed_forms.masses import explicit_masses
from derive.results.laws.census import GUARD_DIGITS
from derive.results.laws.law_shapes import DiscreteLaw
from derive.results.named_laws import named_law
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_MASS_SECONDS = 60

_MAX_POWER = 10_000  # that is multiplied out
_MAX_ROOT = 1000  # the order of a root that is taken exactly
_MAX_DERIVATIVES, _MAX_SHORT = 8, 40  # of a formula, and its operations


def with_masses(law: DiscreteLaw, start: Start | None = None) -> DiscreteLaw:
    """Its name, the formula of its masses and the first of them, as far as they can be found.

    They are computed from `start`, if that is given, which must have the same limit law.
    """
    census, x, s = law.census, law.x, law.size
    if law.masses:
        return law
    if (gf := law.gf) is not None and not gf.has(sympy.Integral, sympy.Product):
        if gf.as_base_exp()[0] == x:
            count = gf.as_base_exp()[1]
            return replace(
                law,
                name="degenerate",
                parameters={"value": count},
                masses={int(count): sympy.S.One},
            )
        if named := named_law(gf, x, s):
            shift = {"shift": sympy.S(named.shift)} if named.shift else {}
            law = replace(law, name=named.name, parameters=named.parameters | shift)
            return _listed(law, named.mass, named.first, {})
        # SymPy never finishes with a power such as (3/7)^(9000/1006009).
        is_tame = all(f.exp.q <= _MAX_ROOT for f in gf.atoms(sympy.Pow) if f.exp.is_Rational)
        if is_tame and (found := explicit_masses(gf, x, s, joint=False)):
            parts = list(reversed(found.parts))
            none = {0: found.none.subs(parts)} if found.first and found.none != 0 else {}
            return _listed(law, found.some.subs(parts), found.first, none)
        is_algebraic = not gf.atoms(sympy.Function) - gf.atoms(sympy.exp)
        if (
            is_algebraic
            and is_tame
            and sum(census.dynamics.population.values()) <= _MAX_POWER
            and census.terms <= _MAX_DERIVATIVES
            and sympy.count_ops(gf) < _MAX_SHORT
        ):
            slopes = (gf.diff(x, n) / sympy.factorial(n) for n in range(census.terms))
            masses = [tidy(slope.xreplace({x: sympy.S.Zero})) for slope in slopes]
            if not sympy.Tuple(*masses).has(sympy.nan, sympy.zoo):
                return replace(law, masses=dict(enumerate(masses)))
    if census.is_numeric:
        with suppress(NoResult, OutOfTime), time_limit(MAX_MASS_SECONDS, "the first masses"):
            return replace(law, masses=_computed(law, start or census.start))
    return law


def _listed(
    law: DiscreteLaw, mass: sympy.Expr, first: int, before: dict[int, sympy.Expr]
) -> DiscreteLaw:
    is_huge = any(
        abs(n) > _MAX_POWER for f in mass.atoms(sympy.Pow) for n in f.exp.atoms(sympy.Rational)
    )
    sizes = range(first, first + (0 if is_huge else law.census.terms - len(before)))
    masses = {size: mass.xreplace({law.size: sympy.S(size)}) for size in sizes}
    return replace(law, mass=mass, first=first, masses=before | masses)


def _computed(law: DiscreteLaw, start: Start) -> dict[int, sympy.Expr]:
    census, dynamics = law.census, law.census.dynamics
    found = pmf(
        dynamics.model,
        "inf",
        law.first + census.terms - 1,
        of=[name for name in census.counted if name in Dynamics(dynamics.model, start).types],
        conditioned=law.conditioned,
        start=start,
        digits=census.digits,
    )
    values = (
        sympy.Float(x, census.digits + GUARD_DIGITS) if x else sympy.S.Zero for x in found.values
    )
    return {size: value for size, value in enumerate(values) if size >= law.first}
