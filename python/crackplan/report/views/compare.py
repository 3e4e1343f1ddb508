"""The view of a comparison of strategies."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby

from crackplan.analyses.compare import NAMES, NEGLIGIBLE_CHANGE, Comparison
from crackplan.analyses.target import reliability_index
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Line
from crackplan.report.document import Document, Fact, Table
from crackplan.report.times import time_cell
from crackplan.report.views import evaluation
from crackplan.report.views.evaluation_charts import index_chart
from crackplan.report.views.optimize import steps_in_a_cell, time_charts

_LABELS = {"none": "No action", "time_based": "Time-based", "condition_based": "Condition-based"}


def view(result: Comparison) -> Document:
    """Which strategy is best, and what inspection is worth."""
    best = result.strategies.by_name()[result.best]
    how = evaluation.plan_in_words(best.plan, result.study.display)
    how = f": {how[0].lower()}{how[1:]}" if best.plan else ""
    rank = f"best by {result.objective}"
    if best.target and best.target.verdict != "met" and not best.target.withheld:
        misses = "misses" if best.target.verdict == "not met" else "may miss"
        rank = f"safest, but {misses} the target"
    return Document(
        question="Do nothing, repair on a date, or inspect first?",
        headline=f"{NAMES[result.best].capitalize()} is {rank}{how}.",
        verdict=evaluation.verdict(best),
        facts=_values(result),
        notes=[
            *evaluation.notes(best),
            f"Value of information: {result.value_of_information_definition}",
        ],
        charts=lambda: _charts(result),
        tables=[_strategy_table(result), _effect_table(result)],
        accuracy=evaluation.accuracy(best),
    )


def _values(result: Comparison) -> list[Fact]:
    error = numbers.plus_minus(result.value_of_information_standard_error)
    against = f"saved by inspecting, compared with {NAMES[result.best_without_inspection]}"
    currency = result.study.report.currency
    net, gross = result.value_of_information, result.gross_value_of_information
    return [
        Fact("Value of information", numbers.money(net, currency), f"{error}, {against}"),
        Fact("Gross value", numbers.money(gross, currency), "before paying for the inspections"),
    ]


def _strategy_table(result: Comparison) -> Table:
    named = result.strategies.by_name()
    rows = [
        (
            _LABELS[name],
            steps_in_a_cell(one.plan, result.study.display) if one.plan else numbers.MISSING,
            evaluation.reliability_index_of(one),
            numbers.number(sum(step.probability_of_repair for step in one.plan)),
            numbers.number(one.costs.total),
            *((one.target.verdict,) if one.target else ()),
        )
        for name, one in named.items()
    ]
    target = ("Target",) if result.study.target else ()
    return Table(
        "Strategies",
        ("Strategy", "Plan", "β", "Repairs", "Expected cost", *target),
        rows,
        highlight=[list(named).index(result.best)],
    )


def _effect_table(result: Comparison) -> Table:
    rows = []
    for effect, run in groupby(result.repair_after_no_find, lambda point: point.effect):
        times = [time_cell(point.time, result.study.display) for point in run]
        rows.append((times[0] if len(times) == 1 else f"{times[0]} to {times[-1]}", effect))
    return Table(
        f"Repairing where {result.repair_after_no_find[0].method} found nothing",
        ("Inspected on" if result.study.in_service else "Year of inspection", "The repair is"),
        rows,
        note="Each row is for a plan with a single inspection. A beneficial repair lowers the "
        "lifetime failure probability, and an unbeneficial one raises it. An ineffective one "
        f"changes it by less than {numbers.percent(NEGLIGIBLE_CHANGE, 1)}, or by too little "
        "to measure.",
    )


def _charts(result: Comparison) -> Iterator[Chart]:
    strategies, named = result.strategies, result.strategies.by_name()
    if any(one.costs.total for one in named.values()):
        labels = [_LABELS[name] for name in named]
        bars = [
            Bars(labels, [getattr(one.costs, part) for one in named.values()], part.capitalize())
            for part in ("inspection", "repair", "failure")
        ]
        yield Chart("What each strategy costs", Axis(""), Axis("Expected cost"), bars)
    optima = {"Best repair": strategies.time_based, "Best inspection": strategies.condition_based}
    yield from time_charts(
        [point for one in optima.values() for point in one.curve],
        {label: one for label, one in optima.items() if len(one.plan) == 1},
        result.study.display,
    )
    points = result.repair_after_no_find
    times = [result.study.display.time_value(point.time) for point in points]
    yield Chart(
        "Repairing where nothing was found",
        Axis(f"{result.study.display.time_label}, at one inspection with {points[0].method}"),
        Axis("Reliability index β"),
        [
            Line(times, [reliability_index(p.failure_if_left) for p in points], "Left alone"),
            Line(
                times,
                [reliability_index(p.failure_if_repaired) for p in points],
                "Repaired anyway",
                dashed=True,
            ),
        ],
        note="The repair is beneficial where its line is the higher.",
    )
    yield index_chart(named[result.best])
