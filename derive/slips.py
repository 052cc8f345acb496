"""Likely slips in a model that reads without error. Each is one sentence, with its mend.

None changes what the model means: `AA` may be a genotype, and `inf` a rate of infection.

>>> print(lifeless("AB", ["A", "B"], "add AB -> AB"))
type AB has no events, so its cells stay for ever; did you mean A + B? To keep it, add AB -> AB
"""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import combinations

from derive.errors import quoted
from derive.formula import FUNCTIONS
from derive.spelling import DECIMAL, in_ascii, printed_name
from derive.symbols import GREEK_NAMES

TIME_UNITS = {
    "second": ("s", "sec"),
    "minute": ("min",),
    "hour": ("h", "hr"),
    "day": ("d",),
    "week": ("wk",),
    "month": (),
    "year": ("y", "yr"),
}

_LONGEST_NAME = 60
_NOTHING_WORDS = re.compile(
    r"none|null|nil|nothing|nobody|void|zero|empty(?:_?set)?|varnothing|[øφ]", re.IGNORECASE
)
# Greek and Cyrillic letters that are drawn as Latin ones.
_LOOKALIKES = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧАВЕКМНОРСТХасеорх", "ABEZHIKMNOPTYXABEKMHOPCTXaceopx")

_UNIT = "|".join(
    name for unit, short in TIME_UNITS.items() for name in (unit, *short) if len(name) > 1
)
_WORD = rf"(?<![\w\\])(?!(?:{'|'.join(sorted(GREEK_NAMES))})\b)[A-Za-z]{{3,}}\b"
_GAP = r"(?:\s+|\{\})"
_ONE_NAME = "is read as a parameter"
_RATE_SLIPS = (
    (r"(?i)\b(?:nan|inf|infty|infinity|oo)\b", f"{_ONE_NAME}; a rate is a finite number"),
    (r"^(?:NA|N/A|n/a|(?i:none|null|true|false))$", f"{_ONE_NAME}; write a number"),
    (
        r"(?i)\b(?:zero|one|two|three|ten|half|hundred|thousand|[mb]illion|percent)\b",
        f"{_ONE_NAME}; write the number in digits",
    ),
    (
        rf"(?i)(?:(?<=[0-9/ ])|(?<=/\())(?:(?:per_?)?(?:{_UNIT})s?|hourly|daily|yearly|hz)\b",
        f"{_ONE_NAME}; if it is a unit, leave it out",
    ),
    (
        rf"^(?!1\s*/){DECIMAL}(?:[eE]-?[0-9]+)?(?:\s*/\s*[hds]|\s+[hdsy](?:\^[({{]?)?-1[)}}]?)$",
        "is read with a parameter; if the letter is a unit, leave it out",
    ),
    (
        rf"^(?:{DECIMAL}\s*[xX*]\s*)?10-[0-9]+$|(?<![\w.])[0-9]\.10\s*(?:\^|\*\*)\S+"
        rf"|^{DECIMAL}\s*[eE](?:\s+[-+]\s*|[-+]\s+|\s*)[0-9]+$"
        r"|^[eE]-[0-9]+$|[0-9]\.[0-9]+[dD][-+][0-9]+",
        "is not read as a power of ten; write that as 2e-7",
    ),
    (
        r"(?<![A-Za-z_])[eE]\s*(?:\^|\*\*)\s*[({]?\s*-",
        "is read as a power of a parameter; write a power of ten as 2e-7",
    ),
    (r"(?<=[\w)]) +x +(?=[A-Za-z(])", f"{_ONE_NAME}; for a product, write *"),
    (rf"\b(?:{'|'.join(FUNCTIONS)})[0-9]+\b", f"{_ONE_NAME}; write its value as a decimal"),
    (
        rf"{_WORD}{_GAP}[A-Za-z]\w*|\b[A-Za-z]\w*{_GAP}{_WORD}|\w+\s*\(\s*{_WORD}[A-Za-z ]*\)",
        "is read as a product; join a name with _, start a comment with #, or write *",
    ),
    (
        r"(?<![A-Za-z_])[A-Za-z]\w*\(\s*\w+\s*\)",
        "is read as a product, and not as a function; write * or leave out the brackets",
    ),
)


