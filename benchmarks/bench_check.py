"""The checker: the time of the audit, how it scales, and whether the checks bite.

    python benchmarks/bench_check.py            the timings
    python benchmarks/bench_check.py 0 1        mutation runs with these seeds
    python benchmarks/bench_check.py paper.tex CHECKOUT
                                                a manuscript, here and in another checkout

A mutation run corrects the errata of the sheet, so that every claim holds. It then alters one sign,
digit, exponent or index in each checked formula in turn, and runs the claims that depend on it.
"""

import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness import report, seconds
from manuscripts import generated

from derive.claims.audit import Audit, check
from derive.claims.runner import judge_all
from derive.errors import InputError
from derive.reading.manuscript import read_displays

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "extinction"
SHEET, CLAIMS = EXAMPLE / "formulas.tex", EXAMPLE / "claims.toml"

# Commands and labels are passed over. So is the sign before closing dots, which claims nothing.
_SITE = re.compile(
    r"\\(?:label|begin|end|text)\{[^}]*\}|[-+] ?\\dots|\\[A-Za-z]+"
    r"|(?P<sign>[-+])|(?P<digit>[0-9])|(?<=[_^])(?P<script>[a-z])"
    r"|(?:(?<=_\{)|(?<=_\{.,))(?P<index>[a-z])(?=[,}])"
)


def corrected() -> str:
    source = SHEET.read_text()
    for printed, right in tomllib.loads((EXAMPLE / "corrections.toml").read_text())["edits"]:
        source = source.replace(printed, right)
    return source


def mutants(formula: str) -> Iterator[tuple[int, str, str]]:
    """Each place, what stands there, and what replaces it."""
    for site in _SITE.finditer(formula):
        old = site[0]
        if site.lastgroup == "sign":
            yield site.start(), old, "+-"[old == "+"]
        elif site.lastgroup == "digit":
            yield site.start(), old, str((int(old) + 1) % 10)
        elif site.lastgroup:
            yield site.start(), old, f"{{{old}+1}}" if site.lastgroup == "script" else f"{old}+1"


def mutation_run(seed: int, folder: Path) -> None:
    generator, lines, path = random.Random(seed), corrected().split("\n"), folder / "sheet.tex"
    path.write_text("\n".join(lines))
    original = Audit(path, CLAIMS)
    spans = dict.fromkeys(job.targets[0].equation.lines for job in original.jobs)
    tasks, owners, fates = [], [], {}
    for first, last in spans:
        formula = "\n".join(lines[first - 1 : last])
        if not (sites := list(mutants(formula))):
            continue
        at, old, new = generator.choice(sites)
        altered = formula[:at] + new + formula[at + len(old) :]
        path.write_text("\n".join([*lines[: first - 1], altered, *lines[last:]]))
        before, after = formula[:at][-30:], formula[at + 1 :][:20]
        name = f"line {first}: {before}[{old} => {new}]{after}"
        try:
            jobs = Audit(path, CLAIMS).jobs
        except InputError:
            fates[name] = {"unmatched"}
            continue
        changed = [j.task for j, o in zip(jobs, original.jobs, strict=True) if j.task != o.task]
        tasks, owners, fates[name] = tasks + changed, owners + [name] * len(changed), set()
    for name, judgement in zip(owners, judge_all(tasks, 60), strict=True):
        fates[name].add(judgement.finding.verdict)
    ways = ("refuted", "unmatched", "unread", "undecided")
    ends = {name: next((w for w in ways if w in seen), "survived") for name, seen in fates.items()}
    counts = Counter(ends.values())
    caught = 100 * (1 - counts["survived"] / len(ends))
    detail = ", ".join(f"{count} {way}" for way, count in counts.most_common())
    report(f"check: % of mutants caught, seed {seed}", caught, at_least=98, detail=detail)
    for name in (name for name, end in ends.items() if end == "survived"):
        print("  survived,", " ".join(name.split()))


def timings(folder: Path) -> None:
    start, used = time.monotonic(), sum(os.times()[:4])
    assert check(SHEET, CLAIMS, jobs=2).passed
    clock = f"{time.monotonic() - start:.0f} s by the clock, on two cores"
    used = sum(os.times()[:4]) - used
    report("check: processor seconds for the audit", used, at_most=60, detail=clock)
    preamble, body = SHEET.read_text().replace(r"\end{document}", "").split(r"\begin{document}")
    short, long = folder / "short.tex", folder / "long.tex"
    for path, copies in ((short, 3), (long, 30)):
        path.write_text(rf"{preamble}\begin{{document}}{body * copies}")
    # Both timings last about as long, so that a busy machine disturbs them alike.
    ten_short = seconds(lambda: all(read_displays(short) for _ in range(10)))
    one_long = seconds(lambda: read_displays(long))
    report("check: reading ten times the text", 10 * one_long / ten_short, at_most=12)
    scaling(folder)


def scaling(folder: Path) -> None:
    costs = []
    for displays in (40, 400):
        (path := folder / f"{displays}.tex").write_text(generated(displays))
        used = sum(os.times()[:4])
        found = check(path, jobs=1)
        costs.append(sum(os.times()[:4]) - used)
        assert found.passed and len(found.claims) >= displays / 2
    detail = "{:.1f} s and {:.1f} s".format(*costs)
    report("check: 400 displays over 40", costs[1] / costs[0], at_most=12, detail=detail)


def command_in(checkout: Path, manuscript: Path) -> tuple[float, int]:
    """The processor time of `derive check` and of its worker, and how many formulas it checked."""
    if not (checkout / "derive" / "__main__.py").is_file():
        raise SystemExit(f"{checkout} is no checkout of derive")
    command = [sys.executable, "-m", "derive", "check"]
    run = partial(subprocess.run, cwd=checkout, capture_output=True, text=True)
    run([*command, "--help"])  # so that its bytecode is cached
    used = sum(os.times()[2:4])
    done = run([*command, str(manuscript.resolve()), "--jobs", "1", "--format", "json"])
    used = sum(os.times()[2:4]) - used
    if not done.stdout:
        raise SystemExit(done.stderr)
    verdicts = (claim["verdict"] for claim in json.loads(done.stdout)["claims"])
    return used, sum(verdict in ("proved", "agrees", "refuted") for verdict in verdicts)


def side_by_side(manuscript: Path, other: Path) -> None:
    ours, theirs = command_in(ROOT, manuscript), command_in(other, manuscript)
    detail = "{:.1f} s for {} formulas; there {:.1f} s for {}".format(*ours, *theirs)
    report(f"check: {manuscript.name} over {other.name}", ours[0] / theirs[0], detail=detail)


def main(arguments: list[str], folder: Path) -> None:
    if not arguments:
        timings(folder)
    elif all(map(str.isdigit, arguments)):
        for seed in arguments:
            mutation_run(int(seed), folder)
    elif len(arguments) == 2:
        side_by_side(*map(Path, arguments))
    else:
        raise SystemExit(__doc__)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:], Path(scratch))
