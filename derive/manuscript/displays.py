r"""The displays of a manuscript, and the equations in each, with their labels and places.

A display is one environment. Its rows are separate equations, unless a row carries on from the
one before: it starts with a relation or an operator, or the one before is unfinished.
"""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from derive.manuscript.signs import CONTINUATIONS, MARKED, RELATIONS, SPACING, SPELLINGS
from derive.manuscript.source import expanded
from derive.manuscript.tokens import PARAGRAPH, Stream, Token, spelt

_ROWS = "align|flalign|alignat|xalignat|xxalignat|gather|eqnarray|IEEEeqnarray|empheq|dgroup"
_DISPLAY = re.compile(rf"\\begin\{{({_ROWS}|equation|displaymath|multline|dmath|math)\*?\}}")
_WRAPPER = re.compile(r"\\(begin|end)\{(split|aligned|alignedat|gathered|multlined|dmath\*?)\}")
_TAKES_ARGUMENT = re.compile(r"\\begin\{(x*alignat|alignedat|IEEEeqnarray|empheq)\*?\}")
_CLOSERS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"}
_INLINE = {"$", r"\(", r"\begin{math}"}
_LEVELS = {r"\part": 0, r"\chapter": 1, r"\section": 2, r"\subsection": 3, r"\subsubsection": 4}
_CONTEXT_TOKENS = 300


@dataclass(frozen=True)
class Equation:
    tokens: tuple[Token, ...]
    labels: tuple[str, ...]
    file: str
    lines: tuple[int, int]


@dataclass(frozen=True)
class Display:
    equations: tuple[Equation, ...]
    file: str
    lines: tuple[int, int]
    sections: tuple[tuple[str, ...], ...]  # from the outermost in: a title, then its labels
    inline: bool
    before: str  # the words that lead up to it
    after: str  # and the rest of its sentence
    shared_labels: tuple[str, ...] = ()  # of the subequations around it


def read_displays(path: str | os.PathLike[str]) -> list[Display]:
    """All the mathematics of a manuscript in order, inline formulas included."""
    return displays_in(expanded(Path(path)))


def displays_in(tokens: list[Token]) -> list[Display]:
    stream, displays = Stream(tokens), []
    sections: dict[int, tuple[str, ...]] = {}
    group: list[str] | None = None  # the labels of the subequations that we are in
    titled = False  # whether a label here names the section
    prose: list[Token] = []
    while stream:
        token = stream.pop()
        if token.text == "$" and stream and stream.pending[-1].text == "$":
            token = stream.pop()._replace(text="$$")
        if token.text in _LEVELS and stream.peek() in ("*", "[", "{"):
            stream.take("*")
            stream.optional(token)
            level, title = _LEVELS[token.text], Stream(stream.argument(token))
            words, labels = _without_labels(title)
            sections = {k: names for k, names in sections.items() if k < level}
            sections[level], titled, prose = (spelt(words), *labels), True, []
        elif token.text == r"\label":
            label = spelt(stream.argument(token))
            if group is not None:
                group.append(label)
            elif titled:
                sections[max(sections)] += (label,)
        elif token.text in _CLOSERS or _DISPLAY.fullmatch(token.text):
            body, end = _body(token, stream)
            inline = token.text in _INLINE
            lines = (token.line, end.line)
            shared = () if inline else tuple(group or ())
            equations = _equations(token, body, lines, shared)
            before = re.split(r"[.?!]\s+(?=[A-Z])", spelt(prose[-_CONTEXT_TOKENS:]))[-1]
            ended = inline or spelt(body[-4:]).endswith(".")
            after = "" if ended else spelt(reversed(stream.pending[-_CONTEXT_TOKENS:]))
            after = re.split(r"\.\s|\\par\b|\\begin|\$\$|\\\[|^[A-Z]", after)[0]
            place = (token.file, lines, tuple(sections.values()))
            displays.append(Display(equations, *place, inline, before, after, shared))
            prose = [*prose[-_CONTEXT_TOKENS:], token, *body, end] if inline else []
            titled &= inline
        else:
            if token.text.endswith("{subequations}"):
                group = [] if token.text.startswith(r"\begin") else None
            elif token.text.startswith(r"\begin{"):
                titled = False
            prose.append(token)
    return displays


