r"""A formula as it looks on the page: a row of items, each with its scripts and its parts.

Whatever does not show is gone: spacing, sizes, grouping braces, the order of scripts. Two
spellings that print alike therefore give equal items, and so notation and claims can be matched
against a formula. Nothing has a meaning yet.

>>> row_of(r"{x}^2_2 \, \left( \tfrac12 \right)") == row_of(r"x_{2}^{2} (\frac{1}{2})")
True
>>> print(written(row_of(r"{1 \over \mathcal Z_i}")))
\frac{1}{\mathcal{Z}_i}
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NoReturn

from derive.errors import InputError
from derive.manuscript.signs import DOTS, GAP, SIZES, SPACING, SPELLINGS, commands
from derive.manuscript.standard import NAMED
from derive.manuscript.tokens import Stream, Token, spelt, tokenize

MAX_NESTING = 40
MAX_FORMULA_TOKENS = 50_000

CLOSERS = {"(": ")", "[": "]", r"\{": r"\}", r"\lvert": r"\rvert"} | {
    rf"\l{name}": rf"\r{name}" for name in ("floor", "ceil", "angle")
}
STYLES = commands("mathcal mathbb mathbf mathfrak mathscr mathsf boldsymbol bm")
ACCENTS = commands("tilde hat bar vec check widetilde widehat overline")
_ARITY = {r"\frac": 2, r"\binom": 2, r"\dot": 1, r"\ddot": 1, r"\dddot": 1}
_UPRIGHT = commands("mathrm operatorname text textrm textnormal textup textit mathit mbox hbox")
_UNSEEN = commands("hspace vspace phantom hphantom vphantom color textcolor label")
_SWITCHES = {r"\cal": r"\mathcal", r"\bf": r"\mathbf", r"\rm": r"\mathrm"}
_TALL = re.compile(r"\\(frac|sum|prod|int|left|begin|binom)")
_PHYSICS_BRACKETS = {r"\abs": r"\lvert", r"\pqty": "(", r"\bqty": "[", r"\qty": r"\{"}


class Unread(Exception):
    """A formula that the grammar cannot read in full."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(problem)
        self.line = line


class Unknown(Unread):
    """A formula that is well formed, but holds something whose meaning was not declared."""


@dataclass(frozen=True)
class Item:
    text: str  # a sign, a letter, a number, an opening bracket, a command or an environment
    parts: tuple["Row", ...] = ()
    sub: "Row" = ()
    sup: "Row" = ()
    primes: int = 0
    line: int = field(default=0, compare=False)

    @property
    def bare(self) -> "Item":
        return replace(self, sup=(), primes=0)

    @property
    def is_number(self) -> bool:
        return bool(re.fullmatch(r"[0-9]*\.?[0-9]+", self.text))

    @property
    def words(self) -> str | None:
        r"""The words, if this is \text."""
        return self.text[6:-1] if self.text.startswith(r"\text{") else None


Row = tuple[Item, ...]


def row_of(source: str | Iterable[Token]) -> Row:
    tokens = tokenize(source, "") if isinstance(source, str) else list(source)
    if len(tokens) > MAX_FORMULA_TOKENS:
        raise Unread(f"it is longer than the limit of {MAX_FORMULA_TOKENS:,} tokens")
    try:
        return _Reader(tokens, 0).row()
    except InputError as error:  # an argument or a brace is missing
        raise Unread(str(error).partition(": ")[2], tokens[0].line) from None


def written(row: Iterable[Item], tight: bool = False) -> str:
    """A row as LaTeX. `tight` is for scripts, which are set without spaces."""
    text, before = "", ""
    for item in row:
        piece = _written(item, tight)
        joins = tight or item.text in ("(", ",", ";", "!", "/") or before == "/" or text == "-"
        needs_space = piece[0].isalpha() and re.search(r"\\[A-Za-z]+$", text[-20:])
        text += " " * bool(text and (needs_space or not joins)) + piece
        before = item.text
    return text


