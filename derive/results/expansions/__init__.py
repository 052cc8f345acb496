"""Large-time expansions as results: of a process, of the chain for any n, or of typed equations."""

from derive.results.expansions.expanding import expand, expand_ode

__all__ = ["expand", "expand_ode"]
