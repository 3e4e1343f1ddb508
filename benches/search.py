"""Time of `optimize`, `schedule` and `compare` on two threads: the median of a few runs.

python benches/search.py [--repeats 3]
"""

from __future__ import annotations

import argparse
from functools import partial

from timing import wall_and_cpu

import crackplan

FREE_SEARCH = {
    "service_life": 31,  # thirty yearly dates
    "methods.VI": {"pod": {"kind": "exponential", "mean": 4.35}, "cost": 8},
    "optimize": {"objective": "cost", "inspections": [0, 15], "time_step": 1},
}
# The case, its command, example and changes, and the seconds aimed for.
CASES = [
    ("One inspection, 19 dates", "optimize", "ship-plate", {}, None),
    ("30 dates, 2 methods, up to 15 inspections", "optimize", "ship-design", FREE_SEARCH, 5),
    (
        "Two inspections, continuous time",
        "optimize",
        "side-shell",
        {"optimize.inspections": 2},
        None,
    ),
    ("Surface crack, up to 12 inspections", "optimize", "offshore-weld", {}, 2),
    ("Surface crack, whole years", "schedule", "offshore-weld", {}, None),
    ("Surface crack, three strategies", "compare", "offshore-weld", {}, None),
    ("One hull detail, whole years", "schedule", "hull", {"optimize.time_step": None}, 0.08),
    ("One jacket detail, with its checks", "schedule", "jacket", {}, 0.1),
    ("Three strategies", "compare", "ship-plate", {}, None),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print(f"{'Command':10}{'Case':44}{'Seconds':>8}{'CPU':>8}{'Aim':>6}")
    for label, command, name, changes, aim in CASES:
        study, analysis = (
            crackplan.load(f"example:{name}").replace(changes),
            getattr(crackplan, command),
        )
        wall, cpu = wall_and_cpu(partial(analysis, study, threads=2), repeats)
        print(f"{command:10}{label:44}{wall:8.3f}{cpu:8.3f}{aim or '':>6}")


if __name__ == "__main__":
    main()
