"""What every benchmark shares: a timer, a table, and the name of the machine."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence

from crackplan.engine import _native


def seconds(run: Callable[[int], object], repeats: int = 5) -> float:
    """The median wall time of `run(seed)`, after one call to warm up."""
    run(0)
    times = []
    for seed in range(1, repeats + 1):
        start = time.perf_counter()
        run(seed)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """In Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, {_native.SIMD[0]}"
