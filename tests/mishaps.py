"""Stand-ins for `runner.judge_within` that go wrong on any formula with a cosine.

They are here because a worker may be a fresh interpreter, which finds a function by its name.
"""

import os
import signal
import time
from unittest.mock import patch

from derive.claims import runner
from derive.runtime.time_limits import at_most

_judge, _judge_within = runner.judge, runner.judge_within


def _after(mishap, task, seconds):
    def judge(task):
        if any(r"\cos" in statement.latex() for statement in task.statements):
            mishap()
        return _judge(task)

    with patch.object(runner, "judge", judge):
        return _judge_within(task, seconds)


def spin(*arguments, **options):
    """Work that outlasts any limit. Real work may end before a short limit's alarm is heard."""
    while True:
        pass


def _spin_for_a_while():
    with at_most(0, "the search for a needle"):
        spin()


def raising(*arguments):
    return _after(lambda: 1 / 0, *arguments)


def exiting(*arguments):
    return _after(lambda: os._exit(3), *arguments)


def killed(*arguments):
    return _after(lambda: os.kill(os.getpid(), signal.SIGKILL), *arguments)


def stuck(*arguments):
    return _after(lambda: time.sleep(600), *arguments)


def endless(*arguments):
    return _after(spin, *arguments)


def cut_short(*arguments):
    return _after(_spin_for_a_while, *arguments)
