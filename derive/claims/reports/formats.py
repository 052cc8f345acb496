"""Reports for other programs to read. Whatever came from a manuscript stays text in each."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from derive.claims.reports.outcomes import Outcome, Suspect
from derive.reading.manuscript.items import ACCENTS, CLOSERS, STYLES
from derive.reading.manuscript.source import repository_of
from derive.reading.manuscript.standard import NAMED
from derive.reading.manuscript.tokens import cell_of
from derive.reading.manuscript.vocabulary import LETTER_NAMES, RELATIONS, commands
from derive.render.latex import escape, flush_left, numbered_list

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
_TYPED = re.compile(rf"(\$[^$]*\$|->|<<|\b(?:oo|(?:{_GREEK})(?:_[a-z0-9])?|[A-Za-z]_[a-z0-9])\b)")
_UNCLAIMED = "this equation is unclaimed"
_SUSPECTS = "These fail as identities, but may be meant otherwise."
_SHOWN_BY_GITHUB = 10  # errors in one step

Place = tuple[str, int]  # a file and a line


class Unfinished(NamedTuple):
    """An equation that was left undecided because its check ran out of time, or broke down."""

    file: str
    line: int
    reason: str

    def text(self) -> str:
        return f"{self.file}:{self.line}: not checked to the end: {self.reason}"


def printable(text: str) -> str:
    """Without the controls that XML forbids and terminals obey, or a file name's stray bytes."""
    return re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def junit(
    claims: Sequence[Outcome],
    gaps: Sequence[Place],
    unfinished: Sequence[Unfinished] = (),
    suspects: Sequence[Suspect] = (),
    strict: bool = False,
) -> str:
    """It is ASCII, and so well-formed in whatever encoding it is saved."""
    failures = sum(not claim.passed for claim in claims) + len(gaps) + strict * len(suspects)
    counts = {"tests": str(len(claims) + len(gaps) + len(suspects)), "failures": str(failures)}
    skipped = {"skipped": str(len(suspects))} if suspects and not strict else {}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(
        root, "testsuite", {"name": "derive check", "errors": "0", **counts, **skipped}
    )

    def test_case(name: str, file: str, line: int) -> ElementTree.Element:
        place = {"classname": file, "name": name, "file": cell_of(file)[0], "line": str(line)}
        return ElementTree.SubElement(suite, "testcase", place)

    for claim in claims:
        case = test_case(claim.id, claim.file, claim.lines[0])
        failure = {"type": claim.verdict, "message": f"{claim.headline}: {claim.detail}"}
        body = ElementTree.SubElement(
            case, *(("system-out", {}) if claim.passed else ("failure", failure))
        )
        body.text = "\n".join(filter(None, [claim.headline, *_lines(claim)]))
    for suspect in suspects:
        case = test_case(suspect.id, suspect.file, suspect.lines[0])
        remark = {"type": "suspect", "message": f"suspect: {suspect.witness}"}
        body = ElementTree.SubElement(case, "failure" if strict else "skipped", remark)
        body.text = "\n".join(suspect.explanation())
    for file, line in gaps:
        failure = {"type": "unclaimed", "message": _UNCLAIMED}
        ElementTree.SubElement(test_case(f"{file}:{line}", file, line), "failure", failure)
    if unfinished:
        remarks = ElementTree.SubElement(suite, "system-err")
        remarks.text = "\n".join(equation.text() for equation in unfinished)
    ElementTree.indent(root)
    written = printable(ElementTree.tostring(root, "unicode", xml_declaration=False))
    return written.encode("ascii", "xmlcharrefreplace").decode()


def _lines(claim: Outcome) -> list[str]:
    grounds = [f"basis: {claim.grounds}"] if claim.grounds else []
    return [*claim.explanation(), *grounds, *claim.passed_over()]


def annotations(
    claims: Sequence[Outcome],
    gaps: Sequence[Place],
    unfinished: Sequence[Unfinished] = (),
    suspects: Sequence[Suspect] = (),
    strict: bool = False,
) -> Iterator[str]:
    def of(found: Outcome | Suspect) -> str:
        if isinstance(found, Suspect):
            level, lines, verdict = "error" if strict else "warning", found.explanation(), "suspect"
        else:
            level, lines, verdict = (
                "notice" if found.passed else "error",
                _lines(found),
                found.headline,
            )
        return _annotation(
            level,
            "\n".join(lines),
            file=_from_the_root(found.file),
            line=found.lines[0],
            endLine=found.lines[1],
            title=f"{found.id} is {verdict}",
        )

    failed: list[Outcome | Suspect] = [claim for claim in claims if not claim.passed]
    failed += suspects if strict else ()
    places = [(claim.file, claim.lines[0]) for claim in failed]
    errors = [*map(of, failed)]
    errors += [_annotation("error", _UNCLAIMED, file=_from_the_root(f), line=n) for f, n in gaps]
    if len(errors) > _SHOWN_BY_GITHUB:  # the last that is shown tells of the rest
        rest = [*places, *gaps][_SHOWN_BY_GITHUB - 1 :]
        listed = "\n".join(f"{_from_the_root(file)}:{line}" for file, line in rest)
        title = f"{len(rest)} more errors are in the log"
        errors.insert(_SHOWN_BY_GITHUB - 1, _annotation("error", listed, title=title))
    yield from errors
    yield from map(of, () if strict else suspects)
    for file, line, reason in unfinished:
        if (file, line) not in places:
            message = f"not checked to the end: {reason}"
            yield _annotation("warning", message, file=_from_the_root(file), line=line)
    yield from (of(claim) for claim in claims if claim.passed and claim.verdict == "refuted")


