"""Models in SBML, levels 1 to 3, through python-libsbml."""

from derive.process.sbml.reactions import read_sbml

__all__ = ["read_sbml"]
