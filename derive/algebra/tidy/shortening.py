"""The search for a short form, from the leaves of a formula upwards."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial

import sympy
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.core.function import AppliedUndef

from derive.algebra import signs
from derive.algebra.arrangement import varies
from derive.algebra.tidy.brackets import Brackets, Place, Sign
from derive.algebra.tidy.lengths import is_share, length
from derive.algebra.tidy.quotients import quotient_forms

MAX_LENGTH = 3000  # of a formula that is tidied at all
_MAX_REWRITTEN = 600  # of a part that is rewritten as a whole
_MAX_SIGNED = 30  # of a sum whose sign is looked for
_MARGIN, _CLEAR_SHARE = 2, 8  # a clear gain is more than this length, or this part of the whole
_MAX_EXPONENT = 100  # SymPy would work out such a power of any number that it finds in the base


def tidy(
    expr: sympy.Expr,
    given: Iterable[sympy.Expr] = (),
    *,
    sign: Sign | None = None,
    place: Place = "alone",
) -> sympy.Expr:
    """An equal formula of no greater `length`. A very long one comes back as it is.

    The `given` formulas are positive, and `sign` may say that a sum is positive (1) or negative
    (-1). That decides only which way round a bracket is written, so a guess does no harm. In the
    `place` of a "term", the formula may keep a minus in front.
    """
    if not expr.args or length(expr) > MAX_LENGTH or any(map(_is_huge, expr.atoms(sympy.Pow))):
        return expr
    if expr.has(sympy.Float):  # whose digits no arithmetic may touch
        return expr
    short = _shortest(expr)
    exponents = (f for call in short.atoms(sympy.exp) for f in call.exp.args)
    rates = {f for f in exponents if f.is_Add and not varies(f)}
    brackets = Brackets(sign or partial(_sign_under, tuple(given)), rates)
    if (found := _oriented(short, brackets, place)) != short:  # brackets may now be alike
        found = _oriented(_shortest(found), brackets, place)
    return found if length(found) <= length(expr) else expr


@lru_cache(maxsize=1024)
def _sign_under(given: tuple[sympy.Expr, ...], total: sympy.Expr) -> int | None:
    is_plain = length(total) <= _MAX_SIGNED and total.is_polynomial()
    if given and is_plain and all(name.is_positive for name in total.free_symbols):
        return signs.sign(total, given)
    return None


def _is_huge(power: sympy.Pow) -> bool:
    return bool(
        power.exp.is_Rational and abs(power.exp) > _MAX_EXPONENT and not power.base.is_Symbol
    )


def _with_parts(expr: sympy.Expr, change: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
    """The arguments of unknown functions stay, as do derivatives, O-terms and limits of sums."""
    if isinstance(expr, ExprWithLimits):
        parts = [change(expr.function), *expr.limits]
    elif isinstance(expr, sympy.hyper):
        parts = [*(sympy.Tuple(*map(change, row)) for row in expr.args[:2]), change(expr.argument)]
    elif isinstance(expr, sympy.Piecewise):
        parts = [case.func(change(case.expr), case.cond) for case in expr.args]
    elif isinstance(expr, sympy.Add | sympy.Mul | sympy.Pow | sympy.Function):
        if isinstance(expr, AppliedUndef):
            return expr
        parts = [change(part) if isinstance(part, sympy.Expr) else part for part in expr.args]
    else:
        return expr
    if tuple(parts) == expr.args:
        return expr
    # SymPy would turn uppergamma(1000, z) into a sum of so many terms.
    return (
        expr.func(*parts, evaluate=False) if expr.is_Function and parts[1:] else expr.func(*parts)
    )


def _oriented(expr: sympy.Expr, brackets: Brackets, place: Place) -> sympy.Expr:
    """A minus is at home between two terms, and in exp(-(b - d) t)."""
    inner: Place = "term" if expr.is_Add else "exponent" if expr.func is sympy.exp else "alone"
    expr = _with_parts(expr, lambda part: _oriented(part, brackets, inner))
    return brackets.turned(expr, place) if expr.is_Mul or expr.is_Pow else expr


@lru_cache(maxsize=4096)
def _shortest(expr: sympy.Expr) -> sympy.Expr:
    best = min(_with_parts(expr, _shortest), expr, key=length)
    is_arithmetic = best.is_Add or best.is_Mul or best.is_Pow
    if not is_arithmetic or length(best) > _MAX_REWRITTEN or not _is_exact(best):
        return best
    best = min(_one_power_of_each_base(best), best, key=length)

    def cost(form: sympy.Expr) -> tuple[int, int]:
        """Only a clear gain pays for multiplying out a product, or for new brackets."""
        margin = _MARGIN * (form.is_Add and not best.is_Add and not best.is_number)
        if form is not best and _depth(form) > _depth(best):
            margin += length(best) // _CLEAR_SHARE
        return length(form) + margin, _depth(form)

    shorter = min([best, *_equal_forms(best)], key=cost)
    return best if shorter is best else _shortest(shorter)


@lru_cache(maxsize=4096)
def _depth(expr: sympy.Expr) -> int:
    """Of sums within sums. The arguments of functions do not count."""
    is_arithmetic = expr.is_Add or expr.is_Mul or expr.is_Pow
    if not is_arithmetic or is_share(expr):
        return 0
    return expr.is_Add + max(map(_depth, expr.args))


def _is_exact(expr: sympy.Expr) -> bool:
    unbounded = (sympy.oo, -sympy.oo, sympy.zoo, sympy.nan)
    return bool(expr.is_commutative and not expr.has(sympy.Order, *unbounded))


def _equal_forms(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    if expr.is_Pow and not expr.exp.is_Integer:
        yield from _roots_apart(*expr.args)
        return
    if expr.is_Add:
        yield from _like_terms(expr)
    else:
        yield from _one_base_of_each_power(expr)
    if expr.has(sympy.Add):
        yield from map(_one_power_of_each_base, quotient_forms(expr))


def _roots_apart(base: sympy.Expr, exponent: sympy.Expr) -> Iterator[sympy.Expr]:
    """(c z)^p = c^p z^p for c > 0, and (c^k)^p = c^(k p)."""
    if not exponent.is_Rational:
        return
    for form in [base, *(quotient_forms(base)[:1] if base.is_Add else [])]:
        content, primitive = form.primitive() if form.is_Add else (sympy.S.One, form)
        outside, inside = [], []
        for factor in (content, *sympy.Mul.make_args(primitive)):
            root = factor**exponent if factor.is_positive else None
            if root is not None and (factor.is_Rational or not root.is_Pow or root.exp.is_Integer):
                outside.append(root)
            else:
                inside.append(factor)
        rest = sympy.Mul(*inside)
        yield sympy.Mul(*outside, rest**exponent)
        whole, surd = sympy.Mul(*outside).as_coeff_Mul()
        if surd.is_number and (1 / exponent).is_Integer:  # 2 sqrt(2 a + 2 b)
            yield whole * (surd ** (1 / exponent) * rest) ** exponent


def _one_power_of_each_base(product: sympy.Expr) -> sympy.Expr:
    """z^p z^q = z^(p + q), where z may be e."""
    exponents = defaultdict(list)
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        exponents[base].append(exponent)
    if all(len(found) == 1 for found in exponents.values()):
        return product
    return sympy.Mul(*(base ** _shortest(sympy.Add(*found)) for base, found in exponents.items()))


def _one_base_of_each_power(product: sympy.Expr) -> Iterator[sympy.Expr]:
    """c^p z^p = (c z)^p and z^p/c^p = (z/c)^p for c > 0, where p has a name in it."""
    factors = sympy.Mul.make_args(product)
    powers = [factor for factor in factors if factor.is_Pow and factor.exp.free_symbols]
    for power in powers:
        ways = {power.exp: 1, -power.exp: -1}
        scales = [f for f in powers if f != power and f.exp in ways and f.base.is_positive]
        if scales:
            base = sympy.Mul(power.base, *(f.base ** ways[f.exp] for f in scales))
            rest = (f for f in factors if f != power and f not in scales)
            if power.exp.could_extract_minus_sign() and base.is_positive:
                yield sympy.Mul(*rest, (1 / base) ** -power.exp)
            else:
                yield sympy.Mul(*rest, base**power.exp)


def _like_terms(total: sympy.Expr) -> Iterator[sympy.Expr]:
    """With a common factor taken out, and with one weight for each function or denominator."""
    common = set.intersection(*(set(sympy.Mul.make_args(term)) for term in total.args))
    if shared := [factor for factor in total.args[0].args if factor in common and factor.args]:
        yield _gathered(total, shared.__contains__)
    yield _gathered(total, _is_transcendental)
    yield _gathered(total, lambda factor: factor.is_Pow and factor.exp.is_negative)


def _is_transcendental(factor: sympy.Expr) -> bool:
    if factor.is_Pow and factor.exp.is_Integer:
        return _is_transcendental(factor.base)
    if factor.is_Add or factor.is_Mul:
        return any(map(_is_transcendental, factor.args))
    return bool(factor.args)


def _gathered(total: sympy.Expr, is_shared: Callable[[sympy.Expr], bool]) -> sympy.Expr:
    weights = defaultdict(list)
    for term in total.args:
        shared, weight = sympy.sift(
            sympy.Mul.make_args(term), lambda f: bool(is_shared(f)), binary=True
        )
        weights[sympy.Mul(*shared)].append(sympy.Mul(*weight))
    if len(weights) == len(total.args) or list(weights) == [1]:
        return total
    terms = (_shortest(sympy.Add(*found)) * shared for shared, found in weights.items())
    return sympy.Add(*terms) if len(weights) == 1 else sympy.Add(*map(_shortest, terms))
