"""Runs one command on many studies, and keeps the finished ones for resuming."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from crackplan.batch.jobs import Command, Outcome
from crackplan.batch.journal import ResumeFile, open_journal
from crackplan.batch.workers import Lost, Workers
from crackplan.engine.settings import Progress
from crackplan.model import Study


class Run(NamedTuple):
    """Each row's outcome, how many came from the resume file, and any warning about that file."""

    outcomes: list[Outcome]
    resumed: int
    warnings: list[str]


def run_all(
    command: Command,
    rows: Sequence[Study | Outcome],
    workers: Workers,
    resume: ResumeFile | None,
    progress: Progress | None,
) -> Run:
    """Run the command on each row. Equal studies run once.

    A row that could not be read is given as its outcome, and keeps its place.
    """
    studies = [row for row in rows if not isinstance(row, Outcome)]
    with ExitStack() as stack:
        journal = stack.enter_context(open_journal(resume.path)) if resume else None
        keys = [command.fingerprint(study) for study in studies]
        distinct = dict(zip(keys, studies, strict=True))
        done = {key: saved for key in distinct if journal and (saved := journal.find(key))}
        resumed = sum(key in done for key in keys)
        waiting = [key for key in distinct if key not in done]
        batches = workers.as_completed(command.run, [distinct[key] for key in waiting])
        for batch in stack.enter_context(closing(batches)):
            finished = [(waiting[index], _outcome(answer)) for index, answer in batch]
            if journal:
                journal.save(finished)
            done.update(finished)
            if progress:
                progress(len(done) / len(distinct), f"{command.name}: {len(done):,} rows done")
        # An unreadable row may own a saved result, so only a clean run drops the stale ones.
        is_clean = len(studies) == len(rows) and not any(each.problems for each in done.values())
        if journal and resume and is_clean and not resume.is_shared:
            journal.keep_only(done)
    computed = (done[key] for key in keys)
    return Run(
        [row if isinstance(row, Outcome) else next(computed) for row in rows],
        resumed,
        [f"{resume.path}: {journal.fault}"] if resume and journal and journal.fault else [],
    )


def _outcome(answer: Outcome | Lost) -> Outcome:
    return Outcome(problems=(answer.cause,), is_lost=True) if isinstance(answer, Lost) else answer
