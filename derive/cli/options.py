"""The options that choose a process, shared by the commands."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from derive.errors import InputError, quoted, warn

if TYPE_CHECKING:
    from derive.process.model import Process

Command = Callable[..., Any]


@dataclass(frozen=True)
class ModelOptions:
    """The process options as typed."""

    n: str | None
    alpha: str | None
    nu: str | None
    symbolic: bool
    model: str | None
    values: tuple[str, ...]
    start: str | None

    @property
    def given(self) -> bool:
        return any(getattr(self, option.name) not in (None, False, ()) for option in fields(self))

    def general_chain(self) -> dict[str, Any] | None:
        """For `-n n`, a chain of any length: the arguments `n`, `alpha`, `nu` and `symbolic`."""
        if self.model is not None or not re.fullmatch(r"[A-Za-z]", self.n or ""):
            return None
        if self.values or self.start is not None:
            raise InputError("--set and --start need a number for -n")
        return {"n": self.n, **self.chain_rates()}

    def process(self) -> Process:
        from derive.process.model import Process, chain

        if self.model is not None:
            if self.symbolic or (self.n, self.alpha, self.nu) != (None, None, None):
                raise InputError("--model takes the place of -n, --alpha, --nu and --symbolic")
            process = Process.read(self.model)
        elif self.n is None:
            raise InputError("choose a process, with -n 3 or --model FILE")
        elif re.fullmatch(r"\s*[-+]?[0-9]{1,30}\s*", self.n):
            process = chain(int(self.n), **self.chain_rates())
        else:
            raise InputError(f"-n must be a whole number of types here, not {quoted(self.n)}")
        return process.subs(self._values()) if self.values else process

    def chain_rates(self) -> dict[str, Any]:
        rates = {"alpha": self.alpha, "nu": self.nu}
        given = {name: rate for name, rate in rates.items() if rate is not None}
        if self.symbolic and given:
            raise InputError("--symbolic takes the place of --alpha and --nu")
        return {"symbolic": self.symbolic, **given}

    def _values(self) -> dict[str, str]:
        from derive.algebra.spelling import in_ascii

        values: dict[str, str] = {}
        for part in filter(str.strip, re.split("[,;]", ",".join(self.values))):
            typed, equals, value = part.partition("=")
            if not equals:
                raise InputError(f"--set takes NAME=VALUE, not {quoted(part)}")
            if values.get(name := in_ascii(typed).strip(), value) != value:
                warn(f"--set gives {name} twice, and the last value is taken")
            values[name] = value
        return values


def bundled(command: Command, name: str, bundle: type, options: list[Command]) -> Command:
    """Give `command` the click `options`, gathered into the dataclass `bundle` under `name`."""

    @functools.wraps(command)
    def gather(**arguments: Any) -> Any:
        values = {option.name: arguments.pop(option.name) for option in fields(bundle)}
        return command(**arguments, **{name: bundle(**values)})

    return functools.reduce(lambda inner, option: option(inner), reversed(options), gather)


def model_options(command: Command) -> Command:
    """Add the process options; the command receives them as `model: ModelOptions`."""
    options = [
        click.option("--model", metavar="FILE", help="The model, as a text file or SBML."),
        click.option("-n", metavar="N", help="Or the built-in critical chain, with N types."),
        click.option("--alpha", metavar="RATES", help="With -n: division rates, as in 2,3.  [1]"),
        click.option("--nu", metavar="RATES", help="With -n: mutation rates.  [1]"),
        click.option("--symbolic", is_flag=True, help="With -n: keep the rates as names."),
        click.option(
            "--set",
            "values",
            metavar="NAME=VALUE",
            multiple=True,
            help="Give values, as in b=1,d=0.9.",
        ),
        click.option("--start", metavar="CELLS", help="The first cells, as in B or '1e6 A + 5 B'."),
    ]
    return bundled(command, "model", ModelOptions, options)


# For every command that prints formulas; its Python function takes `assume` too.
assume_option = click.option(
    "--assume", metavar="RELATION", multiple=True, help='Choose a case, as in "b > d".'
)
