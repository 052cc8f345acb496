"""Objects to LaTeX: `printer` writes formulas, and `text` what is around them.

`layout` fits displays to the page, and `tabular` tables.
"""

from derive.render.latex.layout import equations, flush_left
from derive.render.latex.printer import scaled, tex, tex_decimal, tex_sum
from derive.render.latex.tabular import table
from derive.render.latex.text import checked_label, document, escape, numbered_list

__all__ = [
    "checked_label",
    "document",
    "equations",
    "escape",
    "flush_left",
    "numbered_list",
    "scaled",
    "table",
    "tex",
    "tex_decimal",
    "tex_sum",
]
