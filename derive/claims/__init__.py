"""Claims about the formulas of a manuscript, and their verdicts.

    file                the claims file, and what its notation means
    checks              the verdict on one claim
    steps               a formula that nobody claimed, in the light of the paper before it
    reports             what is written
    audit, runner       `check`: from a manuscript to its claims, and those in parallel
    tally               from their verdicts to the report
    plugin, collection  the two ends of the pytest plugin

It loads nothing until `check` is asked for, so that the plugin can tell a foreign file at once.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"audit": ["check"]})
