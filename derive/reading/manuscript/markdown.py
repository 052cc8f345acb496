r"""Markdown, Quarto and Jupyter files as LaTeX, with each formula on the line that it was on.

>>> print(as_latex("It costs $5, and $x^2$ or `$y$`.\n$$ a = b $$ {#eq-one}"))
It costs  5, and $x^2$ or      .
$$ a = b \label{eq-one}$$
"""

import json
import re
from collections.abc import Iterator
from itertools import accumulate

from markdown_it import MarkdownIt

from derive.errors import InputError
from derive.reading.manuscript.lines import DISPLAYS
from derive.reading.manuscript.macros import DEFINERS
from derive.reading.manuscript.rows import MAX_NESTING

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd", ".myst")
NOTEBOOK = ".ipynb"

_IN_A_PARAGRAPH = r"(?:(?!\n[ \t>]*\n).)"
_MARKUP = re.compile(
    rf"""(?P<comment><!--.*?-->)
      | <(?P<tag>pre|code|script|style)\b.*?</(?P=tag)>
      | (?:\$|\{{math\}})`(?P<ticked>[^`]+)`\$?
      | (?P<ticks>`+)(?!`){_IN_A_PARAGRAPH}+?(?<!`)(?P=ticks)(?!`)
      | \$\$(?P<display>(?:\\.|[^\\])*?)\$\$
        (?:[ \t]*(?:\{{\#(?P<label>[^\s{{}}]+)[^{{}}\n]*\}}|\((?P<myst>[\w:.-]+)\)(?=[ \t]*$)))?
      | \\\\?\[(?P<bracketed>(?:(?!\\\[){_IN_A_PARAGRAPH})*?)\\\\?\]
      | \\\\?\((?P<inline>(?:(?!\\\(){_IN_A_PARAGRAPH})+?)\\\\?\)
      | (?P<environment>\\begin\{{(?P<name>(?:{DISPLAYS}|subequations)\*?)\}}
        .*?\\end\{{(?P=name)\}})
      | (?P<definer>{"|".join(map(re.escape, DEFINERS))})(?![A-Za-z])
      | \\.
      | \$(?P<dollars>(?:\\.|(?![$`\\]){_IN_A_PARAGRAPH})+)\$(?!\d)
      | ^(?P<level>\#{{1,6}})[ \t]+(?P<title>[^\n]*)
      | \{{\{{<\s*include\s+(?P<included>[^\s%{{}}\\]+)\s*>\}}\}}
      | \]\([^()\s]*\) | https?://[^\s<>]+""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
# Raw LaTeX of Pandoc, and those directives of MyST that hold text.
_PROSE_BLOCK = re.compile(
    r"\s*\{(=(la)?tex|prf:\w+|admonition|note|tip|hint|important|warning|caution|attention|seealso"
    r"|exercise|solution|dropdown|toggle|margin|sidebar|topic)\}"
)
_FRONT_MATTER = re.compile(r"\A\s*---[ \t]*\n(?=[\w\"'#-]).*?\n(---|\.\.\.)[ \t]*$", re.S | re.M)
_WHOLE_DISPLAY = re.compile(rf"\s*\\begin\{{((?:{DISPLAYS})\*?)\}}.*(\\end\{{\1\}})[\s.,]*", re.S)
_DEFINITION = re.compile(rf"({'|'.join(map(re.escape, DEFINERS))})(?![A-Za-z])")
_PRICE = re.compile(r"\s*[\d.,]+[kKM]?[\s,.;:)/-][^\\=^_]*([A-Za-z]{2}[^\\=^_]*|\()")
_SECTIONS = (r"\part", r"\chapter", r"\section", r"\subsection", r"\subsubsection", "")


def cells_of(text: str, file: str) -> Iterator[tuple[int, str]]:
    """The Markdown cells of a notebook, each with its number among all cells, from 1."""
    try:
        notebook = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not a notebook, since it is not valid JSON: {error}") from None
    cells = notebook.get("cells") if isinstance(notebook, dict) else None
    if not isinstance(cells, list):
        raise InputError(f"{file} has no list of cells; save it in notebook format 4")
    for number, cell in enumerate(cells, 1):
        source = cell.get("source", "") if isinstance(cell, dict) else None
        lines = source if isinstance(source, list) else [source]
        if not all(isinstance(line, str) for line in lines):
            raise InputError(f"{file}: the source of cell {number} is not text")
        text = "".join(map(str, lines))
        if cell.get("cell_type") == "markdown" or re.match(r"%%(latex|markdown)\b", text):
            yield number, text


def as_latex(text: str, depth: int = 0) -> str:
    """The formulas, macros, headings, words and `derive:` comments of Markdown."""
    parts, position = list[str](), 0
    for start, end, latex in [*_blocks(text, depth), (len(text), len(text), "")]:
        while position < start and (match := _MARKUP.search(text, position)):
            if match.start() >= start:
                break
            parts.append(_words(text[position : match.start()]))
            found, position = _converted(match, text)
            parts.append(
                found + "\n" * (text.count("\n", match.start(), position) - found.count("\n"))
            )
        if position <= start:  # else it only looked like code, inside a formula
            parts += [_words(text[position:start]), latex]
            position = end
    return "".join(parts)


def _blocks(text: str, depth: int) -> Iterator[tuple[int, int, str]]:
    """Where the front matter and each block of code start and end, and what they come to."""
    if front := _FRONT_MATTER.match(text):
        macros = (_DEFINITION.search(line) for line in front[0].split("\n"))
        yield (
            0,
            front.end(),
            "\n".join(_definition(m.string, m.start()) if m else "" for m in macros),
        )
        text = re.sub(r"[^\n]", " ", front[0]) + text[front.end() :]
    lines = text.split("\n")
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    for block in MarkdownIt().disable(["inline", "html_block"]).parse(text):
        if block.type in ("fence", "code_block") and block.map:
            first, last = block.map
            language = block.info.strip().partition(" ")[0].strip("{}")
            latex = ""
            if language == "math":
                body = re.sub(r"(?m)^:(label|name): *(\S+)", r"\\label{\2}", block.content)
                latex = _display("\n" + re.sub(r"(?m)^:\w+:.*", "", body), None)
            elif _PROSE_BLOCK.match(block.info) and depth < MAX_NESTING:
                latex = "\n" + as_latex(block.content, depth + 1)
            start, end = starts[first], min(starts[last], len(text))
            yield start, end, latex + "\n" * (text.count("\n", start, end) - latex.count("\n"))


def _converted(match: re.Match[str], text: str) -> tuple[str, int]:
    """The LaTeX for a piece of markup, and where that piece ends."""
    line = text[max(text.rfind("\n", 0, match.start()) + 1, match.start() - 200) : match.start()]
    found = {kind: part for kind, part in match.groupdict().items() if part is not None}
    if line.lstrip().startswith(">"):  # a formula of several lines in a quotation
        found = {kind: re.sub(r"\n[ \t]*(> ?)+", "\n", part) for kind, part in found.items()}
    if directive := re.fullmatch(r"<!--\s*(derive\s*:[^\n]*?)\s*-->", found.get("comment", "")):
        return _comment(directive[1]), match.end()
    if "definer" in found:
        definition = _definition(text, match.start())
        return definition, max(match.start() + len(definition), match.end())
    if "title" in found:
        return _heading(len(found["level"]), found["title"]), match.end()
    if "included" in found:
        return rf"\input{{{found['included']}}}", match.end()
    if body := found.get("display") or found.get("bracketed") or found.get("environment"):
        is_a_citation = "bracketed" in found and not re.search(r"[=<>^_\\]", body)  # \[1\]
        if is_a_citation or ("display" in found and _is_prose(body)):
            return " ", match.start() + 2
        return _display(body, found.get("label") or found.get("myst")), match.end()
    if body := found.get("dollars") or found.get("inline") or found.get("ticked"):
        if "dollars" in found and not _is_mathematics(body):
            return " ", match.start() + 1
        body = f" {body}" if _DEFINITION.match(body) else body  # or its dollars would meet
        is_whole = _WHOLE_DISPLAY.fullmatch(body)
        return _display(body, None) if is_whole else f"${_uncommented(body)}$", match.end()
    return re.sub(r"[^\n]", " ", match[0]), match.end()


def _is_prose(body: str) -> bool:
    """Whether what lies between two $$ is text, so that the first of them opens nothing."""
    return not body[0].isspace() and bool(re.search(r"\n[ \t]*\n[^\\=\n]*([A-Za-z]+ ){3}", body))


def _is_mathematics(body: str) -> bool:
    """Pandoc wants no space inside the dollars. Jupyter allows it, and so do we in a formula."""
    unescaped = re.sub(r"\\.", "", body)
    if _PRICE.fullmatch(body) or unescaped.count("{") != unescaped.count("}"):
        return False
    return body == body.strip() or bool(re.search(r"[\\=^_]", body))


def _uncommented(body: str) -> str:
    """A % on the last line of a formula must not take the sign that closes it."""
    return re.sub(r"(?<!\\)%[^\n]*\Z", "", body)


def _display(body: str, label: str | None) -> str:
    body = re.sub(r"\(\\#(eq:[^()]+)\)", r"\\label{\1}", _uncommented(body))  # bookdown's
    body = re.sub(r"<!--\s*(derive\s*:[^\n]*?)\s*-->", lambda found: _comment(found[1]), body)
    body = re.sub(r"\n[ \t]*(?=\n)", "\n%", body)  # in LaTeX, a blank line would end it
    label = rf"\label{{{label}}}" if label else ""
    if whole := _WHOLE_DISPLAY.fullmatch(body):
        return body[: whole.start(2)] + label + whole[2]
    return body if body.startswith(r"\begin{subequations}") else f"$${body}{label}$$"


def _comment(directive: str) -> str:
    r"""A comment that ends by itself, since a formula may follow on its line."""
    return rf"\derive@comment{{{re.sub('[{}]', '', directive)}}}"


def _definition(text: str, start: int) -> str:
    """The macro definition that starts here, up to the last of its braces."""
    depth = 0
    for sign in re.compile(r"\\.|[{}`\n]|\Z").finditer(text, start, start + 2000):
        depth += {"{": 1, "}": -1}.get(sign[0], 0)
        if depth == 0 and sign[0] == "}" and not re.match(r"[ \t]*[\[{]", text[sign.end() :][:80]):
            whole = text[start : sign.end()]
            return whole if whole.count("{") + whole.count("\\") > 2 else ""
        if depth <= 0 and sign[0] in "`\n":
            break
    return ""


def _heading(level: int, title: str) -> str:
    label = re.search(r"\{#([\w:.-]+)[^{}]*\}\s*$", title)
    words = _words(title[: label.start()] if label else title).strip()
    command = _SECTIONS[level - 1]
    return f"{command}{{{words}}}" + (rf"\label{{{label[1]}}}" if label and command else "")


def _words(text: str) -> str:
    return re.sub(r"[\\{}%$#*`]", " ", text)
