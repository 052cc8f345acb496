"""The law of a subcritical process, given that a counted cell is left (Yaglom's theorem).

Late on, every u is a multiple of K(u at the start) times the slowest exponential, where K is the
eigenfunction of the flow whose linear part is the stable composition. The generating function is
therefore 1 - K(1 - x)/K(1). K is found in closed form where it is a quotient of linear functions,
and by a quadrature for one type. Else the moments hold the mean, 1/K(1), which is computed along
the flow. It fails for a periodic class, and where all cells are gone after some generations.

>>> from derive.process.model import Process
>>> quasi_stationary(Census.of(Process.parse("A -> 3 A @ 1; A -> 0 @ 3"), terms=3)).masses
{1: 1/3, 2: 1/6, 3: 7/54}
"""

import math
from dataclasses import replace

import sympy
from flint import arb

from derive.algebra.algebraic.arithmetic import ONE, ZERO, Number
from derive.algebra.germs import Germ
from derive.algebra.prover import is_zero, normal_form
from derive.errors import NoResult
from derive.numerics.balls import bits_for, to_fraction
from derive.numerics.flow.backward_equations import BackwardEquations
from derive.numerics.flow.stepping import Flow, presence
from derive.numerics.refinement import refined
from derive.render.prose import Sentence
from derive.results.laws.census import GUARD_DIGITS, Census
from derive.results.laws.forward_equation import forward_passage, sides
from derive.results.laws.koenigs import Koenigs
from derive.results.laws.law_page import Passage, Standing
from derive.results.laws.law_shapes import DiscreteLaw
from derive.results.laws.leading_mode import Mode
from derive.results.laws.limit_masses import with_masses
from derive.results.laws.near_zero import Place
from derive.runtime.precision import working_precision


def quasi_stationary(census: Census) -> DiscreteLaw:
    mode = Mode(census)
    if census.dynamics.generations and mode.root == 0:
        raise NoResult("there is no limit law: all these cells are gone after a few generations")
    local, shares = mode.local, mode.composition()
    first: dict[Place, Number] = {("", (name,)): share for name, share in shares.items()}
    koenigs = local.invariant(first, local.read(mode.rate), census.order)[""]
    counting = {name: Germ.variable("", koenigs.order) for name in census.counted}
    line = koenigs.at(counting, koenigs.order)
    per_mean = local.moments(line * (-1 / line.coefficients()[1]), factorial=True)
    law = DiscreteLaw(
        census=census,
        regime="subcritical",
        title="Quasi-stationary law",
        standing=Standing.as_grows("proved" if mode.is_irreducible else "formal"),
        conditioned=True,
        first=1,
        reasons=[mode.reason("subcritical")],
        definitions=mode.definitions,
        passages=mode.passages,
    )
    if (excess := _linear_fractional(mode, koenigs)) is not None:
        x, mean = census.x, normal_form(1 + excess)
        law = replace(law, gf=normal_form(x / (1 + excess * (1 - x))))
    else:
        law = replace(law, passages=[*law.passages, forward_passage(census, [*shares], mode.rate)])
        if len(shares) == 1 and not census.dynamics.generations:
            law, mean = _of_one_type(law, mode, *shares)
        else:
            mean = _mean(mode, koenigs) if census.is_numeric else None
    if mean is None:
        mean = census.letter(["mu", "eta"])
        unknown = Sentence(
            "The mean {} is fixed by that equation; numeric rates give its digits.", mean
        )
        law = replace(law, passages=[*law.passages, Passage(unknown)])
    elif mean.has(sympy.Integral) or (excess is None and not mean.is_number):
        name = census.letter(["mu", "eta"])
        law, mean = replace(law, definitions=[*law.definitions, (name, mean)]), name
    moments = [local.value(ratio) * mean for ratio in per_mean]
    if excess is not None:
        moments = [sympy.factor(m) if m.free_symbols else sympy.expand(m) for m in moments]
    # The last of several equally slow classes has the same law, and nears it far sooner.
    last = [group.types[0] for group in mode.classes if group.types[0] in shares]
    start = {last[0]: 1} if len(last) == 1 else None
    return with_masses(replace(law, moments=moments), start).written_out()


