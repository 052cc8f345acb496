r"""The equations that a steady state solves, from the laws of change that a paper has printed.

After dm/dt = k - g m, a formula for m^* or for \hat m should solve 0 = k - g m^*. After
F_{t+1} = a + b F_t, one for \hat F should solve \hat F = a + b \hat F.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from derive.claims.checks.premises import Premise
from derive.reading.manuscript.decorations import STARS
from derive.reading.manuscript.definitions import names_in
from derive.reading.manuscript.derivatives import derivative_parts
from derive.reading.manuscript.items import Item, Row, Unread, bracketed, plain_row, walk
from derive.reading.manuscript.patterns import spelling, stem_of

MOST_LAWS = 6

_ACCENTS = (r"\hat", r"\bar")
_LABELS = ("infty", "ss", "eq")
_TIME = Item("(", (plain_row("t"),))
_STEPS = {step for x in "tn" for step in (plain_row(x), plain_row(x, "+", "1"))}


def changed_by(premise: Premise) -> Item | None:
    """The letter of which it is the law: x for dx/dt = ... and for x_{n+1} = ..."""
    statement = premise.statement
    left = _timeless(statement.sides[0])
    if set(statement.relations) != {"="} or not left or statement.is_premise:
        return None
    with suppress(Unread):
        steps, operand = derivative_parts(left[0]) or ([], ())
        if [variable for variable, _ in steps] == [Item("t")]:
            letters = _timeless(operand) + left[1:]
            return letters[0] if len(letters) == 1 and stem_of(letters[0]) else None
    if len(left) == 1 and left[0].sub in _STEPS and left[0].sub[1:]:
        before = replace(left[0], sub=left[0].sub[:1])
        return Item(before.text) if before in (x.bare for x in walk(statement.row)) else None
    return None


def at_rest(own: Premise, laws: Mapping[Item, Premise]) -> Iterator[Premise]:
    """If it holds a steady state: the latest `laws` of its system, in letters marked as it is."""
    printed = (x for item in walk(own.statement.row) for x in (item, item.bare))
    pairs = [(x, item) for item in printed for x in laws if item in marked(x, item)]
    if pairs:
        letter, like = pairs[0]
        resting = {x: marked(x, like)[marked(letter, like).index(like)] for x in laws}
    elif own.definition and (letter := own.definition.left[0]) in laws:
        is_a_constant = own.names <= laws[letter].names - {"t"} and not own.definition.left[1:]
        resting = {letter: letter} if is_a_constant else {}
    else:
        return
    system = [letter] if resting else []
    for x in system:
        law = laws[x]
        inside = {_letter_of(item, laws) for item in walk(law.statement.row)}
        system += [y for y in resting if y in inside and y not in system][: MOST_LAWS - len(system)]
        is_a_step = law.statement.sides[0][0].text == x.text
        sides = (
            (resting[x],) if is_a_step else plain_row("0"),
            _with(law.statement.sides[-1], resting),
        )
        statement = replace(law.statement, sides=sides, relations=("=",))
        names = frozenset(names_in(statement.row, law.habits.usage))
        yield replace(law, statement=statement, names=names, definition=None, inline=False)


def marked(letter: Item, like: Item) -> list[Item]:
    """The ways to write its steady state."""
    label = like.sub if spelling(like.sub) in _LABELS else plain_row(r"\infty")
    accented = [replace(letter, text=f"{accent}{{{letter.text}}}") for accent in _ACCENTS]
    starred = [replace(letter, sup=star) for star in STARS]
    return [*accented, *starred, replace(letter, sub=letter.sub + label)]


def _timeless(row: Row) -> Row:
    return tuple(item for item in row if item != _TIME)


def _letter_of(item: Item, letters: Mapping[Item, object]) -> Item | None:
    letter = Item(item.text) if item.sub in _STEPS and item.bare not in letters else item.bare
    return letter if letter in letters else None


def _with(row: Row, resting: Mapping[Item, Item]) -> Row:
    found: list[Item] = []
    for item in row:
        if item.bare == _TIME and found:
            found[-1] = _raised(found[-1], item.sup)
        elif letter := _letter_of(item, resting):
            found.append(_raised(resting[letter], item.sup))
        else:
            parts = tuple(_with(part, resting) for part in item.parts)
            found.append(replace(item, parts=parts, sup=_with(item.sup, resting)))
    return tuple(found)


def _raised(item: Item, power: Row) -> Item:
    return replace(bracketed((item,)) if item.sup else item, sup=power) if power else item
