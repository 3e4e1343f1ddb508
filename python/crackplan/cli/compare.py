"""`crackplan compare`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads


def compare(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Do nothing, repair on a date, or inspect first?

    Optimises each strategy, and gives the value of information and, for each date, whether it
    helps to repair a detail where nothing was found.
    """
    answer(
        crackplan.compare,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
