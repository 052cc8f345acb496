"""Models as people type them: each is read as it was meant, or warned of, or refused."""

import warnings
from pathlib import Path

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import derive
from derive import Event, InputError, InputWarning, Process, chain, symbol

pytestmark = pytest.mark.filterwarnings("error::derive.InputWarning")

MODELS = Path(__file__).parents[2] / "examples" / "models"
BIRTH_DEATH = Process([Event("A", ["A", "A"], "b"), Event("A", [], 1)])


def warned(text):
    """The process, and the one warning that it gives."""
    with pytest.warns(InputWarning) as caught:
        process = Process.parse(text)
    [warning] = caught
    return process, str(warning.message)


def rate(text):
    return Process.parse(f"A -> 0 @ {text}").events[0].rate


@pytest.mark.parametrize(
    "text",
    [
        *(f"A {to} 2 A @ b\nA {to} 0 @ 1" for to in ("=>", "==>", "⇒", "--->", r"\to", "↦")),
        *(f"A -> 2 A @ b\nA -> {none} @ 1" for none in ("", "∅", "Ø", "{}", r"\emptyset")),
        "A -> 2 A @ b;\nA -> 0 @ 1;",
        "A -> 2 A @ b; A -> 0 @ 1  # birth; death",
        "A -> 2A, b\nA -> 0, 1",
        "A -> 2A : b\nA -> 0 : 1",
        "A -> 2×A at rate b\nA -> 0, at rate 1",
        "A -> 2 A @ b per day\nA -> 0 @ 1 per cell per day",
        "A -> 2 A @ b (per h)\nA -> 0 @ 1 per Hour",
    ],
)
def test_ordinary_spellings(text):
    assert Process.parse(text) == BIRTH_DEATH


@pytest.mark.parametrize(
    "word", ["None", "none", "null", "NULL", "nothing", "nil", "ϕ", "φ", "Φ", "empty", "emptyset"]
)
def test_words_for_nothing(word):
    process, message = warned(f"A -> 2 A @ b\nA -> {word} @ 1")
    assert process == BIRTH_DEATH
    assert f"line 2: {word} is read as no offspring" in message


@pytest.mark.parametrize("word", ["O", "Null", "Φ"])
def test_such_a_word_with_events_of_its_own_is_a_type(word):
    assert Process.parse(f"A -> {word} @ 1\n{word} -> 2 {word} @ 1").types == ("A", word)


@pytest.mark.parametrize(
    "offspring, name, mend",
    [
        ("O", "O", "for no offspring, write 0"),
        ("dead", "dead", "for no offspring, write 0"),
        ("(0)", "0", "for no offspring, write 0"),
        ("(None)", "None", "add the line (None) -> (None)"),
        ("A + Empty", "Empty", "stay for ever"),
        ("AA", "AA", "did you mean A + A?"),
        ("AB", "AB", "did you mean A + B?"),
        ("2a", "a", "did you mean A?"),
        ("2xA", "xA", "did you mean A?"),
        ("Ax3", "Ax3", "did you mean 3 A?"),
        ("\N{CYRILLIC CAPITAL LETTER A}", "\N{CYRILLIC CAPITAL LETTER A}", "did you mean A?"),
        ("Stme", "Stme", "did you mean Stem?"),
        ("X₁", "X₁", "did you mean X_1?"),
    ],
)
def test_a_type_with_no_events_is_kept_and_named(offspring, name, mend):
    process, message = warned(f"A -> {offspring} @ 1\nB -> 0 @ 1; Stem -> 0 @ 1; X_1 -> 0 @ 1")
    assert name in process.events[0].offspring
    assert f"line 1: type {name} has no events" in message
    assert mend in message


@pytest.mark.parametrize("stays", ["B -> B", "B -> B @ 0", "B -> 0 @ 0"])
def test_a_type_that_is_meant_to_stay(stays):
    assert Process.parse(f"A -> B @ 1\n{stays}") == Process([Event("A", ["B"], 1)], ["A", "B"])


def test_a_type_named_as_nothing_prints_so_that_it_reads_back():
    process = Process([Event("A", ["None"], 1), Event("A", ["Ø"], 1)], ["A", "None", "Ø"])
    with pytest.warns(InputWarning, match="has no events"):
        assert Process.parse(str(process)) == process


@pytest.mark.parametrize("source", ["Ø", "None", "ϕ"])
def test_nothing_on_the_left_stays_a_type(source):
    process, message = warned(f"{source} -> A @ 1\nA -> 0 @ 1")
    assert process.types == (source, "A")
    assert f"{source} is read as a type" in message
    assert "0 -> A" in message


