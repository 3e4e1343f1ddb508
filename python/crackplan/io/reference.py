"""The commands that look things up: `example`, `catalog` and `schema`."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from crackplan.analyses.result import ABSENT_IF_NONE, Record, envelope
from crackplan.catalog import Entry, entries, find
from crackplan.errors import StudyError
from crackplan.io.studies import example_names, example_text, load
from crackplan.io.text import check_writable, write_text
from crackplan.model import Study


@dataclass(frozen=True, kw_only=True)
class Example(Record):
    """A bundled study; `path` is where it was written."""

    name: str
    title: str
    path: Path | None = field(default=None, metadata=ABSENT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class Examples(Record):
    """Every bundled study, or the one that was written."""

    examples: tuple[Example, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return envelope("example") | super().to_dict()


@dataclass(frozen=True, kw_only=True)
class Catalog(Record):
    """Entries of the catalogue, each with its values, its source and how far it was verified."""

    entries: tuple[Entry, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return envelope("catalog") | super().to_dict()


def example(
    name: str | None = None, path: str | os.PathLike[str] | None = None, *, force: bool = False
) -> Examples:
    """List the bundled studies, or write the one named to `path`, a file or a folder.

    The default is NAME.toml in the current folder. Only `force` replaces an existing file.
    To use an example as it is, call `load("example:NAME")`.
    """
    if name is None:
        if path is not None or force:
            raise StudyError(f"name the example to write: {', '.join(example_names())}")
        return Examples(examples=tuple(map(_described, example_names())))
    text = example_text(name)
    name = name.removeprefix("example:").removesuffix(".toml")
    target = Path(path or ".")
    if os.path.isdir(target):
        target /= f"{name}.toml"
    check_writable(target)
    # An empty file is what a shell leaves for `crackplan example NAME > NAME.toml`.
    if not force and target.exists() and target.stat().st_size:
        problem = "the file exists already; name another, or give --force to replace it."
        raise StudyError(problem, str(target))
    write_text(target, text)
    return Examples(examples=(_described(name, target),))


def _described(name: str, path: Path | None = None) -> Example:
    return Example(name=name, title=load(f"example:{name}").title, path=path)


def catalog(name: str | None = None) -> Catalog:
    """The named S-N curves, growth laws and PoD curves.

    `name` picks one entry, a kind (`sn_curve`, `growth_law` or `pod_curve`), or a family by the
    start of its names, such as `BS7910/air`.
    """
    if name is None:
        return Catalog(entries=entries())
    try:
        return Catalog(entries=(find(name),))
    except StudyError:
        start = name.strip().casefold()
        family = tuple(
            entry
            for entry in entries()
            if entry.kind == start or entry.name.casefold().startswith(start)
        )
        if not family:
            raise
        return Catalog(entries=family)


def schema() -> dict[str, Any]:
    """The JSON Schema of a study file, for editors."""
    return Study.schema()
