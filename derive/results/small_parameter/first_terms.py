"""The first term of each chance in a class, by dominant balance.

Where all chances are small, an equation reads 0 = s + (A u)_j - Q_j(u, u) + ... Its Newton polygon
bounds u_j by the largest size at which the quadratic term can balance another. If the balance at
those sizes has a positive solution, that is the answer. If not, some type's own loss outweighs its
quadratic term: it follows the others, and is eliminated. For a critical cycle this repeats until
one equation is left, which is the projection on the left Perron vector.

A chance that is not small tends to the largest solution of the equations' limit. Types that only
switch among each other in that limit share one chance, and their equations are averaged.
"""

from collections import defaultdict
from fractions import Fraction

import sympy

from derive.algebra.algebraic.arithmetic import ZERO, Number
from derive.algebra.concave import Equations, partial
from derive.algebra.perron import perron_vector
from derive.algebra.series.powers import Series
from derive.errors import NoResult
from derive.results.small_parameter.largest_root import BalanceRoots, Conserved
from derive.results.small_parameter.small_series import (
    NOTHING,
    Expander,
    Known,
    constant,
    is_zero,
    lead,
    size,
)

Monomial = tuple[sympy.Symbol, ...]
Row = dict[Monomial, Series]
Sizes = dict[sympy.Symbol, Fraction]

_FAR_ABOVE = 2**400  # any amplitude


class Quadratics:
    """The equations up to their terms of degree 2, as `rows` of coefficients by monomial."""

    def __init__(self, system: Equations, known: Known, expand: Expander) -> None:
        self.expand, self.followers = expand, dict[sympy.Symbol, Row]()
        at_zero = {**known, **dict.fromkeys(system, NOTHING)}
        self.rows: dict[sympy.Symbol, Row] = {}
        for j, side in system.items():
            held = sorted((x for x in system if side.has(x)), key=str)
            parts: dict[Monomial, sympy.Expr] = {(): side} | {(x,): partial(side, x) for x in held}
            for k, x in enumerate(held):
                parts |= {(x, y): partial(parts[x,], y) / (1 + (x == y)) for y in held[k:]}
            self.rows[j] = _present({m: expand(part, at_zero) for m, part in parts.items()})

    def eliminate(self, j: sympy.Symbol) -> None:
        """Linear terms take all of its equation, and quadratic ones the linear part of that."""
        own = self.rows.pop(j)
        scale = -self.expand.inverse(own.pop((j,)))
        value = {m: self.expand.trimmed(c * scale) for m, c in own.items()}
        linear = self.followers[j] = {m: c for m, c in value.items() if len(m) < 2}
        for k, row in self.rows.items():
            terms = [(m, c) for m, c in row.items() if m != (j,)]
            terms += [(m, row[j,] * c) for m, c in value.items()] if (j,) in row else []
            total: Row = defaultdict(lambda: NOTHING)
            while terms:
                m, c = terms.pop()
                if j in m:
                    rest = m[1:] if m[0] == j else m[:1]
                    terms += [((*rest, *n), c * x) for n, x in linear.items()]
                else:
                    total[tuple(sorted(m, key=str))] += c
            self.rows[k] = _present({m: self.expand.trimmed(c) for m, c in total.items()})

    def sizes(self) -> Sizes:
        """The exponents at which u_j^2 balances its equation's largest other term.

        That is a contraction in the max-plus algebra, solved by Howard's policy iteration.
        """
        unknowns = list(self.rows)
        names = dict(zip(unknowns, sympy.symbols(f"e:{len(unknowns)}"), strict=True))
        options = {
            j: [
                (sympy.Rational(size(c) - lead(row[j, j]).exponent) + sum(names[k] for k in m)) / 2
                for m, c in row.items()
                if len(m) < 2
            ]
            for j, row in self.rows.items()
        }
        policy = {j: options[j][0] for j in unknowns}
        while True:
            [values] = sympy.linsolve([names[j] - policy[j] for j in unknowns], *names.values())
            at = dict(zip(names.values(), values, strict=True))
            best = {
                j: max([policy[j], *options[j]], key=lambda x: x.xreplace(at)) for j in unknowns
            }
            if best == policy:
                return {j: Fraction(at[names[j]].p, at[names[j]].q) for j in unknowns}
            policy = best

    def balance(self, sizes: Sizes) -> Equations:
        """For the amplitudes at these sizes: the terms that are as large as u_j^2."""
        value, found = self.expand.field.writer.value, {}
        for j, row in self.rows.items():
            level = size(row[j, j]) + 2 * sizes[j]
            kept = [m for m in row if len(m) < 2 or m == (j, j)]
            kept = [m for m in kept if size(row[m]) + sum(sizes[k] for k in m) == level]
            found[j] = sympy.Add(*(value(lead(row[m]).coefficient) * sympy.Mul(*m) for m in kept))
        return found

    def loses(self, j: sympy.Symbol) -> bool:
        own = self.rows[j].get((j,))
        return own is not None and self.expand.field.sign(lead(own).coefficient) < 0


