"""The inputs given the findings, by parallel Metropolis chains: a check on the default sampler."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from crackplan.engine.cracks import cracks_at, metropolis, prior_points
from crackplan.engine.lowering import Lowered
from crackplan.engine.population import first_scale, jump_shape, retuned
from crackplan.engine.possible import possible_points
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model.standard_normal import Floats

THIN = 10  # steps from one kept draw to the next
_WINDOW = 5  # draws between two tunings of the jump
_LEG = 32  # draws in a call of the engine
_SEARCHERS = 1024


@dataclass(frozen=True)
class Walk:
    """Chains after their burn-in: where they stand, their jump, and the draws kept so far."""

    position: Floats
    jump: Floats
    points: Floats

    def extended(self, lowered: Lowered, draws: int, settings: Settings) -> Walk:
        """Go on until each chain has kept that many draws."""
        position, legs = self.position, [self.points]
        for start in range(self.points.shape[1], draws, _LEG):
            stream, more = settings.branch(f"draw {start}"), min(_LEG, draws - start)
            legs.append(
                metropolis(lowered, position, self.jump, stream, draws=more, thin=THIN).points
            )
            position = legs[-1][:, -1]
        return Walk(position, self.jump, np.concatenate(legs, axis=1))


def burnt_in(lowered: Lowered, chains: int, steps: int, settings: Settings) -> Walk:
    """Start from the prior, owing nothing to tempering, and tune the jump for about `steps`."""
    position, scale = _starts(lowered, chains, settings), first_scale(lowered)
    shape, visited = np.eye(lowered.dimensions), []
    for window in range(math.ceil(steps / (_WINDOW * THIN))):
        stream = settings.branch(f"burn-in {window}")
        walked = metropolis(lowered, position, scale * shape, stream, draws=_WINDOW, thin=THIN)
        position, scale = walked.points[:, -1], retuned(scale, walked.acceptance)
        visited.append(walked.points.reshape(-1, lowered.dimensions))
        recent = min(len(visited) // 2, 4096 // len(visited[0])) + 1
        visited = visited[-max(recent, 32) :]
        shape = jump_shape(np.concatenate(visited[-recent:]))
    return Walk(position, scale * shape, np.empty((chains, 0, lowered.dimensions)))


def _starts(lowered: Lowered, chains: int, settings: Settings) -> Floats:
    count = max(chains, _SEARCHERS)
    points = prior_points(lowered, count, settings)
    points = points[np.isfinite(cracks_at(lowered, points, settings).ln_likelihood)]
    if len(points) < chains:
        points, _ = possible_points(lowered, count, settings)
    if not len(points):
        text = "no chain could be started on inputs that explain them; use the default sampler"
        raise StudyError(f"findings: {text}", lowered.study.source)
    return points[:chains]


def r_hat(points: Floats) -> float:
    """Gelman and Rubin's ratio for points by chain, draw and coordinate: the worst over the
    coordinates' centres and spreads, with each chain split in two so that a trend shows."""
    half = points.shape[1] // 2
    halves = np.concatenate((points[:, :half], points[:, -half:]))
    worst = 1.0
    for values in (halves, np.abs(halves - np.median(halves, axis=(0, 1)))):
        within = np.maximum(values.var(axis=1, ddof=1).mean(axis=0), 1e-30)
        between = values.mean(axis=1).var(axis=0, ddof=1)
        worst = max(worst, math.sqrt((half - 1) / half + float((between / within).max())))
    return worst
