"""A limit on processor time for pure-Python work, in any thread and without signals.

A watcher thread raises an alarm inside the working one. Python drops an exception that lands in a
finaliser, and a library may swallow it. So the alarm repeats until the block is left, and a block
in which it has rung never ends normally.
"""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from types import FrameType

import mpmath

_POLL_SECONDS = 0.02
_DELICATE = ("__del__", "_find_and_load", "__enter__", "__exit__")
_open_limits: ContextVar[tuple["_Limit", ...]] = ContextVar("open_limits", default=())


class OutOfTime(BaseException):
    """Time ran out. It is no `Exception`, since SymPy would swallow that."""


class _Alarm(BaseException):
    """Each limit raises its own subclass, so that an inner limit never takes an outer's alarm."""


class _Limit:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._alarm: type[_Alarm] = type("Alarm", (_Alarm,), {})
        self._left, self._ringing = threading.Event(), threading.Lock()
        self._has_rung = False

    def __enter__(self) -> None:
        self._worker, self._outer = threading.get_ident(), _open_limits.get()
        # A run of short inner limits may never give the watcher of an outer one its chance.
        for outer in self._outer:
            if outer._worker == self._worker and outer._is_overdue():
                outer._has_rung = True
                raise outer._alarm
        self._precision, self._clock = mpmath.mp.prec, _clock_of_this_thread()
        self._deadline = self._clock() + self._seconds
        threading.Thread(target=self._watch, args=[sys._getframe(1)], daemon=True).start()
        _open_limits.set((*self._outer, self))

    def _close(self, error: BaseException | None) -> bool:
        """Stop the watcher, and say whether time ran out."""
        try:
            with self._ringing:
                self._left.set()
            if self._has_rung:
                time.sleep(0)  # an alarm that is on its way arrives here, not in the caller
        except self._alarm:
            pass
        finally:
            self._left.set()
            _open_limits.set(self._outer)
        # An interrupt, or the alarm of an outer limit, goes on its way.
        if not (self._has_rung and isinstance(error, self._alarm | Exception | None)):
            return False
        mpmath.mp.prec = self._precision  # mpmath may have been stopped before it restored this
        return True

    def _is_overdue(self) -> bool:
        return not self._left.is_set() and self._clock() >= self._deadline

    def _watch(self, block: FrameType) -> None:
        while not self._left.wait(_POLL_SECONDS):
            with self._ringing:
                if self._is_overdue() and _can_stop(sys._current_frames()[self._worker], block):
                    self._has_rung = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._worker), ctypes.py_object(self._alarm)
                    )


class time_limit(_Limit):
    """Raise `OutOfTime` out of the block once it has used this much processor time."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._close(error):
            raise OutOfTime from None


class at_most(_Limit):
    """Leave the block quietly once it has used this much processor time."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        return self._close(error)


def _clock_of_this_thread() -> Callable[[], float]:
    if sys.platform == "linux":
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time  # elsewhere, one thread cannot read another's clock


def _can_stop(frame: FrameType | None, block: FrameType) -> bool:
    """Not in the collector or a finaliser, in mid-import, or while a `with` opens or closes."""
    collecting = {getattr(callback, "__code__", None) for callback in gc.callbacks}
    while frame is not None and frame is not block:
        if frame.f_code in collecting or frame.f_code.co_name in _DELICATE:
            return False
        frame = frame.f_back
    return True
