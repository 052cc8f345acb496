"""The indexed forms for a chain of any length, against the systems of actual chains."""

from collections import Counter
from itertools import product

import pytest
import sympy
from sympy.core.function import AppliedUndef

import derive
from derive import InputError, chain, symbol, t
from derive.process.kolmogorov import AnyChain

RATES = [{}, {"symbolic": True}, {"alpha": "a", "nu": "a/3"}]


def concrete(expr, general, n, i=1):
    """`expr` at an actual n and i, with sums written out and alpha[1] as alpha_1."""
    expr = expr.xreplace({general.n: sympy.S(n)})
    expr = expr.replace(lambda e: isinstance(e, sympy.Sum | sympy.Product), written_out)
    expr = expr.subs(general.index(), i)
    rates = [e for e in expr.atoms(sympy.Indexed) if e.base.name in ("alpha", "nu")]
    return expr.xreplace({e: symbol(f"{e.base.name}_{e.indices[0]}") for e in rates})


def written_out(expr):
    [(index, first, last)] = expr.limits
    if not last.is_Integer:
        return expr
    combine = sympy.Add if isinstance(expr, sympy.Sum) else sympy.Mul
    return combine(*(expr.function.xreplace({index: sympy.S(k)}) for k in range(first, last + 1)))


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("n", [1, 2, 4])
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("backward", {}),
        ("survival", {}),
        ("survival", {"of": "last"}),
        ("arrival", {}),
        ("moment", {}),
    ],
)
def test_each_case_is_the_equation_of_that_type(kind, options, n, rates):
    build, general = getattr(derive, f"{kind}_system"), AnyChain(**rates)
    indexed, actual = build(general, **options), build(chain(n, **rates), **options)
    constants = [eq.rhs for eq in actual.solutions] if kind == "arrival" else []
    values = [*actual.unknowns, *constants]
    for i, (equation, first) in enumerate(zip(actual.equations, actual.initial, strict=True), 1):
        side = concrete(indexed.equations[0].rhs, general, n, i)
        side = side.xreplace({f: values[f.args[0] - 1] for f in side.atoms(AppliedUndef)})
        assert sympy.expand(side - equation.rhs) == 0
        start = concrete(indexed.initial[0].rhs, general, n, i)
        assert str(start).replace("[", "_").strip("]") == str(first.rhs)
        if kind == "moment":
            mean = indexed.solutions[0].rhs.subs(general.index(), i)
            assert concrete(mean, general, n) == actual.solutions[i - 1].rhs


def state_of(vector, n, base):
    """The list of numbers that `base + e[1] - e[2]` stands for."""
    return [base[k] + vector.coeff(sympy.IndexedBase("e")[k + 1]) for k in range(n)]


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("n", [1, 2, 4])
def test_the_forward_sums_are_the_forward_equations(n, rates):
    general = AnyChain(**rates)
    indexed, actual = (derive.forward_system(p).equations for p in (general, chain(n, **rates)))
    function, here = (equation.lhs.expr for equation in actual)
    x, counts = function.args[:-1], here.args[:-1]
    pde, master = (concrete(equation.rhs, general, n) for equation in indexed)

    slopes = {
        d: function.diff(x[d.variables[0].indices[0] - 1]) for d in pde.atoms(sympy.Derivative)
    }
    pde = pde.xreplace(slopes | {sympy.IndexedBase("x")[k + 1]: x[k] for k in range(n)})
    assert sympy.expand(pde - actual[0].rhs) == 0

    states = {f: here.func(*state_of(f.args[0], n, counts), t) for f in master.atoms(AppliedUndef)}
    numbers = {sympy.IndexedBase("s")[k + 1]: counts[k] for k in range(n)}
    assert sympy.expand(master.xreplace(states | numbers) - actual[1].rhs) == 0


def test_the_recurrence_holds_for_the_factorial_moments_of_a_chain():
    general, n = AnyChain(symbolic=True), 3
    side = concrete(derive.moment_system(general, order=2).equations[1].rhs, general, n)
    solutions = derive.moment_system(chain(n, symbolic=True), order=3).solutions
    z = sympy.symbols("z1:4")
    raw = {(0, 0, 0): 1}
    for solution in solutions:
        powers = Counter(solution.lhs.func.__name__[3:-1].split(","))
        raw[tuple(powers[name] for name in "123")] = solution.rhs

    def factorial_moment(k):
        if min(k) < 0:
            return sympy.S.Zero
        falling = sympy.Poly(
            sympy.prod(sympy.ff(z[j], k[j]) for j in range(n)).expand(func=True), z
        )
        return sum(c * raw[powers] for powers, c in falling.terms())

    for k in (k for k in product(range(4), repeat=n) if sum(k) <= 3):
        values = {f: factorial_moment(state_of(f.args[0], n, k)) for f in side.atoms(AppliedUndef)}
        values |= {sympy.IndexedBase("k")[j + 1]: k[j] for j in range(n)}
        assert sympy.expand(side.xreplace(values) - factorial_moment(k).diff(t)) == 0


def test_the_index_gives_way_to_the_users_letters():
    assert "Z_{j+1,i}" in derive.backward_system("i").text()
    assert "S_{j+1,n}" in derive.survival_system(AnyChain(alpha="i", nu="i")).text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": "t"}, "other than t"),
        ({"alpha": "n"}, "number of types"),
        ({"alpha": "1,2"}, "one alpha"),
        ({"nu": 2}, "exceeds"),
    ],
)
def test_bad_chains_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        AnyChain(**options)
