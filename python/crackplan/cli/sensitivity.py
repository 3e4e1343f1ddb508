"""`crackplan sensitivity`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Precision, Report, Seed, StudyArgument, Threads


def sensitivity(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """Which input matters?

    Ranks the random inputs by their share in failure, the parameters by their elasticities, and
    the imprecise inputs by how far fixing each would narrow the bounds.
    """
    answer(
        crackplan.sensitivity,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
    )
