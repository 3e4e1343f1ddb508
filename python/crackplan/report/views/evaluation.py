"""The view of an evaluation, in parts that the views of other plans reuse.

Start from the whole and change what differs:

    base = evaluation.view(result)
    return replace(base, question=..., headline=..., charts=lambda: [mine, *base.charts()])
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Protocol

from crackplan.analyses.evaluation import Evaluation, Probability, TargetCheck, TargetOutcome
from crackplan.analyses.target import reliability_index
from crackplan.engine.probabilities import INSTANT
from crackplan.model import Study
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.times import time_cell, time_heading
from crackplan.report.views.evaluation_charts import charts, years_ahead

_YEARS = Display()
_MOST_PHRASES = 4
_UNKNOWN_BRANCH = "A dash marks an outcome that does not occur, or is too rare to estimate."
_TERMINAL_YEARS = 6
_LEAST_EXTENSION = 0.02  # years; the last anniversary may fall a few days after the end
_MOST_DATES_IN_A_SENTENCE = 12


class Planned(Protocol):
    """An inspection, or with no method a repair."""

    @property
    def time(self) -> float: ...
    @property
    def method(self) -> str | None: ...


def view(result: Evaluation) -> Document:
    """How safe and costly the plan is. It describes the plan, and does not advise it."""
    steps = _steps_in_words(result.plan, result.study.display, advice=False)
    return Document(
        question="How safe and how costly is this plan?",
        headline=f"With {steps}: {safety_in_words(result)}.",
        verdict=verdict(result),
        facts=facts(result),
        notes=notes(result),
        charts=lambda: charts(result),
        tables=[finding_table(result.study), branch_table(result), timeline_table(result)],
        accuracy=accuracy(result),
    )


def plan_in_words(plan: Sequence[Planned], display: Display = _YEARS) -> str:
    """A plan as advice: `Inspect with MPI at years 5 and 9, then repair at year 14`."""
    words = _steps_in_words(plan, display, advice=True)
    return words[0].upper() + words[1:]


def _steps_in_words(plan: Sequence[Planned], display: Display, *, advice: bool) -> str:
    if not plan:
        return "no inspection or repair"
    phrases = []
    for method, steps in groupby(plan, lambda step: step.method):
        work = "repair" if method is None else f"inspect with {method}" if advice else method
        phrases.append(f"{work} {_dates_in_words([step.time for step in steps], display)}")
    if len(phrases) > _MOST_PHRASES:
        work = "inspections" if all(step.method for step in plan) else "inspections and repairs"
        first, last = display.time(plan[0].time), display.time(plan[-1].time)
        return f"{len(plan)} {work} from {first} to {last}"
    return ", then ".join(phrases)


def _dates_in_words(times: Sequence[float], display: Display) -> str:
    gaps = {numbers.years(later - earlier) for earlier, later in pairwise(times)}
    span = f"from {display.time(times[0])} to {display.time(times[-1])}"
    if len(times) > _MOST_PHRASES and len(gaps) == 1 and times[0] < times[-1]:
        return f"every {'year' if gaps == {'1'} else gaps.pop() + ' years'} {span}"
    if len(times) > _MOST_DATES_IN_A_SENTENCE:
        return f"{len(times)} times {span}"
    dates = numbers.series([time_cell(time, display) for time in times])
    return f"on {dates}" if display.in_service else f"at year{'s' * (len(times) > 1)} {dates}"


def safety_in_words(result: Evaluation) -> str:
    """`failure probability 4.27e-3, β 2.63`."""
    words = f"failure probability {probability_of(result.failure_probability)}"
    beta = reliability_index_of(result)
    return _spoken(words if beta == numbers.MISSING else f"{words}, β {beta}")


def _spoken(words: str) -> str:
    return words.replace("< ", "below ").replace("> ", "above ")


def probability_of(estimate: Probability) -> str:
    """The estimate, or its upper bound where too few failures were seen to trust it."""
    if estimate.upper_bound is None:
        return numbers.probability(estimate.value)
    return f"< {numbers.probability(estimate.upper_bound)}"


def reliability_index_of(result: Evaluation) -> str:
    """β, or its lower bound where the failure probability has only an upper one."""
    bound = result.failure_probability.upper_bound
    if bound is None:
        return numbers.index(result.reliability_index)
    least = reliability_index(bound)
    return numbers.MISSING if least is None else f"> {numbers.index(least)}"


def verdict(result: Evaluation) -> Verdict | None:
    """The verdict with each limit's figures, or None where the study sets no target."""
    target = result.target
    if target is None:
        return None
    reasons = [_spoken(_check_in_words(check, result)) for check in target.checks]
    return verdict_on(target, reasons, result.study)


