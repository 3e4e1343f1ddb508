"""The views of a fleet and of a sweep."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from crackplan.batch.fleet import DetailResult, Fleet, WorkItem
from crackplan.batch.results import Entry
from crackplan.batch.sweep import Sweep
from crackplan.io.exports import Value, column_names
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Layer, Line, Points
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.inputs import in_words

_TERMINAL_DETAILS = 15
_CALENDAR_DETAILS = 25
_IDS_NAMED = 4
_MOST_KEYED = 2
_MOST_LINES = 8

# The figures that a reader looks for first, in order, under their headings.
_HEADINGS = {
    "failure_probability": "Failure probability",
    "reliability_index": "β",
    "costs_total": "Expected cost",
    "fatigue_factor": "Fatigue factor",
    "interval": "Interval",
    "remaining_life_p05": "Remaining life, 5%",
    "plan": "Plan",
    "target_verdict": "Target",
    "strategies_none_costs_total": "Cost, no action",
    "strategies_time_based_costs_total": "Cost, time-based",
    "strategies_condition_based_costs_total": "Cost, condition-based",
    "value_of_information": "Value of information",
    "levels_0_failure_probability_low": "Least failure probability",
    "levels_0_failure_probability_high": "Greatest failure probability",
    "levels_0_total_cost_low": "Least cost",
    "levels_0_total_cost_high": "Greatest cost",
    "damage": "Damage",
    "fatigue_life": "Fatigue life",
    "life": "Life",
    "misfit_rms": "Misfit in β",
    "predicted_size": "Predicted size (mm)",
}
# The same for figures that are named after a study key.
_KEYED_HEADINGS = {
    r"parameters_(.+)_factor": r"Factor on \1",
    r"random_inputs_(.+)_share": r"Share of \1",
}


def fleet_view(result: Fleet) -> Document:
    """The details by risk, and the work by year."""
    sound = [detail for detail in result.details if not detail.error]
    ranked = sorted(sound, key=lambda detail: detail.rank or 0)
    mapping = "; ".join(f"{header} → {key}" for header, key in result.columns.items())
    return Document(
        question="Which details matter most, and what work is due when?",
        headline=_fleet_headline(result, ranked),
        verdict=_verdict(sound, result.failed),
        facts=_fleet_facts(result, sound),
        notes=[*result.assumptions, *([f"Columns read: {mapping}."] if mapping else [])],
        charts=lambda: _fleet_charts(result, ranked),
        tables=[
            _ranking(ranked),
            _errors(result.details),
            _years(result),
            _work_list(result),
            _own_inputs(result),
        ],
        accuracy=_accuracy(sound),
    )


def _fleet_headline(result: Fleet, ranked: Sequence[DetailResult]) -> str:
    words = f"Ran {result.run} on {numbers.count(len(result.details), 'detail')}"
    if result.failed:
        words += f", of which {result.failed:,} gave no result"
    if result.ranking:
        probability = _written(ranked[0].figures, "failure_probability")
        words += f": the riskiest is {ranked[0].id}, with failure probability {probability}"
    return f"{words}."


def _verdict(sound: Sequence[DetailResult], failed: int) -> Verdict | None:
    """Met only if it is met by every detail, including those without a result."""
    verdicts = Counter(detail.figures.get("target_verdict") for detail in sound)
    if set(verdicts) == {None}:
        return None
    counts = {
        "met": verdicts["met"],
        "not met": verdicts["not met"],
        "inconclusive": verdicts["inconclusive"],
        "unknown": failed,
        "not set": verdicts[None],
    }
    status: Literal["met", "not met", "inconclusive"] = "met"
    if counts["not met"] or counts["inconclusive"] or failed:
        status = "not met" if counts["not met"] else "inconclusive"
    parts = [f"{word} for {numbers.count(n, 'detail')}" for word, n in counts.items() if n]
    return Verdict(status, f"It is {numbers.series(parts)}.")


def _fleet_facts(result: Fleet, sound: Sequence[DetailResult]) -> list[Fact]:
    facts = []
    if result.work:
        first = result.work[0].items[0]
        due = [item.id for item in result.work[0].items if item.time == first.time]
        facts.append(Fact("First work due", f"year {numbers.years(first.time)}", _some(due)))
        inspections = sum(year.inspections for year in result.work)
        facts.append(Fact("Inspections", f"{inspections:,}"))
        if cost := math.fsum(year.cost for year in result.work):
            facts.append(Fact("Cost of the work", numbers.number(cost), "not discounted"))
    if risk := math.fsum(detail.risk or 0.0 for detail in sound):
        facts.append(Fact("Risk", numbers.number(risk), "expected cost of failures, summed"))
    return facts


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - _IDS_NAMED:,} more" if len(ids) > _IDS_NAMED else ""
    return ", ".join(ids[:_IDS_NAMED]) + more


def _ranking(ranked: Sequence[DetailResult]) -> Table:
    names = [name for name in _chief_figures(ranked) if name not in ("plan", "costs_total")]
    has_ranks, has_risks = ranked[0].rank is not None, ranked[0].risk is not None
    rows = [
        [
            *[str(detail.rank)] * has_ranks,
            detail.id,
            *(_written(detail.figures, name) for name in names),
            *[numbers.number(detail.risk), numbers.years(detail.next_due)] * has_risks,
        ]
        for detail in ranked
    ]
    return Table(
        "Details, riskiest first" if has_ranks else "Details",
        [*["Rank"] * has_ranks, "Id", *map(_heading, names), *["Risk", "Next due"] * has_risks],
        rows,
        note="Risk is the expected cost of failure. Dates are years in service." * has_risks,
        terminal_rows=range(min(len(rows), _TERMINAL_DETAILS)),
    )


def _errors(entries: Sequence[Entry]) -> Table:
    """The command line prints these on stderr."""
    rows = [(entry.error,) for entry in entries if entry.error]
    return Table("Rows without a result", ("Cause",), rows, terminal_rows=())


def _own_inputs(result: Fleet) -> Table:
    keys = list(dict.fromkeys(key for detail in result.details for key in detail.overrides))
    rows = [
        [detail.id, *(_input(detail.overrides.get(key, "")) for key in keys)]
        for detail in (result.details if keys else ())
    ]
    note = "Where a cell is empty, the study's value holds. Units are mm, MPa, years and cycles."
    return Table("Inputs from the register", ["Id", *keys], rows, note=note, terminal_rows=())


def _years(result: Fleet) -> Table:
    rows = [
        (
            str(year.year),
            f"{year.inspections:,}",
            numbers.number(year.expected_repairs),
            numbers.number(year.cost),
            _some(list(dict.fromkeys(item.id for item in year.items))),
        )
        for year in result.work
    ]
    return Table(
        "Work by year",
        ("Year", "Inspections", "Expected repairs", "Cost", "Details"),
        rows,
        note="Cost is that of the planned steps and of the expected repairs, not discounted.",
    )


def _work_list(result: Fleet) -> Table:
    rows = [
        (
            numbers.years(item.time),
            item.id,
            item.method or "(repair)",
            numbers.probability(item.probability_of_repair),
            numbers.number(item.cost + item.expected_repair_cost),
        )
        for year in result.work
        for item in year.items
    ]
    columns = ("Year", "Id", "Method", "Probability of repair", "Cost")
    return Table("Work list", columns, rows, terminal_rows=())


def _fleet_charts(result: Fleet, ranked: Sequence[DetailResult]) -> Iterator[Chart]:
    if result.ranking:
        top = ranked[:_CALENDAR_DETAILS]
        probabilities = [
            _plotted(detail.figures, "failure_probability_upper_bound")
            or _plotted(detail.figures, "failure_probability")
            for detail in top
        ]
        yield Chart(
            "Failure probability",
            Axis("Over the service life", limits=(0, None)),
            Axis("Detail, by risk"),
            [
                Bars(
                    [detail.id for detail in top],
                    [p or 0.0 for p in probabilities],
                    horizontal=True,
                )
            ],
        )
    if not result.work:
        return
    time = Axis("Year", limits=(0, None), whole=True)
    ids = [detail.id for detail in ranked[:_CALENDAR_DETAILS]]
    steps: defaultdict[str, list[WorkItem]] = defaultdict(list)
    for item in (item for year in result.work for item in year.items if item.id in ids):
        steps[item.method or "Repair"].append(item)
    marks = [
        Points([i.time for i in items], [ids.index(i.id) for i in items], method, colour=colour)
        for colour, (method, items) in enumerate(steps.items())
    ]
    yield Chart(
        "Calendar",
        Axis("Year", limits=(0, 1.05 * result.work[-1].year or 1), whole=True),
        Axis("Detail, by risk"),
        [Bars(ids, [0] * len(ids), horizontal=True), *marks],  # empty bars name the rows
        note=f"The planned steps of the {numbers.count(len(ids), 'riskiest detail')}.",
    )
    years = [year.year for year in result.work]
    planned = [math.fsum(item.cost for item in year.items) for year in result.work]
    repairs = [year.cost - cost for year, cost in zip(result.work, planned, strict=True)]
    if any(year.cost for year in result.work):
        layers = [Bars(years, planned, "Planned steps"), Bars(years, repairs, "Expected repairs")]
        yield Chart("Cost by year", time, Axis("Cost, not discounted"), layers)


def sweep_view(result: Sweep) -> Document:
    """Each point's inputs and chief figures."""
    sound = [point for point in result.points if not point.error]
    names = [name for name in _chief_figures(sound) if (name, result.run) != ("plan", "evaluate")]
    rows = [
        [
            *(_input(point.overrides[key]) for key in result.keys),
            *(_written(point.figures, name) for name in names),
        ]
        for point in result.points
    ]
    failed = f"; {result.failed:,} gave no result" if result.failed else ""
    over = numbers.series(result.keys)
    return Document(
        question="How does the answer change with the inputs?",
        headline=f"Ran {result.run} at {numbers.count(len(rows), 'point')}, over {over}{failed}.",
        charts=lambda: _sweep_charts(result, sound, names),
        tables=[
            Table("Points", [*result.keys, *map(_heading, names)], rows),
            _errors(result.points),
        ],
        accuracy=_accuracy(sound),
    )


