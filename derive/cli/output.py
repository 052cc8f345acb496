"""Where results go, in which format, and the progress bar while they are made."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from derive.cli.options import Command, bundled
from derive.errors import InputError
from derive.runtime.files import as_bytes, reserve, write_whole
from derive.runtime.progress import watching

if TYPE_CHECKING:
    from derive.render.result import Result

_QUIET_SECONDS = 0.7


@dataclass(frozen=True)
class Output:
    format: str
    path: str | None
    label: str | None
    standalone: bool
    width: str | None = None
    two_column: bool = False
    notation: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.format != "latex" and (self.label is not None or self.standalone):
            raise InputError("--label and --standalone go with --format latex")
        if self.format != "latex" and (self.width is not None or self.two_column or self.notation):
            raise InputError("--width, --two-column and --notation go with --format latex")
        if self.width is not None:
            from derive.render.latex.column import column

            column(self.width)  # refused before the work, and not after it
        if self.path not in (None, "-"):
            reserve(str(self.path))

    def show(self, result: Result) -> None:
        if self.format == "latex":
            self.write(self.latex(result))
        elif self.format == "json":
            self.write(json.dumps(result.json(), indent=2))
        else:
            self.write(result.csv() if self.format == "csv" else result.text())

    def latex(self, result: Result) -> str:
        return result.latex(
            self.label,
            standalone=self.standalone,
            width=self.width,
            two_column=self.two_column,
            notation=self.notation,
        )

    def write(self, text: str) -> None:
        text = text.rstrip("\n") + "\n"
        if self.path not in (None, "-"):
            write_whole(str(self.path), text)
        elif self.format == "text" or sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
            # For a person, in the stream's own encoding, with a code for each letter that it lacks.
            encoding = sys.stdout.encoding or "utf-8"
            click.echo(text.encode(encoding, "backslashreplace").decode(encoding), nl=False)
        else:  # for a program, the very bytes that -o would write
            click.echo(as_bytes(text), nl=False)


def column_options(command: Command) -> Command:
    two = click.option("--two-column", is_flag=True, help="Fit the LaTeX to a two-column page.")
    width = click.option(
        "--width", metavar="LENGTH", help="Fit the LaTeX to a width such as 8.5cm."
    )
    return width(two(command))


notation_option = click.option(
    "--notation", metavar="NAME=LATEX", multiple=True, help=r"Rename in LaTeX, as in b=\beta."
)


def output_options(*more_formats: str) -> Callable[[Command], Command]:
    """Add --format, -o and the LaTeX options; the command receives them as `output: Output`."""
    formats = click.Choice(["text", "latex", "json", *more_formats])
    options: list[Command] = [
        click.option("--format", type=formats, default="text", help="The output format.  [text]"),
        click.option("-o", "--output", "path", metavar="FILE", help="Write to FILE."),
        click.option("--label", metavar="KEY", help="Number the LaTeX equation, with this label."),
        click.option("--standalone", is_flag=True, help="Write a whole LaTeX document."),
        column_options,
        notation_option,
    ]
    return lambda command: bundled(command, "output", Output, options)


@contextmanager
def progress_bar() -> Iterator[None]:
    """Show the progress of the work inside on a terminal, once it has proved to be long."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress, TaskID

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    tasks: dict[str, TaskID] = {}
    started = time.monotonic()

    with ExitStack() as stack:

        def update(task: str, done: float, total: float) -> None:
            if time.monotonic() - started < _QUIET_SECONDS:
                return
            if not tasks:
                stack.enter_context(bar)
            if task not in tasks:
                tasks[task] = bar.add_task(escape(task))
            bar.update(tasks[task], completed=done, total=total, visible=done < total)

        with watching(update):
            yield
