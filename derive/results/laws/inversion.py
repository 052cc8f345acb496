"""From the Laplace transform of a limit W to the law of Y, which is W given that it is not 0.

The density is found where the transform is a product of two powers of linear functions at most:
one is a gamma law, and two convolve to Kummer's function. If their exponents add up to 0, W has an
atom, as for birth and death from any number of cells.

>>> p, y, k = sympy.symbols("p y k", positive=True)
>>> inverse((1 + p) ** -k, sympy.S.Zero, p, y).density
y**(k - 1)*exp(-y)/gamma(k)
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy
from sympy import exp, gamma

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.tidy import tidy
from derive.process.extinction import FixedPoint
from derive.render.prose import Sentence
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.named_laws import katz_factors
from derive.runtime.precision import working_precision
from derive.second_order.short_forms import whole_power

_MAX_POWER = 20  # of a number that is kept exact
_DIGITS = 1050  # more than can be asked for
_MAX_UNNAMED = 4  # operations


class Inverse(NamedTuple):
    density: sympy.Expr | None = None
    beyond: sympy.Expr | None = None
    name: str | None = None
    parameters: Mapping[str, sympy.Expr] = {}


def inverse(transform: sympy.Expr, atom: sympy.Expr, p: sympy.Symbol, y: sympy.Symbol) -> Inverse:
    bases = [power.base for power in transform.atoms(sympy.Pow) if not power.exp.is_Integer]
    is_plain = p not in bases and not transform.has(sympy.hyper, sympy.cosh, sympy.Integral)
    if not is_plain or (found := katz_factors(transform, p)) is None:
        return Inverse()
    if any(beta == 0 for _, beta in found[1]):
        [(alpha, _), *others] = found[1]
        return Inverse() if others else Inverse(None, None, "degenerate", {"value": tidy(-alpha)})
    factors = sorted(
        ((tidy(normal_form(alpha / beta)), tidy(-beta)) for alpha, beta in found[1]),
        key=lambda factor: bool(factor[0].is_negative),
    )
    (k, a), *others = factors
    if k == 1 and (not others or (len(others) == 1 and others[0][0] == -1)):
        return Inverse(
            tidy(1 / a) * exp(-y * tidy(1 / a)), exp(-y * tidy(1 / a)), "exponential", {"mean": a}
        )
    if not others:
        density = (
            y ** (k - 1)
            * exp(-y / a)
            * _power(tidy(1 / a), k)
            / gamma(k, evaluate=not _is_large(k))
        )
        beyond = sympy.uppergamma(k, y / a, evaluate=False) / gamma(k, evaluate=not _is_large(k))
        return Inverse(density, beyond, "gamma", {"shape": k, "scale": a})
    if len(others) > 1:
        return Inverse()
    [(j, b)] = others
    gap, total = tidy(1 / a - 1 / b), tidy(k + j)
    if is_zero(total):
        kummer = sympy.hyper([j + 1], [2], gap * y)
        return Inverse(tidy(atom / (1 - atom) * j * gap) * exp(-y / a) * kummer)
    front = y ** (total - 1) * exp(-y / a) / (gamma(total) * _power(a, k) * _power(b, j))
    return Inverse(front * sympy.hyper([j], [total], gap * y))


def _is_large(k: sympy.Expr) -> bool:
    return bool(k.is_number and abs(k) > _MAX_POWER)


def _power(base: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
    """A high power of a number is a decimal, which SymPy does not multiply out."""
    if base == 1 or not _is_large(k):
        return base**k
    number, rest = base.as_coeff_Mul()
    return (number if number == 1 else number.evalf(_DIGITS)) ** k * rest**k


def chance_of_none(census: Census, lasting: FixedPoint) -> sympy.Expr:
    """That no first cell's family lasts. A decimal has the digits of the census."""
    cells = {k: n for k, n in census.dynamics.population.items() if lasting.chance(k) != 0}
    chances = {name: lasting.chance(name) for name in cells}
    if 1 in chances.values():
        return sympy.S.Zero
    factors = []
    for name, count in cells.items():
        if chances[name].is_number and (count > _MAX_POWER or chances[name].has(sympy.Float)):
            ball = lasting.balls(bits := 2 * census.bits + 64)[lasting.names[name]].real
            with working_precision(bits):
                factors.append(census.as_float((1 - ball) ** count))
        else:
            factors.append(whole_power(tidy(1 - chances[name]), sympy.S(count)))
    return sympy.Mul(*factors)


def with_limit(
    law: ContinuousLaw,
    transform: sympy.Expr | None,
    moments: Sequence[sympy.Expr],
    lasting: FixedPoint,
) -> ContinuousLaw:
    """With the `transform` and the `moments` of W, which is 0 unless a family is `lasting`."""
    atom = chance_of_none(law.census, lasting)
    if atom.has(*(name for system in lasting.implicit for name in system)):
        words = Sentence("The chances that a family lasts are the largest solution in [0, 1] of")
        equations = [sympy.Eq(side, 0) for system in lasting.implicit for side in system.values()]
        law = replace(law, passages=[*law.passages, Passage.defining(words, equations)])
    return with_atom(law, transform, moments, atom)


def with_atom(
    law: ContinuousLaw,
    transform: sympy.Expr | None,
    moments: Sequence[sympy.Expr],
    atom: sympy.Expr,
) -> ContinuousLaw:
    """The same, where the chance that W is 0 is known."""
    inverted = tidy(1 / (1 - atom))
    given = [tidy(m * inverted) for m in moments] if atom else list(moments)
    law = replace(law, atom=atom, conditioned=atom != 0, whole_moments=moments, moments=given)
    if transform is None:
        return law
    found = inverse(transform, atom, law.p, law.y)
    if found.name == "exponential":
        transform = 1 / (1 + found.parameters["mean"] * law.p)
    elif atom.has(sympy.Float) or sympy.count_ops(atom) > _MAX_UNNAMED:
        name = law.census.letter(["q", "eta"] if law.p.name != "q" else ["eta"])
        law = replace(law, definitions=[*law.definitions, (name, atom)])
        transform = (transform - name) / (1 - name)
    elif atom:
        transform = tidy((transform - atom) / (1 - atom))
        found = inverse(transform, sympy.S.Zero, law.p, law.y) if found.density is None else found
    return replace(law, transform=transform, **found._asdict())
