"""Studies for the searches, and a plain simulation to hold their plans against."""

import math
from datetime import date
from pathlib import Path

import numpy as np

import crackplan

CASES = Path(__file__).parents[1] / "analyses" / "search_cases"
IN_SERVICE = {"in_service": date(2004, 7, 1), "today": date(2018, 12, 1)}
KINDS = {
    "costs.repair": None,
    "repair.kinds": {"grind": {"cost": 2, "up_to": 2}, "weld": {"cost": 30}},
}


def case(name, changes=None):
    return crackplan.load(CASES / f"{name}.toml").replace(changes or {})


def simulated_worst_year(times, stress, detectable, *, repairing, count=2_000_000):
    """The greatest probability in any twelve months, and its standard error, for the cases.

    `detectable(draw, count)` gives each detail's smallest crack that is found, in mm, and is the
    same at every inspection. A find is repaired, or else left out from then on.
    """
    draw, power = np.random.default_rng(1), 1 - 3 * (0.5 - 0.23)
    factor = draw.lognormal(-math.log(1.04) / 2, math.sqrt(math.log(1.04)), count)
    load = (0.77 * 20**0.23 * math.sqrt(math.pi) * stress * factor) ** 3 * 5e6 * power

    def new_cracks(load):
        rate = load * 10 ** draw.normal(-12.74, 0.2, len(load))
        initial = draw.exponential(0.1, len(load)) ** power
        return np.array([(a**power - initial) / rate for a in (detectable(draw, len(load)), 20)])

    visible, failure = cracks = new_cracks(load)
    leaving = failure.copy()  # when each detail stops counting as a survivor
    for time in times:
        found = (visible <= time) & (failure > time)
        cracks[:, found] = time + new_cracks(load[found]) if repairing else np.inf
        leaving[found] = failure[found] if repairing else time
    failure, starts = np.sort(failure), np.arange(0, 24.001, 0.01)
    failed = np.searchsorted(failure, starts + 1) - np.searchsorted(failure, starts)
    survivors = count - np.searchsorted(np.sort(leaving), starts, "right")
    worst = (failed / survivors).argmax()
    return failed[worst] / survivors[worst], math.sqrt(failed[worst]) / survivors[worst]
