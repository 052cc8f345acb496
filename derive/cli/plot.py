"""The option --plot, shared by the commands."""

import warnings
from dataclasses import dataclass

import click

from derive.cli.options import Command, ModelOptions
from derive.cli.output import progress_bar
from derive.errors import InputError, InputWarning, warn
from derive.runtime.files import reserve
from derive.runtime.picture_files import picture_format


@dataclass(frozen=True)
class Plot:
    """A file to draw in. Whatever can be refused is refused before the work starts."""

    path: str

    def __post_init__(self) -> None:
        picture_format(self.path)
        reserve(self.path)

    def require_process(self, model: ModelOptions, numeric: bool = True) -> None:
        """For a command that also takes a symbolic n, or symbolic rates."""
        from derive.process.arguments import require_numeric_rates
        from derive.process.dynamics import Dynamics

        if model.general_chain():
            raise InputError("--plot needs a number for -n")
        if numeric:
            require_numeric_rates(Dynamics(model.process(), model.start).process)

    def draw(self, command: str, *arguments: object) -> None:
        """Write the figure that derive.plots.figures makes for a command."""
        from derive.plots import figures, save

        with warnings.catch_warnings(record=True) as caught, progress_bar():
            warnings.simplefilter("always", UserWarning)
            warnings.simplefilter("ignore", InputWarning)  # the command has read all the input
            warnings.simplefilter("ignore", DeprecationWarning)  # matplotlib's, not the user's
            save(getattr(figures, f"for_{command}")(*arguments), self.path)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            warn(message)


def plot_option(shows: str) -> Command:
    """Add --plot; the command receives it as `plot: Plot | None`."""
    return click.option(
        "--plot",
        metavar="FILE",
        callback=lambda context, option, path: None if path is None else Plot(path),
        help=f"Draw {shows}, as PNG, PDF or SVG.",
    )
