"""The names of picture files. The command line checks them before it loads matplotlib."""

import os
from pathlib import Path

from derive.errors import InputError, quoted

_SUFFIXES = ("png", "pdf", "svg")


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's suffix names.

    >>> picture_format("survival.PDF")
    'pdf'
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _SUFFIXES:
        raise InputError(f"a plot's file must end in .png, .pdf or .svg, unlike {quoted(path)}")
    return kind
