"""The precise studies within a box, all summed on the same points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from crackplan.analyses.costs import is_price
from crackplan.analyses.robust.box import Box, Point, in_words
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.lowering import Lowered, Plan, lower
from crackplan.engine.probabilities import Probabilities, ratio
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study

# Where an extreme lies is far less sensitive to noise than its value, which is found afresh.
_SEARCH_PRECISION = 2.0
_MOST_POINTS = 2**12  # of each replicate, since hundreds of studies are summed
_POORLY_SERVED = 0.1  # a relative error at which a corner gets a pilot of its own
_MOST_REPILOTS = 2  # each adds the safest and the riskiest of those corners
_REMEMBERED = 48  # the latest answers; each may take megabytes


@contextmanager
def blaming(inputs: dict[str, float], study: Study) -> Iterator[None]:
    """Say where in the box a study was refused."""
    try:
        yield
    except StudyError as error:
        where = f" (at the imprecise {in_words(inputs, study)})" if inputs else ""
        raise StudyError([text + where for text in error.problems], error.source) from None


class Scenarios:
    """Evaluates plans anywhere in a box on common random numbers. `guides` span those plans."""

    def __init__(self, study: Study, box: Box, guides: Sequence[Plan], settings: Settings) -> None:
        self._study, self._box, self._guides = study, box, guides
        self._settings = replace(settings.branch("box"), progress=None)
        self._physical = [k for k, key in enumerate(box.keys) if not is_price(key)]
        self._lowered: dict[Point, Lowered] = {}
        self._plans: Sequence[Plan] = ()
        self._answers: dict[Point, Probabilities] = {}
        self.samples = 0
        # The failure probability may span many decades, and one pilot serves only a few.
        self.pilots, corners = [box.middle], self._distinct(box.corners())
        self._pilot()
        for _ in range(_MOST_REPILOTS):
            if not (poor := self._poorly_served(corners)):
                break
            self.pilots += dict.fromkeys((poor[-1], poor[0]))
            self._pilot()

    def lowered(self, point: Point) -> Lowered:
        """The precise study at this point."""
        if point not in self._lowered:
            inputs = self._box.named(point)
            with blaming(inputs, self._study):
                self._lowered[point] = lower(self._study.replace(inputs))
        return self._lowered[point]

    def probabilities(self, point: Point, plans: Sequence[Plan]) -> Probabilities:
        """The plans' yearly probabilities. Points that differ only in prices share one answer."""
        if plans != self._plans:
            self._plans, self._answers = plans, {}
        physics = self._physics(point)
        probabilities = self._answers.pop(physics, None)
        if probabilities is None:
            lowered = self.lowered(point)
            with blaming(self._box.named(point), self._study):
                probabilities = self._evaluator.probabilities(plans, lowered, yearly=True)
            self.samples += probabilities.samples
        self._answers[physics] = probabilities
        if len(self._answers) > _REMEMBERED:
            del self._answers[next(iter(self._answers))]
        return probabilities

    def _physics(self, point: Point) -> Point:
        return tuple(point[k] for k in self._physical)

    def _distinct(self, points: Sequence[Point]) -> list[Point]:
        return list({self._physics(point): point for point in points}.values())

    def _pilot(self) -> None:
        studies = [self.lowered(point) for point in self.pilots]
        self._evaluator, self._answers = Evaluator(studies, self._guides, self._settings), {}
        precision = _SEARCH_PRECISION * self._settings.precision
        for point, study in zip(self.pilots, studies, strict=True):
            with blaming(self._box.named(point), self._study):  # so that a refusal names its pilot
                weigh_findings(study, self._settings)
        self._evaluator.size_for(self._guides, precision, most_points=_MOST_POINTS, yearly=True)
        self.samples += self._evaluator.samples

    def _poorly_served(self, points: Sequence[Point]) -> list[Point]:
        """The points whose failure probability the pilots leave unclear, the safest first."""

        def failure(point: Point) -> float:
            return float(self.probabilities(point, self._guides).failure[0].mean())

        def error(point: Point) -> float:
            probabilities = self.probabilities(point, self._guides)
            errors = ratio(
                probabilities.standard_error(probabilities.failure), probabilities.failure[0]
            )
            return float(np.median(np.where(probabilities.failure[0] > 0, errors, 1.0)))

        piloted = set(map(self._physics, self.pilots))
        limit = min(_POORLY_SERVED, 4 * max(error(self.pilots[0]), self._settings.precision))
        poor = [p for p in points if self._physics(p) not in piloted and error(p) > limit]
        return sorted(poor, key=failure)
