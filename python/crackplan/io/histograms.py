"""Stress-range histograms, as rainflow tools write them."""

from __future__ import annotations

import itertools
import os
import re
from collections import defaultdict

from crackplan.io import units
from crackplan.io.tables import Column, Table, by_names, read_table

_NAMED = by_names(
    {
        "stress_range": "range, ranges, stress ranges, rng, delta sigma, delta s, Δσ, ΔS, ds, "
        "sr, range mid, range centre, range center, bin centre, bin center, bin mid",
        "from": "range from, bin from, lower, low, bin lower, bin low, lower edge, lower bound, "
        "range lower, range low, range min, min range, bin min, bin start, stress range from",
        "to": "range to, bin to, upper, high, bin upper, bin high, upper edge, upper bound, "
        "range upper, range high, range max, max range, bin max, bin end, stress range to",
        "cycles": "count, counts, n, ni, cycle count, cycle counts, number of cycles, "
        "no of cycles, num cycles, n cycles, full cycles, occurrences, frequency",
        "cycles_per_year": "annual cycles, count per year",
        "half_cycles": "half cycle count, reversals",
        "mean": "mean stress, stress mean, average, sm",
        "stress": "s, sigma, σ, stress level",
    }
)


def _recognise(name: str) -> str | None:
    return "amplitude" if re.search("ampl|^(stress)?amp$|^[sσ]a$", name) else _NAMED(name)


def read_histogram(path: str | os.PathLike[str]) -> tuple[dict[str, list[float]], Table]:
    """The `stress_range` (MPa, rising) and `cycles` of each bin, and the table they came from."""
    table = read_table(path, _recognise, "stress_range and cycles")
    if not table.rows:
        raise table.error("there are no rows under the header; add one for each bin.")
    ranges, range_columns = _ranges(table)
    counts, count_columns = _counts(table)
    mean = table.column("mean")
    if mean:  # a list of cycles, or of range and mean pairs, has no order to check
        table.note(f"column {mean.header!r} is not used: growth here depends on the range alone.")
    else:
        _check_order(table, range_columns[0], ranges)
    table.note_unused(mean, *range_columns, *count_columns)
    bins: defaultdict[float, float] = defaultdict(float)
    for stress_range, count in sorted(zip(ranges, counts, strict=True)):
        bins[stress_range] += count
    return {"stress_range": list(bins), "cycles": list(bins.values())}, table


def counts_a_rate(table: Table) -> bool:
    """Whether a header says over what time the cycles were counted."""
    return any(
        column.meaning == "cycles_per_year" or units.is_rate(column.unit)
        for column in table.columns
    )


def _ranges(table: Table) -> tuple[list[float], list[Column]]:
    if column := table.column("stress_range"):
        return _not_negative(table, (column, "MPa"))[0], [column]
    if table.column("from") or table.column("to"):
        edges = [table.require("from"), table.require("to")]
        return _middles(table, *edges), edges
    for column in table.columns:
        if column.meaning == "amplitude":
            raise table.error(
                f"column {column.header!r} is an amplitude, but stress is always a range here; "
                "double the values and name the column 'stress_range'."
            )
        if column.meaning == "stress":
            raise table.error(
                f"column {column.header!r} may be a range or an amplitude; name it "
                "'stress_range', having doubled the values if they are amplitudes."
            )
    return [], [table.require("stress_range")]


def _middles(table: Table, lower: Column, upper: Column) -> list[float]:
    lows, highs = table.numbers((lower, "MPa"), (upper, "MPa"))
    bins = list(zip(lows, highs, strict=True))
    overlapping = {
        later for earlier, later in itertools.pairwise(sorted(set(bins))) if later[0] < earlier[1]
    }
    # A from-to matrix of turning points has the same headers, and would be misread as bins.
    table.refuse(
        f"row {row.number}: {low:g} to {high:g} is not a bin of stress range: bins run upwards "
        "from 0 and do not overlap. For turning points, add a column 'stress_range'."
        for row, (low, high) in zip(table.rows, bins, strict=True)
        if not 0 <= low < high or (low, high) in overlapping
    )
    table.note("each bin's cycles are put at its middle; wide bins understate the damage.")
    return [(low + high) / 2 for low, high in bins]


def _counts(table: Table) -> tuple[list[float], list[Column]]:
    full = table.column("cycles") or table.column("cycles_per_year")
    half = table.column("half_cycles")
    shares = {column: share for column, share in ((full, 1.0), (half, 0.5)) if column}
    if not shares:
        table.require("cycles")
    columns = _not_negative(table, *((column, "1/year") for column in shares))
    counts = [
        sum(count * share for count, share in zip(row, shares.values(), strict=True))
        for row in zip(*columns, strict=True)
    ]
    return counts, list(shares)


def _not_negative(table: Table, *wanted: tuple[Column, str]) -> list[list[float]]:
    columns = table.numbers(*wanted)
    table.refuse(
        str(row.problem(column, f"{row.text(column)} is negative; give 0 or more"))
        for (column, _), values in zip(wanted, columns, strict=True)
        for row, value in zip(table.rows, values, strict=True)
        if value < 0
    )
    return columns


def _check_order(table: Table, column: Column, ranges: list[float]) -> None:
    """Spectra are listed from either end; a range out of line is most likely mistyped."""
    direction = 1 if ranges[-1] >= ranges[0] else -1
    table.refuse(
        str(row.problem(column, f"{value:g} after {before:g} is out of order; sort the rows"))
        for row, (before, value) in zip(table.rows[1:], itertools.pairwise(ranges), strict=True)
        if (value - before) * direction < 0
    )
