"""Riccati equations: `derive.solve` beside SymPy's `dsolve` and `checkodesol`.

Both are asked for the general solution. A truncated series does not count as one. SymPy gets the
equation itself, and the linear equation of second order that a user would turn it into; the better
outcome counts. Our time covers the proof, and SymPy's the check. Each call is cut off at a limit.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import sympy
from harness import report

import derive
from derive.algebra.prover import normal_form
from derive.reading.ode import read_equation
from derive.runtime.time_limits import at_most

SYMPY_SECONDS = 2

EQUATIONS = [
    "y' = 1/(1+t) - y^2",
    "y' = nu - y^2",
    "y' = y^2 - 1",
    "y' = (t + y)^2",
    "y' = t - y^2",
    "y' = 1 + t y - y^2",
    "y' = tanh(t) - y^2",
    "y' = r*y*(1 - y/K)",
    "y' = 1 + 2y + y^2",
    "y' = cos(t)*(1 + y^2)",
    "y' = y/t + y^2 log(t)",
    "y' = t y + t y^2",
    "y' = 2/t^2 - y^2",
    "y' = -1/t^2 - y^2",
    "y' = -1/(4t^2) - y^2",
    "y' = y^2 + y/t - 3/t^2",
    "y' = 1/t^4 - y^2",
    "y' = 1 + 6/t^2 - y^2",
    "y' = 1 + t^2 - 2t y + y^2",
    "y' = y^2 + 1/(1 + t^2)^2",
    "t^3 y' = t^4 y^2 + t^2 y + 1",
    "y' = exp(2t) + (1 + 2exp(t))*y + y^2",
    "y' = t^2 + 3 - y^2",
    "y' = 1/4 - 1/t - y^2",
    "y' = 1 - t y^2",
    "y' = log(t)/t^2 - y^2",
    "y' = t^2 + y^2",
    "y' = a*t^n - b*y^2",
    "y' = exp(t) - y^2",
    "t y' = t^2 + y^2",
    "y' = t^2 + a - y^2",
    "y' = 1 + 1/t - y^2",
    "y' = exp(2t) + exp(t)/3 - y^2",
    "y' = 1/(1 + t^2) - y^2",
    "y' = 1/(t*(1 + t)) - y^2",
    "y' = 1/sin(x)^2 - y^2",
    "y' = -a/sin(x)^2 - y^2",
    "y' = y^2 + y*sin(2*x) + cos(2*x)",
]


BIRTH_AND_DEATH = "0 -> A @ nu; A -> 2 A @ b; A -> 0 @ d"
TELEGRAPH = "G0 <-> G1 @ a, b; G1 -> G1 + M @ rho; M -> 0 @ 1"
CLASSICS = [
    ("A -> 2 A @ b(t); A -> 0 @ d(t)", "survival"),
    (BIRTH_AND_DEATH, "pmf"),
    (BIRTH_AND_DEATH, "pmf -t inf --assume d>b"),
    ("0 -> A @ k; A -> 0 @ g", "pmf"),
    (TELEGRAPH, "gf --of M"),
    (TELEGRAPH, "pmf --of M -t inf"),
    ("0 -> M @ a; M -> 0 @ g; M -> M + P @ b*g; P -> 0 @ 1", "gf --of P -t inf"),
    ("0 -> B @ nu*exp(t); B -> 2 B @ 1", "gf"),
    ("0 -> B @ nu*exp(r*t); B -> 2 B @ b; B -> 0 @ d", "gf"),
    ("0 -> I @ nu; I -> 2 I @ a; I -> 0 @ b; I -> I + M @ mu; M -> M", "arrival"),
]


class Outcome(NamedTuple):
    solved: bool
    proved: bool
    seconds: float

    def __str__(self) -> str:
        solved, proved = ("yes" if fact else "no" for fact in (self.solved, self.proved))
        return f"{solved} | {proved} | {self.seconds:.2f}"


def fresh_start() -> float:
    sympy.core.cache.clear_cache()
    normal_form.cache_clear()
    return time.process_time()


def ours(text: str) -> Outcome:
    start = fresh_start()
    try:
        proved = derive.solve(text).proof == "proved"
    except derive.NoResult:
        proved = False
    return Outcome(proved, proved, time.process_time() - start)


def attempt(function: Any, *arguments: Any) -> Any:
    with at_most(SYMPY_SECONDS):
        try:
            return function(*arguments)
        except Exception:  # dsolve fails in many ways
            return None


def by_dsolve(equation: sympy.Expr, unknown: sympy.Expr) -> Outcome:
    start = fresh_start()
    answer = attempt(sympy.dsolve, equation, unknown)
    answer = answer[0] if isinstance(answer, list) and answer else answer
    solved = isinstance(answer, sympy.Eq) and not answer.has(sympy.Order)
    checked = attempt(sympy.checkodesol, equation, answer) if solved else None
    return Outcome(solved, bool(checked and checked[0]), time.process_time() - start)


def theirs(text: str) -> Outcome:
    typed = read_equation(text)
    x, y = typed.variable, sympy.Function("y")(typed.variable)
    c, b, a = sympy.Poly(typed.slope, typed.unknown).all_coeffs()
    linear = y.diff(x, 2) - sympy.cancel(b + c.diff(x) / c) * y.diff(x) + sympy.cancel(a * c) * y
    outcomes = by_dsolve(y.diff(x) - a - b * y - c * y**2, y), by_dsolve(linear, y)
    return max(outcomes, key=lambda found: (found.solved, found.proved, -found.seconds))


def child_seconds(*arguments: str) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def whole_commands() -> None:
    """Each from the start of Python, over the time to import SymPy."""
    unit = median(child_seconds("-c", "import sympy") for _ in range(5))
    for text in EQUATIONS[-3:]:
        report(text, child_seconds("-m", "derive", "solve", text) / unit, at_most=5)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.txt")
        for text, options in CLASSICS:
            model.write_text(text)
            command = ["solve", "--model", str(model), "--quantity", *options.split()]
            report(f"{text}: {options}", child_seconds("-m", "derive", *command) / unit, at_most=10)


def main() -> None:
    ours("y' = 2 - y^2"), theirs("y' = 2 - y^2")  # imports are not timed
    print("| equation | solved | proved | s | SymPy solved | checked | s |\n" + "| --- " * 7 + "|")
    rows = []
    for text in EQUATIONS:
        rows.append((ours(text), theirs(text)))
        print(f"| `{text}` | {rows[-1][0]} | {rows[-1][1]} |", flush=True)
    tally = (
        f"SymPy solves {sum(b.solved for _, b in rows)}, checks {sum(b.proved for _, b in rows)}"
    )
    report(
        f"of {len(rows)} equations, solved and proved", sum(a.proved for a, _ in rows), detail=tally
    )
    report("equations that only SymPy solves", sum(b.solved > a.solved for a, b in rows), at_most=0)
    ratios = [a.seconds / b.seconds for a, b in rows if a.proved and b.proved]
    report("median time over SymPy's, where both solve and prove", median(ratios))


if __name__ == "__main__":
    whole_commands()
    main()
