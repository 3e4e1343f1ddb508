"""The view of a schedule."""

from __future__ import annotations

from dataclasses import replace

from crackplan.analyses.search import Schedule
from crackplan.report import numbers
from crackplan.report.document import Document, Table
from crackplan.report.views import evaluation


def view(result: Schedule) -> Document:
    """How late each inspection can be."""
    base = evaluation.view(result)
    if result.plan:
        headline = f"{evaluation.plan_in_words(result.plan)}, as long as nothing is found."
    elif result.target and result.target.verdict == "met":
        headline = "No inspection is needed to keep the target."
    elif not result.unmet_years and result.target and result.target.verdict == "inconclusive":
        headline = "No inspection is called for, but the target could not be confirmed."
    else:
        headline = "No admissible inspection keeps the target."
    notes = list(base.notes)
    if result.plan:
        notes.append(
            "Every figure assumes that no inspection finds anything, so no repair is counted. "
            "After a find, record it under [[findings]] and schedule again."
        )
    if result.study.target and result.study.target.reliability_index is not None:
        limit = numbers.probability(result.annual_limit)
        notes.append(f"To keep the lifetime target, each year was held to {limit}.")
    return replace(
        base,
        question="How late can each inspection be, if none finds anything?",
        headline=headline,
        notes=notes,
        tables=[_inspection_table(result), evaluation.timeline_table(result)],
    )


def _inspection_table(result: Schedule) -> Table:
    start = max((finding.time for finding in result.study.findings), default=0.0)
    earlier = [start, *(step.time for step in result.plan)]
    rows = [
        (numbers.years(step.time), str(step.method), numbers.years(step.time - before))
        for step, before in zip(result.plan, earlier, strict=False)
    ]
    return Table("Inspections", ("Year", "Method", "Years since the last"), rows)
