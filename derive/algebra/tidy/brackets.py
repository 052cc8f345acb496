"""Which way round a bracket is written. Only whole powers of -1 move, so the value stays."""

from collections.abc import Callable

import sympy

from derive.algebra.arrangement import is_negated

Sign = Callable[[sympy.Expr], int | None]


def is_backwards(total: sympy.Expr) -> bool:
    """Whether an author would sooner write its negative, knowing nothing more.

    >>> b, d, t = sympy.symbols("b d t", positive=True)
    >>> [is_backwards(total) for total in (b - d, d - b, b - 1, sympy.exp(t) - 1)]
    [False, True, True, False]
    """
    if known := _evident_sign(total):
        return known < 0
    if (excess := 2 * sum(map(is_negated, total.args)) - len(total.args)) and total.args[0] != 1:
        return excess > 0 if total.args[0] != -1 else True
    number, rest = total.as_coeff_Add()
    if number and not rest.is_integer:
        return bool(number < 0)
    return bool(rest.could_extract_minus_sign())


def _evident_sign(total: sympy.Expr) -> int | None:
    signs = set(map(is_negated, total.args))
    if len(signs) == 1:
        return -1 if signs.pop() else 1
    if total.is_number:
        return 1 if total.is_positive else -1 if total.is_negative else None
    number, rest = total.as_coeff_Add()
    if not (number and isinstance(growth := rest / -number, sympy.exp)):  # as in exp(t) - 1
        return None
    way = 1 if number < 0 else -1
    return way if growth.exp.is_positive else -way if growth.exp.is_negative else None


def turned(product: sympy.Expr, sign: Sign | None, alone: bool) -> sympy.Expr:
    """With positive brackets. If it stands `alone`, a bracket of unknown sign takes its minus.

    >>> b, d = sympy.symbols("b d", positive=True)
    >>> turned((-b - d) ** 2, None, True), turned(-((d - b) ** 3) / b, None, True)
    ((b + d)**2, (b - d)**3/b)
    """
    number, factors = product.as_coeff_mul(rational=False)
    powers = [list(factor.as_base_exp()) for factor in factors]
    unknown, has_turned = [], False

    def turn(power: list[sympy.Expr]) -> None:
        nonlocal number, has_turned
        power[0], number, has_turned = -power[0], -number if power[1] % 2 else number, True

    for power in powers:
        total, k = power
        if total.is_Add and k.is_Integer:
            known = _evident_sign(total) or (sign and sign(total))
            if known == -1 or (not known and k.is_even and is_backwards(total)):
                turn(power)
            elif not known and k.is_odd:
                unknown.append(power)
    backwards = [power for power in unknown if is_backwards(power[0])]
    while len(backwards) > 1:
        turn(backwards.pop())
        turn(backwards.pop())
    if number.is_negative and (takers := backwards or (unknown if alone else [])):
        turn(max(takers, key=lambda power: power[1]))
    if not has_turned:
        return product
    return sympy.Mul(number, *(base**k for base, k in powers))
