"""The stress range of each row of a histogram: as it stands, from a bin, or from turning points."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from contextlib import suppress

from crackplan.errors import StudyError
from crackplan.io.cells import Cell, normalized
from crackplan.io.headers import Column, by_names
from crackplan.io.problems import collecting, keep_one, listing
from crackplan.io.remarks import says_amplitude
from crackplan.io.tables import Row, Table
from crackplan.validation import units

RANGE_MEANINGS = ("stress_range", "amplitude", "stress", "strain", "from", "to", "valley", "peak")
# The columns that may give the ranges, the surest first.
_WAYS = (("stress_range",), ("valley", "peak"), ("from", "to"), ("amplitude",), ("to",), ("from",))
_OF_A_BIN = re.compile(r"range|bin|class|ampl|edge|bound|limit")
_ROUNDING = 1.03  # the most by which two statements of one stress differ
_SLACK = 0.07  # of a bin's width: 0.1% of the span of 64 bins
_MODULI = (1e4, 1e6)  # MPa: wide enough for any metal, and narrow enough to catch GPa

_QUANTITY = re.compile(
    r"(?:hotspot|hss|nominal|rainflow|cycle|applied|measured|principal)?"
    r"(?:(?:stress|strain|sig(?:ma)?|σ|s)?(?:ranges?|rng|amplitudes?|ampl?)|stress|strain)?(?:bins?|class)?"
)
_EDGES = {
    "from": "from|lower(?:edge|bound|limit)?|low|min(?:imum)?|start|left(?:edge)?",
    "to": "to|upper(?:edge|bound|limit)?|high|max(?:imum)?|end|right(?:edge)?",
    "stress_range": "mid(?:dle|point)?|cent(?:re|er)",
}
_NAMES = by_names(
    {
        "stress_range": "delta sigma, delta s, delta stress, Δσ, Δσi, ΔS, ds, dsigma, sr, sri, "
        "peak to peak, double amplitude, peak to peak amplitude, range of stress, Δε, Δσ nom, "
        "Δσ HS, ΔS nom, ΔS HS, average stress range, avg stress range",
        "amplitude": "sa, σa, sigma a, alternating stress, half range",
        "stress": "s, si, sigma, σ, stress level, bin, bins, interval",
        "strain": "microstrain, ε",
        "valley": "trough, min stress, minimum stress, stress min, smin, σmin, sigma min",
        "peak": "max stress, maximum stress, stress max, smax, σmax, sigma max, peak stress",
    }
)
_NUMBER = r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?"
_INTERVALS = [
    re.compile(form)
    for form in (
        rf"[(\[\]] ?(?P<low>{_NUMBER})(?:, |; ?| ?- ?|,(?=[^,]*$)) ?"
        rf"(?P<high>{_NUMBER}|inf) ?[)\]\[](?P<unit>.*)",
        rf"(?P<low>{_NUMBER}) ?(?:-|to|\.\.\.?|…|~|(?:<=?|≤) ?\w{{1,2}} ?(?:<=?|≤)) ?"
        rf"(?P<high>{_NUMBER})(?P<unit>.*)",
        rf"(?P<low>{_NUMBER}) ?(?P<unit>[^\W\d]\S*) (?:-|to) (?P<high>{_NUMBER}) ?(?P=unit)",
        rf"(?:<=?|≤|up to|below|under) ?(?P<low>)(?P<high>{_NUMBER})(?P<unit>.*)",
        rf"(?:>=?|≥|over|above) ?(?P<low>{_NUMBER})(?P<high>)(?P<unit>.*)",
        rf"(?P<low>{_NUMBER}) ?\+(?P<high>)(?P<unit>.*)",
    )
]

Interval = tuple[float, float]


def range_meaning(name: str) -> str | None:
    """The meaning of a header such as `stress range`, `bin lower edge` or `max amplitude`."""
    if meaning := _NAMES(name):
        return meaning
    for meaning, edge in _EDGES.items():
        parts = re.fullmatch(f"(?:{edge})(.*)|(.*?)(?:{edge})", name)
        rest = parts and (parts[1] or parts[2] or "")
        if (
            rest is not None
            and _QUANTITY.fullmatch(rest)
            and (rest or name not in ("start", "end"))
        ):
            return meaning
    if not name or not _QUANTITY.fullmatch(name) or not re.search("str|r.?ng|amp", name):
        return None
    if "amp" in name or "ng" in name:
        return "amplitude" if "amp" in name else "stress_range"
    return "strain" if "strain" in name else "stress"


class Stresses:
    """Reads cells as stresses in MPa. A cell may be a bin, and with a `modulus`, a strain."""

    def __init__(self, table: Table, modulus: object) -> None:
        self._table = table
        self._modulus = None if modulus is None else _checked_modulus(modulus)

    def interval(self, row: Row, column: Column, cell: Cell | None = None) -> Interval:
        """The edges of a bin, which are equal for a plain number."""
        cell = row.cells[column.index] if cell is None else cell
        text = re.sub("[−–—]", "-", normalized(cell)) if isinstance(cell, str) else ""
        if text.lower() in ("more", "overflow"):  # as Excel and loggers call the last, open bin
            return math.inf, math.inf
        found = next(filter(None, (form.fullmatch(text) for form in _INTERVALS)), None)
        if found is None:
            value = self._stress(row, column, cell)
            return value, value
        low = self._stress(row, column, f"{found['low'] or 0}{found['unit']}")
        if found["high"] in ("", "inf"):
            return low, math.inf
        return low, self._stress(row, column, found["high"] + found["unit"])

    def intervals(self, column: Column) -> list[Interval]:
        table = self._table
        self._unit(column)
        problems = [row.fault for row in table.rows if row.fault]
        found = []
        for row in table.rows:
            with collecting(problems):
                found += [] if row.fault else [self.interval(row, column)]
        table.refuse(problems)
        return found

    def scale(self, *columns: Column) -> float:
        """2 for amplitudes, which are read only if `[columns]` confirms them; else 1."""
        table = self._table
        if all(column.mapped for column in columns):
            doubled = any(says_amplitude(column.name) for column in columns)
            if doubled:
                table.note(f"the amplitudes in {listing(columns)} are doubled, to give ranges.")
            return 2.0 if doubled else 1.0
        first = columns[0]
        remark = table.amplitude_remark(first)
        named = any(says_amplitude(column.header) for column in columns)
        if not named and (remark is None or re.search(r"range|δ|delta", first.wording)):
            if remark and not any(c.meaning == "amplitude" for c in table.columns):
                table.doubt(
                    f"{remark}, but column {first.header!r} is read as ranges. {_choice(columns)}"
                )
            return 1.0
        cause = f"column {first.header!r} is an amplitude" if named else f"{remark}"
        raise table.error(f"{cause}, but stress is always a range here. {_choice(columns)}")

    def _unit(self, column: Column) -> str:
        if self._modulus is not None:
            if not self._table.unit(column, "strain"):
                raise self._table.error(
                    f"column {column.header!r} has no unit of strain; add (microstrain) or (m/m) "
                    "to its header, or if it is a stress, drop `modulus`."
                )
            return "strain"
        if re.search("strain|ε", column.wording) or units.measures(column.unit, "strain"):
            raise self._table.error(
                f"column {column.header!r} is a strain; give the `modulus` in MPa beside `file`."
            )
        self._table.unit(column, "MPa")
        return "MPa"

    def _stress(self, row: Row, column: Column, cell: Cell) -> float:
        unit = "MPa" if self._modulus is None else "strain"
        return units.scaled(self._table.number(row, column, unit, cell), self._modulus or 1)


def _checked_modulus(modulus: object) -> float:
    try:
        value = units.quantity(modulus, "MPa") if isinstance(modulus, str) else modulus
    except ValueError as error:
        raise StudyError(f"modulus is {modulus!r}: {error}.") from None
    if not isinstance(value, int | float) or not _MODULI[0] <= value <= _MODULI[1]:
        raise StudyError(f'modulus is {modulus!r}; give it in MPa, as 210000, or as "210 GPa".')
    return float(value)


def _choice(columns: Sequence[Column]) -> str:
    def lines(quantity: str) -> str:
        edges = {"from": " from", "to": " to"}
        return " and ".join(
            f'{column.quoted} = "{quantity}{edges.get(column.meaning or "", "")}"'
            for column in columns
        )

    return (
        f"Under [columns] in the study, write {lines('amplitude')} to have the values doubled, "
        f"or {lines('stress_range')} if they are whole ranges."
    )


def read_ranges(table: Table, stresses: Stresses) -> list[float]:
    """Each row's stress range in MPa. It is infinite for a bin that has no upper edge."""
    mapped = [column for column in table.meaning(*RANGE_MEANINGS) if column.mapped]

    def named(meaning: str) -> list[Column]:
        return [column for column in mapped or table.columns if column.meaning == meaning]

    if mean := next(iter(table.meaning("mean")), None):
        table.note(f"column {mean.header!r} is not used: growth here depends on the range alone.")
        table.pass_over(mean)
    for pair in _WAYS:
        if all(map(named, pair)):
            break
    else:
        raise _no_range(table)
    if len(pair) == 1:
        ranges = _one_column(table, stresses, named(pair[0]))
    else:
        ranges = _two_columns(table, stresses, *map(table.require, pair))
    for column in table.unused():
        if column.meaning in RANGE_MEANINGS:  # the same cycles, stated another way
            table.note(f"columns not used: {column.header!r}.")
            table.pass_over(column)
            with suppress(StudyError):
                if _least_range(table, stresses, column) > _ROUNDING * max(ranges):
                    table.doubt_column(column, "it gives cycles that are greater than the ranges")
    return ranges


