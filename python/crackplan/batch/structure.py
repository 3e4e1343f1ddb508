"""`structure`: a register's details as one structure. `campaigns` reads its register here too."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from typing import Any, ClassVar

from crackplan.analyses.result import Result, dated, plain
from crackplan.analyses.structure.command import evaluate_structure
from crackplan.analyses.structure.doubts import reviewed_parts
from crackplan.analyses.structure.layout import Answer, Detail, Item, Layout, Mapper, layout_of
from crackplan.analyses.structure.results import StructureEvaluation
from crackplan.batch.figures import figures_of
from crackplan.batch.register import Item as RegisterItem
from crackplan.batch.register import Register
from crackplan.batch.results import (
    FilePath,
    Tabular,
    cell,
    check_output,
    deliver,
    doubts_in_words,
    gathered_doubts,
    gathered_warnings,
    with_carried,
)
from crackplan.batch.workers import Workers
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.errors import StudyError
from crackplan.io.exports import Value
from crackplan.model import Study

Sheet = list[dict[str, Value]]

_FAULTS_TOLD = 20


@dataclass(frozen=True, kw_only=True)
class WholeStructure(StructureEvaluation, Tabular):
    """The result of `structure`. `columns` has the study key that each header was taken for."""

    _rows_key: ClassVar[str] = "details"

    columns: Mapping[str, str]

    def to_rows(self) -> Sheet:
        return [detail_row(detail) for detail in self.details]

    def _other_sheets(self) -> dict[str, Sheet]:
        study = self.study
        work: Sheet = [
            {"id": detail.id} | flat(step, detail.study)
            for detail in self.details
            for step in detail.plan
        ]
        own = {
            "work": work,
            "costs": [flat(self.costs, study)],
        }
        return sheets_of(self, own, super()._other_sheets())


def sheets_of(result: Any, own: dict[str, Sheet], notes: dict[str, Sheet]) -> dict[str, Sheet]:
    """A result's `own` sheets, then its groups, shared inputs and notes, unless empty."""
    study = result.study
    notes["notes"] += [{"about": "assumption", "text": text} for text in result.assumptions]
    if spared := ", ".join(result.rests_on_sharing):
        text = f"{spared} would miss the target if judged alone, without structure.shared."
        notes["notes"].append({"about": "verdict", "text": text})
    years: Sheet = [
        {"group": group.name} | flat(year, study)
        for group in result.groups
        for year in group.timeline
        if year.year > group.start
    ]
    common = {
        "groups": [flat(group, study) for group in result.groups],
        "group years": years,
        "shared inputs": [flat(shared, study) for shared in result.shared],
    }
    return {name: rows for name, rows in (own | common | notes).items() if rows}


def flat(record: object, study: Study) -> dict[str, Value]:
    """A record as a row of a sheet. Lists are left out."""
    entries = dated(plain(record), study)
    return _cells({key: item for key, item in entries.items() if not isinstance(item, list)})


def _cells(entries: Mapping[str, Any]) -> dict[str, Value]:
    """JSON as one flat row, in which dates are dates."""
    return {
        name: date.fromisoformat(value) if name.endswith("date") and type(value) is str else value
        for name, value in figures_of(entries).items()
    }


def detail_row(detail: Any) -> dict[str, Value]:
    """A detail's inputs, figures, doubts and warnings, and the register's other columns."""
    entries = {k: v for k, v in detail.to_dict().items() if k not in ("overrides", "extra")}
    row: dict[str, Value] = {"id": detail.id} | {k: cell(v) for k, v in detail.overrides.items()}
    row |= {f"result_{k}" if k in detail.overrides else k: v for k, v in _cells(entries).items()}
    row |= {"doubts": doubts_in_words(detail.doubts), "warnings": " ".join(detail.warnings) or None}
    return with_carried(row, detail.extra)


def structure(
    register: FilePath,
    study: Study,
    findings: FilePath | None = None,
    *,
    output: FilePath | None = None,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> WholeStructure:
    """Evaluate every detail of a register, and every group, given all the findings.

    `study` is the template, whose `[structure]` says what the details share and which are
    redundant. `findings` is a table of findings by `id`. `output` is a CSV, XLSX or JSON file to
    write. `precision` is the relative standard error wanted of each failure probability. `threads`
    is the cores to use here, or with an `executor`, the threads of each of its tasks.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    table = Register(register, study, findings)
    with Workers(executor, threads) as workers:
        fields = analysed(evaluate_structure, "structure", table, study, settings, workers, output)
    return deliver(WholeStructure(**fields), output)


def analysed(
    analysis: Callable[[Layout, Settings, Mapper], Result],
    command: str,
    table: Register,
    study: Study,
    settings: Settings,
    workers: Workers,
    output: FilePath | None,
) -> dict[str, Any]:
    """The fields of an analysis's result, with the doubts and warnings of the register and its
    rows. The `output` is checked before any work is done."""
    inputs = (*table.files, *study.origin.files)
    if output is not None:
        check_output(output, inputs)
    mapper = _mapper(workers, settings.progress)
    layout = _layout(table, study, command, mapper)
    found = analysis(layout, settings, mapper)
    fields = vars(found) | reviewed_parts(layout, found)
    rows = {detail.id: detail for detail in fields["details"]}
    warnings = gathered_warnings({name: row.warnings for name, row in rows.items()})
    return fields | {
        "columns": table.columns,
        "warnings": tuple(dict.fromkeys((*found.warnings, *warnings, *table.notes))),
        "doubts": gathered_doubts({name: row.doubts for name, row in rows.items()}),
        "accepted_doubts": gathered_doubts({n: row.accepted_doubts for n, row in rows.items()}),
        "_inputs": inputs,
    }


def _layout(table: Register, study: Study, command: str, mapper: Mapper) -> Layout:
    """The register as one structure. A row that cannot be read refuses the whole of it."""
    if faults := [text for item in table.items for text in item.problems]:
        more = [f"and {len(faults) - _FAULTS_TOLD:,} more"] * (len(faults) > _FAULTS_TOLD)
        why = (
            f"`{command}` needs every row, because each detail's findings and failure bear on the "
            "others; correct these, or use `fleet` for the rows that are sound"
        )
        raise StudyError([*faults[:_FAULTS_TOLD], *more, why], table.source)
    rows = [
        Detail(item.id, item.study, item.family, item.group, item.changes, _other_columns(item))
        for item in table.items
        if item.study is not None
    ]
    return layout_of(study, rows, command, mapper)


def _other_columns(item: RegisterItem) -> dict[str, str | float]:
    """`fleet` carries these two through, but here they are used."""
    return {k: v for k, v in item.extra.items() if k.casefold() not in ("family", "group")}


def _mapper(workers: Workers, progress: Progress | None) -> Mapper:
    """Runs each pass over the details on these workers, and reports how far it has come."""
    passes = 0

    def run(function: Callable[[Item, int], Answer], items: Sequence[Item], /) -> Iterator[Answer]:
        nonlocal passes
        passes += bool(items)
        with closing(workers.imap(function, items)) as answers:
            for done, answer in enumerate(answers, 1):
                if progress:
                    progress(done / len(items), f"Pass {passes} over the details")
                yield answer

    return run
