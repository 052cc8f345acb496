"""The order in which an author writes terms and factors. SymPy's expressions cannot keep one."""

from collections import defaultdict

import sympy

_VARIABLES = frozenset(["t", "tau", "x", "y", "z"])
_FEW_TERMS = 4


def is_negated(term: sympy.Expr) -> bool:
    number = term.args[0] if term.is_Mul else term
    return bool(number.is_Number and number.is_extended_negative)


def terms_in_order(total: sympy.Expr) -> list[sympy.Expr]:
    """A positive term leads. People write 1 + t and 2 - x, but t + 2 and, of an index, i + 1.

    >>> b, d, x = sympy.symbols("b d x")
    >>> terms_in_order(d - b), terms_in_order(1 + 2 * x - x**2)
    ([d, -b], [1, 2*x, -x**2])
    """
    terms = total.as_ordered_terms()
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


def factors_in_order(product: sympy.Expr) -> list[sympy.Expr]:
    """Constants, variables, functions: u t, and (b - d) x exp(t). Like roots become one.

    >>> a, b, t = sympy.symbols("a b t", positive=True)
    >>> factors_in_order(t * (a - b) * sympy.sqrt(a / b))
    [sqrt(a/b), a - b, t]
    """
    return sorted(_with_joined_roots(product.args), key=_place)


def _place(factor: sympy.Expr) -> tuple[object, ...]:
    base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
    if factor.is_Number:
        return (0,)
    if not (base.is_Atom or base.is_Add or base.is_Mul):
        return 3, factor.sort_key()
    if exponent.is_Number or (base.is_Integer and not varies(exponent)):
        return 1 + varies(base), factor.sort_key()
    return 3, factor.sort_key()


def _with_joined_roots(factors: tuple[sympy.Expr, ...]) -> list[sympy.Expr]:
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


def over_one_bar(total: sympy.Expr) -> sympy.Expr:
    """(a + b)/2 for a/2 + b/2, which is how SymPy keeps it. Anything else stays.

    >>> over_one_bar((-1 - sympy.sqrt(5)) / 2)
    -(1 + sqrt(5))/2
    """
    if not total.is_Add or len(total.args) > _FEW_TERMS:
        return total
    numbers, rests = zip(*(term.as_coeff_Mul(rational=True) for term in total.args), strict=True)
    factors = (factor for rest in rests for factor in sympy.Mul.make_args(rest))
    if numbers[0].q == 1 or any(number.q != numbers[0].q for number in numbers):
        return total
    if any(factor.is_Pow and is_negated(factor.exp) for factor in factors):
        return total
    scale = sympy.Rational(-1 if max(numbers) < 0 else 1, numbers[0].q)
    terms = (_scaled(number / scale, rest) for number, rest in zip(numbers, rests, strict=True))
    return sympy.Mul(scale, sympy.Add(*terms, evaluate=False), evaluate=False)


def _scaled(number: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """Without working anything out."""
    factors = [f for f in (number, *sympy.Mul.make_args(rest)) if f is not sympy.S.One]
    return sympy.Mul(*factors, evaluate=False)
