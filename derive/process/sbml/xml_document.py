"""From text to libSBML's document, past all that could make its parser crash or fetch a file."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING
from xml.parsers import expat

from derive.errors import InputError, quoted

if TYPE_CHECKING:
    import libsbml

MAX_DEPTH = 200
MAX_ELEMENTS = 200_000

# libSBML's numbers for faults in notes and annotations, which say nothing of the model.
_COMMENTARY = (range(10401, 10405), range(10801, 10806))


def sbml_document(text: str) -> libsbml.SBMLDocument:
    """With a model, and with no fault that bears on it."""
    body = re.sub(r"^\s*<\?xml\s[^>]*>", lambda match: "\n" * match[0].count("\n"), text)
    _screen(body)
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "reading SBML needs the extra [sbml]: pip install python-libsbml"
        ) from None
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{body}')
    for fault in map(document.getError, range(document.getNumErrors())):
        is_commentary = any(fault.getErrorId() in numbers for numbers in _COMMENTARY)
        is_core = fault.getPackage() in ("", "core")
        if (fault.isError() or fault.isFatal()) and is_core and not is_commentary:
            detail = " ".join(fault.getMessage().strip().split("\n")[-1].split())[:300]
            raise InputError(f"line {fault.getLine()} is not valid SBML: {detail}")
    if document.getModel() is None:
        raise InputError("the SBML holds no model")
    return document


def _screen(text: str) -> None:
    depth = count = 0

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if count == 1 and (root := name.split()[-1]) != "sbml":
            raise InputError(f"this is XML of the kind {quoted(root)}, and not SBML")
        for attribute, value in attributes.items() if count == 1 else ():
            if attribute.endswith(" required") and value.strip() in ("true", "1"):
                package = re.sub(r".*/(\w+)/version\d+ required", r"\1", attribute)
                raise InputError(
                    f"the model needs the SBML package {quoted(package)}, which is not read"
                )
        if depth > MAX_DEPTH:
            raise InputError(f"the XML is nested past the limit of {MAX_DEPTH} levels")
        if count > MAX_ELEMENTS:
            raise InputError(f"the XML has more elements than the limit of {MAX_ELEMENTS:,}")

    def closed(_: str) -> None:
        nonlocal depth
        depth -= 1

    def declared(*_: object) -> None:
        raise InputError("SBML has no DOCTYPE or entities of its own; take them out")

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.StartDoctypeDeclHandler = declared
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"line {error.lineno} is not valid XML: {expat.ErrorString(error.code)}"
        ) from None
