"""`campaigns` on the k-out-of-n benchmark of IMP-MARL, scored by the benchmark's own rules.

The benchmark is from Leroy, Morato, Pisane, Kolios and Ernst (NeurIPS 2023). crackplan plans on the
continuous law of `example:braces`, and the simulator here reaches the plan through `advise` alone.

    python benches/k_out_of_n.py [--model FILE.npz] [--error SHARE] [--details N ...]

The file holds the benchmark's discretised model, as `start`, `transition` and `miss`. Without one,
the model is rebuilt from the same law on the same bins.
"""

import argparse
import math
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import machine, table

import crackplan

STEPS, DISCOUNT = 30, 0.95
REPAIR, FAILURE = 20.0, 1e4
PRICES = {False: (1.0, 0.0), True: (0.2, 5.0)}  # of an inspection and of a campaign
FEWEST_EPISODES, MOST_EPISODES = 100, 40_000


class System(NamedTuple):
    """k of n details must hold. The published costs are without campaigns, then with them."""

    k: int
    n: int
    doing_nothing: float
    heuristic: tuple[float, float]
    learnt: tuple[float, float]


SYSTEMS = (
    System(2, 3, 35.252, (12.5, 15.1), (9.7, 13.5)),
    System(4, 5, 108.698, (25.2, 28.6), (20.4, 26.6)),
    System(9, 10, 404.547, (63.7, 64.5), (51.0, 58.9)),
    System(48, 50, 1991.123, (268.1, 232.7), (212.8, 160.7)),
    System(95, 100, 1770.145, (262.4, 231.5), (220.6, 144.8)),
)


class Model(NamedTuple):
    """Over 30 bins of depth, the last being failure. `transition` is by age."""

    start: np.ndarray
    transition: np.ndarray
    miss: np.ndarray


def rebuilt_model(samples: int = 4_000_000) -> Model:
    """Counts how simulated cracks move between the bins, year by year."""
    edges = np.geomspace(1e-4, 20, 29)
    rng = np.random.default_rng(0)
    stress = rng.normal(70, 10, samples) * math.sqrt(math.pi)
    yearly = 0.75 * np.exp(rng.normal(-35.2, 0.5, samples)) * 1e6 * stress**3.5
    # Under Paris' law with m = 3.5, depth ** -0.75 falls by the same amount each year.
    initial, limits = rng.exponential(1, samples) ** -0.75, edges**-0.75
    before = np.searchsorted(-limits, -initial)
    start, transition = np.bincount(before, minlength=30) / samples, []
    for age in range(1, STEPS + 1):
        after = np.searchsorted(-limits, age * yearly - initial)
        counts = np.bincount(30 * before + after, minlength=900).reshape(30, 30) + 1e-9 * np.eye(30)
        transition.append(counts / counts.sum(axis=1, keepdims=True))
        before = after
    middles = np.append((np.append(0, edges[:-1]) + edges) / 2, 21)
    return Model(start, np.array(transition), np.exp(-middles / 8))


def system_failure(failed: np.ndarray, tolerates: int) -> float:
    """The probability that more than `tolerates` of these independent details are failed."""
    counts = [1.0] + [0.0] * tolerates
    for p in failed.tolist():
        for count in range(tolerates, 0, -1):
            counts[count] += p * (counts[count - 1] - counts[count])
        counts[0] *= 1 - p
    return 1 - sum(counts)


class Inspector:
    """Turns advice into the benchmark's actions, for one episode.

    An inspection at year t ends step t − 1, and a repair at year t is done in step t.
    """

    def __init__(self, advise: Callable[[tuple], object]) -> None:
        self._advise, self._log = advise, ()
        self._advice = advise(())

    def repairs(self, year: int, found: dict[int, bool]) -> list[int]:
        """Record the inspections of this year, and repair what is then advised."""
        advice, repaired = self._advice, []
        if advice.time is not None and round(advice.time) == year:
            repaired = [int(name) for name, method in advice.work.items() if method is None]
            self._record(
                *((k, year, "detected" if seen else "none", False) for k, seen in found.items()),
                *((k, year, None, True) for k in repaired),
            )
        while self._advice.repair:
            more = [int(name) for name in self._advice.repair]
            self._record(*((k, year, None, True) for k in more))
            repaired += more
        return repaired

    def inspections(self, year: int) -> list[int]:
        """The details to inspect in this year."""
        advice = self._advice
        if advice.time is None or round(advice.time) != year:
            return []
        return [int(name) for name, method in advice.work.items() if method is not None]

    def _record(self, *entries: tuple) -> None:
        self._log += entries
        self._advice = self._advise(self._log)


