"""SymPy's forced rewrites ignore branch cuts, and so make identities that are only formal."""

import random
from collections import Counter

import sympy
from sympy import I, Rational, S, Symbol, exp, log

from derive import prove
from derive.algebra.prover import is_zero, normal_form

LEAVES = [
    Symbol("z"),
    Symbol("x", real=True),
    Symbol("p", positive=True),
    Symbol("m", negative=True),
    Symbol("n", integer=True),
    *(S(-1), S(2), Rational(-2, 3), I),
]
REWRITES = [
    lambda e: sympy.expand(e, force=True),
    lambda e: sympy.powdenest(e, force=True),
    lambda e: sympy.powsimp(e, force=True, deep=True),
    lambda e: sympy.logcombine(e, force=True),
]


def formula(generator, depth):
    if depth == 0:
        return generator.choice(LEAVES)
    a, b = (formula(generator, generator.randrange(depth)) for _ in range(2))
    power = generator.choice([S.Half, Rational(-1, 3), Rational(3, 2), S(2), *LEAVES[:5]])
    shapes = [
        lambda: (a * b) ** power,
        lambda: (a**2 / b) ** power,
        lambda: a**power * b**power,
        lambda: log(a**power * b),
        lambda: log(a) - 2 * log(b),
        lambda: exp(a) ** power,
        lambda: a - b,
    ]
    return generator.choice(shapes)()


def trial(seed, count):
    generator, tally = random.Random(seed), Counter()
    while tally.total() < count:
        left = formula(generator, 2)
        if left.has(sympy.zoo, sympy.nan):
            continue
        right = generator.choice(REWRITES)(left)
        if right != left:
            verdict = prove(left, right).verdict
            tally[verdict] += 1
            assert verdict != "refuted" or not is_zero(left - right), (left, right)
            assert prove(left, normal_form(left)).verdict != "refuted", left
    return tally


def test_no_formal_identity_is_proved_where_it_is_false():
    tally = trial(0, 60)
    assert min(tally["proved"], tally["refuted"]) >= 10
