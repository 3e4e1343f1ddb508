"""crackplan beside Numba, OpenTURNS and SciPy, in one run: `make bench`."""

import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numba_peer
import numpy as np
import openturns as ot
from timing import machine, seconds, side_by_side, table

import crackplan

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support import slow_crack

RARE = crackplan.load("example:rare-failure")
UNPLANNED = RARE.replace({"plan": None})
OFFSHORE = crackplan.load("example:offshore-weld")
TIMES = [step.time for step in RARE.steps()]
COUNTED = 32_000_000


def evaluating(study: crackplan.Study, **options: Any) -> Callable[[int], object]:
    return lambda seed: crackplan.evaluate(study, seed=seed, **options)


def counting() -> dict[str, float]:
    """Returns Numba's samples a second."""
    numba.set_num_threads(2)
    rows, rates = [], {}
    for name, study, times in (("no plan", UNPLANNED, []), ("four inspections", RARE, TIMES)):
        runs = [partial(numba_peer.failure_probability, COUNTED, times)]
        runs += [evaluating(study, estimator="crude", samples=COUNTED, threads=n) for n in (1, 2)]
        peer, one, two = side_by_side(runs, 15)
        rates[name] = COUNTED / peer
        figures = (f"{COUNTED / time:.2e}" for time in (peer, one, two))
        rows.append([name, *figures, f"{peer / two:.1f}×", f"{one / two:.2f}×"])
    header = [
        "Plan",
        "Numba, 2 threads",
        "crude, 1 thread",
        "crude, 2 threads",
        "Over Numba",
        "2 over 1",
    ]
    table("Counting on rare-failure, in samples a second", header, rows)
    print(f"\nNumba's estimate with no plan: {numba_peer.failure_probability(COUNTED, [], 0):.3g}")
    return rates


def openturns_estimate(seed: int) -> float:
    """FORM, then importance sampling at the design point to 1%, with a compiled limit state."""
    ot.RandomGenerator.SetSeed(seed)
    marginals = [
        ot.Exponential(1 / 0.043),
        ot.LogNormal(numba_peer.LN_C, numba_peer.LN_C_SD),
        ot.Normal(1, 0.15),
    ]
    inputs = ot.JointDistribution(marginals)
    margin = ot.SymbolicFunction(
        ["a", "C", "B"], [f"1 / sqrt(a) - 0.2 - {20 * numba_peer.GAIN} * C * B^3"]
    )
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(margin, ot.RandomVector(inputs)), ot.Less(), 0
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    form = ot.FORM(solver, event)
    form.run()
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampling.setBlockSize(5000)
    sampling.setMaximumOuterSampling(10_000)
    sampling.setMaximumCoefficientOfVariation(0.01)
    sampling.run()
    return sampling.getResult().getProbabilityEstimate()


def rare_failure(numba_rates: dict[str, float]) -> None:
    runs = [openturns_estimate, evaluating(UNPLANNED), evaluating(RARE)]
    peer, *times = side_by_side(runs, 101)
    rows = [
        ["OpenTURNS, no plan", f"{openturns_estimate(0):.3g}", f"{1e3 * peer:.1f} ms", "1×", ""]
    ]
    for name, study, time in zip(
        ("no plan", "four inspections"), (UNPLANNED, RARE), times, strict=True
    ):
        value = crackplan.evaluate(study).failure_probability.value
        counted = 1e4 / value / numba_rates[name]
        rows.append(
            [
                f"crackplan, {name}",
                f"{value:.3g}",
                f"{1e3 * time:.2f} ms",
                f"{peer / time:.1f}×",
                f"{counted:.0f} s",
            ]
        )
    header = ["Run", "Estimate", "Time", "Sooner than OpenTURNS", "Numba counting (extrapolated)"]
    table("Time to 1% on rare-failure, as whole Python calls", header, rows)


def inspections() -> None:
    rows = []
    for count in (1, 3, 10, 30, 100):
        even = np.arange(1, count + 1) * 20 / (count + 1)
        uneven = even + np.random.default_rng(count).uniform(-0.3, 0.3, count) * even[0]
        row = [str(count)]
        for times in (even, uneven):
            study = RARE.replace({"plan": [{"time": time, "method": "MPI"} for time in times]})
            time = seconds(evaluating(study), 3)
            result = crackplan.evaluate(study)
            failure = result.failure_probability
            row += [
                f"{1e3 * time:.1f} ms",
                f"{failure.value:.1e} ± {failure.standard_error / failure.value:.1%}",
            ]
        rows.append(row)
    header = ["Inspections", "Periodic", "Its estimate", "Irregular", "Its estimate"]
    table("Time to 1% against the number of inspections", header, rows)


def surface_cracks() -> None:
    medians = {
        key: value.median_value()
        for key, value in OFFSHORE.inputs().items()
        if not isinstance(value, float)
    }
    crack = OFFSHORE.replace(medians).resolved().to_dict()
    peer = seconds(lambda _: slow_crack.solve(crack))
    rows = [["One crack through solve_ivp, rtol 1e-8", f"{1e3 * peer:.1f} ms", ""]]
    samples = 100_000
    for name, study in (("no plan", OFFSHORE.replace({"plan": None})), ("its plan", OFFSHORE)):
        time = seconds(evaluating(study, estimator="crude", samples=samples), 3)
        rows.append(
            [
                f"A crude sample, {name}",
                f"{1e6 * time / samples:.1f} µs",
                f"{peer * samples / time:,.0f}×",
            ]
        )
    time = seconds(evaluating(OFFSHORE))
    rows.append(["evaluate to 1%", f"{time:.2f} s", ""])
    table("offshore-weld", ["Run", "Time", "Faster than solve_ivp"], rows)


def whole_program() -> None:
    def run(*arguments: str) -> float:
        """Peak memory in MB. The peers imported here would count in a plain child's maximum."""
        probe = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))"
        command = [
            sys.executable,
            "-c",
            f"{probe}; from crackplan.cli import main; main()",
            *arguments,
        ]
        status = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        return float(status.split("VmHWM:")[1].split()[0]) / 1024

    start = seconds(lambda _: run("evaluate", "example:ship-plate"))
    rows = [["evaluate example:ship-plate", f"{start:.2f} s"]]
    for name, powers in (("rare-failure", (6, 9)), ("offshore-weld", (4, 6))):
        for power in powers:
            peak = run("evaluate", f"example:{name}", "--estimator=crude", f"--samples=1e{power}")
            rows.append(
                [f"Peak memory, 1e{power} crude samples of {name}", f"{math.ceil(peak)} MB"]
            )
    table("The command line, start-up included", ["Run", "Measured"], rows)


if __name__ == "__main__":
    print(machine())
    rare_failure(counting())
    inspections()
    surface_cracks()
    if sys.platform == "linux":
        whole_program()
