import os
import subprocess
import sys
from pathlib import Path

import pytest

import derive

HOME = Path(derive.__file__).parents[1]


@pytest.fixture
def python(tmp_path):
    """Run this Python in a folder of its own, with these variables in its environment."""

    def run(*arguments, stdin=None, **environment):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": str(HOME), **environment},
            input=stdin,
            capture_output=True,
            timeout=600,
        )

    return run


@pytest.fixture
def paper(tmp_path):
    """A manuscript with a true formula on line 1, and on line 2 a false one."""
    (path := tmp_path / "paper.tex").write_text(
        r"\begin{equation} (x + 1)^2 = x^2 + 2x + 1 \label{good} \end{equation}"
        "\n"
        r"\begin{equation} \cos 2x = \cos^2 x + \sin^2 x \label{bad} \end{equation}"
    )
    return path


@pytest.fixture
def claims(paper):
    (path := paper.with_name("claims.toml")).write_text(
        'symbols.x = "real"\n[[claim]]\nequation = "good"\n[[claim]]\nequation = "bad"\n'
    )
    return path
