"""Warnings reach a program as a Python category, and a terminal as lines on standard error."""

import pytest

import derive
from derive.cli import main, options
from derive.errors import warn


@pytest.fixture
def doubtful_model(monkeypatch):
    def process(self):
        warn("a doubt\non two lines")
        warn("a doubt\non two lines")
        return derive.chain(1)

    monkeypatch.setattr(options.ModelOptions, "process", process)


def test_a_warning_points_at_the_caller():
    with pytest.warns(derive.InputWarning, match="a doubt") as caught:
        warn("a doubt")
    assert caught[0].filename == __file__


def test_a_command_says_it_once_and_apart_from_the_result(cli, doubtful_model):
    quiet, loud = (cli("survival", "-n", 1, "-t", 1, *flag) for flag in (["--quiet"], []))
    assert (quiet.err, loud.err) == ("", "derive: warning: a doubt on two lines\n")
    assert (loud.status, loud.out) == (0, quiet.out)


@pytest.mark.parametrize("command", main.derive.list_commands(None))
def test_every_command_can_be_quiet(cli, command):
    assert "--quiet" in cli(command, "--help").out