def verdict_on(target: TargetOutcome, reasons: Sequence[str], study: Study) -> Verdict:
    """A verdict from a sentence on each limit. It adds why it is open, or how long it holds."""
    said = list(reasons)
    if target.withheld:
        said.append("That is within the target, but the study is in doubt.")
    else:
        if target.verdict == "inconclusive":
            said.append("The figure is too near a limit to tell: a finer --precision may decide.")
        said += _holding_in_words(target, study)
    return Verdict(target.verdict, " ".join(said), overdue=target.overdue)


def _holding_in_words(target: TargetOutcome, study: Study) -> list[str]:
    until, time = target.holds_until, study.display.time
    if target.overdue:
        return [f"The limit is exceeded already, within twelve months of {time(study.now)}."]
    if until is None or study.now >= study.service_life:
        return []
    if until <= study.now:
        return [f"The target is not shown to hold for any time after {time(until)}."] * (until > 0)
    if until < study.service_life:
        return [f"The target holds until {time(until)}."]
    end = f"The target holds to the end of service ({time(study.service_life)})"
    if until > study.service_life + _LEAST_EXTENSION:
        return [f"{end}. After that, with no inspection, it holds until at least {time(until)}."]
    return [f"{end}."]


def window_in_words(start: float, end: float, study: Study) -> str:
    """`in year 9`, or `in the twelve months to 2031-06-01`."""
    if end <= start:
        return "as no time remains"
    if end - start < 1 - INSTANT:
        return f"a year, over the {numbers.number(12 * (end - start), 2)} months that remain"
    if study.in_service is None and end == round(end):
        return f"in year {numbers.years(end)}"
    return f"in the twelve months to {study.display.time(end)}"


def _check_in_words(check: TargetCheck, result: Evaluation) -> str:
    annual = check.quantity == "annual_probability"
    write = numbers.probability if annual else numbers.index
    if result.failure_probability.upper_bound is not None or check.achieved is None:
        achieved, limit = reliability_index_of(result), write(check.limit)
        if annual:
            lifetime = probability_of(result.failure_probability)
            return f"The annual limit is {limit}; the lifetime probability is {lifetime}."
    else:
        achieved, limit = numbers.told_apart(check.achieved, check.limit, write)
    if annual:
        when = "" if check.year is None else f" in year {numbers.years(check.year)}"
        if check.window_start is not None and check.window_end is not None:
            when = f" {window_in_words(check.window_start, check.window_end, result.study)}"
        return f"The annual probability peaks at {achieved}{when}; the limit is {limit}."
    if achieved == numbers.MISSING:
        achieved = f"infinite, as failure has probability {result.failure_probability.value:.0f}"
        achieved = f"minus {achieved}" if result.failure_probability.value > 0.5 else achieved
    return f"The reliability index is {achieved}; the least allowed is {limit}."


def facts(result: Evaluation) -> list[Fact]:
    """Failure probability, β, the worst year and the expected cost."""
    estimate = result.failure_probability
    until = f"by {result.study.display.time(result.study.service_life)}"
    if estimate.upper_bound is not None:
        quality = "95% upper bound: too few failures were seen"
    elif estimate.standard_error:
        error = numbers.relative_error(estimate.value, estimate.standard_error)
        quality = f"{error} (one standard error)"
    else:
        quality = "no sampling error"
    found = [
        Fact("Failure probability", probability_of(estimate), f"{until}, {quality}"),
        Fact("Reliability index β", reliability_index_of(result)),
    ]
    if estimate.upper_bound is None and estimate.value and (worst := result.worst_year):
        when = window_in_words(worst.window_start, worst.window_end, result.study)
        found.append(Fact("Worst annual probability", numbers.probability(worst.annual), when))
    return [*found, *cost_facts(result)]


def cost_facts(result: Evaluation) -> list[Fact]:
    """The expected cost and its parts; nothing where the study has no costs."""
    costs = result.costs
    parts = {
        "design": costs.design,
        "inspection": costs.inspection,
        "repair": costs.repair,
        "failure": costs.failure,
    }
    terms = [f"{name} {numbers.number(cost)}" for name, cost in parts.items() if cost]
    bound, consequence = result.failure_probability.upper_bound, result.study.costs.failure
    if bound is not None and isinstance(consequence, float) and consequence:
        terms.append(f"but failure may cost up to {numbers.number(bound * consequence)}")
    total = numbers.money(costs.total, result.study.report.currency)
    return [Fact("Expected cost", total, ", ".join(terms))] if terms else []


def notes(result: Evaluation) -> list[str]:
    """What the figures are conditional on."""
    return conditions(result.study)


def conditions(study: Study) -> list[str]:
    """A sentence on the findings and the survival that a study takes as known, if it has any."""
    if not (study.findings or study.today):
        return []
    findings = f"{numbers.count(len(study.findings), 'finding')}, and on " if study.findings else ""
    return [
        f"Every figure is conditional on {findings}the detail having survived until "
        f"{study.display.time(study.now)}."
    ]


