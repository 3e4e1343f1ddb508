"""Sorts the rows under a header into data, units, totals, headings and notes."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

from crackplan.io.cells import Cell, Grid, is_error, is_figure, is_nothing, text_of, tidy
from crackplan.io.headers import Column, Namer, plain_name, unit_row, with_unit
from crackplan.io.problems import ROWS_NAMED, rows_named
from crackplan.io.remarks import Remark, says_amplitude, states_a_factor, unit_mentions
from crackplan.io.tables import ROW_LIMIT, Row, Table
from crackplan.validation import units

_HEADING, _SUM, _REPEAT = "a heading or note", "a total", "the header again"
_COMMENT = re.compile(r"#( |$)|```|// ")
_TOTAL = re.compile(r"(.* )?(sub[- ]?)?(totals?|totalt|totaal|summ[ae]|gesamt)([ :].*)?", re.I)
_SUMMARY = re.compile(
    r"(sum|Σ|average|avg|mean|median|min(imum)?|max(imum)?|count|all|worst( case)?|"
    r"overall|summary|governing|miner'?s? sum|(equivalent|effective) (stress )?range|damage|"
    r"(max|min|mean)\w*\.? (stress|(stress )?range)|(design |fatigue )?life( \(\w+\))?|"
    r"lowest|highest|shortest|longest|std\.? ?dev|standard deviation|(number|no\.?)(?= of))"
    r"\.?( (of|life|value).*)?:?",
    re.IGNORECASE,
)
_SUMMARY_WORD = re.compile(r"\b(sum|average|mean|median|min(imum)?|max(imum)?|all|overall)\b", re.I)
_OF_MANY = re.compile(r"sub.?total|\b(all|life|lives|costs?|thickness|details|welds)\b", re.I)
_NOTE = re.compile(
    r"(notes?|nb|remarks?|comments?|prepared|checked|approved|reviewed|signed|source|legend|"
    r"revision|rev\.?|page|printed|generated|end of|date)( .*|:.*)?|units?|END|"
    r"\d+ (details|items|rows)|[^:\d]+:( .*)?|\*+ ?\w.*|"
    r"\(?\d\d?[.)] \w+ .*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+ ]{3,}")
_MOSTLY_DISTINCT = 0.75  # a few repeats are slips among the ids, and more show another column
_MOST_TEXTS = 500  # different texts of an unused column that are searched for units

_Line = tuple[int, list[Cell]]


def read_body(table: Table, grid: Grid, namer: Namer) -> None:
    """Fill in the table's rows, and keep every other row as a remark or a total."""
    lines = _lines(table, grid)
    while lines and (found := unit_row(lines[0][1], table.columns)):
        table.columns = tuple(with_unit(c, found.get(c.index, "")) for c in table.columns)
        lines.pop(0)
    if grid.sheet is not None:  # so that a cell to the right of the header has a column
        width = max((len(cells) for _, cells in lines), default=0)
        table.columns += tuple(Column(at, "", "") for at in range(len(table.columns), width))
    sorter = _Sorter(table, grid, namer, lines)
    table.rows = tuple(sorter.data())
    table.columns = tuple(
        column if column.header else namer.unnamed(column)
        for column in table.columns
        if column.header or table.words(column)
    )
    _report_concealed(table, grid)
    _gather_remarks(table)


def _lines(table: Table, grid: Grid) -> list[_Line]:
    lines: list[_Line] = []
    for number, raw in grid.rows():
        cells = [tidy(cell) for cell in raw]
        if number > table.header_row and any(cell != "" for cell in cells):
            if len(lines) == ROW_LIMIT:
                raise table.error(f"the table has over {ROW_LIMIT:,} rows; split it.")
            lines.append((number, cells))
    return lines