def _least_range(table: Table, stresses: Stresses, column: Column) -> float:
    """What the greatest range is at least, by a column of amplitudes or of peaks."""
    if column.meaning == "amplitude":
        return max(low for low, _ in stresses.intervals(column))
    if column.meaning == "peak" and (valley := table.column("valley")):
        pairs = zip(stresses.intervals(column), stresses.intervals(valley), strict=True)
        return max(top[0] - bottom[1] for top, bottom in pairs)
    return 0.0


def _no_range(table: Table) -> StudyError:
    for column in table.meaning("stress", "strain")[:1]:
        return table.error(
            f"column {column.header!r} may be a range or an amplitude. {_choice([column])}"
        )
    table.require("stress_range")
    return table.error("there is no column of stress ranges.")


def _one_column(table: Table, stresses: Stresses, rivals: list[Column]) -> list[float]:
    """Pick one column. Those that agree, as MPa and ksi may, are not in conflict."""
    in_stress = [column for column in rivals if "strain" not in column.wording]
    first, *others = in_stress or rivals
    scale = stresses.scale(first)
    intervals = stresses.intervals(table.use(first, "stress_range"))
    if first.meaning == "from":
        intervals = _from_lower_edges(table, first, intervals)
    elif first.meaning == "to" and table.meaning("mean") and not _OF_A_BIN.search(first.wording):
        raise table.error(
            f"beside a mean, column {first.header!r} may be the peak of each cycle, and not its "
            "range; add a column of ranges."
        )
    ranges = middles(table, intervals, table.rows)
    for other in others:
        again = [(low + high) / 2 for low, high in stresses.intervals(other)]
        if not all(
            math.isclose(a, b, rel_tol=_ROUNDING - 1) for a, b in zip(ranges, again, strict=True)
        ):
            raise table.error(f"columns {listing(rivals)} mean the same; {keep_one(rivals)}.")
    if first.meaning == "to":
        table.note("each bin's cycles are put at its upper edge, which overstates the damage.")
    return [scale * stress_range for stress_range in ranges]


