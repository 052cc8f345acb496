"""Limits on processor time, in any thread and without signals.

`time_limit` bounds a whole request, which then ends in a refusal or as undecided. `at_most` bounds
a step that the request can do without. Whoever gives the answer collects the steps that were
stopped with `budgets`, and says so, since with more time the answer might have been another.

A block in which the alarm has rung never ends normally. It rings only while the function that
holds the `with` statement is running, so a limit cannot be opened by one function for another.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import mpmath

from derive.runtime.alarm import POLL_SECONDS, Alarm

_USUAL_PACE = 450_000  # see `_pace`; that of the machine on which the budgets were chosen


class OutOfTime(BaseException):
    """Time ran out. It is no `Exception`, since SymPy would swallow that."""


@dataclass
class Budgets:
    """The steps that ran out of time, and the factor by which each step's time is stretched."""

    stretch: float = 1
    stopped: list[str] = field(default_factory=list)

    def remark(self) -> str:
        """What the answer must add, if anything."""
        steps = " and ".join(dict.fromkeys(self.stopped))
        return f"{steps} ran out of time" if steps else ""


_open_alarms: ContextVar[tuple[Alarm, ...]] = ContextVar("open_alarms", default=())
_open_budgets: ContextVar[tuple[Budgets, ...]] = ContextVar("open_budgets", default=())


@contextmanager
def budgets(stretch: float = 1) -> Iterator[Budgets]:
    """Keep an account of the limits that are reached inside.

    >>> with budgets() as account, at_most(0.01, "counting"):
    ...     while True: pass
    >>> account.remark()
    'counting ran out of time'
    """
    token = _open_budgets.set((*_open_budgets.get(), account := Budgets(stretch)))
    try:
        yield account
    finally:
        _open_budgets.reset(token)


class _Limit:
    def __init__(self, seconds: float, step: str = "a step") -> None:
        self._seconds, self._step = seconds, step

    def __enter__(self) -> None:
        self._alarm, self._outer = Alarm(sys._getframe(1)), _open_alarms.get()
        # A run of short inner limits may never give the alarm of an outer one its chance.
        for outer in self._outer:
            if outer.thread == self._alarm.thread and outer.is_due and not outer.off.is_set():
                outer.has_rung = True
                raise outer.error
        self._accounts, self._precision = _open_budgets.get(), mpmath.mp.prec
        self._clock = _clock_of_this_thread()
        self._start = self._clock()
        threading.Thread(target=self._watch, daemon=True).start()
        _open_alarms.set((*self._outer, self._alarm))

    def _close(self, error: BaseException | None) -> bool:
        """Stop the watcher, and say whether time ran out."""
        try:
            self._alarm.turn_off()
        finally:
            _open_alarms.set(self._outer)
        # An interrupt, or the alarm of an outer limit, goes on its way.
        if not (self._alarm.has_rung and isinstance(error, self._alarm.error | Exception | None)):
            return False
        mpmath.mp.prec = self._precision  # mpmath may have been stopped before it restored this
        for account in self._accounts:
            account.stopped.append(self._step)
        return True

    def _watch(self) -> None:
        if self._runs_out():
            self._alarm.ring()

    def _runs_out(self) -> bool:
        return self._outlasts(self._seconds)

    def _outlasts(self, seconds: float) -> bool:
        """Wait until the block has used so much time, or is left."""
        while True:
            with self._alarm.lock:  # the clock of a thread that has ended cannot be read
                if self._alarm.off.is_set():
                    return False
                if self._clock() - self._start >= seconds:
                    return True
            self._alarm.off.wait(POLL_SECONDS)


class time_limit(_Limit):
    """Raise `OutOfTime` out of the block once it has used this much processor time."""

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if self._close(error):
            raise OutOfTime from None


class at_most(_Limit):
    """Leave the block once it has done so many seconds of work, and tell `budgets` of the `step`.

    A slower machine gets longer in proportion, so that it comes as far.
    """

    def _runs_out(self) -> bool:
        seconds = self._seconds * max((account.stretch for account in self._accounts), default=1)
        return self._outlasts(seconds) and self._outlasts(seconds * _USUAL_PACE / _pace())

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        return self._close(error)


def _clock_of_this_thread() -> Callable[[], float]:
    if sys.platform == "linux":
        return partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))
    return time.process_time  # elsewhere, one thread cannot read another's clock


def _pace() -> float:
    """How many fractions this machine adds in a second: work much like SymPy's."""
    start, count = time.thread_time(), 0
    while not count or time.thread_time() - start < POLL_SECONDS:
        sum(Fraction(k, 7) for k in range(100))
        count += 100
    return count / (time.thread_time() - start)
