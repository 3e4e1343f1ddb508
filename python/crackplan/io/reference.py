"""The commands that look things up: `example`, `catalog` and `schema`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from crackplan.analyses.result import Record, envelope
from crackplan.catalog import Entry, entries, find
from crackplan.errors import StudyError
from crackplan.io.studies import example_file, example_names, load
from crackplan.io.writing import check_writable, replacing
from crackplan.model import Study
from crackplan.validation.schema import json_schema

_READING_OPTIONS = {
    "column": {"type": ["string", "integer"], "description": "The column to read"},
    "modulus": {"type": ["number", "string"], "description": "Young's modulus, for strain (MPa)"},
    "unit": {"type": "string", "description": "The unit of the values, if the file has none"},
}


@dataclass(frozen=True, kw_only=True)
class Example(Record):
    """A bundled study; `files` are those that were written."""

    name: str
    title: str
    files: tuple[Path, ...] = ()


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

    The default is NAME.toml in the current folder, and its tables go beside it. Only `force`
    replaces a file. To use an example as it is, call `load("example:NAME")`.
    """
    if name is None:
        if path is not None or force:
            raise StudyError(f"name the example to write: {', '.join(example_names())}")
        return Examples(examples=tuple(map(_described, example_names())))
    study = example_file(name)
    target = Path(path or ".")
    if os.path.isdir(target):
        target /= study.name
    tables = {target.parent / table.name: table for table in _tables_of(study)}
    if target in tables:
        raise StudyError(
            "one of the example's tables has this name; name a .toml file", str(target)
        )
    copies = {target: study, **tables}
    for file in copies:
        check_writable(file)
        # An empty file is what a shell leaves for `crackplan example NAME > NAME.toml`.
        if not force and file.exists() and file.stat().st_size:
            problem = "the file exists already; write elsewhere, or give --force to replace it."
            raise StudyError(problem, str(file))
    for file, original in copies.items():
        with replacing(file) as scratch:
            scratch.write_bytes(original.read_bytes())
    return Examples(examples=(_described(study.stem, *copies),))


def _tables_of(study: Path) -> list[Path]:
    """The tables that are bundled with NAME.toml: NAME.csv, NAME.xlsx and NAME-*.csv."""
    patterns = (f"{study.stem}.csv", f"{study.stem}.xlsx", f"{study.stem}-*.csv")
    return sorted(file for pattern in patterns for file in study.parent.glob(pattern))


def _described(name: str, *files: Path) -> Example:
    return Example(name=name, title=load(f"example:{name}").title, files=files)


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
    described = json_schema(Study)
    tables = described["$defs"]
    for name in ("TableGeometry", "TablePod"):
        inline = tables[name].get("anyOf", [tables[name]])[0]  # a PoD may also be a name
        tables[name] = {"anyOf": [tables[name], _from_a_file("file", inline["properties"])]}
    counts = tables["Histogram"]["properties"] | _READING_OPTIONS
    tables["Histogram"] = {
        "anyOf": [tables["Histogram"], *(_from_a_file(way, counts) for way in ("file", "record"))]
    }
    listed = described["properties"]["findings"]
    described["properties"]["findings"] = {
        "description": listed.pop("description"),
        "anyOf": [listed, _from_a_file("file", {})],
    }
    return described


def _from_a_file(key: str, others: dict[str, Any]) -> dict[str, Any]:
    """The schema of a table that is read from the file at `key`."""
    file = {"type": "string", "description": "A CSV file or a workbook, relative to the study file"}
    keys = {"properties": {**others, key: file}, "required": [key]}
    return {"type": "object", **keys, "additionalProperties": False}
