"""The view of an update: the remaining life, the crack, and each input before and after."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from crackplan.analyses.summary import Life, Summary
from crackplan.analyses.update.result import Update, UpdatedInput
from crackplan.model import Distribution
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Histogram, Layer, Line, Marker, Points
from crackplan.report.document import Document, Fact, Table
from crackplan.report.inputs import unit_as_stated
from crackplan.report.times import history_markers
from crackplan.report.views import evaluation

_BINS = 36
_CHANGED = 0.1  # in a correlation, for the terminal to show it


def view(result: Update) -> Document:
    """What the findings say, then the evaluation of what is left of the plan."""
    base = evaluation.view(result)
    return replace(
        base,
        question="What do the findings change?",
        headline=f"{_life_in_words(result)} {base.headline}",
        facts=[*_facts(result), *base.facts],
        notes=[*base.notes, "The remaining life assumes no further inspection or repair."],
        charts=lambda: [*_charts(result), *base.charts()],
        tables=[_state_table(result), _input_table(result), _pair_table(result), *base.tables],
        accuracy=[*base.accuracy, *_accuracy(result)],
    )


def years_or_never(years: float | None) -> str:
    """A percentile of a life, which is None where the crack never fails."""
    return "unlimited" if years is None else numbers.number(years)


def middle_of(life: Life) -> str:
    """The 90% interval of a life, in words."""
    if life.p05 is None:
        return years_or_never(None)
    return f"{years_or_never(life.p05)} to {years_or_never(life.p95)}"


def _life_in_words(result: Update) -> str:
    life = result.remaining_life
    start = f"From {result.study.display.time(result.time)}" if result.time else "From new"
    if life.p05 is None:
        return f"{start}, the crack is unlikely ever to fail."
    median = "is unlimited" if life.median is None else f"is {numbers.number(life.median)} years"
    return (
        f"{start}, the median life {median}, with a 5% chance of under {numbers.number(life.p05)} "
        "years."
    )


def _facts(result: Update) -> list[Fact]:
    life, display = result.remaining_life, result.study.display
    facts = [
        Fact(
            "Median remaining life",
            years_or_never(life.median),
            f"years; 90% interval {middle_of(life)}",
        )
    ]
    if life.probability_never_fails:
        facts.append(Fact("Never fails", numbers.probability(life.probability_never_fails)))
    for name, size in (("depth", result.crack_depth), ("length", result.crack_length)):
        if size is not None:
            _, _, low, median, high = _cells(size, display.size_value(1.0))
            note = f"{display.size_unit} {display.at(result.time)}; 90% interval {low} to {high}"
            facts.append(Fact(f"Median crack {name}", median, note))
    return facts


def _cells(summary: Summary, scale: float) -> list[str]:
    figures = (summary.mean, summary.sd, summary.p05, summary.median, summary.p95)
    return [numbers.number(figure and scale * figure) for figure in figures]


def _state_table(result: Update) -> Table:
    unit, scale = result.study.display.size_unit, result.study.display.size_value(1.0)
    summaries = {
        "Remaining life (years)": (result.remaining_life, 1.0),
        "Life from new, before the findings": (result.prior_life if result.time else None, 1.0),
        f"Crack depth ({unit})": (result.crack_depth, scale),
        f"Crack length ({unit})": (result.crack_length, scale),
    }
    rows = [(name, *_cells(one, by)) for name, (one, by) in summaries.items() if one]
    missing = any(numbers.MISSING in row for row in rows)
    return Table(
        "The crack",
        ("", "Mean", "SD", "5%", "Median", "95%"),
        rows,
        note="A dash marks a figure that is infinite, or may be." if missing else "",
    )


def _shown(result: Update, key: str) -> tuple[str, float]:
    """An input's name with the unit in which it is shown, and the factor into that unit."""
    unit, display = unit_as_stated(key, result.study), result.study.display
    converted = display.unit(unit) != unit or unit in ("mm", "MPa")
    return f"{key} ({display.unit(unit)})" if converted else key, display.value(1.0, unit)


def _input_table(result: Update) -> Table:
    rows = []
    for item in result.inputs if result.time else ():
        name, scale = _shown(result, item.key)
        rows.append((name, *_cells(item.prior, scale)[:2], *_cells(item.posterior, scale)[:2]))
    renewed = any(finding.repaired for finding in result.study.findings)
    return Table(
        "Inputs before and after the findings",
        ("Input", "Prior mean", "Prior SD", "Posterior mean", "Posterior SD"),
        rows,
        note="Inputs that a repair redraws are those of the present crack." if renewed else "",
    )


