"""Reports for other programs to read. Whatever came from a manuscript stays text in each."""

import re
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

from derive.claims.outcomes import Outcome
from derive.latex import escape
from derive.latex.layout import LINE_WIDTH, broken
from derive.manuscript.items import ACCENTS, CLOSERS, STYLES
from derive.manuscript.signs import LETTER_NAMES, RELATIONS, commands
from derive.manuscript.standard import NAMED

# A formula goes into an errata list as mathematics only if it uses nothing but these.
_HARMLESS = (
    {*NAMED, *STYLES, *ACCENTS, *RELATIONS, *CLOSERS, *CLOSERS.values()}
    | commands(" ".join(LETTER_NAMES))
    | commands(
        "frac tfrac sqrt binom left right sum prod int oint lim infty partial dots quad text "
        "operatorname mathrm cdot pm mp dot ddot begin end middle star times circ setminus"
    )
) - {r"\bm", r"\mathscr"}
_MATRIX = re.compile(r"\\(begin|end)\{[pb]?matrix\}")
_SIGNS = {"->": r"\to", "<<": r"\ll", "oo": r"\infty"}
_GREEK = "|".join(sorted(LETTER_NAMES))
_TYPED = re.compile(rf"(->|<<|\b(?:oo|(?:{_GREEK})(?:_[a-z0-9])?|[A-Za-z]_[a-z0-9])\b)")
_UNCLAIMED = "this equation is unclaimed"

Place = tuple[str, int]  # a file and a line


def printable(text: str) -> str:
    """Without the control characters that XML forbids and terminals obey."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", "?", text)


def junit(claims: Sequence[Outcome], gaps: Sequence[Place]) -> str:
    failures = sum(not claim.passed for claim in claims) + len(gaps)
    counts = {"tests": str(len(claims) + len(gaps)), "failures": str(failures)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(
        root, "testsuite", {"name": "derive check", "errors": "0", **counts}
    )

    def test_case(name: str, file: str, line: int) -> ElementTree.Element:
        place = {"classname": file, "name": name, "file": file, "line": str(line)}
        return ElementTree.SubElement(suite, "testcase", place)

    for claim in claims:
        case = test_case(claim.id, claim.file, claim.lines[0])
        failure = {"type": claim.verdict, "message": f"{claim.headline}: {claim.detail}"}
        body = ElementTree.SubElement(
            case, *(("system-out", {}) if claim.passed else ("failure", failure))
        )
        body.text = "\n".join([claim.headline, *claim.explanation()])
    for file, line in gaps:
        failure = {"type": "unclaimed", "message": _UNCLAIMED}
        ElementTree.SubElement(test_case(f"{file}:{line}", file, line), "failure", failure)
    ElementTree.indent(root)
    return printable(ElementTree.tostring(root, "unicode", xml_declaration=False))


def annotations(claims: Sequence[Outcome], gaps: Sequence[Place]) -> Iterator[str]:
    def escaped(text: str, signs: str) -> str:
        return re.sub(f"[%\n{signs}]", lambda sign: f"%{ord(sign[0]):02X}", printable(text))

    for claim in claims:
        if not claim.passed or claim.verdict == "refuted":
            first, last = claim.lines
            title = escaped(f"{claim.id} is {claim.headline}", ":,")
            place = f"file={escaped(claim.file, ':,')},line={first},endLine={last},title={title}"
            message = escaped("\n".join(claim.explanation()), "")
            yield f"::{'notice' if claim.passed else 'error'} {place}::{message}"
    for file, line in gaps:
        yield f"::error file={escaped(file, ':,')},line={line}::{_UNCLAIMED}"


def _is_harmless(formula: str) -> bool:
    plain = _MATRIX.sub("", formula)
    known = set(re.findall(r"\\[A-Za-z@]+", plain)) <= _HARMLESS - {r"\begin", r"\end"}
    return known and not re.search(
        r"[^ -~]|\^\^|[$%#`<]/|[$%#`]" + "|&" * (plain == formula), plain
    )


def _parts(claim: Outcome) -> list[tuple[str, str]]:
    printed = [
        ("As printed:" if k == 0 else "", formula) for k, formula in enumerate(claim.printed)
    ]
    return printed + ([("This holds:", claim.correction)] if claim.correction else [])


def _evidence(claim: Outcome) -> str:
    detail = claim.detail.removesuffix(f" ({claim.scope})")  # it fails on every reading
    return f"{detail[:1].upper()}{detail[1:]}. {claim.note or ''}".strip()


def _typeset(words: str) -> str:
    """Text for LaTeX, with its typed signs and Greek letters as mathematics."""
    parts = _TYPED.split(words)
    for k, part in enumerate(parts):
        name, _, index = part.partition("_")
        sign = _SIGNS.get(part, f"\\{name}" if name in LETTER_NAMES else name)
        parts[k] = f"${sign}{f'_{{{index}}}' * bool(index)}$" if k % 2 else escape(part)
    return "".join(parts).replace("$$", " ")


def markdown_errata(errata: Sequence[Outcome]) -> str:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>#|$&~!])", r"\\\1", " ".join(printable(words).split()))

    blocks = ["# Errata"] if errata else ["No formula was refuted."]
    for claim in errata:
        blocks += [
            f"## {text(claim.id)} ({text(claim.file)}, line {claim.lines[0]})",
            text(_evidence(claim)),
        ]
        for lead, formula in _parts(claim):
            shown = f"```math\n{formula}\n```" if _is_harmless(formula) else text(formula)
            blocks += [lead, shown] if lead else [shown]
    return "\n\n".join(blocks)


def latex_errata(errata: Sequence[Outcome], label: str | None) -> str:
    if not errata:
        return "No formula was refuted."
    lines = [r"\begin{enumerate}\raggedright" + (rf"\label{{{label}}}" if label else "")]
    for claim in errata:
        place = escape(f"{claim.file.rpartition('/')[2]}, line {claim.lines[0]}")
        lines.append(
            rf"\item \textbf{{{escape(claim.id)}}} ({place}). {_typeset(_evidence(claim))}\par"
        )
        for lead, formula in _parts(claim):
            if _is_harmless(formula):
                rows = " \\\\\n  &".join(broken(formula, LINE_WIDTH - 1))
                lines.append(f"{lead}\n\\begin{{align*}}\n  &{rows}\n\\end{{align*}}")
            else:
                lines.append(rf"{lead} \texttt{{{escape(formula)}}}")
    return "\n".join([*lines, r"\end{enumerate}"])
