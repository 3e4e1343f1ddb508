"""The `[report]` table: the title block of a report."""

from typing import Annotated

from crackplan.validation.base import Table, about
from crackplan.validation.rules import Label

_Field = Annotated[str, Label(200)]


class Report(Table):
    """What a reviewer needs to file a report. None of it changes a figure."""

    project: _Field | None = about("Project or asset", default=None)
    revision: _Field | None = about("Revision of the report", default=None)
    author: _Field | None = about("Who prepared it", default=None)
    checker: _Field | None = about("Who checks it", default=None)
    currency: _Field | None = about("Currency of every cost, such as EUR", default=None)
