"""Times a whole run of the program, as a user would from the shell."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def whole_run(*arguments: object) -> tuple[float, float]:
    """The seconds of `crackplan ARGUMENTS`, and the peak MB of all its processes together."""
    command = [sys.executable, "-m", "crackplan", *map(str, arguments)]
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryFile("w+") as messages:
        environment = os.environ | {"XDG_CACHE_HOME": cache}  # so that nothing is resumed
        start, peak = time.perf_counter(), 0
        program = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=messages, env=environment)
        while program.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (program, *program.children())))
            time.sleep(0.02)
        if program.returncode:
            messages.seek(0)
            sys.exit(f"{messages.read()}{command} ended with status {program.returncode}")
        return time.perf_counter() - start, peak / 1e6
