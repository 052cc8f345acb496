r"""Results as LaTeX macros, so that a manuscript cannot fall behind its formulas.

An exports file has one table for each macro. The table names a command, and its other keys are that
command's options. The macro holds what the command prints as LaTeX or, with `part`, one formula or
number of it, for use inside a sentence.

    [Exponent]                  becomes     % derive scaling -n 3
    command = "scaling"                     \newcommand{\Exponent}{\ensuremath{\frac{1}{4}}}
    n = 3
    part = "chi"

This module reads the file and writes the macros. The command line runs the commands.
"""

import re
import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy

from derive.algebra.printing import plain, portable
from derive.algebra.symbols import GREEK_NAMES, t
from derive.errors import InputError, NoResult, placed, quoted
from derive.reading.toml import read_toml, suggestion
from derive.render.latex import scaled, tex
from derive.render.latex.renaming import Notation, Renaming
from derive.render.prose import Math
from derive.render.result import Result
from derive.render.tables import Table
from derive.render.terms import added, written_variable
from derive.results.closed_forms.closed_form import ClosedForm
from derive.results.closed_forms.notation import conventional
from derive.results.expansions.bounds.proposition import BoundedExpansion
from derive.results.expansions.expansion import Expansion
from derive.results.expansions.typesetting import summands
from derive.results.growth.growth_page import Growth
from derive.results.laws.law_shapes import LimitLaw
from derive.results.laws.phrases import DECIMALS, is_readable, with_decimals
from derive.results.small_parameter import SmallExpansion

MAX_MACROS = 1000
HEADER = "% Written by derive export. Do not edit: change the list of results, and export again."

# The commands whose output is the same on every machine, each with the parts of its result.
PARTS = {
    "equations": (),
    "expand": ("terms", "value", "bound"),
    "solve": ("solution",),
    "scaling": (
        "chi",
        "amplitude",
        "scale",
        "transform",
        "density",
        "tail",
        "beyond",
        "atom",
        "mean",
        "gf",
        "mass",
    ),
    "arrival-law": ("ever", "small_nu", "exit", "median"),
    "growth": ("rate", "reproduction", "ever"),
    "survival": ("value", "lower", "upper", "t", "mean", "variance", "extinction"),
    "arrival": ("value", "lower", "upper", "t"),
    "pmf": ("value", "lower", "upper"),
    "population": ("mean", "variance", "surviving_mean", "types_present"),
}
# LaTeX, amsmath and amssymb have these, and \newcommand would refuse them.
_TAKEN = GREEK_NAMES | set(
    """AA AE Alph AmS And Arrowvert Bbb Bbbk Big Bigg Biggl Biggm Biggr Bigl Bigm Bigr Box Bumpeq
    Cap Cup DH DJ Diamond Doteq Downarrow Finv Game H Huge IJ Im Join L LARGE LaTeX LaTeXe Large
    Leftarrow Leftrightarrow Lleftarrow Longleftarrow Longleftrightarrow Longrightarrow Lsh NG O OE
    P Pr Re Ref Relbar Rightarrow Roman Rrightarrow Rsh S SS Subset Supset TH TeX Uparrow
    Updownarrow Upsilon Vdash Vert Vvdash""".split()  # noqa: SIM905
)

_LOOK = {"notation", "two-column", "width"}  # before the first table, they hold for all

OptionValue = bool | list[str]  # a flag, or one or several values


@dataclass(frozen=True)
class Export:
    """One table of the file. `place` is its file and line."""

    name: str
    command: str
    part: str | None
    options: Mapping[str, OptionValue]
    place: str


