"""The named laws on the whole numbers, each recognised by the equation of its generating function.

Katz's family is G'/G = alpha/(1 - beta x): Poisson's law at beta = 0, and otherwise the binomial
or the negative binomial. Its masses obey (s + 1) P(s + 1) = (alpha + beta s) P(s). Borel's law is
x G'/G = 1/(1 - m G), and its masses follow by Lagrange inversion. A law is missed where the prover
cannot cancel x from these quotients.

>>> x, s, m = sympy.symbols("x s m", positive=True)
>>> law = named_law(sympy.exp(m * (x - 1)), x, s)
>>> law.name, law.parameters, law.mass
('Poisson', {'mean': m}, m**s*exp(-m)/factorial(s))
>>> print(named_law(x / (3 - 2 * x), x, s).phrase.text())
1 plus a geometric number with ratio 2/3
"""

from dataclasses import dataclass, replace

import sympy
from sympy import S, factorial

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.tidy import length, tidy
from derive.render.prose import Sentence
from derive.second_order.short_forms import SPECIAL, size, whole_power

_HIGHEST_POWER = 1000  # of a number that is multiplied out
_LONGEST = 600  # of a generating function that is worth differentiating


@dataclass(frozen=True)
class NamedLaw:
    """The law of `shift` plus a number with the named law. `mass` holds from `first` on."""

    name: str
    parameters: dict[str, sympy.Expr]
    mass: sympy.Expr
    shift: int = 0

    @property
    def first(self) -> int:
        return self.shift + (self.name == "Borel")

    @property
    def phrase(self) -> Sentence:
        """Such as "a Poisson number with mean m"."""
        values = [Sentence("{} {}", word, value) for word, value in self.parameters.items()]
        number = Sentence("a {} number with {}", self.name, Sentence.listing(values))
        return Sentence("{} plus {}", S(self.shift), number) if self.shift else number


def named_law(gf: sympy.Expr, x: sympy.Symbol, s: sympy.Symbol) -> NamedLaw | None:
    """The law whose generating function in x is `gf`, with its mass at s. None if it has no name.

    `gf` must be 1 at x = 1.
    """
    if not gf.has(x) or size(gf) > _LONGEST or any(f.has(x) for f in gf.atoms(*SPECIAL)):
        return None
    if gf.has(sympy.LambertW):
        return _borel(gf, x, s)
    if (found := katz_factors(gf, x)) is None or len(found[1]) != 1:
        return None
    shift, [(alpha, beta)] = found
    law = katz_law(alpha, beta, s - shift)
    return replace(law, shift=shift)


def katz_factors(
    gf: sympy.Expr, x: sympy.Symbol
) -> tuple[int, list[tuple[sympy.Expr, sympy.Expr]]] | None:
    """k and the pairs (alpha, beta), if G'/G is k/x plus a sum of alpha/(1 - beta x)."""
    rest = normal_form(_logarithmic_derivative(gf, x))
    if not rest.is_rational_function(x):
        return None
    shift, pairs = S.Zero, []
    for factor in sympy.Mul.make_args(sympy.denom(rest)):
        if not factor.has(x):
            continue
        if (slope := normal_form(factor.diff(x))).has(x):
            return None
        root = normal_form(-factor.xreplace({x: S.Zero}) / slope)
        residue = normal_form(normal_form(rest * (x - root)).xreplace({x: root}))
        rest = normal_form(rest - residue / (x - root))
        if root == 0:
            shift = residue
        else:
            pairs.append((normal_form(-residue / root), normal_form(1 / root)))
    if rest.has(x) or not (shift.is_Integer and shift >= 0):
        return None
    return int(shift), pairs + ([] if rest == 0 else [(rest, S.Zero)])


def _logarithmic_derivative(product: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """Factor by factor, so that no large power is multiplied out."""
    if not product.has(x):
        return S.Zero
    if product.is_Mul:
        return sympy.Add(*(_logarithmic_derivative(factor, x) for factor in product.args))
    if product.is_Pow and not product.exp.has(x):
        return product.exp * _logarithmic_derivative(product.base, x)
    return product.diff(x) / product


def katz_law(alpha: sympy.Expr, beta: sympy.Expr, s: sympy.Expr) -> NamedLaw:
    if beta == 0:
        mean = tidy(normal_form(alpha))
        return NamedLaw("Poisson", {"mean": mean}, mean**s * sympy.exp(-mean) / factorial(s))
    index = tidy(normal_form(alpha / beta))
    if index.is_integer and index.is_negative:
        p, q = tidy(normal_form(beta / (beta - 1))), tidy(normal_form(1 / (1 - beta)))
        mass = sympy.binomial(-index, s) * p**s * q ** (-index - s)
        return NamedLaw("binomial", {"size": -index, "chance": p}, mass)
    ratio = tidy(normal_form(beta))
    rest = min(1 - ratio, tidy(normal_form(1 - beta)), key=length)
    if index == 1:
        return NamedLaw("geometric", {"ratio": ratio}, rest * ratio**s)
    ways = sympy.binomial(s + index - 1, s)
    ways = sympy.expand_func(ways) if index in (2, 3) else ways
    if rest.is_number and index.is_number and index > _HIGHEST_POWER:
        mass = ways * rest ** (index + s) * (ratio / rest) ** s  # which SymPy leaves as it stands
    else:
        mass = ways * whole_power(rest, index) * ratio**s
    return NamedLaw("negative binomial", {"index": index, "ratio": ratio}, mass)


def _borel(gf: sympy.Expr, x: sympy.Symbol, s: sympy.Symbol) -> NamedLaw | None:
    """The equation proposes m. Of its solutions, the law is the one with G = x exp(m (G - 1))."""
    m = normal_form((1 - gf / (x * gf.diff(x))) / gf)
    if m.has(x) or not is_zero(gf + sympy.LambertW(-m * x * sympy.exp(-m)) / m):
        return None
    mass = (m * s) ** (s - 1) * sympy.exp(-m * s) / factorial(s)
    return NamedLaw("Borel", {"parameter": m}, mass)
