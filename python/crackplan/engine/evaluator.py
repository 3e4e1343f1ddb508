"""Many plans, or many neighbouring studies, compared on the same points."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from crackplan.engine import _native
from crackplan.engine.evidence import weigh_findings
from crackplan.engine.integrals import Integrator, parts_for, step_dates, time_grid_for
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import Part, Probabilities, Question
from crackplan.engine.settings import Settings
from crackplan.engine.stopping import FEWEST_POINTS, points_for, relative_errors

_MOST_GUIDES = 12


class Evaluator:
    """Fixes the points once, so that differences are far more precise than the figures themselves.

    The pilot is run on `guides`: a few plans that span those to come, in each of a few studies that
    span those to come. Any other plan or study is still estimated without bias, but less precisely.
    The best of many plans on fixed points is flattered by them: re-evaluate it with `estimate` on
    another `settings.branch`.
    """

    def __init__(
        self,
        studies: Sequence[Lowered],
        guides: Sequence[Plan],
        settings: Settings,
        *,
        replicates: int = 8,
        no_finds: bool = False,
    ) -> None:
        self._studies, self._settings = list(studies), settings
        self._guides = list(guides[:: math.ceil(len(guides) / _MOST_GUIDES)])
        self._replicates, self._no_finds = replicates, no_finds
        self._proposals: dict[tuple[Part, tuple[int, ...]], _native.Proposal] = {}
        self.points: dict[Part, int] = dict.fromkeys(
            ("present", "after_repair", "outcomes"), 2 * FEWEST_POINTS
        )
        self._bank = _native.Bank()
        self.samples = 0
        self.seconds = 0.0

    def probabilities(
        self,
        plans: Sequence[Plan],
        lowered: Lowered | None = None,
        *,
        yearly: bool = False,
        no_finds: bool | None = None,
        label: str = "",
    ) -> Probabilities:
        """Sum the plans, by default in the first study. Batches of a few hundred are quickest.

        `yearly` is needed for annual limits and for discounting from the year of failure. Another
        `label` gives independent points from the same pilot. No step may lie in the past.
        """
        lowered = lowered or self._studies[0]
        no_finds = self._no_finds if no_finds is None else no_finds
        target = lowered.study.target
        question = Question(
            plans,
            time_grid_for(lowered, step_dates(plans) if no_finds else (), yearly=yearly),
            no_finds=no_finds,
            windows=() if yearly and target and target.annual_probability is not None else None,
        )
        bank = self._bank if lowered is self._studies[0] else None
        integrator = Integrator(lowered, question, self._settings, bank)
        integrals = {
            part: integrator.sum(
                self._proposal(part, lowered, plans),
                part + label,
                self._replicates,
                self.points[part],
            )
            for part in parts_for(lowered, question)
        }
        probabilities = integrator.probabilities(integrals)
        self.samples += probabilities.samples
        self.seconds += integrator.seconds
        return probabilities

    def size_for(
        self,
        plans: Sequence[Plan],
        precision: float,
        *,
        most_points: int = 2**14,
        yearly: bool = False,
    ) -> None:
        """Add points until the typical one of these plans has about this relative error, in its
        failure probability and in its repairs. This changes the points."""
        parts = parts_for(self._studies[0], Question(plans, (), no_finds=self._no_finds))
        while True:
            probabilities = self.probabilities(plans, yearly=yearly)
            figures = np.stack((probabilities.failure, probabilities.repaired.sum(axis=2)), axis=2)
            errors = np.median(relative_errors(probabilities, figures), axis=1).max(axis=1)
            before = dict(self.points)
            for part, error in zip(parts, errors * math.sqrt(len(parts)), strict=True):
                wanted = min(
                    points_for(before[part], error / precision), 8 * before[part], most_points
                )
                self.points[part] = max(wanted, before[part])
            if all(self.points[part] < 8 * before[part] for part in parts):
                return

    def _proposal(self, part: Part, lowered: Lowered, plans: Sequence[Plan]) -> _native.Proposal:
        layout = lowered.native.layout
        key = (part, tuple(layout))
        if key not in self._proposals:
            if not any(study.native.layout == layout for study in self._studies):
                self._studies.append(lowered)
            guides = self._guides if any(self._guides) else [*self._guides, max(plans, key=len)]
            alike = [k for k, study in enumerate(self._studies) if study.native.layout == layout]
            self._proposals[key] = _native.Proposal.blend(
                [self._adapt(part, k, guides) for k in alike]
            )
        return self._proposals[key]

    def _adapt(self, part: Part, index: int, guides: Sequence[Plan]) -> _native.Proposal:
        lowered = self._studies[index]
        integrator = Integrator(lowered, Question(guides, time_grid_for(lowered)), self._settings)
        evidence = weigh_findings(lowered, self._settings)
        proposal = integrator.adapt(part, evidence, effort=2, broad=True)
        self.seconds += integrator.seconds
        return proposal
