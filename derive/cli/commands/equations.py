"""`derive equations`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError

KINDS = ["backward", "forward", "survival", "arrival", "moments"]


@click.command(epilog="Example: derive equations --model model.txt --kind moments --order 2")
@model_options
@click.option(
    "--kind", type=click.Choice(KINDS), default="backward", help="Which equations.  [backward]"
)
@click.option("--of", metavar="TYPES", help="For survival and arrival: the types to count.")
@click.option("--order", type=int, metavar="K", help="For moments: the highest order.  [1]")
@assume_option
@plot_option("the types and events")
@output_options()
def command(
    model: ModelOptions,
    kind: str,
    of: str | None,
    order: int | None,
    assume: tuple[str, ...],
    plot: Plot | None,
    output: Output,
) -> None:
    """The backward, forward or moment equations of a model."""
    from derive.process import kolmogorov

    if of is not None and kind not in ("survival", "arrival"):
        raise InputError("--of goes with --kind survival or --kind arrival")
    if order is not None and kind != "moments":
        raise InputError("--order goes with --kind moments")
    if plot:
        plot.require_process(model, numeric=False)
    general = model.general_chain()
    process = kolmogorov.AnyChain(**general) if general else model.process()
    given = {name: value for name, value in (("of", of), ("order", order)) if value is not None}
    build = getattr(kolmogorov, f"{kind.removesuffix('s')}_system")
    with progress_bar():
        system = build(process, start=model.start, assume=assume, **given)
    output.show(system)
    if plot:
        plot.draw("equations", process, model.start)
