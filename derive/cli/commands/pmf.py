"""`derive pmf`."""

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError


@click.command(epilog="Example: derive pmf -n 3 -t 20 --upto 200 --of last --digits 30")
@model_options
@click.option("-t", "time", required=True, metavar="TIME", help="The time.")
@click.option("--upto", metavar="SIZE", help="Every size from 0 to this.  [10]")
@click.option("--at", metavar="SIZES", help="Only these sizes, however large, as in 5,1e10.")
@click.option(
    "--of", default="last", metavar="TYPES", help="last, total, A,B, joint or joint:A,B.  [last]"
)
@click.option("--conditioned", is_flag=True, help="Given that there is at least one such cell.")
@click.option("--digits", metavar="D", help="Significant digits.  [15]")
@click.option("--double", is_flag=True, help="Double precision, with errors.  [past 10000]")
@plot_option("the law, with its scaling law and tails")
@output_options("csv")
def command(
    model: ModelOptions,
    time: str,
    upto: str | None,
    at: str | None,
    of: str,
    conditioned: bool,
    digits: str | None,
    double: bool,
    plot: Plot | None,
    output: Output,
) -> None:
    """The probabilities of the cell numbers at a given time."""
    from derive.numerics.limits import MAX_COEFFICIENTS, read_digits
    from derive.numerics.pmf import pmf
    from derive.process.arguments import fraction

    if double and digits is not None:
        raise InputError("--double takes the place of --digits")
    if digits is None and upto is not None and not of.startswith("joint"):
        double = double or fraction(upto, "the largest size") > MAX_COEFFICIENTS
    process = model.process()
    with progress_bar():
        law = pmf(
            process,
            time,
            upto,
            at=at,
            of=of,
            conditioned=conditioned,
            start=model.start,
            digits=None if double else read_digits(15 if digits is None else digits),
        )
    output.show(law)
    if plot:
        plot.draw("pmf", process, model.start, of, law)
