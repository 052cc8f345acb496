import click

from derive.cli.output import Output, column_options, progress_bar
from derive.errors import warn

_REPORT_FORMATS = ["text", "json", "csv", "junit", "github", "markdown", "latex"]


@click.command(epilog="Example: derive check paper.tex --model model.txt")
@click.argument("manuscript")
@click.option(
    "--claims",
    metavar="FILE",
    help="What the symbols mean, and which equations must hold.  [claims.toml]",
)
@click.option("--model", metavar="FILE", help="Check the paper against this model too.")
@click.option("--inline", is_flag=True, help="Also check the formulas in the text.")
@click.option("--strict", is_flag=True, help="Also fail on a suspect or unchecked equation.")
@click.option(
    "--timeout",
    type=float,
    metavar="SECONDS",
    help="The time for each equation.  [15; 60 with a claims file]",
)
@click.option("-j", "--jobs", type=int, metavar="N", help="Check N at once.  [one per core]")
@click.option("-v", "--verbose", is_flag=True, help="List every equation, and how it was read.")
@click.option(
    "--format",
    "form",
    type=click.Choice(_REPORT_FORMATS),
    default="text",
    help="The format of the report; markdown and latex list the errata.  [text]",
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
    """Check the equations of a manuscript.

    MANUSCRIPT is a LaTeX, Markdown, Quarto or Jupyter file.
    """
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
