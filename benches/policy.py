"""`policy`: its time and memory, the time of `advise`, and whether its error bars hold."""

import math
import resource
import sys
import timeit
from pathlib import Path

import numpy as np
from timing import machine, seconds, table

import crackplan

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from support.plain_policy import SmallProblem

SEEDS = 40
BRACE = {"structure": None, "costs.repair": 50, "costs.failure": 1000, "service_life": 30}
STUDIES = {
    "monitored-crack: 12 dates": ("monitored-crack", {}),
    "The same with 30 yearly dates": ("monitored-crack", {"optimize": None, "service_life": 31}),
    "One brace with yearly dates": ("braces", BRACE),
    "offshore-weld: a surface crack under a target": ("offshore-weld", {}),
}


def timed(label: str, name: str, changes: dict[str, object]) -> list[str]:
    study, results = crackplan.load(f"example:{name}", changes), []
    taken = seconds(lambda seed: results.append(crackplan.policy(study, seed=seed)), 3)
    rule = results[-1]
    log = [{"time": step.time, "method": step.method, "result": "none"} for step in rule.plan[:3]]
    log[-1] |= {"result": "detected"}
    advising = min(timeit.repeat(lambda: rule.advise(log), number=100, repeat=3)) / 100
    cost = f"{rule.costs.total:.4g} ± {rule.costs.standard_error:.2g}"
    return [label, f"{taken:.2f}", f"{1000 * advising:.2f}", cost, f"{rule.fixed_plan:.4g}"]


def error_bars() -> list[str]:
    """With one random input, the cost of following any rule can be had by quadrature."""
    changes = {
        "detail.initial_crack": 0.1,
        "loading.stress_factor": 1.2,
        "growth.C.log10_sd": 0.25,
        "methods.MPI.sizing_sd": None,
        "repair.redraw": ["initial_crack"],
        "optimize.dates": [5, 9, 13, 17, 21],
    }
    study, scores = crackplan.load("example:monitored-crack", changes), []
    for seed in range(SEEDS):
        rule = crackplan.policy(study, seed=seed)
        exact = SmallProblem(study, (), nodes=60_001).cost_of(rule.advise)
        scores.append((rule.costs.total - exact) / rule.costs.standard_error)
    return [str(SEEDS), f"{np.mean(scores):+.2f}", f"{math.sqrt(np.square(scores).mean()):.2f}"]


def main() -> None:
    header = ["Study", "Seconds", "`advise`, ms", "Expected cost", "Best fixed plan"]
    rows = [timed(label, *study) for label, study in STUDIES.items()]
    table(f"`policy` on {machine()}", header, rows)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    header = ["Seeds", "Mean error", "RMS error"]
    table("The cost's error, in its own standard errors", header, [error_bars()])


if __name__ == "__main__":
    main()
