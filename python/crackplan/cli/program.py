"""Assembles the commands into one program."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import import_module
from typing import Annotated

import typer

from crackplan.cli.streams import prepare_streams, stdout
from crackplan.engine.version import VERSION


def run(commands: Mapping[str, str], arguments: list[str]) -> None:
    """Run the command that `arguments` name, importing no other."""
    prepare_streams()
    arguments = [_unquoted(argument) for argument in arguments]
    program = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    program.callback()(_crackplan)
    for name in arguments[:1] if arguments and arguments[0] in commands else commands:
        module, function_name = commands[name].split(".")
        function = getattr(import_module(f"crackplan.cli.{module}"), function_name)
        summary = " ".join((function.__doc__ or "").split("\n\n")[0].split())
        program.command(name, short_help=summary)(function)
    typer.main.get_command(program).main(arguments, prog_name="crackplan")


def _unquoted(argument: str) -> str:
    """cmd.exe passes on the single quotes that other shells remove."""
    is_quoted = len(argument) > 2 and argument[0] == argument[-1] == "'"
    return argument[1:-1] if is_quoted and not os.path.exists(argument) else argument


def _print_version(wanted: bool) -> None:
    if wanted:
        with stdout() as stream:
            stream.write(f"crackplan {VERSION}\n")
        raise typer.Exit


def _crackplan(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan inspections of fatigue-prone steel.

    Most commands take a STUDY: a TOML file, or example:NAME. Units are mm, MPa, years and cycles.

    \b
    To start:
      crackplan evaluate example:ship-plate
      crackplan example ship-plate
      crackplan optimize ship-plate.toml --report plan.html
    """
