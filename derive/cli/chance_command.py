"""`derive survival` and `derive arrival` differ only in their words."""

from typing import Literal

import click

from derive.cli.options import Command, ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError

_SURVIVAL_OPTIONS = [
    click.option(
        "--mean-time",
        is_flag=True,
        help="Give the mean and variance of the time to extinction.",
    ),
    click.option("--sample", metavar="P", help="See each cell only with chance P."),
]


def chance_command(
    kind: Literal["survival", "arrival"], *, summary: str, example: str, counted: str
) -> click.Command:
    """`counted` is the default of --of."""

    def survival_options(command: Command) -> Command:
        for option in _SURVIVAL_OPTIONS if kind == "survival" else ():
            command = option(command)
        return command

    @click.command(name=kind, help=summary, epilog=f"Example: {example}")
    @model_options
    @click.option("-t", metavar="TIMES", help="The times, as in 1,10,inf or 0:50:101.")
    @click.option(
        "--until", metavar="LEVELS", help="Give the time at which the chance reaches each level."
    )
    @click.option(
        "--of",
        default=counted,
        metavar="TYPES",
        help=f"The types to count: A,B or total or last.  [{counted}]",
    )
    @click.option("--digits", default="15", metavar="D", help="Significant digits.  [15]")
    @click.option("--certify", is_flag=True, help="Add proved lower and upper bounds.")
    @survival_options
    @plot_option("the curve through these times")
    @output_options("csv")
    def command(
        model: ModelOptions,
        t: str | None,
        until: str | None,
        of: str,
        digits: str,
        certify: bool,
        plot: Plot | None,
        output: Output,
        sample: str | None = None,
        mean_time: bool = False,
    ) -> None:
        from derive.numerics import survival
        from derive.numerics.chance_tables import chances
        from derive.numerics.limits import read_digits
        from derive.render.tables import Table

        process, start = model.process(), model.start
        if mean_time and (t, until, sample) != (None, None, None):
            raise InputError("--mean-time takes the place of -t, --until and --sample")
        if mean_time and certify:
            raise InputError("--certify goes with -t, and not with --mean-time")
        with progress_bar():
            table: Table = (
                survival(process, mean_time=True, of=of, start=start, digits=read_digits(digits))
                if mean_time
                else chances(
                    kind,
                    process,
                    t,
                    until,
                    of=of,
                    start=start,
                    digits=digits,
                    sample=sample,
                    certify=certify,
                )
            )
        output.show(table)
        if plot:
            plot.draw(kind, process, model.start, of, table)

    return command
