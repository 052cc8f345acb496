r"""Formulas in the manuscript's own letters.

Names are replaced in the written LaTeX, so that no formula of a result can miss the change. A name
that never stands alone is a stem, and keeps its subscripts.

>>> formula = r"\frac{d}{d t} S_A = - d S_A + b^{2}"
>>> print(Renaming({"S": "Q", "d": "mu", "b": "k^+"}, [formula])(formula))
\frac{d}{d t} Q_A = - \mu Q_A + {k^+}^{2}
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import sympy

from derive.algebra.spelling import in_ascii
from derive.algebra.symbols import GREEK_NAMES
from derive.errors import InputError, quoted, require_kind, warn
from derive.render.latex.boxes import Box, parse
from derive.render.latex.printer import tex

Notation: TypeAlias = Mapping[str, str] | Sequence[str] | str

MAX_NAME_LENGTH = 100

_WORDS = (r"\text", r"\textrm", r"\mathrm", r"\mathcal", r"\mathbb", r"\operatorname")
_NO_NAMES = (*_WORDS, r"\begin", r"\end")
# What could reach outside the formula: files, definitions, environments and TeX's own reader.
_UNSAFE = re.compile(
    r"[^ -~]|[%$#&~@]|\^\^|\\[^A-Za-z,;!{}|]|\\$|\\(?:[gex]?def|let|par|read|write|special|left"
    r"|right|begin|end\w*|\w*(?:input|include|open|command|catcode|csname|tokens|lua|file|use)\w*)\b"
)


class _Name(NamedTuple):
    """As written, less any power: `whole` is the `stem` with its subscript."""

    stem: str
    whole: str


class Renaming:
    """The `notation` gives LaTeX for names. `formulas` are all those that it will be applied to."""

    def __init__(self, notation: Notation, formulas: Iterable[str]) -> None:
        used = {name for formula in formulas for name in _names(parse(formula))}
        wholes, stems = {name.whole for name in used}, {name.stem for name in used}
        self._wholes: dict[str, str] = {}
        self._stems: dict[str, str] = {}
        self.unused: list[str] = []
        for typed, new in _pairs(notation):
            forms = _forms(typed)
            if found := next((form for form in forms if form in wholes), None):
                self._wholes[found] = new
            elif found := next((form for form in forms if form in stems), None):
                self._stems[found] = new
            else:
                self.unused.append(typed)
        printed: dict[str, str] = {}
        for name in sorted(used):
            new = self._new(name) or name.whole
            if printed.setdefault(re.sub(r"[{}\s]", "", new), name.whole) != name.whole:
                raise InputError(f"with this notation, two different things would print as {new}")

    def __call__(self, formula: str) -> str:
        return self._row(parse(formula))

    def _new(self, name: _Name) -> str | None:
        if name.whole in self._wholes or name.stem not in self._stems:
            return self._wholes.get(name.whole)
        stem = self._stems[name.stem]
        return (f"{{{stem}}}" if "_" in stem else stem) + name.whole.removeprefix(name.stem)

    def _row(self, row: list[Box]) -> str:
        written = ""
        for box, is_name in _marked(row):
            written = _joined(written, self._name(box) if is_name else self._inside(box))
        return written

    def _name(self, box: Box) -> str:
        name = _name_of(box)
        if (new := self._new(name)) is None:
            return self._inside(box)
        power = self(box.source.removeprefix(name.whole))
        return (f"{{{new}}}" if re.search(r"[\^']", new) else new) + power

    def _inside(self, box: Box) -> str:
        body = box.source.removesuffix(box.script_source)
        if box.head not in _NO_NAMES:
            body = self._within(box.head, body.removeprefix(box.head), box.arguments)
        return body + self._within("", box.script_source, box.scripts)

    def _within(self, written: str, rest: str, rows: list[list[Box]]) -> str:
        """`rest` is the `rows` in their order, with only braces and marks between them."""
        for row in rows:
            old, new = "".join(inner.source for inner in row), self._row(row)
            before, _, rest = rest.partition(old) if old else ("", "", rest)
            written += before
            if new != old and written.endswith(("^", "_")):
                new = f"{{{new}}}"
            written = _joined(written, new)
        return written + rest


def _joined(first: str, second: str) -> str:
    is_merged = second[:1].isalpha() and re.search(r"\\[A-Za-z]+$", first)
    return f"{first} {second}" if is_merged else first + second


def _rows(box: Box) -> list[list[Box]]:
    return [*([] if box.head in _NO_NAMES else box.arguments), *box.scripts]


def _marked(row: list[Box]) -> Iterator[tuple[Box, bool]]:
    """Each box, with whether it is a name. The d of a differential is none."""
    for place, box in enumerate(row):
        yield box, (_is_letter(box.head) or box.head in _WORDS) and not _is_differential(row, place)


def _is_differential(row: list[Box], place: int) -> bool:
    following = row[place + 1].head if place + 1 < len(row) else ""
    return row[place].head == "d" and (row[place].is_differential or _is_letter(following))


def _is_letter(head: str) -> bool:
    return (len(head) == 1 and head.isalpha()) or head[1:] in (*GREEK_NAMES, "ell")


def _names(row: list[Box]) -> Iterator[_Name]:
    for box, is_name in _marked(row):
        if is_name:
            yield _name_of(box)
        for inner in _rows(box)[is_name and box.script_source.startswith("_") :]:
            yield from _names(inner)


def _name_of(box: Box) -> _Name:
    stem = box.source.removesuffix(box.script_source)
    if not box.script_source.startswith("_"):
        return _Name(stem, stem)
    below = "".join(inner.source for inner in box.scripts[0])
    return _Name(stem, stem + (f"_{{{below}}}" if box.script_source[1] == "{" else f"_{below}"))


def _forms(typed: str) -> list[str]:
    """The ways in which a name, as the text output has it, may be written in LaTeX."""
    name = in_ascii(typed).lstrip("\\")
    braced = re.sub(r"^(\w+?)_([\w,]+)$", r"\1_{\2}", name)
    return [*(tex(sympy.Symbol(form)) for form in (name, braced)), rf"\mathcal{{{name}}}"]


def _pairs(notation: Notation) -> Iterator[tuple[str, str]]:
    require_kind(notation, Mapping | Sequence, 'a notation such as {"b": r"\\beta"}')
    if not isinstance(notation, Mapping):
        parts = ";".join([notation] if isinstance(notation, str) else map(str, notation))
        items = re.split(r"[;,](?=\s*[^\W\d][\w{},]*\s*=)", parts.strip(" ;"))
        if wrong := next((item for item in items if "=" not in item), None):
            raise InputError(rf"a notation is NAME=LATEX, as in b=\beta, not {quoted(wrong)}")
        notation = dict(item.split("=", 1) for item in items if item)
    for name, given in notation.items():
        new = str(given).strip().strip("$")
        if re.fullmatch(r"\w+", new):  # a name as in a model file
            new = tex(sympy.Symbol(in_ascii(new)))
        if not 0 < len(new) <= MAX_NAME_LENGTH or _UNSAFE.search(new) or not _is_one_symbol(new):
            raise InputError(
                rf"the notation for {name} must be one symbol, such as \beta or k^+, "
                f"not {quoted(given)}"
            )
        yield str(name).strip(), new


def _is_one_symbol(latex: str) -> bool:
    """Balanced, and with no sign that would call for brackets."""
    boxes = parse(latex)
    is_whole = "".join(box.source for box in boxes) == latex and latex.count("{") == latex.count(
        "}"
    )
    return is_whole and not any(box.head in "+-*/=<>," for box in boxes)


def in_notation(write: Callable[[Callable[[str], str]], str], notation: Notation) -> str:
    """`write` is run twice: first to see all its formulas, and then to rename them."""
    seen: list[str] = []

    def collect(formula: str) -> str:
        seen.append(formula)
        return formula

    write(collect)
    renaming = Renaming(notation, seen)
    for name in renaming.unused:
        warn(f"the notation for {name} is not used, since no such name is printed")
    return write(renaming)
