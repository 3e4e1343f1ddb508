"""Do answers scatter between seeds as their error bars say? The long form of the test.

python benches/error_bars.py [SEEDS]
"""

import sys
from pathlib import Path

import numpy as np
from timing import table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.error_bars import STUDIES, z_scores


def main(seeds: int) -> None:
    rows = []
    for name, study in STUDIES.items():
        z, shift = z_scores(study, seeds)
        bias = f"{z.mean():+.2f} ± {np.hypot(seeds**-0.5, shift):.2f}"
        rows.append([name, f"{z.std():.2f}", bias, f"{np.mean(np.abs(z) <= 2):.1%}"])
    header = ["Study", "Scatter over error bar", "Bias, in error bars", "Within two"]
    table(f"{seeds} seeds", header, rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 600)
