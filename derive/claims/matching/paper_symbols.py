r"""The symbols of a paper that may be a model's quantities, and the quantities that each may be.

A symbol is a letter, a function such as G(z, t), a family such as q_n, or a phrase such as
\langle n \rangle or P(T > t). Its shape says which quantities fit it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import NamedTuple

import sympy

from derive.claims.checks.premises import Premise
from derive.claims.file.meanings import pattern_of
from derive.claims.file.quantities import Model
from derive.claims.matching.given_model import NAME, GivenModel, calls_the_model
from derive.claims.steps.steady_states import marked
from derive.process.events import children
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.decorations import holds_arguments, is_bracket, operator_named
from derive.reading.manuscript.definitions import defined_name
from derive.reading.manuscript.items import Item, Row, split, walk, written
from derive.reading.manuscript.patterns import Entry, Uses, arguments_of, plain_name, stem_of
from derive.reading.manuscript.usage import Usage

MOST_TYPES = 6  # for which each first cell is tried with each counted type
_TIMES = ("t", "tau")
_COUNTERS = ("n", "t", "k", "m", "j")
_CHANCE_LETTERS = ("p", "P", "q", "Q", r"\pi")
_NO_QUANTITIES = {"e", "pi", "d", "i", *_TIMES}


@dataclass(frozen=True)
class PaperSymbol:
    """`head` is as printed, without the bracket that holds the `arguments`."""

    head: Row
    arguments: tuple[str, ...] = ()
    time: str | None = None  # its letter for the time, where it surely depends on that
    size: str | None = None  # the index or argument of a mass function

    @property
    def key(self) -> str:
        """As in [notation]."""
        letters = (
            name if len(name) == 1 or "_" in name else f"\\{name}" for name in self.arguments
        )
        return written(self.head) + (f"({', '.join(letters)})" if self.arguments else "")

    @property
    def marks(self) -> tuple[str, ...]:
        return tuple(name for name in self.arguments if name not in (self.time, self.size))

    @property
    def is_a_phrase(self) -> bool:
        return len(self.head) > 1 or not stem_of(self.head[0])

    @property
    def is_a_constant(self) -> bool:
        """Whether it is known by its name. Other formulas have its definition written out."""
        return not self.variables and plain_name(self.head[0]) in _CONSTANTS

    @property
    def variables(self) -> tuple[str, ...]:
        time = self.time or ("t" if self.is_a_phrase else None)
        return tuple(dict.fromkeys(filter(None, (self.size, *self.arguments, time))))

    def labelled(self, types: Sequence[str]) -> tuple[tuple[str, ...], str | None]:
        """Its signs without the one type that it names, and that type."""
        signs = [item.words or item.text for item in walk(self.head)]
        places = [k for k, sign in enumerate(signs) if k and sign in types]
        label = signs.pop(places[0]) if len(places) == 1 else None
        return tuple(signs), label

    def is_at_rest(self, other: "PaperSymbol") -> bool:
        """Whether it is written as the steady state of the other, as m^* is of m(t) or m_n."""
        letter = other.head[0]
        if len(letter.sub) == 1 and plain_name(letter.sub[0]) == other.time:
            letter = replace(letter, sub=())
        is_plain = len(self.head) == len(other.head) == 1 and not self.variables
        has_no_accent = self.head[0].text == letter.text  # a bar or a hat has other uses too
        return is_plain and has_no_accent and self.head[0] in marked(letter, self.head[0])

    @cached_property
    def function(self) -> type[sympy.Function]:
        """What stands for it until it is matched."""
        return sympy.Function(written(self.head, tight=True).replace("\\", ""), real=True)

    @cached_property
    def entry(self) -> Entry:
        def meaning(reading: Context) -> sympy.Expr:
            return self.function(*map(reading.variable, self.variables))

        names = frozenset(self.variables)
        found = Entry.of(self.head, names, meaning, uses=Uses(names), listed=names - {*_TIMES})
        return replace(found, variables=self.arguments)


class Use(NamedTuple):
    """A name in a formula, with the arguments that follow it."""

    name: str
    head: Row
    arguments: tuple[str | None, ...]
    has_primes: bool


def uses_of(row: Row, usage: Usage) -> Iterator[Use]:
    rest = list(row)
    while rest:
        item, *rest = rest
        if item.text in (r"\dot", r"\ddot") and len(inside := item.parts[0]) == 1:
            item = replace(inside[0], sub=inside[0].sub or item.sub, primes=1)
        bracket = rest[0] if rest and rest[0].parts and rest[0].text in ("(", "[", r"\{") else None
        keeps_its_mark = stem_of(item) and usage.has_label(item)
        head: Row = (replace(item, primes=0, sup=item.sup if keeps_its_mark else ()),)
        name = defined_name(head, usage)
        whole = bracket and defined_name(phrase := (*head, bracket.bare), usage)
        if whole and whole != name:
            yield Use(whole, phrase, (), False)
            del rest[0]
            continue
        if name:
            is_a_call = bracket and is_bracket(bracket) and holds_arguments(bracket)
            is_a_call = is_a_call and (not stem_of(item) or usage.roles(item)[0])
            rows = arguments_of(bracket) if bracket and is_a_call else []
            letters = tuple(plain_name(x[0]) if len(x) == 1 else None for x in rows)
            yield Use(name, head, letters, bool(item.primes))
        for part in (*(() if name else item.parts), () if keeps_its_mark else item.sup):
            yield from uses_of(part, usage)


class Glossary:
    """The symbol that each name of a paper belongs to."""

    def __init__(
        self,
        premises: Iterable[Premise],
        usage: Usage,
        given: GivenModel,
        notation: Mapping[str, str],
    ) -> None:
        self._usage, self._steps = usage, given.process.generations
        self._taken = given.rates | given.lines.keys() | _NO_QUANTITIES
        plain = (key for key, meaning in notation.items() if not calls_the_model(meaning))
        self._taken |= {
            use.name for key in plain for use in islice(uses_of(pattern_of(key), usage), 1)
        }
        uses: dict[str, list[Use]] = {}
        for use in (u for p in premises for u in uses_of(p.statement.row, usage)):
            if use.name not in self._taken:
                uses.setdefault(use.name, []).append(use)
        self._names = set(uses)
        self._own = {name: self._symbol(own) for name, own in uses.items()}

    def _symbol(self, uses: list[Use]) -> PaperSymbol:
        head, usage = uses[0].head, self._usage
        lists = (u.arguments for u in uses if all(x and x not in self._rates for x in u.arguments))
        arguments = tuple(map(str, max(lists, key=lambda names: len(set(names)), default=())))
        inner = [plain_name(item.bare) for item in walk((replace(head[0], text=""), *head[1:]))]
        varying = usage.variables_of(head[0]) if stem_of(head[0]) and len(head) == 1 else set()
        if not arguments and len(varying) > 1:
            arguments = tuple(sorted(varying, key=lambda name: (name in _TIMES, name)))
        labels = self._rates | {name.partition("_")[2] for name in self._rates}
        counters = [x for x in _COUNTERS if x not in labels]
        times = (*_TIMES, *counters) if self._steps else _TIMES
        time = next((x for x in times if x in (*arguments, *inner, *varying)), None)
        if not (time or arguments) and any(use.has_primes for use in uses):
            time = "t"
        is_indexed = len(head) == 1 and len(head[0].sub) == 1 and self._counts(head[0])
        sizes = (*inner[-1:] * is_indexed, *arguments, *_outcomes(head))
        size = next((x for x in sizes if x in counters and x != time), None)
        return PaperSymbol(head, arguments, time, size)

    def _counts(self, item: Item) -> bool:
        """Whether its index is a number too, or takes other values, unlike the m of a mutant."""
        name = str(plain_name(item.bare))
        is_shifted = any(other.startswith((f"{name}+", f"{name}-")) for other in self._names)
        return is_shifted or plain_name(item.sub[0]) in self._usage.numbers

    @property
    def _rates(self) -> set[str]:
        return self._taken - _NO_QUANTITIES

    def symbol_of(self, use: Use) -> PaperSymbol | None:
        """F_x belongs to F(x, t), and q_0 and q_{n+1} to q_n."""
        if use.name in self._taken:
            return None
        for symbol in self._own.values():
            if symbol.head[0].text != use.head[0].text or symbol.head == use.head:
                continue
            below = [plain_name(item) for item in use.head[0].sub]
            if len(symbol.arguments) > 1 and symbol.head == (replace(use.head[0], sub=()),):
                if below and set(below) <= set(symbol.arguments):
                    return symbol
            elif _is_a_family(symbol) and _is_a_member(use.head, symbol):
                return symbol
        return self._own.get(use.name)

    def symbols_in(self, row: Row) -> list[PaperSymbol]:
        """Without those that are variables of the others."""
        found = {u.name: s for u in uses_of(row, self._usage) if (s := self.symbol_of(u))}
        variables = {name for symbol in found.values() for name in symbol.variables}
        return list(dict.fromkeys(s for name, s in found.items() if name not in variables))


def _outcomes(head: Row) -> list[str | None]:
    r"""The n of P(X = n) or of \Pr(n, t)."""
    if len(head) != 2 or operator_named(head[0]) != "P" or Item("|") in head[1].parts[0]:
        return []
    rows = (split(row, "=")[-1] for row in arguments_of(head[1]))
    return [plain_name(row[0]) for row in rows if len(row) == 1]


def _is_a_family(symbol: PaperSymbol) -> bool:
    """Whether its index is one plain letter."""
    scripts = [item.sub for item in walk(symbol.head) if item.sub]
    return any(
        len(sub) == 1 and plain_name(sub[0]) in (symbol.size, symbol.time or "") for sub in scripts
    )


def _is_a_member(head: Row, family: PaperSymbol) -> bool:
    match = family.entry.match(head, tuple.__eq__)
    if match is None or len(head) != len(family.head):
        return False
    indices = [item for row in match.rows.values() for item in row]
    return all(i.is_number or i.text in "+-" or plain_name(i) in match.rows for i in indices)


class QuantityGuess(NamedTuple):
    """A quantity: as the notation spells it, and in words."""

    meaning: str
    words: str
    kind: str = ""
    start: str | None = None
    of: str | None = None
    is_final: bool = False  # whether it is a value in the end


# The meaning of each kind, and its words.
_CHANCES = {
    "survival": ("survival({})", "the chance that a cell{} is alive"),
    "extinction": ("1 - survival({})", "the chance that no cell{} is alive"),
    "arrival": ("arrival({})", "the chance that a cell{} has appeared"),
    "no arrival": ("1 - arrival({})", "the chance that no cell{} has appeared"),
}
_MOMENTS = {
    "mean": ("mean({})", "the mean number of cells{}"),
    "variance": ("variance({})", "the variance of the number of cells{}"),
    "square": ("variance({0}) + mean({0})^2", "the mean square of the number of cells{}"),
    "deviation": ("sqrt(variance({}))", "the standard deviation of the number of cells{}"),
    "Fano": ("variance({0})/mean({0})", "the Fano factor of the number of cells{}"),
}
# The law of a birth and death process is geometric, and is mostly given by these.
_OF_ONE_TYPE = [
    QuantityGuess(f"pmf({NAME}, 1)", "the chance of just one cell", "one t"),
    QuantityGuess(
        f"pmf({NAME}, 2)/pmf({NAME}, 1)", "the chance of two cells over that of one", "ratio t"
    ),
]
_R0 = QuantityGuess(f"reproduction_number({NAME})", "the basic reproduction number", "R0")
_CONSTANTS = {
    "R_0": _R0,
    "Rcal_0": _R0,
    "r": QuantityGuess(f"growth_rate({NAME})", "the growth rate", "rate"),
}
_OF_A_TYPE: dict[tuple[str, ...], tuple[str, str]] = {
    ("w",): ("composition", "the share in the stable composition of type"),
    ("v",): ("reproductive_value", "the reproductive value of type"),
}
_FUNCTIONS = {
    "gf": ("gf({})", "the generating function of the cells{}"),
    "complement": ("1 - gf({})", "one minus the generating function of the cells{}"),
}
_MASSES = {"pmf": ("pmf({})", "the chance of so many cells{}")}


def candidates_for(symbol: PaperSymbol, given: GivenModel) -> list[QuantityGuess]:
    """The likeliest come first."""
    if symbol.is_a_constant:
        return [_CONSTANTS[str(plain_name(symbol.head[0]))]]
    model = given.model
    types = model.process.types
    if (symbol.size and symbol.marks) or len(symbol.marks) not in (0, 1, len(types)):
        return []
    kinds = _MASSES if symbol.size else _FUNCTIONS if symbol.marks else _kinds_of(symbol.head)
    times = [symbol.time] if symbol.time else ["oo", *["1"] * model.process.generations, "t"]
    named = list(types) if len(types) > 1 else []
    starts = [None, *(x for k, x in enumerate(types) if model.started_by(k) != model)]
    found = []
    for time, (kind, (meaning, words)) in ((t, k) for t in times for k in kinds.items()):
        is_a_chance = kind in _CHANCES
        if (time == "oo" and not is_a_chance and not model.immigrates) or (
            time == "1" and is_a_chance and not symbol.is_a_phrase
        ):
            continue
        is_slow = time == "oo" and is_a_chance and model.immigrates
        if is_slow and symbol.head[0].text not in _CHANCE_LETTERS and not symbol.is_a_phrase:
            continue
        counted = (
            named if "arrival" in kind else [None] if len(symbol.marks) > 1 else [None, *named]
        )
        is_forgotten = time == "oo" and not is_a_chance  # the start is, in a stationary law
        for start, of in product([None] if is_forgotten else starts, counted):
            if (len(types) > MOST_TYPES and start and of) or _is_trivial(model, kind, start, of):
                continue
            if len(symbol.marks) > 1 and any(_is_trivial(model, kind, start, x) for x in types):
                continue
            parts = [NAME, *filter(None, [symbol.size])]
            parts += [f"{key}='{x}'" for key, x in (("start", start), ("of", of)) if x]
            parts += ["of=total"] * bool(symbol.size and named and not of)
            parts += [f"t={time}"] * (time != "t")
            said = words.format(f" of type {of}" if of else "")
            said += {"oo": " in the end", "1": " after one generation"}.get(time, "")
            said += f", from one {start}" if start else ""
            first = start or (types[model.cells.index(1)] if sum(model.cells) == 1 else None)
            text = meaning.format(", ".join(parts))
            found.append(QuantityGuess(text, said, f"{kind} {time}", first, of, time == "oo"))
    if (
        symbol.variables == ("t",)
        and "survival" in kinds
        and not (named or model.process.generations)
    ):
        found += _OF_ONE_TYPE
    if not (symbol.arguments or symbol.time or symbol.size or model.varies):
        found += _by_its_letter(symbol, model)
    label = "".join(item.words or item.text for item in symbol.head[0].sub)
    return sorted(
        found, key=lambda x: label != (x.start if x.kind.split()[0] in _CHANCES else x.of)
    )


def _by_its_letter(symbol: PaperSymbol, model: Model) -> Iterator[QuantityGuess]:
    """These are slow to find, so they are tried only for the letters that they usually have."""
    process, (signs, label) = model.process, symbol.labelled(model.process.types)
    if label and signs in _OF_A_TYPE:
        name, words = _OF_A_TYPE[signs]
        yield QuantityGuess(f"{name}({NAME}, of='{label}')", f"{words} {label}", name, of=label)
    letters = {*signs} if symbol.is_a_phrase else {signs[0]}
    is_a_time = letters & {"T", r"\tau"} and not letters & {"P", r"\Pr", r"\mathbb{P}"}
    if sum(model.cells) != 1 or model.immigrates or not (is_a_time or signs == ("m",)):
        return
    first = process.types[model.cells.index(1)]
    reach = process.spectrum.descendants
    for of in () if process.generations else process.types:
        if {x for x in reach(first) if x != of and of in reach(x)} == {first}:
            words = f"the mean time until type {of} appears, if it does"
            yield QuantityGuess(f"mean_arrival_time({NAME}, of='{of}')", words, "wait", first, of)
    if is_a_time and len(process.types) == 1:
        words = "the mean time to extinction, if that happens"
        yield QuantityGuess(f"mean_time({NAME})", words, "life", first, is_final=True)


def _kinds_of(head: Row) -> Mapping[str, tuple[str, str]]:
    """A phrase says what it is: a variance and a mean square may well have the same equation."""
    operator = operator_named(head[0]) if len(head) > 1 else None
    if operator == "E" or head[0].text == r"\langle":
        is_a_square = any(item.sup == (Item("2"),) for item in walk(head[-1].parts[0]))
        kinds = ("square", "variance") if is_a_square else ("mean",)
        return {kind: _MOMENTS[kind] for kind in kinds}
    if operator == "Var":
        return {"variance": _MOMENTS["variance"]}
    return _CHANCES if operator == "P" else _CHANCES | _MOMENTS


def _is_trivial(model: Model, kind: str, start: str | None, of: str | None) -> bool:
    """Whether the counted type can never be there, or has appeared from the start."""
    process = model.process
    cells = [start] if start else [x for x, n in zip(process.types, model.cells, strict=True) if n]
    arriving = (name for event in process.events if not event.parent for name in children(event))
    reached = {
        name for first in (*cells, *arriving) for name in process.spectrum.descendants(first)
    }
    return of is not None and (of not in reached or ("arrival" in kind and of in cells))


def head_of(key: str) -> Row:
    """A key of [notation] without its arguments."""
    row = pattern_of(key)
    has_arguments = len(row) > 1 and row[-1] == Item("(", row[-1].parts)
    is_plain = has_arguments and all(len(x) == 1 for x in arguments_of(row[-1]))
    return row[:-1] if is_plain else row
