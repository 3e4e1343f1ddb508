"""Time of `update`, `playbook` and `sensitivity`, as whole Python calls.

It uses only the public interface, so it also runs on an earlier version for comparison.

python benches/update.py [--repeats 3]
"""

from __future__ import annotations

import argparse
from functools import partial

from timing import machine, table, wall_and_cpu

import crackplan

FIRST_INSPECTION = 6.92
SIZES = [round(0.2 * step, 1) for step in range(1, 15)]  # with no find, 15 outcomes


def reading(size: float) -> crackplan.Study:
    finding = {"time": FIRST_INSPECTION, "method": "ECI", "result": "measured", "size": size}
    return crackplan.load("example:side-shell").replace({"findings": [finding]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    book = {"playbook": {"time": FIRST_INSPECTION, "sizes": SIZES}}
    shell, weld = crackplan.load("example:side-shell"), crackplan.load("example:offshore-weld")
    cases = {
        "`update`, side shell, 1 mm": partial(crackplan.update, reading(1.0)),
        "The same, 3 mm (1 in 100)": partial(crackplan.update, reading(3.0)),
        "The same, 1 mm, Metropolis": partial(crackplan.update, reading(1.0), sampler="metropolis"),
        "`playbook`, side shell, 15 outcomes": partial(crackplan.playbook, shell.replace(book)),
        "`playbook`, offshore weld": partial(crackplan.playbook, weld),
        "`sensitivity`, offshore weld": partial(crackplan.sensitivity, weld),
    }
    crackplan.update(reading(1.0))  # imports are not timed
    rows = [
        [label, *(f"{seconds:.2f}" for seconds in wall_and_cpu(call, repeats))]
        for label, call in cases.items()
    ]
    table(machine(), ["Case", "Seconds", "CPU seconds"], rows)


if __name__ == "__main__":
    main()