def _annotation(level: str, message: str, **properties: object) -> str:
    def escaped(text: str, signs: str = "") -> str:
        return re.sub(f"[%\n{signs}]", lambda sign: f"%{ord(sign[0]):02X}", printable(text))

    listed = ",".join(f"{key}={escaped(str(value), ':,')}" for key, value in properties.items())
    return f"::{level} {listed}::{escaped(message)}"


def _from_the_root(file: str) -> str:
    """GitHub finds a file only by its path from the root of the repository."""
    path = Path(file := cell_of(file)[0]).resolve()
    if ((root := repository_of(path)) / ".git").exists():
        return path.relative_to(root).as_posix()
    workspace = os.environ.get("GITHUB_WORKSPACE")  # a checkout from an archive has no .git
    if workspace and path.is_relative_to(root := Path(workspace).resolve()):
        return path.relative_to(root).as_posix()
    return file


def _is_harmless(formula: str) -> bool:
    plain = _MATRIX.sub("", formula)
    known = set(re.findall(r"\\[A-Za-z@]+", plain)) <= _HARMLESS - {r"\begin", r"\end"}
    unsafe = r"[^ -~]|\^\^|</|[$%#`]" + ("|&" if plain == formula else "")
    return known and not re.search(unsafe, plain)


def _parts(claim: Outcome | Suspect) -> list[tuple[str, str]]:
    parts = [("As printed:" if k == 0 else "", formula) for k, formula in enumerate(claim.printed)]
    parts += [(f"Using line {source.line}:", source.formula) for source in claim.using]
    return parts + ([("This holds:", claim.correction)] if claim.correction else [])


def _evidence(claim: Outcome | Suspect) -> str:
    if isinstance(claim, Suspect):
        detail, note = claim.witness, None
    else:  # it fails on every reading
        detail, note = claim.detail.removesuffix(f" ({claim.scope})"), claim.note
    if claim.step:
        detail = "from side {} to side {}, {}".format(*claim.step.sides, detail)
    return f"{detail[:1].upper()}{detail[1:]}. {note or ''}".strip()


def _typeset(words: str) -> str:
    """Text for LaTeX, with its typed signs and Greek letters as mathematics.

    What its author put between dollar signs is printed as it was typed.
    """
    parts = _TYPED.split(words)
    for k, part in enumerate(parts):
        name, _, index = part.partition("_")
        sign = _SIGNS.get(part, f"\\{name}" if name in LETTER_NAMES else name)
        formula = f"${sign}_{{{index}}}$" if index else f"${sign}$"
        parts[k] = formula if k % 2 and not part.startswith("$") else escape(part)
    return "".join(parts)


def markdown_errata(
    errata: Sequence[Outcome],
    unfinished: Sequence[Unfinished] = (),
    suspects: Sequence[Suspect] = (),
) -> str:
    def text(words: str) -> str:
        return re.sub(r"([\\`*_\[\]<>#|$&~!])", r"\\\1", " ".join(printable(words).split()))

    blocks = ["# Errata"] if errata else ["No formula was refuted."]
    entries: list[Outcome | Suspect] = [*errata, *suspects]
    for k, claim in enumerate(entries):
        blocks += ["# Suspects", _SUSPECTS] * (k == len(errata))
        blocks += [
            f"## {text(claim.id)} ({text(claim.file)}, line {claim.lines[0]})",
            text(_evidence(claim)),
        ]
        for lead, formula in _parts(claim):
            shown = f"```math\n{formula}\n```" if _is_harmless(formula) else text(formula)
            blocks += [lead, shown] if lead else [shown]
    return "\n\n".join([*blocks, *map(text, _caveats(unfinished))])


def _caveats(unfinished: Sequence[Unfinished]) -> list[str]:
    """A list of errata must not seem complete if it may not be."""
    return [
        f"Not checked to the end: {Path(file).name}, line {line}; {reason}."
        for file, line, reason in unfinished
    ]


def latex_errata(
    errata: Sequence[Outcome],
    label: str | None,
    unfinished: Sequence[Unfinished],
    suspects: Sequence[Suspect],
    room: float,
) -> str:
    items = [_latex_erratum(claim, room) for claim in errata]
    found = numbered_list(items, label) if items else "No formula was refuted."
    if suspects:
        listed = numbered_list([_latex_erratum(suspect, room) for suspect in suspects], None)
        found += f"\n\n\\textbf{{Suspects.}} {_SUSPECTS}\n\n{listed}"
    return "\n\n".join([found, *map(escape, _caveats(unfinished))])


def _latex_erratum(claim: Outcome | Suspect, room: float) -> str:
    place = escape(f"{Path(claim.file).name}, line {claim.lines[0]}")
    lines = [rf"\textbf{{{escape(claim.id)}}} ({place}). {_typeset(_evidence(claim))}\par"]
    for lead, formula in _parts(claim):
        if _is_harmless(formula):
            lines.append(f"{lead}\n{flush_left([formula], room=room)}")
        else:
            lines.append(rf"{lead} \texttt{{{escape(formula)}}}")
    return "\n".join(lines)
