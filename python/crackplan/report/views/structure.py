"""The view of a whole structure: its groups, what the findings taught, and each detail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from crackplan.analyses.evaluation import Probability, TargetOutcome
from crackplan.analyses.structure.results import DetailEvaluation, Range
from crackplan.batch.structure import WholeStructure, flat
from crackplan.model import Study
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Section, Table, Verdict
from crackplan.report.times import time_cell, time_heading
from crackplan.report.views import batch_rows, evaluation, structure_charts
from crackplan.report.views.batch_inputs import key_heading, stated
from crackplan.report.views.evaluation import probability_of
from crackplan.report.views.evaluation_charts import annual_chart
from crackplan.report.views.fleet_tables import carried
from crackplan.report.views.structure_charts import change, share_of_limit

_TERMINAL_DETAILS = 15
_MOST_SECTIONS = 300  # about 150 printed pages
_NOTABLE = 1.25  # a smaller ratio, either way, is not called a gain or a loss


def view(result: WholeStructure) -> Document:
    """The terminal shows the groups and the worst details. The report adds all their records."""
    ranked = sorted(result.details, key=_urgency)
    needy = [
        detail for detail in ranked if _standing(detail.target) not in (None, "met", "in doubt")
    ]
    return Document(
        question="How safe is the whole structure, given every finding?",
        headline=_headline(result, ranked),
        verdict=_verdict(result),
        facts=list(_facts(result)),
        notes=list(_notes(result)),
        charts=lambda: structure_charts.charts(result, ranked),
        tables=[
            _groups(result),
            _shared(result),
            _details(result, ranked),
            *_group_years(result),
            _campaigns(result),
            history_table({detail.id: detail.study for detail in result.details}),
            _register(result),
        ],
        sections=[_section(detail) for detail in needy[:_MOST_SECTIONS]],
        accuracy=_accuracy(result),
    )


def _urgency(detail: DetailEvaluation) -> tuple[float, float, str]:
    return -(share_of_limit(detail) or 0.0), -detail.failure_probability.value, detail.id


def _headline(result: WholeStructure, ranked: Sequence[DetailEvaluation]) -> str:
    findings = sum(len(detail.study.findings) for detail in ranked)
    words = numbers.count(len(ranked), "detail")
    words += f", given {numbers.count(findings, 'finding')}" if findings else ""
    if result.groups:
        group = max(result.groups, key=lambda group: group.failure_probability.value)
        which = "The group" if len(result.groups) == 1 else "The likeliest group to fail is"
        verb = " has" if len(result.groups) == 1 else ", with"
        figure = probability_of(group.failure_probability).replace("<", "below")
        return f"{words}. {which} {group.name}{verb} failure probability {figure}."
    worst = max(ranked, key=lambda detail: detail.failure_probability.value)
    figure = probability_of(worst.failure_probability).replace("<", "below")
    return f"{words}. The likeliest to fail is {worst.id}, with failure probability {figure}."


def _standing(target: TargetOutcome | None) -> str | None:
    """A key of `batch_rows.STANDINGS`, or None without a target."""
    if target is None:
        return None
    return "overdue" if target.overdue else "in doubt" if target.withheld else target.verdict


def standings_in_words(targets: Mapping[str, TargetOutcome | None], noun: str) -> list[str]:
    """`not met for 2 details (A, B)`, and so on for each standing that any of them has."""
    words = {name: _standing(target) for name, target in targets.items()}
    counts = Counter(words.values())
    return [
        f"{word} for {numbers.count(counts[word], noun)}"
        + f" ({batch_rows.some([name for name in words if words[name] == word])})" * (word != "met")
        for word in batch_rows.STANDINGS
        if counts[word]
    ]


def _verdict(result: WholeStructure) -> Verdict | None:
    if (target := result.target) is None:
        return None
    parts = standings_in_words({group.name: group.target for group in result.groups}, "group")
    parts += standings_in_words({detail.id: detail.target for detail in result.details}, "detail")
    reason = f"It is {'; '.join(parts)}."
    until = target.holds_until or 0.0
    if until > result.study.now and not (target.overdue or result.doubts):
        reason += f" Every target holds until {result.study.display.time(until)}."
    spared = [
        detail.id
        for detail in result.details
        if _standing(detail.target) == "met" and detail.alone and detail.alone.verdict == "not met"
    ]
    if spared:
        reason += (
            f" {batch_rows.some(spared)} would miss the target if judged alone, so the verdict "
            "there rests on structure.shared."
        )
    return Verdict(target.verdict, reason, overdue=target.overdue)


def cost_fact(parts: Mapping[str, float], total: float, study: Study) -> Fact:
    """The expected cost, with those of its parts that are not zero."""
    terms = ", ".join(f"{name} {numbers.number(cost)}" for name, cost in parts.items() if cost)
    return Fact("Expected cost", numbers.money(total, study.report.currency), terms)


def _facts(result: WholeStructure) -> Iterator[Fact]:
    study, costs = result.study, result.costs
    if study.today is not None:
        until = study.display.time(study.service_life)
        yield Fact("Today", study.display.time(study.today), f"service ends: {until}")
    if costs.total:
        names = ("campaign", "inspection", "repair", "failure")
        yield cost_fact({name: getattr(costs, name) for name in names}, costs.total, study)
    ratios = {d.id: ratio for d in result.details if (ratio := change(d)) is not None}
    for label, sign in (("Safer by their neighbours", -1), ("Less safe by their neighbours", 1)):
        times = {name: ratio**sign for name, ratio in ratios.items() if ratio**sign > _NOTABLE}
        if times:
            most = max(times, key=times.__getitem__)
            note = f"most of all {most}, by a factor of {numbers.number(times[most], 2)}"
            yield Fact(label, numbers.count(len(times), "detail"), note)


def _notes(result: WholeStructure) -> Iterator[str]:
    if not result.campaigns:
        yield "No further inspection is planned. Run `campaigns` to find when to go out."
    if not result.shared and not result.groups:
        yield "The details share nothing and form no group, so their figures are those of `fleet`."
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


def table_of(
    title: str,
    columns: Mapping[str, Sequence[str]],
    note: str = "",
    terminal_rows: Sequence[int] | None = None,
) -> Table:
    """From its columns, less those that are empty throughout."""
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    rows = list(zip(*filled.values(), strict=True))
    return Table(title, list(filled), rows, note=note, terminal_rows=terminal_rows)


def _error(estimate: Probability) -> str:
    if estimate.upper_bound is not None:
        return numbers.MISSING
    return numbers.relative_error(estimate.value, estimate.standard_error)


def _annual(estimate: Probability, annual: float) -> str:
    return numbers.probability(annual) if estimate.upper_bound is None else numbers.TOO_FEW_SEEN


def _limit(target: TargetOutcome | None, quantity: str) -> str:
    limits = (
        [check.limit for check in target.checks if check.quantity == quantity] if target else []
    )
    return numbers.exact(limits[0]) if limits else ""


def _if_any(estimate: Probability | None) -> str:
    return numbers.probability(estimate.value) if estimate and estimate.value else ""


def _groups(result: WholeStructure) -> Table:
    groups = result.groups
    columns = {
        "Group": [group.name for group in groups],
        "Tolerates": [f"{group.tolerates} of {len(group.details)}" for group in groups],
        "Failure probability": [probability_of(group.failure_probability) for group in groups],
        "Error": [_error(group.failure_probability) for group in groups],
        "Failed already": [_if_any(group.already_failed) for group in groups],
        "Worst annual": [_annual(g.failure_probability, g.worst_year.annual) for g in groups],
        "Annual limit": [_limit(group.target, "annual_probability") for group in groups],
        "Target": [_standing(group.target) or "" for group in groups],
    }
    return table_of("Groups", columns)


def _range(values: Range) -> str:
    low, median, high = (numbers.number(x, 3) for x in (values.low, values.median, values.high))
    return f"{median} ({low} to {high})"


def _shared(result: WholeStructure) -> Table:
    columns = {
        "Family": [shared.family or "" for shared in result.shared],
        "Input": [shared.key for shared in result.shared],
        "Correlation": [numbers.exact(shared.correlation) for shared in result.shared],
        "Before the findings": [_range(shared.before) for shared in result.shared],
        "After": [_range(shared.after) for shared in result.shared],
    }
    note = (
        "The family's typical value, as a multiple of the stated median, with its 90% range. Each "
        "detail scatters about that."
    )
    return table_of("What the findings say of the shared inputs", columns, note)


def _change_in_words(detail: DetailEvaluation) -> str:
    ratio = change(detail)
    if ratio is None:
        return ""
    if 1 / _NOTABLE <= ratio <= _NOTABLE:
        return "little"
    return f"{numbers.number(max(ratio, 1 / ratio), 2)}× {'worse' if ratio > 1 else 'safer'}"


def _details(result: WholeStructure, ranked: Sequence[DetailEvaluation]) -> Table:
    is_annual = any(_limit(detail.target, "annual_probability") for detail in ranked)
    indices = [_limit(detail.target, "reliability_index") for detail in ranked]
    columns = {
        "Id": [detail.id for detail in ranked],
        "Family": [detail.family or "" for detail in ranked],
        "Group": [detail.group or "" for detail in ranked],
        "Failure probability": [probability_of(detail.failure_probability) for detail in ranked],
        "Alone": [probability_of(d.alone.failure_probability) if d.alone else "" for d in ranked],
        "Change": [_change_in_words(detail) for detail in ranked],
        "Failed already": [_if_any(detail.already_failed) for detail in ranked],
        "Worst annual": [
            _annual(d.failure_probability, d.worst_year.annual) * is_annual if d.worst_year else ""
            for d in ranked
        ],
        "Annual limit": [_limit(detail.target, "annual_probability") for detail in ranked],
        "β": [evaluation.reliability_index_of(detail) * any(indices) for detail in ranked],
        "Least β allowed": indices,
        "Target": [_standing(detail.target) or "" for detail in ranked],
        "Doubts": [", ".join(dict.fromkeys(doubt.code for doubt in d.doubts)) for d in ranked],
    }
    notes = ["Failure probabilities are up to the end of service."]
    if any(columns["Alone"]):
        notes.append("Alone is the same figure given the detail's own findings only.")
    if is_annual:
        notes.append("An annual limit is judged on the worst twelve months ahead.")
    missing = sum(word not in ("", "met", "in doubt") for word in columns["Target"])
    shown = min(len(ranked), max(_TERMINAL_DETAILS, min(missing, 2 * _TERMINAL_DETAILS)))
    return table_of("Details, worst first", columns, " ".join(notes), range(shown))


def _group_years(result: WholeStructure) -> Iterator[Table]:
    display = result.study.display
    for group in result.groups:
        is_seen = group.failure_probability.upper_bound is None
        years = [year for year in group.timeline if year.year > group.start and is_seen]
        ends = [time_cell(min(year.year, group.end), display) for year in years]
        columns = {
            "Year ending" if display.in_service else "Year": ends,
            "Failures by then": [numbers.probability(year.cumulative) for year in years],
            "Failing that year": [numbers.probability(year.annual) for year in years],
            "Error": [numbers.relative_error(y.annual, y.annual_standard_error) for y in years],
        }
        rows = evaluation.round_years([year.year for year in years]) * (len(result.groups) == 1)
        yield table_of(f"Timeline of the group {group.name}", columns, terminal_rows=rows)


def _campaigns(result: WholeStructure) -> Table:
    display = result.study.display
    columns = {
        time_heading(display): [time_cell(each.time, display) for each in result.campaigns],
        "Details": [f"{len(each.details):,}" for each in result.campaigns],
        "Which": [batch_rows.some(each.details) for each in result.campaigns],
    }
    return table_of("Planned work", columns)


def history_table(studies: Mapping[str, Study]) -> Table:
    """Every finding on these details, for the report."""
    tables = {name: evaluation.finding_table(study) for name, study in studies.items()}
    columns = ("Id", *next(iter(tables.values())).columns)
    rows = [(name, *row) for name, table in tables.items() for row in table.rows]
    return Table("Inspection history", columns, rows, terminal_rows=())


def _register(result: WholeStructure) -> Table:
    study, details = result.study, result.details
    columns = {"Id": [detail.id for detail in details]}
    for name in dict.fromkeys(name for detail in details for name in detail.extra):
        cells = [carried(detail.extra.get(name, "")) for detail in details]
        columns[f"{name} (register)" if name in columns else name] = cells
    for key in dict.fromkeys(key for detail in details for key in detail.overrides):
        # A zero-width space lets a long key wrap at its dots.
        heading = key_heading(key, study).replace(".", ".\u200b")
        columns[heading] = [stated(key, d.overrides.get(key, ""), study) for d in details]
    note = "These are stated in the register, and replace the study's values under Inputs."
    return table_of("The register", columns if len(columns) > 1 else {}, note, ())


def _section(detail: DetailEvaluation) -> Section:
    return Section(
        title=f"Detail {detail.id}",
        verdict=evaluation.verdict(detail),
        facts=evaluation.facts(detail),
        notes=["; ".join(f"{k}: {carried(v)}" for k, v in detail.extra.items())]
        * bool(detail.extra),
        charts=partial(map, annual_chart, [detail]),
        tables=[evaluation.finding_table(detail.study), evaluation.branch_table(detail)],
    )


def _accuracy(result: WholeStructure) -> list[Fact]:
    facts = []
    kinds = {
        "a detail": [(d.failure_probability, d.precision_met) for d in result.details],
        "a group": [(g.failure_probability, g.precision_met) for g in result.groups],
    }
    for kind, figures in kinds.items():
        if errors := [p.standard_error / p.value for p, _ in figures if p.value]:
            missed = sum(not met for _, met in figures)
            note = f"{missed:,} missed the precision asked for" * bool(missed)
            label = f"Largest standard error of {kind}'s failure probability"
            facts.append(Fact(label, numbers.percent(max(errors)), note))
    if result.costs.total:
        error = numbers.number(result.costs.standard_error, 2)
        facts.append(Fact("Standard error of the expected cost", error))
    return facts
