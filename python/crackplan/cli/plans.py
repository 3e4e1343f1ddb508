"""The commands that judge or choose a plan."""

from __future__ import annotations

from typing import Annotated

import crackplan
from crackplan.cli.options import count
from crackplan.cli.parser import Option
from crackplan.cli.request import Request, on_a_study


@on_a_study()
def evaluate(
    request: Request,
    estimator: Annotated[
        str | None,
        Option(
            metavar="auto|crude",
            help="Default: auto. Use crude to check the answer by plain Monte Carlo.",
        ),
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N", parser=count, help="Use this many samples, whatever precision they give."
        ),
    ] = None,
) -> None:
    """How safe and how costly is the study's plan?

    Gives the failure probability with its standard error, the reliability index and the expected
    costs. Says whether the target is met and until when, and lists the risk year by year.
    """
    request.answer(crackplan.evaluate, estimator=estimator, samples=samples)


@on_a_study()
def optimize(request: Request) -> None:
    """Which fixed plan costs least?

    Chooses the number, dates and methods of the inspections, so that the target is met. The
    study's [optimize] table limits the choice, and may ask for the safest plan instead.
    """
    request.answer(crackplan.optimize)


@on_a_study()
def schedule(request: Request) -> None:
    """How late can each inspection be, and the target still hold?

    Starts from the study's findings, and assumes that no inspection finds a crack. Takes the
    allowed dates and methods from the study's [optimize] table.
    """
    request.answer(crackplan.schedule)


@on_a_study()
def compare(request: Request) -> None:
    """Is it best to do nothing, to repair on a date, or to inspect first?

    Finds the best plan of each kind, and what inspecting is worth. For each date, it also says
    whether repairing a detail in which nothing was found would make it safer.
    """
    request.answer(crackplan.compare)


@on_a_study()
def bounds(request: Request) -> None:
    """How far can imprecise inputs move the answer?

    Where the study gives an input as an interval or a fuzzy number, finds the least and greatest
    failure probability, repairs and cost of its plan. The target is judged in the worst case.
    """
    request.answer(crackplan.bounds)


@on_a_study()
def sensitivity(request: Request) -> None:
    """Which inputs matter most?

    Ranks the random inputs by how much their scatter contributes to failure, and every stated
    number by how far a change of 1% moves the answer. For an imprecise input, it says how much
    knowing the value would narrow the bounds.
    """
    request.answer(crackplan.sensitivity)
