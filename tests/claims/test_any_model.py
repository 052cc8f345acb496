"""Each kind of quantity, for each kind of model: a true formula passes, and its twin is refuted.

The formulas are the textbook ones, worked out by hand.
"""

import os

import pytest

BIRTH_DEATH = "A -> 2 A @ b; A -> 0 @ d"
GENE = "0 -> M @ k; M -> 0 @ g"
POISSON = "generations; A -> Poisson(m) A"
GEOMETRIC = "generations; A -> Geometric(1) A"
SEIR = "I -> I + E @ beta; I -> 0 @ gamma; E -> I @ sigma"
SKIN = "A -> 2 A @ r; A -> A + B @ 1 - 2r; A -> 2 B @ r; B -> 0 @ g"
MUTANT = "A -> 2 A @ 1; A -> 0 @ 1; A -> A + B @ u; B -> 0 @ 1"
GROWS, DIES = 'd = "(0, b)"', 'b = "(0, d)"'
LATE = 'limit = "t -> oo"'

# The model, the key and its meaning, the formula with <right|wrong>, the symbols, and more keys.
IDENTITIES = {
    "for ever": (BIRTH_DEATH, "q", "survival(model, t=oo)", "q^2 = (1 - d/b)^<2|3>", GROWS),
    "fixed point": (BIRTH_DEATH, "q", "1 - survival(model, t=oo)", "(b+d) q = d + b q^<2|3>"),
    "fixed point of a law": (POISSON, "q", "1 - survival(model, t=oo)", "q = e^{m(q <-|+> 1)}"),
    "own variables": (
        "A -> B @ b; B -> 0 @ c",
        "F(x,y,t)",
        "gf(model)",
        "F_t = b (y - x) F_x + c (1 <-|+> y) F_y",
    ),
    "immigration": (GENE, "m", "mean(model)", r"m = \frac{k}{g}(1 - e^{-<|2>g t})"),
    "stationary gf": (GENE, "G(z)", "gf(model, t=oo)", "G(z) = e^{k (z - 1)/<g|k>}"),
    "stationary pmf": (GENE, "P_n", "pmf(model, n, t=oo)", "P_2 = e^{-k/g} k^2/(<2|3> g^2)"),
    "stationary variance": (
        "0 -> Geometric(b) P @ k; P -> 0 @ g",
        "V",
        "variance(model, t=oo)",
        "V = k b (<1|2> + b)/g",
    ),
    "many cells": (
        "start N A; A -> 0 @ d",
        "S",
        "survival(model)",
        "S = 1 - (1 - e^{-d t})^{N<|+1>}",
    ),
    "sampling": (
        "A -> 0 @ d",
        "S",
        "survival(model, sample=p)",
        "S = p<|^2> e^{-d t}",
        'p = "(0,1)"',
    ),
    "generations": (GEOMETRIC, "S_n", "survival(model, t=n)", r"S_n = \frac{1}{n + <1|2>}"),
    "iteration": (POISSON, "f_n(s)", "gf(model, t=n)", "f_{n+1}(s) = e^{m (f_n(s) - <1|s>)}"),
    "variance in generations": (
        POISSON,
        "V",
        "variance(model)",
        r"V = m^{t<|-1>} \frac{m^t - 1}{m - 1}",
    ),
    "varying": ("A -> 0 @ d*t", "S", "survival(model)", "S = e^{-d t^2/<2|3>}"),
    "varying mean": ("A -> 2 A @ b*exp(-t)", "m", "mean(model)", "m' = b e^{<-|>t} m"),
    "progeny": (POISSON, "P_n", "pmf(model, n, of=progeny, t=oo)", "P_2 = m e^{-<2|3> m}"),
    "covariance": (
        "A -> B @ b; B -> 0 @ c",
        "C",
        "covariance(model, of='A', to='B')",
        r"C = <-|> e^{-b t} \frac{b}{c - b} (e^{-b t} - e^{-c t})",
    ),
    "mean time": ("A -> 2 A @ 1; A -> 0 @ 2", "T", "mean_time(model)", r"T = \ln <2|3>"),
    "R0": (SEIR, "R_0", "reproduction_number(model)", r"R_0 = \beta/\<gamma|sigma>"),
    "growth rate": (SEIR, "r", "growth_rate(model)", r"(r + \sigma)(r + \gamma) = <|2>\beta\sigma"),
    "composition": (SKIN, "w", "composition(model, of='A')", r"w = \frac{g}{<1|2> + g}"),
    "value": (SKIN, "v", "reproductive_value(model, of='A')", r"v = \frac{<1|2> + g}{g}"),
}
LIMITS = {
    "two exponentials": (
        "A -> B @ 1; B -> 2 B @ 1; B -> 0 @ 3",
        "S",
        "survival(model)",
        r"S \propto e^{-<|2>t}",
        "",
        LATE,
    ),
    "cycle": (
        "A -> B @ 1; B -> 2 A @ 1; B -> 0 @ 1",
        "S",
        "survival(model)",
        r"S \sim <3|2>/t",
        "",
        LATE,
    ),
    "Kolmogorov": (
        "generations; A -> Poisson(1) A",
        "S",
        "survival(model)",
        r"S \sim <2|1>/t",
        "",
        LATE,
    ),
    "amplitude": (
        "A -> 3 A @ 1; A -> 0 @ 3",
        "S",
        "survival(model)",
        r"S \sim C e^{-<|2>t}",
        'C = "constant"',
        LATE,
    ),
    "amplitude in generations": (
        "generations; A -> Poisson(1/2) A",
        "S",
        "survival(model)",
        r"S \sim C \, <2|3>^{-t}",
        'C = "constant"',
        LATE,
    ),
    "small rate": (
        MUTANT,
        "p",
        "arrival(model, t=oo)",
        r"p = \sqrt{u} - u/<2|3> + O(u^{3/2})",
        "",
        'limit = "u -> 0"',
    ),
    "Haldane": (
        "generations; A -> Poisson(1 + s) A",
        "p",
        "survival(model, t=oo)",
        r"p \approx <2|3> s",
        "",
        'limit = "s -> 0"',
    ),
}
LAWS = {
    "Yaglom": (SKIN, "f", "density(model)", "f(y) = <e^{-y}|2 e^{-2y}>"),
    "Kesten-Stigum": (BIRTH_DEATH, "a", "limit_atom(model)", "a = <d/b|1 - d/b>", GROWS),
    "quasi-stationary": (
        BIRTH_DEATH,
        "P_s",
        "limit_pmf(model, s)",
        "P_s = (1 - b/d)(b/d)^{s<-1|>}",
        f'{DIES}\ns = "positive integer"',
    ),
    "stationary": (GENE, "G", "limit_gf(model)", "G(x) = e^{k (x - 1)/<g|k>}"),
    "scale": (GEOMETRIC, "a", "limit_scale(model)", "a = <|2> t"),
    "tail": (GEOMETRIC, "T", "limit_tail(model)", "T(y) = e^{-<|2>y}"),
    "moment": (GEOMETRIC, "M_k", "limit_moment(model, k)", "M_3 = <6|3>"),
}
CASES = IDENTITIES | LIMITS | LAWS
ALL = "DERIVE_ALL_MODELS" in os.environ
SLOW = {"own variables", "stationary gf", "iteration", "varying", "Haldane", "stationary"}


def twins(formula):
    before, _, rest = formula.partition("<")
    options, _, after = rest.partition(">")
    return [before + option + after for option in options.split("|")]


@pytest.mark.parametrize("name", [name for name in CASES if ALL or name not in SLOW])
def test_a_true_formula_passes_and_its_twin_is_refuted(finding, name):
    model, key, meaning, formula, symbols, keys = (*CASES[name], "", "")[:6]
    header = f'[symbols]\n{symbols}\n[notation]\nmodel = "{model}"\n\'{key}\' = "{meaning}"'
    true, false = (finding(twin, header, keys) for twin in twins(formula))
    assert true.holds, true
    assert false.verdict == "refuted", false
