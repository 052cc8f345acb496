r"""Letters that nobody declared: decorated names, words, families such as a_k, and functions.

The paper's usage decides between a call and a product, and between a label and an exponent. Where
it does not, both readings are offered, and the doubt is noted.
"""

from itertools import pairwise, takewhile

import sympy
from sympy import Expr

from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import (
    OFTEN_FUNCTIONS,
    SHORTEST_WORD,
    TRANSPOSES,
    full_name,
    holds_arguments,
    is_a_word,
    is_bold,
    is_bracket,
    is_increment,
    label_of,
    may_be_marked,
    superscript,
)
from derive.reading.manuscript.items import (
    Item,
    Row,
    Unknown,
    Unread,
    split,
    walk,
    written,
)
from derive.reading.manuscript.literal import listed
from derive.reading.manuscript.matrices import raised
from derive.reading.manuscript.opaque import HOLE, applied, called
from derive.reading.manuscript.patterns import plain_name, stem_of
from derive.reading.manuscript.usage import Usage

_STEPS = (r"\delta", r"\Theta")  # of Dirac and Heaviside, whose argument is often a difference


def read_letter(reading: Context, usage: Usage, row: Row) -> tuple[Expr, int] | None:
    """The value of the name at the start of `row`, and how many items it takes."""
    if not stem_of(row[0]):
        return _applied_bracket(reading, usage, row)
    start = int(_is_joined(reading, usage, row))
    item, rest = row[start], row[start + 1 :]
    _note_doubts(reading, usage, row)
    is_called = bool(rest) and is_applied(reading, usage, item, rest[0])
    is_inverse = is_called and item.sup == (Item("-"), Item("1"))
    labelled = is_inverse or has_label(reading, usage, item)
    form, indices = _name(reading, item, labelled)
    form = f"{plain_name(row[0])} {form}" if start else form
    power = () if labelled else item.sup
    if is_called:
        value, used = _call(reading, usage, item, form, indices, rest)
        if power:
            reading.doubt(f"{written((item,))} is taken as a power of its value")
        return raised(reading, value, power), start + 1 + used
    form += "'" * item.primes
    if indices:
        value = applied(form, indices, commutative=not is_bold(item))
    elif is_bold(item) and form not in reading.bound and not reading.declared(form):
        reading.doubt(f"{written((item.bare,))} is taken as a vector or a matrix")
        is_identity = item.text.endswith("{I}")
        value = sympy.S.One if is_identity else sympy.Symbol(form, commutative=False)
    elif form == reading.name(item):
        return None  # a plain letter
    else:
        value = reading.named(form) if form in reading.bound else reading.free(form)
    return raised(reading, value, power), start + 1


def _is_joined(reading: Context, usage: Usage, row: Row) -> bool:
    if not is_increment(row) or reading.is_taken(row[0]):
        return False
    if f"{plain_name(row[0])} {plain_name(row[1].bare)}" in reading.bound:
        return True
    usual, is_capital = usage.joins(row), row[0].text == r"\Delta"
    steps = {"t", "x"} if row[0].text == r"\delta" else usage.differentials - {"t"}
    if not is_capital and full_name(row[1]) in steps:
        reading.doubt(f"{written(row[:2])} may be one name")
    if usual == is_capital:  # a \Delta that is never alone, or a d or a \delta that is
        return usual
    return reading.either(
        written(row[:1]), "before a letter", "part of its name", "a factor", usual
    )


def has_label(reading: Context, usage: Usage, item: Item) -> bool:
    """Whether its superscript is a part of its name."""
    usual = usage.has_label(item)
    may_be_a_matrix = is_bold(item) or (item.text.isupper() and "T" not in usage.numbers)
    if item.sup in TRANSPOSES and may_be_a_matrix and not reading.is_taken(item.sup[0]):
        reading.doubt(f"{written((item,))} is taken as a transpose")
        return True
    if not may_be_marked(item):
        return usual
    if reading.declared(full_name(item, marked=True)) and not reading.is_taken(item):
        return True
    if not item.sup[0].parts:
        if any(map(reading.is_taken, item.sup)):
            return False
        is_a_number = all(stem_of(mark) in usage.numbers for mark in item.sup)
        if not usual and not item.sub and (is_a_number or item.text.islower()):
            return False
        if usual and not is_a_number and usage.name(item) in usage.subjects and item.sub:
            return True
    return reading.either(written((item,)), "", "a name", "a power", usual)