def read_exports(path: str, options_of: Callable[[str], Collection[str]]) -> list[Export]:
    """The tables of an exports file. `options_of` gives the options that a command takes."""
    file = read_toml(path, parse_float=Decimal)  # 0.1 is a tenth, however many digits follow
    shared: dict[str, OptionValue] = {}
    for key in _LOOK.intersection(file.data):
        with placed(file.place(file.line(key))):
            shared[key] = _value(key, file.data[key])
    tables = {name: table for name, table in file.data.items() if name not in shared}
    if not tables:
        raise InputError(f'{path} lists no result; begin with [MacroName] and command = "expand"')
    if len(tables) > MAX_MACROS:
        raise InputError(f"{path} has more macros than the limit of {MAX_MACROS}")
    exports: list[Export] = []
    for name, table in tables.items():
        start = file.line(name)
        with placed(file.place(start)):
            _check_table(name, table)
        command, part, options = table["command"], table.get("part"), dict(shared)
        with placed(file.place(file.line("command", start))):
            _require("command", command, PARTS)
        for key, value in table.items():
            with placed(file.place(file.line(key, start))):
                _require("key", key, ["command", "part", *options_of(command)])
                if key == "part":
                    _check_part(command, part, table)
                elif key != "command":
                    before, own = options.get(key), _value(key, value)
                    if key == "notation" and isinstance(before, list) and isinstance(own, list):
                        own = before + own
                    options[key] = own
                if key == "label" and any(e.options.get(key) == options[key] for e in exports):
                    raise InputError(f"the label {quoted(value)} is used twice")
        exports.append(Export(name, command, part, options, file.place(start)))
    return exports


def _check_table(name: str, table: object) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{quoted(name)} must stand in a table, under a line such as [MacroName]")
    if not re.fullmatch(r"[A-Z][A-Za-z]{0,99}", name):
        raise InputError(
            "a macro's name is a capital and then letters only, as in SurvivalThree, "
            f"not {quoted(name)}"
        )
    if name in _TAKEN:
        raise InputError(f"LaTeX has a macro \\{name} of its own; choose another name")
    if "command" not in table:
        raise InputError(f'{name} needs a command, as in command = "expand"')


def _require(what: str, word: object, known: Collection[str]) -> None:
    if not isinstance(word, str) or word not in known:
        hint = suggestion(str(word), known) or f"; choose from {', '.join(known)}"
        raise InputError(f"unknown {what} {quoted(word)}{hint}")


def _check_part(command: str, part: object, table: Mapping[str, object]) -> None:
    if not PARTS[command]:
        raise InputError(f"the result of {command} has no parts")
    _require("part", part, PARTS[command])
    if "label" in table:
        raise InputError("a part is no display, so it takes no label")


def _value(key: str, value: object) -> OptionValue:
    def written(item: object) -> str:
        if isinstance(item, bool) or not isinstance(item, str | int | Decimal):
            raise InputError(f"{key} must be text in quotes, a number, or a list of those")
        return str(item).lower().replace("e+", "e") if isinstance(item, Decimal) else str(item)

    if isinstance(value, bool):
        return value
    if isinstance(value, dict) and key in ("set", "notation"):
        return [f"{name}={written(item)}" for name, item in value.items()]
    if value == []:
        raise InputError(f"{key} is an empty list")
    return [written(item) for item in (value if isinstance(value, list) else [value])]


def macro(
    export: Export,
    words: Sequence[str],
    result: Result,
    whole: Callable[[Result], str],
    notation: Notation,
) -> str:
    """The definition of one macro, under a comment with the command's `words` that gave it."""
    notes: list[str] = []
    if export.part is None:
        # The last line break is the space that parts a final sentence from the author's next.
        body = f"%\n{whole(result).strip()}\n"
    else:
        formula, notes = _part(result, export.part)
        formula = Renaming(notation, [formula])(formula) if notation else formula
        body = rf"\ensuremath{{{formula}}}"
    comments = [shlex.join(["derive", export.command, *words]), *notes]
    # A comment must stay on its line, or the rest of it would be typeset.
    lines = ("% " + re.sub(r"[\s\0-\x1f\x7f]+", " ", comment) for comment in comments)
    return "\n".join([*lines, rf"\newcommand{{\{export.name}}}{{{body}}}"])


