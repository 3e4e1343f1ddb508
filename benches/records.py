"""Time and memory of rainflow-counting a long gauge record, beside PyPI's `rainflow`.

    python benches/records.py [--rows 1e7]

Each of crackplan's figures is a whole run of `crackplan evaluate`, start-up included. The peer is
given the samples in memory, so it reads nothing. It is timed on a million, and scaled.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import rainflow
from timing import machine, table
from whole_runs import whole_run

BLOCK = 100_000  # rows: 1,000 seconds at 100 Hz


def signal() -> np.ndarray:
    """Smoothed noise, in microstrain, with a reversal about every sixth sample."""
    return 20 * np.convolve(np.random.default_rng(1).normal(size=BLOCK), np.hanning(9), "same")


def write_record(path: Path, rows: int, form: str, prefix: Callable[[int], str]) -> None:
    """Each second's lines are made once. `prefix` gives what the second adds before them."""
    separator = form[form.index("}") + 1]
    seconds = [
        [form.format(hundredth, value) for hundredth, value in enumerate(values)]
        for values in signal().reshape(-1, 100)
    ]
    if separator == ";":
        seconds = [[line.replace(".", ",") for line in lines] for lines in seconds]
    with path.open("w", encoding="utf-16" if separator == ";" else "utf-8") as file:
        file.write(f"Time (s){separator}Strain (microstrain)\n")
        for second in range(rows // 100):
            start = prefix(second)
            file.write(start + start.join(seconds[second % len(seconds)]))


def stamp(second: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(1_700_000_000 + second))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, default=1e7)
    rows = int(parser.parse_args().rows)
    layouts = {
        "Seconds": (".{:02},{:.2f}\n", str),
        "Timestamps": (".{:02},{:.2f}\n", stamp),
        "Decimal commas, in UTF-16": (".{:02};{:.2f}\n", str),
    }
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.csv")
        for name, layout in layouts.items():
            write_record(path, rows, *layout)
            change = f"loading.histogram.record={path.as_posix()}"
            seconds, memory = whole_run("evaluate", "example:gauged-girder", "--set", change)
            size = path.stat().st_size / 1e6
            lines.append([name, f"{size:.0f} MB", f"{seconds:.1f} s", f"{memory:.0f} MB"])
    samples = np.tile(signal(), 10).tolist()
    start = time.perf_counter()
    rainflow.count_cycles(samples)
    peer = (time.perf_counter() - start) * rows / len(samples)
    lines.append(["`rainflow`, counting only", "", f"{peer:.1f} s", ""])
    table(f"{rows:,} rows, on {machine()}", ["Record", "File", "Time", "Peak memory"], lines)


if __name__ == "__main__":
    main()
