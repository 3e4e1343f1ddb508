"""Thins weighted cracks to a few that cover every time of failure, and every size on the way.

The cracks are cut into *slabs* by their failure time, and each slab into *runs* by size. One crack
of each run is kept, chosen by weight, and carries the weight of them all.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from crackplan.model.standard_normal import Floats

Indices = NDArray[np.intp]

# Shares of the slabs: by probability, even in the reliability index, and even in time.
_BY_PROBABILITY, _BY_INDEX, _BY_TIME = 0.3, 0.35, 0.35
_SHORT_RUNS = 0.3  # power of the probability in a slab, in which its runs are equally long
# This share of the deep runs is even in the normal score, between these shares of the slab.
_BY_SCORE, _SMALLEST, _LARGEST = 0.7, 1e-7, 0.99


def _index(probability: Floats | float) -> Floats:
    """Much like the reliability index."""
    return np.asarray(np.sqrt(-2 * np.log(probability)))


def slabs_of(
    weights: Floats, failure_time: Floats, count: int, rarest: float, span: tuple[float, float]
) -> Indices:
    """Cuts cracks that are in order of failure time into slabs that matter about equally.

    `span` runs from the present to the end of service.
    """
    failed = np.clip(np.cumsum(weights) - weights / 2, rarest / 10, 1.0)
    index = _index(failed)
    share = _BY_PROBABILITY * failed + _BY_INDEX * (1 - index / max(index[0], 1e-9))
    earliest, end = max(failure_time[(failed > rarest).argmax()], span[0]), span[1]
    if earliest < end:
        share += _BY_TIME * np.clip((failure_time - earliest) / (end - earliest), 0, 1)
    return np.asarray(np.minimum(share / max(share[-1], 1e-9) * count, count - 1), np.intp)


def thinned(
    weights: Floats, slabs: Indices, runs: int, generator: np.random.Generator, *, deep: bool
) -> tuple[Indices, Floats]:
    """The places and weights of those kept, of cracks in order of slab and then of size.

    A slab's smallest cracks are the fastest and the likeliest to be missed, so they get short runs.
    `deep` runs reach far smaller cracks.
    """
    starts = np.flatnonzero(np.diff(slabs, prepend=-1))
    slab = np.cumsum(np.diff(slabs, prepend=-1) > 0) - 1
    share = weights / np.add.reduceat(weights, starts)[slab]
    smaller = np.clip(np.cumsum(share) - share / 2 - slab, 0, 1 - 1e-9)
    if deep:
        share_of = np.clip(smaller, _SMALLEST, _LARGEST)
        low, high, score = (_index(1 - p) - _index(p) for p in (_SMALLEST, _LARGEST, share_of))
        by_score = np.minimum((score - low) / (high - low), 1 - 1e-9)
        place = _BY_SCORE * by_score + (1 - _BY_SCORE) * smaller
    else:
        place = smaller**_SHORT_RUNS
    firsts = np.flatnonzero(np.diff(slab * runs + (place * runs).astype(np.intp), prepend=-1))
    totals = np.add.reduceat(share, firsts)
    drawn = np.cumsum(totals) - totals * generator.random(len(firsts))
    lasts = np.append(firsts[1:], len(weights)) - 1
    chosen = np.clip(np.searchsorted(np.cumsum(share), drawn), firsts, lasts)
    return chosen, np.add.reduceat(weights, firsts)
