"""Signs that the rows of a histogram are not the spectrum that they are read as."""

from __future__ import annotations

import math
import re
from contextlib import suppress

from crackplan.errors import StudyError
from crackplan.io.headers import Column, plain_name
from crackplan.io.problems import listing
from crackplan.io.ranges import even_step
from crackplan.io.tables import Table
from crackplan.validation import units

_MOST_BINS = 500  # a longer table is a list of cycles
SAME = 0.02  # two statements of one count agree within their rounding
_RECOUNTED = re.compile(
    r"cumulative(?! damage)|exceedance|reversals|(^|are |number of )half.cycles\W*$", re.I
)
_SOURCES = re.compile(
    r"(gauge|gage|channel|sensor|detail|hot ?spot|weld|location|member|joint|node|element|entity|"
    r"^sg|^ch|^tag|position|girder|point)( (id|no|number|name))?$"
)
_BIN_WIDTH = re.compile(r"(bin|class) (width|size)\W+(?!1(?![.,]0*[1-9]|\d))\d", re.IGNORECASE)
_SHARE = re.compile(r"percent|share|fraction|probab")
_OF_SOMETHING_ELSE = re.compile(r"cum|exceed|damage|miner|life|contrib")
_MORE_DAMAGE = 1.1  # less than this is lost in the scatter of the load


def check_labels(table: Table, ranges: list[float], counts: list[float]) -> None:
    """Evenly spaced ranges may only label the bins, by their numbers or their lower edges."""
    columns = table.meaning("stress_range")
    if not (step := even_step(ranges)) or len(columns) != 1 or columns[0].mapped:
        return
    column = columns[0]
    remedy = f'or confirm it under [columns] in the study: {column.quoted} = "stress_range".'
    if step == 1 and min(ranges) in (0, 1) and not column.unit:
        sized = any(_BIN_WIDTH.search(remark.text) for remark in table.remarks)
        if sized or re.search("bin|class", column.wording):
            table.doubt(
                f"column {column.header!r} is read as ranges, but may only number the bins. Give "
                f"each bin's range, {remedy}"
            )
            return
    # No cycle has a range of zero, so cycles at 0 are those of a bin that starts there.
    from_zero = min(ranges) == 0 and counts[ranges.index(0)] > 0
    said = any(re.search("lower (bin )?(edge|bound|limit)", r.text, re.I) for r in table.remarks)
    as_read, at_middles = (
        math.fsum(count * (size + shift) ** 3 for size, count in zip(ranges, counts, strict=True))
        for shift in (0, step / 2)
    )
    if (from_zero or said) and at_middles > _MORE_DAMAGE * as_read:
        table.doubt(
            f"column {column.header!r} is read as ranges, but may give the lower edge of each bin, "
            f'which understates the damage. Map it to "range from", {remedy}'
        )


def check_parts(table: Table, counted: list[Column]) -> None:
    """Columns that add up to a total count, such as one for each lane, are already in it."""
    parts = [c for c in table.unused() if table.has_numbers(c) and not table.is_counter(c)]
    if len(counted) != 1 or "total" not in counted[0].wording or len(parts) < 2:
        return
    try:
        rows = [[float(r.text(c) or 0) for c in (*counted, *parts)] for r in table.rows]
    except ValueError:
        return
    if all(math.isclose(total, sum(others), rel_tol=SAME) for total, *others in rows):
        table.note(f"columns {listing(parts)} add up to {listing(counted)}, which is used.")
        for column in parts:
            table.pass_over(column)


def check_shares(table: Table, counts: list[float]) -> None:
    """A share that follows from the counts is harmless. Any other may be meant to weight them."""
    for column in table.unused():
        is_share = column.unit == "%" or _SHARE.search(column.wording)
        if column.set_aside or not is_share or _OF_SOMETHING_ELSE.search(column.wording):
            continue
        with suppress(StudyError, ZeroDivisionError):
            shares = table.numbers((column, ""))[0]
            whole, total = math.fsum(shares), math.fsum(counts)
            if all(abs(s / whole - c / total) <= SAME for s, c in zip(shares, counts, strict=True)):
                table.note(f"columns not used: {column.header!r}.")
            else:
                table.doubt_column(column, "it may be the share of the time that each row holds")
            table.pass_over(column)


def check_rows(
    table: Table, ranges: list[float], counts: list[float], columns: list[Column]
) -> None:
    """Signs that the rows are not one whole spectrum."""
    for column in table.unused():
        words = [] if column.set_aside or table.has_numbers(column) else table.words(column)
        if words and all(len(word) > 2 and units.years_in(word) for word in words):
            table.doubt_column(column, "it may give the time that the cycles cover")
        elif any(plain_name(word) in ("half", "halfcycle") for word in words):
            table.doubt_column(column, "it marks half cycles")
        if _SOURCES.search(column.wording) and not (column.set_aside or column.unit):
            names = table.words(column)
            if len(names) == 1:
                table.pass_over(column)
            elif 1 < len(names) < len(table.rows):
                raise table.error(
                    f"column {column.header!r} names {len(names)} places, whose cycles would be "
                    "added together; keep the rows of one."
                )
    if not columns and len(ranges) <= _MOST_BINS and _is_sorted(ranges) and len(set(ranges)) > 2:
        table.require("cycles")  # these are bins whose counts were lost, not a list of cycles
    explained = table.meaning("cumulative", "half_cycles") or any(c.mapped for c in columns)
    for remark in table.remarks if columns and not explained else ():
        if remark.covers(columns[0]) and _RECOUNTED.search(remark.text):
            table.doubt(
                f"{remark}, but each row is read as its own whole cycles. If that is right, map "
                'the column to "cycles" under [columns] in the study.'
            )
    if table.interrupted and len(set(ranges)) < len(ranges):
        table.doubt(
            "its rows come in blocks that repeat the ranges, and are added together. If the "
            "blocks are different gauges or periods, keep one; if not, remove the rows between."
        )
    for total in table.totals if len(columns) == 1 else ():
        with suppress(StudyError):
            stated, found = table.number(total, columns[0], "1/year"), math.fsum(counts)
            if "total" in plain_name(str(total.cells)) and stated > (1 + SAME) * found:
                table.doubt(
                    f"row {total.number} gives a total of {total.text(columns[0])} cycles, which "
                    "is more than the rows add up to. Add the missing rows, or correct the total."
                )
    if (stray := _stray_row(ranges, counts)) is not None and not table.meaning("mean", "valley"):
        table.doubt(
            f"row {table.rows[stray].number} has the only range that is out of order, so it may "
            "be mistyped. Correct it, or sort the rows."
        )


def _is_sorted(values: list[float]) -> bool:
    return values in (sorted(values), sorted(values, reverse=True))


def _stray_row(ranges: list[float], counts: list[float]) -> int | None:
    """The one range out of line in a sorted spectrum, unless its count shows that it belongs."""
    by_range = [count for _, count in sorted(zip(ranges, counts, strict=True))]
    if not 3 < len(ranges) <= _MOST_BINS or _is_sorted(ranges) or _is_sorted(by_range):
        return None
    strays = (at for at in range(len(ranges)) if _is_sorted(ranges[:at] + ranges[at + 1 :]))
    return max(strays, default=None) if len(set(ranges)) == len(ranges) else None
