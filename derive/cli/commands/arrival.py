"""`derive arrival`."""

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option


@click.command(epilog="Example: derive arrival -n 3 --nu 1e-5 -t 1e3,1e4,inf --digits 30")
@model_options
@click.option("-t", "times", metavar="TIMES", help="One time or several; inf for ever.")
@click.option("--until", metavar="LEVELS", help="In place of -t: when it rises to these.")
@click.option(
    "--of", default="last", metavar="TYPES", help="The type awaited, or any of A,B.  [last]"
)
@click.option("--digits", default="15", metavar="D", help="Significant digits.  [15]")
@plot_option("the curve through these times")
@output_options("csv")
def command(
    model: ModelOptions,
    times: str | None,
    until: str | None,
    of: str,
    digits: str,
    plot: Plot | None,
    output: Output,
) -> None:
    """The chance that a type has appeared by a given time."""
    from derive.numerics.chances import chances

    process = model.process()
    with progress_bar():
        table = chances("arrival", process, times, until, of=of, start=model.start, digits=digits)
    output.show(table)
    if plot:
        plot.draw("arrival", process, model.start, of, table)
