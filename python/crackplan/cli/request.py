"""The course of every analysis: take the shared options, read the study, run, show."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast

from crackplan.analyses.result import Result
from crackplan.cli import options
from crackplan.cli.streams import print_json, progress_bar, stdout, tell
from crackplan.errors import StudyError, UnsavedResult
from crackplan.io.writing import check_writable
from crackplan.report import presenter

Answer = TypeVar("Answer", bound=Result)
Command = Callable[..., None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the commands on a study share. Each field is an argument or option of theirs."""

    study: options.StudyArgument
    findings: options.Findings = None
    overrides: options.Overrides = None
    as_json: options.Json = False
    report: options.Report = None
    precision: options.Precision = None
    seed: options.Seed = None
    threads: options.Threads = None

    def answer(
        self,
        analysis: Callable[..., Answer],
        /,
        *,
        reads: Iterable[Path | None] = (),
        writes: Iterable[Path | None] = (),
        save: Callable[[Answer], None] | None = None,
        **own: object,
    ) -> Answer:
        """Show `analysis(study=..., progress=..., **own)`, leaving out options that are None.

        `reads` and `writes` are the command's other files. Before the run, each output is checked
        to be writable and not an input. `save` writes them, even if the answer cannot be printed.
        """
        from crackplan.io.studies import load, parse_override

        changes = dict(map(parse_override, self.overrides)) if self.overrides else None
        study = load(self.study, changes, findings=self.findings)
        inputs = [*study.origin.files, *filter(None, reads)]
        if self.report is not None:
            presenter.check_report(self.report, inputs)
        for output in filter(None, writes):
            check_writable(output, inputs)
        own |= {"precision": self.precision, "seed": self.seed, "threads": self.threads}
        unwritten: list[StudyError] = []
        with progress_bar() as progress:
            if "progress" in inspect.signature(analysis).parameters:
                own["progress"] = progress
            given = {name: value for name, value in own.items() if value is not None}
            try:
                result = analysis(study=study, **given)
            except UnsavedResult as error:
                result = cast(Answer, error.result)
                unwritten.append(error)
            except StudyError as error:
                raise StudyError(error.problems, error.source or self.study) from None
        # Each output is tried whatever becomes of the others, so that no fault loses the result.
        try:
            self._print(result)
        finally:
            for write in filter(None, (save, self._write_report)):
                try:
                    write(result)
                except StudyError as error:
                    unwritten.append(error)
            if unwritten:
                raise StudyError(map(str, unwritten))
        return result

    def _print(self, result: Result) -> None:
        if self.as_json and hasattr(result, "_json_pieces"):  # too many rows to hold at once
            with stdout() as stream:
                stream.writelines(result._json_pieces())
        elif self.as_json:
            print_json(result.to_dict())
        else:
            with stdout() as stream:
                presenter.show(result, stream)

    def _write_report(self, result: Result) -> None:
        if self.report is not None:
            tell(f"Report written to {result.report(self.report)}")


def on_a_study(
    *, without: Collection[str] = (), study: object = options.StudyArgument
) -> Callable[[Command], Command]:
    """Give a command the fields of `Request` as options, which reach it as its first argument.

    `without` names the fields that do not apply, and `study` says how the study is given.
    """

    def decorate(command: Command) -> Command:
        fields = dict(inspect.signature(Request, eval_str=True).parameters)
        fields["study"] = fields["study"].replace(annotation=study)
        shared = {name: field for name, field in fields.items() if name not in without}
        _, *own = inspect.signature(command, eval_str=True).parameters.values()
        listed = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]

        def run(**given: Any) -> None:
            request = Request(**{name: given.pop(name) for name in shared})
            command(request, **given)

        run.__doc__ = command.__doc__
        run.__annotations__ = {each.name: each.annotation for each in listed}
        vars(run)["__signature__"] = inspect.Signature(listed)
        return run

    return decorate
