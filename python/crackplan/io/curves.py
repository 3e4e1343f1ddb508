"""Tables of one quantity against crack size: geometry factors, PoD and measured growth."""

from __future__ import annotations

import itertools
import math
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from crackplan.io.tables import Column, Row, Table, by_names, read_table

_SIZES = "a, depth, size, crack depth, crack size"
_LENGTHS = "length, crack length, half length, crack half length, half crack length"
_GEOMETRY = by_names({"depth": _SIZES, "y": "geometry factor, y factor, shape factor, f"})
_POD = by_names(
    {"size": f"{_SIZES}, {_LENGTHS}", "probability": "pod, p, probability of detection"}
)
_GROWTH = by_names(
    {
        "size": f"{_SIZES}, {_LENGTHS}",
        "cycles": "n, cycle, cycle count, number of cycles",
        "id": "specimen, specimen id, sample, test, name",
    }
)

CrackCurve = tuple[NDArray[np.float64], NDArray[np.float64]]


def read_geometry(path: str | os.PathLike[str]) -> tuple[dict[str, list[float]], Table]:
    """The `depth` (mm) and `y` of a geometry table, and the table they came from."""
    table = read_table(path, _GEOMETRY, "depth and y")
    return _against_size(table, "depth", "y", math.inf), table


def read_pod(path: str | os.PathLike[str]) -> tuple[dict[str, list[float]], Table]:
    """The `size` (mm) and `probability` of a PoD table, and the table they came from."""
    table = read_table(path, _POD, "size and probability")
    return _against_size(table, "size", "probability", 1.0), table


def _against_size(table: Table, size: str, value: str, most: float) -> dict[str, list[float]]:
    size_column, value_column = table.require(size), table.require(value)
    table.note_unused(size_column, value_column)
    if value_column.unit == "a":  # Y(a) and PoD(a) name an argument, not a unit
        value_column = replace(value_column, unit="")
    sizes, values = table.numbers((size_column, "mm"), (value_column, ""))
    if len(sizes) < 2:
        raise table.error("a curve needs at least two rows under the header; add more.")
    allowed = "0 or more" if most == math.inf else "0 to 1, or put (%) in the header"
    outside = [
        str(row.problem(value_column, f"{row.text(value_column)} is out of range; give {allowed}"))
        for row, number in zip(table.rows, values, strict=True)
        if not 0 <= number <= most
    ]
    table.refuse(_not_rising(table.rows, size_column, sizes) + outside)
    return {size: sizes, value: values}


def _not_rising(rows: Sequence[Row], column: Column, values: Sequence[float]) -> list[str]:
    problems = [
        row.problem(
            column, f"{value:g} does not rise from {before:g}; sort the rows and drop repeats"
        )
        for row, (before, value) in zip(rows[1:], itertools.pairwise(values), strict=True)
        if value <= before
    ]
    if values and values[0] < 0:
        problems.insert(0, rows[0].problem(column, f"{values[0]:g} is negative; give 0 or more"))
    return list(map(str, problems))


def read_crack_curves(
    path: str | os.PathLike[str], notes: list[str] | None = None
) -> dict[str, CrackCurve]:
    """Each specimen's crack sizes (mm) and the cycles at which it reached them.

    The table is long (specimen, cycles, size), or wide (a size column, then each specimen's
    cycles, empty where it has no reading). Warnings are added to `notes`.
    """
    table = read_table(path, _GROWTH, "a size column and each specimen's cycles")
    specimen = table.column("id")
    # In a wide table, a specimen may well be called A, like the size.
    like_size = [column for column in table.columns if column.meaning == "size"]
    size = like_size[0] if like_size and not specimen else table.require("size")
    readings: defaultdict[tuple[str, Column], list[Row]] = defaultdict(list)
    if specimen:
        cycles = table.require("cycles")
        table.note_unused(specimen, size, cycles)
        for row in table.rows:
            if not row.text(specimen):
                raise table.error(
                    str(row.problem(specimen, "the cell is empty; name the specimen"))
                )
            readings[row.text(specimen), cycles].append(row)
    else:
        for column in table.columns:
            rows = [row for row in table.rows if row.text(column)]
            remarks = rows and not any(row.text(column)[0].isdigit() for row in rows)
            if column is not size and not remarks:
                readings[column.name, column] = rows
        table.note_unused(size, *(column for _, column in readings))
    curves = {}
    for (name, column), rows in readings.items():
        if name in curves:
            raise table.error(f"two columns are named {name!r}; give each specimen its own name.")
        if len(rows) < 2:
            raise table.error(f"specimen {name!r} has under two readings; add some or remove it.")
        sizes, counts = replace(table, rows=tuple(rows)).numbers((size, "mm"), (column, "cycles"))
        table.refuse(_not_rising(rows, size, sizes) + _not_rising(rows, column, counts))
        curves[name] = (np.array(sizes), np.array(counts))
    if not curves:
        raise table.error("there are no readings; add each specimen's cycles beside the sizes.")
    if notes is not None:
        notes.extend(table.notes)
    return curves
