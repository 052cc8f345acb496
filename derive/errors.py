"""The two ways in which a request fails. Messages name the cause and the place."""

from types import UnionType


class DeriveError(Exception):
    """A failure whose message is meant for the user."""

    exit_status = 1


class InputError(DeriveError, ValueError):
    """The input is malformed, or past a stated limit."""

    exit_status = 2


class NoResult(DeriveError):
    """The input is sound, but no answer that we can stand behind was derived."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text for a message: in quotes, on one line, and short.

    >>> quoted("A -> 2 A")
    "'A -> 2 A'"
    """
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[: limit - 3] + "...")


def require_kind(value: object, kind: type | UnionType, wanted: str) -> None:
    """Refuse an argument of the wrong type, before it fails somewhere deep inside."""
    if not isinstance(value, kind):
        raise InputError(f"expected {wanted}, not {quoted(value)}")
