"""The look that the plots share, and their way into a file."""

import io
import os
from collections.abc import Sequence
from typing import Any

import matplotlib
import sympy
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from derive.algebra.printing import plain
from derive.algebra.rounding import Number, short
from derive.errors import require_kind
from derive.render.latex import tex
from derive.runtime.files import write_whole
from derive.runtime.picture_files import picture_format
from derive.runtime.precision import taking_turns

# Okabe and Ito's colours, which stay apart in the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442")
GREY = "#707070"
PANEL = (4.8, 3.5)  # inches

_DASHES = ((5, 2), (6, 2, 1.5, 2), (1.5, 1.5), (9, 2), (4, 1.5, 1, 1.5, 1, 1.5), (3, 3))
_MARKERS = "os^Dv<"
_LISTED_LETTERS = 24  # of the names of several types
_LABEL_LETTERS = 40  # on one line beside the vertical axis
_PRINT_DPI = 300
_SCREEN_DPI = 110
# Journals refuse Type 3 fonts. The salt and the missing dates make a file the same at each run.
_FILE_SETTINGS: dict[Any, Any] = {"pdf.fonttype": 42, "svg.hashsalt": "derive"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}

Drawing = Figure | Axes


class _OwnAxes(Axes):
    """Axes that a notebook shows, which it would not do for a figure outside pyplot."""

    def _repr_png_(self) -> bytes:
        return _rendered(self.figure, "png", _SCREEN_DPI)


def axes(ax: Axes | None, size: tuple[float, float] = PANEL) -> Axes:
    return Figure(size, layout="constrained").add_subplot(axes_class=_OwnAxes) if ax is None else ax


def name_panels(*panels: Axes) -> None:
    """Name the panels of one figure, so that a caption can refer to them."""
    for name, ax in zip("ab", panels, strict=True):
        ax.annotate(
            f"({name})", (0, 1), (-46, 6), xycoords="axes fraction", textcoords="offset points"
        )


def count_along(axis: Axis) -> None:
    """Whole numbers as ticks, unless the axis is logarithmic."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))


def dashed(place: int, **changes: Any) -> dict[str, Any]:
    """The style of the formula at this place. Dashes tell them apart in grey print too."""
    place %= len(_DASHES)  # which also leaves out yellow, too faint for a line
    return {"color": COLOURS[place], "dashes": _DASHES[place], "linewidth": 1.5, **changes}


def dotted(place: int, **changes: Any) -> dict[str, Any]:
    place %= len(_MARKERS)
    return {"color": COLOURS[place], "marker": _MARKERS[place], "markersize": 3.5, **changes}


def computed() -> dict[str, Any]:
    return {"color": "black", "linewidth": 1.8, "label": "computed"}


def finish(ax: Axes, x: str, y: str, **legend: Any) -> Axes:
    """Label the axes, and give a legend where there is more than one thing to tell apart."""
    ax.set_xlabel(x, usetex=False)
    ax.set_ylabel(y if len(y) <= _LABEL_LETTERS else y.replace(" of ", "\nof ", 1), usetex=False)
    _ease_short_axes(ax)
    for formatter in (ax.xaxis.get_major_formatter(), ax.yaxis.get_major_formatter()):
        if isinstance(formatter, ScalarFormatter):
            formatter.set_useMathText(True)  # a power of ten, in place of 1e6
            formatter.set_useOffset(False)
    ax.spines[["top", "right"]].set_visible(False)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend.setdefault("handlelength", 3)  # long enough to show each pattern of dashes
        for text in ax.legend(frameon=False, fontsize="small", **legend).get_texts():
            text.set_usetex(False)
    return ax


def _ease_short_axes(ax: Axes) -> None:
    """A logarithmic axis needs several powers of ten to be labelled by them."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    if ax.get_xscale() == "log" and right < 20 * left:
        ax.set_xscale("linear")
    if ax.get_yscale() == "log" and high < 4 * low:
        ax.set_yscale("linear")
    elif ax.get_yscale() == "log" and 0.01 < low < high < 10:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(lambda value, _: short(value))
        ax.yaxis.set_minor_formatter(NullFormatter())


def types(names: Sequence[str]) -> str:
    """Words for these types. A type's name has no $, so it is never taken for mathematics."""
    if len(names) > 1 and len(", ".join(names)) > _LISTED_LETTERS:
        return f"{len(names)} types together"
    return f"{'types' if len(names) > 1 else 'type'} {', '.join(names)}"


def size_labels(names: Sequence[str], t: Number, conditioned: bool) -> tuple[str, str]:
    """For the axes of a law of cell numbers."""
    given = ", given any cell" if conditioned else ""
    return f"number $s$ of cells of {types(names)}", f"probability at $t = {number(t)}${given}"


def formula(expr: sympy.Expr) -> str:
    """A SymPy expression for a label: typeset if matplotlib can, and else as plain text."""
    written = f"${tex(expr)}$"
    try:
        MathTextParser("path").parse(written)
    except ValueError:
        return plain(expr)
    return written


def number(value: Number, digits: int = 5) -> str:
    r"""A time or a rate, for use between the $ signs of a label.

    >>> number(20), number(10**6), number(2.5e-7)
    ('20', '10^{6}', '2.5\\times10^{-7}')
    """
    figures, _, power = short(value, digits).partition("e")
    if not power:
        return figures
    return ("" if figures == "1" else rf"{figures}\times") + f"10^{{{int(power)}}}"


@taking_turns
def save(figure: Figure | Axes, path: str | os.PathLike[str]) -> None:
    """Write a PNG, PDF or SVG file, whole or not at all. The same figure gives the same bytes."""
    require_kind(figure, Figure | Axes, "a figure, or its axes")
    write_whole(path, _rendered(figure.figure, picture_format(path), _PRINT_DPI))


def _rendered(figure: Figure | SubFigure, kind: str, dpi: int) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context(_FILE_SETTINGS):
        figure.figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return buffer.getvalue()
