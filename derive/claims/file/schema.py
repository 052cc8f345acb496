"""The claims file: TOML in, checked plain data out. Every complaint names its line."""

import os
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import UnionType
from typing import Any, TypeVar

from derive.claims.file.conditions import typed_limit
from derive.claims.file.domains import WHOLE_LETTERS, Domain, name_of
from derive.claims.file.meanings import entry_for, process_in
from derive.errors import InputError, quoted
from derive.reading.manuscript.items import Unread
from derive.reading.manuscript.rows import row_of
from derive.reading.toml import TomlFile, read_toml, suggestion

MAX_CLAIMS = 5000

Read = TypeVar("Read")
Kinds = Mapping[str, type | UnionType]  # of the value, for each key

_POINTER: dict[str, type] = {"equation": str, "section": str, "left": str, "contains": str}
_POINTER |= {"nth": int, "inline": bool}
_KEYS: dict[str, Kinds] = {
    "claim": {
        **_POINTER,
        **{"id": str, "expect": str, "note": str, "limit": str, "using": list, "sides": list},
        **{"symbols": dict, "notation": dict, "runs": int | float, "tolerance": int | float},
    },
    "definition": {**_POINTER, "id": str},
    "omit": {**_POINTER, "reason": str},
}
_TOP = {
    "manuscript": str,
    "model": str,
    "symbols": dict,
    "notation": dict,
    **dict.fromkeys(_KEYS, list),
}
_KINDS = {str: "text in quotes", int: "a whole number", bool: "true or false", dict: "a table"}


@dataclass(frozen=True)
class Claim:
    """A [[claim]], a [[definition]] or an [[omit]]."""

    place: str = ""  # file and line, for messages
    equation: str | None = None
    section: str | None = None
    left: str | None = None
    contains: str | None = None
    nth: int | None = None
    inline: bool = False
    id: str | None = None
    expect: str = "holds"
    note: str | None = None
    reason: str | None = None
    limit: str | None = None
    using: list[str] = field(default_factory=list)
    sides: list[int] = field(default_factory=list)
    symbols: dict[str, Domain] = field(default_factory=dict)
    notation: dict[str, str] = field(default_factory=dict)
    runs: float | None = None
    tolerance: float | None = None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")


@dataclass(frozen=True)
class ClaimsFile:
    manuscript: str | None
    symbols: dict[str, Domain]
    notation: dict[str, str]
    sections: list[Claim]  # each holds the notation of one section
    claims: list[Claim]
    definitions: list[Claim]
    omissions: list[Claim]
    model: str | None = None  # a model file, relative to this one


def read_claims(path: str | os.PathLike[str]) -> ClaimsFile:
    return _Reader(read_toml(path)).file()


def implied_symbols(notation: Mapping[str, str]) -> dict[str, Domain]:
    """Time is whole where the models step in generations, and a rate is not, even if called k."""
    found = (process_in(text, f"the model {quoted(key)}") for key, text in notation.items())
    models = [process for process in found if process]
    events = [event for process in models for event in process.events]
    broods = [brood for event in events for brood in event.broods]
    sizes = [event.rate for event in events] + [brood.mean for brood in broods]
    counts = [brood.parameters[0] for brood in broods if brood.law == "Binomial"]
    counts += [count for process in models for count in (process.start or {}).values()]
    rates, whole = ({x.name for y in group for x in y.free_symbols} for group in (sizes, counts))
    kinds = dict.fromkeys(sorted(rates & WHOLE_LETTERS - whole), "positive")
    if models and all(process.generations for process in models):
        kinds["t"] = "nonnegative integer"
    return {name: Domain.parse(kind) for name, kind in kinds.items()}


