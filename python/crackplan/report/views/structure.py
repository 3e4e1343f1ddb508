"""The view of a whole structure: its groups, what the findings taught, and each detail."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from crackplan.analyses.evaluation import Probability
from crackplan.analyses.structure.results import UNNOTICED, DetailEvaluation
from crackplan.batch.structure import WholeStructure
from crackplan.report import numbers
from crackplan.report.document import Document, Fact, Section, Table
from crackplan.report.times import time_cell, time_heading
from crackplan.report.views import batch_rows, evaluation, structure_charts
from crackplan.report.views import structure_parts as parts
from crackplan.report.views.evaluation import probability_of
from crackplan.report.views.evaluation_charts import annual_chart
from crackplan.report.views.fleet_tables import carried
from crackplan.report.views.structure_parts import table_of

_MOST_SECTIONS = 300  # about 150 printed pages
_NOTABLE = 1.25  # a smaller ratio, either way, is not called a gain or a loss


def view(result: WholeStructure) -> Document:
    """The terminal shows the groups and the worst details. The report adds all their records."""
    ranked = sorted(result.details, key=parts.urgency)
    needy = [detail for detail in ranked if parts.misses(detail.target)]
    precise = [d.precision_met for d in ranked] + [g.precision_met for g in result.groups]
    already = [_already_failed(group.already_failed) for group in result.groups]
    return Document(
        question="How safe is the whole structure, given every finding?",
        headline=_headline(result, ranked),
        verdict=parts.verdict(result),
        facts=list(_facts(result)),
        notes=[*_notes(result), *parts.notes(result)],
        charts=lambda: structure_charts.charts(result),
        tables=[
            parts.groups(result, {"Failed already": already}),
            parts.shared_inputs(result),
            _details(ranked),
            *parts.group_years(result, in_terminal=len(result.groups) == 1),
            _campaigns(result),
            parts.history(result),
            parts.register(result),
        ],
        sections=[_section(detail) for detail in needy[:_MOST_SECTIONS]],
        accuracy=parts.accuracy(result, all(precise)),
    )


def detail_view(detail: DetailEvaluation) -> Document:
    """One detail of the result, shown by itself."""
    base = evaluation.view(detail)
    notes = [UNNOTICED] if detail.group else list(base.notes)
    notes += ["The findings on the other details of its family count too."] * bool(detail.alone)
    return replace(base, headline=f"{detail.id}. {base.headline}", notes=notes)


def _notes(result: WholeStructure) -> Iterator[str]:
    if not result.campaigns:
        yield "No further inspection is planned. The campaigns command finds when to go out."
    if not result.shared and not result.groups:
        yield "The details share nothing and form no group, so their figures are those of a fleet."


def _already_failed(estimate: Probability | None) -> str:
    return numbers.probability(estimate.value) if estimate and estimate.value else ""


def _change(detail: DetailEvaluation) -> float | None:
    """The failure probability given all findings, over that given its own, where both are known."""
    if detail.alone is None:
        return None
    together, alone = detail.failure_probability, detail.alone.failure_probability
    is_known = all(each.value > 0 and each.upper_bound is None for each in (together, alone))
    return together.value / alone.value if is_known else None


def _details(ranked: Sequence[DetailEvaluation]) -> Table:
    columns = {
        "Alone": [probability_of(d.alone.failure_probability) if d.alone else "" for d in ranked],
        "Change": [_change_in_words(detail) for detail in ranked],
        "Failed already": [_already_failed(detail.already_failed) for detail in ranked],
    }
    note = "'Alone' is the same figure, given only the detail's own findings."
    return parts.details(ranked, columns, note * any(columns["Alone"]))


def _headline(result: WholeStructure, ranked: Sequence[DetailEvaluation]) -> str:
    findings = sum(len(detail.study.findings) for detail in ranked)
    words = numbers.count(len(ranked), "detail")
    words += f", given {numbers.count(findings, 'finding')}" if findings else ""
    if result.groups:
        group = max(result.groups, key=lambda group: group.failure_probability.value)
        which = ", the likeliest to fail," * (len(result.groups) > 1)
        figure = probability_of(group.failure_probability).replace("<", "below")
        return f"{words}. Group '{group.name}'{which} has a failure probability of {figure}."
    worst = max(ranked, key=lambda detail: detail.failure_probability.value)
    figure = probability_of(worst.failure_probability).replace("<", "below")
    return f"{words}. The likeliest to fail is {worst.id}, with failure probability {figure}."


def _facts(result: WholeStructure) -> Iterator[Fact]:
    yield from parts.facts(result)
    ratios = {d.id: ratio for d in result.details if (ratio := _change(d)) is not None}
    for word, sign in (("Safer", -1), ("Less safe", 1)):
        times = {name: ratio**sign for name, ratio in ratios.items() if ratio**sign > _NOTABLE}
        if times:
            most = max(times, key=times.__getitem__)
            note = f"most of all {most}, by a factor of {numbers.number(times[most], 2)}"
            yield Fact(
                f"{word} given the others' findings", numbers.count(len(times), "detail"), note
            )


def _change_in_words(detail: DetailEvaluation) -> str:
    ratio = _change(detail)
    if ratio is None:
        return ""
    if 1 / _NOTABLE <= ratio <= _NOTABLE:
        return "little"
    return f"{numbers.number(max(ratio, 1 / ratio), 2)}× {'worse' if ratio > 1 else 'safer'}"


def _campaigns(result: WholeStructure) -> Table:
    display = result.study.display
    columns = {
        time_heading(display): [time_cell(each.time, display) for each in result.campaigns],
        "Details": [f"{len(each.details):,}" for each in result.campaigns],
        "Which": [batch_rows.some(each.details) for each in result.campaigns],
    }
    return table_of("Planned work", columns)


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