class _Sorter:
    def __init__(self, table: Table, grid: Grid, namer: Namer, lines: list[_Line]) -> None:
        self._table, self._grid, self._namer, self._lines = table, grid, namer, lines
        self._id = table.id = _id_column(table, lines)
        self._known = [column for column in table.columns if column.meaning]
        full = (cells for _, cells in lines if _is_filled(cells))
        labels = (self._label(cells) for cells in full) if self._id else ()
        self._id_shapes = {_shape(text) for text in labels if not _is_aside(text)} - {""}
        # Among ids such as `HS-01`, words stand out. Among `Hatch corner`, they may be one more.
        self._coded = all("9" in shape or "w" not in shape for shape in self._id_shapes)
        plain = (n for n, cells in lines if _is_filled(cells) and not _is_aside(self._label(cells)))
        self._last_detail = max(plain, default=0)

    def data(self) -> list[Row]:
        table = self._table
        rows: list[Row] = []
        aside: list[tuple[int, str, str]] = []
        for number, cells in self._lines:
            row = Row(number, self._fitted(cells), self._fault(number, cells))
            what = self._what(number, cells, rows)
            if what is None:
                rows.append(row)
                continue
            if what == _SUM:
                table.totals.append(row)
            aside.append((number, what, self._grid.sentence(number, cells)))
        if len(rows) > 2 and self._sums(rows[-1], rows[:-1]):
            table.totals.append(rows.pop())
            total = table.totals[-1]
            aside.append((total.number, _SUM, self._grid.sentence(total.number, total.cells)))
        self._record(aside, rows)
        return rows

    def _record(self, aside: list[tuple[int, str, str]], rows: list[Row]) -> None:
        """Keep each skipped row as a remark, and tell the user of it."""
        table = self._table
        first, last = (rows[0].number, rows[-1].number) if rows else (0, 0)
        table.interrupted = any(first < number < last for number, _, _ in aside)
        skipped: defaultdict[str, list[Remark]] = defaultdict(list)
        for number, what, text in aside:
            # Where the rows come in blocks, a line over the first speaks only for that block.
            general = number > last or not table.interrupted
            skipped[what].append(Remark(f"row {number}", text, general=general))
            table.skipped.append(f"row {number}: {what}")
        for what, remarks in skipped.items():
            table.asides += remarks if what != _REPEAT else []
            shown = ", ".join(f"{r.place} ({r.excerpt!r})" for r in remarks[:ROWS_NAMED])
            more = len(remarks) - ROWS_NAMED
            table.note(f"skipped as {what}: {shown}{f' and {more:,} more' * (more > 0)}.")
        table.remarks += table.asides

    def _what(self, number: int, cells: list[Cell], above: list[Row]) -> str | None:
        """What a row is, if it is not data. `above` is the data so far."""
        filled = [cell for cell in cells if cell != ""]
        label, figures = self._label(cells), sum(map(is_figure, filled))
        if figures == len(filled):
            return None
        if _COMMENT.match(start := text_of(filled[0])) and not (figures and is_figure(start[2:])):
            return "a comment"
        if self._is_surely_data(cells, label):
            return None
        if _sums_up(label):
            return _SUM if self._is_total(number, cells, label, above) else None
        if not figures and self._is_header(
            number, cells, bool(above) and number <= self._last_detail
        ):
            return _REPEAT
        if all(_RULE.fullmatch(text_of(cell)) for cell in filled):
            return "a rule"
        index = cells.index(filled[0])
        if len(filled) == 1 and (number, index) in self._grid.spans:
            return _HEADING
        if any(map(is_error, filled)) or (self._id and _shape(label) in self._id_shapes):
            return None
        in_first = label == start
        labels_a_value = label.endswith(":") or label.lower() == "date"
        if in_first and _NOTE.fullmatch(label) and (labels_a_value or not self._is_full(cells)):
            return _HEADING
        if len(filled) > 1:
            prose = in_first and len(label.split()) > 4 and not figures
            return _HEADING if prose and not self._is_full(cells) else None
        if self._id is None or index != self._id.index:
            return _HEADING
        return _HEADING if self._is_heading(number, label) else None

    def _is_total(self, number: int, cells: list[Cell], label: str, above: list[Row]) -> bool:
        """Whether a row is a total. `Total station bracket` or `Max moment` may name a detail."""
        plainly = _TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label)
        if self._id is None:
            return bool(plainly)
        if plainly and (len(label.split()) < 3 or _OF_MANY.search(label)):
            return True
        if self._coded and self._last_detail and (plainly or number > self._last_detail):
            return True
        if not self._is_full(cells):
            return bool(plainly)
        last_break = self._table.totals[-1].number if self._table.totals else 0
        blocks = (above, [row for row in above if row.number > last_break])
        figures = [at for at, cell in enumerate(cells) if is_figure(cell)]
        adds_up = any(_adds_up(cells, block, at) for block in blocks for at in figures)
        return adds_up or bool(_OF_MANY.search(label))

    def _is_surely_data(self, cells: list[Cell], label: str) -> bool:
        """A dated finding, or a whole row of figures, may have any words in its first cell."""
        known = {column.meaning: self._fitted(cells)[column.index] for column in self._known}
        if known.get("method") or known.get("result"):
            return any(is_figure(known.get(meaning, "")) for meaning in ("date", "time"))
        whole = self._id is None and len(known) > 1 and all(map(is_figure, known.values()))
        return whole and not _TOTAL.fullmatch(label)

    def _is_heading(self, number: int, label: str) -> bool:
        """Whether a row with only words in the id column, unlike the other ids, is not a detail.

        A detail may have no input of its own, and to drop one is worse than to add one.
        """
        if not self._id_shapes:
            return False
        at = bisect_left(self._lines, number, key=itemgetter(0))
        apart = at > 0 and self._lines[at - 1][0] < number - 1
        # Headings start with the first block, and notes follow the last.
        among_details = _is_filled(self._lines[0][1]) and number < self._last_detail and not apart
        if among_details and not (self._coded or label.isupper()):
            return False
        if len(label.split()) > 1 + max(len(shape.split()) for shape in self._id_shapes):
            return True
        if all(column.meaning in ("id", "label", "family", "group") for column in self._known):
            return False
        numbered = all("9" in shape for shape in self._id_shapes)
        wordy = "w" in _shape(label) or " " in label or (numbered and _shape(label) == "a")
        heads_rows = any(_is_filled(cells) for _, cells in self._lines[at + 1 : at + 3])
        return wordy and len(label) > 2 and (heads_rows or apart)

    def _label(self, cells: list[Cell]) -> str:
        """A row's id, or if it has none, its first words."""
        if self._id and self._id.index < len(cells) and cells[self._id.index] != "":
            return text_of(cells[self._id.index])
        first = next(cell for cell in cells if cell != "")
        return "" if is_figure(first) else text_of(first)

    def _is_full(self, cells: list[Cell]) -> bool:
        """Whether the known columns, or three of them, have values, and some are figures."""
        values = [self._fitted(cells)[column.index] for column in self._known]
        filled = len(values) - values.count("")
        return filled >= min(len(values), 3) and any(map(is_figure, values))

    def _is_header(self, number: int, cells: list[Cell], among_data: bool) -> bool:
        """Whether the header is repeated, as on each printed page. Another one is refused."""
        table = self._table
        if among_data and (found := unit_row(cells, table.columns)):
            if any(with_unit(c, found.get(c.index, "")).unit != c.unit for c in table.columns):
                raise table.error(f"row {number} changes the units; give each column one unit.")
            return True
        fitted = self._fitted(cells)
        if self._id and _shape(text_of(fitted[self._id.index])) in self._id_shapes - {"w", "a"}:
            return False
        named = [self._namer.column(at, text_of(cell)) for at, cell in enumerate(fitted)]
        if len({column.meaning for column in named} - {None}) < 2:
            return False
        if all(named[c.index].header in c.header and named[c.index].header for c in self._known):
            return True
        if self._id and not any(column.meaning == self._id.meaning for column in named):
            return False
        raise table.error(
            f"row {number} starts a second table; put it in a file or on a sheet of its own."
        )

    def _sums(self, last: Row, others: Sequence[Row]) -> bool:
        """Whether a last row with no label holds only the sums of the columns above it."""
        first = self._id or self._known[0]
        filled = [index for index, cell in enumerate(last.cells) if cell != ""]
        return not last.text(first) and all(_adds_up(last.cells, others, at) for at in filled)

    def _fitted(self, cells: list[Cell]) -> tuple[Cell, ...]:
        width = len(self._table.columns)
        return (*cells[:width], *[""] * (width - len(cells)))

    def _fault(self, number: int, cells: list[Cell]) -> str | None:
        """A cell past the header shows that a separator inside a value has shifted the rest."""
        columns = self._table.columns
        if self._grid.sheet is not None:
            return self._merge_fault(number, cells) if self._grid.spans else None
        if len(cells) <= len(columns):
            return None
        named = max(column.index + 1 for column in columns if column.header)
        separator = self._grid.separator
        split_number = separator == "," and any(
            re.fullmatch(r"-?\d+", str(left)) and str(right)[:1].isdigit()
            for left, right in pairwise(cells)
        )
        if not (split_number or any(cell != "" for cell in cells[named:])):
            return None
        cause = "a decimal or thousands comma" if split_number else f"a {separator!r} in a value"
        return (
            f"row {number} has {len(cells)} cells but the header has {len(columns)}; "
            f"name every column, and put quotes around {cause}."
        )

    def _merge_fault(self, number: int, cells: list[Cell]) -> str | None:
        for index, cell in enumerate(cells):
            last = self._grid.spans.get((number, index), index)
            covered = [column for column in self._known if index < column.index <= last]
            if covered and not is_nothing(cell):
                return (
                    f"row {number}, column {covered[0].header!r}: the cell is merged with the one "
                    "on its left; unmerge it, and give each column its own value."
                )
        return None


