"""`derive survival`."""

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option


@click.command(epilog="Example: derive survival -n 3 -t 1,100,1e12 --digits 40")
@model_options
@click.option("-t", "times", metavar="TIMES", help="One time or several, as in 1,100,1e12.")
@click.option("--until", metavar="LEVELS", help="In place of -t: when it falls to these.")
@click.option("--of", default="total", metavar="TYPES", help="total, last, or A,B.  [total]")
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
    """The chance that any cell is alive, to any number of digits."""
    from derive.numerics.chances import chances

    process = model.process()
    with progress_bar():
        table = chances("survival", process, times, until, of=of, start=model.start, digits=digits)
    output.show(table)
    if plot:
        plot.draw("survival", process, model.start, of, table)
