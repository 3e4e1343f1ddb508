"""Turns each row of a register, with its findings, into a study."""

from __future__ import annotations

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from crackplan.batch.register_columns import MEMBERSHIPS, RegisterColumns
from crackplan.batch.register_remarks import RowRemarks, note_unread_log
from crackplan.errors import StudyError
from crackplan.io.attachments import Attachments, inline_changes
from crackplan.io.cells import text_of
from crackplan.io.context import Context
from crackplan.io.findings import FindingsLog, Logged
from crackplan.io.headers import Column, plain_name
from crackplan.io.problems import UNREAD, kind_of_problem
from crackplan.io.tables import Row, Table
from crackplan.model import Study
from crackplan.model.reading import TableReading
from crackplan.validation import units
from crackplan.validation.faults import closest

_EXAMPLES = Path(__file__).parent.parent / "examples"
_MOST_IDS_SEARCHED = 2000  # for the one that a stranger is closest to
_NAMES_A_FILE = (".file", ".record")
_STRESSES = ("loading.stress_range", "loading.weibull.scale")
_BEARS_ON_FILES = ("loading.histogram", "loading.cycles_per_year", "detail.geometry", "methods.")
_INHERITED_FINDINGS = (
    "inherited-findings",
    "findings of the study count as inspections of every detail that has none in the log. If they "
    "belong to one detail, move them to the log under its id.",
)


@dataclass
class Item:
    """A row of the register. It has a `study`, or else `problems`."""

    id: str
    row: Row
    extra: dict[str, str | float]
    changes: dict[str, Any] = field(default_factory=dict)
    study: Study | None = None
    problems: list[str] = field(default_factory=list)
    family: str | None = None
    group: str | None = None