def _written(item: Item, tight: bool) -> str:
    inner = [written(part, tight) for part in item.parts]
    if not inner:
        named = item.text in NAMED and not NAMED[item.text].built_in
        body = rf"\operatorname{{{item.text[1:]}}}" if named else item.text
        body = r"\cdot" if body == "*" and not tight else body
    elif item.text in CLOSERS:
        left, right = (r"\left", r"\right") if _TALL.search(inner[0]) else ("", "")
        gap = " " * (len(item.text) > 2)
        body = f"{left}{item.text}{gap}{inner[0]}{right}{CLOSERS[item.text]}"
    elif item.text.startswith(r"\begin"):
        name = "matrix" if item.text == r"\begin{array}" else item.text[7:-1]
        body = rf"\begin{{{name}}} {inner[0]} \end{{{name}}}"
    elif item.text in (r"\sqrt", r"\dv", r"\pdv"):
        option = f"[{inner[-1]}]" * bool(inner[-1])
        body = item.text + option + "".join(f"{{{part}}}" for part in inner[:-1])
    else:
        body = item.text + "".join(f"{{{part}}}" for part in inner)
    for sign, script in (("_", written(item.sub, True)), ("^", written(item.sup, True))):
        body += "'" * item.primes * (sign == "^")
        body += sign + script if len(script) == 1 else f"{sign}{{{script}}}" * bool(script)
    return body


def walk(row: Row) -> Iterator[Item]:
    for item in row:
        yield item
        for part in (*item.parts, item.sub, item.sup):
            yield from walk(part)


def split(row: Row, *signs: str) -> list[Row]:
    cuts = [-1, *(k for k, item in enumerate(row) if item.text in signs), len(row)]
    return [row[start + 1 : end] for start, end in pairwise(cuts)]


class _Reader:
    def __init__(self, tokens: list[Token], depth: int) -> None:
        self.stream, self.depth = Stream(tokens), depth
        self.line = tokens[0].line if tokens else 0

    def fail(self, problem: str) -> NoReturn:
        raise Unread(problem, self.line)

    def argument(self, token: Token) -> Row:
        if SPELLINGS.get(following := self.stream.peek(), following) in (
            STYLES | ACCENTS | _UPRIGHT | _ARITY.keys()
        ):
            items: list[Item] = []
            self.stream.take(following)
            self.read(token._replace(text=following), items)
            return tuple(items)
        return self.inner(self.stream.argument(token))

    def inner(self, tokens: list[Token]) -> Row:
        return _Reader(tokens, self.depth + 1).row()

    def row(self, opener: Item | None = None) -> Row:
        if self.depth > MAX_NESTING:
            self.fail(f"nesting past the limit of {MAX_NESTING} levels")
        items: list[Item] = []
        while self.stream:
            token = self.stream.pop()
            self.line, text = token.line, self.sign(token)
            if opener and text == r"\rvert" and opener.text != r"\lvert":
                text = "|"
            if opener and (text in CLOSERS.values() or text.startswith(r"\end{")):
                if text != CLOSERS.get(opener.text, rf"\end{opener.text[6:]}"):
                    items.append(Item(text, line=self.line))  # as in [0, 1)
                return _stacked(items)
            self.read(token._replace(text=text), items)
        if opener:
            raise Unread(f"{opener.text} is never closed", opener.line)
        return _stacked(items)

    def sign(self, token: Token) -> str:
        """The plain spelling of a token, with a sized delimiter as one sign."""
        if token.text not in SIZES:
            return SPELLINGS.get(token.text, token.text)
        size, sign = token.text, spelt(self.stream.argument(token))
        sign = SPELLINGS.get(sign, sign)
        if sign == "|" and size.endswith(("left", "right", "l", "r")):
            return r"\lvert" if size.endswith(("left", "l")) else r"\rvert"
        return " " if sign == "." else sign

    def read(self, token: Token, items: list[Item]) -> None:
        text = SPELLINGS.get(token.text, token.text)
        item = Item(text, line=token.line)
        if text in SPACING:
            return
        if text in _UNSEEN:
            self.stream.take("*")
            self.stream.argument(token)
        elif text in ("^", "_", "'"):
            self.script(token._replace(text=text), items)
        elif text == "{":
            self.braces(self.stream.until(["}"], token), items)
        elif text in CLOSERS or text.startswith(r"\begin{"):
            if text == r"\begin{array}":
                self.stream.argument(token)
            self.depth += 1
            items.append(replace(item, parts=(self.row(item),)))
            self.depth -= 1
        elif text in _UPRIGHT:
            self.stream.take("*")
            self.upright(token, items)
        elif text in _SWITCHES:
            opening = [token._replace(text=_SWITCHES[text]), token._replace(text="{")]
            scope, self.stream = self.stream.pending[::-1], Stream()
            items += self.inner([*opening, *scope, token._replace(text="}")])
        elif text in STYLES | ACCENTS:
            first, *rest = self.argument(token) or self.fail(f"{text} is empty")
            if rest or first.parts:
                items.append(replace(item, parts=((first, *rest),)))
            else:
                items.append(replace(first, text=f"{text.replace('wide', '')}{{{first.text}}}"))
        elif (parts := self.parts(token._replace(text=text))) is not None:
            items.append(replace(item, text=_PHYSICS_BRACKETS.get(text, text), parts=parts))
        elif text != r"\qty":
            _append(item, items)

    def parts(self, token: Token) -> tuple[Row, ...] | None:
        """The arguments of a command that takes some."""
        text, braced = token.text, self.stream.peek() == "{"
        if text in _ARITY:
            return tuple(self.argument(token) for _ in range(_ARITY[text]))
        if text in _PHYSICS_BRACKETS and (braced or text != r"\qty"):
            self.stream.take("*")
            return (self.argument(token),)
        if text in (r"\sqrt", r"\dv", r"\pdv"):
            self.stream.take("*")
            option, parts = self.inner(self.stream.optional(token) or []), [self.argument(token)]
            while text != r"\sqrt" and self.stream.peek() == "{" and len(parts) < 2 + ("p" in text):
                parts.append(self.argument(token))
            return (*parts, option)
        return None

    def script(self, token: Token, items: list[Item]) -> None:
        last = items.pop() if items else Item("{}", line=token.line)
        script = () if token.text == "'" else self.argument(token)
        if token.text == "'" or (script and all(item.text == r"\prime" for item in script)):
            items.append(replace(last, primes=last.primes + (len(script) or 1)))
        elif last.sup if token.text == "^" else last.sub:
            if token.text == "_":
                self.fail("a double subscript")
            items.append(Item("(", ((last,),), sup=script, line=last.line))  # as in {x^2}^3
        else:
            items.append(
                replace(last, sup=script) if token.text == "^" else replace(last, sub=script)
            )

    def braces(self, tokens: list[Token], items: list[Item]) -> None:
        row = self.inner(tokens)
        last = items[-1] if items else Item("")
        if not row and self.stream.peek() in ("^", "_"):
            items.append(Item("{}", line=self.line))
        elif row and (last.text in NAMED or last.text == r"\order") and _is_argument(row):
            items.append(Item("(", (row,), line=row[0].line))
        elif len(row) == 1:
            _append(row[0], items)
        else:
            items += row

    def upright(self, token: Token, items: list[Item]) -> None:
        tokens = self.stream.argument(token)
        words = spelt(t._replace(text=" ") if t.text in SPACING else t for t in tokens)
        if f"\\{words}" in NAMED:
            items.append(Item(f"\\{words}", line=token.line))
        elif re.fullmatch(r"[A-Za-z.,;]?", words) or ("math" in token.text and "^" in words):
            items += self.inner(tokens)
        else:
            for k, piece in enumerate(words.split("$")):
                if k % 2:
                    items += self.inner([t._replace(line=token.line) for t in tokenize(piece, "")])
                elif piece.strip():
                    items.append(Item(rf"\text{{{piece.strip()}}}", line=token.line))


