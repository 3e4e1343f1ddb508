"""`crackplan update`, `playbook` and `fit`."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import crackplan
from crackplan.cli.answer import Answer, answer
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

if TYPE_CHECKING:
    from crackplan.model import Study

Findings = Annotated[
    Path | None,
    Option(
        "--findings", metavar="LOG.csv", help="An inspection log, added to the study's findings."
    ),
]


def update(
    study: StudyArgument,
    findings: Findings = None,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    sampler: Annotated[
        str | None,
        Option(metavar="auto|metropolis", help="Default: auto. metropolis is a cross-check."),
    ] = None,
    chains: Annotated[
        int | None, Option(metavar="N", parser=count, help="Metropolis chains. Default: 64.")
    ] = None,
    burn_in: Annotated[
        int | None, Option(metavar="N", parser=count, help="Steps dropped first. Default: 2000.")
    ] = None,
    draws: Annotated[
        int | None,
        Option(metavar="N", parser=count, help="Draws kept per chain. Default: as needed."),
    ] = None,
) -> None:
    """What do the findings change?

    Gives the remaining life, today's crack size, each input before and after the findings, and
    the evaluation of the plan's remaining steps.
    """
    answer(
        _with_log(crackplan.update, findings),
        study,
        overrides,
        as_json,
        report,
        reads=[findings],
        precision=precision,
        seed=seed,
        threads=threads,
        sampler=sampler,
        chains=chains,
        burn_in=burn_in,
        draws=draws,
    )


def playbook(
    study: StudyArgument,
    findings: Findings = None,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
) -> None:
    """What should we do for each thing that the next inspection may find?

    Gives each outcome's probability, the remaining life, the action, and the best inspection to
    follow. The inspection is the plan's next: choose another with --set playbook.time=7 and --set
    playbook.method=NAME, and the readings with --set "playbook.sizes=[0.5, 1, 1.5]".
    """
    answer(
        _with_log(crackplan.playbook, findings),
        study,
        overrides,
        as_json,
        report,
        reads=[findings],
        precision=precision,
        seed=seed,
        threads=threads,
    )


def fit(
    curves: Annotated[
        Path,
        Argument(
            metavar="CURVES",
            help="A table of crack sizes, and the cycles at which each specimen reached them.",
            show_default=False,
        ),
    ],
    study: Annotated[
        str,
        Option("--study", metavar="STUDY", help="A study with the specimens' geometry and load."),
    ],
    m: Annotated[
        float | None, Option("--m", metavar="NUMBER", help="Hold the Paris exponent at this.")
    ] = None,
    overrides: Overrides = None,
    as_json: Json = False,
    report: Report = None,
    threads: Threads = None,
) -> None:
    """What do measured crack curves say of C, m and the drift?

    Fits Paris' law to each specimen, and prints the distributions as keys to paste into a study.
    """
    answer(
        crackplan.fit,
        study,
        overrides,
        as_json,
        report,
        reads=[curves],
        curves=curves,
        m=m,
        threads=threads,
    )


def _with_log(analysis: Callable[..., Answer], log: Path | None) -> Callable[..., Answer]:
    """The analysis, run on its study with the log's findings added."""
    if log is None:
        return analysis

    @wraps(analysis)
    def run(study: Study, **options: object) -> Answer:
        from crackplan.io.changes import with_log

        return analysis(with_log(study, log), **options)

    return run
