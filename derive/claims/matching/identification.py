"""Which of a paper's symbols are which of the model's quantities.

An equation may fit several quantities, as that of survival fits every generating function, so the
guess is taken on which the most of the paper holds, initial values included. A symbol that fits
nothing may still be one change away from a quantity, or be known by its kin: the other rows of its
system, or the mean of which it is the steady state.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import islice, permutations

from derive.claims.matching.given_model import GivenModel
from derive.claims.matching.model_links import Guess, ModelLink
from derive.claims.matching.paper_symbols import PaperSymbol, QuantityGuess, candidates_for
from derive.runtime.time_limits import at_most

MOST_GUESSES = 400
SECONDS = 10  # for each equation
NEAR_SIZE = 9  # letters and numbers; a shorter formula is one change away from too much
NEAR_RATES = 3  # unless it has so many different rates
LARGEST_NEAR = 200
ANY = "*"  # first cell


class Identification:
    """`guess` has the matches, and `anchors` the link by which each was found."""

    def __init__(
        self, links: Sequence[ModelLink], given: GivenModel, declared: Guess | None = None
    ) -> None:
        self.given, self.declared = given, dict(declared or {})
        exact = (link for link in links if link.is_exact and not link.strangers)
        self.links = [link for link in exact if not link.is_an_identity]
        self.links += filter(None, [link.in_the_end for link in self.links])
        self.guess = dict(self.declared)
        self.near: set[PaperSymbol] = set()
        self.conventions: dict[PaperSymbol, ModelLink] = {}  # R_0 as others define it
        self.anchors: dict[PaperSymbol, ModelLink] = {}
        self.options = cache(self._options)
        self._holds = cache(
            lambda link, guess: link.holds(dict(zip(link.symbols, guess, strict=True)))
        )
        telling = sorted(filter(self._is_telling, self.links), key=lambda link: len(link.symbols))
        for link in telling * 2:  # again, since a later equation may correct an earlier guess
            with at_most(SECONDS, "the search for a match"):
                self._improve(link)
        for link in sorted(telling, key=lambda link: link.own.number):
            if self.holds(link, self.guess):
                self.anchors = dict.fromkeys(link.symbols, link) | self.anchors
        self.guess = {
            s: c for s, c in self.guess.items() if s in self.anchors or s in self.declared
        }
        for link in telling:
            with at_most(SECONDS, "the search for a near match"):
                if link.symbols[0].is_a_constant and not link.symbols[1:]:
                    self._allow_a_convention(link, link.symbols[0])
                if link.size <= LARGEST_NEAR and not link.own.inline:
                    self._come_near(link)

    def _options(self, symbol: PaperSymbol) -> list[QuantityGuess]:
        if symbol in self.declared:
            return [self.declared[symbol]]
        return candidates_for(symbol, self.given)

    def _is_telling(self, link: ModelLink) -> bool:
        """Whether it says enough to identify a symbol, as S(0) = 1 and p + q = 1 do not."""
        has_rates = link.names & self.given.rates or (not self.given.rates and link.size > 3)
        return bool(link.symbols and has_rates)

    def holds(self, link: ModelLink, guess: Guess) -> bool:
        known = all(symbol in guess for symbol in link.symbols)
        return known and self._holds(link, tuple(guess[symbol] for symbol in link.symbols))

    def _score(self, guess: Guess, among: Guess) -> int:
        links = (link for link in self.links if not among.keys().isdisjoint(link.symbols))
        worth = {(x.own, x.statement): self._is_telling(x) for x in links if self.holds(x, guess)}
        return len(worth) + sum(worth.values())

    def _guesses(
        self, symbols: Sequence[PaperSymbol]
    ) -> Iterator[dict[PaperSymbol, QuantityGuess]]:
        """Several new symbols in one equation are of one kind, and differ in one type."""
        first, *others = symbols
        if not others:
            yield from ({first: candidate} for candidate in self.options(first))
            return
        groups: dict[tuple[str, str, str | None], list[QuantityGuess]] = defaultdict(list)
        for candidate in self.options(first):
            groups[candidate.kind, "of", candidate.of].append(candidate)
            groups[candidate.kind, "start", candidate.start].append(candidate)
        for group in groups.values():
            for chosen in permutations(group, len(symbols)):
                guess = dict(zip(symbols, chosen, strict=True))
                if all(guess[symbol] in self.options(symbol) for symbol in others):
                    yield guess

    def _open(self, link: ModelLink) -> list[PaperSymbol]:
        return [symbol for symbol in link.symbols if symbol not in self.guess]

    def _improve(self, link: ModelLink) -> None:
        free = [symbol for symbol in link.symbols if symbol not in self.declared]
        for symbols in filter(None, dict.fromkeys(map(tuple, (self._open(link), free)))):
            for change in islice(self._guesses(symbols), MOST_GUESSES):
                guess = self.guess | change
                is_possible = guess != self.guess and self.holds(link, guess)
                if is_possible and self._score(guess, change) > self._score(self.guess, change):
                    self.guess = guess

    def _allow_a_convention(self, link: ModelLink, symbol: PaperSymbol) -> None:
        guess = {symbol: self.options(symbol)[0]}
        if not self.holds(link, guess) and link.keeps_the_threshold(guess):
            self.guess |= guess
            self.anchors.setdefault(symbol, link)
            self.conventions.setdefault(symbol, link)

    def _come_near(self, link: ModelLink) -> None:
        """One new symbol, which the change must not simply take away."""
        if len(symbols := self._open(link)) != 1:
            return
        (symbol,) = symbols
        kin, others = self.by_its_kin(symbol, link), []
        is_long = link.size >= NEAR_SIZE or len(link.names & self.given.rates) >= NEAR_RATES
        if is_long and link.link.left.has(symbol.function):
            others = self.options(symbol)[:MOST_GUESSES]
        others.sort(key=lambda x: -self._score(self.guess | {symbol: x}, {symbol: x}))
        nearest = kin[0] if kin and link.is_a_law else None
        for candidate in dict.fromkeys([*kin, *others]):
            if change := link.slip(self.guess | {symbol: candidate}, candidate in kin):
                mended = link.sides.xreplace({change.slip.printed: change.slip.meant})
                if mended.has(*link.letters_of(symbol)) and not link.turns_time_round(change):
                    nearest = candidate
                    break
        if nearest:
            self.guess[symbol], self.anchors[symbol] = nearest, link
            self.near.add(symbol)

    def neighbours(self, link: ModelLink) -> list[PaperSymbol]:
        """The symbols of the other rows of its display, where those hold."""
        rows = (x for x in self.links if x.target.display is link.target.display)
        true = (x for x in rows if self._is_telling(x) and self.holds(x, self.guess))
        return list(dict.fromkeys(s for x in true if x.own is not link.own for s in x.symbols))

    def by_its_kin(self, symbol: PaperSymbol, link: ModelLink) -> list[QuantityGuess]:
        """What q_A makes of a q_B in the same display, and a mean m(t) of m^*."""
        types, found = self.given.process.types, []
        form, label = symbol.labelled(types)
        for other in self.neighbours(link) if label else ():
            (its_form, its_label), known = other.labelled(types), self.guess[other]
            if its_form == form and its_label != label:
                places = [(label, known.of)] * (known.start == its_label)
                places += [(known.start, label)] * (known.of == its_label)
                found += [(known.kind, *place) for place in places]
        for other, known in self.guess.items():  # the equations for means have one steady state
            if known.kind.startswith("mean ") and other not in self.near:
                found += [("mean oo", ANY, known.of)] * symbol.is_at_rest(other)
        return [
            x
            for x in self.options(symbol)
            if (x.kind, x.start, x.of) in found or (x.kind, ANY, x.of) in found
        ]

    def another(self, link: ModelLink) -> Mapping[PaperSymbol, QuantityGuess] | None:
        """Other quantities, of which the link would be true."""
        groups = dict.fromkeys([link.symbols, *((symbol,) for symbol in link.symbols)])
        for symbols in (
            group for group in groups if group and self.declared.keys().isdisjoint(group)
        ):
            for change in islice(self._guesses(symbols), MOST_GUESSES):
                if self.holds(link, self.guess | change):
                    return change
        return None
