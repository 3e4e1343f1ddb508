"""The course of every analysis: read the study, check the outputs, run, show."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from crackplan.analyses.result import Result
from crackplan.cli.streams import print_json, progress_bar, stdout, tell
from crackplan.errors import StudyError
from crackplan.io.text import check_writable
from crackplan.report import presenter

if TYPE_CHECKING:
    from crackplan.model import Study

Answer = TypeVar("Answer", bound=Result)


def answer(
    analysis: Callable[..., Answer],
    source: str,
    overrides: Sequence[str] | None,
    as_json: bool,
    report: Path | None,
    /,
    *,
    reads: Iterable[Path | None] = (),
    writes: Iterable[Path | None] = (),
    **options: object,
) -> Answer:
    """Show `analysis(study=..., progress=..., **options)`, leaving out options that are None.

    `reads` and `writes` are the command's other files. Before the run, each output is checked to
    be writable and not an input.
    """
    study = read_study(source, overrides)
    inputs = [*study.origin.files, *filter(None, reads)]
    if report is not None:
        presenter.check_report(report, inputs)
    for output in filter(None, writes):
        check_writable(output, inputs)
    with progress_bar() as progress:
        if "progress" in inspect.signature(analysis).parameters:
            options["progress"] = progress
        given = {name: value for name, value in options.items() if value is not None}
        try:
            result = analysis(study=study, **given)
        except StudyError as error:
            raise StudyError(error.problems, error.source or source) from None
    show(result, as_json, report)
    return result


def read_study(source: str, overrides: Sequence[str] | None) -> Study:
    """The study with each `--set` applied."""
    from crackplan.io.studies import load, parse_override

    study = load(source)
    return study.replace(dict(map(parse_override, overrides))) if overrides else study


def show(result: Result, as_json: bool, report: Path | None) -> None:
    """Print the result and write its report: a failure of one does not lose the other."""
    try:
        if as_json and hasattr(result, "_json_pieces"):  # too many rows to hold at once
            with stdout() as stream:
                stream.writelines(result._json_pieces())
        elif as_json:
            print_json(result.to_dict())
        else:
            with stdout() as stream:
                presenter.show(result, stream)
    finally:
        if report is not None:
            tell(f"Report written to {result.report(report)}")
