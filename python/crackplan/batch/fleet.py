"""`fleet`: the same question for every detail in a register."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, ClassVar

from crackplan.analyses.result import NOT_IN_JSON
from crackplan.batch.jobs import Command, Outcome
from crackplan.batch.register import Item, Register
from crackplan.batch.results import (
    Batch,
    Entry,
    FilePath,
    decided_by_rows,
    deliver,
    resume_file,
    with_carried,
)
from crackplan.batch.running import run_all
from crackplan.batch.work import WorkYear, by_calendar_year, by_service_year, items_of
from crackplan.batch.workers import Workers
from crackplan.engine.settings import Progress
from crackplan.io.exports import Value, column_names
from crackplan.io.grids import split_sheet
from crackplan.model import Study

_LONG_REGISTER = 8000  # bytes: about 200 rows of CSV, or a workbook of some dozens

INDEPENDENT = (
    "Details are treated as independent: a finding on one says nothing about another, and "
    "their probabilities do not combine into that of the structure."
)
_ASSUMED_BY = {
    "schedule": [
        "A schedule assumes that no inspection finds anything, so its work and cost include no "
        "repairs. After a find, add it to the log and run again."
    ],
    "policy": [
        "The work list holds each rule's dates if nothing is found. A find changes the later ones."
    ],
}


@dataclass(frozen=True, kw_only=True)
class DetailResult(Entry):
    """A detail, with its `row` in the register and the `extra` columns carried through.

    `risk` is its expected cost of failure. `next_due` is the time of its first step, in years of
    its own service, and `next_due_date` the same on the calendar.
    """

    id: str
    row: int
    extra: Mapping[str, str | float]
    rank: int | None = None
    risk: float | None = None
    next_due: float | None = None
    next_due_date: datetime.date | None = None
    _study: Study = field(metadata=NOT_IN_JSON, repr=False, compare=False)

    def _labels(self) -> dict[str, Any]:
        return {"id": self.id} | super()._labels()


@dataclass(frozen=True, kw_only=True)
class Fleet(Batch):
    """`details` are in the register's order; `ranking` has their ids, the riskiest first."""

    command: ClassVar[str] = "fleet"
    _rows_key: ClassVar[str] = "details"

    columns: Mapping[str, str]
    assumptions: tuple[str, ...]
    ranking: tuple[str, ...]
    work: tuple[WorkYear, ...]
    details: tuple[DetailResult, ...]

    def to_rows(self) -> list[dict[str, Value]]:
        rows = [detail._cells(**_leading_cells(detail)) for detail in self.details]
        taken = set(column_names(rows))
        pairs = zip(rows, self.details, strict=True)
        return [with_carried(row, detail.extra, taken) for row, detail in pairs]

    def _other_sheets(self) -> dict[str, list[dict[str, Value]]]:
        others = super()._other_sheets()
        others["notes"] += [{"about": "assumption", "text": text} for text in self.assumptions]
        years = by_calendar_year(self.work)
        extra = {detail.id: detail.extra for detail in self.details}
        work = [
            with_carried({"year": year.year, **_filled(vars(item))}, extra[item.id])
            for year in years
            for item in year.items
        ]
        totals = [{k: v for k, v in vars(year).items() if k != "items"} for year in years]
        return {"work": work, "years": totals, **others}


def _leading_cells(detail: DetailResult) -> dict[str, Value]:
    names = ("id", "rank", "risk", "next_due", "next_due_date")
    return _filled({name: getattr(detail, name) for name in names})


def _filled(cells: Mapping[str, Value]) -> dict[str, Value]:
    """Without a calendar, there is no column of dates."""
    return {name: cell for name, cell in cells.items() if cell or not name.endswith("date")}


