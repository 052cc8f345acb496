"""Claims in parallel, each within its time limit.

A claim stops itself once it has used its share of processor time. If it is stuck where Python
cannot stop it, its process is ended and another takes its place.
"""

import gc
import os
import time
from collections import deque
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

from derive.algebra.rounding import short
from derive.claims.checks.findings import Finding
from derive.claims.checks.judge import Judgement, judge
from derive.claims.checks.tasks import Task
from derive.runtime.progress import report, watching
from derive.runtime.time_limits import OutOfTime, budgets, time_limit
from derive.runtime.workers import Worker, WorkerDied

CLAIM_SECONDS = 60  # a longer limit stretches the budgets of its steps in proportion
UNCLAIMED_PACE = 100  # the limit at which an unclaimed equation has the whole budgets
PATIENCE = 4  # a stuck claim gets this many times its limit, by the clock, on a busy machine
STARTING_SECONDS = 120  # by the clock
YOUNG_OBJECTS = 50_000  # between collections; with Python's 700 they take a tenth of the time


@dataclass(frozen=True)
class Ending(Judgement):
    """A judgement, and what kept the check from running its course."""

    ran_out: str = ""  # which limit of time was reached
    crashed: bool = False


def _out_of_time(seconds: float) -> Ending:
    reason = f"the time limit of {short(seconds)} s was reached"
    return Ending(Finding("undecided", reason), ran_out=reason)


def _crashed(cause: str) -> Ending:
    finding = Finding("undecided", f"the check could not be carried out ({cause})")
    return Ending(finding, crashed=True)


def _described(error: Exception) -> str:
    return ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())[:200]]))


def judge_within(task: Task, seconds: float) -> Ending:
    stretch = max(1, seconds / CLAIM_SECONDS)
    if not task.claimed:  # its searches are short, since numbers that agree serve nearly as well
        stretch *= min(1, max(seconds, 15) / UNCLAIMED_PACE)
    try:
        with watching(lambda *_: None), budgets(stretch) as account, time_limit(seconds):
            ending = Ending(**vars(judge(task)))
    except OutOfTime:
        return _out_of_time(seconds)
    except Exception as error:  # one strange formula must not cost the verdicts on the others
        return _crashed(_described(error))
    finding, remark = ending.finding, account.remark()
    if not remark or finding.verdict == "proved":  # which no further step could have bettered
        return ending
    finding = replace(finding, detail=f"{finding.detail}; {remark}")
    return replace(ending, finding=finding, ran_out=remark)


@cache
def _loaded() -> None:
    """A worker that has found this function has imported all that a check needs."""
    gc.freeze()  # which need not be searched for garbage again
    gc.set_threshold(YOUNG_OBJECTS)


class _Turn:
    """One claim, in the hands of a worker."""

    def __init__(self, number: int, section: int, worker: Worker) -> None:
        self.number, self.section, self.worker = number, section, worker
        self.deadline = time.monotonic() + STARTING_SECONDS
        self.has_started = self.is_stuck = False

    def run(self, task: Task, seconds: float) -> Ending:
        self.worker.call(_loaded)
        self.has_started, self.deadline = True, time.monotonic() + PATIENCE * seconds + 2
        return self.worker.call(judge_within, task, seconds)

    def failed(self, error: Exception, seconds: float) -> Ending:
        how = self.worker.close()
        if self.is_stuck:
            return _out_of_time(seconds) if self.has_started else _crashed("no process started")
        if isinstance(error, WorkerDied):
            return _crashed(": ".join(filter(None, [f"its process {how}", str(error)])))
        return _crashed(_described(error))


def judge_all(tasks: Sequence[Task], seconds: float, jobs: int | None = None) -> list[Ending]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs = max(1, min(int(jobs or cores or 1), len(tasks)))
    # Neighbours need the same solutions, so each worker has a section of the paper to itself.
    ends = [len(tasks) * k // jobs for k in range(jobs + 1)]
    waiting = [deque(range(*pair)) for pair in pairwise(ends)]
    done: dict[int, Ending] = {}
    idle: dict[int, Worker] = {}  # by their sections
    busy: dict[Future[Ending], _Turn] = {}
    threads = ThreadPoolExecutor(jobs)  # they only wait on pipes, which Windows cannot poll
    try:
        for k in range(jobs if tasks else 0):  # before any thread, so that they can be forks
            idle[k] = Worker()
        while any(waiting) or busy:
            for k in set(range(jobs)) - {turn.section for turn in busy.values()}:
                if any(waiting):
                    number = waiting[k].popleft() if waiting[k] else max(waiting, key=len).pop()
                    turn = _Turn(number, k, idle.pop(k) if k in idle else Worker())
                    busy[threads.submit(turn.run, tasks[number], seconds)] = turn
            for future in wait(busy, 0.5, FIRST_COMPLETED).done:
                turn = busy.pop(future)
                try:
                    done[turn.number] = future.result()
                except Exception as error:
                    done[turn.number] = turn.failed(error, seconds)
                else:
                    if turn.is_stuck:  # it answered just as it was ended
                        turn.worker.close()
                    else:
                        idle[turn.section] = turn.worker
            for turn in busy.values():
                if time.monotonic() > turn.deadline:
                    turn.is_stuck = True
                    turn.worker.kill()
            report("claims", len(done), len(tasks))
    finally:
        workers = [*idle.values(), *(turn.worker for turn in busy.values())]
        for worker in workers:
            worker.kill()
        threads.shutdown()
        for worker in workers:
            worker.close()
    return [done[number] for number in range(len(tasks))]
