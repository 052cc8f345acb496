"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import re
import stat
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from derive.errors import InputError, require_kind

MAX_FILE_BYTES = 20_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# Word processors and web pages leave these in pasted text.
_INVISIBLE = str.maketrans(
    {"\xa0": " ", "\u2009": " ", "\u202f": " ", "\u200b": None, "\ufeff": None, "\x1a": None}
)
_STRAY = re.compile("[\udc80-\udcff]")  # bytes that are no UTF-8

_outputs: ContextVar[set[Path] | None] = ContextVar("outputs", default=None)


@contextmanager
def guarding_inputs() -> Iterator[None]:
    """Inside, a file that is reserved for output cannot also be an input, or be reserved again."""
    token = _outputs.set(set())
    try:
        yield
    finally:
        _outputs.reset(token)


def reserve(path: str) -> None:
    """Say before the work starts where its result will go, so that a mistake costs nothing."""
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"cannot write {path}: there is no such folder")
    if _is_reserved(path):
        raise InputError(f"two results cannot both go to {path}")
    if (outputs := _outputs.get()) is not None and not _is_device(path):
        outputs.add(Path(os.path.realpath(path)))


def _is_device(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


def _is_reserved(path: str | os.PathLike[str]) -> bool:
    return Path(os.path.realpath(path)) in (_outputs.get() or ())


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, -16, -32 or Latin-1, with plain newlines and spaces."""
    require_kind(path, str | os.PathLike, "the path of a file")
    if _is_reserved(stored := _as_stored(path)):
        raise InputError(f"{path} is an input, and the output would replace it; choose another")
    try:
        with open(stored, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    for encoding in _likely_encodings(data):
        try:
            text = _mostly_utf8(data) if encoding == "utf-8" else data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return clean_text(text)
    raise InputError(f"{path} is not a text file; save it as UTF-8")


def _as_stored(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """macOS may keep an accent apart from its letter, in a file's name or where that is typed."""
    forms = (unicodedata.normalize(form, os.fspath(path)) for form in ("NFC", "NFD"))
    return next(filter(os.path.exists, (path, *forms)), path)


def _mostly_utf8(data: bytes) -> str:
    """A few letters pasted from a Windows code page must not garble all the others."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if strays and len(text) - len(text.encode("ascii", "ignore")) <= 2 * strays:
        return data.decode()  # which fails
    return _STRAY.sub(lambda x: bytes([ord(x[0]) & 0xFF]).decode("cp1252"), text)


def clean_text(text: str) -> str:
    """`text` with every newline as \\n and no invisible characters."""
    return text.replace("\r\n", "\n").replace("\r", "\n").translate(_INVISIBLE)


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if data.count(0) > len(data) // 4:
        return ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


def as_bytes(text: str) -> bytes:
    """UTF-8. A file name that the system could not decode may hold bytes that have no letter."""
    return text.encode(errors="backslashreplace")


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file in one step, so that a failure leaves what was there."""
    data = as_bytes(content) if isinstance(content, str) else content
    try:
        if _is_device(path):
            Path(path).write_bytes(data)  # a pipe or device must not be replaced
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
