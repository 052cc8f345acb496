import pytest

from derive.claims.audit import Audit
from derive.claims.checks.judge import judge


@pytest.fixture
def project(tmp_path):
    """Write a manuscript, and its claims if there are any; give the manuscript's path."""

    def write(source, claims=None):
        if claims is not None:
            (tmp_path / "claims.toml").write_text(claims)
        (path := tmp_path / "paper.tex").write_text(source)
        return path

    return write


@pytest.fixture
def finding(project):
    """The finding on one formula: unclaimed, or claimed with `keys` under the tables `header`."""

    def run(formula, header=None, keys="", before=""):
        claims = None if header is None else f'{header}\n[[claim]]\nequation = "it"\n{keys}'
        path = project(
            rf"{before} \begin{{equation}} {formula} \label{{it}} \end{{equation}}", claims
        )
        jobs = Audit(path, claims and path.with_name("claims.toml")).jobs
        return judge(jobs[-1].task).finding if jobs else None

    return run
