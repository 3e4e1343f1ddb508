"""What the views of `structure` and `campaigns` share: the verdict, the groups and the details."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from crackplan.analyses.evaluation import Probability, TargetOutcome, Year
from crackplan.analyses.target import reliability_index
from crackplan.batch.structure import flat
from crackplan.model.standard_normal import cdf
from crackplan.report import numbers
from crackplan.report.document import Fact, Table, Verdict
from crackplan.report.times import time_cell
from crackplan.report.views import batch_rows, evaluation
from crackplan.report.views.batch_inputs import key_heading, stated
from crackplan.report.views.evaluation import probability_of
from crackplan.report.views.fleet_tables import carried

if TYPE_CHECKING:
    from crackplan.analyses.campaigns.result import DetailPlan
    from crackplan.analyses.structure.results import DetailEvaluation, GroupOutcome, Range
    from crackplan.batch.campaigns import Campaigns
    from crackplan.batch.structure import WholeStructure

Whole: TypeAlias = "WholeStructure | Campaigns"
AnyDetail: TypeAlias = "DetailEvaluation | DetailPlan"
Columns = Mapping[str, Sequence[str]]

COST_PARTS = ("campaign", "inspection", "repair", "failure")
_A_WEEK = 0.02  # years; a shorter time is left over by rounding dates, and is not shown
_TERMINAL_DETAILS = 15  # and as many again, if they miss their target


def table_of(
    title: str, columns: Columns, note: str = "", terminal_rows: Sequence[int] | None = None
) -> Table:
    """From its columns, less those that are empty throughout."""
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    rows = list(zip(*filled.values(), strict=True))
    return Table(title, list(filled), rows, note=note, terminal_rows=terminal_rows)


def standing(target: TargetOutcome | None) -> str:
    """A key of `batch_rows.STANDINGS`, or nothing without a target."""
    if target is None:
        return ""
    return "overdue" if target.overdue else "in doubt" if target.withheld else target.verdict


def misses(target: TargetOutcome | None) -> bool:
    """Whether the figures themselves fail to show that the target is met."""
    return standing(target) not in ("", "met", "in doubt")


def urgency(detail: AnyDetail) -> tuple[float, float, str]:
    """A key that sorts first the details that are furthest over a limit, or nearest to one."""
    failure = detail.failure_probability
    shares = [
        (failure.upper_bound or check.achieved or 0.0) / check.limit
        if check.quantity == "annual_probability"
        else (failure.upper_bound or failure.value) / cdf(-check.limit)
        for check in (detail.target.checks if detail.target else ())
    ]
    return -max(shares, default=0.0), -failure.value, detail.id


def _standings(words: Mapping[str, str], noun: str) -> list[str]:
    counts = Counter(words.values())
    said = [
        f"{word} for {numbers.count(counts[word], noun)}"
        + f" ({batch_rows.some([name for name in words if words[name] == word])})" * (word != "met")
        for word in batch_rows.STANDINGS
        if counts[word]
    ]
    return said + [f"not set for {numbers.count(counts[''], noun)}"] * bool(counts[""])


def verdict(result: Whole) -> Verdict | None:
    """The worst on any group or detail, with those that fall short."""
    if (target := result.target) is None:
        return None
    said = _standings({group.name: standing(group.target) for group in result.groups}, "group")
    said += _standings({each.id: standing(each.target) for each in result.details}, "detail")
    reason, until = f"It is {'; '.join(said)}.", target.holds_until or 0.0
    is_bounded = target.verdict == "met" or until < result.study.service_life
    is_ahead = until > result.study.now + _A_WEEK
    if is_ahead and is_bounded and not (target.overdue or result.doubts):
        reason += f" Every target holds until {result.study.display.time(until)}."
    if spared := result.rests_on_sharing:
        reason += (
            f" {batch_rows.some(spared)} would miss the target if judged alone, so the verdict "
            "there rests on structure.shared."
        )
    return Verdict(target.verdict, reason, overdue=target.overdue)


def facts(result: Whole) -> Iterator[Fact]:
    """Today, and the expected cost with its parts."""
    study, costs = result.study, vars(result.costs)
    if study.today is not None:
        until = study.display.time(study.service_life)
        yield Fact("Today", study.display.time(study.today), f"service ends: {until}")
    if terms := [f"{name} {numbers.number(costs[name])}" for name in COST_PARTS if costs[name]]:
        total = numbers.money(result.costs.total, study.report.currency)
        yield Fact("Expected cost", total, ", ".join(terms))


def notes(result: Whole) -> Iterator[str]:
    """The assumptions, and what was understood of the register."""
    yield from result.assumptions
    figures = [flat({"understood": detail.understood}, detail.study) for detail in result.details]
    yield from batch_rows.understood(figures, result.study)
    misfits = {d.id: abs(d.calibration.largest_misfit) for d in result.details if d.calibration}
    if misfits:
        worst = max(misfits, key=misfits.__getitem__)
        yield (
            "Each detail's crack model was calibrated to its own S-N curve, before any finding. "
            f"The largest misfit in β is {numbers.index(misfits[worst])}, for {worst}."
        )
    if result.columns:
        yield f"Columns read: {'; '.join(f'{h} → {key}' for h, key in result.columns.items())}."


def _limit(target: TargetOutcome | None, quantity: str) -> str:
    checks = target.checks if target else ()
    limits = [check.limit for check in checks if check.quantity == quantity]
    if limits and limits[0] < 0.01 and quantity == "annual_probability":
        return numbers.scientific(limits[0], 3).replace(".00", "")
    return numbers.exact(limits[0]) if limits else ""


def _worst_annual(figures: AnyDetail | GroupOutcome) -> str:
    """The figure that an annual limit is judged on."""
    if figures.failure_probability.upper_bound is not None or figures.worst_year is None:
        return numbers.TOO_FEW_SEEN
    for check in figures.target.checks if figures.target else ():
        if check.quantity == "annual_probability" and check.achieved:
            return numbers.told_apart(check.achieved, check.limit, numbers.probability)[0]
    return numbers.probability(figures.worst_year.annual)


def error_of(estimate: Probability) -> str:
    """The relative standard error, unless there is only an upper bound."""
    if estimate.upper_bound is not None:
        return numbers.MISSING
    return numbers.relative_error(estimate.value, estimate.standard_error)


def groups(result: Whole, more: Columns) -> Table:
    """Each group against its limit. `more` columns follow the failure probability."""
    listed: Sequence[GroupOutcome] = result.groups
    columns = {
        "Group": [group.name for group in listed],
        "Tolerates": [f"{group.tolerates} of {len(group.details)}" for group in listed],
        "Failure probability": [probability_of(group.failure_probability) for group in listed],
        "Error": [error_of(group.failure_probability) for group in listed],
        **more,
        "Worst annual": [_worst_annual(group) for group in listed],
        "Annual limit": [_limit(group.target, "annual_probability") for group in listed],
        "Target": [standing(group.target) for group in listed],
    }
    return table_of("Groups", columns)


def details(ranked: Sequence[AnyDetail], more: Columns, note: str) -> Table:
    """Each detail against its limits. `more` columns follow the failure probability."""
    limits = [_limit(detail.target, "annual_probability") for detail in ranked]
    indices = [_limit(detail.target, "reliability_index") for detail in ranked]
    bounds = (d.failure_probability.upper_bound or d.failure_probability.value for d in ranked)
    columns = {
        "Id": [detail.id for detail in ranked],
        "Family": [detail.family or "" for detail in ranked],
        "Group": [detail.group or "" for detail in ranked],
        "Failure probability": [probability_of(detail.failure_probability) for detail in ranked],
        **more,
        "Worst annual": [_worst_annual(detail) * any(limits) for detail in ranked],
        "Annual limit": limits,
        "β": [numbers.index(reliability_index(bound)) * any(indices) for bound in bounds],
        "Least β allowed": indices,
        "Target": [standing(detail.target) for detail in ranked],
        "Doubts": [", ".join(dict.fromkeys(doubt.code for doubt in d.doubts)) for d in ranked],
    }
    said = ["Failure probabilities are up to the end of service.", note]
    said += ["An annual limit is judged on the worst twelve months ahead."] * any(limits)
    missing = min(sum(misses(detail.target) for detail in ranked), 2 * _TERMINAL_DETAILS)
    shown = range(min(len(ranked), max(_TERMINAL_DETAILS, missing)))
    return table_of("Details, worst first", columns, " ".join(filter(None, said)), shown)


def _range(values: Range) -> str:
    low, median, high = (numbers.number(x, 3) for x in (values.low, values.median, values.high))
    return f"{median} ({low} to {high})"


def shared_inputs(result: Whole) -> Table:
    """What the findings taught."""
    columns = {
        "Family": [shared.family or "" for shared in result.shared],
        "Input": [shared.key for shared in result.shared],
        "Shared at": [numbers.exact(shared.correlation) for shared in result.shared],
        "Before": [_range(shared.before) for shared in result.shared],
        "After": [_range(shared.after) for shared in result.shared],
    }
    note = (
        "The family's typical value, as a multiple of the stated median, with its 90% range. Each "
        "detail scatters about that."
    )
    return table_of("What the findings say of the shared inputs", columns, note)


def years_of(group: GroupOutcome) -> list[Year]:
    """The years that lie ahead, less a first or last one that covers only a few days."""
    ahead = [year for year in group.timeline if year.year > group.start]
    spans = (min(year.year, group.end) - max(year.year - 1, group.start) for year in ahead)
    return [year for year, span in zip(ahead, spans, strict=True) if span > _A_WEEK] or ahead


def group_years(result: Whole, *, in_terminal: bool) -> Iterator[Table]:
    """The timeline of each group."""
    display = result.study.display
    for group in result.groups:
        is_seen = group.failure_probability.upper_bound is None
        years = years_of(group) * is_seen
        ends = [time_cell(min(year.year, group.end), display) for year in years]
        columns = {
            "Year ending" if display.in_service else "Year": ends,
            "Failures by then": [numbers.probability(year.cumulative) for year in years],
            "Failing that year": [numbers.probability(year.annual) for year in years],
            "Error": [numbers.relative_error(y.annual, y.annual_standard_error) for y in years],
        }
        note = "The first or last row covers less than a year." * bool(
            group.start % 1 or group.end % 1
        )
        worst = sorted(range(len(years)), key=[year.annual for year in years].__getitem__)[-1:]
        rows = sorted({*evaluation.round_years([year.year for year in years]), *worst})
        yield table_of(f"Timeline of group '{group.name}'", columns, note, rows * in_terminal)


def history(result: Whole) -> Table:
    """Every finding, for the report."""
    tables = {detail.id: evaluation.finding_table(detail.study) for detail in result.details}
    columns = ("Id", *next(iter(tables.values())).columns)
    rows = [(name, *row) for name, table in tables.items() for row in table.rows]
    return Table("Inspection history", columns, rows, terminal_rows=())


def with_carried(columns: Columns, listed: Sequence[AnyDetail]) -> dict[str, Sequence[str]]:
    """These columns, then the register's others, which say where a detail is."""
    others = {
        f"{name} (register)" if name in columns else name: [
            carried(detail.extra.get(name, "")) for detail in listed
        ]
        for name in dict.fromkeys(name for detail in listed for name in detail.extra)
    }
    return {**columns, **others}


def register(result: Whole) -> Table:
    """What each row states, for the report."""
    study, listed = result.study, result.details
    columns = with_carried({"Id": [detail.id for detail in listed]}, listed)
    for key in dict.fromkeys(key for detail in listed for key in detail.overrides):
        # A zero-width space lets a long key wrap at its dots.
        heading = key_heading(key, study).replace(".", ".\u200b")
        columns[heading] = [stated(key, d.overrides.get(key, ""), study) for d in listed]
    note = "These are stated in the register, and replace the study's values under Inputs."
    return table_of("The register", columns if len(columns) > 1 else {}, note, ())


def accuracy(result: Whole, precision_met: bool) -> list[Fact]:
    """The numerical error of the main figures."""
    found = [Fact("Precision asked for", "reached" if precision_met else "not reached")]
    for kind, listed in (("detail", result.details), ("group", result.groups)):
        estimates = [each.failure_probability for each in listed]
        if errors := [each.standard_error / each.value for each in estimates if each.value]:
            label = f"Largest standard error of a {kind}'s failure probability"
            found.append(Fact(label, numbers.percent(max(errors))))
    if result.costs.total:
        error = numbers.number(result.costs.standard_error, 2)
        found.append(Fact("Standard error of the expected cost", error))
    return found
