"""Inspection logs: one detail's findings, or those of a whole register by id."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterable
from typing import Any

from crackplan.errors import StudyError
from crackplan.io.tables import Row, Table, by_names, collecting, plain_name, read_table

_COLUMNS = by_names(
    {
        "id": "detail, detail id",
        "time": "year, age, inspection time",
        "method": "inspection method",
        "result": "outcome, finding",
        "size": "depth, crack size, crack depth, measured size",
        "repaired": "repair",
    }
)
_RESULTS = by_names(
    {
        "none": "no find, not found, nothing found, not detected, no crack, no indication",
        "detected": "found, find",
        "measured": "sized",
    }
)
_BLANK = ("", "-")


class FindingsLog:
    """A table of findings, whose rows are read one at a time so that a bad one stays alone."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.table: Table = read_table(path, _COLUMNS, "time, method and result")
        table = self.table
        self.id = table.column("id")
        self._time, self._method, self._result = map(table.require, ("time", "method", "result"))
        self._size, self._repaired = table.column("size"), table.column("repaired")
        table.check_unit(self._time, "years")
        if self._size:
            table.check_unit(self._size, "mm")
        for column in table.columns:
            # Left unused, a misspelt `repaired` would change the answer.
            absent = [name for name in ("size", "repaired") if not table.column(name)]
            alike = difflib.get_close_matches(plain_name(column.name), absent, cutoff=0.8)
            if alike and not column.meaning:
                raise table.error(f"column {column.header!r} looks like {alike[0]!r}; rename it.")
        table.note_unused(*(column for column in table.columns if column.meaning))

    def findings(self, rows: Iterable[Row], methods: Iterable[str]) -> list[dict[str, Any]]:
        """The rows as the study's `findings`, with each method spelt as in `methods`."""
        spellings = list(methods)
        found: list[dict[str, Any]] = []
        problems: list[str] = []
        for row in rows:
            with collecting(problems):
                found.append(self._finding(row, spellings))
        self.table.refuse(problems)
        return found

    def _finding(self, row: Row, methods: list[str]) -> dict[str, Any]:
        if row.fault:
            raise StudyError(row.fault)
        if re.match(r"\d+([-/.])\d+\1\d+", row.text(self._time)):
            complaint = "is a date; give the years since the detail entered service"
            raise row.problem(self._time, f"{row.text(self._time)!r} {complaint}")
        time = self.table.number(row, self._time, "years")
        repaired = bool(
            self._repaired
            and row.text(self._repaired) not in _BLANK
            and self.table.flag(row, self._repaired)
        )
        inspection = filter(None, (self._method, self._result, self._size))
        if repaired and all(row.text(column) in _BLANK for column in inspection):
            return {"time": time, "repaired": True}
        finding: dict[str, Any] = {
            "time": time,
            "method": self._method_of(row, methods),
            "result": _RESULTS(plain_name(row.text(self._result))),
        }
        if finding["result"] is None:
            complaint = "is not a result; write none, detected or measured"
            raise row.problem(self._result, f"{row.text(self._result)!r} {complaint}")
        if self._size and row.text(self._size) not in _BLANK:
            finding["size"] = self.table.number(row, self._size, "mm")
        if (finding["result"] == "measured") != ("size" in finding):
            complaint = "a size goes with the result 'measured', and only with it; correct one"
            raise row.problem(self._size or self._result, complaint)
        return {**finding, "repaired": True} if repaired else finding

    def _method_of(self, row: Row, methods: list[str]) -> str:
        written = row.text(self._method)
        alike = [name for name in methods if plain_name(name) == plain_name(written)]
        if written in methods:
            return written
        if len(alike) == 1:
            return alike[0]
        choices = f"choose from {', '.join(methods)}" if methods else "add it to [methods]"
        raise row.problem(self._method, f"{written!r} is not a method of the study; {choices}")
