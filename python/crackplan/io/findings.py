"""Inspection logs: one detail's findings, or those of a whole register by id."""

from __future__ import annotations

import difflib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from crackplan.errors import StudyError
from crackplan.io import log_words
from crackplan.io.cells import is_nothing
from crackplan.io.context import Context
from crackplan.io.headers import Column, by_names, plain_name, quoted
from crackplan.io.ids import ID_NAMES, LABEL_NAMES
from crackplan.io.layout import TableKind, read_table
from crackplan.io.lookups import lookups_in
from crackplan.io.numerals import is_numeral
from crackplan.io.tables import UNREAD, Row, Table, collecting, listing, rows_named, yes_or_no
from crackplan.io.times import Times

_NAMES = by_names(
    {
        "id": ID_NAMES,
        "label": LABEL_NAMES,
        "time": "year, years, age, inspection time, inspection year, time in service, service "
        "time, years in service, findings time",
        "date": "inspection date, date of inspection, date inspected, insp date, inspected, "
        "inspected on, survey date, test date, NDT date, examination date, date time, timestamp",
        "method": "inspection method, technique, NDT, NDE, NDT method, NDE method, NDT technique, "
        "inspection type, type of inspection, inspection technique, test method, insp method",
        "result": "results, outcome, finding, findings, inspection result, NDT result, "
        "test result, observation, observations",
        "found": "detected, crack found, crack detected, crack, cracked, defect found, indication, "
        "indications, indication found, defect, defects, flaw found",
        "size": "crack size, measured size, flaw size, defect size, indication size",
        "depth": "crack depth, measured depth, flaw depth, defect depth, indication depth, a, "
        "max depth, size depth",
        "length": "crack length, measured length, flaw length, defect length, indication length, "
        "surface length, 2c, size length",
        "repaired": "repair, repairs, repair done, repair made, repair carried out, crack repaired",
        "repair_kind": "repair type, type of repair, repair method, repair action, action, "
        "action taken, remedial action, corrective action, remedy, disposition",
        "repair_date": "date repaired, date of repair, repaired on, repair time, repair year",
    }
)
_SIZES = ("size", "depth", "length")
_LOOKUP_KEYS = ("method", "result", "repaired")
_SPEAKS_OF_REPAIR = re.compile(r"repair|grind|ground|weld(ed|ing)|remed|mend|fixed|rectif")
_HARMLESS = re.compile(
    r"cost|price|water|weld length|inspected|report|next|due|planned|hours|temp|elev|position|"
    r"clock|thick|coverage|\b(sd|no|nr|id|ref|page|sheet|dive|rev|[xyz])\b"
)
_NOT_A_DETAIL = re.compile(r"^(no|nr|item|row|ref|reference|number)( no)?$")
_CLOSE_TOGETHER = 0.1  # years; nobody inspects one sound detail three times within it


def is_log(meanings: frozenset[str]) -> bool:
    return bool(meanings & {"time", "date"} and meanings & {"result", "found"})


_KIND = TableKind("findings log", _NAMES, "time or date, method and result", is_log)


def log_meaning(name: str) -> str | None:
    return _NAMES(name)


@dataclass
class Logged:
    """One detail's findings as a study holds them, with the row of each, and doubts about them."""

    findings: list[dict[str, Any]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)


def read_findings(
    path: str | os.PathLike[str], context: Context
) -> tuple[list[dict[str, Any]], Table]:
    """The findings of a log that is about one detail, and the table they came from."""
    log = FindingsLog(path, context)
    table = log.table
    for column in table.meaning("id", "label"):
        count = len(table.words(column))
        if count > 1 and column.meaning == "id":
            raise table.error(
                f"column {column.header!r} names {count} details, but a study is of one; keep its "
                "rows only, or give the table to `fleet` as its findings."
            )
        if count > 1 and not _NOT_A_DETAIL.match(column.wording):
            table.doubt_column(column, f"it may name {count} details, and a study is of one")
    if not table.rows:
        table.note("there are no findings under the header.")
    log.account()
    logged = log.read(table.rows, context)
    table.refuse(
        f"row {row.number}: {time} is after today ({context.today}); correct the date or move "
        "today. An inspection still to come belongs in the plan."
        for finding, row in zip(logged.findings, logged.rows, strict=True)
        if context.today and isinstance(time := finding["time"], date) and time > context.today
    )
    table.doubts += logged.doubts
    return logged.findings, table


