"""The command line is a promise, so docs/commands.md and the program must list the same options."""

import re
import shlex
from pathlib import Path

import pytest

from bedwatch import cli

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "commands.md").read_text("utf-8")
OPTION = r"--[a-z][a-z-]*"


def documented(command):
    usage, shared = re.search(rf"^\| `{command}\b(.*?)`(?: \+ \*(\w+)\*)? \|", PAGE, re.MULTILINE).groups()
    if shared:
        usage += re.search(rf"^\| \*{shared}\* \| `(.*)`", PAGE, re.MULTILINE)[1]
    return set(re.findall(OPTION, usage))


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_the_page_lists_exactly_the_commands_options(bedwatch, command):
    status, out, _ = bedwatch(command, "--help")
    assert status == 0
    assert set(re.findall(OPTION, out.partition("\n\n")[0])) == documented(command)


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_the_example_in_each_help_is_valid_usage(bedwatch, command):
    example = shlex.split(bedwatch(command, "--help")[1].partition("example:")[2])
    assert example[:2] == ["bedwatch", command]
    assert callable(cli._parser(command).parse_args(example[1:]).run)


@pytest.mark.parametrize("arguments", [[], ["sleep"], ["analyze"], ["analyze", "a.edf", "--ou", "b.csv"]])
def test_wrong_usage_exits_with_2(bedwatch, arguments):
    status, out, err = bedwatch(*arguments)
    assert (status, out) == (2, "")
    assert err.startswith("usage: bedwatch")


@pytest.mark.parametrize("command", ["log", "view"])
def test_the_systemd_units_run_valid_commands(command):
    unit = (DOCS / "systemd" / f"bedwatch-{command}.service").read_text()
    arguments = shlex.split(re.search(r"^ExecStart=\S+/bedwatch (.*)", unit, re.MULTILINE)[1].replace("$OPTIONS", ""))
    assert cli._parser(command).parse_args(arguments).run.__module__ == f"bedwatch.cli.{command}"
