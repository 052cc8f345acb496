"""`derive scaling`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option


@click.command(epilog='Example: derive scaling --model model.txt --assume "b > d"')
@model_options
@click.option(
    "--of",
    metavar="TYPES",
    default="last",
    help="The types to count, or total, or progeny.  [last]",
)
@click.option("--terms", type=int, default=4, metavar="K", help="How many terms or moments.  [4]")
@click.option("--small", metavar="NAMES", help="Let these mutation rates tend to 0.")
@assume_option
@click.option("--digits", type=int, default=10, metavar="D", help="Significant digits.  [10]")
@plot_option("computed laws as they approach the limit law")
@output_options()
def command(
    model: ModelOptions,
    of: str,
    terms: int,
    small: str | None,
    assume: tuple[str, ...],
    digits: int,
    plot: Plot | None,
    output: Output,
) -> None:
    """The limit law of the number of cells at late times."""
    from derive.process.kolmogorov import AnyChain
    from derive.results.laws import scaling

    if plot:
        plot.require_process(model)
    general = model.general_chain()
    process = AnyChain(**general) if general else model.process()
    with progress_bar():
        law = scaling(
            process,
            terms=terms,
            of=of,
            start=model.start,
            assume=assume,
            digits=digits,
            small=small,
        )
    output.show(law)
    if plot:
        plot.draw("scaling", process, model.start, of, small)