def multiplies_itself(item: Item, bracket: Item) -> bool:
    """Whether it is like x(1 - x), and not like f(f(x))."""
    pairs = pairwise((*bracket.parts[0], Item("")))
    return any(x.bare == item.bare and not is_bracket(y) for x, y in pairs)


def is_applied(reading: Context, usage: Usage, item: Item, bracket: Item) -> bool:
    """Whether a letter is a function of the bracket after it, and not a factor."""
    if not is_bracket(bracket) or (item.text == "e" and item.sup):
        return False
    if not bracket.parts[0]:
        return False
    inside, (is_function, is_number) = bracket.parts[0], usage.roles(item)
    what = written((item.bare,)), "before a bracket", "a function", "a factor"
    if len(inside) == 1 and inside[0].is_number and is_number and not is_function:
        return reading.either(*what, not bracket.sup)  # N(0), but p_2 (1)^2
    if holds_arguments(bracket) or item.words:
        return True
    if full_name(item) in reading.bound:
        return False
    if is_function and not is_number:
        return not bracket.sup or reading.either(*what, True)
    if multiplies_itself(item, bracket):
        return False
    is_sum = len(split(inside[1:], "+", "-")) > 1
    looks_like_one = stem_of(item) in OFTEN_FUNCTIONS
    has_its_variable = any(plain_name(x.bare) in usage.variables_of(item) for x in inside)
    is_a_factor = (is_number or reading.is_taken(item)) and not (
        is_function or looks_like_one or item.text in _STEPS
    )
    if is_a_factor and (
        is_sum or bracket.sup or bracket.text == "[" or inside[0].parts or item.sup
    ):
        return False
    is_needed = is_sum or bool(bracket.sup)  # else a factor would have no bracket
    if is_function:
        is_an_argument = has_its_variable and (looks_like_one or inside[0].text != "1")
        usual = (is_an_argument or not is_needed) and not usage.is_mostly_a_number(item)
        usual |= is_sum and plain_name(inside[0]) in usage.variables_of(item)  # N(t + h)
    elif is_number:
        usual = looks_like_one and not is_needed
    else:
        usual = looks_like_one or not (is_needed or item.sup)
    return reading.either(*what, bool(usual))


def _name(reading: Context, item: Item, labelled: bool) -> tuple[str, list[Expr]]:
    """Its name, with a hole for each index that runs, and the values of those."""
    indices: list[Expr] = []
    try:
        form = reading.name(item)
    except Unknown:
        indices = reading.indices_of(item)
        form = f"{stem_of(item)}_{','.join(HOLE * len(indices))}"
    if not labelled:
        return form, indices
    is_bracketed = item.sup[0].text == "(" and len(item.sup) == 1
    labels = []
    for row in split(item.sup[0].parts[0] if is_bracketed else item.sup, ","):
        runs = any(plain_name(x.bare) in reading.indexed for x in walk(row))
        value = reading.quietly(row) if runs else None
        if runs and (value is None or value.atoms(sympy.Dummy)):
            if value is None:
                raise Unknown(f"cannot follow the index of {written((item,))}", item.line)
            indices.append(value)
        labels.append(label_of(row) if value is None else _spelt(value))
    label = ",".join(labels)
    return form + superscript(f"({label})" if is_bracketed else label), indices


def _spelt(index: Expr) -> str:
    return HOLE if index.atoms(sympy.Dummy) else str(index).replace(" ", "")


