"""`crackplan bounds`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads


def bounds(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """How far can vague inputs move the answer?

    Searches the study's intervals and fuzzy numbers for the least and greatest failure
    probability, repairs and cost of its plan, and judges the target in the worst case.
    """
    answer(
        crackplan.bounds,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
