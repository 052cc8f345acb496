"""Naming the roots that an expansion would otherwise repeat in every term.

A radical is defined after "where". Any other root is given by its polynomial and ten digits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from flint import fmpq

from derive.algebra.algebraic.arithmetic import Algebraic, Number, parts_of
from derive.algebra.algebraic.tower import Root
from derive.algebra.prover import normal_form
from derive.algebra.rounding import short
from derive.algebra.symbols import subscript_of, symbol
from derive.algebra.tidy import length, tidy
from derive.balance.solution import SeriesSolution
from derive.render.named_parts import NamedParts
from derive.render.prose import Math, Sentence


@dataclass(frozen=True)
class NamedRoots:
    """`written` gives a number in terms of `names`. A remark defines a root that is no radical."""

    written: Callable[[Number], sympy.Expr]
    names: NamedParts
    remarks: list[Sentence]

    @property
    def definitions(self) -> list[tuple[sympy.Expr, Math]]:
        return [(name, Math.of(value)) for name, value in self.names.rows]


def named_roots(
    solution: SeriesSolution, numbers: list[Number], rates: list[tuple[str, Number]] | None = None
) -> NamedRoots:
    """A way to write `numbers`: A_i for the amplitude of type i, and R for other roots.

    Beside exponentials, no short radical of a number is named, and a root that is one of the
    `rates` but for its sign and a constant goes by that rate's stem. A stem in _ is numbered.
    """
    names = NamedParts([*solution.field.symbols, *solution.branches], symbol)
    writer, tower = solution.field.writer, solution.field.tower
    places = writer.roots_in(numbers)
    named = [place for place in reversed(places) if not _is_short(tower.roots[place])]
    if rates is not None:
        pure = (p for p in named if tower.roots[p].ball is None)
        values = {place: writer.value(tower.generator(place)) for place in pure}
        named = [p for p in named if p not in values or not _is_brief(values[p])]
    radicals = all(tower.roots[place].ball is None for place in places)
    if not named or (len(numbers) == 1 and radicals and len(parts_of(numbers[0])) == 1):
        return NamedRoots(writer.value, names, [])
    symbols = {
        place: writer.value(tower.generator(place)) for place in places if place not in named
    }
    stems = _stems(solution, named)
    names.taken |= set(writer.root_names.values())  # those keep their names in every output
    shown: dict[int, tuple[sympy.Symbol, Number]] = {}
    for stem, rate in rates or ():
        if isinstance(rate, Algebraic) and solution.field.is_numeric(rate):
            place, line = tower.split(rate)
            is_line = len(line) == 2 and all(isinstance(value, fmpq) for value in line)
            is_line = is_line and line[1] in (1, -1)
            if (
                is_line
                and place in named
                and place not in shown
                and tower.roots[place].ball is not None
            ):
                name = names.reserve(names.numbered(stem[:-1]) if stem[-1] == "_" else stem)
                shown[place] = name, rate
                symbols[place] = (name - writer.value(line[0])) / writer.value(line[1])
    squares: dict[sympy.Expr, sympy.Expr] = {}

    def written(number: Number) -> sympy.Expr:
        value = writer.abbreviated(number, symbols)
        return value.xreplace(squares) if squares else value

    for place in reversed(named):  # a radicand holds only earlier roots
        if tower.roots[place].ball is not None:
            if place not in shown:
                symbols[place] = writer.root_names.get(place) or names.reserve(stems[place])
            continue
        degree = sympy.Rational(1, len(tower.roots[place].equation) - 1)
        whole = sympy.Pow(writer.radicand(place, written), degree, evaluate=False)
        front, radical = (1, tidy(whole)) if stems[place][0] != "R" else _front_and_radical(whole)
        if (radical**2).is_Integer and stems[place][0] == "R":
            symbols[place] = front * radical
            continue
        names.rows.insert(0, (name := names.reserve(stems[place]), radical))
        symbols[place] = front * name
        if degree == sympy.S.Half and radical.is_Pow and radical.base.is_polynomial():
            square = sympy.expand(radical.base)
            squares |= {square: name**2, -square: -(name**2)} if square.is_Add else {}
    remarks = []
    for place in named:
        if tower.roots[place].ball is not None:
            equation, name = list(map(written, tower.roots[place].equation)), symbols[place]
            polynomial = sum(value * name**k for k, value in enumerate(equation))
            name, root = shown.get(place, (name, tower.generator(place)))
            if place in shown:
                polynomial = sympy.expand(
                    polynomial / symbols[place].coeff(name) ** (len(equation) - 1)
                )
            statement = Math.of(polynomial, "=", sympy.S.Zero)
            if solution.field.is_numeric(root):
                near = short(tower.ball(root, 128), 10)
                remarks.append(Sentence("{} is the root of {} near {}.", name, statement, near))
            else:
                remarks.append(Sentence("{} is the root of {} in (0, 1).", name, statement))
    return NamedRoots(written, names, remarks)


def _front_and_radical(root: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """So that the name goes to the root of a discriminant, and not to its half."""
    above, below = normal_form(root.base).as_numer_denom()
    if root.exp != sympy.S.Half or not below.is_positive:
        return sympy.S.One, tidy(root)
    outside = sympy.Mul(*(f for f in sympy.Mul.make_args(sympy.sqrt(below)) if not _is_root(f)))
    scaled = sympy.Add(*(tidy(term * outside**2) for term in sympy.Add.make_args(root.base)))
    square = min(scaled, tidy(above / (below / outside**2)), key=length)
    radical = tidy(sympy.Pow(square, root.exp, evaluate=False))
    radicals, front = sympy.sift(sympy.Mul.make_args(radical), _is_root, binary=True)
    return sympy.Mul(*front) / outside, sympy.Mul(*radicals)


def _is_root(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and not factor.exp.is_Integer)


def _is_brief(value: sympy.Expr) -> bool:
    return (
        bool(value.is_number)
        and not value.has(sympy.Add)
        and all(abs(n.p * n.q) < 10**4 for n in value.atoms(sympy.Rational))
    )


def _is_short(root: Root) -> bool:
    """Whether it is the square root of a fraction of a few digits."""
    height = getattr(root.equation[0], "height_bits", None)
    return root.ball is None and len(root.equation) == 3 and height is not None and height() < 14


def _stems(solution: SeriesSolution, places: list[int]) -> dict[int, str]:
    tower, names = solution.field.tower, {}
    for unknown, branch in solution.branches.items():
        lead = branch.series.leading
        if lead and isinstance(lead.coefficient, Algebraic):
            place, _ = tower.split(lead.coefficient)
            if place not in names and lead.coefficient.parts == tower.generator(place).parts:
                index = subscript_of(unknown.name)
                names[place] = f"A_{index}" if index.isdigit() else f"K_{index}"
    others = [place for place in places if place not in names]
    return names | {at: f"R_{k}" if len(others) > 1 else "R" for k, at in enumerate(others, 1)}
