"""The commands in the manual and in the help can be pasted into cmd, PowerShell or a Unix shell."""

import re
from pathlib import Path

import pytest

from crackplan.cli import COMMANDS
from support.program import run

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_COMMAND = re.compile(r"^(?:\$ | *)((?:crackplan|pip|dask|python) [a-z-].*)", re.MULTILINE)
_BLOCK = re.compile(r"^```(?:console|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def faults(line):
    """What one of the shells would read in its own way."""
    quoted = "".join(re.findall(r'"([^"]*)"', line))
    bare = re.sub(r'"[^"]*"', "", line)
    return re.findall(r"""['"\\,;(){}\[\]<|&$`^]| [#@]""", bare) + re.findall(r"[$`]|\\$", quoted)


@pytest.mark.parametrize(
    ("line", "found"),
    [
        ('crackplan fleet "a.xlsx#Hot spots" --set "x=[1, 2]"', []),
        ("crackplan evaluate --set 'x=1'  # why", ["'", "'", " #"]),
        ("crackplan sweep --vary x=1,2 \\", [",", "\\"]),
    ],
)
def test_faults_are_found(line, found):
    assert faults(line) == found


def test_the_manual():
    blocks = (block for page in PAGES for block in _BLOCK.findall(page.read_text(encoding="utf-8")))
    lines = [line for block in blocks for line in _COMMAND.findall(block)]
    assert len(lines) > 20
    assert [line for line in lines if faults(line)] == []


def test_the_help(capsys):
    text = "".join(run(capsys, *command, "--help")[1] for command in [[], *zip(COMMANDS)])
    lines = re.findall(r"^  (crackplan .*)", text, re.MULTILINE)
    assert lines
    assert [line for line in lines if faults(line)] == []
