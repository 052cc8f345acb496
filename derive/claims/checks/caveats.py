"""Signs that a formula which fails was never meant as an identity in numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice, pairwise
from math import pi
from operator import lt

import sympy
from sympy.functions.special.bessel import BesselBase

from derive.algebra.direct.evaluator import BINDERS
from derive.algebra.prover import NotEvaluable
from derive.claims.checks.approximations import is_limit
from derive.claims.checks.attempts import Attempt
from derive.claims.checks.decimals import printed_number
from derive.claims.checks.floats import NO_VALUE, rough
from derive.claims.checks.links import Link
from derive.claims.checks.orders import leading_errors
from derive.claims.checks.point_values import ball
from derive.claims.checks.witnesses import compare
from derive.reading.manuscript.context import CONSTANTS
from derive.reading.manuscript.items import Item, Row, bracketed, plain_row, walk, written
from derive.reading.manuscript.matrices import table
from derive.reading.manuscript.patterns import stem_of
from derive.reading.manuscript.standard import NAMED, REMAINDERS
from derive.reading.manuscript.statements import Statement

OPERATORS = {r"\sum", r"\prod", r"\int", r"\lim", r"\mathcal{L}"}

_LETTERED = {r"\Gamma", r"\zeta"}
_CYCLES = re.compile(
    r"(\(\d+\)(\^\d)?|\[\d+\]){2,9}|\(\d\d+\)(\^(\d|\{-1\}))?"
)  # or residue classes
_ROUND_PLACES = sorted({*(k / 12 for k in range(1, 120)), pi / 2, pi, 2 * pi, 0.01, 20, 100})
_SPECIAL = (sympy.gamma, sympy.polygamma, sympy.zeta, sympy.hyper, BesselBase)
_MOST_PAIRS = 15
_USUAL_UNKNOWNS = {"f", "g", "u", "v", "w", "y", "psi", "phi", "rho"}


def rests_on_a_usual_letter(attempt: Attempt) -> bool:
    presumed = attempt.link.space.reading.presumed if attempt.link else set()
    bare = any(is_bare_call(side, presumed) for side in attempt.statement.sides)
    return bare or _is_of_time(attempt.statement, presumed)


def _is_of_time(statement: Statement, presumed: set[str]) -> bool:
    """Whether it holds I_1(t) or the like, which may well count the infected."""
    time = bracketed(plain_row("t"))
    letters = presumed - CONSTANTS.keys()
    return any(a.text in letters and b.bare == time for a, b in _neighbours(statement))


def may_be_own(statement: Statement, link: Link) -> bool:
    r"""Whether it may be a law of the paper's own function, as J_0'(x) = J_1(x) is of two fluxes.

    So may \zeta(3) = 1 be a value of one, since nobody takes an irrational number for a whole one.
    """
    letters = link.space.reading.presumed - CONSTANTS.keys()
    texts = {item.text for item in walk(statement.row)}
    if not (symbols := link.sides.free_symbols):
        is_a_value = is_bare_call(statement.sides[0], letters | _LETTERED) and link.right.is_Integer
        return bool(is_a_value and link.relation == "=" and not link.left.is_rational)
    has_others = texts & {*OPERATORS, *NAMED, r"\pi", r"\sqrt", "e"} or is_limit(link)
    return bool(letters) and not has_others and {x.name for x in symbols} == {"x"}


def _neighbours(statement: Statement) -> Iterator[tuple[Item, Item]]:
    rows = (statement.row, *(part for item in walk(statement.row) for part in item.parts))
    return (pair for row in rows for pair in pairwise(row))


def is_bare_call(side: Row, presumed: set[str]) -> bool:
    """Whether a side is just K_n(t) or the like, which may be anything."""
    return (
        len(side) == 2
        and side[0].text in presumed
        and not side[0].primes
        and len(sum(side[1].parts, ())) == 1
    )


def only_names(attempt: Attempt) -> bool:
    """Whether a side is a lone symbol that nobody declared, or holds an unknown function."""
    if (link := attempt.link) is None or attempt.possible_functions:
        return True
    lone = (side[0] for side in attempt.statement.sides if len(side) == 1 and not side[0].sup)
    names = {link.space.reading.name(item) for item in lone if stem_of(item)}
    # In a limit, the x of "tanh x ~ x" is the variable.
    varying = link.left.free_symbols & link.right.free_symbols if is_limit(link) else set()
    return any(x.name in names for x in link.undeclared - varying)


def is_something_else(attempt: Attempt, link: Link) -> bool:
    """Whether its letters may not be the free numbers and standard functions that we took."""
    if only_names(attempt) or attempt.undeclared_names - {x.name for x in link.undeclared}:
        return True  # in AB - BA = 1 the letters are no numbers
    statement, presumed = attempt.statement, link.space.reading.presumed
    if _may_hold_a_function(statement, link) or _is_rounded(statement, link):
        return True
    is_named = attempt.setting.claim.place or attempt.setting.sentence.names_a_function
    if _is_of_time(statement, presumed) and not is_named:
        return True
    if is_limit(link) and _has_a_constant_to_find(link):
        return True
    if not (link.limit or link.sides.has(sympy.Limit)):
        return False
    # In k/n -> 1 the k grows with n, and in Gamma(t) -> 0 the function is the author's own.
    fixed = {x for x in link.undeclared if not link.limit or x.name != link.limit.name}
    own = any(item.text in presumed - CONSTANTS.keys() | _LETTERED for item in walk(statement.row))
    has_functions = any(item.text in NAMED or item.sup for item in walk(statement.row))
    return bool((fixed and not has_functions) or (own and link.right.is_Rational))


def _has_a_constant_to_find(link: Link) -> bool:
    r"""Whether one side alone has a letter, as n! \sim e^A n^{n+1/2} e^{-n}, which it may fix."""
    moving = {limit.name for limit in (link.limit or link.hint,) if limit}
    one_sided = link.undeclared - (link.left.free_symbols & link.right.free_symbols)
    constants = {x for x in one_sided if x.name not in moving}
    if not constants or link.limit or link.sides.has(sympy.Limit) or link.right.has(*constants):
        return bool(constants)
    # No value of r other than 0 mends (e^{rt} - 1)/r = t + O(t^3).
    errors = leading_errors(link)
    return not errors or not all(error and _is_a_monomial(error, constants) for error in errors)


def _is_a_monomial(expr: sympy.Expr, letters: set[sympy.Symbol]) -> bool:
    powers = sympy.Mul.make_args(expr.as_independent(*letters, as_Add=False)[1])
    return all(power == 1 or power.as_base_exp()[0] in letters for power in powers)


def looks_unasserted(statement: Statement, link: Link) -> bool:
    """Whether it is set like a definition, a congruence, an initial value or an absurdity."""
    (left, right), (relation,) = statement.sides, statement.relations
    if any(_CYCLES.fullmatch(written(side, tight=True)) for side in statement.sides):
        return True
    if len(left) == 1 and left[0].text in ("(", "[", r"\{") and not (left[0].sup or left[0].primes):
        return not (link.sides.free_symbols or table(left))  # a floor, say, or a numeral
    if left[0].text == r"\mathcal{L}" and not link.right.free_symbols:
        return True  # a generator
    is_call = len(left) == 2 and left[0].text in _LETTERED | NAMED.keys()
    if relation == r"\equiv":
        return is_call or not link.sides.free_symbols
    is_initial = is_call and left[0].text in _LETTERED and written(left[1:]) in ("(0)", "(1)")
    return relation in (":=", "=:") or is_initial or all(map(printed_number, (left, right)))


def has_a_fixed_point(link: Link) -> bool:
    """Whether one side is linear in the only symbol, and the other crosses it: f(q) = 1 - q."""
    x, *others = link.sides.free_symbols
    lines = (side for side in link.sides if side.is_polynomial(x) and not side.has(*BINDERS))
    if others or x.is_integer or not any(sympy.degree(line, x) == 1 for line in lines):
        return False
    return _crosses(link, x)


def _crosses(link: Link, x: sympy.Symbol) -> bool:
    signs = set()
    for twentieths in (40, 80, 240) if x.is_integer else (1, 10, 19, 40, 200):
        with suppress(NotEvaluable):
            gap = ball(link.left - link.right, {x: sympy.Rational(twentieths, 20)}).real
            signs |= {gap > 0} if gap > 0 or gap < 0 else set()
    return len(signs) == 2


def has_a_solution(link: Link) -> bool:
    """Whether it is an equation in one unknown, with a root at which its sides do not vanish."""
    x, *others = link.sides.free_symbols or (None, None)
    if x is None or others or link.relation != "=" or is_limit(link) or link.left.is_Matrix:
        return False
    if nodes := link.sides.atoms(*BINDERS):  # nobody solves a definite integral for its parameter
        return all(sympy.Tuple(*n.limits).has(x) for n in nodes) and _crosses(link, x)
    if link.sides.has(*_SPECIAL):
        return False
    gaps = []
    for place in range(2, 13) if x.is_integer else _ROUND_PLACES:
        with suppress(*NO_VALUE):
            left, right = (rough(side, {x.name: place}) for side in link.sides)
            may_touch = x.is_integer or (place < 7 and any(side.is_number for side in link.sides))
            if may_touch and abs(left - right) < 1e-13 * abs(left) > 1e-19:
                return True
            gaps.append((place, left - right))
    real = [(p, gap.real) for p, gap in gaps if abs(gap) > 1e-9 and not (gap.imag or x.is_integer)]
    return any(a * b < 0 and _is_a_root(link, x, p, q) for (p, a), (q, b) in pairwise(real))


def complementary_letters(link: Link) -> tuple[sympy.Symbol, sympy.Symbol] | None:
    """Two letters such as p and q, if it holds when they add up to 1."""
    letters = sorted((x for x in link.undeclared if not x.is_integer), key=str)
    if link.relation != "=" or is_limit(link) or link.left.is_Matrix:
        return None
    start = next(link.space.points(link.sides.free_symbols, 1), None)
    for p, q in islice(combinations(letters if start else (), 2), _MOST_PAIRS):
        with suppress(NotEvaluable):
            if start and compare(link, start | {q: 1 - start[p]}).digits:
                return p, q
    return None


def changes_sign(link: Link) -> bool:
    """Whether some relation between its letters, which the paper may assume, makes it hold."""
    if link.left.is_Matrix:
        return True
    space, symbols, signs = link.space, link.sides.free_symbols, set[bool]()
    is_costly = link.sides.has(*BINDERS)
    for point in (
        *space.points(symbols, 4 if is_costly else 24),
        *space.far_points(symbols, 0 if is_costly else 12),
    ):
        with suppress(NotEvaluable):
            gap = ball(link.left - link.right, point)
            signs |= {gap.real > 0} if gap.imag.contains(0) and not gap.contains(0) else set()
    return len(signs) == 2


def _is_a_root(link: Link, x: sympy.Symbol, low: float, high: float) -> bool:
    """Whether a change of sign is neither a pole, nor a common zero of the sides."""

    def sides(place: float) -> list[float]:
        return [rough(side, {x.name: place}).real for side in link.sides]

    with suppress(*NO_VALUE):
        rises = lt(*sides(low))
        for _ in range(36):
            middle = (low + high) / 2
            low, high = (middle, high) if lt(*sides(middle)) == rises else (low, middle)
        left, right = sides(low)
        return 1e-6 < abs(left) < 1e6 and abs(left - right) < 1e-6 * abs(left)
    return False


def _may_hold_a_function(statement: Statement, link: Link) -> bool:
    """Whether the u of u(x + 1) - u = 1, or of d(xu)/dx = 1, may depend on x."""
    names, texts = {x.name for x in link.undeclared}, {item.text for item in walk(statement.row)}
    if link.space.reading.entangled and "d" in texts and names & _USUAL_UNKNOWNS:
        return True
    integrands = ((node.function, node.variables) for node in link.sides.atoms(sympy.Integral))
    if any(body in link.undeclared and body not in bound for body, bound in integrands):
        return True  # nobody integrates a lone constant
    brackets: dict[Item, list[set[str | None]]] = defaultdict(list)
    for letter, bracket in _neighbours(statement):
        if bracket.text in ("(", "[") and not letter.sup and stem_of(letter) in names:
            inside = {stem_of(item) for item in walk(bracket.parts[0])} - {None}
            brackets[letter] += [inside] * (stem_of(letter) not in inside)
    calls = (
        len(runs) > 1 or len(runs[0]) == 1 or stem_of(letter) in _USUAL_UNKNOWNS | {"E", "P"}
        for letter, runs in brackets.items()
        if runs
    )
    return any(calls) and not texts & OPERATORS


def _is_rounded(statement: Statement, link: Link) -> bool:
    """Whether it is like 2^{30} = 10^9 or 100/7 = 14, or an expansion with a term such as 0.577."""
    if link.sides.free_symbols:
        return is_limit(link) and any(i.is_number and "." in i.text for i in walk(statement.row))
    value, right = link.left, statement.sides[1]
    if value.is_Matrix or value.has(*BINDERS, sympy.Limit) or not value.is_real:
        return False
    if _follows_from_rounded_inputs(statement, link):
        return True
    if len(right) == 1 and right[0].text == "10" and right[0].sup:
        return bool(abs(value / link.right - 1) < 0.5)
    number = printed_number(right)
    if not number or number.has_point or value.is_integer:
        return False
    return bool(abs(value - number.value) <= min(number.unit / 2, abs(value) / 20))


def _follows_from_rounded_inputs(statement: Statement, link: Link) -> bool:
    """Whether the gap in 3089 = 55.6^2 is within what half a unit of each decimal makes."""
    if not any(next(_nudged(side), None) for side in statement.sides if not printed_number(side)):
        return False
    value, slack = link.space.reading.value, sympy.S.Zero
    for side in statement.sides:
        slack += sum(abs(value(row) - value(side)) for row in _nudged(side))
    return bool((slack - abs(link.left - link.right)).is_nonnegative)


def _nudged(row: Row) -> Iterator[Row]:
    """The row with one of its decimals raised by half a unit of its last place."""
    for k, item in enumerate(row):
        items = [replace(item, text=f"{item.text}5")] if item.is_number and "." in item.text else []
        items += [replace(item, sup=sup) for sup in _nudged(item.sup)]
        for j, part in enumerate(item.parts):
            before, after = item.parts[:j], item.parts[j + 1 :]
            items += [replace(item, parts=(*before, inner, *after)) for inner in _nudged(part)]
        yield from ((*row[:k], nudged, *row[k + 1 :]) for nudged in items)


def gives_only_an_order(link: Link) -> bool:
    r"""Whether it may leave out factors on purpose, as in \sum k \sim n^2 or n! \approx (n/e)^n."""
    if len(link.terms) != 1 or link.sides.has(*REMAINDERS):
        return False
    powers = link.right.atoms(sympy.Pow, sympy.exp)
    is_exponential = any(power.exp.free_symbols for power in powers)
    return link.relation == r"\sim" or (link.relation == r"\approx" and is_exponential)


def may_be_a_parameter(statement: Statement, link: Link) -> bool:
    r"""Whether the e of 1 - e^2 = 0.75, or the \pi of \ln(1 - \pi) = -2, may be the author's."""
    texts = {item.text for item in walk(statement.row)}
    if texts & OPERATORS or not texts & {"e", r"\pi", *_LETTERED}:
        return False
    is_decimal = any((n := printed_number(side)) and n.has_point for side in statement.sides)
    return is_decimal or ("i" not in texts and link.sides.has(sympy.I))
