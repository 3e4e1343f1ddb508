"""The sheets of an XLSX, XLS or ODS workbook, as its user sees them."""

from __future__ import annotations

import io
import os
import re
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta
from functools import lru_cache, partial

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from crackplan.errors import StudyError
from crackplan.io.cells import Cell, Formatted, Grid
from crackplan.io.markings import Markings, marker_for

_STANDARD_ERROR = 2
_ONE_AT_A_TIME = threading.Lock()  # so that each thread restores the true standard error
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥<>≥≤])|\[[^\]]*\]|[_*].')


def read_sheets(
    content: bytes, source: str, wanted: str | None, preview_rows: int | None
) -> list[Grid]:
    """The `wanted` sheet alone, or else each visible one."""
    with _refusing_damage(source):
        book = _Workbook(content, source)
    if wanted is not None:
        names = [name for name in book.visible if _same(name, wanted)]
        if not names:
            choices = ", ".join(map(repr, book.visible))
            raise StudyError(f"there is no sheet {wanted!r}; choose from {choices}.", source)
        return [book.sheet(names[0])]
    names = [name for name, visible in book.visible.items() if visible]
    if preview_rows is None or len(names) == 1:
        return [book.sheet(name) for name in names]
    return [book.preview(name, preview_rows) for name in names]


def _same(name: str, wanted: str) -> bool:
    return name.strip().casefold() == wanted.strip().casefold()


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    """A damaged file can make the libraries raise anything, even a Rust panic."""
    try:
        with _without_standard_error():
            yield
    except (StudyError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise StudyError("the workbook has a password; save a copy without one.", source) from None
    except BaseException:  # a panic does not derive from Exception
        problem = "this is not a readable XLSX, XLS or ODS workbook; save it again as XLSX or CSV."
        raise StudyError(problem, source) from None


@contextmanager
def _without_standard_error() -> Iterator[None]:
    """Rust prints a panic's message itself, past `sys.stderr`."""
    with _ONE_AT_A_TIME, ExitStack() as stack:
        with suppress(OSError):  # a windowed program has no standard error
            kept = os.dup(_STANDARD_ERROR)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, _STANDARD_ERROR)
            os.dup2(stack.enter_context(open(os.devnull, "wb")).fileno(), _STANDARD_ERROR)
        yield


class _Workbook:
    def __init__(self, content: bytes, source: str) -> None:
        self._source = source
        self._marker = marker_for(content, source)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def preview(self, name: str, rows: int) -> Grid:
        """The first rows without their markings: enough to tell what the sheet holds."""
        with _refusing_damage(self._source):
            self._marker.check_extent(name)
            values = self._values(name, Markings(), rows)
        return Grid(self._source, name, tuple(values), in_full=partial(self.sheet, name))

    def sheet(self, name: str) -> Grid:
        with _refusing_damage(self._source):
            self._marker.check_extent(name)
            marks = self._marker.markings(name)
            rows = self._values(name, marks, None)
        for (row, column), text in marks.texts.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
        spans = {}
        for (top, left), (bottom, right) in marks.merged:
            for row in range(top, min(bottom + 1, len(rows))):
                if left < min(len(rows[row]), len(rows[top])):
                    # A value merged down a column holds for each of those rows.
                    rows[row][left] = rows[top][left]
                    if right > left:
                        spans[row + 1, left] = right
        return Grid(
            self._source,
            name,
            tuple(rows),
            concealed={row + 1: how for row, how in marks.concealed.items()},
            hidden_columns=frozenset(marks.hidden_columns),
            spans=spans,
            comments={(row + 1, column): text for (row, column), text in marks.comments.items()},
            captions=tuple(marks.captions),
        )

    def _values(self, name: str, marks: Markings, most: int | None) -> list[list[Cell]]:
        rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)
        return [
            [
                _shown(value, marks.formats.get((row, column), ""))
                for column, value in enumerate(cells)
            ]
            for row, cells in enumerate(rows)
        ]


def _shown(value: object, code: str) -> Cell:
    """A value with whatever its number format adds to its meaning."""
    if isinstance(value, str | date):
        return value
    if isinstance(value, timedelta) and value.days > 0:  # as the format [h]:mm:ss shows it
        hours, rest = str(value - timedelta(days=value.days)).split(":", 1)
        return f"{24 * value.days + int(hours)}:{rest}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if not code:
        return float(value)
    before, digits, after = _format_parts(code)
    if "%" in digits:
        return _with_unit(float(f"{value * 100:.15g}"), "%")
    padded = re.fullmatch("00+", digits) and float(value).is_integer()
    if re.search(r"[0#],+$", digits):  # shown in thousands, but stored in full
        return float(value)
    if after or (before and not padded and before[-1] not in "<>=≥≤-"):
        return _with_unit(value, after or before)
    if padded or before:
        return f"{before}{value:0{len(digits)}.0f}" if padded else f"{before}{value:.15g}"
    return float(value)


def _with_unit(value: float, unit: str) -> Formatted:
    number = Formatted(value)
    number.unit = unit
    return number


@lru_cache(maxsize=256)
def _format_parts(code: str) -> tuple[str, str, str]:
    """The text that a format puts before a positive number, its digit codes, and the text after."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', code) or [""]
    section = next((part for part in sections if not re.search(r"\[[<>=]", part)), "")
    section = section.replace("General", "#")
    before, digits, after, position = "", "", "", 0
    for literal in _LITERAL.finditer(section):
        digits += section[position : literal.start()].strip()
        text = "".join(filter(None, literal.groups()))
        before, after = (before, after + text) if digits else (before + text, after)
        position = literal.end()
    return before.strip(), digits + section[position:].strip(), after.strip()