def test_a_slip_of_case_on_the_left():
    assert (
        "line 2: nothing produces type a; did you mean A?" in warned("A -> 2A @ 1\na -> 0 @ 1")[1]
    )
    assert Process.parse("A -> a @ 1\na -> 0 @ 1").types == ("A", "a")


@pytest.mark.parametrize(
    "text, name, cause",
    [
        ("A -> 2 A @ b*A", "A", "not the number of cells of type A"),
        ("A -> B @ 1; B -> 0 @ 1; A -> 0 @ k B", "B", "a rate is per cell"),
        ("A -> 2 A @ bA; A -> 0 @ b", "bA", "number of cells of type A"),
        ("A -> 2 A @ bA; A -> 0 @ 1", "bA", "not b*A; a rate is per cell"),
        ("Stem -> 0 @ k1Stem", "k1Stem", "write k1_Stem"),
        ("N -> 0 @ Nmu", "Nmu", "not N*mu"),
        ("A -> B, C; B -> 0, 1", "C", "'C' after the comma is read as the rate"),
        ("stem -> 2 stem, dead", "dead", "write + between offspring"),
        ("a -> 2 a, 2 c", "c", "write + between offspring"),
        ("Stem -> 0 @ d*stem", "stem", "number of cells of type Stem"),
        ("A -> 0 @ d*N_A", "N_A", "number of cells of type A"),
        ("α -> 0 @ 2α", "alpha", "a rate is per cell"),
        ("A -> 2 A @ b; A -> 3 A @ u; A -> 0 @ bu", "bu", "write b*u"),
        ("A -> 2 A @ λ₁; A -> 0 @ lambda_1", "lambda_1", "lambda1 and lambda_1 are two"),
        ("A -> 2 A @ mu; A -> 0 @ Mu", "Mu", "mu and Mu are two"),
    ],
)
def test_a_doubtful_parameter_is_kept_and_named(text, name, cause):
    process, message = warned(text)
    assert symbol(name) in process.parameters
    assert cause in message


@pytest.mark.parametrize(
    "text",
    [
        *("2x10^-7", "2 x 10^-7", "2X10**-7", "2×10⁻⁷", "2·10^(-7)", "2e−7", "２e-7"),
        *(r"2\times10^{-7}", r"2 \cdot 10^{-7}", r"\frac{2}{10^7}", "$2e-7$", "0.2x10^-6"),
    ],
)
def test_powers_of_ten(text):
    assert rate(text) == sympy.Rational(2, 10**7)


@pytest.mark.parametrize("text", ["2 e-7", "2 E-7", "0.02 e-5"])
def test_a_space_before_the_exponent(text):
    with pytest.warns(InputWarning, match="line 1: .* is read as the number"):
        assert rate(text) == sympy.Rational(2, 10**7)


@pytest.mark.parametrize(
    "text, typed",
    [
        ("λ₁μ", "lambda1*mu"),
        ("bµ", "b*mu"),
        ("ϵ½", "epsilon/2"),
        ("k₁ b²", "k1*b^2"),
        (r"k_{1}b", "k_1*b"),
        (r"\frac{b}{1+u}", "b/(1 + u)"),
        (r"b\left(1-u\right)", "b*(1 - u)"),
        (r"k_{\mathrm{on}}\cdot u", "k_on*u"),
        ("2 birth", "birth + birth"),
        ("birth*mut", "mut*birth"),
        ("b mu (1 - u)", "b*mu*(1 - u)"),
        ("1/d", "d^-1"),
        ("2d-1", "2*d - 1"),
        ("2 d", "2*d"),
        ("b_A/lifetime", "b_A*lifetime^-1"),
        ("x10^2", "x10*x10"),
        ("th(1-u)", "th*(1 - u)"),
    ],
)
def test_rates_that_need_no_warning(text, typed):
    assert rate(text) == rate(typed)


