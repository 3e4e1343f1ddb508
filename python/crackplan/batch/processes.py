"""Worker processes on this machine, started by loky.

`ProcessPoolExecutor` either forks, which is unsafe beside a notebook's threads, or imports the
user's script again. loky does neither, on any platform, so a script needs no `__main__` guard.
"""

from __future__ import annotations

import gc
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any, cast

# Each process has one core. PYTHONSAFEPATH keeps a file such as signal.py, in the user's folder,
# from being imported in place of Python's own.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"), "1"
)
_MOST_ON_WINDOWS = 60  # Windows waits on at most 63 handles at once, and loky needs some itself
_IDLE_SECONDS = 60  # ends the workers of a killed parent on Windows, which cannot see it go


def start(count: int) -> Executor:
    """A pool of `count` processes, already starting."""
    import loky  # type: ignore[import-untyped]

    with _environment():
        pool = loky.ProcessPoolExecutor(
            min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count,
            timeout=_IDLE_SECONDS,
            initializer=_prepare,
            initargs=(os.getpid(),),
            env=_ENVIRONMENT,
        )
        with _interrupts_held():
            pool.submit(int)  # loky starts its processes at the first task
    return cast(Executor, pool)


def end(pool: Any) -> None:
    """End the processes at once, even in the middle of a task."""
    pool.shutdown(kill_workers=True)


def can_receive(function: object) -> bool:
    """Whether a process can rebuild this. A script's own functions may rely on its state."""
    try:
        return b"__main__" not in pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False


@contextmanager
def _environment() -> Iterator[None]:
    """Set the environment, which loky's own helper process inherits."""
    added = [name for name in _ENVIRONMENT if name not in os.environ]
    os.environ.update({name: _ENVIRONMENT[name] for name in added})
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes inherit this, so Ctrl-C prints no traceback from one that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare(parent: int) -> None:
    """In each worker: leave Ctrl-C to the parent, and end when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
