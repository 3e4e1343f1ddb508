"""The event tree against the enumeration of every branch, for a crack with fixed inputs."""

from collections import Counter

import numpy as np
import pytest

import crackplan
from support.quadrature import CRITICAL, cubic_study
from support.random_studies import random_method

INITIAL = 0.4


def fixed_study(seed):
    rng = np.random.default_rng(seed)
    life = float(rng.uniform(3, 14))
    times = np.sort(rng.choice(np.arange(0, 20.5, 0.5), rng.integers(1, 8)))
    methods = rng.choice(["A", "B", None], len(times), p=[0.5, 0.4, 0.1])
    study = cubic_study(
        INITIAL,
        life,
        0.0,
        methods={"A": random_method(rng), "B": random_method(rng) | {"cost": 3}},
        plan=[
            {"time": time, "method": method} for time, method in zip(times, methods, strict=True)
        ],
        repair={
            "threshold": rng.choice([0, 1.1]),
            "effect": rng.choice(["renew", "renew", "permanent"]),
        },
        costs={
            "repair": 10,
            "failure": 100,
            "discount_rate": 0.04,
            "failure_discounting": rng.choice(["at_failure", "end_of_life", "none"]),
            "inspections_charged": rng.choice(["always", "if_performed"]),
        },
    )
    return study, life


def branches(study, life, done=(), born=0.0, seen=None):
    """Every branch, as (probability, whether each step that was reached repaired, failure time)."""
    steps, seen = study.steps(), seen or {}
    if len(done) == len(steps) or born + life <= steps[len(done)].time:
        yield 1.0, done, born + life
        return
    step, found = steps[len(done)], 1.0
    if step.method and born == np.inf:
        found = 0.0
    elif step.method:
        share = (step.time - born) / life
        depth = ((1 - share) * INITIAL**-0.5 + share * CRITICAL**-0.5) ** -2
        method = study.methods[step.method]
        found = float(method.pod.probability(depth)) * (depth >= study.repair.threshold)
        if method.misses == "persistent":
            before = seen.get(step.method, 0.0)
            seen = seen | {step.method: max(found, before)}
            found = max(found - before, 0) / (1 - before)
    reborn = step.time if study.repair.effect == "renew" else np.inf
    for chance, state in ((found, (reborn, {})), (1 - found, (born, seen))):
        if chance > 0:
            for rest, path, end in branches(study, life, (*done, state[1] is not seen), *state):
                yield chance * rest, path, end


@pytest.mark.parametrize("seed", range(40))
def test_every_figure_matches_enumeration(seed):
    study, life = fixed_study(seed)
    sums = Counter()
    for chance, path, end in branches(study, life):
        fails = end <= study.service_life
        sums["year", int(np.ceil(end)) if fails else None] += chance
        for k, repaired in enumerate(path):
            sums[k, repaired] += chance
            sums[k, repaired, "fails"] += chance * fails
    result = crackplan.evaluate(study)

    def close(value):
        return pytest.approx(value, rel=1e-6, abs=1e-9)

    by_year = np.array([sums["year", year] for year in range(1, 21)])
    survival = sums["year", None] + np.cumsum(by_year[::-1])[::-1]
    assert result.failure_probability.value == close(by_year.sum())
    assert [year.cumulative for year in result.timeline] == close(np.cumsum(by_year))
    assert [year.annual for year in result.timeline] == close(
        by_year / np.maximum(survival, 1e-300)
    )
    inspection = repair = 0.0
    for k, step in enumerate(result.plan):
        performed = sums[k, True] + sums[k, False]
        assert step.probability_performed == close(performed)
        assert step.probability_of_repair == close(sums[k, True])
        for repaired, given in (
            (True, step.failure_after_repair),
            (False, step.failure_after_no_find),
        ):
            if sums[k, repaired] > 1e-6:
                assert given == close(sums[k, repaired, "fails"] / sums[k, repaired])
        price = study.methods[step.method].cost if step.method else 0
        charged = 1 if study.costs.inspections_charged == "always" else performed
        inspection += price * charged / 1.04**step.time
        repair += 10 * sums[k, True] / 1.04**step.time
    dates = {"at_failure": np.arange(1, 21), "end_of_life": 20, "none": 0}
    failure = 100 * np.sum(by_year / 1.04 ** dates[study.costs.failure_discounting])
    costs = result.costs
    assert [costs.inspection, costs.repair, costs.failure] == close([inspection, repair, failure])
    assert costs.total == close(inspection + repair + failure)
