"""Posterior draws of the present crack, as many as its remaining life needs for a precision."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from crackplan.analyses.summary import LEVELS, NEGLIGIBLE, Life, Weights, summarise_life
from crackplan.engine.chains import burnt_in, r_hat
from crackplan.engine.cracks import cracks_at
from crackplan.engine.evidence import POORLY_MIXED
from crackplan.engine.lowering import Impossible, Lowered
from crackplan.engine.posterior import sample_posterior
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

Route = Literal["weighting", "tempering", "metropolis"]

BATCHES = 16  # independent runs, whose scatter gives the standard errors
_FEWEST_EFFECTIVE = 200  # draws, below which a posterior is only rough
WEIGHTLESS = 1e-9  # of the largest weight: lighter draws are dropped
_GOOD_R_HAT, _MOST_R_HAT = 1.01, 1.05  # chains go on above the first, and fail above the second
_FIRST_DRAWS = 256  # for each chain
_SD_ALLOWANCE = 2.0  # times the precision, as an SD converges slowly
_MARGIN = 1.5  # on the number of draws, so that one more run is usually enough


@dataclass(frozen=True)
class Budget:
    """In weighted points: a first batch, the most in all, and what a tempering stage counts as."""

    first: int
    most: int
    stage: int

    @classmethod
    def of(cls, lowered: Lowered) -> Budget:
        first, most, stage = (1024, 2**21, 4) if lowered.native.has_closed_form else (256, 2**17, 8)
        # Each past repair adds coordinates, which cost memory and need points to find their shape.
        size = lowered.dimensions
        return cls(max(first, 1 << (4 * size).bit_length()), most // max(size // 6, 1), stage)


@dataclass(frozen=True)
class Forecast:
    """Weighted points of the posterior, in independent `chains`, and when each crack fails."""

    lowered: Lowered
    points: Floats
    weights: Weights
    failure_time: Floats
    route: Route
    chains: int
    samples: int
    mixed: bool = True
    r_hat: float | None = None

    @cached_property
    def years_left(self) -> Floats:
        """The remaining life at each point, from today or the last finding."""
        return np.maximum(self.failure_time - self.lowered.now, 0.0)

    @cached_property
    def life(self) -> Life:
        """The distribution of `years_left`."""
        return summarise_life(self.years_left, self.weights)

    @cached_property
    def effective_size(self) -> float:
        """How many independent draws these are worth, counting weights and correlation."""
        if self.route == "weighting":
            return self.weights.effective
        waste = []
        for column in self.points.T:
            error = self.weights.mean(column)[1]
            waste.append(error**2 / max(float(column.var()), 1e-300))
        return 1 / max(float(np.mean(waste)), 1 / self.weights.effective)

    @property
    def converged(self) -> bool:
        """Whether the draws can be trusted to stand for the posterior."""
        agreed = self.r_hat is None or self.r_hat <= _MOST_R_HAT
        return self.mixed and agreed and self.effective_size >= _FEWEST_EFFECTIVE

    def shortfall(self, precision: float) -> float:
        """The worst error of the life's percentiles, divided by the error allowed."""
        return max(_relative_error(self.life, name) for name in LEVELS) / precision

    def growth(self, precision: float, room: float, *, moments: bool = True) -> int:
        """The power of two, at most `room`, by which to multiply the draws for this precision.

        The life's mean and SD may never settle, so they get an eighth of the room.
        """
        needs = [(self.shortfall(precision), room)]
        needs += [(self._moment_shortfall(precision), room / 8)] if moments else []
        factors = [min(2 * _MARGIN * short * short, most) for short, most in needs if short > 1]
        return 1 << int(math.log2(max([1.0, *factors])))

    def _moment_shortfall(self, precision: float) -> float:
        life = self.life
        if life.probability_never_fails > NEGLIGIBLE:
            return 0.0
        if life.sd is None:
            return math.inf
        errors = _relative_error(life, "mean"), _relative_error(life, "sd") / _SD_ALLOWANCE
        return max(errors) / precision

    def convergence_warnings(self) -> list[str]:
        """Why the draws have not converged, if they have not."""
        found = [] if self.mixed else [POORLY_MIXED]
        if self.r_hat is not None and self.r_hat > _MOST_R_HAT:
            found.append(
                f"The chains have not converged: R-hat is {self.r_hat:.3g}, above {_MOST_R_HAT}. "
                "Do not rely on the posterior; raise burn_in and draws, or use the default sampler."
            )
        elif self.effective_size < _FEWEST_EFFECTIVE:
            found.append(
                f"The posterior is worth only {self.effective_size:.0f} independent draws: take "
                "its figures as rough."
            )
        return found

    def warnings(self, precision: float) -> list[str]:
        """Warnings about the figures of the remaining life."""
        found = self.convergence_warnings()
        if (shortfall := self.shortfall(precision)) > 1:
            found.append(
                f"The precision of {100 * precision:.3g}% was not reached for the remaining life: "
                f"a percentile has a standard error of {100 * precision * shortfall:.3g}%."
            )
        return found + _missing_moments(self.life)


