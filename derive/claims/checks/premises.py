"""A printed statement as something that later ones may rest on."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Literal

from derive.claims.checks.findings import Source
from derive.claims.checks.sides import SidesRead
from derive.claims.file.domains import Domain
from derive.reading.manuscript.decorations import is_bold
from derive.reading.manuscript.items import Item, Row, walk
from derive.reading.manuscript.statements import Statement
from derive.reading.manuscript.usage import Usage

INTEGRAL = 40

# A name may have a formula, a representation such as a sum over an unknown, and an approximation
# all at once. A new one of a kind ends the old one, and a number counts as a formula.
DefinitionKind = Literal["formula", "number", "representation", "approximation"]


class _Shared:
    """Many tasks hold the same one, so it is packed once, and unpacked once in each worker."""

    @cached_property
    def _packed(self) -> bytes:
        return pickle.dumps((type(self), [getattr(self, f.name) for f in fields(self)]))  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Callable[[bytes], object], tuple[bytes]]:
        return _unpacked, (self._packed,)


@lru_cache(maxsize=1024)
def _unpacked(packed: bytes) -> object:
    kind, values = pickle.loads(packed)
    return kind(*values)


@dataclass(frozen=True, eq=False)
class Habits(_Shared):
    """What the paper as a whole shows of its letters."""

    usage: Usage
    signs: Mapping[str, Domain]  # of those that may be negative

    @cached_property
    def setting(self) -> tuple[Usage, Mapping[str, Domain], SidesRead]:
        """What all its formulas are read in, with the sides that this process has read so far."""
        return self.usage, self.signs, {}


@dataclass(frozen=True)
class Definition:
    name: str
    left: Row
    right: Row
    kind: DefinitionKind
    is_general: bool  # unlike f(0) = 1
    is_a_family: bool  # as r_k = b_k - d_k is

    @cached_property
    def is_a_matrix(self) -> bool:
        kinds = ("{pmatrix}", "{bmatrix}", "{matrix}")
        return any(item.text.endswith(kinds) for item in walk(self.right))

    @cached_property
    def covers(self) -> set[str]:
        """Its name, or its whole family; F(x, t) also gives F_x a meaning."""
        family = self.name.partition("_")[0] + "_"
        has_partials = len(self.left) == 2 and Item(",") in sum(self.left[1].parts, ())
        return {family} if self.is_a_family else {self.name, *[f"{self.name}_"] * has_partials}


@dataclass(frozen=True, eq=False)
class Premise(_Shared):
    statement: Statement
    habits: Habits
    source: Source
    number: int  # among the paper's statements
    display: int  # how many displays have begun
    section: str
    inline: bool
    names: frozenset[str]
    definition: Definition | None
    is_sole: bool = False  # whether the paper gives its name no other meaning
    cases: tuple[Statement, ...] = ()  # what its sentence supposes before it: a = 1, or a \to b

    @cached_property
    def size(self) -> int:
        """How costly it is to read, where each integral counts for much."""
        return sum(INTEGRAL if item.text == r"\int" else 1 for item in walk(self.statement.row))

    @cached_property
    def key(self) -> object:
        """A later premise with the same key takes its place."""
        if (defined := self.definition) is None:
            return self.number
        kind: str = "formula" if defined.kind == "number" else defined.kind
        kind += " by entries" * (defined.is_a_matrix and any(map(is_bold, walk(defined.left))))
        name = defined.name if defined.is_general else defined.left
        return name, kind, self.statement.conditions, self.statement.unless


@lru_cache(maxsize=4096)
def spellings(name: str) -> frozenset[str]:
    """The names whose definitions may bear on this one: f' has that of f, and r_s that of r_k."""
    stem, mark, _ = name.partition("_")
    return frozenset({name, name.rstrip("'"), stem + mark})
