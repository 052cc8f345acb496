r"""The displays of plain TeX, `cases`, `empheq`, `breqn` and `IEEEtrantools`, as `amsmath`.

>>> print(spelt(in_amsmath(tokenize(r"|x| = \cases{x & if $x > 0$ \cr -x & else}", ""))))
|x| = \begin{cases} x &\text{ if $x > 0$ }\\-x &\text{ else}\end{cases}
"""

import re
from itertools import chain

from derive.reading.manuscript.rows import MAX_NESTING
from derive.reading.manuscript.tokens import Stream, Token, cut, spelt, tokenize

_PLAIN = {r"\eqalign": "aligned", r"\eqalignno": "aligned", r"\displaylines": "gathered"}
_PLAIN |= {r"\cases": "cases*", r"\matrix": "matrix", r"\pmatrix": "pmatrix"}
_WORDY_CASES = re.compile(r"\\begin\{([dr]?cases\*|(sub)?numcases)\}")
_NUMBERING = re.compile(r"\\IEEE((no|yes)(sub)?number|eqnarraynumspace)")
_LABEL_OPTION = re.compile(r"label\s*=\s*\{?([^,{}]+)")


def typed_at(place: Token, source: str) -> list[Token]:
    return [place._replace(text=token.text) for token in tokenize(source, "")]


def in_amsmath(tokens: list[Token]) -> list[Token]:
    stream, found = Stream(tokens), list[Token]()
    depth = 0
    while stream and depth <= MAX_NESTING:  # past that, the formula will be unread
        token = stream.pop()
        if token.text in _PLAIN and stream.peek() == "{":
            stream.push(_environment(token, _PLAIN[token.text], _plain_rows(token, stream)))
        elif _WORDY_CASES.fullmatch(token.text):
            left = stream.argument(token) if "numcases" in token.text else []
            rows = stream.until([token.text.replace("begin", "end", 1)], token)
            stream.push(left + _environment(token, "cases", _with_words_as_text(rows)))
        elif token.text.startswith(r"\begin{empheq"):
            left, _ = _before_the_brace(stream.optional(token) or []), stream.argument(token)
            rows = stream.until([token.text.replace("begin", "end", 1)], token)
            stream.push(left + _environment(token, "cases", rows) if left else rows)
        elif token.text.startswith((r"\begin{dmath", r"\begin{dgroup")):
            found.append(token)
            for label in _LABEL_OPTION.findall(spelt(stream.optional(token) or [])):
                found += typed_at(token, rf"\label{{{label}}}")
        elif token.text.startswith(r"\end{dmath"):
            found += [*typed_at(token, r"\\"), token]
        elif token.text == r"\condition":
            words = [] if stream.take("*") else typed_at(token, r"\text")
            stream.push([*typed_at(token, ","), *words])
        elif token.text == r"\IEEEeqnarraymulticol":
            stream.argument(token), stream.argument(token)
        elif _NUMBERING.fullmatch(token.text):
            stream.take("*")
            found += [token._replace(text=r"\nonumber")] if token.text == r"\IEEEnonumber" else []
        elif token.text != r"\hiderel":
            found.append(token._replace(text=r"\\") if token.text == r"\cr" else token)
            depth += token.text.startswith(r"\begin{") - token.text.startswith(r"\end{")
    return found + stream.pending[::-1]


def _environment(place: Token, name: str, body: list[Token]) -> list[Token]:
    last = body[-1] if body else place
    return [
        place._replace(text=rf"\begin{{{name}}}"),
        *body,
        last._replace(text=rf"\end{{{name}}}"),
    ]


def _before_the_brace(options: list[Token]) -> list[Token]:
    r"""The f = of the option left={f = \empheqlbrace}."""
    for key, *value in (cut(option, "=") for option in cut(options, ",")):
        if spelt(key) == "left" and value and spelt(value[0]).startswith("{"):
            left = Stream(value[0]).argument(key[0])
            return [token for token in left if not token.text.startswith(r"\empheq")]
    return []


def _plain_rows(command: Token, stream: Stream) -> list[Token]:
    r"""Its argument, less the third column of \eqalignno, which numbers the rows."""
    body = stream.argument(command)
    if command.text != r"\eqalignno":
        return body
    rows = ([*chain(*cut(row, "&")[:2]), *typed_at(command, r"\\")] for row in cut(body, r"\cr"))
    return [token for row in rows for token in row]


def _with_words_as_text(body: list[Token]) -> list[Token]:
    """The rows of cases whose second column is set as text."""
    found: list[Token] = []
    for row in cut(body, r"\\", r"\cr"):
        value, *rest = cut(row, "&")
        found += typed_at(found[-1], r"\\") + value if found else value
        if words := list(chain(*rest)):
            found += [*typed_at(words[0], r"&\text{"), *words, *typed_at(words[-1], "}")]
    return found
