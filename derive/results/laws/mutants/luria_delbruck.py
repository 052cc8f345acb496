"""The laws of Luria and Delbrück: the number of mutants, when m mutations are expected.

Where mutations arrive at the rate nu exp(delta t), the backward equation of their source is linear:

    log G = -m (the integral over 0 < a < t of delta exp(-delta a) batch(y(a))),

with m = nu exp(delta t)/delta. The law takes that integral to infinity, where it is 1 - psi(x) of
`clones`. That adds the mutations before time 0, of which nu/delta are expected, and so changes no
chance by more than that. A random wild type multiplies m by its limit W.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import sympy

from derive.algebra.printing import portable
from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.numerics.pmf import pmf
from derive.process.events import SOURCE, changed
from derive.process.model import Process
from derive.render.prose import Math, Sentence
from derive.render.terms import of, term
from derive.results.laws.cauchy import cauchy
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, Standing
from derive.results.laws.mutants.clones import fractional_moment, missing
from derive.results.laws.mutants.mutant_shapes import MutantCount, for_rare
from derive.results.laws.mutants.pathways import NoPathway, Pathways, Y
from derive.results.laws.phrases import grows, much_less
from derive.results.laws.truncated import Truncated, expanded
from derive.results.named_laws import named_law

_GUARD_DIGITS = 8
_FREQUENT = sympy.Rational(1, 10)


def mutant_count(census: Census, paths: Pathways) -> MutantCount:
    """`paths` needs only the wild type, where the clones are to be computed as numbers."""
    wild, x, s = paths.wild, census.x, census.size
    delta, rate = wild.growth, sympy.Add(*(each.rate for each in wild.mutations))
    m, psi = census.letter(("m", "M", "theta")), sympy.Function(census.letter(("psi", "chi")).name)
    lost, sizes, tail, equation = 1 - psi(x), [], None, []
    if len(paths.strains) == 2:
        mutant = paths.strains[paths.target]
        batch = sympy.Add(*(sympy.factor(each.rate / rate) * each.batch for each in wild.mutations))
        drift, first = (sympy.expand(-f.subs(Y, 1 - x)) for f in (mutant.slope, batch - 1))
        equation = [
            sympy.Eq(drift * sympy.Derivative(psi(x), x), delta * (psi(x) - first), evaluate=False)
        ]
        with suppress(NoPathway):
            side = paths.side(mutant.growth) if mutant.is_binary else 0
            lost = missing(mutant, batch, delta, side, x)
            if side == 1:
                index = sympy.factor(delta / mutant.growth)
                moment = sympy.gamma(1 + index) * fractional_moment(mutant, batch, index)
                tail = paths.cells * m * index * moment * s ** (-1 - index)
        empty = None if lost.has(psi) else psi(0)
        sizes = _clone_sizes(drift, first, delta, empty, x, census.terms)
    if not sizes and not paths.is_random and not census.dynamics.spectrum.parameters[1:]:
        with suppress(NoResult):
            sizes = _computed_sizes(census, paths, rate)
    is_closed, letters = not lost.has(psi), []
    if lost.has(sympy.hyper, sympy.expint):  # too large for an exponent
        letters, lost = [(psi(x), 1 - lost)], 1 - psi(x)
    if sizes and sizes[0] == psi(0):
        if not (empty := 1 - lost.xreplace(dict(letters)).subs(x, 0)).has(sympy.Function):
            sizes = [sympy.factor(size.subs(psi(0), empty)) for size in sizes]
        else:
            letters.append((psi(0), empty))
    gf = paths.transform(m * lost)
    named = named_law(gf, x, s) if lost.is_polynomial(x) and is_closed else None
    mutations = rate * sympy.exp(delta * t) / delta
    short = MutantCount(
        census=census,
        regime="supercritical",
        title="The law of Luria and Delbrück",
        standing=_standing(paths, rate / delta, m),
        conditioned=False,
        name=named.name if named else None,
        parameters=named.parameters if named else {},
        gf=gf if is_closed else None,
        mass=named and named.mass,
        masses=_masses(paths, m, sizes),
        mutations=mutations,
        tail=tail,
        tail_standing=Standing("formal", Sentence("{} in that law", grows(s))),
        reasons=_caveats(paths, rate / delta),
        definitions=[(m, mutations), *letters],
        passages=[_clone_passage(paths, m, psi(x), equation, None if is_closed else gf)],
    )
    values = dict(letters)
    in_m = {
        "name": str(m),
        "expr": portable(mutations),
        "gf": portable(gf.xreplace(values)) if is_closed else None,
        "masses": {
            str(size): portable(mass.xreplace(values)) for size, mass in short.masses.items()
        },
        "clone": [
            decimal(p, census.digits) if p.is_Float else portable(p.xreplace(values)) for p in sizes
        ],
    }
    law = replace(short.written_out(), more={"mutations": in_m})
    return law if named or law.gf is None else replace(law, mass=cauchy(law.gf, x, s))


def _standing(paths: Pathways, early: sympy.Expr, m: sympy.Symbol) -> Standing:
    if paths.is_random:
        ratio = paths.cells * early.evalf() if early.is_number else sympy.S.Zero
        return for_rare(paths, ratio, Sentence(" at a fixed {}", m))
    words = "{} at a fixed {}; at any {}, no chance is off by more than {}"
    if early.is_number and early >= 1:
        return Standing("proved", Sentence("a small mutation rate at a fixed {}", m))
    if early.is_number:
        return Standing("proved", Sentence(words, "a small mutation rate", m, t, early))
    return Standing("proved", Sentence(words, much_less(Math.of(early), sympy.S.One), m, t, early))


def _caveats(paths: Pathways, early: sympy.Expr) -> list[Sentence]:
    if paths.is_random or not early.is_number or early < _FREQUENT:
        return []
    words = (
        "Mutations are not rare at the start, so the law below is far from this model's own: it "
        "adds those before time 0, whose mean number is {}. For the exact law, use derive solve "
        "or derive pmf."
    )
    return [Sentence(words, early)]


def _clone_passage(
    paths: Pathways,
    m: sympy.Symbol,
    psi: sympy.Expr,
    equation: Sequence[sympy.Eq],
    open_gf: sympy.Expr | None,
) -> Passage:
    """`open_gf` is the generating function in terms of psi, where that has no formula."""
    letter, x = Math.of(sympy.Symbol(psi.name)), psi.args[0]
    words = Sentence(
        "Here {} is the mean number of mutations{}. {}One clone, whose age is exponential with the "
        "rate {}, has the generating function {}{}",
        m,
        " for each first cell" if paths.cells > 1 else "",
        "" if open_gf is None else Sentence("The generating function is {}. ", open_gf),
        paths.wild.growth,
        of(letter, x),
        ", which is analytic in the unit disc and obeys" if equation else ".",
    )
    slope = of(Math(f"{letter.text}'", f"{letter.latex}'"), x)
    drifts = (side.lhs.subs(psi.diff(x), 1) for side in equation)
    rows = [(term(f, slope), "=", side.rhs) for f, side in zip(drifts, equation, strict=True)]
    return Passage(words, rows, None, equation)


def _clone_sizes(
    drift: sympy.Expr,
    first: sympy.Expr,
    delta: sympy.Expr,
    empty: sympy.Expr | None,
    x: sympy.Symbol,
    count: int,
) -> list[sympy.Expr]:
    """From drift psi' = delta (psi - first), power by power. With death, psi(0) is `empty`."""
    f, h = (expanded(e, {x: Truncated.variable(sympy.S.Zero, count + 1)}) for e in (drift, first))
    dies, zero = f[0] != 0, sympy.Dummy()
    if dies and empty is None:
        return []
    sizes = [zero] if dies else []
    for k in range(count - dies):
        known = sympy.Add(*(f[k - j + 1] * j * size for j, size in enumerate(sizes)))
        if dies:
            sizes.append(sympy.factor((delta * (sizes[k] - h[k]) - known) / (f[0] * (k + 1))))
        else:
            sizes.append(sympy.factor((known + delta * h[k]) / (delta - k * f[1])))
    return [size.subs(zero, empty) if dies else size for size in sizes]


