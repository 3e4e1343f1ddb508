"""Sums over banks of cracks, against the event tree of `evaluate`."""

import math

import numpy as np
import pytest

import crackplan
from crackplan.engine.bank import BankSampler
from crackplan.engine.lowering import lower
from crackplan.engine.settings import Settings
from support.study_data import example

SHARP = [
    {"time": time, "method": "MPI", "result": "measured", "size": size}
    for time, size in ((4, 0.3), (6, 0.55), (8, 0.95))
]


def banks(study, dates, count=12):
    settings = Settings.checked(threads=1)
    sampler = BankSampler(lower(study), np.array(dates, dtype=float), 1e-9, settings)
    return [sampler.draw(1024, 64, settings.branch(str(k)), repair_now=False) for k in range(count)]


def assert_matches(sums, study):
    exact = crackplan.evaluate(study, threads=1).failure_probability
    error = np.std(sums, ddof=1) / math.sqrt(len(sums))
    assert error < 0.06 * exact.value  # or else the next check could not fail
    assert abs(np.mean(sums) - exact.value) < 4 * math.hypot(error, exact.standard_error)


@pytest.mark.parametrize(
    ("changes", "end"),
    [
        ({}, 4),
        ({}, 25),
        ({"findings": SHARP, "methods.MPI.sizing_sd": 0.05, "growth.drift": 0.1}, 16),
    ],
    ids=["far tail", "whole life", "sharp readings"],
)
def test_the_present_crack_fails_as_often_as_in_the_event_tree(changes, end):
    study = example("monitored-crack", changes | {"optimize": None})
    presents = [bank.populations[0] for bank in banks(study, [study.now, 20])]
    sums = [cracks.weight[cracks.failure_time <= end].sum() for cracks in presents]
    assert_matches(sums, study.replace({"service_life": end}))


@pytest.mark.parametrize("changes", [{}, {"loading.cycles_growth": 0.04}])
def test_a_new_crack_remembers_the_load_that_a_repair_keeps(changes):
    study = example("monitored-crack", changes | {"plan": [{"time": 8}]})
    sums = []
    for bank in banks(study, [0, 8]):
        old, birth = bank.populations[0], bank.generations[2]
        new, stands = bank.populations[birth.population], old.failure_time > 8
        shares = np.bincount(old.cluster, old.weight * stands, bank.clusters)
        fails = new.failure_time + birth.delay <= 25
        sums.append(old.weight[~stands].sum() + (shares[new.cluster] * new.weight)[fails].sum())
    assert_matches(sums, study)
