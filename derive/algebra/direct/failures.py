"""Why a formula has no value at a point."""


class NoValue(Exception):
    """No finite and accurate value was found. The message says why."""


class Divergent(NoValue):
    """A sum or an integral diverges."""
