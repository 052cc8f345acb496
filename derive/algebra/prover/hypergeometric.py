"""Hypergeometric functions of second order, by contiguity: 0F1, 1F1, 2F1 and 2F0.

Write D = z d/dz. Raising an upper parameter a maps F to (1 + D/a) F, and lowering a lower parameter
c maps it to (1 + D/(c - 1)) F. With the differential equation, each step is a 2 x 2 matrix on the
pair (F, DF). So functions whose parameters differ by integers are all rational in one such pair.
The transformations of Kummer, Euler and Pfaff join further functions to a family, Wronskians tie
two families together, and degenerate parameters start from a simpler function. These are Gauss's
contiguous relations. Quadratic transformations of 2F1, and all higher orders, are missed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations
from typing import NamedTuple

import sympy
from sympy import S, exp, gamma, hyper, sqrt

from derive.algebra.prover.elementary import FunctionField
from derive.algebra.prover.gamma import SHORT_WALK, may_be_a_pole, within_reach
from derive.algebra.prover.ring import Element, Singular

_Pair = tuple[Element, Element]  # F and DF


def kummer_u(a: sympy.Expr, b: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    """Tricomi's U(a, b, z), which SymPy lacks, as a 2F0 that it can evaluate and differentiate."""
    return z**-a * hyper([a, a - b + 1], [], -1 / z)


