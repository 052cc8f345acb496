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

from derive.algebra.formula import FUNCTIONS
from derive.algebra.spelling import DECIMAL, JOIN, in_ascii, printed_name
from derive.algebra.symbols import GREEK_NAMES
from derive.errors import quoted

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
    [name for unit, short in TIME_UNITS.items() for name in (unit, *short) if len(name) > 1]
    + ["ms", "hourly", "daily", "yearly", "hz"]
)
_NUMBER = rf"{DECIMAL}(?:[eE][-+]?[0-9]+)?"
_GREEK = "|".join(sorted(GREEK_NAMES))
_WORD = rf"(?<![\w\\])(?!(?:{_GREEK})\b)[A-Za-z]{{3,}}\b"
_RATE_LETTER = rf"(?:[a-z]|{_GREEK})[0-9]*"
_GAP = r"(?:\s+|\{\})"
_TO_THE = r"\s*(?:\^|\*\*)\s*"
# For each thing to say, the spellings that call for it.
_RATE_SLIPS = {
    "is read as a parameter; write a finite number, in digits": (
        r"(?i)\b(?:nan|inf|infty|infinity|oo)\b",
        r"^(?:NA|N/A|n/a|(?i:none|null|true|false))$",
        r"(?i)\b(?:zero|one|two|three|ten|half|hundred|thousand|[mb]illion|percent)\b",
        rf"\b(?:{'|'.join(FUNCTIONS)})[0-9]+\b",  # ln2
    ),
    "is read with a parameter; if that is a unit, leave it out": (
        rf"(?i)(?<=[0-9/( ])(?:per_?)?(?:{_UNIT})s?\b",
        rf"(?i)^{_NUMBER}\s*/\s*(?:cell|division|generation|gen|bp)s?\b",
        rf"^(?!1\s*/){_NUMBER}(?:\s*/\s*[hds]|\s+[hdsy]{_TO_THE}[({{]?-1[)}}]?)$",
        rf"^{_NUMBER}\s*h(?:-1)?$|^[0-9]*\.[0-9]+ +[dsy](?:-1)?$",  # but 2 d is twice a death rate
    ),
    "is read as a parameter; for the time, write t": (r"(?i)\b(?:time|age)\b",),
    "is not read as a power of ten; write one as 2e-7": (
        rf"^(?:{DECIMAL}\s*[xX*]\s*)?10-[0-9]+$",  # a superscript that was lost in pasting
        rf"(?<![\w.])[0-9]\.10{_TO_THE}\S+",  # a point for the sign of multiplication
        rf"^(?:{DECIMAL}\s*\*\s*)?[eE]\s*[-+]\s*[0-9]+$",
        rf"^{DECIMAL}\s*[eE](?:\s+[-+]\s*|[-+]\s+)?[0-9]+$",
        rf"(?<![A-Za-z_])[eE]{_TO_THE}[({{]?\s*-[0-9]+[)}}]?",
        rf"(?<![0-9.\s])[xX]10{_TO_THE}[({{]?-[0-9]+[)}}]?",
        r"[0-9]\.[0-9]+[dD][-+][0-9]+",
    ),
    "is read with a parameter; for a product, write *": (
        r"[\w.)]+ +x +[A-Za-z(]\w*",
        rf"^{_NUMBER}x{_NUMBER}$",
    ),
    "is read as a sum; give one value, and start a comment with #": (r"[\w.]+\s*[-+]-\s+\w\S*",),
    "is read as a product; join a name with _, start a comment with #, or write *": (
        rf"{_WORD}{_GAP}[A-Za-z]\w*|\b[A-Za-z]\w*{_GAP}{_WORD}",
        rf"\b[A-Za-z]\w*[0-9]\{{\}}(?!{_GREEK})\w+",  # k₁a
        rf"\b\w+\s*\(\s*{_WORD}[A-Za-z ]*\)",
    ),
    "is read as a product, and not as a function; write * or leave out the brackets": (
        r"(?<![A-Za-z_])[A-Za-z]\w*\(\s*\w+\s*\)",
        r"(?<![A-Za-z_])[A-Za-z]\w*\(\s*t\s*[-+*/][^()]*\)",
    ),
    "is read as one parameter; for a product with the time, write *": (
        rf"(?:(?<=1\*\()|(?<=1\*\(-)|(?<=\^[({{]-)|(?<=\^[-({{]))(?:[A-Za-z]|{_GREEK})t\b",
    ),
}


