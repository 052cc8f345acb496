"""`derive survival` and `derive arrival` differ only in their words."""

from typing import Literal

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option


def chance_command(
    kind: Literal["survival", "arrival"], *, summary: str, example: str, times: str, counted: str
) -> click.Command:
    """`times` is the help for -t, and `counted` the default of --of."""

    @click.command(name=kind, help=summary, epilog=f"Example: {example}")
    @model_options
    @click.option("-t", metavar="TIMES", help=times)
    @click.option("--until", metavar="LEVELS", help="In place of -t: when it gets to these.")
    @click.option("--of", default=counted, metavar="TYPES", help=f"total, last, A,B.  [{counted}]")
    @click.option("--digits", default="15", metavar="D", help="Significant digits.  [15]")
    @plot_option("the curve through these times")
    @output_options("csv")
    def command(
        model: ModelOptions,
        t: str | None,
        until: str | None,
        of: str,
        digits: str,
        plot: Plot | None,
        output: Output,
    ) -> None:
        from derive.numerics.chance_tables import chances

        process = model.process()
        with progress_bar():
            table = chances(kind, process, t, until, of=of, start=model.start, digits=digits)
        output.show(table)
        if plot:
            plot.draw(kind, process, model.start, of, table)

    return command
