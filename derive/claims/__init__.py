"""Claims about the formulas of a manuscript, and their verdicts.

    file, selection, audit      a claims file, the equations it points at, and `check`
    typed, quantities           what the notation means; a model's quantities as functions
    domains, conditions         where a formula is claimed
    judge, evidence             one claim's verdict, and when a failure counts as a refutation
    identities, approximations, decimals    the checks, on top of numbers, exact and growth
    runner, workers             claims in parallel, and the processes that check them
    report, formats, starter    what is written
    plugin, collection          the two ends of the pytest plugin

It loads nothing until `check` is asked for, so that the plugin can tell a foreign file at once.
"""

from typing import Any

__all__ = ["check"]


def __getattr__(name: str) -> Any:
    if name != "check":
        raise AttributeError(f"module 'derive.claims' has no attribute {name!r}")
    from derive.claims.audit import check

    return check
