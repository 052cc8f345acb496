"""The scaling law in words and displays. Each paragraph says where it holds and how firmly."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.rounding import decimal
from derive.algebra.symbols import symbol, t
from derive.algebra.tidy import tidy
from derive.process.kolmogorov import AnyChain
from derive.process.kolmogorov.names import free_letter
from derive.render.latex import tex
from derive.render.page import Page
from derive.render.prose import Math, Sentence
from derive.render.terms import (
    added,
    big_o,
    from_one,
    in_front,
    inline,
    of,
    square_bracketed,
    term,
    times,
    to_the,
    valid_for,
)
from derive.results.laws import laplace
from derive.results.laws.far_tails import BlowUp, Tail
from derive.results.laws.lineage import SurvivalSeries
from derive.results.laws.mass import size_symbol
from derive.results.laws.onset import far_above, roughly
from derive.results.laws.phrases import (
    DECIMALS,
    chance,
    grows,
    hypergeometric,
    mass,
    much_less,
    timed,
)
from derive.results.laws.scaling_form import DensityTerm
from derive.second_order.short_forms import by_function


@dataclass(frozen=True)
class DerivedLaw:
    """All that was derived. For a `general` chain it is written with a letter for chi."""

    cells: Sentence
    remarks: Sequence[Sentence]
    counted: str
    is_total: bool  # all cells have these laws
    taken: Sequence[sympy.Symbol]
    general: AnyChain | None
    terms: int
    speed: sympy.Expr
    series: SurvivalSeries
    parts: Sequence[DensityTerm]
    order: sympy.Expr
    tails: Sequence[Tail]
    pole: BlowUp | None
    onset: sympy.Float | None
    cascade_onset: sympy.Float | None

    @property
    def size(self) -> sympy.Symbol:
        return size_symbol(self.taken)

    @cached_property
    def tail(self) -> Sequence[sympy.Expr]:
        return (
            [] if self.series.chi == 1 else laplace.tail_coefficients(self.series.chi, self.terms)
        )

    @property
    def is_elementary(self) -> bool:
        """Whether each term of the form is exp(-y) times a polynomial in y."""
        return all(part.g.is_Integer and not part.logs for part in self.parts)

    def coefficients(self, shown: bool = False) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """Each exponent of the scale in the form, with its function of y."""
        y, groups = self.letter("yx"), defaultdict(list)
        for part in self.parts:
            if part.logs:
                shape = laplace.logarithmic_density(int(part.g), part.logs, part.derivatives)
            else:
                shape = laplace.density(part.g, laplace.y, part.derivatives)
            weight = part.shown if shown else part.value
            groups[part.exponent].append(weight * shape.xreplace({laplace.y: y}))
        if not self.is_elementary:
            return [(exponent, sympy.Add(*group)) for exponent, group in groups.items()]
        return [(exponent, _by_powers(group, y)) for exponent, group in groups.items()]

    def letter(self, options: Sequence[str]) -> sympy.Symbol:
        return symbol(free_letter(options, self.taken))

    @property
    def cutoff_width(self) -> sympy.Expr:
        """The upper end of the cut-off over its lower end.

        The pole is off by a share of about the onset over t. With named rates, 1 over the width of
        the last tail stands in for that.
        """
        if self.cascade_onset is not None:
            return t / sympy.Rational(roughly(self.cascade_onset))
        width = sympy.powsimp(self.tails[-1].upper / self.tails[-1].lower).doit()
        return width if width.as_coeff_exponent(t)[1] == 1 else self.speed * t


def _by_powers(terms: Sequence[sympy.Expr], y: sympy.Symbol) -> sympy.Expr:
    """A sum of multiples of exp(-y), as one polynomial times it."""
    inside = sympy.Add(*(each.xreplace({sympy.exp(-y): sympy.S.One}) for each in terms))
    if len(terms) > 1 or inside.free_symbols <= {y}:
        weights = by_function(sympy.expand_mul(inside), y).items()
        inside = sympy.Add(*(tidy(normal_form(w), place="term") * f for f, w in weights))
    else:
        inside = tidy(inside, place="term")
    return inside * sympy.exp(-y)


def page(law: DerivedLaw) -> Page:
    written = Page()
    _limit(written, law)
    for present, write in (
        (law.tail, _tail),
        (law.parts, _form),
        (law.tails, _cascade),
        (law.pole, _cutoff),
    ):
        if present:
            written.paragraph()
            write(written, law)
    return written


def _function(expr: sympy.Expr, exponent: sympy.Expr, y: sympy.Symbol) -> Math:
    """A multiple of a 1F1, at this chi."""
    value = laplace.specialised(expr, exponent, y)
    for call in value.atoms(sympy.hyper):
        return term(value / call, hypergeometric(call.ap, call.bq[0], Math.of(-y)))
    return Math.of(value)


def _limit(written: Page, law: DerivedLaw) -> None:
    chi, limit = law.series.chi, laplace.limit_law()
    p, y, f, big_y = (law.letter(options) for options in ("pq", "yx", "fh", "YX"))
    written.say("Let {} be the probability of {} {}.", mass(law.size), law.size, law.cells)
    for remark in law.remarks:
        written.say("{}", remark)
    if law.general:
        n = law.general.n
        written.say("Here {} and {}.", Math.of(n, "≥", "2"), Math.of(chi, "=", 2 ** (1 - n)))
    if law.onset is not None:
        written.say("At these rates, the laws below set in for {}.", _onsets(law))
    if law.is_total:
        written.say("The number of all cells has the same laws, though they may set in later.")
    written.paragraph()
    written.say(
        "Limit law (formal, for {}). Given that it is not 0, the number divided by {} tends in law "
        "to {}, with",
        grows(t),
        timed(law.speed),
        big_y,
    )
    left = Math(f"E[exp(-{p}*{big_y})]", rf"\mathbb{{E}}\, e^{{-{tex(p)} {tex(big_y)}}}")
    ratio = (1 - limit.transform).xreplace({laplace.chi: sympy.S.One, laplace.p: p})
    transform = Math.of(sympy.S.One, "-", to_the(ratio, chi))
    written.display([(left, "=", Math.of(tidy(1 - ratio)) if chi == 1 else transform)])
    written.say("Its density and upper tail (proved) are")
    written.display(
        [
            (of(Math.of(f), y), "=", _function(limit.density, chi, y)),
            (chance(Math.of(big_y, ">", y)), "=", _function(limit.beyond, chi, y)),
        ],
        main=True,
    )
    if chi == 1:
        written.say("This is Yaglom's exponential law.")
        return
    written.say(
        "Proof: the density obeys Kummer's equation. The Laplace transform of that equation has "
        "one solution that vanishes for {}, and it is the transform above. Its value at {} shows "
        "that the density integrates to 1.",
        grows(p),
        Math.of(p, "=", sympy.S.Zero),
    )


def _onsets(law: DerivedLaw) -> Sentence:
    first, later = law.onset, law.cascade_onset
    if later is None or roughly(later) == roughly(first):
        return Sentence("{}", far_above(first))
    return Sentence("{}, and the cascade for {}", far_above(first), far_above(later))


def _tail(written: Page, law: DerivedLaw) -> None:
    chi, y = law.series.chi, law.letter("yx")
    terms = [term(value, to_the(y, sympy.S(-k))) for k, value in enumerate(law.tail)]
    series = square_bracketed(added([*terms, big_o(to_the(y, sympy.S(-len(terms))))]))
    right = term(laplace.tail_factor(chi), times(to_the(y, -1 - chi), series))
    written.say("Algebraic tail (proved, for {}).", grows(y))
    written.display([(of(Math.of(law.letter("fh")), y), "=", right)])


def _form(written: Page, law: DerivedLaw) -> None:
    y, f, g = (law.letter(options) for options in ("yx", "fh", "gw"))
    scale = t if law.speed == 1 else law.letter(["T", "tau"])

    def density(index: sympy.Expr, derivatives: int = 0, logs: object = 0) -> Math:
        below = inline(index)
        below = Math(f"{below.text},{logs}", f"{below.latex},{logs}") if logs else below
        marks = "'" * derivatives if derivatives < 3 else f"^({derivatives})"
        above = marks if derivatives < 3 else f"^{{({derivatives})}}"
        return of(Math(f"{f}_{{{below.text}}}{marks}", f"{tex(f)}{above}_{{{below.latex}}}"), y)

    ratio = Math(f"{law.size}/{scale}", f"{tex(law.size)}/{tex(scale)}")
    written.say(
        "Scaling form (formal, for {} at a fixed {}).",
        grows(t),
        Math.of(y, "=", ratio, ">", sympy.S.Zero),
    )
    rest, definitions = big_o(to_the(scale, law.order)), []
    if law.is_elementary:
        pairs = law.coefficients(shown=True)
        terms = [term(c * sympy.exp(y), to_the(scale, exponent)) for exponent, c in pairs if c]
        right = in_front(Math.of(sympy.exp(-y)), added([*terms, rest]))
    else:
        terms = [
            term(x.shown, times(to_the(scale, x.exponent), density(x.g, x.derivatives, x.logs)))
            for x in law.parts
        ]
        right = added([*terms, rest])
        definitions.append((density(g), _function(laplace.limit_law().density, g, y)))
    written.display([(mass(law.size), "=", right)])
    if any(part.logs for part in law.parts):
        k, a = law.letter("kj"), law.letter(["a", "c", "eta"])
        text = f"-(-d/d{a})^{k} (d/d{y})^{g} {y}^({a} - 1)*exp(-{y})/gamma({a})   at {a} = {g}"
        kernel = rf"\frac{{{y}^{{{tex(a)} - 1}} e^{{-{y}}}}}{{\Gamma({tex(a)})}}"
        marks = rf"-(-\partial_{{{tex(a)}}})^{{{k}}}\, \partial_{y}^{{{g}}}"
        latex = rf"{marks}\, {kernel} \Big|_{{{tex(a)} = {g}}}"
        definitions.append((density(g, logs=k), Math(text, latex)))
    definitions += [] if scale == t else [(Math.of(scale), timed(law.speed))]
    definitions += [(Math.of(letter), value) for letter, value in law.series.definitions]
    written.where([(left, "=", value) for left, value in definitions])
    for remark in law.series.remarks:
        written.say("{}", remark)


def _cascade(written: Page, law: DerivedLaw) -> None:
    written.say("Cascade of tails (formal, for {}).", grows(t))
    if general := law.general:
        k, c = general.index("kr"), law.letter("cb")
        each = from_one(k, general.n - 1)
        written.say("For {}, with {},", each, Math.of(c, "=", 2 ** (k - general.n)))
    left, size = Math.of(mass(law.size)), law.size
    written.display(
        [
            (left, "~", valid_for(tail.shown, much_less(tail.lower, size, tail.upper)))
            for tail in law.tails
        ]
    )


def _cutoff(written: Page, law: DerivedLaw) -> None:
    pole, s, j = law.pole, law.size, law.letter("jz")
    assert pole is not None
    star, placeholder = Math(f"{s}_*", f"{tex(s)}_*"), sympy.Dummy()
    front = pole.law(sympy.S.Zero, placeholder) * placeholder
    decay = Math(
        f"exp(-{s}/{star.text})/{star.text}", rf"\frac{{e^{{-{s}/{star.latex}}}}}{{{star.latex}}}"
    )
    upper = times(much_less(law.cutoff_width), star)
    ranged = valid_for(term(front, decay), much_less(star, s, upper))
    written.say("Cut-off (formal, for {}).", grows(t))
    is_known = not (law.general or pole.zero().is_Float)
    written.display(
        [(mass(s), "~", ranged), (star, "=", pole.size(pole.zero() if is_known else j))]
    )
    if is_known:
        return
    zero = (
        Math.of(j) if law.general else Math.of(j, "≈", Math.decimal(decimal(pole.zero(), DECIMALS)))
    )
    bessel = Math.of(f"J_{{-1/{pole.degree}}}")
    written.say("where {} is the first positive zero of {}.", zero, bessel)
