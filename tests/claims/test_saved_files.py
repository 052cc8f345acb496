"""Claims files as editors and systems save them."""

import unicodedata

import pytest

from derive.claims.audit import Audit
from derive.claims.file.schema import read_claims
from derive.errors import InputError
from derive.reading.toml import suggestion
from derive.runtime.files import read_text

SOURCE = r"""\section{Über} \begin{equation} y = 2 \label{größe} \end{equation}
\begin{equation} x y = 4 \label{it} \end{equation}"""
CLAIMS = """[notation.'Über']
x = 2
[[claim]]
equation = "it"
using = ["größe"]
"""


def test_accents_may_stand_apart_from_their_letters(project):
    path = project(SOURCE, unicodedata.normalize("NFD", CLAIMS))
    (job,) = Audit(path, path.with_name("claims.toml")).jobs
    assert job.task.used
    assert {"x": "2"} in job.task.notation


@pytest.mark.parametrize(("stored", "typed"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_so_may_those_in_the_name_of_a_file(tmp_path, stored, typed):
    (tmp_path / unicodedata.normalize(stored, "modèle.txt")).write_text("A -> 0")
    assert read_text(tmp_path / unicodedata.normalize(typed, "modèle.txt")) == "A -> 0"


@pytest.mark.parametrize(
    ("data", "text"),
    [("β + μ, caf".encode() + b"\xe9", "β + μ, café"), ("“CAFÉ”".encode("cp1252"), "“CAFÉ”")],
)
def test_a_stray_byte_garbles_no_other_letter(tmp_path, data, text):
    (tmp_path / "claims.toml").write_bytes(data)
    assert read_text(tmp_path / "claims.toml") == text


def test_a_code_fence_and_capitals_are_named(tmp_path):
    (tmp_path / "claims.toml").write_text(f"```toml\n{CLAIMS}```\n")
    with pytest.raises(InputError, match=r"line 1: .*code fence"):
        read_claims(tmp_path / "claims.toml")
    assert "'survival'" in suggestion("SURVIVAL", ["survival", "arrival"])
