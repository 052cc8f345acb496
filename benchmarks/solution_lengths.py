"""The lengths of printed solutions, over a file with one equation on each line.

    python benchmarks/solution_lengths.py FILE

A length counts the characters of the formula and of its "where" lines, without their layout. Each
solution is also put into its equation in plain SymPy and mpmath, with no code of the prover.
"""

import random
import re
import sys
from pathlib import Path
from statistics import median

import mpmath
import sympy
from sympy.core.function import AppliedUndef

import derive
from derive.reading.ode import read_equation, read_initial, split_off_initial
from derive.results.closed_forms.closed_form import ClosedForm

TRIALS = 12
AIRY = {
    "airyaiprime": lambda z: mpmath.airyai(z, 1),
    "airybiprime": lambda z: mpmath.airybi(z, 1),
}


def printed_length(text: str) -> int:
    displays = (line.strip() for line in text.splitlines() if line.startswith(" "))
    return len(re.sub(" +", " ", " ".join(displays)))


def is_confirmed(text: str, result: ClosedForm) -> bool:
    """Whether it holds at three random points, and fails at none where it is real."""
    equation, initial = split_off_initial(text)
    typed = read_equation(equation, arbitrary=True)
    t, y = typed.variable, result.expr
    start = read_initial(initial, typed) if initial else ()
    ends = result.interval or (0, 1)
    parts = sympy.Tuple(y, y.diff(t), typed.slope, ends, start)
    parts = parts.replace(lambda e: isinstance(e, AppliedUndef), lambda e: 1 + e.args[0] ** 2)
    names = list(sympy.ordered(parts.free_symbols - {t, typed.unknown}))
    generator, passed = random.Random(0), 0
    for _ in range(TRIALS):
        values = {x: sympy.Rational(generator.randrange(200, 3000), 1009) for x in names}
        value, left, right, ends, start = parts.xreplace(values)
        value, left, right = (
            sympy.lambdify([t, typed.unknown], e, [AIRY, "mpmath"]) for e in (value, left, right)
        )
        low, high = map(float, ends)
        middle = float(start[0]) if start else min(max(0, low), high)
        low, high = max(low, middle - 1), min(high, middle + 1)
        point = mpmath.mpf(low + (high - low) * generator.uniform(0.1, 0.9))
        if start and abs(value(mpmath.mpf(start[0].evalf(25)), 0) - start[1].evalf(25)) > 1e-12:
            return False
        found, slope = value(point, 0), left(point, 0)
        if abs(slope - right(point, found)) <= 1e-12 * (abs(slope) + 1):
            passed += 1
        elif abs(mpmath.im(found)) < 1e-15:
            return False
        if passed == 3:
            return True
    return False


def main() -> None:
    equations, lengths = Path(sys.argv[1]).read_text().splitlines(), []
    for text in equations:
        try:
            result = derive.solve(text)
        except (derive.NoResult, derive.InputError):
            print(f"refused: {text}")
            continue
        lengths.append(printed_length(result.text()))
        if result.expr.has(sympy.hyper):
            print(f"hypergeometric: {text}")
        if not is_confirmed(text, result):
            print(f"NOT CONFIRMED: {text}")
    print(f"solved {len(lengths)} of {len(equations)}")
    print(f"median length {median(lengths)}, greatest {max(lengths)}")


if __name__ == "__main__":
    with mpmath.workdps(20):
        main()
