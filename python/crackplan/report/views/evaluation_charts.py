"""The charts of an evaluation, each usable alone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from crackplan.analyses.evaluation import Evaluation, Year
from crackplan.analyses.target import reliability_index
from crackplan.model import Study
from crackplan.model.standard_normal import Floats
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker, Points
from crackplan.report.times import history_markers, time_axis

_DECADES_SHOWN = 7  # early years can lie hundreds of decades below those that matter
_INDEX_SPAN = 5
_SLIVER = 1 / 52  # years; 75 calendar years are a few hours more than 75 of 365.25 days
_ERROR_BAND = "± 2 standard errors"


def years_ahead(result: Evaluation) -> list[Year]:
    """The timeline, less the years that are past, and less a mere sliver at either end."""
    study = result.study
    ahead = [year for year in result.timeline if year.year > study.now]
    return [year for year in ahead if _covered(year, study) >= _SLIVER] or ahead


def _covered(year: Year, study: Study) -> float:
    """How much of a year of service lies between now and the end of service."""
    return min(year.year, study.service_life) - max(year.year - 1, study.now)


def year_ends(result: Evaluation) -> list[float]:
    """Where each of `years_ahead` ends, on a chart's time axis."""
    study = result.study
    ends = (min(year.year, study.service_life) for year in years_ahead(result))
    return [study.display.time_value(float(end)) for end in ends]


def charts(result: Evaluation) -> list[Chart]:
    """β and the annual probability over time, then the PoD curves of the methods used."""
    used = [finding.method for finding in result.study.findings if finding.method]
    used += [step.method for step in result.plan if step.method]
    return [index_chart(result), annual_chart(result), *pod_charts(result.study, used)]


def index_chart(result: Evaluation) -> Chart:
    """β of having failed by each year, against the target."""
    bound = result.failure_probability.upper_bound
    if bound is None:
        years, ahead = year_ends(result), years_ahead(result)
        estimates = [(year.cumulative, year.cumulative_standard_error) for year in ahead]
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
        _time_axis(result.study),
        Axis("Reliability index β", limits=(None, top if max(drawn, default=0) > top else None)),
        [*layers, *step_markers(result)],
        note="β of having failed by the end of each year.",
    )


def annual_chart(result: Evaluation) -> Chart:
    """The probability of failing in each year, against the target."""
    bound = result.failure_probability.upper_bound
    if bound is None:
        years, (rates, errors) = year_ends(result), annual_rates(result)
        values = rates.tolist()
        layers: list[Layer] = [
            Band(years, rates - 2 * errors, rates + 2 * errors, _ERROR_BAND),
            Line(years, values, dots=len(years) <= 50),
        ]
        if (worst := result.worst_year) and worst.annual > 0:
            end = result.study.display.time_value(worst.window_end)
            layers.append(Points([end], [worst.annual], "Worst twelve months", colour=1))
            values = [*values, worst.annual]
    else:
        values = [bound] * 2
        layers = [Line(_span(result), values, "95% upper bound", dashed=True)]
    limits = _limits(result, "annual_probability")
    layers += [Marker("y", limit, "Target", limit=True) for limit in limits]
    return Chart(
        "Annual probability of failure",
        _time_axis(result.study),
        probability_axis("Probability of failing in the year", values, limits),
        [*layers, *step_markers(result)],
        note="For a detail that survives to the start of the year. The figure for part of a year "
        "is scaled to a whole year, but never above that of the worst twelve months.",
    )


def annual_rates(result: Evaluation) -> tuple[Floats, Floats]:
    """The annual probability and its error in `years_ahead`, with part years scaled to whole.

    A few risky months are not a risky year, so no part year is scaled past the worst twelve months.
    """
    study, ahead = result.study, years_ahead(result)
    annual = np.array([year.annual for year in ahead])
    room = (result.worst_year.annual if result.worst_year else 1.0) / np.maximum(annual, 1e-300)
    whole = 1 / np.maximum([_covered(year, study) for year in ahead], 1e-9)
    scale = np.clip(room, 1.0, whole)
    return scale * annual, scale * [year.annual_standard_error for year in ahead]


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
        Line(study.display.size_value(sizes[shown]), curve[shown], f"{name}, on {method.measures}")
        for (name, method), curve in zip(methods.items(), curves, strict=True)
    ]
    detection = Axis("Probability of detection", limits=(-0.02, 1.02))
    size = Axis(f"Crack size ({study.display.size_unit})", log=True)
    return [Chart("What each method finds", size, detection, lines)]


def probability_axis(label: str, values: Sequence[float], limits: Sequence[float] = ()) -> Axis:
    """A logarithmic axis over the top decades of `values`, which keeps `limits` in sight."""
    positive = [value for value in values if value > 0]
    if not positive:
        return Axis(label, limits=(0, 2 * max(limits, default=0.5)))
    bottom = min([max(*positive, 0) / 10**_DECADES_SHOWN, *(limit / 10 for limit in limits)])
    bottom = max(bottom, min(*positive, *limits, 1) / 3)
    return Axis(label, log=True, limits=(bottom, min(3 * max(*positive, *limits, 0), 1.2)))


def step_markers(result: Evaluation) -> list[Marker]:
    """A rule at each finding, at today, and at each inspection or repair of the plan."""
    at = result.study.display.time_value
    return history_markers(result.study) + [
        Marker("x", at(step.time), "Planned repair", event="repair")
        if step.method is None
        else Marker("x", at(step.time), "Planned inspection", event="inspection")
        for step in result.plan
    ]


def _time_axis(study: Study) -> Axis:
    """For a structure in service it starts at the first finding, or else today."""
    return time_axis(study, min([study.today or 0.0, *(found.time for found in study.findings)]))


def _limits(result: Evaluation, quantity: str) -> list[float]:
    checks = result.target.checks if result.target else ()
    return [check.limit for check in checks if check.quantity == quantity]


def _span(result: Evaluation) -> list[float]:
    study = result.study
    return [study.display.time_value(time) for time in (study.now, study.service_life)]
