"""Answers go to stdout; messages and progress go to stderr."""

from __future__ import annotations

import errno
import io
import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from crackplan.cli import BROKEN_PIPE
from crackplan.errors import StudyError
from crackplan.report.text import printable

if TYPE_CHECKING:
    from crackplan.engine.settings import Progress

QUIET_SECONDS = 0.7
_READER_GONE = (errno.EPIPE, errno.EINVAL)  # Windows reports a closed pipe as the second
_LONGEST_INDENTED_JSON = 2_000_000  # characters; indenting is several times slower


@contextmanager
def stdout() -> Iterator[TextIO]:
    """Standard output, flushed on leaving. If its reader has gone, exit quietly."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _silence(sys.stdout)
        if error.errno in _READER_GONE:
            sys.exit(BROKEN_PIPE)
        raise StudyError(f"cannot write the answer: {error.strerror}") from None


def _silence(stream: TextIO) -> None:
    """Send a broken stream to nowhere, or else Python fails again when it flushes at exit."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def prepare_streams() -> None:
    """Make both streams safe to print to: either may be absent, or in a narrow code page."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_json(value: object) -> None:
    """Print strict JSON, in ASCII so that it survives any encoding."""
    text = json.dumps(value, allow_nan=False)
    if len(text) <= _LONGEST_INDENTED_JSON:
        text = json.dumps(value, allow_nan=False, indent=2)
    with stdout() as stream:
        print(text, file=stream)


def tell(message: str) -> None:
    """Print a message on stderr. A run goes on though nobody is listening."""
    try:
        print(printable(message, sys.stderr.encoding or "utf-8"), file=sys.stderr, flush=True)
    except OSError:
        _silence(sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    """A callback that draws a bar once the run proves long; None unless stderr is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    due = time.monotonic() + QUIET_SECONDS
    draw: Progress | None = None
    with ExitStack() as stack:

        def advance(done: float, doing: str) -> None:
            nonlocal draw
            if draw is None and time.monotonic() >= due:
                draw = stack.enter_context(_bar())
            if draw is not None:
                draw(done, doing)

        yield advance


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda done, doing: bar.update(
            task, completed=done, description=printable(doing, console.encoding)
        )