class _Reader:
    def __init__(self, toml: TomlFile) -> None:
        self.toml, self.line, self.place = toml, toml.line, toml.place

    def each(
        self, table: Mapping[str, object], start: int, read: Callable[[str, object], Read]
    ) -> list[Read]:
        """`read(key, value)` for each key of a table, with the line put on any complaint."""
        found = []
        for key, value in table.items():
            try:
                if isinstance(value, str) and re.search(r"[\b\t\f\r]|\nu", key + value):
                    raise InputError(r"a \ was taken as an escape; write LaTeX in 'single quotes'")
                found.append(read(key, value))
            except (InputError, Unread) as error:
                raise InputError(f"{self.place(self.line(key, start))}: {error}") from None
        return found

    def file(self) -> ClaimsFile:
        data = self.toml.data
        self.each(data, 1, lambda key, value: _checked(key, value, _TOP))
        start = self.line("notation", 1)
        notation = data.get("notation", {})
        scoped = {key: value for key, value in notation.items() if isinstance(value, dict)}
        sections = [
            Claim(self.place(line), section=_composed(key), notation=self.notation(table, line))
            for key, table in scoped.items()
            for line in [self.line(key, start)]
        ]
        symbols = self.symbols(data.get("symbols", {}), self.line("symbols", 1))
        shared = self.notation({k: v for k, v in notation.items() if k not in scoped}, start)
        claims, definitions, omissions = (self.tables(kind, data.get(kind, [])) for kind in _KEYS)
        return ClaimsFile(
            data.get("manuscript"),
            implied_symbols(shared) | symbols,
            shared,
            sections,
            claims,
            definitions,
            omissions,
            data.get("model"),
        )

    def symbols(self, table: Mapping[str, object], start: int) -> dict[str, Domain]:
        return dict(self.each(table, start, lambda key, text: (name_of(key), Domain.parse(text))))

    def notation(self, table: Mapping[str, object], start: int) -> dict[str, str]:
        def read(key: str, value: object) -> tuple[str, str]:
            if isinstance(value, bool) or not isinstance(value, str | int | float):
                raise InputError(f"the meaning of {quoted(key)} must be a formula in quotes")
            entry_for(key, str(value))
            return key, str(value)

        return dict(self.each(table, start, read))

    def tables(self, kind: str, tables: list[object]) -> list[Claim]:
        header = re.compile(rf"\s*\[\[\s*{kind}\s*\]\]")
        starts = [k for k, line in enumerate(self.toml.lines, 1) if header.match(line)]
        starts += [self.line(kind, 1)] * (len(tables) - len(starts))
        if len(tables) > MAX_CLAIMS:
            raise InputError(f"{self.toml.path} has more claims than the limit of {MAX_CLAIMS}")
        return [self.table(kind, *pair) for pair in zip(tables, starts, strict=False)]

    def table(self, kind: str, table: object, start: int) -> Claim:
        if not isinstance(table, dict):
            raise InputError(f"{self.place(start)}: write each {kind} as a [[{kind}]] table")
        values = dict(self.each(table, start, lambda key, v: (key, _checked(key, v, _KEYS[kind]))))
        values["symbols"] = self.symbols(table.get("symbols", {}), start)
        values["notation"] = self.notation(table.get("notation", {}), start)
        claim = Claim(self.place(start), **values)
        if not table.keys() & {"equation", "section", "left", "contains"}:
            raise claim.error(f"the {kind} must point at an equation, with equation or left")
        if kind == "omit" and not (claim.reason or "").strip():
            raise claim.error("an omission needs a reason")
        return claim


def _checked(key: str, value: Any, keys: Kinds) -> Any:
    if key not in keys:
        hint = suggestion(key, keys) or f"; the keys here are {', '.join(keys)}"
        raise InputError(f"unknown key {quoted(key)}{hint}")
    kind: Any = keys[key]
    value = [value] if key == "using" and isinstance(value, str) else value
    if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
        wanted = f"written [[{key}]]" if key in _KEYS else "a list" if kind is list else "a number"
        raise InputError(f"{key} must be {_KINDS.get(kind, wanted)}")
    if key == "expect" and value not in ("holds", "refuted"):
        raise InputError(f'expect is "holds" or "refuted", not {quoted(value)}')
    if key in ("nth", "runs", "tolerance") and not 0 < value < float("inf"):
        raise InputError(f"{key} must be positive")
    if key == "using" and not all(isinstance(name, str) for name in value):
        raise InputError("using must list labels or ids, in quotes")
    if key == "sides" and (
        len(value) < 2
        or any(type(k) is not int or k < 1 for k in value)
        or value != sorted({*value})
    ):
        raise InputError("sides must list two or more places in a chain, rising from 1")
    if key in ("left", "contains") and not row_of(value):
        raise InputError(f"{key} is empty")
    if key == "limit":
        typed_limit(value)
    if key == "using":
        return list(map(_composed, value))
    return _composed(value) if isinstance(value, str) else value


def _composed(text: str) -> str:
    """With its accents joined to their letters, as in the manuscript once it is read."""
    return unicodedata.normalize("NFC", text)
