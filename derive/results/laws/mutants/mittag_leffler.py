"""The size of a type that is, or descends from, a mutant that is fitter than the wild type.

It grows as t^ties exp(growth t), with the largest growth on the way to it. By `waves`, its scaled
size has the wild type's transform at A = (omega p)^index, where the index is the ratio of the wild
type's growth to that largest one. From one cell that is Mittag-Leffler's law, and for a
deterministic wild type it is a one-sided stable law.
"""

from collections.abc import Sequence

import sympy

from derive.algebra.printing import portable
from derive.algebra.symbols import t
from derive.render.prose import Sentence
from derive.results.laws.census import Census
from derive.results.laws.law_page import Standing
from derive.results.laws.mutants.mutant_shapes import MutantSize, for_rare
from derive.results.laws.mutants.pathways import NoPathway, Pathways, Strain
from derive.results.laws.mutants.waves import Fronts
from derive.results.laws.phrases import grows, much_less


def fittest(paths: Pathways) -> Sequence[Strain]:
    """The types that have the largest growth."""
    best = [paths.wild]
    for strain in list(paths.strains.values())[1:]:
        side = paths.side(strain.growth - best[0].growth)
        best = [strain] if side == 1 else [*best, strain] if side == 0 else best
    return best


def mutant_size(census: Census, paths: Pathways) -> tuple[MutantSize, sympy.Expr]:
    """The law, and the largest number that must be small for it."""
    best = fittest(paths)
    is_line = all(len({each.mutant for each in s.mutations}) < 2 for s in paths.strains.values())
    if not is_line and [strain.name for strain in best] != [paths.target]:
        raise NoPathway("where pathways part, the counted type must be the fittest")
    growth, ties = best[0].growth, len(best) - 1
    index = sympy.factor(paths.wild.growth / growth)
    fronts = Fronts(paths, paths.target, t**-ties)
    amplitude = sympy.powsimp(fronts.amplitude.subs(t, 1), combine="base")
    exact = {census.dynamics.spectrum.growth(strain.name) for strain in best}
    drifts = any(sympy.expand(each - growth) != 0 for each in exact)
    if drifts and not ties and best[0] is not paths.wild:
        growth, drifts = exact.pop(), False
    late = Sentence(" and {}", grows(t))
    if drifts:
        rate = sympy.Add(*{each.rate for strain in best for each in strain.mutations})
        late = Sentence(" and {}", much_less(1 / growth, t, 1 / rate))
    if fronts.is_slow:
        late = Sentence("{}, up to relative errors of the order 1/log of a mutation rate", late)
    standing = for_rare(paths, fronts.ratio, late)
    c, p, y = census.letter(("c", "kappa", "omega")), census.letter("pq"), census.letter("yx")
    atom, is_one = paths.extinction, paths.is_random and paths.cells == 1
    # The letter is the amplitude over the height of the wild type's front.
    height = paths.wild.lasting if paths.is_random else sympy.S.One
    transform = (paths.transform(height * c * p**index) - atom) / (1 - atom)
    name = "stable" if not paths.is_random else "Mittag-Leffler" if is_one else None
    tail = paths.cells * height * c * index / sympy.gamma(1 - index) * y ** (-1 - index)
    beyond = _beyond(y**index / c, index) if is_one else None
    parameters = {"index": index, "scale": c ** (1 / index)}
    if index == 1:
        name, parameters = "exponential" if is_one else None, {"mean": c}
    typical = (amplitude / height) ** (1 / index)
    law = MutantSize(
        census=census,
        regime="supercritical",
        title="Rare mutation in a growing population",
        standing=standing,
        conditioned=atom != 0,
        name=name,
        parameters=parameters if name else {},
        scale=t**ties * sympy.exp(growth * t),
        transform=1 / (1 + c * p**index) if is_one else transform,
        beyond=beyond,
        density=None if beyond is None or beyond.has(sympy.Sum) else -beyond.diff(y),
        atom=atom,
        tail=None if index == 1 else tail / (1 - atom),
        tail_standing=Standing("formal", Sentence("{} in that law", grows(y))),
        definitions=[(c, amplitude / height)],
        index=index,
        typical=typical,
        more={"index": portable(index)},
    )
    return law.written_out(), fronts.ratio


def _beyond(z: sympy.Expr, index: sympy.Expr) -> sympy.Expr:
    """Mittag-Leffler's function at -z: the transform, inverted power by power at p = infinity."""
    if index == 1:
        return sympy.exp(-z)
    if index == sympy.S.Half:  # the even powers sum to exp, and the odd ones to erf
        return sympy.exp(z**2) * sympy.erfc(z)
    k = sympy.Symbol("j" if z.has(sympy.Symbol("k", positive=True)) else "k", integer=True)
    return sympy.Sum((-z) ** k / sympy.gamma(1 + index * k), (k, 0, sympy.oo))