def _part(result: Result, part: str) -> tuple[str, list[str]]:
    """A formula or a number, and what the whole result says of its validity."""
    data: dict[str, Any] = result.json()  # each command has its own fields
    if "times" in data or (len(data.get("rows", ())) > 1 and "total" not in data):
        raise InputError("a part is one number; ask for one time, level or size")
    fields = data | data["total"] if "total" in data else data | data.get("rows", [{}])[0]
    if fields.get(part) is None:
        raise NoResult(f"this result has no {part}")
    if isinstance(result, Growth):
        return _of_growth(result, part, data)
    if isinstance(result, SmallExpansion):
        return result.inline(), [data["status"], *data["remarks"]]
    if part == "bound" and isinstance(result, BoundedExpansion):
        return result.inline_bound(), [f"proved for all t >= {result.bound.since}"]
    if part == "terms":
        return _series(result, data), [data["status"], *data["remarks"]]
    if isinstance(result, ClosedForm):
        return _formula(result.expr), [f"provided that {each}" for each in result.conditions]
    if "rows" in data or part == "value" or isinstance(result, Table):
        number = Math.decimal(fields[part].replace("inf", r"\infty")).latex
        if "error" in data:
            return rf"{number} \pm {Math.decimal(data['error']).latex}", []
        return number.removeprefix(r"1 \times "), []
    claim = fields[part]
    notes = [f"{claim['status']}: {claim['valid']}"] if isinstance(claim, dict) else []
    value, digits = getattr(result, part, None), DECIMALS
    if value is None:
        raise NoResult(f"this {part} is that of the result's second law; ask for that with small")
    if isinstance(result, LimitLaw):
        digits, known = (
            result.census.digits,
            {*map(str, result.census.taken), *data["symbols"].values()},
        )
        if {*map(str, value.free_symbols)} - known - {t.name}:
            raise NoResult(f"this {part} is defined by an equation; export it whole, without part")
    return _formula(with_decimals(value, digits)), notes


def _of_growth(result: Growth, part: str, data: dict[str, Any]) -> tuple[str, list[str]]:
    value, digits = getattr(result, part), data["decimals"][part]
    defined = {name for each in data["definitions"] for name in each["names"]}
    if defined & set(map(portable, value.free_symbols)):
        raise NoResult(f"this {part} is defined by an equation; export it whole, without part")
    notes = [f"provided that {plain(each)}" for each in result.provided] if part == "ever" else []
    return Math.decimal(digits).latex if digits and not is_readable(value) else tex(value), notes


def _formula(expr: sympy.Expr) -> str:
    """With hypergeometric functions on one line, and outside any fraction."""
    front, functions = expr.as_independent(sympy.hyper, as_Add=False)
    if functions == 1:
        return tex(expr)
    written = tex(conventional(functions)).replace(r"\frac", r"\tfrac")
    return scaled(
        front, rf"\left({written}\right)" if functions.is_Add else written.removeprefix(r"\,")
    )


def _series(expansion: Result, data: dict[str, object]) -> str:
    """The terms and the remainder, with no letter that would need a definition beside it."""
    if not isinstance(expansion, Expansion) or data.keys() & {"factor", "constants"}:
        raise NoResult("this expansion needs the words around it; export it whole, without part")
    u = expansion.variable
    variable = written_variable(u) if u.subs(t, 0).is_Rational else Math.of(u)
    terms, rest = ([expansion._written[e] for e in x] for x in (expansion._terms, expansion._rest))
    return added(summands(expansion._solution, terms, rest, variable)).latex


def document(macros: Sequence[str]) -> str:
    return "\n\n".join([HEADER, *macros]) + "\n"


def differences(old: str, new: str) -> list[str]:
    """The macros that are not the same in two files, each with the way in which it differs."""

    def definitions(text: str) -> dict[str, str]:
        pattern = r"(?ms)^\\newcommand\{(\\[A-Za-z]+)\}(.*?)\s*(?=^% derive |\Z)"
        return dict(re.findall(pattern, text))

    before, now = definitions(old), definitions(new)
    return [
        *(f"{name} differs" for name in now if before.get(name, now[name]) != now[name]),
        *(f"{name} is missing" for name in now if name not in before),
        *(f"{name} is not listed" for name in before if name not in now),
    ]
