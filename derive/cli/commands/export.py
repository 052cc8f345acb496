"""`derive export`. It runs the other commands, so a macro is exactly what one of them prints."""

from __future__ import annotations

import inspect
import os
import warnings
from dataclasses import dataclass, field, fields
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.cli.options import ModelOptions
from derive.cli.output import Output, column_options, notation_option
from derive.errors import InputError, InputWarning, NoResult

if TYPE_CHECKING:
    from derive.render.result import Result
    from derive.results.exports import Export

# Where the output goes is settled here, and doubles vary from machine to machine.
_WITHHELD = {"format", "output", "standalone", "plot", "double"}
_RENEWAL = (
    "if it was written with --notation, --two-column or --width, give the same here; "
    "otherwise run derive export without --check"
)
_NAMED = 10  # stale macros in one message


@click.command(epilog="Example: derive export results.toml --two-column")
@click.argument("results")
@click.option(
    "-o",
    "--output",
    "path",
    metavar="FILE",
    help="Write the macros here.  [RESULTS, ending in .tex]",
)
@click.option("--check", is_flag=True, help="Write nothing, and fail if FILE is out of date.")
@column_options
@notation_option
def command(results: str, path: str | None, check: bool, **look: Any) -> None:
    """Write a list of results as LaTeX macros for your paper.

    RESULTS is a TOML file. Each heading in it, such as [Survival], names a macro. The lines under
    it give a command and its options, as in command = "solve" and model = "model.txt".
    """
    from derive.results import exports
    from derive.runtime.files import clean_text, read_text

    listed = exports.read_exports(results, _options)
    path = os.path.splitext(results)[0] + ".tex" if path is None else path
    if check and path == "-":
        raise InputError("--check needs a file to compare with")
    old = read_text(path) if path != "-" and os.path.isfile(path) else None
    if old and old.strip() and not old.startswith(exports.HEADER.partition(".")[0]):
        raise InputError(f"{path} was not written by derive export; choose another file with -o")
    if check and old is None:
        raise NoResult(f"{path} does not exist; run derive export without --check")
    shared = Output("latex", None, None, False, **look)
    new = exports.document([_macro(export, Path(results).parent, shared) for export in listed])
    current = old is not None and old.rstrip() == clean_text(new).rstrip()
    if check and not current:
        stale = exports.differences(old or "", clean_text(new)) or ["its comments or order differ"]
        named = ", ".join(stale[:_NAMED]) + (", ..." if len(stale) > _NAMED else "")
        raise NoResult(f"{path} is out of date: {named}; {_RENEWAL}")
    if not current:  # an untouched file does not set off a build of the manuscript
        Output("latex", path, None, False).write(new)
    if path != "-":
        state = "is up to date" if current else "is written"
        macros = "macros" if len(listed) > 1 else "macro"
        click.echo(f"{path} {state}, with {len(listed)} {macros}.")


@dataclass(frozen=True)
class _Kept(Output):
    """Takes a command's result in place of printing it."""

    results: list[Result] = field(default_factory=list)

    def show(self, result: Result) -> None:
        self.results.append(result)


def _command(name: str) -> click.Command:
    return import_module(f"{__package__}.{name.replace('-', '_')}").command


def _options(name: str) -> dict[str, click.Parameter]:
    """A command's options and arguments, by their names without dashes."""
    named = {max(option.opts, key=len).lstrip("-"): option for option in _command(name).params}
    return {key: option for key, option in named.items() if key not in _WITHHELD}


def _words(export: Export) -> list[str]:
    """The command line that a table stands for, in the order of the command's help."""
    words, arguments = [], []
    for key, option in _options(export.command).items():
        value, flag = export.options.get(key), max(option.opts, key=len)
        if value is None:
            continue
        if getattr(option, "is_flag", False) != isinstance(value, bool):
            needs = "a value, not" if isinstance(value, bool) else "to be"
            raise InputError(f"{key} needs {needs} true or false")
        if isinstance(value, bool):
            words += [flag] if value else []
        elif isinstance(option, click.Argument):
            arguments += ["--", ",".join(value)] if value[0].startswith("-") else [",".join(value)]
        else:
            items = value if option.multiple else [",".join(value)]
            words += [word for item in items for word in (flag, item)]
    return [*words, *arguments]


def _macro(export: Export, folder: Path, shared: Output) -> str:
    """What a table says of the look stands above what is `shared` by all."""
    from derive.results.exports import macro, placed

    command = _command(export.command)
    with placed(f"{export.place}: {export.name}"):
        words = _words(export)
        try:
            given = command.make_context(export.command, list(words)).params
            if given["model"] is not None:
                given["model"] = str(folder / given["model"])
            model = ModelOptions(**{key.name: given.pop(key.name) for key in fields(ModelOptions)})
            own = {key.name: given.pop(key.name) for key in fields(Output)}
            look = {key: own[key] or getattr(shared, key) for key in ("width", "two_column")}
            notation = (*shared.notation, *own["notation"])
            output = _Kept("latex", None, own["label"], False, notation=notation, **look)
            inspect.unwrap(command.callback)(model=model, output=output, **given)  # type: ignore[arg-type]
        except click.ClickException as error:
            raise InputError(error.format_message()) from None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # a shared name need not be in each
            return macro(export, words, output.results[0], output.latex, notation)
