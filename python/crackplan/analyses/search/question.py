"""Settles what `[optimize]` leaves open, by what the rest of the study holds."""

from __future__ import annotations

from typing import Any

from crackplan.analyses.costs import is_priced
from crackplan.analyses.search.space import calendar_of
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show

_USUAL_MOST = 8  # inspections, where the study sets no number; a warning says if more may pay
_MOST_PERIODIC = 30


def posed(study: Study) -> tuple[Study, list[str]]:
    """The study with its objective and count stated, and warnings about them."""
    stated = study.optimize.model_fields_set
    chosen: dict[str, Any] = {}
    objective = study.optimize.objective
    if "objective" not in stated:
        objective = "cost" if study.costs.failure or study.target else "reliability"
        chosen["optimize.objective"] = objective
    if "inspections" not in stated:
        room = len(calendar_of(study).latest)
        most = room if study.optimize.periodic else _USUAL_MOST
        # More inspections are nearly always safer, so only a cost can choose their number.
        chosen["optimize.inspections"] = (
            [0, min(most, room, _MOST_PERIODIC)] if objective == "cost" else 1
        )
    notes = []
    if chosen:
        study = study.replace(chosen)
        values = " and ".join(f"{key} = {show(value)}" for key, value in chosen.items())
        notes.append(f"The study does not say what to search for, so it was run with {values}.")
    if objective == "cost" and not is_priced(study):
        if study.target is None:
            raise StudyError(
                "optimize.objective is 'cost', but nothing has a cost and there is no [target]; "
                "set costs.failure and the methods' costs, or choose 'reliability'",
                study.source,
            )
        notes.append(
            "Nothing has a cost, so the best plan is the one that meets the target with the "
            "fewest inspections."
        )
    elif objective == "cost" and not study.costs.failure and study.target is None:
        notes.append(
            "costs.failure is 0 and there is no [target], so the cheapest plan takes no account "
            "of safety. Set one of them."
        )
    return study, notes
