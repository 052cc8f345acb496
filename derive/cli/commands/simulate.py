"""`derive simulate`."""

from typing import Any

import click

from derive.cli.options import ModelOptions, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError, warn


@click.command(epilog="Example: derive simulate --model model.txt --set b=1,d=0.9 -t 10")
@model_options
@click.option("-t", "time", metavar="TIME", help="The final time.")
@click.option("--runs", metavar="COUNT", help="How many runs.  [10000]")
@click.option("--seed", metavar="SEED", help="The same seed gives the same runs.  [0]")
@click.option(
    "--max-events",
    metavar="COUNT",
    help="Stop a run after so many events for each first cell.  [1e6; a trajectory 1e4]",
)
@click.option("--trajectory", "single", is_flag=True, help="Print a single run.")
@plot_option("the final sizes, or the one run")
@output_options("csv")
def command(
    model: ModelOptions,
    time: str | None,
    single: bool,
    plot: Plot | None,
    output: Output,
    **settings: Any,
) -> None:
    """Simulate a model, and compare with the computed values."""
    from derive.numerics.estimates import Simulation
    from derive.numerics.gillespie import simulate, trajectory
    from derive.results.simulations import beside_computed

    given = {name: value for name, value in settings.items() if value is not None}
    if single and "runs" in given:
        raise InputError("--trajectory is one run, so it does not go with --runs")
    if time is None and not single:
        raise InputError("give the final time, as in -t 20")
    process = model.process()
    with progress_bar():
        result = (trajectory if single else simulate)(process, time, start=model.start, **given)
        if isinstance(result, Simulation):
            result = beside_computed(result, process, model.start)
    if result.warning:
        warn(result.warning)
    output.show(result)
    if plot:
        plot.draw("simulate", process, model.start, result)
