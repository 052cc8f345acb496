"""The solutions of a Riccati equation as a Moebius function of one constant, and fitting it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import sympy
from sympy import S
from sympy.functions.special.bessel import AiryBase, BesselBase

from derive.proof import NotEvaluable, is_zero, normal_form
from derive.second_order.algebra import shortest, size
from derive.second_order.basis import Pair, Proviso
from derive.second_order.hazards import Hazard, hazards
from derive.second_order.region import Region
from derive.symbols import fresh

SPECIAL = (BesselBase, AiryBase, sympy.hyper)
_SHORT = 14  # a constant of this size or less is written in place
_HUGE = 250  # and one of this size is not worth multiplying out


@dataclass(frozen=True)
class Formula:
    """`outline`, in which each of the named `constants` has its value."""

    outline: sympy.Expr
    constants: dict[sympy.Symbol, sympy.Expr] = field(default_factory=dict)

    @property
    def expr(self) -> sympy.Expr:
        return self.outline.xreplace(self.constants)


@dataclass(frozen=True)
class Form:
    """y = shift + scale (A top_1 + B top_2)/(A bottom_1 + B bottom_2)."""

    shift: sympy.Expr
    scale: sympy.Expr
    top: Pair
    bottom: Pair

    def member(self, first: sympy.Expr, second: sympy.Expr) -> sympy.Expr:
        top, bottom = (first * pair[0] + second * pair[1] for pair in (self.top, self.bottom))
        return self.shift + sympy.Mul(self.scale, top, 1 / bottom)

    def weights(self, t: sympy.Symbol, point: sympy.Expr, value: sympy.Expr) -> Pair:
        """(A, B) for the solution that takes this value at this point."""
        shift, scale, g1, g2, f1, f2 = (
            at(part, t, point) for part in (self.shift, self.scale, *self.top, *self.bottom)
        )
        rest = normal_form(value - shift)
        return scale * g2 - rest * f2, rest * f1 - scale * g1

    def reciprocal(self) -> "Form":
        if self.shift == 0:
            return Form(S.Zero, 1 / self.scale, self.bottom, self.top)
        return Form(S.Zero, S.One, self.bottom, self.numerators())

    def numerators(self) -> Pair:
        first, second = (
            self.shift * f + self.scale * g for f, g in zip(self.bottom, self.top, strict=True)
        )
        return first, second

    def variants(self) -> Iterator["Form"]:
        """Itself, and then with more and more cancelled: that can remove a 0/0."""
        yield self
        first, second = (normal_form(self.scale * g) for g in self.top)
        yield Form(self.shift, S.One, (first, second), self.bottom)
        c = sympy.Dummy()
        scale, quotient = normal_form(self.member(S.One, c)).as_independent(c, as_Add=False)
        top, bottom = (
            (normal_form(part.subs(c, 0)), normal_form(part.diff(c)))
            for part in sympy.fraction(quotient)
        )
        if quotient.has(c):
            yield Form(S.Zero, scale, top, bottom)

    def hazards(self, t: sympy.Symbol, *, poles: bool) -> set[Hazard]:
        return hazards(sympy.Tuple(self.shift, self.scale, *self.top, *self.bottom), t, poles=poles)

    @property
    def determinant(self) -> sympy.Expr:
        return self.scale * (self.top[0] * self.bottom[1] - self.top[1] * self.bottom[0])

    @property
    def angle(self) -> sympy.Expr | None:
        """Where the quotient is a tangent, its angle."""
        theta = self.bottom[0].args[0] if self.bottom[0].func == sympy.cos else S.Zero
        c, s = sympy.cos(theta), sympy.sin(theta)
        return theta if (self.bottom, self.top) == ((c, s), (-s, c)) and theta != 0 else None


def at(expr: sympy.Expr, t: sympy.Symbol, point: sympy.Expr) -> sympy.Expr:
    def is_empty(e: sympy.Basic) -> bool:
        return isinstance(e, sympy.Integral) and e.limits[-1][1] == e.limits[-1][2]

    return expr.xreplace({t: point}).replace(is_empty, lambda _: S.Zero)


def is_independent(form: Form, region: Region) -> bool:
    """Whether the constant matters: degenerate parameters can make two solutions one."""
    with suppress(NotEvaluable):
        return not all(value.contains(0) for value in region.values(form.determinant))
    return not is_zero(form.determinant)


def general(form: Form, constant: sympy.Symbol) -> Formula:
    if (angle := form.angle) is not None:
        return Formula(form.shift - form.scale * sympy.tan(angle + constant))
    return Formula(form.member(S.One, constant))


def fitted(
    form: Form, region: Region, value: sympy.Expr, constant: sympy.Symbol, *, elementary: bool
) -> Formula | None:
    """The member that takes `value` at the origin of the region, if the form is finite there."""
    first, second = weights = form.weights(region.t, region.origin, value)
    if sympy.Tuple(*weights).has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        return None
    if _vanishes(first, region):
        return None if _vanishes(second, region) else Formula(_tidied(form.member(S.Zero, S.One)))
    ratio = S.Zero if _vanishes(second, region) else second / first
    if elementary or size(ratio) < _HUGE:
        ratio = min(normal_form(ratio), ratio, key=clumsiness)
    if (angle := form.angle) is not None:
        return Formula(form.shift - form.scale * sympy.tan(angle - sympy.atan(ratio)))
    above, below = sympy.fraction(normal_form(ratio) if elementary else ratio)
    safe = _keeps_its_sign(below, region)
    if size(ratio) <= _SHORT * (2 if elementary else 1) and not ratio.has(*SPECIAL):
        members = [form.member(below, above), *([form.member(S.One, ratio)] if safe else [])]
        return Formula(_tidied(min(members, key=size)))
    if safe:
        return Formula(form.member(S.One, constant), {constant: ratio})
    a, b = (sympy.Symbol(fresh(f"{constant.name}_{k}", ratio.free_symbols)) for k in (1, 2))
    return Formula(form.member(a, b), {a: below, b: above})


def _vanishes(expr: sympy.Expr, region: Region) -> bool:
    with suppress(NotEvaluable):
        if not all(value.contains(0) for value in region.values(expr)):
            return False
    return is_zero(expr)


def merged_powers(formula: Formula) -> Formula:
    """With t^(n + 1) for t t^n."""

    def merged(expr: sympy.Expr) -> sympy.Expr:
        return expr.replace(lambda e: e.is_Mul, lambda e: sympy.powsimp(e, combine="exp"))

    return Formula(merged(formula.outline), formula.constants)


def clumsiness(expr: sympy.Basic) -> int:
    """Its size, with a surcharge for each fraction that stands in a bracketed sum."""
    sums = (total for total in expr.atoms(sympy.Add) if total != expr)
    return size(expr) + 6 * sum(not sympy.denom(term).is_number for s in sums for term in s.args)


def _tidied(expr: sympy.Expr) -> sympy.Expr:
    return min(normal_form(expr), expr, sympy.factor_terms(expr), key=clumsiness)


def _keeps_its_sign(constant: sympy.Expr, region: Region) -> bool:
    """Whether it looks safe to divide by, for all values of the parameters."""
    if not constant.free_symbols or constant.is_nonzero:
        return True
    if not constant.has(sympy.besselk):  # sums of these have one sign, which SymPy cannot see
        return False
    values = region.values(constant)
    return all(v.real > 0 for v in values) or all(v.real < 0 for v in values)


def provisos(formula: Formula, stated: tuple[Proviso, ...], t: sympy.Symbol) -> list[Proviso]:
    """The conditions that some positive values of the parameters could break."""
    expr = formula.expr
    parameters = expr.free_symbols - {t}
    powers = (p for p in expr.atoms(sympy.Pow) if p.free_symbols <= parameters)
    divisors = [Proviso(p.base, "0") for p in powers if p.exp.is_negative]
    lower = {c for call in expr.atoms(sympy.hyper) for c in call.bq}
    divisors += [Proviso(c, "0 or a negative integer") for c in lower]
    kept: dict[Proviso, None] = {}
    for value, excluded in (*stated, *sorted(divisors, key=sympy.default_sort_key)):
        if excluded != "0":
            is_fraction = normal_form(value).is_positive and normal_form(1 - value).is_positive
            safe = is_fraction or (excluded != "an integer" and normal_form(value).is_positive)
            if not (value.is_number or safe or value.is_integer is False):
                kept[Proviso(value, excluded)] = None
            continue
        for factor in sympy.Mul.make_args(value if value.has(sympy.Function) else shortest(value)):
            base = factor.as_base_exp()[0]
            if not (base.has(t, sympy.Function) or base.is_number or base.is_nonzero):
                kept[Proviso(-base if base.could_extract_minus_sign() else base, "0")] = None
    return [one for one in kept if not any(_implies(other, one) for other in kept)]


def _implies(one: Proviso, other: Proviso) -> bool:
    if one == other or one.is_not == "0" or other.is_not == "an integer":
        return False
    gap = normal_form(other.value - one.value)
    if one.is_not == "an integer":
        return bool(gap.is_Integer or normal_form(other.value + one.value).is_Integer)
    if gap == 0 and other.is_not != "0":  # one condition, written in two ways
        return bool(sympy.default_sort_key(one.value) < sympy.default_sort_key(other.value))
    return bool(gap.is_Integer and gap >= 0)
