"""A Dask cluster as an executor."""

from __future__ import annotations

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar, cast

from crackplan.errors import StudyError

P = ParamSpec("P")
T = TypeVar("T")

_PATIENCE = 10.0  # seconds for the scheduler to answer
_PATIENCE_FOR_WORKERS = 15.0  # seconds for dead workers to be restarted


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """Connect to a running scheduler that has at least one worker. No address gives None."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        remedy = 'install it: pip install "crackplan[dask]"'
        raise StudyError(f"--scheduler needs Dask; {remedy}") from None
    connect: Any = distributed.Client
    with _without_logs():
        try:
            client = connect(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "start one with `dask scheduler`, and give the address that it prints"
            problem = f"no Dask scheduler answers at {address!r} ({error}); {remedy}"
            raise StudyError(problem) from None
        try:
            try:
                client.wait_for_workers(1, timeout=_PATIENCE)
            except TimeoutError:
                remedy = f"start some with `dask worker {address}`"
                raise StudyError(f"the Dask scheduler has no workers; {remedy}") from None
            yield _Cluster(client, address)
        finally:
            with suppress(OSError):  # a dead scheduler cannot be told
                client.close(timeout=_PATIENCE / 5)


class _Cluster(Executor):
    """An executor that notices when the workers are gone. Dask's own waits for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)
        self._checked = self._had_workers = time.monotonic()

    def submit(self, call: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        if self._client.status != "running":
            raise self._no_scheduler()
        # A scheduler unpickles each task. As bytes, a task needs crackplan on the workers only.
        sealed = pickle.dumps(_CalledWhenLoaded(partial(call, *args, **kwargs)))
        return cast(Future[T], self._executor.submit(pickle.loads, sealed))

    def check_alive(self) -> None:
        """Raise BrokenExecutor if the scheduler is gone, or has had no workers for a while."""
        if time.monotonic() - self._checked < _PATIENCE / 10:
            return
        try:
            has_workers = bool(self._client.nthreads(callback_timeout=_PATIENCE))
        except Exception:  # which one depends on how far the client has closed
            raise self._no_scheduler() from None
        if has_workers or time.monotonic() - self._checked > _PATIENCE:
            self._had_workers = time.monotonic()
        self._checked = time.monotonic()
        if self._checked - self._had_workers > _PATIENCE_FOR_WORKERS:
            remedy = f"start some with `dask worker {self._address}`"
            raise BrokenExecutor(f"the Dask scheduler has no workers left; {remedy}")

    def _no_scheduler(self) -> BrokenExecutor:
        return BrokenExecutor(f"the Dask scheduler at {self._address} no longer answers")


class _CalledWhenLoaded:
    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call

    def __reduce__(self) -> tuple[Callable[[], object], tuple[()]]:
        return self._call, ()


@contextmanager
def _without_logs() -> Iterator[None]:
    """Silence Dask's traceback for each lost task, since the fault is reported once."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
