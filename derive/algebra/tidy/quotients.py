"""A formula as a quotient of polynomials in its symbols, functions and roots.

The only relations used are exp(k z) = exp(z)^k and (z^(1/q))^q = z, which hold for all z.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from operator import add, mul

import sympy
from flint import fmpq_mpoly
from flint.utils.flint_exceptions import DomainError

from derive.algebra.arrangement import varies
from derive.algebra.prover.ring import Element, Ring, Stuck
from derive.algebra.tidy.brackets import is_backwards
from derive.algebra.tidy.lengths import is_share, length

MAX_POWER = 12  # a higher one is left whole
MAX_TERMS = 400
_MAX_COLLECTED, _MAX_LETTERS_TRIED = 40, 4
_ASYMMETRY, _SIGNED = 2, 3  # lengths: what a bracket costs, and what it is worth to see the sign


def quotient_forms(expr: sympy.Expr) -> list[sympy.Expr]:
    """In lowest terms: factored, and over a rational denominator if there is one."""
    try:
        field = _Quotients(expr)
        value = field.read(expr).reduced()
        values = [value]
        if field.ring.relations and not value.den.is_constant() and len(value.den) <= 4:
            # Any other conjugate may vanish where the formula does not.
            values += [v for v in [value.rationalised()] if v.den.is_constant()]
        return [form for v in values for form in field.written(v)]
    except Stuck:
        return []


def _leaves(expr: sympy.Expr) -> Iterator[sympy.Expr]:
    if expr.is_Add or expr.is_Mul:
        for part in expr.args:
            yield from _leaves(part)
    elif _is_low_power(expr):
        yield from _leaves(expr.base)
        if not expr.exp.is_Integer:
            yield expr
    elif not expr.is_Rational:
        yield expr


def _is_low_power(expr: sympy.Expr) -> bool:
    return bool(
        expr.is_Pow and expr.exp.is_Rational and max(abs(expr.exp.p), expr.exp.q) <= MAX_POWER
    )


class _Quotients:
    def __init__(self, expr: sympy.Expr) -> None:
        leaves = list(dict.fromkeys(_leaves(expr)))
        self.ring = Ring(2 * len(leaves) + 1)
        self._sums = expr.atoms(sympy.Add)
        self._generators: dict[object, Element] = {}
        self._written: dict[tuple[str, bool], sympy.Expr] = {}
        multiples = defaultdict(list)
        for call in (leaf for leaf in leaves if isinstance(leaf, sympy.exp)):
            k, z = call.exp.as_coeff_Mul(rational=True)
            multiples[z].append(k)
        self._units = {
            z: reduce(sympy.Rational.gcd, ks, sympy.S.Zero) * (-1 if max(ks) < 0 else 1)
            for z, ks in multiples.items()
        }

    def read(self, expr: sympy.Expr) -> Element:
        if expr.is_Rational:
            return self.ring.number(expr.p, expr.q)
        if expr.is_Add or expr.is_Mul:
            join = add if expr.is_Add else mul
            return reduce(lambda a, b: _small(join(a, b)), map(self.read, expr.args))
        if _is_low_power(expr):
            base, k = self._root(expr.base, expr.exp.q), expr.exp.p
            return reduce(lambda a, b: _small(a * b), [base ** (1 if k > 0 else -1)] * abs(k))
        if isinstance(expr, sympy.exp):
            k, z = expr.exp.as_coeff_Mul(rational=True)
            if abs(times := k / self._units[z]) <= MAX_POWER:
                return self._generator(sympy.exp(self._units[z] * z)) ** int(times)
        return self._generator(expr)

    def _generator(self, meaning: sympy.Expr) -> Element:
        if meaning not in self._generators:
            self._generators[meaning] = self.ring.generator(meaning)
        return self._generators[meaning]

    def _root(self, base: sympy.Expr, degree: int) -> Element:
        if degree == 1:
            return self.read(base)
        if (base, degree) not in self._generators:
            root, radicand = base ** sympy.Rational(1, degree), self.read(base)
            is_whole = radicand.reduced().den.is_constant()
            found = self.ring.root(radicand, degree, root) if is_whole else self._generator(root)
            self._generators[base, degree] = found
        return self._generators[base, degree]

    def written(self, value: Element) -> list[sympy.Expr]:
        if value.is_zero:
            return [sympy.S.Zero]
        above, below = self._polynomial(value.num), self._polynomial(value.den)
        inverses = (factor**-1 for factor in sympy.Mul.make_args(below))
        forms = [sympy.Mul(*sympy.Mul.make_args(above), *inverses)]
        if len(value.den) == 1 and 1 < len(value.num) <= _MAX_COLLECTED:
            terms = sympy.Add.make_args(self.ring.polynomial(value.num))
            forms.append(sympy.Add(*(term / self.ring.polynomial(value.den) for term in terms)))
        return forms

    def _polynomial(self, p: fmpq_mpoly, collect: bool = True) -> sympy.Expr:
        """Factored, unless that is longer, as it is for 1 - x^3."""
        if len(p) <= 1:
            return self.ring.polynomial(p)
        if (key := (str(p), collect)) not in self._written:
            content, factors = p.factor()
            sums = [(f, k) for f, k in factors if len(f) > 1]
            options = [factors]
            if len(sums) > 1:
                whole = reduce(mul, (f**k for f, k in sums))
                options.append([*((f, k) for f, k in factors if len(f) == 1), (whole, 1)])
            number = sympy.Rational(int(content.p), int(content.q))
            forms = (self._product(number, option, collect) for option in options)
            self._written[key] = min(forms, key=length)
        return self._written[key]

    def _product(
        self, number: sympy.Rational, factors: list[tuple[fmpq_mpoly, int]], collect: bool
    ) -> sympy.Expr:
        powers = []
        for factor, k in factors:
            total = self.ring.polynomial(factor)
            is_new = total.is_Add and total not in self._sums
            if is_new and (-total in self._sums or is_backwards(total)):
                factor, total, number = -factor, -total, number * (-1) ** int(k)
            if collect and 2 < len(factor) <= _MAX_COLLECTED:
                total = self._collected(factor, total)
            powers.append(total ** int(k))
        if len(powers) == 1 and powers[0].is_Add and abs(number) != 1:
            return sympy.Mul(number, *powers, evaluate=False)  # until it has met its denominator
        return sympy.Mul(number, *powers)

    def _collected(self, p: fmpq_mpoly, expanded: sympy.Expr) -> sympy.Expr:
        """By the powers of one letter, or as a square and a rest.

        Among constants, a bracket must gain more than it costs in symmetry.
        """
        terms, meanings = p.to_dict(), self.ring.meanings
        counts = {i: n for i in meanings if (n := sum(1 for powers in terms if powers[i]))}
        variables = {i for i in counts if not meanings[i].is_Atom or varies(meanings[i])}
        letters = sorted(counts, key=lambda i: (i not in variables, -counts[i]))
        forms = [(length(expanded), expanded)]
        for i in letters[:_MAX_LETTERS_TRIED]:
            parts: dict[int, dict[tuple[int, ...], object]] = defaultdict(dict)
            for powers, coefficient in terms.items():
                parts[int(powers[i])][(*powers[:i], 0, *powers[i + 1 :])] = coefficient
            weights = {k: self.ring.context.from_dict(part) for k, part in parts.items()}
            if len(parts) < len(terms):
                form = sympy.Add(*(self._times(w, meanings[i] ** k) for k, w in weights.items()))
                is_natural = variables or all(map(is_share, form.atoms(sympy.Add) - {form}))
                forms.append((length(form) + (0 if is_natural else _ASYMMETRY), form))
            if weights.keys() == {0, 1, 2} and len(counts) > 1:
                squares = self._completed(p, self.ring.context.gen(i), weights[2], weights[1])
                forms += [(length(f) - _SIGNED * bool(f.is_positive), f) for f in squares]
        return min(forms, key=lambda form: form[0])[1]

    def _times(self, p: fmpq_mpoly, factor: sympy.Expr) -> sympy.Expr:
        return sympy.Mul(*sympy.Mul.make_args(self._polynomial(p, collect=False)), factor)

    def _completed(
        self, p: fmpq_mpoly, x: fmpq_mpoly, a: fmpq_mpoly, b: fmpq_mpoly
    ) -> Iterator[sympy.Expr]:
        """a x^2 + b x + c as a square plus a rest, if that takes no fractions."""
        with suppress(DomainError):
            inside = (root := a.sqrt()) * x + b / (2 * root)
            if all(coefficient.q == 1 for coefficient in inside.coeffs()):
                total = self._polynomial(inside * inside, collect=False)
                yield total + self._times(p - inside * inside, sympy.S.One)


def _small(value: Element) -> Element:
    if max(len(value.num), len(value.den)) > MAX_TERMS:
        raise Stuck("it would only grow")
    return value
