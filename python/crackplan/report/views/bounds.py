"""The view of a plan's bounds, in parts that the view of a robust optimum reuses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from crackplan.analyses.evaluation import TargetCheck
from crackplan.analyses.robust.bounds import PlanBounds
from crackplan.analyses.robust.levels import Extreme, Level, Range
from crackplan.analyses.robust.surface import SurfaceCheck
from crackplan.analyses.target import reliability_index
from crackplan.model import Study
from crackplan.model.display import Display
from crackplan.model.keys import in_other_units
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.times import history_markers, time_axis, time_cell, time_heading
from crackplan.report.views.evaluation import conditions, round_years, verdict_on, window_in_words
from crackplan.report.views.evaluation_charts import probability_axis

SEARCHED = "The bounds are found by search, not proved, so the true ranges may be wider."
_ALPHA = "Alpha 0 takes each input's whole range, and alpha 1 its most plausible part."
_NAMES = {
    "failure_probability": "Failure probability",
    "worst_annual_probability": "Worst annual probability",
    "expected_repairs": "Expected repairs",
    "total_cost": "Expected cost",
}
_INDEX_SPAN = 5


def view(result: PlanBounds) -> Document:
    """How far the imprecise inputs move the plan's risk and cost."""
    widest = result.levels[0]
    plan = "the study's plan" if widest.plan else "no inspection or repair"
    headline = f"With {plan}: failure probability {failure_span(widest)}"
    if widest.total_cost[1]:
        headline += f", expected cost {span(widest.total_cost, numbers.number)}"
    return Document(
        question="How far can imprecise inputs move the answer?",
        headline=f"{headline}.",
        verdict=verdict(widest, result.study),
        facts=facts(widest),
        notes=[SEARCHED, *conditions(result.study)],
        charts=lambda: [*membership_charts(result), *timeline_charts(result)],
        tables=[
            levels_table(result),
            extremes_table(widest, result.study),
            _steps_table(widest, result.study.display),
            _timeline_table(widest, result.study),
            *surface_tables(result.response_surface),
        ],
        accuracy=accuracy(result),
    )


def span(ends: Sequence[float | None], write: Callable[[float | None], str]) -> str:
    """`160 to 246`, or one figure where both ends read the same."""
    return " to ".join(dict.fromkeys(map(write, ends)))


def failure_span(level: Level) -> str:
    """The range of the failure probability; an end with too few failures is given as its bound."""
    return " to ".join(dict.fromkeys(map(_probability, level.extremes.failure_probability)))


def _probability(end: Extreme) -> str:
    if end.upper_bound is None:
        return numbers.probability(end.value)
    return f"below {numbers.probability(end.upper_bound)}"


def _index_span(level: Level) -> str:
    def write(beta: float | None, end: Extreme) -> str:
        if end.upper_bound is not None:
            return f"above {numbers.index(reliability_index(end.upper_bound))}"
        return numbers.index(beta) if beta is not None else "−∞" if end.value > 0.5 else "∞"

    ends = map(write, level.reliability_index, level.extremes.failure_probability[::-1])
    return " to ".join(dict.fromkeys(ends))


def verdict(level: Level, study: Study) -> Verdict | None:
    """The verdict in the worst case of this level."""
    if level.target is None:
        return None
    reasons = [_check_in_words(check, level, study) for check in level.target.checks]
    sentence = f"In the worst case at alpha {numbers.exact(level.alpha)}, {', and '.join(reasons)}."
    return verdict_on(level.target, [sentence], study)


def _check_in_words(check: TargetCheck, level: Level, study: Study) -> str:
    riskiest = level.extremes.failure_probability[1]
    if riskiest.upper_bound is not None or check.achieved is None:
        limit = f"{check.quantity.replace('_', ' ')} of {numbers.exact(check.limit)}"
        return f"the lifetime probability is {_probability(riskiest)} against the target {limit}"
    if check.quantity == "annual_probability":
        achieved, limit = numbers.told_apart(check.achieved, check.limit, numbers.probability)
        when = window_in_words(check.window_start or 0.0, check.window_end or 0.0, study)
        return f"the annual probability peaks at {achieved} {when} (limit {limit})"
    achieved, limit = numbers.told_apart(check.achieved, check.limit, numbers.index)
    return f"the reliability index is {achieved} (least allowed {limit})"


