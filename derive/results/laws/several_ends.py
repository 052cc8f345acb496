"""The limit law of a dying critical process, from the first term of its skeleton alone.

At 1 - x = p/t, each last critical class has G = p/(t + b p t), with its own b. Each critical class
above takes a square root of the largest terms that it is fed. Given survival, the transform is
1 minus the first cells' G over its value at an infinite p. The density is found unless one root
holds the sum of two ends with different b.

>>> from derive.process.model import Process
>>> fork = "A -> B @ 1; A -> C @ 1; B -> 2 B @ 1; B -> 0 @ 1; C -> 2 C @ 2; C -> 0 @ 2"
>>> census = Census.of(Process.parse(fork), "total")
>>> leading_law(census, Skeleton(census.dynamics, census.counted)).beyond
2*exp(-y)/3 + exp(-y/2)/3
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy

from derive.algebra.printing import portable
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.render.prose import Sentence
from derive.results.laws import laplace
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, Standing
from derive.results.laws.law_shapes import ContinuousLaw
from derive.results.laws.phrases import critical_reason
from derive.results.laws.skeleton import Skeleton

Shapes = dict[sympy.Expr, sympy.Expr]  # a weight for each function of the ends


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DyingLaw(ContinuousLaw):
    """The chance that there is a cell is `amplitude` * `scale`^-`chi` to leading order."""

    chi: sympy.Expr
    amplitude: sympy.Expr

    def json(self) -> dict[str, object]:
        return super().json() | {"chi": portable(self.chi), "amplitude": portable(self.amplitude)}


def first_term(skeleton: Skeleton, ends: Mapping[str, Shapes]) -> tuple[sympy.Rational, Shapes]:
    """(chi, A), such that the first cells have G = A/t^chi, if the ends have theirs over t."""
    found = {node: (sympy.S.One, shapes) for node, shapes in ends.items()}
    for node, feeds in skeleton.feeds.items():
        chi = min(found[child][0] for child in feeds)
        total: Shapes = defaultdict(lambda: sympy.S.Zero)
        for child in (child for child in feeds if found[child][0] == chi):
            for shape, weight in found[child][1].items():
                total[shape] += feeds[child] * weight
        if node not in skeleton.critical:
            found[node] = chi, {k: weight / skeleton.loss[node] for k, weight in total.items()}
            continue
        if len(total) > 1:
            total = {sum(tidy(weight) * shape for shape, weight in total.items()): sympy.S.One}
        [(shape, weight)] = total.items()
        root = sympy.sqrt(tidy(weight / skeleton.branching[node]))
        found[node] = chi / 2, {sympy.sqrt(shape): root}
    return found[skeleton.first]


def leading_law(census: Census, skeleton: Skeleton) -> ContinuousLaw:
    p, y = census.letter("pq"), census.letter("yx")
    names = {skeleton.branching[end]: sympy.Dummy(positive=True) for end in skeleton.ends}
    speeds = ((end, skeleton.branching[end]) for end in skeleton.ends)
    chi, shapes = first_term(skeleton, {end: {names[b]: 1 / b} for end, b in speeds})
    whole = sympy.Add(*(weight * shape for shape, weight in shapes.items()))
    unit = next(b for b, name in names.items() if whole.has(name))
    sizes = {name: tidy(b / unit) for b, name in names.items()}
    amplitude = whole.xreplace(dict.fromkeys(sizes, sympy.S.One))
    shares = {shape: tidy(weight / amplitude) for shape, weight in shapes.items()}
    ratio = sympy.Add(*(share * shape for shape, share in shares.items()))
    law = DyingLaw(
        census=census,
        regime="critical",
        title="Limit law",
        standing=Standing.as_grows("formal"),
        conditioned=True,
        scale=unit * t,
        transform=1 - ratio.xreplace({k: a * p / (1 + a * p) for k, a in sizes.items()}),
        reasons=[critical_reason(skeleton.classes.values())],
        passages=[
            Passage(
                Sentence(
                    "The chance that the number is not 0 is {}, to leading order.",
                    tidy(amplitude) * t**-chi,
                )
            )
        ],
        chi=chi,
        amplitude=tidy(amplitude) * unit**chi,
    )
    if chi < 1:
        tail = laplace.tail_factor(chi) * ratio.xreplace(sizes) * y ** (-1 - chi)
        law = replace(law, tail=tail, tail_standing=Standing.as_grows("formal", y))
    parts = {shape.as_base_exp()[0]: share for shape, share in shares.items()}
    if not parts.keys() <= sizes.keys():
        return law
    mixture = [(share, sizes[name]) for name, share in parts.items()]
    beyond = laplace.specialised(laplace.limit_law().beyond, chi, y)
    orders = range(1, census.terms + 1) if chi == 1 else ()
    is_exponential = chi == 1 and len(mixture) == 1
    return replace(
        law,
        transform=tidy(law.transform) if chi == 1 else law.transform,
        density=sum(c / a * laplace.density(chi, y).xreplace({y: y / a}) for c, a in mixture),
        beyond=sum(c * beyond.xreplace({y: y / a}) for c, a in mixture),
        moments=[tidy(sympy.factorial(k) * sum(c * a**k for c, a in mixture)) for k in orders],
        name="exponential" if is_exponential else None,
        parameters={"mean": sympy.S.One} if is_exponential else {},
    )