def _linear_fractional(mode: Mode, koenigs: Germ) -> sympy.Expr | None:
    """The counted types' part of a, if K = (linear part)/(1 + a u). Its series proposes a."""
    census, local = mode.census, mode.local
    shares = {word[0]: c for word, c in koenigs.terms.items() if len(word) == 1}
    a = {name: -koenigs.terms.get((name, name), ZERO) / c for name, c in shares.items()}
    below = Germ({(): ONE, **{(name,): c for name, c in a.items()}}, koenigs.order)
    if koenigs.order < 2 or any(len(word) > 1 for word in (koenigs * below).terms):
        return None
    z = {name: sympy.Dummy() for name in shares}

    def guess(at: dict[str, sympy.Expr]) -> sympy.Expr:
        top, bottom = (sum(local.value(c[n]) * (1 - at[n]) for n in z) for c in (shares, a))
        return top / (1 + bottom)

    moved, here = sides(census, z), guess(z)
    if census.dynamics.generations:
        defect = guess(moved) - mode.root * here
    else:
        defect = sum(moved[name] * here.diff(z[name]) for name in z) - mode.root * here
    defect = defect.xreplace(dict(mode.definitions))
    if defect.has(sympy.Float) or not is_zero(defect):
        return None
    return local.value(sum((a[name] for name in census.counted if name in a), ZERO))


def _of_one_type(law: DiscreteLaw, mode: Mode, name: str) -> tuple[DiscreteLaw, sympy.Expr | None]:
    """Its equation f G' = r (G - 1) is a recurrence for the masses."""
    census, x = law.census, law.census.x
    koenigs, slope = Koenigs(census, name), sides(census, {name: x})[name]
    f, g = [], [-sympy.S.One]
    for n in range(census.terms):
        f.append(slope.xreplace({x: sympy.S.Zero}))
        slope = slope.diff(x) / (n + 1)
        known = sum(k * g[k] * f[n + 1 - k] for k in range(1, n + 1))
        g.append(sympy.factor((mode.rate * g[n] - known) / ((n + 1) * f[0])))
    mean = koenigs.mean() if koenigs.is_short else None
    if (mean is None or mean.has(sympy.Integral)) and census.is_numeric:
        local = mode.local
        mean = _mean(mode, local.invariant({("", (name,)): ONE}, local.read(mode.rate), 8)[""])
    law = replace(
        law,
        gf=koenigs.generating_function(x) if koenigs.is_short else None,
        masses=dict(enumerate(g[1:], start=1)),
        tail=koenigs.mass_tail(census.size),
        tail_standing=Standing.as_grows("formal", census.size),
    )
    return law, mean


def _mean(mode: Mode, koenigs: Germ) -> sympy.Float:
    """K(1) is its series at a late value of u, over the exponential."""
    census, ball = mode.census, mode.local.field.sample.ball
    system, root = BackwardEquations(census.dynamics), ball(mode.local.read(mode.root))
    counted = system.places(census.counted)

    def compute(precision: int) -> list[arb]:
        with working_precision(bits_for(precision)):
            decay = -(root.log() if census.dynamics.generations else root)
            late = (precision * math.log(10) / koenigs.order + 12) / decay
            time = to_fraction(late.mid().ceil() if system.generations else late.mid())
            time += len(system.types) * system.generations
        [state] = Flow(system, presence(system, counted), precision).at([time])
        with working_precision(bits_for(precision)):
            u = {name: value.u for name, value in zip(system.types, state.values, strict=True)}
            terms = {w: ball(c) for w, c in koenigs.terms.items()}
            value = sum(math.prod((u[name] for name in word), start=c) for word, c in terms.items())
            linear = sum(terms.get((name,), 0) for name in census.counted)
            return [linear / (value * (decay * time.numerator / time.denominator).exp())]

    return census.as_float(refined(compute, census.digits + GUARD_DIGITS)[0])
