"""The public functions, and the results that they give, have real types."""

import inspect
import typing
from functools import cached_property

import numpy as np

import derive


def parts(hint):
    yield typing.get_origin(hint) or hint
    inside = hint if isinstance(hint, list) else typing.get_args(hint)
    # NumPy itself writes Any for an array's shape, so only its elements count.
    for inner in inside[1:] if typing.get_origin(hint) is np.ndarray else inside:
        yield from parts(inner)


def signature(function):
    """The hints of each overload, with None for one that is missing."""
    for version in typing.get_overloads(function) or [function]:
        hints = typing.get_type_hints(version)
        for name in [*inspect.signature(version).parameters, "return"]:
            if name not in ("self", "cls"):
                yield f"{version.__qualname__}: {name}", hints.get(name)


def members(kind):
    for name, hint in typing.get_type_hints(kind).items():
        if not name.startswith("_"):
            yield f"{kind.__name__}.{name}", hint
    for name, member in inspect.getmembers_static(kind):
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
        member = getattr(member, "__func__", member)
        is_public = not name.startswith("_") or name.endswith("__")
        if is_public and inspect.isfunction(member) and is_written_here(member):
            yield from signature(member)


def is_written_here(function):
    """And not by `dataclass` or another library."""
    return inspect.unwrap(function).__code__.co_filename.startswith(derive.__path__[0])


def public_hints():
    """Those of the public names, and of every class of ours that they lead to."""
    found = [getattr(module, name) for module in (derive, derive.plots) for name in module.__all__]
    hints = {}
    for thing in found:
        if inspect.isclass(thing) or inspect.isfunction(thing):
            new = [*(members(thing) if inspect.isclass(thing) else signature(thing))]
            for place, hint in new:
                hints.setdefault(place, []).extend(parts(hint))
                for part in filter(inspect.isclass, parts(hint)):
                    if part.__module__.startswith("derive.") and part not in found:
                        found.append(part)
    return hints


def test_nothing_public_is_untyped():
    hints = public_hints()
    assert {"expand: return", "Population.mean", "Report.passed: return"} <= hints.keys()
    assert [place for place, used in hints.items() if typing.Any in used or None in used] == []
