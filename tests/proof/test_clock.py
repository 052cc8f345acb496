"""A limit on time holds whatever becomes of its alarm, and leaves nothing behind."""

import gc
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import sympy

from derive import prove, solve
from derive.proof import OutOfTime, at_most, time_limit


def spin(seconds=20.0):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def test_a_swallowed_alarm_rings_again():
    reached = []
    with pytest.raises(OutOfTime), time_limit(0):
        with suppress(BaseException):
            spin()
        spin()
        reached.append("the end")
    assert not reached


@pytest.mark.parametrize("ending", ["return", "raise"])
def test_work_that_swallowed_the_alarm_gives_no_result(ending):
    def work():
        with time_limit(0):
            with suppress(BaseException):
                spin()
            return 1 / 0 if ending == "raise" else "half done"

    with pytest.raises(OutOfTime):
        work()


def test_the_alarm_waits_for_the_collector_and_for_finalisers(monkeypatch):
    class Slow:
        def __del__(self):
            spin(0.06)

    def callback(phase, info):
        spin(0.04)

    dropped = []
    monkeypatch.setattr(sys, "unraisablehook", dropped.append)
    for work in (Slow, lambda: gc.collect(0)):
        gc.callbacks.append(callback)
        try:
            with pytest.raises(OutOfTime), time_limit(0.01):
                work()
                spin()
        finally:
            gc.callbacks.remove(callback)
    assert not dropped


def test_an_inner_limit_neither_takes_nor_outlives_an_outer_one():
    for _ in range(5):
        with pytest.raises(OutOfTime), time_limit(0.02):
            for turn in range(10**6):
                with at_most(0):
                    spin(turn % 3 / 1000)
    spin(0.1)  # a stray alarm would land here


def test_an_interrupt_is_not_taken_for_the_limit():
    with pytest.raises(KeyboardInterrupt), at_most(0):
        try:
            spin()
        finally:
            raise KeyboardInterrupt


def test_limits_proofs_and_solutions_off_the_main_thread():
    def stopped():
        with at_most(0.01):
            spin()
            return False
        return True

    x = sympy.Symbol("x")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(stopped).result()
        assert pool.submit(prove, sympy.sin(2 * x), 2 * sympy.sin(x) * sympy.cos(x)).result().proved
        assert pool.submit(solve, "y' = t - y^2").result().family == "Airy"


@pytest.mark.skipif(sys.platform != "linux", reason="only there has each thread its own clock")
def test_the_work_of_other_threads_is_not_counted():
    with ThreadPoolExecutor(1) as pool, time_limit(0.05):
        assert pool.submit(spin, 0.15).result() is None
