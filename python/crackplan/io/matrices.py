"""Rainflow matrices: cycles by range and mean, or by the levels that they go from and to."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace

from crackplan.io.cells import is_figure, is_nothing
from crackplan.io.headers import Column
from crackplan.io.problems import collecting
from crackplan.io.ranges import Stresses, middles
from crackplan.io.shapes import stated_axes
from crackplan.io.tables import Row, Table

_RANGES = ("range", "stress range", "amplitude", "stress amplitude")
_MEANS = ("mean", "mean stress")
MATRIX_NAMES = {
    "range_by_mean": ", ".join(
        f"{one} {joint} {other}"
        for pair in itertools.product(_RANGES, _MEANS)
        for one, other in (pair, pair[::-1])
        for joint in ("", "vs", "by")
    ),
    "from_by_to": "from to, to from",
}
_AXIS = re.compile(r"range|amplitude|mean|\bfrom\b|\bto\b", re.IGNORECASE)
_TOTAL = re.compile(r"total|sum|all")


def read_matrix(
    table: Table, stresses: Stresses
) -> tuple[list[float], list[float], list[Column]] | None:
    """The range and cycles of each cell, and the columns of counts. None if this is no matrix."""
    across = [column for column in table.columns if is_figure(column.header)]
    before = [c for c in table.columns if across and c.index < across[0].index and c.meaning]
    if len(across) < 2 or not before:
        return None
    corner = before[-1]
    down, along = _axes(table, corner)
    header = Row(table.header_row, ())
    levels = stresses.intervals(table.use(corner, f"{down} of each row"))
    problems: list[str] = []
    tops = []
    for column in across:
        with collecting(problems):
            tops.append(stresses.interval(header, corner, column.header))
    table.refuse(problems)
    if {down, along} == {"from", "to"}:
        grid = [[abs(sum(top) - sum(level)) / 2 for top in tops] for level in levels]
    else:
        scale = stresses.scale(corner)
        if along == "mean":
            grid = [[scale * middle] * len(tops) for middle in middles(table, levels, table.rows)]
        else:
            grid = [[scale * m for m in middles(table, tops, [header] * len(tops))]] * len(levels)
        table.note("the means are not used: growth here depends on the range alone.")
    # Their headers are stresses, so a unit in one is not that of the counts.
    counted = [table.use(replace(c, name="cycles", unit=""), "cycles") for c in across]
    ranges, counts = [], []
    for row, line in zip(table.rows, grid, strict=True):
        for column, stress_range in zip(counted, line, strict=True):
            if not is_nothing(row.cells[column.index]):
                with collecting(problems):
                    if (count := table.number(row, column, "1/year")) < 0:
                        raise row.problem(column, f"{count:g} is negative; give 0 or more")
                    ranges += [stress_range] * bool(count)
                    counts += [count] * bool(count)
    table.refuse(problems)
    for column in table.unused():
        if _TOTAL.match(column.wording):
            table.pass_over(column)
    return ranges, counts, counted


def _axes(table: Table, corner: Column) -> tuple[str, str]:
    """What the rows and the columns stand for. In `Range / Mean`, the rows come first."""
    named = max(_named_axes(corner.name), _named_axes(corner.header), key=len)
    near = {remark.place: _named_axes(remark.text) for remark in table.remarks}
    # Pandas puts the name of the rows on a line of its own, under that of the columns.
    below = near.get(f"row {table.header_row + 1}", [])
    above = [axis for back in (1, 2) for axis in near.get(f"row {table.header_row - back}", [])]
    axes = list(dict.fromkeys(named if len(named) > 1 else [*below, *named, *above]))
    stated = next(filter(None, (stated_axes(remark.text) for remark in table.remarks)), [])
    axes = _named_axes(" ".join(stated)) or axes
    if set(axes) not in ({"range", "mean"}, {"from", "to"}):
        raise table.error(
            "the numbers in the header make this a matrix, but it does not say of what. Write "
            '"Range / Mean" or "From / To" in its corner, or keep a single column of cycles.'
        )
    return axes[0], axes[1]


def _named_axes(text: str) -> list[str]:
    found = (word.lower().replace("amplitude", "range") for word in _AXIS.findall(text))
    return list(dict.fromkeys(found))
