from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from processes import chains

from derive import AnyChain, InputError, Series, asymptotics, chain, expand, symbol, t

REFERENCE = {
    2: "1/2: 1, 1: 1/4, 3/2: 3/32, 2: 3/64, 5/2: 63/2048, 3: 27/1024, 7/2: 1899/65536",
    3: "1/4: 1, 3/4: 1/8, 1: 1/8, 5/4: 5/128, 3/2: 1/32, 7/4: 75/1024, 2: 1/64, 9/4: 819/32768",
    5: "1/16: 1, 9/16: 1/32, 13/16: 1/32, 15/16: 1/32, 1: 1/32, 17/16: 17/2048, 21/16: 5/1024",
}


def same(a, b):
    return abs(sympy.N(a, 40) - sympy.N(b, 40)) <= 1e-35 * abs(sympy.N(b, 40))


def same_series(a, b):
    pairs = zip(a.terms, b.terms, strict=True)
    return a.order == b.order and all(x[:2] == y[:2] and same(x[2], y[2]) for x, y in pairs)


@pytest.mark.parametrize("n", REFERENCE)
def test_reference_coefficients(n):
    expected = [tuple(map(Fraction, pair.split(":"))) for pair in REFERENCE[n].split(",")]
    found = expand(chain(n), terms=len(expected)).series.terms
    assert [(-term.exponent, term.coefficient) for term in found] == expected


def test_one_type_is_exact_in_u_only():
    assert (expand(chain(1, 3)).expr, expand(chain(1, 3)).order) == (1 / (1 + 3 * t), None)
    assert expand(chain(1), variable="t", terms=3).series == Series({-1: 1, -2: -1, -3: 1}, -4)


@given(chains(), st.integers(1, 25), st.sampled_from("ut"))
def test_the_residual_vanishes_to_the_stated_order(process, terms, variable):
    expansion = expand(process, terms=terms, variable=variable)
    if expansion.exact:
        assert expansion.residual_order() == -sympy.oo
        return
    # The first term left out meets the linear part of the equation, which is of the size of S.
    lead = expansion.series.leading.exponent
    assert len(expansion.series) == terms
    if len(process.types) == 1 and terms == 1:  # a shift of time solves the equation too
        assert expansion.residual_order() == -sympy.oo
    else:
        assert expansion.residual_order() == expansion.order + lead


@given(chains(longest=4), st.integers(1, 8))
def test_sympy_finds_the_same_residual(process, terms):
    if len(process.types) == 1:
        return
    (alpha, *_), (nu, *_) = process.chain_rates
    first, second = expand(process, terms=terms), expand(process, start=2, terms=terms + 3)
    residual = first.expr.diff(t) - nu * second.expr + alpha * first.expr**2
    sizes = [abs(residual.subs(t, 10**k).evalf(15, maxn=5000)) for k in (160, 320)]
    slope = sympy.log(sizes[1] / sizes[0], 10) / 160
    assert abs(slope - first.residual_order()) < 1e-6


@given(chains(), st.integers(1, 20), st.integers(1, 30))
def test_more_terms_leave_the_earlier_ones(process, terms, more):
    assert (
        expand(process, terms=terms + more).series.first(terms)
        == expand(process, terms=terms).series
    )


@given(chains(), st.builds(Fraction, st.integers(0, 16), st.just(4)))
def test_an_order_gives_all_terms_above_it(process, order):
    series = expand(process, order=order).series
    assert all(term.exponent > -order for term in series.terms)
    assert series.order is None or series.order <= -order
    assert series == expand(process, terms=len(series) + 1).series.first(len(series))


@given(chains(longest=3))
def test_powers_of_t_are_the_powers_of_u_expanded(process):
    u = Series({1: process.chain_rates[0][-1], 0: 1}).truncated(-3)
    in_t = expand(process, order=2, variable="t").series
    terms = expand(process, order=4).series.terms
    assert same_series(in_t, sum(c * u**e for e, _, c in terms).first(len(in_t)))


@pytest.mark.parametrize("n", [2, 3, 4, 7])
def test_the_general_leading_term(n):
    ratios = [symbol(f"nu_{i}") / symbol(f"alpha_{i}") for i in range(1, n)]
    amplitude = sympy.prod(r ** sympy.Rational(1, 2**i) for i, r in enumerate(ratios, start=1))
    expected = amplitude * (1 + symbol(f"alpha_{n}") * t) ** -sympy.Rational(1, 2 ** (n - 1))
    assert expand(chain(n, symbolic=True), terms=1).expr == expected


