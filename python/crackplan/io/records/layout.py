"""Finds a record's header, its gauge column and its time column, from its first lines."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from crackplan.engine.rainflow import Layout
from crackplan.errors import StudyError
from crackplan.io.headers import UNUSED, plain_name, split_header, words_of
from crackplan.io.records.scales import is_gauge_unit, is_time_unit, is_unit, seconds_in
from crackplan.io.records.source import plain_signs

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,' ]*([edED][-+]?\d+)?")
_CLOCK = re.compile(r"(?<![\d:])\d+:\d\d")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$")
_DATE = re.compile(r"\d{1,4}([-/. ])(\d\d?|[A-Za-z]{3,9})\1\d{2,4}|[A-Za-z]{3,9} \d\d?,? \d{4}")
_WORD = re.compile(r"\S+(?:\s+[(\[][^)\]]*[)\]])?")  # a unit in brackets stays with its name
_TIME_NAME = re.compile(
    r"^t$|^x value$|\b(time|timestamp|datetime|date|elapsed|epoch|zeit|temps|tid|tiempo|tempo)\b"
)
_GAUGE_NAME = re.compile(r"stress|strain|sigma|σ|ε|\beps|spannung|dehnung|contrainte")
_OTHER_NAME = re.compile(
    r"^(index|idx|i|n|no|nr|row|id|sample( no| number)?|record|scan( no| number)?|unnamed 0|)$"
    r"|temp|batt|humid|wind|status|flag|quality"
)
_LABEL_NAME = re.compile(r"\b(gauge|gage|sensor|channel|location|tag)\b")
_COUNTED_NAME = re.compile(r"\b(ranges?|amplitudes?|rms|std|cycles)\b")
# Under the names, Campbell's loggers say how each column was sampled.
_PROCESSING = frozenset(("smp", "avg", "ts", "rn"))
_WITHIN_A_SECOND = ("ms", "msec", "millisecond", "milliseconds")
_RUN = 20  # rows of one shape, to tell the samples from a preamble that holds numbers


class Column(NamedTuple):
    """`cells` are its first entries that are not empty. It is `mapped` by `[columns]`."""

    field: int
    header: str
    name: str
    unit: str
    cells: Sequence[str]
    mapped: bool = False

    @property
    def label(self) -> str:
        return f"column {self.header!r}" if self.header else f"column {self.field + 1}"

    @property
    def words(self) -> str:
        return " ".join(words_of(self.name))

    def holds(self, form: re.Pattern[str]) -> bool:
        """Whether most cells have this form; a clock or a date may be a part of the cell."""
        matches = form.fullmatch if form is _NUMBER else form.search
        return 2 * sum(bool(matches(cell)) for cell in self.cells) > len(self.cells)


class Head(NamedTuple):
    """`remarks` are the text above the header and beside the samples. `header` is its lines."""

    layout: Layout
    gauge: Column
    time: Column | None
    unused: list[Column]
    remarks: list[str]
    header: list[str]


def read_head(lines: Sequence[str], wanted: str | int | None, aliases: Mapping[str, str]) -> Head:
    """Lay out a record. `wanted` names or numbers its gauge column; `aliases` is `[columns]`."""
    separator, rows, start = _table(lines)
    body = [row for row in rows[start:] if _is_sample(row)]
    width = len(body[0])
    top, headers = _headers(rows[:start], width, separator)
    if separator == " " and len(headers) == width - 1 and _DATE.search(body[0][0]):
        headers.insert(0, "date")  # one name stands over both halves of a timestamp
    width = max(width, len(headers))
    headers += [""] * (width - len(headers))
    columns = [_column(field, header, body, aliases) for field, header in enumerate(headers)]
    columns = [column for column in columns if column.header or column.cells]
    time, date, has_stamps = _time_columns([c for c in columns if not _is_wanted(c, wanted)])
    others = [column for column in columns if column not in (time, date)]
    gauge = _chosen(others, wanted) if wanted is not None else _only_gauge(others)
    _check_is_one_history(gauge, others)
    layout = Layout(
        separator=separator,
        fields=width,
        value=gauge.field,
        time=time.field if time else None,
        date=date.field if date else None,
        has_stamps=has_stamps,
        starts_with_number=all(_NUMBER.fullmatch(row[0]) for row in body[:2]),
        first_row=start + 1,
    )
    unused = [column for column in others if column is not gauge and column.header]
    beside = [
        f"{column.header}: {cell}"
        for column in others
        if column is not gauge and column.name != UNUSED and not column.holds(_NUMBER)
        for cell in dict.fromkeys(column.cells)
    ]
    return Head(layout, gauge, time, unused, [*lines[:top], *beside], list(lines[top:start]))


def _split(line: str, separator: str) -> list[str]:
    line = plain_signs(line).replace("\0", "")
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line.lstrip("#% "))]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _is_sample(row: Sequence[str]) -> bool:
    return any(_NUMBER.fullmatch(cell) for cell in row)


def _shape(row: Sequence[str]) -> tuple[bool, ...]:
    """Which cells are words. NaN and empty cells stand among numbers."""
    return tuple(
        bool(re.match(r"#|[^\W\d]", cell)) and cell.lower() not in ("nan", "na", "n/a", "#n/a")
        for cell in row
    )


def _table(lines: Sequence[str]) -> tuple[str, list[list[str]], int]:
    """The separator, the lines split by it, and the index of the first sample."""
    found = []
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        start = _first_sample(lines, rows)
        if start is None:
            continue
        width = len(rows[start])
        above = next((row for row in reversed(rows[:start]) if any(row)), None)
        # A lone column with decimal commas splits at them, but its header does not.
        fits = above is None or len(above) >= width or separator != "," or width > 2
        found.append(((fits, width > 1, separator != " "), separator, rows, start))
    if not found:
        raise StudyError("no rows of numbers were found; give a row for each sample.")
    return max(found, key=lambda each: each[0])[1:]


def _first_sample(lines: Sequence[str], rows: Sequence[Sequence[str]]) -> int | None:
    """Where the rows of the commonest shape begin."""
    samples = [i for i, row in enumerate(rows) if _is_sample(row) and lines[i][:1] not in "#%"]
    if not samples:
        return None
    shapes = [_shape(rows[index]) for index in samples[-_RUN * 5 :]]
    usual = max(dict.fromkeys(reversed(shapes)), key=shapes.count)
    start = next(index for index in samples if _shape(rows[index]) == usual)
    # The first samples may be missing or damaged. They must not pass for a preamble.
    width = len(rows[start])
    for index in reversed(range(start)):
        cells = [cell.strip("()-") for cell in rows[index] if cell]
        is_data = any(
            _NUMBER.fullmatch(cell) or _DATE.match(cell) or cell.lower() == "nan" for cell in cells
        )
        if cells and not (is_data and len(rows[index]) <= width and lines[index][:1] not in "#%"):
            break
        start = index if cells else start
    return start


def _headers(rows: Sequence[list[str]], width: int, separator: str) -> tuple[int, list[str]]:
    """The header's first line, and each column's name with any unit from a row below it."""
    filled = [i for i, row in enumerate(rows) if re.search(r"[^-=_\s|:]", "".join(row))]
    units: list[str] = []
    while filled:
        row = rows[index := filled.pop()]
        cells = [cell for cell in row if cell]
        has_names_above = bool(filled) and len(rows[filled[-1]]) >= len(row)
        if has_names_above and all(cell.lower() in _PROCESSING for cell in cells):
            continue
        is_named = any(
            _TIME_NAME.search(cell.lower()) or cell.lower() == "stress" for cell in cells
        )
        if has_names_above and not units and not is_named and any(map(_is_unit_cell, cells)):
            units = [cell.strip("()[]") for cell in row]
            continue
        if len(row) < width - (separator == " ") or _is_sample(row):
            break
        names = [name.lstrip("#% ") for name in row]
        units += [""] * (len(names) - len(units))
        pairs = zip(names, units, strict=False)
        return index, [f"{name} ({unit})".strip() if unit else name for name, unit in pairs]
    return len(rows), [f"({unit})" if unit else "" for unit in units]


def _is_unit_cell(cell: str) -> bool:
    return cell[0] in "([" or (is_unit(cell) and cell.lower() != "strain")


def _column(
    field: int, header: str, body: Sequence[Sequence[str]], aliases: Mapping[str, str]
) -> Column:
    name, unit = split_header(header)
    ending = re.split(r"[\s_]+", name)[-1]
    if not unit and is_unit(ending) and ending.lower() not in ("strain", "a", "d", "y"):
        unit = ending
    meant = {plain_name(key): value for key, value in aliases.items()}
    if alias := meant.get(plain_name(header)) or meant.get(plain_name(name)):
        name, stated = split_header(alias)
        unit = stated or unit
    cells = [row[field] for row in body if field < len(row) and row[field]]
    return Column(field, header, name, unit, cells, bool(alias))


def _time_columns(columns: Sequence[Column]) -> tuple[Column | None, Column | None, bool]:
    """The time column, its dates if they stand apart, and whether it holds timestamps."""
    clocks = [column for column in columns if column.holds(_CLOCK)]
    # A database gives its dates a time of midnight, beside the column of true times.
    clock = min(clocks, key=lambda column: all(map(_MIDNIGHT.search, column.cells)), default=None)
    date = next((column for column in columns if column.holds(_DATE)), None)
    numeric = [
        column
        for column in columns
        if column.holds(_NUMBER) and (_TIME_NAME.search(column.words) or is_time_unit(column.unit))
    ]
    if clock:  # the milliseconds within each second only refine it
        numeric = [
            column for column in numeric if plain_name(column.header) not in _WITHIN_A_SECOND
        ]
    if clock and not (numeric and is_time_unit(numeric[0].unit)):
        return clock, date if date and not clock.holds(_DATE) else None, True
    if numeric:
        # Of hours, minutes and seconds in columns of their own, the last tells the steps.
        return min(numeric, key=lambda column: seconds_in(column.unit) or math.inf), None, False
    return date, None, date is not None


def _is_wanted(column: Column, wanted: str | int | None) -> bool:
    if not isinstance(wanted, str):
        return column.field + 1 == wanted
    names = (column.header, column.name, split_header(column.header)[0])
    return bool(column.header) and plain_name(wanted) in map(plain_name, names)


def _chosen(columns: Sequence[Column], wanted: str | int) -> Column:
    found = [column for column in columns if column.header == wanted]
    found = found or [column for column in columns if _is_wanted(column, wanted)]
    if len(found) != 1:
        how = "names several columns" if found else "names no column"
        raise StudyError(f"column = {wanted!r} {how}; {_choices(found or columns)}.")
    return found[0]


def _only_gauge(columns: Sequence[Column]) -> Column:
    """The one column that can be the gauge. An unknown column beside it could be a second gauge."""
    numeric = [column for column in columns if column.holds(_NUMBER)]
    if not numeric:
        raise StudyError("no column beside the time holds numbers; add the stress or the strain.")
    for column in numeric:
        if _COUNTED_NAME.fullmatch(column.words.removeprefix("stress ")) and len(numeric) == 2:
            return column  # to be refused as a histogram
    numeric = [column for column in numeric if column.name != UNUSED] or numeric
    possible = [column for column in numeric if _may_be_gauge(column)]
    possible = [c for c in possible if c.mapped and _GAUGE_NAME.search(c.words)] or possible
    possible = possible or numeric
    if len(possible) != 1 or (not possible[0].header and len(columns) > 1):
        remedy = _choices(possible if len(possible) > 1 else columns)
        raise StudyError(f"several columns could be the gauge; beside `record`, {remedy}.")
    return possible[0]


def _may_be_gauge(column: Column) -> bool:
    if column.unit and column.unit not in ("-", "%"):
        return is_gauge_unit(column.unit) or bool(_GAUGE_NAME.search(column.words))
    return bool(_GAUGE_NAME.search(column.words)) or not _OTHER_NAME.search(column.words)


def _choices(columns: Sequence[Column]) -> str:
    names = [f'"{column.header}"' if column.header else str(column.field + 1) for column in columns]
    return f"set `column` to one of {', '.join(names[:20])}"


def _check_is_one_history(gauge: Column, columns: Sequence[Column]) -> None:
    if _COUNTED_NAME.search(f"{gauge.words} {gauge.unit.lower()}"):
        raise StudyError(
            f"{gauge.label} holds cycles that are already counted, and not a history; give the "
            "table as `file`, in place of `record`."
        )
    for column in columns:
        labels = set(column.cells)
        is_label = not column.holds(_NUMBER) or column.words.endswith((" id", " no", "channel"))
        if (
            column is not gauge
            and _LABEL_NAME.search(column.words)
            and is_label
            and len(labels) > 1
        ):
            raise StudyError(
                f"{column.label} names several gauges, whose rows would be counted as one history; "
                "keep the rows of one gauge."
            )
