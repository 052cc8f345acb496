"""The law of a dying process with one last critical class, with its corrections and its tails.

With no other critical class it is Yaglom's exponential law, and else that of Foster and Ney.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.printing import portable
from derive.algebra.symbols import fresh, symbol, t
from derive.process.kolmogorov.any_chain import AnyChain
from derive.process.kolmogorov.names import free_letter
from derive.process.populations import Start
from derive.render.formula_result import FormulaResult
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.results.laws import laplace
from derive.results.laws.census import Census
from derive.results.laws.far_tails import Tail, algebraic_tails, tails_for_any_length
from derive.results.laws.limit_page import DerivedLaw, page
from derive.results.laws.lineage import Lineage, require_mutation, series_for_any_length
from derive.results.laws.mass import size_symbol
from derive.results.laws.onset import cascade_onset, onset, roughly
from derive.results.laws.phase import series_and_phase
from derive.results.laws.phrases import critical_reason, much_less
from derive.results.laws.products import power_of
from derive.results.laws.scaling_form import at_fixed_ratio
from derive.results.laws.skeleton import Skeleton


@dataclass(frozen=True, repr=False, eq=False)
class Scaling(FormulaResult):
    """Given that there is one, the number of cells over `scale` tends in law to Y.

    Y has the Laplace `transform` in `p` and the `density` in `y`. The chance that there is a cell
    is `amplitude` * `scale`^-`chi` to leading order. `form`, `cascade` and `cutoff` give the
    probability of `size` cells at time t, from sizes of the order of t upwards.
    """

    chi: sympy.Expr
    _law: DerivedLaw

    regime: ClassVar = "critical"
    conditioned: ClassVar = True
    atom: ClassVar = None

    @property
    def name(self) -> str | None:
        return "exponential" if self.chi == 1 else None

    @property
    def moments(self) -> list[sympy.Expr]:
        """Of Y, which has none if chi < 1."""
        orders = range(1, self._law.terms + 1) if self.chi == 1 else ()
        return [(-1) ** k * self.transform.diff(self.p, k).subs(self.p, 0) for k in orders]

    @property
    def mean(self) -> sympy.Expr | None:
        return next(iter(self.moments), None)

    @property
    def beyond(self) -> sympy.Expr:
        return laplace.specialised(laplace.limit_law().beyond, self.chi, self.y)

    @property
    def p(self) -> sympy.Symbol:
        return self._law.letter("pq")

    @property
    def y(self) -> sympy.Symbol:
        return self._law.letter("yx")

    @property
    def size(self) -> sympy.Symbol:
        return self._law.size

    @property
    def scale(self) -> sympy.Expr:
        return self._law.speed * t

    @property
    def amplitude(self) -> sympy.Expr:
        return self._law.series.terms[0].value

    @property
    def transform(self) -> sympy.Expr:
        return laplace.limit_law().transform.xreplace({laplace.chi: self.chi, laplace.p: self.p})

    @property
    def density(self) -> sympy.Expr:
        return laplace.density(self.chi, self.y)

    @property
    def expr(self) -> sympy.Expr:
        return self.density

    @property
    def tail(self) -> sympy.Expr | None:
        """The first terms of the density for large y, or None where it is exponential."""
        if not (coefficients := self._law.tail):
            return None
        series = sympy.Add(*(value / self.y**k for k, value in enumerate(coefficients)))
        front = laplace.tail_factor(self.chi) * self.y ** (-1 - self.chi)
        return front * self._valued(series)

    @property
    def form(self) -> sympy.Expr:
        """The mass function at a fixed size/scale, with its corrections."""
        speed, ratio = self._law.speed, {self.y: self.size / self.scale}
        terms = (
            c.xreplace(ratio) * (power_of(speed, e) if e.is_number else speed**e) * t**e
            for e, c in self._form_terms
        )
        return sympy.Add(*terms)

    @property
    def cascade(self) -> tuple[Tail, ...]:
        return tuple(self._law.tails)

    @property
    def cutoff(self) -> Tail | None:
        """The exponential end of the tails. It holds a zero of a Bessel function as a decimal."""
        derived = self._law
        if derived.pole is None:
            return None
        zero = derived.letter("jz") if derived.general else derived.pole.zero()
        size = derived.pole.size(zero)
        law = derived.pole.law(self.size, size)
        return Tail(law, size, size * derived.cutoff_width, Math.of(law))

    @property
    def onset(self) -> sympy.Float | None:
        """What t must far exceed for the limit law and `form`, if the rates are numbers."""
        return self._law.onset

    @property
    def cascade_onset(self) -> sympy.Float | None:
        """The same for `cascade` and `cutoff`."""
        return self._law.cascade_onset

    def _page(self) -> Page:
        return page(self._law)

    def json(self) -> dict[str, object]:
        def claim(expr: sympy.Expr, status: str, valid: str) -> dict[str, str]:
            return {"expr": portable(expr), "status": status, "valid": valid}

        def ranged(tail: Tail) -> dict[str, str]:
            valid = much_less(tail.lower, self.size, tail.upper).text
            ends = {"lower": portable(tail.lower), "upper": portable(tail.upper)}
            return claim(tail.expr, "formal", valid) | ends

        form = {
            "variable": portable(self.scale),
            "order": portable(self._valued(self._law.order)),
            "terms": [
                {"exponent": portable(exponent), "log": 0, "coefficient": portable(coefficient)}
                for exponent, coefficient in self._form_terms
            ],
        }
        tail, cutoff = self.tail, self.cutoff
        return {
            "regime": self.regime,
            "conditioned": self.conditioned,
            "name": self.name,
            "mean": portable(self.mean) if self.mean else None,
            "moments": list(map(portable, self.moments)),
            "type": self._law.counted,
            "chi": portable(self.chi),
            "amplitude": portable(self.amplitude),
            "scale": portable(self.scale),
            "onset": self.onset and roughly(self.onset),
            "cascade_onset": self.cascade_onset and roughly(self.cascade_onset),
            "symbols": {"size": str(self.size), "y": str(self.y), "p": str(self.p)},
            "transform": claim(self.transform, "formal", "t -> oo"),
            "density": claim(self.density, "proved", f"{self.y} >= 0"),
            "beyond": claim(self.beyond, "proved", f"{self.y} >= 0"),
            "tail": None if tail is None else claim(tail, "proved", f"{self.y} -> oo"),
            "form": claim(self.form, "formal", f"t -> oo at fixed {self.y} > 0") | form,
            "cascade": list(map(ranged, self.cascade)),
            "cutoff": None if cutoff is None else ranged(cutoff),
        }

    def _valued(self, expr: sympy.Expr) -> sympy.Expr:
        """With 2^(1-n) for the letter chi, where n is a symbol."""
        letter = self._law.series.chi
        return expr.xreplace({letter: self.chi}) if letter.is_Symbol else expr

    @cached_property
    def _form_terms(self) -> Sequence[tuple[sympy.Expr, sympy.Expr]]:
        return [(self._valued(e), self._valued(c)) for e, c in self._law.coefficients()]


def critical_law(census: Census, skeleton: Skeleton) -> Scaling:
    dynamics, terms, end = census.dynamics, census.terms, skeleton.counted
    is_binary = all(len(event.offspring) <= 2 for event in dynamics.spectrum.events[end])
    is_exact = is_binary and not (
        dynamics.features or dynamics.spectrum.cycles or dynamics.spectrum.graph[end]
    )
    if is_exact:
        series, phase = Lineage(dynamics.model, dynamics.first, end).series(terms), None
    else:
        series, phase = series_and_phase(census, skeleton)
    parts, order = at_fixed_ratio(series, terms, phase)
    tails, pole = algebraic_tails(skeleton, census.size)
    is_last = census.counted == (end,) != dynamics.types == census.whole.types
    derived = DerivedLaw(
        cells=census.cells,
        remarks=[*census.remarks, critical_reason(skeleton.classes.values())],
        counted=end if is_exact else ",".join(census.counted),
        is_total=is_exact and is_last and not census.in_all,
        taken=census.taken,
        general=None,
        terms=terms,
        speed=skeleton.speed,
        series=series,
        parts=parts,
        order=order,
        tails=tails,
        pole=pole,
        onset=onset(skeleton),
        cascade_onset=cascade_onset(skeleton, tails, census.counted != (end,)),
    )
    return Scaling(series.chi, derived)


def chain_law(chain: AnyChain, terms: int, of: CellTypes, start: Start | None) -> Scaling:
    """For a chain of any length."""
    chain.require_ends(start, of)
    require_mutation(chain)
    taken = chain.parameters
    series = series_for_any_length(chain, symbol(fresh("chi", taken)))
    k, c = chain.index("kr"), symbol(free_letter("cb", taken))
    tail, pole = tails_for_any_length(chain, size_symbol(taken), k, c)
    parts, order = at_fixed_ratio(series, terms)
    kind = "in all" if of == "total" else Sentence("of type {}", chain.n)
    derived = DerivedLaw(
        cells=Sentence("cells {} at time {}, starting from one cell of type 1", kind, t),
        remarks=[critical_reason([])],
        counted=str(chain.n),
        is_total=of != "total",
        taken=taken,
        general=chain,
        terms=terms,
        speed=chain.alpha(chain.n),
        series=series,
        parts=parts,
        order=order,
        tails=[tail],
        pole=pole,
        onset=None,
        cascade_onset=None,
    )
    return Scaling(2 ** (1 - chain.n), derived)
