"""Columns of times, whose cells may be years in service or dates in any common form."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from crackplan.io.cells import normalized
from crackplan.io.headers import Column
from crackplan.io.problems import rows_named
from crackplan.io.tables import Row, Table
from crackplan.validation import units
from crackplan.validation.dates import looks_like_date, readings

_DAY_FIRST, _MONTH_FIRST = 0, 1  # in the order of `readings`
_STATED_ORDER = re.compile(r"\b(?:(dd?|tt|day)\W?m[a-z]*|(mm?|month)\W?d[a-z]*)\W?[yj]", re.I)
_ANY_FORMAT = re.compile(r"[dmyjt]{1,4}(\W[dmyjt]{1,4}){2}|iso( ?8601)?|utc", re.IGNORECASE)
_NUMERIC = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.]")
_CALENDAR_YEARS = (1850, 2300)
_SERIAL_DAYS = (10_000, 100_000)  # 1927 to 2173, as spreadsheets count days
_SERIAL_START = date(1899, 12, 30)


class Times:
    """Reads some columns of one table. Day against month is settled once, by all their rows."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self._table = table
        self._columns = columns
        for column in columns:
            if column.unit and not _is_format(column.unit):
                table.unit(column, "years")
        self._order = self._settled_order()

    def read(self, row: Row, column: Column, latest: date | None = None) -> date | float:
        """A date, or years in service. A bare year is its middle, or `latest` if that is in it."""
        cell = row.cells[column.index]
        if isinstance(cell, date):
            return cell.date() if isinstance(cell, datetime) else cell
        text = normalized(row.text(column))
        if not text:
            raise row.problem(column, "the cell is empty; give a date, or the years in service")
        if isinstance(cell, str) and looks_like_date(text):
            if not (days := readings(text)):
                raise row.problem(column, f"there is no such day as {text!r}; correct it")
            return days[self._order] if len(days) > 1 else days[0]
        elapsed = units.measures(column.unit, "years") and units.factor(column.unit, "years") != 1
        if not elapsed and (day := self._from_number(text, column, latest)):
            return day
        if re.search(r"\d[-/]|^[^\W\d]+\W*\d", text) or _is_format(column.unit):
            raise row.problem(column, f"{text!r} is not a date; write one such as 2019-05-21")
        return self._table.number(row, column, "years")

    def _from_number(self, text: str, column: Column, latest: date | None) -> date | None:
        if compact := re.fullmatch(r"((?:19|20)\d\d)([01]\d)([0-3]\d)", text):
            return next(iter(readings("-".join(compact.groups()))), None)
        if month := re.fullmatch(r"(\d{4})[-/](\d\d?)|(\d\d?)/(\d{4})", text):
            return next(iter(readings(f"{month[1] or month[4]}-{month[2] or month[3]}-1")), None)
        if not re.fullmatch(r"\d{4,5}([.,]\d+)?", text):
            return None
        number = float(text.replace(",", "."))
        if _SERIAL_DAYS[0] <= number < _SERIAL_DAYS[1] and column.meaning != "time":
            self._table.note(f"the numbers in column {column.header!r} are a spreadsheet's dates.")
            return _SERIAL_START + timedelta(days=int(number))
        if not _CALENDAR_YEARS[0] <= number < _CALENDAR_YEARS[1]:
            return None
        if not text.isdigit():
            return date(int(number), 1, 1) + timedelta(days=int(number % 1 * 365.25))
        self._table.note(f"a year without a date in column {column.header!r} is read as 1 July.")
        middle = date(int(number), 7, 1)
        return min(middle, latest) if latest and latest.year == middle.year else middle

    def _settled_order(self) -> int:
        table = self._table
        shown: dict[int, Row] = {}
        doubtful: list[tuple[Row, Column]] = []
        for column in self._columns:
            for row in table.rows:
                text = normalized(row.text(column))
                numeric = _NUMERIC.match(text)
                if numeric and len(readings(text)) > 1:
                    doubtful.append((row, column))
                elif numeric and readings(text) and numeric[1].zfill(2) != numeric[2].zfill(2):
                    shown.setdefault(_DAY_FIRST if int(numeric[1]) > 12 else _MONTH_FIRST, row)
            if shown:
                self._check_half_converted(column)
        texts = [c.unit for c in self._columns] + [remark.text for remark in table.remarks]
        stated = next(filter(None, map(_STATED_ORDER.search, texts)), None)
        orders = set(shown) | ({_DAY_FIRST if stated[1] else _MONTH_FIRST} if stated else set())
        if len(orders) == 1 or not doubtful:
            return min(orders, default=_DAY_FIRST)
        row, column = doubtful[0]
        if not orders and all("/" not in r.text(c) and "-" not in r.text(c) for r, c in doubtful):
            table.note(f"dates with points, such as {row.text(column)!r}, are read day first.")
            return _DAY_FIRST
        first, second = readings(normalized(row.text(column)))
        either = f"{row.text(column)!r} may be {first} or {second}"
        if orders:
            rows = rows_named(sorted(other.number for other in shown.values()))
            remedy = f"the table has both orders ({rows}); write its dates as year-month-day"
        else:
            remedy = (
                "no other row shows which. Add (dd/mm/yyyy) or (mm/dd/yyyy) to the header, or "
                "write the dates as year-month-day"
            )
        raise table.error(str(row.problem(column, f"{either}, and {remedy}")))

    def _check_half_converted(self, column: Column) -> None:
        """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
        cells = [row.cells[column.index] for row in self._table.rows]
        days = [cell for cell in cells if isinstance(cell, date)]
        texts = [cell for cell in cells if isinstance(cell, str) and _NUMERIC.match(cell)]
        if texts and any(d.day != d.month for d in days) and all(d.day <= 12 for d in days):
            self._table.doubt(
                f"column {column.header!r} has dates as text, such as {texts[0]!r}, beside real "
                f"dates with no day over 12, such as {days[0]:%Y-%m-%d}. The spreadsheet may have "
                "swapped their days and months: check them, and retype the text as dates."
            )


def _is_format(unit: str) -> bool:
    return bool(_ANY_FORMAT.fullmatch(unit))
