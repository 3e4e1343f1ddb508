"""`policy` under an annual limit: whether it holds after any findings, by quadrature.

Each study's rule is followed through random histories that favour finds and large readings. Every
wait that it says keeps the target is checked by a twin that shares no code with the engine.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from timing import table

import crackplan

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.plain_branches import usages

YEARLY = {"optimize": None, "target.annual_probability": 1e-4}
LIMIT_ALONE = YEARLY | {"costs.failure": 0, "loading.stress_range": 19}
KINDS = {
    "grind": {"cost": 10, "up_to": 2, "stress_factor": 1.1},
    "weld": {"cost": 60, "initial_crack": {"distribution": "exponential", "mean": 0.1}},
}
IN_SERVICE = [
    {"time": 6, "method": "MPI", "result": "none"},
    {"time": 10, "method": "MPI", "result": "measured", "size": 1.5},
]
STUDIES = {
    "Every second year, 1e-4": {"target.annual_probability": 1e-4},
    "Yearly, 1e-4": YEARLY,
    "Yearly, 1e-6": YEARLY | {"target.annual_probability": 1e-6},
    "No cost of failure": LIMIT_ALONE,
    "A crack already measured": LIMIT_ALONE | {"findings": IN_SERVICE},
    "A coarse sizing error": LIMIT_ALONE | {"methods.MPI.sizing_sd": 1.0},
    "A fine sizing error": LIMIT_ALONE | {"methods.MPI.sizing_sd": 0.1},
    "No sizing": LIMIT_ALONE | {"methods.MPI.sizing_sd": None},
    "Persistent misses": LIMIT_ALONE | {"methods.MPI.misses": "persistent"},
    "Two kinds of repair": LIMIT_ALONE | {"repair.kinds": KINDS, "costs.repair": None},
    "The material kept at a repair": LIMIT_ALONE | {"repair.redraw": ["initial_crack"]},
    "Short lives and a wide scatter": LIMIT_ALONE
    | {"loading.stress_range": 21, "growth.C.log10_sd": 0.2},
}


def checked(label: str, seeds: int, histories: int) -> list[str]:
    study = crackplan.load("example:monitored-crack", STUDIES[label])
    rules = (crackplan.policy(study, seed=seed, precision=0.02) for seed in range(seeds))
    found = np.concatenate(
        [usages(study, rule.advise, histories, seed) for seed, rule in enumerate(rules)]
    )
    return [label, f"{len(found):,}", str((found > 1).sum()), f"{found.max():.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--histories", type=int, default=100)
    given = parser.parse_args()
    rows = [checked(label, given.seeds, given.histories) for label in STUDIES]
    header = ["Study", "Waits", "Over the limit", "Worst multiple of the limit"]
    table("Waits that are said to keep the annual limit", header, rows)


if __name__ == "__main__":
    main()
