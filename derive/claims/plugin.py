"""A pytest plugin: each claim of a claims.toml, or of a NAME.claims.toml, is a test.

pytest loads this in every run, so SymPy is imported only once such a file is met.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from derive.errors import DeriveError
from derive.files import read_text


class ClaimFailed(Exception):
    pass


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.name != "claims.toml" and not file_path.name.endswith(".claims.toml"):
        return None
    # Other programs have files of this name too.
    if not re.search(r"^\s*\[\[\s*claim\s*\]\]", read_text(file_path), re.MULTILINE):
        return None
    return ClaimsCollector.from_parent(parent, path=file_path)


class ClaimsCollector(pytest.File):
    def collect(self) -> Iterator["ClaimItem"]:
        from derive.claims.audit import Audit, manuscript_of

        try:
            audit = Audit(manuscript_of(self.path), self.path)
        except DeriveError as error:
            raise self.CollectError(str(error)) from None
        for job in audit.jobs:
            yield ClaimItem.from_parent(self, name=job.id, audit=audit, job=job)


class ClaimItem(pytest.Item):
    def __init__(self, *, audit: Any, job: Any, **options: Any) -> None:
        super().__init__(**options)
        self.audit, self.job = audit, job

    def runtest(self) -> None:
        (outcome,) = self.audit.outcomes([self.job])
        if not outcome.passed:
            headline = f"{outcome.file}:{outcome.lines[0]}: {outcome.headline}"
            raise ClaimFailed("\n".join([headline, *outcome.explanation()]))

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, ClaimFailed):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        equation = self.job.targets[0].equation
        return Path(equation.file), equation.lines[0] - 1, f"claim {self.name}"
