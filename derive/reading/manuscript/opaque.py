r"""Quantities of which nothing is known but that they are equal when they are written alike.

Each is an undefined function of the values in it, so that it follows a variable that is bound.

>>> n, p = sympy.Symbol("n", integer=True), sympy.Function("p")
>>> ranges = ((n * p(n), (n, 0, sympy.oo)), ((n + 1) * p(n + 1), (n, 0, sympy.oo)))
>>> (one, other), _ = as_symbols(*(sympy.Sum(*each) for each in ranges))
>>> one == other
True
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef, UndefinedFunction
from sympy.printing.printer import Printer

from derive.reading.manuscript.patterns import index_name, subscripted

HOLE = "□"
MAX_EXPANDED_POWER = 8
MAX_TERMS = 1000
MAX_PEELED = 4  # how many terms are taken off a sum, to bring it to a common range

_FAMILY = re.compile(rf"(\w+)_({HOLE}(,{HOLE})*)(\({HOLE}(, {HOLE})*\))?")
_OPERATORS = (sympy.Derivative, sympy.Subs, sympy.Sum, sympy.Product, sympy.Integral, sympy.Limit)
_printed = lru_cache(maxsize=4096)(str)


class Phrase(AppliedUndef):
    """Its name is its printed form, with a hole for each argument."""

    def _sympystr(self, printer: Printer) -> str:
        first, *rest = self.name.split(HOLE)
        for value, text in zip(self.args, rest, strict=False):
            shown = printer.doprint(value)
            is_script = first.endswith(("_", "^")) or (first.endswith(",") and "_" in first)
            first += (f"{{{shown}}}" if is_script and len(shown) > 1 else shown) + text
        return first

    _latex = _sympystr

    def _eval_derivative(self, x: sympy.Symbol) -> Expr | None:
        """No chain rule holds for P(X(t) > 1), so it stays as it is."""
        return None if self.has(x) else sympy.S.Zero


class Average(Phrase):
    """An expectation, of the argument that follows its first square bracket."""

    def _eval_derivative(self, x: sympy.Symbol) -> Expr | None:
        """It commutes with a derivative by a parameter, but not with one by a process's time."""
        at = self.name.partition("[")[0].count(HOLE)
        law, inside, given = self.args[:at], self.args[at], self.args[at + 1 :]
        if any(part.has(x) for part in (*law, *inside.atoms(AppliedUndef), *given)):
            return None
        others = inside.free_symbols - {x}
        terms = (term.as_independent(*others, as_Add=False) for term in spread(inside.diff(x)))
        return sympy.Add(*(fixed * self.func(*law, rest, *given) for fixed, rest in terms))


@cache
def unknown(name: str, kind: type = Phrase, commutative: bool = True) -> UndefinedFunction:
    facts = {"real": True} if commutative else {"commutative": False}
    return UndefinedFunction(name, bases=(kind,), **facts)


def applied(form: str, values: Sequence[Expr], commutative: bool = True) -> Expr:
    """The quantity that is printed as `form`, with these values in its holes."""
    return unknown(form, Phrase, commutative and all(map(commutes, values)))(*values)


def called(name: str, values: Sequence[Expr], commutative: bool = True) -> Expr:
    return unknown(name, AppliedUndef, commutative)(*values)


def commutes(value: Expr) -> bool:
    """Whether it holds no symbolic vector or matrix."""
    parts = () if value.is_commutative else value.atoms(sympy.Symbol, AppliedUndef)
    return all(part.is_commutative is not False for part in parts)


@lru_cache(maxsize=4096)
def is_opaque(expr: sympy.Basic) -> bool:
    return expr.has(AppliedUndef)


@lru_cache(maxsize=4096)
def symbols_in(expr: sympy.Basic) -> frozenset[sympy.Symbol]:
    """Kept, since SymPy rebuilds every sum and integral to find them."""
    return frozenset(expr.free_symbols)


def spread(expr: Expr) -> list[Expr]:
    """The terms of `expr`, multiplied out unless they would be very many. Divisors stay whole."""
    base, exponent = expr.as_base_exp()
    if expr.is_Add:
        return [term for part in expr.args for term in spread(part)]
    if expr.is_Mul:
        factors = expr.args
    elif base.is_Add and exponent.is_Integer and 1 < exponent <= MAX_EXPANDED_POWER:
        factors = (base,) * int(exponent)
    elif exponent.has(sympy.Add) and not base.is_zero:
        return [sympy.Mul(*(base**term for term in spread(exponent)))]
    else:
        return [expr]
    total = sympy.S.One
    for terms in map(spread, factors):
        earlier = sympy.Add.make_args(total)
        if len(earlier) * len(terms) > MAX_TERMS:
            return [expr]
        total = sympy.Add(*(one * other for one in earlier for other in terms))
    return list(sympy.Add.make_args(total))


def as_symbols(*exprs: Expr) -> tuple[tuple[Expr, ...], dict[sympy.Symbol, Expr]]:
    """The expressions with a symbol for each opaque quantity, and what those symbols stand for.

    Sums and integrals are taken term by term, which is formal where they run to infinity, and
    finite products factor by factor.
    """
    if not any(map(is_opaque, exprs)):
        return exprs, {}
    named = {x.name: x for expr in exprs for x in symbols_in(expr) if not x.is_Dummy}
    symbols, meanings = dict[Expr, sympy.Symbol](), dict[sympy.Symbol, Expr]()

    def swapped(expr: Expr) -> Expr:
        if not is_opaque(expr):
            return expr
        if not isinstance(expr, (AppliedUndef, *_OPERATORS)):
            return expr.func(*map(swapped, expr.args))
        if (key := _renamed(expr)) not in symbols:
            name, is_a_letter = _printed(expr), isinstance(expr, Phrase) and not expr.args
            while name in named and not is_a_letter:  # but a_n at n = 0 is a_0
                name += "'"
            facts = {"real": True} if commutes(expr) else {"commutative": False}
            symbols[key] = named.setdefault(name, sympy.Symbol(name, **facts))
            meanings[symbols[key]] = expr
        return symbols[key]

    return tuple(swapped(_linear(expr)) for expr in exprs), meanings


