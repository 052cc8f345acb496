"""The order in which an author writes terms and factors. SymPy's expressions cannot keep one."""

from collections import defaultdict

import sympy

_VARIABLES = frozenset(["t", "tau", "x", "y", "z"])
_FEW_TERMS = 4


def is_negated(term: sympy.Expr) -> bool:
    number = term.args[0] if term.is_Mul else term
    if number.is_Rational:  # asking SymPy for the sign of each new fraction is slow
        return bool(number.p < 0)
    return bool(number.is_Number and number.is_extended_negative)


def terms_in_order(total: sympy.Expr) -> list[sympy.Expr]:
    """A positive term leads. People write 1 + t and 2 - x, but t + 2 and, of an index, i + 1.

    >>> b, d, x = sympy.symbols("b d x")
    >>> terms_in_order(d - b), terms_in_order(1 + 2 * x - x**2)
    ([d, -b], [1, 2*x, -x**2])
    """
    terms = _with_like_fractions_joined(total.as_ordered_terms())
    *rest, last = terms
    is_backwards = is_negated(terms[0])
    if last.is_Number and not is_negated(last):
        is_index = any(term.is_integer for term in rest)
        if (is_backwards and not (is_index and len(rest) > 1)) or (last == 1 and not is_index):
            return [last, *(reversed(rest) if len(total.free_symbols) == 1 else rest)]
    if not is_backwards or last.is_Order:
        return terms
    gains = [term for term in terms if not is_negated(term)]
    leaders = gains if len(terms) <= _FEW_TERMS + 1 else gains[:1]
    return [*leaders, *(term for term in terms if term not in leaders)]


def _with_like_fractions_joined(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """1 + (a - b)/2 for 1 + a/2 - b/2."""
    if not 2 < len(terms) <= _FEW_TERMS + 2:
        return terms
    below = [term.as_coeff_Mul(rational=True)[0].q for term in terms]
    halves = [x for x, q in zip(terms, below, strict=True) if q == max(below) > 1 and _is_whole(x)]
    alike = [term for term in halves if not varies(term)]
    if not 1 < len(alike) < len(terms):
        return terms
    joined = with_number_in_front(sympy.Add(*alike, evaluate=False))
    if joined.is_Add:
        return terms
    return [joined if term is alike[0] else term for term in terms if term not in alike[1:]]


def _is_whole(term: sympy.Expr) -> bool:
    """Whether it divides by nothing but a number."""
    return not any(f.is_Pow and is_negated(f.exp) for f in sympy.Mul.make_args(term))


def factors_in_order(product: sympy.Expr) -> list[sympy.Expr]:
    """Constants, variables, functions: u t, and (b - d) x exp(t). Like roots become one.

    >>> a, b, t = sympy.symbols("a b t", positive=True)
    >>> factors_in_order(t * (a - b) * sympy.sqrt(a / b))
    [sqrt(a/b), a - b, t]
    """
    number, factors = sympy.S.One, []
    for factor in product.args:
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if factor.is_Rational:
            number *= factor
        elif exponent in (1, -1) and (whole := with_number_in_front(base)) is not base:
            scale, total = whole.args
            number *= scale**exponent
            factors.append(total if exponent == 1 else sympy.Pow(total, -1, evaluate=False))
        else:
            factors.append(factor)
    return [*([] if number == 1 else [number]), *sorted(_with_joined_roots(factors), key=_place)]


def _place(factor: sympy.Expr) -> tuple[object, ...]:
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if factor.is_Number:
        return (0,)
    if isinstance(factor, sympy.binomial):
        return (1,)
    if not (base.is_Atom or base.is_Add or base.is_Mul):
        return 3, factor.sort_key()
    if exponent.is_Number or (base.is_Integer and not varies(exponent)):
        return 1 + varies(base), factor.sort_key()
    return 3, factor.sort_key()


def _with_joined_roots(factors: list[sympy.Expr]) -> list[sympy.Expr]:
    others, roots = [], defaultdict(list)
    for factor in factors:
        is_root = factor.is_Pow and factor.exp.is_Rational and not factor.exp.is_Integer
        if is_root and factor.base.is_Atom and factor.base.is_positive:
            roots[abs(factor.exp)].append(factor)
        else:
            others.append(factor)
    for exponent, alike in roots.items():
        above = exponent if any(root.exp.p > 0 for root in alike) else -exponent
        base = sympy.Mul(*(root.base ** (root.exp / above) for root in alike))
        others.append(alike[0] if len(alike) == 1 else sympy.Pow(base, above, evaluate=False))
    return others


def varies(expr: sympy.Basic) -> bool:
    """By its names: t, x and their like are variables, and so is a quantity such as S_{1}."""
    if expr.is_Symbol:
        return expr.name.partition("_")[0] in _VARIABLES or "_{" in expr.name
    return any(map(varies, expr.args))


def is_spelt_out(product: sympy.Expr) -> bool:
    """Whether it was kept from being worked out, as 2 * 3 can be. Then its order is meant."""
    first, *rest = product.args
    return first is sympy.S.One or any(
        f.is_Number or (f.is_Pow and f.base.is_Integer and f.exp.is_Integer) for f in rest
    )


def with_number_in_front(total: sympy.Expr) -> sympy.Expr:
    """(a + b)/2 and 3 (a - b), which SymPy multiplies out. Anything else stays.

    >>> with_number_in_front((-1 - sympy.sqrt(5)) / 2)
    -(1 + sqrt(5))/2
    """
    if not total.is_Add or len(total.args) > _FEW_TERMS:
        return total
    numbers, rests = zip(*(term.as_coeff_Mul(rational=True) for term in total.args), strict=True)
    shared = abs(numbers[0].p) if len({abs(number.p) for number in numbers}) == 1 else 1
    scale = sympy.Rational(-shared if max(numbers) < 0 else shared, numbers[0].q)
    if scale == 1 or (scale == -1 and len(numbers) == 2) or not all(map(_is_whole, rests)):
        return total
    if any(number.q != scale.q for number in numbers) or (scale.q == 1 and total.is_integer):
        return total
    terms = (_scaled(number / scale, rest) for number, rest in zip(numbers, rests, strict=True))
    return sympy.Mul(scale, sympy.Add(*terms, evaluate=False), evaluate=False)


def _scaled(number: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """Without working anything out."""
    factors = [f for f in (number, *sympy.Mul.make_args(rest)) if f is not sympy.S.One]
    return sympy.Mul(*factors, evaluate=False)
