import gc
import json
import os
import shutil
import subprocess
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# SymPy makes many short-lived objects, and each full collection walks those of all the tests.
gc.set_threshold(50_000)
os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")  # as the command line does


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: cli("expand", "-n", 3)."""
    from derive.cli.main import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def pdflatex(tmp_path):
    """Compile a document, and fail on an error or a line that does not fit."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed, so compiled LaTeX cannot be checked")

    def compile_document(source):
        (tmp_path / "page.tex").write_text(source)
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
        log = done.stdout.decode(errors="replace")
        assert done.returncode == 0, log
        assert "Overfull" not in log, log

    return compile_document
