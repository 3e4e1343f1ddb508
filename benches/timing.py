"""What every benchmark shares: a timer, a table, and the name of the machine."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Sequence

from crackplan.engine import _native


def side_by_side(runs: Sequence[Callable[[int], object]], repeats: int = 5) -> list[float]:
    """The median wall time of each `run(seed)`, after one call to warm up. They take turns, so
    that a machine whose speed drifts treats them alike."""
    times: list[list[float]] = [[] for _ in runs]
    for seed in range(repeats + 1):
        for run, record in zip(runs, times, strict=True):
            start = time.perf_counter()
            run(seed)
            record.append(time.perf_counter() - start)
    return [statistics.median(record[1:]) for record in times]


def seconds(run: Callable[[int], object], repeats: int = 5) -> float:
    return side_by_side([run], repeats)[0]


def wall_and_cpu(run: Callable[..., object], repeats: int) -> tuple[float, float]:
    """The median seconds of `run(seed=...)`: on the clock, and of all cores together."""
    walls, cpus = [], []
    for seed in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        run(seed=seed)
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    return statistics.median(walls), statistics.median(cpus)


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """In Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, {_native.SIMD[0]}"
