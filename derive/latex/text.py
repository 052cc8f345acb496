"""LaTeX outside formulas: escaped text, labels, tables and whole documents."""

import re
from collections.abc import Iterable, Sequence

from derive.errors import InputError, quoted
from derive.symbols import GREEK

_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "\n": " ",
}
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage{amsmath,amssymb,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\emergencystretch}{5em}
\begin{document}"""


def escape(text: str) -> str:
    r"""Text that prints as itself. A letter that pdflatex has no font for prints as its code.

    >>> print(escape(r"50% of \input{x}"))
    50\% of \textbackslash{}input\{x\}
    """

    def printed(letter: str) -> str:
        has_font = " " <= letter <= "~" or ("À" <= letter <= "ÿ" and letter not in "ÐÞðþ")
        return _ESCAPES.get(letter) or (letter if has_font else f"[U+{ord(letter):04X}]")

    return "".join(map(printed, text))


def checked_label(label: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9:._/+-]{1,100}", label if isinstance(label, str) else ""):
        raise InputError(f"a label is made of letters, digits and :._/+- only, not {quoted(label)}")
    return label


def table(header: Sequence[str], rows: Iterable[Sequence[str]], columns: str | None = None) -> str:
    """A table of cells that are LaTeX already. A long one runs over pages, with `longtable`."""
    lines = [" & ".join(row) + r" \\" for row in rows]
    long = len(lines) > 40
    name = "longtable" if long else "tabular"
    head = [r"\hline", " & ".join(header) + r" \\", r"\hline", *([r"\endhead"] if long else [])]
    begin = rf"\begin{{{name}}}{{{columns or 'l' * len(header)}}}"
    return "\n".join([begin, *head, *lines, r"\hline", rf"\end{{{name}}}"])


def document(body: str) -> str:
    return f"{_PREAMBLE}\n{body}\n\\end{{document}}"
