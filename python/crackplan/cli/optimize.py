"""`crackplan optimize`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads


def optimize(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Which plan is best?

    Chooses the number, times and methods of the inspections, by cost or reliability, among the
    plans that the study's optimize table admits and that meet its target.
    """
    answer(
        crackplan.optimize,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
