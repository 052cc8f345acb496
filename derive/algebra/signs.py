"""Proving the sign of a rational function of real symbols, under assumptions.

A polynomial in positive symbols is positive when it is a non-negative combination of monomials, and
of monomials times the polynomials that are assumed positive. Finding one is a linear programme. For
linear polynomials this is Farkas's lemma. Beyond those and their products it may fail: a sum of
squares with a negative coefficient, such as b^2 - b d + d^2, has no such certificate.

>>> b, d = sympy.symbols("b d", positive=True)
>>> sign(b - d) is None, sign(d - 2 * b, given=[b - d])
(True, -1)
"""

from collections.abc import Iterable

import sympy
from sympy.solvers.simplex import InfeasibleLPError, linprog


def sign(value: sympy.Expr, given: Iterable[sympy.Expr] = ()) -> int | None:
    """-1, 0 or 1 wherever all of `given` are positive, or None where that is not proved."""
    if value.is_positive or value.is_negative:
        return 1 if value.is_positive else -1
    if value.is_number:
        return 0 if value.is_zero or sympy.expand(value) == 0 or value.equals(0) else None
    value, *given = _with_names_for_functions(sympy.Tuple(value, *given))
    if unsigned := [name for name in sympy.ordered(value.free_symbols) if not name.is_positive]:
        return _by_cases(value, list(given), unsigned[0])
    given = [fact for fact in given if all(name.is_positive for name in fact.free_symbols)]
    numerator, denominator = sympy.fraction(sympy.cancel(value))
    if numerator == 0:
        return 0
    positives = [_same_sign_polynomial(fact) for fact in given]
    top, bottom = (_polynomial_sign(part, positives) for part in (numerator, denominator))
    return top * bottom if top and bottom else None


def _with_names_for_functions(values: sympy.Tuple) -> sympy.Tuple:
    """A function that may be negative, such as log(b), is no better known than a real name."""
    calls = (call for call in sympy.ordered(values.atoms(sympy.Function)) if not call.is_positive)
    return values.xreplace({call: sympy.Dummy(real=True) for call in calls})


def _by_cases(value: sympy.Expr, given: list[sympy.Expr], name: sympy.Symbol) -> int | None:
    """The sign, where one name may be positive or negative. It is taken not to be 0."""
    size, found = sympy.Dummy(positive=True), set()
    for case in ({name: size}, {name: -size}):
        facts = [fact.xreplace(case) for fact in given]
        if not any(fact.is_negative for fact in facts):
            found.add(sign(value.xreplace(case), facts))
    return found.pop() if len(found) == 1 else None


def _same_sign_polynomial(value: sympy.Expr) -> sympy.Expr:
    """With no positive factor, so that b (1 - u) tells the sign of 1 - u."""
    numerator, denominator = sympy.fraction(sympy.together(value))
    whole = sympy.expand(numerator if denominator.is_positive else numerator * denominator)
    factors = sympy.Mul.make_args(sympy.factor_terms(whole))
    return sympy.expand(sympy.Mul(*(factor for factor in factors if not factor.is_positive)))


def _polynomial_sign(polynomial: sympy.Expr, positives: list[sympy.Expr]) -> int | None:
    for candidate in (1, -1):
        if _is_positive(candidate * polynomial, positives):
            return candidate
    constant, factors = sympy.factor_list(polynomial)
    if sum(power for _, power in factors) == 1:
        return None
    signs = [(_polynomial_sign(factor, positives), power) for factor, power in factors]
    if any(known is None for known, _ in signs):
        return None
    return int(sympy.sign(constant) * sympy.prod(known**power for known, power in signs if known))


def _is_positive(polynomial: sympy.Expr, positives: list[sympy.Expr]) -> bool:
    target = sympy.expand(polynomial).as_coefficients_dict()
    if all(coefficient > 0 for coefficient in target.values()):
        return True
    names = polynomial.free_symbols
    for _ in positives:  # a > b and b > c bear on a - c
        names = names.union(*(fact.free_symbols for fact in positives if fact.free_symbols & names))
    products = {
        sympy.expand(fact * multiplier)
        for fact in positives
        if fact.free_symbols & names
        for multiplier in {1, *(m / f for m in target for f in fact.as_coefficients_dict())}
        if sympy.denom(multiplier) == 1
    }
    columns = [product.as_coefficients_dict() for product in sympy.ordered(products)]
    if not columns:
        return False
    monomials = list(sympy.ordered(set(target).union(*columns)))
    matrix = sympy.Matrix([[column.get(m, 0) for column in columns] for m in monomials])
    bounds = sympy.Matrix([target.get(m, 0) for m in monomials])
    try:
        _, weights = linprog([1] * len(columns), matrix, bounds)
    except InfeasibleLPError:
        return False
    # The certificate is checked here, so that soundness does not rest on the solver.
    return min(weights) >= 0 and min(bounds - matrix * sympy.Matrix(weights)) >= 0
