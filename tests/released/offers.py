"""What the installed `derive` offers, seen through its public names and its command line alone.

The JSON files here and the saved files under files/ were written by the release a30482e, with

    PYTHONPATH=<that commit> python tests/released/offers.py

Never write them with a later version. To lock more, add a case and run the release again.
"""

import contextlib
import inspect
import io
import json
import numbers
import re
import shlex
import warnings
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import sympy

import derive
from derive import chain, plots

HERE = Path(__file__).parent
FILES = HERE / "files"
PROGRAM = entry_points(group="console_scripts")["derive"]

RESULT = "text json latex csv"
# An example of each kind of object, and the attributes that the manual gives it.
OBJECTS = {
    "Process": (lambda: chain(2), "parse read subs graph criticality types events parameters"),
    "Event": (lambda: derive.Event("A", {"A": 2}, 1), "parent offspring rate"),
    "Series": (
        lambda: derive.expand(chain(2), terms=2).series,
        "terms order variable first truncated at derivative",
    ),
    "Series.terms": (
        lambda: derive.Series({"-1/2": sympy.S.One}, order=-1).terms[0],
        "exponent log coefficient",
    ),
    "survival_system": (
        lambda: derive.survival_system(chain(2)),
        f"equations initial solutions unknowns {RESULT}",
    ),
    "expand": (lambda: derive.expand(chain(2)), f"expr series order residual_order {RESULT}"),
    "expand at": (lambda: derive.expand(chain(2), at=10), f"value error {RESULT}"),
    "expand pmf": (lambda: derive.expand(chain(2), quantity="pmf"), f"expr order {RESULT}"),
    "expand any n": (lambda: derive.expand(derive.AnyChain("n")), f"expr {RESULT}"),
    "expand_ode": (
        lambda: derive.expand_ode("y' = t - y^2"),
        f"expr series order balances {RESULT}",
    ),
    "solve": (
        lambda: derive.solve(chain(2), quantity="arrival"),
        f"expr variable proof family interval conditions related {RESULT}",
    ),
    "prove": (
        lambda: derive.prove(derive.t, derive.t),
        "verdict proved detail point digits points",
    ),
    "scaling": (
        lambda: derive.scaling(chain(2)),
        "expr chi scale amplitude transform density tail form cascade cutoff size y p "
        f"onset cascade_onset {RESULT}",
    ),
    "scaling.cascade": (lambda: derive.scaling(chain(2)).cascade[0], "expr lower upper"),
    "arrival_law": (
        lambda: derive.arrival_law(chain(2)),
        f"expr appears ever highest small_nu exit {RESULT}",
    ),
    "pmf": (lambda: derive.pmf(chain(1), 1, 2), f"sizes values {RESULT}"),
    "pmf in doubles": (lambda: derive.pmf(chain(1), 1, 2, digits=None), "sizes values error"),
    "population": (
        lambda: derive.population(chain(1), 1),
        f"means variances present mean variance survival surviving_mean types_present {RESULT}",
    ),
    "simulate": (lambda: derive.simulate(chain(1), 1, runs=9), f"counts capped estimates {RESULT}"),
    "simulate.estimates": (
        lambda: derive.simulate(chain(1), 1, runs=9).estimates["survival"],
        "value error",
    ),
    "trajectory": (lambda: derive.trajectory(chain(1), 1), f"times counts shannon {RESULT}"),
    "check": (lambda: _report(), f"passed claims displays coverage {RESULT}"),
    "check.claims": (
        lambda: _report().claims[0],
        "id label file lines verdict expected detail scope printed read_as correction note",
    ),
}

