"""Stress-range histograms, as rainflow tools and engineers write them."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from crackplan.errors import StudyError
from crackplan.io.headers import Column, by_names
from crackplan.io.histogram_checks import SAME, check_labels, check_parts, check_rows, check_shares
from crackplan.io.layout import TableKind, read_table
from crackplan.io.matrices import MATRIX_NAMES, read_matrix
from crackplan.io.problems import UNKNOWN_DURATION, keep_one, listing
from crackplan.io.ranges import RANGE_MEANINGS, Stresses, not_negative, range_meaning, read_ranges
from crackplan.io.tables import Table
from crackplan.validation import units
from crackplan.validation.rules import MAX_ROWS

_MERGED_WIDTH = 0.005  # in ln range; it changes the damage by under 1e-4 for slopes up to 10
_MERGED_SPAN = 1e4  # ranges below the largest over this do no damage, and share one bin
_NAMES = by_names(
    MATRIX_NAMES
    | {
        "cycles": "count, counts, cycle count, cycle counts, number of cycles, no of cycles, "
        "nr of cycles, # of cycles, num cycles, n cycles, full cycles, full cycle count, "
        "occurrences, number of occurrences, applied cycles, cycles applied, counted cycles, "
        "cycles counted, total cycles, total count, rainflow count, rainflow cycles, "
        "stress cycles, load cycles, ni, full, nb cycles, no cycles, no of occurrences, "
        "repetitions, measured cycles, recorded cycles, expected cycles, actual cycles, "
        "measured count, raw count, waves, number of waves, no of waves",
        "n": "frequency, freq, number, cycle, qty, quantity, occurrence",
        "half_cycles": "half, half cycle count, reversals, number of half cycles",
        "share": "probability, fraction, percent, percentage, proportion, relative frequency, "
        "probability of occurrence, share of cycles, of cycles, of total",
        "cumulative": "cumulative cycles, cumulative count, cum cycles, exceedances, exceedance, "
        "cycles exceeding, number of exceedances",
        "mean": "mean stress, stress mean, average, sm, σm, mean value, cycle mean",
        "time": "timestamp, date, seconds",
    }
)
_HARMLESS = (
    r"cumul|\bcum\b|exceed|damage|contrib|miner|allow|endur|permiss|fail|percent|share|fraction|\bratio|"
    r"^(?!.*(range|cycles|count)).*(mean|life|\b(index|idx|start|end|time|date|width|log)\b)|"
    r"^(hs|t[pz]|sea ?state|heading|wave (height|period))\b|^period s$|weight (kn|t|kg)$|"
    r"^(ni? )?(s|si|σ|δσ|δs|range) ?[35m]$|"
    r"^(range mean|[a-jl-z]|di|nf|n n|ni ni|no|nr|id)$|"
    r"^(bin|block|row|class|level|step)( no| number)?$"
)
_COUNTS = ("cycles", "n", "half_cycles", "share", "cumulative")
_NOT_A_YEAR = re.compile(r"total|lifetime|\blife\b")
_PART_OF_A_YEAR = re.compile(r"^(date|day|week|month|quarter|hour|time(stamp)?)\b")


def _recognise(name: str) -> str | None:
    return _NAMES(name) or range_meaning(name)


_KIND = TableKind(
    "histogram",
    _recognise,
    "stress_range and cycles. A history of stresses goes in as a `record`, not a `file`",
    lambda found: found & MATRIX_NAMES.keys() or (found & {*RANGE_MEANINGS} and found & {*_COUNTS}),
    numeric=True,
)


@dataclass
class Counted:
    """`bins` has `stress_range` (MPa, rising) and `cycles`.

    Where the table states the `period` of its counts, in years, the cycles are a year's. They
    may also be `shares` of the whole, or be `raw`: straight from counting some record.
    """

    bins: dict[str, list[float]]
    table: Table
    period: float | None
    shares: bool
    raw: bool

    def check_against(self, years: object, cycles_per_year: object) -> None:
        """The table states its own period, so the study's keys must not contradict it."""
        with suppress(ValueError):
            years = units.quantity(years, "years") if isinstance(years, str) else years
        same = isinstance(years, int | float) and math.isclose(
            years, self.period or 1, rel_tol=SAME
        )
        if years not in (None, 1) and not same:
            raise self.table.error(
                "the table gives its cycles as a rate, so `years` does not apply; drop one."
            )
        total = math.fsum(self.bins["cycles"])
        if isinstance(cycles_per_year, int | float) and cycles_per_year < (1 - SAME) * total:
            self.table.doubt(
                f"the table has {total:.3g} cycles a year, but loading.cycles_per_year replaces "
                f"that with {cycles_per_year:.3g}. Remove the key if the table is right."
            )

    def check_untimed(self, years: object, has_cycles_per_year: bool) -> None:
        """The table does not state its period, so the study should, unless that is a year."""
        table = self.table
        if self.shares and not has_cycles_per_year:
            raise table.error(
                "the table gives each range's share of the cycles; set loading.cycles_per_year "
                "to their total."
            )
        if years or has_cycles_per_year:
            table.doubts = [doubt for doubt in table.doubts if doubt[0] != UNKNOWN_DURATION]
        elif self.raw and not any(code == UNKNOWN_DURATION for code, _ in table.doubts):
            table.doubt(
                f"the table does not say over what time its {math.fsum(self.bins['cycles']):,.6g} "
                "cycles were counted, so they are read as one year's. Give the duration as "
                'loading.histogram.years, such as "10 min" or 1.',
                UNKNOWN_DURATION,
            )


