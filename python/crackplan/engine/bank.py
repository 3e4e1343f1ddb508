"""A bank of importance-weighted crack histories: the present crack, and those born at repairs.

The present crack is drawn from a normal mixture like its posterior and its short-life tail, then
thinned so that every year of failure is about equally well covered.

A repair keeps some inputs. They are summed up by their *severity*, the combination of their
coordinates along which life falls fastest, and cut into clusters by it. A repaired crack is
followed by any new crack of its cluster. New cracks are stratified by cluster and along the
direction in which the redrawn inputs shorten life.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crackplan.engine.cracks import Cracks, cracks_at, new_cracks_at, prior_points
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import Lowered
from crackplan.engine.mixture import Mixture, fitted_mixture
from crackplan.engine.population import covariance_of, effective_size, normalised, resample
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
from crackplan.engine.thinning import Indices, slabs_of, thinned
from crackplan.errors import StudyError
from crackplan.model.standard_normal import Floats

Singles = NDArray[np.float32]

_PILOT = 512  # points for the posterior to start from, and for each regression
_OVERSAMPLING, _MOST_OVERSAMPLING = 4, 64  # cracks drawn for each one kept
# The mixture is refitted until this share of its points is within this factor of the rarest.
_FAR_SHARE, _FAR_TAIL, _MOST_REFITS = 0.03, 30, 6
_PER_SLAB = 8  # cracks kept of about one failure time, which differ in their present depth
_PER_DEEP_SLAB = 32
_ALIKE = 1e-4  # share of the variance under which a second gradient is the first again
_PROBES, _ON_THE_WAY = 8, 0.6  # dates at which sizes are compared; the share of life by then
_SMALL = 0.03  # share of the present cracks that count as small; the fast among them go unseen
_NEW_TAIL = 0.6  # share of the new cracks that are spread evenly towards short lives
_LOW_SEVERITY = 3.5  # standard deviations below the mean at which the clusters begin
_LIVES = (1e-3, 1e5)  # years; lives are held within these for a regression
_SAME_AGE = 2  # decimals of a year: new cracks share a column where their ages agree to these
_MOST_ENTRIES = 2**21  # sizes of new cracks in a bank, where each date of birth needs its own


@dataclass(frozen=True)
class Population:
    """Cracks in order of `failure_time`. Sizes, in mm, are by column and crack, and `miss` is by
    column, method and crack. A column is a date, or for new cracks perhaps an age."""

    weight: Singles
    cluster: NDArray[np.uint8]
    failure_time: Floats
    depth: Singles
    length: Singles
    miss: Singles


@dataclass(frozen=True)
class Generation:
    """The cracks of one birth: a population, the years to add to its failure times, and its
    column for each date."""

    population: int
    delay: float
    columns: tuple[int, ...]


@dataclass(frozen=True)
class Bank:
    """`generations` has the present crack, then the new one for each date and kind of repair.

    The present crack's weights sum to one, and a new crack's to one in each cluster. Severity is
    `direction` times a point's coordinates, and `severities` holds the limits between clusters.
    `unseen` is its standard deviation, in clusters, among cracks that no finding can tell apart.
    """

    populations: tuple[Population, ...]
    generations: tuple[Generation, ...]
    direction: Floats
    severities: Floats
    unseen: float = 0.0

    @property
    def clusters(self) -> int:
        """How many there are."""
        return len(self.severities) + 1

    @property
    def samples(self) -> int:
        """The cracks that it holds."""
        return sum(len(population.weight) for population in self.populations)


class BankSampler:
    """Draws independent banks for one study, on `dates` that begin with the present.

    The tails are covered down to a probability of `rarest`. With `noticed`, the detail is known to
    have survived to the first date. `by_cluster` covers every cluster evenly too, for sums that are
    conditional on the severity.
    """

    def __init__(
        self,
        lowered: Lowered,
        dates: Floats,
        rarest: float,
        settings: Settings,
        *,
        noticed: bool = True,
        by_cluster: bool = False,
    ) -> None:
        self._lowered, self._dates, self._rarest = lowered, dates, rarest
        self._survived = dates[0] if noticed else -math.inf
        self._redrawn = np.zeros(lowered.dimensions, dtype=bool)
        self._redrawn[: len(lowered.redrawn)] = lowered.redrawn
        self._mixture: Mixture | None = None
        self._oversampling = 1
        if lowered.dimensions:
            self._fit_present(settings)
        points, weights = self._present_points(_PILOT, settings.branch("pilot"))
        whole = points[resample(weights, 4 * _PILOT, settings)]
        kept = whole * ~self._redrawn
        self._mean = kept.mean(axis=0)
        self._spread, self._whole_spread = (
            covariance_of(each) if lowered.dimensions else np.empty((0, 0))
            for each in (kept, whole)
        )
        kinds = range(len(lowered.study.repair_kinds()))
        gradients = [self._gradient(kind, settings) for kind in kinds]
        self._weakening = [_unit(gradient * self._redrawn) for gradient in gradients]
        self._direction = _unit(sum(gradients) * ~self._redrawn)
        bulk = _along(kept, self._direction)
        low = bulk.mean() - _LOW_SEVERITY * bulk.std()
        self._severities = (low, max(_along(points, self._direction).max(), 2 * bulk.mean() - low))
        self._by_cluster = by_cluster
        if by_cluster:
            self._cover_severity(points[resample(weights, _PILOT, settings)], settings)

    def draw(
        self, size: int, clusters: int, settings: Settings, *, repair_now: bool, deep: bool = False
    ) -> Bank:
        """About `size` cracks of each generation. Both numbers are powers of two.

        Without `repair_now`, nothing is born at the first date, and its generations mean nothing.
        A `deep` bank also covers the rare cracks that stay small for long and then grow fast. They
        add little to any mean, but are the whole risk after some findings.
        """
        low, high = self._severities
        limits = np.linspace(low, high, clusters + 1 if high > low else 2)
        by_cluster = limits if self._by_cluster else None
        seen = self._seen_gradients(self._mixture, settings) if deep and self._mixture else None
        points, weights = self._present_points(size, settings, by_cluster, seen)
        cracks = cracks_at(self._lowered, points, settings, self._dates.tolist())
        cluster = np.searchsorted(limits[1:-1], _along(points, self._direction))
        present = self._population(cracks, weights, cluster)
        first = Generation(0, 0.0, tuple(range(len(self._dates))))
        new, generations = (
            self._new(size, limits, repair_now, settings)
            if self._lowered.renews
            else self._none(limits)
        )
        unseen = 0.0 if seen is None or high <= low else self._unseen(seen) / np.diff(limits)[0]
        return Bank((present, *new), (first, *generations), self._direction, limits[1:-1], unseen)

    def _weighed(
        self, points: Floats, settings: Settings, dates: Floats | None = None
    ) -> tuple[Floats, Cracks]:
        dates = self._dates[:1] if dates is None else dates
        cracks = cracks_at(self._lowered, points, settings, dates.tolist(), misses=False)
        survived = cracks.failure_time > self._survived
        return np.where(survived, cracks.ln_likelihood, -math.inf), cracks

    def _fit_present(self, settings: Settings) -> None:
        def targets(points: Floats) -> tuple[Floats, Floats]:
            ln_likelihood, cracks = self._weighed(points, settings)
            hidden = np.where(cracks.depth[:, 0] <= small, ln_likelihood, -math.inf)
            return np.stack((ln_likelihood, hidden)), cracks.failure_time

        posterior = sample_posterior(self._lowered, _PILOT, settings.branch("start"))
        if posterior.ln_evidence == -math.inf:
            self._refuse(settings)
        start = posterior.points[resample(posterior.weights, _PILOT, settings)]
        small = np.quantile(self._weighed(start, settings)[1].depth, _SMALL)
        mixture = fitted_mixture(self._lowered, start, targets, self._rarest, settings)
        for attempt in range(_MOST_REFITS + 1):
            count = (16 if attempt else 4) * _PILOT
            points, ln_ratio = mixture.draw(count, settings.branch(f"trial {attempt}"))
            ln_likelihoods, failure_time = targets(points)
            weights = normalised(ln_likelihoods[0] + ln_ratio)[0][np.argsort(failure_time)]
            # On the thin ridge of sharp findings, the usual fit stops short of the far tail.
            far = (weights > 0) & (np.cumsum(weights) < _FAR_TAIL * self._rarest)
            if far.mean() > _FAR_SHARE or attempt == _MOST_REFITS:
                break
            mixture = mixture.refitted(
                points, ln_likelihoods + ln_ratio, failure_time, self._rarest
            )
        self._mixture, share = mixture, effective_size(weights) / count
        # Sharp findings leave few of the draws any weight.
        self._oversampling = _OVERSAMPLING
        while self._oversampling * share < 1 / 2 and self._oversampling < _MOST_OVERSAMPLING:
            self._oversampling *= 2

    def _cover_severity(self, start: Floats, settings: Settings) -> None:
        """Adds to the mixture the cracks of high severity, whether they fail or not."""

        def targets(points: Floats) -> tuple[Floats, Floats]:
            return self._weighed(points, settings)[0][None], -_along(points, self._direction)

        severe = fitted_mixture(
            self._lowered, start, targets, self._rarest, settings.branch("severe")
        )
        usual = self._mixture.components if self._mixture else ()
        self._mixture = Mixture(self._lowered, (*usual, *severe.components))
        self._oversampling *= _OVERSAMPLING

    def _refuse(self, settings: Settings) -> None:
        weigh_findings(self._lowered, settings)  # names the finding, where one is to blame
        study = self._lowered.study
        raise StudyError(
            f"no inputs let the detail survive until {study.display.time(self._dates[0])}, so "
            "there is nothing to plan; check the load and the growth rate",
            study.source,
        )

    def _present_points(
        self,
        size: int,
        settings: Settings,
        limits: Floats | None = None,
        seen: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Points and their weights. With the `limits` of the clusters, each has its own slabs.

        Otherwise the gradients of what is `seen` make the bank deep.
        """
        points, ln_ratio = np.empty((1, 0)), np.zeros(1)
        deep = seen is not None and limits is None
        span = self._dates[0], self._lowered.study.service_life
        if mixture := self._mixture:
            count = size * self._oversampling
            if deep and seen is not None:
                mixture, count = mixture.stretched(*seen), 2 * count
            points, ln_ratio = mixture.draw(count, settings)
        probes = np.linspace(*span, _PROBES if deep else 1, endpoint=False)
        ln_likelihood, cracks = self._weighed(points, settings, probes)
        weights = normalised(ln_likelihood + ln_ratio)[0]
        if not weights.any():
            self._refuse(settings)
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(cracks.failure_time[order], kind="stable")]
        lives, runs = cracks.failure_time[order], _PER_DEEP_SLAB if deep else _PER_SLAB
        count, runs = (size // runs, runs) if limits is None else (2 * size // len(limits), 2)
        slabs = slabs_of(weights[order], lives, count, self._rarest, span)
        on_the_way = span[0] + _ON_THE_WAY * (lives[np.searchsorted(slabs, slabs)] - span[0])
        sizes = cracks.depth[order, np.maximum(np.searchsorted(probes, on_the_way) - 1, 0)]
        if limits is not None:
            # These slabs are wide, so none may hold both cracks that fail in service and others.
            slabs += lives > span[1]
            cluster = np.searchsorted(limits[1:-1], _along(points[order], self._direction))
            slabs += (count + 1) * cluster
        within = np.lexsort((sizes, slabs))
        generator = np.random.default_rng(settings.engine_seed("thinning"))
        chosen, weights = thinned(weights[order[within]], slabs[within], runs, generator, deep=deep)
        return points[order[within[chosen]]], weights

    def _seen_gradients(self, mixture: Mixture, settings: Settings) -> Floats:
        """Of what findings can show: the logarithms of life, and of the depth on the way."""
        lowered, now = self._lowered, float(self._dates[0])
        points = mixture.draw(4 * _PILOT, settings.branch("seen"))[0]
        lives = np.clip(cracks_at(lowered, points, settings).failure_time - now, *_LIVES)
        age = min(_ON_THE_WAY * np.median(lives), lowered.study.service_life - now)
        depth = cracks_at(lowered, points, settings, [now + age], misses=False).depth[:, 0]
        logs = np.log(np.column_stack((lives, np.maximum(depth, 1e-9))))
        joint = covariance_of(np.column_stack((points, logs))[lives >= age])
        return np.linalg.solve(joint[:-2, :-2], joint[:-2, -2:]).astype(float).T

    def _unseen(self, gradients: Floats) -> float:
        """The standard deviation of severity among cracks that look alike."""
        axes = np.vstack((gradients, self._direction))
        joint = np.einsum("ai,ij,bj->ab", axes, self._whole_spread, axes)
        explained = joint[2, :2] @ np.linalg.pinv(joint[:2, :2], _ALIKE) @ joint[:2, 2]
        return math.sqrt(max(joint[2, 2] - explained, 0.0))

    def _gradient(self, kind: int, settings: Settings) -> Floats:
        """Of minus the log life, by regression: first all around, then among the short lives."""
        lowered, born = self._lowered, float(self._dates[0])
        gradient, centre = np.zeros(lowered.dimensions), self._mean
        normal = prior_points(lowered, _PILOT, settings.branch("gradient"))
        for widening in (2.0, 1.0) if lowered.dimensions else ():
            points = centre + widening * normal
            if self._lowered.renews:
                cracks = new_cracks_at(lowered, points, settings, born=born, kind=kind)
                lives = cracks.failure_time - born
            else:
                lives = cracks_at(lowered, points, settings).failure_time
            shortness = -np.log(np.clip(lives, *_LIVES))
            if np.ptp(shortness) > 1e-9:
                joint = covariance_of(np.column_stack((points, shortness)))
                gradient = np.linalg.solve(joint[:-1, :-1], joint[:-1, -1]).astype(float)
            centre = self._mean + 2.5 * _unit(gradient)
        gradient[len(lowered.random) :] = 0  # the rest belong to cracks that were repaired
        return gradient

    def _new_points(
        self, size: int, limits: Floats, kind: int, settings: Settings
    ) -> tuple[Floats, Floats, Indices]:
        """Points of new cracks, their weights in their clusters, and those clusters."""
        dimensions, weakening = self._lowered.dimensions, self._weakening[kind]
        if not dimensions:
            return np.empty((1, 0)), np.ones(1), np.zeros(1, dtype=np.intp)
        seed = settings.engine_seed(f"new cracks {kind}")
        normal = settings.runner().normal_points(size, dimensions + 2, seed)
        ranks = normal[:, :2].argsort(axis=0).argsort(axis=0)
        uniform = (ranks + np.random.default_rng(seed).random((size, 2))) / size
        kept = self._mean + np.einsum("ij,kj->ki", np.linalg.cholesky(self._spread), normal[:, 2:])
        points, weights = np.where(self._redrawn, normal[:, 2:], kept), np.ones(size)
        cluster = (uniform[:, 0] * (len(limits) - 1)).astype(np.intp)
        if len(limits) > 2:
            severity = limits[0] + uniform[:, 0] * (limits[-1] - limits[0])
            pull = np.einsum("ij,j->i", self._spread, self._direction) * ~self._redrawn
            pull /= (pull * self._direction).sum()
            points += np.outer(severity - _along(points, self._direction), pull)
        if weakening.any():
            strata = size // (len(limits) - 1)
            scores, weights = _towards_the_tail(uniform[:, 1], strata, self._rarest)
            points += np.outer(scores - _along(points, weakening), weakening)
        return points, weights / np.bincount(cluster, weights)[cluster], cluster

    def _new(
        self, size: int, limits: Floats, repair_now: bool, settings: Settings
    ) -> tuple[list[Population], list[Generation]]:
        """Under a steady load one population serves every date of birth, by age."""
        dates, kinds = self._dates, range(len(self._weakening))
        loading = self._lowered.study.loading
        steady = not loading.periods and not loading.cycles_growth
        ages = np.maximum(dates[None] - dates[:, None], 0).round(_SAME_AGE)
        ages[0] *= repair_now
        distinct, columns = np.unique(ages, return_inverse=True)
        births = [(dates[0], dates[0] + distinct)]
        if not steady:
            births = [(born, dates[place:]) for place, born in enumerate(dates)]
            places = np.arange(len(dates))
            columns = np.maximum(places[None] - places[:, None], 0)
        entries = len(kinds) * sum(len(seen) for _, seen in births)
        while size * entries > _MOST_ENTRIES and size > 16 * (len(limits) - 1):
            size //= 2
        drawn = [self._new_points(size, limits, kind, settings) for kind in kinds]
        populations = []
        for born, seen in births:
            for kind, (points, weights, cluster) in enumerate(drawn):
                cracks = new_cracks_at(
                    self._lowered, points, settings, seen.tolist(), born=born, kind=kind
                )
                populations.append(self._population(cracks, weights, cluster))
        return populations, [
            Generation(
                1 + kind + (0 if steady else place * len(kinds)),
                float(born - dates[0]) if steady else 0.0,
                tuple(columns.reshape(ages.shape)[place].tolist()),
            )
            for place, born in enumerate(dates)
            for kind in kinds
        ]

    def _none(self, limits: Floats) -> tuple[list[Population], list[Generation]]:
        """After a permanent repair: in each cluster one crack of no size, which is never found."""
        count, methods = len(limits) - 1, len(self._lowered.study.methods)
        sizes, ones = np.zeros((1, count), np.float32), np.ones((1, methods, count), np.float32)
        cluster, never = np.arange(count, dtype=np.uint8), np.full(count, math.inf)
        sealed = Population(np.ones(count, np.float32), cluster, never, sizes, sizes, ones)
        births = len(self._dates) * len(self._weakening)
        return [sealed], [Generation(1, 0.0, (0,) * len(self._dates))] * births

    def _population(self, cracks: Cracks, weights: Floats, cluster: Indices) -> Population:
        order = np.argsort(cracks.failure_time, kind="stable")
        methods = self._lowered.study.methods.values()
        by_length = any(method.measures == "length" for method in methods)

        def table(by_crack: Floats) -> Singles:
            return np.ascontiguousarray(np.moveaxis(by_crack.astype(np.float32)[order], 0, -1))

        return Population(
            table(weights),
            cluster[order].astype(np.uint8),
            cracks.failure_time[order],
            table(cracks.depth),
            table(cracks.length if by_length else cracks.length[:, :0]),
            table(cracks.miss),
        )


def _unit(vector: Floats) -> Floats:
    length = math.sqrt(np.square(vector).sum())
    return vector / length if length > 1e-6 else np.zeros_like(vector)


def _along(points: Floats, direction: Floats) -> Floats:
    return np.asarray(np.einsum("ki,i->k", points, direction))


def _towards_the_tail(uniform: Floats, strata: int, rarest: float) -> tuple[Floats, Floats]:
    """Normal scores from strata of which many lie far out in the upper tail, each with the
    probability of its stratum."""
    reach = math.sqrt(-2 * math.log(rarest)) - 0.5
    scores = np.linspace(reach + 1, -5.0, 2048)
    normal = np.exp(-0.5 * scores**2) / math.sqrt(2 * math.pi)
    wanted = (1 - _NEW_TAIL) * normal + _NEW_TAIL / reach * ((scores > 0) & (scores < reach))
    above, share = (np.append(0, np.cumsum(each[1:] + each[:-1])) for each in (normal, wanted))
    edges = np.interp(np.linspace(0, share[-1], strata + 1), share, above)
    stratum, within = np.divmod(uniform * strata, 1)
    place = stratum.astype(np.intp)
    chances = np.diff(edges)[place]
    return np.interp(edges[place] + within * chances, above, scores), chances
