r"""The right-hand sides of [notation]: typed formulas in standard functions and model quantities.

>>> from derive.reading.manuscript.interpretation import Reading
>>> reading = Reading([entry_for(r"\chi_n", "2^(1-n)"), entry_for("m_i", "mean(chain(3), of=i)")])
>>> reading.value(row_of(r"\chi_{1+2} \, m_3(2)"))
1/2

A letter in a key may be a placeholder if the right-hand side uses it; `manuscript.indices` decides.
"""

import inspect
import re
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import sympy
from sympy import Expr

from derive.algebra.formula import Functions, read_formula
from derive.algebra.prover.ball_values import written_out
from derive.algebra.spelling import in_ascii
from derive.algebra.symbols import GREEK_NAMES, t
from derive.claims.file.quantities import Group, Model
from derive.errors import InputError, quoted
from derive.process.dynamics import Dynamics
from derive.process.model import Process, chain
from derive.process.model_file import ARROW
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Row, Unknown, walk
from derive.reading.manuscript.patterns import INDEX_LETTERS, Entry, Uses, item_named, stem_of
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.standard import TYPED
from derive.results.laws import critical_scaling
from derive.results.laws.limit_law import Scaling

_CONSTANTS = {"oo": sympy.oo, "I": sympy.I, "EulerGamma": sympy.EulerGamma}
_CONSTANTS |= dict.fromkeys(("true", "True"), sympy.S.One)
_CONSTANTS |= dict.fromkeys(("false", "False"), sympy.S.Zero)
_DEFAULT_VARIABLES = {"t", "s", "x", "y", "p", *(f"x_{k}" for k in range(1, 10))}
_OWN_VARIABLES = {"gf": "x", "pmf": "s", "density": "y", "laplace": "p"}
_QUOTED = re.compile(r"""(?<==)\s*(['"])(\w+)\1""")
_WORD = re.compile(r"\b(start|of)\s*=\s*([A-Za-z][A-Za-z0-9]+)(?=\s*[,)])")
_LITERAL = "literal0"  # marks a name that was in quotes, and so is a type whatever else it means

_chain = cache(chain)

Option: TypeAlias = Expr | None  # an argument that may be left out