class FindingsLog:
    """A table of findings, whose rows are read one detail at a time so that a bad one stays alone.

    Faults of the whole table are raised at once.
    """

    def __init__(self, path: str | os.PathLike[str], context: Context) -> None:
        self.table = table = read_table(path, _KIND, context.columns)
        self._lookups = [
            lookup
            for lookup in lookups_in(table, context.lookup)
            if any(_log_keys(changes) for changes in lookup.changes)
        ]
        looked_up = {
            key for lookup in self._lookups for c in lookup.changes for key in _log_keys(c)
        }
        dates, times = table.column("date"), table.column("time")
        self._time = (dates if context.dated else None) or times or dates or table.require("time")
        self._method = self._best("method", lambda text: log_words.method_of(text, [*context.measures]))
        if self._method is None and "method" not in looked_up:
            table.require("method")
        self._found = table.column("found")
        self._result = self._best("result", lambda text: log_words.result_of(text).result)
        self._result = self._result or self._found
        if self._result is None and "result" not in looked_up:
            table.require("result")
        self._sizes = {name: column for name in _SIZES if (column := table.column(name))}
        if (found := self._found) and found is not self._result:
            if found.unit:  # "Crack (mm)"
                self._sizes.setdefault("size", found)
            if found.unit or any(yes_or_no(word) is None for word in table.words(found)):
                self._found = None
        self._repaired, self._kind = table.column("repaired"), table.column("repair_kind")
        self._repair_time = table.column("repair_date")
        self._times = Times(table, [*filter(None, (self._time, self._repair_time))])
        used = (self._method, self._found, self._result, self._repaired, self._kind)
        for column in (self._time, self._repair_time, *used):
            if column:
                table.use(column, column.meaning or "")
        for column in self._sizes.values():
            table.unit(column, "mm")
            if column.meaning in ("size", "found", *context.measures.values()):
                table.use(column, "size")
        if size := self._sizes.get("size"):
            table.check_dimension(size, context.measures.values())
        for lookup in self._lookups:
            table.use(lookup.column, "lookup")
        self._remarks = [
            c for c in table.unused() if c.meaning in (None, "result", "found") and not c.set_aside
        ]
        if not context.dated:
            self._refuse_dates()

    def account(self) -> None:
        """Report the columns that are left over. One may hold sizes or repairs by another name."""
        table = self.table
        left = [c for c in table.unused() if not c.set_aside and table.words(c)]
        absent = ["size"] * (not self._sizes) + ["repaired"] * (not (self._repaired or self._kind))
        for column in left:
            if column.meaning or _HARMLESS.search(column.wording):
                continue
            if alike := difflib.get_close_matches(plain_name(column.name), absent, cutoff=0.8):
                raise table.error(f"column {column.header!r} looks like {alike[0]!r}; rename it.")
            if _SPEAKS_OF_REPAIR.search(column.wording) and "repaired" in absent:
                table.doubt_column(column, "it may record repairs")
        table.account_for_units()
        if left:
            table.note(f"columns not used: {listing(left)}.")

    def read(self, rows: Iterable[Row], context: Context) -> Logged:
        """The rows of one detail. A row that repeats another counts once."""
        logged = Logged()
        problems: list[str] = []
        repeats: list[int] = []
        for row in rows:
            with collecting(problems):
                for finding in self._findings(row, context, logged):
                    if finding in logged.findings:
                        repeats.append(row.number)
                    else:
                        logged.findings.append(finding)
                        logged.rows.append(row)
        self.table.refuse(problems)
        if repeats:
            self.table.note(f"{rows_named(repeats)}: a repeat of an earlier row counts once.")
        occasions = Counter((f["time"], f["method"]) for f in logged.findings if "method" in f)
        pairs = zip(logged.findings, logged.rows, strict=True)
        if clashing := [row.number for f, row in pairs if occasions[f["time"], f.get("method")] > 1]:
            self._doubt(
                logged,
                f"{rows_named(clashing)}: one inspection has several results, which count as "
                "repeated readings of one crack. If there are several cracks, keep the largest.",
            )
        if close := _close_together(logged):
            self._doubt(
                logged,
                f"{rows_named(close)}: one method finds nothing three times within weeks, so "
                "these may be different details. Keep this detail's rows only, or add their ids.",
            )
        return logged

    def _best(self, meaning: str, read: Callable[[str], object]) -> Column | None:
        """Of rivals such as `Result` and `Observations`, the one with most cells that `read`."""
        rivals = self.table.meaning(meaning)
        if len(rivals) < 2:
            return next(iter(rivals), None)
        scores = [sum(bool(read(row.text(c))) for row in self.table.rows) for c in rivals]
        if scores.count(max(scores)) > 1:
            return self.table.column(meaning)  # which refuses them
        return rivals[scores.index(max(scores))]

    def _refuse_dates(self) -> None:
        for row in self.table.rows:
            with suppress(StudyError):  # a fault of one row is reported with its detail
                if isinstance(self._times.read(row, self._time), date):
                    break
        else:
            return
        complaint = (
            f"{row.text(self._time)!r} is a date, but the study has no in_service; add the date "
            "on which the detail entered service, or give years in service"
        )
        raise self.table.error(str(row.problem(self._time, complaint)))

    def _findings(self, row: Row, context: Context, logged: Logged) -> list[dict[str, Any]]:
        """A row gives an inspection, an outright repair, or an inspection and a later repair."""
        if row.fault:
            raise StudyError(row.fault)
        given = self._looked_up(row)
        said = log_words.result_of(self._text(row, self._result))
        if said.not_done and "result" not in given:
            self.table.note(f"row {row.number} is skipped: the inspection was not made.")
            return []
        time = self._times.read(row, self._time, context.today)
        repaired = given.get("repaired")
        if repaired is None:
            repaired = self._repair(row, context) or said.repaired
        later = None
        if self._repair_time and not is_nothing(row.cells[self._repair_time.index]):
            later, repaired = (
                self._times.read(row, self._repair_time, context.today),
                repaired or True,
            )
        repair = {"repaired": repaired} if repaired else {}
        seen = (self._method, *self._sizes.values())
        blank = all(is_nothing(self._text(row, column)) for column in seen)
        if repaired and blank and "method" not in given and not said.result:
            return [{"time": later or time, **repair}]
        method = given.get("method") or self._method_of(row, context)
        finding = {"time": time, "method": method}
        finding |= self._seen(row, given.get("result"), context.measures.get(method), logged)
        self._check_remarks(row, finding, bool(repaired), logged)
        if later is None or later == time:
            return [finding | repair]
        return [finding, {"time": later, **repair}]

    def _looked_up(self, row: Row) -> dict[str, Any]:
        """An unlisted word is read as usual, if its column has a meaning of its own."""
        given: dict[str, Any] = {}
        for lookup in self._lookups:
            if lookup.lists(row) or not lookup.column.meaning:
                given |= _log_keys(lookup.read(row))
        return given

    def _seen(
        self, row: Row, result: str | None, measures: str | None, logged: Logged
    ) -> dict[str, Any]:
        """The result, and the size in the dimension that the method measures."""
        sizes = {
            name: size
            for name, column in self._sizes.items()
            if not is_nothing(row.cells[column.index])
            if (size := self.table.number(row, column, "mm"))
        }
        result = result or self._result_of(row, sized=bool(sizes))
        if result == "none" and sizes:
            complaint = "a size goes with a crack that was found, and only with it; correct one"
            raise row.problem(self._sizes[next(iter(sizes))], complaint)
        if measured := sizes.get(measures or "") or sizes.get("size"):
            return {"result": "measured", "size": measured}
        if sizes:
            other = next(iter(sizes))
            complaint = (
                f"this is the crack's {other}, but the method measures {measures}; give the "
                f'{measures}, or set the method\'s measures = "{other}"'
            )
            problem = row.problem(self._sizes[other], complaint)
            if result == "measured" or measures not in self._sizes:
                raise problem
            self._doubt(logged, f"{problem} For now the crack counts as found but not measured.")
        if result == "measured":
            place = next(iter(self._sizes.values()), self._result or self._time)
            raise row.problem(
                place, "the result 'measured' needs a size; give it, or write 'found'"
            )
        return {"result": result}

    def _result_of(self, row: Row, sized: bool) -> str:
        column = self._result or self._lookups[0].column
        text = row.text(column)
        answer = yes_or_no(self._text(row, self._found))
        found = None if answer is None else "detected" if answer else "none"
        result = log_words.result_of(text).result
        if result and found and (result == "none") != (found == "none"):
            raise row.problem(
                column, f"{text!r} contradicts column {listing(self.table.meaning('found'))}"
            )
        if result := result or found or ("measured" if sized and not text else None):
            return result
        if not text:
            raise row.problem(column, "an empty cell is not a result; write none, detected or measured")
        raise row.problem(
            column,
            f"{text!r} is not a result that can be read safely; write none, detected or measured, "
            f'or in the study add [lookup.{column.quoted}] with {quoted(text)} = {{ result = "none" }} '
            "or whichever it means",
        )

    def _repair(self, row: Row, context: Context) -> bool | str:
        answers = []
        for column in filter(None, (self._kind, self._repaired)):
            text = row.text(column)
            answer = log_words.repair_of(text, context.repair_kinds)
            if answer is None:
                kinds = "".join(f", {kind!r}" for kind in context.repair_kinds)
                raise row.problem(
                    column,
                    f"{text!r} is neither yes nor no, nor a kind of repair; write yes, no{kinds}, "
                    f'or in the study add [lookup.{column.quoted}] with {quoted(text)} = '
                    "{ repaired = false } or whichever it means",
                )
            if text:
                answers.append(answer)
        # Beside "Repaired: no", a kind of repair is only what was proposed.
        return bool(answers and answers[-1]) and (answers[0] or True)

    def _method_of(self, row: Row, context: Context) -> str:
        column = self._method or self._lookups[0].column
        written, methods = row.text(column), list(context.measures)
        if method := log_words.method_of(written, methods):
            return method
        choices = f"choose from {', '.join(methods)}, or " if methods else ""
        complaint = f"{written!r} is not a method of the study; {choices}add it to [methods]"
        raise row.problem(column, complaint)

    def _check_remarks(
        self, row: Row, finding: Mapping[str, Any], repaired: bool, logged: Logged
    ) -> None:
        for column in self._remarks:
            text = row.text(column)
            if finding["result"] == "none" and log_words.reports_a_crack(text):
                concern = "nothing was found"
            elif finding["result"] == "none" and log_words.reports_no_access(text):
                concern = "it counts as a full inspection"
            elif finding["result"] == "detected" and self._may_be_a_size(row, column):
                concern = "the crack counts as not measured"
            elif not repaired and log_words.reports_a_repair(text):
                concern = "no repair is recorded"
            else:
                continue
            complaint = f"it says {text!r}, but {concern}. Correct the row, or map the column under [columns]"
            self._doubt(logged, str(row.problem(column, complaint)))

    def _may_be_a_size(self, row: Row, column: Column) -> bool:
        if _HARMLESS.search(column.wording) or self.table.is_counter(column):
            return False
        text = row.text(column)
        return is_numeral(text) or bool(re.search(r"\d ?(mm|inch)", text))

    def _doubt(self, logged: Logged, message: str) -> None:
        logged.doubts.append((UNREAD, f"{self.table.source}: {message}"))

    @staticmethod
    def _text(row: Row, column: Column | None) -> str:
        return row.text(column) if column else ""


def _log_keys(changes: Mapping[str, Any]) -> dict[str, Any]:
    named = {key.removeprefix("findings."): value for key, value in changes.items()}
    return {key: value for key, value in named.items() if key in _LOOKUP_KEYS}


def _close_together(logged: Logged) -> Sequence[int]:
    """The rows of three inspections by one method that found nothing at nearly one time."""
    clean = sorted(
        (f["method"], time.toordinal() / 365.25 if isinstance(time, date) else time, row.number)
        for f, row in zip(logged.findings, logged.rows, strict=True)
        if f.get("result") == "none"
        for time in [f["time"]]
    )
    for first, second, third in zip(clean, clean[1:], clean[2:], strict=False):
        if first[0] == third[0] and third[1] - first[1] < _CLOSE_TOGETHER:
            return sorted((first[2], second[2], third[2]))
    return ()
