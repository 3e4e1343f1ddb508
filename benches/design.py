"""Times the S-N commands on the bundled design study: `python benches/design.py`."""

from functools import partial

from timing import wall_and_cpu

import crackplan

REPEATS = 5
CASES = [
    ("design, 126 candidates (aim: about 1 s)", crackplan.design, {}),
    ("design, under a target β", crackplan.design, {"target.reliability_index": 3.5}),
    ("design, under an annual target", crackplan.design, {"target.annual_probability": 1e-5}),
    (
        "design, two methods",
        crackplan.design,
        {"methods.VI.pod": "Zou2020/VI", "design.methods": ["MPI", "VI"]},
    ),
    ("damage, 30 years", crackplan.damage, {}),
    (
        "calibrate, two parameters",
        crackplan.calibrate,
        {"calibrate.parameters": ["growth.C.log10_mean", "growth.C.log10_sd"]},
    ),
]


def main():
    print(f"{'Median of ' + str(REPEATS):<42}{'Wall (s)':>9}{'CPU (s)':>9}")
    for name, command, changes in CASES:
        study = crackplan.load("example:ship-design").replace(changes)
        command(study)  # pays for the imports
        wall, cpu = wall_and_cpu(partial(command, study), REPEATS)
        print(f"{name:<42}{wall:>9.2f}{cpu:>9.2f}")


if __name__ == "__main__":
    main()