def _from_lower_edges(table: Table, column: Column, edges: list[Interval]) -> list[Interval]:
    """Bins of one width need no upper edges."""
    width = even_step([low for low, _ in edges])
    if not (width and (column.mapped or _OF_A_BIN.search(column.wording))):
        table.require("to")
    ordered = sorted(low for low, _ in edges)
    upper = dict(itertools.pairwise([*ordered, ordered[-1] + width]))
    return [(low, upper[low]) for low, _ in edges]


def even_step(values: Sequence[float]) -> float:
    """The step between three or more values that are evenly spaced, or else 0."""
    steps = [later - earlier for earlier, later in itertools.pairwise(sorted(values))]
    even = len(steps) > 1 and math.isclose(min(steps), max(steps), rel_tol=0.02)
    return sum(steps) / len(steps) if even else 0.0


def _two_columns(table: Table, stresses: Stresses, first: Column, second: Column) -> list[float]:
    starts, ends = stresses.intervals(first), stresses.intervals(second)
    pairs = [(sum(start) / 2, sum(end) / 2) for start, end in zip(starts, ends, strict=True)]
    classes = any(low != high for low, high in starts)
    if first.meaning == "valley" or classes or _are_turning_points(table, stresses, first, pairs):
        table.use(first, "turning point")
        table.use(second, "turning point")
        table.note(f"columns {listing((first, second))} are the two ends of each cycle.")
        return [abs(end - start) for start, end in pairs]
    table.use(first, "lower edge")
    table.use(second, "upper edge")
    if all(low > high for low, high in pairs):
        pairs = [(high, low) for low, high in pairs]
    scale = stresses.scale(first, second)
    return [scale * middle for middle in middles(table, pairs, table.rows, edges=True)]


