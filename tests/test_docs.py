"""Every example in the README and docs/ runs, and prints what the page says."""

import doctest
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@each_page
def test_examples(page, cli, scratch, capsys):
    for block in blocks(page, "console"):
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
            program, *arguments = shlex.split(command, comments=True)
            if program == "cd":
                os.chdir(*arguments)
                continue
            if program == "cat":
                status, printed = 0, Path(*arguments).read_text()
            else:
                assert program == "derive", command
                run = cli(*arguments)
                status, printed = run.status, run.out + run.err
            stated = re.search(r"# exit (\d+)$", command)
            assert status == (int(stated[1]) if stated else 0), f"{command}\n{printed}"
            assert doctest.OutputChecker().check_output(shown, printed, FLAGS), (
                f"{command}\n{printed}"
            )
    session = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0, (
        capsys.readouterr().out
    )


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@each_page
def test_links(page):
    text = re.sub(r"`[^`]*`", "", prose(page))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_option_is_in_the_manual(cli):
    commands = re.findall(r"(?m)^  ([a-z-]+)  ", cli("--help").out.partition("Commands:")[2])
    option = r"(?<![\w-])--[a-z][a-z-]*"
    offered = {name for each in commands for name in re.findall(option, cli(each, "--help").out)}
    assert "--bound-from" in offered
    assert offered <= {name for page in PAGES for name in re.findall(option, page.read_text())}


def test_the_first_paper_is_current_and_compiles(cli, pdflatex, tmp_path):
    folder = ROOT / "examples" / "paper"
    assert cli("export", folder / "results.toml", "--two-column", "--check").status == 0
    shutil.copy(folder / "results.tex", tmp_path)
    pdflatex((folder / "paper.tex").read_text())


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def tables(page):
    for table in re.findall(r"(?m)(?:^\|.*\n)+", page.read_text()):
        rows = (line.strip("| ").split(" | ") for line in table.splitlines()[2:])
        yield [[cell.strip("`") for cell in row] for row in rows]


KINDS, PROMISES, *_ = tables(ROOT / "docs" / "commands.md")


@pytest.mark.parametrize("row", PROMISES, ids=lambda row: row[1])
def test_the_table_of_commands_is_true(row, cli, tmp_path):
    _, command, *promised = row
    answers = []
    for _, model in KINDS:
        (path := tmp_path / "model.txt").write_text(model)
        answers.append({0: "yes", 1: "no"}[cli(*command.split(), "--model", path).status])
    assert answers == promised
