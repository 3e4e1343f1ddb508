"""Replaces each `{ file = "x.csv" }` of a study with the numbers in that file."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from crackplan.errors import StudyError
from crackplan.io.curves import read_geometry, read_pod
from crackplan.io.findings import FindingsLog
from crackplan.io.grids import split_sheet
from crackplan.io.histograms import counts_a_rate, read_histogram
from crackplan.io.tables import Table
from crackplan.model import Study
from crackplan.model.reading import TableReading

_Reader = Callable[[Path], tuple[Any, Table]]
# A key that holds a table which may be a file, or lies above one. Its parts are the groups.
_LEADS_TO_A_FILE = re.compile(
    r"(?:(findings)|(loading)(?:\.(histogram))?|(detail)(?:\.(geometry))?"
    r"|(methods)(?:\.(.+?)(?:\.(pod))?)?)(?P<file>\.file)?"
)


@dataclass
class Attachments:
    """The files that were read for a study, and the warnings about them."""

    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)


def inline_tables(
    data: Mapping[str, Any], folder: Path, log: Attachments | None = None
) -> dict[str, Any]:
    """A copy of a study's data with its tables read in. Paths are relative to `folder`."""
    inlined = dict(data)
    problems: list[str] = []
    for keys, read in _places(data):
        entry = _at(data, keys)
        if _is_file_name(entry):
            problems.append(f"{'.'.join(keys)} is {entry!r}; write it as {{ file = {entry!r} }}")
        if not isinstance(entry, Mapping) or "file" not in entry:
            continue
        try:
            content, table = _read(entry, folder, read)
        except StudyError as error:
            source = f"{error.source}: " if error.source else ""
            problems.extend(f"{'.'.join(keys)}.file: {source}{text}" for text in error.problems)
            continue
        inlined = _with(inlined, keys, content)
        if log is not None:
            log.files.append(split_sheet(table.source)[0].absolute())
            log.notes.extend(table.notes)
    if problems:
        raise StudyError(problems)
    return inlined


def inline_changes(
    changes: Mapping[str, Any], study: Study | Iterable[str], folder: Path, log: Attachments
) -> dict[str, Any]:
    """Dotted changes to a study, with the tables that they name read in."""
    methods = study.methods if isinstance(study, Study) else study
    inlined: dict[str, Any] = {}
    for key, value in changes.items():
        found = _LEADS_TO_A_FILE.fullmatch(str(key))
        if found is None or value is None:
            inlined[key] = value
            continue
        keys = tuple(filter(None, found.groups()[:-1]))
        data = {"file": value} if found["file"] else value
        for part in reversed(keys):
            data = {part: data}
        content = _at(inline_tables({"methods": dict.fromkeys(methods), **data}, folder, log), keys)
        if found["file"] and isinstance(content, Mapping):  # so that the table's other keys stay
            inlined |= {".".join((*keys, name)): item for name, item in content.items()}
        else:
            inlined[".".join(keys)] = content
    return inlined


def _is_file_name(entry: object) -> bool:
    return isinstance(entry, str) and entry.lower().endswith((".csv", ".xlsx", ".tsv", ".txt"))


def _at(data: Any, keys: tuple[str, ...]) -> Any:
    for key in keys:
        data = data.get(key) if isinstance(data, Mapping) else None
    return data


def _places(data: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], _Reader]]:
    methods = data.get("methods")
    names = [str(name) for name in methods] if isinstance(methods, Mapping) else []
    yield ("loading", "histogram"), read_histogram
    yield ("detail", "geometry"), read_geometry
    for name in names:
        yield ("methods", name, "pod"), read_pod
    yield ("findings",), lambda path: _read_findings(path, names)


def _read(entry: Mapping[str, Any], folder: Path, read: _Reader) -> tuple[Any, Table]:
    name = entry["file"]
    others = {key: value for key, value in entry.items() if key != "file"}
    if not isinstance(name, str | os.PathLike):
        raise StudyError(f"{name!r} is not a file name; write one in quotes.")
    is_curve = read in (read_geometry, read_pod)
    if is_curve and others.setdefault("kind", "table") != "table":
        raise StudyError(f'a file goes with kind = "table", not {others["kind"]!r}; change one.')
    content, table = read(folder / name)
    clashing = [key for key in others if isinstance(content, list) or key in content]
    if read is read_histogram and others.get("years", 1) != 1 and counts_a_rate(table):
        raise table.error("the header gives cycles as a rate, so `years` does not apply; drop one.")
    if clashing:
        raise StudyError(f"{', '.join(map(str, clashing))} cannot go with a file; keep one.")
    return (content if isinstance(content, list) else others | content), table


def _read_findings(path: Path, methods: list[str]) -> tuple[list[dict[str, Any]], Table]:
    log = FindingsLog(path)
    if log.id and len(ids := {row.text(log.id) for row in log.table.rows}) > 1:
        raise log.table.error(
            f"column {log.id.header!r} names {len(ids)} details, but a study is of one; keep its "
            "rows only, or give the table to `fleet` as its findings."
        )
    if not log.table.rows:
        log.table.note("there are no findings under the header.")
    return log.findings(log.table.rows, methods), log.table


def _with(data: Mapping[str, Any], keys: tuple[str, ...], value: Any) -> dict[str, Any]:
    first, rest = keys[0], keys[1:]
    return {**data, first: _with(data[first], rest, value) if rest else value}
