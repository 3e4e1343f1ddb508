"""The arguments and options that commands share, declared once.

An option left at None is not passed on, so each default lives in the Python function alone.
"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyArgument = Annotated[
    str, Argument(metavar="STUDY", help="A study file, or example:NAME.", show_default=False)
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key: costs.repair=20. May be repeated."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
Report = Annotated[
    Path | None,
    Option("--report", metavar="FILE.html", help="Also write a self-contained HTML report."),
]
Precision = Annotated[
    float | None,
    Option(
        "--precision",
        metavar="SHARE",
        help="Relative standard error wanted of the failure probability; 0.01 is 1%.",
    ),
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="N", help="Seed of the random points. Default: a fixed one."),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", help="Threads to use. Default: all cores."),
]
