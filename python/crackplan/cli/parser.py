"""Builds a command's argument parser from the annotations of its function.

It is argparse underneath, which starts in a tenth of the time that larger libraries take.
"""

from __future__ import annotations

import argparse
import inspect
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import NoneType, UnionType
from typing import Any, NoReturn, get_args, get_origin

from crackplan.cli import BAD_INPUT
from crackplan.cli.streams import stdout, tell

_WIDEST_HELP = 100


class Argument:
    """In `Annotated`, marks a parameter as given by position. `parser` converts its text."""

    def __init__(
        self, *, help: str, metavar: str | None = None, parser: Callable[[str], Any] | None = None
    ) -> None:
        self.help, self.metavar, self.parser = help, metavar, parser


class Option(Argument):
    """Marks a parameter as given after a flag, which by default is made from its name."""

    def __init__(self, flag: str | None = None, **described: Any) -> None:
        super().__init__(**described)
        self.flag = flag


class Parser(argparse.ArgumentParser):
    """Prints through our streams, and keeps an error to the point."""

    def print_help(self, file: object = None) -> None:
        with stdout() as stream:
            stream.write(self.format_help())

    def error(self, message: str) -> NoReturn:
        tell(f"Error: {message.rstrip('.?')}{'?' if message.endswith('?') else '.'}")
        tell(f"For help, run: {self.prog} --help")
        raise SystemExit(BAD_INPUT)

    def refuse(self, kind: str, given: str, known: Iterable[str]) -> NoReturn:
        from difflib import get_close_matches

        meant = " or ".join(get_close_matches(given, list(known), 2))
        self.error(f"there is no {kind} {given!r}" + (f"; did you mean {meant}?" if meant else ""))


class _Help(argparse.HelpFormatter):
    """Wraps a description by paragraph, and leaves indented lines, such as examples, alone."""

    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=28, width=help_width())

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        paragraphs = text.split("\n\n")
        return "\n\n".join(p if "\n " in p else textwrap.fill(p, width) for p in paragraphs)


def help_width() -> int:
    from shutil import get_terminal_size

    return max(50, min(get_terminal_size().columns - 2, _WIDEST_HELP))


def call(name: str, command: Callable[..., None], arguments: Sequence[str]) -> None:
    """Call `command` with the values that `arguments` give for its parameters."""
    parameters = inspect.signature(command, eval_str=True).parameters.values()
    parser = Parser(
        f"crackplan {name}",
        description=inspect.cleandoc(command.__doc__ or ""),
        formatter_class=_Help,
        allow_abbrev=False,
    )
    actions = [_add(parser, parameter) for parameter in parameters]
    needed = (_usage(action) for action in actions if action.required or not action.option_strings)
    parser.usage = " ".join(("%(prog)s", *needed, "[OPTIONS]"))
    arguments = list(_with_values_attached(arguments, parser, actions))
    parse = parser.parse_args if "--" in arguments else parser.parse_intermixed_args
    command(**vars(parse(arguments)))


def _with_values_attached(
    arguments: Sequence[str], parser: Parser, actions: Iterable[argparse.Action]
) -> Iterator[str]:
    """Each option as `--flag=value`, so that a value such as -1e-3 is not taken for a flag."""
    takes_value = {flag: each.nargs != 0 for each in actions for flag in each.option_strings}
    rest = iter(arguments)
    for argument in rest:
        flag = argument.partition("=")[0]
        if argument == "--":
            yield from (argument, *rest)
        elif takes_value.get(argument) and (value := next(rest, None)) is not None:
            yield f"{flag}={value}"
        elif flag.startswith("--") and flag not in (*takes_value, "--help"):
            parser.refuse("option", flag, takes_value)
        else:
            yield argument


def _add(parser: Parser, parameter: inspect.Parameter) -> argparse.Action:
    kind, declared = get_args(parameter.annotation)
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    is_required = parameter.default is parameter.empty
    settings: dict[str, Any] = {"help": declared.help.replace("%", "%%")}
    if kind is bool:
        settings["action"] = "store_true"
    else:
        settings |= {"metavar": declared.metavar, "type": declared.parser or kind}
        settings["default"] = None if is_required else parameter.default
    if get_origin(kind) is list:
        settings |= {"action": "append", "type": str}
    if not isinstance(declared, Option):
        return parser.add_argument(parameter.name, nargs=None if is_required else "?", **settings)
    flag = declared.flag or "--" + parameter.name.replace("_", "-")
    return parser.add_argument(flag, dest=parameter.name, required=is_required, **settings)


def _usage(action: argparse.Action) -> str:
    words = " ".join((*action.option_strings, str(action.metavar)))
    return words if action.required else f"[{words}]"