@lru_cache(maxsize=4096)
def _linear(expr: Expr) -> Expr:
    """`expr` with its opaque sums and integrals split, and with alike arguments written alike."""
    if not is_opaque(expr) or isinstance(expr, sympy.Derivative | sympy.Subs | sympy.Limit):
        return expr
    if isinstance(expr, AppliedUndef):
        parts = (_linear(part) for part in expr.args)
        return _member(expr.func(*(x if x.is_Matrix else sympy.Add(*spread(x)) for x in parts)))
    if not isinstance(expr, sympy.Sum | sympy.Integral | sympy.Product):
        return expr.func(*map(_linear, expr.args))
    *inner, span = expr.limits
    body = _linear(expr.func(expr.function, *inner) if inner else expr.function)
    if len(span) != 3 or body.is_Matrix:
        return expr
    if isinstance(expr, sympy.Product):
        is_plain = commutes(body) and not sympy.Tuple(*span).has(sympy.oo, -sympy.oo)
        factors = sympy.Mul.make_args(sympy.factor_terms(body))
        return sympy.Mul(*(_multiplied(x, *span) for x in factors)) if is_plain else expr
    whole = _summed if isinstance(expr, sympy.Sum) else _integrated
    return sympy.Add(*(whole(term, *span) for term in spread(body)))


def _member(quantity: AppliedUndef) -> Expr:
    """a_k or p_k(t) by the name that it has in print, once k no longer runs."""
    if not (match := _FAMILY.fullmatch(quantity.name)):
        return quantity
    count = match[2].count(HOLE)
    indices, arguments = quantity.args[:count], quantity.args[count:]
    if sympy.Tuple(*indices).atoms(sympy.Dummy):
        return quantity
    name = subscripted(match[1], [index_name(index) for index in indices])
    return (called if arguments else applied)(name, arguments, quantity.is_commutative)


def _integrated(term: Expr, x: sympy.Symbol, low: Expr, high: Expr) -> Expr:
    constant, rest = term.as_independent(x, as_Add=False)
    return constant * sympy.Integral(rest, (x, low, high))


def _multiplied(factor: Expr, k: sympy.Symbol, first: Expr, last: Expr) -> Expr:
    """The product of a factor, made to start at 0."""
    base, exponent = factor.as_base_exp()
    if not base.has(k):
        if not exponent.has(k):
            return factor ** (last - first + 1)
        return base ** _linear(sympy.Sum(exponent, (k, first, last)))
    if exponent.is_Integer and exponent != 1:
        return _multiplied(base, k, first, last) ** exponent
    if first.is_Integer and 0 < first <= MAX_PEELED and is_opaque(factor):
        edge = sympy.Mul(*(_linear(factor.subs(k, place)) for place in range(first)))
        if not (edge.is_zero or edge.has(sympy.nan, sympy.zoo, sympy.oo)):
            return sympy.Product(factor, (k, 0, last)) / edge
    return sympy.Product(factor, (k, first, last))


def _summed(term: Expr, k: sympy.Symbol, first: Expr, last: Expr) -> Expr:
    """The sum of a term, shifted to hold p(k) and not p(k + 1), and made to start at 0."""
    places = (place for f in term.atoms(AppliedUndef) for place in f.args if not place.is_Matrix)
    shift = min((place - k for place in places if (place - k).is_Integer), default=0)
    index = sympy.Dummy(k.name, integer=True)  # it may be negative now
    term, first, last = _linear(term.subs(k, index - shift)), first + shift, last + shift
    total = sympy.S.Zero
    for part in spread(term):
        low, high = first, last
        for at_start, end in ((True, first), (False, last)):
            offset, anchor = end.as_coeff_Add()
            if offset.is_Integer and abs(offset) <= MAX_PEELED and is_opaque(part):
                places = (
                    anchor + j + int(not at_start) for j in range(min(offset, 0), max(offset, 0))
                )
                edge = sympy.Add(*(_linear(part.subs(index, place)) for place in places))
                if not edge.has(sympy.nan, sympy.zoo, sympy.oo):
                    total += edge * sympy.sign(offset) * (-1 if at_start else 1)
                    low, high = (anchor, high) if at_start else (low, anchor)
        constant, rest = part.as_independent(index, as_Add=False)
        total += constant * sympy.Sum(rest, (index, low, high))
    return total


@lru_cache(maxsize=4096)
def _renamed(expr: Expr) -> Expr:
    """`expr` with each bound variable named by how many lie inside it."""
    if not expr.args or not expr.atoms(sympy.Dummy):
        return expr
    if isinstance(expr, sympy.Limit):
        bound = [expr.args[1]]
    else:
        bound = [x for x in getattr(expr, "bound_symbols", ()) if x.is_Dummy]
    inside = expr if isinstance(expr, sympy.Subs) else expr.func(*map(_renamed, expr.args))
    depth = sum(x.name.startswith("k'") for x in inside.atoms(sympy.Symbol))
    names = (sympy.Symbol("k" + "'" * (depth + j + 1)) for j in range(len(bound)))
    return inside.xreplace(dict(zip(bound, names, strict=True)))
