"""The view of `check`."""

from __future__ import annotations

from pathlib import PurePath

from crackplan.analyses.understanding import at_centre
from crackplan.batch.check import Check, CheckedDetail
from crackplan.model import Study
from crackplan.model.reading import TableReading
from crackplan.model.uncertain import median_of
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Table
from crackplan.report.views.evaluation import finding_table


def view(result: Check) -> Document:
    """The figures in which a slip shows, and how each table was read."""
    history = [] if result.details else [finding_table(result.study, in_terminal=True)]
    return Document(
        question="Was the study understood as it was meant?",
        headline=_headline(result),
        facts=[*([] if result.details else _facts(result)), *_times(result.study)],
        notes=[
            "Compare these figures with what you expect. No rule can catch every slip: amplitudes "
            "given as ranges, or a week's cycles given as a year's, show only here."
        ],
        tables=[*map(_reading_table, result.tables), *history, _detail_table(result)],
    )


def _headline(result: Check) -> str:
    doubts = numbers.count(len(result.doubts), "doubt") if result.doubts else "no doubts"
    if not result.details:
        return f"The study was read, with {doubts}."
    read = numbers.count(len(result.details) - result.failed, "detail")
    failed = f" {numbers.count(result.failed, 'row')} could not be read." if result.failed else ""
    return f"Read {read}, with {doubts}.{failed}"


def _life(years: float | None) -> str:
    return "endless" if years is None else f"{numbers.number(years)} years"


def _facts(result: Check) -> list[Fact]:
    study = at_centre(result.study).resolved()
    display, detail, loading = study.display, study.detail, study.loading
    cycles = f"{numbers.count_of(result.cycles_per_year / 365.25)} a day"
    if loading.cycles_growth:
        cycles += f", {loading.cycles_growth:+.1%} a year"
    stress = display.stress(result.equivalent_stress_range)
    facts = [
        Fact("Cycles a year", numbers.count_of(result.cycles_per_year), cycles),
        Fact("Equivalent stress range", stress, "on an S-N slope of 3"),
        Fact("Median life, crack model", _life(result.median_life), "each input at its median"),
    ]
    if study.sn is not None:
        design = f"{_life(result.fatigue_life)} on the design curve"
        facts.append(Fact("Median life, S-N curve", _life(result.sn_median_life), design))
    assert detail.critical_crack is not None
    first, last = (
        display.size(median_of(a)) for a in (detail.initial_crack, detail.critical_crack)
    )
    return [*facts, Fact("Crack depth", f"{first} to {last}", "medians, when new and at failure")]


def _times(study: Study) -> list[Fact]:
    span = f"{study.in_service} to {study.date_of(study.service_life)}" if study.in_service else ""
    facts = [Fact("Service life", f"{numbers.years(study.service_life)} years", span)]
    if study.today is not None:
        left = f"{numbers.years(study.service_life - study.today)} years remain"
        facts.append(Fact("Today", study.display.time(study.today), left))
    return facts


def _reading_table(reading: TableReading) -> Table:
    sheet = f", sheet {reading.sheet}" if reading.sheet else ""
    title = f"How the {reading.kind} was read: {PurePath(reading.file).name}{sheet}"
    if reading.summary:
        return Table(title, ("Summary",), [(reading.summary,)])
    extent = f"{numbers.count(reading.rows, 'row')} under the header in row {reading.header_row}."
    skipped = f" Left out: {'; '.join(reading.skipped)}." if reading.skipped else ""
    return Table(
        title,
        ("Column", "Read as", "Unit"),
        [(one.header, one.read_as or "not used", one.unit) for one in reading.columns],
        note=extent + skipped,
    )


def _detail_table(result: Check) -> Table:
    display, details = result.study.display, result.details

    def figures(detail: CheckedDetail) -> list[str]:
        if detail.cycles_per_year is None or detail.equivalent_stress_range is None:
            return [numbers.MISSING] * 6
        lives = (detail.median_life, detail.sn_median_life)
        return [
            numbers.count_of(detail.cycles_per_year),
            numbers.number(display.stress_value(detail.equivalent_stress_range)),
            *map(numbers.number, lives),
            numbers.index(detail.calibration.largest_misfit if detail.calibration else None),
            str(detail.findings),
        ]

    return Table(
        "Details",
        (
            *("Id", "Cycles a year", f"Equivalent range ({display.stress_unit})"),
            *("Median life, crack model", "Median life, S-N", "Misfit in β", "Findings", "Doubts"),
        ),
        [(detail.id, *figures(detail), _remark(detail)) for detail in details],
        note="Lives are in years. A dash is an endless life, or a figure that does not apply.",
        highlight=[row for row, detail in enumerate(details) if _remark(detail)],
    )


def _remark(detail: CheckedDetail) -> str:
    return "not read" if detail.error else ", ".join(dict.fromkeys(d.code for d in detail.doubts))
