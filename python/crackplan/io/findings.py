"""Inspection logs: one detail's findings, or those of a whole register by id."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from crackplan.errors import StudyError
from crackplan.io import log_words
from crackplan.io.cells import is_nothing
from crackplan.io.context import Context
from crackplan.io.headers import Column, quoted
from crackplan.io.log_columns import LogColumns
from crackplan.io.numerals import is_numeral
from crackplan.io.problems import UNREAD, collecting, listing, rows_named
from crackplan.io.tables import Row, Table, yes_or_no
from crackplan.model.calendar import DAYS_A_YEAR

_NOT_A_DETAIL = re.compile(r"^(no|nr|item|row|ref|reference|number)( no)?$")
_PLACE = re.compile(r"(frame|area|zone|structure|span|leg|tank|hold|side)( (id|no|name))?")
_CLOSE_TOGETHER = 0.1  # years; nobody inspects one sound detail three times within it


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
    places = [c for c in table.unused() if _PLACE.fullmatch(c.wording) and not c.set_aside]
    for column in (*table.meaning("id", "label"), *places):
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
    log.columns.account()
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
        self.columns = LogColumns(path, context)
        self.table = self.columns.table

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
        if clashing := _on_one_occasion(logged):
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

    def _findings(self, row: Row, context: Context, logged: Logged) -> list[dict[str, Any]]:
        """A row gives an inspection, an outright repair, or an inspection and a later repair."""
        if row.fault:
            raise StudyError(row.fault)
        given = self.columns.looked_up(row)
        said = log_words.result_of(self._text(row, self.columns.result))
        repaired = given.get("repaired")
        if repaired is None:
            repaired = self._repair(row, context) or said.repaired
        if said.not_done and not repaired and "result" not in given:
            self.table.note(f"row {row.number} is skipped: the inspection was not made.")
            self._check_skipped(row, logged)
            return []
        time, later = self.columns.times.read(row, self.columns.time, context.today), None
        if self.columns.repair_time and not is_nothing(row.cells[self.columns.repair_time.index]):
            later = self.columns.times.read(row, self.columns.repair_time, context.today)
            denied = self.columns.repaired
            if denied and not repaired and yes_or_no(row.text(denied)) is False:
                complaint = "it says no, but the row has a repair date; correct one"
                raise row.problem(denied, complaint)
            repaired = repaired or True
        repair = {"repaired": repaired} if repaired else {}
        seen = (self.columns.method, *self.columns.sizes.values())
        blank = all(is_nothing(self._text(row, column)) for column in seen)
        if repaired:
            self._check_repair(row, logged)
        if repaired and blank and "method" not in given and not said.result:
            return [{"time": later or time, **repair}]
        method = given.get("method") or self._method_of(row, context)
        finding = {"time": time, "method": method}
        finding |= self._seen(row, given.get("result"), context.measures.get(method), logged)
        self._check_remarks(row, finding, bool(repaired), context.measures.get(method), logged)
        if later is None or later == time:
            return [finding | repair]
        return [finding, {"time": later, **repair}]

    def _seen(
        self, row: Row, result: str | None, measures: str | None, logged: Logged
    ) -> dict[str, Any]:
        """The result, and the size in the dimension that the method measures."""
        said = log_words.result_of(self._text(row, self.columns.result)).result
        clear = (result or said) == "none"
        sizes = {
            name: size
            for name, column in self.columns.sizes.items()
            if not log_words.gives_no_size(text := row.text(column))
            if not (clear and text.startswith("<"))  # under what the method can see
            if (size := self.table.number(row, column, "mm"))
        }
        result = result or self._result_of(row, sized=bool(sizes))
        if result == "none" and sizes:
            complaint = "a size goes with a crack that was found, and only with it; correct one"
            raise row.problem(self.columns.sizes[next(iter(sizes))], complaint)
        if measured := sizes.get(measures or "") or sizes.get("size"):
            return {"result": "measured", "size": measured}
        if sizes:
            other = next(iter(sizes))
            complaint = (
                f"this is the crack's {other}, but the method measures {measures}; give the "
                f'{measures}, or set the method\'s measures = "{other}"'
            )
            problem = row.problem(self.columns.sizes[other], complaint)
            if result == "measured" or measures not in self.columns.sizes:
                raise problem
            self._doubt(logged, f"{problem} For now the crack counts as found but not measured.")
        if result == "measured":
            place = next(
                iter(self.columns.sizes.values()), self.columns.result or self.columns.time
            )
            raise row.problem(
                place, "the result 'measured' needs a size; give it, or write 'found'"
            )
        return {"result": result}

    def _result_of(self, row: Row, sized: bool) -> str:
        column = self.columns.result or self.columns.lookups[0].column
        text = row.text(column)
        if column in self.columns.sizes.values() and is_numeral(text):
            return "measured" if sized else "none"
        answer = yes_or_no(self._text(row, self.columns.found))
        found = None if answer is None else "detected" if answer else "none"
        result = log_words.result_of(text).result
        if result and found and (result == "none") != (found == "none"):
            raise row.problem(
                column, f"{text!r} contradicts column {listing(self.table.meaning('found'))}"
            )
        if result := result or found or ("measured" if sized and not text else None):
            return result
        if not text:
            raise row.problem(
                column, "an empty cell is not a result; write none, detected or measured"
            )
        raise row.problem(
            column,
            f"{text!r} is not a result that can be read safely; write none, detected or measured, "
            f"or in the study add [lookup.{column.quoted}] with {quoted(text)} = "
            '{ result = "none" } or whichever it means',
        )

    def _repair(self, row: Row, context: Context) -> bool | str:
        answers = []
        for column in filter(None, (self.columns.kind, self.columns.repaired)):
            text = row.text(column)
            answer = log_words.repair_of(text, context.repair_kinds)
            if answer is None:
                kinds = "".join(f", {kind!r}" for kind in context.repair_kinds)
                raise row.problem(
                    column,
                    f"{text!r} is neither yes nor no, nor a kind of repair; write yes, no{kinds}, "
                    f"or in the study add [lookup.{column.quoted}] with {quoted(text)} = "
                    "{ repaired = false } or whichever it means",
                )
            if text:
                answers.append(answer)
        # Beside "Repaired: no", a kind of repair is only what was proposed.
        return bool(answers and answers[-1]) and (answers[0] or True)

    def _method_of(self, row: Row, context: Context) -> str:
        column = self.columns.method or self.columns.lookups[0].column
        written, methods = row.text(column), list(context.measures)
        if method := log_words.method_of(written, methods):
            return method
        choices = f"choose from {', '.join(methods)}, or " if methods else ""
        complaint = f"{written!r} is not a method of the study; {choices}add it to [methods]"
        raise row.problem(column, complaint)

    def _check_skipped(self, row: Row, logged: Logged) -> None:
        """A crack may be seen without the inspection that was planned."""
        sized = [c for c in self.columns.sizes.values() if re.match(r"[0.,]*[1-9]", row.text(c))]
        for column in (
            *sized,
            *(c for c in self.columns.remarks if self.columns.shows_a_crack(row, c)),
        ):
            complaint = f"it says {row.text(column)!r}, but the row is skipped. Record the find"
            self._doubt(logged, str(row.problem(column, complaint)))

    def _check_repair(self, row: Row, logged: Logged) -> None:
        """A repair that was only ordered would wipe out a crack that is still there."""
        concern = "but the crack counts as repaired. Correct the row"
        for column in self.columns.remarks:
            if self.columns.leaves_a_crack(row, column):
                complaint = (
                    f"it says {row.text(column)!r}, {concern}, or map the column under [columns]"
                )
                self._doubt(logged, str(row.problem(column, complaint)))
        for comment in self.table.comments_on(row):
            if log_words.leaves_a_crack(comment.text):
                self._doubt(logged, f"{comment}, {concern}, or remove the comment.")

    def _check_remarks(
        self,
        row: Row,
        finding: Mapping[str, Any],
        repaired: bool,
        measures: str | None,
        logged: Logged,
    ) -> None:
        unnamed_size = "size" in finding and measures not in self.columns.sizes
        for column in self.columns.remarks:
            text = row.text(column)
            if finding["result"] == "none" and self.columns.shows_a_crack(row, column):
                concern = "nothing was found"
            elif finding["result"] == "none" and self.columns.limits(row, column):
                concern = "it counts as a full inspection"
            elif not repaired and "size" not in finding and self.columns.is_through(row, column):
                concern = "the crack counts as one that has not yet grown through the wall"
            elif finding["result"] == "detected" and self.columns.may_be_a_size(row, column):
                concern = "the crack counts as not measured"
            elif (
                unnamed_size
                and (spoken := log_words.dimensions_in(text))
                and measures not in spoken
            ):
                concern = f"the size is read as a {measures}"
            elif not repaired and log_words.reports_a_repair(text):
                concern = "no repair is recorded"
            else:
                continue
            remedy = "Correct the row, or map the column under [columns]"
            complaint = f"it says {text!r}, but {concern}. {remedy}"
            self._doubt(logged, str(row.problem(column, complaint)))
        for comment in self.table.comments_on(row) if finding["result"] == "none" else ():
            if log_words.reports_a_crack(comment.text) or log_words.reports_no_access(comment.text):
                concern = "it counts as a full inspection that found nothing"
                self._doubt(logged, f"{comment}, but {concern}. Correct the row or the comment.")

    def _doubt(self, logged: Logged, message: str) -> None:
        logged.doubts.append((UNREAD, f"{self.table.source}: {message}"))

    @staticmethod
    def _text(row: Row, column: Column | None) -> str:
        return row.text(column) if column else ""


def _on_one_occasion(logged: Logged) -> list[int]:
    """The rows of findings that share their time and method with another."""
    occasions = [(finding["time"], finding.get("method")) for finding in logged.findings]
    counts = Counter(occasions)
    pairs = zip(occasions, logged.rows, strict=True)
    return [row.number for occasion, row in pairs if occasion[1] and counts[occasion] > 1]


def _close_together(logged: Logged) -> Sequence[int]:
    """The rows of three inspections by one method that found nothing at nearly one time."""
    clean = sorted(
        (
            f["method"],
            time.toordinal() / DAYS_A_YEAR if isinstance(time, date) else time,
            row.number,
        )
        for f, row in zip(logged.findings, logged.rows, strict=True)
        if f.get("result") == "none"
        for time in [f["time"]]
    )
    for first, second, third in zip(clean, clean[1:], clean[2:], strict=False):
        if first[0] == third[0] and third[1] - first[1] < _CLOSE_TOGETHER:
            return sorted((first[2], second[2], third[2]))
    return ()