class Register:
    """Faults of a whole table refuse the register; those of a row stay with that row.

    `doubts` are those about the whole register or log. Each row's study carries them too.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        template: Study,
        findings: str | os.PathLike[str] | None = None,
    ) -> None:
        self._template = template
        self._columns = RegisterColumns(_located(path), template)
        self._table = table = self._columns.table
        self.source = table.source
        self._rows_of: defaultdict[str, list[int]] = defaultdict(list)
        for row in table.rows:
            self._rows_of[row.text(self._columns.id)].append(row.number)
        self._context = Context.of(template)
        if "in_service" in self._columns.set_keys:
            self._context = replace(self._context, dated=True)
        self._log = None if findings is None else FindingsLog(_located(findings), self._context)
        self._log_rows = self._rows_by_id(self._log) if self._log else {}
        if self._log is None:
            note_unread_log(table)
        self._remarks = RowRemarks(table)
        self._logged: dict[str, Logged] = {}
        self._attached: dict[str, tuple[dict[str, Any], Attachments]] = {}
        self._origin = template.origin._replace(register_row=True)
        self._carried = _distinct_names(self._columns.carried)
        self.items = [self._item(row) for row in table.rows]
        self._refuse_mixed_currencies()
        self._refuse_shared_fault()
        self.doubts = self._shared_doubts()

    @property
    def columns(self) -> dict[str, str]:
        """The study key that each header was taken for."""
        return {column.header: key for column, key in self._columns.keys.items()}

    @property
    def files(self) -> list[Path]:
        read = [Path(table.source).absolute() for table in self._tables()]
        return [*read, *dict.fromkeys(file for log in self._attachments() for file in log.files)]

    @property
    def notes(self) -> list[str]:
        bundled = f"{_EXAMPLES}{os.sep}"  # where the package is installed is of no interest
        notes = [note.removeprefix(bundled) for table in self._tables() for note in table.notes]
        return [*notes, *dict.fromkeys(note for log in self._attachments() for note in log.notes)]

    @property
    def readings(self) -> list[TableReading]:
        """How the register, the log and each table that a row names were read."""
        attached = (reading for log in self._attachments() for reading in log.tables)
        return [*(table.reading() for table in self._tables()), *dict.fromkeys(attached)]

    def placed(self, item: Item, problem: str) -> str:
        """A problem of the row's study, led by the row and the column that it comes from."""
        finding = re.match(r"findings\.(\d+)\.?", problem)
        if finding and self._log and item.study is None and item.id in self._logged:
            row = self._logged[item.id].rows[int(finding[1])]
            place = f"{self._log.table.source}, row {row.number}"
            return f"row {item.row.number}: {place}: {problem[finding.end() :].strip()}"
        subject = problem.partition(" ")[0].rstrip(":")
        filled = self._columns.sources(item.row)
        blamed = (
            [c for c, key in filled if f"{subject}.".startswith(f"{key}.")]
            or [c for c, key in filled if key.startswith(f"{subject}.")]
            or [c for c, key in filled if key.rpartition(".")[2] in problem.split()]
        )
        columns = "".join(f", column {column.header!r}" for column in dict.fromkeys(blamed))
        return f"row {item.row.number}{columns}: {problem}"

    def _tables(self) -> list[Table]:
        return [self._table, self._log.table] if self._log else [self._table]

    def _attachments(self) -> Iterator[Attachments]:
        return (log for _, log in self._attached.values())

    def _rows_by_id(self, log: FindingsLog) -> dict[str, list[Row]]:
        table = log.table
        column = table.use(self._id_in(table), "id")
        log.columns.account()
        folded = Counter(map(_folded, self._rows_of))
        spellings = {_folded(name): name for name in self._rows_of if folded[_folded(name)] == 1}
        found = defaultdict(list)
        for row in table.rows:
            name = row.text(column)
            found[name if name in self._rows_of else spellings.get(_folded(name), name)].append(row)
        # Skipped, a crack under a mistyped id would leave its detail looking sound.
        table.refuse(
            rows[0].problem(column, self._stranger(name))
            for name, rows in found.items()
            if not name or name not in self._rows_of
        )
        if self._template.findings:
            table.note("a detail's findings here replace those of the study.")
        return dict(found)

    def _id_in(self, log: Table) -> Column:
        """Of the log's columns that could be the id, the one with most ids of the register."""
        name = plain_name(self._columns.id.header)
        namesakes = [column for column in log.columns if plain_name(column.header) == name]
        candidates = [*namesakes, *log.meaning("id", "label")] or [log.require("id")]
        return max(candidates, key=lambda c: sum(row.text(c) in self._rows_of for row in log.rows))

    def _stranger(self, name: str) -> str:
        if not name:
            return "the cell is empty; give the id of the detail"
        alike = (other for other in self._rows_of if other.lstrip("0") == name.lstrip("0"))
        searchable = len(self._rows_of) < _MOST_IDS_SEARCHED
        meant = next(alike, None) or (searchable and closest(name, self._rows_of))
        remedy = f"did you mean {meant!r}? If not, remove it" if meant else "correct or remove it"
        return f"{name!r} is not in the register; {remedy}"

    def _item(self, row: Row) -> Item:
        extra = {
            name: float(cell) if isinstance(cell, float) else text_of(cell)
            for name, column in self._carried.items()
            for cell in [row.cells[column.index]]
        }
        item = Item(row.text(self._columns.id), row, extra)
        if row.fault:
            item.problems.append(row.fault)
            return item
        if complaint := self._id_fault(item.id):
            item.problems.append(str(row.problem(self._columns.id, complaint)))
        item.changes = self._columns.changes(row, item.problems)
        item.family, item.group = (str(item.changes.pop(name, "")) or None for name in MEMBERSHIPS)
        if not item.problems:
            try:
                item.study = self._study(item)
            except StudyError as error:
                own = self._log and error.source == self._log.table.source
                prefix = f"{error.source}, " if own else ""
                item.problems += [self.placed(item, prefix + text) for text in error.problems]
        return item

    def _id_fault(self, name: str) -> str | None:
        if not name:
            return "the cell is empty; give the detail an id"
        if len(rows := self._rows_of[name]) > 1:
            listing = ", ".join(map(str, rows[:5]))
            return f"{name!r} is a duplicate id, in rows {listing}; give each detail its own"
        return None

    def _study(self, item: Item) -> Study:
        changes, origin = dict(item.changes), self._origin
        if any(key.endswith(_NAMES_A_FILE) or type(v) is dict for key, v in changes.items()):
            bearing = {k: changes.pop(k) for k in item.changes if k.startswith(_BEARS_ON_FILES)}
            inlined, read = self._inlined(bearing)
            changes |= inlined
            origin = origin._replace(doubts=(*origin.doubts, *read.doubts))
        if self._log and item.id in self._log_rows:
            context = self._context
            if any(key.endswith(".measures") for key in changes):
                context = Context.of(self._template, changes)
            logged = self._logged[item.id] = self._log.read(self._log_rows[item.id], context)
            changes["findings"] = logged.findings
            origin = origin._replace(doubts=(*origin.doubts, *logged.doubts))
        elif self._template.findings and len(self._table.rows) > 1:
            origin = origin._replace(doubts=(*origin.doubts, _INHERITED_FINDINGS))
        study = self._template.replace(changes)
        origin = origin._replace(notes=tuple(dict.fromkeys((*origin.notes, *study.origin.notes))))
        for doubt in self._remarks.doubts(item.row, item.id, item.changes, study):
            origin = origin._replace(doubts=(*origin.doubts, (UNREAD, doubt)))
        with_units = (
            key
            for column, key in self._columns.keys.items()
            if key in changes and key.startswith(_STRESSES) and self._table.unit(column, "MPa")
        )
        return study._with_origin(origin, with_units)

    def _inlined(self, changes: Mapping[str, Any]) -> tuple[dict[str, Any], Attachments]:
        """Many rows may name one file, which is read once."""
        if (key := repr(changes)) not in self._attached:
            read, folder = Attachments(), Path(self.source).parent
            self._attached[key] = inline_changes(changes, self._template, folder, read), read
        return self._attached[key]

    def _shared_doubts(self) -> list[tuple[str, str]]:
        """The doubts about the tables, now that every cell is read. Each row's study gets them."""
        for table in self._tables() if self._context.us_units else ():
            table.check_bare_numbers()
        doubts = [doubt for table in self._tables() for doubt in table.doubts]
        for study in (item.study for item in self.items if item.study and doubts):
            study._with_origin(study.origin._replace(doubts=(*study.origin.doubts, *doubts)))
        return doubts

    def _refuse_mixed_currencies(self) -> None:
        stated = self._template.report.currency
        found = self._table.currencies | (
            {units.currency(stated)} if stated and units.is_currency(stated) else set()
        )
        if any(code.endswith("D") for code in found):  # "$" may be any country's dollar
            found -= {"$"}
        if len(found) > 1:
            raise self._table.error(
                f"the costs here and in the study are in {' and '.join(sorted(found))}, and no "
                "rate of exchange is applied; convert them to one currency."
            )

    def _refuse_shared_fault(self) -> None:
        """A fault that every row has, or every row of the log, is the table's: say it once."""
        logged = [item for item in self.items if item.id in self._log_rows]
        for items, least in ((self.items, 2), (logged, 3)):
            kinds = [{kind_of_problem(problem) for problem in item.problems} for item in items]
            if len(items) >= least and (shared := set.intersection(*kinds)):
                first = (p for p in items[0].problems if kind_of_problem(p) in shared)
                whose = "row" if items is self.items else "detail with findings"
                raise self._table.error(
                    *(f"{p.rstrip('.')}. The same holds for every {whose}." for p in first)
                )


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def _located(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise StudyError(f"a {type(path).__name__} is not a table's file; give a CSV or XLSX path")
    if not (isinstance(path, str) and path.startswith("example:")):
        return path
    files = sorted(file for file in _EXAMPLES.iterdir() if file.suffix in (".csv", ".xlsx"))
    tables = {f"example:{file.stem}": file for file in files}
    name, mark, sheet = path.partition("#")
    name = re.sub(r"\.(csv|xlsx)$", "", name)
    if name not in tables:
        raise StudyError(f"there is no such table; choose from {', '.join(tables)}", path)
    return f"{tables[name]}{mark}{sheet}"


def _distinct_names(columns: Sequence[Column]) -> dict[str, Column]:
    """Two columns of remarks may share a name."""
    seen: Counter[str] = Counter()
    named = {}
    for column in columns:
        seen[column.header] += 1
        count = seen[column.header]
        named[f"{column.header} ({count})" if count > 1 else column.header] = column
    return named