def _is_argument(row: Row) -> bool:
    """Whether braces after a function's name hold what a reader also takes for its argument."""
    bracketed = len(row) == 1 and row[0].text in CLOSERS
    return not bracketed and not any(item.text in ("+", "-") for item in row[1:])


def _append(item: Item, items: list[Item]) -> None:
    """Add an item, joining what prints as one: the digits of a number, := and dots."""
    last = items[-1] if items and items[-1] == Item(items[-1].text) else Item("")
    joined = last.text + item.text
    if last.text and (re.fullmatch(r"[0-9]*\.?[0-9]+", joined) or joined in (":=", "=:")):
        before = items[-2] if last.text == "." and len(items) > 1 else Item("")
        if before.text.isdigit() and before == Item(before.text):
            joined = items.pop(-2).text + joined
        items[-1] = replace(item, text=joined)
    elif item.text == "." and [other.text for other in items[-2:]] == [".", "."]:
        items[-2:] = [replace(item, text=DOTS)]
    elif not (item.text == last.text == GAP):
        items.append(item)


def _stacked(items: list[Item]) -> Row:
    r"""A row, with plain TeX's \over and \choose as commands."""
    for k, item in enumerate(items):
        if command := {r"\over": r"\frac", r"\choose": r"\binom"}.get(item.text):
            return (Item(command, (tuple(items[:k]), tuple(items[k + 1 :])), line=item.line),)
    return tuple(items)
