"""Which plan is best?"""

from __future__ import annotations

from dataclasses import replace

from crackplan.analyses.robust.optimize import robust_optimum
from crackplan.analyses.search import Optimum, optimum_in, posed, space_of
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Study


def optimize(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The best of the plans that `[optimize]` admits, under `[target]` and given the findings.

    The study's own plan plays no part. A finer `precision` also tells closer plans apart. With
    imprecise inputs the best goes by `optimize.criterion`, and the result carries its bounds.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study, notes = posed(study)
    if study.imprecise():
        found: Optimum = robust_optimum(study, space_of(study), settings)
    else:
        found = optimum_in(study, space_of(study), settings)
    return replace(found, warnings=(*notes, *found.warnings))
