"""`growth`: the rate, R0, the Perron vectors and the chance of surviving for ever.

>>> from derive.process.model import Process
>>> result = growth(Process.parse("A -> 2 A @ b; A -> 0 @ d"))
>>> result.rate, result.reproduction, result.condition, result.survival
(b - d, b/d, b > d, {'A': 1 - d/b})
"""

from collections.abc import Sequence

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.perron import Matrix, lowest_terms
from derive.algebra.rounding import decimal
from derive.algebra.symbols import fresh
from derive.algebra.tidy import tidy
from derive.errors import NoResult
from derive.process.arguments import counted_types, whole
from derive.process.assumptions import Assumptions, assuming
from derive.process.dynamics import Dynamics
from derive.process.events import SOURCE
from derive.process.extinction import GUARDED_DIGITS, FixedPoint, as_float, require_constant_rates
from derive.process.kolmogorov.names import free_letter
from derive.process.model import Process
from derive.process.populations import Start
from derive.process.spectrum import Regime, TypeClass
from derive.render.prose import Sentence
from derive.results.growth.growth_page import Case, Figure, Growth, Letters
from derive.results.growth.malthus import Leader, leaders, leading_column
from derive.results.growth.oscillation import oscillation
from derive.results.growth.reproduction import next_generation
from derive.results.laws.fixed_points import compact
from derive.runtime.precision import taking_turns
from derive.runtime.time_limits import OutOfTime, time_limit

MAX_SECONDS = 60
MAX_DIGITS = 1000
MAX_CASES = 4  # classes that may each be the fastest, for which the vectors are still given

_BY_STRENGTH: list[Regime] = ["subcritical", "critical", "undetermined", "supercritical"]
_LONG_ENTRY = 16  # operations


@taking_turns
def growth(
    process: Process,
    *,
    of: CellTypes = "total",
    start: Start | None = None,
    assume: Assumptions = (),
    digits: int = 10,
) -> Growth:
    """How the types that the start can lead to grow in the long run, and whether they last.

    With `of`, only those types count, and the types that can lead to them. `assume` settles open
    signs, as in "b > d". Whatever depends on no named rate also gets `digits` decimals.

    It rests on the theorem of Perron and Frobenius and on the extinction theorem, and raises
    `NoResult` for rates that vary in time.
    """
    assumed, digits = assuming(process, assume), whole(digits, "digits", 1, MAX_DIGITS)
    dynamics = Dynamics(assumed.process, start)
    require_constant_rates(dynamics, "growth")
    counted = dynamics.spectrum.ancestors(counted_types(assumed.process, of))
    if not (types := [name for name in dynamics.reached if name in counted]):
        raise NoResult("the start cannot lead to any of the counted types")
    try:
        with time_limit(MAX_SECONDS, "growth"):
            return _LongRun(dynamics, types, digits).result(assumed.remarks)
    except OutOfTime:
        raise NoResult(
            f"the formulas were not found within the limit of {MAX_SECONDS} s; "
            "give some rates numbers, with --set"
        ) from None