class _Quantities:
    """The functions that a right-hand side may call, beside the standard ones."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    def _given(self, value: Option, name: str) -> Expr:
        return self._reading.variable(name) if value is None else value

    def _model(self, process: Process, *rates: Expr) -> Model:
        self._reading.of_a_model = True
        for name in process.types:
            Dynamics(process, name).require("the checker")
        if process.start is not None:
            raise InputError("the checker cannot take a model with a start line")
        given = {x.name: x for rate in rates for x in rate.free_symbols}
        named = (given.get(x.name) or self._reading.named(x.name) for x in process.parameters)
        return Model(process, tuple(named))

    def chain(
        self, n: Expr, alpha: Expr | int = 1, nu: Expr | int = 1, symbolic: Expr | int = 0
    ) -> Model:
        if not n.is_Integer:
            raise Unknown(f'the number of types, {n}, needs a range such as "2..6" in [symbols]')
        process = _chain(int(n), alpha, nu, symbolic=bool(symbolic))
        return self._model(process, sympy.S(alpha), sympy.S(nu))

    def survival(
        self, model: Model, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        group = _group(model, of, "total")
        return 1 - model.marked(_place(model, start), [group], [0], self._given(t, "t"))

    def arrival(
        self, model: Model, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        group = _group(model, of, "last")
        return model.arrival(_place(model, start), group, self._given(t, "t"))

    def gf(
        self,
        model: Model,
        start: Option = None,
        of: Option = None,
        x: Option = None,
        t: Option = None,
    ) -> Expr:
        groups: list[Group]
        if of is None and x is None:
            groups = [(place,) for place in _group(model, None, "total")]
            marks = [self._reading.variable(f"x_{name}") for name in model.process.types]
        else:
            groups, marks = [_group(model, of, "total")], [self._given(x, "x")]
        return model.marked(_place(model, start), groups, marks, self._given(t, "t"))

    def pmf(
        self, model: Model, *sizes: Expr, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        groups = [_group(model, of, "last")]
        if len(sizes) > 1:
            groups = [(place,) for place in _group(model, None, "total")]
            if len(groups) != len(sizes):
                raise InputError("a joint pmf takes one size for each type")
        sizes = sizes or (self._reading.named("s"),)
        return model.mass(_place(model, start), groups, sizes, self._given(t, "t"))

    def mean(self, model: Model, start: Option = None, of: Option = None, t: Option = None) -> Expr:
        means = _means(_checked(model).process)[_place(model, start), :]
        total = sympy.Add(*(means[place] for place in _group(model, of, "total")))
        return model.filled(total).xreplace({_TIME: self._given(t, "t")})

    def variance(
        self, model: Model, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        w, mean = sympy.Dummy(), self.mean(model, start, of, t)
        return self.gf(model, start, of, w, t).diff(w, 2).subs(w, 1) + mean - mean**2

    def density(self, model: Model, y: Option = None) -> Expr:
        law = scaling_of(_checked(model).process)
        return model.filled(law.density).xreplace({law.y: self._given(y, "y")})

    def laplace(self, model: Model, p: Option = None) -> Expr:
        law = scaling_of(_checked(model).process)
        return model.filled(law.transform).xreplace({law.p: self._given(p, "p")})

    def integral(self, integrand: Expr, variable: sympy.Symbol, low: Expr, high: Expr) -> Expr:
        return _bound(sympy.Integral, integrand, variable, low, high, real=True)

    def sum(self, term: Expr, index: sympy.Symbol, low: Expr, high: Expr) -> Expr:
        return written_out(_bound(sympy.Sum, term, index, low, high, integer=True))

    def circle(self, radius: Expr) -> Expr:
        return radius


_TIME = sympy.Dummy(t.name, positive=True)
_NAMES = [name for name in vars(_Quantities) if not name.startswith("_")]


@cache
def _means(process: Process) -> sympy.Matrix:
    return (process.mean_matrix * _TIME).exp()


@cache
def scaling_of(process: Process) -> Scaling:
    return critical_scaling(process, terms=1)


def _bound(
    kind: type[sympy.Sum | sympy.Integral],
    body: Expr,
    variable: sympy.Symbol,
    low: Expr,
    high: Expr,
    **facts: bool,
) -> Expr:
    if not variable.is_Symbol:
        raise InputError("the variable of a sum or integral must be a letter that has no value")
    for x in body.free_symbols:
        if x.name.partition("_")[2] == variable.name:
            raise Unknown(f"how {x.name} depends on {variable.name} is unknown")
    if low.is_nonnegative:
        facts["positive" if kind is sympy.Integral else "nonnegative"] = True
    running = sympy.Dummy(variable.name, **facts)
    return kind(body.xreplace({variable: running}), (running, low, high))


def _checked(model: object) -> Model:
    if not isinstance(model, Model):
        raise Unknown(f"{model} is not a model; write chain(n), or name one in [notation]")
    return model


def _type_name(value: Expr) -> str:
    return str(value).removeprefix(_LITERAL)


def _place(model: Model, start: Option) -> int:
    process = _checked(model).process
    if start == sympy.I and "I" not in process.types:
        raise Unknown('the index i needs a range such as "1..n" in [symbols]')
    return process.index(None if start is None else _type_name(start))


def _group(model: Model, of: Option, default: str) -> Group:
    everything = tuple(range(len(_checked(model).process.types)))
    named = {"total": everything, "last": everything[-1:]}
    return named.get(default if of is None else _type_name(of)) or (_place(model, of),)


def _pattern(key: str) -> Row:
    """A key is LaTeX, but a whole word is a name: tau is \\tau, and `k_on` is k_{on}."""
    word = re.fullmatch(r"([A-Za-z]+)(_[A-Za-z0-9]+)?", in_ascii(key))
    is_name = word and (len(word[1]) > 1 or len(word[2] or "") > 2)
    row = (item_named(word[0]),) if word and is_name else row_of(key)
    if not row:
        raise InputError("a key of the notation is empty")
    return row


@cache
def entry_for(key: str, text: str) -> Entry:
    """The entry for one line of [notation]. A right-hand side with an arrow is a model."""
    if ARROW.search(text):
        process = Process.parse(text.replace(";", "\n"), f"the model {quoted(key)}")
        return Entry.of(_pattern(key), (), lambda reading: _Quantities(reading)._model(process))
    formula, what = (
        _WORD.sub(_as_type, _QUOTED.sub(rf"{_LITERAL}\2", text)),
        f"the meaning of {key},",
    )

    def meaning(reading: Reading) -> Expr:
        def value(name: str) -> Expr:
            if name in _CONSTANTS and name not in reading.bound:
                return _CONSTANTS[name]
            return sympy.Symbol(name) if name.startswith(_LITERAL) else reading.named(name)

        calls = {name: getattr(_Quantities(reading), name) for name in _NAMES}
        return read_formula(formula, names=value, functions=_callable(calls, formula), what=what)

    uses, sizes, calls_a_quantity = _uses_in(formula, what)
    names = uses.numbers | {letter for _, letter in uses.scripts}
    pattern = _pattern(key)
    if calls_a_quantity:  # the arguments of a key may be called by any of the usual letters
        names |= _DEFAULT_VARIABLES - {stem_of(i) for i in walk(pattern[0].sub + pattern[0].sup)}
    return Entry.of(pattern, names, meaning, uses=uses, listed=sizes)


def _as_type(match: re.Match[str]) -> str:
    """A whole word after start= or of= is a type's name, and never a placeholder."""
    is_word = match[2] not in GREEK_NAMES and not match[2].startswith(_LITERAL)
    return f"{match[1]}={_LITERAL if is_word else ''}{match[2]}"


