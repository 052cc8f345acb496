r"""A formula as a row of boxes, and an estimate of the width that TeX will give it.

Widths are in em, from Computer Modern's letters and TeX's spacing, rounded up.

>>> [box.source for box in parse(r"\frac{a}{b} x^{2}")]
['\\frac{a}{b}', ' ', 'x^{2}']
"""

import re
from dataclasses import dataclass, field

_TOKEN = re.compile(
    r"\\(?:left|right)(?![A-Za-z])\s*(?:\\[A-Za-z]+|\\?.)|\\[A-Za-z]+|\\.|[0-9]+(?:\.[0-9]+)?|.",
    re.S,
)
_LEFT, _RIGHT = (re.compile(rf"\\{side}(?![A-Za-z])") for side in ("left", "right"))
_ARGUMENTS = {
    **dict.fromkeys([r"\frac", r"\tfrac", r"\dfrac", r"\binom"], 2),
    **dict.fromkeys([r"\sqrt", r"\mathrm", r"\mathcal", r"\mathbb", r"\mathbf", r"\text"], 1),
    **dict.fromkeys([r"\textrm", r"\operatorname", r"\tilde", r"\hat", r"\begin", r"\end"], 1),
}
SUM_SIGNS = {"+", "-", r"\pm", r"\mp"}
RELATION_SIGNS = {"=", "<", ">", r"\sim", r"\approx", r"\to", r"\ll"}
RELATION_SIGNS |= {r"\le", r"\ge", r"\leq", r"\geq"}
_WIDTHS = {
    **dict.fromkeys(["(", ")", "[", "]"], 0.39),
    **dict.fromkeys(["|", ".", "!", "'"], 0.3),
    **dict.fromkeys([",", ";", "i", "j", "l", "t", "r", "s", "c", "e"], 0.46),
    **dict.fromkeys([" ", "\n", "&", r"\!", r"\limits", r"\displaystyle"], 0.0),
    **dict.fromkeys([r"\log", r"\exp", r"\sin", r"\cos", r"\tan", r"\cot", r"\lim"], 1.7),
    **dict.fromkeys([r"\sinh", r"\cosh", r"\tanh", r"\coth", r"\min", r"\max"], 2.3),
    **dict.fromkeys([r"\sum", r"\prod", r"\int", r"\dots", r"\cdots", r"\ldots"], 1.65),
    **dict.fromkeys([r"\times", r"\cdot", r"\quad", r"\infty", "M", "W", "m"], 1.1),
    **dict.fromkeys([r"\nu", "b", "d", "k", "a", "v", "z"], 0.55),
    **{r"\,": 0.17, r"\;": 0.28, r"\ ": 0.34, r"\qquad": 2.0, r"\arctan": 3.2, "/": 0.5},
}
_SCRIPT = 0.78
_WIDE = 6.5


@dataclass(slots=True)
class Box:
    """A token with its arguments, or a group, with any sub- and superscripts."""

    head: str
    source: str = ""
    arguments: list[list["Box"]] = field(default_factory=list)
    scripts: list[list["Box"]] = field(default_factory=list)
    closer: str = ""
    script_source: str = ""
    is_differential: bool = False  # a derivative written as a fraction, or either d of it
    widths: dict[bool, float] = field(default_factory=dict)  # remembered, by whether in a script


def parse(formula: str) -> list[Box]:
    return _BoxReader(formula).row()


def width(formula: str) -> float:
    return row_width(parse(formula))


def has_a_wide_formula(prose: str) -> bool:
    """Between dollar signs. The numbers of a table do not count."""
    formulas = (
        x for x in re.findall(r"(?<!\\)\$(.+?)\$", prose) if not x.lstrip("-")[:1].isdigit()
    )
    return any(width(formula) > _WIDE for formula in formulas)


def row_width(row: list[Box], small: bool = False) -> float:
    lines = [0.0]
    for box in row:
        if box.head == "\\\\":
            lines.append(0.0)
        else:
            if small not in box.widths:
                box.widths[small] = _box_width(box, small)
            lines[-1] += box.widths[small]
    return max(lines)


def _box_width(box: Box, small: bool) -> float:
    head = box.head
    shrunk = head == r"\tfrac" or (small and head == r"\frac")
    inner = max([0.0, *(row_width(row, small or shrunk) for row in box.arguments)])
    if head.endswith("frac") or head == r"\binom":
        own = inner * (_SCRIPT if shrunk else 1) + (1.5 if head == r"\binom" else 0.25)
    elif head.startswith(r"\left"):
        own = inner + 1.7
    elif head in (r"\begin", r"\end"):
        own = 1.2
    elif box.arguments:
        own = inner + {r"\sqrt": 1.0, "(": 0.78}.get(head, 0.0)
    elif head in SUM_SIGNS or head in RELATION_SIGNS:
        own = 0.8 if small else 1.3
    elif head[:1].isdigit():
        own = 0.505 * len(head)
    else:
        own = _WIDTHS.get(head, 0.82 if head.lstrip("\\")[:1].isupper() else 0.62)
    scripts = max((_SCRIPT * row_width(row, True) + 0.06 for row in box.scripts), default=0.0)
    return max(own, scripts + 0.2) if head in (r"\sum", r"\prod") and not small else own + scripts


class _BoxReader:
    def __init__(self, formula: str) -> None:
        self.tokens = [*_TOKEN.findall(formula), ""]
        self.position = 0

    def peek(self) -> str:
        return self.tokens[self.position]

    def take(self) -> str:
        token = self.tokens[self.position]
        self.position += bool(token)
        return token

    def since(self, start: int) -> str:
        return "".join(self.tokens[start : self.position])

    def row(self, closer: str = "") -> list[Box]:
        boxes = []
        while self.peek() not in ("", "}", closer) and not _RIGHT.match(self.peek()):
            start = self.position
            box = self.nucleus()
            scripts_start = self.position
            while self.peek() in ("^", "_"):
                self.take()
                box.scripts.append(self.argument())
            box.source, box.script_source = self.since(start), self.since(scripts_start)
            boxes.append(box)
        return boxes

    def argument(self) -> list[Box]:
        start = self.position
        box = self.nucleus()
        box.source = self.since(start)
        return box.arguments[0] if box.head == "{" else [box]

    def nucleus(self) -> Box:
        box = Box(self.take())
        if box.head == "{" or _LEFT.match(box.head):
            box.arguments.append(self.row())
            box.closer = self.take()
        elif box.head == "(":
            box.arguments.append(self.row(")"))
            box.closer = self.take() if self.peek() == ")" else ""
        elif box.head in _ARGUMENTS:
            box.arguments = [self.argument() for _ in range(_ARGUMENTS[box.head])]
            if box.head.endswith("frac"):
                _mark_derivative(box)
        return box


def _mark_derivative(fraction: Box) -> None:
    above, below = ([b for b in row if b.head not in (" ", r"\,")] for row in fraction.arguments)
    is_product = len(below) > 1 and SUM_SIGNS.isdisjoint(box.head for box in above + below)
    if is_product and above and above[0].head == below[0].head in ("d", r"\partial"):
        fraction.is_differential = above[0].is_differential = below[0].is_differential = True
