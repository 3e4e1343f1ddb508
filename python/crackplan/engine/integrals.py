"""The parts of the event tree that a question needs, and the engine calls that sum them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from crackplan.engine import _native
from crackplan.engine.evidence import Evidence
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import INSTANT, Part, Probabilities, Question
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

# Analyses hold these between calls, and may not import the extension themselves.
Proposal = _native.Proposal
Sums = _native.Sums

_ACTIVITIES = {
    "present": "the present crack",
    "after_repair": "repaired details",
    "outcomes": "inspections",
}
_SHARP_EFFORT = 4  # a narrow posterior needs this many times the pilot's points


def time_grid_for(
    lowered: Lowered, dates: Iterable[float] = (), *, yearly: bool = True
) -> list[float]:
    """The end of life, the given dates and perhaps each year's end, as far as they are to come."""
    now, end = lowered.now, lowered.study.service_life
    years = range(math.floor(now) + 1, math.ceil(end)) if yearly else ()
    grid = [end]
    for date in sorted({*map(float, years), *dates}, reverse=True):
        if now <= date < grid[-1] - INSTANT:
            grid.append(date)
    return grid[::-1]


def step_dates(plans: Sequence[Plan]) -> set[float]:
    """Every date on which any of the plans has a step."""
    return {time for plan in plans for time, _ in plan}


def accuracy_for(lowered: Lowered, precision: float) -> str:
    """How closely to integrate the growth law, so that its error is small beside the precision."""
    return "standard" if 3 * lowered.native.numerical_error("standard") <= precision else "fine"


def parts_for(lowered: Lowered, question: Question) -> list[Part]:
    """The parts of the tree that can differ from zero."""
    steps = any(question.plans)
    parts: list[Part] = ["present"]
    if steps and lowered.renews and not question.no_finds:
        parts.append("after_repair")
    if steps or lowered.observations:
        parts.append("outcomes")
    return parts


class Integral(NamedTuple):
    """One part's sums, with the proposal and the seed that drew their points."""

    proposal: _native.Proposal
    seed: int
    sums: _native.Sums
    coarse: bool = False

    @property
    def points(self) -> int:
        """The points in each replicate."""
        return self.sums.points


class Integrator:
    """Makes the engine calls for one question about one study.

    `seconds` adds up the work done so far on one core. It is counted from operations, since a clock
    would make answers depend on the machine's load. A `bank` keeps this study's integrated
    cracks for later questions on the same points.
    """

    def __init__(
        self,
        lowered: Lowered,
        question: Question,
        settings: Settings,
        bank: _native.Bank | None = None,
    ) -> None:
        self.bank, self.accuracy = bank, accuracy_for(lowered, settings.precision)
        self.lowered, self.question, self.settings = lowered, question, settings
        self.request = question.request(lowered)
        self.seconds = 0.0

    def adapt(self, part: Part, evidence: Evidence, **options: Any) -> _native.Proposal:
        """As `adapt_all`, for one part."""
        return self.adapt_all([part], evidence, **options)[0]

    def adapt_all(
        self,
        parts: Sequence[Part],
        evidence: Evidence,
        *,
        effort: int = 1,
        line_sampling: bool = True,
        broad: bool = False,
    ) -> list[_native.Proposal]:
        """Fit each part's importance-sampling density. `broad` prepares for other plans too."""
        pilot = {
            "effort": effort * (_SHARP_EFFORT if evidence.is_sharp else 1),
            "line_sampling": line_sampling,
            "broad": broad,
            "reference": evidence.reference,
        }
        seed = self.settings.engine_seed
        pilots = [(part, {"seed": seed(f"pilot {part} {effort}"), **pilot}) for part in parts]
        runner = self.settings.runner("Finding where to sample")
        proposals = runner.adapt(self.lowered.native, self.request, pilots)
        self.seconds += sum(1e-9 * each.cost * each.pilot_points for each in proposals)
        return proposals

    def sum(
        self,
        proposal: _native.Proposal,
        label: str,
        replicates: int,
        points: int,
        *,
        coarse: bool = False,
    ) -> Integral:
        """Sum one part. The same label gives the same points, whatever the study and the plans.

        `coarse` grows cracks to about 1% only, for a run that is thrown away.
        """
        seed = self.settings.engine_seed(label)
        sums = self._integrate(proposal, seed, replicates, range(points), coarse)
        return Integral(proposal, seed, sums, coarse)

    def extend(self, integral: Integral, points: int) -> Integral:
        """Go on along the same scramblings, to `points` in all."""
        proposal, seed, sums, coarse = integral
        more = self._integrate(proposal, seed, sums.replicates, range(sums.points, points), coarse)
        return Integral(proposal, seed, sums + more, coarse)

    def given(
        self, proposal: _native.Proposal, label: str, nodes: Floats, points: int
    ) -> _native.Sums:
        """Sum one part with the common factors held at each node in turn.

        `nodes` is by replicate, node and factor, and the sums have a replicate for each node of
        each. `request.means` opens them, and `Sums.over_nodes` weighs the nodes together.
        """
        seed = self.settings.engine_seed(label)
        return self._integrate(proposal, seed, len(nodes), range(points), False, nodes)

    def probabilities(self, integrals: Mapping[Part, Integral]) -> Probabilities:
        """Put the parts together."""
        return self.summarised([integral.sums for integral in integrals.values()])

    def summarised(self, parts: Sequence[_native.Sums]) -> Probabilities:
        """The same from the bare sums of independent parts."""
        arrays = self.request.summarise(parts, conditional=self.lowered.observations > 0)
        samples = sum(sums.points * sums.replicates for sums in parts)
        return self.question.answered(arrays, parts[0].replicates, samples)

    def _integrate(
        self,
        proposal: _native.Proposal,
        seed: int,
        replicates: int,
        points: range,
        coarse: bool,
        nodes: Floats | None = None,
    ) -> _native.Sums:
        runner = self.settings.runner(f"Sampling {_ACTIVITIES[proposal.part]}")
        try:
            sums = runner.integrate(
                self.lowered.native,
                self.request,
                proposal,
                nodes,
                self.bank,
                seed=seed,
                replicates=replicates,
                first=points.start,
                points=len(points),
                accuracy="coarse" if coarse else self.accuracy,
            )
        except OverflowError as error:
            raise self.lowered.too_extreme(error) from None
        self.seconds += 1e-9 * sums.cost
        return sums
