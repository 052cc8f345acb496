"""SBML that libSBML writes, against the same model typed by hand."""

import sys

import libsbml
import pytest

from derive import InputError, InputWarning, Process

pytestmark = pytest.mark.filterwarnings("error::derive.InputWarning")


def sbml(*reactions, edit=None, level=(3, 2), size=1):
    """Each reaction is its reactants, its products and its law, as in ("A", "A A", "k*A")."""
    document = libsbml.SBMLDocument(3, 1)
    model = document.createModel()
    cell = model.createCompartment()
    cell.setId("V"), cell.setSize(size), cell.setConstant(True), cell.setSpatialDimensions(3)
    for name, amount in (("A", 10), ("B", 0), ("Food", 4)):
        one = model.createSpecies()
        one.setId(name), one.setCompartment("V"), one.setInitialAmount(amount)
        one.setHasOnlySubstanceUnits(False), one.setConstant(False)
        one.setBoundaryCondition(name == "Food")
    for name, value in (("k", 0.1), ("g", 3)):
        parameter(model, name, value)
    for number, (left, right, law, *reversible) in enumerate(reactions, start=1):
        one = model.createReaction()
        one.setId(f"R{number}"), one.setReversible(bool(reversible)), one.setFast(False)
        for create, names in ((one.createReactant, left), (one.createProduct, right)):
            for name in names.split():
                part = create()
                part.setSpecies(name), part.setStoichiometry(1), part.setConstant(True)
        one.createKineticLaw().setMath(libsbml.parseL3Formula(law))
    if edit:
        edit(model)
    assert document.setLevelAndVersion(*level, False)
    return libsbml.writeSBMLToString(document)


def parameter(model, name, value=None):
    one = model.createParameter()
    one.setId(name), one.setConstant(True), value is None or one.setValue(value)


def formula(part, text):
    part.setMath(libsbml.parseL3Formula(text))
    return part


def typed(events, start="10 A"):
    return Process.parse(f"A -> A; B -> B; start {start}; {events}")


def local(model):
    one = model.getReaction(0).getKineticLaw().createLocalParameter()
    one.setId("k"), one.setValue(7)


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (3, 1), (3, 2)])
def test_every_level(level):
    reactions = ("A", "A A B", "k*A*V"), ("A", "", "k*A"), ("Food", "B", "g*Food^2")
    process = Process.parse(sbml(*reactions, edit=local, level=level, size=2))
    assert process == typed("A -> 2 A + B @ 7; A -> 0 @ 1/20; 0 -> B @ 12")
    assert process.subs({"R1_k": 1, "V": 4}) == typed("A -> 2 A + B @ 1; A -> 0 @ 1/40; 0 -> B @ 3")
    assert Process.parse(f"{process}\nB -> B") == process


@pytest.mark.parametrize(
    "reaction, events",
    [
        (("A", "B", "k*(1 - k)*A - g*B", True), "A -> B @ 0.09; B -> A @ 3"),
        (("", "A", "g - k*A", True), "0 -> A @ 3; A -> 0 @ 0.1"),
        (("A", "A A", "k*A", True), "A -> 2 A @ 0.1"),
        (("", "B", "g*(A + 2*B + 1)"), "0 -> B @ 3; A -> A + B @ 3; B -> 2 B @ 6"),
        (("A", "", "1.5e-7*A*exp(-time)*ln(2)"), "A -> 0 @ 1.5e-7*exp(-t)*ln(2)"),
        (("A", "", "A*log(100)*root(3, 8)*arctan(1)/pi"), "A -> 0 @ log(100)/log(10)/2"),
        (("A", "", "piecewise(k*A, time < g, A)"), "A -> 0 @ 0.1 for t < 3; A -> 0 @ 1 for t > 3"),
        (("A", "", "A*piecewise(g, 2 <= time && 2*time < 9, 0)"), "A -> 0 @ 3 for 2 < t < 9/2"),
    ],
)
def test_laws(reaction, events):
    assert Process.parse(sbml(reaction)) == typed(events)


def test_functions_assignments_and_concentrations():
    def edit(model):
        formula(model.createFunctionDefinition(), "lambda(A, k, A*k/2)").setId("half")
        formula(model.createInitialAssignment(), "2*g").setSymbol("k")
        formula(model.createInitialAssignment(), "g + B").setSymbol("A")
        formula(model.createInitialAssignment(), "1 + 4").setSymbol("burst")
        model.getReaction(0).getProduct(0).setId("burst")
        model.getSpecies("B").unsetInitialAmount()
        model.getSpecies("B").setInitialConcentration(0.5)

    process = Process.parse(sbml(("A", "B", "half(k, A)"), edit=edit, size=2))
    assert process == typed("A -> 5 B @ 3/2", start="7 A + B")
    assert process.subs({"g": 1}) == typed("A -> 5 B @ 1/2", start="3 A + B")


