"""`crackplan check`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import crackplan
from crackplan.cli.parser import Option
from crackplan.cli.request import Request, on_a_study
from crackplan.errors import StudyError

_ERRORS_TOLD = 20


@on_a_study(without=["findings", "precision", "seed", "threads"])
def check(
    request: Request,
    register: Annotated[
        str | None, Option(metavar="FILE", help="Also check each row of this register of details.")
    ] = None,
    findings: Annotated[
        str | None, Option(metavar="FILE", help="Also check this inspection log.")
    ] = None,
) -> None:
    """Was my study understood as I meant it?

    Shows the cycles a year, the equivalent stress range, the median life by the crack model and by
    the S-N curve, how each table was read, and any doubts. It is quick, so run it first. If a row
    of the register cannot be read, the exit status is 2.

    For example:
      crackplan check example:hull --register example:hull-register
    """
    reads = [Path(name.partition("#")[0]) for name in (register, findings) if name]
    result = request.answer(crackplan.check, reads=reads, register=register, findings=findings)
    if errors := [f"{row.id}: {row.error}" for row in result.details if row.error]:
        raise StudyError(errors[:_ERRORS_TOLD], register)
