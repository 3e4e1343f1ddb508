"""A section of the fleet report for each detail that needs work."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

from crackplan.analyses.evaluate import evaluate_plan
from crackplan.analyses.evaluation import Evaluation, TargetOutcome, WorstYear, Year
from crackplan.batch.fleet import DetailResult
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.io.studies import load
from crackplan.report import numbers
from crackplan.report.charts import Chart, Colour, Event, Layer, Line, Marker, Points
from crackplan.report.document import Fact, Section, Table, Verdict
from crackplan.report.times import history_markers, time_axis, time_cell
from crackplan.report.views import batch_rows as rows
from crackplan.report.views import fleet_tables
from crackplan.report.views.evaluation import finding_table, verdict_on
from crackplan.report.views.evaluation_charts import annual_rates, probability_axis, year_ends
from crackplan.report.views.fleet_charts import PLAN_COLOUR

_MOST_SECTIONS = 300  # about 150 printed pages
_BASELINE_PRECISION = 0.05  # less than the width of a line on a logarithmic axis
_DECADES_BELOW = 3  # of the limit or the peak, whichever is lower


def sections(ranked: Sequence[DetailResult]) -> tuple[list[Section], list[str]]:
    """The sections, those that miss their target first, and a note if some had to be left out."""
    order = {word: place for place, word in enumerate(rows.STANDINGS)}
    needy = sorted(
        filter(_needs_work, ranked), key=lambda d: order.get(rows.standing(d) or "", len(order))
    )
    note = (
        f"The report has sections for the first {_MOST_SECTIONS} of the {len(needy):,} details "
        "that need work. Its tables hold them all."
    )
    return list(map(_section, needy[:_MOST_SECTIONS])), [note] * (len(needy) > _MOST_SECTIONS)


def _needs_work(detail: DetailResult) -> bool:
    misses = detail.figures.get("target_verdict") in ("not met", "inconclusive")
    return bool(detail._outcome.steps) or (misses and not detail.figures.get("target_withheld"))


def _section(detail: DetailResult) -> Section:
    carried = (f"{k}: {fleet_tables.carried(v)}" for k, v in detail.extra.items() if v != "")
    notes = ["; ".join(carried)]
    if fit := fleet_tables.fitted(detail):
        values = ", ".join(f"{name} {value}" for name, value in fit.items())
        misfit = numbers.index(fleet_tables.misfit(detail))
        notes.append(f"Calibrated: {values}. Largest misfit in β: {misfit}.")
    notes += [f"Doubt: {doubt.message} [{doubt.code}]" for doubt in detail.doubts]
    return Section(
        title=f"Detail {detail.id}",
        verdict=_verdict(detail),
        facts=list(_facts(detail)),
        notes=list(filter(None, notes)),
        charts=partial(_charts, detail),
        tables=[_events(detail)],
    )


def _verdict(detail: DetailResult) -> Verdict | None:
    if (word := rows.standing(detail)) is None:
        return None
    sentences = []
    for name, (figure, _) in fleet_tables.LIMITS.items():
        if name in detail.figures:
            value, limit = fleet_tables.judged(detail, name)
            sentences.append(f"{figure}: {value}, against a limit of {limit}.")
    target = TargetOutcome(
        verdict=rows.STANDINGS[word],
        checks=(),
        holds_until=fleet_tables.holds_until(detail),
        overdue=word == "overdue",
        withheld=bool(detail.figures.get("target_withheld")),
    )
    condition = str(detail.figures.get("condition") or "")
    return replace(verdict_on(target, sentences, detail._study), condition=condition)


def _facts(detail: DetailResult) -> Iterator[Fact]:
    """What a schedule's dates yield under the assumptions that it does not make."""
    others = {"with_repairs": "With repairs", "with_persistent_misses": "With persistent misses"}
    for name, label in others.items():
        if (value := detail.figures.get(f"{name}_worst_annual_probability")) is not None:
            figure = rows.written({"probability": value}, "probability", detail._study)
            verdict = detail.figures.get(f"{name}_target_verdict")
            yield Fact(label, figure, f"worst annual probability; target {verdict}")


def _events(detail: DetailResult) -> Table:
    past, display = finding_table(detail._study), detail._study.display
    planned = [
        (time_cell(step.time, display), step.method or "(repair)", "planned", "", "")
        for step in detail._outcome.steps
    ]
    new = range(len(past.rows), len(past.rows) + len(planned))
    return Table("Past and planned work", past.columns, [*past.rows, *planned], highlight=new)


def _charts(detail: DetailResult) -> Iterator[Chart]:
    """The annual probability from today, with the plan and without, among the detail's events."""
    result = detail.to_dict()
    if "plan" not in result or (nothing := _doing_nothing(result)) is None:
        return
    study, steps = detail._study, detail._outcome.steps
    at, years = study.display.time_value, year_ends(nothing)
    values = annual_rates(nothing)[0].tolist()
    layers: list[Layer] = [Line(years, values, "Doing nothing", colour="baseline")]
    colour: Colour = PLAN_COLOUR if steps else "baseline"
    is_seen = "failure_probability_upper_bound" not in detail.figures
    if steps and is_seen and (timeline := _timeline(result)):
        with_plan = replace(nothing, timeline=timeline, worst_year=_worst_year(result))
        planned = annual_rates(with_plan)[0].tolist()
        layers.append(Line(years, planned, "With the plan", colour=colour))
        values = [*values, *planned]
    checks = (result.get("target") or {}).get("checks", ())
    annual = [check for check in checks if check["quantity"] == "annual_probability"]
    for check in annual:
        if is_seen and check.get("window_end") is not None:
            worst = [at(check["window_end"])], [check["achieved"]]
            layers.append(Points(*worst, "Worst twelve months", colour=colour))
            values = [*values, check["achieved"]]
        layers.append(Marker("y", check["limit"], "Limit", limit=True))
    layers += history_markers(study)
    for step in steps:
        event: Event = "inspection" if step.method else "repair"
        layers.append(Marker("x", at(step.time), f"Planned {event}", event=event))
    limits = [check["limit"] for check in annual]
    floor = min([max(values, default=1.0), *limits]) / 10**_DECADES_BELOW
    yield Chart(
        "Annual probability of failure",
        time_axis(study, min([study.now, *(finding.time for finding in study.findings)])),
        probability_axis("Probability a year", [max(value, floor) for value in values], limits),
        layers,
        note="Given the findings. The figure for part of a year is scaled to a whole year, but "
        "never above that of the worst twelve months.",
    )


def _timeline(result: Mapping[str, Any]) -> tuple[Year, ...]:
    names = [each.name for each in fields(Year)]
    years = result.get("timeline") or ()
    return tuple(Year(**{n: year[n] for n in names}) for year in years if set(names) <= set(year))


def _worst_year(result: Mapping[str, Any]) -> WorstYear | None:
    worst = result.get("worst_year")
    return worst and WorstYear(**{each.name: worst[each.name] for each in fields(WorstYear)})


def _doing_nothing(result: Mapping[str, Any]) -> Evaluation | None:
    """The row's own study, as calibrated, without any further work."""
    try:
        study = load(result["study"])
        study.require_precise("evaluate")
        return evaluate_plan(study, (), Settings.checked(_BASELINE_PRECISION, result["seed"] or 0))
    except StudyError:  # imprecise inputs, for one, have no single curve
        return None