def _relative_error(life: Life, name: str) -> float:
    value, error = getattr(life, name), getattr(life, f"{name}_standard_error")
    return float(error / value) if value else 0.0


def _missing_moments(life: Life) -> list[str]:
    never = life.probability_never_fails
    if never == 1:
        return ["None of the sampled cracks ever fails, so no remaining life is given."]
    if never > NEGLIGIBLE:
        share = "Over 99.9" if never > 0.999 else f"{100 * never:.3g}"
        return [
            f"{share}% of cracks never fail, so the remaining life has no mean or SD. Go by its "
            "percentiles, and by the failure probability."
        ]
    if life.sd is None:
        missing = "mean or SD" if life.mean is None else "SD"
        return [
            f"No {missing} is given for the remaining life, because a few very slow cracks "
            "would dominate it. Go by the percentiles."
        ]
    return []


def forecast(lowered: Lowered, settings: Settings, *, moments: bool = True) -> Forecast:
    """Draw the posterior by weighting the prior, or by sequential Monte Carlo with tempering.

    A run that falls short of the precision is replaced by a larger, independent one. Without
    `moments`, only the life's percentiles decide that.
    """
    budget = Budget.of(lowered)
    count = budget.first
    while True:
        found, stages = _populations(lowered, count, settings.branch(f"posterior {count}"))
        room = budget.most / (found.samples * (1 + budget.stage * stages))
        growth = found.growth(settings.precision, room, moments=moments)
        if growth < 2:
            return found
        count *= growth


def _populations(lowered: Lowered, count: int, settings: Settings) -> tuple[Forecast, int]:
    kept: list[list[Floats]] = []
    samples, stages, stuck = 0, 0, 0
    for batch in range(BATCHES):
        stream = settings.within(batch / BATCHES, (batch + 1) / BATCHES, "Updating")
        posterior = sample_posterior(lowered, count, stream.branch(str(batch)))
        if len(rows := np.flatnonzero(posterior.weights > WEIGHTLESS * posterior.weights.max())):
            arrays = (posterior.points, posterior.weights, posterior.cracks.failure_time)
            kept.append([array[rows] for array in arrays])
        samples, stages = samples + len(posterior.points), max(stages, posterior.stages)
        stuck += not posterior.mixed
    if len(kept) < BATCHES / 2:
        text = "so few inputs explain them that no posterior can be drawn; check each, and its unit"
        raise Impossible(f"findings: {text}", lowered.study.source)
    points, share, failure_time = map(np.concatenate, zip(*kept, strict=True))
    batches = np.repeat(np.arange(len(kept)), [len(arrays[0]) for arrays in kept])
    found = Forecast(
        lowered,
        points,
        Weights(share / share.sum(), batches, len(kept)),
        failure_time,
        "tempering" if stages else "weighting",
        chains=len(kept),
        samples=samples,
        mixed=stuck < BATCHES / 4,
    )
    return found, stages


def forecast_by_chains(
    lowered: Lowered, settings: Settings, *, chains: int, burn_in: int, draws: int | None
) -> Forecast:
    """Draw the posterior by Metropolis chains: `draws` each, or until they converge precisely."""
    settings = settings.branch("chains")
    walk, length = burnt_in(lowered, chains, burn_in, settings), draws or _FIRST_DRAWS
    budget = Budget.of(lowered)
    while True:
        walk = walk.extended(lowered, length, settings)
        points, total = walk.points.reshape(-1, lowered.dimensions), chains * length
        batches = chains * math.ceil(BATCHES / chains)  # few chains are cut into stretches
        agreement = r_hat(walk.points)
        found = Forecast(
            lowered,
            points,
            Weights(np.full(total, 1 / total), np.arange(total) * batches // total, batches),
            cracks_at(lowered, points, settings).failure_time,
            "metropolis",
            chains=chains,
            samples=total,
            r_hat=agreement,
        )
        # The engine walks 64 chains in the time of one.
        room = budget.most / (budget.stage * max(chains, 64) * length)
        growth = found.growth(settings.precision, room)
        if agreement > _GOOD_R_HAT and room >= 2:
            growth = max(growth, 2)
        if draws or growth < 2:
            return found
        length *= growth
