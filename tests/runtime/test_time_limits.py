"""A limit on time holds whatever becomes of its alarm, and leaves nothing behind."""

import gc
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress

import pytest
import sympy

from derive import prove, solve
from derive.runtime.time_limits import OutOfTime, at_most, budgets, time_limit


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


@pytest.mark.parametrize("guard", [nullcontext, threading.Lock])
def test_a_block_that_ends_in_a_long_call_keeps_its_alarm(guard):
    for _ in range(3):
        with at_most(0.001), guard():
            pow(3, 600_000)
        spin(0.05)  # a stray alarm would land here
    with budgets() as account, at_most(10):  # and so would one that was never turned off
        spin(0.05)
    assert account.stopped == []


def bare_loop(lock):
    with lock, at_most(0.001):
        while True:
            pass


def conditional_loop(lock):
    with at_most(0.001), lock:
        while time.thread_time() > 0:
            pass


def loop_with_a_handler(lock):
    with at_most(0.001):
        for k in range(10**12):
            with lock:
                try:
                    k //= k % 2
                except ZeroDivisionError:
                    k = 0


@pytest.mark.parametrize("loop", [bare_loop, conditional_loop, loop_with_a_handler])
def test_a_loop_that_calls_nothing_is_stopped_and_its_guards_are_left(loop):
    for _ in range(5):
        with budgets() as account:
            loop(lock := threading.Lock())
        assert (account.stopped, lock.locked()) == (["a step"], False)


def test_each_thread_hears_only_its_own_alarm():
    def work(seconds):
        with budgets() as account, at_most(seconds, "spinning"):
            spin(0.2 if seconds > 1 else 20)
        return account.remark()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, [0.001, 60, 0.002, 60])) == ["spinning ran out of time", ""] * 2


def test_every_account_hears_of_a_step_that_was_stopped():
    with budgets() as outer:
        with budgets() as inner, at_most(0, "one"):
            spin()
        with suppress(OutOfTime), time_limit(0, "another"):
            spin()
    assert (inner.stopped, outer.stopped) == (["one"], ["one", "another"])


def test_budgets_can_be_stretched():
    with budgets(stretch=10**4) as account, at_most(0.001):
        spin(0.1)
    assert account.stopped == []
