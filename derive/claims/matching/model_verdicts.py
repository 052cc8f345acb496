"""The verdict on a formula whose symbols are matched to the model.

It passes if it holds in some regime, which is then stated. It is refuted only if it fails in every
regime, is no special case and no other quantity, and the paper does not seem to have changed its
model there. An approximation is held against the expansions, and against a change of the unit of
time, which no regime can excuse.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import sympy

from derive.algebra.prover import NotEvaluable
from derive.claims.checks.approximations import check_approximation
from derive.claims.checks.evidence import suspected
from derive.claims.checks.findings import Finding, in_case, listed
from derive.claims.checks.floats import NO_VALUE, are_equal, rough
from derive.claims.checks.identities import check_identity
from derive.claims.checks.premises import Premise
from derive.claims.checks.sentences import sentence_of
from derive.claims.checks.witnesses import compare, witness
from derive.claims.file.quantities import Quantity, rates_in
from derive.claims.matching.given_model import Numbers, by_name, in_words
from derive.claims.matching.identification import Identification
from derive.claims.matching.model_links import ModelLink, PointTrial
from derive.claims.matching.paper_symbols import PaperSymbol
from derive.runtime.time_limits import at_most

PROOF_SECONDS = 2
LIMIT_SECONDS = 6
FEW_RATES = 3  # with more, which of them is small is anybody's guess
MOST_REGIMES = 4
LONG_EQUATION = 12  # letters and numbers: too many to be near the model's equation by chance


class Examiner:
    def __init__(
        self, found: Identification, links: Sequence[ModelLink], premises: Sequence[Premise]
    ) -> None:
        self.found, self.guess, self.given = found, found.guess, found.given
        self.links, self.premises = links, premises

    def verdict(self, link: ModelLink) -> Finding | None:
        """None where the model has nothing to say."""
        if link.strangers or not all(symbol in self.guess for symbol in link.symbols):
            return None
        if link.is_an_identity:
            return None
        is_in_time = any(self.guess[s].kind.endswith(" t") for s in link.symbols)
        if is_in_time and (steady := link.in_the_end) and not self.found.holds(link, self.guess):
            link = steady if any(x.is_telling for x in steady.comparisons(self.guess)) else link
        finding = self._equality(link) if link.is_exact else self._approximation(link)
        if finding is None:
            return None
        if finding.verdict == "refuted" and link.is_exact and link.is_a_formula:
            finding = _hedged(link, finding)
        elif finding.holds and link.is_exact:
            finding = self._unlike_its_kin(link) or finding
        anchors = (self.found.anchors.get(symbol) for symbol in link.symbols)
        used = {*link.using, *(a.own for a in anchors if a and a.own is not link.own)}
        return replace(finding, using=tuple(p.source for p in sorted(used, key=lambda p: p.number)))

    def _equality(self, link: ModelLink) -> Finding | None:
        found = list(link.comparisons(self.guess))
        telling = [one for one in found if one.is_telling]
        if found and all(one.is_equal for one in found):
            return self._confirmed(link, found, {}, [])
        if self.found.holds(link, self.guess):
            regime = _regime_of(found)
            return self._confirmed(link, [one for one in telling if one.is_equal], {}, regime)
        if link.symbols and link.keeps_the_threshold(self.guess):
            detail = "its convention differs from the model's, but both are 1 at the same rates"
            return Finding("agrees", detail, basis="numbers")
        if any(one.is_equal for one in telling) or (not link.names and not link.is_initial):
            return None
        if not (failing := [one for one in telling or found if not one.is_equal]):
            return None
        if len(failing) < 2 or (not telling and not link.is_initial):
            return None
        values = dict(sorted(failing[0].values.items()))
        exact, whole = link.on(self.guess, link.whole(values)), link.whole(values)
        if (
            failure := witness(
                exact, [{x: values[x.name] for x in sympy.ordered(exact.sides.free_symbols)}]
            )
        ) is None:
            return None
        whole = {name: x for name, x in whole.items() if name in link.names}
        failure = replace(failure, detail=in_case(whole) + failure.detail)
        for case in self._special_cases(link):
            if link.holds(self.guess, case):
                if self._is_stated(case, link):
                    equal = [x for x in link.comparisons(self.guess, case) if x.is_equal]
                    return self._confirmed(link, equal, case, [])
                is_full = any(one.is_full for one in link.comparisons(self.guess, case))
                if is_full or not link.slip(self.guess):  # else it only blanks the wrong term
                    return suspected(failure, "close", f"it holds where {listed(case)}")
        return self._weighed(link, replace(failure, basis="numbers"))

    def _confirmed(
        self,
        link: ModelLink,
        equal: list[PointTrial],
        case: Numbers,
        regime: list[sympy.Basic] | None,
    ) -> Finding | None:
        exact = link.on(self.guess, case)
        scope = " and ".join(filter(None, [listed(case), in_words(regime or ())]))
        scope = "for some rates only" if regime is None else f"where {scope}" * bool(scope)
        is_plain = not exact.sides.has(sympy.Derivative, sympy.Subs)
        if regime is not None and (len(link.symbols) < 3 or not regime) and is_plain:
            tests = [*exact.space.filters, *self.given.model.conditions(), *regime]
            symbols = {x.name: x for x in exact.sides.free_symbols}
            tests = [test.xreplace(by_name(test, symbols)) for test in tests]
            space = replace(exact.space, filters=tests, ends=dict(exact.space.ends))
            space.reading = exact.space.reading
            marks = {x for q in exact.sides.atoms(Quantity) for x in q.own if x.is_Symbol}
            space.ends |= {x: (sympy.S.Zero, sympy.S.One) for x in marks if not x.is_integer}
            with at_most(PROOF_SECONDS, "the search for a proof"):
                if (proof := check_identity(replace(exact, space=space))).verdict == "proved":
                    return replace(proof, scope=scope)
        with suppress(NotEvaluable):
            sides = (link.on(self.guess, one.values) for one in equal[:3])
            digits = [compare(each, {}).digits for each in sides]
            if (fewest := min(digits, default=0)) > 0:
                detail = f"it agrees with the model to {int(fewest)} digits"
                return Finding("agrees", detail, scope=scope, basis="numbers")
        return None

    def _special_cases(self, link: ModelLink) -> Iterator[Numbers]:
        quantities = link.on(self.guess).sides.atoms(Quantity)
        used = {x.name for q in quantities for x in q.model.filled(_rates_of(q)).free_symbols}
        counts = self.given.counts - link.names
        yield from [dict.fromkeys(counts, sympy.S.One)] * bool(counts)
        # A rate that another row of its system has is not one that the paper has given up.
        rows = (x for x in self.links if x.target.display is link.target.display)
        others = (x for x in rows if not x.is_a_formula and x.link.left != link.link.left)
        printed = link.names.union(*(x.names for x in others if not link.is_a_formula))
        yield from self.given.special_cases(used - printed - {"t"}, link.names & used)

    def _is_stated(self, case: Numbers, link: ModelLink) -> bool:
        """Whether the model file gives the rates those values, or the paper has, before."""

        def is_said(name: str, value: sympy.Expr) -> bool:
            other = getattr(value, "name", None)
            for premise in self.premises:
                statement = premise.statement
                is_before = premise.source.line <= link.own.source.line + 2
                if is_before and {*statement.relations} == {"="} and name in premise.names:
                    lone = [side[0].text for side in statement.sides if len(side) == 1]
                    is_plain = len(lone) == len(statement.sides)
                    if is_plain and (other in premise.names if other else str(value) in lone):
                        return True
            return self.given.defaults.get(name) == value

        return all(is_said(name, value) for name, value in case.items())

    def _weighed(self, link: ModelLink, failure: Finding) -> Finding | None:
        slip = link.slip(self.guess)
        told = f"it is not the model's: {failure.detail}"
        failure = replace(failure, detail=f"{told}; {slip.text()}" if slip else told)
        if self._is_another_model(link):
            return suspected(
                failure, "close" if slip else "far", "its section may have another model"
            )
        if other := self.found.another(link):
            (symbol, candidate), *_ = (x for x in other.items() if x[1] != self.guess[x[0]])
            return suspected(failure, "close", f"it holds if {symbol.key} is {candidate.words}")
        is_turned = slip and link.turns_time_round(slip)
        is_mistyped = slip and not (slip.is_a_loss or is_turned)
        is_known = all(self._is_known(symbol, link) for symbol in link.symbols)
        if self.found.near.intersection(link.symbols):
            if is_mistyped and not link.is_a_formula and link.size >= LONG_EQUATION:
                return failure
            if not is_known or is_turned or not (slip or link.is_a_law):
                return suspected(failure, "close" if slip else "far", "it may be another quantity")
        if link.is_a_formula and self._starts_elsewhere(link):
            return suspected(failure, "close" if slip else "far", "it may have another start")
        if is_mistyped or (not is_turned and (slip or (is_known and link.is_a_law))):
            return failure if is_mistyped or link.is_a_formula else _hedged(link, failure)
        anchors = [self.found.anchors[s] for s in link.symbols if s in self.found.anchors]
        if link.is_a_formula and all(a.own.section == link.own.section for a in anchors):
            return failure
        return suspected(failure, "close", "it may be meant of another quantity")

    def _is_known(self, symbol: PaperSymbol, link: ModelLink) -> bool:
        """Whether a declaration, or the rest of its system, says which quantity it is."""
        found, guess = self.found, self.guess[symbol]
        neighbours = found.neighbours(link)
        if symbol in found.declared or symbol in neighbours:
            return True
        kinds = {self.guess[other].kind for other in neighbours if other in link.symbols}
        is_coupled = link.is_a_law and guess.kind in kinds and link.slip(self.guess)
        return bool(is_coupled) or guess in found.by_its_kin(symbol, link)

    def _unlike_its_kin(self, link: ModelLink) -> Finding | None:
        """A row that has lost a term may well be the equation of another quantity."""
        for symbol in link.symbols if link.is_a_law else ():
            if symbol in self.found.neighbours(link):
                continue
            kin = self.found.by_its_kin(symbol, link)
            guesses = [self.guess | {symbol: candidate} for candidate in kin]
            if guesses and not any(self.found.holds(link, guess) for guess in guesses):
                detail = f"it fails if {symbol.key} is {kin[0].words}, as the other rows suggest"
                detail += f"; {change.text()}" if (change := link.slip(guesses[0])) else ""
                doubt = f"it holds if {symbol.key} is {self.guess[symbol].words}"
                return suspected(Finding("refuted", detail), "close", doubt)
        return None

    def _is_another_model(self, link: ModelLink) -> bool:
        """Whether its symbols have equations with new rates in its section, or none that holds."""
        anchors = [self.found.anchors.get(symbol) for symbol in link.symbols]
        if all(anchor is None or anchor.own.section == link.own.section for anchor in anchors):
            return False
        here = [
            other
            for other in self.links
            if other.own.section == link.own.section and other.is_exact and not other.own.inline
            if set(other.symbols) & set(link.symbols)
        ]
        has_new_rates = any(
            not all(s in self.guess for s in x.symbols) or x.strangers for x in here
        )
        is_at_odds = len({x.own for x in here}) > 1
        return has_new_rates or (
            is_at_odds and not any(self.found.holds(x, self.guess) for x in here)
        )

    def _starts_elsewhere(self, link: ModelLink) -> bool:
        """Whether its value at t = 0 differs, while only an equation in time has named it."""
        symbols = [s for s in link.symbols if s.time and s not in self.found.declared]
        fixing = (x for x in self.found.links if x.is_a_formula and x.symbols == link.symbols)
        if not symbols or any(self.found.holds(x, self.guess) for x in fixing):
            return False
        with suppress(*NO_VALUE):
            first = next(link.comparisons(self.guess))
            table = link.table(self.guess, {**first.values, str(symbols[0].time): sympy.S.Zero})
            left, right = (rough(side, table) for side in link.sides)
            return link.is_initial or abs(left - right) > 1e-9
        return True

    def _approximation(self, link: ModelLink) -> Finding | None:
        if link.link.relation == r"\approx" and (failure := self._in_other_units(link)):
            return failure
        failures: list[Finding] = []
        with at_most(LIMIT_SECONDS, "an expansion"):
            for case, scope in self._regimes(link):
                finding = check_approximation(link.on(self.guess, case))
                if finding.holds:
                    verdict = "agrees" if case else finding.verdict
                    return Finding(verdict, finding.detail, scope=scope, basis="formal series")
                failures.append(
                    replace(finding, detail=f"{scope}, " * bool(scope) + finding.detail)
                )
            return self._at_odds(link, failures)
        return None

    def _regimes(self, link: ModelLink) -> Iterator[tuple[Numbers, str]]:
        """Numbers for the rates where the time moves, and else the rates as they are."""
        limit, moves_in_time = link.link.limit, not link.is_final(self.guess)
        if (
            limit.name in self.given.rates
            if limit
            else not (moves_in_time or link.link.sides.has(sympy.Limit))
        ):
            if len(rates_in(link.on(self.guess).sides)) <= FEW_RATES:
                yield {}, ""
            return
        regimes = {point.regime: k for k, point in reversed([*enumerate(self.given.points)])}
        stated = [case for case in self._special_cases(link) if self._is_stated(case, link)]
        tried = [(0, case) for case in stated[:1]]
        for turn, case in [*tried, *((k, {}) for k in sorted(regimes.values())[:MOST_REGIMES])]:
            if (values := link.values_at(turn, case)) is not None:
                rates = {name: values[name] for name in sorted(self.given.rates)}
                where = listed(case) or in_words(self.given.points[turn].regime)
                parts = [f"where {where}" * bool(where), f"at {listed(rates)}" * bool(rates)]
                yield rates, ", ".join(filter(None, parts))

    def _at_odds(self, link: ModelLink, failures: list[Finding]) -> Finding | None:
        is_a_limit = link.link.relation == r"\to" or link.link.sides.has(sympy.Limit)
        plain_ones = [f for f in failures if f.verdict == "refuted" and (f.evident or is_a_limit)]
        if not plain_ones or self.found.near.intersection(link.symbols):
            return None
        failure = replace(plain_ones[0], correction=None, basis="formal series")
        is_stated = link.link.limit or link.link.sides.has(sympy.Limit)
        is_firm = all(f.verdict == "refuted" for f in failures) and not self._is_another_model(link)
        is_whole = link.is_a_formula and not self._lacks_a_rate(link)
        if is_stated and is_firm and is_whole and link.link.relation != r"\sim":
            return failure
        return suspected(failure, "close", "it may be meant otherwise, or in another regime")

    def _lacks_a_rate(self, link: ModelLink) -> bool:
        return next(self._special_cases(link), None) is not None

    def _in_other_units(self, link: ModelLink) -> Finding | None:
        """A failure, if the ratio of the sides changes when all rates double and times halve."""
        powers = self.given.dimensions
        rates = {name for name in link.names if powers.get(name)} - {"t"}
        units = ({name: sympy.S.One} for name, k in powers.items() if k == 1)
        if not rates or not link.names & self.given.rates <= powers.keys():
            return None
        if any(self._is_stated(unit, link) and not unit.keys() & link.names for unit in units):
            return None
        changes = []
        for found in [one for one in link.comparisons(self.guess) if one.is_telling][:3]:
            faster = {name: x * 2 ** powers.get(name, 0) for name, x in found.values.items()}
            with suppress(*NO_VALUE):
                tables = [link.table(self.guess, values) for values in (found.values, faster)]
                one, two = (rough(link.sides[1], x) / rough(link.sides[0], x) for x in tables)
                changes.append(math.log2(abs(two / one)))
        if len(changes) < 2 or min(map(abs, changes)) < 1e-6:
            return None
        detail = "it depends on the unit of time, as the model's own value does not"
        power = Fraction(changes[0]).limit_denominator(12)
        if not all(are_equal(change, float(power)) for change in changes):
            return suspected(Finding("refuted", detail), "close")
        detail = (
            f"the right side has the dimension of a rate to the power {power} more than the left"
        )
        failure = Finding("refuted", f"{detail}, so it fails in every regime", basis="numbers")
        is_sure = len(rates) >= FEW_RATES and not self.found.near.intersection(link.symbols)
        return failure if is_sure else suspected(failure, "close", "a rate may be taken as 1")


def _rates_of(quantity: Quantity) -> sympy.Tuple:
    """Those on which it can depend."""
    return sympy.Tuple(*quantity.part.parameters)


def _regime_of(found: list[PointTrial]) -> list[sympy.Basic] | None:
    """The fewest conditions for growth, or against it, under which all the points agree."""
    shared = frozenset.intersection(*(x.point.regime for x in found if x.is_equal and x.is_telling))
    for count in range(1, len(shared) + 1):
        for tests in combinations(sympy.ordered(shared), count):
            if all(one.is_equal for one in found if one.point.regime.issuperset(tests)):
                return list(tests)
    return None


def _hedged(link: ModelLink, failure: Finding) -> Finding:
    hedge = sentence_of(link.target.display, link.target.equation).hedge
    return suspected(failure, "close", f'its sentence says "{hedge}"') if hedge else failure