def read_histogram(
    path: str | os.PathLike[str], aliases: Mapping[str, str], modulus: object = None
) -> Counted:
    """Read a list or a matrix of counted cycles. `modulus` turns strains into stresses."""
    table = read_table(path, _KIND, aliases)
    if not table.rows:
        raise table.error("there are no rows under the header; add one for each bin.")
    stresses = Stresses(table, modulus)
    if matrix := read_matrix(table, stresses):
        ranges, counts, columns = matrix
    else:
        _refuse_history(table)
        ranges = read_ranges(table, stresses)
        counts, columns = _counts(table)
        ranges = _closed(table, ranges, counts)
        check_rows(table, ranges, counts, columns)
        check_labels(table, ranges, counts)
        check_parts(table, columns)
        if columns and _period(table, columns[0]):
            check_shares(table, counts)
    shares = any(column.meaning == "share" or column.unit == "%" for column in columns)
    period = _period(table, columns[0]) if columns and not shares else None
    listed = not columns or (len(counts) > 1 and set(counts) <= {0.5, 1})
    # In a list of single cycles, a duration is that of the cycle and not of the record.
    table.account(re.compile(_HARMLESS + "|duration|period" * listed))
    halves = any(count % 1 == 0.5 for count in counts) and bool(matrix or table.meaning("mean"))
    summed = any(_NOT_A_YEAR.search(column.wording) for column in columns)
    dated = any(_PART_OF_A_YEAR.match(column.wording) for column in table.unused())
    ranges, counts = merged(ranges, counts)
    if len(ranges) < len(table.rows) > MAX_ROWS:
        table.note(f"its ranges are merged into {len(ranges):,} bins that do the same damage.")
    bins = {"stress_range": ranges, "cycles": counts}
    return Counted(bins, table, period, shares, listed or halves or summed or dated)


def merged(ranges: Sequence[float], counts: Sequence[float]) -> tuple[list[float], list[float]]:
    """The distinct ranges, rising, and their cycles. Too many are merged into narrow bins.

    Each such bin is at the root mean cube of its ranges, which keeps the damage.
    """
    bins: defaultdict[float, float] = defaultdict(float)
    for stress_range, count in sorted(zip(ranges, counts, strict=True)):
        bins[stress_range] += count
    if len(bins) <= MAX_ROWS:
        return list(bins), list(bins.values())
    floor = max(bins) / _MERGED_SPAN
    cycles: defaultdict[int, float] = defaultdict(float)
    cubes: defaultdict[int, float] = defaultdict(float)
    for stress_range, count in bins.items():
        if count:
            place = int(math.log(max(stress_range / floor, 1)) / _MERGED_WIDTH)
            cycles[place] += count
            cubes[place] += count * (stress_range / floor) ** 3
    return [floor * math.cbrt(cubes[at] / cycles[at]) for at in cycles], list(cycles.values())


def _refuse_history(table: Table) -> None:
    counted = table.meaning(*_COUNTS)
    stress = table.meaning("stress", "strain")
    if not counted and not table.meaning(*set(RANGE_MEANINGS) - {"stress", "strain"}):
        what = f"column {stress[0].header!r}" if stress else "this"
        if stress or table.meaning("time"):
            raise table.error(
                f"{what} looks like a history, not counted cycles; give the file as a `record`, "
                'as in histogram = { record = "FILE" }, to have it rainflow-counted.'
            )


