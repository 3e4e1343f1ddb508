"""The parts of the event tree that a question needs, and the engine calls that sum them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from crackplan.engine import _native
from crackplan.engine.evidence import Evidence
from crackplan.engine.lowering import Lowered, Plan
from crackplan.engine.probabilities import INSTANT, Part, Probabilities, Question
from crackplan.engine.settings import Settings
from crackplan.model.standard_normal import Floats

_ACTIVITIES = {"first": "the first crack", "reborn": "repaired details", "upkeep": "inspections"}


def time_grid_for(
    lowered: Lowered, dates: Iterable[float] = (), *, yearly: bool = True
) -> list[float]:
    """The end of life, the given dates and perhaps each year's end, as far as they are to come."""
    end = lowered.study.service_life
    years = range(math.floor(lowered.now) + 1, math.ceil(end)) if yearly else ()
    time_grid = [end]
    for date in sorted({*map(float, years), *dates}, reverse=True):
        if lowered.now <= date < time_grid[-1] - INSTANT:
            time_grid.append(date)
    return time_grid[::-1]


def parts_for(lowered: Lowered, question: Question) -> list[Part]:
    """Only those that can differ from zero."""
    steps = any(question.plans)
    parts: list[Part] = ["first"]
    if steps and lowered.study.repair.effect == "renew" and not question.no_finds:
        parts.append("reborn")
    if steps or lowered.study.findings:
        parts.append("upkeep")
    return parts


@dataclass(frozen=True)
class Integral:
    """One part's means by replicate, over `points` of each scrambling."""

    proposal: _native.Proposal
    seed: int
    points: int
    means: Floats


class Integrator:
    """Makes the engine calls for one question about one study."""

    def __init__(self, lowered: Lowered, question: Question, settings: Settings) -> None:
        self.lowered, self.question, self.settings = lowered, question, settings
        self._asked = (lowered.numbered(question.plans), question.time_grid, question.branches)

    def adapt(
        self,
        part: Part,
        evidence: Evidence,
        *,
        effort: int = 1,
        pivot: bool = True,
        broad: bool = False,
    ) -> _native.Proposal:
        """Run the pilot. `broad` prepares for other plans than these."""
        pilot = {
            "seed": self.settings.engine_seed(f"pilot {part} {effort}"),
            "effort": effort * (4 if evidence.is_sharp else 1),
            "pivot": pivot,
            "broad": broad,
            "reference": evidence.reference,
        }
        runner = self.settings.runner("Finding where to sample")
        return runner.adapt(self.lowered.native, part, *self._asked[:2], pilot)

    def sum(self, proposal: _native.Proposal, label: str, replicates: int, points: int) -> Integral:
        """The same label gives the same points, whatever the study and the plans."""
        seed = self.settings.engine_seed(label)
        sums = self._integrate(proposal, (seed, replicates, 0, points))
        return Integral(proposal, seed, points, sums / points)

    def extend(self, integral: Integral, points: int) -> Integral:
        """Go on along the same scramblings, to `points` in all."""
        more = (integral.seed, len(integral.means), integral.points, points - integral.points)
        sums = integral.means * integral.points + self._integrate(integral.proposal, more)
        return Integral(integral.proposal, integral.seed, points, sums / points)

    def probabilities(self, integrals: Mapping[Part, Integral]) -> Probabilities:
        """Put the parts together."""
        means = {part: integral.means for part, integral in integrals.items()}
        samples = sum(integral.points * len(integral.means) for integral in integrals.values())
        return self.question.answer(means, samples, updated=bool(self.lowered.study.findings))

    def _integrate(self, proposal: _native.Proposal, sampling: tuple[int, int, int, int]) -> Floats:
        with self.lowered.guarded():
            runner = self.settings.runner(f"Sampling {_ACTIVITIES[proposal.part]}")
            return runner.integrate(self.lowered.native, proposal, self._asked, sampling)


def step_dates(plans: Sequence[Plan]) -> set[float]:
    """Every date on which any of the plans has a step."""
    return {time for plan in plans for time, _ in plan}
