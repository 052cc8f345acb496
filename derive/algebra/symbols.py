"""The symbols that results are written in."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps

import sympy

from derive.runtime.precision import Arguments

GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ζ": "zeta",
    "η": "eta", "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "ν": "nu",
    "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "υ": "upsilon", "φ": "phi",
    "χ": "chi", "ψ": "psi", "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta",
    "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
GREEK_NAMES = frozenset(GREEK.values()) | {"varepsilon", "varphi", "vartheta", "varrho"}


def symbol(name: str) -> sympy.Symbol:
    """The symbol that stands for a named rate in every result. It is positive.

    >>> (2 * symbol("alpha")).subs(symbol("alpha"), 3)
    6
    """
    return sympy.Symbol(name, positive=True)


t = symbol("t")

# No two letters share a spare, and a result that may use a letter has no other use for its spares.
_SPARES = {
    "u": "v xi", "x": "z upsilon", "z": "zeta", "w": "W", "j": "l", "m": "M", "f": "Phi",
    "g": "Psi", "p": "sigma", "c": "gamma", "A": "G", "B": "H", "C": "D Gamma", "K": "L Xi",
    "R": "Q Sigma", "S": "P", "P": "Pi", "V": "U", "Delta": "Theta", "kappa": "r beta",
    "mu": "varrho", "omega": "Omega", "phi": "varphi", "theta": "vartheta",
}  # fmt: skip
_CONSTANTS = ("e", "i", "I", "pi")
_in_use: ContextVar[set[str] | None] = ContextVar("names in use", default=None)


@contextmanager
def naming(value: object = None) -> Iterator[None]:
    """Inside, `in_use` knows the names in `value`, and those met since the outermost `naming`.

    >>> with naming(2 * symbol("I")):
    ...     in_use("I"), in_use("pi")
    (True, False)
    """
    names = set() if (outer := _in_use.get()) is None else outer
    if isinstance(value, sympy.Basic):
        names.update(name.name for name in value.atoms(sympy.Symbol))
    token = _in_use.set(names)
    try:
        yield
    finally:
        _in_use.reset(token)


def in_use(name: str) -> bool:
    """Whether a constant must be printed otherwise, because a symbol has its usual name."""
    return name in (_in_use.get() or ())


def constants_apart(write: Callable[Arguments, str]) -> Callable[Arguments, str]:
    """For what writes a whole result: a symbol I on any line keeps the constant I off them all."""

    @wraps(write)
    def written(*arguments: Arguments.args, **options: Arguments.kwargs) -> str:
        with naming():
            draft = write(*arguments, **options)
            return write(*arguments, **options) if any(map(in_use, _CONSTANTS)) else draft

    return written


def fresh(name: str, taken: Iterable[object]) -> str:
    """`name`, or the same with another letter if it is the name of something in `taken`.

    >>> fresh("u", [symbol("u")]), fresh("C_1", ["C1", "D_1"]), fresh("0", ["0"])
    ('v', 'Gamma_1', '00')
    """
    used = {str(other).replace("_", "") for other in taken}  # x1 and x_1 print alike
    letter, bar, index = name.partition("_")
    options = (spare + bar + index for spare in [letter, *_SPARES.get(letter, "").split()])
    name = next((option for option in options if option.replace("_", "") not in used), name)
    while name.replace("_", "") in used:
        name = name[0] + name
    return name


def indexed(letter: str, *indices: object) -> str:
    """The name of a quantity. In this form, Z is the generating function and prints calligraphic.

    >>> indexed("S", 1, 3)
    'S_{1,3}'
    """
    return f"{letter}_{{{','.join(map(str, indices))}}}"


def subscript_of(name: str) -> str:
    """The first index in a name made by `indexed`; any other name stands for itself.

    >>> subscript_of("S_{1,3}"), subscript_of("y")
    ('1', 'y')
    """
    return name.rpartition("{")[2].rstrip("}").split(",")[0]
