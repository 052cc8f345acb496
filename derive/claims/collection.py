"""The far end of the pytest plugin: it lists the claims of a file, and checks one when asked."""

import json
import os
import re
import signal
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from derive.errors import DeriveError, InputWarning
from derive.runtime.files import read_text

if TYPE_CHECKING:
    from derive.claims.audit import Audit

_KEY = re.compile(r"""(?m)^\s*['"]?([\w-]+)['"]?\s*=""")
_HEADER = re.compile(r"(?m)^\s*\[(.*)\]\s*(?:#.*)?$")


def is_ours(path: Path) -> bool:
    """Whether its claims point into a LaTeX manuscript.

    It is not parsed, since a file of ours that is malformed must be reported, and not passed over.
    """
    try:
        head, *parts = _HEADER.split(read_text(path))
    except DeriveError:
        return False
    tables = zip(parts[::2], parts[1::2], strict=True)
    claims = [set(_KEY.findall(body)) for name, body in tables if name.strip("[] ") == "claim"]
    has_manuscript = "manuscript" in _KEY.findall(head) or any(path.parent.glob("*.tex"))
    return has_manuscript and any(map(_is_a_claim, claims))


def _is_a_claim(keys: set[str]) -> bool:
    from derive.claims.file.schema import Claim

    unknown_keys = keys - set(Claim.__dataclass_fields__)
    if keys & {"equation", "left", "contains"}:
        return 2 * len(unknown_keys) <= len(keys)  # a key may be misspelt
    return "section" in keys and not unknown_keys


@cache
def _audit(path: Path) -> "Audit":
    from derive.claims.audit import Audit, manuscript_of

    return Audit(manuscript_of(path), path)


def _listed(path: Path) -> dict[str, object]:
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        jobs = _audit(path).jobs if is_ours(path) else []
    firsts = ((job.id, job.targets[0].equation) for job in jobs)
    return {
        "claims": [(name, first.file, first.lines[0]) for name, first in firsts],
        "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
    }


def _checked(path: Path, number: int) -> dict[str, object]:
    from derive.claims.tally import outcome_of

    job = _audit(path).jobs[number]
    outcome = outcome_of(job, *_audit(path).endings([job]))
    headline = f"{outcome.file}:{outcome.lines[0]}: {outcome.headline}"
    return {"error": None if outcome.passed else "\n".join([headline, *outcome.explanation()])}


def _suspects(path: Path) -> dict[str, object]:
    audit = _audit(path)
    suspects = audit.report(audit.sweep, audit.endings(audit.sweep)).suspects
    entries = ([f"{s.file}:{s.lines[0]}: suspect", *s.explanation()] for s in suspects if s.close)
    return {"warnings": ["\n".join(lines) for lines in entries]}


def serve() -> None:
    """Each line of input is a claims file, and "claims", "suspects" or the number of a claim."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # with no threads, workers can be forks
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # pytest ends us
    for line in sys.stdin:
        file, wanted = json.loads(line)
        try:
            listing = {"claims": _listed, "suspects": _suspects}.get(wanted)
            answer = listing(Path(file)) if listing else _checked(Path(file), wanted)
        except DeriveError as error:
            answer = {"error": str(error)}
        print(json.dumps(answer), flush=True)