def episode(
    model: Model,
    system: System,
    prices: tuple[float, float],
    inspector: Inspector | None,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """The discounted cost, and the discounted finds less those expected, whose mean is zero."""
    beliefs, ages = np.tile(model.start, (system.n, 1)), np.zeros(system.n, int)
    tolerates, found = system.n - system.k, {}
    cost = surprise = 0.0
    for step in range(STEPS):
        repaired = inspector.repairs(step, found) if inspector else []
        asked = inspector.inspections(step + 1) if inspector else []
        # A detail takes one action in a step. One that was just repaired is reported as clean.
        inspected = [k for k in asked if k not in repaired]
        before = system_failure(beliefs[:, -1], tolerates)
        beliefs = np.einsum("ni,nij->nj", beliefs, model.transition[ages])
        ages += 1
        beliefs[repaired], ages[repaired] = model.start, 0
        after = system_failure(beliefs[:, -1], tolerates)
        paid = FAILURE * (after - before if after >= before else after)
        paid += REPAIR * len(repaired) + prices[0] * len(inspected)
        cost += DISCOUNT**step * (paid + prices[1] * bool(repaired or inspected))
        found = dict.fromkeys(asked, False)
        for k in inspected:
            probability = 1 - beliefs[k] @ model.miss
            found[k] = bool(rng.random() < probability)
            surprise += DISCOUNT**step * (found[k] - probability)
            beliefs[k] *= 1 - model.miss if found[k] else model.miss
            beliefs[k] /= beliefs[k].sum()
    return cost, surprise


def planned(system: System, prices: tuple[float, float]) -> object:
    """The benchmark pays for a year's inspections and risk at its start, hence the discount."""
    changes = {
        "methods.NDT.cost": prices[0] / DISCOUNT,
        "structure.campaign_cost": prices[1] / DISCOUNT,
        "structure.groups.frame": {"tolerates": system.n - system.k, "failure": FAILURE / DISCOUNT},
    }
    with tempfile.TemporaryDirectory() as folder:
        register = Path(folder, "braces.csv")
        register.write_text("id,group\n" + "".join(f"{k},frame\n" for k in range(system.n)))
        return crackplan.campaigns(register, crackplan.load("example:braces", changes))


def score(
    model: Model,
    system: System,
    prices: tuple[float, float],
    plan: object,
    error: float,
    episodes: int | None = None,
) -> tuple[float, float, int]:
    """The mean cost, its standard error, and the episodes run to bring that to `error`."""

    @cache
    def advise(log: tuple) -> object:
        return plan.advise(
            [
                {"id": str(k), "time": year, "repaired": repaired}
                | ({"method": "NDT", "result": result} if result else {})
                for k, year, result, repaired in log
            ]
        )

    rng = np.random.default_rng(1)

    def run(count: int) -> tuple[float, float]:
        runs = [episode(model, system, prices, Inspector(advise), rng) for _ in range(count)]
        costs, surprises = np.array(runs).T
        # The surprises are a control variate: they explain most of the scatter of the costs.
        slope = np.cov(costs, surprises)[0, 1] / max(surprises.var(ddof=1), 1e-300)
        steadied = costs - slope * surprises
        return steadied.mean(), steadied.std(ddof=2) / math.sqrt(count)

    if episodes:
        return *run(episodes), episodes
    # A trial sizes the run and is thrown away, so that stopping does not favour lucky runs.
    trial = max(FEWEST_EPISODES, 2000 // system.n)
    mean, standard_error = run(trial)
    count = math.ceil(trial * (standard_error / (error * mean)) ** 2)
    count = min(max(count, trial), MOST_EPISODES)
    return *run(count), count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--model", type=Path, help="the benchmark's discretised model")
    parser.add_argument("--error", type=float, default=0.02, help="relative standard error")
    parser.add_argument("--details", type=int, nargs="+", help="only the systems of these sizes")
    parser.add_argument("--campaigns", choices=["with", "without"], help="only these cases")
    parser.add_argument("--episodes", type=int, help="run so many, whatever the error")
    options = parser.parse_args()
    model = Model(**np.load(options.model)) if options.model else rebuilt_model()
    systems = [system for system in SYSTEMS if not options.details or system.n in options.details]

    rows = []
    for system in systems:
        cost, _ = episode(model, system, PRICES[False], None, np.random.default_rng())
        rows.append([f"{system.k} of {system.n}", f"{cost:.3f}", f"{system.doing_nothing:.3f}"])
    table("Doing nothing, as a check on the simulator", ["System", "Here", "Published"], rows)

    header = ["System", "crackplan", "Episodes", "Heuristic", "Learnt", "Against learnt"]
    for with_campaigns, prices in PRICES.items():
        if options.campaigns not in (None, "with" if with_campaigns else "without"):
            continue
        rows = []
        for system in systems:
            start = time.perf_counter()
            plan = planned(system, prices)
            taken = time.perf_counter() - start
            cost, error, count = score(model, system, prices, plan, options.error, options.episodes)
            heuristic, learnt = system.heuristic[with_campaigns], system.learnt[with_campaigns]
            figures = [f"{cost:.2f} ± {error:.2f}", f"{count:,}", f"{heuristic}", f"{learnt}"]
            name = f"{system.k} of {system.n}"
            rows.append([name, *figures, f"{cost / learnt - 1:+.1%}", f"{taken:.1f}"])
        title = f"{'With' if with_campaigns else 'Without'} campaign costs, on {machine()}"
        table(title, [*header, "Seconds to plan"], rows)


if __name__ == "__main__":
    main()
