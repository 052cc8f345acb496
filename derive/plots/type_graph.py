"""The types of a process and the events between them.

A type stands one column to the right of the last type that produces it. A loop above it is a
division, an arrow down to the empty set a death, and an arrow to another type a mutation. Each
carries its rate, and also its offspring where they are not what the arrow suggests.
"""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Ellipse, FancyArrowPatch
from matplotlib.textpath import TextPath
from numpy.typing import NDArray

from derive.algebra.printing import plain
from derive.algebra.rounding import short
from derive.errors import InputError
from derive.plots import style
from derive.plots.sampling import MAX_MAGNITUDE
from derive.process.arguments import require_process
from derive.process.dynamics import Dynamics
from derive.process.events import Event
from derive.process.model import Process
from derive.runtime.precision import taking_turns

MAX_DRAWN_TYPES = 30
MAX_DRAWN_EVENTS = 150

# Lengths are in inches of a figure that is made here.
_RADIUS = 0.2
_LETTER = 0.085
_LINE = 0.2
_ROW = 1.75
_DECIMALS = 8  # a rate with no more digits than these is written as a decimal
_DEATH = ""
_FILLS = {
    "subcritical": style.COLOURS[5],
    "critical": "white",
    "supercritical": style.COLOURS[3],
    "undetermined": "#D0D0D0",
}

Position = NDArray[np.float64]
Arrows = dict[tuple[str, str], list[Event]]


@taking_turns
def graph(process: Process, *, ax: Axes | None = None) -> Axes:
    """The type graph, with each event's rate, and types coloured by their criticality."""
    require_process(process)
    for name in process.types:
        Dynamics(process, name).require("the type graph", "irrational")
    if len(process.types) > MAX_DRAWN_TYPES or len(process.events) > MAX_DRAWN_EVENTS:
        raise InputError(
            f"a type graph is limited to {MAX_DRAWN_TYPES} types and {MAX_DRAWN_EVENTS} events"
        )
    arrows = _arrows(process)
    widths = {name: max(2 * _RADIUS, 0.2 + 1.2 * _LETTER * len(name)) for name in process.types}
    longest = max((_width(_label(event)) for event in process.events), default=0)
    pitch = max(widths.values()) + max(0.9, 0.7 + longest)
    lines = max(map(len, arrows.values()), default=1)
    places = _places(process, pitch, _ROW + _LINE * (lines - 1))
    bends = {ends: _bend(*ends, places, arrows, pitch) for ends in arrows if _is_mutation(ends)}
    apexes = [_apex(places[a], places[b], bend) for (a, b), bend in bends.items()]
    below, above = np.array([[pitch / 2, 0.95], [pitch / 2, 0.6 + _LINE * lines]])
    low = np.min([*(p - below for p in places.values()), *(p - _LINE * lines for p in apexes)], 0)
    high = np.max([*(p + above for p in places.values()), *(p + _LINE * lines for p in apexes)], 0)
    ax = style.axes(ax, (max(high[0] - low[0], 4) + 0.1, high[1] - low[1] + 0.4))
    kinds = {name: process.criticality(name) for name in process.types}
    nodes = {}
    for name, place in places.items():
        node = Ellipse(tuple(place), widths[name], 2 * _RADIUS, fc=_FILLS[kinds[name]], ec="black")
        nodes[name] = ax.add_patch(node)
        _write(ax, place, name, parse_math=False, fontsize=11)
    for (parent, child), events in arrows.items():
        label, here = "\n".join(map(_label, events)), places[parent]
        if child == _DEATH:
            _arrow(ax, here, here - (0, 0.62), 0, patchA=nodes[parent])
            _write(ax, here - (0, 0.74), r"$\emptyset$", fontsize=11)
            _write(ax, here + np.array([0.07, -0.4]), label, ha="left")
        elif child == parent:
            _arrow(ax, here + np.array([-0.11, 0.18]), here + np.array([0.11, 0.18]), -2.6)
            _write(ax, here + np.array([0, 0.52]), label, va="bottom")
        else:
            there, bend = places[child], bends[parent, child]
            _arrow(ax, here, there, bend, patchA=nodes[parent], patchB=nodes[child])
            paper = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
            _write(ax, _apex(here, there, bend), label, bbox=paper)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_axis_off()
    present = [kind for kind in _FILLS if kind in kinds.values()]
    circle: dict[str, Any] = {"marker": "o", "markersize": 9, "linestyle": "", "mec": "black"}
    keys = [Line2D([], [], mfc=_FILLS[kind], label=_key(kind), **circle) for kind in present]
    where: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "ncols": 4}
    ax.legend(handles=keys, frameon=False, fontsize="small", handlelength=1, **where)
    return ax


