r"""Opaque values for what the grammar does not go into, and for letters that may be functions."""

import re
from dataclasses import replace

import sympy
from sympy import Expr
from sympy.core.function import AppliedUndef

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import EVENT_SIGNS, OFTEN_FUNCTIONS, is_a_word, is_bold
from derive.reading.manuscript.items import Item, Row, Unread, walk, written
from derive.reading.manuscript.opaque import HOLE, Phrase, applied, called, is_opaque
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.vocabulary import GAP


def phrase(reading: Context, row: Row) -> Expr:
    """`row` as it is printed: a function of its letters, of which nothing else is known."""
    values: list[Expr] = []

    def hollowed(item: Item) -> Item:
        stem, text = stem_of(item), item.text
        if stem and not (item.words or is_bold(item) or item.text.startswith(r"\mathbb")):
            values.append(reading.named(stem) if stem in reading.bound else reading.free(stem))
            text = HOLE
        parts = [tuple(map(hollowed, part)) for part in item.parts]
        sub, sup = (tuple(map(hollowed, script)) for script in (item.sub, item.sup))
        return replace(item, text=text, parts=tuple(parts), sub=sub, sup=sup)

    form = written(hollowed(item) for item in row if item.text not in (GAP, "&"))
    form = re.sub(rf"(\\[A-Za-z]+){HOLE}", rf"\1 {HOLE}", form)
    reading.doubt(f"{written(row)[:60]} is taken as it is written")
    return applied(form, values, commutative=not any(map(is_bold, walk(row))))


def listed(reading: Context, inside: Row) -> tuple[str, list[Expr]]:
    r"""The form and the values of what a bracket lists, as in (X > t \mid Y = 1) or (x; a, b)."""
    bars = [k for k, item in enumerate(inside) if item.text == "|"]
    signs = EVENT_SIGNS - (set() if len(bars) == 1 else {"|"})
    form, values, run = "", list[Expr](), list[Item]()
    for item in (*inside, Item(",")):
        if item.text not in signs:
            run.append(item)
            continue
        if run:
            form += HOLE
            values.append(_value_or_phrase(reading, tuple(run)))
        form += ", " if item.text in ",;" else f" {written((item,))} "
        run = []
    return form.removesuffix(", "), values


def _value_or_phrase(reading: Context, row: Row) -> Expr:
    if is_a_word(row):  # as in P(extinction)
        return applied(written(row, tight=True), [])
    try:
        return reading.value(row)
    except Unread:
        return phrase(reading, row)


def varying(reading: Context, expr: Expr, x: sympy.Symbol, all_vary: bool) -> Expr:
    """`expr`, with each letter that the paper takes for a function of x written as one.

    With `all_vary`, if that leaves no x in it, they all are.
    """
    usage = reading.usage
    assert usage is not None

    def varies(y: sympy.Symbol) -> bool:
        if y.is_Dummy or y.name == x.name or x.name not in usage.variables.get(y.name, ()):
            return False
        is_likely = (y.name, x.name) in usage.derivatives or y.name in OFTEN_FUNCTIONS
        ways = f"a function of {x.name}", "constant"
        return expr == y or reading.either(y.name, "", *ways, is_likely or not expr.has(x))

    kept = expr.atoms(Phrase)
    letters = expr.xreplace({quantity: sympy.Dummy() for quantity in kept}).free_symbols
    chosen = {y for y in sorted(letters, key=str) if varies(y)}
    is_unknown = is_opaque(expr) or not all(y.is_Dummy for y in letters)
    if all_vary and is_unknown and not (chosen or expr.has(x) or expr.is_Matrix):
        reading.doubt(f"how {expr} depends on {x.name} is not said")
        terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(expr))
        return sympy.Add(*(number * _with_argument(rest, x) for number, rest in terms))
    for inner in expr.atoms(sympy.Derivative):
        chosen -= set(inner.variables)
        # Of the functions, only those that an inner derivative made of a letter lack an argument.
        name = getattr(inner.expr, "name", "")
        if name in reading.plain and x.name in usage.variables.get(name, ()) and not inner.has(x):
            chosen.add(inner.expr)
    return expr.xreplace({y: _with_argument(y, x) for y in chosen} | {y: y for y in kept})


def _with_argument(quantity: Expr, x: sympy.Symbol) -> Expr:
    if quantity.is_number:
        return quantity
    if quantity.is_Symbol:
        return called(quantity.name, [x], quantity.is_commutative)
    if isinstance(quantity, AppliedUndef) and not isinstance(quantity, Phrase):
        return quantity.func(*quantity.args, x)
    return applied(f"({HOLE})({HOLE})", [quantity, x])


def at_rest(derived: Expr, before: Expr, x: sympy.Symbol) -> Expr:
    """The derivative of what `varying` made of `before`, with its letters plain again."""
    kept = {d: d for d in derived.atoms(sympy.Derivative, sympy.Subs)}
    letters = (y for y in before.free_symbols if not y.is_Dummy)
    plain = {called(y.name, [x], y.is_commutative): y for y in letters}
    plain |= {_with_argument(f, x): f for f in before.atoms(AppliedUndef) if not f.has(x)}
    return derived.xreplace(plain | kept)
