"""Forecasts of Virkler's panels, each from a fit to the others.

In the folder `tests`, `python -m support.virkler` prints the table of docs/validation/virkler.md.
"""

import numpy as np

import crackplan
from crackplan.model import TableGeometry
from support.study_data import reference_rows

READINGS = (12, 16, 20)  # mm
CYCLES_PER_YEAR = 1e4
PANEL = {
    "service_life": 16,
    "detail": {
        "initial_crack": 9,
        "critical_crack": 49.8,
        "geometry": TableGeometry.from_function(
            lambda a: np.cos(np.pi * a / 152.4) ** -0.5, 8, 52, 60
        ),
    },
    "growth": {"C": 1e-12, "m": 3},
    "loading": {"stress_range": 48.28, "cycles_per_year": CYCLES_PER_YEAR},
    "methods": {"optical": {"pod": {"kind": "step", "size": 0}, "sizing_sd": 0.2}},
}


def specimens():
    rows = reference_rows("virkler_cycles.csv")
    sizes, *cycles = np.array([list(row.values()) for row in rows], dtype=float).T
    return {name: (sizes, counts) for name, counts in zip(list(rows[0])[1:], cycles, strict=True)}


def left_out(m=None):
    """For each specimen: the others' fit with its readings as findings, and its true life left."""
    curves, panel = specimens(), crackplan.load(PANEL)
    for name, (sizes, cycles) in curves.items():
        others = {other: curve for other, curve in curves.items() if other != name}
        times = np.interp(READINGS, sizes, cycles) / CYCLES_PER_YEAR
        findings = [
            {"time": time, "method": "optical", "result": "measured", "size": size}
            for time, size in zip(times, READINGS, strict=True)
        ]
        changes = {"findings": findings, "service_life": times[-1]}
        study = panel.replace(crackplan.fit(others, panel, m=m).keys | changes)
        yield study, cycles[-1] / CYCLES_PER_YEAR - times[-1]


def main():
    for m in (None, 2.9, 3):
        cases = list(left_out(m))
        drifts = [study.growth.drift for study, _ in cases]
        print(f"m {m or 'fitted'}: fitted drifts {min(drifts):.3f} to {max(drifts):.3f}")
        for drift in ({"growth.drift": 0}, {"growth.drift": 0.06}, {}):
            rows = []
            for study, truth in cases:
                result = crackplan.update(study.replace(drift))
                life, prior = result.remaining_life, result.prior_life.median - result.time
                errors = abs(life.median / truth - 1), abs(prior / truth - 1)
                width = (life.p95 - life.p05) / life.median
                rows.append((life.p05 <= truth <= life.p95, truth < life.p05, *errors, width))
            held, early = np.sum(rows, axis=0)[:2]
            error, prior_error, width = np.mean(rows, axis=0)[2:]
            print(
                f"  drift {drift.get('growth.drift', 'fitted')}: holds {held:.0f}, {early:.0f} "
                f"early, width {width:.0%}, error {error:.1%}, prior's {prior_error:.1%}"
            )


if __name__ == "__main__":
    main()
