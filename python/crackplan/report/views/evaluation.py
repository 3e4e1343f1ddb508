"""The view of an evaluation, in parts that the views of other plans reuse.

Start from the whole and change what differs:

    base = evaluation.view(result)
    return replace(base, question=..., headline=..., charts=lambda: [mine, *base.charts()])
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import TYPE_CHECKING

from crackplan.analyses.evaluation import Evaluation, Probability, StepOutcome, TargetCheck
from crackplan.analyses.target import reliability_index
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.views.evaluation_charts import charts, years_ahead

if TYPE_CHECKING:
    from crackplan.analyses.robust.levels import StepRange

_UNKNOWN_BRANCH = "A dash marks a branch that does not occur, or is too rare to estimate."
_TERMINAL_YEARS = 6
_MOST_DATES_IN_A_SENTENCE = 12


def view(result: Evaluation) -> Document:
    """How safe and costly the plan is."""
    return Document(
        question="How safe and how costly is this plan?",
        headline=f"{plan_in_words(result.plan)}: {safety_in_words(result)}.",
        verdict=verdict(result),
        facts=facts(result),
        notes=notes(result),
        charts=lambda: charts(result),
        tables=[branch_table(result), timeline_table(result)],
        accuracy=accuracy(result),
    )


def plan_in_words(plan: Sequence[StepOutcome | StepRange]) -> str:
    """`Inspect with MPI at years 5 and 9, then repair at year 14`."""
    if not plan:
        return "No inspection or repair"
    runs = [
        (method, [step.time for step in steps])
        for method, steps in groupby(plan, lambda step: step.method)
    ]
    phrases = [
        f"{'repair' if method is None else f'inspect with {method}'} {_dates_in_words(times)}"
        for method, times in runs
    ]
    if len(phrases) > 4:
        first, last = numbers.years(plan[0].time), numbers.years(plan[-1].time)
        return f"{len(plan)} steps from year {first} to year {last}"
    sentence = ", then ".join(phrases)
    return sentence[0].upper() + sentence[1:]


def _dates_in_words(times: Sequence[float]) -> str:
    dates = [numbers.years(time) for time in times]
    gaps = {numbers.years(later - earlier) for earlier, later in pairwise(times)}
    span = f"from year {dates[0]} to year {dates[-1]}"
    if len(dates) > 4 and len(gaps) == 1:
        return f"every {'year' if gaps == {'1'} else gaps.pop() + ' years'} {span}"
    if len(dates) > _MOST_DATES_IN_A_SENTENCE:
        return f"{len(dates)} times {span}"
    return f"at year{'s' if len(dates) > 1 else ''} {numbers.series(dates)}"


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
    if result.target is None:
        return None
    reasons = [_spoken(_check_in_words(check, result)) for check in result.target.checks]
    if result.target.verdict == "inconclusive":
        reasons.append("The numerical error straddles a limit: a finer precision may decide.")
    return Verdict(result.target.verdict, " ".join(reasons))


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
        return f"The annual probability peaks at {achieved}{when}; the limit is {limit}."
    if achieved == numbers.MISSING:
        achieved = f"infinite, as failure has probability {result.failure_probability.value:.0f}"
        achieved = f"minus {achieved}" if result.failure_probability.value > 0.5 else achieved
    return f"The reliability index is {achieved}; the least allowed is {limit}."


def facts(result: Evaluation) -> list[Fact]:
    """Failure probability, β, the worst year and the expected cost."""
    estimate = result.failure_probability
    until = f"by year {numbers.years(result.study.service_life)}"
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
    if estimate.upper_bound is None and estimate.value and result.timeline:
        worst = max(result.timeline, key=lambda year: year.annual)
        when = f"in year {numbers.years(worst.year)}"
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
    return [Fact("Expected cost", numbers.number(costs.total), ", ".join(terms))] if terms else []


def notes(result: Evaluation) -> list[str]:
    """What the figures are conditional on."""
    findings = result.study.findings
    if not findings:
        return []
    last = numbers.years(max(finding.time for finding in findings))
    return [
        f"Every figure is conditional on {numbers.count(len(findings), 'finding')}, and on the "
        f"detail having stood until year {last}."
    ]


def branch_table(result: Evaluation) -> Table:
    """Each step, how likely it is to end in a repair, and the risk that either branch leaves."""
    cured = result.study.repair.effect == "permanent"
    rows = [
        (
            numbers.years(step.time),
            "(repair)" if step.method is None else step.method,
            numbers.probability(step.probability_performed),
            _sampled(step.probability_of_repair, result),
            "0" if cured else _later_failure(step.failure_after_repair, result),
            _later_failure(step.failure_after_no_find, result),
        )
        for step in result.plan
    ]
    return Table(
        "Probabilities at each step",
        (
            "Year",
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
    rows = [
        (
            numbers.years(year.year),
            _sampled(year.cumulative, result),
            numbers.relative_error(year.cumulative, year.cumulative_standard_error),
            numbers.index(reliability_index(year.cumulative)),
            _sampled(year.annual, result),
            numbers.relative_error(year.annual, year.annual_standard_error),
        )
        for year in years
    ]
    worst = sorted(range(len(years)), key=lambda row: -years[row].annual)[:1]
    return Table(
        "Timeline",
        ("Year", "Failed by then", "Error", "β", "Failing that year", "Error"),
        rows,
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
            Fact("Largest error of a failure after a step", f"± {numbers.percent(max(shares))}")
        )
    if result.costs.total:
        cost_error = numbers.number(result.costs.standard_error, 2)
        found.append(Fact("Standard error of the expected cost", cost_error))
    return found
