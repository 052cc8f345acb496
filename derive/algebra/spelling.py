r"""Typographic and LaTeX spellings of a formula, brought to the one that the parser reads.

>>> respelt(r"2·10⁻⁷ \cdot λ₁μ")
'2*10^(-7) * lambda1{}mu'

As in TeX, `{}` ends a name and leaves no space: `sin ωt` is not `sin ω t`.
"""

import re
import unicodedata
from itertools import groupby

from derive.algebra.symbols import GREEK
from derive.errors import quoted, warn

JOIN = "{}"
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"

_SIGNS = str.maketrans(
    GREEK
    | dict.fromkeys("−–—‐", "-")
    | dict.fromkeys("×·⋅∙•∗", "*")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("′’‘ʹʼ", "'")
    | {"√": " sqrt ", "\u200b": "", "\ufeff": ""}
)
_GREEK = "".join(GREEK)
_END_OF_NAME = re.compile(rf"([A-Za-z{_GREEK}](?:_?[0-9]+)?(?=[{_GREEK}])|[{_GREEK}](?=[A-Za-z]))")
_RESPELLINGS = (
    (r"\\(?:left|right|[bB]igg?[lr]?|displaystyle)(?![A-Za-z])|\\!|\$", ""),
    (r"\\(?:[,;: ]|q?quad(?![A-Za-z]))", " "),
    (r"\\(?:cdot|times|ast)(?![A-Za-z])", "*"),
    (r"\\div(?![A-Za-z])", "/"),
    (r"\\[dtc]frac(?![A-Za-z])", r"\\frac"),
    (r"\\frac\s*([0-9])\s*([0-9])", r"\\frac{\1}{\2}"),
    (r"(?<=_)\\(?:mathrm|text|mathit)\s*(\{\w+\})", r"\1"),
    (r"\\(?:mathrm|text|mathit|operatorname)\s*\{(\w+)\}", rf"{JOIN}\1{JOIN}"),
    (r"(?:\{\})+", JOIN),
    (r"(_\{\w+\})(?=[A-Za-z])", rf"\1{JOIN}"),
    (r"(?<![A-Za-z0-9_}])\{\}|\{\}(?![A-Za-z])", ""),
    (rf"(?<![\w.])({DECIMAL})\s*[xX]\s*(?=10\s*(?:\^|\*\*))", r"\1*"),
)
_SPACED_EXPONENT = re.compile(rf"(?<![\w.^])({DECIMAL}) +([eE][-+−–][0-9]+)(?![\w.^])")


def in_ascii(text: str) -> str:
    """Typographic signs and Greek letters, spelt out. Each Greek letter begins a new name."""
    runs = groupby(text.replace("´", "'"), lambda sign: unicodedata.decomposition(sign)[:4])
    text = "".join(_on_the_line("".join(run), kind) for kind, run in runs)
    text = _END_OF_NAME.sub(rf"\1{JOIN}", text)
    text = re.sub(rf"\{{\}}(?![A-Za-z{_GREEK}])(?<=[A-Za-z0-9]\{{\}})", "", text)
    return text.translate(_SIGNS)


def _on_the_line(run: str, kind: str) -> str:
    plain = unicodedata.normalize("NFKC", run)
    if kind == "<sup":
        return f"^{plain}" if plain.isdigit() else f"^({plain})"
    if kind == "<sub":
        return (plain if plain.isdigit() else f"_{plain}") + JOIN
    return r"\frac{" + plain.replace("⁄", "}{") + "}" if kind == "<fra" else plain


def respelt(text: str) -> str:
    """As `in_ascii`, less the LaTeX that only sets type, and with powers of ten in one form."""
    text = in_ascii(text)
    for pattern, replacement in _RESPELLINGS:
        text = re.sub(pattern, replacement, text)
    return text


def with_exponents_joined(text: str) -> str:
    """2 e-7 as 2e-7. It is for rates and times: in an equation, e is Euler's number."""
    for match in _SPACED_EXPONENT.finditer(text):
        warn(
            f"{quoted(match[0])} is read as the number {match[1]}{match[2]}; "
            "leave out the space, or write * for a product"
        )
    return _SPACED_EXPONENT.sub(r"\1\2", text)


def printed_name(name: str) -> str:
    """What is left of a name when spellings that print alike are not told apart.

    >>> {printed_name(name) for name in ("λ₁", "lambda_1", "lambda_{1}")}
    {'lambda1'}
    """
    return re.sub(r"[\\{}_\s]", "", in_ascii(name))
