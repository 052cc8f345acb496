"""From objects to text, LaTeX, tables and JSON."""
