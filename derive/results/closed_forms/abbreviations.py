"""Which parts of a closed form get names: long arguments, parameters, roots, and common sums."""

import sympy
from sympy.core.function import AppliedUndef

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import fresh
from derive.algebra.tidy import BRIEF, length
from derive.render.named_parts import NamedParts
from derive.results.closed_forms.notation import PrintedHypergeometric, conventional
from derive.second_order.basis import Pair
from derive.second_order.derivation import ARGUMENT, fresh_symbols
from derive.second_order.hypergeometric_names import LONG_PARAMETER
from derive.second_order.short_forms import SPECIAL, linear_sums, size

_LONG_ARGUMENT, _LONG_ROOT = 5, 10
_FEW_FUNCTIONS = 4
_OFTEN = 4


class Abbreviations(NamedParts):
    """Call it on a formula for the short version. `rows` define the names that it brings in."""

    def __init__(self, rows: list[Pair], t: sympy.Symbol) -> None:
        whole = sympy.Tuple(*(conventional(right) for _, right in rows))
        named = {left for left, _ in rows}
        functions = {sympy.Symbol(call.name) for call in whole.atoms(AppliedUndef)}
        super().__init__(whole.atoms(sympy.Symbol) | named | functions)
        self._integrals: dict[sympy.Expr, sympy.FunctionClass] = {}
        self._short: dict[sympy.Expr, sympy.Expr] = {}
        self._functions: dict[tuple[sympy.Expr, ...], sympy.FunctionClass] = {}
        self._roots: dict[sympy.Expr, sympy.Expr] = {}
        self.sums: dict[sympy.Expr, sympy.Expr] = {}
        calls = sorted(whole.atoms(*SPECIAL, PrintedHypergeometric), key=sympy.default_sort_key)
        self._bound = whole.atoms(sympy.Symbol) - whole.free_symbols
        self._name_arguments(calls, t)
        self._name_parameters(calls)
        self._name_functions(
            [c for c in calls if isinstance(c, PrintedHypergeometric) and c.args[:2] == (2, 1)]
        )
        self._name_roots(whole, t)
        self._name_integrals(whole, t)
        shown = sympy.Tuple(*map(self, whole), *(value for _, value in self.rows))
        self._name_sums(shown, {t, *named, *(name for name, _ in self.rows)})

    def __call__(self, expr: sympy.Expr) -> sympy.Expr:
        def shortened(call: sympy.Function) -> sympy.Expr:
            *parameters, z = (self._short.get(part, part) for part in call.args)
            function = self._functions.get(call.args[:-1])
            return function(z) if function else call.func(*parameters, z)

        named = conventional(expr).replace(
            lambda e: isinstance(e, (*SPECIAL, PrintedHypergeometric)), shortened
        )
        if self._integrals:
            named = named.replace(self._is_named, self._by_name)
        sums = {value: name for value, name in self._short.items() if value.is_Add}
        return self.with_sums(_with_roots(_with_sums(named, sums), self._roots))

    def with_sums(self, expr: sympy.Expr) -> sympy.Expr:
        return _with_sums(expr, self.sums)

    def _name_arguments(self, calls: list[sympy.Function], t: sympy.Symbol) -> None:
        (z,) = fresh_symbols(ARGUMENT, self.taken)
        arguments = dict.fromkeys(call.args[-1] for call in calls)
        for argument in sorted(arguments, key=lambda a: (not a.has(t), size(a))):
            known = (
                name**k
                for name, other in self.rows
                for k in (1, -1)
                if is_zero(argument - other**k)
            )
            if size(argument) >= _LONG_ARGUMENT and not argument.has(*self._bound):
                stem = z.name if argument.has(t) else f"{z.name}_0"
                stem = stem if fresh(stem, self.taken) == stem else self.numbered(z.name)
                self._short[argument] = next(known, None) or self.define(stem, argument)

    def _name_parameters(self, calls: list[sympy.Function]) -> None:
        known: dict[sympy.Expr, sympy.Expr] = {}
        parameters = dict.fromkeys(p for call in calls for p in call.args[:-1])
        for value in sorted(parameters, key=size):
            if size(value) < LONG_PARAMETER or any(
                x.name.startswith("p_") for x in value.free_symbols
            ):
                continue
            shifted = (name + normal_form(value - other) for name, other in known.items())
            near = next((p for p in shifted if p.as_coeff_Add()[1] in known), None)
            self._short[value] = near or self.define(self.numbered("p"), value)
            known.setdefault(self._short[value].as_coeff_Add()[1], value)

    def _name_functions(self, calls: list[PrintedHypergeometric]) -> None:
        if len(calls) <= _FEW_FUNCTIONS:
            return
        (x,), definitions = fresh_symbols("x/s/u", self.taken), []
        for parameters in dict.fromkeys(call.args[:-1] for call in calls):
            value, name = self(PrintedHypergeometric(*parameters, x)), self.numbered("F")
            self._functions[parameters] = sympy.Function(self.reserve(name).name)
            definitions.append((self._functions[parameters](x), value))
        self.rows[:0] = definitions

    def _name_roots(self, whole: sympy.Tuple, t: sympy.Symbol) -> None:
        bases = {p.base for p in whole.atoms(sympy.Pow) if p.exp.is_Rational and p.exp.q == 2}

        def is_long(base: sympy.Expr) -> bool:
            count = whole.count(lambda part: part.is_Pow and part.base == base)
            return size(base) >= _LONG_ROOT or (length(base) > BRIEF and count >= _OFTEN)

        constant = (base for base in sympy.ordered(bases) if not base.has(t, *self._bound))
        long = list(filter(is_long, constant))
        for base in long:
            stem = "Delta" if len(long) == 1 else self.numbered("Delta")
            self._roots |= (new := {base: self.define(stem, sympy.sqrt(base))})
            self.rows[:-1] = [(left, _with_roots(value, new)) for left, value in self.rows[:-1]]

    def _name_integrals(self, whole: sympy.Tuple, t: sympy.Symbol) -> None:
        """An integral inside another is a function of its upper end, as Kendall's rho is."""
        for inner in sympy.ordered(whole.atoms(sympy.Integral)):
            *_, (_, _, end) = inner.limits
            is_inside = end.is_Symbol and end not in whole.free_symbols
            is_plain = not inner.function.has(t, sympy.Integral, *SPECIAL, PrintedHypergeometric)
            if is_inside and is_plain and not self._is_named(inner):
                (stem,) = fresh_symbols("rho/R/Lambda/phi", self.taken)
                function = sympy.Function(self.reserve(stem.name).name)
                self._integrals[_open_ended(inner)] = function
                self.rows.append((function(t), inner.xreplace({end: t})))

    def _is_named(self, expr: sympy.Basic) -> bool:
        return isinstance(expr, sympy.Integral) and _open_ended(expr) in self._integrals

    def _by_name(self, integral: sympy.Integral) -> sympy.Expr:
        return self._integrals[_open_ended(integral)](integral.limits[-1][2])

    def _name_sums(self, shown: sympy.Tuple, others: set[sympy.Expr]) -> None:
        """Such as the rate of growth b - d."""
        for total in linear_sums(shown, others):
            if shown.count(total) + shown.count(-total) >= _OFTEN:
                self.sums |= (new := {total: self.define(self.numbered("lambda"), total)})
                self.rows[:-1] = [(left, _with_sums(value, new)) for left, value in self.rows[:-1]]


def _open_ended(integral: sympy.Integral) -> sympy.Expr:
    """What it has in common with those that differ only in their upper end."""
    *inner, (x, low, _) = integral.limits
    return sympy.Integral(integral.function, *inner, (x, low, sympy.oo)).as_dummy()


def _with_sums(expr: sympy.Expr, names: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """Also where a sum is negated, or is a part of a longer one."""

    def shortened(longer: sympy.Add) -> sympy.Expr:
        for total, name in names.items():
            for sign in (1, -1):
                if longer.is_Add and set((sign * total).args) <= set(longer.args):
                    longer = longer - sign * total + sign * name
        return longer

    return expr.replace(lambda e: e.is_Add, shortened) if names else expr


def _with_roots(expr: sympy.Expr, names: dict[sympy.Expr, sympy.Expr]) -> sympy.Expr:
    """`names` has the name of the square root of each of its keys."""
    return expr.replace(
        lambda e: e.is_Pow and e.base in names and not e.exp.is_Integer,
        lambda e: names[e.base] ** (2 * e.exp),
    )
