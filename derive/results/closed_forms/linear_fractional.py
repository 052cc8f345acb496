"""Generations in closed form, where one step is a linear fractional map.

If u_i goes to (a_i . u + b_i)/(c . u + d), with one denominator for all types, then t steps are the
t-th power of one matrix. That covers geometric offspring with any chance of none, and cells that
leave at most one offspring. A source of immigrants contributes the product of its generating
function over the steps, which telescopes if that is a power of the denominator.
"""

from collections.abc import Collection, Mapping

import sympy
from sympy import S

from derive.algebra.prover import is_zero, normal_form
from derive.algebra.symbols import t
from derive.algebra.tidy import length, tidy
from derive.errors import NoResult
from derive.process.events import generator
from derive.process.spectrum import Spectrum
from derive.render.prose import Sentence
from derive.results.closed_forms.stages import ADVICE, Stage
from derive.second_order.derivation import DerivationStep
from derive.second_order.fitting import Formula
from derive.second_order.matrix_functions import applied, jordan_parts
from derive.second_order.provisos import provisos

FROM_ONE = "It holds from t = 1 on."
_POWER = "One step is a linear fractional map, so {} steps are that power of its matrix:"


def iterated(
    spectrum: Spectrum,
    unknowns: Mapping[str, sympy.Symbol],
    initial: Mapping[str, sympy.Expr],
    wanted: Collection[str],
) -> list[Stage]:
    """One minus the generating function of each `wanted` type, after t generations."""
    if any(event.rate.has(t) for events in spectrum.events.values() for event in events):
        raise NoResult(
            "no closed form was found: in generations derive takes windows, but no probability "
            f"that is a formula in t. {ADVICE}"
        )
    return [_stage(name, spectrum, unknowns, initial) for name in wanted]


def _stage(
    name: str,
    spectrum: Spectrum,
    unknowns: Mapping[str, sympy.Symbol],
    initial: Mapping[str, sympy.Expr],
) -> Stage:
    z = {kind: 1 - unknowns[kind] for kind in spectrum.descendants(name)}
    start = {unknowns[kind]: initial[kind] for kind in z}
    step: dict[sympy.Symbol, sympy.Expr] = {}
    fixed: dict[sympy.Symbol, sympy.Expr] = {}
    for group in (group for group in spectrum.classes if group.types[0] in z):
        own = {unknowns[k]: unknowns[k] - generator(spectrum.events[k], z) for k in group.types}
        own = {y: normal_form(f).xreplace(fixed) for y, f in own.items()}
        if all(is_zero(f.xreplace({y: start[y] for y in own}) - start[y]) for y, f in own.items()):
            fixed |= {y: start[y] for y in own}
        else:
            step |= own
    y, group = unknowns[name], spectrum.class_of(name)
    if y in fixed:
        return Stage.still(name, y, fixed[y])
    shed = None
    if group.is_immortal and not group.is_cycle:
        shed = normal_form(1 - step.pop(y).xreplace({y: S.Zero}))
    matrix, ys = _matrix(step), list(step)
    vector = [*(start[u] for u in ys), S.One]
    if shed is not None and (slope := _exponent(shed, ys)) and not any(matrix[-1, :-1]):
        # The sum of the exponents is one more coordinate.
        row = [*(matrix[-1, -1] * c for c in slope), matrix[-1, -1]]
        larger = matrix.row_join(sympy.zeros(len(vector), 1)).col_join(sympy.Matrix([row]))
        (*_, below, total), lost = _power(larger, [*vector, S.Zero])
        value = 1 - (1 - start[y]) * sympy.exp(with_whole_powers(total / below))
    else:
        (*above, below), lost = _power(matrix, vector)
        values = {u: with_whole_powers(top / below) for u, top in zip(ys, above, strict=True)}
        if shed is None:
            value = values[y]
        else:
            value = 1 - (1 - start[y]) * _product(shed, values, start, matrix, below, lost)
    formula, said = Formula(value), DerivationStep(Sentence(_POWER, t), tuple(step.items()))
    excluded, notes = tuple(provisos(formula, (), t)), (FROM_ONE,) if lost else ()
    return Stage(name, y, start[y], formula, provisos=excluded, steps=(said,), notes=notes)


def _matrix(step: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Matrix:
    """Its rows are the coefficients of the numerators, and of the one denominator."""
    ys, below = list(step), S.One
    for f in step.values():
        below *= sympy.denom(normal_form(f * below)).as_independent(*ys, as_Add=False)[1]
    rows = [_affine(part, ys) for part in (*(f * below for f in step.values()), below)]
    if not all(rows):
        raise NoResult(
            "no closed form was found: in generations derive needs a step that is a linear "
            f"fractional map, as geometric offspring give. {ADVICE}"
        )
    return sympy.Matrix(rows)


def _affine(f: sympy.Expr, ys: list[sympy.Symbol]) -> list[sympy.Expr] | None:
    f = normal_form(f)
    slopes = [normal_form(f.diff(y)) for y in ys]
    if any(slope.has(*ys) for slope in slopes):
        return None
    return [*slopes, normal_form(f.xreplace(dict.fromkeys(ys, S.Zero)))]


def _exponent(shed: sympy.Expr, ys: list[sympy.Symbol]) -> list[sympy.Expr] | None:
    """The coefficients of its logarithm, if it is the exponential of an affine function."""
    shed = sympy.powsimp(normal_form(shed))
    return _affine(shed.exp, ys) if isinstance(shed, sympy.exp) else None


def _power(matrix: sympy.Matrix, vector: list[sympy.Expr]) -> tuple[list[sympy.Expr], bool]:
    """matrix^t vector, and whether that fails at t = 0: the symbol t is positive, so 0^t is 0."""
    scale = matrix[-1, -1]
    parts = jordan_parts((matrix / scale).applyfunc(normal_form), vector)

    def coefficient(root: sympy.Expr, j: int) -> sympy.Expr:
        if root == 0:
            return sympy.KroneckerDelta(t, j)
        return sympy.expand_func(sympy.binomial(t, j)) * root**t / root**j

    return applied(parts, coefficient), bool(parts.get(S.Zero))


def _product(
    shed: sympy.Expr,
    values: Mapping[sympy.Symbol, sympy.Expr],
    start: Mapping[sympy.Symbol, sympy.Expr],
    matrix: sympy.Matrix,
    below: sympy.Expr,
    lost: bool,
) -> sympy.Expr:
    """The product of `shed` over the first t steps."""
    ys = list(values)
    if not shed.has(*ys):
        return shed**t
    line = (matrix[-1, :] * sympy.Matrix([*ys, 1]))[0] / matrix[-1, -1]
    if y := next((y for y in ys if line.has(y)), None):
        power = normal_form(shed.diff(y) / shed * line / line.diff(y))
        if not power.has(*ys) and not (rest := normal_form(shed / line**power)).has(*ys):
            return rest**t * with_whole_powers(below) ** power
    k = sympy.Dummy("k", integer=True)
    factor = with_whole_powers(shed.xreplace(values)).xreplace({t: k})
    first = shed.xreplace(start) if lost else S.One
    return first * sympy.Product(factor, (k, int(lost), t - 1))


def with_whole_powers(value: sympy.Expr) -> sympy.Expr:
    """A short form, in which powers such as (2/3)^t are not split."""
    powers = {p: sympy.Dummy(positive=True) for p in value.atoms(sympy.Pow) if p.exp.has(t)}
    back = {name: power for power, name in powers.items()}
    whole = value.xreplace(powers)
    return min((tidy(form.xreplace(back)) for form in (normal_form(whole), whole)), key=length)
