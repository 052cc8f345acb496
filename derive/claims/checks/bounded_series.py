"""Whether a verdict rests on expansions whose remainders are proved, and on no formal one."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import cache

import sympy

from derive.claims.checks.findings import Finding
from derive.claims.checks.links import Link
from derive.claims.file.quantities import Quantity
from derive.results.expansions.bounds.bounding import has_a_bound
from derive.results.expansions.expansion import Expansion
from derive.runtime.time_limits import at_most

_SECONDS = 5

# The expansions that the check in progress has used. None stands for any other law.
_used: ContextVar[list[Expansion | None] | None] = ContextVar("used", default=None)


def rely_on(expansion: Expansion | None) -> None:
    if (used := _used.get()) is not None:
        used.append(expansion)


def accounted(
    expanded: Callable[[Quantity, int], sympy.Expr], quantity: Quantity, terms: int
) -> sympy.Expr:
    """A quantity whose value has a remainder, and that names no expansion, is known formally."""
    before = len(_used.get() or [])
    value = expanded(quantity, terms)
    if len(_used.get() or []) == before and value.atoms(sympy.Dummy) - quantity.atoms(sympy.Dummy):
        rely_on(None)
    return value


def with_its_bounds(check: Callable[[Link], Finding], link: Link) -> Finding:
    used: list[Expansion | None] = []
    token = _used.set(used)
    try:
        found = check(link)
    finally:
        _used.reset(token)
    is_exact = found.verdict in ("proved", "refuted") and found.basis in (None, "formal series")
    if is_exact and link.prove and used and None not in used and all(map(_is_bounded, used)):
        return replace(found, basis="bounded series")
    return found


@cache
def _is_bounded(expansion: Expansion) -> bool:
    with at_most(_SECONDS, "the proof of a remainder's bound"):
        return has_a_bound(expansion)
    return False
