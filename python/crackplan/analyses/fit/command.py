"""From each specimen's constants to their distribution, and the drift."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from crackplan.analyses.fit.paris import EXPONENTS, Curve, curve_in, rig_for
from crackplan.analyses.fit.result import GrowthFit, Scatter, Specimen
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study, SurfaceCrack, TableGeometry
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import group_of, is_random
from crackplan.validation.faults import show

_SPLITS = (1 / 3, 1 / 2, 2 / 3)  # of a specimen's cycles
_ENOUGH_SPECIMENS = 10  # an SD from fewer is off by a quarter or more
_NO_SCATTER = 1e-3  # in m: below this it is rounding
_TIGHTEST = 1 - 1e-8  # a study refuses a correlation of one
_POOR_FIT = 0.1  # of a specimen's cycles
_USUAL_M = (2.0, 5.0)
_MOST_NAMED = 5


def fit_curves(
    readings: Mapping[str, tuple[Floats, Floats]],
    study: Study,
    m: float | None,
    settings: Settings,
    notes: Sequence[str] = (),
) -> GrowthFit:
    """Fit Paris' law to each specimen, and find the scatter of its constants and the drift.

    `readings` has each specimen's sizes (mm) and cycles, both rising. `m` holds the exponent.
    """
    study.require_precise("fit")
    curves = _curves(readings, study, m, settings)
    warnings = [*notes, *_cautions(study, len(curves))]
    exponents = np.array([curve.exponent() if m is None else m for curve in curves.values()])
    if m is None:
        _refuse_unlike_paris(dict(zip(curves, exponents.tolist(), strict=True)))
        if len(curves) < 3 or exponents.std() < _NO_SCATTER:  # two points are always in line
            exponents[:] = exponents.mean()
    specimens = tuple(
        _specimen(name, curve, float(exponent))
        for (name, curve), exponent in zip(curves.items(), exponents, strict=True)
    )
    ln_c = np.log([specimen.C for specimen in specimens])
    correlation = None
    if np.ptp(exponents) and np.ptp(ln_c):
        correlation = float(np.clip(np.corrcoef(ln_c, exponents)[0, 1], -_TIGHTEST, _TIGHTEST))
    typical = _scatter(exponents)
    drift, drift_error = _drift(list(curves.values()), typical.mean, own_m=typical.sd > 0)
    return GrowthFit(
        study=study,
        seed=None,
        samples=0,
        warnings=(*warnings, *_poor_fits(specimens, typical.mean, drift)),
        ln_C=_scatter(ln_c),
        m=typical,
        correlation=correlation,
        drift=drift,
        drift_standard_error=drift_error,
        specimens=specimens,
    )


def _curves(
    readings: Mapping[str, tuple[Floats, Floats]], study: Study, m: float | None, settings: Settings
) -> dict[str, Curve]:
    rig, curves, problems = rig_for(study), {}, []
    for name, (sizes, cycles) in readings.items():
        problem = _out_of_reach(sizes, study)
        if len(sizes) < 3 and m is None:
            problem = "has two readings, which cannot give both C and m; add one, or hold m fixed"
        if problem is None and (curve := curve_in(rig, sizes, cycles, settings)):
            curves[name] = curve
        else:
            stopped = "grew where the study's crack arrests; check growth.threshold and the load"
            problems.append(f"specimen {show(name)} {problem or stopped}")
    if problems:
        more = len(problems) - _MOST_NAMED
        raise StudyError(problems[:_MOST_NAMED] + [f"and {more} more specimens"] * (more > 0))
    return curves


def _out_of_reach(sizes: Floats, study: Study) -> str | None:
    geometry, size = study.resolved().detail.geometry, study.display.size
    span = f"runs from {size(sizes[0], 6)} to {size(sizes[-1], 6)}"
    if sizes[0] <= 0:
        return f"{span}, but a crack of no size does not grow; drop that reading"
    if isinstance(geometry, TableGeometry):
        low, high = geometry.depth[0], geometry.depth[-1]
        if sizes[0] < low * (1 - 1e-9) or sizes[-1] > high * (1 + 1e-9):
            covered = f"{size(low, 6)} to {size(high, 6)}"
            return f"{span}, but the geometry table covers {covered}; extend the table"
    if isinstance(geometry, SurfaceCrack) and sizes[-1] > (study.detail.thickness or math.inf):
        return f"{span}, which is deeper than the plate; give depths, not lengths"
    return None


def _refuse_unlike_paris(exponents: Mapping[str, float]) -> None:
    low, high = EXPONENTS[0], EXPONENTS[-1]
    if odd := [name for name, m in exponents.items() if not low + 0.01 < m < high - 0.01]:
        raise StudyError(
            f"no m from {low:g} to {high:g} fits {_some(odd)}; check the readings and the study's "
            "geometry, or hold m fixed"
        )


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"specimen{'s' * (len(names) > 1)} {', '.join(map(show, names[:_MOST_NAMED]))}{more}"


def _specimen(name: str, curve: Curve, m: float) -> Specimen:
    fitted = curve.modelled_cycles(m)
    return Specimen(
        name=name,
        C=math.exp(curve.ln_c(m)),
        m=m,
        misfit=math.sqrt(np.square(fitted - curve.cycles).mean()) / float(curve.cycles[-1]),
        sizes=tuple(curve.sizes.tolist()),
        cycles=tuple(curve.cycles.tolist()),
        fitted_cycles=tuple(fitted.tolist()),
    )


def _scatter(values: Floats) -> Scatter:
    if not np.ptp(values):
        return Scatter(mean=float(values[0]), sd=0.0, standard_error=None)
    sd = float(values.std(ddof=1))
    return Scatter(mean=float(values.mean()), sd=sd, standard_error=sd / math.sqrt(len(values)))


def _drift(curves: Sequence[Curve], m: float, *, own_m: bool) -> tuple[float | None, float | None]:
    """The RMS log ratio of a specimen's growth rate after a split to that before it.

    The split stands for the last measured size, at which `growth.drift` starts.
    A bias counts in full, since the drift has a median of one. What a specimen's own m foretold of
    the change, judging by its earlier readings alone, is not drift and is taken out.
    """
    changes, foretold, owners = [], [], []
    for owner, curve in enumerate(curves):
        inner = curve.cycles[1:-1] / curve.cycles[-1]
        for split in {1 + int(np.abs(inner - share).argmin()) for share in _SPLITS if len(inner)}:
            own = curve.exponent(split) if own_m and split > 1 else m
            changes.append(curve.ln_c(m, split) - curve.ln_c(m, 0, split))
            foretold.append(changes[-1] - curve.ln_c(own, split) + curve.ln_c(own, 0, split))
            owners.append(owner)
    if not changes:
        return None, None
    change, forecast = np.array(changes), np.array(foretold)
    forecast -= forecast.mean()
    trust = np.clip((forecast * change).sum() / (np.square(forecast).sum() or 1.0), 0.0, 1.0)
    counts = np.bincount(owners)
    sums = np.bincount(owners, np.square(change - trust * forecast))
    squares = sums[counts > 0] / counts[counts > 0]
    drift = math.sqrt(squares.mean())
    if len(squares) < 2 or not drift:
        return drift, None
    return drift, float(squares.std(ddof=1)) / math.sqrt(len(squares)) / (2 * drift)


def _cautions(study: Study, count: int) -> list[str]:
    found = list(study.origin.notes)
    if count == 1:
        found.append("One specimen gives no scatter. Do not plan inspections on these keys alone.")
    elif count < _ENOUGH_SPECIMENS:
        found.append(
            f"With only {count} specimens the scatter is rough, and may well be too small"
            + (": m is held at their mean." if count == 2 else ".")
        )
    held = [
        key
        for key, value in study.inputs().items()
        if is_random(value)
        and (group_of(key) in ("geometry", "loading") or key.endswith(("threshold", "ratio")))
        and not key.endswith(("critical_crack", "cycles_per_year", "max_stress"))
    ]
    if held:
        found.append(
            f"The specimens are taken to have had the median {', '.join(held)}. All of their "
            "scatter is put down to C and m."
        )
    if study.loading.periods:
        found.append(
            "loading.periods play no part: the specimens are taken to carry the load without "
            "those factors."
        )
    if study.calibrate and study.calibrate.apply:
        found.append("Switch calibrate.apply off when you use these keys, or it will refit them.")
    if "growth.factor" in study.inputs():
        found.append("The fitted C is the whole growth rate, so the keys drop growth.factor.")
    if study.growth.law != "paris":
        found.append("The keys are for Paris' law, and replace the study's own growth law.")
    if isinstance(study.detail.geometry, SurfaceCrack):
        found.append("The sizes are taken as depths, with the study's aspect ratio at the first.")
    return found


def _poor_fits(specimens: Sequence[Specimen], m: float, drift: float | None) -> list[str]:
    found = []
    if poor := [specimen.name for specimen in specimens if specimen.misfit > _POOR_FIT]:
        found.append(
            f"Paris' law misses the cycles of {_some(poor)} by over {_POOR_FIT:.0%}. Check the "
            "readings and the study's geometry."
        )
    if not _USUAL_M[0] <= m <= _USUAL_M[1]:
        found.append(f"An m of {m:.3g} is unusual for a metal. Check the study's geometry.")
    if drift is None:
        found.append("No specimen has three readings, so the drift could not be estimated.")
    return found
