"""Was the study understood as it was meant?"""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from crackplan.analyses.preparation import prepared, review, reviewed
from crackplan.analyses.result import ABSENT_IF_NONE, AppliedCalibration, Doubt, Record, Result
from crackplan.analyses.understanding import at_centre, sn_median_life
from crackplan.batch.register import Item, Register
from crackplan.batch.results import gathered_doubts, gathered_warnings
from crackplan.errors import StudyError
from crackplan.io.studies import load
from crackplan.model import Study, sn
from crackplan.model.reading import TableReading

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class CheckedDetail(Record):
    """One row of a register. Its figures are as for the study, and None if it has an `error`."""

    id: str
    cycles_per_year: float | None = None
    equivalent_stress_range: float | None = None
    median_life: float | None = None
    sn_median_life: float | None = None
    fatigue_life: float | None = None
    findings: int = 0
    calibration: AppliedCalibration | None = field(default=None, metadata=ABSENT_IF_NONE)
    doubts: tuple[Doubt, ...] = ()
    accepted_doubts: tuple[Doubt, ...] = ()
    warnings: tuple[str, ...] = ()
    error: str | None = field(default=None, metadata=ABSENT_IF_NONE)


@dataclass(frozen=True, kw_only=True)
class Check(Result):
    """What was understood of a study, and of each row of a register.

    The first three figures are those of `Understanding`. `sn_median_life` is the life on the mean
    S-N curve at median inputs, and `fatigue_life` that on the design curve, in years. Each life is
    None if it is endless, or if there is no such curve. `failed` rows carry an `error`.
    """

    command: ClassVar[str] = "check"

    cycles_per_year: float
    equivalent_stress_range: float
    median_life: float | None
    sn_median_life: float | None
    fatigue_life: float | None
    tables: tuple[TableReading, ...]
    details: tuple[CheckedDetail, ...] = ()
    failed: int = 0

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        entries = super().to_dict()
        for table in entries["tables"]:
            del table["options"]  # the study's own keys, which the reader keeps to read it again
        return entries


def check(
    study: Study, *, register: FilePath | None = None, findings: FilePath | None = None
) -> Check:
    """Show how a study was understood: its load (MPa), lives (years), tables and doubts.

    With a `register`, the study is its template, and each row is checked. `findings` is the
    inspection log of the study or of the register. Nothing is estimated, so it is quick.
    """
    if register is None:
        study = load(study, findings=findings)
    template = Check(
        study=prepared(study),
        seed=None,
        samples=0,
        tables=study.origin.tables,
        **_figures(study),
    )
    result = reviewed(template, study)
    if register is None:
        return result
    table = Register(register, study, findings)
    details = tuple(_checked(item) for item in table.items)
    own = gathered_warnings({detail.id: detail.warnings for detail in details})
    # A template may hold placeholders, so only what reaches a row is in doubt.
    return replace(
        result,
        tables=tuple(dict.fromkeys((*result.tables, *table.readings))),
        details=details,
        failed=sum(detail.error is not None for detail in details),
        doubts=gathered_doubts({detail.id: detail.doubts for detail in details}),
        accepted_doubts=gathered_doubts({detail.id: detail.accepted_doubts for detail in details}),
        warnings=tuple(dict.fromkeys((*table.notes, *own))),
        understood=None,
        calibration=None,
    )


def _checked(item: Item) -> CheckedDetail:
    if item.study is None:
        return CheckedDetail(id=item.id, error=" ".join(item.problems))
    try:
        found = review(item.study)
    except StudyError as error:
        return CheckedDetail(id=item.id, error=" ".join(error.problems))
    return CheckedDetail(
        id=item.id,
        findings=len(item.study.findings),
        calibration=found.calibration,
        doubts=found.doubts,
        accepted_doubts=found.accepted_doubts,
        warnings=found.warnings,
        **_figures(item.study),
    )


def _figures(study: Study) -> dict[str, Any]:
    centre = at_centre(study)
    lives = (sn_median_life(centre), sn.fatigue_life(centre)) if study.sn else (math.inf, math.inf)
    median, design = (life if math.isfinite(life) else None for life in lives)
    return vars(review(study).understood) | {"sn_median_life": median, "fatigue_life": design}
