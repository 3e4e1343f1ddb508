"""The view of a playbook: a row for each outcome, to be looked up on the day."""

from __future__ import annotations

from collections.abc import Iterator

from crackplan.analyses.playbook.result import LITTLE_LIFE, Inspection, Outcome, Playbook
from crackplan.analyses.summary import Life
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Bars, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.times import time_cell
from crackplan.report.views.evaluation_charts import pod_charts
from crackplan.report.views.update import middle_of, years_or_never

_ALERTS = {
    "breaks_target": "breaks the target, and calls for a repair",
    "little_life": "leaves little life",
}
_MODEL_CHECKS = {"reassess": "Slower", "inspect_again": "Agrees", "repair_and_reassess": "Faster"}
_NAMES = {"none": "No find", "detected": "A find", "failed": "Failed before"}
_MOST_CURVES = 6


def view(result: Playbook) -> Document:
    """What is dangerous first, then each outcome."""
    display = result.study.display
    return Document(
        question="What should we do for each thing that the next inspection may find?",
        headline=f"{result.method} {display.at(result.time)}. {' '.join(_findings(result))}",
        facts=_facts(result),
        notes=[
            f"Remaining lives are in years, counted from {display.time(result.time)}. The lives "
            "and the next inspection assume that the crack is not repaired. After a repair, "
            "record it and plan again."
        ],
        charts=lambda: _charts(result),
        tables=[_outcome_table(result), _detail_table(result), *_second_tables(result)],
        accuracy=_accuracy(result),
    )


def _measured(inspection: Inspection) -> list[Outcome]:
    return [row for row in inspection.outcomes if row.result == "measured"]


def _name(row: Outcome, display: Display) -> str:
    return _NAMES.get(row.result) or display.size(row.size or 0.0, 6)


def _findings(result: Playbook) -> Iterator[str]:
    """The sentences of the headline."""
    display, (no_find, *finds, _) = result.study.display, result.outcomes
    if result.too_late:
        yield "The target is not kept until then, so inspect sooner."
    for alert, consequence in _ALERTS.items():
        rows = [row for row in finds if row.alert == alert]
        sizes = [_name(row, display) for row in rows]
        if len(rows) == len(finds) and no_find.alert == alert:
            yield f"Every outcome in the table {consequence}."
            return
        if rows and rows[0].size is None:
            yield f"A find {consequence}."
        elif rows and rows == finds[-len(rows) :]:
            yield f"A reading of {sizes[0]} or more {consequence}."
        elif rows:
            yield f"A reading of {' or '.join(sizes)} {consequence}."
    if no_find.alert:
        yield f"Even a result of no find {_ALERTS[no_find.alert]}."
    if no_find.alert == "breaks_target":
        return
    if step := no_find.next_inspection:
        yield f"If nothing is found, inspect again with {step.method} {display.at(step.time)}."
    elif no_find.policy and no_find.policy.time is not None:
        step_of_rule = _step(no_find.policy.time, no_find.policy.method, display)
        yield (
            "If nothing is found, a single further inspection is not worth its cost, but `policy` "
            f"plans more work, starting with {step_of_rule}."
        )
    elif no_find.remaining_life:
        yield "If nothing is found, no further inspection is advised."


def _chance(row: Outcome) -> str:
    if row.probability_standard_error > row.probability / 2:
        return f"< {numbers.probability(row.probability + 3 * row.probability_standard_error, 2)}"
    if row.probability == 0:
        return numbers.NONE_SEEN
    return numbers.probability(row.probability)


def _facts(result: Playbook) -> list[Fact]:
    measure, display = result.study.methods[result.method].measures, result.study.display
    size = numbers.number(display.size_value(result.predicted_size))
    return [
        Fact(f"Predicted {measure}", size, f"{display.size_unit}, the mean if the detail survives"),
        Fact("Probability of no find", _chance(result.outcomes[0])),
        Fact("Probability of failing before then", _chance(result.outcomes[-1])),
    ]


