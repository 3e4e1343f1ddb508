"""`crackplan fleet` and `crackplan sweep`."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import crackplan
from crackplan.cli.options import StudyOption
from crackplan.cli.request import Request, on_a_study
from crackplan.cli.streams import tell
from crackplan.errors import StudyError

if TYPE_CHECKING:
    from crackplan.batch.results import Batch, Entry

Run = Annotated[
    str | None,
    Option("--run", metavar="COMMAND", help="The command for each row. Default: evaluate."),
]
Output = Annotated[
    Path | None,
    Option("--output", metavar="FILE", help="Also write the results as .csv, .xlsx or .json."),
]
Resume = Annotated[
    Path | None,
    Option("--resume", metavar="FILE", help="Keep finished rows here. Default: beside the output."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Compute on the Dask cluster at this address."),
]

_NUMBER = r"[-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?"
_RANGE = re.compile(rf"({_NUMBER})\.\.({_NUMBER})(?:/({_NUMBER}))?")
_LONGEST_RANGE = 200_000
_ERRORS_TOLD = 20


@on_a_study(without=["findings"], study=StudyOption)
def fleet(
    request: Request,
    register: Annotated[
        str, Argument(metavar="REGISTER", help="A CSV or XLSX table: id, then study keys.")
    ],
    run: Run = None,
    findings: Annotated[
        str | None, Option(metavar="FILE", help="A table of findings, with an id column.")
    ] = None,
    output: Output = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
) -> None:
    """Run a command on every detail in a table, and rank them.

    An interrupted run resumes when it is given again. A bad row is reported, the others finish,
    and the exit status is 2.

    \b
      crackplan fleet example:hull-register --study example:hull --run schedule
    """
    with _workplace(scheduler, output, resume, register, request.study, run) as place:
        reads = [Path(register), Path(findings) if findings else None]
        result = request.answer(
            crackplan.fleet, reads=reads, register=register, findings=findings, run=run, **place
        )
    _conclude(result, result.details, output, register)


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
    """Run a command over a grid of inputs.

    \b
      --vary thickness=20,25,30                        three values
      --vary plan.every=2..6/0.5                       from 2 to 6, in steps of 0.5
      --vary costs.repair:costs.failure=10:100,5:500   two keys that vary together
    """
    grid = parse_grid(vary)
    with _workplace(scheduler, output, resume, request.study, run, *vary) as place:
        result = request.answer(crackplan.sweep, grid=grid, run=run, **place)
    _conclude(result, result.points, output, request.study)


def parse_grid(texts: Sequence[str]) -> dict[str | tuple[str, ...], list[Any]]:
    """The grid that the `--vary` options describe."""
    from crackplan.io.studies import parse_override

    grid: dict[str | tuple[str, ...], list[Any]] = {}
    for text in texts:
        names, _, listed = text.partition("=")
        keys = tuple(name.strip() for name in names.split(":"))
        points = [
            _split(point, ":") if len(keys) > 1 else [point]
            for item in _split(listed, ",")
            for point in _expanded(item)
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


def _expanded(item: str) -> list[str]:
    """`2..3/0.5` is 2, 2.5 and 3, counted in decimal so that no value is nearly another."""
    match = _RANGE.fullmatch(item)
    if match is None:
        return [item]
    first, last, step = (Decimal(part or 1) for part in match.groups())
    if step <= 0 or not 0 <= (last - first) / step < _LONGEST_RANGE:
        remedy = f"write LOW..HIGH/STEP, with a step above 0 and under {_LONGEST_RANGE:,} values"
        raise StudyError(f"--vary cannot use the range {item!r}; {remedy}")
    return [str(first + step * index) for index in range(int((last - first) / step) + 1)]


@contextmanager
def _workplace(
    scheduler: str | None, output: Path | None, resume: Path | None, *job: str | None
) -> Iterator[dict[str, Any]]:
    """Where rows are computed and saved. With no file named, they are cached until the end."""
    from crackplan.batch.cluster import dask_executor

    cached = None if output or resume else _cache_file(job)
    with ExitStack() as stack:
        executor = stack.enter_context(dask_executor(scheduler)) if scheduler else None
        try:
            yield {"executor": executor, "output": output, "resume": resume or cached}
        except KeyboardInterrupt:
            if output or resume or cached:
                tell("Interrupted. Finished rows are saved: run the same command to resume.")
            raise
    if cached:
        with suppress(OSError):
            cached.unlink()


def _cache_file(job: Sequence[str | None]) -> Path | None:
    name = hashlib.sha256(ascii([os.getcwd(), *job]).encode()).hexdigest()[:32]
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folder = Path(base or Path.home() / ".cache") / "crackplan"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return None
    return folder / f"{name}.resume" if os.access(folder, os.W_OK) else None


def _conclude(result: Batch, rows: Sequence[Entry], output: Path | None, source: str) -> None:
    if result.resumed:
        tell(f"{result.resumed:,} of {len(rows):,} rows were taken from an earlier run.")
    if output:
        tell(f"Results written to {output}")
    if errors := [row.error for row in rows if row.error]:
        more = len(errors) - _ERRORS_TOLD
        rest = [f"and {more:,} more: --output and --json list them all"] if more > 0 else []
        raise StudyError(errors[:_ERRORS_TOLD] + rest, source)
