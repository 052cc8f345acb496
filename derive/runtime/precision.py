"""Working precision, in a program that may have threads.

Our own mpmath numbers live in private contexts. But FLINT has one precision for the whole program,
and SymPy sets that of `mpmath.mp` whenever it evaluates a function, even to find a sign. So calls
that use either take turns. Python runs one thread at a time in such work anyway.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from inspect import isfunction
from threading import RLock
from typing import ParamSpec, TypeVar

import mpmath
from flint import ctx

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_TURN = RLock()


def _renew_lock() -> None:
    """A forked worker has none of the threads that may hold the old one."""
    global _TURN
    _TURN = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def private_context(digits: int) -> mpmath.MPContext:
    """mpmath's functions and numbers, at a precision that nobody else can see or change.

    >>> print(private_context(20).sqrt(2))
    1.4142135623730950488
    """
    context = mpmath.MPContext()
    context.dps = digits
    return context


def for_the_caller(number: mpmath.mpf) -> mpmath.mpf:
    """A real number of a private context as an ordinary one, with all its digits."""
    return mpmath.mp.make_mpf(number._mpf_)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """FLINT's precision, for the length of a turn."""
    with _TURN, ctx.workprec(bits):
        yield


def taking_turns(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For each public function that uses SymPy."""

    @wraps(function)
    def in_turn(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        with _TURN:
            return function(*arguments, **options)

    return in_turn


class _CachedInTurn(cached_property[object]):
    # Python 3.11 takes a lock of its own here, which must not be held while waiting for a turn.
    __get__ = taking_turns(cached_property.__get__)  # type: ignore[assignment]


class TakingTurns:
    """A base for public classes, whose methods and properties then take turns."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if isfunction(member):
                setattr(cls, name, taking_turns(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(taking_turns(member.fget)))
            elif isinstance(member, cached_property):
                setattr(cls, name, cached := _CachedInTurn(member.func))
                cached.__set_name__(cls, name)
