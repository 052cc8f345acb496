"""Models in the languages of other programs: what each is, and how to write it here.

>>> advice("begin model")[:26]
'This looks like BioNetGen.'
"""

import re

_SBML = "or export it as SBML, which --model reads"
_LANGUAGES = {
    "BioNetGen": (
        r"^[ \t]*begin[ \t]+(?:model|parameters|molecule types|(?:seed )?species|reaction)",
        "Write the rule A() -> A() + B() k as A -> A + B @ k, a parameter as k = 1, and the seed "
        "species as start 100 A",
    ),
    "Catalyst": (
        r"@(?:reaction_network|network_component|reaction)\b|^[^#\n>@]{1,200},[^#\n>@]{0,200}-->",
        "Write the reaction k, A --> 2A as A -> 2 A @ k, a parameter as k = 1, and the first "
        "cells as start 100 A",
    ),
    "Antimony": (
        r"^[ \t]*(?:model[ \t]+\*?\w|species[ \t]+\$?\w|compartment[ \t]+\w)"
        r"|^[ \t]*\w+[ \t]*:[^@\n]{0,200}[-=]>"
        r"|[-=]>[^@;#\n]{0,200};[^@;#\n>=]{1,200}\*[^@;#\n>=]{1,200}(?:;|$)",
        "Write the reaction J0: A -> 2 A; k*A as A -> 2 A @ k, with the rate per cell, and A = 100 "
        "as start 100 A",
    ),
}


def advice(text: str) -> str | None:
    """For text that could not be read as a model."""
    for name, (pattern, mend) in _LANGUAGES.items():
        if re.search(pattern, text[:100_000], re.MULTILINE):
            return f"This looks like {name}. {mend}; {_SBML}"
    return None
