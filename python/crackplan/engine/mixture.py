"""One importance sampling density for several posteriors at once, and for their short-life tails.

It is a normal mixture over the model's coordinates, fitted by the cross-entropy method. Each
posterior is cut into bands of remaining life, each rarer than the last, and each band gets a
component. Weights are clipped while fitting, so that a few points cannot collapse a component.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from crackplan.engine.cracks import prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.population import covariance_of, effective_size, normalised
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Targets = Callable[[Floats], tuple[Floats, Floats]]
"""From points to their log likelihoods, by posterior and point, and their failure times."""

_BAND_RATIO = 30  # in probability, from one band to the next: about what one component spans
# A band's covariance is doubled, or else the weights along a curved ridge have tails too heavy for
# honest error bars. Beyond this many coordinates that wastes too many points, and it is less.
_FULLY_WIDENED = 4
_DEFENSIVE = ((0.1, 1.2), (0.05, 3.0))  # shares and widenings of the starting points' own normal
_FIT_POINTS = 8  # for each coordinate: the fewest points that may decide a component
_DRAWS_PER_FIT_POINT, _FEWEST_COMPONENTS = 4, 16  # these size a round of the fit
_MOST_ROUNDS = 10
_SHIFT, _STRETCH = 2.0, 1.0  # of a twin, in its own standard deviations and variances


@dataclass(frozen=True)
class _Component:
    """A normal density. `factor` is the Cholesky factor of its covariance."""

    share: float
    mean: Floats
    factor: Floats


@dataclass(frozen=True)
class Mixture:
    """A density to draw from. Build it with `fitted_mixture`."""

    lowered: Lowered
    components: tuple[_Component, ...]

    def draw(self, count: int, settings: Settings) -> tuple[Floats, Floats]:
        """Scrambled Sobol' points, and the log of the prior's density over the mixture's at each.

        Each component gets its exact share of the points. Another `settings.branch` gives an
        independent batch.
        """
        shares = np.cumsum([0.0, *(part.share for part in self.components)])
        edges = np.round(shares / shares[-1] * count).astype(int)
        drawn = [
            (part, slice(start, stop))
            for part, start, stop in zip(self.components, edges[:-1], edges[1:], strict=True)
            if stop > start
        ]
        # By coordinate and point, and with einsum: BLAS would make the bits depend on its threads.
        points = np.ascontiguousarray(prior_points(self.lowered, count, settings).T)
        for part, own in drawn:
            points[:, own] = part.mean + np.einsum("ij,jn->in", part.factor, points[:, own])
        ln_prior, over_prior = -0.5 * np.einsum("in,in->n", points, points), np.zeros(count)
        for part, own in drawn:
            scores = np.einsum("ij,jn->in", np.linalg.inv(part.factor), points - part.mean)
            ln_scale = math.log((own.stop - own.start) / count) - np.log(np.diag(part.factor)).sum()
            ln_density = ln_scale - 0.5 * np.einsum("in,in->n", scores, scores)
            over_prior += np.exp(np.clip(ln_density - ln_prior, -700, 700))
        return np.ascontiguousarray(points.T), -np.log(over_prior)

    def stretched(self, life: Floats, size: Floats) -> Mixture:
        """With a twin of each component, which reaches to cracks of the same life but far smaller.

        `life` and `size` are the gradients of the two.
        """
        twins = []
        for part in self.components[len(_DEFENSIVE) :]:
            longer, larger = (np.einsum("ij,i->j", part.factor, each) for each in (life, size))
            smaller = longer * (longer * larger).sum() / max((longer**2).sum(), 1e-300) - larger
            if (length := math.sqrt((smaller**2).sum())) < 1e-6:
                continue
            step = np.einsum("ij,j->i", part.factor, smaller / length)
            covariance = np.einsum("ik,jk->ij", part.factor, part.factor)
            covariance += _STRETCH * np.outer(step, step)
            mean = part.mean + _SHIFT * step[:, None]
            twins.append(_Component(part.share, mean, np.linalg.cholesky(covariance).astype(float)))
        return Mixture(self.lowered, (*self.components, *twins))

    def refitted(
        self, points: Floats, ln_weights: Floats, failure_times: Floats, rarest: float
    ) -> Mixture:
        """One cross-entropy step, on weights by posterior and point. See `fitted_mixture`."""
        order = np.argsort(failure_times, kind="stable")
        edges = np.array([1.0, 0.5, *float(_BAND_RATIO) ** -np.arange(1, _tails(rarest)), 0.0])
        widening = 1 + _FULLY_WIDENED / max(self.lowered.dimensions, _FULLY_WIDENED)
        defensive, fewest, fitted = self.components[: len(_DEFENSIVE)], _fewest(self.lowered), []
        for row in ln_weights:
            if not (size := effective_size(normalised(row)[0])):
                continue
            share = size**-0.5  # posteriors with few effective points get more of the next sample
            bands = list(_bands(row[order], edges, fewest))
            fitted += [_normal(points[order[rows]], share, widening, own) for rows, own in bands]
            if len(bands) < len(edges) - 1:
                # A deep band's component is too narrow to put enough points in the next band, so
                # a wide one at the shortest lives so far leads the way.
                shortest = points[order[np.isfinite(row[order])][:fewest]].mean(axis=0)
                fitted.append(_Component(share, shortest[:, None], defensive[0].factor))
        left = 1 - sum(part.share for part in defensive)
        total = sum(part.share for part in fitted)
        shared = (replace(part, share=left * part.share / total) for part in fitted)
        return Mixture(self.lowered, (*defensive, *shared))


def fitted_mixture(
    lowered: Lowered, start: Floats, targets: Targets, rarest: float, settings: Settings
) -> Mixture:
    """Fit a mixture to `targets`, down to the shortest lives that have probability `rarest`.

    `start` holds equally weighted points that lie around the posteriors, such as those from before
    the last finding. A posterior that is not found gets poor components or none: the weights of a
    sample from the mixture show that.
    """
    mixture = Mixture(lowered, tuple(_normal(start, *defensive) for defensive in _DEFENSIVE))
    fewest, settled = _fewest(lowered), 0
    for attempt in range(_MOST_ROUNDS):
        count = _DRAWS_PER_FIT_POINT * fewest * max(len(mixture.components), _FEWEST_COMPONENTS)
        points, ln_ratio = mixture.draw(count, settings.branch(f"mixture {attempt}"))
        ln_likelihoods, failure_times = targets(points)
        mixture = mixture.refitted(points, ln_likelihoods + ln_ratio, failure_times, rarest)
        # Once every posterior is found, each further round reaches about one band deeper.
        sizes = [effective_size(normalised(row + ln_ratio)[0]) for row in ln_likelihoods]
        settled += all(size == 0 or size >= fewest for size in sizes)
        if settled >= _tails(rarest):
            break
    return mixture


def _tails(rarest: float) -> int:
    """The number of bands below the median."""
    return max(math.ceil(math.log(1 / rarest, _BAND_RATIO)), 2)


def _fewest(lowered: Lowered) -> int:
    return _FIT_POINTS * (lowered.dimensions + 1)


def _bands(
    ln_weights: Floats, edges: Floats, fewest: int
) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """Each band's rows and weights. The rows are in order of failure time."""
    shorter = np.cumsum(_clipped(ln_weights, 2 * fewest)) * (1 - 1e-9)
    for band in range(len(edges) - 1):
        inside = (shorter <= edges[band]) & (shorter >= edges[band + 1])
        rows = np.flatnonzero(inside & np.isfinite(ln_weights))
        if len(rows) >= fewest / 2:
            yield rows, _clipped(ln_weights[rows], fewest)


def _clipped(ln_weights: Floats, fewest: int) -> Floats:
    """Weights that sum to one, of which the largest `fewest` are made equal."""
    finite = np.sort(ln_weights[np.isfinite(ln_weights)])[-fewest:]
    return normalised(np.minimum(ln_weights, finite[0] if len(finite) else 0.0))[0]


def _normal(
    points: Floats, share: float, widening: float, weights: Floats | None = None
) -> _Component:
    weights = np.full(len(points), 1 / len(points)) if weights is None else weights
    mean = np.einsum("n,ni->i", weights, points)
    scaled = (points - mean) * np.sqrt(weights * len(points))[:, None]
    covariance = covariance_of(np.vstack((scaled, -scaled)))  # mirrored, so that its mean is zero
    return _Component(share, mean[:, None], np.linalg.cholesky(widening * covariance).astype(float))
