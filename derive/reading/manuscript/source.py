r"""A manuscript as one run of tokens: files included, macros expanded, dead branches dropped.

This is the small part of TeX that decides which formulas are printed. It runs nothing, opens no
file outside the manuscript's repository, and bounds the work that macros can ask for.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

from derive.errors import InputError, quoted, warn
from derive.reading.manuscript.macros import DEFINERS, Macro, macro
from derive.reading.manuscript.markdown import MARKDOWN, NOTEBOOK, as_latex, cells_of
from derive.reading.manuscript.tokens import Stream, Token, spelt, tokenize
from derive.reading.manuscript.vocabulary import SIZES, commands
from derive.runtime.files import clean_text, read_text

MAX_MACRO_DEPTH = 100
MAX_EXPANSION = 300_000  # tokens from macros, on top of ten for each token in the files
MAX_INCLUDES = 2000

_END_OF_FILE = "end of file"
_TRANSPARENT = {r"\xspace": macro(""), r"\protect": macro(""), r"\AtBeginDocument": macro("#1", 1)}
_IMPORTS = commands("import subimport inputfrom subinputfrom includefrom subincludefrom")
_INCLUDES = _IMPORTS | commands("input include subfile subfileinclude InputIfFileExists")
_GENERATED = (".bbl", ".ind", ".pgf", ".pdf_tex", ".pdf_t", ".toc")  # a checkout may lack them
_INSTALLED = re.compile(r"(glyphtounicode|xy|xypic|epsf|amssym|pdfcolor)(\.tex|\.def)?")
# Any other package that is not beside the manuscript is taken to be installed.
_OWN_PACKAGE = re.compile(
    r".*/.*|(my|our|custom|local|math)?[-_]?"
    r"(macros?|def(inition)?s|(new)?commands|preamble|header|notations?|shorthands|style)\d*",
    re.IGNORECASE,
)
_PACKAGES = {r"\usepackage", r"\RequirePackage"}
_CONDITIONAL = re.compile(r"\\if(?!f$|thenelse$|toggle$|bool$|def$|strequal$|blank$)[A-Za-z@]*")
# Styles restyle these; what they mean to a reader stays the same.
_STRUCTURE = re.compile(
    r"\\((sub)*section|chapter|part|label|begin|end|left|right|frac|sqrt|csname|[][()\\])"
    r"|\\(begin|end)\{(document|equation|align|eqnarray|gather|multline|cases|.?matrix)\*?\}"
)


def repository_of(path: Path) -> Path:
    """The repository that holds `path`, or else its folder."""
    folder = path.absolute().parent.resolve()
    return next((place for place in (folder, *folder.parents) if (place / ".git").exists()), folder)


def expanded(path: Path) -> tuple[list[Token], list[Token]]:
    """The tokens that it prints, and its `derive:` comments."""
    expander = _Expander(path)
    return expander.run(), expander.comments


def is_latex(path: Path) -> bool:
    return path.suffix.lower() not in (*MARKDOWN, NOTEBOOK)


def _tokens_of(path: Path, name: str, comments: list[Token]) -> list[Token]:
    text = read_text(path)
    if path.suffix.lower() != NOTEBOOK:
        return tokenize(text if is_latex(path) else as_latex(text), name, comments)
    cells = ((f"{name}:cell {k}", clean_text(cell)) for k, cell in cells_of(text, name))
    return [t for place, cell in cells for t in tokenize(as_latex(cell) + "\n\n", place, comments)]


def _warn_of(missing: str, token: Token) -> None:
    warn(str(token.error(f"cannot find the file {quoted(missing)}, so its macros are unknown")))


class _Expander:
    def __init__(self, main: Path) -> None:
        self.folder, self.root = main.parent, repository_of(main)
        self.stream = Stream()
        self.output: list[Token] = []
        self.macros: dict[str, Macro | None] = dict(_TRANSPARENT)
        self.groups: list[dict[str, Macro | None]] = []  # what each open group has overwritten
        self.switches = {r"\iftrue": True, r"\iffalse": False, r"\ifmmode": True}
        self.branches: list[bool] = []  # for each open conditional, whether it was decided
        self.open_files: list[Path] = []
        self.seen: list[Path] = []
        self.comments: list[Token] = []
        self.documents = 0
        self.budget = MAX_EXPANSION
        self.open(main)

    def run(self) -> list[Token]:
        while self.stream:
            token = self.stream.pop()
            if token.text[0] == "\\":
                self.command(token)
            elif token.text == _END_OF_FILE:
                self.open_files.pop()
            else:
                if token.text in "{}":
                    self.group(opens=token.text == "{")
                self.output.append(token)
        return self.output

    def command(self, token: Token) -> None:
        name = token.text
        if known := self.macros.get(name):
            self.call(known, token)
        elif name in DEFINERS:
            for defined, meaning in DEFINERS[name](token, self.stream).items():
                if name != r"\providecommand" or defined not in self.macros:
                    self.define(defined, meaning, everywhere=name in (r"\gdef", r"\xdef"))
        elif name == r"\let":
            self.let(token)
        elif name.partition("{")[0] in (r"\begin", r"\end"):
            self.environment(token)
        elif name in _INCLUDES:
            self.include(token)
        elif name in _PACKAGES:
            self.stream.optional(token)
            for package in spelt(self.stream.argument(token)).split(","):
                style = self.folder / f"{package.strip()}.sty"
                if self.exists(style, token) and style.resolve() not in self.seen:
                    self.load(style)
                elif not style.is_file() and _OWN_PACKAGE.fullmatch(package.strip()):
                    _warn_of(f"{package.strip()}.sty", token)
        elif name == r"\endinput":
            self.leave_file()
        elif not self.conditional(token):
            self.output.append(token)

    def load(self, style: Path) -> None:
        """Take the macros of a style, as far as we can follow it: a journal's may be a program."""
        outer = self.stream, self.output, self.groups, self.branches, self.open_files
        self.stream, self.output, self.groups, self.branches = Stream(), [], [], []
        self.open_files = list(self.open_files)
        self.open(style)
        with suppress(InputError):
            self.run()
        self.stream, self.output, self.groups, self.branches, self.open_files = outer

    def call(self, known: Macro, token: Token) -> None:
        if token.depth > MAX_MACRO_DEPTH:
            limit = f"the limit of {MAX_MACRO_DEPTH} levels"
            raise token.error(f"the macro {token.text} calls itself, or nests past {limit}")
        if known.body[:1] == (r"\left",):
            self.stream.take("*")  # paired delimiters have a starred form
        body = known.expand(token, self.stream)
        self.budget -= len(body) + 1
        if self.budget < 0:
            limit = f"the limit of {MAX_EXPANSION:,} tokens"
            raise token.error(f"the macro {token.text} calls itself, or expands past {limit}")
        (self.output.extend if known.final else self.stream.push)(body)

    def define(self, name: str, meaning: Macro, *, everywhere: bool = False) -> None:
        is_a_bracket = len(name) == 2 and not SIZES.isdisjoint(meaning.body[:1])  # \def\({\left(}
        if _STRUCTURE.fullmatch(name) and not is_a_bracket:
            return
        if self.groups and not everywhere:
            self.groups[-1].setdefault(name, self.macros.get(name))
        contested = not all(self.branches) and self.macros.get(name, meaning) != meaning
        if meaning.is_program or contested:
            # No formula can be read through this name, not even as the built-in command.
            meaning = Macro((f"{name}@unexpanded",), final=True)
        self.macros[name] = meaning

    def let(self, token: Token) -> None:
        name = spelt(self.stream.argument(token))
        self.stream.take("=")
        if self.stream.peek() not in ("", "{", "}", _END_OF_FILE):
            other = spelt(self.stream.argument(token))
            if other in self.switches:
                self.switches[name] = self.switches[other]
            else:
                self.define(name, self.macros.get(other) or Macro((other,), final=True))

    def group(self, *, opens: bool) -> None:
        if opens:
            self.groups.append({})
        elif self.groups:
            self.macros.update(self.groups.pop())

    def environment(self, token: Token) -> None:
        command, _, name = token.text.removesuffix("}").partition("{")
        name = name or spelt(self.stream.argument(token))
        whole, opens = token._replace(text=f"{command}{{{name}}}"), command == r"\begin"
        if known := self.macros.get(whole.text):
            self.call(known, whole)
        elif name != "document":
            self.group(opens=opens)
            self.output.append(whole)
        elif opens:
            self.output = self.output if self.documents else []  # a preamble prints nothing
            self.documents += 1
        else:
            self.leave_file()

    def conditional(self, token: Token) -> bool:
        """Act on a token that belongs to a conditional, and say whether it was one."""
        name = token.text
        if name == r"\newif":
            self.switches[spelt(self.stream.argument(token))] = False
        elif (match := re.fullmatch(r"\\(.+)(true|false)", name)) and (
            rf"\if{match[1]}" in self.switches
        ):
            self.switches[rf"\if{match[1]}"] = match[2] == "true"
        elif (holds := self.condition(token)) is not None:
            if holds or self.skip(token, (r"\else", r"\fi")) == r"\else":
                self.branches.append(True)
        elif _CONDITIONAL.fullmatch(name) and self.stream.peek() != "{":
            self.branches.append(False)  # we cannot tell, so both branches are read
            return False
        elif name == r"\else" and self.branches and self.branches[-1]:
            self.skip(token, (r"\fi",))
            self.branches.pop()
        else:
            return name == r"\fi" and bool(self.branches) and self.branches.pop()
        return True

    def condition(self, token: Token) -> bool | None:
        """Whether a conditional holds, if we can tell. What it tests is taken unexpanded."""
        count = {r"\ifx": 2, r"\ifdefined": 1}.get(token.text, 0)
        tested = [self.stream.pop().text for _ in range(count) if self.stream.peek()[:1] == "\\"]
        names = set(tested) - {r"\undefined", r"\@undefined"}
        if len(tested) == count and len(names) == 1 and self.macros.get(names.pop()):
            return count == 1 or tested[0] == tested[1]
        return self.switches.get(token.text)

    def skip(self, start: Token, ends: tuple[str, ...]) -> str:
        depth = 0
        while self.stream and (text := self.stream.pop().text) != _END_OF_FILE:
            if depth == 0 and text in ends:
                return text
            depth += bool(_CONDITIONAL.fullmatch(text)) - (text == r"\fi")
        raise start.error(rf"{start.text} is never closed by \fi")

    def include(self, token: Token) -> None:
        if self.stream.peek() == "{":
            parts = [self.stream.argument(token) for _ in range(1 + (token.text in _IMPORTS))]
        else:
            parts = [[]]
            while self.stream and re.fullmatch(r"[^\s\\{}]", self.stream.pending[-1].text):
                parts[0].append(self.stream.pop())
        name = os.path.join(*(self.file_name(part) for part in parts))
        places = [self.folder / name, Path(token.file).parent / name]
        for path in (Path(f"{place}{ending}") for place in places for ending in (".tex", "")):
            if self.exists(path, token):
                if path.resolve() in self.open_files:
                    raise token.error(f"{token.text} of {quoted(name)} makes a cycle")
                if len(self.seen) > MAX_INCLUDES:
                    raise token.error(f"more files than the limit of {MAX_INCLUDES}")
                self.open(path)
                return
        if name.endswith(_GENERATED) or token.text == r"\InputIfFileExists":
            return
        is_preamble = not self.documents and any(t.text == r"\documentclass" for t in self.output)
        if not (is_preamble or token.file.endswith(".sty")):
            raise token.error(f"cannot find the file {quoted(name)}")
        if not _INSTALLED.fullmatch(name):  # it may belong to the TeX installation all the same
            _warn_of(name, token)

    def file_name(self, tokens: list[Token]) -> str:
        bodies = (m.body if (m := self.macros.get(t.text)) else (t.text,) for t in tokens)
        return "".join(text for body in bodies for text in body).strip().strip('"')

    def exists(self, path: Path, token: Token) -> bool:
        if not Path(os.path.realpath(path)).is_relative_to(self.root):
            raise token.error(f"{quoted(path)} lies outside the manuscript's repository or folder")
        return os.path.isfile(path)

    def open(self, path: Path) -> None:
        name = os.path.normpath(path)
        tokens = _tokens_of(path, name, self.comments)
        if path.resolve() not in self.seen:
            self.budget += 10 * len(tokens)
        else:
            self.budget -= len(tokens)
            if self.budget < 0:
                raise Token("", name, 1).error("this file is included too many times")
        self.open_files.append(path.resolve())
        self.seen.append(path.resolve())
        self.stream.push([*tokens, Token(" ", name, 0), Token(_END_OF_FILE, name, 0)])

    def leave_file(self) -> None:
        while self.stream and self.stream.pending[-1].text != _END_OF_FILE:
            self.stream.pop()
