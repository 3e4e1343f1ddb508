"""Checks where an output is to go, before the work that fills it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from crackplan.errors import StudyError


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs`."""
    try:
        problem = _obstacle(path, inputs)
    except OSError as error:
        problem = f"{error.strerror}; choose another path"
    if problem:
        raise StudyError(f"cannot write {path}: {problem}")


def check_report(path: Path, inputs: Iterable[Path] = ()) -> None:
    """As `check_output`. Insisting on the suffix keeps a slip from replacing some other file."""
    check_output(path, inputs)
    if path.suffix.lower() not in (".html", ".htm"):
        raise StudyError(f"cannot write {path}: a report is a web page; end its name with .html")


def _obstacle(path: Path, inputs: Iterable[Path]) -> str | None:
    if path.is_dir():
        return "it is a folder; name a file in it"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}; create it, or choose another"
    if path.exists():
        if any(os.path.exists(source) and path.samefile(source) for source in inputs):
            return "it is an input of this run; choose another name"
        if not os.access(path, os.W_OK):
            return "it is read-only; choose another name"
    if not os.access(path.parent, os.W_OK | os.X_OK):
        return f"the folder {path.parent} is read-only; choose another"
    return None
