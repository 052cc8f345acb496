r"""The right-hand sides of [notation]: typed formulas in standard functions and model quantities.

>>> from derive.reading.manuscript.interpretation import Reading
>>> reading = Reading([entry_for(r"\chi_n", "2^(1-n)"), entry_for("m_i", "mean(chain(3), of=i)")])
>>> in_closed_form(reading.value(row_of(r"\chi_{1+2} \, m_3(2)")))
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
from sympy.core.function import AppliedUndef

from derive.algebra.formula import Functions, read_formula
from derive.algebra.prover.ball_values import written_out
from derive.algebra.spelling import in_ascii
from derive.algebra.symbols import GREEK_NAMES
from derive.claims.file.cell_moments import moment
from derive.claims.file.family_chances import Mass, appearance, marked
from derive.claims.file.long_run_values import long_run
from derive.claims.file.quantities import Group, Model, in_closed_form
from derive.errors import InputError, quoted
from derive.process.events import formulas
from derive.process.model import Process, chain
from derive.process.model_file import ARROW
from derive.reading.manuscript.interpretation import Reading
from derive.reading.manuscript.items import Row, Unknown, walk
from derive.reading.manuscript.patterns import (
    INDEX_LETTERS,
    Entry,
    Uses,
    arguments_of,
    item_named,
    plain_name,
    stem_of,
)
from derive.reading.manuscript.rows import row_of
from derive.reading.manuscript.standard import TYPED

_CONSTANTS = {"oo": sympy.oo, "I": sympy.I, "EulerGamma": sympy.EulerGamma}
_CONSTANTS |= dict.fromkeys(("true", "True"), sympy.S.One)
_CONSTANTS |= dict.fromkeys(("false", "False"), sympy.S.Zero)
_DEFAULT_VARIABLES = {"t", "s", "x", "y", "p", *(f"x_{k}" for k in range(1, 10))}
_OWN_VARIABLES = {"gf": "x", "pmf": "s", "density": "y", "laplace": "p"}
_OWN_VARIABLES |= {"limit_tail": "y", "limit_gf": "x", "limit_pmf": "s"}
_QUOTED = re.compile(r"""(?<=[=+])\s*(['"])(\w+)\1""")
_WORD = re.compile(r"\b(start|of|to)\s*=\s*([A-Za-z][A-Za-z0-9]+)(?=\s*[,)])")
_LITERAL = "literal0"  # marks a name that was in quotes, and so is a type whatever else it means

_chain = cache(chain)
_ALL = sympy.S.One  # the chance that a cell is seen, with no sampling

Option: TypeAlias = Expr | None  # an argument that may be left out


class _Quantities:
    """The functions that a right-hand side may call, beside the standard ones.

    `name` is the one that is called. `marks` are the variables that a key such as F(x, y, t)
    lists, but for the time.
    """

    def __init__(self, reading: Reading, name: str = "", marks: tuple[str, ...] = ()) -> None:
        self._reading, self._name = reading, name
        self._marks = () if "x" in reading.entries else marks

    def _given(self, value: Option, name: str) -> Expr:
        return self._reading.variable(name) if value is None else value

    def _model(self, process: Process, *rates: Expr) -> Model:
        self._reading.of_a_model = True
        if any(x.has(AppliedUndef) for event in process.events for x in formulas(event)):
            raise InputError("the checker needs a formula for each rate, and not one such as b(t)")
        given = {x.name: x for rate in rates for x in rate.free_symbols}
        named = {x: given.get(x.name) or self._reading.named(x.name) for x in process.parameters}
        return Model.of(process, named)

    def _long_run(self, model: Model, start: Option, of: Option, *own: Option) -> Expr:
        name = self._name
        is_a_law = name in _OWN_VARIABLES or name.startswith("limit")
        is_of_the_last = is_a_law or name == "mean_arrival_time"
        model, group = _counting(model, start, of, "last" if is_of_the_last else "total")
        values = (self._given(value, _OWN_VARIABLES.get(name, "")) for value in own)
        found = long_run(model, name, group, *values)
        # The law of a critical chain is the same at all rates, so it is written out at once.
        is_plain = name in ("density", "laplace") and found.part.chain_rates
        return in_closed_form(found) if is_plain else found

    def chain(
        self, n: Expr, alpha: Expr | int = 1, nu: Expr | int = 1, symbolic: Expr | int = 0
    ) -> Model:
        if not n.is_Integer:
            raise Unknown(f'the number of types, {n}, needs a range such as "2..6" in [symbols]')
        process = _chain(int(n), alpha, nu, symbolic=bool(symbolic))
        return self._model(process, sympy.S(alpha), sympy.S(nu))

    def survival(
        self,
        model: Model,
        start: Option = None,
        of: Option = None,
        t: Option = None,
        sample: Expr = _ALL,
    ) -> Expr:
        model, group = _counting(model, start, of, "total")
        return 1 - marked(model, [group], [0], self._given(t, "t"), sample)

    def arrival(
        self, model: Model, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        return appearance(*_counting(model, start, of, "last"), self._given(t, "t"))

    def gf(
        self,
        model: Model,
        start: Option = None,
        of: Option = None,
        x: Option = None,
        t: Option = None,
        sample: Expr = _ALL,
    ) -> Expr:
        model, group = _counting(model, start, of, "total")
        groups = [group]
        names: tuple[str, ...] = self._marks if len(self._marks) == 1 else ("x",)
        if of is None and x is None:
            usual = tuple(f"x_{name}" for name in model.process.types)
            is_renamed = len(self._marks) == len(usual) and set(self._marks) != set(usual)
            if is_renamed or len(self._marks) != 1 or self._marks[0].startswith("x"):
                groups, names = [(k,) for k in group], self._marks if is_renamed else usual
        marks = [self._given(x, name) for name in names]
        return marked(model, groups, marks, self._given(t, "t"), sample)

    def pmf(
        self,
        model: Model,
        *sizes: Expr,
        start: Option = None,
        of: Option = None,
        t: Option = None,
        sample: Expr = _ALL,
    ) -> Expr:
        model, group = _counting(model, start, of, "last")
        groups = tuple((k,) for k in range(len(model.cells))) if len(sizes) > 1 else (group,)
        if len(sizes) > 1 and len(groups) != len(sizes):
            raise InputError("a joint pmf takes one size for each type")
        sizes = sizes or (self._reading.named("s"),)
        return model.quantity(Mass, groups, sample, *sizes, self._given(t, "t"))

    def mean(
        self,
        model: Model,
        start: Option = None,
        of: Option = None,
        t: Option = None,
        sample: Expr = _ALL,
    ) -> Expr:
        model, group = _counting(model, start, of, "total")
        return sample * moment(model, [group], self._given(t, "t"))

    def variance(
        self,
        model: Model,
        start: Option = None,
        of: Option = None,
        t: Option = None,
        sample: Expr = _ALL,
    ) -> Expr:
        (model, group), time = _counting(model, start, of, "total"), self._given(t, "t")
        missed = sample * (1 - sample) * moment(model, [group], time)
        return sample**2 * moment(model, [group, group], time) + missed

    def covariance(
        self, model: Model, *, of: Expr, to: Expr, start: Option = None, t: Option = None
    ) -> Expr:
        groups = [_group(model, name, "total") for name in (of, to)]
        return moment(_counting(model, start, None, "total")[0], groups, self._given(t, "t"))

    def mean_time(self, model: Model, start: Option = None, of: Option = None) -> Expr:
        return self._long_run(model, start, of)

    def composition(self, model: Model, of: Expr, start: Option = None) -> Expr:
        return self._long_run(model, start, of)

    def density(
        self, model: Model, y: Option = None, start: Option = None, of: Option = None
    ) -> Expr:
        return self._long_run(model, start, of, y)

    # The same arguments, under other names.
    time_variance = growth_rate = reproduction_number = limit_atom = mean_time
    mean_arrival_time = mean_time
    reproductive_value, limit_tail = composition, density

    def laplace(
        self, model: Model, p: Option = None, start: Option = None, of: Option = None
    ) -> Expr:
        return self._long_run(model, start, of, p)

    def limit_gf(
        self, model: Model, x: Option = None, start: Option = None, of: Option = None
    ) -> Expr:
        return self._long_run(model, start, of, x)

    def limit_pmf(
        self, model: Model, s: Option = None, start: Option = None, of: Option = None
    ) -> Expr:
        return self._long_run(model, start, of, s)

    def limit_moment(self, model: Model, k: Expr, start: Option = None, of: Option = None) -> Expr:
        return self._long_run(model, start, of, k)

    def limit_scale(
        self, model: Model, start: Option = None, of: Option = None, t: Option = None
    ) -> Expr:
        model, group = _counting(model, start, of, "last")
        return long_run(model, "limit_scale", group, time=self._given(t, "t"))

    def integral(self, integrand: Expr, variable: sympy.Symbol, low: Expr, high: Expr) -> Expr:
        return _bound(sympy.Integral, integrand, variable, low, high, real=True)

    def sum(self, term: Expr, index: sympy.Symbol, low: Expr, high: Expr) -> Expr:
        return written_out(_bound(sympy.Sum, term, index, low, high, integer=True))

    def circle(self, radius: Expr) -> Expr:
        return radius


_NAMES = [name for name in vars(_Quantities) if not name.startswith("_")]
_MAY_BE_NAMES = [name for name in _NAMES if "_" in name or name in ("covariance", "composition")]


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


def _counting(model: Model, start: Option, of: Option, default: str) -> tuple[Model, Group]:
    """The model from that start, and the types that count."""
    types = _checked(model).process.types
    if start is not None:
        is_empty = start == 0 and "0" not in types and model.immigrates
        model = model.started_by(None if is_empty else _place(model, start))
    if of is not None and _type_name(of) == "progeny" and "progeny" not in types:
        return model.with_progeny(), tuple(range(len(types) + 1))
    return model, _group(model, of, default)


def _group(model: Model, of: Option, default: str) -> Group:
    everything = tuple(range(len(_checked(model).process.types)))
    named = {"total": everything, "last": everything[-1:]}
    if of is not None and of.is_Add:  # of='A' + 'B'
        return tuple(sorted({_place(model, name) for name in of.args}))
    return named.get(default if of is None else _type_name(of)) or (_place(model, of),)


def pattern_of(key: str) -> Row:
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
    if process := process_in(text, f"the model {quoted(key)}"):
        return Entry.of(pattern_of(key), (), lambda reading: _Quantities(reading)._model(process))
    formula, what = (
        _WORD.sub(_as_type, _QUOTED.sub(rf"{_LITERAL}\2", text)),
        f"the meaning of {key},",
    )

    def meaning(reading: Reading) -> Expr:
        def value(name: str) -> Expr:
            if name in _CONSTANTS and name not in reading.bound:
                return _CONSTANTS[name]
            return sympy.Symbol(name) if name.startswith(_LITERAL) else reading.named(name)

        calls = {name: getattr(_Quantities(reading, name, marks), name) for name in called}
        return read_formula(formula, names=value, functions={**standard, **calls}, what=what)

    (uses, sizes, called), standard = _uses_in(formula, what), _callable({}, formula)
    names = uses.numbers | {letter for _, letter in uses.scripts}
    pattern = pattern_of(key)
    marks = _marks_in(pattern, uses.numbers) if "gf" in called else ()
    names |= set(marks)
    if called:  # the arguments of a key may be called by any of the usual letters
        names |= _DEFAULT_VARIABLES - {stem_of(i) for i in walk(pattern[0].sub + pattern[0].sup)}
    return Entry.of(pattern, names, meaning, uses=uses, listed=sizes)


def _marks_in(pattern: Row, used: frozenset[str]) -> tuple[str, ...]:
    """The letters in the bracket of a key such as F(x, y, t), to which the meaning gives no use."""
    if len(pattern) < 2 or pattern[-1].text != "(":
        return ()
    names = (plain_name(row[0]) if len(row) == 1 else None for row in arguments_of(pattern[-1]))
    letters = (name for name in names if name and not name[0].isupper())  # Z is a quantity
    return tuple(name for name in letters if name not in used - {"x"} | {"t", "tau"})


@cache
def process_in(text: str, source: str = "the model") -> Process | None:
    """The model that a meaning is, if it has an arrow."""
    return Process.parse(text.replace(";", "\n"), source) if ARROW.search(text) else None


def _as_type(match: re.Match[str]) -> str:
    """A whole word after start= or of= is a type's name, and never a placeholder."""
    is_word = match[2] not in GREEK_NAMES and not match[2].startswith(_LITERAL)
    return f"{match[1]}={_LITERAL if is_word else ''}{match[2]}"


def _callable(calls: Functions, formula: str) -> Functions:
    """All the functions, less those such as gamma, where no bracket follows and they are names."""
    return {
        name: function
        for name, function in {**TYPED, **calls}.items()
        if name not in (*GREEK_NAMES, *_MAY_BE_NAMES) or f"{name}(" in formula
    }


def _uses_in(formula: str, what: str) -> tuple[Uses, frozenset[str], set[str]]:
    """Its letters, those that count cells or types, and the quantities that it calls.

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
            counts = dict.fromkeys(("pmf", "limit_pmf"), arguments[1:] or [sympy.Dummy("s")])
            counts |= {"chain": arguments[:1], "limit_moment": arguments[1:2]}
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
    return Uses(frozenset(names), frozenset(scripts)), frozenset(sizes), called
