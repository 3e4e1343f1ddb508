"""The command that finds a rule for acting on findings."""

from __future__ import annotations

import crackplan
from crackplan.cli.request import Request, on_a_study


@on_a_study()
def policy(request: Request) -> None:
    """What should be done after each finding: leave the crack and come back, or repair it?

    Finds the rule of least expected cost that keeps the target whatever is found. It chooses among
    the dates and methods of the study's optimize table, or whole years. Gives the dates if nothing
    is found, a work card that says what to do after each reading at the next inspection, and the
    saving over the best fixed plan.
    """
    request.answer(crackplan.policy)