def _computed_sizes(census: Census, paths: Pathways, rate: sympy.Expr) -> list[sympy.Expr]:
    """psi is 1 + log G at m = 1, for a time so late that the mutations before 0 do not show."""
    dynamics, delta = census.dynamics, paths.wild.growth
    digits = census.digits + census.terms + _GUARD_DIGITS
    if not delta.is_number:
        return []
    end = sympy.ceiling(3 * digits / delta)

    def at_one(old: sympy.Expr) -> sympy.Expr:
        return sympy.cancel(old.subs(t, 0) / rate) * delta * sympy.exp(delta * (t - end))

    events = [e if e.parent else changed(e, rate=at_one(e.rate)) for e in dynamics.model.events]
    model = Process(events, [name for name in dynamics.types if name != SOURCE])
    if model.parameters:
        return []
    law = pmf(model, end, census.terms - 1, of=census.counted, digits=digits)
    chances = [sympy.Float(decimal(law[k], digits), digits) for k in range(census.terms)]
    logarithm = Truncated(chances).log()
    noise = sympy.Float(10) ** (_GUARD_DIGITS // 2 - digits)
    sizes = [1 + logarithm[0], *logarithm.terms[1:]]
    return [size if abs(size) > noise else sympy.S.Zero for size in sizes]


def _masses(paths: Pathways, m: sympy.Symbol, sizes: Sequence[sympy.Expr]) -> dict[int, sympy.Expr]:
    """The series of the wild type's transform at m (1 - psi), as multiples of its first term."""
    if not sizes:
        return {}
    # Each long number goes by a name meanwhile, so that it is not multiplied out.
    names = [size if size.is_Rational else sympy.Dummy() for size in sizes[1:]]
    start, lost = sympy.Dummy(positive=True), m * (1 - sizes[0])
    theta = Truncated([start, *(-m * name for name in names)])
    if paths.is_random:
        own = replace(paths, cells=1).transform(start)
        series = expanded(own, {start: theta}).relative_power(sympy.S(paths.cells))
    else:
        series = Truncated([sympy.S.Zero, *theta.terms[1:]]).scaled(sympy.S.NegativeOne).exp()
    values = dict(zip(names, sizes[1:], strict=True)) | {start: lost}
    none = paths.transform(lost)
    return {k: none * sympy.factor(x).xreplace(values) for k, x in enumerate(series.terms)}
