"""The jacket in service, from its workbook to its report: every row calibrated and scheduled.

    python benches/jacket.py

Each figure is the median of whole runs of the program, start-up included.
"""

from __future__ import annotations

import statistics
import tempfile
from pathlib import Path

from timing import machine, table
from whole_runs import whole_run

import crackplan

REPEATS = 5


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        crackplan.example("jacket", folder)
        register, log = (f"{folder / 'jacket.xlsx'}#{s}" for s in ("Hot spots", "Inspections"))
        study = folder / "jacket.toml"
        command = ["fleet", register, "--study", study, "--findings", log, "--run", "schedule"]
        rows = []
        for label, more in (("Terminal", []), ("With the report", ["--report", folder / "p.html"])):
            times, peaks = zip(*(whole_run(*command, *more) for _ in range(REPEATS)), strict=True)
            rows.append([label, f"{statistics.median(times):.2f} s", f"{max(peaks):.0f} MB"])
        result = crackplan.fleet(register, study, "schedule", findings=log)
    table(
        f"`fleet --run schedule` on the jacket, on {machine()}", ["Output", "Time", "Memory"], rows
    )
    print(f"\n{result!r}")


if __name__ == "__main__":
    main()
