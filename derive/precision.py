"""FLINT's working precision, which is one setting for the whole program."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

_TURN = RLock()


def _renew_lock() -> None:
    """A forked worker has none of the threads that may hold the old one."""
    global _TURN
    _TURN = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Threads take turns, or one would compute at another's precision, and leave it behind."""
    with _TURN, ctx.workprec(bits):
        yield
