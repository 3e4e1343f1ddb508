"""Replaces each `{ file = "x.csv" }` or `{ record = "x.csv" }` of a study with its numbers.

The readers are imported only when there is a file to read, to keep start-up short.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crackplan.errors import StudyError
from crackplan.io.context import Context
from crackplan.model import Study
from crackplan.model.reading import TableReading

if TYPE_CHECKING:
    from crackplan.io.tables import Table

_Keys = tuple[str, ...]
_HISTOGRAM = ("loading", "histogram")
_YEARS, _CYCLES = "loading.histogram.years", "loading.cycles_per_year"
READING_OPTIONS = ("column", "modulus", "unit")
"""Keys beside a histogram's file or record that say how to read it, and are not the study's."""

# A key that holds a table which may be a file, or lies above one. Its parts are the groups.
_LEADS_TO_A_FILE = re.compile(
    r"(?:(findings)|(loading)(?:\.(histogram))?|(detail)(?:\.(geometry))?"
    r"|(methods)(?:\.(.+?)(?:\.(pod))?)?)(?:\.(?P<way>file|record))?"
)


@dataclass
class Attachments:
    """The files that were read for a study, how they were read, and what that raised."""

    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)


def inline_tables(
    data: Mapping[str, Any], folder: Path, log: Attachments | None = None
) -> dict[str, Any]:
    """A copy of a study's data with its tables read in. Paths are relative to `folder`."""
    return _Reader(Context.of_data(data), folder, log or Attachments()).inlined(data)


def inline_changes(
    changes: Mapping[str, Any], study: Study, folder: Path, log: Attachments
) -> dict[str, Any]:
    """Dotted changes to a study, with the tables that they name read in."""
    inlined = dict(changes)
    reader = None
    for key, value in changes.items():
        found = _LEADS_TO_A_FILE.fullmatch(str(key))
        if found is None or value is None or not (found["way"] or _may_name_a_file(value)):
            continue
        reader = reader or _Reader(Context.of(study, changes), folder, log, study, changes)
        keys = tuple(filter(None, found.groups()[:-1]))
        place, way = ".".join(keys), found["way"]
        data = {way: value} if way else value
        if way and keys == _HISTOGRAM:
            data |= _histogram_options(inlined, study, way)
        for part in reversed(keys):
            data = {part: data}
        content = _at(reader.inlined(data), keys)
        del inlined[key]
        if way == "file" and isinstance(content, Mapping):  # so that the table's other keys stay
            inlined |= {f"{place}.{name}": item for name, item in content.items()}
        else:
            inlined[place] = content
        inlined |= reader.displaced
    return inlined


def _histogram_options(changes: dict[str, Any], study: Study, way: str) -> dict[str, Any]:
    """Takes the keys that go with a new file out of the changes. The old file's options stay."""
    kind = "histogram" if way == "file" else "record"
    earlier = [table.options for table in study.origin.tables if table.kind == kind]
    options = dict(earlier[-1]) if earlier else {}
    for name in ("years", *READING_OPTIONS):
        if changes.get(key := f"loading.histogram.{name}") is not None:
            options[name] = changes.pop(key)
    return options


