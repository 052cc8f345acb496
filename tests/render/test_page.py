import random
import textwrap

import pytest
import sympy

import derive
from derive.render.line_breaks import wrapped
from derive.render.named_parts import NamedParts
from derive.render.page import Page
from derive.render.prose import Math

RESULTS = {
    "system": lambda: derive.forward_system(derive.chain(3)),
    "series": lambda: derive.expand(derive.chain(3, nu="1/3"), terms=10),
    "factor": lambda: derive.expand(derive.chain(2), terms=8, quantity="exponential"),
    "closed form": lambda: derive.solve("y' = t - y^2"),
    "law": lambda: derive.arrival_law(derive.chain(3, nu="1/16")),
}


def test_plain_words_break_as_in_the_standard_library():
    draw = random.Random(1)
    for _ in range(200):
        prose = " ".join("w" * draw.randint(3, 12) for _ in range(draw.randint(1, 40)))
        columns = draw.randint(8, 100)
        expected = textwrap.fill(prose, columns, subsequent_indent="  ", break_long_words=False)
        assert wrapped(prose, columns, "  ") == expected


@pytest.mark.parametrize("columns", range(4, 40))
def test_no_line_of_prose_breaks_at_a_sign(columns):
    assert "x + 1 << t -> oo" in wrapped("Suppose that x + 1 << t -> oo holds.", columns)


@pytest.mark.parametrize("name", RESULTS)
def test_text_fits_any_width_and_loses_nothing(name):
    page = RESULTS[name]()._page()
    unbroken = page.text(10**6)
    for columns in range(80, 120):
        text = page.text(columns)
        assert text.split() == unbroken.split()
        assert max(map(len, text.splitlines())) <= columns


@pytest.mark.parametrize("columns", range(10, 40))
def test_no_line_breaks_inside_brackets_or_an_index(columns):
    page, terms = Page(), ["a*f_{1/2 + chi}(y)", "- (b + c)*g[k - 1]", "+ d"]
    page.display([(sympy.Symbol("P"), "=", Math(" ".join(terms), ""))])
    assert all(term in page.text(columns) for term in terms)


def test_a_long_definition_breaks_beside_where():
    x, u, page = *sympy.symbols("x u"), Page()
    page.display([(x, "=", u**2)])
    page.where([(u, "=", sum(sympy.symbols("a:f")))])
    assert page.text(20).splitlines() == [
        "x = u^2",
        "where u = a + b + c",
        "          + d + e",
        "          + f",
    ]


def test_a_name_is_never_one_that_prints_like_another():
    names = NamedParts(sympy.symbols("p1 z"))
    stems = [names.numbered("p"), "z", "z"]
    assert [str(names.define(stem, sympy.S.One)) for stem in stems] == ["p_2", "zeta", "zz"]


def test_a_rate_keeps_its_share():
    mutating = derive.Process.parse("A -> 2 A @ b*(1 - u); A -> 0 @ d")
    text = derive.growth(mutating).text()
    assert "only if b*(1 - u) > d" in text
    assert "p_A = (b*(1 - u) - d)/(b*(1 - u))" in text


def test_lamberts_function_is_named_in_print():
    outbreak = derive.Process.parse("generations; A -> Poisson(m) A")
    assert derive.growth(outbreak).latex().count("Lambert's function") == 1
