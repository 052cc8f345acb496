"""Means and covariances of the numbers of cells, as functions that know their forward equations.

The families of different first cells are independent, so their means and covariances add up.

>>> model = Model.of(Process.parse("0 -> M @ k; M -> 0 @ g"))
>>> mean = moment(model, [(0,)], t)
>>> mean.diff(t), mean.closed_form()
(-g*mean_M[0 of 1](t) + k, k/g - k*exp(-g*t)/g)
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import combinations_with_replacement, product

import mpmath
import sympy
from sympy import Expr, oo
from sympy.polys.matrices import DomainMatrix

from derive import numerics
from derive.algebra.inputs import Time
from derive.algebra.symbols import t
from derive.claims.file.quantities import Group, Model, Quantity
from derive.process.events import generator
from derive.process.model import Process

MOST_UNKNOWNS = 40  # in a linear system that is solved exactly


def moment(model: Model, groups: Sequence[Group], time: Expr) -> Expr:
    """The mean of the cells in one group of types, or the covariance of those in two."""
    return sympy.Add(
        *(
            count * family.quantity(Moment, tuple(sorted(places)), time)
            for family, count in model.families()
            for places in product(*groups)
        )
    )


@cache
def _equations(process: Process, order: int) -> tuple[dict[Group, sympy.Dummy], dict[Group, Expr]]:
    """The unknown of each mean and covariance, and its slope or its value a generation later.

    Put x = exp(a) in the generating functions, and differentiate at a = 0.
    """
    places = range(len(process.types))
    shapes = [s for k in range(order) for s in combinations_with_replacement(places, k + 1)]
    y, a = {shape: sympy.Dummy() for shape in shapes}, [sympy.Dummy() for _ in places]
    x = dict(zip(process.types, map(sympy.exp, a), strict=True))
    laws = {}  # the cumulant generating function of what one cell adds, or leaves
    for place, name in [(None, None), *enumerate(process.types)]:
        own = x[name] if name else 1
        change = generator((event for event in process.events if event.parent == name), x)
        laws[place] = sympy.log(own + change) if process.generations else change / own

    @cache
    def gain(parent: int | None, *shape: int) -> Expr:
        return laws[parent].diff(*(a[k] for k in shape)).xreplace(dict.fromkeys(a, sympy.S.Zero))

    def covariance(i: int, j: int) -> Expr:
        return y[min(i, j), max(i, j)]

    slopes = {s: gain(None, *s) + sum(y[i,] * gain(i, *s) for i in places) for s in shapes}
    for j, k in shapes[len(places) :]:
        if process.generations:
            pairs = product(places, places)
            slopes[j, k] += sum(covariance(i, m) * gain(i, j) * gain(m, k) for i, m in pairs)
        else:
            slopes[j, k] += sum(
                covariance(i, k) * gain(i, j) + covariance(i, j) * gain(i, k) for i in places
            )
    return y, slopes


@lru_cache(maxsize=256)
def _population(process: Process, time: Time, digits: int) -> numerics.Population:
    """One run has all the moments."""
    return numerics.population(process, time, digits=digits)


class Moment(Quantity):
    """For one family: the mean of one type, or the covariance of two."""

    shape: Group

    @classmethod
    def eval(cls, *args: Expr) -> Expr | None:
        return sympy.S(cls.start[cls.shape[0]] * (len(cls.shape) == 1)) if args[-1] == 0 else None

    @property
    def is_exact(self) -> bool:
        return True

    def called(self) -> tuple[str, list[Expr]]:
        name = "mean" if len(self.shape) == 1 else "covariance"
        return f"{name}_{','.join(self.names(self.shape))}", [self.time]

    def forward(self) -> Expr:
        """Its slope in time or, in generations, its next value."""
        (y, slopes), model, now = (
            _equations(self.process, len(self.shape)),
            self.model,
            sympy.Dummy(),
        )
        slope = model.filled(slopes[self.shape].xreplace({t: now}))
        others = {y[s]: model.quantity(Moment, s, self.time) for s in y if slope.has(y[s])}
        return slope.xreplace(others | {now: self.time})

    def fdiff(self, argindex: int = 1) -> Expr:
        if argindex == len(self.args) and not self.process.generations:
            return self.forward()
        return self.slope_of_closed_form(argindex)

    def closed_form(self) -> Expr | None:
        if self.model.varies or self.time == oo:
            return None
        found = _solution(self.model, self.shape)
        return None if found is None else found.xreplace({_TIME: self.time})

    def number(self, digits: int) -> mpmath.mpf:
        found = _population(self.concrete()[0], self.time, digits)
        if len(self.shape) == 1:
            return found.means[self.process.types[self.shape[0]]]
        return found.covariances[self.shape[0]][self.shape[1]]


_TIME = sympy.Dummy(t.name, positive=True)


@cache
def _solution(model: Model, shape: Group) -> Expr | None:
    """The sum of the residues of its Laplace transform, or of its z-transform in generations."""
    y, slopes = _equations(model.process, len(shape))
    needed = [shape]
    for known in needed:
        needed += [other for other in y if slopes[known].has(y[other]) and other not in needed]
    if len(needed) > MOST_UNKNOWNS:
        return None
    is_discrete, s = model.process.generations, sympy.Dummy()
    sides, unknowns = sympy.Matrix([slopes[k] for k in needed]), [y[k] for k in needed]
    first = sympy.Matrix([model.cells[k[0]] * (len(k) == 1) for k in needed])
    sources = sides.xreplace(dict.fromkeys(unknowns, sympy.S.Zero)) / (s - int(is_discrete))
    system = (s * sympy.eye(len(needed)) - sides.jacobian(unknowns)).row_join(first + sources)
    solved = DomainMatrix.from_Matrix(model.filled(system)).to_field().rref()[0].to_Matrix()
    above, below = sympy.fraction(sympy.cancel(solved[0, -1]))
    poles = sympy.roots(below, s, cubics=False, quartics=False)
    if sum(poles.values()) < sympy.degree(below, s) or (is_discrete and 0 in poles):
        return None
    terms, lead = [], sympy.Poly(below, s).LC()
    for pole, order in poles.items():
        rest = above / lead / sympy.Mul(*((s - p) ** k for p, k in poles.items() if p != pole))
        for k in range(order):
            weight = sympy.factor(rest.diff(s, order - 1 - k).subs(s, pole))
            mode = sympy.ff(_TIME, k) * pole ** (_TIME - k) if is_discrete else None
            mode = _TIME**k * sympy.exp(pole * _TIME) if mode is None else sympy.expand_func(mode)
            terms.append(weight * mode / sympy.factorial(k) / sympy.factorial(order - 1 - k))
    return sympy.Add(*terms)
