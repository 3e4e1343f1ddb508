"""`crackplan evaluate`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import crackplan
from crackplan.cli.answer import answer
from crackplan.cli.options import (
    Json,
    Overrides,
    Precision,
    Report,
    Seed,
    StudyArgument,
    Threads,
    count,
)


def evaluate(
    study: StudyArgument,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    estimator: Annotated[
        str | None,
        Option(metavar="auto|crude", help="Default: auto. crude counts failures, as a check."),
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N", parser=count, help="Use this many samples, whatever precision they give."
        ),
    ] = None,
) -> None:
    """How safe and how costly is the study's plan?

    Gives the failure probability with its standard error, the reliability index, the expected
    costs, what each step may lead to, and the yearly timeline.
    """
    answer(
        crackplan.evaluate,
        study,
        overrides,
        as_json,
        report,
        precision=precision,
        seed=seed,
        threads=threads,
        estimator=estimator,
        samples=samples,
    )
