"""The group sums and the quadrature, each against a plain twin."""

import itertools
import math
from functools import reduce

import numpy as np
import pytest

from crackplan.analyses.structure.counts import Counts
from crackplan.analyses.structure.nodes import Normal, covering, fitted, lattice


def joined(members, tolerates):
    return reduce(lambda some, more: some.joined(more, tolerates), members)


@pytest.mark.parametrize("seed", range(6))
def test_passing_into_failure_agrees_with_listing_every_state(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 7))
    tolerates, cut = int(rng.integers(size)), int(rng.integers(1, size))
    failed, failing, _ = states = rng.dirichlet([1, 1, 1], size).T
    passing = already = 0.0
    for state in itertools.product(range(3), repeat=size):
        probability = math.prod(states[s, k] for k, s in enumerate(state))
        passing += probability * (state.count(0) <= tolerates < state.count(0) + state.count(1))
        already += probability * (state.count(0) > tolerates)

    members = [Counts.of_one(failed[k : k + 1], failing[k : k + 1]) for k in range(size)]
    counts = joined([joined(members[:cut], tolerates), joined(members[cut:], tolerates)], tolerates)
    assert counts.passing(tolerates) == pytest.approx(passing)
    assert counts.failed(tolerates) == pytest.approx(already)
    assert counts.intact(tolerates) == pytest.approx(1 - already)


def test_a_tiny_rise_keeps_its_digits_beside_a_large_count():
    members = [Counts.of_one(np.array([0.5]), np.array([1e-30]))] * 3
    assert joined(members, 1).passing(1) / 1e-30 == pytest.approx(3 * 0.5)


@pytest.mark.parametrize(("dimensions", "count"), [(1, 32), (2, 64), (4, 256)])
def test_nodes_that_cover_a_far_target_integrate_it(dimensions, count):
    slope = np.full(dimensions, 5 / math.sqrt(dimensions))
    nodes = lattice(covering(Normal.standard(dimensions), [slope]), 32, count, seed=1)
    weights = np.exp(nodes.ln_weights)
    means = (weights * np.exp(nodes.points @ slope - 12.5)).sum(axis=1) / weights.sum(axis=1).mean()
    total = weights.sum(axis=1) / weights.sum(axis=1).mean()
    error = (means - total).std() / math.sqrt(32)
    assert error < 0.03
    assert means.mean() == pytest.approx(1, abs=4 * error)


def test_a_fit_to_one_dominant_point_is_tempered():
    points = np.linspace(-3, 3, 61)[:, None]
    normal, effective = fitted(points, 1000 * points[:, 0], least=10)
    assert effective == pytest.approx(1)
    assert normal.mean[0] > 1.5
    assert normal.covariance[0, 0] > 0.05
