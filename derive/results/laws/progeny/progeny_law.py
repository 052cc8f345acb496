"""The law of the total progeny, as a result.

>>> from derive.process.model import Process
>>> law = total_progeny(Census.of(Process.parse("generations; A -> Poisson(m) A"), "total"))
>>> law.name, law.mass
('Borel', (m*s)**(s - 1)*exp(-m*s)/factorial(s))
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from derive.algebra.printing import portable
from derive.algebra.tidy import tidy
from derive.errors import InputError, NoResult
from derive.process.events import SOURCE
from derive.process.extinction import FixedPoint, require_constant_rates
from derive.process.kolmogorov.names import free_letter
from derive.render.page import DisplayRow, Page
from derive.render.prose import Math, Sentence
from derive.render.terms import added, big_o, of, square_bracketed, term, times, to_the, valid_for
from derive.results.implicit_chances import from_the_start
from derive.results.laws.census import Census
from derive.results.laws.law_page import Passage, Standing, mean_of, row
from derive.results.laws.law_shapes import DiscreteLaw
from derive.results.laws.phrases import chance, grows, with_decimals
from derive.results.laws.progeny.family_sizes import FamilySizes
from derive.results.laws.progeny.lagrange import Inversion, eliminated, inverted_for, solved
from derive.results.laws.progeny.singularity import (
    BranchPoint,
    computed_branch,
    exact_branch,
    nested_branch,
)
from derive.results.named_laws import named_law
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_FIRST_CELLS = 1000
MAX_SECONDS = 60


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Progeny(DiscreteLaw):
    """The masses are not conditioned, and add up to `finite`, which holds where all `provided` do.

    `mass` and `tail` hold at the sizes `first`, `first + period`, ..., and all others have no mass.
    """

    period: int
    finite: sympy.Expr | None
    provided: Sequence[sympy.Basic] = ()
    branch: BranchPoint | None = None
    whole: sympy.Expr  # the generating function, in the unknowns of `equation`

    def _sizes(self) -> Math:
        if self.period <= 1:
            return Math.of(self.size, "≥", sympy.S(self.first))
        first, second, third = (self.first + k * self.period for k in range(3))
        listed = f"{first}, {second}, {third}, "
        return Math.of(self.size, "=", Math(listed + "...", listed + r"\dots"))

    def _page(self) -> Page:
        census, page = self.census, Page()
        total, g = map(census.letter, ("YXZ", "GF"))

        def mass(size: sympy.Expr) -> Math:
            return chance(Math.of(total, "=", size))

        words = "{}, let {} be the number of individuals that ever live, the first included."
        page.say(words, from_the_start(census.whole.cells), total)
        for sentence in census.remarks:
            page.say("{}", sentence)
        page.say("It has {} law (exact):", f"the {self.name}" if self.name else "the")
        left = Math.of(of(Math.of(g), self.x), "=", mean_of(self.x**total))
        rows: list[DisplayRow] = [row(self, left, self.whole if self.gf is None else self.gf)]
        if self.mass is None:
            rows += [row(self, mass(sympy.S(size)), value) for size, value in self.masses.items()]
        else:
            rows.append((mass(self.size), "=", valid_for(Math.of(self.mass), self._sizes())))
        powers = (mean_of(to_the(total, sympy.S(k))) for k in (1, 2))
        rows += [row(self, *pair) for pair in zip(powers, self.moments, strict=False)]
        page.display(rows, main=True)
        if self.gf is None:
            page.say("{}", self.passages[0].words)
            page.display(self.passages[0].rows)
        if self.finite != 1:
            page.paragraph()
            self._write_extinction(page, total, of(Math.of(g), sympy.S.One))
        for sentence in self.reasons:
            page.paragraph()
            page.say("{}", sentence)
        if self.branch and self.tail_standing:
            page.paragraph()
            page.say("Tail ({}, for {}).", *self.tail_standing)
            self._write_tail(page, mass(self.size), self.branch)
        return page

    def _write_extinction(self, page: Page, total: sympy.Symbol, at_one: Math) -> None:
        ends = chance(Math.of(total, "<", sympy.oo))
        opening = (
            Sentence("If {}, the", Sentence.listing(self.provided)) if self.provided else "The"
        )
        words = "{} progeny may be infinite. For its law given extinction, divide each mass by"
        page.say(words, opening)
        page.display([(ends, "=", at_one) if self.finite is None else row(self, ends, self.finite)])

    def _write_tail(self, page: Page, left: Math, branch: BranchPoint) -> None:
        s, digits = self.size, self.census.digits
        c, rho = self.census.letter("CK"), self.census.letter(("rho", "r", "R"))
        terms = [
            term(with_decimals(value, digits), to_the(s, -k * branch.step))
            for k, value in enumerate(branch.terms)
            if value != 0
        ]
        series = square_bracketed(
            added([*terms, big_o(to_the(s, -len(branch.terms) * branch.step))])
        )
        decay = [] if branch.radius == 1 else [to_the(rho, -s)]
        power = to_the(s, -branch.power)
        page.display([(left, "=", times(Math.of(c), *decay, power, series))])
        page.where([row(self, c, branch.front), *(row(self, rho, branch.radius) for _ in decay)])

    def json(self) -> dict[str, object]:
        finite, data = self.finite, super().json()

        def given(expr: sympy.Expr | None) -> object:
            return None if expr is None or finite is None else self._stated(expr / finite)

        if self.mass is not None:
            data["mass"] = self._stated(self.mass, Standing("exact", Sentence("{}", self._sizes())))
        return data | {
            "type": "progeny",
            "period": self.period,
            "finite": None if finite is None else self._portable(finite),
            "provided": list(map(portable, self.provided)),
            "radius": self.branch and self._portable(self.branch.radius),
            "given_extinction": {"gf": given(self.gf), "mass": given(self.mass)},
        }


def total_progeny(census: Census) -> Progeny:
    dynamics = census.whole
    require_constant_rates(dynamics, "the law of the progeny")
    if SOURCE in dynamics.population:
        raise NoResult("with immigration the progeny is infinite; `pmf --of progeny` has it at t")
    if sum(dynamics.cells.values()) > MAX_FIRST_CELLS:
        raise InputError(
            f"the progeny's formulas take at most {MAX_FIRST_CELLS} first cells; "
            "`pmf --of progeny -t inf` gives numbers"
        )
    try:
        with time_limit(MAX_SECONDS, "the law of the progeny"):
            return _with_tail(*_law(census))
    except OutOfTime:
        raise NoResult(
            f"the progeny's law was not found within the limit of {MAX_SECONDS} s; "
            "ask for fewer --terms, or give the rates values"
        ) from None


def _law(census: Census) -> tuple[Progeny, FamilySizes, Inversion | None]:
    dynamics, x, s = census.whole, census.x, census.size
    families = FamilySizes(dynamics, x, free_letter("HUV", census.taken, subscripted=True))
    closed = solved(families.sides, x, dynamics.spectrum.given)
    gf = None if closed is None else families.gf.xreplace(closed)
    inversion = inverted_for(families.sides, families.gf, x)
    mass = inversion.mass(families.first, s) if inversion else None
    named = named_law(gf, x, s) if gf is not None and (mass is None or gf.has(sympy.exp)) else None
    regime = _regime(families)
    if mass is None:
        mass, masses = named and named.mass, families.masses(census.terms)
    else:
        sizes = (families.first + k * families.step for k in range(census.terms))
        masses = {size: sympy.expand_func(mass.subs(s, size).doit()) for size in sizes}
    finite, provided = _extinction(families)
    moments = families.moments() if regime == "subcritical" else []
    words = "Here the power series that are 0 at {} solve"
    equations = [sympy.Eq(side, 0, evaluate=False) for side in families.sides.values()]
    law = Progeny(
        census=census,
        regime=regime,
        title="Total progeny",
        standing=Standing("exact", Sentence("{}", sympy.Le(abs(x), 1))),
        conditioned=False,
        name=named.name if named else None,
        parameters=named.parameters if named else {},
        moments=[tidy(moment, families.dynamics.spectrum.given) for moment in moments],
        passages=[Passage.defining(Sentence(words, Math.of(x, "=", "0")), equations)],
        equation=equations,
        gf=gf,
        whole=families.gf,
        mass=mass and tidy(mass, families.dynamics.spectrum.given),
        first=families.first,
        period=families.step,
        masses=masses,
        finite=finite and tidy(finite, families.dynamics.spectrum.given),
        provided=provided,
    )
    return law, families, inversion


def _regime(families: FamilySizes) -> str:
    found = {group.regime for group in families.classes}
    return next(
        (r for r in ("supercritical", "undetermined", "critical") if r in found), "subcritical"
    )


def _extinction(families: FamilySizes) -> tuple[sympy.Expr | None, Sequence[sympy.Basic]]:
    """None, where it has no formula."""
    if not families.active:
        return sympy.S.One, ()
    lasting = FixedPoint(families.dynamics.spectrum, among=families.active)
    each = {name: 1 - lasting.chance(name) for name in families.dynamics.cells}
    if sympy.Tuple(*each.values()).has(*lasting.names.values()):
        return None, lasting.provided
    short = {k: sympy.factor(q) if q.is_rational_function() else q for k, q in each.items()}
    return families.dynamics.generating_function(short), lasting.provided


def _with_tail(law: Progeny, families: FamilySizes, inversion: Inversion | None) -> Progeny:
    census, spectrum, found = law.census, families.dynamics.spectrum, None
    left, linear = eliminated(families.sides)
    if not left:
        words = "No tail is given: the generating function is rational, and has only poles."
        is_known = law.mass is not None or not law.period
        return law if is_known else replace(law, reasons=[Sentence(words)])
    if inversion:
        name = next(name for name, z in families.z.items() if z == inversion.unknown)
        # A type above the one that branches could bring a pole before the branch point.
        above = [families.z[k] for k in families.active if k not in spectrum.descendants(name)]
        moving = (families.x, inversion.unknown)
        if all(linear[z].is_polynomial(*moving) for z in above if z in linear):
            branch = exact_branch(inversion, census.terms, spectrum.given)
            found = branch and (branch, name)
    if not found and spectrum.parameters:
        return replace(law, reasons=[Sentence("For its tail, give the rates values.")])
    critical = [group.types[0] for group in families.classes if group.regime == "critical"]
    is_critical = law.regime == "critical" and law.finite == 1
    if not found and is_critical and critical[1:]:
        branch, names = nested_branch(families, census.terms, census.digits), critical
    elif found := found or computed_branch(families, census.terms, census.digits):
        branch, names = found[0], [found[1]]
    else:
        branch, names = None, []
    if not branch or any(families.period([name]) != law.period for name in names):
        words = "No tail is given: the first singularity is not one simple branch point."
        return replace(law, reasons=[Sentence(words)])
    radius, s = (
        sympy.S.One if is_critical else tidy(branch.radius, families.dynamics.spectrum.given),
        law.size,
    )
    branch = branch._replace(
        radius=radius, front=tidy(branch.front, families.dynamics.spectrum.given) * law.period
    )
    series = sympy.Add(*(value / s ** (k * branch.step) for k, value in enumerate(branch.terms)))
    tail = branch.front * radius**-s * s**-branch.power * series
    sizes = Sentence(" along {}", law._sizes()) if law.period > 1 else ""
    standing = Standing("proved", Sentence("{}{}", grows(s), sizes))
    return replace(law, branch=branch, tail=tail, tail_standing=standing)
