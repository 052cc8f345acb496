"""`derive solve`."""

import click

from derive.cli.options import ModelOptions, assume_option, model_options
from derive.cli.output import Output, output_options
from derive.errors import InputError

_EXAMPLES = """\b
Examples:
  derive solve --model model.txt --quantity gf --format latex
  derive solve "y' = r*y*(1 - y/K)" --initial "y(0) = 1" --steps"""


@click.command(epilog=_EXAMPLES, context_settings={"ignore_unknown_options": True})
@click.argument("equation", required=False)
@click.option("--initial", metavar="VALUE", help='For an equation, such as "y(0) = 1".')
@model_options
@click.option(
    "--quantity",
    type=click.Choice(["survival", "gf", "arrival", "pmf"]),
    help="gf is the generating function, and pmf the mass function.  [survival]",
)
@click.option("--of", metavar="TYPES", help="The types to count: A,B or total, last, joint.")
@click.option("-t", "time", metavar="inf", help="Give the stationary law.")
@assume_option
@click.option("--steps", is_flag=True, help="Show the derivation.")
@output_options()
def command(
    equation: str | None,
    initial: str | None,
    model: ModelOptions,
    quantity: str | None,
    of: str | None,
    time: str | None,
    assume: tuple[str, ...],
    steps: bool,
    output: Output,
) -> None:
    """An exact formula, with a proof.

    Give a model, or type a Riccati EQUATION, y' = a(t) + b(t) y + c(t) y^2, or Bernoulli's.
    """
    if equation is not None and equation.startswith("-") and "=" not in equation:
        raise click.NoSuchOption(equation)  # options are let through for the sake of "-y' = y^2"
    if equation is not None and model.values:
        raise InputError("--set goes with a process; type the value into the equation")
    if (equation is not None) == model.given:
        raise InputError("give either an equation, or a process with -n 2 or --model FILE")
    if equation is None and initial is not None:
        raise InputError("--initial goes with an equation; a process takes --start")
    if equation is not None and (quantity, of) != (None, None):
        raise InputError("--quantity and --of go with a process, not with an equation")
    from derive.results.closed_forms import infinite_chain, solve

    if equation is not None:
        output.show(solve(equation, initial, steps=steps, t=time, assume=assume))
    elif model.n in ("inf", "oo", "infinity") and model.model is None:
        if quantity == "arrival" or of not in (None, "total") or model.start or model.values:
            raise InputError("-n inf counts all cells together; for single types, give a number")
        process = infinite_chain(**model.chain_rates())
        output.show(
            solve(process, quantity=quantity, of="total", steps=steps, t=time, assume=assume)
        )
    else:
        output.show(
            solve(
                model.process(),
                quantity=quantity,
                of=of,
                start=model.start,
                steps=steps,
                t=time,
                assume=assume,
            )
        )
