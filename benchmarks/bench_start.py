"""How soon the command line answers, against the least that a command built on Click can take."""

import resource
import subprocess
import sys
from pathlib import Path

from harness import report

BARE = "import click; click.command()(lambda: None)()"


def child_seconds(*command: object) -> float:
    times = []
    for _ in range(7):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


if __name__ == "__main__":
    ours = child_seconds(Path(sys.executable).with_name("derive"), "--help")
    bare = child_seconds(sys.executable, "-c", BARE, "--help")
    report("derive --help", ours / bare, detail=f"derive {ours:.3g} s; bare Click {bare:.3g} s")
