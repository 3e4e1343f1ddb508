"""A Dask cluster as an executor."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

from crackplan.errors import StudyError

_PATIENCE = 10  # seconds


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to a running scheduler that has at least one worker."""
    try:
        import distributed
    except ImportError:
        raise StudyError(
            "--scheduler needs Dask; install it: pip install 'crackplan[dask]'"
        ) from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "start one with `dask scheduler`, and give the address that it prints"
        raise StudyError(f"no Dask scheduler answers at {address!r} ({error}); {remedy}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            remedy = f"start some with `dask worker {address}`"
            raise StudyError(f"the Dask scheduler has no workers; {remedy}") from None
        yield client.get_executor(pure=False)
