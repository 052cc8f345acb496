from typing import Any

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options, progress_bar
from derive.cli.plot import Plot, plot_option
from derive.errors import InputError, quoted

EXAMPLES = """\b
Examples:
  derive expand --model model.txt --assume "b < d" --terms 3
  derive expand --model rescue.txt --terms 2 --bound-from 5
  derive expand --model seir.txt --quantity mean --of I
  derive expand --model tunnel.txt --small u
  derive expand -n 3 --terms 8 --format latex
  derive expand --ode "y' = t - y^2"
"""


@click.command(epilog=EXAMPLES)
@model_options
@click.option("--terms", type=int, metavar="K", help="The first K non-zero terms.  [5]")
@click.option("--order", metavar="R", help="Or all the terms larger than t^-R.")
@click.option(
    "--quantity",
    type=click.Choice(
        ["survival", "arrival", "mean", "variance", "covariance", "gf", "pmf", "exponential"]
    ),
    help="gf is 1 - the generating function, pmf the mass function, and exponential a chain's "
    "first exponentially small term.  [survival]",
)
@click.option("--of", metavar="TYPES", help="The types to count.  [total; last, for arrival]")
@click.option(
    "--variable",
    type=click.Choice(["u", "t"]),
    help="Powers of u = 1 + alpha_n t, or of t.  [u for a chain]",
)
@click.option(
    "--small",
    metavar="NAME",
    help="Expand in this small parameter: the chance of surviving for ever, or that the "
    "type --of ever appears.",
)
@assume_option
@click.option("--explain", is_flag=True, help="Say which terms balance, and why others do not.")
@click.option(
    "--digits", type=int, metavar="D", help="Compute the constants, or --at, to D digits."
)
@click.option("--at", metavar="T", help="Sum the series at time T, with an error estimate.")
@click.option("--bound-from", metavar="T", help="Prove a bound on the error for all t >= T.")
@click.option("--ode", metavar="EQUATION", multiple=True, help="Expand your own equation.")
@click.option("--branch", metavar="[Y=]K", multiple=True, help="With --ode: expand balance K.")
@plot_option("the quantity beside its partial sums, and their errors")
@output_options()
def command(
    model: ModelOptions,
    plot: Plot | None,
    output: Output,
    ode: tuple[str, ...],
    branch: tuple[str, ...],
    **options: Any,
) -> None:
    """A series for late times, or for a small parameter."""
    from derive.process.kolmogorov import AnyChain
    from derive.results.expansions import expand, expand_ode

    given = {name: value for name, value in options.items() if value not in (None, ())}
    if plot and "small" in given:
        if "at" in given:
            raise InputError("--plot draws the series in the small parameter; leave out --at")
    elif plot:
        if ode or given.get("quantity") in ("gf", "pmf", "exponential"):
            raise InputError(
                "--plot draws the survival probability, arrival or moments of a process"
            )
        plot.require_process(model)
    with progress_bar():
        if ode:
            if model.given or given.keys() - {"terms", "order", "assume", "explain"}:
                raise InputError(
                    "--ode takes no process, --quantity, --variable, --digits, --at, --of, "
                    "--small or --bound-from"
                )
            result = expand_ode(ode, branch=_branches(branch), **given)
        elif branch:
            raise InputError("--branch goes with --ode")
        elif general := model.general_chain():
            result = expand(AnyChain(**general), **given)
        else:
            result = expand(model.process(), start=model.start, **given)
        output.show(result)
    if plot and "small" in given:
        plot.draw("small", result)
    elif plot:
        plot.draw("expand", model.process(), model.start, result, given)


def _branches(typed: tuple[str, ...]) -> int | dict[str, int]:
    picked = {}
    for text in typed:
        name, _, place = (part.strip() for part in text.rpartition("="))
        if not (place.isascii() and place.isdigit() and len(place) < 6) or (
            len(typed) > 1 and not name
        ):
            raise InputError(
                f"--branch takes a balance's number, as in 2 or y=2, not {quoted(text)}"
            )
        picked[name] = int(place)
    return picked.get("", picked)
