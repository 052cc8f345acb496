r"""LaTeX source as tokens that remember their place. Comments and verbatim text are left out.

>>> [token.text for token in tokenize(r"\alpha x^2 % not this", "a.tex")]
['\\alpha', 'x', '^', '2', ' ']
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from derive.errors import InputError

PARAGRAPH = r"\par"

_VERBATIM = "verbatim|Verbatim|lstlisting|minted|comment|alltt|filecontents"
_TOKEN = re.compile(
    rf"""(?P<plain>[^\\%\s]+(?:[ ][^\\%\s]+)*)
      | (?P<skipped>%[^\n]*(?:\n[ \t]*(?=\S))? | \\derive@comment\{{[^}}\n]*\}}
          | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s{{\[])[^\n]*?(?P=fence)
          | \\(?:url|href|lstinline|mintinline\{{\w*\}})\{{[^}}\n]*\}})
      | \\begin\s*\{{(?P<verbatim>(?:{_VERBATIM})\*?)\}}
      | \\(?:begin|end)\{{[A-Za-z*]+\}}
      | (?P<word>\\[A-Za-z@]+)[ \t]*
      | (?P<space>\s+)
      | \\.?""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT = re.compile(r"(?:%+|\\derive@comment\{)[ \t]*derive[ \t]*:([^\n]*?)\}?$", re.MULTILINE)


class Token(NamedTuple):
    text: str
    file: str
    line: int
    depth: int = 0  # how many macro calls lie between the source and this token

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {problem}")


def tokenize(source: str, file: str, comments: list[Token] | None = None) -> list[Token]:
    """What each `% derive:` says is added to `comments`."""
    source = unicodedata.normalize("NFC", source)
    tokens, line, position = [], 1, 0
    while match := _TOKEN.match(source, position):
        start, position, kind = position, match.end(), match.lastgroup
        if kind == "plain":
            tokens += [Token(text, file, line) for text in match[0]]
        elif kind == "verbatim":
            position = source.find(end := rf"\end{{{match[kind]}}}", position) + len(end)
            if position < len(end):
                raise Token("", file, line).error(rf"\begin{{{match[kind]}}} is never closed")
        elif kind == "space":
            tokens.append(Token(PARAGRAPH if match[0].count("\n") > 1 else " ", file, line))
        elif kind != "skipped":
            tokens.append(Token(match["word"] or match[0].replace("\n", " "), file, line))
        elif comments is not None and (comment := _COMMENT.match(match[0])):
            comments.append(Token(comment[1].strip(), file, line))
        line += source.count("\n", start, position)
    return tokens


def cell_of(file: str) -> tuple[str, int]:
    """The path and the cell in a token's file, such as "a.ipynb:cell 3"; elsewhere cell 0."""
    match = re.fullmatch(r"(.*):cell (\d+)", file, re.DOTALL)
    return (match[1], int(match[2])) if match else (file, 0)


def is_word(text: str) -> bool:
    r"""Whether this is a command spelt in letters, such as \alpha."""
    return text[:1] == "\\" and text[1:2].isalpha()


def spelt(tokens: Iterable[Token]) -> str:
    """Tokens as source text again."""
    parts = [""]
    for token in tokens:
        needs_space = is_word(parts[-1]) and token.text[0].isalpha()
        parts.append(f" {token.text}" if needs_space else token.text)
    return re.sub(r"\s+", " ", "".join(parts)).strip()


def cut(tokens: Iterable[Token], *signs: str) -> list[list[Token]]:
    """The runs between those `signs` that lie outside all braces and environments."""
    runs: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += token.text == "{" or token.text.startswith(r"\begin{")
        depth -= token.text == "}" or token.text.startswith(r"\end{")
        if token.text in signs and not depth:
            runs.append([])
        else:
            runs[-1].append(token)
    return runs


class Stream:
    """Tokens that are read from the front, and can be put back there."""

    def __init__(self, tokens: Iterable[Token] = ()) -> None:
        self.pending = list(tokens)[::-1]

    def __bool__(self) -> bool:
        return bool(self.pending)

    def push(self, tokens: list[Token]) -> None:
        self.pending += reversed(tokens)

    def pop(self) -> Token:
        return self.pending.pop()

    def peek(self) -> str:
        """The text of the next token that is not a space."""
        return next((token.text for token in reversed(self.pending) if token.text != " "), "")

    def take(self, text: str) -> bool:
        if self.peek() != text:
            return False
        while self.pop().text != text:
            pass
        return True

    def until(self, closer: list[str], opener: Token) -> list[Token]:
        """The tokens before `closer`, which counts only outside braces and is dropped."""
        found: list[Token] = []
        depth = 0
        while self.pending and depth >= 0:
            found.append(self.pop())
            if depth == 0 and [token.text for token in found[-len(closer) :]] == closer:
                return found[: -len(closer)]
            depth += {"{": 1, "}": -1}.get(found[-1].text, 0)
        raise opener.error(f"{''.join(closer)} is missing after {opener.text}")

    def argument(self, command: Token) -> list[Token]:
        """One token, or the tokens in a pair of braces."""
        if self.take("{"):
            return self.until(["}"], command)
        if self.peek() in ("", "}"):
            raise command.error(f"{command.text} lacks an argument")
        while (token := self.pop()).text == " ":
            pass
        return [token]

    def optional(self, command: Token) -> list[Token] | None:
        return self.until(["]"], command) if self.take("[") else None
