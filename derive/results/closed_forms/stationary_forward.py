"""The stationary law, from the forward equation with its derivative in time set to 0.

It exists where what never ends (a source of immigrants, or a gene that switches between states)
feeds types that die out. Write y = x - 1 for the last of those, and F(y) for its slope.

    a source    log G is linear in the variables of the types that do not divide, so it is
                A(y) plus a sum of y_m B_m(y), and A and B obey linear equations in y
    a switch    the generating functions by state obey F G' + G M(y) = 0

The law is the one solution that is analytic at y = 0, where it is the stationary law of the switch
alone. It fails where two types that divide follow each other, or two of any kind follow a switch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy
from sympy import S

from derive.algebra.printing import plain
from derive.algebra.prover import normal_form
from derive.algebra.symbols import t
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.process.events import Event, children, generator
from derive.process.spectrum import Spectrum, TypeClass
from derive.render.prose import Sentence
from derive.results.closed_forms.closed_form import ClosedForm, Presentation
from derive.results.closed_forms.linear_fractional import iterated
from derive.results.closed_forms.question import Enquiry
from derive.second_order.basis import Pair, Proviso
from derive.second_order.derivation import DerivationStep, Prime, fresh_symbols
from derive.second_order.fitting import Formula
from derive.second_order.partial_fractions import from_zero
from derive.second_order.provisos import provisos
from derive.second_order.real_integrals import with_plain_integrals
from derive.second_order.regular_series import analytic_component, null_vectors, solution_of
from derive.second_order.short_forms import exp_with_powers, whole_power

_PROVED = DerivationStep(Sentence("Proved from the stationary forward equation."))
_LIMIT = DerivationStep(Sentence("Proved as the limit of the generating function in generation t."))
_NUMBERS = "`derive pmf -t inf` gives the numbers"
_FAMILIES = {(1, 1): "confluent hypergeometric", (2, 1): "Gauss hypergeometric"}


def stationary(q: Enquiry, opening: Sentence, left: sympy.Symbol, steps: bool) -> ClosedForm:
    dynamics, spectrum = q.dynamics, q.dynamics.spectrum
    dynamics.require(
        "solve at t = inf", "population", "immigration", "laws", "generations", "irrational"
    )
    live = spectrum.ancestors(q.variables)
    lasting = _lasting(spectrum, live, dynamics.population)
    x = {name: q.variables.get(name, S.One) for name in q.types}
    forward, gf = _Forward(spectrum, live, x, {*q.whole.parameters, *q.gaps}), S.One
    for group in lasting:
        if dynamics.generations:
            own = _in_generations(q, group)
        else:
            own = forward.of_switch(group) if group.is_cycle else forward.of_source(group)
        gf *= whole_power(own, S(dynamics.count(group.types) or 1))
    gf = with_plain_integrals(q.in_x(gf), q.whole.parameters)
    excluded = (Proviso(*p) for p in provisos(Formula(gf), (), t) if not p.value.has(*q.gaps))
    remark = _LIMIT if dynamics.generations else _PROVED
    derivation = tuple(forward.steps) if steps else ()
    statement = Presentation(
        opening,
        ((left, gf),),
        (),
        tuple(excluded),
        (remark,),
        derivation,
        variable=next(iter(q.gaps)),
    )
    kinds = [_FAMILIES.get((len(f.ap), len(f.bq)), "hypergeometric") for f in gf.atoms(sympy.hyper)]
    family = min(
        kinds, default="quadrature" if gf.has(sympy.Integral, sympy.Product) else "elementary"
    )
    return ClosedForm(gf, t, family, (sympy.oo, sympy.oo), {}, statement)


def _lasting(spectrum: Spectrum, live: set[str], population: Mapping[str, int]) -> list[TypeClass]:
    """The classes that never end. All others that lead to a counted type must die out."""
    groups = [group for group in spectrum.classes if group.types[0] in live]
    for group in groups:
        named = f"type{'s' * group.is_cycle} {', '.join(group.types)}"
        if group.is_immortal:
            if any(other.children.intersection(group.types) for other in groups):
                raise NoResult(
                    f"cells of {named} are produced and never end, so derive finds no stationary "
                    "law; name the types to count with --of, or see `derive scaling`"
                )
        elif group.regime == "undetermined":
            growing = " or ".join(map(plain, group.growth_conditions))
            raise NoResult(
                f"there is a stationary law only if the cells of {named} die out, and they grow if "
                f"{growing}; settle that with --assume, or give values with --set"
            )
        elif group.regime != "subcritical":
            raise NoResult(
                f"derive finds a stationary law only where the cells die out, and those of {named} "
                f"are {group.regime}; `derive scaling` gives the limit law"
            )
    if not (lasting := [group for group in groups if group.is_immortal]):
        raise NoResult(
            "nothing immigrates and the cells die out, so none is left at t = inf; "
            "`derive scaling` gives the law given survival"
        )
    return lasting


def _in_generations(q: Enquiry, group: TypeClass) -> sympy.Expr:
    """Every power in the formula for generation t is that of an eigenvalue inside the unit disc."""
    if group.is_cycle:
        raise NoResult(f"in generations, derive finds no stationary law for a switch. {_NUMBERS}")
    unknowns = {name: sympy.Dummy(real=True) for name in q.types}
    [stage] = iterated(q.dynamics.spectrum, unknowns, q.counting, group.types)
    gf = 1 - stage.formula.expr
    fading = [
        f
        for f in gf.atoms(sympy.Pow, sympy.KroneckerDelta)
        if t in (f.exp if f.is_Pow else f).free_symbols
    ]
    gf = gf.xreplace(dict.fromkeys(fading, S.Zero)).xreplace({t: sympy.oo})
    return gf if gf.has(sympy.Product) else tidy(gf)


@dataclass
class _Forward:
    """Only the `live` types lead to one that is counted. `x` is 1 for those that are not."""

    spectrum: Spectrum
    live: set[str]
    x: Mapping[str, sympy.Expr]
    taken: set[sympy.Symbol]
    steps: list[DerivationStep] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.y = {
            name: sympy.Dummy("y") if name in self.live else S.Zero for name in self.spectrum.types
        }
        self.z = {name: 1 + y for name, y in self.y.items()}
        self.back = {y: self.x[name] - 1 for name, y in self.y.items() if y != 0}

    def slope(self, name: str) -> sympy.Expr:
        return normal_form(generator(self.spectrum.events[name], self.z))

    def after(self, names: set[str]) -> list[str]:
        return [
            n
            for n in self.spectrum.types
            if n in self.live and self.spectrum.ancestors([n]) & names
        ]

    def of_switch(self, group: TypeClass) -> sympy.Expr:
        states, later = [self.y[name] for name in group.types], self.after(group.children)
        matrix = sympy.Matrix([*map(self.slope, group.types)]).jacobian(states).T
        if len(later) > 1:
            raise NoResult(
                f"after a switch, derive finds the stationary law of one type only. {_NUMBERS}"
            )
        y = self.y[later[0]] if later else sympy.Dummy()
        [shares] = null_vectors(matrix.xreplace({y: S.Zero}))
        shares = (shares / sum(shares)).applyfunc(normal_form)
        weights = [self.x[name] for name in group.types]
        if not later:
            return tidy(normal_form(shares.dot(weights)))
        system = -y / self.slope(later[0]) * matrix
        self._say(
            "The generating functions by state obey", system, y, [f"G_{n}" for n in group.types]
        )
        rows = {w: sympy.Matrix([[int(w == other) for other in weights]]) for w in weights}
        return sympy.Add(*(w * self._component(system, shares, row, y) for w, row in rows.items()))

    def of_source(self, group: TypeClass) -> sympy.Expr:
        [name] = group.types
        exponents = [self._exponent(event, name) for event in group.events]
        terms = sympy.Add.make_args(sympy.Add(*exponents))
        logs, rest = sympy.sift(terms, lambda term: term.has(sympy.log), binary=True)
        powers = map(_upright, sympy.Mul.make_args(exp_with_powers(sympy.Add(*logs))))
        return self.x[name] * sympy.exp(tidy(sympy.Add(*rest))) * sympy.Mul(*powers)

    def _exponent(self, event: Event, source: str) -> sympy.Expr:
        """What one event of the source adds to log G."""
        later = self.after(set(children(event)) - {source})
        slopes = {name: self.slope(name) for name in later}
        gain = generator([event], self.z | {source: S.One})
        last = [name for name in later if self.after({name}) == [name]]
        for carrier in (None, *last):
            ys = [self.y[name] for name in later if name != carrier]
            flows = sympy.Matrix([*(slopes[name] for name in later if name != carrier), gain])
            linear = flows.jacobian(ys).applyfunc(normal_form) if ys else sympy.zeros(1, 0)
            if not linear.has(*ys):
                free = flows.xreplace(dict.fromkeys(ys, S.Zero))
                own = (self.y[carrier], slopes[carrier]) if carrier else None
                return self._linear(linear.T, free.T, ys, own)
        raise NoResult(
            "no stationary law was found in closed form: derive needs that only the last type "
            f"divides or comes in batches. {_NUMBERS}"
        )

    def _linear(
        self, linear: sympy.Matrix, free: sympy.Matrix, ys: list[sympy.Symbol], own: Pair | None
    ) -> sympy.Expr:
        """F B' + `linear` (B, 1) = 0 and F A' + `free` (B, 1) = 0, where `own` is (y, F)."""
        y, slope = own or (sympy.Dummy(), S.One)
        at_zero = linear.xreplace({y: S.Zero})
        means = solution_of(at_zero[:, :-1], -at_zero[:, -1]) if ys else sympy.zeros(0, 1)
        first = means.col_join(sympy.ones(1, 1))
        if not linear.has(y):
            integrand = normal_form(-(free * first)[0] / slope)
            template = "One source adds to the logarithm of the generating function the term"
            area = from_zero(integrand, y)
            if area is None:
                v = sympy.Dummy("v")
                area = sympy.Integral(tidy(integrand.xreplace({y: v - 1})), (v, 1, y + 1))
            found = (area + sum(m * u for m, u in zip(means, ys, strict=True))).xreplace(self.back)
            if found != 0:
                (name,) = fresh_symbols("K/L/A", self.taken)
                self.steps.append(DerivationStep(Sentence(template), ((name, found),)))
            return found
        size = len(ys) + 2
        system = -y / slope * linear.col_join(sympy.zeros(1, size - 1)).col_join(free)
        system, first = system.row_join(sympy.zeros(size, 1)), first.col_join(sympy.zeros(1, 1))
        names = [*(f"B_{k + 1}" for k in range(len(ys))), "", "A"]
        self._say(
            "Its logarithm is linear in the variables of the earlier types. The coefficients obey",
            system,
            y,
            names,
        )
        weights = [*(self.back[u] for u in ys), S.Zero, S.One]
        rows = {
            w: sympy.Matrix([[int(w == other) for other in weights]]) for w in weights if w != 0
        }
        return sympy.Add(*(w * self._component(system, first, row, y) for w, row in rows.items()))

    def _component(
        self, system: sympy.Matrix, first: sympy.Matrix, row: sympy.Matrix, y: sympy.Symbol
    ) -> sympy.Expr:
        is_rational = all(entry.is_rational_function(y) for entry in system)
        if not is_rational or (found := analytic_component(system, first, row, y)) is None:
            raise NoResult(
                "no stationary law was found in closed form: its equations are linear, but not "
                f"hypergeometric. {_NUMBERS}"
            )
        return found.xreplace(self.back)

    def _say(self, words: str, system: sympy.Matrix, y: sympy.Symbol, names: list[str]) -> None:
        unknowns = [fresh_symbols(name, self.taken)[0] if name else S.One for name in names]
        slopes = (system / y).applyfunc(normal_form).xreplace(self.back) * sympy.Matrix(unknowns)
        rows = tuple((Prime(u, 1), f) for u, f in zip(unknowns, slopes, strict=True) if u != 1)
        self.steps.append(DerivationStep(Sentence(words), rows))
        self.steps.append(
            DerivationStep(
                Sentence("Just one solution is analytic at {}.", sympy.Eq(self.back[y] + 1, 1))
            )
        )


def _upright(power: sympy.Expr) -> sympy.Expr:
    """(1/g)^p for g^-p, if g is a fraction. Its values lie off the negative axis."""
    if not power.is_Pow or power.exp.is_Integer:
        return power
    base, p = normal_form(power.base), normal_form(power.exp)
    if p.could_extract_minus_sign() and sympy.denom(base) != 1 and not sympy.denom(base).is_number:
        base, p = 1 / base, -p
    return sympy.Pow(tidy(base), p)
