r"""An equation cut into statements: sides, the relations between them, and conditions.

>>> from derive.reading.manuscript.rows import row_of
>>> first, second = statements_in(row_of(r"a = b \sim c, \quad d = 1 \text{ for } n > 1."))
>>> first.relations, len(first.conditions), written(second.sides[0])
(('=', '\\sim'), 1, 'd')

Each row of `cases` is a statement of its own, under that row's condition.
"""

import re
from dataclasses import dataclass, replace
from itertools import dropwhile

from derive.reading.manuscript.items import Item, Row, Unread, split, written
from derive.reading.manuscript.vocabulary import (
    CONTINUATIONS,
    DIGIT_COMMA,
    DOTS,
    GAP,
    IMPLIES,
    INEQUALITIES,
    RELATIONS,
)

_CONDITION = re.compile(
    r"\(?(valid |holds )?(for|if|when|whenever|as|provided|in the limit"
    r"|si|se|pour|para|für|falls|wenn)"
    r"( all| any| every| that)?"
)
_SIZE = re.compile(r"(?:(for|at|when) )?(?:is )?(?:very |sufficiently )?(large|small)")
_ANOTHER = re.compile(r"(and|where|with|so|so that|hence|thus|then)?")
_OTHERWISE = re.compile(r"otherwise|else")
_CASES = re.compile(r"\\begin\{([dr]?cases\*?|array)\}")
_REFERENCE = re.compile(
    r"(\(?([0-9.,*]*|[a-z]|[ivx]+)\)|[0-9.*]*|\\text\{(by .*|\([0-9a-z.]*\)|\(?\))\})"
)
_NAMING = re.compile(r"\((?!.*\b(odd|even|mod|integer|prime|not|or)\b)([A-Za-z-]{2,} ?)+\)[.,;]?")
_DEFINES = re.compile(r"def|\\text\{def\.?\}|\\Delta|\\triangle")
_PUNCTUATION = (",", ";", ".")


@dataclass(frozen=True)
class Statement:
    sides: tuple[Row, ...]
    relations: tuple[str, ...]
    conditions: tuple[Row, ...] = ()
    unless: tuple[tuple[Row, ...], ...] = ()  # for "otherwise": the conditions of the other rows
    is_premise: bool = False  # whether an implication follows, so that it may only be supposed

    @property
    def row(self) -> Row:
        signs = ((Item(relation),) for relation in self.relations)
        links = (sign + side for sign, side in zip(signs, self.sides[1:], strict=True))
        return sum(links, self.sides[0])

    def latex(self) -> str:
        conditions = ", ".join(map(written, self.conditions))
        return written(self.row) + (
            rf" \quad \text{{for}} \quad {conditions}" if conditions else ""
        )


def statements_in(row: Row) -> list[Statement]:
    *premises, conclusion = split(_with_limits(row), IMPLIES)
    supposed = [replace(s, is_premise=True) for part in premises for s in _statements(part)]
    return supposed + _statements(conclusion)


def _with_limits(row: Row) -> Row:
    r"""The row, with "for large t" and "for t large" as "for t \to \infty"."""
    for k, item in enumerate(row):
        if size := _SIZE.fullmatch((item.words or "").strip(" ,.")):
            limit = (Item(r"\to"), Item(r"\infty" if size[2] == "large" else "0"))
            end = k + (4 if row[k + 1 : k + 2] == (Item("|"),) else 2)
            is_last = all(map(_keyword, row[end : end + 1])) and len(row) >= end
            if size[1] and is_last:
                rest = _with_limits(row[end:])
                return (
                    *row[:k],
                    replace(item, text=r"\text{for}"),
                    *row[k + 1 : end],
                    *limit,
                    *rest,
                )
            if not size[1] and k > 1 and _keyword(row[k - 2]) == "condition":
                return (*row[:k], *limit, *_with_limits(row[k + 1 :]))
    return row


