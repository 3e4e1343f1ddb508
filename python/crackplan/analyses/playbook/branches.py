"""The posterior after each outcome: the branches of a preposterior analysis.

All readings at one inspection weigh the same crack histories differently. So one importance sample
is grown for them all, and each branch is a set of weights on it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.forecast import (
    BATCHES,
    WEIGHTLESS,
    Budget,
    Forecast,
    forecast,
)
from crackplan.analyses.summary import Life, Weights
from crackplan.engine.cracks import cracks_at
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import Impossible, Lowered
from crackplan.engine.mixture import Mixture, fitted_mixture
from crackplan.engine.population import effective_size, normalised, resample
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

# For one outcome, which gives a probability at the target's level to about 3%. It doubles for three
# times the outcomes, since neighbours share their points.
_BATCH_POINTS = 512
_MARGIN = 1.15  # on the precision, as the larger sample is not enlarged again
_START_POINTS = 1024  # enough for a mean and a covariance


@dataclass(frozen=True, eq=False)
class Sample:
    """Points in equal batches, and the cracks grown at them under the first of several outcomes.

    `ln_weights` include that outcome's likelihood. `size` is the true size (mm) that it measured.
    """

    lowered: Lowered
    points: Floats
    ln_weights: Floats
    failure_time: Floats
    size: Floats

    @classmethod
    def at(cls, lowered: Lowered, points: Floats, ln_ratio: Floats, settings: Settings) -> Sample:
        """Grow the cracks. `ln_ratio` is the log of each point's importance weight."""
        seen = lowered.study.findings[-1]
        cracks = cracks_at(lowered, points, settings, [seen.time], misses=False)
        by_length = lowered.study.methods[seen.method or ""].measures == "length"
        size = (cracks.length if by_length else cracks.depth)[:, 0]
        return cls(lowered, points, ln_ratio + cracks.ln_likelihood, cracks.failure_time, size)

    def ln_weights_for(self, other: Lowered) -> Floats:
        """The weights under a study that differs from the sample's own in its last reading."""
        own, seen = self.lowered.study.findings[-1], other.study.findings[-1]
        sd = other.study.methods[seen.method or ""].sizing_sd
        if own.size is None or seen.size is None or sd is None:
            return self.ln_weights
        change = (seen.size - own.size) * (self.size - (seen.size + own.size) / 2)
        return self.ln_weights + change / sd**2


@dataclass(frozen=True)
class Branch:
    """One outcome's posterior. `draws` are the `rows` of `sample` that have any weight in it.

    `life` may come from a larger sample than those draws.
    """

    sample: Sample
    rows: NDArray[np.intp]
    draws: Forecast
    life: Life
    warnings: Sequence[str]


class Brancher:
    """Works out posteriors, resolving short lives down to the probability `rarest`."""

    def __init__(self, rarest: float, settings: Settings) -> None:
        self._rarest, self._settings = rarest, settings
        self.samples = 0

    def branches(self, before: Forecast, recorded: Sequence[Lowered]) -> list[Branch | None]:
        """A branch for each study, which is that of `before` with one more finding.

        It is None where the model rules the finding out. A measurement restarts the drift, so only
        measurements can share their cracks.
        """
        measured = [each for each in recorded if each.study.findings[-1].size is not None]
        shared = iter(self._on_one_sample(before, measured) if measured else ())
        found = []
        for each in recorded:
            try:
                if each.study.findings[-1].size is None:
                    weigh_findings(each, self._settings)  # refuses what cannot happen
                    branch = self._on_one_sample(before, [each])[0]
                else:
                    branch = next(shared)
                if branch is None or not branch.draws.converged:
                    branch = self._by_tempering(each)
            except Impossible:
                branch = None
            found.append(branch)
        return found

    def _by_tempering(self, recorded: Lowered) -> Branch | None:
        """For a posterior that the shared sample missed: slower, but it finds any."""
        tempered = forecast(recorded, self._settings)
        self.samples += tempered.samples
        (branch,) = self._on_one_sample(tempered, [recorded])
        warnings = tempered.warnings(self._settings.precision)
        return branch and replace(branch, life=tempered.life, warnings=warnings)

    def _on_one_sample(self, near: Forecast, recorded: Sequence[Lowered]) -> list[Branch | None]:
        mixture = self._mixture(near, recorded)
        count = _BATCH_POINTS << math.floor(math.log(len(recorded), 3) + 1e-9)
        sample = self._drawn(mixture, count)
        found = [self._branch(sample, each) for each in recorded]
        # Lives that fall short of the precision get one larger sample, drawn for them alone.
        room = Budget.of(sample.lowered).most / (BATCHES * count)
        growths = {
            k: growth
            for k, branch in enumerate(found)
            if branch and branch.draws.converged
            if (growth := branch.draws.growth(self._settings.precision / _MARGIN, room)) > 1
        }
        if growths:
            ln_weights = np.array([sample.ln_weights_for(recorded[k]) for k in growths])
            mixture = mixture.refitted(sample.points, ln_weights, sample.failure_time, 1.0)
            larger = self._drawn(mixture, count * max(growths.values()))
            for k in growths:
                if (first := found[k]) and (better := self._branch(larger, recorded[k])):
                    found[k] = replace(first, life=better.life, warnings=better.warnings)
        return found

    def _mixture(self, near: Forecast, recorded: Sequence[Lowered]) -> Mixture:
        lowered, settings = recorded[0], self._settings
        start = near.points[resample(near.weights.share, _START_POINTS, settings)]
        if lowered.dimensions > near.lowered.dimensions:  # a first measurement brings in the drift
            generator = np.random.default_rng(settings.engine_seed("drift"))
            drift = generator.standard_normal(_START_POINTS)
            start = np.insert(start, len(near.lowered.random), drift, axis=1)

        def targets(points: Floats) -> tuple[Floats, Floats]:
            self.samples += len(points)
            sample = Sample.at(lowered, points, np.zeros(len(points)), settings)
            return np.array([sample.ln_weights_for(each) for each in recorded]), sample.failure_time

        return fitted_mixture(lowered, start, targets, self._rarest, settings)

    def _drawn(self, mixture: Mixture, count: int) -> Sample:
        batches = (
            mixture.draw(count, self._settings.branch(f"{count} {k}")) for k in range(BATCHES)
        )
        points, ln_ratio = map(np.concatenate, zip(*batches, strict=True))
        self.samples += len(points)
        return Sample.at(mixture.lowered, points, ln_ratio, self._settings)

    def _branch(self, sample: Sample, recorded: Lowered) -> Branch | None:
        share = normalised(sample.ln_weights_for(recorded))[0]
        if effective_size(share) == 0:
            return None
        rows = np.flatnonzero(share > WEIGHTLESS * self._rarest * share.max())
        weights = Weights(share[rows], rows * BATCHES // len(share), BATCHES)
        points, failure_time = sample.points[rows], sample.failure_time[rows]
        draws = Forecast(recorded, points, weights, failure_time, "weighting", BATCHES, len(share))
        return Branch(sample, rows, draws, draws.life, draws.warnings(self._settings.precision))