def test_names_that_mean_something_else_here():
    def edit(model):
        parameter(model, "t", 2), parameter(model, "free")

    with pytest.warns(InputWarning, match="'t' is called t_1"):
        assert Process.parse(sbml(("A", "", "t*free*A"), edit=edit)) == typed("A -> 0 @ 2*free")
    with pytest.warns(InputWarning, match="in moles"):
        Process.parse(sbml(("A", "", "A"), edit=lambda model: model.setSubstanceUnits("mole")))


def event(model):
    one = model.createEvent()
    one.setId("dose"), one.setUseValuesFromTriggerTime(True)
    trigger = formula(one.createTrigger(), "time > 1")
    trigger.setPersistent(True), trigger.setInitialValue(True)


DEATH = ("A", "", "k*A")


@pytest.mark.parametrize(
    "reaction, edit, message",
    [
        (("A B", "", "k*A*B"), None, "reaction R1: its law is not linear in A, B"),
        (("A", "B", "g*A/(k + A)"), None, "reaction R1: its law is not linear in A"),
        (("A", "", "k"), None, "R1: it uses up A at a rate that is constant"),
        (("A B", "", "k*A"), None, "R1: it uses up B at a rate that is proportional to A"),
        (("A A", "", "k*A"), None, "uses up 2 cells of A"),
        (("", "A", "g - k*A"), None, "R1: with .*negative"),
        (("A", "A A", "k*A - g*A", True), None, "which part runs forward"),
        (("A", "", "k*delay(A, 1)"), None, "'delay' cannot"),
        (("A", "", "A*floor(time)"), None, "'floor' cannot"),
        (("A", "", "piecewise(A, A > 3, 0)"), None, "compare the time"),
        (("A", "", "piecewise(A, time > 3)"), None, "no value at some times"),
        (("A", "", "A*9^9^9"), None, "limit"),
        (("A", "", "q*A"), None, "'q' is no species"),
        (DEATH, event, "the event dose"),
        (DEATH, lambda m: formula(m.createRateRule(), "1").setVariable("k"), "rate rule for k"),
        (DEATH, lambda m: m.setConversionFactor("g"), "conversion factor g"),
        (DEATH, lambda m: m.getReaction(0).unsetKineticLaw(), "R1: it has no kinetic law"),
        (DEATH, lambda m: m.getSpecies(0).setInitialAmount(2.5), "type A must be a whole number"),
        (DEATH, lambda m: m.getReaction(0).getReactant(0).setStoichiometry(0.5), "stoichiometry"),
        (DEATH, lambda m: formula(m.createInitialAssignment(), "k").setSymbol("k"), "by itself"),
    ],
)
def test_what_is_refused_by_name(reaction, edit, message):
    with pytest.raises(InputError, match=message):
        Process.parse(sbml(reaction, edit=edit))


@pytest.mark.parametrize(
    "text, message",
    [
        ('<!DOCTYPE sbml [<!ENTITY a "aa">]><sbml>&a;</sbml>', "no DOCTYPE"),
        ("<sbml>" + "<a>" * 500, "nested past the limit"),
        ("<html/>", "'html', and not SBML"),
        ("<sbml>\n<model></sbml>", "line 2 is not valid XML"),
        ("<sbml/>", "not valid SBML"),
        ('<sbml xmlns:c="http://x/comp/version1" c:required="true"/>', "package 'comp'"),
    ],
    ids=range(6),
)
def test_bad_xml(text, message):
    with pytest.raises(InputError, match=message):
        Process.parse(text)


def test_the_command_line(cli, tmp_path, monkeypatch):
    (path := tmp_path / "m.xml").write_text(sbml(DEATH), encoding="utf-16")
    run = cli("equations", "--model", path, "--kind", "moments", "--set", "k=2")
    assert "E[Z_{A}] = 10*exp(-2*t)" in run.out
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert "the extra [sbml]" in cli("equations", "--model", path).err


@pytest.mark.parametrize(
    "text, name",
    [
        ("model growth\n  J0: A -> 2 A; k*A\nend", "Antimony"),
        ("A -> B; k1*A\nk1 = 0.1; A = 10", "Antimony"),
        ("rn = @reaction_network begin\n  k, A --> 2A\nend", "Catalyst"),
        ("(b, d), 0 <--> X", "Catalyst"),
        ("begin parameters\n k 1\nend parameters", "BioNetGen"),
    ],
)
def test_other_languages_are_named(text, name):
    with pytest.raises(InputError, match=f"line .: .*looks like {name}. Write .* @ k"):
        Process.parse(text)
