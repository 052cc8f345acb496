"""Small exact tools: square roots of either sign, sizes and short forms."""

from collections import Counter
from functools import lru_cache

import sympy
from sympy import I, S
from sympy.functions.elementary.hyperbolic import HyperbolicFunction
from sympy.functions.elementary.trigonometric import TrigonometricFunction
from sympy.functions.special.bessel import AiryBase, BesselBase

from derive.algebra.prover import normal_form
from derive.algebra.tidy.angles import with_short_angles

_SHORT_SQUARE = 60
SPECIAL = (BesselBase, AiryBase, sympy.hyper)


def any_root(square: sympy.Expr) -> sympy.Expr:
    """A square root, with no modulus: the caller must be content with either sign.

    >>> a, b = sympy.symbols("a b", positive=True)
    >>> any_root(-4 * a * (a - b) ** 2)
    2*I*sqrt(a)*(a - b)
    """
    if (denested := _denested(square)) is not None:
        return denested
    outside = inside = S.One
    content, primitive = _over_its_surds(normal_form(square)).as_content_primitive()
    for factor in (content, *sympy.Mul.make_args(primitive)):
        base, power = factor.as_base_exp()
        if base.is_positive or not (power.is_Integer or base.is_number):
            root = base ** (power / 2)
            outside *= sympy.sqrtdenest(root) if base.is_Add and base.is_algebraic else root
        elif power.is_Integer and not base.is_number:
            outside *= base ** (power // 2)
            inside *= base ** (power % 2)
        else:
            inside *= factor
    if inside.is_negative:
        return I * outside * sympy.sqrt(-inside)
    return outside * sympy.sqrt(min(inside, sympy.expand(inside), key=size))


def _over_its_surds(square: sympy.Expr) -> sympy.Expr:
    """With (b - sqrt(2) d)^2 found again, after it was multiplied out."""
    surds = {p for p in square.atoms(sympy.Pow) if p.base.is_Rational and p.exp == S.Half}
    if (
        not (surds and square.free_symbols and square.is_polynomial())
        or size(square) > _SHORT_SQUARE
    ):
        return square
    factored = sympy.factor(square, extension=True)
    return (
        factored if any(f.is_Pow and f.exp == 2 for f in sympy.Mul.make_args(factored)) else square
    )


def _denested(square: sympy.Expr) -> sympy.Expr | None:
    """u + v sqrt(d), if its square is this p + q sqrt(d). Conjugate poles need it."""
    if square.free_symbols or square.is_Rational:
        return None
    p, surd = sympy.expand(sympy.radsimp(normal_form(square))).as_coeff_Add()
    if surd == 0 or not (other := sympy.expand(surd**2)).is_Rational:
        return None
    for sign in (1, -1):
        u = sympy.sqrt((p + sign * sympy.sqrt(p**2 - other)) / 2)
        if u.is_Rational and u != 0:
            return u + surd / (2 * u)
    return None


def size(expr: sympy.Basic) -> int:
    return sum(1 for _ in sympy.preorder_traversal(expr))


def has_tricomi(expr: sympy.Basic) -> bool:
    """U is a power times a 2F0, and prints well only while the two stay side by side."""
    return any(not call.bq for call in expr.atoms(sympy.hyper))


def linear_sums(expr: sympy.Basic, avoided: set[sympy.Expr]) -> list[sympy.Expr]:
    """Its sums such as b - d, up to sign and free of `avoided`. The most frequent come first."""
    sums = Counter(
        -part if part.could_extract_minus_sign() else part
        for part in sympy.preorder_traversal(expr)
        if part.is_Add
        and len(part.free_symbols) > 1
        and all(term.as_coeff_Mul()[1].is_Atom and not term.has(*avoided, I) for term in part.args)
    )
    return sorted(sums, key=lambda total: (-sums[total], sympy.default_sort_key(total)))


def by_function(total: sympy.Expr, t: sympy.Symbol) -> dict[sympy.Expr, sympy.Expr]:
    """The constant weight of each function of t in a sum."""
    weights: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(total):
        weight, function = term.as_independent(t, as_Add=False)
        weights[function] = weights.get(function, S.Zero) + weight
    return weights


@lru_cache(maxsize=512)
def shortest(expr: sympy.Expr) -> sympy.Expr:
    """The shortest of a few equal forms, all with common factors cancelled."""
    forms = [normal_form(expr)]
    if forms[0].has(HyperbolicFunction, TrigonometricFunction):
        exponential = normal_form(forms[0], circular=True)
        is_real = expr.has(I) or not exponential.has(I)
        forms.append(exponential if is_real else with_short_angles(forms[0]))
    return min(forms, key=size)


def constant_value(expr: sympy.Expr, t: sympy.Symbol) -> sympy.Expr | None:
    """The expression without t, if it does not depend on t."""
    value = normal_form(expr, circular=True)
    return None if value.has(t) else value


def real_and_imaginary(expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """Taking all but the visible i to be real."""
    mirror = expr.xreplace({I: -I})
    return normal_form((expr + mirror) / 2), normal_form((expr - mirror) / (2 * I))


def _conjugate(expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """If it holds the square root of just one sum: that root, and itself with the other sign."""
    powers = [p for p in expr.atoms(sympy.Pow) if p.base.is_Add and not p.exp.is_Integer]
    if len({p.base for p in powers}) != 1 or not all((2 * p.exp).is_Integer for p in powers):
        return None
    return sympy.sqrt(powers[0].base), expr.xreplace({p: -p for p in powers})


def in_surds(expr: sympy.Expr) -> sympy.Expr:
    """In normal form, or as p + q/sqrt(d) if it has such a root."""
    if (found := _conjugate(expr := normal_form(expr))) is None:
        return expr
    root, other = found
    return normal_form((expr + other) / 2) + normal_form((expr - other) * root / 2) / root


def has_norm(expr: sympy.Expr) -> bool:
    """Whether p + q sqrt(d) is seen not to vanish, since p^2 - q^2 d does not."""
    found = _conjugate(expr)
    return bool(found and normal_form(expr * found[1]).is_nonzero)


def exp_with_powers(exponent: sympy.Expr) -> sympy.Expr:
    """exp, with each term k log(g) written as g^k."""
    factors = []
    for term in sympy.Add.make_args(sympy.expand_mul(exponent)):
        logs = [f for f in sympy.Mul.make_args(term) if isinstance(f, sympy.log)]
        simple = len(logs) == 1 and not (term / logs[0]).has(sympy.log)
        factors.append(logs[0].args[0] ** (term / logs[0]) if simple else sympy.exp(term))
    return sympy.Mul(*factors)


def whole_power(base: sympy.Expr, n: sympy.Expr) -> sympy.Expr:
    """base^n. SymPy would multiply out a numerical factor, so a large n gets a sum for its base."""
    number, rest = base.as_coeff_Mul()
    if not (n.is_Rational and abs(n) > 100 and abs(number) not in (0, 1)):
        return base**n
    for factor in sympy.Mul.make_args(rest):
        total, power = factor.as_base_exp()
        if total.is_Add and power in (1, -1):
            scaled = sympy.Add(*(number**power * term for term in total.args))
            return (scaled**power) ** n * (rest / factor) ** n
    return sympy.Pow(base, n, evaluate=False)
