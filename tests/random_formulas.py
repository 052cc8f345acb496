"""Random true formulas, each with a false twin, and what the checker says of them.

A formula is built from the inside out, and its value by the rules for polynomials alone. The twin
keeps the left side, and takes its right side from the same construction with one choice changed.
For a longer run: `python tests/random_formulas.py FIRST_SEED COUNT`.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import sympy
from sympy import Rational, bernoulli, factorial

from derive.claims.audit import Audit
from derive.claims.checks import evidence
from derive.claims.checks.judge import judge

RATES = sympy.symbols("b_s b_m d_s d_m p_a p_m lambda_m lambda_w c")
INDICES, VARIABLES = sympy.symbols("j k n"), sympy.symbols("x y u")
N, t, r_s, r_m = sympy.symbols("N t r_s r_m")
DEFINED = {r_s: RATES[0] + 2 * RATES[2], r_m: RATES[1] + RATES[3] / 3}
WAYS_TO_DEFINE = ("notation", "using", "same display")


class Piece(NamedTuple):
    latex: str
    value: sympy.Expr
    partly: str | None = None  # with all but the outermost operator carried out


class Choices:
    """Seeded choices. Of those that keep the shape, number `slip` is made otherwise."""

    def __init__(self, seed, slip=None):
        self.shape = random.Random(seed).choice
        self._slip, self.made = slip, 0

    def detail(self, options):
        pick = self.shape(range(len(options))) + (self.made == self._slip)
        self.made += 1
        return options[pick % len(options)]


def tex(expr):
    return sympy.latex(expr, ln_notation=True)


def bracketed(text):
    return rf"\left({text}\right)"


def by_powers(value, x, rule):
    return sympy.expand(sum(c * rule(m) for (m,), c in sympy.Poly(value, x).terms()))


def leaf(choose, bound, rates):
    letters = [*bound, *bound, *rates]
    value = choose.detail(bound or rates) ** choose.detail((1, 1, 2)) * choose.detail((1, 2, 3))
    value += choose.detail(letters) * choose.detail([1, *rates])
    return Piece(tex(value), value)


def nested(choose, depth, bound, rates, integrals=2):
    if not depth:
        return leaf(choose, bound, rates)
    kinds = ["sum", "sum", "product", "two"] + ["integral", "integral"] * (integrals > 0)
    kinds += ["laplace", "series"] * (integrals == 2)
    if (kind := choose.shape(kinds)) == "two":
        one, other = (nested(choose, depth - 1, bound, rates, integrals) for _ in range(2))
        return Piece(f"{bracketed(one.latex)} + {bracketed(other.latex)}", one.value + other.value)
    letters = VARIABLES if kind in ("integral", "laplace") else INDICES
    x = choose.shape([letter for letter in letters if letter not in bound])
    left = integrals - {"integral": 1, "laplace": 2, "series": 2}.get(kind, 0)
    body = nested(choose, min(depth - 1, 1 if kind == "product" else 3), [*bound, x], rates, left)
    whole = [y for y in bound if y in INDICES]
    if kind == "sum":
        low, high = choose.detail((0, 1)), choose.detail((2, 3, N, N, *whole, *whole))
        form = rf"\sum_{{{x}={low}}}^{{{high}}} %s"
        value = by_powers(
            body.value,
            x,
            lambda m: (
                (bernoulli(m + 1, high + x).subs(x, 1) - bernoulli(m + 1, x).subs(x, low)) / (m + 1)
            ),
        )
    elif kind == "product":
        low = choose.detail((1, 2))
        form = rf"\prod_{{{x}={low}}}^{{{low + 1}}} %s"
        value = body.value.subs(x, low) * body.value.subs(x, low + 1)
    elif kind == "integral":
        low = sympy.S(choose.detail((0, 0, 1, *whole)))
        high = choose.detail((low + 1, low + 2, rates[0], *bound))
        form = rf"\int_{{{tex(low)}}}^{{{tex(high)}}} %s \, d{x}"
        value = by_powers(body.value, x, lambda m: (high ** (m + 1) - low ** (m + 1)) / (m + 1))
    elif kind == "laplace":
        rate = sympy.S(choose.detail((2, *rates)))
        form = rf"\int_0^\infty %s e^{{-{tex(rate)} {x}}} \, d{x}"
        value = by_powers(body.value, x, lambda m: factorial(m) / rate ** (m + 1))
    else:  # the moments of Poisson's law are Bell's polynomials
        mean = choose.detail(rates)
        form = rf"\sum_{{{x}=0}}^\infty \frac{{e^{{-{tex(mean)}}} {tex(mean)}^{x}}}{{{x}!}} %s"
        value = by_powers(body.value, x, lambda m: sympy.bell(m, mean))
    inner = tex(sympy.expand(body.value).xreplace(DEFINED))
    return Piece(form % bracketed(body.latex), sympy.expand(value), form % bracketed(inner))


def expansion(choose, rates):
    """A function of t with its Taylor polynomial, and the order of the first term left out."""

    def factor():
        rate = choose.detail(rates)
        z = tex(rate * t)
        latex, term = choose.shape(
            [
                (f"e^{{{z}}}", lambda m: rate**m / factorial(m)),
                (rf"\frac{{1}}{{1 + {z}}}", lambda m: (-rate) ** m),
                (rf"\ln(1 + {z})", lambda m: m and -((-rate) ** m) / m),
                (rf"\cos({z})", lambda m: rate**m * sympy.cos(m * sympy.pi / 2) / factorial(m)),
                (
                    rf"\frac{{e^{{{z}}} - 1}}{{{tex(rate)}}}",
                    lambda m: m and rate ** (m - 1) / factorial(m),
                ),
                (
                    rf"\int_0^t e^{{-{tex(rate)} u}} \, du",
                    lambda m: m and (-rate) ** (m - 1) / factorial(m),
                ),
                (rf"\sum_{{k=1}}^2 e^{{k {z}}}", lambda m: (1 + 2**m) * rate**m / factorial(m)),
            ]
        )
        return bracketed(latex), sum(term(m) * t**m for m in range(9))

    latex, series = zip(*(factor() for _ in range(choose.shape((1, 2)))), strict=True)
    terms = sympy.Poly(sympy.prod(series), t).terms()[::-1]
    count = choose.shape((1, 2, 3))
    order = terms[count][0][0]
    shown = sum(c * t**m for (m,), c in terms[:count])
    return r" \cdot ".join(latex), shown, order


def rising(polynomial):
    terms = sympy.Poly(polynomial.xreplace(DEFINED), t).terms()[::-1]
    return " + ".join(f"{bracketed(tex(c))} t^{{{m}}}" for (m,), c in terms)


def differ(one, other):
    return sympy.expand((one - other).xreplace(DEFINED)) != 0


def pair(seed):
    """The true formula, its twin, how r_s and r_m are defined, and whether it is claimed."""
    setting = random.Random(-1 - seed)
    way = setting.choice((None, None, *WAYS_TO_DEFINE))
    rates = setting.sample(RATES, 2) + (list(DEFINED) if way else [])
    is_claimed = way in ("notation", "using") or setting.random() < 0.5
    slips = setting.sample(range(12), 12)
    if setting.random() < 0.25:
        left, shown, order = expansion(Choices(seed), rates)
        twins = (expansion(Choices(seed, slip), rates)[1] for slip in (0, 1))
        twin = next((other for other in twins if differ(other, shown)), None)
        if twin is None or setting.random() < 0.5:
            false = f"{rising(shown)} + O(t^{{{order + setting.choice((1, 2, 5))}}})"
        else:
            false = f"{rising(twin)} + O(t^{{{order}}})"
        return f"{left} = {rising(shown)} + O(t^{{{order}}})", f"{left} = {false}", way, is_claimed
    depth = setting.choice((1, 2, 2, 2, 3))
    true = nested(Choices(seed), depth, [], rates)
    twins = (nested(Choices(seed, slip), depth, [], rates) for slip in slips)
    near = Piece("", true.value + Rational(1, 1000))
    twin = next((other for other in twins if differ(other.value, true.value)), near)
    is_partly = setting.random() < 0.4
    rights = (
        piece.partly if is_partly and piece.partly else tex(piece.value.xreplace(DEFINED))
        for piece in (true, twin)
    )
    return *(f"{true.latex} = {right}" for right in rights), way, is_claimed


def finding(formula, way, is_claimed, folder):
    definitions = r", \qquad ".join(f"{tex(name)} = {tex(v)}" for name, v in DEFINED.items())
    if way == "same display":
        used = (f"{tex(name)} = {tex(v)}" for name, v in DEFINED.items() if tex(name) in formula)
        formula = r", \qquad ".join([formula, *used])
    source = rf"\begin{{equation}} {definitions} \label{{rates}} \end{{equation}}" * (
        way == "using"
    )
    source += rf"\begin{{equation}} {formula} \label{{it}} \end{{equation}}"
    claims = ["[symbols]", 'N = "positive integer"', *(f'{x} = "positive"' for x in (*RATES, t))]
    if way == "notation":
        claims += ["[notation]", *(f'{name} = "{value}"' for name, value in DEFINED.items())]
    claims += ["[[claim]]", 'equation = "it"', 'using = ["rates"]' if way == "using" else ""]
    (folder / "paper.tex").write_text(source)
    (folder / "claims.toml").write_text("\n".join(claims))
    jobs = Audit(folder / "paper.tex", folder / "claims.toml" if is_claimed else None).jobs
    # As if a repair were always found: that is quicker, and lets no failure go unrefuted.
    with mock.patch.object(evidence, "repair", lambda attempt, *_: attempt.statement):
        return judge(jobs[-1].task).finding


def outcome(seed, folder):
    true, false, *setting = pair(seed)
    return [(formula, finding(formula, *setting, folder)) for formula in (true, false)]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    tally = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(first, first + count):
            results = zip(("true", "false"), outcome(seed, Path(scratch)), strict=True)
            for kind, (formula, found) in results:
                tally[kind, found.verdict] += 1
                if found.holds != (kind == "true") or found.verdict in ("undecided", "unread"):
                    print(seed, kind, found.verdict, found.detail, formula, sep=" | ", flush=True)
    print(*(f"{kind}, {verdict}: {n}" for (kind, verdict), n in sorted(tally.items())), sep="\n")
