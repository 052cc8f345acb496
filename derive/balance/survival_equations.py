"""The system that a process's survival probabilities, or its generating functions, obey."""

from dataclasses import dataclass

import sympy

from derive.algebra.inputs import CellType
from derive.algebra.symbols import fresh, indexed, symbol, t
from derive.balance.triangular import TriangularSystem
from derive.errors import InputError, NoResult, quoted
from derive.process.assumptions import Assumptions, read_assumptions, resolved
from derive.process.dynamics import Dynamics
from derive.process.model import Process


@dataclass(frozen=True)
class Problem:
    """`variable` is the system's variable in terms of t. `process` is the part that matters."""

    process: Process
    system: TriangularSystem
    variable: sympy.Expr
    name: sympy.Expr
    assumed: tuple[sympy.Basic, ...]

    @property
    def target(self) -> sympy.Symbol:
        return next(iter(self.system.slopes))


def survival_problem(
    process: Process,
    start: CellType | None = None,
    quantity: str = "survival",
    variable: str | None = None,
    assume: Assumptions = (),
) -> Problem:
    """The equations for S, or for 1 - Z, of the types that `start` can lead to.

    They are Kolmogorov's backward equations. With a cycle of types they are not triangular, and
    `NoResult` is raised.
    """
    if variable not in (None, "u", "t"):
        raise InputError(f"the variable is u or t, not {quoted(variable)}")
    assumed = read_assumptions(assume, process.parameters)
    values, positives = resolved(assumed)
    whole = process.subs(values) if values else process
    dynamics = Dynamics(whole, start).require("expand")
    part = dynamics.process
    if cycles := dynamics.spectrum.cycles:
        raise NoResult(
            f"the types {' -> '.join(cycles[0].loop())} mutate in a cycle, and expansions "
            "need an acyclic type graph; equations, survival, pmf and simulate take this model"
        )
    letter = "S" if quantity == "survival" else "Y"
    unknowns = [symbol(indexed(letter, *whole.subscripts(name))) for name in part.types]
    given = [*positives, *(event.rate for event in part.events if not event.rate.is_positive)]
    name, initial = dynamics.outcome(unknowns), list(dynamics.presence(part.types).values())
    if quantity == "gf":
        name = 1 - symbol(indexed("Z", *whole.subscripts(dynamics.first)))
        initial = [1 - symbol(fresh(f"x_{kind}", process.parameters)) for kind in part.types]
        given += initial
    speed, origin, own = sympy.S.One, sympy.S.Zero, t
    if part.chain_rates and variable != "t":
        speed, origin = part.chain_rates[0][-1], 1 / initial[-1]
        own = symbol(fresh("u", process.parameters))
    elif variable == "u":
        raise InputError("u = 1 + alpha_n t belongs to a critical chain; this model expands in t")
    slopes = dynamics.complement_drift(dict(zip(part.types, unknowns, strict=True)))
    system = TriangularSystem(
        own,
        {y: slope / speed for y, slope in zip(unknowns, slopes.values(), strict=True)},
        dict(zip(unknowns, initial, strict=True)),
        origin,
        tuple(given),
        probabilities=True,
    )
    return Problem(part, system.with_constants_put_in(), origin + speed * t, name, assumed)
