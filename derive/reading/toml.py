"""TOML files that people write, with a line number for every complaint."""

import difflib
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from derive.errors import InputError, quoted
from derive.runtime.files import read_text


@dataclass(frozen=True)
class TomlFile:
    path: str
    lines: list[str]
    data: dict[str, Any]

    def line(self, key: str, start: int = 1) -> int:
        """The first line from `start` on that sets `key`, since tomllib keeps no places."""
        spelt = "|".join(re.escape(form) for form in (key, key.replace("\\", "\\\\")))
        pattern = re.compile(rf"""(^|[{{,.\[])\s*['"]?({spelt})['"]?\s*[=.\]]""")
        for number, line in enumerate(self.lines[start - 1 :], start):
            if not line.lstrip().startswith("#") and pattern.search(line):
                return number
        return start

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"


def read_toml(
    path: str | os.PathLike[str], parse_float: Callable[[str], object] = float
) -> TomlFile:
    text = read_text(path)
    try:
        return TomlFile(str(path), text.split("\n"), tomllib.loads(text, parse_float=parse_float))
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).partition(" (at ")
        line = re.search(r"line (\d+)", place)
        number = int(line[1]) if line else text.count("\n") + 1
        hint = _hint(problem, text.split("\n")[number - 1])
        raise InputError(f"{path}, line {number}: {problem}{hint}") from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise InputError(f"{path} has a number that is too long") from None


def _hint(problem: str, line: str) -> str:
    if line.lstrip().startswith(("```", "~~~")):
        return "; remove the code fence, which was copied with the text"
    if re.search(r"\\|hex", problem):
        return "; write text with a \\ in 'single quotes'"
    if re.search("[“”‘’]", line):
        return '; write straight quotes, as in "text"'
    if re.fullmatch(r"""[^=]+=[^"'\[{]+""", line) and re.match(
        "Invalid value|Expected new", problem
    ):
        return '; put a word, a fraction or a list with commas in quotes, as in "1/3"'
    return ""


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about a word that may be misspelt.

    >>> suggestion("term", ["terms", "order"])
    " (did you mean 'terms'?)"
    """
    plain = unicodedata.normalize("NFKC", word).lower()
    close = [plain] if plain in known else difflib.get_close_matches(word, known, n=1)
    return f" (did you mean {quoted(close[0])}?)" if close else ""
