"""What doubts and `calibrate.apply` add to each row, and `damage` under many load periods."""

import math

from timing import machine, seconds, table

import crackplan
from crackplan.analyses.preparation import review

ROWS = 20
SURFACE = {"kind": "surface_crack", "aspect_ratio": 0.62, "attachment_length": 45}
STUDIES = {
    "Doubts alone": ("rare-failure", {}),
    "Doubts, with an S-N curve and a target": ("hull", {"calibrate": None}),
    "Calibration, constant range": ("hull", {}),
    "Calibration, Weibull load": ("jacket", {}),
    "Calibration, two stages": ("jacket", {"growth": "BS7910/air/high_R/mean"}),
    "Calibration, surface crack": ("jacket", {"detail.geometry": SURFACE}),
}


def review_time(name: str, changes: dict[str, object], repeats: int = 5) -> float:
    """Of one row. Each is a study of its own, since a study remembers its review."""
    template = crackplan.load(f"example:{name}", changes)
    batches = [
        [template.replace({"detail.thickness": 20 + row}) for row in range(ROWS)]
        for _ in range(repeats + 1)
    ]
    return seconds(lambda batch: [review(study) for study in batches[batch]], repeats) / ROWS


def main() -> None:
    rows = [(label, f"{1e3 * review_time(*case):.2g} ms") for label, case in STUDIES.items()]
    periods = [{"start": year, "stress_factor": 1 + 0.3 * math.sin(year)} for year in range(100)]
    study = crackplan.load("example:cover-plate", {"loading.periods": periods, "today": None})
    taken = seconds(lambda seed: crackplan.damage(study, seed=seed))
    table(machine(), ("Job", "Time"), [*rows, ("`damage`, 100 periods", f"{1e3 * taken:.0f} ms")])


if __name__ == "__main__":
    main()
