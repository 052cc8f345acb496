"""The values of its parameters at which a formula fails."""

from collections.abc import Iterable, Iterator

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.tidy import tidy
from derive.second_order.basis import Names, Proviso
from derive.second_order.fitting import Formula
from derive.second_order.short_forms import SPECIAL, by_function, has_norm, shortest

_SINGULAR_AT_ZERO = (sympy.log, sympy.Ei, sympy.Ci, sympy.Chi, sympy.besselk, sympy.bessely)


def provisos(formula: Formula, stated: Iterable[Proviso], t: sympy.Symbol) -> list[Proviso]:
    """Of those `stated` and those that it shows, the ones that positive values could break."""
    names = formula.parameters
    whole = sympy.Tuple(formula.outline.xreplace(formula.constants), *names.values())
    variables = {t, formula.free or t} | whole.atoms(sympy.Symbol) - whole.free_symbols
    divisors = [p.base for p in whole.atoms(sympy.Pow) if not p.exp.is_positive]
    divisors += [call.args[-1] for call in whole.atoms(*_SINGULAR_AT_ZERO)]
    divisors += [1 - call.args[0] ** 2 for call in whole.atoms(sympy.atanh)]
    shown = [Proviso(_constant_factor(divisor, variables), "0") for divisor in divisors]
    for call in whole.atoms(sympy.gamma, sympy.lowergamma):
        shown.append(Proviso(call.args[0], "0 or a negative integer"))
    for call in whole.atoms(sympy.hyper):
        shown += [Proviso(c, "0 or a negative integer") for c in call.bq]
    if not whole.has(*SPECIAL):  # the solution is one of the basis, and needs no other
        stated = [proviso for proviso in stated if proviso.is_not == "0"]
    every = (*stated, *sorted(shown, key=sympy.default_sort_key))
    kept: list[Proviso] = []
    for new in (part for proviso in every for part in _breakable(proviso, names, t)):
        if not any(_implies(old, new, names) for old in kept):
            kept = [*(old for old in kept if not _implies(new, old, names)), new]
    return kept


def _constant_factor(expr: sympy.Expr, variables: set[sympy.Symbol]) -> sympy.Expr:
    if expr.has(*variables) and not expr.has(*SPECIAL, sympy.Integral):
        expr = sympy.factor_terms(expr)
    return expr.as_independent(*variables, as_Add=False)[0]


def _breakable(proviso: Proviso, names: Names, t: sympy.Symbol) -> Iterator[Proviso]:
    value, excluded = proviso
    if excluded != "0":
        reduced = normal_form(value.xreplace(names))
        safe = reduced.is_positive and (excluded != "an integer" or (1 - reduced).is_positive)
        if not (reduced.is_number or safe or sympy.expand(reduced).is_integer is False):
            whole, rest = value.as_coeff_Add()
            can_shift = excluded == "an integer" and whole.is_Integer
            yield Proviso(_unsigned(rest) if can_shift else value, excluded)
        return
    for factor in sympy.Mul.make_args(value if value.has(*SPECIAL) else shortest(value)):
        base = _unsigned(factor.base if factor.is_Pow else factor)
        if base.has(*SPECIAL, sympy.Integral) or base.is_number or base.is_zero is False:
            continue
        if not base.has(t) and has_norm(base):
            continue
        if factor.is_Pow and (base.is_Mul or base.has(t)):
            yield from _breakable(Proviso(base, "0"), names, t)
        elif base.has(t):
            yield from _for_all_times(base, names, t)
        elif not base.has(*names):
            root = tidy(sympy.sqrt(base))
            if root.is_zero is not False:
                yield Proviso(max(sympy.Mul.make_args(root**2), key=sympy.count_ops), "0")
        elif any(_breakable(Proviso(sympy.numer(normal_form(base.xreplace(names))), "0"), {}, t)):
            yield Proviso(base, "0")


def _for_all_times(factor: sympy.Expr, names: Names, t: sympy.Symbol) -> Iterator[Proviso]:
    """For an irreducible factor that depends on t. It vanishes if all its coefficients do."""
    if factor.is_Function and len(factor.args) == 1 and factor.func(0) == 0:
        yield from _breakable(Proviso(factor.args[0], "0"), names, t)
    elif factor.is_Add:
        weights = by_function(sympy.expand_mul(factor), t)
        if all(any(_breakable(Proviso(w, "0"), names, t)) for w in weights.values()):
            yield Proviso(factor, "identically 0")


def _unsigned(value: sympy.Expr) -> sympy.Expr:
    return -value if value.could_extract_minus_sign() else value


def _implies(one: Proviso, other: Proviso, names: Names) -> bool:
    if "identically 0" in (one.is_not, other.is_not):
        return one == other
    first, second = (proviso.value.xreplace(names) for proviso in (one, other))
    gap, total = normal_form(second - first), normal_form(second + first)
    if other.is_not == "0" and normal_form(second / first).is_number:
        return True
    if one.is_not == "an integer":
        return bool(gap.is_Integer or total.is_Integer)
    if one.is_not == "0":
        return False
    is_above = gap.is_Integer and gap >= 0
    if other.is_not == "0":
        return bool(is_above or (total.is_Integer and total <= 0))
    return bool(is_above and other.is_not != "an integer")
