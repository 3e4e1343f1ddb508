"""The view of a fleet: the verdict, the details by risk, the work, and the record behind them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from crackplan.batch.fleet import DetailResult, Fleet
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Section
from crackplan.report.views import batch_rows as rows
from crackplan.report.views import fleet_charts, fleet_details, fleet_tables


def view(result: Fleet) -> Document:
    """The terminal shows the details and the years. The report adds all that a reviewer checks."""
    sound = [detail for detail in result.details if not detail.error]
    ranked = sorted(sound, key=lambda detail: detail.rank or 0)
    every = [*ranked, *(detail for detail in result.details if detail.error)]
    sections, left_out = fleet_details.sections(ranked)
    record = [
        fleet_tables.history(result),
        *fleet_tables.register(result),
        fleet_tables.crack_models(result),
    ]
    if any(table.rows for table in record):
        sections.append(Section(title="The record of every detail", tables=record))
    return Document(
        question="Which details need work, and when?",
        headline=_headline(result, ranked),
        verdict=rows.overall_verdict(every, [detail.id for detail in every], "detail"),
        facts=_facts(result, ranked),
        notes=[
            *result.assumptions,
            *rows.understood([detail.figures for detail in sound], result.study),
            *_calibration(sound),
            *_columns_read(result),
            *left_out,
        ],
        charts=lambda: fleet_charts.charts(result, ranked),
        tables=[
            fleet_tables.details(result, ranked),
            rows.errors_table(result.details),
            fleet_tables.years(result),
            fleet_tables.work_list(result),
        ],
        sections=sections,
        accuracy=rows.accuracy(sound),
    )


def _headline(result: Fleet, ranked: Sequence[DetailResult]) -> str:
    details = numbers.count(len(result.details), "detail")
    sentences = [f"Ran {result.run} on {details}."]
    if items := [item for year in result.work for item in year.items]:
        inspections = sum(item.method is not None for item in items)
        amounts = {"inspection": inspections, "repair": len(items) - inspections}
        work = numbers.series([numbers.count(n, kind) for kind, n in amounts.items() if n])
        sentences.append(
            f"The plan has {work}, on {len({item.id for item in items}):,} of the details."
        )
    if result.failed:
        sentences.append(f"{numbers.count(result.failed, 'row')} gave no result.")
    if result.ranking:
        sentences.append(f"The riskiest is {ranked[0].id}.")
    return " ".join(sentences)


def _facts(result: Fleet, ranked: Sequence[DetailResult]) -> list[Fact]:
    study, facts = result.study, []
    if study.today is not None:
        until = study.display.time(study.service_life)
        facts.append(Fact("Today", study.display.time(study.today), f"service ends: {until}"))
    if result.work:
        first = fleet_tables.when(result.work[0].items[0])
        due = [item.id for item in result.work[0].items if fleet_tables.when(item) == first]
        facts.append(Fact("First work due", first, rows.some(list(dict.fromkeys(due)))))
    if not result.failed:
        facts += _holds_until(ranked)
    if cost := math.fsum(year.cost for year in result.work):
        amount = numbers.money(cost, study.report.currency)
        facts.append(Fact("Cost of the work", amount, "not discounted"))
    if risk := math.fsum(detail.risk or 0.0 for detail in ranked):
        amount = numbers.money(risk, study.report.currency)
        facts.append(Fact("Risk", amount, "the expected cost of failure, over all details"))
    return facts


def _holds_until(ranked: Sequence[DetailResult]) -> list[Fact]:
    """The first time at which a target stops holding. A doubt leaves that unknown."""
    judged = [detail for detail in ranked if rows.standing(detail)]
    if not judged or any(d.doubts or "target_holds_until" not in d.figures for d in judged):
        return []
    ends = {d.id: d._study.display.time_value(fleet_tables.holds_until(d) or 0.0) for d in judged}
    first = min(judged, key=lambda detail: ends[detail.id])
    if rows.standing(first) == "overdue":
        return []
    when = first._study.display.time(fleet_tables.holds_until(first) or 0.0)
    is_to_the_end = (fleet_tables.holds_until(first) or 0.0) >= first._study.service_life
    limiting = rows.some([name for name, end in ends.items() if end == ends[first.id]])
    note = "the end of service" if is_to_the_end else f"limited by {limiting}"
    return [Fact("Every target holds until", when, note)]


def _calibration(sound: Sequence[DetailResult]) -> list[str]:
    misfits = {d.id: m for d in sound if (m := fleet_tables.misfit(d)) is not None}
    if not misfits:
        return []
    worst = max(misfits, key=misfits.__getitem__)
    return [
        "Each detail's crack model was calibrated to its own S-N curve, before its findings. The "
        f"largest misfit in β is {numbers.index(misfits[worst])}, for {worst}."
    ]


def _columns_read(result: Fleet) -> list[str]:
    mapping = "; ".join(f"{header} → {key}" for header, key in result.columns.items())
    return [f"Columns read: {mapping}."] if mapping else []