def _statements(row: Row) -> list[Statement]:
    done: list[Statement] = []
    waiting: list[Statement] = []  # those that the next condition applies to
    for is_condition, piece in _pieces(row):
        if piece == (Item(DOTS),):  # between the rows of a system
            continue
        if is_condition:
            waiting = [replace(s, conditions=(*s.conditions, _condition(piece))) for s in waiting]
            if not waiting:
                raise Unread(f"the condition {written(piece)} follows nothing", piece[0].line)
            continue
        if waiting and waiting[-1].conditions:
            done, waiting = done + waiting, []
        waiting += _cases(piece)
    return done + waiting


def _condition(row: Row) -> Row:
    """A condition, less a remark that gives it a name, as in "r > 0 (growing clones)"."""
    last = row[-1].parts[0][0] if row[-1].text == "(" and len(row[-1].parts[0]) == 1 else row[-1]
    words = f"({last.words})" if last is not row[-1] and last.words else last.words
    is_named = _related(row[:-1]) and _NAMING.fullmatch(words or "")
    return row[:-1] if is_named and row[-2].text not in CONTINUATIONS else row


def _keyword(item: Item) -> str | None:
    """What a separator says of the piece that follows it."""
    words = (item.words or "").strip(" ,;.:").lower()
    if item.text == r"\forall" or _CONDITION.fullmatch(words):
        return "condition"
    if item.text in _PUNCTUATION or (item.words and _ANOTHER.fullmatch(words)):
        return "comma" if item.text == "," else "stop"
    return "gap" if item.text in (GAP, "&") else None


def _chunks(row: Row) -> list[tuple[set[str], Row]]:
    """The runs between separators, each with the kinds of separator before it."""
    chunks: list[tuple[set[str], Row]] = [(set(), ())]
    for k, item in enumerate(row):
        if item.text in ("&", GAP) and _related(row[max(k - 1, 0) : k + 2]):
            continue
        kinds, run = chunks[-1]
        if (kind := _keyword(item)) is None:
            chunks[-1] = kinds, (*run, item)
        elif run:
            chunks.append(({kind}, ()))
        else:
            kinds.add(kind)
    return [(kinds, run) for kinds, run in chunks if run]


def _pieces(row: Row, conditional: bool = False) -> list[tuple[bool, Row]]:
    """Whole formulas and whole conditions, in order."""
    pieces: list[tuple[bool, Row]] = []
    chunks = _chunks(row)
    for k, (kinds, run) in enumerate(chunks):
        was_condition, last = pieces[-1] if pieces else (conditional, ())
        if last and len(run) == 1 and run[0].text == "(" and _related(run[0].parts[0]):
            pieces += _pieces(run[0].parts[0], conditional=True)
        elif last and not was_condition and _goes_on(run, kinds):
            pieces[-1] = False, last + run
        elif last and kinds == {"gap"} and _joins(last, run):
            pieces[-1] = was_condition, last + run
        elif kinds == {"comma"} and not was_condition and _groups_digits(last, run):
            pieces[-1] = False, (*last, Item(DIGIT_COMMA), *run)
        elif kinds == {"comma"} and not was_condition and _shares_a_bound(last, run):
            pieces[-1] = len(pieces) > 1, (*last, Item(","), *run)
        elif last and was_condition and "condition" not in kinds and _lists(last, run):
            pieces[-1] = True, (*last, Item(","), *run)
        else:
            following = chunks[k + 1][1] if k + 1 < len(chunks) else ()
            sets_another = was_condition and kinds <= {"comma", "gap"} and _sets_a_number(run)
            restricts = bool(last) and (sets_another or _restricts(run, following))
            pieces.append((conditional or "condition" in kinds or restricts, run))
    return pieces


def _related(row: Row) -> bool:
    return any(item.text in RELATIONS for item in row)


def _joins(last: Row, run: Row) -> bool:
    """Whether a wide space or an alignment mark lies inside one formula."""
    if last[-1].text in CONTINUATIONS or not _related(last):
        return True
    return run[0].text in CONTINUATIONS - {"-"} or (not _related(run) and len(run) > 1)


def _goes_on(run: Row, kinds: set[str]) -> bool:
    """Whether it carries on a formula, whose last line ended in a comma or a full stop."""
    signs = RELATIONS | {"+"} | (set() if "comma" in kinds or _related(run) else {"-"})
    return "condition" not in kinds and run[0].text in signs and (len(run) > 2 or _related(run))


