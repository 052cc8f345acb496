"""The functions that need no declaration, and the marks for what a formula leaves out."""

from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy.printing.str import StrPrinter

from derive.algebra.formula import FUNCTIONS
from derive.algebra.prover import kummer_u, whittaker_m, whittaker_w


class BigO(sympy.Function):
    """O(g). Unlike SymPy's, it swallows no terms and presumes no limit."""

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"O({printer.doprint(self.args[0])})"


class LittleO(sympy.Function):
    """o(g)."""

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"o({printer.doprint(self.args[0])})"


class Omitted(sympy.Function):
    """The dots that end a sum. Its arguments are the terms printed before them."""

    def _sympystr(self, printer: StrPrinter) -> str:
        return "..."


class Loop(sympy.Function):
    """Loop(Lambda(z, f), r) integrates f anticlockwise round |z| = r; 0 means any small r."""


class InverseLaplace(sympy.Function):
    """InverseLaplace(Lambda(s, F), t) is the function of t whose transform is F."""


REMAINDERS = (BigO, LittleO, Omitted)
COMPARISONS = {"<": sympy.Lt, ">": sympy.Gt, r"\le": sympy.Le, r"\ge": sympy.Ge, r"\ne": sympy.Ne}


def _hypergeometric(upper: int) -> Callable[..., sympy.Expr]:
    return lambda *values: sympy.hyper(values[:upper], values[upper:-1], values[-1])


# What the right-hand sides of a claims file may call. The names are those of SymPy and mpmath.
TYPED: dict[str, Callable[..., sympy.Expr]] = {
    **FUNCTIONS,
    **{
        name: getattr(sympy, name)
        for name in [
            "gamma",
            "loggamma",
            "lowergamma",
            "uppergamma",
            "polygamma",
            "digamma",
            "beta",
            "zeta",
            "polylog",
            "factorial",
            "binomial",
            "rf",
            "harmonic",
            "floor",
            "besseli",
            "besselj",
            "besselk",
            "bessely",
            "airyai",
            "airybi",
            "expint",
            "Ei",
            "Si",
            "Ci",
            "li",
            "LambertW",
            "legendre",
            "hermite",
            "laguerre",
            "chebyshevt",
            "acot",
            "acoth",
        ]
    },
    "hyp0f1": lambda b, z: sympy.hyper([], [b], z),
    "hyp1f1": lambda a, b, z: sympy.hyper([a], [b], z),
    "hyp2f1": lambda a, b, c, z: sympy.hyper([a, b], [c], z),
    "hyperu": kummer_u,
    "whitm": whittaker_m,
    "whitw": whittaker_w,
    "min": sympy.Min,
    "max": sympy.Max,
}


class Named(NamedTuple):
    function: Callable[..., sympy.Expr]
    built_in: bool  # whether LaTeX has the command, or needs \operatorname


_CIRCULAR = ["sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "coth"]
INVERSES = {f"\\{name}": TYPED[f"a{name}"] for name in _CIRCULAR}
NAMED = {
    **{
        f"\\{name}": Named(TYPED[name], True)
        for name in (*_CIRCULAR, "sec", "csc", "exp", "log", "ln", "min", "max")
    },
    **{
        f"\\{name}": Named(TYPED[name], False)
        for name in ["sech", "csch", "erf", "erfc", "erfi", "Ei", "Si", "Ci", "li"]
    },
    **{
        f"\\{prefix}{name}": Named(TYPED[f"a{name}"], prefix == "arc" and name in _CIRCULAR[:3])
        for prefix in ("a", "ar", "arc")
        for name in _CIRCULAR
    },
    r"\Ai": Named(sympy.airyai, False),
    r"\Bi": Named(sympy.airybi, False),
    r"\sgn": Named(sympy.sign, False),
    r"\sign": Named(sympy.sign, False),
    r"\Re": Named(sympy.re, True),
    r"\Im": Named(sympy.im, True),
    r"\arg": Named(sympy.arg, True),
    r"\lg": Named(sympy.log, True),
    r"\det": Named(sympy.det, True),
}

# Each takes its small letters as arguments, in order.
SPECIAL_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    r"\Gamma(z)": sympy.gamma,
    r"\Gamma(a,z)": sympy.uppergamma,
    r"\zeta(s)": sympy.zeta,
    r"\zeta(s,a)": sympy.zeta,
    r"\mathrm{Li}_s(z)": sympy.polylog,
    r"Ai(z)": sympy.airyai,
    r"Bi(z)": sympy.airybi,
    r"{}_0F_1(b;z)": _hypergeometric(0),
    r"{}_1F_1(a;b;z)": _hypergeometric(1),
    r"{}_2F_0(a,b;z)": _hypergeometric(2),
    r"{}_2F_1(a,b;c;z)": _hypergeometric(2),
    r"{}_1F_2(a;b,c;z)": _hypergeometric(1),
    r"{}_2F_2(a,b;c,d;z)": _hypergeometric(2),
    r"{}_3F_2(a,b,c;d,f;z)": _hypergeometric(3),
    r"(a)_n": sympy.rf,
    r"O(g)": BigO,
    r"\mathcal{O}(g)": BigO,
    r"\order(g)": BigO,
    r"o(g)": LittleO,
    r"\mathcal{o}(g)": LittleO,
}
OTHER_SENSES = {r"(a)_n": ("(a)_n as a falling factorial", sympy.ff)}
# These letters often mean something else, so a formula is not refuted on their word alone.
CONVENTIONAL: dict[str, Callable[..., sympy.Expr]] = {
    r"I_a(z)": sympy.besseli,
    r"J_a(z)": sympy.besselj,
    r"K_a(z)": sympy.besselk,
    r"Y_a(z)": sympy.bessely,
    r"B(a,b)": sympy.beta,
    r"E_n(z)": sympy.expint,
    r"F(a;b;z)": _hypergeometric(1),
    r"F(a,b;c;z)": _hypergeometric(2),
    r"M_{k,m}(z)": whittaker_m,
    r"W_{k,m}(z)": whittaker_w,
    r"M(a,b,z)": _hypergeometric(1),
    r"U(a,b,z)": kummer_u,
    r"W(z)": sympy.LambertW,
    r"\gamma(a,z)": sympy.lowergamma,
    r"\psi(z)": sympy.digamma,
    r"\delta_{j,k}": sympy.KroneckerDelta,
    r"\delta_{jk}": sympy.KroneckerDelta,
}
