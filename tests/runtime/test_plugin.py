"""The pytest plugin is in every project that has derive installed, and must disturb none."""

import pytest

OWN_TEST = "def test_own():\n    import derive\n    assert derive.OWN"


@pytest.fixture
def run_pytest(python, tmp_path):
    def run(*arguments):
        (tmp_path / "pytest.ini").touch()
        done = python(
            *("-m", "pytest", "-p", "pytest_derive", "-p", "no:cacheprovider", "-v", *arguments),
            PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
        )
        return done.stdout.decode() + done.stderr.decode()

    return run


@pytest.mark.parametrize("own", ["derive.py", "derive/__init__.py"])
def test_each_claim_is_a_test_beside_a_projects_own_derive(run_pytest, claims, own):
    (module := claims.parent / own).parent.mkdir(exist_ok=True)
    module.write_text("OWN = True")
    claims.with_name("test_own.py").write_text(OWN_TEST)
    printed = run_pytest()
    assert "claims.toml::good" in printed
    assert "paper.tex:2: refuted" in printed
    assert "1 failed, 2 passed" in printed


def test_a_suspect_that_nobody_claims_is_a_warning(run_pytest, claims):
    claims.write_text("[[claim]]\nequation = 'good'")
    claims.with_name("paper.tex").write_text(
        "\\begin{equation} 2x = x + x \\label{good} \\end{equation}\n"
        "\\[ (a+b)^2 = a^2 + 3ab + b^2 \\]"
    )
    printed = run_pytest()
    assert "paper.tex:2: suspect" in printed and "1 passed, 1 warning" in printed


def test_files_of_other_programs_are_left_alone(run_pytest, paper):
    foreign = {
        "claims.toml": b'[[claim]]\nid = "a"\namount = 300',
        "facts.claims.toml": b'[[claim]]\nsection = "Results"\ntext = "It is fast."',
        "broken.claims.toml": b"[[claim]]\npolicy = = 3",
        "binary.claims.toml": b"\0\1\2\xff[[claim]]\0" * 9,
        "tokens.claims.toml": b'[claims]\nissuer = "me"',
        "elsewhere/claims.toml": b'[[claim]]\nequation = "E = mc^2"',
    }
    (paper.parent / "elsewhere").mkdir()
    for name, content in foreign.items():
        (paper.parent / name).write_bytes(content)
    paper.with_name("test_own.py").write_text(
        "import sys\ndef test_own(): assert not {'derive', 'sympy'} & set(sys.modules)"
    )
    assert "= 1 passed in" in run_pytest()


@pytest.mark.parametrize(
    ("slip", "message"), [("limt = 'x -> 0'", "unknown key 'limt'"), ("note = oops", "line 3")]
)
def test_a_slip_in_a_file_of_ours_is_reported(run_pytest, claims, slip, message):
    claims.write_text(f"[[claim]]\nequation = 'good'\n{slip}", encoding="utf-16")
    assert message in run_pytest()
