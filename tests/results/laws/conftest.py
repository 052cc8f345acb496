import pytest
import sympy

from derive import symbol, t


@pytest.fixture
def evaluator():
    """Evaluate formulas for a symbolic length and for an actual chain at one and the same point."""

    def at_length(general, n, others=()):
        point = {t: 7, **dict(others)}
        for i in range(1, n + 1):
            rates = {"alpha": sympy.Rational(i + 3, 2), "nu": sympy.Rational(1, i + 1)}
            for name, rate in rates.items():
                point[symbol(f"{name}_{i}")] = rate
                point[sympy.IndexedBase(name, positive=True)[i]] = rate

        def value(expr, k=1):
            return expr.subs({general.n: n, general.index("k"): k}).doit().subs(point).evalf(30)

        return value

    return at_length
