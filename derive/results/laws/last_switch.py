"""The limit W of a population that grows once its rates have switched for the last time.

By the branching property, each cell that is there at that time T founds a family with the limit of
Kesten and Stigum for the last rates. So W is exp(-r T) times the sum of theirs, and its transform
is the generating function at T of their transforms. That is closed for birth and death. Otherwise
the population at T gives two moments and the atom, as numbers. It fails in generations.

>>> from derive.process.model import Process
>>> after_last_switch(Census.of(Process.parse("A -> 2 A @ 1 for t > 2"))).parameters
{'mean': exp(-2)}
"""

from contextlib import suppress
from dataclasses import replace

import sympy

from derive.algebra.rounding import decimal
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.numerics.measures import population
from derive.numerics.pmf import pmf
from derive.numerics.probabilities import survival
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint
from derive.process.model import Process
from derive.process.rate_checks import check_rates
from derive.render.prose import Sentence
from derive.results.closed_forms import solve
from derive.results.laws.census import Census
from derive.results.laws.inversion import with_atom
from derive.results.laws.kesten_stigum import closed_transforms, outline
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.laws.leading_mode import Mode

_MAX_EXACT, _MAX_MOMENTS = 20, 6  # first cells, and moments, in a formula


def after_last_switch(census: Census) -> ContinuousLaw | None:
    """None unless the rates end up constant, and some cells that can be there then grow."""
    dynamics = census.dynamics
    *early, (since, _, spectrum) = dynamics.periods()
    events = [event for own in spectrum.events.values() for event in own]
    if dynamics.generations or any(event.rate.has(t) for event in events):
        return None
    present = dict.fromkeys(dynamics.population, 1)
    for _, _, before in early:
        present = {kind: 1 for name in present for kind in before.descendants(name)}
    final = Process(events, spectrum.types, start=present)._under(spectrum.given)
    leading = spectrum.ancestors(census.counted)
    if not (present := {name: 1 for name in present if name in leading}):
        return None
    counted = tuple(name for name in census.counted if name in Dynamics(final, present).types)
    late = replace(census, counted=counted, late=Dynamics(final, present))
    if all(group.regime != "supercritical" for group in late.dynamics.spectrum.classes):
        return None
    check_rates(dynamics, sympy.oo)
    mode = Mode(late)
    law, means, u = outline(mode)
    remark = Sentence(
        "The rates are constant after {}, and each cell that is there then adds its own limit.",
        sympy.Eq(t, since, evaluate=False),
    )
    law = replace(law, census=replace(census, remarks=[*census.remarks, remark]))
    lasting = FixedPoint(late.dynamics.spectrum, among=list(means))
    founders, delay = [name for name in present if name in means], sympy.exp(-mode.root * since)
    closed = closed_transforms(mode, u, law.p)
    if len(means) == 1 and SOURCE not in dynamics.population and founders[0] in closed:
        phi = closed[founders[0]].xreplace({law.p: law.p * delay})
        with suppress(NoResult):
            return _closed(law, founders[0], phi, since)
    if not census.is_numeric or not since.is_Rational:
        raise NoResult(
            f"the limit depends on the cells at t = {since}, whose law has no short formula; give "
            "the rates numbers, with --set, and the switch a rational time"
        )
    digits, balls = census.bits // 4, lasting.balls(2 * census.bits)
    delay = delay.xreplace(dict(mode.definitions))
    series = {name: list(map(mode.local.value, u[name].coefficients())) for name in founders}
    first = {name: (row[1] * delay).evalf(digits) for name, row in series.items()}
    second = {name: (-2 * row[2] * delay**2).evalf(digits) for name, row in series.items()}
    chances = {name: decimal(balls[lasting.names[name]].real.mid(), digits) for name in founders}
    atom = sympy.S.Zero if SOURCE in founders else _none(census, chances, since)
    return with_atom(law, None, _moments(census, first, second, since), atom).written_out()


def _closed(law: ContinuousLaw, founder: str, phi: sympy.Expr, since: sympy.Expr) -> ContinuousLaw:
    """For one type that divides in two and dies, each of whose families has the transform `phi`.

    Quotients of linear functions compose to another, which two derivatives fix.
    """
    census, p, x = law.census, law.p, law.census.x
    model, count = census.dynamics.model, sum(census.dynamics.population.values())
    own = model.spectrum.events[founder]
    is_binary = all(e.offspring.count(founder) <= 2 and not e.broods for e in own)
    is_alone = {*census.dynamics.population, *model.spectrum.ancestors([founder])} == {founder}
    if not (is_binary and is_alone and phi.is_rational_function(p)) or count > _MAX_EXACT:
        raise NoResult("no closed form")
    early = solve(model, quantity="gf", of=founder, start=founder)
    variables = early.expr.free_symbols - {t, *census.taken}
    gf = early.expr.xreplace(dict.fromkeys(variables, x)).subs(t, since)
    if not gf.is_rational_function(x) or gf.has(sympy.Integral, sympy.Piecewise):
        raise NoResult("no closed form")
    if early.conditions:
        proviso = Sentence("At rates for which a denominator is 0, take the limit.")
        law = replace(law, reasons=[*law.reasons, proviso])
    one = gf.xreplace({x: phi})
    slope, bend = (one.diff(p, k).xreplace({p: sympy.S.Zero}) for k in (1, 2))
    mean, size = census.letter(["h", "eta"]), census.letter(["m", "mu"])
    letters = [(size, tidy(-bend / (2 * slope))), (mean, tidy(-slope))]
    if all(founder in event.offspring for event in own):  # no family dies out
        mean, letters = size, letters[:1]
    transform = ((1 + (size - mean) * p) / (1 + size * p)) ** count
    moments = [
        sympy.factor((-1) ** k * transform.diff(p, k).xreplace({p: sympy.S.Zero}))
        for k in range(1, min(census.terms, _MAX_MOMENTS) + 1)
    ]
    law = replace(law, definitions=[*law.definitions, *letters])
    return with_atom(law, transform, moments, (1 - mean / size) ** count).written_out()


def _moments(
    census: Census, first: dict[str, sympy.Expr], second: dict[str, sympy.Expr], since: sympy.Expr
) -> list[sympy.Expr]:
    """Of a sum of a random number of terms, from the `first` and `second` moments of each."""
    digits = census.bits // 4
    found = population(census.dynamics.model, since, start=census.start, digits=digits)
    cells = {name: sympy.Float(mean, digits) for name, mean in found.means.items()}
    cells |= {SOURCE: sympy.S.One}
    mean = sympy.Add(*(cells[name] * first[name] for name in first))
    within = (cells[name] * (second[name] - first[name] ** 2) for name in first)
    between = (
        first[one] * first[other] * sympy.Float(covariance, digits)
        for one, row in zip(found.means, found.covariances, strict=True)
        for other, covariance in zip(found.means, row, strict=True)
        if one in first and other in first
    )
    return [mean, sympy.Add(mean**2, *within, *between)][: census.terms]


def _none(census: Census, chances: dict[str, str], since: sympy.Expr) -> sympy.Expr:
    """That no family lasts, with enough digits for the chance that one does."""
    digits, model, start = census.bits // 4, census.dynamics.model, census.start
    some = survival(model, since, of=list(chances), start=start, digits=digits, sample=chances)
    if some > 1 / 2:
        found = pmf(model, since, 0, of=list(chances), start=start, digits=digits, sample=chances)
        return sympy.Float(found.values[0], digits) if found.values[0] else sympy.S.Zero
    chance = sympy.Float(some, digits)
    return 1 - sympy.Float(chance, digits - int(sympy.log(chance, 10)))
