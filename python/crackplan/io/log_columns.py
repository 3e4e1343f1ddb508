"""What each column of an inspection log means."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from typing import Any

from crackplan.errors import StudyError
from crackplan.io import log_words
from crackplan.io.context import Context
from crackplan.io.headers import Column, by_names, plain_name
from crackplan.io.ids import ID_NAMES, LABEL_NAMES
from crackplan.io.layout import TableKind, read_table
from crackplan.io.lookups import Words, lookups_in
from crackplan.io.numerals import is_numeral
from crackplan.io.problems import listing
from crackplan.io.tables import Row, yes_or_no
from crackplan.io.times import Times

log_meaning = by_names(
    {
        "id": ID_NAMES,
        "label": LABEL_NAMES,
        "time": "year, years, age, inspection time, inspection year, time in service, service "
        "time, years in service, findings time",
        "date": "inspection date, date of inspection, date inspected, insp date, inspected, "
        "inspected on, survey date, test date, NDT date, examination date, date time, timestamp, "
        "actual date, date performed, date completed, completion date",
        "method": "inspection method, technique, NDT, NDE, NDT method, NDE method, NDT technique, "
        "inspection type, type of inspection, inspection technique, test method, insp method",
        "result": "results, outcome, finding, findings, inspection result, NDT result, "
        "test result, observation, observations",
        "found": "detected, crack found, crack detected, crack, cracked, defect found, indication, "
        "indications, indication found, defect, defects, flaw found",
        "size": "crack size, measured size, flaw size, defect size, indication size",
        "depth": "crack depth, measured depth, flaw depth, defect depth, indication depth, a, "
        "max depth, size depth, crack height, flaw height, defect height",
        "length": "crack length, measured length, flaw length, defect length, indication length, "
        "surface length, 2c, size length",
        "repaired": "repair, repairs, repair done, repair made, repair carried out, "
        "crack repaired, is repaired, was repaired, repair completed, repair performed",
        "repair_kind": "repair type, type of repair, repair method, repair action, action, "
        "action taken, remedial action, corrective action, remedy, disposition",
        "repair_date": "date repaired, date of repair, repaired on, repair time, repair year",
    }
)
_SIZES = ("size", "depth", "length")
_LOOKUP_KEYS = ("method", "result", "repaired")
_SPEAKS_OF_REPAIR = re.compile(r"repair|grind|ground|weld(ed|ing)|remed|mend|fixed|rectif")
_VAGUE = re.compile(r"status|condition|type|inspection|test|examination")
_EXTENT = re.compile(r"coverage|^extent( of inspection)?$|^(percent )?inspected$")
_LENGTH_INSPECTED = re.compile(r"length (inspected|tested|examined)|(inspected|tested) length")
# A footnote, a note with a year, or a short heading. A legend or a disclaimer is about no row.
_OF_SOME_ROWS = re.compile(r"^\*|\b(19|20)\d\d\b|^\w+( \w+)?$")
_LATER_RESULT = re.compile(r"(?!prev|last|earlier|prior).*\bresult")
_INTENDED = re.compile(r"requir|recommend|propos|plan|need", re.IGNORECASE)
_FULL_COVERAGE = 90  # percent, as inspection codes accept
_DONE = re.compile(r"(done|performed|completed?|closed|accessible|carried out)( y(es)? no?)?")
_OF_CRACKS = re.compile(r"(crack|indication|defect|flaw)s?( (count|found))?$|^reading")
_HARMLESS = re.compile(
    r"cost|price|water|weld length|inspected|report|next|due|planned|hours|temp|elev|position|"
    r"clock|thick|coverage|\b(sd|no|nr|id|ref|page|sheet|dive|rev|[xyz])\b"
)


def is_log(meanings: frozenset[str]) -> bool:
    return bool(meanings & {"time", "date"} and meanings & {"result", "found"})


_KIND = TableKind("findings log", log_meaning, "time or date, method and result", is_log)


class LogColumns:
    """Reads a log's header. Its faults refuse the whole log.

    `sizes` are by "size", "depth" or "length". `remarks` are unused, but may contradict a row.
    """

    def __init__(self, path: str | os.PathLike[str], context: Context) -> None:
        self.table = table = read_table(path, _KIND, context.columns)
        table.columns = tuple(map(_qualified, table.columns))
        self.lookups = lookups_in(
            table, {h: w for h, w in context.lookup.items() if is_for_a_log(w)}
        )
        dates, times = table.column("date"), table.column("time")
        self.time = (dates if context.dated else None) or times or dates or table.require("time")
        method_of = partial(log_words.method_of, methods=list(context.measures))
        self.method = self._best("method", method_of)
        self.found = table.column("found")
        self.result = self._best("result", _result_of)
        self.result = self.result or self.found or self._holding("result", _result_of)
        self.method = self.method or self._holding("method", method_of)
        looked_up = {key for each in self.lookups for c in each.changes for key in _log_keys(c)}
        self.sizes = self._sizes(context)
        if self.result is None and "result" not in looked_up and len(self.sizes) == 1:
            self.result = next(iter(self.sizes.values()))  # a size, or a word for no find
        for name, needed in (("method", self.method), ("result", self.result)):
            if needed is None and name not in looked_up:
                table.require(name)
        self.repaired, self.kind = table.column("repaired"), table.column("repair_kind")
        self.repair_time = table.column("repair_date")
        self.times = Times(table, [*filter(None, (self.time, self.repair_time))])
        words = (self.method, self.found, self.result, self.repaired, self.kind)
        for column in filter(None, (self.time, self.repair_time, *words)):
            table.use(column, column.meaning or "")
        for lookup in self.lookups:
            table.use(lookup.column, f"lookup.{lookup.header}")
        unused = (column for column in table.unused() if not column.set_aside)
        self.remarks = [column for column in unused if column.meaning in (None, "result", "found")]
        if not context.dated:
            self._refuse_dates()

    def account(self) -> None:
        """Report the columns that are left over. One may hold sizes or repairs by another name."""
        table = self.table
        left = [c for c in table.unused() if not c.set_aside and table.words(c)]
        absent = ["size"] * (not self.sizes) + ["repaired"] * (not (self.repaired or self.kind))
        for column in left:
            if column.meaning or _HARMLESS.search(column.wording):
                continue
            alike = difflib.get_close_matches(plain_name(column.name), absent, cutoff=0.8)
            if alike and not _INTENDED.search(column.wording):
                raise table.error(f"column {column.header!r} looks like {alike[0]!r}; rename it.")
            if _SPEAKS_OF_REPAIR.search(column.wording) and "repaired" in absent:
                table.doubt_column(column, "it may record repairs")
        for remark in table.asides:
            if log_words.reports_a_find(remark.text):
                table.doubt(
                    f"{remark}, which is not read as a finding. Give it a row like the others."
                )
            elif log_words.reports_no_access(remark.text) and _OF_SOME_ROWS.search(remark.text):
                table.doubt(
                    f"{remark}, but each row counts as a full inspection. Remove the rows that "
                    "it is about, or the note."
                )
        table.account_for_units()
        if left:
            table.note(f"columns not used: {listing(left)}.")

    def looked_up(self, row: Row) -> dict[str, Any]:
        """An unlisted word is read as usual, if its column has a meaning of its own."""
        given: dict[str, Any] = {}
        for lookup in self.lookups:
            if lookup.lists(row) or not lookup.column.meaning:
                given |= _log_keys(lookup.read(row))
        return given

    def limits(self, row: Row, column: Column) -> bool:
        """Whether a cell says that the inspection was not made, or not of the whole detail."""
        text = row.text(column)
        if _EXTENT.search(column.wording) and (share := re.fullmatch(r"(\d+\.?\d*) ?%?", text)):
            return float(share[1]) != 1 and float(share[1]) < _FULL_COVERAGE
        if _LENGTH_INSPECTED.match(column.wording):
            for whole in (c for c in self.remarks if c.wording.startswith("weld length")):
                with suppress(StudyError):
                    part, length = (self.table.number(row, c, "mm") for c in (column, whole))
                    return 100 * part < _FULL_COVERAGE * length
        return _is_undone(row, column) or log_words.reports_no_access(text)

    def leaves_a_crack(self, row: Row, column: Column) -> bool:
        """Whether a cell says that the row's repair is still to come, or was not a cure."""
        if re.search("survey|inspection|type", column.wording):  # "Scheduled" is said of that
            return False
        return _is_undone(row, column) or log_words.leaves_a_crack(row.text(column))

    def shows_a_crack(self, row: Row, column: Column) -> bool:
        text = row.text(column)
        counted = _OF_CRACKS.search(column.wording) and re.match(r"[0.,]*[1-9]", text)
        retested = _LATER_RESULT.match(column.wording) and _result_of(text) == "detected"
        return bool(counted or retested) or log_words.reports_a_crack(text)

    def is_through(self, row: Row, column: Column) -> bool:
        text = row.text(column)
        ticked = log_words.reports_a_breach(column.header) and yes_or_no(text)
        return bool(ticked) or log_words.reports_a_breach(text)

    def may_be_a_size(self, row: Row, column: Column) -> bool:
        if _HARMLESS.search(column.wording) or self.table.is_counter(column):
            return False
        text = row.text(column)
        return is_numeral(text) or bool(re.search(r"\d ?(mm|inch)", text))

    def _sizes(self, context: Context) -> dict[str, Column]:
        """Beside a result, a column named `Crack` may say yes or no, or hold a size or words."""
        table = self.table
        sizes = {name: column for name in _SIZES if (column := table.column(name))}
        if (found := self.found) and found is not self.result:
            if found.unit:
                sizes.setdefault("size", found)
            if found.unit or any(yes_or_no(word) is None for word in table.words(found)):
                self.found = None
        for name, column in sizes.items():
            table.unit(column, "mm")
            if name == "size":
                table.check_dimension(column, context.measures.values())
            if name in ("size", *context.measures.values()):
                table.use(column, "size")
        return sizes

    def _best(self, meaning: str, read: Callable[[str], object]) -> Column | None:
        """Of columns such as `Result` and `Observations`, the one with most cells that `read`."""
        rivals = self.table.meaning(meaning)
        if len(rivals) < 2:
            return next(iter(rivals), None)
        scores = [sum(bool(read(row.text(c))) for row in self.table.rows) for c in rivals]
        if scores.count(max(scores)) > 1:
            return self.table.column(meaning)  # which refuses them
        return rivals[scores.index(max(scores))]

    def _holding(self, meaning: str, read: Callable[[str], object]) -> Column | None:
        """The one column under another name, such as `Status`, whose words all `read`."""
        table = self.table
        looked_up = [lookup.column for lookup in self.lookups]
        found = [
            column
            for column in table.unused()
            if _VAGUE.fullmatch(column.wording) and column not in looked_up and not column.set_aside
            if (words := table.words(column)) and all(map(read, words))
        ]
        return replace(found[0], meaning=meaning) if len(found) == 1 else None

    def _refuse_dates(self) -> None:
        for row in self.table.rows:
            with suppress(StudyError):  # a fault of one row is reported with its detail
                if isinstance(self.times.read(row, self.time), date):
                    break
        else:
            return
        complaint = (
            f"{row.text(self.time)!r} is a date, but the study has no in_service; add the date "
            "on which the detail entered service, or give years in service"
        )
        raise self.table.error(str(row.problem(self.time, complaint)))


def _qualified(column: Column) -> Column:
    """`Repair (recommended)` records no repair, and `% inspected` is no date."""
    intended = column.meaning in ("repaired", "repair_kind") and _INTENDED.search(column.unit)
    share = column.meaning == "date" and column.unit == "%"
    return replace(column, meaning=None) if (intended or share) and not column.mapped else column


def _is_undone(row: Row, column: Column) -> bool:
    return bool(_DONE.fullmatch(column.wording)) and yes_or_no(row.text(column)) is False


def _result_of(text: str) -> str | None:
    return log_words.result_of(text).result


def is_for_a_log(words: Words) -> bool:
    """Whether a `[lookup]` table sets what a finding holds, and not the keys of a study."""
    return any(map(_log_keys, words.values()))


def _log_keys(changes: Mapping[str, Any]) -> dict[str, Any]:
    named = {key.removeprefix("findings."): value for key, value in changes.items()}
    return {key: value for key, value in named.items() if key in _LOOKUP_KEYS}
