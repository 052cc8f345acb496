"""`arrival_law`: whether a type appears, when it does, and when it is gone for good.

Let g be the chance that it ever appears. If the first type is critical and mutates rarely, the
later types settle long before it does. Its equation is then g(t)' = b (g^2 - g(t)^2), which is
solved by g tanh(b g t). The chance that a cell of the type is still to come or alive at t obeys the
survival equations from other initial values, which the expansion does not feel.

>>> from derive.model import chain
>>> law = arrival_law(chain(3, nu="1/16"))
>>> law.ever, law.small_nu, law.exit
(1/8, tanh(t/8)/8, 1/(8*t**(1/4)))
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy

from derive.errors import InputError, NoResult
from derive.kolmogorov.any_chain import AnyChain, Model, as_model
from derive.kolmogorov.names import Types, ancestors, chosen_types, free_letter
from derive.latex import tex
from derive.laws.fixed_points import chances_of_appearing
from derive.laws.lineage import Lineage, branching_rates, require_mutation
from derive.laws.products import nested_roots, power_of
from derive.laws.writing import chance, grows, much_less, timed, to_the
from derive.model import Process
from derive.page import Page
from derive.printing import plain, portable
from derive.prose import Math, Sentence
from derive.result import Result
from derive.sums import term
from derive.symbols import t

_DECIMALS = 10


@dataclass(frozen=True, repr=False, eq=False)
class ArrivalLaw(Result):
    """`appears` maps each type to the chance that it ever does, and `ever` is that of `type`.

    `highest` is the law of the last type to appear, where the types follow each other in a line.
    `small_nu` approximates the chance of arrival by t, and `exit` that of being gone only after t.
    """

    type: str
    appears: Mapping[str, sympy.Expr]
    highest: Mapping[str, sympy.Expr] | None
    _first: str
    _taken: tuple[sympy.Symbol, ...]
    _branching: sympy.Expr | None = None
    _condition: Sentence | None = None  # where the tanh law holds, unless it is exact
    _decay: tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None = None  # C, a, chi in C (a t)^-chi
    _any_length: bool = False

    @property
    def ever(self) -> sympy.Expr:
        return self.appears[self.type]

    @property
    def expr(self) -> sympy.Expr:
        return self.ever

    @property
    def small_nu(self) -> sympy.Expr | None:
        if self._branching is None:
            return None
        return self.ever * sympy.tanh(self._branching * self.ever * t)

    @property
    def exit(self) -> sympy.Expr | None:
        if self._decay is None:
            return None
        amplitude, speed, chi = self._decay
        return amplitude * (power_of(speed, -chi) if chi.is_number else speed**-chi) * t**-chi

    def text(self) -> str:
        return self._page().text()

    def _latex_body(self, label: str | None) -> str:
        return self._page().latex(label)

    def json(self) -> dict[str, Any]:
        def claim(expr: sympy.Expr | None, valid: str | None) -> dict[str, str] | None:
            status = {"status": "formal" if valid else "exact", "valid": valid or "t >= 0"}
            return None if expr is None else {"expr": portable(expr), **status}

        return {
            "type": self.type,
            "ever": portable(self.ever),
            "appears": {name: portable(value) for name, value in self.appears.items()},
            "highest": self.highest and {k: portable(value) for k, value in self.highest.items()},
            "small_nu": claim(self.small_nu, self._condition.text() if self._condition else None),
            "exit": claim(self.exit, "t -> oo"),
        }

    def _page(self) -> Page:
        g, arrival, gone = (
            free_letter(options, self._taken, subscripted=True) for options in ("gqh", "TAW", "EDL")
        )
        own, arrival_time, exit_time = (
            sympy.Symbol(f"{letter}_{self.type}") for letter in (g, arrival, gone)
        )
        page, kind = Page(), sympy.Symbol(self.type)
        page.say(
            "Starting from one cell of type {}, the chance that each type ever appears is exactly",
            self._first,
        )
        rows = [(sympy.Symbol(f"{g}_{name}"), value) for name, value in self.appears.items()]
        page.display([(Math.of(left), "=", _with_decimal(value)) for left, value in rows], True)
        if self.highest:
            top = sympy.Symbol(free_letter("MH", self._taken))
            page.say("The highest type {} that appears has the law", top)
            events = (chance(Math.of(top, "=", sympy.Symbol(name))) for name in self.highest)
            values = map(_with_decimal, self.highest.values())
            page.display([(left, "=", value) for left, value in zip(events, values, strict=True)])
            if self._any_length:
                k, n = map(sympy.Symbol, self.highest)
                page.say("for {}.", Math.of(k, "<", n))
        if self._branching is not None:
            page.paragraph()
            firmness = Sentence("formal, {}", self._condition) if self._condition else "exact"
            page.say("Time {} of the first cell of type {} ({}).", arrival_time, kind, firmness)
            sign, rate = "~" if self._condition else "=", self._branching * own
            clock = timed(rate)
            law = term(own, Math(f"tanh({clock.text})", rf"\tanh\left({clock.latex}\right)"))
            by = Math(f"{arrival_time} <= t", rf"{tex(arrival_time)} \le t")
            mean = Math(
                f"E[{arrival_time} | {arrival_time} < oo]",
                rf"\mathbb{{E}}[{tex(arrival_time)} \mid {tex(arrival_time)} < \infty]",
            )
            page.display([(chance(by), sign, law), (mean, sign, Math.of(sympy.log(2) / rate))])
        if self._decay is not None:
            amplitude, speed, chi = self._decay
            page.paragraph()
            page.say(
                "Time {} at which type {} is gone for good (formal, for {}).",
                exit_time,
                kind,
                grows(t),
            )
            front = own if amplitude == self.ever != 1 else amplitude
            law = term(front, to_the(timed(speed), -chi))
            page.display([(chance(Math.of(exit_time, ">", t)), "~", law)])
        return page


def _with_decimal(value: sympy.Expr) -> Math:
    if value.is_Rational or not value.is_number:
        return Math.of(value)
    # A difference of neighbours in a long chain cancels in as many bits as there are types.
    return Math.of(value, "≈", Math.decimal(str(value.evalf(_DECIMALS, maxn=1000))))


def arrival_law(
    process: Model, *, of: Types = "last", start: str | int | None = None
) -> ArrivalLaw:
    """The chance that each type appears, and the arrival and exit times of type `of`."""
    model = as_model(process)
    if of == "total":
        raise InputError("some cell is there from the start; name the type whose arrival you want")
    if isinstance(model, AnyChain):
        model.require_ends(start, of)
        return _for_any_length(model)
    target, *others = chosen_types(model, of)
    if others:
        raise InputError("name one type")
    part = model.reachable(start)
    first, appears = part.types[0], chances_of_appearing(model, start)
    highest = None
    if all(part.graph[name] == (after,) for name, after in pairwise(part.types)):
        chances = [*appears.values(), 0]
        highest = {name: chances[k] - chances[k + 1] for k, name in enumerate(part.types)}
    if target not in appears:
        return ArrivalLaw(
            target, appears | {target: sympy.S.Zero}, highest, first, model.parameters
        )
    decay = None
    with suppress(NoResult):  # the type is not critical, so its exit has no algebraic tail
        lineage = Lineage(model, start, target)
        series = lineage.series(terms=1)
        decay = series.terms[0].value, lineage.speed, series.chi
    branching, condition = _tanh_law(part, target, appears[target])
    return ArrivalLaw(
        target, appears, highest, first, model.parameters, branching, condition, decay
    )


def _tanh_law(
    part: Process, target: str, ever: sympy.Expr
) -> tuple[sympy.Expr | None, Sentence | None]:
    """b in g tanh(b g t) where the first type is critical, and the limit in which that holds."""
    first = part.types[0]
    branching = branching_rates(part)[first]
    if first == target or branching == 0 or part.criticality(first) != "critical":
        return None, None
    if not part.chain_rates:
        if ever == 1:  # what is certain is not rare
            return None, None
        return branching, Sentence("as type {} stays critical but rarely produces others", first)
    if not (between := ancestors(part, [target]) - {first, target}):
        return branching, None
    alpha, nu = part.chain_rates
    if part.parameters:
        return branching, _slowest(first)
    speeds, g = [], sympy.Float(1)
    for i in reversed(range(len(between) + 1)):
        g = sympy.sqrt(nu[i] * g / alpha[i])
        speeds.append(alpha[i] * g)
    ratio = Math.decimal(f"{speeds[-1] / min(speeds[:-1]):.2g}")
    return branching, Sentence("{}; here their ratio is up to {}", _slowest(first), ratio)


def _slowest(first: str) -> Sentence:
    def speed(index: str) -> Math:
        rate = sympy.Symbol(f"alpha_{index}")
        return Math(f"{plain(rate)}*g({index})", f"{tex(rate)} g({tex(sympy.Symbol(index))})")

    return Sentence(
        "for rare mutation, where {} for each type {} in between, {} being the chance of arrival "
        "from type {}",
        much_less(speed(first), speed("i")),
        sympy.Symbol("i"),
        Math("g(i)", "g(i)"),
        sympy.Symbol("i"),
    )


def _for_any_length(chain: AnyChain) -> ArrivalLaw:
    require_mutation(chain)
    n, k = chain.n, chain.index("kr")
    ever, before = nested_roots(chain, n - 1), nested_roots(chain, k - 1)
    onward = sympy.Pow(chain.nu(k) / chain.alpha(k), 2**-k, evaluate=bool(chain.shared))
    return ArrivalLaw(
        str(n),
        {str(k): before, str(n): ever},
        {str(k): (1 - onward) * before, str(n): ever},
        "1",
        chain.parameters,
        chain.alpha(1),
        _slowest("1"),
        (ever, chain.alpha(n), 2 ** (1 - n)),
        _any_length=True,
    )
