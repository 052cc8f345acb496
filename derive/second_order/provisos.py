"""The values of its parameters at which a formula fails."""

from collections.abc import Iterable, Iterator

import sympy

from derive.proof import normal_form
from derive.second_order.algebra import SPECIAL, shortest
from derive.second_order.basis import Names, Proviso
from derive.second_order.fitting import Formula
from derive.second_order.tidying import with_completed_squares


def provisos(formula: Formula, stated: Iterable[Proviso], t: sympy.Symbol) -> list[Proviso]:
    """Of those `stated` and those that it shows, the ones that positive values could break."""
    names = formula.parameters
    whole = sympy.Tuple(formula.outline.xreplace(formula.constants), *names.values())
    constants = whole.free_symbols - {t, formula.free}
    powers = (p for p in whole.atoms(sympy.Pow) if p.base.free_symbols <= constants)
    shown = [Proviso(p.base, "0") for p in powers if not p.exp.is_positive]
    logarithmic = whole.atoms(sympy.log, sympy.Ei, sympy.besselk, sympy.bessely)
    shown += [Proviso(f.args[-1], "0") for f in logarithmic if f.free_symbols <= constants]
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
        if base.has(t, *SPECIAL) or base.is_number or base.is_zero is False:
            continue
        if not base.has(*names):
            root = with_completed_squares(sympy.sqrt(base))
            if root.is_zero is not False:
                yield Proviso(max(sympy.Mul.make_args(root**2), key=sympy.count_ops), "0")
        elif any(_breakable(Proviso(sympy.numer(normal_form(base.xreplace(names))), "0"), {}, t)):
            yield Proviso(base, "0")


def _unsigned(value: sympy.Expr) -> sympy.Expr:
    return -value if value.could_extract_minus_sign() else value


def _implies(one: Proviso, other: Proviso, names: Names) -> bool:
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
