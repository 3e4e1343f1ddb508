"""Time of `bounds`, the robust `optimize` and `sensitivity`, as whole Python calls.

python benches/bounds.py [--repeats 5]
"""

from __future__ import annotations

import argparse
from functools import partial

from timing import wall_and_cpu

import crackplan
from crackplan.engine.settings import available_cores


def fuzzy(*points: float) -> dict[str, list[float]]:
    return {"fuzzy": list(points)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    girder = crackplan.load("example:bridge-girder")
    vague_girder = girder.replace(
        {
            "detail.initial_crack.sd": fuzzy(0.3, 0.4, 0.5),
            "growth.m": fuzzy(2.35, 2.4, 2.43),
            "loading.stress_range": fuzzy(27, 30, 33),
            "methods.NDI.pod.mean": fuzzy(5, 10, 15),
        }
    )
    vague_plate = crackplan.load("example:ship-plate").replace(
        {
            "detail.initial_crack.mean": fuzzy(0.02, 0.04, 0.06),
            "growth.C.log10_sd": fuzzy(0.08, 0.11, 0.15),
            "loading.stress_range": fuzzy(15, 21, 25),
            "loading.stress_factor.sd": fuzzy(0.1, 0.15, 0.2),
            "methods.MPI.pod.size": fuzzy(0.5, 0.89, 1.5),
        }
    )
    cases = [
        ("bounds", "bridge-girder, five levels", girder, "1"),
        ("optimize", "bridge-girder", girder, "3"),
        ("bounds", "bridge-girder, five fuzzy inputs", vague_girder, "20"),
        ("bounds", "ship-plate, five fuzzy inputs", vague_plate, "20"),
        ("optimize", "bridge-girder, five fuzzy inputs", vague_girder, "20"),
        ("sensitivity", "ship-plate", "example:ship-plate", ""),
        ("sensitivity", "bridge-girder, five fuzzy inputs", vague_girder, ""),
    ]
    print(f"Median of {repeats} runs on {available_cores()} cores, in seconds")
    print(f"{'Command':<13}{'Study':<35}{'Time':>7}{'CPU':>7}{'Aim':>6}")
    for command, label, study, aim in cases:
        medians = wall_and_cpu(partial(getattr(crackplan, command), study), repeats)
        print(f"{command:<13}{label:<35}{medians[0]:>7.2f}{medians[1]:>7.2f}{aim:>6}", flush=True)


if __name__ == "__main__":
    main()
