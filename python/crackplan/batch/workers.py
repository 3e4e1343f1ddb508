"""Spreads independent pieces of work over this machine's cores, or over the user's executor."""

from __future__ import annotations

import math
import queue
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Self, TypeVar, cast

from crackplan.batch import processes
from crackplan.engine.settings import MOST_THREADS, Progress, available_cores, whole_number
from crackplan.engine.version import VERSION
from crackplan.errors import StudyError
from crackplan.validation.faults import show

Item = TypeVar("Item")
Answer = TypeVar("Answer")

TASK_SECONDS = 0.1  # long beside the cost of sending a task, and little to lose to a kill
WORTH_PROCESSES = 0.8  # seconds of work left; a process takes about half of this to start
_LARGEST_TASK = 100  # items, in case the first ones were much quicker than the rest
_MOST_IN_FLIGHT = 2048  # tasks: enough for any cluster, and little for its scheduler to hold
_MOST_EARLY = 8  # cores; with more, it is better to see first how many items there are
_MOST_RESTARTS = 2  # of the local processes; if they die more often, they will go on dying


@dataclass(frozen=True)
class Lost:
    """Stands for an answer that never came back. `cause` is a sentence for the user."""

    cause: str


class Workers:
    """Calls `function(item, threads)` for each of many items, and can be used for many rounds.

    With an `executor`, every call runs there, and `threads` (by default 1) is passed to each.
    Without one, `threads` limits the cores of this machine. The work then starts in this process,
    and further processes join in once enough is left to repay them. Threads alone would scale to
    a few cores only, because part of each call is Python, under its global lock.

    The function, the items and the answers must be picklable.
    """

    def __init__(self, executor: Executor | None = None, threads: int | None = None) -> None:
        if threads is not None:
            threads = whole_number("threads", threads, 1, MOST_THREADS)
        if executor is not None and not hasattr(executor, "submit"):
            raise StudyError(f"executor is {show(executor)}; give a concurrent.futures.Executor")
        self._executor = executor
        self._is_local = executor is None
        self._cores = min(threads or MOST_THREADS, available_cores())
        self._threads = self._cores if self._is_local else threads or 1
        self._processes = 0
        self._restarts = 0
        self._seconds_alone = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_processes()

    def start_early(self, prepare: Callable[[], object]) -> None:
        """Start the local processes now, for work that will be long, and call `prepare` in each."""
        if self._is_local and 1 < self._cores <= _MOST_EARLY and processes.can_receive(prepare):
            self._start_processes(self._cores)
            for _ in range(self._processes if self._executor else 0):
                cast(Executor, self._executor).submit(prepare)

    def map(
        self,
        function: Callable[[Item, int], Answer],
        items: Sequence[Item],
        progress: Progress | None = None,
        doing: str = "",
    ) -> list[Answer]:
        """Each item's answer, in order. An exception in any call is raised here."""
        answers = []
        with closing(self.imap(function, items)) as each:
            for answer in each:
                answers.append(answer)
                if progress:
                    progress(len(answers) / len(items), doing)
        return answers

    def imap(
        self, function: Callable[[Item, int], Answer], items: Sequence[Item]
    ) -> Generator[Answer, None, None]:
        """As `map`, but each answer is handed on once those before it are, so few are held."""
        early: dict[int, Answer | Lost] = {}
        with closing(self.as_completed(function, items)) as batches:
            for index in range(len(items)):
                while index not in early:
                    early.update(next(batches))
                answer = early.pop(index)
                if isinstance(answer, Lost):
                    raise StudyError(answer.cause)
                yield answer

    def as_completed(
        self, function: Callable[[Item, int], Answer], items: Sequence[Item]
    ) -> Generator[list[tuple[int, Answer | Lost]], None, None]:
        """Batches of (the item's index, its answer), as they finish."""
        work = _Round(function, items)
        try:
            while work.waiting or work.flying:
                if self._is_local and self._executor is None and self._worth_processes(work):
                    self._start_processes(len(work.waiting))
                try:
                    if self._executor is not None:
                        work.send(self._executor, self._threads, self._most_in_flight(work))
                    if self._is_local and work.waiting and work.landed.empty():
                        yield work.run_here(self._threads)
                    elif batch := work.receive():
                        yield batch
                    elif check := getattr(self._executor, "check_alive", None):
                        check()
                except BrokenExecutor as error:
                    yield work.salvage()
                    self._end_processes()
                    self._restarts += 1
                    if not self._is_local or self._restarts > _MOST_RESTARTS:
                        yield work.abandon(_stopped(error, self._is_local))
        finally:
            self._seconds_alone += work.pace.total
            if not self._is_local:
                for future in work.flying:
                    future.cancel()
            elif work.flying:
                self._end_processes()

    def _worth_processes(self, work: _Round[Any, Any]) -> bool:
        # Earlier rounds count too: where there were some, more are likely to follow.
        seconds = self._seconds_alone + len(work.waiting) * work.pace.seconds_each
        return (
            self._cores > 1
            and len(work.waiting) > 1
            and seconds > WORTH_PROCESSES
            and processes.can_receive(work.function)
        )

    def _start_processes(self, items: int) -> None:
        busy = min(self._cores, items)
        self._processes = busy - 1  # this process is the last one
        self._threads = self._cores // busy
        try:
            self._executor = processes.start(self._processes)
        except (OSError, NotImplementedError):  # a sandbox without semaphores, for one
            self._threads, self._cores = self._cores, 1

    def _end_processes(self) -> None:
        if self._is_local and self._executor is not None:
            processes.end(self._executor)
            self._executor, self._threads = None, self._cores

    def _most_in_flight(self, work: _Round[Any, Any]) -> float:
        if self._is_local:
            # A task in reserve keeps a process busy while this one computes. Near the end, it
            # would leave this one idle instead.
            return self._processes * min(3, len(work.waiting) // (self._processes + 1))
        # An executor does not tell its size. Sending few tasks at first lets the later ones be
        # sized by measurement; sending ever more fills any cluster within seconds.
        return min(_MOST_IN_FLIGHT, 8 * math.pow(4, min(time.monotonic() - work.start, 10)))


@dataclass
class _Pace:
    """How long recent items took. The very first pays for imports, and so is left out."""

    items: int = -1
    seconds: float = 0.0
    total: float = 0.0

    @property
    def seconds_each(self) -> float:
        return self.seconds / max(self.items, 1)

    def record(self, items: int, seconds: float) -> None:
        if self.items < 0 and seconds < WORTH_PROCESSES:
            self.items = 0
            return
        # Forget the past by halves, since each worker's first task pays for imports too.
        self.items, self.seconds = (self.items + 1) // 2 + items, self.seconds / 2 + seconds
        self.total += seconds

    def task_size(self) -> int:
        if not self.seconds:
            return 1
        return max(1, min(int(TASK_SECONDS / self.seconds_each), 2 * self.items, _LARGEST_TASK))


@dataclass(frozen=True)
class _Done(Generic[Answer]):
    """What a task returns. Its own exception is a value, to tell it from the executor's."""

    answers: list[Answer]
    seconds: float
    error: Exception | None = None


def _task(
    function: Callable[[Item, int], Answer], items: list[Item], threads: int, version: str
) -> _Done[Answer]:
    if version != VERSION:
        raise RuntimeError(f"it has crackplan {VERSION}; install {version} on it")
    start = time.perf_counter()
    try:
        return _Done([function(item, threads) for item in items], time.perf_counter() - start)
    except Exception as error:
        return _Done([], 0.0, error)


class _Round(Generic[Item, Answer]):
    """One function over one list of items, each of which is waiting, in flight or finished."""

    def __init__(self, function: Callable[[Item, int], Answer], items: Sequence[Item]) -> None:
        self.function = function
        self.waiting = deque(range(len(items)))
        self.flying: dict[Future[_Done[Answer]], list[int]] = {}
        self.landed: queue.SimpleQueue[Future[_Done[Answer]]] = queue.SimpleQueue()
        self.pace = _Pace()
        self.start = time.monotonic()
        self._items = items

    def run_here(self, threads: int) -> list[tuple[int, Answer | Lost]]:
        indices, task = self._take(threads)
        return self._finished(indices, task())

    def send(self, executor: Executor, threads: int, most: float) -> None:
        while self.waiting and len(self.flying) < most:
            indices, task = self._take(threads)
            try:
                future = executor.submit(task)
            except Exception as error:  # it is broken, or shut down
                self.waiting.extend(indices)
                raise BrokenExecutor(str(error)) from error
            self.flying[future] = indices
            future.add_done_callback(self.landed.put)

    def receive(self) -> list[tuple[int, Answer | Lost]]:
        """The next task to come back, or nothing if none does within a moment."""
        try:
            future = self.landed.get(timeout=TASK_SECONDS)
        except queue.Empty:
            return []
        if future not in self.flying:  # it was given up when its executor broke
            return []
        if future.cancelled():  # as Dask does to every task when its scheduler dies
            raise BrokenExecutor("the scheduler died, or cancelled the work")
        try:
            done = future.result()
        except BrokenExecutor:
            raise
        except Exception as error:
            lost = Lost(_no_result(error))
            return [(index, lost) for index in self.flying.pop(future)]
        return self._finished(self.flying.pop(future), done)

    def salvage(self) -> list[tuple[int, Answer | Lost]]:
        """After the executor broke: the answers that did come back. The other items wait again."""
        saved: list[tuple[int, Answer | Lost]] = []
        while self.flying:
            future, indices = self.flying.popitem()
            if future.done() and not future.cancelled() and future.exception() is None:
                saved += self._finished(indices, future.result())
            else:
                self.waiting.extend(indices)
        return saved

    def abandon(self, cause: str) -> list[tuple[int, Answer | Lost]]:
        return [(self.waiting.popleft(), Lost(cause)) for _ in range(len(self.waiting))]

    def _take(self, threads: int) -> tuple[list[int], Callable[[], _Done[Answer]]]:
        size = min(self.pace.task_size(), len(self.waiting))
        indices = [self.waiting.popleft() for _ in range(size)]
        items = [self._items[index] for index in indices]
        return indices, partial(_task, self.function, items, threads, VERSION)

    def _finished(self, indices: list[int], done: _Done[Answer]) -> list[tuple[int, Answer | Lost]]:
        if done.error is not None:
            raise done.error
        self.pace.record(len(indices), done.seconds)
        return list(zip(indices, done.answers, strict=True))


def _no_result(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError):
        return f"a worker lacks {error.name}; install crackplan {VERSION} on it, and run again"
    return f"a worker gave no result ({str(error) or type(error).__name__}); run again"


def _stopped(error: BrokenExecutor, is_local: bool) -> str:
    if is_local:
        return "the worker processes keep dying, perhaps for lack of memory; run with --threads 1"
    return f"{str(error).rstrip('.') or 'the executor broke'}. Run again to compute the rest"
