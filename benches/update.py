"""Time of `update` and `playbook` on the side shell, as whole Python calls.

python benches/update.py [--repeats 5]
"""

from __future__ import annotations

import argparse
from functools import partial

from timing import wall_and_cpu

import crackplan

FIRST_INSPECTION = 6.92
SIZES = [round(0.2 * step, 1) for step in range(1, 15)]  # with no find, 15 outcomes


def reading(size: float) -> crackplan.Study:
    finding = {"time": FIRST_INSPECTION, "method": "ECI", "result": "measured", "size": size}
    return crackplan.load("example:side-shell").replace({"findings": [finding]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    book = {"playbook": {"time": FIRST_INSPECTION, "sizes": SIZES}}
    cases = [
        *(
            (f"update, {size} mm", 0.5, partial(crackplan.update, reading(size)))
            for size in (0.5, 1.0, 1.5)
        ),
        ("update, 3 mm (1 in 100)", None, partial(crackplan.update, reading(3.0))),
        (
            "update, 1 mm, Metropolis",
            None,
            partial(crackplan.update, reading(1.0), sampler="metropolis"),
        ),
        (
            "playbook, 15 outcomes",
            5.0,
            partial(crackplan.playbook, crackplan.load("example:side-shell").replace(book)),
        ),
    ]
    crackplan.update(reading(1.0))  # imports are not timed
    print(f"{'':26}{'seconds':>9}{'CPU':>7}{'target':>8}")
    for label, target, call in cases:
        wall, cpu = wall_and_cpu(call, repeats)
        print(f"{label:26}{wall:9.2f}{cpu:7.2f}{target or '':>8}")


if __name__ == "__main__":
    main()
