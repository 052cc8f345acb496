"""A claims file to start from: a claim for each equation, and the symbols still to be declared."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import TypedDict

from derive.claims.checks.attempts import CHECKABLE
from derive.claims.file.domains import WHOLE_LETTERS
from derive.claims.file.schema import Claim
from derive.claims.file.selection import Index, Target
from derive.claims.matching.matched_paper import MatchedPaper
from derive.claims.reports.formats import printable
from derive.claims.reports.outcomes import SymbolMatch
from derive.process.model import Process
from derive.reading.manuscript.context import CONSTANTS
from derive.reading.manuscript.displays import read_displays
from derive.reading.manuscript.items import Item, Row, Unread, written
from derive.reading.manuscript.patterns import arguments_of, standard_entries, stem_of
from derive.render.latex import escape, table
from derive.render.latex.column import Column
from derive.render.line_breaks import COLUMNS
from derive.render.result import Result

_LONGEST_LEFT_SIDE = 96  # that still serves to point at an equation
_ADVICE = {
    "symbols": '# Each is "positive", "real", "integer", "(0, 1)" or a range like "2..6".',
    "notation": '# Each is a formula, such as "survival(chain(n), start=i)" or "2^(1-n)".',
}


class EquationPointer(TypedDict, total=False):
    """The keys of a claim that pick out its equation."""

    equation: str
    section: str
    left: str
    inline: bool
    nth: int


@dataclass(frozen=True)
class ListedEquation:
    pointer: EquationPointer
    place: str
    formula: str
    obstacle: str | None  # why no claim can be made of it as it stands


@dataclass(frozen=True, repr=False)
class Starter(Result):
    manuscript: str
    symbols: tuple[str, ...]
    notation: tuple[str, ...]
    equations: tuple[ListedEquation, ...]
    model: str | None = None
    matches: tuple[SymbolMatch, ...] = ()

    def _with_a_model(self) -> str:
        lines = [
            "# Every formula in these symbols is checked against the model. Mend a meaning that is",
            "# wrong, and add those that are missing.",
            f"manuscript = {_toml(self.manuscript)}",
            f"model = {_toml(self.model)}",
            "",
            "[notation]",
        ]
        for match in self.matches:
            line = f"{_toml(match.name)} = {_toml(match.meaning)}"
            # A declaration would turn a guess into grounds for a refutation.
            lines += [f"# {match.text()}", line if match.exact else f"# {line}"]
        return printable("\n".join(lines))

    def text(self) -> str:
        if self.model is not None:
            return self._with_a_model()
        lines = [
            "# Declare the symbols. Then keep each [[claim]], or make it a [[definition]], or an",
            "# [[omit]] with a reason. Formulas are read from the manuscript, not retyped.",
            f"manuscript = {_toml(self.manuscript)}",
        ]
        for name, values in (
            (
                "symbols",
                {k: "positive integer" if k in WHOLE_LETTERS else "positive" for k in self.symbols},
            ),
            ("notation", dict.fromkeys(self.notation, "")),
        ):
            lines += ["", f"[{name}]", _ADVICE[name]]
            lines += [f'# {_toml(key)} = "{value}"' for key, value in values.items()]
        for equation in self.equations:
            comment = f"# {equation.place}: {equation.formula}"
            rows = [f"{key} = {_toml(value)}" for key, value in equation.pointer.items()]
            if equation.obstacle:
                reason = f"reason = {_toml(equation.obstacle)}"
                table_rows = [f"# {row}" for row in ("[[omit]]", *rows, reason)]
            else:
                table_rows = ["[[claim]]", *rows]
            cut = " ..." if len(comment) > COLUMNS else ""
            lines += ["", comment[:COLUMNS] + cut, *table_rows]
        return printable("\n".join(lines))

    def json(self) -> dict[str, object]:
        equations = [
            {**e.pointer, "place": e.place, "formula": e.formula, "obstacle": e.obstacle}
            for e in self.equations
        ]
        return {
            "symbols": list(self.symbols),
            "notation": list(self.notation),
            "equations": equations,
            "matches": list(map(asdict, self.matches)),
        }

    def _latex_body(self, label: str | None, column: Column) -> str:
        rows = (
            [escape(e.place[-40:]), escape(e.pointer.get("equation", ""))] for e in self.equations
        )
        return table(["place", "label"], rows)


def starter(
    manuscript: str, claims_folder: str, inline: bool = False, model: str | None = None
) -> Starter:
    index = Index(read_displays(manuscript))
    listed, letters, functions, evaluated = [], set[str](), set[str](), set[str]()
    for target in index.targets:
        claimable = any(CHECKABLE & set(statement.relations) for statement in target.statements)
        if (target.display.inline and not (inline and claimable)) or not (
            pointer := _pointer(index, target)
        ):
            continue
        obstacle = None if claimable else "it states no equality, limit or expansion"
        if isinstance(target.read, Unread):
            obstacle = f"unread: {target.read}"
        formula = "; ".join(statement.latex() for statement in target.statements)
        listed.append(ListedEquation(pointer, target.place, formula, obstacle))
        rows = (row for s in target.statements for row in (s.row, *s.conditions))
        for item, is_function in (pair for row in rows for pair in _letters(row) if claimable):
            (functions if is_function else letters).add(written((item,)))
        for first, *rest in (s.sides[0] for s in target.statements if s.sides[0]):
            if [item.text for item in rest] == ["("] and len(rest[0].parts[0]) == 1:
                evaluated.add(written((first,)))
    # A letter that also stands with no bracket after it is a factor, as in t(1 - x),
    # unless it makes up a left side, as in S(t) = ...
    notation = {key for key in functions if key not in letters or key in evaluated}
    relative = os.path.relpath(manuscript, claims_folder).replace(os.sep, "/")
    keys = _most_general(notation, letters)
    stems = {
        key.partition("_")[0]
        for key in letters - notation
        if _family(key) not in map(_family, keys)
    }
    found = Starter(relative, tuple(sorted(stems)), keys, tuple(listed))
    if model is None:
        return found
    matches = MatchedPaper(index.targets, Process.read(model), {}, {}).matches
    path = os.path.relpath(model, claims_folder).replace(os.sep, "/")
    return replace(found, model=path, matches=matches)


def _family(key: str) -> tuple[str, int]:
    """What P_0, P_n and P_{n+1} have in common: a letter and a number of indices."""
    letter, _, indices = key.partition("_")
    return letter, indices.count(",") + bool(indices)


def _most_general(functions: set[str], letters: set[str]) -> tuple[str, ...]:
    """One key for each family, with plain letters for indices if it is ever printed so."""

    def rank(key: str) -> tuple[int, int, str]:
        indices = re.findall(r"[^,{}]+", key.partition("_")[2])
        return -len({index for index in indices if index.isalpha()}), len(key), key

    families = set(map(_family, functions))
    members = sorted((key for key in functions | letters if _family(key) in families), key=rank)
    return tuple(sorted({_family(key): key for key in reversed(members)}.values()))


def _letters(row: Row) -> Iterator[tuple[Item, bool]]:
    """The letters that need a declaration, and whether each looks like a function."""
    for k, item in enumerate(row):
        if item.text in (r"\dot", r"\ddot") and len(inside := item.parts[0]) == 1:
            item = replace(inside[0], sub=inside[0].sub or item.sub, primes=1)
        bracket = row[k + 1] if k + 1 < len(row) and row[k + 1].text in "([" else None
        count = len(arguments_of(bracket)) if bracket else 0
        standard = any(
            entry.pattern[0].text == item.text
            and len(entry.variables) == count > 0
            and entry.match(row[k:], tuple.__eq__)
            for entry in standard_entries()
        )
        differential = item.text == "d" and k + 1 < len(row)
        if stem_of(item) and not (
            standard or differential or (stem_of(item) in CONSTANTS and item.text != "i")
        ):
            labelled = [part.text for part in item.sup] == ["("]
            is_function = bracket or item.primes or len(item.sub) > 2 or item.words
            yield replace(item, primes=0, sup=item.sup * labelled), bool(is_function)
        for part in (*item.parts, item.sub, item.sup):
            yield from _letters(part)


def _pointer(index: Index, target: Target) -> EquationPointer:
    if target.label and index.labelled[target.label] == [target] and not target.display.inline:
        return {"equation": target.label}
    pointer: EquationPointer = {}
    if target.display.sections:
        pointer["section"] = target.display.sections[-1][-1]
    if target.lefts and 0 < len(left := written(target.lefts[0])) < _LONGEST_LEFT_SIDE:
        pointer["left"] = left
    if pointer and target.display.inline:
        pointer["inline"] = True
    try:
        found = index.matches(Claim(**pointer))
    except Unread:
        return {}
    if not pointer or target not in found:
        return {}
    if len(found) > 1:
        pointer["nth"] = found.index(target) + 1
    return pointer


def _toml(value: object) -> str:
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)
