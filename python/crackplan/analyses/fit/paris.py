"""Paris' law through one specimen's curve. The engine grows the cracks."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from crackplan.engine.cracks import cracks_at
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.settings import Settings
from crackplan.model import Lognormal, Normal, Study
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import median_of

EXPONENTS = np.linspace(0.5, 10, 20)  # where the engine is asked; cycles are smooth in between
_MOST_READINGS = 33
_TRIAL_C = 1e-12


@dataclass(frozen=True, eq=False)
class Curve:
    """Readings, with cycles counted from the first. `ln_work(m)` is, for each step from one
    reading to the next, the log of the cycles that it would take if C were 1."""

    sizes: Floats
    cycles: Floats
    ln_work: Callable[[float], Floats]

    def ln_c(self, m: float, start: int = 0, stop: int | None = None) -> float:
        """The ln C for which the law takes as many cycles as the specimen did, over these steps."""
        work = np.exp(self.ln_work(m)[start:stop]).sum()
        return float(np.log(work / np.diff(self.cycles)[start:stop].sum()))

    def exponent(self, stop: int | None = None) -> float:
        """Fit m by least squares on the log of the growth rate, over the steps before `stop`.

        A step weighs as its share of ln a, so that the spacing of the readings does not matter.
        """
        from scipy.optimize import minimize_scalar

        weights, seen = np.diff(np.log(self.sizes))[:stop], np.log(np.diff(self.cycles))[:stop]

        weights /= weights.sum()

        def misfit(m: float) -> float:
            residuals = self.ln_work(m)[:stop] - seen
            return float(weights @ np.square(residuals - weights @ residuals))

        bounds = float(EXPONENTS[0]), float(EXPONENTS[-1])
        return float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-6}).x)

    def modelled_cycles(self, m: float) -> Floats:
        """The cycles to each reading under the fitted law."""
        return np.append(0.0, np.cumsum(np.exp(self.ln_work(m) - self.ln_c(m))))


def rig_for(study: Study) -> Lowered:
    """The study's geometry and load at their medians, with m and both crack sizes left free.

    Its years are cycles, and its coordinates are the logs of the sizes and m itself, less their
    medians here.
    """
    study = study.resolved()
    medians = {key: median_of(value) for key, value in study.inputs().items()}
    data: dict[str, Any] = {"service_life": 1, "growth": {"C": _TRIAL_C, "m": Normal(mean=3, sd=1)}}
    data["growth"]["threshold"] = medians.get("growth.threshold", 0.0)
    rig = Study.from_dict(data | {"detail": study.detail, "loading": _plain_load(study)})
    changes: dict[str, Any] = {key: medians[key] for key in rig.inputs() if key[:7] != "growth."}
    changes["loading.cycles_per_year"] = 1.0
    for key in ("detail.initial_crack", "detail.critical_crack"):
        changes[key] = Lognormal(median=medians[key], ln_sd=1.0)
    return lower(rig.replace(changes))


def _plain_load(study: Study) -> dict[str, Any]:
    load = study.loading.to_dict() | {"cycles_per_year": 1.0}
    in_service_only = ("periods", "cycles_growth", "max_stress")
    return {key: value for key, value in load.items() if key not in in_service_only}


def curve_in(rig: Lowered, sizes: Floats, cycles: Floats, settings: Settings) -> Curve | None:
    """A specimen's curve, or None if the rig's crack does not grow through these sizes."""
    from scipy.interpolate import CubicSpline

    if len(sizes) > _MOST_READINGS:  # very short steps are mostly the noise of reading them
        wanted = np.linspace(np.log(sizes[0]), np.log(sizes[-1]), _MOST_READINGS)
        kept = np.unique(np.interp(wanted, np.log(sizes), np.arange(len(sizes))).round())
        sizes, cycles = sizes[kept.astype(int)], cycles[kept.astype(int)]
    exponents, ends = np.meshgrid(EXPONENTS, sizes[1:], indexing="ij")
    values = {"detail.initial_crack": np.full(ends.shape, sizes[0]), "detail.critical_crack": ends}
    scores = {key: np.log(size / rig.random[key].median_value()) for key, size in values.items()}
    scores["growth.m"] = exponents - rig.random["growth.m"].median_value()
    points = np.stack([scores[key].ravel() for key in rig.random], axis=1)
    reached = cracks_at(rig, points, settings).failure_time.reshape(ends.shape)
    if not np.isfinite(reached).all():
        return None
    # At a steep m, the last steps are lost in the rounding of the first.
    steps = np.maximum(np.diff(reached, axis=1, prepend=0.0), 1e-13 * reached)
    ln_work = CubicSpline(EXPONENTS, np.log(steps * _TRIAL_C))
    return Curve(sizes, cycles - cycles[0], lru_cache(ln_work))  # a few exponents recur