def _id_column(table: Table, lines: list[_Line]) -> Column | None:
    """The id column: one that is named exactly so, or else one whose values seldom repeat."""
    distinct = {
        column: {text_of(cell) for _, cells in lines for cell in cells[column.index :][:1]} - {""}
        for column in table.meaning("id", "label")
    }
    most = max(map(len, distinct.values()), default=0)

    def merit(column: Column) -> tuple[bool, bool, bool, bool]:
        ids = distinct[column]
        worded = not all(text.isdigit() for text in ids)
        exact = plain_name(column.name) == "id"
        return exact, len(ids) >= _MOSTLY_DISTINCT * most, column.meaning == "id", worded

    return max(sorted(distinct, key=lambda c: -len(distinct[c])), key=merit, default=None)


def _is_filled(cells: list[Cell]) -> bool:
    return sum(cell != "" for cell in cells) > 1


def _adds_up(cells: Sequence[Cell], others: Sequence[Row], at: int) -> bool:
    """Whether a cell is the sum of those above it."""
    try:
        texts = [text_of(row[at]) or "0" for row in (cells, *(row.cells for row in others))]
        stated, *parts = (float(re.sub(r"[$€£]|[, ](?=\d{3}\b)", "", text)) for text in texts)
        return len(parts) > 1 and abs(stated - sum(parts)) <= 1e-3 * abs(stated)
    except (ValueError, IndexError):
        return False


