"""How the initial condition survives, exponentially small, in the two-type chain."""

import sympy

from derive.algebra.prover import normal_form
from derive.algebra.series.composite import expand_at
from derive.algebra.symbols import t
from derive.errors import NoResult
from derive.process.dynamics import Dynamics
from derive.process.model import Process
from derive.results.closed_forms.cascade import cascade
from derive.second_order.moebius import weights


def transient_amplitude(process: Process) -> sympy.Expr:
    """K in S - S_0 ~ K exp(-k sqrt(u))/sqrt(u), where u = 1 + alpha_2 t.

    S is the survival probability, and S_0 is the solution made of the growing Bessel function
    alone. At unit rates, K is -2 pi times the constant in the closed form. Any other process
    raises `NoResult`.

    >>> from derive import chain
    >>> transient_amplitude(chain(2)).evalf(10)
    -17.05861819
    """
    if process.chain_rates is None or len(process.types) != 2:
        raise NoResult("derive finds the exponentially small term for the chain of two types only")
    unknowns = {name: sympy.Dummy(real=True) for name in process.types}
    dynamics = Dynamics(process)
    initial = dynamics.presence(process.types)
    riccati = cascade(dynamics.spectrum, unknowns, initial, [dynamics.first])[-1].riccati
    assert riccati is not None
    form = riccati[1].form
    growing, fading = weights(form, t, sympy.S.Zero, sympy.S.One)
    # S - S_0 is exactly -determinant C/(f_1 (f_1 + C f_2)), where C = fading/growing.
    u, rate = sympy.Dummy("u", positive=True), process.chain_rates[0][1]
    response = (-form.determinant / form.bottom[0] ** 2).xreplace({t: (u - 1) / rate})
    _, series = expand_at(response, u, sympy.oo, 2)
    return normal_form(series.terms[0].coefficient * fading / growing)
