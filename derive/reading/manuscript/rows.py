r"""From tokens to a row of items.

Whatever does not show is gone: spacing, sizes, grouping braces, the order of scripts. So are
remarks such as "by induction". Two spellings that print alike therefore give equal items, and so
notation and claims can be matched against a formula. Nothing has a meaning yet.

>>> row_of(r"{x}^2_2 \, \left( \tfrac12 \right)") == row_of(r"x_{2}^{2} (\frac{1}{2})")
True
>>> from derive.reading.manuscript.items import written
>>> print(written(row_of(r"{1 \over \mathcal Z_i}")))
\frac{1}{\mathcal{Z}_i}
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NoReturn

from derive.errors import InputError
from derive.reading.manuscript.items import ACCENTS, CLOSERS, STYLES, Item, Row, Unread, bracketed
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.tokens import Stream, Token, spelt, tokenize
from derive.reading.manuscript.vocabulary import (
    DIGIT_COMMA,
    DOTS,
    GAP,
    LETTER_NAMES,
    MARKED,
    RELATIONS,
    SIZES,
    SPACING,
    SPELLINGS,
    commands,
)

MAX_NESTING = 40
MAX_FORMULA_TOKENS = 50_000

_ARITY = {r"\frac": 2, r"\binom": 2, r"\dot": 1, r"\ddot": 1, r"\dddot": 1}
_MULTIPLE = {r"\iint": 2, r"\iiint": 3, r"\iiiint": 4}
_UPRIGHT = commands(
    "mathrm operatorname text textrm textnormal textup textit mathit mbox hbox qq qqtext"
)
_UNSEEN = commands(
    "hspace vspace mspace phantom hphantom vphantom color textcolor label ref eqref cref cite "
    "footnote"
)
_BOXES = {r"\scalebox": 1, r"\resizebox": 2}  # how many sizes come before the contents
_KERNS = commands("kern mkern hskip mskip")
_WITH_OPTION = commands("smash MoveEqLeft footnotemark")
_SKIPPED = SPACING | _UNSEEN | _WITH_OPTION | _KERNS
_SWITCHES = {r"\cal": r"\mathcal", r"\bf": r"\mathbf", r"\rm": r"\mathrm"}
_PHYSICS_BRACKETS = {
    **dict.fromkeys(commands("abs vqty"), r"\lvert"),
    **dict.fromkeys(commands("expval ev"), r"\langle"),
    **dict.fromkeys(commands("qty Bqty"), r"\{"),
    **dict.fromkeys(commands("pqty eval"), "("),
    r"\bqty": "[",
}
_UNSIGNED = SPACING | SIZES
_NEGATED = {"=": r"\ne", r"\in": r"\notin"}
_SKIP = re.compile(r"\[ ?-?[\d.]+ ?(pt|em|ex|mm|cm|in) ?\]")
_BOLD = commands("mathbf boldsymbol bm")
_REMARK = re.compile(
    r"\(?((by|since|because|using|from|see|cf|via)\b.*|[a-z]+ing( [a-z ]+)?)[).,]*", re.IGNORECASE
)


def row_of(source: str | Iterable[Token]) -> Row:
    tokens = tokenize(source, "") if isinstance(source, str) else list(source)
    if len(tokens) > MAX_FORMULA_TOKENS:
        raise Unread(f"it is longer than the limit of {MAX_FORMULA_TOKENS:,} tokens")
    try:
        return _Reader(tokens, 0).row()
    except InputError as error:  # an argument or a brace is missing
        raise Unread(str(error).partition(": ")[2], tokens[0].line) from None


class _Reader:
    def __init__(self, tokens: list[Token], depth: int) -> None:
        self.stream, self.depth = Stream(tokens), depth
        self.line = tokens[0].line if tokens else 0
        self.blanks = 0  # how many \left. and \left| are open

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

    def typed(self, source: str) -> Row:
        return self.inner([token._replace(line=self.line) for token in tokenize(source, "")])

    def row(self, opener: Item | None = None) -> Row:
        if self.depth > MAX_NESTING:
            self.fail(f"nesting past the limit of {MAX_NESTING} levels")
        items: list[Item] = []
        while self.stream:
            token = self.stream.pop()
            self.line, text = token.line, self.sign(token)
            if opener and text == r"\rvert" and opener.text != r"\lvert":
                if token.text == r"\right" and self.blanks < 0 and opener.text in "([":
                    self.blanks = 0
                    self.stream.push([token._replace(text="|")])  # \left[ f \right|_{x=1}
                    return _stacked(items)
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
        if size == r"\left" and sign in ".|":
            self.blanks = max(self.blanks, 0) + 1
        elif size == r"\right" and sign == "|":
            self.blanks -= 1
        if sign == "|" and size.endswith(("left", "right", "l", "r")):
            return r"\lvert" if size.endswith(("left", "l")) else r"\rvert"
        return " " if sign == "." else sign

    def read(self, token: Token, items: list[Item]) -> None:
        text = SPELLINGS.get(token.text, token.text)
        item = Item(text, line=token.line)
        if self.skipped(token):
            return
        if text in MARKED:
            items.append(self.marked(token))
        elif text in (r"\underbrace", r"\overbrace"):
            items += self.argument(token)
            if self.stream.take("_") or self.stream.take("^"):
                self.stream.argument(token)
        elif text in _BOXES:
            *_, contents = (self.stream.argument(token) for _ in range(_BOXES[text] + 1))
            items += self.inner([inner for inner in contents if inner.text != "$"])
        elif text == r"\substack":
            items += self.argument(token)
        elif text == r"\num":
            number = spelt(self.stream.argument(token))
            items += self.typed(re.sub(r"[eE]\+?(-?\d+)$", r"\\times 10^{\1}", number))
        elif text in ("^", "_", "'"):
            self.script(token._replace(text=text), items)
        elif (
            text == r"\not"
            and (following := SPELLINGS.get(self.stream.peek(), self.stream.peek())) in _NEGATED
        ):
            self.stream.argument(token)
            items.append(replace(item, text=_NEGATED[following]))
        elif text == r"\\" and _SKIP.match(spelt(self.stream.pending[:-12:-1])):
            self.stream.optional(token)
            items.append(item)
        elif text == "{":
            self.braces(self.stream.until(["}"], token), items)
        elif text in CLOSERS or text.startswith(r"\begin{"):
            if text in (r"\begin{array}", r"\begin{subarray}"):
                self.stream.optional(token)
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
        elif text in STYLES or text in ACCENTS:
            first, *rest = self.argument(token) or self.fail(f"{text} is empty")
            word = "".join(x.text if x == Item(x.text) else " " for x in (first, *rest))
            if text in STYLES and re.fullmatch("[A-Z][a-z]+", word):  # \mathbf{Var}
                items.append(replace(item, text=rf"\text{{{word}}}"))
            elif text in _BOLD and rest:
                items += [_in_bold(x, text) for x in (first, *rest)]
            elif rest or first.parts or (first.sup and text in ACCENTS):
                items.append(replace(item, parts=((first, *rest),)))
            else:
                items.append(replace(first, text=f"{text.replace('wide', '')}{{{first.text}}}"))
        elif (parts := self.parts(token._replace(text=text))) is not None:
            items.append(replace(item, text=_PHYSICS_BRACKETS.get(text, text), parts=parts))
            items += [replace(item, text="|")] if text == r"\eval" else []
        elif text != r"\qty":
            _append(item, items)

    def skipped(self, token: Token) -> bool:
        """Pass over a command that shows nothing of the formula, and say whether it was one."""
        if token.text in _UNSEEN:
            self.stream.take("*")
            self.stream.argument(token)
        elif token.text in _WITH_OPTION:
            self.stream.optional(token)
        elif token.text in _KERNS:
            while self.stream.peek() in list("+-.0123456789"):
                self.stream.argument(token)
            for _ in "pt":
                self.stream.argument(token)
        return token.text in _SKIPPED

    def marked(self, token: Token) -> Item:
        r"""A relation with something written over or under it, which becomes its subscript."""
        if token.text == r"\xrightarrow":
            mark = self.inner(self.stream.optional(token) or []) + self.argument(token)
            return Item(r"\to", sub=mark, line=token.line)
        mark, base = self.argument(token), self.argument(token)
        if len(base) == 1 and base[0].text in RELATIONS:
            return replace(base[0], sub=base[0].sub + mark)
        return Item(token.text, (mark, base), line=token.line)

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
        shown = [token.text for token in tokens if token.text not in _UNSIGNED]
        if len(shown) == 1 and shown[0] in ("(", ")", "[", "]", r"\{", r"\}"):  # {\Large(}
            self.stream.push(tokens)
            return
        row = self.inner(tokens)
        last = items[-1] if items else Item("")
        if len(row) == 1 and row[0] == Item("{}", sup=row[0].sup) and items and not last.sup:
            items[-1] = replace(last, sup=row[0].sup)  # as in \partial{^2}
        elif not row and self.stream.peek() in ("^", "_"):
            items.append(Item("{}", line=self.line))
        elif row and (last.text in NAMED or last.text == r"\order") and _is_argument(row):
            items.append(bracketed(row))
        elif row == (Item(","),) and last.is_number and self.stream.peek().isdigit():
            items.append(Item(DIGIT_COMMA, line=self.line))
        elif len(row) == 1:
            _append(row[0], items)
        else:
            items += row

    def upright(self, token: Token, items: list[Item]) -> None:
        tokens = self.stream.argument(token)
        words = spelt(t._replace(text=" ") if t.text in SPACING else t for t in tokens)
        if _REMARK.fullmatch(words) and (not items or items[-1].text in ("&", ",", GAP)):
            return
        if f"\\{words}" in NAMED:
            items.append(Item(f"\\{words}", line=token.line))
        elif re.fullmatch(r"[A-Za-z.,;]?|\d+", words) or ("math" in token.text and "^" in words):
            items += self.inner(tokens)
        else:
            for k, piece in enumerate(words.split("$")):
                if k % 2:
                    items += self.typed(piece)
                elif piece.strip():
                    items.append(Item(rf"\text{{{piece.strip()}}}", line=token.line))


def _in_bold(item: Item, style: str) -> Item:
    is_a_letter = not item.parts and item.text.removeprefix("\\") in LETTER_NAMES
    return (
        replace(item, text=f"{style}{{{item.text}}}")
        if is_a_letter or item.text.isalpha()
        else item
    )


def _is_argument(row: Row) -> bool:
    """Whether braces after a function's name hold what a reader also takes for its argument."""
    is_bracket = len(row) == 1 and row[0].text in CLOSERS
    return not is_bracket and not any(item.text in ("+", "-") for item in row[1:])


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
    return tuple(single for item in items for single in _single_integrals(item))


def _single_integrals(item: Item) -> list[Item]:
    r"""An integral over a power of a set such as [0, 1]^2, or \iint with limits, as several."""
    count, sign = _MULTIPLE.get(item.text), r"\oint" if item.text == r"\oint" else r"\int"
    if item.sup:
        return [replace(item, text=sign) for _ in range(count)] if count else [item]
    powers: dict[Row, int] = {(Item(str(k)),): k for k in _MULTIPLE.values()}
    power = powers.get(item.sub[0].sup) if len(item.sub) == 1 else None
    if power and (count == power or item.text == sign):
        return [replace(item, text=sign, sub=(item.sub[0].bare,)) for _ in range(power)]
    return [item]
