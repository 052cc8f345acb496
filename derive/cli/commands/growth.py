"""`derive growth`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar


@click.command(epilog='Example: derive growth --model seir.txt --assume "beta > gamma"')
@model_options
@click.option(
    "--of",
    metavar="TYPES",
    default="total",
    help="Count only these types and their ancestors.  [total]",
)
@assume_option
@click.option("--digits", type=int, default=10, metavar="D", help="Significant digits.  [10]")
@output_options()
def command(
    model: ModelOptions, of: str, assume: tuple[str, ...], digits: int, output: Output
) -> None:
    """The growth rate, R0 and the chance of surviving for ever."""
    from derive.results.growth import growth

    with progress_bar():
        result = growth(model.process(), of=of, start=model.start, assume=assume, digits=digits)
    output.show(result)
