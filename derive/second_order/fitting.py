"""The general solution, or the one through an initial value, as a formula to print."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sympy
from sympy import S
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from derive.algebra.prover import NotEvaluable, is_zero, normal_form
from derive.algebra.symbols import fresh
from derive.algebra.tidy.angles import with_short_angles
from derive.second_order.basis import Names, Pair
from derive.second_order.derivation import fresh_symbols
from derive.second_order.general_solutions import around, of_linear, of_riccati, without_a_multiple
from derive.second_order.moebius import MoebiusForm
from derive.second_order.region import Region
from derive.second_order.short_forms import SPECIAL, has_tricomi, size, whole_power
from derive.second_order.tidying import complexity, neatest, tidied

_CONSTANT = "C/K/D"
_MOST_TIDIED = 3
_SHORT = 14  # a constant of this size or less is written in place
_HUGE = 250  # and one of this size is not worth multiplying out


@dataclass(frozen=True)
class Formula:
    """`outline`, in which the fitted `constants` and the long `parameters` stand by name."""

    outline: sympy.Expr
    constants: Names = field(default_factory=dict)
    parameters: Names = field(default_factory=dict)
    free: sympy.Symbol | None = None  # the constant of a general solution

    @property
    def expr(self) -> sympy.Expr:
        return spelt_out(self.outline, self.parts)

    @property
    def parts(self) -> tuple[Pair, ...]:
        return *self.constants.items(), *self.parameters.items()

    def rewritten(self, change: Callable[[sympy.Expr], sympy.Expr]) -> "Formula":
        constants = {name: change(value) for name, value in self.constants.items()}
        parameters = {name: change(value) for name, value in self.parameters.items()}
        return Formula(change(self.outline), constants, parameters, self.free)

    def without_unused(self) -> "Formula":
        used = set(self.outline.free_symbols)
        for name, value in self.parts * len(self.parts):
            used |= value.free_symbols if name in used else set()
        constants = {name: value for name, value in self.constants.items() if name in used}
        parameters = {name: value for name, value in self.parameters.items() if name in used}
        return Formula(self.outline, constants, parameters, self.free)

    def neater(self) -> "Formula":
        """In one piece, if that is no longer."""
        whole = self.expr
        if whole.has(*SPECIAL) or size(whole) > _HUGE:
            return self
        whole = min(tidied(neatest(whole)), tidied(whole), key=complexity)
        apart = sum(map(complexity, (self.outline, *dict(self.parts).values())))
        return Formula(whole, free=self.free) if complexity(whole) <= apart + _SHORT else self

    def tidied(self, region: Region) -> "Formula":
        hyperbolic = region.coefficients.has(HyperbolicFunction)
        tidy = partial(tidied, sign=region.sign, hyperbolic=hyperbolic)
        used = sympy.Tuple(self.outline, *self.constants.values()).free_symbols
        return Formula(
            around(self.outline, self.free, tidy) if self.free else tidy(self.outline),
            {name: tidy(value) for name, value in self.constants.items()},
            {name: tidy(value) for name, value in self.parameters.items() if name in used},
            self.free,
        )


def spelt_out(expr: sympy.Expr, parts: Iterable[Pair]) -> sympy.Expr:
    """With the named parts put in. Each may be written in others."""
    values = dict(parts)
    if not expr.has(*values):
        return expr
    values = {
        name: spelt_out(value, ((x, v) for x, v in values.items() if x != name))
        for name, value in values.items()
        if expr.has(name)
    }
    powers = (p for p in expr.atoms(sympy.Pow) if p.base in values)
    whole = {p: whole_power(values[p.base], p.exp.xreplace(values)) for p in powers}
    return expr.xreplace(values | whole)


def general(form: MoebiusForm, region: Region, *, linear: bool) -> Formula | None:
    """None if the constant does not matter: degenerate parameters can make two solutions one."""
    if _looks_like_zero(form.determinant, region):
        return None
    (constant,) = fresh_symbols(_CONSTANT, region.taken)
    if linear:
        # One member is infinite everywhere, and no finite constant may stand for that one.
        k = int(_looks_like_zero(form.bottom[0].xreplace(form.names), region))
        homogeneous = form.determinant / form.bottom[k].xreplace(form.names) ** 2
        members = of_linear(form.member(S(1 - k), S(k)), homogeneous, constant, region)
    else:
        members = of_riccati(form, constant, region)
    if form.angle is not None:
        members = map(with_short_angles, members)
    short = sorted(dict.fromkeys(members), key=complexity)[:_MOST_TIDIED]
    formulas = (Formula(member, {}, form.names, constant).tidied(region) for member in short)
    best = min(formulas, key=lambda formula: complexity(formula.outline))
    return replace(best, outline=without_a_multiple(best.outline, constant))


def particular(
    form: MoebiusForm, weights: Pair, region: Region, *, elementary: bool
) -> Formula | None:
    """The member with these `weights`, if they are finite and not both 0."""
    (first, second), (constant,) = weights, fresh_symbols(_CONSTANT, region.taken)
    spelt_out = sympy.Tuple(*weights).xreplace(form.names)
    if spelt_out.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo):
        return None
    vanishes = [_looks_like_zero(weight, region) and is_zero(weight) for weight in spelt_out]
    if all(vanishes):
        return None
    if vanishes[0]:
        return _in_one_piece(form.member(S.Zero, S.One), form)
    ratio = S.Zero if vanishes[1] else second / first
    if form.moving(region.t) and not spelt_out.free_symbols:  # nested roots only grow if worked out
        return Formula(form.member(S.One, constant), {constant: ratio}, form.names)
    if elementary or (size(ratio) < _HUGE and not has_tricomi(ratio)):
        ratio = min(normal_form(ratio), ratio, key=complexity)
    if (angle := form.angle) is not None and form.bottom[0] == sympy.cos(angle):
        return Formula(form.shift - form.scale * sympy.tan(angle - sympy.atan(ratio)))
    above, below = sympy.fraction(normal_form(ratio) if elementary else ratio)
    safe = _never_vanishes(below.xreplace(form.names))
    if size(ratio) <= _SHORT * (2 if elementary else 1) and not ratio.has(*SPECIAL):
        options = [(below, above), *([(S.One, ratio)] if safe else [])]
        options += [(1 / ratio, S.One)] if ratio.is_number and ratio != 0 else []
        member = min((form.member(*pair) for pair in options), key=complexity)
        return _in_one_piece(member, form)
    if safe:
        return Formula(form.member(S.One, constant), {constant: ratio}, form.names)
    a, b = (sympy.Symbol(fresh(f"{constant.name}_{k}", region.taken)) for k in (1, 2))
    return Formula(form.member(a, b), {a: below, b: above}, form.names)


def _in_one_piece(member: sympy.Expr, form: MoebiusForm) -> Formula:
    if member.has(*SPECIAL):
        return Formula(neatest(member), {}, form.names)
    return Formula(neatest(member.xreplace(form.names)))


def _looks_like_zero(expr: sympy.Expr, region: Region) -> bool:
    with suppress(NotEvaluable):
        return all(value.contains(0) for value in region.values(expr))
    return is_zero(expr)


def _never_vanishes(constant: sympy.Expr) -> bool:
    """Whether it is safe to divide by, for all values of the parameters."""
    if not constant.free_symbols or constant.is_nonzero:
        return True
    # SymPy cannot see that K is positive on the positive axis.
    calls = (k for k in constant.atoms(sympy.besselk) if k.order.is_real and k.argument.is_positive)
    return bool(constant.xreplace({k: sympy.Dummy(positive=True) for k in calls}).is_nonzero)
