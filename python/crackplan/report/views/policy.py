"""The view of a rule that acts on findings."""

from __future__ import annotations

import math
from dataclasses import replace

from crackplan.analyses.evaluation import StepOutcome
from crackplan.analyses.policy.result import Breach, CardRow, Policy
from crackplan.analyses.target import strictest_limit
from crackplan.model import Finding
from crackplan.model.display import Display
from crackplan.report import numbers
from crackplan.report.charts import Axis, Band, Chart, Layer, Line, Marker
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.times import time_cell, time_heading
from crackplan.report.views import evaluation

_MOST_TOLD = 4  # findings of one history
_OPEN_END = 1.3  # the chart's last class of readings reaches this multiple of its start


def view(result: Policy) -> Document:
    """The steps if nothing is found, the work card, and the saving."""
    base = evaluation.view(result)
    return replace(
        base,
        question="What should be done after each finding?",
        headline=_headline(result),
        verdict=_verdict(result, base.verdict),
        facts=[*evaluation.cost_facts(result), *_saving(result), *_work(result), *base.facts[:2]],
        notes=[
            *base.notes,
            "The figures are averages over all possible findings. They come from simulated cracks "
            "that were not used to choose the rule. After each inspection, add its finding to the "
            "study and run this again for the next work card.",
        ],
        charts=lambda: [*_card_chart(result), *base.charts()],
        tables=[
            _card_table(result),
            _step_table(result),
            _breach_table(result),
            evaluation.finding_table(result.study),
            replace(evaluation.timeline_table(result), terminal_rows=()),
        ],
    )


def _headline(result: Policy) -> str:
    display, plan = result.study.display, result.plan
    if not plan:
        met = result.target is None or result.target.verdict != "not met"
        return "No inspection or repair is worth its cost." if met else "No work keeps the target."
    if result.repair_now:
        later = evaluation.plan_in_words(plan[1:], display)
        then = f" Then, if nothing is found: {later[0].lower()}{later[1:]}." if plan[1:] else ""
        return f"Repair the detail now.{then}"
    words = evaluation.plan_in_words(plan, display)
    return f"{words}. If a crack is found, follow the work card." if result.card else f"{words}."


def _verdict(result: Policy, mean: Verdict | None) -> Verdict | None:
    if mean is None:
        return None
    said = [f"Averaged over all possible findings, {mean.reason[0].lower()}{mean.reason[1:]}"]
    if result.breaches and not result.breaches[0].findings:
        said.append("No allowed action is shown to keep the target from the start.")
    elif result.breach_probability:
        said.append(
            "A rule must also keep the target after each finding, which is a stricter test than "
            "that of a fixed plan. No action is shown to do so after findings like those below, "
            f"which have probability {numbers.probability(result.breach_probability, 2)}."
        )
    elif result.worst_branch is not None:
        worst = numbers.probability(result.worst_branch)
        said.append(f"After the worst of the likely findings, the annual probability is {worst}.")
    likely = result.breach_probability > strictest_limit(result.study.target)
    return replace(mean, reason=" ".join(said), condition="short of the worst findings" * likely)


def _saving(result: Policy) -> list[Fact]:
    if result.fixed_plan is None or result.saving is None or not result.fixed_plan:
        return []
    currency, display = result.study.report.currency, result.study.display
    steps = evaluation.plan_in_words(result.fixed_plan_steps, display)
    repairing = ", repairing every find" if any(s.method for s in result.fixed_plan_steps) else ""
    misses = "; it does not meet the target" if result.fixed_plan_verdict == "not met" else ""
    share = numbers.percent(abs(result.saving) / result.fixed_plan)
    return [
        Fact(
            "Best fixed plan",
            numbers.money(result.fixed_plan, currency),
            f"{steps[0].lower()}{steps[1:]}{repairing}{misses}",
        ),
        Fact(
            "Saving" if result.saving >= 0 else "Extra cost",
            numbers.money(abs(result.saving), currency),
            f"{share} of the fixed plan's cost",
        ),
    ]


def _work(result: Policy) -> list[Fact]:
    inspections, repairs = (
        numbers.number(count, 2) for count in (result.expected_inspections, result.expected_repairs)
    )
    return [Fact("Expected work", f"{inspections} inspections, {repairs} repairs")] * bool(
        result.plan
    )


def _next_inspection(result: Policy) -> StepOutcome:
    return next(step for step in result.plan if step.method is not None)


