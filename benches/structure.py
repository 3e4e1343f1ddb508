"""`structure`: the jacket, how the time grows with the details, and whether error bars hold."""

import math
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import machine, seconds, table

import crackplan

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.lognormal_structure import INPUTS, Exact, lognormal_study, write_table

STRESS = "loading.stress_factor"
SEEDS = 100  # enough to show bars that are 20% too small


def jacket() -> list[str]:
    def run(seed: int) -> object:
        log = "example:jacket#Inspections"
        return crackplan.structure("example:jacket#Hot spots", "example:jacket", log, seed=seed)

    return ["The jacket: 60 details, 94 findings", f"{seconds(run, 3):.2f}"]


def braces(folder: Path, count: int) -> list[str]:
    """In groups of ten, each with its own load, and a clean report on every other brace."""
    groups = {f"G{k}": {"tolerates": 1, "failure": 1e4} for k in range(count // 10)}
    shared = {"loading.stress_range": 0.8}
    changes = {"today": 8, "structure": {"shared": shared, "groups": groups}}
    study = crackplan.load("example:braces", changes)
    rows = [
        {"id": k, "group": f"G{k // 10}", "loading.stress_range.mean": 60 + 10 * k / count}
        for k in range(count)
    ]
    log = [{"id": k, "time": 8, "method": "NDT", "result": "none"} for k in range(0, count, 2)]
    files = write_table(folder / "register.csv", rows), write_table(folder / "log.csv", log)
    taken = seconds(lambda seed: crackplan.structure(files[0], study, files[1], seed=seed), 1)
    return [f"{count} different braces, {len(log)} findings", f"{taken:.2f}"]


def error_bars(folder: Path, name: str, shared: dict[str, float], stress: float) -> list[str]:
    """A group of four that tolerates one failure, against its exact probability."""
    register = write_table(folder / "four.csv", [{"id": k, "group": "G"} for k in range(4)])
    study = lognormal_study(shared, stress, {"G": {"tolerates": 1}})
    exact, scores = Exact(shared).group(stress, 4, 1), []
    for seed in range(SEEDS):
        (group,) = crackplan.structure(register, study, seed=seed, precision=0.03).groups
        failure = group.failure_probability
        scores.append((failure.value - exact) / failure.standard_error)
    spread = math.sqrt(np.square(scores).mean())
    return [name, f"{exact:.2g}", f"{np.mean(scores):+.2f}", f"{spread:.2f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = [jacket(), braces(folder, 30), braces(folder, 300)]
        table(f"`structure` on {machine()}", ["Job", "Seconds"], rows)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"\nPeak memory of the main process: {peak:.0f} MB")
        rows = [
            error_bars(folder, "Nothing", {}, 38),
            error_bars(folder, "One input at 0.8", {STRESS: 0.8}, 30),
            error_bars(folder, "Four inputs at 0.7", dict.fromkeys(INPUTS, 0.7), 27),
        ]
        header = ["Shared", "Exact", "Mean error", "RMS error"]
        table(f"Errors over {SEEDS} seeds, in reported standard errors", header, rows)


if __name__ == "__main__":
    main()
