"""The promises of docs/architecture.md and docs/api.md that can be read off the code."""

import ast
import graphlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import derive

ROOT = Path(__file__).parents[1]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "derive").rglob("*.py")
}


def imported(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)
        elif isinstance(node, ast.ImportFrom) and node.module in TREES:
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in inner)


def test_imports_follow_the_floors():
    page = (ROOT / "docs" / "architecture.md").read_text()
    order = re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\| \d \|([^|]*)", page)))
    modules = TREES.keys() - {"derive"}
    assert set(order) == {module.split(".")[1] for module in modules}
    upward = [
        (module, other)
        for module in modules
        for other in set(imported(module)) & modules
        if order.index(other.split(".")[1]) > order.index(module.split(".")[1])
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_cycle():
    graph = {module: set(imported(module)) for module in TREES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == TREES.keys()


def test_nothing_evaluates_text():
    forbidden = {"eval", "exec", "sympify", "parse_expr", "parse_latex", "system", "Popen"}
    calls = [
        (module, node.lineno)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).split(".")[-1] in forbidden
        and not ast.unparse(node).endswith("strict=True)")  # a strict sympify refuses text
    ]
    # These two start this same Python, on a fixed program and with no shell.
    starters = ["derive.claims.plugin", "derive.runtime.workers"]
    assert sorted(module for module, _ in calls) == starters


def test_every_public_name_loads_and_is_in_the_manual():
    page = (ROOT / "docs" / "api.md").read_text()
    assert all(getattr(derive, name) is not None for name in derive.__all__)
    assert [name for name in derive.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_help_loads_no_heavy_library():
    script = "import sys; from derive.cli.main import main; main(['--help']); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "expand" in done.stdout.split()
    assert not {"sympy", "numpy", "mpmath", "flint", "matplotlib"} & set(done.stdout.split())


def test_the_architecture_page_names_files_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text()
    paths = re.findall(r"`((?:\w+/)+(?:\w+\.py)?)`", page)
    assert len(paths) > 20
    assert [p for p in paths if not ((ROOT / "derive" / p).exists() or (ROOT / p).exists())] == []


def test_no_name_of_a_file_or_a_class_is_used_twice():
    # A command's module must have the command's name.
    files = [p.name for p in (ROOT / "derive").rglob("[a-z]*.py") if p.parent.name != "commands"]
    nodes = (node for tree in TREES.values() for node in tree.body)
    classes = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    counts = Counter(name for name in files + classes if not name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_the_second_route_shares_no_code_with_the_rest():
    own = [module for module in TREES if module.startswith("derive.algebra.direct")]
    assert {other for module in own for other in imported(module)} <= set(own)
