"""The view of a playbook: a row for each outcome, to be looked up on the day."""

from __future__ import annotations

from crackplan.analyses.playbook.result import Inspection, Outcome, Playbook
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Bars, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.views.evaluation_charts import pod_charts
from crackplan.report.views.update import middle_of, years_or_never

_ACTIONS = {
    "reassess": "Reassess",
    "inspect_again": "Inspect again",
    "repair_and_reassess": "Repair, reassess",
}
_NAMES = {"none": "No find", "detected": "A find", "failed": "Failed before"}
_MOST_CURVES = 6


def view(result: Playbook) -> Document:
    """The rule, then each outcome."""
    return Document(
        question="What should we do for each thing that the next inspection may find?",
        headline=_headline(result),
        facts=_facts(result),
        notes=[
            f"Lives count from year {numbers.years(result.time)}. They and the next inspection "
            "are for the crack left as it is; after a repair, record it and plan again."
        ],
        charts=lambda: _charts(result),
        tables=[_outcome_table(result), _detail_table(result), *_second_tables(result)],
        accuracy=_accuracy(result),
    )


def _measured(inspection: Inspection) -> list[Outcome]:
    return [row for row in inspection.outcomes if row.result == "measured"]


def _name(row: Outcome) -> str:
    return _NAMES.get(row.result) or f"{numbers.exact(row.size or 0.0)} mm"


def _headline(result: Playbook) -> str:
    when = f"{result.method} at year {numbers.years(result.time)}"
    if not _measured(result):
        return f"{when}: repair and reassess after any find."
    low, high = map(numbers.number, result.thresholds)
    return f"{when}: reassess up to {low} mm, repair from {high} mm, and in between inspect again."


def _chance(row: Outcome) -> str:
    if row.probability_standard_error > row.probability / 2:
        return f"< {numbers.probability(row.probability + 3 * row.probability_standard_error, 2)}"
    if row.probability == 0:
        return numbers.NONE_SEEN
    return numbers.probability(row.probability)


def _facts(result: Playbook) -> list[Fact]:
    measure = result.study.methods[result.method].measures
    return [
        Fact(f"Predicted {measure}", numbers.number(result.predicted_size), "mm, the mean"),
        Fact("Chance of no find", _chance(result.outcomes[0])),
        Fact("Chance of failing before", _chance(result.outcomes[-1])),
    ]


def _span(row: Outcome) -> str:
    if row.size_range is None:
        return ""
    low, high = row.size_range
    if high is None:
        return f"> {low:.4g}" if low else "any"
    return f"{low:.4g} to {high:.4g}" if low else f"< {high:.4g}"


def _next(row: Outcome) -> str:
    step = row.next_inspection
    if step is None:
        return numbers.MISSING
    return f"{step.method} at {numbers.years(step.time)}" + " (!)" * (step.verdict == "not met")


def _outcome_table(result: Playbook) -> Table:
    rows = [
        (
            _name(row),
            _chance(row),
            years_or_never(row.remaining_life.median) if row.remaining_life else numbers.MISSING,
            middle_of(row.remaining_life) if row.remaining_life else numbers.MISSING,
            _ACTIONS.get(row.action or "", numbers.MISSING),
            _next(row),
        )
        for row in result.outcomes
    ]
    notes = []
    if _measured(result):
        notes.append("A size's chance is that of the readings nearest to it.")
    if any(row[-1].endswith("(!)") for row in rows):
        notes.append("(!) Inspections alone cannot keep the target.")
    return Table(
        "Outcomes",
        ("Outcome", "Chance", "Median life", "90% interval", "Action", "Next inspection"),
        rows,
        note=" ".join(notes),
        terminal_rows=range(len(rows)),
    )


def _detail_table(result: Playbook) -> Table:
    rows = [
        (
            _name(row),
            _span(row),
            numbers.number(row.remaining_life.mean),
            numbers.number(row.remaining_life.sd),
        )
        for row in result.outcomes
        if row.remaining_life
    ]
    return Table(
        "More on each outcome",
        ("Outcome", "Readings (mm)", "Mean life", "SD"),
        rows,
        terminal_rows=(),
    )


def _seconds(result: Playbook) -> list[tuple[Outcome, Inspection]]:
    return [(row, row.second) for row in result.outcomes if row.second]


def _median(row: Outcome) -> str:
    return years_or_never(row.remaining_life.median) if row.remaining_life else numbers.MISSING


def _second_tables(result: Playbook) -> list[Table]:
    if not (seconds := _seconds(result)):
        return []
    second = seconds[0][1]
    rows = [
        (_name(row), *(_median(later.outcomes[k]) for _, later in seconds))
        for k, row in enumerate(second.outcomes[:-1])
    ]
    return [
        Table(
            f"Median life left after {second.method} at year {numbers.years(second.time)}",
            ("Second", *(_name(first).removesuffix(" mm") for first, _ in seconds)),
            rows,
            note="A column for each first outcome, in mm. A dash marks an all but impossible pair.",
        )
    ]


def _accuracy(result: Playbook) -> list[Fact]:
    lives = [row.remaining_life for row in result.outcomes if row.remaining_life]
    shares = [(life.median_standard_error or 0.0) / life.median for life in lives if life.median]
    chance = max(row.probability_standard_error for row in result.outcomes)
    return [
        Fact("Largest standard error of a chance", numbers.number(chance, 2)),
        Fact("Largest error of a median life", f"± {numbers.percent(max(shares, default=0))}"),
    ]


def _charts(result: Playbook) -> list[Chart]:
    names, probabilities = zip(
        *((_name(row), row.probability) for row in result.outcomes), strict=True
    )
    likely = Chart(
        "How likely each outcome is",
        Axis("Probability"),
        Axis(""),
        [Bars(names, probabilities, horizontal=True)],
    )
    return [
        *_size_charts(result),
        likely,
        *_second_charts(result),
        *pod_charts(result.study, [result.method]),
    ]


def _size_charts(result: Playbook) -> list[Chart]:
    rows = [(row, row.remaining_life) for row in _measured(result) if row.remaining_life]
    if len(rows) < 2:
        return []
    sizes, lives = [row.size for row, _ in rows], [life for _, life in rows]
    steps = [row.next_inspection for row, _ in rows]
    waits = [step.time - result.time if step else None for step in steps]
    layers: list[Layer] = [
        Band(sizes, [life.p05 for life in lives], [life.p95 for life in lives], "90% interval"),
        Line(sizes, [life.median for life in lives], "Median life", dots=True),
        Line(sizes, waits, "Wait until the next inspection", dots=True, dashed=True),
        Marker("x", result.thresholds[0], "Reassess below"),
        Marker("x", result.thresholds[1], "Repair above", limit=True),
    ]
    years = Axis(f"Years from year {numbers.years(result.time)}", log=True)
    return [Chart("What each reading would mean", Axis("Measured size (mm)"), years, layers)]


def _second_charts(result: Playbook) -> list[Chart]:
    seconds = [(first, later) for first, later in _seconds(result) if _measured(later)]
    lines = [
        Line(
            [row.size for row in _measured(later)],
            [row.remaining_life.median if row.remaining_life else None for row in _measured(later)],
            f"First: {_name(first)}",
            dots=True,
        )
        for first, later in seconds[:: (len(seconds) - 1) // _MOST_CURVES + 1 or 1]
    ]
    life = Axis("Median remaining life (years)", limits=(0, None))
    return [Chart("After two readings", Axis("Second reading (mm)"), life, lines)] if lines else []