def _counts(table: Table) -> tuple[list[float], list[Column]]:
    """Each row's cycles, a year's if the table gives a rate, and the columns that they are from."""
    full, half = _full_cycles(table), table.column("half_cycles")
    if full is None and half is None:
        return _without_counts(table)
    weights = {column: weight for column, weight in ((full, 1.0), (half, 0.5)) if column}
    for column in weights:
        table.use(column, "cycles" if column is full else "half cycles")
    if len({_period(table, column) for column in weights}) > 1:
        raise table.error(f"columns {listing(weights)} cover different times; state one for both.")
    columns = not_negative(table, *((column, "1/year") for column in weights))
    counts = [
        sum(count * weight for count, weight in zip(row, weights.values(), strict=True))
        for row in zip(*columns, strict=True)
    ]
    return counts, list(weights)


def _full_cycles(table: Table) -> Column | None:
    """A rate comes before a plain count, and that before `N`, which may be the endurance."""
    found = [column for column in table.meaning("cycles", "n") if column.unit != "%"]
    # Beside a count, a frequency in Hz is that of the load.
    rates = [c for c in found if units.rate_parts(c.unit)[1] and c.unit.lower() != "hz"]
    named = [c for c in found if c.meaning == "cycles" and not c.name.startswith("Ni")]
    small = [column for column in found if column.name[:1] == "n"]
    named = [c for c in named if units.is_unit(c.unit) or not c.unit]  # not "cycles (allowable)"
    best = rates or named or small or found
    if len(best) > 1:
        first, *others = (math.fsum(c) for c in table.numbers(*((c, "1/year") for c in best)))
        if not all(math.isclose(first, other, rel_tol=SAME) for other in others):
            raise table.error(
                f"columns {listing(best)} could each be the cycles; {keep_one(best)}."
            )
    if rates and (plain := [column for column in named if column not in rates]):
        _settle_duration(table, rates[0], plain[0])
    for column in found:
        if column is not best[0]:
            table.note(f"column {best[0].header!r} gives the cycles, and not {column.header!r}.")
            table.pass_over(column)
    return best[0] if best else None


def _settle_duration(table: Table, rate: Column, count: Column) -> None:
    """Beside a rate, a stated duration is that of the plain count, if the two then agree."""
    notes, doubts = table.notes.copy(), table.doubts.copy()
    table.unit(rate, "1/year")
    disputed = table.doubts.copy()
    with suppress(StudyError):
        one, other = (math.fsum(c) for c in table.numbers((rate, "1/year"), (count, "1/year")))
        if math.isclose(one, other, rel_tol=SAME):
            disputed = [d for d in disputed if d in doubts or d[0] != UNKNOWN_DURATION]
    table.notes, table.doubts = notes, disputed


def _without_counts(table: Table) -> tuple[list[float], list[Column]]:
    """Shares, a count that pandas left unnamed, or a list with one cycle in each row."""
    percentages = [column for column in table.meaning("cycles", "n") if column.unit == "%"]
    if share := table.column("share") or next(iter(percentages), None):
        return not_negative(table, (table.use(share, "share of cycles"), ""))[0], [share]
    others = [c for c in table.unused() if table.has_numbers(c) and not table.is_counter(c)]
    others = [c for c in others if not c.set_aside and c.meaning not in ("mean", "time")]
    if [column.header for column in others] == ["0"]:
        return not_negative(table, (table.use(others[0], "cycles"), "1/year"))[0], others
    if any(column.meaning == "cumulative" for column in others):
        raise table.error(
            "no column is named 'cycles', and cumulative counts do not say where in each step the "
            "ranges lie; add a column with each row's own cycles."
        )
    if any(not re.search(r"start|end|index|^i\b|from|to|peak|valley", c.wording) for c in others):
        table.require("cycles")
    table.note("no column gives cycles, so each row is one cycle.")
    return [1.0] * len(table.rows), []


def _period(table: Table, column: Column) -> float | None:
    """The years over which a column's cycles were counted, if the table says."""
    stated = [table.unit(column, "1/year"), *table.units_beside(column)]
    periods = [units.years_in(units.rate_parts(unit)[1]) for unit in stated]
    return next(filter(None, periods), None)


def _closed(table: Table, ranges: list[float], counts: list[float]) -> list[float]:
    """An open bin such as `>80` is harmless only if it is empty."""
    table.refuse(
        f"row {row.number}: the bin has no upper edge, and its cycles may do the most damage; "
        "give its greatest range."
        for row, stress_range, count in zip(table.rows, ranges, counts, strict=True)
        if stress_range == math.inf and count
    )
    return [0.0 if stress_range == math.inf else stress_range for stress_range in ranges]
