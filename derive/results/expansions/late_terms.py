"""A quantity of a process as a `Transseries`, for code that goes on computing with it.

>>> from derive.process.model import Process
>>> found, constants = transseries_of(Process.parse("A -> 2 A @ 1; A -> 0 @ 2"), terms=2)
>>> [(block.rate, block.series) for block in found.blocks]
[(1, 1/2), (2, 1/4), (3, O(1))]
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy

from derive.algebra.inputs import CellTypes
from derive.algebra.series.powers import Series
from derive.algebra.series.transseries import LOGARITHM, Block, Transseries
from derive.algebra.symbols import t
from derive.balance.summands import Length
from derive.balance.survival_equations import survival_problem
from derive.errors import NoResult
from derive.process.assumptions import Assumptions
from derive.process.model import Process
from derive.process.populations import Start
from derive.results.expansions.assembly import expanded
from derive.results.expansions.constants import Constant
from derive.results.expansions.transcription import Written


def transseries_of(
    process: Process,
    quantity: str = "survival",
    *,
    terms: int = 5,
    of: CellTypes | None = None,
    start: Start | None = None,
    assume: Assumptions = (),
    digits: int | None = None,
) -> tuple[Transseries, Sequence[Constant]]:
    """In t, with SymPy coefficients, and the constants that these name.

    An oscillation is a pair of blocks with conjugate rates. With no remainder the sum is exact, in
    generations once the nilpotent parts have run out. It fails where `expand` does, and where the
    remainder is smaller than every exponential.
    """
    problem = survival_problem(process, start, quantity, "t", assume, of)
    found = expanded(problem, Length(terms, None), digits)
    if not found._rest and not found._is_whole:
        raise NoResult("the remainder is smaller than every exponential, which no block can hold")
    blocks = [block for entry in found._terms for block in _blocks(found._written[entry])]
    for rest in (found._written[entry] for entry in found._rest):
        exponent, power = _exponent(rest)
        blocks.append(Block(exponent, Series({}, power, rest.log)))
    return Transseries(blocks), found.constants


def _blocks(term: Written) -> Iterator[Block]:
    exponent, power = _exponent(term)
    waves = {(-1) ** t: sympy.exp(sympy.I * sympy.pi * t)}
    for wave in term.coefficient.atoms(sympy.cos, sympy.sin):
        waves |= {wave: wave.rewrite(sympy.exp, deep=False)} if wave.has(t) else {}
    turning = term.coefficient.xreplace(waves)
    for part in sympy.Add.make_args(sympy.expand_mul(turning)) if turning.has(t) else [turning]:
        size, wave = part.as_independent(t, as_Add=False)
        turn = sympy.expand(sum(factor.diff(t) / factor for factor in sympy.Mul.make_args(wave)))
        yield Block(exponent + Series({1: turn}), Series({(power, term.log): size}))


def _exponent(term: Written) -> tuple[Series, Fraction]:
    """A power of t that is not rational goes into the exponent, as a logarithm."""
    power, rest = term.exponent.as_coeff_Add(rational=True)
    places = {(Fraction(1), 0): sympy.expand(-term.rate), LOGARITHM: rest}
    for part in (
        sympy.Add.make_args(sympy.expand(term.stretch.args[0])) if term.stretch != 1 else ()
    ):
        size, exponent = part.as_coeff_exponent(t)
        place = Fraction(exponent.p, exponent.q), 0
        places[place] = places.get(place, 0) + size
    return Series(places), Fraction(power.p, power.q)
