"""`crackplan grow`."""

from __future__ import annotations

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import Json, Overrides, Report, Seed, StudyArgument, Threads


def grow(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """How does one crack grow, with inputs at their medians?

    Gives its life and its size over time, and percentile bands for the scatter of the inputs.
    Nothing is inspected or repaired.
    """
    answer(crackplan.grow, study, overrides, as_json, report, seed=seed, threads=threads)
