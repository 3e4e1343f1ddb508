"""The view of an optimum."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from crackplan.analyses.evaluation import StepOutcome
from crackplan.analyses.search.result import Action, Candidate, ChosenSize, CurvePoint, Optimum
from crackplan.report import numbers
from crackplan.report.charts import Axis, Chart, Layer, Line, Marker, Points
from crackplan.report.document import Document, Fact, Table
from crackplan.report.views import evaluation

_FIGURES = ("β", "Failure probability", "Expected cost")
_MOST_DATES_IN_A_CELL = 8
_WIDE = 8  # a ratio of costs past which their axis is logarithmic


def view(result: Optimum) -> Document:
    """Which plan is best, and how the others compare."""
    base = evaluation.view(result)
    cost = f", cost {numbers.number(result.costs.total)}" if result.costs.total else ""
    return replace(
        base,
        question=f"Which plan is best, by {result.objective}?",
        headline=f"{evaluation.plan_in_words(result.plan)}: "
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
        yield Fact(label, numbers.exact(size.value), "mm, chosen with the plan")


def _notes(result: Optimum) -> Iterator[str]:
    tried = numbers.count(result.plans_tried, "plan")
    searched = (
        f"Every admissible plan was tried ({tried})"
        if result.exhaustive
        else f"A search tried {tried}"
    )
    searched += "" if result.exhaustive else " (not all there are)"
    yield f"{searched}, and the winner was evaluated again on fresh points."
    if times := [numbers.years(time) for time in result.excessive_maintenance]:
        when = f"year{'s' if len(times) > 1 else ''} {numbers.series(times)}"
        yield (
            f"Excessive maintenance at {when}: a repaired detail is likelier to fail later than "
            "one where nothing was found. Leaving the smallest finds alone may do as well: "
            "optimize.repair_threshold tests that."
        )


def steps_in_a_cell(plan: Sequence[Action | StepOutcome]) -> str:
    """`MPI 5, 9; repair 14`."""
    if len(plan) > _MOST_DATES_IN_A_CELL:
        methods = numbers.series(list(dict.fromkeys(step.method or "repair" for step in plan)))
        return f"{methods}, from {numbers.years(plan[0].time)} to {numbers.years(plan[-1].time)}"
    cell = ""
    for k, step in enumerate(plan):
        same = k > 0 and step.method == plan[k - 1].method
        cell += ", " if same else f"{'; ' if k else ''}{step.method or 'repair'} at "
        cell += numbers.years(step.time)
    return cell or "no action"


def _row(candidate: Candidate) -> tuple[str, ...]:
    return (
        steps_in_a_cell(candidate.plan),
        numbers.index(candidate.reliability_index),
        numbers.probability(candidate.failure_probability),
        numbers.number(candidate.total_cost),
    )


def _front_table(result: Optimum) -> Table:
    front = result.front if len(result.front) > 1 else ()
    verdicts = {True: ("met",), False: ("not met",), None: ()}
    return Table(
        "The best plan for each number of steps",
        ("Steps", "Plan (years)", *_FIGURES, *(("Target",) if result.target else ())),
        [(str(len(one.plan)), *_row(one), *verdicts[one.meets_target]) for one in front],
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
            *_row(other),
            "tied" if other.tied or not scale else f"+{numbers.percent(other.difference / scale)}",
        )
        for other in result.alternatives
    ]
    extra = "Extra cost" if by_cost else "Extra risk"
    return Table("Runners-up", ("Plan (years)", *_FIGURES, extra), rows)


def _charts(result: Optimum) -> Iterator[Chart]:
    if len(result.front) > 1:
        yield _front_chart(result)
    for label, size in _sizes(result).items():
        yield _size_chart(result, label, size)
    yield from time_charts(result.curve, {"Best plan": result} if len(result.plan) == 1 else {})


def cost_axis(costs: Sequence[float]) -> Axis:
    """Logarithmic where the costs differ widely."""
    return Axis("Expected cost", log=0 < _WIDE * min(costs) < max(costs))


def time_charts(curve: Sequence[CurvePoint], best: Mapping[str, Optimum]) -> Iterator[Chart]:
    """Cost and β against the time of a single step, with the best plans of one step marked."""
    by_method: dict[str, list[CurvePoint]] = {}
    for point in curve:
        label = "Repair" if point.method is None else f"Inspect with {point.method}"
        by_method.setdefault(label, []).append(point)
    costs = [point.total_cost for point in curve]
    axes = {"total_cost": cost_axis(costs)} if any(costs) else {}
    axes |= {"reliability_index": Axis("Reliability index β")} if curve else {}
    for figure, axis in axes.items():
        by_cost = figure == "total_cost"
        layers: list[Layer] = [
            Line(
                [p.time for p in points],
                [getattr(p, figure) for p in points],
                label,
                dots=len(points) < 25,
            )
            for label, points in by_method.items()
        ]
        for label, one in best.items():
            value = one.costs.total if by_cost else one.reliability_index
            layers.append(Points([one.plan[0].time], [value], label, best=True))
        yield Chart(
            f"{'Cost' if by_cost else 'Reliability'} against the time of one step",
            Axis("Year of the step"),
            axis,
            layers,
            note="For a plan of a single step.",
        )


def _front_chart(result: Optimum) -> Chart:
    indices = [one.reliability_index for one in result.front]
    costs = [one.total_cost for one in result.front]
    layers: list[Layer] = [Line(indices, costs, dashed=True, colour=0)]
    for colour, (label, missing) in enumerate(
        (("Best for its count", False), ("Misses the target", True))
    ):
        group = [one for one in result.front if (one.meets_target is False) == missing]
        if group:
            x, y = [one.reliability_index for one in group], [one.total_cost for one in group]
            layers.append(Points(x, y, label, [str(len(one.plan)) for one in group], colour=colour))
    layers.append(
        Points([result.reliability_index], [result.costs.total], "Best plan", best=True, colour=2)
    )
    if result.study.target and (limit := result.study.target.reliability_index) is not None:
        layers.append(Marker("x", limit, "Target", limit=True))
    return Chart(
        "Cost against reliability",
        Axis("Reliability index β"),
        cost_axis(costs),
        layers,
        note="Each point is the best plan with that number of steps.",
    )


def _size_chart(result: Optimum, label: str, size: ChosenSize) -> Chart:
    by_cost = result.objective == "cost"
    sizes = [point.size for point in size.curve]
    values = [point.total_cost if by_cost else point.reliability_index for point in size.curve]
    return Chart(
        f"The best {label.lower()}",
        Axis(f"{label} (mm)", log=sizes[0] > 0),
        Axis("Expected cost" if by_cost else "Reliability index β"),
        [
            Line(sizes, values, dots=True),
            Points([size.value], [result.objective_value], "Best plan", best=True),
        ],
        note="With the best plan for each size.",
    )
