"""The view of the best plan under imprecise inputs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from crackplan.analyses.robust.optimize import RobustOptimum
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Layer, Marker
from crackplan.report.document import Document, Fact, Table
from crackplan.report.views import bounds, evaluation
from crackplan.report.views.optimize import TARGET_IN_WORDS, steps_are, steps_in_a_cell


def view(result: RobustOptimum) -> Document:
    """The plan, its criterion and its ranges: never the figures of one set of inputs alone."""
    level = next(level for level in result.bounds.levels if level.alpha == result.alpha)
    by_cost = result.objective == "cost"
    value = (
        numbers.number(result.objective_value, 4)
        if by_cost
        else numbers.index(result.objective_value)
    )
    criterion = "midpoint" if result.criterion == "midpoint" else "worst-case"
    figure = f"{criterion} {'cost' if by_cost else 'β'}"
    tried = "all that are allowed" if result.exhaustive else "not all that are allowed"
    plan = evaluation.plan_in_words(result.plan, result.study.display)
    return Document(
        question="Which plan is best, in spite of imprecise inputs?",
        headline=(
            f"{plan}: {figure} {value} at alpha {numbers.exact(result.alpha)}, "
            f"failure probability {bounds.failure_span(level)}."
        ),
        verdict=bounds.verdict(level, result.study),
        facts=[*bounds.facts(level), Fact("Plans tried", f"{result.plans_tried:,}", tried)],
        notes=[bounds.SEARCHED, *evaluation.notes(result)],
        charts=lambda: [
            *_curve_charts(result),
            *bounds.membership_charts(result.bounds),
            *bounds.timeline_charts(result.bounds),
        ],
        tables=[
            bounds.levels_table(result.bounds, highlight=result.alpha),
            bounds.extremes_table(level, result.study),
            _candidates(
                f"The best plan for each number of {steps_are(result)}", result, front=True
            ),
            _candidates("Runners-up", result, front=False),
            *bounds.surface_tables(result.response_surface),
        ],
        accuracy=bounds.accuracy(result.bounds),
    )


def _candidates(title: str, result: RobustOptimum, *, front: bool) -> Table:
    rows = [
        (
            steps_in_a_cell(candidate.plan, result.study.display),
            numbers.probability(candidate.failure_probability),
            numbers.number(candidate.total_cost),
            TARGET_IN_WORDS[candidate.meets_target],
        )
        for candidate in (result.front if front else result.alternatives)
    ]
    shown = slice(None if result.target else -1)
    return Table(
        title,
        ("Plan", "Worst failure probability", "Worst cost", "Target")[shown],
        [row[shown] for row in rows if rows[1:] or not front],
        terminal_rows=None if front else (),
    )


def _curve_charts(result: RobustOptimum) -> Iterator[Chart]:
    display, kind = result.study.display, steps_are(result).split()[0].removesuffix("s")
    step = f"the first {kind}" if len(result.plan) > 1 else f"one {kind}"
    note = "The rest of the plan stays as it is." if len(result.plan) > 1 else ""
    figures = {"total_cost": "Expected cost", "failure_probability": "Failure probability"}
    for name, label in figures.items():
        ranges = [getattr(point, name) for point in result.fuzzy_curve]
        if not any(high for _, high in ranges):
            continue
        layers: list[Layer] = []
        for colour, (alpha, group) in enumerate(groupby(result.fuzzy_curve, lambda p: p.alpha)):
            times, ends = zip(
                *((display.time_value(p.time), getattr(p, name)) for p in group), strict=True
            )
            layers += bounds.range_layers(
                times, *zip(*ends, strict=True), alpha=alpha, colour=colour
            )
        layers += [Marker("x", display.time_value(first.time), "Best") for first in result.plan[:1]]
        wide = bounds.spans_decades(
            (min(low for low, _ in ranges), max(high for _, high in ranges))
        )
        title = f"{label} against the time of {step}"
        yield Chart(title, Axis(display.time_label), Axis(label, log=wide), layers, note=note)
