"""Claims in parallel, each within its time limit.

A claim stops itself once it has used its share of processor time. If it is stuck where Python
cannot stop it, its process is ended and another takes its place.
"""

import multiprocessing
import os
import signal
import time
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

from derive.claims.findings import Finding
from derive.claims.judge import Judgement, judge
from derive.claims.tasks import Task
from derive.progress import report, watching
from derive.proof import at_most

PATIENCE = 4  # a stuck claim gets this many times its limit, by the clock, on a busy machine


def _out_of_time(seconds: float) -> Judgement:
    return Judgement(Finding("undecided", f"the time limit of {seconds:g} s was reached"))


def judge_within(task: Task, seconds: float) -> Judgement:
    try:
        with at_most(seconds), watching(lambda *_: None):
            return judge(task)
    except Exception as error:  # one strange formula must not cost the verdicts on the others
        cause = f"{type(error).__name__}: {str(error).strip()[:200]}"
        return Judgement(Finding("undecided", f"the check could not be carried out ({cause})"))
    return _out_of_time(seconds)


def _serve(pipe: Connection, tasks: Sequence[Task], seconds: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    while multiprocessing.parent_process().is_alive():  # type: ignore[union-attr]
        if pipe.poll(1):
            pipe.send(judge_within(tasks[pipe.recv()], seconds))


def judge_all(tasks: Sequence[Task], seconds: float, jobs: int | None = None) -> list[Judgement]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    can_fork = "fork" in multiprocessing.get_all_start_methods()
    context: Any = multiprocessing.get_context("fork" if can_fork else "spawn")
    # Known errata tend to be slow, and nobody should be left with one of them at the end.
    waiting = sorted(range(len(tasks)), key=lambda k: tasks[k].claim.expect == "holds")[::-1]
    done: dict[int, Judgement] = {}
    workers: dict[Any, Any] = {}
    busy: dict[Any, tuple[int, float]] = {}

    def dismiss(pipe: Any) -> None:
        process = workers.pop(pipe)
        process.kill()
        process.join()
        pipe.close()

    try:
        while waiting or busy:
            while waiting and len(busy) < (jobs or cores or 1):
                if (pipe := next((p for p in workers if p not in busy), None)) is None:
                    pipe, other_end = context.Pipe()
                    workers[pipe] = context.Process(
                        target=_serve, args=(other_end, tasks, seconds), daemon=True
                    )
                    workers[pipe].start()
                    other_end.close()
                busy[pipe] = waiting.pop(), time.monotonic() + PATIENCE * seconds + 2
                pipe.send(busy[pipe][0])
            ready = wait(list(busy), timeout=0.5)
            for pipe in [p for p in busy if p in ready or time.monotonic() > busy[p][1]]:
                number, _ = busy.pop(pipe)
                try:
                    done[number] = pipe.recv() if pipe in ready else _out_of_time(seconds)
                except (EOFError, OSError):
                    done[number] = Judgement(
                        Finding("undecided", "its process died, perhaps for lack of memory")
                    )
                    ready.remove(pipe)
                if pipe not in ready:
                    dismiss(pipe)
            report("claims", len(done), len(tasks))
    finally:
        for pipe in list(workers):
            dismiss(pipe)
    return [done[number] for number in range(len(tasks))]
