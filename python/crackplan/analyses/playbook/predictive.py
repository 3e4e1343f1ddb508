"""The predictive distribution of an inspection: what it may see, and how likely each outcome is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from crackplan.analyses.evaluation import Probability
from crackplan.analyses.forecast import Forecast
from crackplan.analyses.playbook.result import Advice, Inspection, Outcome, Seen
from crackplan.analyses.summary import Weights, percentiles
from crackplan.analyses.target import check_target
from crackplan.engine.cracks import cracks_at
from crackplan.engine.estimate import estimate
from crackplan.engine.lowering import Impossible, Lowered, lower
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.model import Method, Study
from crackplan.model.findings import critical_reading
from crackplan.model.standard_normal import Floats, cdfs

_ROUND_SIZES = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)  # times powers of ten, in the unit shown
_MOST_SIZES = 14  # the table still fits on a screen
_FEWEST_SURVIVING = 100  # effective draws, below which nothing can be said of the outcomes


@dataclass(frozen=True)
class Predictive:
    """The draws that survive to the inspection: their weights, `size` (mm) and chance of a find.

    `failed` is the probability of failing before it, with its standard error. `multiples` of the
    predicted size are the thresholds. `holds_until` is when the target, if any, ceases to hold.
    """

    study: Study
    time: float
    name: str
    multiples: Sequence[float]
    weights: Weights
    size: Floats
    found: Floats
    failed: tuple[float, float]
    holds_until: float | None
    samples: int

    @property
    def method(self) -> Method:
        """The method that `name` names."""
        return self.study.methods[self.name]

    def finding(self, outcome: Outcome) -> dict[str, object]:
        """The outcome as an entry of `findings`."""
        seen = {"time": self.time, "method": self.name, "result": outcome.result}
        return seen | ({"size": outcome.size} if outcome.size else {})

    def recorded(self, outcome: Outcome) -> Lowered:
        """The study on the day of the inspection, with this outcome among its findings."""
        findings = (*self.study.findings, self.finding(outcome))
        return lower(self.study.replace({"findings": findings, "today": None, "playbook": None}))

    def thresholds(self) -> tuple[float, float]:
        """The readings (mm) beyond which the crack disagrees with the model."""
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
        unit = 1 / self.study.display.size_value(1.0)
        ladder = [
            unit * float(f"{step}e{power}") for power in range(-9, 6) for step in _ROUND_SIZES
        ]
        critical = critical_reading(self.name, self.study)
        ladder = [size for size in ladder if size < critical]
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
        """The inspection as it is reported, with these outcomes."""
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


def predictive(
    now: Forecast, time: float, name: str, multiples: Sequence[float], settings: Settings
) -> Predictive:
    """Predict an inspection by the method `name`, with nothing done between now and `time`."""
    lowered, study = now.lowered, now.lowered.study
    # The draws say little of a rare failure; the estimator is made for it.
    found = estimate(lowered, ((time, name),), settings, no_finds=True)
    probabilities, holds_until = found.probabilities, None
    if study.target:
        value, error = float(probabilities.failure[0, 0]), found.standard_error
        failure = Probability(value=value, standard_error=error, upper_bound=found.upper_bound)
        holds_until = check_target(study.target, probabilities, failure, lowered.now).holds_until
    mark = np.searchsorted(probabilities.time_grid, time - INSTANT)
    failed = probabilities.cumulative[:, 0, mark]
    survives = now.failure_time > time
    if not survives.any() or now.weights.times(survives).effective < _FEWEST_SURVIVING:
        raise Impossible(
            f"the detail has almost certainly failed by {study.display.time(time)}, so an "
            "inspection then has nothing to find; choose an earlier playbook.time",
            study.source,
        )
    cracks = cracks_at(lowered, now.points, settings, [time])
    return Predictive(
        study,
        time,
        name,
        multiples,
        now.weights.times(survives),
        (cracks.length if study.methods[name].measures == "length" else cracks.depth)[:, 0],
        1 - cracks.miss[:, 0, list(study.methods).index(name)],
        (float(failed[0]), float(probabilities.standard_error(failed))),
        holds_until,
        probabilities.samples,
    )
