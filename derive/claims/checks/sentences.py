"""What the sentence around a formula says of it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from derive.reading.manuscript.displays import Display
from derive.reading.manuscript.items import Item, Row, Unread, walk
from derive.reading.manuscript.lines import Equation
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.tokens import spelt

_FOR_ALL = r"\bfor (all|every|any)\b|\\forall"
_IDENTITY = rf"\bidentit(?!y (matri|operator|element|map))|{_FOR_ALL}"
_NOT_ASSERTED = (
    r"\b(defin|denot|let\b|suppos|assum|false|wrong|incorrect|not true|contradict|absurd|modulo"
    r"|binary|solv|roots?\b|zeros?\b|fixed (point|by)|determined by|implicit|find all"
    r"|naive|tempting|fails|mistake|is it true|might expect|not (have|hold|so)\b|equating|matching"
    r"|for (some|suitable|a suitable)\b|to be (found|determined|fixed|chosen)|undetermined|ansatz"
    r"|unknown (constant|coefficient|parameter)"
    r"|self-consisten|saddle.point (is|lies|equation)|selected by"
    r"|(\bif|when|unless|needs?|requires?|demands?|replace)[\s,:]*$"
    r"|\bcondition\b[^,]*\b(is|reads|becomes|gives)[\s,:]*$"
    r"|(such|so) that|(where|which|(?<!arrive )(?<!arrives )(?<!arrived )at)[\s,:]*$"
    r"|steady.state|stationarity|intersect"
    r"|(at|in) (the |an? )?(equilibri|threshold|tangen|optim|balance|critical|m(ax|in)imum))"
)
_MAYBE_TO_SOLVE = (
    r"\b(solution|satisf|determin|requir|condition|if\b|when|unless|equation|set(ting)?\b|find"
    r"|choose|obey|constraint)"
)
_OWN_ALGEBRA = (
    r"\\mathbb ?\{?(F\}?_|Z\}?[_/])|\b(mod\b|characteristic (two|\$?[\dp]\b)|(finite|galois) field"
    r"|(semi)?ring\b|boolean|base \$?(\d|two|ten)|matri[xc]|operators\b|vectors\b|(anti-?)?commut"
    r"|representations\b|permutation|quaternion|grassmann|nilpotent|regulari[sz])"
)
_NEGLECTS = (
    r"\b((leading|lowest|first|second|third|linear|quadratic)[ -]order|up to (an?|terms)\b|neglect"
    r"|dropping|ignor|omitting|approximat|roughly|asymptotically|for (large|small)\b"
    r"|lineari[sz]|in the ([a-z]+ ){0,2}limit)|\\(gg|ll)(?![a-z])"
)
_ROUGH = r"\b(fit(s|ted|ting)?\b|pad(e\b|é|\\')|rough|crude|empirical|interpolat|rule of thumb)"
# What else the letters of standard functions and constants often stand for.
_OTHER_SENSES = {
    "B": "birth|kernel|magnetic|brownian",
    "E": "energ|electric|exposed",
    "I": "infect|intensit|current",
    "J": "flux|current|coupling",
    "K": "kernel|capacit|cumulant",
    "W": "fitness|wiener|brownian|weight|scale function",
    "Y": "yield of|yields are",
    "Gamma": "decay rate|width|correlation|vertex",
    "psi": "wave|stream|mechanism|laplace exponent",
    "zeta": r"exponents?\b|friction",
    "e": "eccentricit|charge|efficienc",
    "pi": "prevalence|diversity|payoff|profit",
}
_FUNCTIONS = r"Bessel|Lambert|digamma|exponential integral|(beta|gamma|zeta)[ -]function"


class Wording(NamedTuple):
    calls_it_an_identity: bool = False
    does_not_assert_it: bool = False  # it is a definition, a supposition or an equation to solve
    may_be_to_solve: bool = False
    names_a_function: bool = False  # so that a letter such as I has its usual sense
    for_all: bool = False  # whether the formula itself says so
    limit: tuple[Row, ...] = ()  # as a condition; it may be meant for something else
    has_its_own_algebra: bool = False  # of matrices or residues, say
    neglects_terms: bool = False  # so that its "=" is not exact
    is_rough: bool = False  # so that its approximation is no expansion
    own_letters: frozenset[str] = frozenset()  # such as I, where it speaks of the infected
    tied_letters: frozenset[str] = frozenset()  # those of an equation in it, as in "with q = 1 - p"


def sentence_of(display: Display, equation: Equation) -> Wording:
    def says(pattern: str) -> bool:
        return any(re.search(pattern, part, re.IGNORECASE) for part in parts)

    parts = display.before, display.after
    words = " ".join(parts)
    ties = (row for row in _formulas(words) if Item("=") in row)
    for_all = bool(re.search(_FOR_ALL, spelt(equation.tokens)))
    return Wording(
        for_all or says(_IDENTITY),
        says(_NOT_ASSERTED),
        says(_MAYBE_TO_SOLVE),
        says(_FUNCTIONS),
        for_all,
        _named_limit(words),
        says(_OWN_ALGEBRA),
        says(_NEGLECTS),
        says(_ROUGH),
        frozenset(letter for letter, senses in _OTHER_SENSES.items() if says(rf"\b({senses})")),
        frozenset(filter(None, (stem_of(item) for row in ties for item in walk(row)))),
    )


def _formulas(words: str) -> Iterator[Row]:
    for formula in words.split("$")[1::2]:
        with suppress(Unread):
            yield row_of(formula)


def _named_limit(words: str) -> tuple[Row, ...]:
    r"""The one limit that its sentence names, as in "as $x \to 0$" or "for large $x$"."""
    found = set()
    for size, sign, point in (("large", "gg", r"\infty"), ("small", "ll", "0")):
        letter = r"\$(\\?\w{1,12})"
        ways: tuple[str, ...] = (
            rf"\b{size} {letter}\$",
            rf"{letter}\$ is (?:\w+ )?(?<!not ){size}\b",
        )
        ways += (rf"{letter} ?\\{sign} ?1\$",)
        names = [name for way in ways for name in re.findall(way, words)]
        words += "".join(rf" ${name} \to {point}$" for name in names)
    for row in _formulas(words):
        if (
            len(row) == 3
            and stem_of(row[0])
            and not row[0].sub
            and row[1].text == r"\to"
            and _is_point(row[2])
        ):
            found.add(row)
    return tuple(found) if len(found) == 1 else ()


def _is_point(item: Item) -> bool:
    return item.is_number or item.text == r"\infty"
