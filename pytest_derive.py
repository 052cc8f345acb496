"""The entry point of the pytest plugin, which is derive/claims/plugin.py.

That file is loaded by its path. To import it would fail in a project that has a `derive` of its
own, or else would put ours in that one's place.
"""

from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

_spec = spec_from_file_location(__name__, Path(__file__).parent / "derive/claims/plugin.py")
assert _spec and _spec.loader
_spec.loader.exec_module(_plugin := module_from_spec(_spec))

pytest_collect_file = _plugin.pytest_collect_file
