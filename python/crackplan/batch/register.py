"""Turns each row of a register, with its findings, into a study."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from crackplan.batch.names import KeyNames
from crackplan.errors import StudyError
from crackplan.io import units
from crackplan.io.attachments import Attachments, inline_changes
from crackplan.io.findings import FindingsLog
from crackplan.io.grids import split_sheet
from crackplan.io.numerals import is_numeral
from crackplan.io.studies import parse_override
from crackplan.io.tables import Column, Row, Table, collecting, plain_name, read_table
from crackplan.model import Study
from crackplan.model.keys import Key, describe, stated_values
from crackplan.model.uncertain import is_random
from crackplan.validation.faults import closest

_EXAMPLES = Path(__file__).parent.parent / "examples"
_ID_NAMES = ("id", "detailid")
# Bare keys that a register may well use in their everyday sense.
_EVERYDAY = re.compile(
    "name|reference|standard|environment|value|shape|scale|size|slope|effect|repair|failure|"
    "location|time|start|years|catalog|growth|curve|law|low|high|plan|findings"
)
_LOADS = tuple(
    f"loading.{way}"
    for way in ("stress_range", "weibull.scale", "histogram", "design_life", "fatigue_factor")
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


class Register:
    """Faults of the header refuse the whole register; those of a row stay with that row."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        template: Study,
        findings: str | os.PathLike[str] | None,
    ) -> None:
        self._template = template
        self._names = KeyNames(template)
        self._table = table = read_table(_located(path), self._meaning, "id and study keys")
        self.source = table.source
        self._id = table.require("id")
        if not table.rows:
            raise table.error("there are no rows under the header; add one for each detail.")
        self._attached = Attachments()
        self._keys: dict[Column, tuple[str, Key]] = {}
        self._extra: list[Column] = []
        self._sort_columns()
        self._rows_of: defaultdict[str, list[int]] = defaultdict(list)
        for row in table.rows:
            self._rows_of[row.text(self._id)].append(row.number)
        self._log = FindingsLog(_located(findings)) if findings is not None else None
        self._findings = self._findings_by_id(self._log) if self._log else {}
        self.items = [self._item(row) for row in table.rows]

    @property
    def columns(self) -> dict[str, str]:
        """The study key that each header was taken for."""
        return {column.header: key for column, (key, _) in self._keys.items()}

    @property
    def files(self) -> list[Path]:
        read = [split_sheet(table.source)[0].absolute() for table in self._tables()]
        return [*read, *dict.fromkeys(self._attached.files)]

    @property
    def notes(self) -> list[str]:
        bundled = f"{_EXAMPLES}{os.sep}"  # where the package is installed is of no interest
        notes = [note.removeprefix(bundled) for table in self._tables() for note in table.notes]
        return [*notes, *dict.fromkeys(self._attached.notes)]

    def placed(self, item: Item, problem: str) -> str:
        """A problem of the row's study, led by the row and the column that it comes from."""
        finding = re.match(r"findings\.(\d+)\.?", problem)
        if finding and self._log and item.study is None and item.id in self._findings:
            row = self._findings[item.id][int(finding[1])]
            place = f"{self._log.table.source}, row {row.number}"
            return f"row {item.row.number}: {place}: {problem[finding.end() :].strip()}"
        subject = problem.partition(" ")[0].rstrip(":")
        filled = {column: key for column, (key, _) in self._keys.items() if item.row.text(column)}
        blamed = (
            [c for c, key in filled.items() if f"{subject}.".startswith(f"{key}.")]
            or [c for c, key in filled.items() if key.startswith(f"{subject}.")]
            or [c for c, key in filled.items() if key.rpartition(".")[2] in problem.split()]
        )
        columns = "".join(f", column {column.header!r}" for column in blamed)
        return f"row {item.row.number}{columns}: {problem}"

    def _tables(self) -> list[Table]:
        return [self._table, self._log.table] if self._log else [self._table]

    def _meaning(self, name: str) -> str | None:
        return "id" if name in _ID_NAMES else next(iter(self._names.meanings(name)), None)

    def _sort_columns(self) -> None:
        table = self._table
        problems: list[str] = []
        for column in table.columns:
            if column is not self._id:
                with collecting(problems):
                    self._take(column)
        for column in self._extra:
            if key := self._near_miss(column):
                problems.append(
                    f"column {column.header!r} is not a study key, but is close to {key}; name "
                    "it so, or to carry it through unused, put # before its name."
                )
        table.refuse(problems)
        if self._extra:
            names = ", ".join(repr(column.header) for column in self._extra)
            table.note(f"columns that are not study keys are carried through unused: {names}.")
        if not self._keys:
            table.note("no column is a study key, so every detail has the study's own inputs.")

    def _take(self, column: Column) -> None:
        keys = [] if self._is_remark(column) else self._names.meanings(column.name)
        if len(keys) > 1:
            choices = ", ".join(keys[:6]) + (", ..." if len(keys) > 6 else "")
            raise StudyError(
                f"column {column.header!r} may mean {choices}; use one of those names, or to "
                "carry it through unused, put # before its name."
            )
        if not keys:
            self._extra.append(column)
            return
        key = keys[0]
        for other, (taken, _) in self._keys.items():
            if taken == key:
                raise StudyError(f"columns {other.header!r} and {column.header!r} both set {key}.")
        about = Key("", "", "text") if key.endswith(".file") else describe(key)
        if re.fullmatch(r"costs\.(repair|failure)|methods\..*\.cost", key):
            about = about._replace(unit="cost")
        self._keys[column] = key, about
        if _EVERYDAY.fullmatch(plain_name(column.name)):
            if not any(self._suits(row, column) for row in self._table.rows[:50]):
                del self._keys[column]
                self._extra.append(column)
                return
            self._table.note(f"column {column.header!r} is read as {key}; if wrongly, rename it.")
        if about.holds in ("text", "flag") and column.unit not in ("", "-"):
            raise StudyError(f"column {column.header!r} holds words, so it takes no unit; drop it.")
        self._table.check_unit(column, about.unit)
        self._caution(column, key)

    def _is_remark(self, column: Column) -> bool:
        return column.header.startswith("#")

    def _suits(self, row: Row, column: Column) -> bool:
        try:
            return bool(row.text(column) and self._template.replace(self._change(row, column)))
        except StudyError:
            return False

    def _caution(self, column: Column, key: str) -> None:
        name = f"column {column.header!r}"
        if is_random(stated_values(self._template).get(key)) and self._has_numbers(column):
            self._table.note(
                f"{name} replaces the distribution of {key} with a fixed number, which drops "
                f"its scatter. To keep the scatter, name the column {key}.mean."
            )
        if units.is_currency(column.unit):
            self._table.note(f"{name} is taken to be in the currency of the study's other costs.")

    def _has_numbers(self, column: Column) -> bool:
        return any(is_numeral(row.text(column)) for row in self._table.rows)

    def _near_miss(self, column: Column) -> str | None:
        if self._is_remark(column) or self._names.meanings(column.name):
            return None
        slip = self._names.slip_for(column.name)
        if slip and plain_name(slip.rpartition(".")[2]) not in plain_name(column.name):
            return slip
        # `net thickness` may be a remark beside `thickness`, but alone it was meant as the input.
        key = slip or (self._has_numbers(column) and self._names.key_within(column.name))
        if not key:
            return None
        rivals = _LOADS if key in _LOADS else (key,)
        stated = any(taken.startswith(rivals) for taken, _ in self._keys.values())
        return None if stated and "." not in column.name else key

    def _findings_by_id(self, log: FindingsLog) -> dict[str, list[Row]]:
        column = log.table.require("id")
        found = defaultdict(list)
        for row in log.table.rows:
            found[row.text(column)].append(row)
        # Skipped, a crack under a mistyped id would leave its detail looking sound.
        log.table.refuse(
            str(rows[0].problem(column, f"{name!r} is not in the register; {self._remedy(name)}"))
            for name, rows in found.items()
            if name not in self._rows_of
        )
        if self._template.findings:
            log.table.note("a detail's findings here replace those of the study.")
        return dict(found)

    def _remedy(self, name: str) -> str:
        alike = (other for other in self._rows_of if other.lstrip("0") == name.lstrip("0"))
        meant = next(alike, None) or (len(self._rows_of) < 2000 and closest(name, self._rows_of))
        return f"did you mean {meant!r}? If not, remove it" if meant else "correct or remove it"

    def _item(self, row: Row) -> Item:
        extra = dict(_distinct([(c.header, row.cells[c.index]) for c in self._extra]))
        item = Item(row.text(self._id), row, extra)
        if row.fault:
            item.problems.append(row.fault)
            return item
        if complaint := self._id_fault(item.id):
            item.problems.append(str(row.problem(self._id, complaint)))
        for column in self._keys:
            if row.text(column):
                with collecting(item.problems):
                    item.changes |= self._change(row, column)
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

    def _change(self, row: Row, column: Column) -> dict[str, Any]:
        key, about = self._keys[column]
        text = row.text(column)
        if text[0] in "[{" and key != "title":
            if units.factor(column.unit, about.unit) != 1:
                complaint = f"{text!r} cannot be converted; give the column in {about.unit}"
                raise row.problem(column, complaint)
            try:
                return {key: parse_override(f"{key}={text}")[1]}
            except StudyError as error:
                raise row.problem(column, error) from None
        if about.holds == "flag":
            return {key: self._table.flag(row, column)}
        if about.holds == "number":
            number = self._table.number(row, column, about.unit)
            return {key: int(number) if number.is_integer() and abs(number) < 1e15 else number}
        return {self._by_name(key, text): self._names.spelling(key, text)}

    def _by_name(self, key: str, text: str) -> str:
        """The key that takes a catalogue name and leaves the rest of its table as it is."""
        if key == "growth" or key.endswith(".pod"):
            return f"{key}.catalog"
        if key == "growth.law" and "/" in text:
            return "growth.catalog"
        named = self._template.sn is not None and self._template.sn.curve.standard is not None
        return "sn.curve.name" if key == "sn.curve" and named and "/" not in text else key

    def _study(self, item: Item) -> Study:
        template = self._template
        folder = Path(self.source).parent
        changes = inline_changes(item.changes, template.methods, folder, self._attached)
        if self._log and item.id in self._findings:
            changes["findings"] = self._log.findings(self._findings[item.id], template.methods)
        return template.replace(changes)


def _located(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise StudyError(f"a {type(path).__name__} is not a table's file; give a CSV or XLSX path")
    if not (isinstance(path, str) and path.startswith("example:")):
        return path
    tables = {f"example:{file.stem}": file for file in sorted(_EXAMPLES.glob("*.csv"))}
    if path not in tables:
        raise StudyError(f"there is no such table; choose from {', '.join(tables)}", path)
    return tables[path]


def _distinct(cells: list[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Two columns of remarks may share a name."""
    names = [name for name, _ in cells]
    for index, (name, cell) in enumerate(cells):
        earlier = names[:index].count(name)
        yield (f"{name} ({earlier + 1})" if earlier else name), cell
