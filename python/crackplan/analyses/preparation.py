"""What every command does before and after its analysis.

Before, `prepared` applies `calibrate.apply`. After, `reviewed` attaches the doubts and what was
understood, and withholds "met" while a doubt stands. The analysis in between never sees a doubt,
so doubts change no figure and no search.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from crackplan.analyses.doubts import find_doubts
from crackplan.analyses.evaluation import TargetOutcome
from crackplan.analyses.result import AppliedCalibration, Doubt, Record, Result, Rows, Understanding
from crackplan.analyses.understanding import at_centre, understanding
from crackplan.model import Study
from crackplan.validation.base import cached

if TYPE_CHECKING:
    from crackplan.analyses.calibration.applied import Applied

Answer = TypeVar("Answer", bound=Result)
Part = TypeVar("Part", bound=Record)


@dataclass(frozen=True)
class Review:
    """What is known of a study before any analysis. `doubts` are those that still stand."""

    doubts: tuple[Doubt, ...]
    accepted_doubts: tuple[Doubt, ...]
    understood: Understanding
    calibration: AppliedCalibration | None
    warnings: tuple[str, ...]


def prepared(study: Study) -> Study:
    """The study to analyse: with `calibrate.apply`, its crack model fitted to its S-N curve."""
    applied = _applied(study)
    return applied.study if applied else study


@cached
def review(study: Study) -> Review:
    """The doubts about a study as it was stated, and what was understood of it."""
    applied, ready = _applied(study), prepared(study)
    found = find_doubts(study, ready, applied.record.changes if applied else ())
    found += applied.doubts if applied else ()
    return Review(
        doubts=tuple(doubt for doubt in found if doubt.code not in study.accept),
        accepted_doubts=tuple(doubt for doubt in found if doubt.code in study.accept),
        understood=understanding(at_centre(ready)),
        calibration=applied.record if applied else None,
        # An analysis sees the resolved study, in which a stated life has already become a stress.
        warnings=(*ready.cautions(), *(applied.warnings if applied else ())),
    )


def _applied(study: Study) -> Applied | None:
    if study.calibrate is None or not study.calibrate.apply:
        return None
    from crackplan.analyses.calibration.applied import apply_calibration  # seldom needed

    return apply_calibration(study)


def reviewed(result: Answer, study: Study) -> Answer:
    """The result of analysing `prepared(study)`, as the user is to see it."""
    return with_review(result, review(study))


def with_review(result: Answer, found: Review) -> Answer:
    """As `reviewed`, where the review was made elsewhere."""
    warnings = tuple(dict.fromkeys((*result.warnings, *found.warnings)))
    own = {"doubts": result.doubts, "warnings": warnings}
    return doubted(_with(result, vars(found) | own), found.doubts)


def doubted(result: Answer, doubts: Iterable[Doubt]) -> Answer:
    """The result with these doubts added. While any stands, no part of it says "met".

    At any depth, a field named `verdict` or `*_verdict` turns from "met" to "inconclusive", one
    named `meets_*` turns from True to None, and a nested result gains the doubts.
    """
    standing = tuple(dict.fromkeys((*result.doubts, *doubts)))
    changed: Answer = _withheld(result, standing) if standing else result
    return changed


def withheld(record: Part) -> Part:
    """A part of a result that is in doubt, with no "met" left in it."""
    changed: Part = _withheld(record, ())
    return changed


def _withheld(value: Any, doubts: tuple[Doubt, ...], name: str = "") -> Any:
    if isinstance(value, str):
        return "inconclusive" if value == "met" and name.endswith("verdict") else value
    if value is True:
        return None if name.startswith("meets_") else value
    if type(value) in (tuple, list, Rows):
        items = type(value)(_withheld(item, doubts, name) for item in value)
        if isinstance(value, Rows):
            items.study = value.study
        return items
    if isinstance(value, Mapping) and any(isinstance(item, Record) for item in value.values()):
        return {key: _withheld(item, doubts) for key, item in value.items()}
    if not isinstance(value, Record):
        return value
    changes = {key: _withheld(item, doubts, key) for key, item in vars(value).items()}
    if isinstance(value, Result):
        changes["doubts"] = tuple(dict.fromkeys((*value.doubts, *doubts)))
    if isinstance(value, TargetOutcome) and value.verdict == "met":
        changes["withheld"] = True
    return _with(value, changes)


def _with(record: Part, changes: Mapping[str, Any]) -> Part:
    """As `dataclasses.replace`, but it keeps whatever else the record holds, and is quicker."""
    changed = copy(record)
    vars(changed).update(changes)
    return changed
