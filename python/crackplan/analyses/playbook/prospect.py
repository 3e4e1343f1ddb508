"""What an inspection may see, and how likely each outcome is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from crackplan.analyses.playbook.result import Advice, Inspection, Outcome, Seen
from crackplan.analyses.update.forecast import Forecast
from crackplan.analyses.update.summary import Weights, percentiles
from crackplan.engine.cracks import cracks_at
from crackplan.engine.estimate import estimate
from crackplan.engine.evidence import Impossible
from crackplan.engine.probabilities import INSTANT, ratio
from crackplan.engine.settings import Settings
from crackplan.model import Finding, Method
from crackplan.model.findings import critical_reading
from crackplan.model.standard_normal import Floats, cdfs

_ROUND_SIZES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_MOST_SIZES = 14
_FEWEST_STANDING = 100


@dataclass(frozen=True)
class Prospect:
    """The draws that stand at the inspection: their weights, `size`, and chance of being `found`.

    `failed` is the probability of failing before it, with its standard error. `multiples` of the
    predicted size are the thresholds.
    """

    time: float
    name: str
    method: Method
    multiples: Sequence[float]
    weights: Weights
    size: Floats
    found: Floats
    failed: tuple[float, float]
    critical: float
    samples: int

    def thresholds(self) -> tuple[float, float]:
        """In mm."""
        predicted = self.weights.mean(self.size)[0]
        return self.multiples[0] * predicted, self.multiples[1] * predicted

    def likely_sizes(self) -> tuple[float, ...]:
        """Round readings that span both the likely ones and the thresholds."""
        sd = self.method.sizing_sd
        if sd is None or not (self.found * self.weights.share).any():
            return ()
        low, high = percentiles(self.size, self.weights.times(self.found), (0.02, 0.99))
        first, second = self.thresholds()
        least = max(min(low - sd, first or low), low / 2, sd / 2)
        most = max(high + sd, min(second, 2 * high))
        powers = range(-9, 6)
        ladder = [float(f"{step}e{power}") for power in powers for step in _ROUND_SIZES]
        ladder = [size for size in ladder if size < self.critical]
        start, stop = np.searchsorted(ladder, (least, most))
        sizes = ladder[max(start - 1, 0) : stop + 1]
        return tuple(sizes[:: math.ceil(len(sizes) / _MOST_SIZES)])

    def outcomes(self, sizes: Sequence[float]) -> list[Outcome]:
        """No find, each reading or else a bare find, and failure beforehand."""
        thresholds = self.thresholds()
        rows = [self._outcome("none", 1 - self.found, self._advice_for_no_find(thresholds[0]))]
        if not sizes or self.method.sizing_sd is None:
            rows.append(self._outcome("detected", self.found, "repair_and_reassess"))
        else:
            edges = [(smaller + larger) / 2 for smaller, larger in pairwise(sizes)]
            spans = pairwise([0.0, *edges, None])
            below: Floats = np.zeros(1)
            for size, (low, high) in zip(sizes, spans, strict=True):
                upto = cdfs(((high or math.inf) - self.size) / self.method.sizing_sd)
                chance, advice = self.found * (upto - below), _advice(size, thresholds)
                rows.append(self._outcome("measured", chance, advice, size, (low or 0.0, high)))
                below = upto
        value, error = self.failed
        return [
            *rows,
            Outcome(result="failed", probability=value, probability_standard_error=error),
        ]

    def with_rows(self, outcomes: Sequence[Outcome]) -> Inspection:
        """As it is reported."""
        size, error = self.weights.mean(self.size)
        return Inspection(
            time=self.time,
            method=self.name,
            predicted_size=size,
            predicted_size_standard_error=error,
            thresholds=self.thresholds(),
            outcomes=tuple(outcomes),
        )

    def _outcome(
        self,
        result: Seen,
        chance: Floats,
        action: Advice,
        size: float | None = None,
        size_range: tuple[float, float | None] | None = None,
    ) -> Outcome:
        (failed, failed_error), (share, error) = self.failed, self.weights.mean(chance)
        if share < (resolution := 1 / self.weights.effective):  # it may rest on one draw, or none
            error = max(error, resolution)
        return Outcome(
            result=result,
            size=size,
            size_range=size_range,
            probability=(1 - failed) * share,
            probability_standard_error=math.hypot((1 - failed) * error, share * failed_error),
            action=action,
        )

    def _advice_for_no_find(self, threshold: float) -> Advice:
        """Reassess where a find was expected, and its absence points to a much smaller crack."""
        missed = self.weights.mean(1 - self.found)[0]
        small = self.weights.mean((1 - self.found) * self.size)[0] <= threshold * missed
        return "reassess" if small and missed < 0.5 else "inspect_again"


def _advice(size: float, thresholds: tuple[float, float]) -> Advice:
    if size >= thresholds[1]:
        return "repair_and_reassess"
    return "reassess" if size <= thresholds[0] else "inspect_again"


def prospect(
    now: Forecast, time: float, name: str, multiples: Sequence[float], settings: Settings
) -> Prospect:
    """Of an inspection after the last finding, with nothing done in between."""
    lowered, study = now.lowered, now.lowered.study
    # The draws say little of a rare failure; the estimator is made for it.
    probabilities = estimate(lowered, ((time, name),), settings).probabilities
    failed = probabilities.cumulative[
        :, 0, np.searchsorted(probabilities.time_grid, time - INSTANT)
    ]

    method, earlier = study.methods[name], _persisting(study.findings, name, study.methods[name])
    cracks = cracks_at(lowered, now.points, settings, [*(past.time for past in earlier), time])
    sizes = cracks.length if method.measures == "length" else cracks.depth
    stands = cracks.failure_time > time
    if not stands.any() or now.weights.times(stands).effective < _FEWEST_STANDING:
        raise Impossible(
            f"the detail has all but surely failed by year {time:g}, so an inspection then has "
            "nothing to find; choose an earlier playbook.time",
            study.source,
        )
    return Prospect(
        time,
        name,
        method,
        multiples,
        now.weights.times(stands),
        sizes[:, -1],
        _chance_of_find(method.pod.probability(sizes), earlier),
        (float(failed[0]), float(probabilities.standard_error(failed))),
        critical_reading(name, study),
        probabilities.samples,
    )


def _persisting(findings: Sequence[Finding], name: str, method: Method) -> list[Finding]:
    """The looks at the present crack that bear on whether this method will miss it."""
    born = max((k + 1 for k, finding in enumerate(findings) if finding.repaired), default=0)
    return [f for f in findings[born:] if f.method == name and method.misses == "persistent"]


def _chance_of_find(pod: Floats, earlier: Sequence[Finding]) -> Floats:
    """From the PoD at each earlier look and at the coming one, which is the last column."""
    if any(finding.result != "none" for finding in earlier):
        return np.ones(len(pod))
    spent = pod[:, :-1].max(axis=1, initial=0.0)
    return np.clip(ratio(pod[:, -1] - spent, 1 - spent), 0.0, 1.0)
