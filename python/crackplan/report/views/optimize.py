"""The view of an optimum."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from crackplan.analyses.evaluation import StepOutcome
from crackplan.analyses.search.result import Action, Candidate, ChosenSize, CurvePoint, Optimum
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Layer, Line, Marker, Points
from crackplan.report.document import Document, Fact, Table
from crackplan.report.times import time_cell
from crackplan.report.views import evaluation

_FIGURES = ("β", "Failure probability", "Expected cost")
_MOST_DATES_IN_A_CELL = 8
TARGET_IN_WORDS = {True: "met", False: "not met", None: "inconclusive"}
_AIMS = {
    "cost": "It chose the plan by expected cost.",
    "reliability": "It chose the plan by reliability, and not by cost.",
}
_WIDE = 8  # a ratio of costs past which their axis is logarithmic


def view(result: Optimum) -> Document:
    """Which plan is best, and how the others compare."""
    base = evaluation.view(result)
    total = result.costs.total
    cost = f", cost {numbers.money(total, result.study.report.currency)}" if total else ""
    return replace(
        base,
        question=f"Which plan is best, by {result.objective}?",
        headline=f"{evaluation.plan_in_words(result.plan, result.study.display)}: "
        f"{evaluation.safety_in_words(result)}{cost}.",
        facts=[*_chosen(result), *base.facts],
        notes=[*base.notes, *_notes(result)],
        charts=lambda: [*_charts(result), *base.charts()],
        tables=[base.tables[0], _front_table(result), _rival_table(result), *base.tables[1:]],
    )


def _sizes(result: Optimum) -> dict[str, ChosenSize]:
    sizes = {"Detectable size": result.detectable_size, "Repair threshold": result.repair_threshold}
    return {label: size for label, size in sizes.items() if size}


def _chosen(result: Optimum) -> Iterator[Fact]:
    if result.interval is not None:
        yield Fact("Interval", numbers.years(result.interval), "years")
    for label, size in _sizes(result).items():
        yield Fact(label, result.study.display.size(size.value), "chosen with the plan")


def _notes(result: Optimum) -> Iterator[str]:
    tried = numbers.count(result.plans_tried, "plan")
    searched = f"The search tried {tried}, {'which is' if result.exhaustive else 'but not'} every"
    yield (
        f"{searched} one allowed. {_AIMS[result.objective]} That plan was then checked on "
        "independent samples."
    )
    if times := [result.study.display.at(time) for time in result.excessive_maintenance]:
        others = f", or at {len(times) - 1} later inspections," if len(times) > 2 else ""
        yield (
            f"A detail that is repaired {times[0] + others if others else ' or '.join(times)} is "
            'likelier to fail later than one where nothing was found ("excessive maintenance"). '
            "That is no reason to leave a crack: a find often marks a heavily loaded detail. "
            "Record any repair as a finding, and plan again."
        )


def steps_are(result: Optimum) -> str:
    """What the plans that were compared consist of, in the plural."""
    kinds = {"inspections" if s.method else "repairs" for one in result.front for s in one.plan}
    return " and ".join(sorted(kinds)) or "inspections"


def steps_in_a_cell(plan: Sequence[Action | StepOutcome], display: Display) -> str:
    """`MPI at years 5, 9; repair at year 14`."""
    if len(plan) > _MOST_DATES_IN_A_CELL // (2 if display.in_service else 1):
        methods = numbers.series(list(dict.fromkeys(step.method or "repair" for step in plan)))
        first, last = display.time(plan[0].time), time_cell(plan[-1].time, display)
        return f"{methods}, {len(plan)} times from {first} to {last}"
    runs = []
    for method, steps in groupby(plan, lambda step: step.method or "repair"):
        times = [time_cell(step.time, display) for step in steps]
        when = "on" if display.in_service else f"at year{'s' * bool(times[1:])}"
        runs.append(f"{method} {when} {', '.join(times)}")
    return "; ".join(runs) or "no action"


def _row(candidate: Candidate, result: Optimum) -> tuple[str, ...]:
    return (
        steps_in_a_cell(candidate.plan, result.study.display),
        numbers.index(candidate.reliability_index),
        numbers.probability(candidate.failure_probability),
        numbers.number(candidate.total_cost),
    )


def _front_table(result: Optimum) -> Table:
    front = result.front if len(result.front) > 1 else ()
    columns = ("Number", "Plan", *_FIGURES, "Target")[: None if result.target else -1]
    rows = [(str(len(c.plan)), *_row(c, result), TARGET_IN_WORDS[c.meets_target]) for c in front]
    return Table(
        f"The best plan for each number of {steps_are(result)}",
        columns,
        [row[: len(columns)] for row in rows],
        highlight=[k for k, one in enumerate(front) if len(one.plan) == len(result.plan)],
        terminal_rows=[
            k for k, one in enumerate(front) if abs(len(one.plan) - len(result.plan)) < 4
        ],
    )


def _rival_table(result: Optimum) -> Table:
    by_cost = result.objective == "cost"
    scale = result.costs.total if by_cost else result.failure_probability.value
    rows = [
        (
            *_row(other, result),
            "tied" if other.tied or not scale else f"+{numbers.percent(other.difference / scale)}",
        )
        for other in result.alternatives
    ]
    extra = "Extra cost" if by_cost else "Extra failure probability"
    return Table("Runners-up", ("Plan", *_FIGURES, extra), rows)


def _charts(result: Optimum) -> Iterator[Chart]:
    if len(result.front) > 1:
        yield _front_chart(result)
    for label, size in _sizes(result).items():
        yield _size_chart(result, label, size)
    best = {"Best plan": result} if len(result.plan) == 1 else {}
    yield from time_charts(result.curve, best, result.study.display)


def _cost_axis(costs: Sequence[float]) -> Axis:
    """An axis for these costs, which is logarithmic where they differ widely."""
    return Axis("Expected cost", log=0 < _WIDE * min(costs) < max(costs))


def time_charts(
    curve: Sequence[CurvePoint], best: Mapping[str, Optimum], display: Display
) -> Iterator[Chart]:
    """Cost and β against the time of a single inspection or repair, with the `best` marked."""
    by_method: dict[str, list[CurvePoint]] = {}
    for point in curve:
        label = "Repair" if point.method is None else f"Inspect with {point.method}"
        by_method.setdefault(label, []).append(point)
    costs = [point.total_cost for point in curve]
    axes = {"total_cost": _cost_axis(costs)} if any(costs) else {}
    axes |= {"reliability_index": Axis("Reliability index β")} if curve else {}
    for figure, axis in axes.items():
        by_cost = figure == "total_cost"
        layers: list[Layer] = [
            Line(
                [display.time_value(p.time) for p in points],
                [getattr(p, figure) for p in points],
                label,
                dots=len(points) < 25,
            )
            for label, points in by_method.items()
        ]
        for label, one in best.items():
            value = one.costs.total if by_cost else one.reliability_index
            layers.append(Points([display.time_value(one.plan[0].time)], [value], label, best=True))
        yield Chart(
            f"{'Cost' if by_cost else 'Reliability'} against the time of the work",
            Axis(display.time_label),
            axis,
            layers,
            note="For a plan with a single inspection or repair.",
        )


def _front_chart(result: Optimum) -> Chart:
    indices = [one.reliability_index for one in result.front]
    costs = [one.total_cost for one in result.front]
    layers: list[Layer] = [Line(indices, costs, dashed=True, colour=0)]
    for label, missing in (("Best for each number", False), ("Misses the target", True)):
        group = [one for one in result.front if (one.meets_target is False) == missing]
        if group:
            x, y = [one.reliability_index for one in group], [one.total_cost for one in group]
            counts = [str(len(one.plan)) for one in group]
            layers.append(Points(x, y, label, counts, colour="not met" if missing else 0))
    layers.append(
        Points([result.reliability_index], [result.costs.total], "Best plan", best=True, colour=1)
    )
    if result.study.target and (limit := result.study.target.reliability_index) is not None:
        layers.append(Marker("x", limit, "Target", limit=True))
    return Chart(
        "Cost against reliability",
        Axis("Reliability index β"),
        _cost_axis(costs),
        layers,
        note=f"Each point is the best plan with that number of {steps_are(result)}.",
    )


def _size_chart(result: Optimum, label: str, size: ChosenSize) -> Chart:
    by_cost = result.objective == "cost"
    display = result.study.display
    sizes = [display.size_value(point.size) for point in size.curve]
    values = [point.total_cost if by_cost else point.reliability_index for point in size.curve]
    return Chart(
        f"The best {label.lower()}",
        Axis(f"{label} ({display.size_unit})", log=sizes[0] > 0),
        Axis("Expected cost" if by_cost else "Reliability index β"),
        [
            Line(sizes, values, dots=True),
            Points(
                [display.size_value(size.value)], [result.objective_value], "Best plan", best=True
            ),
        ],
        note="With the best plan for each size.",
    )