def facts(level: Level) -> list[Fact]:
    """The key ranges of one level."""
    worst_year = map(_probability, level.extremes.worst_annual_probability)
    found = [
        Fact("Failure probability", failure_span(level), f"at alpha {numbers.exact(level.alpha)}"),
        Fact("Reliability index β", _index_span(level)),
        Fact("Worst annual probability", " to ".join(dict.fromkeys(worst_year))),
    ]
    if level.plan:
        found.append(Fact(_repairs_name(level), span(level.expected_repairs, numbers.number)))
    if level.total_cost[1]:
        found.append(Fact("Expected cost", span(level.total_cost, numbers.number)))
    return found


def _repairs_name(level: Level) -> str:
    return "Probability of repair" if len(level.plan) == 1 else "Expected repairs"


def levels_table(result: PlanBounds, highlight: float | None = None) -> Table:
    """The table of all levels. `highlight` is the alpha of the row to stress."""
    levels = result.levels
    columns = {
        "Alpha": [numbers.exact(level.alpha) for level in levels],
        "Failure probability": [failure_span(level) for level in levels],
        "β": [_index_span(level) for level in levels],
        "Repairs": [span(level.expected_repairs, numbers.number) for level in levels],
        "Cost": [span(level.total_cost, numbers.number) for level in levels],
        "Target": [level.target.verdict if level.target else "0" for level in levels],
    }
    shown = {
        name: cells for name, cells in columns.items() if name == "Alpha" or set(cells) != {"0"}
    }
    return Table(
        "Bounds at each level",
        list(shown),
        list(zip(*shown.values(), strict=True)) if _is_fuzzy(result) else [],
        note=_ALPHA,
        highlight=[row for row, level in enumerate(levels) if level.alpha == highlight],
    )


def _is_fuzzy(result: PlanBounds) -> bool:
    first, last = result.levels[0].alpha, result.levels[-1].alpha
    return any(
        number.cut(first) != number.cut(last) for number in result.study.imprecise().values()
    )


def extremes_table(level: Level, study: Study) -> Table:
    """The inputs that attain the ends of the failure probability and of the cost."""
    safest, riskiest = level.extremes.failure_probability
    ends = {"Safest": safest, "Riskiest": riskiest}
    cheapest, costliest = level.extremes.total_cost
    ends |= {"Cheapest": cheapest, "Most expensive": costliest} if costliest.value else {}
    return Table(
        f"Inputs at the extremes, at alpha {numbers.exact(level.alpha)}",
        ["Input", *ends],
        [
            [key, *(_input(key, end.inputs[key], study) for end in ends.values())]
            for key in safest.inputs
        ],
    )


def _input(key: str, value: float, study: Study) -> str:
    return in_other_units(key, value, study) or numbers.exact(float(f"{value:.4g}"))


def _steps_table(level: Level, display: Display) -> Table:
    rows = [
        (
            time_cell(step.time, display),
            step.method or "(repair)",
            span(step.probability_of_repair, numbers.probability),
        )
        for step in level.plan
    ]
    columns = (time_heading(display), "Method", "Probability of repair")
    return Table("Repairs at each inspection", columns, rows)


def _timeline_table(level: Level, study: Study) -> Table:
    def write(value: float | None) -> str:
        return numbers.probability(value) if value else numbers.NONE_SEEN

    years = [year for year in level.timeline if year.cumulative[1]]
    return Table(
        f"Timeline, at alpha {numbers.exact(level.alpha)}",
        ("Year ending" if study.in_service else "Year", "Failed by then", "Failing that year"),
        [
            (
                time_cell(min(year.year, study.service_life), study.display),
                span(year.cumulative, write),
                span(year.annual, write),
            )
            for year in years
        ],
        terminal_rows=round_years([year.year for year in years]),
    )


def surface_tables(check: SurfaceCheck | None, title: str = "Response surface") -> list[Table]:
    """The surface's errors, if there is one."""
    if check is None:
        return []
    rows = [
        (_NAMES[error.quantity], *map(numbers.percent, (error.rms_error, error.largest_error)))
        for error in check.errors
    ]
    note = (
        f"Fitted to {check.design_points} points, and checked at {check.validation_points} others. "
        "The surface only guides the search. The inputs that it finds are evaluated directly."
    )
    return [Table(title, ("Figure", "RMS error", "Largest error"), rows, note=note)]