def _pair_table(result: Update) -> Table:
    pairs = result.correlations if result.time else ()
    return Table(
        "Correlations",
        ("Between", "And", "Prior", "Posterior"),
        [(*pair.between, f"{pair.prior:z.2f}", f"{pair.posterior:z.2f}") for pair in pairs],
        terminal_rows=[k for k, p in enumerate(pairs) if abs(p.posterior - p.prior) >= _CHANGED],
    )


def _accuracy(result: Update) -> list[Fact]:
    inference, life = result.inference, result.remaining_life
    state = "converged" if inference.converged else "not converged"
    facts = [
        Fact(
            "Posterior drawn by", inference.sampler, f"{inference.chains} independent runs, {state}"
        ),
        Fact("Effective sample size", f"{inference.effective_sample_size:,.0f}"),
    ]
    if inference.r_hat is not None:
        facts.append(Fact("R-hat", f"{inference.r_hat:.3f}"))
    errors = {
        "mean": life.mean_standard_error,
        "median": life.median_standard_error,
        "5th percentile": life.p05_standard_error,
    }
    return facts + [
        Fact(f"Standard error of the life's {name}", numbers.number(error, 2), "years")
        for name, error in errors.items()
        if error is not None
    ]


def _charts(result: Update) -> list[Chart]:
    pairs = zip(result.inputs, result._priors, strict=True)
    inputs = [_input_chart(result, item, prior) for item, prior in pairs if result.time]
    return [_growth_chart(result), *_life_charts(result), *inputs]


def _growth_chart(result: Update) -> Chart:
    study, display = result.study.resolved(), result.study.display
    dates = display.time_value(np.array([band.time for band in result.bands]))
    depths = np.array([(b.p05, b.p25, b.median, b.p75, b.p95) for b in result.bands])
    p05, p25, median, p75, p95 = display.size_value(depths.T)
    layers: list[Layer] = [
        Band(dates, p05, p95, "Middle 90%", colour=4),
        Band(dates, p25, p75, "Middle 50%", colour=0),
        Line(dates, median, "Median", colour=0),
        *(marker for marker in history_markers(study) if marker.value >= dates[0]),
    ]
    readings = {
        display.time_value(finding.time): display.size_value(finding.size)
        for finding in study.findings
        if finding.size and not finding.repaired and finding.time >= result.bands[0].time
        if study.methods[finding.method or ""].measures == "depth"
    }
    if readings:
        layers.append(Points(list(readings), list(readings.values()), "Measured", colour=1))
    if isinstance(critical := study.detail.critical_crack, float):
        layers.append(Marker("y", display.size_value(critical), "Critical depth", limit=True))
    depth = Axis(f"Depth ({display.size_unit})", log=True)
    return Chart("The crack, if nothing more is done", Axis(display.time_label), depth, layers)


def _life_charts(result: Update) -> list[Chart]:
    life, years = result.remaining_life, result.draws["remaining_life"].ravel()
    if life.p05 is None or life.p05 == life.p95:
        return []
    longest = min(1.3 * (life.p95 or np.inf), 4 * (life.median or life.p05)) or 1.0
    counts, edges = np.histogram(years[years <= longest], _BINS, (0, longest))
    layers: list[Layer] = [Histogram(edges, counts / len(years) / np.diff(edges))]
    layers.append(Marker("x", life.p05, "5th percentile"))
    if (left := result.study.service_life - result.time) < longest:
        layers.append(Marker("x", left, "End of service life", limit=True))
    across = Axis(f"Years from {result.study.display.time(result.time)}", limits=(0, longest))
    return [Chart("Remaining life", across, Axis("Probability per year"), layers)]


def _input_chart(result: Update, item: UpdatedInput, prior: Distribution) -> Chart:
    name, scale = _shown(result, item.key)
    values = result.draws[item.key].ravel()
    low, high = np.percentile(values, (0.2, 99.5))
    ends = prior.from_normal((-2.7, 2.4))
    grid = np.linspace(min(low, ends[0]), max(high, ends[1]), 161)
    density = np.diff([prior.cdf(value) for value in grid.tolist()]) / np.diff(scale * grid)
    counts, edges = np.histogram(scale * values, _BINS, (scale * low, scale * high))
    layers: list[Layer] = [
        Histogram(edges, counts / len(values) / np.diff(edges), "Posterior", colour=0),
        Line(scale * (grid[1:] + grid[:-1]) / 2, density, "Prior", colour=1),
    ]
    return Chart(
        f"Before and after: {item.key}", Axis(name), Axis("Density", limits=(0, None)), layers
    )