def _groups_digits(last: Row, run: Row) -> bool:
    """Whether a comma is that of 1,000."""
    return written(last[-1:]).isdigit() and bool(re.fullmatch(r"\d{3}(\.\d+)?", run[0].text))


def _lists(last: Row, run: Row) -> bool:
    """Whether a comma lies inside one condition, as in "i = 1, 2" or "a, b > 0"."""
    return not _related(last) or (not _related(run) and any(i.text == "=" for i in last))


def _shares_a_bound(last: Row, run: Row) -> bool:
    r"""Whether a comma is that of u, v \ll 1."""
    signs = {item.text for item in run} & RELATIONS
    return bool(last) and not _related(last) and signs <= INEQUALITIES | {r"\to"}


def _sets_a_number(run: Row) -> bool:
    return len(run) == 3 and run[1].text == "=" and run[2].is_number and not run[0].parts


def _restricts(run: Row, following: Row) -> bool:
    """Whether a piece with no "for" before it is a condition all the same."""
    signs = {item.text for item in run} & RELATIONS
    if signs == {"="}:  # as in k = 1, 2, and unlike a formula that goes on in the next row
        is_whole = following and CONTINUATIONS.isdisjoint({run[-1].text, following[0].text} - {"-"})
        return bool(is_whole) and run[-1].text != "-" and not _related(following)
    if signs == {r"\to"}:
        return len(split(run, r"\to")[0]) == 1
    return signs <= INEQUALITIES and (bool(signs) or len(run) == 1)


def _cases(piece: Row) -> list[Statement]:
    *before, last = piece
    if not _CASES.fullmatch(last.text) or (last.text.endswith("{array}") and before):
        whole = _statement(piece)
        subjects = split(whole.sides[0], ",") if whole.relations else whole.sides[:1]
        return [replace(whole, sides=(subject, *whole.sides[1:])) for subject in subjects]
    rows = [row for row in split(last.parts[0], r"\\") if row]
    if not before:
        return [statement for row in _carried_on(rows) for statement in statements_in(row)]
    found: list[Statement] = []
    for row in rows:
        cut = next((k for k, item in enumerate(row) if k and _keyword(item)), len(row))
        value, rest = tuple(item for item in row[:cut] if item.text != "&"), row[cut:]
        if before[-1].text not in RELATIONS:
            value = (Item("(", (value,), line=last.line),)
        statement = _statement((*before, *value))
        if any(_OTHERWISE.fullmatch((item.words or "").strip(" ,;.")) for item in rest):
            found.append(replace(statement, unless=tuple(other.conditions for other in found)))
        else:
            conditions = tuple(_condition(run) for _, run in _pieces(rest, conditional=True))
            found.append(replace(statement, conditions=statement.conditions + conditions))
    return found


def _carried_on(rows: list[Row]) -> list[Row]:
    """The rows of a system, each with those that continue it."""
    whole: list[Row] = []
    for row in rows:
        shown = tuple(dropwhile(lambda item: item.text in ("&", GAP), row))
        if whole and (not _related(row) or shown[0].text in CONTINUATIONS - {"-"}):
            whole[-1] += shown
        else:
            whole.append(row)
    return whole


def _statement(piece: Row) -> Statement:
    sides = split(piece, *RELATIONS)
    relations, limits = [], []
    for sign in (item for item in piece if item.text in RELATIONS):
        mark = sign.sub + sign.sup
        defines = sign.text == "=" and _DEFINES.fullmatch(written(mark, tight=True))
        relations.append(":=" if defines else sign.text)
        if {r"\to", r"\ll", r"\gg"} & {item.text for item in mark}:
            limits.append(mark)
        elif not (defines or _REFERENCE.fullmatch(written(mark, tight=True))):
            relations[-1] = rf"\overset{{{written(mark)}}}{{{sign.text}}}"  # "in law", perhaps
    for k in reversed(range(1, len(sides) - 1)):
        if sides[k] == (Item(DOTS),) and relations[k - 1] == relations[k]:
            del sides[k], relations[k]
    return Statement(tuple(sides), tuple(relations), tuple(dict.fromkeys(limits)))