def finding_table(study: Study, *, in_terminal: bool = False) -> Table:
    """The inspection history, by default for the report alone."""
    display, results = study.display, {"none": "nothing found", None: ""}
    rows = [
        (
            time_cell(finding.time, display),
            finding.method or "",
            results.get(finding.result, finding.result or ""),
            "" if finding.size is None else display.size(finding.size),
            (study.repair_kinds()[study.kind_of(finding)].name or "yes")
            if finding.repaired
            else "",
        )
        for finding in study.findings
    ]
    columns = (time_heading(display), "Method", "Result", "Size", "Repaired")
    return Table("Findings", columns, rows, terminal_rows=None if in_terminal else ())


def branch_table(result: Evaluation) -> Table:
    """Each inspection, how likely it is to end in a repair, and the risk after either outcome."""
    display = result.study.display
    cured = result.study.repair.effect == "permanent"
    rows = [
        (
            time_cell(step.time, display),
            "(repair)" if step.method is None else step.method,
            numbers.probability(step.probability_performed),
            _sampled(step.probability_of_repair, result),
            "0" if cured else _later_failure(step.failure_after_repair, result),
            _later_failure(step.failure_after_no_find, result),
        )
        for step in result.plan
    ]
    return Table(
        "Probabilities at each inspection or repair",
        (
            time_heading(display),
            "Method",
            "Performed",
            "Repair",
            "Failure after a repair",
            "Failure after no find",
        ),
        rows,
        note=_UNKNOWN_BRANCH if any(numbers.MISSING in row[-2:] for row in rows) else "",
    )


def _later_failure(value: float | None, result: Evaluation) -> str:
    if value is not None and result.failure_probability.upper_bound is not None:
        return numbers.TOO_FEW_SEEN
    return _sampled(value, result)


def _sampled(value: float | None, result: Evaluation) -> str:
    """Sampling cannot prove that a probability is zero."""
    estimate = result.failure_probability
    sampled = estimate.standard_error > 0 or estimate.upper_bound is not None
    return numbers.NONE_SEEN if value == 0 and sampled else numbers.probability(value)


def timeline_table(result: Evaluation) -> Table:
    """Every year, of which the terminal shows a few and the worst. Empty under an upper bound."""
    years = years_ahead(result) if result.failure_probability.upper_bound is None else []
    study = result.study
    dated = study.in_service is not None
    rows = [
        (
            time_cell(min(year.year, study.service_life), study.display),
            _sampled(year.cumulative, result),
            numbers.relative_error(year.cumulative, year.cumulative_standard_error),
            numbers.index(reliability_index(year.cumulative)),
            _sampled(year.annual, result),
            numbers.relative_error(year.annual, year.annual_standard_error),
        )
        for year in years
    ]
    part_year = any(abs(time - round(time)) > 0.02 for time in (study.now, study.service_life))
    worst = sorted(range(len(years)), key=lambda row: -years[row].annual)[:1]
    return Table(
        "Timeline",
        (
            "Year ending" if dated else "Year",
            "Failed by then",
            "Error",
            "β",
            "Failing that year",
            "Error",
        ),
        rows,
        note="The first or last row covers less than a year." if part_year else "",
        highlight=[row for row in worst if years[row].annual],
        terminal_rows=sorted({*round_years([year.year for year in years]), *worst}),
    )


def round_years(years: Sequence[float]) -> list[int]:
    """The places of a few round years, and of the last."""
    stride = next(
        step * 10**power
        for power in range(9)
        for step in (1, 2, 5)
        if len(years) <= _TERMINAL_YEARS * step * 10**power
    )
    return [row for row, year in enumerate(years) if year % stride == 0 or row == len(years) - 1]


def accuracy(result: Evaluation) -> list[Fact]:
    """The numerical error of the main figures."""
    estimate = result.failure_probability
    if estimate.upper_bound is None:
        error = Fact(
            "Standard error of the failure probability",
            numbers.probability(estimate.standard_error),
            numbers.relative_error(estimate.value, estimate.standard_error),
        )
    else:
        error = Fact("95% bound on the failure probability", probability_of(estimate))
    found = [
        Fact("Estimator", result.estimator),
        Fact("Precision asked for", "reached" if result.precision_met else "not reached"),
        error,
    ]
    shares = [
        error / value
        for step in result.plan
        for value, error in (
            (step.failure_after_repair, step.failure_after_repair_standard_error),
            (step.failure_after_no_find, step.failure_after_no_find_standard_error),
        )
        if value and error
    ]
    if shares:
        found.append(
            Fact(
                "Largest error of a failure probability after an inspection",
                f"± {numbers.percent(max(shares))}",
            )
        )
    if result.costs.total:
        cost_error = numbers.number(result.costs.standard_error, 2)
        found.append(Fact("Standard error of the expected cost", cost_error))
    return found
