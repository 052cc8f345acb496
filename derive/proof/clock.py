"""A limit on processor time for pure-Python work, in any thread and without signals."""

import ctypes
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import mpmath

_POLL_SECONDS = 0.05


class OutOfTime(BaseException):
    """Time ran out. It is no `Exception`, since SymPy would swallow that."""


class _Alarm(BaseException):
    """Each limit raises its own subclass, so that an inner limit never takes an outer's alarm."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` out of the block once it has used this much processor time."""
    alarm = type("Alarm", (_Alarm,), {})
    worker = ctypes.c_ulong(threading.get_ident())
    deadline = time.process_time() + seconds
    finished, lock = threading.Event(), threading.Lock()
    precision = mpmath.mp.prec

    def watch() -> None:
        while not finished.wait(_POLL_SECONDS):
            with lock:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(alarm))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            yield
        finally:
            with lock:
                finished.set()
            time.sleep(0)  # an alarm that is on its way arrives here, not in the caller
    except alarm:  # type: ignore[misc]
        finished.set()
        mpmath.mp.prec = precision  # mpmath may have been stopped before it could restore this
        raise OutOfTime from None


@contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Leave the block quietly once it has used this much processor time."""
    with suppress(OutOfTime), time_limit(seconds):
        yield