def _sweep_charts(result: Sweep, sound: Sequence[Entry], names: Sequence[str]) -> Iterator[Chart]:
    """Each figure against the numeric key with the most values, or else against the point."""
    numeric = [key for key in result.keys if all(_is_number(p.overrides[key]) for p in sound)]
    across = max(numeric, key=lambda key: len({p.overrides[key] for p in sound}), default="")
    lines: defaultdict[str, list[tuple[float, Entry]]] = defaultdict(list)
    for point in sound if across else ():
        others = (f"{key} = {_input(v)}" for key, v in point.overrides.items() if key != across)
        lines[", ".join(others)].append((point.overrides[across], point))
    as_lines = 0 < len(lines) <= _MOST_LINES and all(len(line) > 1 for line in lines.values())
    if not as_lines:
        lines.clear()
        lines[""] = list(enumerate(result.points, 1))
    for name in names:
        if not any(_is_number(point.figures.get(name)) for point in sound):
            continue
        layers: list[Layer] = []
        for label, line in lines.items():
            line.sort(key=lambda pair: pair[0])
            x, y = [x for x, _ in line], [_plotted(point.figures, name) for _, point in line]
            layers.append(Line(x, y, label, dots=len(x) <= 50) if as_lines else Points(x, y))
        axis = Axis(across) if as_lines else Axis("Point", whole=True)
        log = "probability" in name and any(point.figures.get(name) for point in sound)
        yield Chart(_heading(name), axis, Axis(_heading(name), log=log), layers)


