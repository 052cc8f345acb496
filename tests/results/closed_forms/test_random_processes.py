"""Every closed form of random models with named rates, against SciPy's numerical solution.

For a longer run, set DERIVE_RANDOM_MODELS to the number of models.
"""

import cmath
import itertools
import os
import random
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from derive import Process, solve, t

FIRST = ["A -> 2 A @ a", "A -> 0 @ d", "A -> B @ u", "A -> A + B @ v", "A -> 2 B @ w"]
LAST = ["B -> 2 B @ c", "B -> 0 @ e"]
REQUESTS = [
    *(("survival", of) for of in ("total", "B")),
    *(("gf", of) for of in ("joint", "total", "B")),
    *(("pmf", of) for of in ("A", "B", "joint")),
    ("arrival", "B"),
]
COUNT = int(os.environ.get("DERIVE_RANDOM_MODELS", 6))
CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)


def random_request(generator):
    lines = [line for line in FIRST[:2] if generator.random() < 0.6]
    lines += generator.sample(FIRST[2:], generator.choice([1, 1, 1, 2]))
    lines += [line for line in LAST if generator.random() < 0.7] or ["B -> B @ 1"]
    return Process.parse("\n".join(lines)), *generator.choice(REQUESTS)


def regimes(process, generator):
    """Rates for each sign of each type's growth, and of the difference between the two."""
    found, growth = {}, process.mean_matrix.diagonal()
    for _ in range(60):
        rates = {p: sympy.Rational(generator.randrange(200, 2000), 997) for p in process.parameters}
        a, b = growth.xreplace(rates)
        if all(value == 0 or abs(value) > 0.1 for value in (a, b, a - b)):
            found.setdefault(tuple(map(sympy.sign, (a, b, a - b))), rates)
    return found.values()


def backward(process, x, time):
    z = sympy.symbols("z:2")
    drift = sympy.lambdify([z], process.drift(z))
    start = np.array(np.broadcast_arrays(*x), dtype=complex)

    def slope(_, flat):
        return np.ravel([row + 0 * start[0] for row in drift(flat.reshape(start.shape))])

    flow = solve_ivp(slope, (0, time), start.ravel(), "DOP853", rtol=1e-11, atol=1e-13)
    return flow.y[:, -1].reshape(start.shape)[0]


@cache
def compiled(expr, symbols):
    return sympy.lambdify(symbols, expr, "mpmath", cse=not expr.has(sympy.Integral))


def evaluated(expr, point):
    names = {x.name: x for x in expr.free_symbols}
    used = {names[str(x)]: value for x, value in point.items() if str(x) in names}
    function = compiled(expr, tuple(used))
    with mpmath.workdps(25):
        return complex(function(*(sympy.S(value)._to_mpmath(140) for value in used.values())))


def mass(expr, point):
    """With the trapezoid rule for the integral round the circle."""
    counts = {x: point[x.name] for x in expr.free_symbols if x.name in point}
    expr = expr.xreplace({x: sympy.S(value) for x, value in counts.items()})
    for integral in expr.atoms(sympy.Integral):
        if integral.limits[-1][2] == 2 * sympy.pi:
            *inner, (theta, *_) = integral.limits
            f = sympy.Integral(integral.function, *inner) if inner else integral.function
            nodes = (evaluated(f, {**point, theta: np.pi * (k + 0.5) / 14}) for k in range(28))
            expr = expr.xreplace({integral: sympy.S(sum(nodes) * np.pi / 14)})
    return evaluated(expr, point)


def comparisons(process, quantity, of, expr, rates, generator):
    """Pairs of the formula's value and the numerical one."""
    known, counted = process.subs(rates), [of in ("joint", "total", name) for name in "AB"]
    if quantity == "arrival":
        known = Process((event for event in known.events if event.parent == "A"), known.types)
    if quantity in ("survival", "arrival"):
        for time in (0.05, 1, 9):
            expected = 1 - backward(known, [1 - c for c in counted], time)
            yield evaluated(expr, {**rates, t: time}), expected
    elif quantity == "gf":
        for radius, time in ((1, 0.7), (1, 6), (0.8, 0.05), (0.6, 2), (0.2, 1)):
            a, b = (cmath.rect(radius, generator.uniform(-np.pi, np.pi)) for _ in "AB")
            start = [a, b] if of == "joint" else [a if c else 1 for c in counted]
            point = {**rates, t: time, "x": a, "x_A": a, "x_B": b}
            yield evaluated(expr, point), backward(known, start, time)
    else:
        circles = np.meshgrid(*(CIRCLE / 2 if c else [1] for c in counted), indexing="ij")
        masses = np.fft.fft2(backward(known, circles, 1)) / circles[0].size
        letters = sorted({x.name for x in expr.free_symbols - {t, *process.parameters}})
        letters.sort(key=lambda letter: letter in "bjn")
        for sizes in ((0, 1), (2, 0)):
            i, j = (size if c else 0 for size, c in zip(sizes, counted, strict=True))
            point = dict(zip(letters, itertools.compress((i, j), counted), strict=True))
            yield mass(expr, {**rates, t: 1, **point}), masses[i, j] * 2 ** (i + j)


@pytest.mark.parametrize("seed", range(COUNT))
def test_closed_forms_equal_the_numerical_solution(seed, record_property):
    generator = random.Random(seed)
    process, quantity, of = random_request(generator)
    result = solve(process, quantity=quantity, of=of)
    compared = 0
    for rates in regimes(process, generator):
        for found, expected in comparisons(process, quantity, of, result.expr, rates, generator):
            assert found == pytest.approx(complex(expected), abs=1e-7), (process, quantity, rates)
            compared += 1
    assert compared
    record_property("compared", compared)
