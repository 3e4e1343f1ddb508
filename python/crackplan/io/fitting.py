"""`fit`, which takes its curves from a file or from arrays."""

from __future__ import annotations

import os
from collections.abc import Mapping
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from crackplan.analyses.fit.command import fit_curves
from crackplan.analyses.fit.paris import EXPONENTS
from crackplan.analyses.fit.result import GrowthFit
from crackplan.analyses.preparation import doubted
from crackplan.analyses.result import Doubt
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.io.specimens import CrackCurve, check_stress_range, read_crack_curves
from crackplan.model import Study, SurfaceCrack
from crackplan.validation.faults import show

_RUN_OUT = 0.1  # of the median specimen's growth, in at least the median number of cycles


def fit(
    curves: str | os.PathLike[str] | Mapping[str, tuple[ArrayLike, ArrayLike]],
    study: Study,
    *,
    m: float | None = None,
    threads: int | None = None,
) -> GrowthFit:
    """Paris' C and m, their scatter and correlation, and the drift, from measured crack curves.

    `curves` is the path of a table, or a mapping from each specimen's name to its sizes (mm) and
    cycles. `study` gives the specimens' geometry and load. `m` fixes the exponent at that value. C
    is in mm a cycle, with ΔK in MPa·√mm. To use the fit, call `study.replace(result.keys)`.
    """
    settings, low, high = Settings.checked(threads=threads), EXPONENTS[0], EXPONENTS[-1]
    if m is not None and not (isinstance(m, Real) and m is not True and low <= m <= high):
        raise StudyError(f"m is {show(m)}, but must be from {low:g} to {high:g}; steel has about 3")
    notes: list[str] = []
    doubts: list[Doubt] = []
    if isinstance(curves, str | os.PathLike):
        depths = isinstance(study.detail.geometry, SurfaceCrack)
        readings, table = read_crack_curves(curves, study.columns, depths)
        if isinstance(stress_range := study.loading.stress_range, float):
            check_stress_range(table, stress_range)
        if study.units == "US":
            table.check_bare_numbers()
        notes, doubts = table.notes, [Doubt(code=code, message=text) for code, text in table.doubts]
    elif isinstance(curves, Mapping) and curves:
        readings = {str(name): _checked(name, curve) for name, curve in curves.items()}
    else:
        raise StudyError(
            f"curves is {show(curves)}; give a file, or a mapping of names to (sizes, cycles)"
        )
    if run_outs := _run_outs(readings):
        readings = {name: curve for name, curve in readings.items() if name not in run_outs}
        notes.append(
            f"Left out as run-outs, whose cracks hardly grew: {', '.join(map(show, run_outs))}. "
            "They may show a threshold, which Paris' law does not have."
        )
    try:
        return doubted(fit_curves(readings, study, m, settings, notes), doubts)
    except StudyError as error:
        source = None if isinstance(curves, Mapping) else os.fspath(curves)
        raise StudyError(error.problems, error.source or source) from None


def _run_outs(readings: Mapping[str, CrackCurve]) -> list[str]:
    """The specimens that hardly grew. Their rates would swamp the scatter of the others."""
    growth = {name: np.ptp(sizes) / (sizes[-1] or 1) for name, (sizes, _) in readings.items()}
    cycles = {name: np.ptp(counts) for name, (_, counts) in readings.items()}
    little = _RUN_OUT * np.median([share for share in growth.values() if share] or [0])
    grown = [cycles[name] for name in readings if growth[name] >= little]
    if not little:
        raise StudyError("no specimen's crack grew; check the column of sizes")
    return [name for name in readings if growth[name] < little and cycles[name] >= np.median(grown)]


def _checked(name: object, curve: object) -> CrackCurve:
    try:
        pair = np.array(curve, dtype=float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.ndim != 2 or len(pair) != 2 or pair.shape[1] < 2 or not np.isfinite(pair).all():
        remedy = "give (sizes, cycles), two equally long lists of at least two finite numbers"
        raise StudyError(f"specimen {show(name)} is {show(curve)}; {remedy}")
    if (np.diff(pair) <= 0).any():
        remedy = "sort the readings and drop repeats"
        raise StudyError(f"specimen {show(name)} must rise in both size and cycles; {remedy}")
    return pair[0], pair[1]
