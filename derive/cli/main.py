"""The `derive` command, and the one place where failures become messages and exit statuses."""

import copy
import gc
import os
import pkgutil
import re
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import TextIO

import click

from derive import __version__
from derive.cli import commands
from derive.errors import DeriveError, InputError, InputWarning
from derive.runtime.files import guarding_inputs

INTERRUPTED = 130
_FIRST_STEPS = """\b
To start, save these two lines as model.txt:
  A -> 2 A @ b
  A -> 0   @ d
and then run: derive solve --model model.txt
"""
_SIGNED_EQUATION = re.compile(r"-(?!-)(?=.*=).*(?:['′’(\\]|/\s*d)")


def _silence(ctx: click.Context, option: click.Parameter, quiet: bool) -> None:
    if quiet:
        warnings.simplefilter("ignore", InputWarning)


_QUIET = click.Option(
    ["--quiet"], is_flag=True, expose_value=False, callback=_silence, help="Print no warnings."
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command = copy.copy(module.command)
        command.params = [*command.params, _QUIET]
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        # In -y' = n*y, click would find the option -n.
        rest = [f" {word}" if _SIGNED_EQUATION.match(word) else word for word in rest]
        if command is not None:
            _refuse_repeats(command, click.Context(command, ctx, **command.context_settings), rest)
        return name, command, rest


def _refuse_repeats(command: click.Command, ctx: click.Context, words: list[str]) -> None:
    """Of `--nu 0.1 --nu 0.2`, click would keep the last and drop the first in silence."""
    _, _, given = command.make_parser(ctx).parse_args(list(words))
    for option, count in Counter(given).items():
        if count > 1 and not (option.multiple or getattr(option, "is_flag", False)):
            raise InputError(f"{option.opts[0]} is given twice; where it takes a list, use commas")


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_FIRST_STEPS,
)
@click.version_option(__version__, message="derive %(version)s")
def derive() -> None:
    """Equations, expansions, closed forms and exact numbers for branching processes."""


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are small, and on a busy machine BLAS threads spend their time waiting.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # SymPy makes many small objects, and the same ones again: it keeps 1000, and Python collects
    # after 700.
    os.environ.setdefault("SYMPY_CACHE_SIZE", "20000")
    gc.set_threshold(50_000)
    try:
        with guarding_inputs(), _warning_lines():
            return derive.main(arguments, prog_name="derive", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        return _fail(error.format_message(), 2)
    except DeriveError as error:
        return _fail(str(error), error.exit_status)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; keep Python's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


@contextmanager
def _warning_lines() -> Iterator[None]:
    """Inside, each `InputWarning` is one line on standard error, however often it is issued."""
    said, show_other = set[str](), warnings.showwarning

    def show(
        message: Warning | str,
        category: type[Warning],
        filename: str,
        lineno: int,
        file: TextIO | None = None,
        line: str | None = None,
    ) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, filename, lineno, file, line)
        elif (text := " ".join(str(message).splitlines())) not in said:
            said.add(text)
            click.echo(f"derive: warning: {text}", err=True)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


def _fail(message: str, status: int) -> int:
    click.echo(f"derive: {message}", err=True)
    return status