@pytest.mark.parametrize(
    "text, names, cause",
    [
        *((word, [word], "finite number") for word in ("nan", "NaN", "inf", "Infinity")),
        ("NA", ["NA"], "finite number"),
        ("half", ["half"], "in digits"),
        ("0.1/day", ["day"], "unit"),
        ("0.1 day⁻¹", ["day"], "unit"),
        ("0.1 / h", ["h"], "unit"),
        ("2 s^-1", ["s"], "unit"),
        ("0.1 h", ["h"], "unit"),
        ("0.5 d", ["d"], "unit"),
        ("b*time", ["b", "time"], "write t"),
        ("3 hours", ["hours"], "unit"),
        ("2x10-7", ["x10"], "power of ten"),
        ("2*10-7", [], "power of ten"),
        ("2.10^-7", [], "power of ten"),
        ("2e - 1", ["e"], "power of ten"),
        ("2x1e-7", ["x1e"], "write *"),
        ("bx10^-7", ["bx10"], "power of ten"),
        ("2*e-7", ["e"], "power of ten"),
        ("0.1 +- 0.02", [], "give one value"),
        ("1e-7/division", ["division"], "unit"),
        ("2e^-7", ["e"], "power of ten"),
        ("1.5d-1", ["d"], "power of ten"),
        ("2 x b", ["b", "x"], "write *"),
        ("ln2/24", ["ln2"], "in digits"),
        ("birth rate", ["birth", "rate"], "join a name with _"),
        ("μmax", ["max", "mu"], "join a name with _"),
        ("1 (division)", ["division"], "start a comment with #"),
        ("k₁b", ["b", "k1"], "is read as a product"),
        ("b(t - 1)", ["b"], "not as a function"),
        ("exp(-kt)", ["kt"], "product with the time"),
        ("f(N)", ["N", "f"], "not as a function"),
        ("b/λμ", ["b", "lambda", "mu"], "not as a divisor"),
    ],
)
def test_a_doubtful_rate_keeps_its_meaning(text, names, cause):
    process, message = warned(f"A -> 0 @ {text}")
    assert list(map(str, process.parameters)) == names
    assert message.startswith("the model, line 1: ")
    assert cause in message


