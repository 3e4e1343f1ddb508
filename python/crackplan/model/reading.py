"""The record of how a table was read, which `check` shows."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnReading:
    """`read_as` is a column name or study key, or None if unused. `unit` is empty if unstated."""

    header: str
    read_as: str | None
    unit: str


@dataclass(frozen=True)
class TableReading:
    """`kind` is such as "histogram" or "register". `skipped` says what was left out, and why.

    `options` are the keys beside the file's name that said how to read it. A gauge record
    has a `summary` in place of rows and columns.
    """

    kind: str
    file: str
    sheet: str | None = None
    header_row: int = 0
    rows: int = 0
    columns: tuple[ColumnReading, ...] = ()
    skipped: tuple[str, ...] = ()
    options: tuple[tuple[str, object], ...] = ()
    summary: str = ""
