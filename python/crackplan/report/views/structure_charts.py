"""The charts of a whole structure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from crackplan.analyses.structure.results import DetailEvaluation, GroupOutcome, SharedInput
from crackplan.batch.structure import WholeStructure
from crackplan.model import Study
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Bars, Chart, Layer, Line, Marker, Points
from crackplan.report.times import time_axis
from crackplan.report.views.evaluation_charts import probability_axis
from crackplan.report.views.structure_parts import Whole, years_of

_MOST_DETAILS = 25
_MOST_CHARTS = 12  # of groups, and of shared inputs
_DECADES_BELOW = 4  # of a group's limit or peak, whichever is lower


def charts(result: WholeStructure) -> Iterator[Chart]:
    """Each group over time, the details with and without their neighbours, and what was learnt."""
    yield from group_charts(result, {each.time: each.details for each in result.campaigns})
    yield _details(result.details)
    if learnt := [shared for shared in result.shared if shared.mean_standard_error]:
        yield _learnt(learnt[:_MOST_CHARTS])


def group_charts(result: Whole, work: Mapping[float, Sequence[str]]) -> Iterator[Chart]:
    """The annual probability of the likeliest groups. `work` has the ids worked on at each time."""
    groups = sorted(result.groups, key=lambda group: -group.failure_probability.value)
    for group in groups[:_MOST_CHARTS]:
        if group.failure_probability.upper_bound is None:
            times = [time for time, ids in work.items() if not set(ids).isdisjoint(group.details)]
            yield _group(result.study, group, times)


def _group(study: Study, group: GroupOutcome, times: Sequence[float]) -> Chart:
    at = study.display.time_value
    years = years_of(group)
    ends = np.minimum([float(year.year) for year in years], group.end)
    spans = np.diff(ends, prepend=group.start)
    worst = group.worst_year
    # A part year that is scaled up may exceed any twelve months, on which the limit is judged.
    rates = np.minimum([year.annual for year in years] / spans, worst.annual)
    errors = [year.annual_standard_error for year in years] / spans
    layers: list[Layer] = [
        Band(at(ends), rates - 2 * errors, rates + 2 * errors, "± 2 standard errors"),
        Line(at(ends), rates, dots=len(years) <= 50),
        Points([at(worst.window_end)], [worst.annual], "Worst twelve months", colour=1),
    ]
    limits = [check.limit for check in group.target.checks] if group.target else []
    layers += [Marker("y", limit, "Limit", limit=True) for limit in limits]
    layers += [Marker("x", at(time), "Planned work", event="inspection") for time in times]
    floor = min([worst.annual, *limits]) / 10**_DECADES_BELOW
    shown = [*np.maximum(rates, floor).tolist(), worst.annual]
    return Chart(
        f"Annual probability of failure of group '{group.name}'",
        time_axis(study, group.start),
        probability_axis("Probability a year", shown, limits),
        layers,
        note="For a group that is intact at the start of the year. The figure for part of a year "
        "is scaled to a whole year.",
    )


def _details(ranked: Sequence[DetailEvaluation]) -> Chart:
    listed = sorted(ranked, key=lambda detail: -detail.failure_probability.value)[:_MOST_DETAILS]
    places = range(len(listed))
    together = [detail.failure_probability.value for detail in listed]
    alone = [d.alone.failure_probability.value if d.alone else None for d in listed]
    layers: list[Layer] = [Bars([d.id for d in listed], [0] * len(listed), horizontal=True)]
    if any(alone):
        layers.append(Points(alone, places, "Given its own findings", colour="baseline"))
    layers.append(Points(together, places, "Given all findings" if any(alone) else "", colour=0))
    selection = f"Of {numbers.count(len(ranked), 'detail')}, the {len(listed)} likeliest to fail."
    return Chart(
        "Failure probability of each detail",
        probability_axis("Up to the end of service", [*together, *filter(None, alone)]),
        Axis(""),
        layers,
        note=selection if len(listed) < len(ranked) else "",
    )


def _learnt(learnt: Sequence[SharedInput]) -> Chart:
    names = [f"{each.key} ({each.family})" if each.family else each.key for each in learnt]
    layers: list[Layer] = [Bars(names, [0] * len(names), horizontal=True)]
    for place, each in enumerate(learnt):
        for values, y, label, is_prior in (
            (each.before, place - 0.12, "Before the findings", True),
            (each.after, place + 0.12, "After", False),
        ):
            xs = [values.low, values.median, values.high]
            layers.append(Line(xs, [y] * 3, label, dots=True, colour="baseline" if is_prior else 0))
    edges = [x for each in learnt for r in (each.before, each.after) for x in (r.low, r.high)]
    margin = 0.1 * (max(edges) - min(edges))
    return Chart(
        "What the findings say of the shared inputs",
        Axis("Typical value / stated median", limits=(min(edges) - margin, max(edges) + margin)),
        Axis(""),
        layers,
        note="The median, and the 5th and 95th percentiles.",
    )
