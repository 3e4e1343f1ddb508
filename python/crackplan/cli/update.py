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
        Option(metavar="auto|metropolis", help="Default: auto. Use metropolis as a cross-check."),
    ] = None,
    chains: Annotated[
        int | None, Option(metavar="N", parser=count, help="Metropolis chains. Default: 64.")
    ] = None,
    burn_in: Annotated[
        int | None,
        Option(
            metavar="N",
            parser=count,
            help="Steps to drop from the start of each chain. Default: 2000.",
        ),
    ] = None,
    draws: Annotated[
        int | None,
        Option(metavar="N", parser=count, help="Draws kept per chain. Default: as needed."),
    ] = None,
) -> None:
    """What do the findings change?

    Gives the remaining life, today's crack size, and each input before and after the findings. It
    also evaluates what is left of the plan.
    """
    request.answer(crackplan.update, sampler=sampler, chains=chains, burn_in=burn_in, draws=draws)


@on_a_study()
def playbook(request: Request) -> None:
    """What should we do for each thing that the next inspection may find?

    For each outcome, gives its probability, the remaining life, whether the crack can be left, and
    when to inspect again. By default it prepares for the next inspection of the plan.

    To choose another inspection, or the readings to tabulate:
      --set playbook.time=7 --set playbook.method=NAME
      --set "playbook.sizes=[0.5, 1, 1.5]"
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
        float | None, Option("--m", metavar="NUMBER", help="Fix the Paris exponent at this value.")
    ] = None,
) -> None:
    """What do measured crack curves say of C, m and the drift?

    Fits Paris' law to each specimen, and prints the distributions as keys to paste into a study.
    The study gives the specimens' geometry and load.
    """
    request.answer(crackplan.fit, reads=[curves], curves=curves, m=m)