def _chief_figures(entries: Sequence[Entry]) -> list[str]:
    present = column_names(entry.figures for entry in entries)
    known = [name for name in _HEADINGS if name in present]
    keyed = [name for name in present if any(re.fullmatch(form, name) for form in _KEYED_HEADINGS)]
    return [*known, *keyed[:_MOST_KEYED]]


def _heading(name: str) -> str:
    for form, heading in _KEYED_HEADINGS.items():
        if found := re.fullmatch(form, name):
            return found.expand(heading)
    return _HEADINGS[name]


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _is_bounded(figures: Mapping[str, Value], name: str) -> bool:
    """Whether too few failures were seen to trust this figure."""
    return name in ("failure_probability", "reliability_index") and (
        "failure_probability_upper_bound" in figures
    )


def _plotted(figures: Mapping[str, Any], name: str) -> float | None:
    value = figures.get(name)
    return value if _is_number(value) and not _is_bounded(figures, name) else None


def _written(figures: Mapping[str, Any], name: str) -> str:
    if _is_bounded(figures, name):
        bound = numbers.probability(figures["failure_probability_upper_bound"])
        return f"< {bound}" if name == "failure_probability" else numbers.MISSING
    value = figures.get(name)
    if value is not None and not _is_number(value):
        return str(value) or "none"
    if "probability" in name:
        return numbers.probability(value)
    return numbers.index(value) if name == "reliability_index" else numbers.number(value)


def _input(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None:
        return "null"
    return numbers.exact(value) if _is_number(value) else in_words(value)


def _accuracy(sound: Sequence[Entry]) -> list[Fact]:
    errors = [
        (figures["failure_probability_standard_error"] / figures["failure_probability"])
        for figures in (dict[str, Any](entry.figures) for entry in sound)
        if figures.get("failure_probability") and "failure_probability_standard_error" in figures
    ]
    if not errors:
        return []
    missed = sum(entry.figures.get("precision_met") is False for entry in sound)
    return [
        Fact("Largest standard error of a failure probability", numbers.percent(max(errors))),
        Fact("Rows that missed the precision asked for", f"{missed:,}"),
    ]
