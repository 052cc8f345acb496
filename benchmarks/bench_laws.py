"""The known limit laws, each from a cold start of its command, against the import of SymPy."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import report

MODELS = Path(__file__).parents[1] / "examples" / "models"
BIRTH_DEATH = "A -> 2 A @ b; A -> 0 @ d"
IMMIGRATION = f"0 -> A @ nu; {BIRTH_DEATH}"
DRIVERS = (MODELS / "drivers.txt").read_text()
ROWS = {
    "Yaglom, a cycle": [(MODELS / "cycle.txt").read_text(), "--of", "total"],
    "Yaglom, skin": [(MODELS / "skin.txt").read_text(), "--of", "total"],
    "quasi-stationary, birth and death": [BIRTH_DEATH, "--assume", "b < d"],
    "quasi-stationary, triplets": ["A -> 3 A @ 1; A -> 0 @ 3"],
    "W, birth and death": [BIRTH_DEATH, "--assume", "b > d"],
    "W, triplets": ["A -> 3 A @ 1; A -> 0 @ 1"],
    "negative binomial": [IMMIGRATION, "--assume", "b < d"],
    "gamma": [IMMIGRATION, "--assume", "d = b"],
    "Poisson": ["0 -> A @ k; A -> 0 @ g"],
    "telegraph": ["G0 <-> G1 @ a, b; G1 -> G1 + M @ rho; M -> 0 @ 1"],
    "gene expression": ["0 -> M @ a; M -> 0 @ g; M -> M + P @ b*g; P -> 0 @ 1"],
    "Lea and Coulson": [(MODELS / "lea_coulson.txt").read_text()],
    "Luria and Delbrück, with death": ["0 -> B @ nu*exp(t); B -> 2 B @ 3/2; B -> 0 @ 1/2"],
    "Mittag-Leffler": [DRIVERS, "--of", "B"],
    "progeny": [(MODELS / "outbreak.txt").read_text(), "--of", "progeny"],
}
ARRIVALS = {
    "logistic": [DRIVERS],
    "two-stage cancer": ["0 -> I @ nu; I -> 2 I @ a; I -> 0 @ b; I -> I + M @ mu; M -> 0 @ 1"],
}


def python_seconds(*arguments: object, runs: int = 2) -> float:
    times = []
    for _ in range(runs):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times)


if __name__ == "__main__":
    bare = python_seconds("-c", "import sympy", runs=5)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "model.txt"
        for command, rows in (("scaling", ROWS), ("arrival-law", ARRIVALS)):
            for name, (text, *options) in rows.items():
                model.write_text(text)
                ours = python_seconds("-m", "derive", command, "--model", model, *options)
                detail = f"derive {ours:.3g} s; import sympy {bare:.3g} s"
                report(f"{command}, {name}", ours / bare, at_most=10, detail=detail)
