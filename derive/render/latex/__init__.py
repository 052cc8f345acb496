"""Objects to LaTeX: `printer` writes formulas, `layout` fits them to the page, `text` the rest."""

from derive.render.latex.layout import display, equations
from derive.render.latex.printer import scaled, tex, tex_decimal, tex_sum
from derive.render.latex.text import checked_label, document, escape, table

__all__ = [
    "checked_label",
    "display",
    "document",
    "equations",
    "escape",
    "scaled",
    "table",
    "tex",
    "tex_decimal",
    "tex_sum",
]
