"""The program's own options and help, and the choice of a command."""

from __future__ import annotations

import os
import textwrap
from collections.abc import Callable, Iterator
from importlib import import_module

from crackplan.cli import BAD_INPUT, COMMANDS, GROUPS
from crackplan.cli.parser import Parser, call, help_width
from crackplan.cli.streams import prepare_streams, stdout, tell
from crackplan.engine.version import VERSION

_OPENING = """\
Plan inspections of fatigue-prone steel.

A STUDY is a TOML file that describes a detail, or example:NAME. A REGISTER is a spreadsheet with \
a row for each detail. Numbers without a unit are in mm, MPa, years and cycles.

If you are new, you need four commands: check, to see that your files are read as you meant; \
evaluate, for one detail; fleet, for a register; and campaigns, to plan the next trip out."""
_CLOSING = """\
To start:
  crackplan evaluate example:ship-plate
  crackplan example ship-plate
  crackplan check ship-plate.toml

Options:
  --version   Show the version.
  -h, --help  Show this help. After a command, show that command's options.
"""


def run(arguments: list[str]) -> None:
    """Run the command that `arguments` name, importing no other."""
    prepare_streams()
    if not arguments:
        tell("\n".join(_help()))
        raise SystemExit(BAD_INPUT)
    name, *rest = map(_unquoted, arguments)
    if name in COMMANDS:
        call(name, _function(name), rest)
    elif name in ("-h", "--help", "--version"):
        with stdout() as stream:
            stream.write(f"crackplan {VERSION}\n" if name == "--version" else "\n".join(_help()))
    elif name.startswith("-"):
        Parser("crackplan").error(f"name a command before any option, such as {name!r}")
    else:
        Parser("crackplan").refuse("command", name, COMMANDS)


def _function(name: str) -> Callable[..., None]:
    module, function_name = COMMANDS[name].split(".")
    function: Callable[..., None] = getattr(import_module(f"crackplan.cli.{module}"), function_name)
    return function


def _unquoted(argument: str) -> str:
    """Remove the single quotes that cmd.exe passes on, as other shells do."""
    is_quoted = len(argument) > 2 and argument[0] == argument[-1] == "'"
    return argument[1:-1] if is_quoted and not os.path.exists(argument) else argument


def _help() -> Iterator[str]:
    width, column = help_width(), max(map(len, COMMANDS)) + 4
    yield "usage: crackplan COMMAND [OPTIONS]\n"
    for paragraph in _OPENING.split("\n\n"):
        yield textwrap.fill(paragraph, width) + "\n"
    for question, commands in GROUPS.items():
        yield question
        for name in commands:
            summary = " ".join((_function(name).__doc__ or "").split("\n\n")[0].split())
            lead = f"  {name}".ljust(column)
            yield textwrap.fill(summary, width, initial_indent=lead, subsequent_indent=" " * column)
        yield ""
    yield _CLOSING
