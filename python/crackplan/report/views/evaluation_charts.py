"""The charts of an evaluation, each usable alone."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from crackplan.analyses.evaluation import Evaluation, Year
from crackplan.analyses.target import reliability_index
from crackplan.model import Study
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker

_DECADES_SHOWN = 7  # early years can lie hundreds of decades below those that matter
_INDEX_SPAN = 5
_ERROR_BAND = "± 2 standard errors"


def years_ahead(result: Evaluation) -> list[Year]:
    """The timeline, less the years that the findings show the detail to have survived."""
    now, _ = _span(result)
    return [year for year in result.timeline if year.year > now]


def charts(result: Evaluation) -> list[Chart]:
    """β and the annual probability over time, then the PoD curves of the methods used."""
    used = [finding.method for finding in result.study.findings if finding.method]
    used += [step.method for step in result.plan if step.method]
    return [index_chart(result), annual_chart(result), *pod_charts(result.study, used)]


def index_chart(result: Evaluation) -> Chart:
    """β of having failed by each year, against the target."""
    bound = result.failure_probability.upper_bound
    if bound is None:
        years = [year.year for year in result.timeline]
        estimates = [(year.cumulative, year.cumulative_standard_error) for year in result.timeline]
        indices = [reliability_index(value) for value, _ in estimates]
        low = [reliability_index(value + 2 * error) for value, error in estimates]
        high = [reliability_index(value - 2 * error) for value, error in estimates]
        layers: list[Layer] = [Band(years, low, high, _ERROR_BAND), Line(years, indices)]
    else:
        indices = [reliability_index(bound)] * 2
        layers = [Line(_span(result), indices, "95% lower bound", dashed=True)]
    limits = _limits(result, "reliability_index")
    layers += [Marker("y", limit, "Target", limit=True) for limit in limits]
    drawn = [index for index in indices if index is not None]
    top = max([max(min(drawn, default=0), 0) + _INDEX_SPAN, *(limit + 1 for limit in limits)])
    return Chart(
        "Reliability over time",
        _time_axis(result),
        Axis("Reliability index β", limits=(None, top if max(drawn, default=0) > top else None)),
        [*layers, *step_markers(result)],
        note="β of having failed by the end of each year.",
    )


def annual_chart(result: Evaluation) -> Chart:
    """The probability of failing in each year, against the target."""
    bound = result.failure_probability.upper_bound
    if bound is None:
        years = [year.year for year in result.timeline]
        values = [year.annual for year in result.timeline]
        low = [year.annual - 2 * year.annual_standard_error for year in result.timeline]
        high = [year.annual + 2 * year.annual_standard_error for year in result.timeline]
        layers: list[Layer] = [
            Band(years, low, high, _ERROR_BAND),
            Line(years, values, dots=len(years) <= 50),
        ]
    else:
        values = [bound] * 2
        layers = [Line(_span(result), values, "95% upper bound", dashed=True)]
    limits = _limits(result, "annual_probability")
    layers += [Marker("y", limit, "Target", limit=True) for limit in limits]
    return Chart(
        "Annual probability of failure",
        _time_axis(result),
        probability_axis("Probability of failing in the year", values, limits),
        [*layers, *step_markers(result)],
        note="For a detail that stood at the start of the year.",
    )


def pod_charts(study: Study, names: Iterable[str]) -> list[Chart]:
    """The PoD curves of these methods: one chart, or none if no curve is precise."""
    vague = tuple(study.imprecise())
    methods = {
        name: study.methods[name]
        for name in names
        if not any(key.startswith(f"methods.{name}.pod.") for key in vague)
    }
    if not methods:
        return []
    sizes = np.geomspace(1e-3, 1e4, 2101)
    curves = [method.pod.probability(sizes) for method in methods.values()]
    # Show where any curve is on its way up, with room on either side.
    starts = [sizes[np.argmax(curve >= 0.02 * curve[-1])] for curve in curves]
    ends = [sizes[np.argmax(curve >= 0.98 * curve[-1])] for curve in curves]
    shown = (sizes >= min(starts) / 4) & (sizes <= max(ends) * 4)
    lines = [
        Line(sizes[shown], curve[shown], f"{name}, on {method.measures}")
        for (name, method), curve in zip(methods.items(), curves, strict=True)
    ]
    detection = Axis("Probability of detection", limits=(-0.02, 1.02))
    return [Chart("What each method finds", Axis("Crack size (mm)", log=True), detection, lines)]


def probability_axis(label: str, values: Sequence[float], limits: Sequence[float] = ()) -> Axis:
    """A logarithmic axis over the top decades of `values`, which keeps `limits` in sight."""
    positive = [value for value in values if value > 0]
    if not positive:
        return Axis(label, limits=(0, 2 * max(limits, default=0.5)))
    bottom = min([max(*positive, 0) / 10**_DECADES_SHOWN, *(limit / 10 for limit in limits)])
    bottom = max(bottom, min(*positive, *limits, 1) / 3)
    return Axis(label, log=True, limits=(bottom, min(3 * max(*positive, *limits, 0), 1.2)))


def step_markers(result: Evaluation) -> list[Marker]:
    """A rule at each finding and at each step of the plan."""
    findings = [Marker("x", finding.time, "Finding") for finding in result.study.findings]
    return findings + [
        Marker("x", step.time, "Repair" if step.method is None else f"Inspection: {step.method}")
        for step in result.plan
    ]


def _limits(result: Evaluation, quantity: str) -> list[float]:
    checks = result.target.checks if result.target else ()
    return [check.limit for check in checks if check.quantity == quantity]


def _span(result: Evaluation) -> tuple[float, float]:
    start = max((finding.time for finding in result.study.findings), default=0)
    return start, result.study.service_life


def _time_axis(result: Evaluation) -> Axis:
    return Axis("Year", limits=(0, 1.02 * math.ceil(result.study.service_life)), whole=True)