def _step(time: float | None, method: str | None, display: Display) -> str:
    if time is None:
        return "no inspection"
    return f"{method or 'repair'} {'on' if display.in_service else 'at'} {time_cell(time, display)}"


def _advice(row: Outcome, result: Playbook) -> str:
    if row.remaining_life is None:
        return numbers.MISSING
    if row.alert == "breaks_target":
        until = row.holds_until or result.time
        later = f" by {time_cell(until, result.study.display)}" * (until > result.time)
        return f"Breaks the target: repair{later}"
    step, display = row.next_inspection, result.study.display
    words = _step(step.time, step.method, display) if step else _step(None, None, display)
    words += " (?)" * (row.verdict == "inconclusive")
    return f"Little life: {words}" if row.alert else words[0].upper() + words[1:]


def _rule(row: Outcome, display: Display) -> str:
    if row.policy is None:
        return numbers.MISSING
    words = (
        "repair now" if row.policy.repair else _step(row.policy.time, row.policy.method, display)
    )
    return words[0].upper() + words[1:]


def _median(row: Outcome) -> str:
    return years_or_never(row.remaining_life.median) if row.remaining_life else numbers.MISSING


def _outcome_table(result: Playbook) -> Table:
    display = result.study.display
    columns = ["Outcome", "Probability", "Median life", "5% life", "If left", "Policy", "Model"]
    rows = [
        [
            _name(row, display),
            _chance(row),
            _median(row),
            years_or_never(row.remaining_life.p05) if row.remaining_life else numbers.MISSING,
            _advice(row, result),
            _rule(row, display),
            _MODEL_CHECKS.get(row.action or "", "") if row.result != "detected" else "",
        ]
        for row in result.outcomes
    ]
    if not any(row.policy for row in result.outcomes):
        for cells in (columns, *rows):
            del cells[-2]
    note = " ".join(_legend(result))
    return Table("Outcomes", columns, rows, note=note, terminal_rows=range(len(rows)))


def _legend(result: Playbook) -> Iterator[str]:
    rows = result.outcomes
    yield 'The crack has a 5% probability of failing before its "5% life".'
    if any(row.alert == "little_life" for row in rows):
        yield (
            f'"Little life" means a probability of 5% or more of failing within {LITTLE_LIFE:g} '
            "years."
        )
    if any(row.verdict == "inconclusive" for row in rows):
        yield "(?) marks an inspection that was not shown to keep the target."
    if any(row.policy for row in rows):
        yield '"Policy" is the advice of `policy`, which also weighs repairing the crack now.'
    if not _measured(result):
        yield "A find with no size cannot be checked against the model. A plan repairs any find."
    else:
        low, high = map(result.study.display.size, result.thresholds)
        yield (
            f'"Model" compares the reading with the prediction. Up to {low}, the crack is growing '
            f"slower than predicted, and from {high}, faster. Either calls for a review of the "
            "load and the geometry. These thresholds test the model, and do not say whether a "
            "crack is safe to leave. The probability of a size covers all the readings nearest to "
            "it. For a reading between two rows, act on the larger."
        )


def _span(row: Outcome, display: Display) -> str:
    if row.size_range is None:
        return ""
    low, high = (display.size_value(size or 0.0) for size in row.size_range)
    if not high:
        return f"> {low:.4g}" if low else "any"
    return f"{low:.4g} to {high:.4g}" if low else f"< {high:.4g}"


def _detail_table(result: Playbook) -> Table:
    display = result.study.display
    columns = ["Outcome", f"Readings ({display.size_unit})", "Mean life", "SD", "90% interval"]
    columns += ["Target holds until"] * bool(result.study.target)
    rows = [
        (
            _name(row, display),
            _span(row, display),
            numbers.number(row.remaining_life.mean),
            numbers.number(row.remaining_life.sd),
            middle_of(row.remaining_life),
            time_cell(row.holds_until or result.time, display),
        )[: len(columns)]
        for row in result.outcomes
        if row.remaining_life
    ]
    return Table("Each outcome, if nothing more is done", columns, rows, terminal_rows=())


