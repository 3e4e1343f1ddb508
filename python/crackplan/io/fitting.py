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
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.io.curves import CrackCurve, read_crack_curves
from crackplan.model import Study
from crackplan.validation.faults import show


def fit(
    curves: str | os.PathLike[str] | Mapping[str, tuple[ArrayLike, ArrayLike]],
    study: Study,
    *,
    m: float | None = None,
    threads: int | None = None,
) -> GrowthFit:
    """Paris' C and m, their scatter and correlation, and the drift, from measured crack curves.

    `curves` is a table, or each specimen's sizes (mm) and cycles by its name. The study gives the
    specimens' geometry and load. `m` holds the exponent at that value.
    """
    settings, low, high = Settings.checked(threads=threads), EXPONENTS[0], EXPONENTS[-1]
    if m is not None and not (isinstance(m, Real) and m is not True and low <= m <= high):
        raise StudyError(f"m is {show(m)}, but must be from {low:g} to {high:g}; steel has about 3")
    notes: list[str] = []
    if isinstance(curves, str | os.PathLike):
        readings = read_crack_curves(curves, notes)
    elif isinstance(curves, Mapping) and curves:
        readings = {str(name): _checked(name, curve) for name, curve in curves.items()}
    else:
        raise StudyError(
            f"curves is {show(curves)}; give a file, or a mapping of names to (sizes, cycles)"
        )
    try:
        return fit_curves(readings, study, m, settings, notes)
    except StudyError as error:
        source = None if isinstance(curves, Mapping) else os.fspath(curves)
        raise StudyError(error.problems, error.source or source) from None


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
