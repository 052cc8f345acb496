"""`derive arrival-law`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar


@click.command("arrival-law", epilog="Example: derive arrival-law -n 4 --nu 1e-5")
@model_options
@click.option("--of", metavar="TYPE", default="last", help="The type that arrives.  [last]")
@assume_option
@output_options()
def command(model: ModelOptions, of: str, assume: tuple[str, ...], output: Output) -> None:
    """Formulas for whether a type appears, when it does, and when it is gone."""
    from derive.process.kolmogorov import AnyChain
    from derive.results.laws import arrival_law

    general = model.general_chain()
    process = AnyChain(**general) if general else model.process()
    with progress_bar():
        law = arrival_law(process, of=of, start=model.start, assume=assume)
    output.show(law)
