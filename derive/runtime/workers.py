"""Processes that each call one function, again and again, and can be ended at any moment.

`multiprocessing` will not do: it may start nothing from a worker of a pool, and its fresh
interpreters run the user's main script again. A worker here is a fork where that is safe, since a
fork has SymPy loaded already. Otherwise it is a fresh interpreter that imports this package alone.
"""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn, TypeVar, TypeVarTuple

from derive.errors import DeriveError

Passed = TypeVarTuple("Passed")
Reply = TypeVar("Reply")

_READY = b"derive is ready\n"
_HOME = str(Path(__file__).parents[2])
_START = (
    "import sys; sys.path[:] = sys.argv[1:]; import derive; del sys.path[0]; "
    f"from {__name__} import serve; serve(0, 1)"
)


class WorkerDied(Exception):
    """The message says how."""


def can_fork() -> bool:
    """On Linux, in a program with one thread that has not asked for another start method."""
    if sys.platform != "linux" or multiprocessing.get_start_method(True) not in (None, "fork"):
        return False
    with suppress(OSError):
        return len(os.listdir("/proc/self/task")) == 1
    return False


class _Fork:
    """As much of `subprocess.Popen` as a worker needs."""

    def __init__(self) -> None:
        (requests, to_child), (from_child, replies) = os.pipe(), os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                os.close(to_child)
                serve(requests, replies)
            finally:
                os._exit(1)
        os.close(requests)
        os.close(replies)
        self.stdin, self.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
        self.returncode: int | None = None

    def kill(self) -> None:
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        if self.returncode is None:
            self.returncode = 0
            with suppress(ChildProcessError):  # the program has its children reaped for it
                self.returncode = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        return self.returncode


def _fresh_interpreter() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-c", _START, _HOME, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


class Worker:
    """One thread may be waiting in `call` while another calls `kill`."""

    def __init__(self) -> None:
        try:
            self._process = _Fork() if can_fork() else _fresh_interpreter()
        except OSError as error:
            raise DeriveError(f"cannot start a process: {error.strerror}") from None
        assert self._process.stdin and self._process.stdout
        self._requests: IO[bytes] = self._process.stdin
        self._replies: IO[bytes] = self._process.stdout
        self._is_ready = False

    def call(self, function: Callable[[*Passed], Reply], *arguments: *Passed) -> Reply:
        """`function` is sent by its name, and must raise nothing."""
        last_words = b""
        while not self._is_ready and (line := self._replies.readline()):
            self._is_ready, last_words = line.endswith(_READY), line
        request = pickle.dumps((function, arguments))
        try:
            self._requests.write(request)
            self._requests.flush()
            return pickle.load(self._replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            cause = "" if self._is_ready else last_words.decode(errors="replace").strip()
            raise WorkerDied(cause) from None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> str:
        """End the process, and say how it ended."""
        self._process.kill()
        status = self._process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        if status >= 0:
            return f"ended with status {status}"
        if -status == signal.SIGKILL:
            return "was killed, perhaps for lack of memory"
        return f"ended with signal {-status} ({signal.strsignal(-status)})"


def serve(requests: int, replies: int) -> NoReturn:
    """Answer calls from one file descriptor on another, until the parent closes the first."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    with open(os.dup(requests), "rb") as source, open(os.dup(replies), "wb") as sink:
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 1, 2):
            os.dup2(nowhere, stream)
        sink.write(_READY)
        sink.flush()
        while source.peek(1):
            function, arguments = pickle.load(source)
            sink.write(pickle.dumps(function(*arguments)))
            sink.flush()
    os._exit(0)
