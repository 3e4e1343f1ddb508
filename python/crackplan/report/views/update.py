"""The view of an update: the remaining life, the crack, and each input before and after."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from crackplan.analyses.update.result import Update, UpdatedInput
from crackplan.analyses.update.summary import Life, Summary
from crackplan.model import Distribution
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Histogram, Layer, Line, Marker, Points
from crackplan.report.document import Document, Fact, Table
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
        notes=[*base.notes, "The remaining life is that with no further inspection or repair."],
        charts=lambda: [*_charts(result), *base.charts()],
        tables=[_state_table(result), _input_table(result), _pair_table(result), *base.tables],
        accuracy=[*base.accuracy, *_accuracy(result)],
    )


def years_or_never(years: float | None) -> str:
    """A percentile of a life."""
    return "unlimited" if years is None else numbers.number(years)


def middle_of(life: Life) -> str:
    """The 5th to the 95th percentile."""
    if life.p05 is None:
        return years_or_never(None)
    return f"{years_or_never(life.p05)} to {years_or_never(life.p95)}"


def _life_in_words(result: Update) -> str:
    life = result.remaining_life
    start = f"From year {numbers.years(result.time)}" if result.study.findings else "From new"
    if life.p05 is None:
        return f"{start}, the crack is unlikely ever to fail."
    median = "is unlimited" if life.median is None else f"is {numbers.number(life.median)} years"
    return (
        f"{start}, the median life {median}, with a 5% chance of under {numbers.number(life.p05)}."
    )


def _facts(result: Update) -> list[Fact]:
    life, when = result.remaining_life, f"at year {numbers.years(result.time)}"
    facts = [
        Fact("Median remaining life", years_or_never(life.median), f"years; 90%: {middle_of(life)}")
    ]
    if life.probability_never_fails:
        facts.append(Fact("Never fails", numbers.probability(life.probability_never_fails)))
    for name, size in (("depth", result.crack_depth), ("length", result.crack_length)):
        if size is not None:
            middle = f"{numbers.number(size.p05)} to {numbers.number(size.p95)}"
            facts.append(
                Fact(
                    f"Median crack {name}", numbers.number(size.median), f"mm {when}; 90%: {middle}"
                )
            )
    return facts


def _cells(summary: Summary) -> list[str]:
    figures = (summary.mean, summary.sd, summary.p05, summary.median, summary.p95)
    return [numbers.number(figure) for figure in figures]


def _state_table(result: Update) -> Table:
    summaries = {
        "Remaining life (years)": result.remaining_life,
        "Life from new, before the findings": result.prior_life if result.study.findings else None,
        "Crack depth (mm)": result.crack_depth,
        "Crack length (mm)": result.crack_length,
    }
    rows = [(name, *_cells(summary)) for name, summary in summaries.items() if summary]
    missing = any(numbers.MISSING in row for row in rows)
    return Table(
        "The crack",
        ("", "Mean", "SD", "5%", "Median", "95%"),
        rows,
        note="A dash marks a figure that is infinite, or may be." if missing else "",
    )


def _input_table(result: Update) -> Table:
    rows = [
        (item.key, *_cells(item.prior)[:2], *_cells(item.posterior)[:2])
        for item in (result.inputs if result.study.findings else ())
    ]
    renewed = any(finding.repaired for finding in result.study.findings)
    return Table(
        "Inputs before and after the findings",
        ("Input", "Prior mean", "Prior SD", "Posterior mean", "Posterior SD"),
        rows,
        note="Inputs that a repair redraws are those of the present crack." if renewed else "",
    )


def _pair_table(result: Update) -> Table:
    pairs = result.correlations if result.study.findings else ()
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
    inputs = [_input_chart(result, item) for item in result.inputs if result.study.findings]
    return [_growth_chart(result), *_life_charts(result), *inputs]


def _growth_chart(result: Update) -> Chart:
    bands, study = result.bands, result.study.resolved()
    dates = [band.time for band in bands]
    layers: list[Layer] = [
        Band(dates, [b.p05 for b in bands], [b.p95 for b in bands], "Middle 90%", colour=4),
        Band(dates, [b.p25 for b in bands], [b.p75 for b in bands], "Middle 50%", colour=0),
        Line(dates, [b.median for b in bands], "Median", colour=0),
    ]
    readings = [
        finding
        for finding in study.findings
        if finding.size and not finding.repaired and finding.time >= dates[0]
        if study.methods[finding.method or ""].measures == "depth"
    ]
    if readings:
        sizes = [finding.size for finding in readings]
        layers.append(Points([finding.time for finding in readings], sizes, "Measured", colour=1))
    if study.findings:
        layers.append(Marker("x", result.time, "Last finding"))
    if isinstance(critical := study.detail.critical_crack, float):
        layers.append(Marker("y", critical, "Critical depth", limit=True))
    return Chart(
        "The crack, if nothing more is done", Axis("Year"), Axis("Depth (mm)", log=True), layers
    )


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
    across = Axis(f"Years from year {numbers.years(result.time)}", limits=(0, longest))
    return [Chart("Remaining life", across, Axis("Probability per year"), layers)]


def _input_chart(result: Update, item: UpdatedInput) -> Chart:
    prior, values = result.study.inputs()[item.key], result.draws[item.key].ravel()
    assert isinstance(prior, Distribution)
    low, high = np.percentile(values, (0.2, 99.5))
    ends = prior.from_normal((-2.7, 2.4))
    grid = np.linspace(min(low, ends[0]), max(high, ends[1]), 161)
    density = np.diff([prior.cdf(value) for value in grid.tolist()]) / np.diff(grid)
    counts, edges = np.histogram(values, _BINS, (low, high))
    layers: list[Layer] = [
        Histogram(edges, counts / len(values) / np.diff(edges), "Posterior", colour=0),
        Line((grid[1:] + grid[:-1]) / 2, density, "Prior", colour=1),
    ]
    return Chart(
        f"Before and after: {item.key}", Axis(item.key), Axis("Density", limits=(0, None)), layers
    )
