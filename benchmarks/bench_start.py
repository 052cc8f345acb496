"""How soon the command line answers, against the import that it puts off."""

import subprocess
import sys
import time
from pathlib import Path

from harness import report


def clock_seconds(*command: object) -> float:
    times = []
    for _ in range(7):
        start = time.perf_counter()
        subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    helping = clock_seconds(Path(sys.executable).with_name("derive"), "--help")
    importing = clock_seconds(sys.executable, "-c", "import sympy")
    report("derive --help / import sympy", helping / importing, at_most=1)
