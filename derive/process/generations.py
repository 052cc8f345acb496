"""In generations, the probabilities of each parent's events add up to 1 at every step."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import sympy

from derive.algebra.signs import sign
from derive.algebra.symbols import t
from derive.errors import InputError, placed
from derive.process.events import ALWAYS, Event, place_of
from derive.process.formulas import names_in, typed


def check_probabilities(events: Iterable[Event], final: bool = False) -> None:
    """Sums that hold names may yet be given values, unless the check is `final`."""
    by_parent = defaultdict(list)
    for event in events:
        if event.rate != 0 or event.offspring != (event.parent,) or event.broods:
            by_parent[event.parent].append(event)
    for own in by_parent.values():
        with placed(place_of(own[0])):
            _check_one_parent(own, final)


def _check_one_parent(events: Sequence[Event], final: bool) -> None:
    ends = {end for event in events for end in event.window} - {sympy.oo} | {sympy.S.Zero}
    if named := sorted(set().union(*map(names_in, ends))):
        if final:
            raise InputError(f"in generations a window needs numbers; give {named[0]} a value")
        return
    if not all(end.is_Integer for end in ends):
        raise InputError("in generations t counts the steps, so a window's ends are whole numbers")
    for step in sorted(ends):
        acting = [e.rate for e in events if e.window[0] <= step < e.window[1]]
        total = sympy.Add(*acting)
        excess = sympy.cancel(total - 1) if total.free_symbols else total - 1
        known = sign(excess) if not excess.has(t) else None
        if known == 0 or (known is None and names_in(excess) and not final):
            continue
        parent = events[0].parent
        whose = "of immigration" if parent is None else f"for type {parent}"
        when = f" at t = {step}" if any(event.window != ALWAYS for event in events) else ""
        if known is None:
            mend = "; write the last as 1 minus the others"
        elif known == -1:
            mend = f"; what is left needs a line, such as {parent or 0} -> 0 @ {typed(-excess)}"
            mend += _window_from(step, ends)
        elif all(rate == 1 for rate in acting):
            mend = "; give each line its probability after @, or join the offspring with +"
        else:
            mend = ""
        raise InputError(
            f"the probabilities {whose} add up to {typed(total)}{when}, and not to 1{mend}"
        )


def _window_from(step: sympy.Expr, ends: set[sympy.Expr]) -> str:
    """Up to the next switch, as it is typed."""
    if (until := min((end for end in ends if end > step), default=None)) is None:
        return f" for t >= {step}" if step else ""
    return f" for {step} <= t < {until}" if step else f" for t < {until}"
