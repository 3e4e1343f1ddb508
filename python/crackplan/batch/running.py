"""Runs one command on many studies: here, in worker processes, or on the user's executor."""

from __future__ import annotations

import pickle
import queue
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from crackplan.batch.jobs import Command, Outcome
from crackplan.batch.journal import open_journal
from crackplan.batch.processes import Processes
from crackplan.engine.settings import MOST_THREADS, Progress, available_cores, whole_number
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show

TASK_SECONDS = 0.1  # long beside the cost of sending a task, and little to lose to a kill
WORTH_PROCESSES = 1.5  # seconds of work left; starting them takes about a third of this
_LARGEST_TASK = 100
_MOST_IN_FLIGHT = 2048

_Waiting = deque[tuple[bytes, Study]]
_Finished = Generator[list[tuple[bytes, Outcome]], None, None]


def run_all(
    command: Command,
    rows: Sequence[Study | Outcome],
    *,
    executor: Executor | None,
    threads: int | None,
    resume: Path | None,
    progress: Progress | None,
) -> tuple[list[Outcome], int]:
    """Each row's outcome, and how many came from the resume file. Equal studies run once.

    A row that could not be read is given as its outcome, and keeps its place.
    """
    if threads is not None:
        threads = whole_number("threads", threads, 1, MOST_THREADS)
    if executor is not None and not hasattr(executor, "submit"):
        raise StudyError(f"executor is {show(executor)}; give a concurrent.futures.Executor")
    studies = [row for row in rows if not isinstance(row, Outcome)]
    keys = [command.fingerprint(study) for study in studies]
    distinct = dict(zip(keys, studies, strict=True))
    with ExitStack() as stack:
        journal = stack.enter_context(open_journal(resume)) if resume else None
        done = {key: saved for key in distinct if journal and (saved := journal.find(key))}
        resumed = sum(key in done for key in keys)
        waiting = deque(job for job in distinct.items() if job[0] not in done)
        if executor is None:
            tasks = _locally(command, waiting, min(threads or MOST_THREADS, available_cores()))
        else:
            tasks = _on_executor(command, waiting, executor, threads or 1)
        for finished in stack.enter_context(closing(tasks)):
            if journal:
                journal.save(finished)
            done.update(finished)
            if progress:
                progress(len(done) / len(distinct), f"{command.name}: {len(done):,} rows done")
        # An unreadable row may own a saved result, so only a clean run drops the stale ones.
        complete = len(studies) == len(rows)
        if journal and complete and not any(outcome.problems for outcome in done.values()):
            journal.keep_only(done)
    computed = (done[key] for key in keys)
    return [row if isinstance(row, Outcome) else next(computed) for row in rows], resumed


def _locally(command: Command, waiting: _Waiting, cores: int) -> _Finished:
    """Start here, and move to one process a core once the work left would repay it.

    Threads would scale to a few cores only: part of each row is Python, under its global lock.
    """
    rows, seconds = 0, 0.0
    while waiting:
        # The first row pays for imports, so it says little about the others.
        left = len(waiting) * seconds / max(rows - 1, 1)
        if cores > 1 and len(waiting) > 1 and left > WORTH_PROCESSES and _travels(command):
            count = min(cores, len(waiting))
            with Processes(count) as processes:
                yield from _on_executor(command, waiting, processes, cores // count, 2 * count)
            return
        keys, studies = _take(waiting, rows - 1, seconds)
        outcomes, took = command.run(studies, cores)
        seconds += took if rows else 0.0
        rows += len(keys)
        yield list(zip(keys, outcomes, strict=True))


def _travels(command: Command) -> bool:
    """Whether a worker can rebuild the options. It cannot import a script's own functions."""
    try:
        return b"__main__" not in pickle.dumps(command)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


def _on_executor(
    command: Command,
    waiting: _Waiting,
    executor: Executor,
    threads: int,
    most: int = _MOST_IN_FLIGHT,
) -> _Finished:
    flying: dict[Future[tuple[list[Outcome], float]], list[bytes]] = {}
    landed: queue.SimpleQueue[Future[tuple[list[Outcome], float]]] = queue.SimpleQueue()
    rows, seconds, start = 0, 0.0, time.monotonic()
    try:
        while waiting or flying:
            # An executor does not tell its size. Sending few tasks at first lets the later ones
            # be sized by measurement; sending ever more fills any cluster within seconds.
            allowed = min(most, 8 * 4 ** min(time.monotonic() - start, 10))
            while waiting and len(flying) < allowed:
                keys, studies = _take(waiting, rows, seconds)
                try:
                    future = executor.submit(partial(command.run, studies, threads))
                except RuntimeError as error:  # it is broken, or shut down
                    yield _lost(keys, error)
                    continue
                flying[future] = keys
                future.add_done_callback(landed.put)
            try:
                future = landed.get(timeout=TASK_SECONDS)
            except queue.Empty:
                continue
            keys = flying.pop(future)
            try:
                outcomes, took = future.result()
            except Exception as error:
                yield _lost(keys, error)
                continue
            # Forget the past by halves: a worker's first task pays for its imports.
            rows, seconds = (rows + 1) // 2 + len(keys), seconds / 2 + took
            yield list(zip(keys, outcomes, strict=True))
    finally:
        for future in flying:
            future.cancel()


def _take(waiting: _Waiting, rows: int, seconds: float) -> tuple[list[bytes], list[Study]]:
    """The next task, sized by the `seconds` that earlier `rows` took."""
    size = min(int(TASK_SECONDS * rows / seconds), 2 * rows, _LARGEST_TASK) if seconds else 1
    jobs = [waiting.popleft() for _ in range(min(max(size, 1), len(waiting)))]
    return [key for key, _ in jobs], [study for _, study in jobs]


def _lost(keys: list[bytes], error: Exception) -> list[tuple[bytes, Outcome]]:
    problem = f"the worker gave no result ({str(error) or type(error).__name__}); run again"
    return [(key, Outcome(problems=(problem,))) for key in keys]
