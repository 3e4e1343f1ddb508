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
    request.answer(crackplan.evaluate, estimator=estimator, samples=samples)


@on_a_study()
def optimize(request: Request) -> None:
    """Which plan is best?

    Chooses the number, times and methods of the inspections, by cost or reliability, among the
    plans that the study's optimize table admits and that meet its target.
    """
    request.answer(crackplan.optimize)


@on_a_study()
def schedule(request: Request) -> None:
    """How late can each inspection be while the target holds, if none finds anything?

    Uses the dates and methods of the study's optimize table, and starts from its findings.
    """
    request.answer(crackplan.schedule)


@on_a_study()
def compare(request: Request) -> None:
    """Do nothing, repair on a date, or inspect first?

    Optimises each strategy, and gives the value of information and, for each date, whether it
    helps to repair a detail where nothing was found.
    """
    request.answer(crackplan.compare)


@on_a_study()
def bounds(request: Request) -> None:
    """How far can vague inputs move the answer?

    Searches the study's intervals and fuzzy numbers for the least and greatest failure
    probability, repairs and cost of its plan, and judges the target in the worst case.
    """
    request.answer(crackplan.bounds)


@on_a_study()
def sensitivity(request: Request) -> None:
    """Which input matters?

    Ranks the random inputs by their share in failure, the parameters by their elasticities, and
    the imprecise inputs by how far fixing each would narrow the bounds.
    """
    request.answer(crackplan.sensitivity)
