"""Claims about the formulas of a manuscript, and their verdicts.

    file                the claims file, and what its notation means
    checks              the verdict on one claim
    reports             what is written
    audit, runner       `check`: from a manuscript to its claims, and those in parallel
    plugin, collection  the two ends of the pytest plugin

It loads nothing until `check` is asked for, so that the plugin can tell a foreign file at once.
"""

from typing import Any

__all__ = ["check"]


def __getattr__(name: str) -> Any:
    if name != "check":
        raise AttributeError(f"module 'derive.claims' has no attribute {name!r}")
    from derive.claims.audit import check

    return check
