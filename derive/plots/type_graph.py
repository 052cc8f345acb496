"""The types of a process and the events between them.

A type stands one column to the right of the last type that produces it. A loop above it is a
division, an arrow down to the empty set a death, and an arrow to another type a mutation. Each
carries its rate, and also its offspring where they are not what the arrow suggests. Immigrants
come from the empty set on the left.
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
from derive.process.events import SOURCE, Event, children
from derive.process.model import Process
from derive.process.populations import written_population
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
_NO_CELL = r"$\emptyset$"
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
    title = _title(process)
    if any(event.parent is None for event in process.events):
        process = Dynamics(process).whole
    if len(process.types) > MAX_DRAWN_TYPES or len(process.events) > MAX_DRAWN_EVENTS:
        raise InputError(
            f"a type graph is limited to {MAX_DRAWN_TYPES} types and {MAX_DRAWN_EVENTS} events"
        )
    arrows = _arrows(process)
    labels = {event: _label(event, process.generations) for event in process.events}
    widths = {name: 0.2 + 1.2 * _LETTER * len(name) for name in process.types} | {SOURCE: 0}
    widths = {name: max(2 * _RADIUS, width) for name, width in widths.items()}
    longest = max(
        (_width(line) for text in labels.values() for line in text.split("\n")), default=0
    )
    pitch = max(widths.values()) + max(0.9, 0.7 + longest)
    texts = {ends: "\n".join(labels[event] for event in events) for ends, events in arrows.items()}
    lines = max((text.count("\n") + 1 for text in texts.values()), default=1)
    places = _places(process, pitch, _ROW + 2 * _LINE * (lines - 1))
    bends = {ends: _bend(*ends, places, arrows, pitch) for ends in arrows if _is_mutation(ends)}
    apexes = [_apex(places[a], places[b], bend) for (a, b), bend in bends.items()]
    below, above = np.array([[pitch / 2, 0.75 + _LINE * lines], [pitch / 2, 0.6 + _LINE * lines]])
    low = np.min([*(p - below for p in places.values()), *(p - _LINE * lines for p in apexes)], 0)
    high = np.max([*(p + above for p in places.values()), *(p + _LINE * lines for p in apexes)], 0)
    ax = style.axes(ax, (max(high[0] - low[0], 4) + 0.1, high[1] - low[1] + 0.4))
    kinds = {name: process.criticality(name) for name in process.types if name != SOURCE}
    nodes = {}
    for name, place in places.items():
        fill, edge = (_FILLS[kinds[name]], "black") if name in kinds else ("none", "none")
        nodes[name] = ax.add_patch(
            Ellipse(tuple(place), widths[name], 2 * _RADIUS, fc=fill, ec=edge)
        )
        _write(
            ax, place, name if name in kinds else _NO_CELL, parse_math=name == SOURCE, fontsize=11
        )
    for (parent, child), label in texts.items():
        here = places[parent]
        if child == _DEATH:
            depth = 0.62 + _LINE * label.count("\n")
            _arrow(ax, here, here - (0, depth), 0, patchA=nodes[parent])
            _write(ax, here - (0, depth + 0.12), _NO_CELL, fontsize=11)
            _write(ax, here + np.array([0.07, -0.09 - depth / 2]), label, ha="left")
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
    ax.legend(handles=keys, frameon=False, fontsize="small", handlelength=1, title=title, **where)
    return ax


def _key(kind: str) -> str:
    return "criticality depends on the rates" if kind == "undetermined" else f"{kind} type"


def _title(process: Process) -> str:
    cells = {name: count for name, count in (process.start or {}).items() if name != SOURCE}
    parts = ["in generations"] if process.generations else []
    return ", ".join([*parts, *([f"starting from {written_population(cells)}"] if cells else [])])


def _arrows(process: Process) -> Arrows:
    """The events that each arrow stands for, by its two ends."""
    arrows = defaultdict(list)
    for event in process.events:
        parent, made = event.parent or SOURCE, children(event)
        others = [name for name in made if name != parent]
        for end in others or ([] if parent == SOURCE else [parent if made else _DEATH]):
            arrows[parent, end].append(event)
    return dict(arrows)


def _is_mutation(ends: tuple[str, str]) -> bool:
    return ends[1] not in (ends[0], _DEATH)


def _offspring(event: Event) -> str:
    """Nothing, where the arrow says it all."""
    cells = [name for name in event.offspring if name != SOURCE]
    is_plain = cells == [event.parent] * 2 or (len(cells) < 2 and cells != [event.parent])
    if is_plain and not event.broods:
        return ""
    counts = Counter(sorted(cells, key=lambda name: name != event.parent))
    parts = [
        name if k == 1 else f"{k}{' ' if name[0].isalpha() else '×'}{name}"
        for name, k in counts.items()
    ]
    parts += [f"{b.law}({', '.join(map(_rate, b.parameters))}) {b.type}" for b in event.broods]
    return ("" if event.parent == SOURCE else "to ") + " + ".join(parts)


def _label(event: Event, generations: bool) -> str:
    label = _rate(event.rate)
    if offspring := _offspring(event):
        joint = " with chance " if generations else " at "
        label = offspring if generations and event.rate == 1 else offspring + joint + label
    since, until = event.window
    below, above = (r"$\leq$", r"$\geq$") if generations else ("$<$", "$>$")
    if until != sympy.oo:
        opening = "" if since == 0 else f"{_rate(since)} {below} "
        return f"{label} for {opening}$t$ $<$ {_rate(until)}"
    return label if since == 0 else f"{label} for $t$ {above} {_rate(since)}"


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
