"""Random processes of up to five types, with any type graph and any mix of regimes.

Each expansion is read back from its JSON and held against the numerical solution. The long run is

    DERIVE_RANDOM_EXPANSIONS=0:500 pytest -s tests/results/expansions/test_any_process.py
"""

import os
import random
import warnings
from collections import Counter
from fractions import Fraction

import mpmath
import sympy

from derive import NoResult, Process, arrival, expand, survival

TYPES = "ABCDE"
T = sympy.Symbol("t")


def offspring(draw, types, parent, laws):
    later = types[types.index(parent) :]
    pool = draw.choice([types, later, later, [parent]])
    cells = draw.choices(pool, k=draw.choice([1, 1, 2, 2, 2, 3]))
    if laws and draw.random() < 0.5:
        law = draw.choice(["Poisson(1)", "Poisson(1/2)", "Geometric(1)", "NegBin(1, 1/2)"])
        cells[0] = f"{law} {cells[0]}"
    return " + ".join(cells)


def written(births, deaths, generations):
    """In generations the rates of each parent are scaled to probabilities."""
    lines = ["generations"] if generations else []
    for parent, own in births.items():
        own = [*own.items(), ("0", deaths[parent])]
        total = sum(rate for _, rate in own) if generations else 1
        lines += [f"{parent} -> {cells} @ {sympy.S(rate) / total}" for cells, rate in own if rate]
    return "\n".join(lines if len(lines) > generations else [*lines, "A -> 2 A @ 1"])


def drawn(seed):
    """A model's text, and the options of its expansion. Some classes are made critical."""
    draw = random.Random(seed)
    types = list(TYPES[: draw.randint(1, 5)])
    generations, laws = draw.random() < 0.25, draw.random() < 0.2
    births, deaths = {}, {}
    for place, parent in enumerate(types):
        lines = [offspring(draw, types, parent, laws) for _ in range(draw.randint(1, 2))]
        if place + 1 < len(types):
            lines.append(draw.choice(["", f"{parent} + "]) + types[place + 1])
        births[parent] = {cells: draw.randint(1, 3) for cells in lines if cells != parent}
        deaths[parent] = draw.choice([0, 1, 2, 3, 5, 8]) if births[parent] else 1
    for group in Process.parse(written(births, deaths, False)).spectrum.classes:
        if draw.random() < 1 / 3:
            extra, name = sympy.Symbol("extra"), group.types[0]
            matrix = group.matrix - sympy.diag(extra, *[0] * (len(group.types) - 1))
            for value in sympy.solve(matrix.det(), extra):
                deaths[name] += value if deaths[name] + value >= 0 else 0
    text, options = written(births, deaths, generations), {}
    kind = draw.choice(["total"] * 5 + ["of", "of", "arrival", "start", "immigration"])
    if kind in ("of", "arrival"):
        options["of"] = draw.choice(types[1:] or types)
    if kind == "start":
        options["start"] = f"{draw.choice([2, 3, 100])} A + 2 {types[-1]}"
    if kind == "immigration":
        text += f"\n0 -> {'Poisson(1) ' if generations else ''}A @ 1"
    return text, options, "arrival" if kind == "arrival" else "survival"


def functions(data, digits):
    """The partial sum and the size of the remainder, as functions of t."""
    values = {c["name"]: sympy.Rational(c["value"]) for c in data.get("constants", [])}

    def function(text):
        expr = sympy.sympify(text, values)
        expr = expr.xreplace({root: root.eval_approx(digits) for root in expr.atoms(sympy.CRootOf)})
        evaluate = sympy.lambdify(T, expr, "mpmath", cse=True)
        return lambda time: mpmath.re(evaluate(mpmath.mpf(time.numerator) / time.denominator))

    return function(data["expr"]), function(data["remainder"] or "0")


def listed(data):
    sectors = [{"rate": "0", "terms": data["terms"]}, *data.get("sectors", [])]
    return [(sector["rate"], term) for sector in sectors for term in sector["terms"]]


def verdict(seed):
    """Whether the error keeps within the size that the remainder states, at two distant times."""
    text, options, quantity = drawn(seed)
    process = Process.parse(text)
    numbers = arrival if quantity == "arrival" else survival
    try:
        data = expand(process, terms=3, quantity=quantity, digits=20, **options).json()
    except NoResult as refusal:
        return f"refused: {refusal}"
    total, size = functions(data, 80)
    if data["remainder"] in ("0", None):
        [value] = numbers(process, [40], digits=25, **options)
        return "right" if abs(value - total(40)) < 1e-17 * value + 1e-200 else "wrong"
    is_power, unit = "sectors" not in data, 1 if process.generations else Fraction(1, 16)
    late = 10**7 if is_power else 4
    while late < 10**40 and abs(size(late * unit)) > 1e-13 * min(1, abs(total(late * unit))):
        late = late * 100 if is_power else late * 5 // 4
    early = int(late**0.5) if is_power else late // 2
    times = [k * unit for k in (early, early + 1, early * 9 // 8 + 2, late, late + 1)]
    scale = max(abs(total(times[-1]) / size(times[-1])), 1)
    guard = 60 if "start" in options else 14  # for a factor such as (1/3)^100
    values = numbers(process, times, digits=int(mpmath.log10(scale)) + guard, **options)
    ratios = [
        abs((value - total(time)) / size(time)) for time, value in zip(times, values, strict=True)
    ]
    growth = max(ratios[3:]) / max(ratios[:3])
    if growth >= 3:  # the next terms may cancel at the early times; then they explain the late ones
        longer = expand(process, terms=9, quantity=quantity, digits=25, **options).json()
        miss = abs(values[-1] - functions(longer, 80)[0](times[-1]))
        is_explained = miss < abs(values[-1] - total(times[-1])) / 20
        if not is_explained or listed(longer)[:3] != listed(data):
            return f"wrong: {mpmath.nstr(growth, 3)}"
    return "right"


def test_random_processes_near_their_expansions_at_the_stated_rate():
    first, last = map(int, os.environ.get("DERIVE_RANDOM_EXPANSIONS", "0:8").split(":"))
    tally = Counter()
    with mpmath.workdps(80), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(first, last):
            if (found := verdict(seed)) != "right":
                print(seed, found, drawn(seed))
            tally[found.partition(":")[0]] += 1
    print(dict(tally))
    assert not tally["wrong"] and tally["refused"] <= 0.02 * (last - first)