def _body(opener: Token, stream: Stream) -> tuple[list[Token], Token]:
    """The tokens up to the end of the mathematics that `opener` starts, and the closing token."""
    closer = _CLOSERS.get(opener.text) or opener.text.replace(r"\begin", r"\end", 1)
    body: list[Token] = []
    inner, braces = [opener], 0
    stream.push([opener])
    while stream:
        token = stream.pop()
        if _TAKES_ARGUMENT.fullmatch(token.text):
            stream.optional(token)
            stream.argument(token)
        if token is opener:
            continue
        if token.text == "$" and braces <= 0 and closer == "$$" and stream.take("$"):
            token = token._replace(text="$$")
        if token.text == closer and len(inner) == 1 and (braces <= 0 or closer != "$"):
            return body, token
        if token.text.startswith(r"\end{"):
            if len(inner) == 1 or token.text[4:] != inner[-1].text[6:]:
                break
            inner.pop()
        elif token.text == PARAGRAPH or (token.text == opener.text and braces <= 0):
            break
        elif token.text.startswith(r"\begin{"):
            inner.append(token)
        braces += {"{": 1, "}": -1}.get(token.text, 0)
        body.append(token)
    raise inner[-1].error(f"{inner[-1].text} is never closed")


def _without_labels(stream: Stream) -> tuple[list[Token], list[str]]:
    kept, labels = list[Token](), list[str]()
    while stream:
        token = stream.pop()
        if token.text == r"\label":
            labels.append(spelt(stream.argument(token)))
        elif token.text in (r"\tag", r"\intertext", r"\shortintertext"):
            stream.take("*")
            stream.argument(token)
        elif token.text in (r"\eqno", r"\leqno"):
            return kept, labels + _without_labels(stream)[1]
        elif token.text not in (r"\nonumber", r"\notag") and not _WRAPPER.fullmatch(token.text):
            kept.append(token)
    return kept, labels


def _equations(
    opener: Token, body: list[Token], lines: tuple[int, int], shared: tuple[str, ...]
) -> tuple[Equation, ...]:
    equations: list[Equation] = []
    for row in _rows(_with_cases(body)):
        tokens, labels = _without_labels(Stream(row))
        places = [token.line for token in row if token.text != " "]
        if not places:
            continue
        if equations and ("multline" in opener.text or _continues(equations[-1].tokens, tokens)):
            last = equations.pop()
            tokens, labels = _joined(last.tokens, tokens), [*last.labels, *labels]
            places.append(last.lines[0])
        span = (min(places), max(places))
        equations.append(Equation(tuple(tokens), tuple(labels), opener.file, span))
    if len(equations) <= 1 or not re.search(_ROWS, opener.text):
        # One number stands for all the rows.
        gap = Token(";", opener.file, opener.line)
        tokens = [token for equation in equations for token in (gap, *equation.tokens)][1:]
        labels = [label for equation in equations for label in equation.labels]
        equations = [Equation(tuple(tokens), tuple(labels), opener.file, lines)]
    return tuple(replace(equation, labels=equation.labels + shared) for equation in equations)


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


def _outer_signs(tokens: tuple[Token, ...] | list[Token]) -> list[str]:
    """The tokens that show and lie outside all braces."""
    signs, depth = [], 0
    for token in tokens:
        depth -= token.text == "}"
        if depth == 0 and token.text not in SPACING | {r"\quad", r"\qquad"}:
            signs.append("=" if token.text in MARKED else SPELLINGS.get(token.text, token.text))
        depth += token.text == "{"
    return signs


def _continues(previous: tuple[Token, ...], row: list[Token]) -> bool:
    before = [sign for sign in _outer_signs(previous) if sign != "&"]
    signs = _outer_signs(row)
    shown = [sign for sign in signs if sign not in ("&", "{", "}")]
    if not before or not shown or shown[0] in RELATIONS or before[-1] in CONTINUATIONS:
        return True
    if sum(map(before.count, "([")) > sum(map(before.count, ")]")):
        return True
    if RELATIONS.isdisjoint(signs) or RELATIONS.isdisjoint(before):
        return True
    # A row with a relation of its own carries on only if it is set further in than the last.
    is_indented = signs[0] == "&" and "&" in _outer_signs(previous)[1:]
    starts_a_side = shown[0] == "-" and not is_indented
    return shown[0] in CONTINUATIONS and not starts_a_side and before[-1] not in ",;."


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
    return [*previous, *indent, *row[start + is_repeated :]]
