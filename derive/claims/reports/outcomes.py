"""What became of one claim, and of one display."""

from dataclasses import dataclass

from derive.claims.checks.findings import Footing, Source, Verdict

_LONGEST_READING = 300
_LONGEST_SIDE = 40


@dataclass(frozen=True)
class LinkOutcome:
    """What became of one link of a chain: two sides, and the relation between them."""

    formula: int  # of the claim's, from 1; 0 for one that it only uses
    sides: tuple[int, int]  # from 1
    left: str  # in LaTeX
    relation: str
    right: str
    compared: bool
    verdict: Verdict | None = None
    basis: Footing | None = None
    reason: str | None = None  # why it was passed over

    def text(self) -> str:
        formula = f" of formula {self.formula}" * (self.formula > 1)
        sides = f"{_shortened(self.left)} {self.relation} {_shortened(self.right)}"
        return f"from side {self.sides[0]} to side {self.sides[1]}{formula}: {sides}"


@dataclass(frozen=True)
class Outcome:
    """What became of one claim."""

    id: str
    label: str | None
    file: str
    lines: tuple[int, int]
    verdict: Verdict
    expected: str
    detail: str
    scope: str  # the values tried and the guesses made; `detail` ends with it too
    printed: tuple[str, ...]  # the statements, in LaTeX with macros expanded
    read_as: tuple[str, ...]  # each link, in the last case tried
    correction: str | None
    note: str | None
    basis: Footing | None = None  # None where nothing was decided
    links: tuple[LinkOutcome, ...] = ()
    using: tuple[Source, ...] = ()  # the paper's own definitions and equations that it rests on
    step: LinkOutcome | None = None  # of a chain, the first that fails
    difference: str | None = None  # of that step's sides

    @property
    def passed(self) -> bool:
        return self.verdict in (
            ("refuted",) if self.expected == "refuted" else ("proved", "agrees")
        )

    @property
    def headline(self) -> str:
        if self.expected == "holds":
            return self.verdict
        return (
            f"{self.verdict}, as expected"
            if self.passed
            else f"{self.verdict}, but expected to be refuted"
        )

    @property
    def grounds(self) -> str:
        """What the verdict rests on, and which sides were compared."""
        if self.basis is None:
            return ""
        compared = [link for link in self.links if link.compared]
        if len(compared) == len(self.links):
            return f"{self.basis}, {'both sides' if len(compared) == 1 else 'all sides'}"
        if len({link.formula for link in self.links}) > 1:
            return f"{self.basis}, {len(compared)} of {len(self.links)} links"
        sides = sorted({side for link in compared for side in link.sides})
        count = max(link.sides[1] for link in self.links)
        return f"{self.basis}, sides {', '.join(map(str, sides))} of {count}"

    def passed_over(self) -> list[str]:
        """A line for each link that a pass does not cover."""
        return [
            f"not compared, as {link.reason}: {_shortened(link.left)} {link.relation} "
            + _shortened(link.right)
            for link in self.links
            if not link.compared and self.verdict in ("proved", "agrees")
        ]

    def explanation(self) -> list[str]:
        lines = [self.detail]
        for link in self.read_as[-1:] if self.verdict == "refuted" else self.read_as:
            lines.append(f"read as: {_shortened(link, _LONGEST_READING)}")
        return (
            lines + _particulars(self) + [f"corrected: {self.correction}"] * bool(self.correction)
        )


@dataclass(frozen=True)
class Suspect:
    """A formula that fails as an identity, but may be meant otherwise."""

    id: str
    label: str | None
    file: str
    lines: tuple[int, int]
    witness: str
    close: bool  # whether it nearly holds
    printed: tuple[str, ...]
    correction: str | None
    using: tuple[Source, ...]
    step: LinkOutcome | None
    difference: str | None

    def explanation(self) -> list[str]:
        holding = [f"this would hold: {self.correction}"] * bool(self.correction)
        return [self.witness, *_particulars(self), *holding]


def _particulars(found: Outcome | Suspect) -> list[str]:
    lines = [f"the first step that fails is {found.step.text()}"] if found.step else []
    lines += [f"left - right = {found.difference}"] * bool(found.difference)
    for source in found.using:
        place = (
            f"line {source.line}" if source.file == found.file else f"{source.file}:{source.line}"
        )
        lines.append(f"using {place}: {_shortened(source.formula, 2 * _LONGEST_SIDE)}")
    return lines


@dataclass(frozen=True)
class SymbolMatch:
    """A symbol of the paper that is a quantity of its model, and the formula that shows it."""

    name: str  # in LaTeX, as a key of [notation]
    meaning: str  # as its value there
    words: str
    file: str
    line: int
    exact: bool  # or else that formula is one change away from the model's

    def text(self) -> str:
        nearly = "" if self.exact else "nearly "
        return f"{self.name} is {self.words} ({nearly}by {self.file}:{self.line})"


@dataclass(frozen=True)
class Declaration:
    """A key of [notation] that would let more displays be checked."""

    name: str  # in LaTeX
    displays: int  # how many more, once those before it are declared too


def _shortened(text: str, most: int = _LONGEST_SIDE) -> str:
    return text if len(text) <= most else f"{text[:most]} ..."


@dataclass(frozen=True)
class DisplayStatus:
    """What became of one display."""

    label: str | None
    file: str
    lines: tuple[int, int]
    status: str
    reason: str | None
    unclaimed_lines: tuple[int, ...]  # where its unclaimed equations start
