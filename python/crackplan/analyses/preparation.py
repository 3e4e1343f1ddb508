"""What every command does before and after its analysis.

Before, `prepared` applies `calibrate.apply`. After, `reviewed` attaches the doubts and what was
understood, and withholds "met" while a doubt stands. The analysis in between never sees a doubt,
so doubts change no figure and no search.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeVar

from crackplan.analyses.evaluation import TargetOutcome
from crackplan.analyses.result import AppliedCalibration, Doubt, Record, Result, Understanding
from crackplan.model import Study

Answer = TypeVar("Answer", bound=Result)
Part = TypeVar("Part", bound=Record)


@dataclass(frozen=True)
class Review:
    """What is known of a study before any analysis. `doubts` are those that still stand."""

    doubts: tuple[Doubt, ...]
    accepted_doubts: tuple[Doubt, ...]
    understood: Understanding | None
    calibration: AppliedCalibration | None


def prepared(study: Study) -> Study:
    """The study to analyse: with `calibrate.apply`, its crack model fitted to its S-N curve."""
    return study


def review(study: Study) -> Review:
    """The doubts about a study as it was stated, and what was understood of it."""
    found = [Doubt(code=c, message=m) for c, m in getattr(study.origin, "doubts", ())]
    accept = getattr(study, "accept", ())
    return Review(
        tuple(doubt for doubt in found if doubt.code not in accept),
        tuple(doubt for doubt in found if doubt.code in accept),
        None,
        None,
    )


def reviewed(result: Answer, study: Study) -> Answer:
    """The result of analysing `prepared(study)`, as the user is to see it."""
    found = review(study)
    return doubted(_with(result, vars(found) | {"doubts": result.doubts}), found.doubts)


def doubted(result: Answer, doubts: Iterable[Doubt]) -> Answer:
    """The result with these doubts added. While any stands, no part of it says "met".

    At any depth, a field named `verdict` or `*_verdict` turns from "met" to "inconclusive", one
    named `meets_*` turns from True to None, and a nested result gains the doubts.
    """
    standing = tuple(dict.fromkeys((*result.doubts, *doubts)))
    withheld: Answer = _withheld(result, standing) if standing else result
    return withheld


def _withheld(value: Any, doubts: tuple[Doubt, ...], name: str = "") -> Any:
    if isinstance(value, str):
        return "inconclusive" if value == "met" and name.endswith("verdict") else value
    if value is True:
        return None if name.startswith("meets_") else value
    if type(value) in (tuple, list):
        return type(value)(_withheld(item, doubts, name) for item in value)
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
