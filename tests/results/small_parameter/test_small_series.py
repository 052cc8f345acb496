"""Series in a small parameter, against known ones and against the root of their equations."""

import json
import os
import random

import pytest
import sympy
from flint import arb

from derive import InputError, NoResult, Process, chain, symbol
from derive.cli.main import main
from derive.results.small_parameter import expand_small
from derive.runtime.precision import working_precision

TUNNEL = "A -> 2 A @ 1; A -> 0 @ 1 + delta; A -> A + B @ u; B -> 2 B @ 1 + s; B -> 0 @ 1"
TRIALS = int(os.environ.get("DERIVE_SMALL_TRIALS", 20))

u, s, delta = map(symbol, ("u", "s", "delta"))
w = u * s / (1 + s)


def small(text, name="u", terms=3, **options):
    return expand_small(Process.parse(text), name, terms=terms, **options)


def same(one, other):
    return sympy.simplify(one - other) == 0


def read(text):
    return sympy.sympify(text, {"u": u, "s": s, "delta": delta})


def test_tunnelling():
    result = small(TUNNEL, terms=2)
    assert same(result.expr, w / delta - (1 + delta) * w**2 / delta**3) and result.order == 3
    data = result.json()
    [crossover] = data["crossovers"]
    assert read(crossover["gap"]) == delta and same(read(crossover["scale"]) ** 2, w)
    linear, root = (read(regime["expr"]) for regime in data["regimes"])
    assert same(linear, w / delta) and same(root**2, w)
    neutral = small(TUNNEL.replace("+ delta", ""))
    assert same(neutral.expr, sympy.sqrt(w) - w / 2 + sympy.sqrt(w) ** 3 / 8)
    assert neutral.json()["crossovers"] == []


def test_haldane():
    poisson = small("generations; A -> Poisson(1 + s) A", "s", terms=8)
    x = sympy.Rational(1, 1000)
    exact = 1 + sympy.LambertW(-(1 + x) * sympy.exp(-1 - x)) / (1 + x)
    assert (
        poisson.expr.coeff(s) == 2 and abs((poisson.expr.subs(s, x) - exact).evalf(40)) < 5 * x**9
    )
    linear = small("A -> 2 A @ 1; A -> 0 @ 1 - s", "s")
    assert (linear.expr, linear.order) == (s, None)
    assert small("A -> 2 A @ 1; A -> 0 @ 1 + s", "s").expr == 0


def test_each_step_of_a_chain_halves_the_power():
    result = expand_small(chain(6, nu="u"), "u", of="last", terms=2)
    assert result.expr == u ** sympy.Rational(31, 32)


def matches_the_root(result):
    """What all but the last term leave of the root is that term, at a tiny value."""
    powers = [-term.exponent for term in result.series.terms]
    if not powers:
        return result.chance_at(sympy.Rational(1, 10**9), 100) == 0
    gap = 1 if result.exact else min(float(result.order - powers[-1]), 4)
    value = sympy.Rational(1, 2 ** int(40 / gap))
    exact = result.chance_at(value, 1000)
    with working_precision(1000):
        *others, last = result.term_values(value)
        return abs((exact - sum(others, arb(0))) / last - 1) < 1e-5


@pytest.mark.parametrize(
    "text",
    [
        "A -> 2A @ 1; A -> 0 @ 1; A -> A + B @ u; B -> B + A @ u^2; B -> 2 B @ 1; B -> 0 @ 1",
        "A <-> B @ 1/u, 2/u; A -> 2 A @ 3; B -> 0 @ 1; B -> 2 B @ 1/2",
        "A -> 2A @ 1 + u; A -> 0 @ 1; A <-> B @ u, 2*u; B -> 2 B @ 1 + 3*u; B -> 0 @ 1",
        "A -> A + B @ 1; A -> 0 @ u; B -> 2 B @ 1; B -> 0 @ 1; B -> A @ u",
        "A -> A + B @ 2; A -> 0 @ u; B -> A @ u; B -> 0 @ 1",
        "A -> 2 A @ ln(2 + u); A -> 0 @ ln(2); A -> B @ sqrt(u); B -> 3 B @ 1/(1 + u); B -> 0 @ 1",
        "generations; start 1e9 A; A -> Poisson(1/2) A + Poisson(u) B; B -> Poisson(2 + u) B",
        "generations; A -> Binomial(2, 1/2) A + Poisson(u) B; B -> NegBin(5/2 - u, 4/25) B",
        "generations; A -> Binomial(1000000, (1 + u)/1000000) A",
    ],
)
def test_hard_cases(text):
    result = small(text)
    if "1e9" in text:  # the series is in 1e9 u
        assert float(small(text, at="1e-12").error) < 1e-12
    else:
        assert matches_the_root(result)