# Each is run in files/, with --format json.
REQUESTS = [
    *(f"equations -n 2 --kind {kind}" for kind in ("backward", "forward", "survival", "arrival")),
    "equations -n 2 --symbolic --kind moments --order 2",
    "equations -n n --symbolic --kind survival",
    "expand -n 3 --alpha 2,3,1/2 --nu 1/3,1/5",
    "expand -n 2 --symbolic --order 2 --variable t --explain",
    "expand -n n --order 1",
    *(f"expand -n 2 --terms 2 --quantity {name}" for name in ("gf", "pmf", "exponential")),
    "expand -n 2 --at 10",
    "expand --model models/rescue.txt",
    "expand --model models/triplets.txt --terms 3 --digits 8",
    "expand --model models/two_types.txt --assume 'b_2 = d_2, b_1 > d_1 + nu' --terms 2",
    """expand --ode "y' = t - y^2" --branch 2 --terms 2""",
    """solve "y' = 4 - y^2" --initial "y(0) = 1" --steps""",
    "solve -n 1 --quantity gf",
    "solve -n 1 --quantity pmf",
    "solve -n 2 --nu nu --quantity arrival",
    "scaling -n 2 --terms 2",
    "arrival-law -n 3 --nu 1/16",
    "survival -n 3 -t 1,1e6,inf --of 1,2",
    "survival -n 2 --until 0.1 --digits 8",
    "survival --model models/skin.txt --set r=1/10,gamma=1 --start B -t 2",
    "arrival -n 3 --nu 1e-2 -t 10,inf",
    "arrival -n 2 --until 1/2",
    "pmf -n 2 -t 1 --upto 2 --conditioned",
    "pmf -n 2 -t 1 --of joint --at 1,2",
    "pmf -n 2 -t 1 --upto 2 --double",
    "population -n 2 -t 1",
    "population -n 2 -t 1,2 --digits 5",
    "simulate -n 2 -t 1 --runs 100 --seed 1",
    "simulate -n 2 -t 1 --trajectory --seed 1",
    "check birth-death/notes.tex --strict --jobs 1",
    "check birth-death/notes.tex --claims birth-death/started.toml --jobs 1",
    "check keys/paper.tex --strict --jobs 1",
]


@cache
def _report():
    return derive.check(FILES / "birth-death" / "notes.tex", jobs=1)


def run(line, folder=FILES):
    """The exit status and the standard output of `derive LINE`."""
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(out),
        mock.patch("sys.argv", ["derive", *shlex.split(line)]),
    ):
        status = PROGRAM.load()()
    return status, out.buffer.getvalue().decode()


def answer(request):
    status, out = run(f"{request} --format json")
    return {"status": status, "json": json.loads(out)}


def options(command):
    """From the help: for each option None if it is a flag, else its choices, if it lists any."""
    found = {}
    for line in run(f"{command} --help")[1].splitlines():
        if match := re.match(r"  (-[-\w]+(?:, -[-\w]+)*)(?: (\S+))?", line):
            choices = re.fullmatch(r"\[(.*\|.*)\]", match[2] or "")
            values = choices[1].split("|") if choices else [] if match[2] else None
            found |= dict.fromkeys(match[1].split(", "), values)
    found.pop("-h", None)  # whether Click lists it depends on what this process has run before
    return found


def description(value):
    """What kind of thing it is, with its arguments or its bases."""
    if isinstance(value, type) and issubclass(value, Exception):
        bases = (Exception, ValueError, derive.DeriveError)
        return {"kind": "error", "bases": [b.__name__ for b in bases if issubclass(value, b)]}
    if inspect.isroutine(value) or isinstance(value, type):
        parameters = inspect.signature(value).parameters.values()
        listed = [[p.name, p.kind.name, _default(p)] for p in parameters]
        return {"kind": "function", "arguments": listed}
    kinds = {"formula": sympy.Basic, "text": str, "mapping": Mapping, "number": numbers.Number}
    fallback = "sequence" if hasattr(value, "__len__") else "any"
    return {"kind": next((k for k, base in kinds.items() if isinstance(value, base)), fallback)}


def _default(parameter):
    return None if parameter.default is parameter.empty else repr(parameter.default)


def public(name):
    home, _, last = name.rpartition(".")
    return description(getattr(plots if home else derive, last))


def attributes(name):
    build, names = OBJECTS[name]
    example = build()
    return {attribute: description(getattr(example, attribute)) for attribute in names.split()}


def model(name):
    with warnings.catch_warnings(action="ignore"):  # a later version may doubt what it reads
        process = derive.Process.read(FILES / "models" / name)
    events = [[e.parent, list(e.offspring), sympy.srepr(e.rate)] for e in process.events]
    return {"types": list(process.types), "events": sorted(events)}


def _record():
    (FILES / "birth-death" / "started.toml").unlink(missing_ok=True)
    run("init birth-death/notes.tex -o birth-death/started.toml")
    run("export export/results.toml")
    names = [*derive.__all__, *(f"plots.{name}" for name in plots.__all__)]
    commands = re.findall(r"(?m)^  ([a-z-]+)  ", run("--help")[1].partition("Commands:")[2])
    for file, look, keys in [
        ("names", public, sorted(names)),
        ("attributes", attributes, OBJECTS),
        ("options", options, ["", *commands]),
        ("answers", answer, REQUESTS),
        ("models", model, sorted(path.name for path in (FILES / "models").iterdir())),
    ]:
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(look(key))}" for key in keys)
        (HERE / f"{file}.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    _record()
