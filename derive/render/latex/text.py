"""LaTeX outside formulas: escaped text, labels, lists and whole documents."""

import re
import unicodedata
from collections.abc import Iterable

from derive.algebra.symbols import GREEK
from derive.errors import InputError, quoted

_SIGNS = {
    "<": "<", ">": ">", "|": "|", "−": "-", "′": "'", "ο": "o", "µ": r"\mu", "ς": r"\varsigma",
    "ϕ": r"\phi", "ϵ": r"\epsilon", "ϑ": r"\vartheta", "ℓ": r"\ell", "∞": r"\infty",
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∼": r"\sim", "≡": r"\equiv",
    "≪": r"\ll", "≫": r"\gg", "∝": r"\propto", "→": r"\to", "←": r"\gets", "⇒": r"\Rightarrow",
    "↔": r"\leftrightarrow", "±": r"\pm", "∓": r"\mp", "×": r"\times", "÷": r"\div",
    "·": r"\cdot", "⋅": r"\cdot", "∂": r"\partial", "∇": r"\nabla", "∈": r"\in", "∑": r"\sum",
    "∏": r"\prod", "∫": r"\int", "√": r"\surd", "∅": r"\emptyset", "°": r"{}^\circ",
}  # fmt: skip
_LETTERS = {
    "ł": "l", "Ł": "L", "œ": "oe", "Œ": "OE", "ı": "i", "§": "S", "…": "dots", "†": "dag",
    "–": "textendash", "—": "textemdash", "‘": "textquoteleft", "’": "textquoteright",
    "“": "textquotedblleft", "”": "textquotedblright", "¡": "textexclamdown",
    "¿": "textquestiondown", "£": "pounds", "©": "copyright",
}  # fmt: skip
# These are only in the T1 fonts, which a document need not have chosen.
_T1_LETTERS = {
    "ð": "dh", "Ð": "DH", "þ": "th", "Þ": "TH", "đ": "dj", "Đ": "DJ", "ŋ": "ng", "Ŋ": "NG",
    "«": "guillemotleft", "»": "guillemotright", "„": "quotedblbase",
}  # fmt: skip
_ACCENTS = {
    "\u0300": r"\`", "\u0301": r"\'", "\u0302": r"\^", "\u0303": r"\~", "\u0304": r"\=",
    "\u0306": r"\u", "\u0307": r"\.", "\u0308": r'\"', "\u030a": r"\r", "\u030b": r"\H",
    "\u030c": r"\v", "\u0323": r"\d", "\u0326": r"\textcommabelow", "\u0327": r"\c",
    "\u0328": r"\UseTextAccent{T1}{\k}", "\u0331": r"\b",
}  # fmt: skip
_BELOW = "\u0323\u0326\u0327\u0328\u0331"
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{letter: f"$\\{name}$" for letter, name in GREEK.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    **{sign: f"${command}$" for sign, command in _SIGNS.items()},
    **{letter: f"{{\\{name}}}" for letter, name in _LETTERS.items()},
    **{letter: rf"\UseTextSymbol{{T1}}{{\{name}}}" for letter, name in _T1_LETTERS.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "ABEZHIKMNOPTYX", strict=True)),  # Greek capitals that look Latin
    **dict.fromkeys("‐‑", "-"),
    **dict.fromkeys("\n\t", " "),
}
_PREAMBLE = r"""\usepackage{amsmath,amssymb,longtable}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\emergencystretch}{5em}
\begin{document}"""


def escape(text: str) -> str:
    r"""Text that prints as itself. A letter that pdflatex has no font for prints as its code.

    >>> print(escape(r"50% of \input{x}"))
    50\% of \textbackslash{}input\{x\}
    >>> print(escape("Erdős, Łukasz, x₁"))
    Erd\H{o}s, {\L}ukasz, x\textsubscript{1}
    """
    return "".join(map(_printed, unicodedata.normalize("NFC", text)))


def _printed(letter: str) -> str:
    if letter in _ESCAPES or " " <= letter <= "~" or "À" <= letter <= "ÿ":
        return _ESCAPES.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and base.isalpha() and set(marks) <= _ACCENTS.keys():
        if base in "ij" and not set(marks) <= set(_BELOW):
            base = f"\\{base}"  # without its dot
        # TeX stacks an accent below on one above, but not two above: of those the first is kept.
        above = [mark for mark in marks if mark not in _BELOW]
        for mark in [*above[:1], *(mark for mark in marks if mark in _BELOW)]:
            base = f"{_ACCENTS[mark]}{{{base}}}"
        return base
    # Ligatures, raised and lowered digits, wide spaces and the like.
    if (plain := unicodedata.normalize("NFKC", letter)) != letter:
        kind = unicodedata.decomposition(letter).partition(" ")[0]
        shift = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind)
        plain = escape(plain.replace("\u2044", "/"))
        return f"{shift}{{{plain}}}" if shift else plain
    return f"{{[U+{ord(letter):04X}]}}"  # in braces, or after \\ it would be read as a length


def checked_label(label: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9:._/+-]{1,100}", label if isinstance(label, str) else ""):
        raise InputError(f"a label is made of letters, digits and :._/+- only, not {quoted(label)}")
    return label


def numbered_list(items: Iterable[str], label: str | None) -> str:
    """Of items that are LaTeX already."""
    opening = r"\begin{enumerate}\raggedright" + (rf"\label{{{label}}}" if label else "")
    return "\n".join([opening, *(rf"\item {item}" for item in items), r"\end{enumerate}"])


def document(body: str, two_column: bool = False) -> str:
    options = "11pt,twocolumn" if two_column else "11pt"
    return f"\\documentclass[{options}]{{article}}\n{_PREAMBLE}\n{body}\n\\end{{document}}"
