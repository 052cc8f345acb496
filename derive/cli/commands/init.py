import os

import click

from derive.cli.output import Output, output_options
from derive.errors import InputError


@click.command(epilog="Example: derive init paper.tex -o claims.toml")
@click.argument("manuscript")
@click.option("--model", metavar="FILE", help="Match the paper's symbols to this model.")
@click.option("--inline", is_flag=True, help="List the inline formulas too.")
@output_options()
def command(manuscript: str, model: str | None, inline: bool, output: Output) -> None:
    """Start a claims file, which says what a paper's symbols mean."""
    from derive.claims.reports.starter import starter

    path = None if output.path == "-" else output.path
    if path and os.path.isfile(path) and os.path.getsize(path):
        raise InputError(f"{path} exists, and may hold your work; choose another name")
    output.show(starter(manuscript, os.path.dirname(path or manuscript) or ".", inline, model))
