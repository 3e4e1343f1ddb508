"""Finds the file names in a study's data, and those that a backslash has spoiled."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from crackplan.errors import StudyError

_DEEPEST = 6  # lookup.HEADER.WORD.KEY.file, with room to spare
_FILE_KEY = re.compile(r"(?:^|\.)(?:file|record)$")
_FILE_NAME = re.compile(r"\.[A-Za-z]{3,4}(?:#.*)?$", re.DOTALL)
_ESCAPES = str.maketrans(
    {
        "\a": r"\a",
        "\b": r"\b",
        "\t": r"\t",
        "\n": r"\n",
        "\v": r"\v",
        "\f": r"\f",
        "\r": r"\r",
        "\x1b": r"\e",
    }
)
_BACKSLASH_IN_QUOTES = re.compile(r'"([^"\n]*\\[^"\n]*)"')


def file_names(data: object, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, object]]:
    """Each value that is given as a file, or looks like a file's name, with its dotted key."""
    if isinstance(data, Mapping) and depth < _DEEPEST:
        for name, value in data.items():
            key = f"{prefix}{name}"
            if _FILE_KEY.search(key) or (isinstance(value, str) and _FILE_NAME.search(value)):
                yield key, value
            else:
                yield from file_names(value, f"{key}.", depth + 1)


def refuse_spoiled_paths(data: object) -> None:
    r"""Refuse a path in which an escape such as \t or \n became a control code."""
    problems = [
        f"{key} has a backslash that was read as an escape code; {_remedy(meant)}. "
        'In Python, write a raw string: r"..."'
        for key, name in file_names(data)
        if isinstance(name, str) and _FILE_KEY.search(key)
        if (meant := name.translate(_ESCAPES)) != name
    ]
    if problems:
        raise StudyError(problems)


def backslash_remedy(line: str) -> str | None:
    """What to write for a line of TOML that has a lone backslash between double quotes."""
    for text in _BACKSLASH_IN_QUOTES.findall(line):
        if "\\" in text.replace("\\\\", ""):
            return f"between double quotes a backslash starts an escape code; {_remedy(text)}"
    return None


def _remedy(path: str) -> str:
    path = "".join(filter(str.isprintable, path))[:200]
    forward = path.replace("\\", "/")
    return f"write it with forward slashes, \"{forward}\", or in single quotes, '{path}'"