class _Reader:
    """`study` is the one that `changes` are made to, if the data is not a whole study."""

    def __init__(
        self,
        context: Context,
        folder: Path,
        log: Attachments,
        study: Study | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        self._context, self._folder, self._log = context, folder, log
        self._study, self._changes = study, changes or {}
        self.displaced: dict[str, None] = {}

    def inlined(self, data: Mapping[str, Any]) -> dict[str, Any]:
        inlined = dict(data)
        problems: list[str] = []
        for keys in _places(data):
            entry, place = _at(data, keys), ".".join(keys)
            if _is_file_name(entry):
                problems.append(f"{place} is {entry!r}; write it as {{ file = {entry!r} }}")
            ways = ("record", "file") if keys == _HISTOGRAM else ("file",)
            way = next((w for w in ways if isinstance(entry, Mapping) and w in entry), None)
            if way is None:
                continue
            try:
                if way == "record":
                    content = self._record(entry, data["loading"])
                else:
                    content = self._file(keys, entry, data)
                inlined = _with(inlined, keys, content)
            except StudyError as error:
                source = f"{error.source}: " if error.source else ""
                problems.extend(f"{place}.{way}: {source}{text}" for text in error.problems)
        if problems:
            raise StudyError(problems)
        return inlined

    def _file(self, keys: _Keys, entry: Mapping[str, Any], data: Mapping[str, Any]) -> Any:
        name = entry["file"]
        others = {key: value for key, value in entry.items() if key != "file"}
        if not isinstance(name, str | os.PathLike):
            raise StudyError(f"{name!r} is not a file name; write one in quotes.")
        path = self._folder / name
        if keys == _HISTOGRAM:
            return self._histogram(path, others, data["loading"])
        if keys == ("findings",):
            from crackplan.io.findings import read_findings

            _refuse_clashes(others, others)
            findings, table = read_findings(path, self._context)
            self._add(table)
            return findings

        from crackplan.io.curves import read_geometry, read_pod

        if others.setdefault("kind", "table") != "table":
            raise StudyError(
                f'a file goes with kind = "table", not {others["kind"]!r}; change one.'
            )
        if keys[0] == "detail":
            curve, table = read_geometry(path, self._context.columns)
            loading = data.get("loading")
            if not self._has_scf(loading if isinstance(loading, Mapping) else {}):
                table.check_factors()
        else:
            measures = _at(data, (*keys[:2], "measures")) or self._context.measures.get(keys[1])
            curve, table = read_pod(path, self._context.columns, measures or "depth")
        _refuse_clashes(others, curve)
        self._add(table)
        # A table of depths that replaces one of depth ratios must not inherit `relative`.
        stale = self._study and keys[0] == "detail" and {"relative": None}
        return (stale or {}) | others | curve

    def _histogram(
        self, path: Path, others: dict[str, Any], loading: Mapping[str, Any]
    ) -> dict[str, Any]:
        """What the file says about its own duration comes before what an older study said."""
        from crackplan.io.histograms import read_histogram

        options = {"modulus": others.pop("modulus")} if "modulus" in others else {}
        counted = read_histogram(path, self._context.columns, **options)
        _refuse_clashes(others, counted.bins)
        cycles = self._changes.get(_CYCLES, loading.get("cycles_per_year"))
        old = self._study.loading if self._study else None
        if not self._has_scf(loading):
            counted.table.check_factors()
        old_years = old and old.histogram and _YEARS not in self._changes and old.histogram.years
        old_cycles = old and _CYCLES not in self._changes and old.cycles_per_year is not None
        years = others.get("years")
        if counted.period:
            counted.check_against(years, cycles)
            if years is not None or old_years:
                others["years"] = None
        else:
            counted.check_untimed(years or old_years, cycles is not None or bool(old_cycles))
            if old_years and years is None and "loading.histogram.file" in self._changes:
                counted.table.note(f"its cycles are taken to cover the study's {old_years} years.")
        if old_cycles and cycles is None and (counted.period or years is not None):
            self.displaced[_CYCLES] = None
            counted.table.note(f"its cycles replace the study's {_CYCLES}.")
        elif old_cycles and not counted.shares:
            counted.table.note(f"its cycles give only each range's share of {_CYCLES}.")
        self._add(counted.table, options)
        return others | counted.bins

    def _has_scf(self, loading: Mapping[str, Any]) -> bool:
        earlier = self._study is not None and self._study.loading.scf != 1
        return earlier or "scf" in loading or "loading.scf" in self._changes

    def _add(self, table: Table, options: Mapping[str, Any] | None = None) -> None:
        if self._context.us_units:
            table.check_bare_numbers()
        self._log.files.append(Path(table.source).absolute())
        self._log.notes += table.notes
        self._log.doubts += table.doubts
        self._log.tables.append(table.reading(tuple((options or {}).items())))

    def _record(self, entry: Mapping[str, Any], loading: Mapping[str, Any]) -> Any:
        from crackplan.io.records import read_record

        counted = read_record(
            entry,
            self._folder,
            self._context.columns,
            self._context.us_units,
            self._has_scf(loading),
        )
        options = tuple((name, entry[name]) for name in READING_OPTIONS if name in entry)
        self._log.files.append(counted.file)
        self._log.notes += counted.notes[1:]
        self._log.doubts += counted.doubts
        self._log.tables.append(
            TableReading("record", str(counted.file), options=options, summary=counted.notes[0])
        )
        if self._study and _CYCLES not in self._changes:
            self.displaced[_CYCLES] = None
        return counted.histogram


def _places(data: Mapping[str, Any]) -> Iterator[_Keys]:
    yield _HISTOGRAM
    yield "detail", "geometry"
    if isinstance(methods := data.get("methods"), Mapping):
        yield from (("methods", str(name), "pod") for name in methods)
    yield ("findings",)


def _refuse_clashes(others: Mapping[str, Any], content: Mapping[str, Any]) -> None:
    if clashing := [str(key) for key in others if key in content]:
        raise StudyError(f"{', '.join(clashing)} cannot go with a file; keep one.")


def _may_name_a_file(value: object) -> bool:
    return isinstance(value, Mapping) or _is_file_name(value)


def _is_file_name(entry: object) -> bool:
    return isinstance(entry, str) and bool(
        re.search(r"(?i)\.(csv|xlsx?|ods|tsv|txt)(#.*)?$", entry)
    )


def _at(data: Any, keys: _Keys) -> Any:
    for key in keys:
        data = data.get(key) if isinstance(data, Mapping) else None
    return data


def _with(data: Mapping[str, Any], keys: _Keys, value: Any) -> dict[str, Any]:
    first, rest = keys[0], keys[1:]
    return {**data, first: _with(data[first], rest, value) if rest else value}