def whittaker_m(kappa: sympy.Expr, mu: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    return exp(-z / 2) * z ** (mu + S.Half) * hyper([mu - kappa + S.Half], [2 * mu + 1], z)


def whittaker_w(kappa: sympy.Expr, mu: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    return exp(-z / 2) * z ** (mu + S.Half) * kummer_u(mu - kappa + S.Half, 2 * mu + 1, z)


@dataclass(frozen=True)
class _Call:
    upper: tuple[sympy.Expr, ...]
    lower: tuple[sympy.Expr, ...]
    z: sympy.Expr

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.upper), len(self.lower)

    @property
    def expr(self) -> sympy.Expr:
        return hyper(self.upper, self.lower, self.z)

    def moved(self, place: int, step: int) -> "_Call":
        both = [*self.upper, *self.lower]
        both[place] += step
        return _Call(tuple(both[: len(self.upper)]), tuple(both[len(self.upper) :]), self.z)

    def derivative(self) -> sympy.Expr:
        """DF."""
        raised = hyper([a + 1 for a in self.upper], [c + 1 for c in self.lower], self.z)
        return self.z * sympy.Mul(*self.upper) / sympy.Mul(*self.lower) * raised


class _Start(NamedTuple):
    """The member of a family from which the others are reached."""

    call: _Call
    pair: _Pair


def reduce_hyper(field: FunctionField, node: hyper) -> Element:
    def exact(parameter: sympy.Expr) -> sympy.Expr:
        number = field(parameter).as_rational()
        return parameter if number is None else number

    call = _Call(tuple(map(exact, node.ap)), tuple(map(exact, node.bq)), node.argument)
    if field(call.z).is_zero:
        return field(1)
    has_pole = any(c.is_Integer and c <= 0 for c in call.lower)
    is_far = any(p.is_Rational and abs(p) > SHORT_WALK for p in (*call.upper, *call.lower))
    spell_out = field.thorough or has_pole or not is_far
    if spell_out and (degree := _degree(call)) is not None:
        return _polynomial(field, call, degree)
    if has_pole:
        raise Singular("a hypergeometric function has a pole in a parameter")
    if any(map(may_be_a_pole, call.lower)):
        return field.ring.generator(node)
    if (simpler := _in_other_functions(field, call)) is not None:
        return field(simpler)
    if call.shape not in ((1, 1), (2, 1), (2, 0)):
        return field.ring.generator(node)
    views = [(factor, _tidy(field, view)) for factor, view in _views(field, call)]
    for factor, view in views if spell_out else ():
        if (degree := _degree(view)) is not None:
            return field(factor) * _polynomial(field, view, degree)
    if (value := _from_known(field, views)) is not None:
        return value
    families = field.met(_Start)
    for factor, view in views if spell_out else ():
        if (start := _degenerate_start(field, view)) and (pair := _walk(field, *start, view)):
            families.append(start)
            return field(factor) * pair[0]
    value = field.ring.generator(node)
    slope = _by_wronskian(field, call, value) if field.thorough else None
    families.append(_Start(call, (value, slope or field.ring.generator(call.derivative()))))
    return value


def _tidy(field: FunctionField, call: _Call) -> _Call:
    numbers = [field(a).as_rational() for a in call.upper]
    upper = (a if n is None else n for a, n in zip(call.upper, numbers, strict=True))
    return replace(call, upper=tuple(upper))


def _degree(call: _Call) -> int | None:
    return min((int(-a) for a in call.upper if a.is_Integer and a <= 0), default=None)


def _polynomial(field: FunctionField, call: _Call, degree: int) -> Element:
    total = term = field(1)
    for k in range(within_reach(degree)):
        term *= field(call.z) / (k + 1)
        for a in call.upper:
            term *= field(a) + k
        for c in call.lower:
            term /= field(c) + k
        total += term
    return total


def _in_other_functions(field: FunctionField, call: _Call) -> sympy.Expr | None:
    z = call.z
    match call.shape:
        case (0, 0):
            return exp(z)
        case (1, 0):
            return (1 - z) ** -call.upper[0]
        case (0, 1):
            (c,) = call.lower
            kind, x = (sympy.besselj, -z) if field.sign(z) == -1 else (sympy.besseli, z)
            return gamma(c) * x ** ((1 - c) / 2) * kind(c - 1, 2 * sqrt(x), evaluate=False)
        case (2, 0):
            a, b = call.upper
            if field.thorough and not field(a - b).expression().is_integer:
                return sum(
                    gamma(q - p) / gamma(q) * (-1 / z) ** p * hyper([p], [1 + p - q], -1 / z)
                    for p, q in ((a, b), (b, a))
                )
    return None


def _views(field: FunctionField, call: _Call) -> Iterator[tuple[sympy.Expr, _Call]]:
    """Pairs (factor, other) such that call = factor * other."""
    yield S.One, call
    z = call.z
    if call.shape == (1, 1):
        yield exp(z), _Call((call.lower[0] - call.upper[0],), call.lower, -z)
    if call.shape == (2, 1):
        (a, b), (c,) = call.upper, call.lower
        yield (1 - z) ** (c - a - b), _Call((c - a, c - b), call.lower, z)
        if field.sign(1 - z) == 1:  # Pfaff's transformation fails on the cut
            for p, q in ((a, b), (b, a)):
                yield (1 - z) ** -p, _Call((p, c - q), call.lower, z / (z - 1))


def _from_known(field: FunctionField, views: list[tuple[sympy.Expr, _Call]]) -> Element | None:
    for known, start in field.met(_Start):
        for factor, view in views:
            comparable = known.shape == view.shape and field(known.z).equals(field(view.z))
            if comparable and (pair := _walk(field, known, start, view)):
                return field(factor) * pair[0]
    return None


def _degenerate_start(field: FunctionField, call: _Call) -> _Start | None:
    """A member of the family whose pair needs fewer than two new generators."""
    if not call.lower:
        return None
    x, (c,) = sympy.Dummy(), call.lower

    def start(upper: tuple[sympy.Expr, ...], lower: sympy.Expr, form: sympy.Expr) -> _Start:
        value, slope = (field(f.xreplace({x: call.z})) for f in (form, x * form.diff(x)))
        return _Start(_Call(tuple(map(S, upper)), (S(lower),), call.z), (value, slope))

    for a, *others in permutations(call.upper):
        b = others[0] if others else None
        if a.is_Integer:
            if c.is_Integer and b is None:
                return start((1,), 2, (exp(x) - 1) / x)
            if c.is_Integer and b is not None and b.is_Integer:
                return start((1, 1), 2, -sympy.log(1 - x) / x)
            if b is not None and (b + S.Half).is_Integer and (c + S.Half).is_Integer:
                return start((1, S.Half), 3 * S.Half, sympy.atanh(sqrt(x)) / sqrt(x))
            # With an upper parameter 1, the equation has a first integral.
            first, z = _Call((S.One, *others), call.lower, call.z), field(call.z)
            value = field.ring.generator(first.expr)
            slope = value * z * field(1 if b is None else b) - (value - 1) * field(c - 1)
            return _Start(first, (value, slope if b is None else slope * (-z + 1).reciprocal()))
        if b is None and field(c - 2 * a).as_integer() is not None:
            a = a % 1 if a.is_Rational else a
            return start((a,), 2 * a, exp(x / 2) * hyper([], [a + S.Half], x**2 / 16))
    return None


def _by_wronskian(field: FunctionField, call: _Call, value: Element) -> Element | None:
    """DF, from another solution of the same equation."""
    z = call.z
    if not call.lower:
        if not (gap := call.upper[0] - call.upper[1]).is_Integer:
            return None
        a, c, x = call.upper[0 if gap >= 0 else 1], 1 + abs(gap), -1 / z
        kummer = _Call((a,), (c,), x)
        wronskian = field(gamma(c) / gamma(a) * x ** (a + 1 - c) * exp(x))
        others = wronskian - value * field(kummer.derivative())
        return others / field(kummer.expr) - value * field(a)
    (c,) = call.lower
    partner = _Call(tuple(a - c + 1 for a in call.upper), (2 - c,), z)
    if c.is_integer or (other := _from_known(field, list(_views(field, partner)))) is None:
        return None
    growth = exp(z) if call.shape == (1, 1) else (1 - z) ** (c - sum(call.upper) - 1)
    slope = other * field(1 - c) + field(partner.derivative())
    return (value * slope - field((1 - c) * growth)) / other


def _walk(field: FunctionField, here: _Call, pair: _Pair, target: _Call) -> _Pair | None:
    """Carry the pair to the target by unit steps, if no step on the way is singular."""
    for upper in permutations(target.upper):
        ends = zip((*upper, *target.lower), (*here.upper, *here.lower), strict=True)
        found = [field(end - begin).as_integer() for end, begin in ends]
        gaps = [within_reach(gap) for gap in found if gap is not None]
        if len(gaps) == len(found) and (end := _steps(field, here, pair, gaps)):
            return end
    return None


def _steps(field: FunctionField, here: _Call, pair: _Pair, gaps: list[int]) -> _Pair | None:
    while any(gaps):
        # Inverse steps first: a forward one may lose information that no later step recovers.
        for place, gap in sorted(enumerate(gaps), key=lambda g: _is_forward(here, *g)):
            step = 1 if gap > 0 else -1
            if gap and (moved := _step(field, here, pair, place, step)):
                here, pair, gaps[place] = here.moved(place, step), moved, gap - step
                break
        else:
            return None
    return pair


def _is_forward(call: _Call, place: int, step: int) -> bool:
    return (place < len(call.upper)) == (step > 0)


def _step(field: FunctionField, here: _Call, pair: _Pair, place: int, step: int) -> _Pair | None:
    is_upper = place < len(here.upper)
    forward = _is_forward(here, place, step)
    source = here if forward else here.moved(place, step)
    f, df = pair
    try:
        weight = field(source.upper[place] if is_upper else source.lower[0] - 1).reciprocal()
        p, q = _second_derivative(field, source)
        m01, m10, m11 = weight, p * weight, q * weight + 1
        if forward:
            return f + m01 * df, m10 * f + m11 * df
        inverse = (m11 - m01 * m10).reciprocal()
    except Singular:
        return None
    return (m11 * f - m01 * df) * inverse, (df - m10 * f) * inverse


def _second_derivative(field: FunctionField, call: _Call) -> _Pair:
    """(p, q) in D^2 F = p F + q DF, from D (D + c - 1) F = z (D + a)(D + b) F and its kin."""
    z, upper = field(call.z), [field(a) for a in call.upper]
    left = (field(call.lower[0] - 1), field(1)) if call.lower else (field(1), field(0))
    a, b = upper[0], upper[-1]
    right = (a * b, a + b, field(1)) if len(upper) == 2 else (a, field(1), field(0))
    inverse = (left[1] - z * right[2]).reciprocal()
    return z * right[0] * inverse, (z * right[1] - left[0]) * inverse