def _sums_up(label: str) -> bool:
    """Whether the words could be those of a total or another summary."""
    worded = " " in label and not re.search(r"\d", label) and _SUMMARY_WORD.search(label)
    return bool(worded or _TOTAL.fullmatch(label) or _SUMMARY.fullmatch(label))


def _is_aside(label: str) -> bool:
    return _sums_up(label) or bool(_NOTE.fullmatch(label))


def _shape(label: str) -> str:
    """`HS-01` and `HS-102` have one shape, and `Upper deck` another."""
    letters = re.sub(r"[^\W\d]+", lambda word: "w" if len(word[0]) > 3 else "a", label)
    return re.sub(r"\d+", "9", letters)


def _report_concealed(table: Table, grid: Grid) -> None:
    """Rows out of sight are read. They may be superseded, unless a filter hides them."""
    numbers: defaultdict[str, list[int]] = defaultdict(list)
    for row in table.rows if grid.concealed else ():
        if row.number in grid.concealed:
            numbers[grid.concealed[row.number]].append(row.number)
    for how, found in numbers.items():
        message = f"{rows_named(found)}: {how} in the workbook, but read like any other."
        if how == "filtered out" or table.kind == "register":  # a spare detail harms no other
            table.note(message)
        else:
            table.doubt(f"{message} Delete what no longer holds, and show the rest as normal.")
    hidden = [c for c in table.columns if c.index in grid.hidden_columns and c.meaning]
    shown = {c.meaning for c in table.columns if c.index not in grid.hidden_columns}
    for column in hidden:
        if column.meaning in shown and not column.mapped:
            table.columns = tuple(
                replace(c, meaning=None, hidden=True) if c is column else c for c in table.columns
            )
        else:
            table.note(f"column {column.header!r} is hidden in the workbook, but counts.")


def _gather_remarks(table: Table) -> None:
    """A remark beside one row, or another column's header, may also speak of units."""
    if spare := [c.header for c in table.columns if not (c.meaning or table.words(c))]:
        table.remarks.append(Remark("the header", " ".join(spare), general=False))
    for column in table.columns:
        if units.measures(column.unit, "MPa") and not units.same(column.unit, "MPa"):
            others = frozenset(other.index for other in table.columns if not other.unit)
            table.remarks.append(Remark("the header", f"({column.unit})", others, general=False))
        if column.meaning or column.set_aside or table.has_numbers(column):
            continue
        first_rows = {row.text(column): row.number for row in reversed(table.rows)}
        texts = [column.header, *list(first_rows)[-_MOST_TEXTS:]]
        for text in texts if column not in table.unit_columns else ():
            stated = [m for m in unit_mentions(text) if not m.of_a_number and m.unit != "m"]
            # In a register, such a remark is about its own row.
            factor = table.id is None and states_a_factor(text)
            if stated or factor or says_amplitude(text):
                place = f"row {first_rows.get(text, table.header_row)}, column {column.header!r},"
                table.remarks.append(Remark(place, text, general=False))
