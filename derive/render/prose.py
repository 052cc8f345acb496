r"""Sentences with formulas in them, for a terminal and for LaTeX.

>>> from derive.algebra.symbols import symbol
>>> sentence = Sentence("The rate {} is 10% of it.", symbol("alpha_1"))
>>> print(sentence.text(), sentence.latex(), sep="\n")
The rate alpha_1 is 10% of it.
The rate $\alpha_1$ is 10\% of it.
"""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

import sympy

from derive.algebra.printing import plain
from derive.render.latex import escape, tex, tex_decimal
from derive.render.latex.column import WHOLE_PAGE, Column
from derive.render.latex.layout import breakable


class Math:
    """A formula written in both ways. Either may be a function, to be called only if needed."""

    def __init__(self, text: str | Callable[[], str], latex: str | Callable[[], str]) -> None:
        self._text, self._latex = text, latex

    @cached_property
    def text(self) -> str:
        return self._text if isinstance(self._text, str) else self._text()

    @cached_property
    def latex(self) -> str:
        return self._latex if isinstance(self._latex, str) else self._latex()

    def __reduce__(self) -> tuple[object, ...]:
        return Math, (self.text, self.latex)  # a function that writes it cannot be pickled

    def terms(self) -> list[str]:
        """The text in the pieces that a line keeps whole: cut before each sign outside brackets."""
        terms: list[str] = []
        depth = 0
        for piece in re.split(r" (?=[-+] )", self.text):
            terms.append(f"{terms.pop()} {piece}" if depth else piece)
            depth += sum(map(piece.count, "([{")) - sum(map(piece.count, ")]}"))
        return terms

    @staticmethod
    def of(*parts: "Printable | str") -> "Math":
        """SymPy expressions, other formulas and `SIGNS`, one after the other."""

        def written(part: "Printable | str") -> Math:
            if isinstance(part, str):
                return SIGNS.get(part) or Math(part, part)
            return part if isinstance(part, Math) else Math(plain(part), tex(part))

        pieces = [written(part) for part in parts]
        return Math(" ".join(p.text for p in pieces), " ".join(p.latex for p in pieces))

    @staticmethod
    def decimal(number: str) -> "Math":
        """A number such as 1.5e-7."""
        return Math(number, tex_decimal(number))


Printable: TypeAlias = Math | sympy.Basic
SIGNS = {
    "=": Math("=", "="),
    "~": Math("~", r"\sim"),
    "≈": Math("=", r"\approx"),
    "±": Math("+/-", r"\pm"),
    "≤": Math("<=", r"\le"),
    "≥": Math(">=", r"\ge"),
    "∈": Math("in", r"\in"),
    "↦": Math("->", r"\mapsto"),
    "→": Math("->", r"\to"),
}


class Sentence:
    """Each {} in `template` takes a value: text, a sentence, a `Math` or a SymPy expression."""

    def __init__(self, template: str, *values: "Phrase") -> None:
        self.words = template.split("{}")
        self.values = [v if isinstance(v, str | Sentence) else Math.of(v) for v in values]

    @staticmethod
    def listing(values: Sequence["Phrase"]) -> "Sentence":
        """a, b and c."""
        slots = ["{}"] * len(values)
        return Sentence(" and ".join(filter(None, [", ".join(slots[:-1]), "{}"])), *values)

    def text(self) -> str:
        def shown(value: str | Sentence | Math) -> str:
            if isinstance(value, str):
                return value
            return value.text() if isinstance(value, Sentence) else value.text

        return _woven(self.words, list(map(shown, self.values)))

    def latex(self, column: Column = WHOLE_PAGE) -> str:
        def shown(value: str | Sentence | Math) -> str:
            if isinstance(value, str):
                return escape(value)
            if isinstance(value, Sentence):
                return value.latex(column)
            return f"${breakable(column.renamed(value.latex), column.room)}$"

        return _woven(list(map(escape, self.words)), list(map(shown, self.values)))


Phrase: TypeAlias = str | Sentence | Printable


def _woven(words: list[str], values: list[str]) -> str:
    return "".join(word + value for word, value in zip(words, [*values, ""], strict=True))
