"""The two ways in which a request fails, and the warning. Messages name the cause and the place."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import UnionType

_place: ContextVar[str] = ContextVar("place", default="")


class DeriveError(Exception):
    """A failure whose message is meant for the user."""

    exit_status = 1


class InputError(DeriveError, ValueError):
    """The input is malformed, or past a stated limit."""

    exit_status = 2


class NoResult(DeriveError):
    """The input is sound, but no answer that we can stand behind was derived."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as it was meant."""


def warn(message: str) -> None:
    """Issue an `InputWarning`, at the line of the user's program that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("derive."):
        frame, level = frame.f_back, level + 1
    warnings.warn(InputWarning(_place.get() + message), stacklevel=level)


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Put `place` in front of any failure or warning inside."""
    token = _place.set(f"{_place.get()}{place}: ")
    try:
        yield
    except DeriveError as error:
        kind = InputError if isinstance(error, InputError) else NoResult
        raise kind(f"{place}: {error}") from None
    finally:
        _place.reset(token)


def quoted(text: object) -> str:
    """Users' text for a message: in quotes, on one line, and short.

    >>> quoted("A -> 2 A")
    "'A -> 2 A'"
    """
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def require_kind(value: object, kind: type | UnionType, wanted: str) -> None:
    """Refuse an argument of the wrong type, before it fails somewhere deep inside."""
    if not isinstance(value, kind):
        raise InputError(f"expected {wanted}, not {quoted(value)}")
