"""`fleet`: the same question for every detail in a register."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from crackplan.analyses.result import Record
from crackplan.batch.jobs import Command, Outcome
from crackplan.batch.register import Item, Register
from crackplan.batch.results import (
    Batch,
    Entry,
    FilePath,
    deliver,
    gathered_warnings,
    provenance,
    resume_file,
)
from crackplan.batch.running import run_all
from crackplan.engine.settings import Progress
from crackplan.io.exports import Value, column_names
from crackplan.model import Study

INDEPENDENT = (
    "Details are treated as independent: a finding on one says nothing about another, and "
    "their probabilities do not combine into that of the structure."
)
NO_FINDS = (
    "A schedule assumes that no inspection finds anything, so its work and cost include no repairs."
)


@dataclass(frozen=True, kw_only=True)
class DetailResult(Entry):
    """A detail, with its `row` in the register and the `extra` columns carried through.

    `risk` is its expected cost of failure, and `next_due` the time of its first step.
    """

    id: str
    row: int
    extra: Mapping[str, str | float]
    rank: int | None = None
    risk: float | None = None
    next_due: float | None = None

    def _labels(self) -> dict[str, Any]:
        return {"id": self.id} | super()._labels()


@dataclass(frozen=True, kw_only=True)
class WorkItem(Record):
    """A step on one detail. `method` is None for an outright repair. Costs are not discounted."""

    id: str
    time: float
    method: str | None
    probability_of_repair: float
    cost: float
    expected_repair_cost: float


@dataclass(frozen=True, kw_only=True)
class WorkYear(Record):
    """The steps after `year - 1` and up to `year`, by time and then by rank."""

    year: int
    inspections: int
    expected_repairs: float
    cost: float
    items: tuple[WorkItem, ...]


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
        rows = [
            detail._cells(
                id=detail.id, rank=detail.rank, risk=detail.risk, next_due=detail.next_due
            )
            for detail in self.details
        ]
        taken = set(column_names(rows))
        for row, detail in zip(rows, self.details, strict=True):
            for name, value in detail.extra.items():
                row[f"{name} (register)" if name in taken else name] = value
        return rows

    def _other_sheets(self) -> dict[str, list[dict[str, Value]]]:
        others = super()._other_sheets()
        others["notes"] += [{"about": "assumption", "text": text} for text in self.assumptions]
        work = [{"year": year.year, **item.to_dict()} for year in self.work for item in year.items]
        years = [replace(year, items=()).to_dict() for year in self.work]
        for year in years:
            del year["items"]
        return {"work": work, "years": years, **others}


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
    table = Register(register, study, findings)
    inputs = (*table.files, *study.origin.files)
    outcomes, resumed, faults = run_all(
        command,
        [item.study or Outcome() for item in table.items],
        executor=executor,
        threads=threads,
        resume=resume_file(output, resume, inputs),
        progress=progress,
    )
    pairs = zip(table.items, outcomes, strict=True)
    details = _ranked([_detail(table, item, outcome) for item, outcome in pairs])
    by_rank = sorted((detail for detail in details if detail.rank), key=lambda d: d.rank or 0)
    result = Fleet(
        study=study,
        run=run,
        columns=table.columns,
        assumptions=(INDEPENDENT, NO_FINDS) if run == "schedule" else (INDEPENDENT,),
        ranking=tuple(detail.id for detail in by_rank),
        work=_work(by_rank),
        details=details,
        resumed=resumed,
        warnings=(
            *faults,
            *table.notes,
            *gathered_warnings({d.id: d._outcome.warnings for d in details}),
        ),
        _inputs=inputs,
        **provenance(details, table.source),
    )
    return deliver(result, output)


def _detail(table: Register, item: Item, outcome: Outcome) -> DetailResult:
    problems = [*item.problems, *(table.placed(item, text) for text in outcome.problems)]
    return DetailResult(
        id=item.id,
        row=item.row.number,
        overrides=item.changes,
        extra=item.extra,
        error=" ".join(text.rstrip(".") + "." for text in problems) or None,
        risk=_figure(outcome, "costs_failure"),
        next_due=min((step.time for step in outcome.steps), default=None),
        _outcome=outcome,
    )


def _figure(outcome: Outcome, name: str) -> float | None:
    value = outcome.figures.get(name)
    return value if isinstance(value, float | int) else None


def _ranked(details: Sequence[DetailResult]) -> tuple[DetailResult, ...]:
    """By risk, then failure probability, then due date. The id settles ties, not the row."""

    def urgency(detail: DetailResult) -> tuple[float, float, float, str]:
        probability = _figure(detail._outcome, "failure_probability") or 0.0
        due = math.inf if detail.next_due is None else detail.next_due
        return -(detail.risk or 0.0), -probability, due, detail.id

    rankable = sorted((d for d in details if "failure_probability" in d.figures), key=urgency)
    ranks = {detail.row: rank for rank, detail in enumerate(rankable, 1)}
    return tuple(replace(detail, rank=ranks.get(detail.row)) for detail in details)


def _work(by_rank: Sequence[DetailResult]) -> tuple[WorkYear, ...]:
    years: defaultdict[int, list[WorkItem]] = defaultdict(list)
    for detail in by_rank:
        for step in detail._outcome.steps:
            years[math.ceil(round(step.time, 9))].append(
                WorkItem(
                    id=detail.id,
                    time=step.time,
                    method=step.method,
                    probability_of_repair=step.probability_of_repair,
                    cost=step.cost,
                    expected_repair_cost=step.repair_cost,
                )
            )
    return tuple(
        WorkYear(
            year=year,
            inspections=sum(item.method is not None for item in items),
            expected_repairs=math.fsum(item.probability_of_repair for item in items),
            cost=math.fsum(item.cost + item.expected_repair_cost for item in items),
            items=tuple(sorted(items, key=lambda item: item.time)),
        )
        for year, items in sorted(years.items())
    )
