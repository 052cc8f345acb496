"""Which of a paper's symbols are which of the model's quantities.

An equation may fit several quantities, as that of survival fits every generating function, so the
guess is taken on which the most of the paper holds, initial values included. A symbol that fits
nothing may still be one change away from a quantity.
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
LARGEST_NEAR = 200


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
            if NEAR_SIZE <= link.size <= LARGEST_NEAR and not link.own.inline:
                with at_most(SECONDS, "the search for a near match"):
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

    def _come_near(self, link: ModelLink) -> None:
        """One new symbol, on the left, which the change must not simply take away."""
        symbols = self._open(link)
        if len(symbols) != 1 or not link.link.left.has(symbols[0].function):
            return
        changes = islice(self._guesses(symbols), MOST_GUESSES)
        ranked = sorted(changes, key=lambda change: -self._score(self.guess | change, change))
        for change in ranked:
            slip = link.slip(self.guess | change)
            if slip and not link.turns_time_round(slip):
                if not link.sides.xreplace({slip.printed: slip.meant}).has(
                    *link.letters_of(symbols[0])
                ):
                    return
                self.guess |= change
                self.near.update(change)
                self.anchors |= dict.fromkeys(change, link)
                return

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
