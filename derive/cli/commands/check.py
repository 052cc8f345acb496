import click

from derive.cli.output import Output, column_options, progress_bar
from derive.errors import warn

_REPORT_FORMATS = ["text", "json", "csv", "junit", "github", "markdown", "latex"]


@click.command(epilog="Example: derive check paper.tex --claims claims.toml")
@click.argument("manuscript")
@click.option("--claims", metavar="FILE", help="The claims.  [claims.toml beside the manuscript]")
@click.option("--model", metavar="FILE", help="Check the paper against this model too.")
@click.option("--inline", is_flag=True, help="Also check inline formulas that stand by themselves.")
@click.option("--strict", is_flag=True, help="Fail on a suspect, or an unclaimed display.")
@click.option("--timeout", type=float, metavar="SECONDS", help="For each claim.  [60]")
@click.option("-j", "--jobs", type=int, metavar="N", help="Claims at a time.  [one per core]")
@click.option("-v", "--verbose", is_flag=True, help="Show the passes too, and every display.")
@click.option(
    "--format",
    "form",
    type=click.Choice(_REPORT_FORMATS),
    default="text",
    help="The report's form; markdown and latex list the errata.  [text]",
)
@click.option("-o", "--output", "path", metavar="FILE", help="Write to FILE.")
@click.option("--standalone", is_flag=True, help="Write a whole LaTeX document.")
@column_options
def command(
    manuscript: str,
    claims: str | None,
    model: str | None,
    inline: bool,
    strict: bool,
    timeout: float | None,
    jobs: int | None,
    verbose: bool,
    form: str,
    path: str | None,
    standalone: bool,
    width: str | None,
    two_column: bool,
) -> int:
    """Check the equations of a LaTeX, Markdown, Quarto or Jupyter manuscript."""
    from derive.claims.audit import check

    output = Output(form, path, None, standalone, width, two_column)
    with progress_bar():
        report = check(
            manuscript,
            claims,
            model=model,
            inline=inline,
            strict=strict,
            timeout=timeout,
            jobs=jobs,
        )
    if form != "text" or path not in (None, "-"):
        for file, line, reason in report.unfinished:
            warn(f"{file}:{line}: not checked to the end: {reason}")
    writers = {
        "text": lambda: report.text(verbose),
        "junit": report.junit,
        "github": report.annotations,
        "markdown": report.markdown,
    }
    if form in writers:
        output.write(writers[form]())
    else:
        output.show(report)
    return int(not report.passed)
