"""Across the commands, every exact value in JSON is a string that `sympy.sympify` reads."""

import shlex

import pytest
import sympy

EXACT = {"coefficient", "exponent", "variable", "order", "left", "right", "expr", "solution"}
EXACT |= {"amplitude", "scale", "chi", "factor", "rate", "leading", "ever", "mean"}


def exact_values(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if isinstance(value, dict | list):
            yield from exact_values(value)
        elif key in EXACT and isinstance(value, str):
            yield value


@pytest.mark.parametrize(
    "command",
    [
        "equations -n n --symbolic --kind backward",
        "equations -n n --symbolic --kind forward",
        "equations -n n --symbolic --kind moments --order 2",
        "equations -n 2 --alpha lambda,E --nu S --kind moments",
        "expand -n n --symbolic --order 2",
        "expand -n 3 --alpha lambda,gamma,E --nu beta,S --quantity gf",
        "expand -n 2 --alpha lambda,N --nu I --quantity exponential",
        "expand -n 2 --alpha lambda,N --nu I --quantity pmf",
        "scaling -n n --symbolic",
        "scaling -n 2 --alpha lambda,gamma --nu beta",
        "arrival-law -n 3 --alpha lambda,gamma,E --nu beta,S",
        "solve -n 2 --alpha lambda,gamma --nu beta --quantity arrival",
    ],
)
def test_exact_values_read_back(cli, command):
    values = list(exact_values(cli(*shlex.split(command), "--format", "json").json))
    assert values
    for value in values:
        read = sympy.sympify(value)
        assert isinstance(read, sympy.Basic), value
        assert not read.has(sympy.E, sympy.I), value


def test_indexed_rates_read_back_as_the_chain_of_that_length(cli):
    general = cli("expand", "-n", "n", "--symbolic", "--format", "json").json["terms"][0]
    three = cli("expand", "-n", 3, "--alpha", "2,3,5", "--nu", "1,2", "--format", "json").json
    alpha, nu = sympy.IndexedBase("alpha"), sympy.IndexedBase("nu")
    rates = {alpha[1]: 2, alpha[2]: 3, nu[1]: 1, nu[2]: 2}
    amplitude = sympy.sympify(general["coefficient"]).subs("n", 3).doit().subs(rates)
    assert amplitude == sympy.sympify(three["terms"][0]["coefficient"])
