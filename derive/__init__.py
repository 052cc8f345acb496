"""Equations, expansions, closed forms and exact numbers for multi-type branching processes.

The names listed here are the public interface. They load on first use, so that the command line
starts without SymPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "errors": ["DeriveError", "InputError", "NoResult"],
    "symbols": ["t", "symbol"],
    "model": ["Event", "Process", "chain"],
    "series": ["Series"],
    "proof": ["prove"],
    "kolmogorov": [
        "AnyChain",
        "arrival_system",
        "backward_system",
        "forward_system",
        "moment_system",
        "survival_system",
    ],
    "closed_forms": ["solve"],
    "numerics": ["arrival", "arrival_time", "pmf", "population", "survival", "survival_time"],
    "gillespie": ["simulate", "trajectory"],
    "laws": ["arrival_law", "scaling"],
    "expansions": ["expand", "expand_ode"],
    "claims": ["check"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted([*_HOMES, "plots"])


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("derive.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'derive' has no attribute {name!r}")
    return getattr(import_module(f"derive.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