def _reading(row: CardRow, display: Display) -> str:
    if row.result != "measured":
        return "Nothing found" if row.result == "none" else "Crack found"
    if row.above is None:
        return "Any size" if row.up_to is None else f"Up to {display.size(row.up_to)}"
    above = f"Over {display.size(row.above)}"
    return above if row.up_to is None else f"{above}, up to {display.size(row.up_to)}"


def _action(row: CardRow, display: Display) -> str:
    leave = "" if row.result == "none" else "leave it; "
    if row.repair:
        words = "repair now"
    elif row.time is None:
        words = f"{leave}no further inspection"
    else:
        work = "repair" if row.method is None else f"inspect with {row.method}"
        words = f"{leave}{work} {display.at(row.time)}"
    if row.note:
        words += " (the model does not expect this result: check it)"
    elif row.keeps_target is False:
        words += " (even this may not keep the target)"
    return words[0].upper() + words[1:]


def _card_table(result: Policy) -> Table:
    if not result.card:
        return Table("Work card", (), [])
    display, step = result.study.display, _next_inspection(result)
    measures = result.study.methods[step.method or ""].measures
    sized = any(row.result == "measured" for row in result.card)
    note = "Use the size as measured: the card already allows for the sizing error." * sized
    clean, *found = (
        math.inf if row.time is None and not row.repair else row.time or 0 for row in result.card
    )
    if sized and max(found) > clean:
        note += " A small reading allows a longer wait than no find, which may hide a larger crack."
    return Table(
        f"Work card for {step.method} {display.at(step.time)}",
        (f"Measured {measures}" if sized else "Result", "What to do"),
        [(_reading(row, display), _action(row, display)) for row in result.card],
        note=note,
    )


def _step_table(result: Policy) -> Table:
    display = result.study.display
    rows = [
        (
            time_cell(step.time, display),
            "(repair)" if step.method is None else step.method,
            numbers.probability(step.probability_performed, 2),
            numbers.probability(step.probability_of_repair, 2),
        )
        for step in result.plan
    ]
    columns = (
        time_heading(display),
        "Method",
        "Probability of work then",
        "Probability of a repair",
    )
    return Table("If nothing is found", columns, rows)


def _seen(finding: Finding, display: Display) -> str:
    if finding.method is None:
        return f"repair {display.at(finding.time)}"
    what = {"none": "nothing", "detected": "a crack"}.get(finding.result or "")
    return f"{what or 'about ' + display.size(finding.size or 0)} {display.at(finding.time)}"


def _history(breach: Breach, display: Display) -> str:
    seen = [_seen(finding, display) for finding in breach.findings]
    if len(seen) > _MOST_TOLD:
        seen[_MOST_TOLD - 2 : -1] = [f"{len(seen) - _MOST_TOLD + 1} more steps"]
    words = ", ".join(seen) or "from the start"
    return words[0].upper() + words[1:]


def _breach_table(result: Policy) -> Table:
    rows = [
        (
            _history(breach, result.study.display),
            numbers.probability(breach.probability, 2),
            numbers.number(breach.excess, 2),
        )
        for breach in result.breaches
    ]
    return Table(
        "Where no action is shown to keep the target",
        ("After", "Probability", "Multiple of the limit, at most"),
        rows,
    )


def _card_chart(result: Policy) -> list[Chart]:
    rows = [row for row in result.card if row.result == "measured"]
    if len(rows) < 2:
        return []
    study, step = result.study, _next_inspection(result)
    display, top = study.display, _OPEN_END * (rows[-1].above or 0.0)
    now, end = display.time_value(step.time), display.time_value(study.service_life)
    layers: list[Layer] = []
    for row in rows:
        sizes = [display.size_value(row.above or 0.0), display.size_value(row.up_to or top)]
        if row.repair:
            layers.append(Band(sizes, [now] * 2, [end] * 2, "Repair now", colour=1))
            continue
        until = end if row.time is None else display.time_value(row.time)
        label, colour = "Leave, then inspect", 0
        if row.method is None:
            label, colour = (
                ("Leave to the end", 3) if row.time is None else ("Leave, then repair", 2)
            )
        layers += [
            Band(sizes, [now] * 2, [until] * 2, colour=colour),
            Line(sizes, [until] * 2, label, colour=colour),
        ]
    if (clean := result.card[0].time) is not None:
        layers.append(
            Marker("y", display.time_value(clean), "If nothing is found", event="inspection")
        )
    measures = study.methods[step.method or ""].measures
    return [
        Chart(
            f"What to do after {step.method} {display.at(step.time)}",
            Axis(f"Measured {measures} ({display.size_unit})", limits=(0, display.size_value(top))),
            Axis(f"Leave until: {display.time_label.lower()}", whole=end - now > 2),
            layers,
        )
    ]
