"""The displays of a manuscript, with their places, sections and sentences."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from derive.errors import InputError
from derive.reading.manuscript import tabulars
from derive.reading.manuscript.dialects import in_amsmath
from derive.reading.manuscript.directives import directives_for
from derive.reading.manuscript.lines import DISPLAYS, Equation, equations_in, without_labels
from derive.reading.manuscript.source import expanded, is_latex
from derive.reading.manuscript.tokens import PARAGRAPH, Stream, Token, cell_of, spelt
from derive.runtime.files import read_text

_DISPLAY = re.compile(rf"\\begin\{{({DISPLAYS})\*?\}}")
_TAKES_ARGUMENT = re.compile(r"\\begin\{(x*alignat|alignedat|IEEEeqnarray)\*?\}")
_CLOSERS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"}
_INLINE = {"$", r"\(", r"\begin{math}"}
_LEVELS = {r"\part": 0, r"\chapter": 1, r"\section": 2, r"\subsection": 3, r"\subsubsection": 4}
_CONTEXT_TOKENS = 300


@dataclass(frozen=True)
class Display:
    equations: tuple[Equation, ...]
    file: str
    lines: tuple[int, int]
    sections: tuple[tuple[str, ...], ...]  # from the outermost in: a title, then its labels
    inline: bool
    before: str  # the words that lead up to it
    after: str  # and the rest of its sentence
    shared_labels: tuple[str, ...] = ()  # of the subequations around it, or of its table
    is_table: bool = False
    directives: tuple[str, ...] = ()  # of its `derive:` comments: "skip", "limit t -> oo"

    @property
    def cell(self) -> int:
        """Its cell in a notebook, which `file` names too; else 0."""
        return cell_of(self.file)[1]


def read_displays(path: str | os.PathLike[str]) -> list[Display]:
    """All the mathematics of a manuscript in order, inline formulas included."""
    tokens, comments = expanded(Path(path))
    if not re.search(r"[\\$]" if is_latex(Path(path)) else r"\S", read_text(path)):
        raise InputError(f"{path} holds no LaTeX")
    displays = displays_in(tokens)
    spans = [(d.file, *d.lines, d.inline or d.is_table) for d in displays]
    for k, directives in directives_for(spans, comments, tokens).items():
        displays[k] = replace(displays[k], directives=directives)
    return displays


def displays_in(tokens: list[Token]) -> list[Display]:
    stream, displays = Stream(tokens), []
    sections: dict[int, tuple[str, ...]] = {}
    group: list[str] | None = None  # the labels of the subequations that we are in
    titled = False  # whether a label here names the section
    prose: list[Token] = []
    tables: list[int] = []  # where the floats and grids that we are in start
    while stream:
        token = stream.pop()
        if token.text[0] not in "\\$":
            prose.append(token)
            continue
        if tabulars.is_boundary(token):
            read = len(tokens) - len(stream.pending)
            if token.text.startswith(r"\begin"):
                tables.append(read - 1)
            elif len(tables) == 1:
                displays += _table(tokens[tables.pop() : read], tuple(sections.values()))
            else:
                del tables[-1:]
        if token.text == "$" and stream and stream.pending[-1].text == "$":
            token = stream.pop()._replace(text="$$")
        if token.text in _LEVELS and stream.peek() in ("*", "[", "{"):
            stream.take("*")
            stream.optional(token)
            level, title = _LEVELS[token.text], Stream(stream.argument(token))
            words, labels = without_labels(title)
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
            if all(inner.text == " " for inner in body):  # it only defined macros
                continue
            inline = token.text in _INLINE
            lines = (token.line, end.line)
            shared = () if inline else tuple(group or ())
            equations = equations_in(token, _in_amsmath(token, body, end), lines, shared)
            prose = _last_sentence(prose)
            before = spelt(prose)
            after = "" if spelt(body[-4:]).endswith(".") else _rest_of_sentence(stream)
            place = (token.file, lines, tuple(sections.values()))
            displays.append(Display(equations, *place, inline, before, after, shared))
            prose = [*prose, token, *body, end] if inline else []
            titled &= inline
        else:
            if token.text.endswith("{subequations}"):
                group = [] if token.text.startswith(r"\begin") else None
            elif token.text.startswith(r"\begin{"):
                titled = False
            prose.append(token)
    return displays


def _last_sentence(prose: list[Token]) -> list[Token]:
    prose, following = prose[-_CONTEXT_TOKENS:], ""
    for k in reversed(range(len(prose) - 1)):
        if prose[k + 1].text not in (" ", PARAGRAPH):
            following = prose[k + 1].text
        elif prose[k].text in ".?!" and (following.isupper() or prose[k + 1].text == PARAGRAPH):
            return prose[k + 2 :]
    return prose


def _rest_of_sentence(stream: Stream) -> str:
    words: list[Token] = []
    for token in stream.pending[: -_CONTEXT_TOKENS - 1 : -1]:
        if token.text == PARAGRAPH or (words and token.text == " " and words[-1].text == "."):
            break
        words.append(token)
    return re.split(r"\.$|\\begin|\$\$|\\\[|^[A-Z]", spelt(words))[0]


def _table(tokens: list[Token], sections: tuple[tuple[str, ...], ...]) -> list[Display]:
    labels = tabulars.labels_of(tokens)
    if not (columns := tabulars.columns_of(tokens, labels)):
        return []
    place = columns[0].file, columns[0].lines, sections
    return [Display(columns, *place, False, "", "", labels, is_table=True)]


def _in_amsmath(opener: Token, body: list[Token], end: Token) -> list[Token]:
    """The body; the ends go with it where they have arguments that belong to the formula."""
    return in_amsmath(
        [opener, *body, end] if re.search("numcases|dmath|dgroup|empheq", opener.text) else body
    )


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