def _are_turning_points(
    table: Table, stresses: Stresses, first: Column, pairs: list[Interval]
) -> bool:
    """Bins and the ends of cycles both go by `from` and `to`. The numbers must show which."""
    if _OF_A_BIN.search(first.wording):
        return False
    bins = sorted({(min(pair), max(pair)) for pair in pairs})
    rising = sum(low < high for low, high in pairs) / len(pairs)
    gaps = [later[0] - earlier[1] for earlier, later in itertools.pairwise(bins)]
    widths = [high - low for low, high in bins]
    chained = sum(0 <= gap <= 0.12 * width for gap, width in zip(gaps, widths, strict=False))
    if gaps and 2 * chained > len(gaps) and abs(rising - 0.5) >= 0.25:
        return False
    if mean := next(iter(table.meaning("mean")), None):
        means = [sum(edges) / 2 for edges in stresses.intervals(mean)]
        centred = (
            abs(m - sum(p) / 2) <= 0.02 * abs(p[1] - p[0])
            for m, p in zip(means, pairs, strict=True)
        )
        if all(centred):
            return True
    if bins[0][0] < 0 or 0 < rising < 1:
        return True
    # Bins of one width, with the empty ones left out.
    steps = [low / widths[0] for low, _ in bins] if widths[0] else [0.5]
    even = math.isclose(min(widths), max(widths), rel_tol=0.01)
    if even and all(abs(step - round(step)) < 0.01 for step in steps):
        return False
    if first.wording.startswith("min"):
        return True
    second = table.require("to")
    raise table.error(
        f"columns {listing((first, second))} may be bins of stress range, but do not join up as "
        "bins do, or the two ends of each cycle. Under [columns] in the study, map them to "
        '"range from" and "range to", or to "valley" and "peak".'
    )


def middles(
    table: Table, intervals: Sequence[Interval], rows: Sequence[Row], edges: bool = False
) -> list[float]:
    """The middle of each bin of range, or the range itself. With `edges`, all must be bins."""
    # Pandas lowers the first edge a little, so that the bin holds zero.
    intervals = [(0 if -_SLACK * high < low < 0 else low, high) for low, high in intervals]
    bins = sorted({(low, high) for low, high in intervals if low != high})
    overlapping = {later for earlier, later in itertools.pairwise(bins) if later[0] < earlier[1]}
    table.refuse(
        f"row {row.number}: the range {low:g} is negative; give 0 or more."
        if low == high < 0
        else f"row {row.number}: {low:g} to {high:g} is not a bin of stress range: bins run "
        "upwards from 0 and do not overlap."
        for row, (low, high) in zip(rows, intervals, strict=True)
        if not 0 <= low <= high or (edges and low == high) or (low, high) in overlapping
    )
    if bins:
        table.note("each bin's cycles are put at its middle; wide bins understate the damage.")
    return [(low + high) / 2 for low, high in intervals]


def not_negative(table: Table, *wanted: tuple[Column, str]) -> list[list[float]]:
    columns = table.numbers(*wanted)
    table.refuse(
        row.problem(column, f"{row.text(column)} is negative; give 0 or more")
        for (column, _), values in zip(wanted, columns, strict=True)
        for row, value in zip(table.rows, values, strict=True)
        if value < 0
    )
    return columns