def in_rate(text: str) -> str | None:
    """The likeliest slip in a typed rate.

    >>> in_rate("0.1/day")
    "'day' is read with a parameter; if that is a unit, leave it out"
    """
    text = in_ascii(text).strip()
    if re.fullmatch(_NUMBER, text):
        return None
    for reading, patterns in _RATE_SLIPS.items():
        for match in filter(None, (re.search(pattern, text) for pattern in patterns)):
            return f"{quoted(match[0].replace(JOIN, ''))} {reading}"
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
    # Type2 is no slip for Type1.
    alike = [other for other in by_look if _digits(other) == _digits(look)]
    close = difflib.get_close_matches(look, alike, n=1, cutoff=0.75)
    return by_look[close[0]] if close else None


def _digits(name: str) -> list[str]:
    return re.findall(r"[0-9]+", name)


def twin(name: str, others: Collection[str]) -> str | None:
    """Another type whose name differs only in case, or in signs that look alike."""
    return next((other for other in others if other != name and _look(other) == _look(name)), None)


def is_numbered_like(name: str, types: Collection[str]) -> bool:
    """As X3 is beside X1."""
    stems = (re.sub(r"[0-9]+", "0", printed_name(other)) for other in types if _digits(other))
    return re.sub(r"[0-9]+", "0", printed_name(name)) in stems


def is_styled_like(name: str, types: Collection[str]) -> bool:
    """Whether a name has a capital, or is a letter or a word in small letters as some type is."""

    def style(spelt: str) -> tuple[bool, ...]:
        return spelt.islower(), spelt.isalpha(), len(spelt) == 1, spelt in GREEK_NAMES

    return name[0].isupper() or style(in_ascii(name)) in map(style, map(in_ascii, types))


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
    counts = {spelt: cell for cell in cells for spelt in _counts_of(cell)}
    names, earlier = cells.union(parameters), dict[str, str]()
    for name in parameters:
        alike = earlier.setdefault(spoken(name), name)
        parts = None if name in GREEK_NAMES else _spelt_from(name, names)
        is_product = parts and parts[0] in parameters and not parts[-1].isdigit()  # as nu_11 is not
        counted = counts.get(name) or (parts and is_product and counts.get(parts[-1]))
        if counted:
            slip = f"{name} in a rate is a parameter, and not the number of cells of type {counted}"
            yield name, f"{slip}; a rate is per cell, so leave that out, or rename the parameter"
        elif factors := _propensity(name, counts):
            slip = f"{name} is one parameter, and not {'*'.join(factors)}; a rate is per cell"
            yield name, f"{slip}, so leave the number of cells out, or write {'_'.join(factors)}"
        elif alike != name:
            yield name, f"{alike} and {name} are two parameters; spell them alike, or rename one"
        elif parts and cells.isdisjoint(parts):
            slip = f"{name} is one parameter; for a product, write {'*'.join(parts)}"
            yield name, f"{slip}. To keep it, write {'_'.join(parts)}"


def _propensity(name: str, counts: Collection[str]) -> tuple[str, str] | None:
    """The factors of bA or k1A: a rate's letter, run together with a number of cells."""
    for head, tail in ((name[:k], name[k:]) for k in range(1, min(len(name), _LONGEST_NAME))):
        for rate, count in ((head, tail), (tail, head)):
            if count in counts and count[0].isalpha() and re.fullmatch(_RATE_LETTER, rate):
                return None if name in GREEK_NAMES else (head, tail)
    return None


def _counts_of(cell: str) -> list[str]:
    """The names that people give to the number of cells of a type."""
    is_word = len(cell) > 2 and cell not in GREEK_NAMES
    return [cell, f"N_{cell}", f"n_{cell}", *([cell.lower()] if is_word else [])]


def spoken(name: str) -> str:
    """The same for k1 and k_1, and for mu and Mu. But Delta is not delta, and B is not b."""
    is_word = name.isalpha() and len(name) > 1 and name not in GREEK_NAMES
    return name.lower() if is_word else name.replace("_", "")
