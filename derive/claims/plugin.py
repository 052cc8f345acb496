"""A pytest plugin: each claim of a claims.toml, or of a NAME.claims.toml, is a test.

pytest loads this in every project, and there `derive` may name something else. So it imports
nothing of this package, and puts its questions to `collection.py`, in a process of its own.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pytest

_HOME = str(Path(__file__).parents[2])
_START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import derive; del sys.path[0]; "
    "from derive.claims.collection import serve; serve()"
)
_LONGEST_FILE = 20_000_000
_PROCESS = pytest.StashKey["subprocess.Popen[str]"]()


class ClaimFailed(Exception):
    pass


def _ask(config: pytest.Config, path: Path, wanted: int | str) -> dict[str, Any]:
    def stop() -> None:
        process.kill()
        with suppress(OSError):
            process.communicate()

    if _PROCESS not in config.stash:
        config.stash[_PROCESS] = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, _HOME],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="ascii",
            errors="replace",
        )
        config.add_cleanup(stop)
    process, answer = config.stash[_PROCESS], None
    assert process.stdin and process.stdout
    try:
        print(json.dumps([str(path), wanted]), file=process.stdin, flush=True)
        answer = next((line for line in process.stdout if line.startswith('{"')), None)
    except OSError:
        pass
    finally:
        if answer is None:  # it died, or we were interrupted and it would answer out of turn
            del config.stash[_PROCESS]
            process.kill()
    return json.loads(answer) if answer else {"error": "the process that checks claims has died"}


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.name != "claims.toml" and not file_path.name.endswith(".claims.toml"):
        return None
    try:
        with open(file_path, "rb") as file:
            start = file.read(_LONGEST_FILE).replace(b"\0", b"")  # it may be in UTF-16
    except OSError:
        return None
    # Other programs have files of this name too. This is the first sieve, and costs nothing.
    if not re.search(rb"\[\[\s*claim\s*\]\]", start):
        return None
    return ClaimsCollector.from_parent(parent, path=file_path)


class ClaimsCollector(pytest.File):
    def collect(self) -> Iterator["ClaimItem"]:
        answer = _ask(self.config, self.path, "claims")
        if "error" in answer:
            raise self.CollectError(answer["error"])
        for message in answer["warnings"]:
            self.warn(pytest.PytestWarning(message))
        for number, (name, file, line) in enumerate(answer["claims"]):
            yield ClaimItem.from_parent(self, name=name, number=number, place=(Path(file), line))

    def teardown(self) -> None:
        """The displays that nobody claims are no tests, but a suspect among them is a warning."""
        if _PROCESS in self.config.stash:  # else the run was interrupted
            for message in _ask(self.config, self.path, "suspects").get("warnings", ()):
                self.warn(pytest.PytestWarning(message))


class ClaimItem(pytest.Item):
    def __init__(self, *, number: int, place: tuple[Path, int], **options: Any) -> None:
        super().__init__(**options)
        self.number, self.place = number, place

    def runtest(self) -> None:
        if error := _ask(self.config, self.path, self.number)["error"]:
            raise ClaimFailed(error)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        if isinstance(excinfo.value, ClaimFailed):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.place[0], self.place[1] - 1, f"claim {self.name}"
