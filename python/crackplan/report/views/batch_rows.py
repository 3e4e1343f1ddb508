"""How the figures and the verdict of one row of a fleet or a sweep are written."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from crackplan.analyses.evaluation import Verdict as Status
from crackplan.batch.results import Entry
from crackplan.io.exports import column_names
from crackplan.model import Study
from crackplan.report import numbers
from crackplan.report.document import Fact, Table, Verdict

Figures = Mapping[str, Any]

_NAMES_LISTED = 4
_MOST_KEYED = 2

# The figures that a reader looks for first, in order, under their headings.
_HEADINGS = {
    "failure_probability": "Failure probability",
    "reliability_index": "β",
    "target_annual_probability": "Worst annual probability",
    "costs_total": "Expected cost",
    "fixed_plan": "Cost of a fixed plan",
    "fatigue_factor": "Fatigue factor",
    "interval": "Interval",
    "remaining_life_p05": "Remaining life, 5%",
    "plan": "Plan",
    "strategies_none_costs_total": "Cost, no action",
    "strategies_time_based_costs_total": "Cost, time-based",
    "strategies_condition_based_costs_total": "Cost, condition-based",
    "value_of_information": "Value of information",
    "levels_0_failure_probability_low": "Least failure probability",
    "levels_0_failure_probability_high": "Greatest failure probability",
    "levels_0_total_cost_low": "Least cost",
    "levels_0_total_cost_high": "Greatest cost",
    "damage": "Damage",
    "fatigue_life": "Fatigue life",
    "life": "Life",
    "cycles_per_year": "Cycles a year",
    "equivalent_stress_range": "Equivalent stress range",
    "median_life": "Median life",
    "misfit_rms": "Misfit in β",
    "predicted_size": "Predicted size",
}
# The same for figures that are named after a study key.
_KEYED_HEADINGS = {
    r"parameters_(.+)_factor": r"Factor on \1",
    r"random_inputs_(.+)_share": r"Share of \1",
}
_UNITS = {"predicted_size": "mm", "equivalent_stress_range": "MPa"}
_BOUNDED = ("failure_probability", "reliability_index", "target_annual_probability")

# What may be said of a row's target, worst first, with the verdict that it counts towards.
STANDINGS: dict[str, Status] = {
    "overdue": "not met",
    "not met": "not met",
    "in doubt": "inconclusive",
    "inconclusive": "inconclusive",
    "conditionally met": "met",
    "met": "met",
}


def chief_figures(entries: Sequence[Entry]) -> list[str]:
    """The names of the figures to show, of those that these rows have."""
    present = column_names(entry.figures for entry in entries)
    known = [name for name in _HEADINGS if name in present]
    keyed = [name for name in present if any(re.fullmatch(form, name) for form in _KEYED_HEADINGS)]
    return [*known, *keyed[:_MOST_KEYED]]


def heading(name: str, study: Study) -> str:
    for form, words in _KEYED_HEADINGS.items():
        if found := re.fullmatch(form, name):
            return found.expand(words)
    unit = study.report.currency if "cost" in name else study.display.unit(_UNITS.get(name, ""))
    return with_unit(_HEADINGS[name], unit)


def with_unit(words: str, unit: str | None) -> str:
    return f"{words} ({unit})" if unit else words


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_bounded(figures: Figures, name: str) -> bool:
    """Whether too few failures were seen to trust this figure."""
    return name in _BOUNDED and "failure_probability_upper_bound" in figures


def plotted(figures: Figures, name: str, study: Study) -> float | None:
    """A figure in the unit that is shown; None if it is missing or cannot be trusted."""
    value = figures.get(name)
    if value is None or not is_number(value) or _is_bounded(figures, name):
        return None
    return study.display.value(float(value), _UNITS.get(name, ""))


def written(figures: Figures, name: str, study: Study) -> str:
    if _is_bounded(figures, name):
        bound = numbers.probability(figures["failure_probability_upper_bound"])
        return f"< {bound}" if "probability" in name else numbers.MISSING
    if isinstance(text := figures.get(name), str):
        return text or "none"
    value = plotted(figures, name, study)
    if "probability" in name:
        return numbers.probability(value)
    return numbers.index(value) if name.endswith("reliability_index") else numbers.number(value)


def standing(entry: Entry) -> str | None:
    """A key of `STANDINGS`, or None for a row without a target."""
    figures = entry.figures
    verdict = figures.get("target_verdict")
    if verdict == "not met":
        return "overdue" if figures.get("target_overdue") else "not met"
    if verdict is None:
        return None
    if entry.doubts:
        return "in doubt"
    return "conditionally met" if verdict == "met" and figures.get("condition") else str(verdict)


def doubt_codes(entry: Entry) -> str:
    return ", ".join(dict.fromkeys(doubt.code for doubt in entry.doubts))


def overall_verdict(entries: Sequence[Entry], names: Sequence[str], noun: str) -> Verdict | None:
    """Met only if it is met by every row, including those without a result."""
    found = [standing(entry) for entry in entries]
    if not any(found):
        return None
    words = [
        "unknown" if entry.error else word or "not set"
        for entry, word in zip(entries, found, strict=True)
    ]
    counts = Counter(words)
    parts = []
    for word in (*STANDINGS, "unknown", "not set"):
        if counts[word]:
            named = some([name for name, own in zip(names, words, strict=True) if own == word])
            is_named = word not in ("met", "not set") and len(counts) > 1
            parts.append(
                f"{word} for {numbers.count(counts[word], noun)}" + f" ({named})" * is_named
            )
    reason = f"It is {'; '.join(parts)}."
    if len(counts) == 1 and len(entries) > 1:
        reason = f"It is {words[0]} for all {len(entries):,} {noun}s."
    verdicts = {STANDINGS.get(word, "inconclusive") for word in counts if word != "not set"}
    if "not met" in verdicts:
        return Verdict("not met", reason, overdue="overdue" in counts)
    if "inconclusive" in verdicts:
        return Verdict("inconclusive", reason)
    conditions = (str(entry.figures.get("condition") or "") for entry in entries)
    parts = [part for condition in conditions for part in condition.split(", and ") if part]
    return Verdict("met", reason, condition=", and ".join(dict.fromkeys(parts)))


def some(names: Sequence[str]) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - _NAMES_LISTED:,} more" if len(names) > _NAMES_LISTED else ""
    return ", ".join(names[:_NAMES_LISTED]) + more


def understood(figures: Sequence[Figures], study: Study) -> list[str]:
    """The rows' loads and lives in one line, in which a slip of unit shows."""

    def span(name: str, write: Callable[[float], str]) -> str:
        values: list[Any] = [row.get(f"understood_{name}") for row in rows]
        known = [value for value in values if value is not None]
        ends = [write(min(known)), write(max(known))] if known else []
        if len(known) < len(values):
            ends[1:] = ["endless"]
        return " to ".join(dict.fromkeys(ends))

    rows = [row for row in figures if "understood_cycles_per_year" in row]
    if not rows:
        return []
    life = span("median_life", lambda years: f"{numbers.number(years)} years")
    return [
        f"Understood: {span('cycles_per_year', numbers.count_of)} cycles a year, equivalent stress "
        f"range {span('equivalent_stress_range', study.display.stress)}, median life {life}."
    ]


def errors_table(entries: Sequence[Entry]) -> Table:
    """The command line prints these on stderr."""
    rows = [(entry.error,) for entry in entries if entry.error]
    return Table("Rows without a result", ("Cause",), rows, terminal_rows=())


def accuracy(entries: Sequence[Entry]) -> list[Fact]:
    rows: list[Figures] = [entry.figures for entry in entries]
    errors = [
        row["failure_probability_standard_error"] / row["failure_probability"]
        for row in rows
        if row.get("failure_probability") and "failure_probability_standard_error" in row
    ]
    if not errors:
        return []
    missed = sum(row.get("precision_met") is False for row in rows)
    return [
        Fact("Largest standard error of a failure probability", numbers.percent(max(errors))),
        Fact("Rows that missed the precision asked for", f"{missed:,}"),
    ]
