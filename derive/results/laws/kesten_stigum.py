"""The limit W of a supercritical process over its mean (the theorem of Kesten and Stigum).

Every offspring law here has all its moments, so W is 0 only if the fastest families die out. From
one cell of each type its transform phi obeys r p phi' = f(phi), or in generations Poincaré's
equation phi(rho p) = f(phi(p)), and has the slope that the mean gives it. That fixes each moment.
The first two propose a closed form, which is kept if it solves the equation. It fails for a
periodic class, and where the rates leave open which class is the fastest.

>>> from derive.process.model import Process
>>> law = growing(Census.of(Process.parse("A -> 3 A @ 1; A -> 0 @ 1"), terms=2))
>>> law.scale, law.whole_moments
(exp(t), [1, 6])
"""

from dataclasses import replace

import sympy

from derive.algebra.algebraic.arithmetic import ONE, Number
from derive.algebra.germs import Germ
from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint
from derive.process.kolmogorov.names import free_letter
from derive.render.latex import tex
from derive.render.prose import Math, Sentence
from derive.render.terms import term
from derive.results.laws.census import Census
from derive.results.laws.forward_equation import by_type, sides
from derive.results.laws.inversion import with_limit
from derive.results.laws.koenigs import Koenigs
from derive.results.laws.law_page import Passage, Standing, row
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.laws.leading_mode import Mode
from derive.results.laws.phrases import cells_of
from derive.second_order.partial_fractions import from_zero
from derive.second_order.short_forms import exp_with_powers, whole_power

Transforms = dict[str, sympy.Expr]

_MAX_INTEGRAND = 200  # operations


def growing(census: Census) -> ContinuousLaw:
    mode, dynamics = Mode(census), census.dynamics
    local, (law, means, u) = mode.local, outline(mode)
    order = min(germ.order for germ in u.values())
    moments = local.moments(local.product(dynamics.population.items(), u, order))
    cells = {name: n for name, n in dynamics.population.items() if name in means}
    closed, transform = closed_transforms(mode, u, law.p), None
    if all(name in closed for name in cells):
        transform = sympy.Mul(*(whole_power(closed[k], sympy.S(n)) for k, n in cells.items()))
    lasting = FixedPoint(dynamics.spectrum, among=list(means))
    law = with_limit(law, transform, list(map(local.value, moments)), lasting)
    if transform is None:
        law = _implicit(law, mode, means, closed)
    return law.written_out()


def outline(mode: Mode) -> tuple[ContinuousLaw, dict[str, Number], dict[str, Germ]]:
    """The law with its scale alone, and from one cell of each type E W and 1 - E exp(-p W)."""
    census, (means, power) = mode.census, mode.values()
    root, generations = mode.local.read(mode.root), census.dynamics.generations
    u = mode.local.curve({}, means, (lambda n: root**n - 1) if generations else root.__mul__)
    law = ContinuousLaw(
        census=census,
        regime="supercritical",
        title="Kesten-Stigum limit",
        standing=Standing.as_grows("proved" if mode.is_irreducible else "formal"),
        conditioned=True,
        scale=t**power * (mode.root**t if generations else sympy.exp(mode.root * t)),
        reasons=[mode.reason("supercritical"), *_slower(census, means)],
        definitions=mode.definitions,
        passages=mode.passages,
    )
    return law, means, u


def _slower(census: Census, means: dict[str, Number]) -> list[Sentence]:
    """Cells may be left although W is 0."""
    classes = census.dynamics.spectrum.classes
    rest = (g for g in classes if g.is_immortal or g.regime in ("supercritical", "undetermined"))
    if not (names := [name for group in rest for name in group.types if name not in means]):
        return []
    return [Sentence("Families of {} alone are too small to show on this scale.", cells_of(names))]


def closed_transforms(mode: Mode, u: dict[str, Germ], p: sympy.Symbol) -> Transforms:
    """Of the classes that have one, as long as all that they feed have."""
    found: Transforms = {}
    for group in mode.census.dynamics.spectrum.classes:
        if group.types[0] not in u or not group.children & u.keys() <= found.keys():
            continue
        if group.is_immortal and not group.is_cycle and not mode.census.dynamics.generations:
            [name] = group.types
            found |= {name: phi} if (phi := _integrated(mode, name, found, p)) else {}
            continue
        guesses = {name: _proposed(mode, u[name], p) for name in group.types}
        if None not in guesses.values() and _solves(mode, found | guesses, group.types, p):
            found |= guesses
    return found


