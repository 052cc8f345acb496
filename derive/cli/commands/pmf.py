"""`derive pmf`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError

_LONG_LAW = 100  # sizes
_PATIENCE = 2  # seconds


@contextmanager
def _advice(is_wanted: bool) -> Iterator[None]:
    """Point to --double, once the work inside has proved to be long."""
    words = "Note: this is long work. --double is far quicker, where errors near 1e-15 will do."
    timer = threading.Timer(_PATIENCE, click.echo, [words], {"err": True})
    if is_wanted:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


@click.command(epilog="Example: derive pmf --model model.txt --set b=1,d=0.9 -t 10 --upto 50")
@model_options
@click.option(
    "-t", "time", required=True, metavar="TIMES", help="The times, as in 1,10,inf or 0:50:101."
)
@click.option("--upto", metavar="SIZE", help="Every size from 0 to this.  [10]")
@click.option("--at", metavar="SIZES", help="Only these sizes, however large, as in 5,1e10.")
@click.option(
    "--of",
    default="last",
    metavar="TYPES",
    help="The types to count: A,B or total or last; joint or joint:A,B for a joint law; progeny "
    "for all that have ever lived.  [last]",
)
@click.option("--conditioned", is_flag=True, help="Given that there is at least one such cell.")
@click.option("--sample", metavar="P", help="See each cell only with chance P.")
@click.option("--digits", metavar="D", help="Significant digits.  [15]")
@click.option("--double", is_flag=True, help="Use fast floating point.  [past 10000 sizes]")
@click.option("--certify", is_flag=True, help="Add proved lower and upper bounds.")
@plot_option("the law, with its scaling law and tails")
@output_options("csv")
def command(
    model: ModelOptions,
    time: str,
    upto: str | None,
    at: str | None,
    of: str,
    conditioned: bool,
    sample: str | None,
    digits: str | None,
    double: bool,
    certify: bool,
    plot: Plot | None,
    output: Output,
) -> None:
    """The distribution of the number of cells at a given time."""
    from derive.numerics.limits import MAX_COEFFICIENTS, read_digits
    from derive.numerics.pmf import pmf
    from derive.numerics.pmf.law import Distributions
    from derive.process.arguments import fraction

    if double and digits is not None:
        raise InputError("--double takes the place of --digits")
    largest = 0 if upto is None or of.startswith("joint") else fraction(upto, "the largest size")
    double = double or (digits is None and not certify and largest > MAX_COEFFICIENTS)
    process = model.process()
    with progress_bar(), _advice(not (double or certify) and largest >= _LONG_LAW):
        law = pmf(
            process,
            time,
            upto,
            at=at,
            of=of,
            conditioned=conditioned,
            start=model.start,
            sample=sample,
            certify=certify,
            digits=None if double else read_digits(15 if digits is None else digits),
        )
    output.show(Distributions(law) if isinstance(law, list) else law)
    if plot:
        plot.draw("pmf", process, model.start, of, law)
