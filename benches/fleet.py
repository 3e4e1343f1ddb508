"""Time and memory of `crackplan fleet`, and its scaling over cores and over Dask workers.

    python benches/fleet.py [--details 1000]

Each figure is a whole run of the program, start-up and `--json` included. Memory is the peak,
summed over the program and its worker processes.
"""

from __future__ import annotations

import argparse
import os
import platform
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
from whole_runs import whole_run

import crackplan

STUDY = "example:hull"
PLAIN = ("--set", "calibrate=null")  # calibrating each row is timed apart
LOOPBACK = "127.0.0.1"


def write_register(folder: Path, details: int) -> Path:
    """No two rows are alike, since equal rows would be computed only once."""
    draw = random.Random(1)
    rows = [
        f"{row:05},{draw.uniform(12, 35):.3f},{draw.uniform(40, 250):.4f},{draw.choice('EF')}\n"
        for row in range(details)
    ]
    path = folder / f"register-{details}.csv"
    path.write_text("id,thickness,design life,S-N curve\n" + "".join(rows))
    return path


def measure(label: str, register: Path, *options: str, calibrated: bool = False) -> None:
    options = options if calibrated else (*options, *PLAIN)
    seconds, peak = whole_run("fleet", register, "--study", STUDY, "--json", *options)
    print(f"{label:<44}{seconds:8.2f} s{peak:7.0f} MB", flush=True)


def on_threads(register: Path, count: int) -> None:
    """Threads in place of the default's processes. Start-up is not included."""
    study = crackplan.load(STUDY, {"calibrate": None})
    crackplan.fleet("example:hull-register", study)
    with ThreadPoolExecutor(count) as executor:
        start = time.perf_counter()
        crackplan.fleet(register, study, executor=executor).to_rows()
    print(f"{f'evaluate, a pool of {count} threads':<44}{time.perf_counter() - start:8.2f} s")


def on_dask(register: Path, count: int) -> None:
    with distributed.LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        host=LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        local_directory=register.parent,
    ) as cluster:
        label = f"evaluate, {count} Dask workers (client's memory)"
        measure(label, register, "--scheduler", cluster.scheduler_address)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--details", type=int, default=1000)
    details = parser.parse_args().details
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    print(f"{platform.platform()}, {cores} cores, crackplan {crackplan.__version__}")
    with tempfile.TemporaryDirectory() as name:
        register = write_register(Path(name), details)
        measure(f"evaluate, {details:,} details", register)
        measure(f"evaluate, {details:,} details, each calibrated", register, calibrated=True)
        measure(f"schedule, {details:,} details", register, "--run", "schedule")
        measure(f"evaluate, {10 * details:,} details", write_register(Path(name), 10 * details))
        print(f"Scaling, on {details:,} details")
        for count in counts:
            measure(f"evaluate, --threads {count}", register, "--threads", str(count))
        for count in counts:
            on_threads(register, count)
        for count in counts:
            on_dask(register, count)


if __name__ == "__main__":
    main()
