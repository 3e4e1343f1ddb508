"""What the unused cells of a register's row say against the study that is made of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from crackplan.batch.register_leftovers import LOADS
from crackplan.io.cells import is_figure
from crackplan.io.headers import Column
from crackplan.io.log_columns import is_log
from crackplan.io.log_words import methods_named, reports_a_sighting, result_of
from crackplan.io.tables import Row, Table, yes_or_no
from crackplan.model import Study

_CRACKED = re.compile(
    r"(cracked|(known )?(crack|defect|indication)s?( (found|detected|present))?)( y(es)? no?)?"
)
_RESULT = re.compile(r"((last|latest|inspection|ndt) )*(results?|findings?)|status|condition")
_LOAD = re.compile(r"damage|miner|^(calc\w* |fatigue )+li(fe|ves)|stress range")
_INSPECTABLE = re.compile(r"(inspectable|accessible|access for inspection)( y(es)? no?)?")
_METHOD = re.compile(r"(planned )?((inspection|ndt|nde) (method|technique|type)|ndt|nde)")


class RowRemarks:
    """Gives each row its own doubts, so that one remark does not put every detail in doubt."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._columns = [(c, c.wording) for c in table.unused() if not c.set_aside]
        self._notes = [remark for remark in table.asides if reports_a_sighting(remark.text)]

    def doubts(self, row: Row, name: str, set_keys: Collection[str], study: Study) -> list[str]:
        """`name` is the row's id, and `set_keys` are the keys that it sets."""
        found = []
        if all(finding.result == "none" for finding in study.findings):
            remedy = "but the detail has no such finding. Add it to the log."
            found += [f"{place}, {remedy}" for place in self._cracks(row, name)][:1]
        loaded = any(key.startswith(LOADS) for key in set_keys)
        for column, wording in self._columns:
            text = row.text(column)
            if not loaded and _LOAD.search(wording) and is_figure(text) and self._has_loads:
                concern = "the row gives no load, so the study's is used. Give it one"
            elif _INSPECTABLE.fullmatch(wording) and yes_or_no(text) is False and study.plan:
                concern = "the study's plan counts on inspections. Set the detail's own plan"
            elif _METHOD.fullmatch(wording) and _plans_another(text, study):
                concern = "the study's plan uses another method. Map the column to plan.method"
            else:
                continue
            found.append(f"{_says(row, column)}, but {concern}, or set the column aside.")
        return [f"{self._table.source}: {doubt}" for doubt in found]

    @property
    def _has_loads(self) -> bool:
        """Without a column of loads, the whole column is already in doubt."""
        return any((column.meaning or "").startswith(LOADS) for column in self._table.columns)

    def _cracks(self, row: Row, name: str) -> Iterator[str]:
        for column, wording in self._columns:
            text = row.text(column)
            ticked = _CRACKED.fullmatch(wording) and yes_or_no(text)
            found = _RESULT.fullmatch(wording) and result_of(text).result == "detected"
            if (
                ticked
                or found
                or (re.search("crack|indic", text, re.I) and reports_a_sighting(text))
            ):
                yield _says(row, column)
        yield from (str(c) for c in self._table.comments_on(row) if reports_a_sighting(c.text))
        for note in self._notes:
            if re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", note.text):
                yield str(note)


def note_unread_log(table: Table) -> None:
    """The workbook may hold the inspections too, which count only if they are asked for."""
    for sheet, meanings in table.other_sheets.items():
        if is_log(frozenset(meaning.removeprefix("log ") for meaning in meanings)):
            table.note(
                f"sheet {sheet!r} looks like an inspection log, but is not given as findings."
            )


def _says(row: Row, column: Column) -> str:
    return f"row {row.number}, column {column.header!r}: it says {row.text(column)!r}"


def _plans_another(text: str, study: Study) -> bool:
    planned = {step.method for step in study.steps() if step.method}
    named = methods_named(text, list(study.methods))
    return bool(named and planned) and named.isdisjoint(planned)
