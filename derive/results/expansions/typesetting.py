"""An expansion's terms for print, with a name for each long root and rate, and what defines it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy
from flint import arb

from derive.algebra.algebraic.arithmetic import Number, real_and_imaginary
from derive.algebra.rounding import short
from derive.algebra.symbols import t
from derive.algebra.tidy import BRIEF, length, tidy
from derive.balance.named_roots import named_roots
from derive.balance.scales import Scale
from derive.balance.solution import SeriesSolution
from derive.balance.summands import Summand
from derive.render.prose import Math, Sentence
from derive.render.terms import beyond_all_orders, big_o, inline, power, term
from derive.results.expansions.constants import Constant
from derive.results.expansions.transcription import Transcriber, Written

_LONG_RATE, _LONG_FREQUENCY = 8, 4  # operations; a longer one gets a name


class Typesetter:
    """`definitions` are exact, `decimals` are not, and `remarks` define the other names."""

    def __init__(
        self,
        solution: SeriesSolution,
        terms: Sequence[Summand],
        rest: Sequence[Summand],
        constants: Sequence[Constant],
    ) -> None:
        self._solution, workspace = solution, solution.workspace
        generations = workspace.system.generations
        modes = {mode: None for e in (*terms, *rest) for mode in e.scale.factors}
        modes |= {mode: None for e in terms for p in e.waves for mode in p.scale.factors}
        numbers = [wave.coefficient for entry in terms for wave in entry.waves]
        turning = {m for e in terms for wave in e.waves for m in wave.scale.factors}
        rates = {mode: real_and_imaginary(workspace.scales.rate(mode)) for mode in modes}
        for mode, (real, imaginary) in rates.items():
            numbers += [real, imaginary] if mode in turning or generations else [real]
        numbers += [c for entry in (*terms, *rest) for _, _, c in entry.scale.slow.terms]
        parts = [part for number in numbers for part in real_and_imaginary(number) if part]
        self._is_numbered = sum(mode.turn >= 0 for mode in modes) > 1
        self._named = named = named_roots(solution, parts, self._rates(rates) if modes else None)
        named.names.taken |= {constant.name for constant in constants}
        self._abbreviations = {
            value: named.names.define("w", value)
            for value in solution.field.symbols
            if isinstance(value, sympy.LambertW) and len(terms) > 1
        }
        self.decimals = [(c.name, c.decimal) for c in constants if c.decimal]
        transcriber = Transcriber(workspace, self._write, self._shortened)
        self._terms, self._rest = (list(map(transcriber.written, part)) for part in (terms, rest))
        if brief := self._brief(constants):
            constants = [c for c in constants if c.name not in brief]
            self.decimals = [pair for pair in self.decimals if pair[0] not in brief]
            self._terms = [
                x._replace(coefficient=tidy(x.coefficient.xreplace(brief))) for x in self._terms
            ]
        fixed = [(c.name, tidy(c.exact)) for c in constants if c.exact is not None]
        self.definitions = [*named.names.rows, *fixed]
        self.remarks = [*named.remarks, *self._about(constants)]
        if not all(mode.is_numeric for mode in modes):
            divisors = (
                p.base
                for x in self._terms
                for p in x.coefficient.atoms(sympy.Pow)
                if p.exp.is_negative
            )
            if len(self._rest) > 1 or any(d.is_Add and not d.is_positive for d in divisors):
                self.remarks.append(Sentence("Where two rates tie, a power of the time may enter."))

    def _brief(self, constants: Sequence[Constant]) -> dict[sympy.Symbol, sympy.Expr]:
        """The constants that are put in. Where a term would vanish, its place is kept."""
        known = ((c.name, c.exact) for c in constants if c.exact is not None)
        brief = {name: value for name, value in known if length(value) <= BRIEF}
        return (
            {} if brief and any(x.coefficient.xreplace(brief) == 0 for x in self._terms) else brief
        )

    def _rates(self, rates: dict[Scale, tuple[Number, Number]]) -> list[tuple[str, Number]]:
        """The numbers that stand in exponents, each with the stem of its name."""
        found, workspace = [], self._solution.workspace
        for mode, (real, imaginary) in sorted(rates.items(), key=lambda pair: pair[0].order):
            if not workspace.system.generations:
                side = 1 if mode.size < workspace.scales.one.size else -1
                found += [("kappa", side * real), ("omega", imaginary)] if mode.turn >= 0 else []
            elif not imaginary:
                found.append(("mu", (1 + real) * (1 if mode.ball.real > 0 else -1)))
        return [(stem + "_" * self._is_numbered, number) for stem, number in found]

    def _write(self, number: Number) -> sympy.Expr:
        value = self._named.written(number)
        return value.xreplace(self._abbreviations) if self._abbreviations else value

    def _shortened(self, stem: str, value: sympy.Expr, ball: arb, number: Number) -> sympy.Expr:
        field, names = self._solution.field, self._named.names
        is_root = not value.is_Symbol and not value.free_symbols <= set(field.symbols)
        longest = _LONG_FREQUENCY if stem == "omega" else _LONG_RATE
        if sympy.count_ops(value) <= longest and not is_root and not value.has(sympy.Add):
            return value
        if known := [name for name, defined in names.rows if defined == value]:
            return known[0]
        name = names.define(names.numbered(stem) if self._is_numbered else stem, value)
        if field.is_numeric(number):
            self.decimals.append((name, short(ball, 10)))
        return name

    def terms(self, variable: Math) -> list[Math]:
        return summands(self._solution, self._terms, self._rest, variable)

    def _about(self, constants: Sequence[Constant]) -> Iterator[Sentence]:
        workspace, shown = self._solution.workspace, {constant.name for constant in constants}
        free = [
            c
            for c in constants
            if c.name in workspace.amplitudes and workspace.amplitudes[c.name].group
        ]
        unknown = [c.name for c in free if c.exact is None and c.decimal is None]
        known = [c.name for c in free if c.name not in unknown]
        if len(unknown) == 1:
            yield Sentence("{} is free: balance leaves it to the initial condition.", *unknown)
        elif unknown:
            template = "{} are free: balance leaves them to the initial condition."
            yield Sentence(template, Sentence.listing(unknown))
        if known:
            verb = "comes" if len(known) == 1 else "come"
            yield Sentence("{} {} from the initial condition.", Sentence.listing(known), verb)
        for system in workspace.implicit:
            if not shown.isdisjoint(system):
                equations = [Math.of(side, "=", sympy.S.Zero) for side in system.values()]
                yield Sentence(
                    "The largest solution in [0, 1] of {} defines {}.",
                    Sentence.listing(equations),
                    Sentence.listing(list(system)),
                )
        x = self._named.names.reserve("x")
        for name, factor in self._solution.field.perron_roots.items():
            if name in shown:
                polynomial = sum(self._write(c) * name**k for k, c in enumerate(factor))
                yield Sentence(
                    "{} is the largest real root of {}.",
                    name,
                    Math.of(polynomial, "=", sympy.S.Zero),
                )
        for name, factors in workspace.unsolved.items():
            if name in shown:
                at = x - 1 if workspace.system.generations else x
                whole = sympy.Mul(
                    *(sum(self._write(c) * at**k for k, c in enumerate(f)) for f in factors)
                )
                size = (
                    "the largest modulus"
                    if workspace.system.generations
                    else "minus the largest real part"
                )
                template = "{} is {} among the roots of {}, leaving out the Perron root."
                yield Sentence(template, name, size, Math.of(whole, "=", sympy.S.Zero))
        if self._solution.superexponential and not self._rest:
            yield Sentence("The remainder is smaller than every exponential.")


def summands(
    solution: SeriesSolution, terms: Sequence[Written], rest: Sequence[Written], variable: Math
) -> list[Math]:
    """The terms and the remainders."""
    written = [term(x.coefficient, size_of(x, variable)) for x in terms]
    written += [big_o(size_of(x, variable)) for x in rest]
    if not rest and solution.superexponential:
        written.append(big_o(Math("exp(-oo*t)", r"e^{-\infty t}")))
    elif not rest and not solution.complete:
        written.append(beyond_all_orders(variable))
    return written or [Math.of(sympy.S.Zero)]


def size_of(written: Written, variable: Math) -> Math:
    exponent = written.exponent
    above = Fraction(exponent.p, exponent.q) if exponent.is_Rational else inline(exponent)
    plain = power(variable, above, written.log)
    others = [Math.of(x) for x in (written.exponential, written.stretch) if x.has(t)]
    if not others:
        return plain
    factors = [factor for factor in (plain, *others) if factor.text]
    return Math("*".join(f.text for f in factors), " ".join(f.latex for f in factors))
