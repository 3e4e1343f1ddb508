"""The view of a schedule."""

from __future__ import annotations

import math
from dataclasses import replace

from crackplan.analyses.schedule import Schedule
from crackplan.report import numbers
from crackplan.report.document import Document, Table
from crackplan.report.times import time_cell, time_heading
from crackplan.report.views import evaluation


def view(result: Schedule) -> Document:
    """How late each inspection can be, and what the dates yield under other assumptions."""
    base = evaluation.view(result)
    notes = list(base.notes)
    if result.plan:
        notes.append(
            "The schedule assumes that no inspection finds anything, so it counts no repair. After "
            "a find, record it as a finding and schedule again."
        )
    if result.study.target and result.study.target.reliability_index is not None:
        limit = numbers.probability(result.annual_limit)
        notes.append(f"To keep the lifetime target, the annual probability was limited to {limit}.")
    return replace(
        base,
        question="How late can each inspection be, if none finds anything?",
        headline=_headline(result),
        verdict=base.verdict and replace(base.verdict, condition=result.condition),
        notes=notes,
        tables=[_inspection_table(result), _check_table(result), evaluation.timeline_table(result)],
    )


def _headline(result: Schedule) -> str:
    assert result.target is not None
    missed = result.target.verdict == "not met" or bool(result.unmet_years)
    if not result.plan:
        if missed:
            return "No allowed inspection keeps the target."
        if result.target.verdict == "met":
            return "No inspection is needed to keep the target."
        return "No inspection is called for, but the target could not be confirmed."
    plan = evaluation.plan_in_words(result.plan, result.study.display)
    if result.target.overdue:
        return f"Overdue: the limit is exceeded already. {plan}."
    if missed:
        return f"No schedule was found that keeps the target. This comes nearest. {plan}."
    return f"{plan}, as long as nothing is found."


def _inspection_table(result: Schedule) -> Table:
    study = result.study
    earlier = [
        study.findings[-1].time if study.findings else math.nan,
        *(s.time for s in result.plan),
    ]
    rows = [
        (
            time_cell(step.time, study.display),
            str(step.method),
            numbers.years(step.time - last),
        )
        for step, last in zip(result.plan, earlier, strict=False)
    ]
    columns = (time_heading(study.display), "Method", "Years since the previous one")
    return Table("Inspections", columns, rows)


def _check_table(result: Schedule) -> Table:
    checks = {
        "As a fixed plan, with repairs": result.with_repairs,
        "With persistent misses and no find": result.with_persistent_misses,
    }
    rows = [
        (
            label,
            numbers.probability(check.worst_annual_probability),
            evaluation.probability_of(check.failure_probability),
            numbers.number(check.total_cost),
            check.target.verdict,
        )
        for label, check in checks.items()
        if check
    ]
    columns = ("Assumption", "Worst annual", "Failure probability", "Expected cost", "Target")
    return Table("The same dates under other assumptions", columns, rows)
