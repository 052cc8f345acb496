"""Large-time expansions as results: of a process, of the chain for any n, or of typed equations."""

from derive.expansions.requests import expand, expand_ode

__all__ = ["expand", "expand_ode"]
