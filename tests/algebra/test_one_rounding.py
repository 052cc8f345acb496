"""No module but `rounding` turns a number into decimal digits."""

import ast
import re
from pathlib import Path

import pytest

import derive

PACKAGE = Path(derive.__file__).parent
PRINTERS = {"nstr", "nprint", "to_str", "quantize", "format_float_positional", "array2string"}
INEXACT = {"evalf", "N", "n", "float", "Float", "mpf", "approximate"}
DECIMAL_SPEC = re.compile(r"[eEfFgG%]$|\.[0-9{]")
IN_TEMPLATE = re.compile(r"\{\w*:[-+ z#0-9,]*(\.[0-9]+)?[efg%]\}")


def called(node):
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else None


def prints_a_decimal(node):
    match node:
        case ast.FormattedValue(value, _, spec):
            written = ast.unparse(spec)[2:-1] if spec else ""
            return bool(DECIMAL_SPEC.search(written)) or called(value) in INEXACT
        case ast.Call(func, [first, *rest]):
            name = called(node)
            is_method = isinstance(func, ast.Attribute)
            return (
                name in PRINTERS
                or (name == "str" and is_method)  # of a FLINT ball
                or (name in ("round", "format") and not is_method and bool(rest))
                or (name in ("str", "repr", "plain", "tex") and called(first) in INEXACT)
            )
        case ast.BinOp(ast.Constant(str(template)), ast.Mod()):
            return bool(re.search(r"%[-+ #0-9.]*[efg]", template))
        case ast.Constant(str(template)):
            return bool(IN_TEMPLATE.search(template)) and ">>>" not in template
    return False


def offences(source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if prints_a_decimal(node)]


def test_every_decimal_is_printed_by_the_rounding_module():
    modules = (path for path in PACKAGE.rglob("*.py") if path.stem != "rounding")
    found = [
        f"{path.relative_to(PACKAGE)}:{line}"
        for path in modules
        for line in offences(path.read_text(encoding="utf-8"))
    ]
    assert found == [], "use decimal, short, fixed or settled from derive.algebra.rounding"


@pytest.mark.parametrize(
    "source",
    [
        "f'{x:g}'",
        "f'{x:.{n}f}'",
        "f'{x:.3}'",
        "f'{float(x)}'",
        "'%.3f' % x",
        "'{:.2e}'.format(x)",
        "format(x, spec)",
        "round(x, 3)",
        "mpmath.nstr(x, 5)",
        "ball.str(4, radius=False)",
        "str(x.evalf(10))",
        "tex(sympy.N(x))",
    ],
)
def test_other_ways_of_printing_are_noticed(source):
    assert offences(source)