class _LongRun:
    def __init__(self, dynamics: Dynamics, types: list[str], digits: int) -> None:
        self.dynamics, self.types, self.digits = dynamics, types, digits
        self.spectrum = spectrum = dynamics.spectrum
        self.classes = [group for group in spectrum.classes if group.types[0] in types]
        self.blocks = [[types.index(name) for name in group.types] for group in self.classes]
        self.neutral = int(dynamics.generations)
        self.matrix = spectrum.mean_matrix(types) + self.neutral * sympy.eye(len(types))
        taken = dynamics.model.parameters
        self.letters = Letters(
            *(
                free_letter(options, [*taken, *(name.name.split("_")[0] for name in taken)])
                for options in (
                    ["r", "lambda", "omega"],
                    ["rho", "m", "kappa"],
                    "wcf",
                    "vhy",
                    "pqs",
                )
            )
        )
        name = sympy.Symbol(self.letters.factor if self.neutral else self.letters.rate)
        blocks = [self.matrix.extract(rows, rows) for rows in self.blocks]
        self.fastest = leaders(blocks, spectrum.given, self.neutral, name)

    def result(self, remarks: Sequence[Sentence]) -> Growth:
        root = self._largest(fastest := self.fastest)
        regime = max((group.regime for group in self.classes), key=_BY_STRENGTH.index)
        conditions = (c for group in self.classes if group.regime == regime for c in _open(group))
        leading = [self.classes[place] for leader in fastest for place in leader.places]
        lasting = FixedPoint(
            self.spectrum, among=self.types, name=f"{self.letters.survival}_{{}}".format
        )
        reproduction, breeders = self._reproduction() if not self.neutral else (root, [])
        has_vectors = len(fastest) <= MAX_CASES and not (self.neutral and root.exact == 0)
        return Growth(
            regime,
            self.dynamics,
            self.letters,
            self._logarithm(fastest, root) if self.neutral else root,
            root if self.neutral else None,
            reproduction,
            list(dict.fromkeys(conditions)),
            [self._case(leader, has_vectors) for leader in fastest],
            [leader for leader in [*fastest, *breeders] if leader.root.formula is None],
            lasting,
            *self._chances(lasting),
            oscillation(self.classes, leading, self.dynamics.generations),
            remarks,
        )

    def _figure(
        self, leader: Leader, formula: sympy.Expr, gaps: Sequence[sympy.Expr] = ()
    ) -> Figure:
        """Of a formula in the leader's name. The `gaps` are by how much it leads."""
        exact, given = leader.written_out(formula), [*self.spectrum.given, *gaps]
        if formula.free_symbols - {leader.name} or (
            formula.has(leader.name) and not leader.is_numeric
        ):
            return Figure(tidy(exact, given), tidy(formula, given))
        if exact is not None and (exact.is_Rational or exact.is_infinite):
            return Figure(exact, exact, decimal(exact, self.digits))
        ball = leader.ball(formula, max(self.digits, GUARDED_DIGITS))
        exact = as_float(ball) if exact is None or exact.has(leader.name) else tidy(exact)
        return Figure(exact, exact, decimal(ball, self.digits))

    def _largest(self, roots: list[Leader]) -> Figure:
        figures = [self._root(leader) for leader in roots]
        if len(figures) == 1:
            return figures[0]
        largest = sympy.Max(*(figure.exact for figure in figures), evaluate=False)
        return Figure(largest, largest)

    def _root(self, leader: Leader) -> Figure:
        figure = self._figure(leader, leader.short)
        return figure._replace(shown=figure.exact)

    def _logarithm(self, fastest: list[Leader], factor: Figure) -> Figure:
        if factor.exact == 0:
            return Figure(-sympy.oo, -sympy.oo)
        if factor.decimal is None:
            return Figure(sympy.log(factor.exact), sympy.log(sympy.Symbol(self.letters.factor)))
        return self._figure(fastest[0], sympy.log(fastest[0].short))

    def _reproduction(self) -> tuple[Figure, list[Leader]]:
        matrices = [next_generation(self.spectrum, group) for group in self.classes]
        if None in matrices:
            return Figure(sympy.oo, sympy.oo), []
        blocks: list[Matrix] = [block for own in matrices for block in own or ()]
        name = sympy.Symbol(fresh("R", self.dynamics.model.parameters))
        largest = leaders([b for b in blocks if any(b)] or blocks, self.spectrum.given, 1, name)
        return self._largest(largest), largest

    def _case(self, leader: Leader, has_vectors: bool) -> Case:
        types = [name for place in sorted(leader.places) for name in self.classes[place].types]
        types.sort(key=self.types.index)
        if not has_vectors:
            return Case(types, leader.name, self._root(leader), 0, None, None)
        arriving = self.spectrum.means.get(SOURCE, {})
        start = [self.dynamics.cells.get(name, 0) + arriving.get(name, 0) for name in self.types]
        shares, _ = leading_column(self.matrix.T, self.blocks, leader, start)
        values, order = leading_column(self.matrix, self.blocks, leader, [1] * len(self.types))
        scale = sympy.factorial(order - 1) * (leader.short ** (order - 1) if self.neutral else 1)
        vectors = (
            self._vector(leader, shares, lowest_terms(sum(shares)), self.letters.composition),
            self._vector(leader, values, scale, self.letters.value),
        )
        return Case(types, leader.name, self._root(leader), order - 1, *vectors)

    def _vector(
        self, leader: Leader, entries: list[sympy.Expr], scale: sympy.Expr, letter: str
    ) -> dict[str, Figure]:
        """Long formulas are shown as multiples of the first entry, which their norm then fixes."""
        gaps = [leader.value - other.value for other in self.fastest if other is not leader]
        gaps = [gap for gap in gaps if gap.is_polynomial()]
        figures = [self._figure(leader, lowest_terms(x / scale), gaps) for x in entries]
        length = max(sympy.count_ops(x.shown) if x.decimal is None else 0 for x in figures)
        if length > _LONG_ENTRY and len(leader.places) == 1:
            name, first = next((k, x) for k, x in zip(self.types, entries, strict=True) if x != 0)
            shown = (lowest_terms(x / first) * sympy.Symbol(f"{letter}_{name}") for x in entries)
            figures = [x._replace(shown=tidy(y)) for x, y in zip(figures, shown, strict=True)]
        return dict(zip(self.types, figures, strict=True))

    def _chances(self, lasting: FixedPoint) -> tuple[dict[str, Figure], Figure | None]:
        """From one cell of each type, and from the whole start unless cells immigrate."""
        balls = lasting.balls(bits := 4 * max(self.digits, GUARDED_DIGITS) + 80)
        chances = {}
        for name in self.types:
            p, exact = lasting.names[name], lasting.chance(name)
            number = exact if exact.is_Rational else balls[p].real
            digits = decimal(number, self.digits) if p in lasting.numeric else None
            shown, given = exact if digits else lasting.formulas[p], self.spectrum.given
            chances[name] = Figure(tidy(compact(exact), given), tidy(shown, given), digits)
        cells = {name: n for name, n in self.dynamics.cells.items() if name in self.types}
        if SOURCE in self.dynamics.population:
            return chances, None
        if sum(cells.values()) == 1:
            return chances, chances[next(iter(cells))]
        shown = 1 - sympy.Mul(*((1 - lasting.names[name]) ** n for name, n in cells.items()))
        exact = lasting.chance_of_any(cells)
        if not all(chances[name].decimal for name in cells):
            return chances, Figure(exact, shown)
        number = exact if exact.is_Rational else lasting.ball_of_any(cells, bits)
        return chances, Figure(exact, shown, decimal(number, self.digits))


def _open(group: TypeClass) -> list[sympy.Rel]:
    return group.growth_conditions if group.regime == "undetermined" else []