def first_terms(system: Equations, known: Known, expand: Expander, roots: BalanceRoots) -> Known:
    """Each is exact, with one term or none."""
    if (small := _small(system, known, expand, roots)) is not None:
        return small
    limits = {x: constant(c) for x, c in _limits(system, known, expand, roots).items() if c}
    rest = {x: side for x, side in system.items() if x not in limits}
    if not limits or (small := _small(rest, {**known, **limits}, expand, roots)) is None:
        raise no_balance(expand.small)
    return {**limits, **small}


def no_balance(small: sympy.Symbol) -> NoResult:
    return NoResult(
        f"derive finds no balance for a cycle that falls apart at {small} = 0; "
        "`growth` gives the chance without expanding it"
    )


def _small(system: Equations, known: Known, expand: Expander, roots: BalanceRoots) -> Known | None:
    """None unless all the chances are small."""
    model, found = Quadratics(system, known, expand), dict[sympy.Symbol, Series]()
    while model.rows:
        if idle := [j for j, row in model.rows.items() if all(len(m) == 2 for m in row)]:
            return dict.fromkeys(system, NOTHING) if len(model.rows) == len(idle) else None
        if linear := [j for j, row in model.rows.items() if (j, j) not in row]:
            if not (losing := next(filter(model.loses, reversed(linear)), None)):
                return None
            model.eliminate(losing)
            continue
        sizes = model.sizes()
        balance, amplitudes = model.balance(sizes), dict[sympy.Symbol, Number]()
        for part in roots.classes(balance, amplitudes):
            if not roots.is_positive(part):
                model.eliminate(next(j for j in reversed([*part]) if _has_loss(part[j], j)))
                break
            if max(sizes[j] for j in part) >= 0:
                return None
            amplitudes |= roots.positive(part, _FAR_ABOVE)
        else:
            found = {j: Series({sizes[j]: c}) for j, c in amplitudes.items()}
            break
    for j, form in reversed(model.followers.items()):
        total = sum((c * found[m[0]] if m else c for m, c in form.items()), NOTHING)
        found[j] = total if is_zero(total) else Series({size(total): lead(total).coefficient})
    return found if all(size(value) < 0 for value in found.values()) else None


def _has_loss(side: sympy.Expr, x: sympy.Symbol) -> bool:
    """In a balance whose solution is 0, a type's own linear term can only be a loss."""
    return bool(side.diff(x).xreplace({x: 0}) != 0)


def _limits(
    system: Equations, known: Known, expand: Expander, roots: BalanceRoots
) -> dict[sympy.Symbol, Number]:
    field, sides = expand.field, dict(system)
    free = {x: sympy.Dummy(x.name) for x in system}
    anywhere = {x: source.first(1) for x, source in known.items()}
    anywhere |= {x: constant(field.variable(free[x])) for x in system}
    shared = {x: x for x in system}
    while True:
        leads = {x: lead(expand(side, anywhere)) for x, side in sides.items()}
        back = {dummy: x for x, dummy in free.items()}
        limit = {x: field.writer.value(c).xreplace(back) for x, (_, _, c) in leads.items()}
        try:
            found = roots.largest(limit, 1)
        except Conserved as switching:
            first, *others = group = switching.unknowns
            if not others:  # it is held up by types that are small, and they must be put in
                sides = _held_up(sides, first)
                continue
            weights = perron_vector(switching.matrix.T, sympy.S.Zero)
            scaled = [
                sides.pop(x) * expand.small ** sympy.Rational(leads[x].exponent) for x in group
            ]
            merged = dict.fromkeys(others, first)
            sides = {
                x: s.xreplace(merged) for x, s in {**sides, first: weights.dot(scaled)}.items()
            }
            shared = {x: merged.get(y, y) for x, y in shared.items()}
        else:
            return {x: found.get(y, ZERO) for x, y in shared.items()}


def _held_up(sides: Equations, kept: sympy.Symbol) -> dict[sympy.Symbol, sympy.Expr]:
    """With a source solved for, whose own equation is linear in it.

    If there is none, the sources are taken to outweigh all loss. Newton's method tests that.
    """
    for x, side in sides.items():
        if x != kept and sides[kept].has(x) and not (slope := side.diff(x)).has(x):
            value = -side.xreplace({x: 0}) / slope
            return {y: other.xreplace({x: value}) for y, other in sides.items() if y != x}
    return {**sides, kept: 1 - kept}


def _present(row: Row) -> Row:
    return {m: c for m, c in row.items() if not is_zero(c)}
