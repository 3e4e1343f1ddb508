"""The arguments and options that commands share, declared once.

An option left at None is not passed on, so each default lives in the Python function alone.
"""

from __future__ import annotations

from argparse import ArgumentTypeError
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from crackplan.cli.parser import Argument, Option


def count(text: str) -> int:
    """A `parser=` for whole numbers, which people also write as 5e6."""
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        if float(text).is_integer():
            return int(float(text))
    raise ArgumentTypeError(f"{text!r} is not a whole number, such as 4 or 5e6.")


def share(text: str) -> float:
    """A `parser=` for a fraction, or a percentage with its sign."""
    with suppress(ValueError):
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    raise ArgumentTypeError(f"{text!r} is not a share, such as 0.01 or 1%.")


StudyArgument = Annotated[str, Argument(metavar="STUDY", help="A study file, or example:NAME.")]
StudyOption = Annotated[
    str,
    Option("--study", metavar="STUDY", help="The study to start from: a file, or example:NAME."),
]
Findings = Annotated[
    Path | None,
    Option("--findings", metavar="FILE", help="An inspection log, added to the study's findings."),
]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study, as in costs.repair=20; null removes it. May be repeated.",
    ),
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
        parser=share,
        help="The relative standard error to reach, such as 0.01 or 1%. It is that of the failure "
        "probability or, for policy and campaigns, of the expected cost.",
    ),
]
Seed = Annotated[
    int | None,
    Option(
        "--seed",
        metavar="N",
        parser=count,
        help="The random seed. The default is fixed, so a run repeats exactly.",
    ),
]
Output = Annotated[
    Path | None,
    Option("--output", metavar="FILE", help="Also write the results as .csv, .xlsx or .json."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster at this address."),
]
Threads = Annotated[
    int | None,
    Option("--threads", metavar="N", parser=count, help="Cores to use. Default: all of them."),
]