def fleet(
    register: FilePath,
    study: Study,
    run: str = "evaluate",
    *,
    findings: FilePath | None = None,
    output: FilePath | None = None,
    resume: FilePath | None = None,
    executor: Executor | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Fleet:
    """Run a command on each detail of a CSV or XLSX register, with `study` as the template.

    `findings` is a table of findings by `id`. `output` is a CSV, XLSX or JSON file to write.
    Finished rows are saved in `resume`, by default beside the output, and are not computed again.
    `threads` is the cores to use here, or with an `executor`, the threads of each of its tasks.
    Other options, such as `precision` and `seed`, go to the command.

    A bad row carries an `error` and is counted in `failed`; the others finish.
    """
    command = Command.checked(run, options)
    with Workers(executor, threads) as workers:
        if _is_long(register):
            workers.start_early(command.load)  # so that they start while the register is read
        table = Register(register, study, findings)
        inputs = (*table.files, *study.origin.files)
        rows = [item.study or Outcome() for item in table.items]
        saved = resume_file(output, resume, inputs)
        outcomes, resumed, faults = run_all(command, rows, workers, saved, progress)
    ranks = _ranks(table.items, outcomes)
    details = tuple(
        _detail(table, item, item.study or study, outcome, ranks.get(index))
        for index, (item, outcome) in enumerate(zip(table.items, outcomes, strict=True))
    )
    by_rank = [details[index] for index in ranks]
    work = [item for d in by_rank for item in items_of(d.id, d._outcome.steps, d._study)]
    starts = (detail._study.in_service for detail in by_rank)
    start = study.in_service or min(filter(None, starts), default=None)
    notes = (*faults, *table.notes, *_about_the_structure(study))
    result = Fleet(
        study=study,
        run=run,
        columns=table.columns,
        assumptions=(INDEPENDENT, *_ASSUMED_BY.get(run, ())),
        ranking=tuple(detail.id for detail in by_rank),
        work=by_service_year(work, start),
        details=details,
        resumed=resumed,
        _inputs=inputs,
        **decided_by_rows(details, [detail.id for detail in details], table.source, notes),
    )
    return deliver(result, output)


def _is_long(register: FilePath) -> bool:
    try:
        return split_sheet(register)[0].stat().st_size > _LONG_REGISTER
    except (OSError, TypeError, ValueError):  # reading it will say what is wrong
        return False


def _detail(
    table: Register, item: Item, study: Study, outcome: Outcome, rank: int | None
) -> DetailResult:
    problems = [*item.problems, *(table.placed(item, text) for text in outcome.problems)]
    due = min((step.time for step in outcome.steps), default=None)
    return DetailResult(
        id=item.id,
        row=item.row.number,
        overrides=item.changes,
        extra=item.extra,
        error=" ".join(text.rstrip(".") + "." for text in problems) or None,
        rank=rank,
        risk=_figure(outcome, "costs_failure"),
        next_due=due,
        next_due_date=None if due is None else study.date_of(due),
        _outcome=outcome,
        _study=study,
    )


def _figure(outcome: Outcome, name: str) -> float | None:
    value = outcome.figures.get(name)
    return value if isinstance(value, float | int) else None


def _ranks(items: Sequence[Item], outcomes: Sequence[Outcome]) -> dict[int, int]:
    """The rank of each row that has one, by its index, in order of rank.

    Rows go by risk, then failure probability, then due date. The id settles ties, not the row.
    """

    def urgency(index: int) -> tuple[float, float, float, str]:
        outcome = outcomes[index]
        return (
            -(_figure(outcome, "costs_failure") or 0.0),
            -(_figure(outcome, "failure_probability") or 0.0),
            min((step.time for step in outcome.steps), default=math.inf),
            items[index].id,
        )

    rankable = (i for i, outcome in enumerate(outcomes) if "failure_probability" in outcome.figures)
    return {index: rank for rank, index in enumerate(sorted(rankable, key=urgency), 1)}


def _about_the_structure(study: Study) -> Iterator[str]:
    """`fleet` uses nothing of `[structure]`, and so says which command does."""
    if (structure := study.structure) is None:
        return
    if structure.shared:
        yield (
            f"The details share {', '.join(structure.shared)}, but `fleet` treats them as "
            "independent. Run `structure` to let the findings on one detail count for the others."
        )
    if structure.groups:
        yield "`fleet` judges each detail alone. Run `structure` for the redundant groups."
    if structure.campaign_cost:
        yield "The costs leave out structure.campaign_cost. Run `campaigns` to bundle the work."
