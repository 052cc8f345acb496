"""A manuscript and its model together: the matches, and what the model says of each equation."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property

import sympy

from derive.algebra.prover import NotEvaluable
from derive.claims.checks.chains import Chain
from derive.claims.checks.findings import Finding, worst
from derive.claims.checks.floats import NO_VALUE
from derive.claims.checks.tasks import Task
from derive.claims.file.domains import Domain, NeedsValue
from derive.claims.file.meanings import pattern_of
from derive.claims.file.schema import Claim
from derive.claims.file.selection import Target
from derive.claims.matching.given_model import GivenModel, calls_the_model
from derive.claims.matching.identification import Identification
from derive.claims.matching.model_links import ModelLink
from derive.claims.matching.model_verdicts import Examiner
from derive.claims.matching.paper_symbols import Glossary, PaperSymbol, QuantityGuess, head_of
from derive.claims.matching.printed_links import links_in
from derive.claims.reports.outcomes import SymbolMatch
from derive.claims.runner import Ending
from derive.claims.steps.paper import Paper
from derive.errors import DeriveError, warn
from derive.process.model import Process
from derive.reading.manuscript.items import Unread
from derive.runtime.progress import report
from derive.runtime.time_limits import at_most

SECONDS = 30  # for each equation
_NO_ANSWER = (DeriveError, NeedsValue, NotEvaluable, Unread, TypeError, *NO_VALUE)


class MatchedPaper:
    def __init__(
        self,
        targets: Sequence[Target],
        process: Process,
        notation: Mapping[str, str],
        symbols: Mapping[str, Domain],
    ) -> None:
        self.paper = paper = Paper(targets, inline=True)
        self.targets = [t for t in targets if "skip" not in t.display.directives]
        self.premises = [premise for target in self.targets for premise in paper.own[target]]
        printed = set[str]().union(*(premise.names for premise in self.premises))
        self.given = given = GivenModel(process, printed, notation, symbols)
        self.glossary = Glossary(self.premises, paper.habits.usage, given, notation)
        self.declared: dict[PaperSymbol, QuantityGuess] = {}
        self.notation = dict(notation)
        for key, meaning in notation.items():
            symbols_there = self.glossary.symbols_in(pattern_of(key))
            heads = (head_of(key), pattern_of(key))
            if calls_the_model(meaning) and symbols_there and symbols_there[0].head in heads:
                is_final = bool(re.search("oo|limit_|density|laplace|_time|time_", meaning))
                self.declared[symbols_there[0]] = QuantityGuess(
                    meaning, "declared", is_final=is_final
                )
                del self.notation[key]
        if unprinted := [
            name for name in given.missing if not any(name in m for m in notation.values())
        ]:
            rate, letter = unprinted[0], self._likeliest_for(unprinted[0], printed)
            warn(
                f"the paper has no {', '.join(unprinted)}; name each rate as the paper does. Or, "
                f"if its {letter} is the model's {rate}, put the line '{letter}' = \"{rate}\" "
                "under [notation] in claims.toml"
            )

    def _likeliest_for(self, rate: str, printed: set[str]) -> str:
        """Of the paper's plain letters that have no other meaning, in LaTeX."""
        defined = {p.definition.name for p in self.premises if p.definition}
        taken = {*defined, *self.given.rates, *self.paper.habits.usage.functions, *"edt"}
        free = sorted(x for x in printed - taken if re.fullmatch(r"[A-Za-z]+(_\w+)?", x))
        return sympy.latex(sympy.Symbol(next(iter(get_close_matches(rate, free, 1, 0)), "kappa")))

    def _links(self, matched: Sequence[PaperSymbol], is_final: bool = False) -> list[ModelLink]:
        found: list[ModelLink] = []
        for target in self.targets:
            own = self.paper.own[target]
            task = Task(
                target.statements,
                Claim(),
                False,
                self.given.symbols,
                (self.notation, self.given.notation),
                own=own,
                premises=self.paper.bearing_on[target],
            )
            for premise in own:
                with at_most(SECONDS, "the reading of a formula"), suppress(*_NO_ANSWER):
                    found += links_in(
                        target, premise, task, self.glossary, self.given, matched, is_final
                    )
        return found

    @cached_property
    def found(self) -> Identification:
        return Identification(self._links([*self.declared]), self.given, self.declared)

    @property
    def matches(self) -> tuple[SymbolMatch, ...]:
        found = self.found
        return tuple(
            SymbolMatch(
                symbol.key,
                found.guess[symbol].meaning,
                found.guess[symbol].words + _convention(found.conventions.get(symbol)),
                link.own.source.file,
                link.own.source.line,
                symbol not in found.near,
            )
            for symbol, link in sorted(found.anchors.items(), key=lambda pair: pair[1].own.number)
        )

    def endings(self, wanted: Sequence[Target]) -> dict[Target, Ending]:
        """For those equations of which the model has something to say."""
        links = self._links([*self.found.guess], is_final=True)
        examiner, endings = Examiner(self.found, links, self.premises), {}
        for done, target in enumerate(wanted):
            report("equations held against the model", done, len(wanted))
            if judged := list(_judged([x for x in links if x.target is target], examiner)):
                endings[target] = _ending(target, judged)
        return endings


def _convention(link: ModelLink | None) -> str:
    if link is None:
        return ""
    return f", which line {link.own.source.line} has in another convention with the same threshold"


def _judged(links: list[ModelLink], examiner: Examiner) -> Iterator[tuple[ModelLink, Finding]]:
    for link in links:
        finding = None
        with at_most(SECONDS, "a check against the model"), suppress(*_NO_ANSWER):
            finding = examiner.verdict(link)
        if finding:
            yield link, finding
            if finding.verdict == "refuted":
                return


def _ending(target: Target, judged: list[tuple[ModelLink, Finding]]) -> Ending:
    chain = Chain(target.statements)
    places = [chain.record(link.statement, finding) for link, finding in judged]
    findings = [finding for _, finding in judged]
    finding = worst(sorted(findings, key=lambda found: found.suspicion != "close"))
    failing = None if finding.holds else places[findings.index(finding)]
    if finding.holds:
        finding = replace(
            finding, scope="; ".join(dict.fromkeys(f.scope for f in findings if f.scope))
        )
    links = chain.steps([], finding)
    reached = {(link.formula, side) for link in links if link.compared for side in link.sides}
    is_partial = any((link.formula, side) not in reached for link in links for side in link.sides)
    if finding.holds and is_partial:
        scope = "; ".join(filter(None, [finding.scope, "in part only: a step is left open"]))
        finding = replace(finding, scope=scope)
    return Ending(finding, (), links, failing, is_partial=is_partial)


def combined(alone: Ending, with_the_model: Ending | None) -> Ending:
    """The verdict on an equation, from that of the paper by itself and that of the model."""
    if with_the_model is None or alone.finding.verdict == "refuted":
        return alone
    ours, theirs = with_the_model.finding, alone.finding
    if (ours.verdict, theirs.verdict) == ("agrees", "proved"):
        return replace(alone, finding=replace(theirs, detail=f"{theirs.detail}, and {ours.detail}"))
    if ours.holds:
        says_more = theirs.holds or theirs.suspicion == "close"
        return alone if with_the_model.is_partial and says_more else with_the_model
    is_outweighed = ours.suspicion == "far" and (theirs.holds or theirs.suspicion)
    return alone if is_outweighed else with_the_model
