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
    """Find the best plan that `[optimize]` allows and that meets `[target]`, given the findings.

    The result is the evaluation of that plan, with times in years of service. The study's own plan
    plays no part. With imprecise inputs, `optimize.criterion` decides which plan is best, and the
    result includes its bounds. The arguments are as for `evaluate`, and a finer `precision` also
    tells closer plans apart.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    study, notes = posed(study)
    if study.imprecise():
        found: Optimum = robust_optimum(study, space_of(study), settings)
    else:
        found = optimum_in(study, space_of(study), settings)
    return replace(found, warnings=(*notes, *found.warnings))
