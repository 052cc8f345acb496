"""The numbers against mpmath's own methods, and how their cost grows with time and size."""

import resource
import subprocess
import sys
from functools import partial

import mpmath
from harness import report, seconds

import derive
from derive.numerics import generating_function
from derive.numerics.radau import rule

DIGITS = 30


def cold(work, repeats=3):
    """Time `work` with the cache of collocation nodes empty, as on a first call."""
    return seconds(lambda: (rule.cache_clear(), work()), repeats)


def require_agreement(ours, theirs, digits):
    if not abs(ours - theirs) <= abs(ours) * mpmath.mpf(10) ** -digits:
        raise SystemExit(f"the baseline disagrees: {ours} against {theirs}")


def bessel_form(x, t=20):
    """The generating function of type 2 in the two-type chain."""
    first, tau = 1 / mpmath.sqrt(1 - x), mpmath.sqrt(t + 1 / (1 - x))
    i, k = mpmath.besseli, mpmath.besselk
    c = i(0, 2 * first) / k(0, 2 * first)
    return 1 - (i(0, 2 * tau) - c * k(0, 2 * tau)) / (i(1, 2 * tau) + c * k(1, 2 * tau)) / tau


def against_taylor():
    work = partial(derive.pmf, derive.chain(2), 20, 19, digits=DIGITS)
    before, found = cold(work, repeats=10), []
    with mpmath.workdps(DIGITS):
        baseline = seconds(lambda: found.extend(mpmath.taylor(bessel_form, 0, 19)), repeats=1)
        for ours, theirs in zip(work(), found, strict=True):
            require_agreement(ours, theirs, DIGITS - 2)
    ours = min(before, cold(work, repeats=10))
    report(
        "n = 2, t = 20, 20 coefficients: times faster than mpmath.taylor",
        baseline / ours,
        at_least=300,
        detail=f"{ours:.3f} s against {baseline:.1f} s",
    )


def against_cauchy_sum():
    """On 400 points, aliasing is 1e-30 where r^200 = 1e-15, so the points need 45 digits.

    Conjugates come free, which leaves 201 points. Three are timed, and the mean is scaled up.
    """

    def slopes(t, u):
        return [u[1] - u[0] ** 2, u[2] - u[1] ** 2, -(u[2] ** 2)]

    def point(x):
        found.append(1 - mpmath.odefun(slopes, 0, [0, 0, 1 - x])(20)[0])

    process, costs, found = derive.chain(3), [], []
    with mpmath.workdps(45):
        for k in (20, 100, 180):
            x = mpmath.mpf(10) ** (-mpmath.mpf(DIGITS) / 400) * mpmath.expjpi(mpmath.mpf(k) / 200)
            costs.append(seconds(partial(point, x), repeats=1))
            require_agreement(generating_function(process, [1, 1, x], 20, digits=45), found[-1], 42)
    baseline = 201 * sum(costs) / len(costs)
    ours = cold(partial(derive.pmf, process, 20, 199, digits=DIGITS), repeats=2)
    report(
        "n = 3, t = 20, 200 coefficients: times faster than a Cauchy sum over mpmath.odefun",
        baseline / ours,
        at_least=100,
        detail=f"{ours:.2f} s against {baseline:.0f} s, scaled from 3 of its 201 points",
    )


def late_and_stiff():
    def survival(process, t):
        return cold(partial(derive.survival, process, t, digits=DIGITS), repeats=5)

    early = survival(derive.chain(5), 10**3)
    cases = [
        ("t = 1e12", derive.chain(5), 10**12, 3),
        ("nu = (1, 1, 1, 1e-8), t = 1e9", derive.chain(5, nu="1,1,1,1e-8"), 10**9, 100),
        ("t = 1e30", derive.chain(5), 10**30, None),
    ]
    for name, process, t, target in cases:
        cost = survival(process, t)
        report(
            f"survival at n = 5, {name}: times as long as t = 1e3",
            cost / early,
            at_most=target,
            detail=f"{cost:.3f} s against {early:.3f} s",
        )


def far_sizes():
    near, far = (
        cold(partial(derive.pmf, derive.chain(3), 10**4, at=size), repeats=1)
        for size in (10**4, 10**10)
    )
    report(
        "n = 3, t = 1e4: the size 1e10 alone, times as long as 1e4 alone",
        far / near,
        detail=f"{far:.1f} s against {near:.1f} s",
    )


def long_curves():
    short, long = (
        seconds(partial(derive.pmf, derive.chain(3), 100, size, digits=None), repeats=2)
        for size in (10**5, 10**6)
    )
    report(
        "doubles, n = 3, t = 100: 1e6 coefficients, times as long as 1e5",
        long / short,
        at_most=15,
        detail=f"{long:.2f} s against {short:.2f} s",
    )
    script = "import derive; derive.pmf(derive.chain(3), 100, 10**6, digits=None)"
    subprocess.run([sys.executable, "-c", script], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    unit = 1 if sys.platform == "darwin" else 1024
    report("doubles, 1e6 coefficients: peak memory in GB", peak * unit / 1e9, at_most=1)


if __name__ == "__main__":
    against_taylor()
    against_cauchy_sum()
    late_and_stiff()
    far_sizes()
    long_curves()
