"""`crackplan fleet` and `crackplan sweep`."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import crackplan
from crackplan.cli.options import Output, Scheduler, StudyOption
from crackplan.cli.parser import Argument, Option
from crackplan.cli.request import Request, on_a_study
from crackplan.cli.streams import tell
from crackplan.errors import StudyError

if TYPE_CHECKING:
    from crackplan.batch.results import Batch

Run = Annotated[
    str | None,
    Option("--run", metavar="COMMAND", help="The command to run on each row. Default: evaluate."),
]
Resume = Annotated[
    Path | None,
    Option(
        "--resume",
        metavar="FILE",
        help="Save finished rows in this file, so that an interrupted run can resume. Default: "
        "beside the output, or else in your cache folder.",
    ),
]

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_RANGE = re.compile(rf"({_NUMBER})\.\.({_NUMBER})(?:/({_NUMBER}))?")
_ERRORS_TOLD = 20


@on_a_study(without=["findings"], study=StudyOption)
def fleet(
    request: Request,
    register: Annotated[
        str,
        Argument(metavar="REGISTER", help="A CSV file or a workbook, with a row for each detail."),
    ],
    run: Run = None,
    findings: Annotated[
        str | None,
        Option(metavar="FILE", help="An inspection log, with a column for the detail's id."),
    ] = None,
    output: Output = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
) -> None:
    """Which details in a register need work, and when?

    Runs one command on every detail, ranks the details by risk, and lists the work by date. If the
    run is interrupted, give the same command again and it resumes. A bad row is reported, the
    others finish, and the exit status is 2.

    For example:
      crackplan fleet example:hull-register --study example:hull --run schedule
    """
    files = {"register": register, "findings": findings, "output": output, "resume": resume}
    reads = [Path(register), Path(findings) if findings else None]
    job = [request.study, run]
    _run(request, crackplan.fleet, register, job, scheduler, run=run, reads=reads, **files)


@on_a_study()
def sweep(
    request: Request,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=V1,V2", help="A key and its values. Repeat it to make a grid."),
    ],
    run: Run = None,
    output: Output = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
) -> None:
    """How does the answer change with the inputs?

    Runs one command on every combination of the values that you give.

    For example:
      --vary "thickness=20,25,30"                        three values
      --vary "plan.every=2..6/0.5"                       from 2 to 6, in steps of 0.5
      --vary "costs.repair:costs.failure=10:100,5:500"   two keys that vary together
    """
    own = {"grid": parse_grid(vary), "run": run, "output": output, "resume": resume}
    _run(request, crackplan.sweep, request.study, [run, *vary], scheduler, **own)


def parse_grid(texts: Sequence[str]) -> dict[str | tuple[str, ...], list[Any]]:
    """The grid that the `--vary` options describe. Its size is checked before it is spelt out."""
    from crackplan.batch.sweep import check_size
    from crackplan.io.studies import parse_override

    axes = [[_values(item) for item in _split(text.partition("=")[2], ",")] for text in texts]
    try:
        check_size(sum(count for count, _ in axis) for axis in axes)
    except StudyError as error:
        raise StudyError(error.problems, "--vary") from None
    grid: dict[str | tuple[str, ...], list[Any]] = {}
    for text, axis in zip(texts, axes, strict=True):
        names = text.partition("=")[0]
        keys = tuple(name.strip() for name in names.split(":"))
        points = [
            _split(point, ":") if len(keys) > 1 else [point]
            for _, values in axis
            for point in values
        ]
        if not all(keys) or not all(map(all, points)):
            raise StudyError(f"--vary {text!r} must read KEY=V1,V2, as in costs.repair=5,10")
        if keys in grid:
            raise StudyError(f"{names} is varied twice; give all its values at once")
        grid[keys] = [[parse_override(f"{names}={v}")[1] for v in point] for point in points]
    return grid


def _split(text: str, separator: str) -> list[str]:
    """Split, but not inside brackets or quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"""\"[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _values(item: str) -> tuple[int, Iterable[str]]:
    """How many values an item stands for, and those values.

    `2..3/0.5` is 2, 2.5 and 3, counted in decimal so that no value is nearly another.
    """
    match = _RANGE.fullmatch(item)
    if match is None:
        return 1, [item]
    first, last, step = (Decimal(part or 1) for part in match.groups())
    if step <= 0 or last < first:
        remedy = "write LOW..HIGH/STEP, with a step above 0"
        raise StudyError(f"--vary cannot use the range {item!r}; {remedy}")
    count = int((last - first) / step) + 1
    return count, (str(first + step * index) for index in range(count))


def _run(
    request: Request,
    command: Callable[..., Batch],
    source: str,
    job: Sequence[str | None],
    scheduler: str | None,
    **own: Any,
) -> None:
    """Run a batch on `source` and show it. With no file named, rows are cached until all are done.

    `job` tells this batch from others in the cache.
    """
    from crackplan.batch.cluster import dask_executor
    from crackplan.batch.results import failures

    cached = None if own["output"] or own["resume"] else _cache_file([source, *job])
    own["resume"] = own["resume"] or cached
    with dask_executor(scheduler) as executor:
        try:
            result = request.answer(command, executor=executor, **own)
        except KeyboardInterrupt:
            if own["output"] or own["resume"]:
                tell("Interrupted. Finished rows are saved: run the same command to resume.")
            raise
    rows = result._entries
    if cached and not any(row._outcome.is_lost for row in rows):
        with suppress(OSError):
            cached.unlink()
    if result.resumed:
        tell(f"{result.resumed:,} of {len(rows):,} rows were taken from an earlier run.")
    if own["output"]:
        tell(f"Results written to {own['output']}")
    if result.failed:
        raise StudyError(failures(rows, _ERRORS_TOLD), source)


def _cache_file(job: Sequence[str | None]) -> Path | None:
    """A resume file in the user's cache folder. The run goes on without one if need be."""
    from crackplan.batch.journal import open_journal

    name = hashlib.sha256(ascii([os.getcwd(), *job]).encode()).hexdigest()[:32]
    folder = Path("~", ".cache", "crackplan")
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(base, "crackplan") if base else folder.expanduser()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        file = folder / f"{name}.resume"
        with suppress(StudyError), open_journal(file):
            return file
        file.unlink()  # it is damaged
        with open_journal(file):
            return file
    except (OSError, RuntimeError, StudyError):
        tell(
            f"The cache folder {folder} cannot be used, so this run cannot resume if it is "
            "interrupted. To allow that, give --resume FILE."
        )
        return None
