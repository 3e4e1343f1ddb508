"""What ties the banks of a family together.

The family's common factors are summed up by one number, their severity for the typical member, and
cut into *levels*. Given the level, the details are independent, and the level acts on a detail only
through the cluster of its kept inputs. Both severities are normal before any finding, so the
probability of each cluster at each level has a closed form.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from crackplan.analyses.structure.nodes import Normal
from crackplan.engine.bank import Bank
from crackplan.model.standard_normal import Floats, cdfs

_WIDTH = 0.25  # of a level, in standard deviations of the posterior
_EDGES = np.arange(-5, 7.01, _WIDTH)
_SMOOTHING = 0.5  # of that width: a detail's least spread at a level, so that neighbours overlap
_LEAST_CHANCE = 1e-30
_LEAST_FACTOR = 1e-12  # no level rules a cluster out altogether


@dataclass(frozen=True)
class FamilyLevels:
    """`chances` of the levels given all findings, with the mean of the factors at each, and their
    covariance within one. The factors are those of the banks, in which they are standard normal."""

    chances: Floats
    means: Floats
    within: Floats

    @classmethod
    def of(
        cls, factors: Normal, points: Floats, weights: Floats, banks: Iterable[Bank]
    ) -> FamilyLevels:
        """From weighted points of the posterior, of which `factors` is the normal approximation."""
        points = factors.standardised(points)
        common = points.shape[1]
        direction = np.sum([bank.direction[:common] for bank in banks], axis=0)
        direction = direction / np.linalg.norm(direction) if direction.any() else np.eye(common)[0]
        severity, centres = np.einsum("ki,i->k", points, direction), (_EDGES[1:] + _EDGES[:-1]) / 2
        level = np.searchsorted(_EDGES[1:-1], severity)
        found, normal = np.bincount(level, weights, len(centres)), _between(_EDGES[1:-1])
        # A level that no point fell in departs from the normal shape as its neighbours do.
        used = found > 0
        chances = np.exp(-0.5 * centres**2) * np.exp(
            np.interp(
                centres, centres[used], np.log(found / normal, where=used, out=found * 0)[used]
            )
        )
        across = points - np.outer(severity, direction)
        sums = np.column_stack([np.bincount(level, weights * x, len(centres)) for x in across.T])
        aside = sums / np.where(used, found, 1.0)[:, None]
        across -= aside[level]
        within = np.einsum("k,ki,kj->ij", weights, across, across)
        chances = np.maximum(chances / chances.sum(), _LEAST_CHANCE)
        return cls(chances, aside + np.outer(centres, direction), within)

    def tie(self, bank: Bank) -> tuple[Bank, Floats]:
        """The bank given all the family's findings, and the factor on each of its clusters' weights
        that gives it at each level."""
        present, common = bank.populations[0], self.means.shape[1]
        shared, own = bank.direction[:common], bank.direction[common:]
        spread = np.sqrt(np.square(own).sum() + np.einsum("i,ij,j", shared, self.within, shared))
        centres = np.einsum("gi,i->g", self.means, shared)
        at_level = _between((bank.severities - centres[:, None]) / max(spread, _SMOOTHING * _WIDTH))
        factors = np.maximum(at_level / np.maximum(_between(bank.severities), 1e-30), _LEAST_FACTOR)
        # The detail's own findings are in both its bank and the chances, and must count once.
        masses = np.bincount(present.cluster, present.weight, bank.clusters)
        factors /= np.einsum("gq,q->g", factors, masses)[:, None]
        tilt = np.einsum("g,gq->q", self.chances, factors)
        tilted = replace(
            present, weight=(present.weight * tilt[present.cluster]).astype(np.float32)
        )
        return replace(bank, populations=(tilted, *bank.populations[1:])), factors / tilt


def _between(limits: Floats) -> Floats:
    """The standard normal probability between limits on the last axis, and outside them."""
    ends = np.full((*limits.shape[:-1], 1), np.inf)
    low, high = np.concatenate((-ends, limits), axis=-1), np.concatenate((limits, ends), axis=-1)
    return np.where(low > 0, cdfs(-low) - cdfs(-high), cdfs(high) - cdfs(low))