def _call(
    reading: Context, usage: Usage, item: Item, form: str, indices: list[Expr], rest: Row
) -> tuple[Expr, int]:
    """The value of an unknown function, and how many brackets it takes: p(m)(t) is p(m, t)."""
    more = takewhile(lambda x: is_bracket(x) and holds_arguments(x), rest[1:])
    brackets = [rest[0], *(() if rest[0].sup else more)]
    if any(bracket.sub or bracket.primes for bracket in brackets):
        raise Unread("a subscript or prime on a function's bracket", item.line)
    variables = usage.variables_of(item)
    inside: list[Item] = []
    for row in (row for bracket in brackets for row in split(bracket.parts[0], ",")):
        is_named = len(row) > 2 and row[1].text == "=" and plain_name(row[0]) in variables
        inside += [Item(","), *row[2 * is_named :]]  # F(z = 0)
    shape, values = listed(reading, tuple(inside[1:]))
    is_plain = not indices and shape == ", ".join(HOLE * len(values))
    is_differentiated = bool(item.primes) and shape == HOLE and not values[0].is_Matrix

    def at(arguments: list[Expr]) -> Expr:
        name = form + "'" * (0 if is_differentiated else item.primes)
        if is_plain:
            return called(name, arguments, not is_bold(item))
        return applied(f"{name}({shape})", indices + arguments, not is_bold(item))

    if is_differentiated:
        value = at([x := sympy.Dummy("x", real=True)]).diff(x, item.primes).subs(x, values[0])
    else:
        value = at(values)
    return raised(reading, value, brackets[-1].sup), len(brackets)


def _applied_bracket(reading: Context, usage: Usage, row: Row) -> tuple[Expr, int] | None:
    """The value of (f + g)(x + h), where f and g are functions."""
    if len(row) < 2 or not (is_bracket(row[0]) and is_bracket(row[1])):
        return None
    inside = row[0].parts[0]
    bare = [x for x, y in pairwise((*inside, Item(""))) if stem_of(x) and not is_bracket(y)]
    roles = {x: usage.roles(x) for x in bare if not reading.is_taken(x)}
    functions = [
        x
        for x, (is_function, is_number) in roles.items()
        if (is_function and not is_number) or stem_of(x) in OFTEN_FUNCTIONS
    ]
    is_call = holds_arguments(row[1]) and not row[1].parts[0][0].is_number
    if not (functions and (is_call or len(functions) == len(bare))):
        if is_call and bare:
            reading.doubt(f"{written(row[:2])} is taken as a product")
        return None
    usual = is_call or all(roles[x] == (True, False) for x in functions)
    if not reading.either(written(row[:1]), "before a bracket", "a function", "a factor", usual):
        return None
    if row[0].primes or row[0].sub or row[0].sup or row[1].sup:
        raise Unknown(f"the meaning of {written(row[:2])} is unknown", row[0].line)
    argument = Item("(", ((Item("argument"),),))  # one item, so that the bracket is no factor
    calls = (part for x in inside for part in ((x, argument) if x in functions else (x,)))
    with reading.binding({"argument": reading.value(row[1].parts[0])}):
        return reading.value(tuple(calls)), 2


def _note_doubts(reading: Context, usage: Usage, row: Row) -> None:
    item = row[0]
    if is_a_word(row[:SHORTEST_WORD]):
        reading.doubt(f"{written(row[:SHORTEST_WORD], tight=True)} may be a word, and no product")
    if item.words and not reading.is_taken(item):
        reading.doubt(f"{item.words} is taken as a name")
    variables = usage.variables.get(str(stem_of(item)), set())
    if item.sub and len(variables) > 1 and variables.issuperset(map(plain_name, item.sub)):
        reading.doubt(f"{written((item.bare,))} may be a derivative")
    is_in_brackets = item.sup and item.sup[0].text == "(" and has_label(reading, usage, item)
    if (item.primes or is_in_brackets) and full_name(item) not in reading.bound:
        reading.doubt(f"{written((item,))} may be a derivative, or another quantity")