def in_rate(text: str) -> str | None:
    """The likeliest slip in a typed rate.

    >>> in_rate("0.1/day")
    "'day' is read as a parameter; if it is a unit, leave it out"
    """
    text = in_ascii(text).strip()
    if re.fullmatch(rf"{DECIMAL}(?:[eE][-+]?[0-9]+)?", text):
        return None
    for pattern, reading in _RATE_SLIPS:
        if match := re.search(pattern, text):
            return f"{quoted(match[0].strip().replace('{}', ''))} {reading}"
    return None


def in_list(text: str) -> str | None:
    """A comma that was not meant to part two values."""
    if match := re.search(r"[0-9]+,0[0-9]+(?![0-9.])", text):
        return f"{quoted(match[0])} is read as two values; a number has a point, and no comma"
    return None


def means_nothing(name: str) -> bool:
    """Whether a name is a word or a letter that people write for no cell."""
    return bool(_NOTHING_WORDS.fullmatch(unicodedata.normalize("NFKC", name)))


def written(name: str) -> str:
    """A type's name in a model file. Brackets make a type of a number, or of a word for nothing."""
    return name if name[0].isalpha() and not means_nothing(name) else f"({name})"


def lifeless(name: str, parents: Collection[str], to_keep: str) -> str:
    """What to say of a type with no events, where `parents` are the types that have some."""
    meant = _likely_offspring(name, parents)
    mend = f"did you mean {meant}?" if meant else "for no offspring, write 0."
    return f"type {name} has no events, so its cells stay for ever; {mend} To keep it, {to_keep}"


def _likely_offspring(name: str, parents: Collection[str]) -> str | None:
    by_look = {_look(parent): written(parent) for parent in parents}
    look = _look(name)
    if look in by_look:
        return by_look[look]
    if parts := _spelt_from(look, by_look):
        return " + ".join(by_look[part] for part in parts)
    if (match := re.fullmatch(r"([0-9]*)x?(.+?)(?:x([0-9]+))?", look)) and match[2] in by_look:
        return f"{match[1] or match[3] or ''} {by_look[match[2]]}".strip()
    close = difflib.get_close_matches(re.sub(r"[0-9]", "#", look), by_look, n=1, cutoff=0.75)
    return by_look[close[0]] if close else None


def twin(name: str, others: Collection[str]) -> str | None:
    """Another type whose name differs only in case, or in signs that look alike."""
    return next((other for other in others if other != name and _look(other) == _look(name)), None)


def _look(name: str) -> str:
    return printed_name(name.translate(_LOOKALIKES)).casefold()


def _spelt_from(word: str, names: Collection[str]) -> list[str] | None:
    """Two or more of `names` that give `word` when they are run together."""
    ways: dict[int, list[str]] = {0: []}
    for start, end in combinations(range(min(len(word), _LONGEST_NAME) + 1), 2):
        if start in ways and (part := word[start:end]) != word and part in names:
            ways.setdefault(end, [*ways[start], part])
    return ways.get(len(word))


def in_names(parameters: Collection[str], types: Collection[str]) -> Iterator[tuple[str, str]]:
    """The parameters that were likely meant as something else, each with what to say of it."""
    cells = {in_ascii(type) for type in types}
    names, earlier = cells.union(parameters), dict[str, str]()
    for name in parameters:
        alike = earlier.setdefault(_spoken(name), name)
        parts = None if name in GREEK_NAMES else _spelt_from(name, names)
        if name in cells:
            slip = f"{name} in a rate is a parameter, and not the number of cells of type {name}"
            yield name, f"{slip}; a rate is per cell, so leave it out, or rename the parameter"
        elif alike != name:
            yield name, f"{alike} and {name} are two parameters; spell them alike, or rename one"
        elif parts and cells.isdisjoint(parts):
            slip = f"{name} is one parameter; for a product, write {'*'.join(parts)}"
            yield name, f"{slip}. To keep it, write {'_'.join(parts)}"


def _spoken(name: str) -> str:
    """The same for k1 and k_1, and for mu and Mu. But Delta is not delta, and B is not b."""
    is_word = name.isalpha() and len(name) > 1 and name not in GREEK_NAMES
    return name.lower() if is_word else name.replace("_", "")