def random_model(draw):
    names, lines = "ABCD"[: draw.randint(1, 4)], []

    def rate():
        return f"{draw.randint(1, 3)}{draw.choice(['', '', '*u', '*u', '*u^2', '*(1 + u)'])}"

    in_steps = draw.random() < 0.3
    for name in names:
        others = [other for other in names if other != name and draw.random() < 0.5]
        if in_steps:
            mean = draw.choice(["1", "1", "1/2", "2", "1 + u", "1 - u"])
            law = draw.choice(["Poisson({})", "Geometric({})", "Binomial(3, ({})/3)"]).format(mean)
            broods = [f"{law} {name}", *(f"Poisson({rate()}/2) {other}" for other in others)]
            lines.append(f"{name} -> {' + '.join(broods)}")
            continue
        birth, death = draw.choice([(1, 1), (1, 1), (1, 2), (2, 1), ("1 + u", 1), (0, 1), (0, "u")])
        lines += [f"{name} -> 2 {name} @ {birth}", f"{name} -> 0 @ {death}"]
        for other in others:
            young = draw.choice([other, f"{name} + {other}", f"2 {other}"])
            lines.append(f"{name} -> {young} @ {rate()}")
    lines.append("Z -> 0" if in_steps else "Z -> 0 @ u")
    return "; ".join(["generations"] * in_steps + lines), draw.choice([None, None, names[-1]])


@pytest.mark.parametrize("seed", range(TRIALS))
def test_random_processes(seed):
    draw = random.Random(seed)
    while True:
        text, target = random_model(draw)
        process = Process.parse(text)
        reached = process.reachable()
        if u in reached.parameters and target != "A" and target in (None, *reached.types):
            break
    assert matches_the_root(expand_small(process, "u", of=target, terms=3)), (text, target)


def test_a_source_whose_chance_is_a_square_root_in_named_rates():
    text = (
        "A -> 2 A @ 1; A -> 0 @ 1; A -> B @ u; B -> 2 B @ b; B -> 0 @ d; B -> C @ 1; C -> 2 C @ 1"
    )
    named = small(text, terms=2).expr
    for values in ({"b": 3, "d": 1}, {"b": 1, "d": 5}):
        numeric = expand_small(Process.parse(text).subs(values), "u", terms=2).expr
        gap = named.subs({symbol(name): x for name, x in values.items()}) - numeric
        assert abs(gap.subs(u, 1).evalf(30)) < 1e-25


def test_a_sum_is_as_close_as_it_says():
    text = "u = 1; A -> 2 A @ 1; A -> 0 @ 1; A -> A + B @ u; B -> 0 @ 1"
    data = small(text, of="B", at="1e-4").json()
    x = sympy.Rational(1, 10**4)
    miss = abs(sympy.Rational(data["value"]) - (sympy.sqrt(x**2 + 4 * x) - x) / 2)
    assert miss < float(data["error"]) < 1e-12


@pytest.mark.parametrize(
    "text, error, words",
    [
        ("A -> 2 A @ u; A -> 0 @ t", NoResult, "`survival`"),
        ("0 -> A @ u; A -> 0 @ 1", NoResult, "one cell"),
        ("A -> 2 A @ b; A -> 0 @ d + u", NoResult, '--assume "b > d"'),
        ("A -> 2 A @ 1; A -> 0 @ u - 1", InputError, "negative where u is small"),
        ("generations; A -> NegBin(2, u) A", NoResult, "no series in powers of u"),
        ("A -> 2 A @ v", InputError, "the names are v"),
    ],
)
def test_refusals(text, error, words):
    with pytest.raises(error, match=words):
        small(text)


def test_the_command_its_plot_and_its_export(tmp_path, capsys):
    (model := tmp_path / "tunnel.txt").write_text(TUNNEL)
    options = ["--model", str(model), "--small", "u", "--set", "s=1,delta=1/10", "--order", "3"]
    assert main(["expand", *options, "--format", "json", "--plot", str(tmp_path / "p.svg")]) == 0
    assert read(json.loads(capsys.readouterr().out)["expr"]) == 5 * u - 275 * u**2
    assert "relative error" in (tmp_path / "p.svg").read_text()
    table = (
        'command = "expand"\nmodel = "tunnel.txt"\nsmall = "u"\nset = "s=1,delta=1/10"\nterms = 2'
    )
    macros = f'[Terms]\n{table}\npart = "terms"\n[Sum]\n{table}\nat = "1e-6"\npart = "value"'
    (tmp_path / "results.toml").write_text(macros)
    assert main(["export", str(tmp_path / "results.toml")]) == 0
    written = (tmp_path / "results.tex").read_text()
    assert r"275\, u^{2} + O\left(u^{3}\right)" in written and r"\pm" in written