def _key(kind: str) -> str:
    return "criticality depends on the rates" if kind == "undetermined" else f"{kind} type"


def _arrows(process: Process) -> Arrows:
    """The events that each arrow stands for, by its two ends."""
    arrows = defaultdict(list)
    for event in process.events:
        others = [name for name in dict.fromkeys(event.offspring) if name != event.parent]
        for end in others or [event.parent if event.offspring else _DEATH]:
            arrows[event.parent, end].append(event)
    return dict(arrows)


def _is_mutation(ends: tuple[str, str]) -> bool:
    return ends[1] not in (ends[0], _DEATH)


def _offspring(event: Event) -> str:
    if len(event.offspring) < 2 or event.offspring == (event.parent, event.parent):
        return ""
    counts = Counter(sorted(event.offspring, key=lambda name: name != event.parent))
    parts = (
        name if k == 1 else f"{k}{' ' if name[0].isalpha() else '×'}{name}"
        for name, k in counts.items()
    )
    return f"to {' + '.join(parts)} at "


def _label(event: Event) -> str:
    return _offspring(event) + _rate(event.rate)


def _rate(rate: sympy.Expr) -> str:
    if not rate.is_Rational:
        return style.formula(rate)
    if rate < MAX_MAGNITUDE and Fraction(short(rate, _DECIMALS)) == rate:
        return f"${style.number(rate, _DECIMALS)}$"
    return plain(rate)  # stacked, a fraction's digits would be tiny


def _width(text: str) -> float:
    return TextPath((0, 0), text, size=10, usetex=False).get_extents().width / 72


def _places(process: Process, pitch: float, row: float) -> dict[str, Position]:
    column: dict[str, int] = {}
    for name in (name for group in reversed(process.spectrum.classes) for name in group.types):
        before = (column[parent] + 1 for parent in column if name in process.graph[parent])
        column[name] = max(before, default=0)
    places = {}
    for name in process.types:
        stack = [other for other in process.types if column[other] == column[name]]
        height = (len(stack) - 1) / 2 - stack.index(name)
        places[name] = np.array([column[name] * pitch, height * row])
    return places


def _bend(
    parent: str, child: str, places: dict[str, Position], arrows: Arrows, pitch: float
) -> float:
    """How far an arrow bows to its right, as matplotlib measures it; 0 if it can be straight."""
    here, there = places[parent], places[child]
    length = float(np.hypot(*(there - here)))
    columns = abs(there[0] - here[0]) / pitch
    across = np.array([here[1] - there[1], there[0] - here[0]]) / length
    between = (p for p in places.values() if (p[0] - here[0]) * (p[0] - there[0]) < 0)
    if any(abs((place - here) @ across) < 0.85 for place in between):
        return -2 * (0.7 + 0.22 * columns) / length  # clear of the loop or the death on the way
    return -0.3 if (child, parent) in arrows else 0


def _apex(here: Position, there: Position, bend: float) -> Position:
    dx, dy = there - here
    return (here + there) / 2 + bend / 2 * np.array([dy, -dx])


def _arrow(ax: Axes, here: Position, there: Position, bend: float, **ends: Any) -> None:
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 1}
    look |= {"connectionstyle": f"arc3,rad={bend}", "color": "black"}
    ax.add_patch(FancyArrowPatch(tuple(here), tuple(there), **look, **ends))


def _write(ax: Axes, place: Position, text: str, **look: Any) -> None:
    plainly: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 10, "usetex": False}
    ax.text(place[0], place[1], text, **plainly | look)
