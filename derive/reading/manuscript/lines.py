"""The equations in one display, with their labels.

Its rows are separate equations, unless a row carries on from the one before: it starts with a
relation or an operator, or the one before is unfinished.
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from derive.reading.manuscript.tokens import Stream, Token, cell_of, spelt
from derive.reading.manuscript.vocabulary import (
    CONTINUATIONS,
    MARKED,
    RELATIONS,
    SPACING,
    SPELLINGS,
)

NUMBERED_ROWS = (
    "align|flalign|alignat|xalignat|xxalignat|gather|eqnarray|IEEEeqnarray|empheq|dgroup"
)
DISPLAYS = f"{NUMBERED_ROWS}|equation|displaymath|multline|dmath|math|(?:sub)?numcases"
_UNNUMBERED = (r"\nonumber", r"\notag")
_BLANKS = SPACING | {r"\quad", r"\qquad"}
_PLACING = re.compile(r"\[[tbc]\]")
_WRAPPER = re.compile(r"\\(begin|end)\{(split|aligned(at)?|gathered|multlined|d(math|group)\*?)\}")


@dataclass(frozen=True)
class Equation:
    tokens: tuple[Token, ...]
    labels: tuple[str, ...]
    file: str
    lines: tuple[int, int]
    borrowed_labels: tuple[str, ...] = ()  # of the row whose number it shares

    @property
    def cell(self) -> int:
        """Its cell in a notebook, which `file` names too; else 0."""
        return cell_of(self.file)[1]


def without_labels(stream: Stream) -> tuple[list[Token], list[str]]:
    kept, labels = list[Token](), list[str]()
    while stream:
        token = stream.pop()
        if token.text == r"\label":
            labels.append(spelt(stream.argument(token)))
        elif token.text in (r"\tag", r"\intertext", r"\shortintertext"):
            stream.take("*")
            stream.argument(token)
        elif token.text in (r"\eqno", r"\leqno"):
            return kept, labels + without_labels(stream)[1]
        elif token.text == r"\displaybreak":
            stream.optional(token)
        elif _WRAPPER.fullmatch(token.text):
            if token.text.startswith(r"\begin") and _PLACING.fullmatch(
                spelt(stream.pending[:-4:-1])
            ):
                stream.optional(token)
        elif token.text not in _UNNUMBERED:
            kept.append(token)
    return kept, labels


def equations_in(
    opener: Token, body: list[Token], lines: tuple[int, int], shared: tuple[str, ...]
) -> tuple[Equation, ...]:
    equations: list[Equation] = []
    numbered: set[int] = set()  # the places of the equations that have a number
    rows = _rows(_with_cases(body))
    for row, following in zip(rows, [*rows[1:], []], strict=True):
        tokens, labels = without_labels(Stream(row))
        places = [token.line for token in row if token.text != " "]
        if not places:
            continue
        if equations and (
            "multline" in opener.text
            or _continues(equations[-1].tokens, tokens, without_labels(Stream(following))[0])
        ):
            last = equations.pop()
            tokens, labels = _joined(last.tokens, tokens), [*last.labels, *labels]
            places.append(last.lines[0])
        span = (min(places), max(places))
        equations.append(Equation(tuple(tokens), tuple(labels), opener.file, span))
        if labels or not any(token.text in _UNNUMBERED for token in row):
            numbered.add(len(equations) - 1)
    equations = _sharing_numbers(equations, sorted(numbered))
    if len(equations) <= 1 or not re.search(NUMBERED_ROWS, opener.text):
        # One number stands for all the rows.
        gap = Token(";", opener.file, opener.line)
        tokens = [token for equation in equations for token in (gap, *equation.tokens)][1:]
        labels = [label for equation in equations for label in equation.labels]
        equations = [Equation(tuple(tokens), tuple(labels), opener.file, lines)]
    return tuple(replace(equation, labels=equation.labels + shared) for equation in equations)


def _sharing_numbers(equations: list[Equation], numbered: list[int]) -> list[Equation]:
    r"""Rows with \nonumber go with the next row that has a number, or else with the last."""
    if not numbered:
        return equations
    owners = (
        numbered[min(bisect_left(numbered, k), len(numbered) - 1)] for k in range(len(equations))
    )
    return [
        equation if equation.labels else replace(equation, borrowed_labels=equations[owner].labels)
        for equation, owner in zip(equations, owners, strict=True)
    ]


def _with_cases(body: list[Token]) -> list[Token]:
    r"""The body, with each environment that stands behind a lone \left\{ as `cases`."""
    shown = [k for k, token in enumerate(body) if token.text not in SPACING]
    texts = [body[k].text for k in shown]
    edits: dict[int, list[Token]] = {}
    for start, text in enumerate(texts):
        if text.startswith(r"\begin{") and texts[max(start - 2, 0) : start] == [r"\left", r"\{"]:
            end = texts.index(r"\end" + text[6:], start)
            if texts[end + 1 : end + 3] == [r"\right", "."]:
                first = texts.index("}", start) if text == r"\begin{array}" else start
                edits |= {k: [] for k in [*shown[start - 2 : first + 1], *shown[end : end + 3]]}
                for k, command in ((shown[start], r"\begin"), (shown[end], r"\end")):
                    edits[k] = [body[k]._replace(text=command + "{cases}")]
    return [new for k, token in enumerate(body) for new in edits.get(k, [token])]


def _rows(body: list[Token]) -> list[list[Token]]:
    rows: list[list[Token]] = [[]]
    stream, depth = Stream(body), 0
    while stream:
        token = stream.pop()
        if token.text == r"\\" and depth == 0:
            stream.take("*")
            if stream and stream.pending[-1].text == "[":
                stream.optional(token)
            rows.append([])
            continue
        if not _WRAPPER.fullmatch(token.text):
            depth += token.text == "{" or token.text.startswith(r"\begin{")
            depth -= token.text == "}" or token.text.startswith(r"\end{")
        rows[-1].append(token)
    return rows


def _outer_signs(tokens: Sequence[Token]) -> list[str]:
    """The tokens that show and lie outside all braces."""
    signs, depth = list[str](), 0
    for token in tokens:
        depth -= token.text == "}"
        if depth == 0 and token.text not in _BLANKS:
            is_a_script = signs[-1:] in (["^"], ["_"]) and token.text != "{"  # k^- ends a row
            sign = "=" if token.text in MARKED else SPELLINGS.get(token.text, token.text)
            signs.append("x" if is_a_script else sign)
        depth += token.text == "{"
    return signs


def _continues(previous: Sequence[Token], row: list[Token], following: list[Token]) -> bool:
    above, signs = _outer_signs(previous), _outer_signs(row)
    before = [sign for sign in above if sign != "&"]
    shown, after = (
        [s for s in part if s not in "&{}"] for part in (signs, _outer_signs(following))
    )
    if not before or RELATIONS.isdisjoint(before) or before[-1] in CONTINUATIONS:
        return True
    pairs = list(pairwise(before))
    closed_by_bars = pairs.count((r"\right", "|")) - sum(pairs.count((r"\left", x)) for x in ".|")
    if sum(map(before.count, "([")) > sum(map(before.count, ")]")) + max(closed_by_bars, 0):
        return True
    is_indented = signs[:1] == ["&"] and above[0] != "&" and "&" in above
    is_open = before[-1] not in ",;."
    if RELATIONS.isdisjoint(signs):  # it may be the long left side of the row after it
        is_a_side = after[:1] and after[0] in RELATIONS and CONTINUATIONS.isdisjoint(shown[:1])
        return not is_a_side or (is_indented and is_open)
    if shown[0] == "-":
        return is_indented and is_open
    return shown[0] in RELATIONS or (shown[0] in CONTINUATIONS and is_open)


def _joined(previous: tuple[Token, ...], row: list[Token]) -> list[Token]:
    """Two rows as one. A sign that is printed on both sides of the break counts once."""
    blank = SPACING | {"&", "{", "}", r"\quad", r"\qquad", r"\left", r"\right", "."}
    last, first = (
        next((token for token in tokens if token.text not in blank), None)
        for tokens in (reversed(previous), row)
    )
    if first is None or (sign := SPELLINGS.get(first.text, first.text)) not in CONTINUATIONS:
        return [*previous, *row]
    start = next(k for k, token in enumerate(row) if token is first)
    indent = [t for t in row[:start] if t.text not in ("&", r"\quad", r"\qquad")]
    is_repeated = last is not None and SPELLINGS.get(last.text, last.text) == sign
    is_repeated &= _outer_signs(previous)[-1:] != ["x"]
    return [*previous, *indent, *row[start + is_repeated :]]
