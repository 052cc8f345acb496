"""`derive arrival-law`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option


@click.command("arrival-law", epilog="Example: derive arrival-law --model rescue.txt --of B")
@model_options
@click.option("--of", metavar="TYPE", default="last", help="The type that arrives.  [last]")
@click.option("--small", metavar="NAMES", help="Let these mutation rates tend to 0.")
@assume_option
@plot_option("the computed chance of arrival beside its law")
@output_options()
def command(
    model: ModelOptions,
    of: str,
    small: str | None,
    assume: tuple[str, ...],
    plot: Plot | None,
    output: Output,
) -> None:
    """Formulas for whether and when a type appears."""
    from derive.process.kolmogorov import AnyChain
    from derive.results.laws import arrival_law

    if plot:
        plot.require_process(model)
    general = model.general_chain()
    process = AnyChain(**general) if general else model.process()
    with progress_bar():
        law = arrival_law(process, of=of, start=model.start, assume=assume, small=small)
    output.show(law)
    if plot:
        plot.draw("arrival_law", process, model.start, of)
