"""`crackplan structure` and `crackplan campaigns`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import crackplan
from crackplan.analyses.result import Result
from crackplan.cli.options import Output, Scheduler, StudyOption
from crackplan.cli.parser import Argument, Option
from crackplan.cli.request import Request, on_a_study
from crackplan.cli.streams import tell

RegisterFile = Annotated[
    str, Argument(metavar="REGISTER", help="A CSV file or a workbook, with a row for each detail.")
]
Log = Annotated[
    str | None, Option(metavar="FILE", help="An inspection log, with a column for the detail's id.")
]


@on_a_study(without=["findings"], study=StudyOption)
def structure(
    request: Request,
    register: RegisterFile,
    findings: Log = None,
    output: Output = None,
    scheduler: Scheduler = None,
) -> None:
    """How safe is the whole structure, given every finding?

    Evaluates each detail's plan in the light of the findings on all details that share an input
    with it, and each group of redundant details. The study's [structure] table says what is shared.

    For example:
      crackplan structure example:braces --study example:braces
    """
    _run(request, crackplan.structure, register, findings, output, scheduler)


@on_a_study(without=["findings"], study=StudyOption)
def campaigns(
    request: Request,
    register: RegisterFile,
    findings: Log = None,
    output: Output = None,
    scheduler: Scheduler = None,
) -> None:
    """When should we go out, and what should we inspect there?

    Chooses the campaigns that keep the target of every detail and group at the least expected cost.
    After a campaign, add its findings to the log, set `today` to its date, and run it again.

    For example:
      crackplan campaigns example:braces --study example:braces --output plan.xlsx
    """
    _run(request, crackplan.campaigns, register, findings, output, scheduler)


def _run(
    request: Request,
    command: Callable[..., Result],
    register: str,
    findings: str | None,
    output: Path | None,
    scheduler: str | None,
) -> None:
    from crackplan.batch.cluster import dask_executor

    reads = [Path(register), Path(findings) if findings else None]
    with dask_executor(scheduler) as executor:
        request.answer(
            command,
            reads=reads,
            register=register,
            findings=findings,
            output=output,
            executor=executor,
        )
    if output:
        tell(f"Results written to {output}")
