"""`derive population`."""

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar


@click.command(epilog="Example: derive population --model model.txt --set b=1,d=0.9 -t 10")
@model_options
@click.option(
    "-t", "times", required=True, metavar="TIMES", help="The times, as in 1,10,inf or 0:50:101."
)
@click.option("--conditioned", is_flag=True, help="Given that a cell is alive.")
@click.option("--covariances", is_flag=True, help="Put the covariances in the table.")
@click.option("--digits", default="15", metavar="D", help="Significant digits.  [15]")
@output_options("csv")
def command(
    model: ModelOptions,
    times: str,
    conditioned: bool,
    covariances: bool,
    digits: str,
    output: Output,
) -> None:
    """Means and variances of the numbers of cells."""
    from derive.numerics.limits import read_digits
    from derive.numerics.measures import Populations, population

    process = model.process()
    with progress_bar():
        found = population(
            process,
            times,
            start=model.start,
            digits=read_digits(digits),
            conditioned=conditioned,
            covariances=covariances,
        )
    output.show(Populations(found) if isinstance(found, list) else found)
