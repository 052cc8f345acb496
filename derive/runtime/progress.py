"""How long computations report progress, without knowing who is watching.

Library code loops over `track(...)` or calls `report(...)`. Both cost next to nothing unless a
caller, such as the command line, has wrapped the work in `watching(...)`.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Tracked = TypeVar("Tracked")
Watcher = Callable[[str, float, float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(task: str, done: float, total: float) -> None:
    if watcher := _watcher.get():
        watcher(task, done, total)


def track(items: Collection[Tracked], task: str) -> Iterator[Tracked]:
    for done, item in enumerate(items):
        report(task, done, len(items))
        yield item
    report(task, len(items), len(items))


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
