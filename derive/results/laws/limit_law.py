"""`scaling`: the limit law of a cell number, its corrections and its tails, as one result.

For one type this is Yaglom's exponential law. It fails where `Lineage` does.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.printing import portable
from derive.algebra.symbols import fresh, symbol, t
from derive.process.kolmogorov.any_chain import AnyChain
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.process.populations import Start
from derive.render.formula_result import FormulaResult
from derive.render.page import Page
from derive.render.prose import Math
from derive.results.laws import laplace
from derive.results.laws.far_tails import BlowUp, Tail, algebraic_tails, tails_for_any_length
from derive.results.laws.limit_page import DerivedLaw, page
from derive.results.laws.lineage import Lineage, require_mutation, series_for_any_length
from derive.results.laws.mass import size_symbol
from derive.results.laws.onset import cascade_onset, onset, roughly
from derive.results.laws.phrases import much_less
from derive.results.laws.products import power_of
from derive.results.laws.scaling_form import at_fixed_ratio


@dataclass(frozen=True, repr=False, eq=False)
class Scaling(FormulaResult):
    """Given that there is one, the number of cells over `scale` tends in law to Y.

    Y has the Laplace `transform` in `p` and the `density` in `y`. The chance that there is a cell
    is `amplitude` * `scale`^-`chi` to leading order. `form`, `cascade` and `cutoff` give the
    probability of `size` cells at time t, from sizes of the order of t upwards.
    """

    chi: sympy.Expr
    _law: DerivedLaw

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

        beyond = laplace.specialised(laplace.limit_law().beyond, self.chi, self.y)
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
            "type": self._law.counted,
            "chi": portable(self.chi),
            "amplitude": portable(self.amplitude),
            "scale": portable(self.scale),
            "onset": self.onset and roughly(self.onset),
            "cascade_onset": self.cascade_onset and roughly(self.cascade_onset),
            "symbols": {"size": str(self.size), "y": str(self.y), "p": str(self.p)},
            "transform": claim(self.transform, "formal", "t -> oo"),
            "density": claim(self.density, "proved", f"{self.y} >= 0"),
            "beyond": claim(beyond, "proved", f"{self.y} >= 0"),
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
        groups = defaultdict(list)
        for exponent, g, derivatives, value, _ in self._law.parts:
            groups[exponent].append(value * laplace.density(g, self.y, derivatives))
        return [(self._valued(e), self._valued(sympy.Add(*group))) for e, group in groups.items()]


def chain_law(model: Process | AnyChain, terms: int, of: CellTypes, start: Start | None) -> Scaling:
    size, taken = size_symbol(model.parameters), model.parameters
    in_all, early, late = of == "total", None, None
    pole: BlowUp | None
    if isinstance(model, AnyChain):
        model.require_ends(start, of)
        require_mutation(model)
        series = series_for_any_length(model, symbol(fresh("chi", taken)))
        k, c = model.index("kr"), symbol(free_letter("cb", taken))
        tail, pole = tails_for_any_length(model, size, k, c)
        chi, speed, tails = 2 ** (1 - model.n), model.alpha(model.n), [tail]
        first, counted, is_total, general = "1", str(model.n), True, model
    else:
        lineage = Lineage(model, start, of)
        series = lineage.series(terms)
        tails, pole = algebraic_tails(lineage, size)
        chi, speed, general = series.chi, lineage.speed, None
        early, late = onset(lineage), cascade_onset(lineage, tails, in_all)
        first, counted = lineage.first, lineage.counted
        is_total = lineage.is_total and first != counted
    parts, order = at_fixed_ratio(series, terms)
    tail_terms = [] if chi == 1 else laplace.tail_coefficients(series.chi, terms)
    names = first, counted, in_all, is_total, taken, size
    derived = DerivedLaw(
        *names, general, speed, series, tail_terms, parts, order, tails, pole, early, late
    )
    return Scaling(chi, derived)
