"""Each random input's share in failure: the analogue of FORM's α², for the whole event tree."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from crackplan.analyses.result import Record
from crackplan.analyses.sensitivity.differences import BETA, Differences
from crackplan.engine.lowering import Lowered, lower
from crackplan.engine.probabilities import ratio
from crackplan.model.correlations import correlation_matrix
from crackplan.model.standard_normal import Floats

_FIRST_SHIFT = 0.1  # in standard deviations
_UNCLEAR = 0.05  # a standard error past which the order of the shares is in doubt
_WEAK_GRADIENT = 0.5  # of β; it is 1 where failure lies to one side of a plane in the normal scores


@dataclass(frozen=True, kw_only=True)
class InputShare(Record):
    """The shares add up to 1. `beta_per_sd` is the change in β as the input's whole distribution
    moves up by one standard deviation of its normal score, the others staying where they are."""

    key: str
    share: float
    standard_error: float
    beta_per_sd: float


def shares(
    differences: Differences, starting: Callable[[], None]
) -> tuple[tuple[InputShare, ...], list[str]]:
    """The shares, the largest first, and warnings. `starting` is called before each input."""
    study, keys = differences.lowered.study, list(differences.lowered.random)

    def shifted(key: str, shift: float) -> Lowered:
        return lower(study, {key: shift})

    rows, truncation = [], []
    for key in keys:
        starting()
        if slopes := differences.slopes(partial(shifted, key), _FIRST_SHIFT):
            rows.append(slopes.value[:, BETA])
            truncation.append(slopes.truncation[BETA])
    if len(rows) < len(keys) or not np.any(rows) or np.isnan(rows).any():
        return (), [
            "No random input was seen to move β, so there are no shares in failure: either none "
            "is random, or failure is almost impossible or almost certain."
        ]
    by_input = np.column_stack(rows)
    correlation = correlation_matrix(study.correlations, keys)
    parts = variance_shares(by_input, correlation)
    biases = variance_shares(by_input[0] + np.diag(truncation), correlation) - parts[0]
    fixed_error = np.hypot(np.linalg.norm(biases, axis=0), differences.numerical_error)
    errors = np.hypot(differences.sampling_error(parts), fixed_error)
    found = [
        InputShare(
            key=key,
            share=float(parts[0, k]),
            standard_error=float(errors[k]),
            beta_per_sd=float(by_input[0, k]),
        )
        for k, key in enumerate(keys)
    ]
    warnings = []
    if any(share.standard_error > _UNCLEAR for share in found):
        warnings.append(
            "The errors of the shares are too large to rank them with confidence. Use a finer "
            "precision."
        )
    if (gradient := math.sqrt(by_input[0] @ correlation @ by_input[0])) < _WEAK_GRADIENT:
        warnings.append(
            f"Together the random inputs move β by only {gradient:.2g} per standard deviation, "
            "where 1 is usual. Failure then depends on missed detections or on the findings, or "
            "comes from both high and low values of one input. The share of such an input is "
            "understated, so look at the elasticity of its scatter."
        )
    return tuple(sorted(found, key=lambda share: -share.share)), warnings


def variance_shares(slopes: Floats, correlation: Floats) -> Floats:
    """For each row of slopes, the Shapley effects of a linear function of normal scores.

    An input's effect is the variance that knowing it would explain, averaged over every order in
    which the inputs could become known. For an independent input that is its slope squared.
    """
    covariances = slopes @ correlation  # of the function with each score
    effects = np.square(slopes)
    linked = np.flatnonzero(np.count_nonzero(correlation, axis=0) > 1).tolist()
    explained = {}
    for size in range(len(linked) + 1):
        for known in itertools.combinations(linked, size):
            cross = covariances[:, known]
            inverse = np.linalg.inv(correlation[np.ix_(known, known)])
            explained[frozenset(known)] = ((cross @ inverse) * cross).sum(axis=1)
    for k in linked:
        effects[:, k] = sum(
            (explained[known | {k}] - before) / math.comb(len(linked) - 1, len(known))
            for known, before in explained.items()
            if k not in known
        ) / len(linked)
    effects = np.maximum(effects, 0.0)
    return ratio(effects, effects.sum(axis=1, keepdims=True))
