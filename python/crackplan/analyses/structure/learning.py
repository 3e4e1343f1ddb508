"""What the findings on a family taught about each input that it shares."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from crackplan.analyses.structure.family import Family, Weights
from crackplan.analyses.structure.recurrence import jackknife_error, jackknifed
from crackplan.analyses.structure.results import Range, SharedInput
from crackplan.engine.probabilities import ratio
from crackplan.model import Distribution
from crackplan.model.standard_normal import Floats

_LEVELS = (0.05, 0.5, 0.95)
_PRIOR_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])


def shared_inputs(family: Family, weights: Weights) -> Iterator[SharedInput]:
    """Where rows state an input differently, its range is that of the first row by id."""
    posterior = weights.posterior
    scores = np.einsum("ij,rkj->irk", family.sharing.root, weights.nodes.points)
    for key, score in zip(family.sharing.keys, scores, strict=True):
        sharers = (member.detail for member in family.members if key in member.detail.shared)
        detail = min(sharers, key=lambda detail: detail.id)
        distribution, rho = detail.study.inputs()[key], detail.shared[key]
        assert isinstance(distribution, Distribution)
        mean, error, sd, quantiles = 0.0, 0.0, 1.0, _PRIOR_SCORES
        if family.informed:
            means = ratio(*(jackknifed(x.sum(axis=1)) for x in (posterior * score, posterior)))
            mean, error = float(means[0]), jackknife_error(means)
            sd = math.sqrt((posterior * np.square(score - mean)).sum())
            quantiles = _quantiles(score.ravel(), posterior.ravel())
        yield SharedInput(
            family=family.name,
            key=key,
            correlation=rho,
            mean=mean,
            mean_standard_error=error,
            sd=sd,
            before=_multiples(distribution, math.sqrt(rho) * _PRIOR_SCORES),
            after=_multiples(distribution, math.sqrt(rho) * quantiles),
        )


def _quantiles(values: Floats, weights: Floats) -> Floats:
    order = values.argsort()
    midpoints = weights[order].cumsum() - weights[order] / 2
    return np.asarray(np.interp(_LEVELS, midpoints, values[order]))


def _multiples(distribution: Distribution, scores: Floats) -> Range:
    low, median, high = (distribution.from_normal(scores) / distribution.median_value()).tolist()
    return Range(low=low, median=median, high=high)
