"""The comments with which an author speaks for a display: `% derive: skip` and its kin."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence

from derive.errors import quoted, warn
from derive.reading.manuscript.tokens import PARAGRAPH, Token

_DIRECTIVE = re.compile(r"(skip|solve|define)\b.*|(limit\s.*\S)", re.IGNORECASE)
_UNSEEN = (" ", PARAGRAPH, r"\begin{subequations}")

Span = tuple[str, int, int, bool]  # a formula's file, first and last line, and whether it is inline


def directives_for(
    spans: Sequence[Span], comments: Sequence[Token], tokens: Sequence[Token]
) -> dict[int, tuple[str, ...]]:
    """What the comments say of each formula, by its place among the `spans`.

    A comment speaks for the display that holds it, or else for what is on the next line of text.
    """
    found: dict[int, tuple[str, ...]] = defaultdict(tuple)
    if not comments:
        return found
    displays, inline = (defaultdict[tuple[str, int], list[int]](list) for _ in range(2))
    for k, (file, first, last, is_inline) in enumerate(spans):
        for line in range(first, last + 1):
            (inline if is_inline else displays)[file, line].append(k)
    shown = sorted({(token.file, token.line) for token in tokens if token.text not in _UNSEEN})
    for comment in dict.fromkeys(comments):
        here = comment.file, comment.line
        at = bisect_left(shown, (comment.file, comment.line + 1))
        below = shown[at] if at < len(shown) and shown[at][0] == comment.file else here
        owners = displays[here] or displays[below][:1] or inline[here] or inline[below]
        words = tuple(_directives_in(comment))
        if words and not owners:
            warn(str(comment.error("this comment is neither in a formula nor just before one")))
        for k in owners:
            found[k] += words
    return found


def _directives_in(comment: Token) -> Iterator[str]:
    for part in comment.text.split(";"):
        if match := _DIRECTIVE.fullmatch(part.strip()):
            yield match[1].lower() if match[1] else f"limit {match[2][5:].strip()}"
        else:
            known = "skip, solve, define or limit t -> oo"
            warn(
                str(comment.error(f"{quoted(part.strip())} is passed over; a comment says {known}"))
            )