@pytest.mark.parametrize(
    "text, cause",
    [
        ("A -> 2 A @ 1 per day; A -> 0 @ 1 per hour", "per hour, and an earlier one is per day"),
        ("A -> B @ 1e-7 per division", "unit"),
        ("A + B -> A @ 1", "do not interact"),
        ("A <-> B @ 1", "two rates"),
        ("A -> 2 A, 1,5", "unexpected ','"),
        ("A -> B, C; C -> 0 @ 1", "between offspring"),
        ("A -> 2A @ 1; A -> 0 @ 1; A -> A, B", "changes nothing; write . between offspring"),
        ("X1 -> X2, X3", "between offspring"),
        ("(1) -> (2), (3)", "between offspring"),
        ("A -> B, c at rate k", "between offspring"),
        ("A -> 0 @ ∞", "unexpected '∞'"),
        ("A -> 2 A; k", "rate is missing"),
        ("A -> 0 @ 1½", "between a number and a fraction"),
        (r"A -> 0 @ \hat{b}", "unknown command"),
    ],
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        Process.parse(text)


@pytest.mark.parametrize(
    "text",
    ["B -> 2 B, b", "A -> 0, D", "A -> 2 A, at rate K", "stem -> 2 stem, mu", "(1) -> 2 (1), b1"],
)
def test_a_rate_after_a_comma_that_is_no_offspring(text):
    assert Process.parse(text).parameters == (symbol(text.split()[-1]),)


@pytest.mark.parametrize("path", sorted(MODELS.iterdir()), ids=lambda path: path.name)
def test_the_examples_give_no_warning(path):
    assert Process.read(path).events


PIECES = "A None Ø (1) -> => @ , ; : + 2 x 10 ^ - e per day λ ₁ ⁻ ½ ( ) { } \\frac sin _ /"


@settings(max_examples=300)
@given(
    st.sampled_from(["", "A -> ", "A -> 0 @ "]),
    st.lists(st.sampled_from([*PIECES.split(), " "]), max_size=7),
)
def test_what_is_read_prints_as_a_model_that_means_the_same(start, pieces):
    # Older versions of pytest let the module's filter outrank a mark on the test.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            process = Process.parse(start + "".join(pieces))
        except InputError:
            return
        if process.events:
            assert Process.parse(str(process)).events == process.events


def test_too_many_types_come_before_any_warning():
    with pytest.raises(InputError, match="more types than the limit"):
        Process.parse("\n".join(f"A{k} -> B{k} @ 1" for k in range(2000)))


def test_events_in_python():
    assert Event("A", [None], 1) == Event("A", [], 1)
    with pytest.warns(InputWarning, match=r"did you mean A \+ A\? To keep it, list it in types"):
        Process([Event("A", "AA", 1)])
    with pytest.warns(InputWarning, match="number of cells"):
        Process([Event("A", [], "d*A")])
    with pytest.warns(InputWarning, match="in nu, 'nan'"):
        chain(2, nu="nan")
    with pytest.warns(InputWarning, match="'0,05' is read as two values"):
        chain(3, alpha=5, nu="0,05")
    with pytest.raises(InputError, match="unit"):
        chain(2, nu="0.1 per day")
    assert chain(2, nu="2x10^-7") == chain(2, nu=2e-7)


@pytest.mark.parametrize("name", ["lambda_1", "lambda1", "λ₁", "λ_1", r"\lambda_{1}"])
@pytest.mark.parametrize("typed", ["λ₁", "lambda_1"])
def test_a_name_is_found_however_it_is_spelt(name, typed):
    process = Process.parse(f"A -> 2 A @ {typed}; A -> 0 @ d")
    assert process.subs({name: 1, "d": 1}).criticality("A") == "critical"
    assert process.subs({"d": name}).criticality("A") == "critical"
    assert derive.expand(process, assume=f"{name} = d and d > 0", terms=1).expr == 1 / (
        1 + symbol("d") * derive.t
    )


def test_the_exact_name_comes_first():
    process, _ = warned("A -> 2 A @ k1; A -> 0 @ k_1")
    assert process.subs({"k1": 1}).parameters == (symbol("k_1"),)
    with pytest.raises(InputError, match="the names are k1, k_1"):
        process.subs({"k₁_": 1})


@pytest.fixture
def run(cli, tmp_path):
    def with_model(text, *arguments):
        (tmp_path / "model.txt").write_text(text, encoding="utf-8")
        return cli(*arguments, "--model", tmp_path / "model.txt")

    return with_model


def test_survival_with_none_for_death(run):
    done = run("A -> 2 A @ 1\nA -> None @ 1", "survival", "-t", 3, "--format", "json")
    assert float(done.json["rows"][0]["value"]) == 1 / 4
    assert done.err.startswith("derive: warning: ")
    assert done.err.count("\n") == 1


def test_set(run):
    text = "A -> 2 A @ λ₁; A -> 0 @ d"
    done = run(text, "survival", "-t", "10⁰", "--set", "lambda_1=1; d=10x10^-1", "--format", "json")
    assert (float(done.json["rows"][0]["value"]), done.err) == (1 / 2, "")
    assert "still holds d" in run(text, "equations", "--set", "λ₁=2d,d=1").err
    assert "gives d twice" in run(text, "equations", "--set", "d=1,d=2").err
    assert "'0,05' is read as two" in run(text, "survival", "--set", "λ₁=1,d=1", "-t", "0,05").err


@pytest.mark.parametrize(
    "value, message",
    [
        ("u=2,b=1", "with u = 2, b = 1 in A -> 2 A @ b*(1 - u): the rate '-1' is negative"),
        ("K=0", "with K = 0 in A -> 0 @ 1/K: the rate divides by zero"),
    ],
)
def test_a_bad_value_names_its_event(run, value, message):
    done = run("A -> 2 A @ b*(1-u); A -> 0 @ 1/K", "equations", "--set", value)
    assert (done.status, done.err) == (2, f"derive: {message}\n")


def test_a_model_in_a_claims_file(cli, tmp_path):
    (tmp_path / "p.tex").write_text(r"\begin{equation} S = \frac{1}{1+t} \label{e} \end{equation}")
    (tmp_path / "claims.toml").write_text(
        '[notation]\nclone = "A => 2A, 1; A => nothing, 1;"\nS = "survival(clone)"\n'
        '[[claim]]\nequation = "e"\n'
    )
    done = cli("check", tmp_path / "p.tex")
    assert done.status == 0
    assert "proved" in done.out
    assert done.err.count("\n") == done.err.count("nothing is read as no offspring") == 1


def test_a_model_in_an_exports_file(cli, tmp_path):
    (tmp_path / "m.txt").write_text("A -> AA @ λ₁", encoding="utf-8")
    (tmp_path / "list.toml").write_text(
        '[Alive]\ncommand = "survival"\nmodel = "m.txt"\nt = 1\nset = {lambda_1 = "2x10^-1"}\n'
    )
    loud, quiet = (cli("export", tmp_path / "list.toml", "-o", "-", *f) for f in ([], ["--quiet"]))
    assert "type AA has no events" in loud.err
    assert (quiet.status, quiet.out, quiet.err) == (0, loud.out, "")


def test_digits_with_nothing_to_compute(cli):
    done = cli("expand", "-n", 2, "--digits", 5)
    assert "digits has no effect" in done.err
    assert done.out == cli("expand", "-n", 2).out
    assert cli("expand", "--model", MODELS / "triplets.txt", "--digits", 5).err == ""
