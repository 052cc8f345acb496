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
        help="In place of -t: the mean and variance of extinction time.",
    ),
    click.option("--sample", metavar="P", help="Each cell is seen with chance P; or A=0.1,B=1."),
]


def chance_command(
    kind: Literal["survival", "arrival"], *, summary: str, example: str, times: str, counted: str
) -> click.Command:
    """`times` is the help for -t, and `counted` the default of --of."""

    def survival_options(command: Command) -> Command:
        for option in _SURVIVAL_OPTIONS if kind == "survival" else ():
            command = option(command)
        return command

    @click.command(name=kind, help=summary, epilog=f"Example: {example}")
    @model_options
    @click.option("-t", metavar="TIMES", help=times)
    @click.option("--until", metavar="LEVELS", help="In place of -t: when it gets to these.")
    @click.option("--of", default=counted, metavar="TYPES", help=f"total, last, A,B.  [{counted}]")
    @click.option("--digits", default="15", metavar="D", help="Significant digits.  [15]")
    @click.option("--certify", is_flag=True, help="With lower and upper bounds that are proved.")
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
