"""From objects to text, LaTeX, tables and JSON.

A result says what it holds by filling a `page.Page` with sentences, displays, definitions, remarks
and tables. It writes each formula once, as a `prose.Math`, from the pieces in `terms`. The page
alone decides how these look, and `line_breaks` has the widths and the one line breaker.
"""