def _proposed(mode: Mode, u: Germ, p: sympy.Symbol) -> sympy.Expr | None:
    """An exponential law with an atom, a gamma law or a constant, if the series is that of one."""
    value, (_, mean, second, *_) = mode.local.value, u.coefficients()
    z, a = Germ.variable("", u.order), -second / mean
    if not (u * (z * a + ONE) - z * mean).terms:
        return (1 + value(a - mean) * p) / (1 + value(a) * p)
    if not (spread := 2 * a - mean):
        return sympy.exp(-value(mean) * p)
    if not ((z * spread + ONE).power(-mean / spread) + u - ONE).terms:
        return (1 + value(spread) * p) ** value(-mean / spread)
    return None


def _integrated(mode: Mode, name: str, known: Transforms, p: sympy.Symbol) -> sympy.Expr | None:
    """A source only multiplies its transform, so that its logarithm is a quadrature."""
    if not all(transform.is_rational_function(p) for transform in known.values()):
        return None
    z = dict.fromkeys(mode.census.dynamics.types, sympy.S.One) | known
    slope = mode.census.dynamics.drift(z)[name] / (mode.root * p)
    if not slope.is_rational_function(p) or sympy.count_ops(slope) > _MAX_INTEGRAND:
        return None
    area = from_zero(normal_form(slope), p)
    return None if area is None else exp_with_powers(area)


def _solves(mode: Mode, phi: Transforms, types: tuple[str, ...], p: sympy.Symbol) -> bool:
    dynamics = mode.census.dynamics
    z = dict.fromkeys(dynamics.types, sympy.S.One) | phi
    if dynamics.generations:
        defects = (phi[n].xreplace({p: mode.root * p}) - dynamics.step(z)[n] for n in types)
    else:
        defects = (mode.root * p * phi[n].diff(p) - dynamics.drift(z)[n] for n in types)
    exact = (defect.xreplace(dict(mode.definitions)) for defect in defects)
    return all(not defect.has(sympy.Float) and is_zero(defect) for defect in exact)


def _implicit(
    law: ContinuousLaw, mode: Mode, means: dict[str, Number], closed: Transforms
) -> ContinuousLaw:
    """With the equations of the transform and, for one type, its inverse function and the tail."""
    census, p, generations = law.census, law.p, law.census.dynamics.generations
    letter = free_letter(["phi", "psi", "L"], census.taken)
    phi = by_type(census, letter, list(means))
    calls = {name: sympy.Function(name.name)(p) for name in phi.values()}
    rows, equations = [], []
    for kind, right in sides(census, phi).items():
        name, call = phi[kind], calls[phi[kind]]
        if kind in closed:
            left, shown, right = call, Math.of(name), closed[kind]
        elif generations:
            left = call.xreplace({p: mode.root * p})
            shown = Math.of(left)
        else:
            left = mode.root * p * call.diff(p)
            shown = term(mode.root * p, Math(f"{name}'", f"{tex(name)}'"))
        rows.append((shown, "=", tidy(right.xreplace(calls) if generations else right)))
        equations.append(sympy.Eq(left, right.xreplace(calls), evaluate=False))
    for kind in (kind for kind in means if kind not in closed):
        slope = Math(f"{phi[kind]}'(0)", f"{tex(phi[kind])}'(0)")
        rows.append(row(law, slope, -mode.local.value(means[kind])))
    cells = {name: n for name, n in census.dynamics.population.items() if name in means}
    whole = sympy.Mul(*(phi[name] ** n for name, n in cells.items()))
    words = Sentence(
        "The Laplace transform of {} is {}, where", census.letter("WV" if law.atom else "YX"), whole
    )
    source = Sentence(" The index 0 stands for the immigrants.") if SOURCE in means else ""
    after = Sentence(
        "{} is 1 at {}.{}", "Each" if len(phi) > 1 else "It", Math.of(p, "=", sympy.S.Zero), source
    )
    passages = [*law.passages, Passage(words, rows, after, equations)]
    if len(means) > 1 or generations:
        return replace(law, passages=passages)
    [(kind, name)], mean = phi.items(), mode.local.value(*means.values())
    if not (koenigs := Koenigs(census, kind)).is_short:
        return replace(law, passages=passages)
    inverse = sympy.Eq(p, koenigs.at(1 - name) / mean, evaluate=False)
    passages.append(Passage.defining(Sentence("Its inverse function is"), [inverse]))
    tail = koenigs.density_tail(mean, law.y) if whole == name else None
    return replace(
        law,
        passages=passages,
        tail=tail and tail * tidy(1 / (1 - (law.atom or sympy.S.Zero))),
        tail_standing=Standing.as_grows("formal", law.y),
    )
