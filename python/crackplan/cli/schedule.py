"""`crackplan schedule`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads


def schedule(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """How late can each inspection be while the target holds, if none finds anything?

    Uses the dates and methods of the study's optimize table, and starts from its findings.
    """
    answer(
        crackplan.schedule,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
