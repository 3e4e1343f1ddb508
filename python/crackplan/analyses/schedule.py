"""How late can each inspection be while the target holds, if none finds anything?"""

from __future__ import annotations

from crackplan.analyses.search import Schedule, schedule_in
from crackplan.engine.settings import DEFAULT_PRECISION, DEFAULT_SEED, Progress, Settings
from crackplan.model import Study


def schedule(
    study: Study,
    *,
    precision: float = DEFAULT_PRECISION,
    seed: int = DEFAULT_SEED,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Inspect as late as `[target]` allows, assuming no finds, from the last finding on.

    The methods, dates, window and spacing come from `[optimize]`. Without dates, inspections fall
    on whole years, or on halves and quarters where they must. The study's own plan plays no part.
    """
    settings = Settings.checked(precision, seed, threads, progress)
    return schedule_in(study, settings)
