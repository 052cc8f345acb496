"""FLINT's working precision, which is one setting for the whole program."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

_TURN = RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Threads take turns, or one would compute at another's precision, and leave it behind."""
    with _TURN, ctx.workprec(bits):
        yield