def accuracy(result: PlanBounds) -> list[Fact]:
    """The numerical error at each end of the widest level."""
    errors = [
        Fact(
            f"{_NAMES[name]}: standard errors",
            " and ".join(numbers.relative_error(end.value, end.standard_error) for end in ends),
            "at the low and the high end",
        )
        for name, ends in vars(result.levels[0].extremes).items()
        if ends[1].value
    ]
    return [
        Fact("Precision asked for", "reached" if result.precision_met else "not reached"),
        *errors,
    ]


def membership_charts(result: PlanBounds) -> Iterator[Chart]:
    """The cost and the failure probability as fuzzy numbers."""
    if not _is_fuzzy(result):
        return
    alphas = [level.alpha for level in result.levels]
    for title, name in (
        ("The fuzzy cost", "total_cost"),
        ("The fuzzy risk", "failure_probability"),
    ):
        lows, highs = zip(*(getattr(level, name) for level in result.levels), strict=True)
        if highs[0]:
            yield Chart(
                title,
                Axis(_NAMES[name], log=spans_decades((lows[0], highs[0]))),
                Axis("Alpha", limits=(0, 1.04)),
                [Line([*lows, *highs[::-1]], [*alphas, *alphas[::-1]], dots=True)],
                note="Each pair of dots is the range at that level.",
            )


def spans_decades(ends: Range) -> bool:
    """Whether a logarithmic axis would show this range better."""
    return ends[1] > 20 * ends[0] > 0


def timeline_charts(result: PlanBounds) -> Iterator[Chart]:
    """The bands around β and the annual probability, for the widest, middle and narrowest level."""
    places = (0, len(result.levels) // 2, -1) if _is_fuzzy(result) else (0,)
    levels = list({result.levels[k].alpha: result.levels[k] for k in places}.values())
    widest, target = levels[0], result.study.target
    time, at = time_axis(result.study), result.study.display.time_value
    past = int(result.study.now)
    years = [at(min(year.year, result.study.service_life)) for year in widest.timeline[past:]]
    steps = history_markers(result.study) + [
        Marker("x", at(step.time), "Planned inspection", event="inspection")
        if step.method
        else Marker("x", at(step.time), "Planned repair", event="repair")
        for step in widest.plan
    ]

    def layers(
        name: str, drawn: Callable[[float], float | None], limit: float | None
    ) -> list[Layer]:
        found: list[Layer] = []
        for level in levels:
            ends = [
                [drawn(getattr(year, name)[k]) for year in level.timeline[past:]] for k in (0, 1)
            ]
            found += range_layers(years, *ends, alpha=level.alpha, colour=levels.index(level))
        found += [] if limit is None else [Marker("y", limit, "Target", limit=True)]
        return [*found, *steps]

    least_index = target.reliability_index if target else None
    safest, riskiest = (
        [b for year in widest.timeline if (b := reliability_index(year.cumulative[k])) is not None]
        for k in (0, 1)
    )
    top = max(min(riskiest, default=0) + _INDEX_SPAN, min(safest, default=0) + 1, least_index or 0)
    yield Chart(
        "Reliability over time",
        time,
        Axis(
            "Reliability index β", limits=(None, top + 1 if max(safest, default=0) > top else None)
        ),
        layers("cumulative", reliability_index, least_index),
        note="β of having failed by the end of each year.",
    )
    most_annual = target.annual_probability if target else None
    annual = [end for year in widest.timeline for end in year.annual]
    yield Chart(
        "Annual probability of failure",
        time,
        probability_axis(
            "Probability of failing in the year", annual, [most_annual] if most_annual else []
        ),
        layers("annual", float, most_annual),
        note="The band gives the lowest and highest value for each year. Those may come from "
        "different inputs in different years, so do not read an edge as the history of one "
        "detail.",
    )


def range_layers(
    x: Sequence[float],
    low: Sequence[float | None],
    high: Sequence[float | None],
    *,
    alpha: float,
    colour: int,
) -> list[Layer]:
    """A band with both its edges, which still show where the other is off the scale."""
    label = f"Alpha {numbers.exact(alpha)}"
    edges: list[Layer] = [Line(x, low, colour=colour), Line(x, high, label, colour=colour)]
    return edges[1:] if low == high else [Band(x, low, high, colour=colour), *edges]