def _seconds(result: Playbook) -> list[tuple[Outcome, Inspection]]:
    return [(row, row.second) for row in result.outcomes if row.second]


def _second_tables(result: Playbook) -> list[Table]:
    if not (seconds := _seconds(result)):
        return []
    second, display = seconds[0][1], result.study.display
    rows = [
        (_name(row, display), *(_median(later.outcomes[k]) for _, later in seconds))
        for k, row in enumerate(second.outcomes[:-1])
    ]
    unit = display.size_unit
    return [
        Table(
            f"Median life left after {second.method} {display.at(second.time)}",
            ("Second", *(_name(first, display).removesuffix(f" {unit}") for first, _ in seconds)),
            rows,
            note=f"Each column is an outcome of the first inspection, in {unit}. A dash marks a "
            "very unlikely pair.",
        )
    ]


def _accuracy(result: Playbook) -> list[Fact]:
    lives = [row.remaining_life for row in result.outcomes if row.remaining_life]
    shares = [(life.median_standard_error or 0.0) / life.median for life in lives if life.median]
    chance = max(row.probability_standard_error for row in result.outcomes)
    return [
        Fact("Largest standard error of a probability", numbers.number(chance, 2)),
        Fact("Largest error of a median life", f"± {numbers.percent(max(shares, default=0))}"),
    ]


def _charts(result: Playbook) -> list[Chart]:
    names = [_name(row, result.study.display) for row in result.outcomes]
    bars = Bars(names, [row.probability for row in result.outcomes], horizontal=True)
    return [
        *_size_charts(result),
        Chart("How likely each outcome is", Axis("Probability"), Axis(""), [bars]),
        *_second_charts(result),
        *pod_charts(result.study, [result.method]),
    ]


def _lives(inspection: Inspection, display: Display) -> tuple[list[float], list[Life]]:
    """The readings that have a life, in the unit shown, and those lives."""
    rows = [(row.size, row.remaining_life) for row in inspection.outcomes]
    pairs = [(display.size_value(size), life) for size, life in rows if size and life]
    return [size for size, _ in pairs], [life for _, life in pairs]


def _size_charts(result: Playbook) -> list[Chart]:
    display = result.study.display
    sizes, lives = _lives(result, display)
    if len(sizes) < 2:
        return []
    steps = [row.next_inspection for row in _measured(result) if row.remaining_life]
    waits = [step.time - result.time if step else None for step in steps]
    layers: list[Layer] = [
        Band(sizes, [life.p05 for life in lives], [life.p95 for life in lives], "90% interval"),
        Line(sizes, [life.median for life in lives], "Median life", dots=True),
        Line(sizes, waits, "Wait until the next inspection", dots=True, dashed=True),
        Marker("x", display.size_value(result.predicted_size), "Predicted"),
    ]
    across = Axis(f"Measured size ({display.size_unit})")
    years = Axis(f"Years from {display.time(result.time)}", log=True)
    return [Chart("What each reading would mean", across, years, layers)]


def _second_charts(result: Playbook) -> list[Chart]:
    display, lines = result.study.display, []
    seconds = [(first, later) for first, later in _seconds(result) if _measured(later)]
    for first, later in seconds[:: (len(seconds) - 1) // _MOST_CURVES + 1 or 1]:
        sizes, lives = _lives(later, display)
        medians = [life.median for life in lives]
        lines.append(Line(sizes, medians, f"First: {_name(first, display)}", dots=True))
    across = Axis(f"Second reading ({display.size_unit})")
    life = Axis("Median remaining life (years)", limits=(0, None))
    return [Chart("After two readings", across, life, lines)] if lines else []
