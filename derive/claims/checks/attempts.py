"""One link of a statement, checked on one reading, in every case that its ranges ask for."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy

from derive.algebra.printing import plain
from derive.claims.checks.approximations import (
    check_approximation,
    confirmed,
    is_limit,
    with_limits_taken,
)
from derive.claims.checks.bounded_series import with_its_bounds
from derive.claims.checks.decimals import check_decimal, printed_number
from derive.claims.checks.findings import Finding, Footing, in_case, listed, worst
from derive.claims.checks.floats import looks_true
from derive.claims.checks.identities import check_identity
from derive.claims.checks.inequalities import ORDERS, check_inequality
from derive.claims.checks.links import Link, forward_ranges, undeclared_in
from derive.claims.checks.printed_tables import check_table
from derive.claims.checks.scalings import check_in_regime
from derive.claims.checks.sentences import Wording
from derive.claims.checks.sides import Sides, SidesRead
from derive.claims.checks.stand_ins import with_stand_ins
from derive.claims.file.conditions import (
    Approach,
    Between,
    Conditions,
    are_met,
    comparisons,
    read_conditions,
    typed_limit,
)
from derive.claims.file.domains import (
    MAX_CASES,
    WHOLE_LETTERS,
    Domain,
    NeedsValue,
    Space,
    typed_value,
)
from derive.claims.file.family_chances import Mass
from derive.claims.file.schema import Claim
from derive.errors import DeriveError
from derive.reading.manuscript.binding import NotWhole, whole_number
from derive.reading.manuscript.context import Context
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Row, Unknown, Unread, walk, written
from derive.reading.manuscript.matrices import table
from derive.reading.manuscript.numerals import with_numerals
from derive.reading.manuscript.opaque import is_opaque, symbols_in
from derive.reading.manuscript.patterns import Entry
from derive.reading.manuscript.smallness import small_quantities
from derive.reading.manuscript.standard import REMAINDERS
from derive.reading.manuscript.statements import Statement
from derive.reading.manuscript.sums import ends_of_sums
from derive.reading.manuscript.usage import Usage
from derive.reading.manuscript.vocabulary import LETTER_NAMES

EQUALS = {"=", ":=", "=:", r"\equiv"}
CHECKABLE = EQUALS | {r"\sim", r"\approx", r"\to", r"\propto", r"\asymp"}
JUDGED = CHECKABLE | ORDERS
_SIGNS = {r"\sim": "~", r"\approx": "~", r"\to": "->", r"\le": "<=", r"\ge": ">="}
_OPERATOR = re.compile(r"(Delta|.+(bb|cal|bf|sf|scr|boldsymbol|bm|vec))(_|$)")
FEW_SYMBOLS = 3
FIRST_WHOLE_VALUES = 5  # how many are tried, where an integer cannot stay a symbol
# How far along a range of validity, on a logarithmic scale, the formula is tried.
ALONG_A_RANGE = tuple(sympy.Rational(k, 16) for k in (15, 8, 1))


@dataclass(frozen=True)
class Setting:
    """All that a link is read in."""

    notation: tuple[Entry, ...]
    symbols: Mapping[str, Domain]
    claim: Claim
    sentence: Wording
    usage: Usage | None = None  # with it, what is undeclared is an opaque quantity
    signs: Mapping[str, Domain] = field(default_factory=dict)  # of letters that are not positive
    # What its links have worked out, for the next:
    sides_read: SidesRead = field(default_factory=dict, compare=False)
    closed_forms: dict[sympy.Basic, sympy.Expr] = field(
        default_factory=dict, init=False, compare=False
    )

    @cached_property
    def sides(self) -> Sides:
        return Sides(self.notation, self.sides_read)


@dataclass
class Attempt:
    """`statement` has two sides. Once `run`, this holds what was met on the way."""

    statement: Statement
    setting: Setting
    choices: Mapping[Hashable, int] = field(default_factory=dict)
    prove: bool = True
    cases: list[Mapping[str, int]] = field(default_factory=list)
    guesses: dict[Hashable, tuple[str, ...]] = field(default_factory=dict)
    link: Link | None = None  # the last that was read
    in_parts: bool = False  # whether it is a table, or has a range of validity
    only_reads: bool = False

    @property
    def possible_functions(self) -> set[str]:
        """The undeclared names that only stand before brackets, or that look like operators."""
        if self.link is None:
            return set()
        reading = self.link.space.reading
        calls = reading.called - reading.plain
        if self.setting.usage:
            return calls & self.undeclared_names
        words = {item.words for item in walk(self.statement.row)} - LETTER_NAMES
        if reading.of_a_model:  # a word that has left no symbol behind named a type
            words &= {x.name.partition("_")[0] for x in self.link.symbols}
        return {
            name
            for name in self.undeclared_names
            if name in calls or _OPERATOR.match(name) or name.partition("_")[0] in words
        }

    @property
    def undeclared_names(self) -> set[str]:
        """Unlike `link.undeclared`, these include names that have cancelled out."""
        assert self.link is not None
        space, reading = self.link.space, self.link.space.reading
        known = {x.name for x in self.link.symbols - self.link.undeclared}
        names = {x.name for x in space.ends} & (reading.called | reading.plain) - known
        return {name for name in names if not space.declared(name)}

    @property
    def read_as(self) -> str:
        """The link in the case that failed, or else in the last one tried."""
        if self.link is None:
            return ""
        sign = _SIGNS.get(self.link.relation, self.link.relation)
        return f"{plain(self.link.left)} {sign} {plain(self.link.right)}"

    def run(self) -> Finding:
        findings = list(self._findings())
        if not findings:
            return Finding("undecided", "no case meets the conditions")
        return worst(findings)

    def read(self) -> Link | None:
        """The link in its first case, unjudged, and with its opaque quantities as they are."""
        self.only_reads = True
        next(self._findings(), None)
        return self.link

    def _findings(self) -> Iterator[Finding]:
        pending: list[dict[str, int]] = [{}]
        while pending:
            whole = pending.pop(0)
            if len(self.cases) + len(pending) > MAX_CASES:
                raise Unknown(f"the ranges hold more cases than the limit of {MAX_CASES}")
            try:
                finding = self._case(whole)
            except NeedsValue as need:
                pending[:0] = [{**whole, need.name: value} for value in need.values]
                continue
            except NotWhole as need:
                domain = self.setting.symbols.get(need.name, Domain("integer", 1))
                if need.name in whole or domain.kind != "integer":
                    raise
                first = int(domain.low) if str(domain.low).isdigit() else 0
                pending[:0] = [{**whole, need.name: first + k} for k in range(FIRST_WHOLE_VALUES)]
                continue
            except DeriveError as error:
                raise Unknown(f"{in_case(whole)}{error}") from None
            if finding is None:
                continue
            self.cases.append(whole)
            if not finding.holds:
                correction = finding.correction and finding.correction + (
                    rf" \quad \text{{for }} {listed(whole)}" * bool(whole)
                )
                yield replace(
                    finding, detail=in_case(whole) + finding.detail, correction=correction
                )
                return
            yield finding

    @cached_property
    def counts(self) -> set[str]:
        """The unusual letters that must be whole, since a sum ends at them."""
        return ends_of_sums(self.statement.row) - WHOLE_LETTERS - {"pi"}

    def _space(self, whole: Mapping[str, int], given: Conditions | None = None) -> Space:
        given = given or Conditions()
        space = Space(dict(self.setting.symbols), whole, closed_forms=self.setting.closed_forms)
        signs = {x: sign for x, sign in self.setting.signs.items() if not space.declared(x)}
        counts = {x: Domain("integer", 1) for x in self.counts if not space.declared(x)}
        space.hints = signs | counts | given.narrowed

        def declared(name: str) -> bool:
            return name in whole or space.declared(name) is not None

        notation = (*given.definitions, *self.setting.notation)
        space.reading = Reading(notation, space.value, declared, self.choices, self.setting.usage)
        space.reading.guesses = self.guesses
        return space

    def _case(self, whole: Mapping[str, int]) -> Finding | None:
        statement = self.statement
        conditions = read_conditions(statement.conditions, printed := self._space(whole))
        space = self._space(whole, conditions)
        space.reading.unread += [Unread(written(row)) for row in conditions.remarks]
        space.closed_ends += _closed_ends(conditions, printed, space)
        tests = [test for row in conditions.comparisons for test in comparisons(row, space)]
        tests += [~are_met(rows, space) for rows in statement.unless]
        space.filters = [test for test in tests if test != sympy.true]
        if not conditions.holds or sympy.false in space.filters:
            return None
        limit = self._limit(conditions, space)
        left, right = statement.sides
        is_a_table = not self.setting.usage and not any(r"\begin" in i.text for i in walk(left))
        if is_a_table and (cells := table(right)):
            self.in_parts = True
            return check_table(
                left,
                cells,
                lambda case: self._space({**whole, **case}, conditions),
                lambda cell, within: self._decided(left, cell, within, None),
                sampled=bool(self.setting.claim.runs),
            )
        if conditions.between and not self.only_reads:
            self.in_parts = True
            return self._throughout(conditions.between, space, limit)
        regime = () if self.setting.claim.limit else conditions.regime
        small = [x for row in regime for x in small_quantities(space.reading, row)]
        return self._decided(left, right, space, limit, small)

    def _limit(self, conditions: Conditions, space: Space) -> Approach | None:
        limit = conditions.limit
        if self.setting.claim.limit:
            limit = typed_limit(self.setting.claim.limit)
            limit = limit._replace(point=typed_value(limit.point, space.reading))
        if limit is not None:
            domain = space.domain(limit.name)
            if domain.kind == "range":
                space.hints[limit.name] = Domain("integer", 1)
            elif limit.point.is_extended_negative:
                space.hints[limit.name] = Domain("interval")
            if self.setting.claim.limit:
                space.domains.setdefault(limit.name, domain)
        return limit

    def _decided(
        self,
        left: Row,
        right: Row,
        space: Space,
        limit: Approach | None,
        small: Sequence[sympy.Expr] = (),
    ) -> Finding:
        claim, reading = self.setting.claim, space.reading
        relation = "=" if self.statement.relations[0] in EQUALS else self.statement.relations[0]
        left, right = (with_numerals(reading, side) for side in (left, right))
        if printed_number(left) and not printed_number(right) and relation in ("=", r"\approx"):
            left, right = right, left
        sides, given = self.setting.sides, self.statement.conditions
        value, number = sides.value(left, space, given), printed_number(right)
        is_number = not (
            value.is_Matrix or symbols_in(value) or is_opaque(value) or claim.tolerance
        )
        if number and not (number.has_point or relation == r"\approx" or claim.runs):
            number = None
        if number and (is_number or not number.margin):
            terms = [number.value]
        elif relation == "=" and _may_mean_either_sign(left, right, reading):
            value, terms = _with_either_sign(value, right, reading)
        else:
            terms = sides.terms(right, space, given)
        link = self._link(value, relation, terms, space, limit)
        if self.only_reads:
            return Finding("undecided", "it was only read")
        if relation in ORDERS:
            return check_inequality(link)
        is_exact = self.setting.usage and _is_exact(link)
        if is_exact and (found := check_identity(replace(link, relation="="))).holds:
            return found
        if self.setting.usage and (obstacle := _out_of_reach(link, bool(small))):
            raise Unknown(obstacle)
        if number and is_number and relation in ("=", r"\approx"):
            found = check_decimal(with_limits_taken(value), number, claim.runs)
            return _resting_on("formal series", found) if value.has(sympy.Limit) else found
        if self.setting.usage and _is_plainly_no_identity(link):
            found = check_identity(replace(link, prove=False))
            if not found.holds:
                return found
        if claim.tolerance or not is_limit(link):
            return check_identity(link, claim.tolerance)
        found = (
            check_in_regime(link, small) if small else with_its_bounds(check_approximation, link)
        )
        return _resting_on("formal series", found)

    def _link(
        self,
        left: sympy.Expr,
        relation: str,
        terms: list[sympy.Expr],
        space: Space,
        limit: Approach | None,
    ) -> Link:
        sentence, right = self.setting.sentence, sum(terms[1:], terms[0])
        hint = read_conditions(sentence.limit, self._space(space.whole)).limit
        if left.is_Matrix != right.is_Matrix and 0 in (left, right):
            left = left if left.is_Matrix else 0 * right
            right = right if right.is_Matrix else 0 * left
        link = Link(left, relation, right, space, terms, limit, hint=hint, prove=self.prove)
        if self.setting.usage and not self.only_reads:
            link = _in_symbols(link)
        if sentence.for_all:
            space.domains = space.hints | space.domains
        self.link = link = replace(link, undeclared=undeclared_in(link))
        if doubted := self.possible_functions:
            raise Unknown(f"{min(doubted)} is not declared, and may be a function")
        for derivative in link.sides.atoms(sympy.Derivative):  # of P_k, for some k that is open
            whole_number(sympy.Tuple(*(s for m in derivative.atoms(Mass) for s in m.own)), 0)
        space.filters += forward_ranges(link)
        return link

    def _throughout(self, between: Between, space: Space, limit: Approach | None) -> Finding:
        low, high = (space.reading.value(row) for row in (between.low, between.high))
        if limit is None:
            names = (low * high).free_symbols
            if len(names := {x for x in names if x.name == "t"} or names) != 1:
                return Finding("undecided", 'a range needs a limit, such as limit = "t -> oo"')
            limit = Approach(names.pop().name, sympy.oo)

        def tried(share: sympy.Rational) -> Finding:
            size = low ** (1 - share) * high**share
            with space.reading.binding({between.name: size}):
                found = self._decided(
                    self.statement.sides[0], self.statement.sides[1], space, limit
                )
            if found.verdict == "refuted" and self.prove and self.link and self.link.of_a_model:
                found = confirmed(found, self.link)
            detail = f"along {between.name} = {plain(size)}, {found.detail}"
            return Finding(found.verdict, detail, scope=found.scope, basis=found.basis)

        found = worst(map(tried, ALONG_A_RANGE))
        if not found.holds:
            return found
        return replace(
            found, detail=f"it holds near both ends and in the middle of its range: {found.detail}"
        )


def _out_of_reach(link: Link, has_a_regime: bool) -> str | None:
    """Why a formula that nobody claimed is not worth the time that its check would take."""
    if link.opaque and is_limit(link):
        return f"how {min(map(str, link.opaque))} behaves in a limit is unknown"
    if len(link.undeclared) <= FEW_SYMBOLS:
        return None
    if link.has_a_double_integral:
        return "an integral within an integral, in so many symbols, is checked only if claimed"
    if link.sides.has(sympy.Integral) and is_limit(link):
        return "the limit of an integral in so many symbols is checked only if claimed"
    is_guessed = not (link.limit or has_a_regime or link.sides.has(sympy.Limit, *REMAINDERS))
    return "no limit is stated" if is_limit(link) and is_guessed else None


def _is_exact(link: Link) -> bool:
    """Whether an approximation with no limit seems to be an identity, so that it needs none."""
    is_open = link.relation == r"\approx" and not link.limit and link.symbols
    is_plain = not (link.left.is_Matrix or link.right.is_Matrix or link.sides.has(*REMAINDERS))
    return bool(is_open and is_plain and looks_true(link.left, link.right))


def _is_plainly_no_identity(link: Link) -> bool:
    """Whether one witness is enough, with no inquiry into how it fails."""
    if is_limit(link) or link.left.is_Matrix or link.right.is_Matrix:
        return False
    are_apart = link.left.free_symbols != link.right.free_symbols
    is_large = len(link.undeclared) > FEW_SYMBOLS or bool(link.opaque)
    return are_apart and is_large and not looks_true(link.left, link.right)


def _in_symbols(link: Link) -> Link:
    (left, right), opaque = with_stand_ins(link.left, link.right)
    link.space.ends |= dict.fromkeys(opaque, (-sympy.oo, sympy.oo))
    return replace(link, left=left, right=right, opaque=opaque) if opaque else link


def _resting_on(exact: Footing, finding: Finding) -> Finding:
    basis = "numbers" if finding.verdict == "agrees" else finding.basis or exact
    return replace(finding, basis=basis)


def _closed_ends(
    conditions: Conditions, printed: Space, space: Space
) -> Iterator[tuple[sympy.Symbol, sympy.Expr]]:
    r"""The values that x \le 1 or |x| \le 1 includes. In `printed`, the bounds narrow nothing."""
    for test in (test for row in conditions.comparisons for test in comparisons(row, printed)):
        if isinstance(test, sympy.Le | sympy.Ge):
            for side, end in (test.args, test.args[::-1]):
                x = side.args[0] if isinstance(side, sympy.Abs) else side
                if x.is_Symbol and end.is_number:
                    yield from (
                        (space.value(x.name), sign * end) for sign in (1, -1)[: 1 + (x != side)]
                    )


def _may_mean_either_sign(left: Row, right: Row, reading: Context) -> bool:
    r"""With \pm on the right alone, as in x = \pm\sqrt{x^2}, one of the signs may be enough."""
    outer = (
        *right,
        *(item for other in right if other.text == r"\frac" for item in other.parts[0]),
    )
    on_the_left, on_the_right = (
        any(i.text in (r"\pm", r"\mp") for i in row) for row in (walk(left), outer)
    )
    return (
        on_the_right and not on_the_left and bool(reading.choose("pm", "", r"\pm as either sign"))
    )


def _with_either_sign(
    left: sympy.Expr, right: Row, reading: Context
) -> tuple[sympy.Expr, list[sympy.Expr]]:
    """The sides of an equation that holds where the left side has one of the two values."""
    values = []
    for sign in (sympy.S.One, -sympy.S.One):
        with reading.binding({"pm": sign}):
            values.append(reading.value(right))
    plus, minus = values
    return (2 * left - plus - minus) ** 2, [(plus - minus) ** 2]
