"""Times the S-N commands on the bundled design study: `python benches/design.py`."""

import statistics
import time

import crackplan

REPEATS = 5
CASES = [
    ("design, 126 candidates (aim: about 1 s)", crackplan.design, {}),
    ("design, under a target β", crackplan.design, {"target.reliability_index": 3.5}),
    ("design, under an annual target", crackplan.design, {"target.annual_probability": 1e-5}),
    ("damage, 30 years", crackplan.damage, {}),
    (
        "calibrate, two parameters",
        crackplan.calibrate,
        {"calibrate.parameters": ["growth.C.log10_mean", "growth.C.log10_sd"]},
    ),
]


def seconds(command, study):
    """On the clock, and of all cores together."""
    wall, cpu = time.perf_counter(), time.process_time()
    command(study)
    return time.perf_counter() - wall, time.process_time() - cpu


def main():
    print(f"{'Median of ' + str(REPEATS):<42}{'Wall (s)':>9}{'CPU (s)':>9}")
    for name, command, changes in CASES:
        study = crackplan.load("example:ship-design").replace(changes)
        command(study)  # pays for the imports
        runs = [seconds(command, study) for _ in range(REPEATS)]
        wall, cpu = map(statistics.median, zip(*runs, strict=True))
        print(f"{name:<42}{wall:>9.2f}{cpu:>9.2f}")


if __name__ == "__main__":
    main()
