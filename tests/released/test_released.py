"""All that the release a30482e offered is still offered, and means the same. More may be added."""

import json
import re
import shutil

import pytest
import sympy
from released import offers

# Only the presence and the type of these are kept: they are wording, estimates or open to choice.
FREE = {"definition", "remarks", "valid", "steps", "conditions", "error", "onset", "cascade_onset"}
FREE |= {"detail", "scope", "printed", "read_as", "correction", "reason"}


def each(file):
    recorded = json.loads((offers.HERE / f"{file}.json").read_text())
    return pytest.mark.parametrize("name, old", recorded.items(), ids=list(recorded))


def assert_still_serves(old, new):
    assert old["kind"] in (new["kind"], "any")
    assert set(old.get("bases", ())) <= set(new.get("bases", ()))
    before, now = old.get("arguments", []), new.get("arguments", [])
    by_position = [argument for argument in before if argument[1] != "KEYWORD_ONLY"]
    assert [a[:2] for a in now[: len(by_position)]] == [a[:2] for a in by_position]
    defaults = {name: default for name, kind, default in now if not kind.startswith("VAR")}
    for name, _, default in before:
        assert defaults.pop(name) == default or default is None, name
    assert None not in defaults.values(), "a new argument needs a default"


def same_value(old, new):
    """A formula may be written in another way."""
    if old == new or not isinstance(old, str):
        return old == new
    if re.fullmatch(r"[-0-9.e]+", old) and re.fullmatch(r"[-0-9.e]+", new):
        return sympy.Rational(old) == sympy.Rational(new)
    difference = sympy.expand(sympy.sympify(old) - sympy.sympify(new))
    letters = sorted(difference.free_symbols, key=str)
    point = {letter: sympy.Rational(3 + k, 11) for k, letter in enumerate(letters)}
    return difference == 0 or abs(difference.subs(point).evalf(30)) < 1e-18


def assert_holds(old, new, place, free):
    """`new` has every field of `old`, and the same values unless they are `free`."""
    if old is None:
        return
    assert type(new) is type(old), place
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{place}.{key} is gone"
            assert_holds(value, new[key], f"{place}.{key}", free or key in FREE)
    elif isinstance(old, list):
        assert free or len(new) == len(old), place
        for k, pair in enumerate(zip(old, new, strict=False)):
            assert_holds(*pair, f"{place}[{k}]", free)
    elif place.endswith(".verdict") and old == "agrees":
        assert new in ("agrees", "proved"), place
    else:
        assert free or same_value(old, new), f"{place}: {old} is now {new}"


@each("names")
def test_public_names(name, old):
    assert_still_serves(old, offers.public(name))


@each("attributes")
def test_attributes(name, old):
    new = offers.attributes(name)
    for attribute, described in old.items():
        assert_still_serves(described, new[attribute])


@each("options")
def test_options(name, old):
    new = offers.options(name)
    for option, choices in old.items():
        assert (new[option] is None) == (choices is None), option
        assert not new[option] or set(choices) <= set(new[option]), option


@each("answers")
def test_json_and_claims_files(name, old):
    new = offers.answer(name)
    assert new["status"] == old["status"]
    # Runs change with NumPy and doubles with the machine, and an undecided claim may get decided.
    may_change = any(word in name for word in ("simulate", "--double", "started.toml"))
    assert_holds(old["json"], new["json"], "json", free=may_change)


@each("models")
def test_model_files(name, old):
    new = offers.model(name)
    assert new["types"] == old["types"]
    for before, now in zip(old["events"], new["events"], strict=True):
        assert before[:2] == now[:2]
        assert sympy.cancel(sympy.sympify(before[2]) - sympy.sympify(now[2])) == 0


def test_an_export_is_renewed_with_the_same_macros_labels_and_numbers(tmp_path):
    def content():
        written = (tmp_path / "export" / "results.tex").read_text()
        return re.findall(r"\\(?:newcommand|label)\{.*?\}|[0-9]\.[0-9]+|\{[0-9]{4,}\}", written)

    shutil.copytree(offers.FILES, tmp_path, dirs_exist_ok=True)
    saved = content()
    with (tmp_path / "export" / "results.toml").open("a") as results:
        results.write('\n[Added]\ncommand = "survival"\nn = 1\nt = 1\ndigits = 2\npart = "value"\n')
    assert offers.run("export export/results.toml", tmp_path)[0] == 0
    assert content() == [*saved, r"\newcommand{\Added}", "0.50"]
