r"""Which letters in the scripts of a definition are indices, and which are part of a name.

The s of `r_s = b_s - d_s` labels a type, and says nothing of r_m. A letter stands for others if:

- it is declared to be whole, or listed in a condition, as in `a = 1, \dots, n`;
- it is one of i, j, k, l, n and t;
- the meaning computes with it, as `\chi_a = 2^{1-a}` does.

Even so it is a label in a word, in a name that is declared, and where another definition differs
from this one in the letter alone.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from derive.reading.manuscript.items import Item, Row, split, walk
from derive.reading.manuscript.patterns import (
    INDEX_LETTERS,
    Entry,
    letters_of,
    plain_name,
    stem_of,
    uses_in,
)


def with_indices(
    layers: Sequence[Sequence[Entry]],
    declared: Collection[str] = (),
    whole: Collection[str] = (),
    printed: Row = (),
) -> list[Entry]:
    """The entries in the order to try them, with their labels made literal.

    `whole` are those of the `declared` names that are integers, and `printed` is what will be read.
    """
    entries = [entry for layer in layers for entry in layer]
    families = _computed_families(entries)
    settled: list[Entry] = []
    for layer in layers:
        labels = {entry: set(_labels(entry, declared, whole, families)) for entry in layer}
        alike: dict[Hashable, dict[Entry, set[str]]] = defaultdict(dict)
        for entry in layer:
            alike[len(entry.variables), *_shape(entry)][entry] = labels[entry]
        literal = {e: own[e] | _contested(e, own, whole) for own in alike.values() for e in own}
        found = (replace(e, placeholders=e.placeholders - literal[e]) for e in layer)
        settled += sorted(found, key=lambda entry: entry.rank)
    names = [e for e in settled if len(e.pattern) == 1 and not e.placeholders]
    uses = uses_in(printed)
    return [
        replace(
            entry,
            printed=uses,
            whole=frozenset(whole),
            reserved=_reserved(entry, names, declared, whole),
        )
        for entry in settled
    ]


@lru_cache(maxsize=1024)
def in_scripts(entry: Entry) -> frozenset[str]:
    """The placeholders that its pattern shows in the scripts of letters, and nowhere else."""
    if len(entry.pattern) == 1 and stem_of(entry.pattern[0]):
        return entry.placeholders
    uses = uses_in(entry.pattern)
    return entry.placeholders & {letter for _, letter in uses.scripts} - uses.numbers


def _computed(entry: Entry, families: Collection[str]) -> set[str]:
    """The letters that the meaning computes with, itself or through other notation."""
    passed_on = {letter for stem, letter in entry.uses.scripts if stem in families}
    return {*entry.uses.numbers, *passed_on}


def _computed_families(entries: Sequence[Entry]) -> set[str]:
    r"""The letters such as \chi, whose definition computes with its subscript."""
    families: set[str] = set()
    while True:
        found = {
            stem
            for entry in entries
            if (stem := stem_of(entry.pattern[0]))
            and in_scripts(entry) & _computed(entry, families)
        }
        if found == families:
            return families
        families = found


def _labels(
    entry: Entry, declared: Collection[str], whole: Collection[str], families: Collection[str]
) -> Iterator[str]:
    computed, first = _computed(entry, families), entry.pattern[0]
    usual = {x for x in INDEX_LETTERS if x in whole or x not in declared} | entry.listed | {"t"}
    named = {letter for stem, letter in entry.uses.scripts if f"{stem}_{letter}" in declared}
    indices = usual | ({*whole, *computed} - named)
    if len(entry.pattern) == 1 and first.sup and first.sup[0].text != "(":
        indices -= {stem_of(item) for item in first.sup} - usual - {*whole}  # or it takes powers
    for item in walk(entry.pattern):
        for script in (*split(item.sub, ","), item.sup, *(p for i in item.sup for p in i.parts)):
            if not indices.issuperset(letters := letters_of(script)):
                yield from in_scripts(entry).intersection(letters)  # a word is a label as a whole
    yield from in_scripts(entry) - indices
    yield from in_scripts(entry).intersection(entry.variables)


def _contested(entry: Entry, labels: Mapping[Entry, set[str]], whole: Collection[str]) -> set[str]:
    """Of r_n = b_n/2 and r_c = b_c/3, neither is the general rule, unless only n is declared so.

    `labels` has those of the entries of this shape.
    """
    own, found = in_scripts(entry), set[str]()
    for other in labels:
        ours, theirs = own - in_scripts(other), in_scripts(other) - own
        is_the_rule = ours <= {*whole, *entry.listed} and not theirs <= {*whole, *other.listed}
        are_apart = ours & labels[entry] and theirs & labels[other]  # r_{s,i} and r_{m,j}
        found |= set() if is_the_rule or are_apart else ours
    return found


def _shape(entry: Entry) -> list[tuple[object, ...]]:
    """The pattern, with numbers for the placeholders in its scripts."""
    letters, seen = in_scripts(entry), dict[str | None, int]()

    def sign(item: Item) -> str | int:
        return seen.setdefault(stem_of(item), len(seen)) if stem_of(item) in letters else item.text

    return [(sign(item), len(item.sub), len(item.sup), item.primes) for item in walk(entry.pattern)]


def _reserved(
    entry: Entry, literal: Sequence[Entry], declared: Collection[str], whole: Collection[str]
) -> frozenset[str]:
    """The names with a label that mean something of their own, whatever a general rule says."""
    first = entry.pattern[0]
    if len(entry.pattern) > 1 or not entry.placeholders:
        return frozenset()
    alike = (
        e for e in literal if (e.pattern[0].sup, e.pattern[0].primes) == (first.sup, first.primes)
    )
    names = {plain_name(e.pattern[0].bare) or "" for e in alike}
    names |= set() if first.sup else set(declared)
    return frozenset(
        name
        for name in names - {plain_name(first.bare)}
        if (label := name.partition("_")[2]).isalpha() and label not in {*whole, *INDEX_LETTERS}
    )
