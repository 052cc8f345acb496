"""Whether LaTeX fits: a seeded sample of outputs, compiled in one column and in two.

    python benchmarks/bench_pages.py [SEED [FOLDER]]

The pages are kept in FOLDER, to be looked at. REVTeX is left out where it is not installed.
"""

import io
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from itertools import cycle, islice
from pathlib import Path

from harness import report

from derive.cli.main import main
from derive.runtime.time_limits import at_most

EXAMPLES = Path(__file__).parent.parent / "examples"
MODELS = [f"--model '{path}'" for path in sorted(EXAMPLES.glob("models/*.txt"))]
MODELS += ["-n 2", "-n 4", "-n 2 --symbolic", "-n 3 --symbolic"]
OF_ANY_MODEL = [
    *(f"equations --kind {kind}" for kind in ("backward", "forward", "survival", "moments")),
    *("growth", "scaling", "scaling --of last", "arrival-law"),
    *("expand --terms 4", "expand --terms 2 --explain", "expand --terms 2 --bound-from 10"),
    *("solve", "solve --steps", "solve --quantity gf", "solve --quantity pmf"),
    *("survival -t 1,10,inf --digits 30", "survival -t 5 --certify", "arrival -t 1,10"),
    *("pmf -t 2 --upto 6", "population -t 2 --covariances", "simulate -t 2 --runs 200"),
]
OTHERS = [
    f"check '{EXAMPLES}/draft/draft.tex'",
    f"expand --model '{EXAMPLES}/models/tunnel.txt' --small u",
    "expand -n n",
    'solve "y\' = a*t^2 + b*y - y^2" --steps',
    'solve "y\' = 1/sin(t)^2 - y^2"',
]
LAYOUTS = {
    "article": ("[11pt]{article}", ""),
    "article in two columns": ("[11pt,twocolumn]{article}", "--two-column"),
    "REVTeX in two columns": ("[reprint]{revtex4-2}", "--two-column"),
}
OUTPUTS, PATIENCE = 100, 10


def written(request, option):
    """Nothing, if the request is refused or slow."""
    out = io.StringIO()
    with at_most(PATIENCE), redirect_stdout(out), redirect_stderr(io.StringIO()):
        main(shlex.split(f"{request} --format latex {option}"))
    return out.getvalue()


def sample(seed):
    """The commands take turns, each with the first model that it takes, in a random order."""
    shuffler, seen = random.Random(seed), set()

    def answered(requests):
        for request in (request for request in requests if request not in seen):
            seen.add(request)
            if narrow := written(request, "--two-column"):
                return [(request, {"--two-column": narrow, "": written(request, "")})]
        return []

    for request in OTHERS:
        yield from answered([request])
    for command in cycle(OF_ANY_MODEL):
        yield from answered(f"{command} {model}" for model in shuffler.sample(MODELS, len(MODELS)))


def faults(name, outputs, folder):
    kind, option = LAYOUTS[name]
    parts = (
        f"\\medskip\\noindent\\textbf{{{k}.}} % {request}\n{forms[option]}"
        for k, (request, forms) in enumerate(outputs, start=1)
    )
    page = folder / f"{name.replace(' ', '-')}.tex"
    preamble = f"\\documentclass{kind}\n\\usepackage{{amsmath,amssymb,longtable}}"
    page.write_text("\n\n".join([preamble, r"\begin{document}", *parts, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", page.name]
    log = subprocess.run(command, cwd=folder, capture_output=True).stdout.decode(errors="replace")
    return re.findall(r"Overfull.*|^!.*", log, re.MULTILINE)


def pages(seed, folder):
    outputs = list(islice(sample(seed), OUTPUTS))
    has_revtex = subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True).stdout
    for name in (name for name in LAYOUTS if has_revtex or "REVTeX" not in name):
        found = faults(name, outputs, folder)
        title = f"overfull lines and errors in {len(outputs)} outputs, {name}"
        report(title, len(found), at_most=0, detail="; ".join(found))


if __name__ == "__main__" and shutil.which("pdflatex"):
    with tempfile.TemporaryDirectory() as scratch:
        _, seed, folder = [*sys.argv, *["", "0", scratch][len(sys.argv) :]]
        pages(int(seed), Path(folder))
