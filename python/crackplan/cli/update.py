"""`crackplan update`, `playbook` and `fit`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import crackplan
from crackplan.cli.options import StudyOption, count
from crackplan.cli.parser import Argument, Option
from crackplan.cli.request import Request, on_a_study


@on_a_study()
def update(
    request: Request,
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
    request.answer(crackplan.update, sampler=sampler, chains=chains, burn_in=burn_in, draws=draws)


@on_a_study()
def playbook(request: Request) -> None:
    """What should we do for each thing that the next inspection may find?

    Gives each outcome's probability, the remaining life, whether the crack can be left, and the
    best inspection to follow, if any. The inspection is the plan's next. Choose another with --set
    playbook.time=7 and --set playbook.method=NAME, and the readings with --set
    "playbook.sizes=[0.5, 1, 1.5]".
    """
    request.answer(crackplan.playbook)


@on_a_study(without=["findings", "precision", "seed"], study=StudyOption)
def fit(
    request: Request,
    curves: Annotated[
        Path,
        Argument(
            metavar="CURVES",
            help="A table of crack sizes, and the cycles at which each specimen reached them.",
        ),
    ],
    m: Annotated[
        float | None, Option("--m", metavar="NUMBER", help="Hold the Paris exponent at this.")
    ] = None,
) -> None:
    """What do measured crack curves say of C, m and the drift?

    Fits Paris' law to each specimen, and prints the distributions as keys to paste into a study.
    The study gives the specimens' geometry and load.
    """
    request.answer(crackplan.fit, reads=[curves], curves=curves, m=m)
