"""The posterior after each outcome: the branches of a preposterior analysis.

All readings at one inspection weigh the same crack histories differently. So one importance sample
is grown for them all, and each branch is a set of weights on it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.forecast import BATCHES, WEIGHTLESS, Budget, Forecast, forecast
from crackplan.analyses.summary import Life, Weights
from crackplan.engine.cracks import cracks_at
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import Impossible, Lowered
from crackplan.engine.mixture import Mixture, fitted_mixture
from crackplan.engine.population import effective_size, normalised, resample
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

# In each batch. Neighbouring readings share their points, so a long table needs only twice as many.
_BATCH_POINTS, _LONG_TABLE = 1024, 10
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
    """Computes posteriors, resolving short lives down to the probability `rarest`."""

    def __init__(self, rarest: float, settings: Settings) -> None:
        self._rarest, self.settings = rarest, settings
        self.samples = 0

    def branches(self, before: Forecast, recorded: Sequence[Lowered]) -> Iterator[Branch | None]:
        """A branch for each study, which is that of `before` with one more finding.

        It is None where the model rules the finding out. A measurement restarts the drift, so only
        measurements can share their cracks.
        """
        measured = [each for each in recorded if each.study.findings[-1].size is not None]
        shared = iter(self._together(before, measured) if measured else ())
        for each in recorded:
            yield (next(shared) if each in measured else None) or self._alone(each)

    def _alone(self, recorded: Lowered) -> Branch | None:
        """For an outcome that the shared sample does not cover: drawn as in `update`."""
        try:
            weigh_findings(recorded, self.settings)  # refuses what cannot happen
            own = forecast(recorded, self.settings)
        except Impossible:
            return None
        self.samples += own.samples
        branch = self._branch(self._drawn(self._mixture(own, [recorded]), _BATCH_POINTS), recorded)
        warnings = own.warnings(self.settings.precision)
        return branch and replace(branch, life=own.life, warnings=warnings)

    def _together(self, near: Forecast, recorded: Sequence[Lowered]) -> list[Branch | None]:
        """The branches of several readings on one sample; None where it is too thin for one."""
        mixture = self._mixture(near, recorded)
        count = _BATCH_POINTS * (2 if len(recorded) >= _LONG_TABLE else 1)
        sample = self._drawn(mixture, count)
        branches = (self._branch(sample, each) for each in recorded)
        found = [branch if branch and branch.draws.converged else None for branch in branches]
        # Lives that fall short of the precision get one larger sample, drawn for them alone.
        room = Budget.of(sample.lowered).most / (BATCHES * count)
        growths = {
            k: growth
            for k, branch in enumerate(found)
            if branch and (growth := branch.draws.growth(self.settings.precision, room)) > 1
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
        lowered, settings = recorded[0], self.settings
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
            mixture.draw(count, self.settings.branch(f"{count} {k}")) for k in range(BATCHES)
        )
        points, ln_ratio = map(np.concatenate, zip(*batches, strict=True))
        self.samples += len(points)
        return Sample.at(mixture.lowered, points, ln_ratio, self.settings)

    def _branch(self, sample: Sample, recorded: Lowered) -> Branch | None:
        share = normalised(sample.ln_weights_for(recorded))[0]
        if effective_size(share) == 0:
            return None
        rows = np.flatnonzero(share > WEIGHTLESS * self._rarest * share.max())
        weights = Weights(share[rows], rows * BATCHES // len(share), BATCHES)
        points, failure_time = sample.points[rows], sample.failure_time[rows]
        draws = Forecast(recorded, points, weights, failure_time, "weighting", BATCHES, len(share))
        return Branch(sample, rows, draws, draws.life, draws.warnings(self.settings.precision))