@given(chains(longest=4))
def test_symbolic_rates_with_numbers_put_in(process):
    alpha, nu = process.chain_rates
    values = {symbol(f"alpha_{i + 1}"): rate for i, rate in enumerate(alpha)}
    values |= {symbol(f"nu_{i + 1}"): rate for i, rate in enumerate(nu)}
    general = expand(chain(len(alpha), symbolic=True), terms=12).series
    assert same_series(general.map(lambda c: c.xreplace(values)), expand(process, terms=12).series)


def test_the_generating_function_has_the_same_series():
    process = chain(3, "2,3,1/2", "1/3,1/5")
    expansion = expand(process, quantity="gf")
    assert expansion.variable == t / 2 + 1 / (1 - symbol("x_3"))
    assert expansion.series == expand(process).series.written_in(expansion.variable)


def test_a_cut_chain_is_a_shorter_chain():
    cut, short = expand(chain(4, "1,2,3,4", "1,0,1")), expand(chain(2, "1,2"))
    assert (cut.variable, cut.series) == (short.variable, short.series)
    assert expand(chain(5), start=3).series == expand(chain(3)).series


def test_a_long_chain_with_unequal_rates():
    lead = expand(chain(40, 2, "1/3"), terms=3).series.leading
    assert same(lead.coefficient, sympy.exp((sympy.Rational(1, 2**39) - 1) * sympy.log(6)))


def unrolled(value):
    if isinstance(value, sympy.Sum | sympy.Product):
        *inner, (index, low, high) = value.limits
        body = value.func(value.function, *inner) if inner else value.function
        parts = (unrolled(body.xreplace({index: sympy.Integer(k)})) for k in range(low, high + 1))
        return sympy.Add(*parts) if isinstance(value, sympy.Sum) else sympy.Mul(*parts)
    return value.func(*map(unrolled, value.args)) if value.has(sympy.Sum, sympy.Product) else value


def concrete(general, n, values=None):
    """A formula for any n, at one n, as a series in u."""
    u = sympy.Symbol("u", positive=True)
    total = unrolled(general.expr.xreplace({general.variable: u, general.n: sympy.Integer(n)}))
    parts = [
        part.as_coeff_exponent(u)
        for part in sympy.Add.make_args(total.xreplace(values or {}).expand())
    ]
    return sum(Series({exponent: value}) for value, exponent in parts)


@pytest.mark.parametrize("order", ["5/4", "3/2", "7/4", "2"])
def test_symbolic_n_equals_each_concrete_n(order):
    general = expand(AnyChain(), order=order)
    for n in range(2, 13):
        expected = expand(chain(n), order=-general.order.subs(general.n, n))
        assert concrete(general, n) == expected.series.without_remainder()


@pytest.mark.parametrize("n", [2, 3, 5])
def test_symbolic_n_with_rates(n):
    alpha, nu = [2, 3, 5, 7, 11][:n], [1, 2, 4, 3][: n - 1]
    values = {
        sympy.IndexedBase(name, positive=True)[i + 1]: rate
        for name, rates in (("alpha", alpha), ("nu", nu))
        for i, rate in enumerate(rates)
    }
    cases = [(AnyChain(symbolic=True), chain(n, alpha, nu)), (AnyChain("m", 3, 2), chain(n, 3, 2))]
    for any_chain, process in cases:
        general = expand(any_chain, order="9/4" if n < 5 else "3/2")
        expected = expand(process, order=-general.order.subs(general.n, n)).series
        assert same_series(concrete(general, n, values), expected.without_remainder())


def test_the_default_formula_for_symbolic_n():
    assert (
        expand(AnyChain())
        .text()
        .startswith(
            "S_{1,n} = u^(-chi) * (1 + chi/2*sum(u^(2^(-k) - 1), k = 1..n - 1)"
            " + chi*(1 + chi)/8*u^(-1)"
        )
    )


def test_an_order_just_past_the_limit_is_refused_before_its_terms_are_computed(monkeypatch):
    continued = asymptotics.continued

    def shallow(polygon, start, constant, budget, tick):
        assert budget.depth < 100
        return continued(polygon, start, constant, budget, tick)

    monkeypatch.setattr(asymptotics, "continued", shallow)
    with pytest.raises(InputError, match="limit of 5000"):
        expand(chain(3), order=2000)
