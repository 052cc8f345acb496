r"""How a paper uses its names, which settles what one formula alone leaves open.

In `r(x + y)`, r is a function if the paper writes `r(t)` elsewhere, and a factor if it writes `2r`.

>>> usage = usage_in([row_of(r"f(x) = r x + E[\xi]")])
>>> sorted(usage.functions), sorted(usage.numbers), sorted(usage.random)
(['E', 'f'], ['r', 'x', 'xi'], ['xi'])
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from derive.reading.manuscript.decorations import (
    EVENT_SIGNS,
    OFTEN_FUNCTIONS,
    full_name,
    holds_arguments,
    is_bracket,
    is_increment,
    is_marked,
    may_be_marked,
    operator_named,
)
from derive.reading.manuscript.displays import Display
from derive.reading.manuscript.items import Item, Row, Unread, split, walk, written
from derive.reading.manuscript.patterns import INDEX_LETTERS, letters_of, plain_name, stem_of
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.vocabulary import GAP, RELATIONS

_DIFFERENTIALS = ("d", r"\partial")
_BELOW = ("<", r"\le", r"\ll")
_NOT_POSITIVE = ((Item("0"),), (Item("-"),))
_OF_MAPS = (":", r"\colon", r"\circ", r"\in", r"\mapsto")


@dataclass(eq=False)
class Usage:
    """Each name with a subscript is also entered for its family: p_n as `p_n` and as `p_`."""

    functions: Counter[str] = field(default_factory=Counter)  # as in f(t)
    numbers: Counter[str] = field(default_factory=Counter)  # as in 2r
    variables: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # of each
    derivatives: set[tuple[str, str]] = field(default_factory=set)  # (y, x) for dy/dx
    differentials: set[str] = field(default_factory=set)  # the letters of dy/dx, and of dy = ...
    random: set[str] = field(default_factory=set)  # the stems of X in E[X] and P(X > 1)
    subjects: set[str] = field(default_factory=set)  # what stands alone, or alone on the left
    defined: set[str] = field(default_factory=set)  # those on the left, with plain arguments
    indices: Counter[str] = field(default_factory=Counter)  # the letters in subscripts
    signed: set[str] = field(default_factory=set)  # the names that may be negative: |r|, r < 0
    imaginary: int = 0  # how often an i is next to \pi, or in an exponential

    def roles(self, item: Item) -> tuple[bool, bool]:
        """Whether it is seen as a function, and as a number; by its name, or else by its family."""
        seen = ((key in self.functions, key in self.numbers) for key in keys_of(item))
        is_function, is_number = next(filter(any, seen), (False, False))
        return is_function or plain_name(item.bare) in self.functions, is_number

    def is_mostly_a_number(self, item: Item) -> bool:
        name = keys_of(item)[0]
        return self.numbers[name] > 10 * max(self.functions[name], 1)

    def may_vary(self, name: str) -> bool:
        """Whether a letter that stands alone is likelier a function than a constant."""
        return name in self.variables or name in OFTEN_FUNCTIONS or name[0].isupper()

    def variables_of(self, item: Item) -> set[str]:
        return {
            x
            for key in (keys_of(item)[0], plain_name(item.bare))
            for x in self.variables.get(str(key), ())
        }

    def has_label(self, item: Item) -> bool:
        r"""Whether its superscript is likelier a part of its name than an exponent."""
        if not may_be_marked(item):
            return is_marked(item)
        if not (letters := letters_of(item.sup)):
            return INDEX_LETTERS.issuperset(filter(None, map(stem_of, walk(item.sup))))
        if (INDEX_LETTERS | {"m", "t"}).issuperset(letters):
            return False
        is_subject = full_name(item, marked=True) in self.subjects
        if all(letter in self.numbers for letter in letters):
            return is_subject and bool(item.sub)
        return is_subject or len(letters) > 2 or bool(item.sub)

    def name(self, item: Item) -> str:
        return full_name(item, self.has_label(item))

    def joins(self, row: Row) -> bool:
        r"""Whether it starts with a name such as \Delta t, and no product."""
        return is_increment(row) and plain_name(row[0]) not in self.numbers


def keys_of(item: Item) -> list[str]:
    name = full_name(item).rstrip("'")
    return [name, f"{stem_of(item)}_"] if item.sub else [name]


def usage_of(displays: Iterable[Display]) -> Usage:
    def rows() -> Iterator[Row]:
        equations = (equation for display in displays for equation in display.equations)
        for equation in {tuple(t.text for t in e.tokens): e for e in equations}.values():
            with suppress(Unread):
                yield row_of(equation.tokens)

    return usage_in(rows())


def usage_in(rows: Iterable[Row]) -> Usage:
    usage = Usage()
    for row in rows:
        row = tuple(item for item in row if item.text != "&")
        for formula in split(row, ",", ";", ".", GAP):
            left, *others = split(formula, *RELATIONS)
            if len(left) == 2 and left[0] == Item("d") and is_increment(left):
                usage.differentials.add(full_name(left[1]))
            if left and stem_of(left[0]) and _is_lone(left):
                usage.subjects.add(full_name(left[0], marked=True))
                if others and all(map(stem_of, left[-1].parts[0][::2] if left[1:] else ())):
                    usage.defined.add(full_name(left[0]))
                if not others and len(left) == 1:
                    usage.indices.update(filter(None, map(stem_of, walk(left[0].sub))))
                    continue  # "the function $f$" says nothing of f
            _note(formula, usage)
    return usage


def _is_lone(row: Row) -> bool:
    return len(row) == 1 or (len(row) == 2 and is_bracket(row[1]) and holds_arguments(row[1]))


def _note(row: Row, usage: Usage) -> None:
    for k, item in enumerate(row):
        after = row[k + 1] if k + 1 < len(row) else Item("")
        exponent = item.sup if item.text == "e" else ()
        usage.imaginary += {item.text, after.text} == {"i", r"\pi"} or Item("i") in exponent
        if item.text == r"\langle":
            _note_random(item.parts[0], usage)
        elif operator_named(item) and after.parts:
            is_sure = item.text not in "EP" or after.text != "("
            if is_sure or (item.text == "P" and len(split(after.parts[0], *RELATIONS)) > 1):
                _note_random(after.parts[0], usage)
        if item.text == r"\lvert" or (item.text == "|" and row[k + 2 : k + 3] == (item,)):
            inside = item.parts[0] if item.parts else (after,)
            usage.signed.update(full_name(x) for x in inside if len(inside) == 1 and stem_of(x))
        if stem_of(item):
            if (
                after.text in _BELOW
                and row[k + 2 : k + 3] in _NOT_POSITIVE
                and (not k or row[k - 1].text in RELATIONS)
            ):
                usage.signed.add(full_name(item))
            usage.indices.update(filter(None, map(stem_of, walk(item.sub))))
            is_a_map = after.text in _OF_MAPS or (k and row[k - 1].text in _OF_MAPS[:3])
            if is_bracket(after):
                _note_call(item, after, usage)
            elif not (is_a_map or is_increment(row[k : k + 2]) or item.primes):
                usage.numbers.update(keys_of(item))
            if not (is_marked(item) or may_be_marked(item)):
                _note(item.sup, usage)
        elif is_bracket(item) and is_bracket(after) and _holds_functions(item):
            continue  # (f + g)(x)
        elif not _note_derivative(item, after, usage):
            for part in (*item.parts, item.sup, item.sub):
                _note(part, usage)


def _holds_functions(bracket: Item) -> bool:
    return all(x.text in "+-" or stem_of(x) in OFTEN_FUNCTIONS for x in bracket.parts[0])


def _note_call(letter: Item, bracket: Item, usage: Usage) -> None:
    if written(bracket.parts[0]).isdigit() and (bracket.sup or letter.sub):
        return  # p_1 (0) may be a product
    if holds_arguments(bracket) and not (letter.text == "e" and letter.sup):
        usage.functions.update(keys_of(letter))
        lone = (row[0] for row in split(bracket.parts[0], ",", ";") if len(row) == 1)
        usage.variables[keys_of(letter)[0]].update(filter(None, map(plain_name, lone)))
    elif letter.sup and not (is_marked(letter) or may_be_marked(letter)):
        usage.numbers.update(keys_of(letter))


def _note_random(inside: Row, usage: Usage) -> None:
    first = split(inside, *EVENT_SIGNS)[0]
    is_alone = first and _is_lone(first) and not may_be_marked(first[0])  # s is not, in E[s^X]
    others = (stem_of(item) or "" for item in inside[len(first) :])
    is_a_bound = not RELATIONS.isdisjoint(x.text for x in inside[1:2]) and any(
        map(str.isupper, others)
    )
    if (
        is_alone
        and (stem := stem_of(first[0]))
        and stem != "e"
        and (stem.isupper() or not is_a_bound)
    ):
        usage.random.add(stem)


def _note_derivative(item: Item, after: Item, usage: Usage) -> bool:
    """Take note of dy/dx, and say whether it is a derivative of one letter."""
    if item.text in (r"\dot", r"\ddot"):
        operand, variables = item.parts[0], [Item("t")]
        operand = tuple(Item(x.text, sub=x.sub or item.sub) for x in operand)
    elif item.text == r"\partial" and item.sub:
        operand, variables = (after,), list(item.sub)
    elif item.text == r"\frac" and all(p and p[0].text in _DIFFERENTIALS for p in item.parts):
        operand, variables = item.parts[0][1:] or (after,), list(item.parts[1][1::2])
    else:
        return False
    if len(operand) != 1 or not stem_of(operand[0]) or (operand[0] is after and after.sup):
        return False
    function = keys_of(operand[0])[0]
    for name in filter(None, (plain_name(variable.bare) for variable in variables)):
        usage.variables[function].add(name)
        usage.derivatives.add((function, name))
        usage.differentials |= {function, name}
    return True