def _callable(calls: Functions, formula: str) -> Functions:
    """All the functions, less gamma, beta and zeta where no bracket follows and they are rates."""
    return {
        name: function
        for name, function in {**TYPED, **calls}.items()
        if name not in GREEK_NAMES or f"{name}(" in formula
    }


def _uses_in(formula: str, what: str) -> tuple[Uses, frozenset[str], bool]:
    """Its letters, those that count cells or types, and whether it calls a quantity.

    This dry run also finds its mistakes.
    """
    names, sizes, called = set[str](), set[str](), set[str]()

    def note(name: str) -> Expr:
        names.add(name)
        return sympy.Dummy(name, positive=True)

    def stub(name: str) -> Callable[..., Expr]:
        def call(*arguments: Expr, **keywords: Expr) -> Expr:
            inspect.signature(getattr(_Quantities, name)).bind(None, *arguments, **keywords)
            called.add(name)
            counts = {"pmf": arguments[1:] or [sympy.Dummy("s")], "chain": arguments[:1]}
            sizes.update(x.name for count in counts.get(name, ()) for x in count.free_symbols)
            is_given = len(arguments) > 1 if name == "pmf" else _OWN_VARIABLES.get(name) in keywords
            # A named model may take its n from the key.
            names.update("tn", "" if is_given else _OWN_VARIABLES.get(name, ""))
            return sympy.Dummy(positive=True)

        return call

    stubs = {name: stub(name) for name in _NAMES}
    read_formula(formula, names=note, functions=_callable(stubs, formula), what=what)
    scripts = {
        (stem, letter)
        for stem, *indices in (name.split("_") for name in names)
        for index in indices
        for letter in (index if INDEX_LETTERS.issuperset(index) else [index])
    }
    return Uses(frozenset(names), frozenset(scripts)), frozenset(sizes), bool(called)
