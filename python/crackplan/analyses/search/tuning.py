"""Chooses the detectable size and the repair threshold together with the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from crackplan.analyses.search.describe import actions, figures
from crackplan.analyses.search.local import broad_search, refine
from crackplan.analyses.search.result import ChosenSize, SizePoint
from crackplan.analyses.search.scorer import PlanScorer, allowance
from crackplan.analyses.search.scores import Ranking
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Lowered, Plan, lower
from crackplan.engine.settings import Progress, Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show

_BROAD_SIZES = 13  # in the first scan, which is also the curve that is shown
_HALF_SIZES, _ZOOMS = 4, 3  # each zoom narrows the range threefold: to about 1% of a decade in all
_MOST_EFFORT = 5
_SURVEY_SECONDS, _ZOOM_SECONDS = 2.0, 2.5  # of work on the scan, and on each zoom
_SIZE_KEYS = {"step": "size", "exponential": "mean", "log_logistic": "a50"}


@dataclass(frozen=True)
class Tuning:
    """The study with the chosen sizes in it, and plans that did well near them."""

    study: Study
    sizes: Mapping[str, ChosenSize] = field(default_factory=dict)
    plans: Sequence[Plan] = ()
    samples: int = 0
    notes: tuple[str, ...] = ()


def tuned(study: Study, space: PlanSpace, settings: Settings) -> Tuning:
    """Choose the sizes that `[optimize]` leaves open, by a scan that is then refined.

    If both sizes are open, they are chosen alternately.
    """
    stated = {key: getattr(study.optimize, key) for key in ("detectable_size", "repair_threshold")}
    ranges = {key: ends for key, ends in stated.items() if ends}
    if not ranges or not any(space.methods) or not space.counts[-1]:
        return Tuning(study)
    tuner = _Tuner(study, space, ranges, settings)
    turns = [*ranges] * len(ranges)
    sizes = {}
    for turn, key in enumerate(turns):
        stage = settings.within(turn / len(turns), (turn + 1) / len(turns), "Choosing sizes")
        sizes[key] = tuner.choose(key, stage.progress)
    notes = tuple(
        f"The best {key.replace('_', ' ')}, {study.display.size(size.value)}, is at an end of "
        f"optimize.{key}: a wider range may do better."
        for key, size in sizes.items()
        if size.value in ranges[key] and size.value > 0 and ranges[key][0] < ranges[key][1]
    )
    return Tuning(tuner.lowered({}).study, sizes, tuner.plans, tuner.samples, notes)


class _Tuner:
    def __init__(
        self,
        study: Study,
        space: PlanSpace,
        ranges: Mapping[str, tuple[float, float]],
        settings: Settings,
    ) -> None:
        self._study, self._space, self._ranges = study, space, ranges
        self._method = _method_to_scale(study, space) if "detectable_size" in ranges else ""
        self._sizes = {key: low for key, (low, _) in ranges.items()}
        self._seconds = allowance(settings, _ZOOM_SECONDS) / len(ranges)
        self._settings, self._scorers = settings, list[PlanScorer]()
        self.plans: list[Plan] = []

    @property
    def samples(self) -> int:
        """The number of samples drawn so far."""
        return sum(scorer.samples for scorer in self._scorers)

    def lowered(self, sizes: Mapping[str, float]) -> Lowered:
        """The study with these sizes, and otherwise those chosen so far."""
        sizes = self._sizes | dict(sizes)
        changes: dict[str, Any] = {}
        if "repair_threshold" in sizes:
            changes["repair.threshold"] = sizes["repair_threshold"]
        if self._method:
            method = self._study.methods[self._method].to_dict()
            method["pod"] = _scaled(method["pod"], sizes["detectable_size"])
            methods = dict(self._study.methods.items())
            changes["methods"] = methods | {self._method: method}
        return lower(self._study.replace(changes))

    def choose(self, key: str, progress: Progress | None) -> ChosenSize:
        """The best value of one size, with the best plan at each of a broad set of values."""
        sizes = _sizes_between(*self._ranges[key], _BROAD_SIZES)
        scorer = self._scorer_for(key, sizes)
        self._scan(key, sizes, scorer)
        effort, rankings = 1, self._weigh(key, sizes, scorer, 1)
        curve = []
        for size, ranking in zip(sizes, rankings, strict=True):
            lowered, plan = self.lowered({key: size}), ranking.ranked()[0]
            (row,) = figures(lowered.study, scorer.probabilities([plan], 1, lowered))
            curve.append(SizePoint(size=size, plan=actions(plan), **row))
        for zoom in range(_ZOOMS):
            if progress:
                progress((zoom + 1) / (_ZOOMS + 1), "")
            best = sizes.index(self._sizes[key])
            low, middle, high = (sizes[min(max(best + k, 0), len(sizes) - 1)] for k in (-1, 0, 1))
            halves = (
                _sizes_between(*ends, _HALF_SIZES) for ends in ((low, middle), (middle, high))
            )
            sizes = sorted({size for half in halves for size in half})
            scorer = scorer if zoom else self._scorer_for(key, sizes)
            each = sum(ranking.seconds for ranking in rankings) / len(rankings)
            growth = self._seconds / max(each * len(sizes), 1e-9)
            effort += min(max(math.floor(math.log(growth, 4)), 0), 2)
            rankings = self._weigh(key, sizes, scorer, min(effort, _MOST_EFFORT))
        return ChosenSize(value=self._sizes[key], curve=tuple(curve))

    def _scorer_for(self, key: str, sizes: Sequence[float]) -> PlanScorer:
        spanning = dict.fromkeys((sizes[0], sizes[len(sizes) // 2], sizes[-1]))
        studies = [self.lowered({key: size}) for size in spanning]
        self._scorers.append(PlanScorer(studies, self._space, self._settings))
        return self._scorers[-1]

    def _scan(self, key: str, sizes: Sequence[float], scorer: PlanScorer) -> None:
        """Search afresh at each size while that is cheap; then follow the best plans along."""
        rankings: list[Ranking] = []
        for size in sizes:
            score = scorer.of(self.lowered({key: size}))
            starts = list(rankings[-1].leaders().values()) if rankings else self.plans
            if sum(ranking.seconds for ranking in rankings) <= _SURVEY_SECONDS:
                rankings.append(broad_search(self._space, score, starts=starts)[0])
            else:
                rankings.append(refine(self._space, score, starts, 0))
        self.plans = list(dict.fromkeys(ranking.ranked()[0] for ranking in rankings))

    def _weigh(
        self, key: str, sizes: Sequence[float], scorer: PlanScorer, effort: int
    ) -> list[Ranking]:
        """Refine the plans at each size, and keep the best size and the plans near it."""
        scorers = (scorer.of(self.lowered({key: size})) for size in sizes)
        seconds = self._seconds / len(sizes)
        rankings = [
            refine(self._space, one, self.plans, effort, seconds=seconds) for one in scorers
        ]
        best = min(range(len(sizes)), key=lambda k: min(rankings[k].merit.values()))
        self._sizes[key] = sizes[best]
        near = rankings[max(best - 1, 0) : best + 2]
        self.plans = list(dict.fromkeys(ranking.ranked()[0] for ranking in near))
        return rankings


def _sizes_between(low: float, high: float, count: int) -> list[float]:
    """The ends, and round sizes at equal ratios between them."""
    if low == high:
        return [low]
    inner = np.geomspace(low or high / 100, high, count)[1:-1]
    rounded = (float(f"{size:.3g}") for size in inner)
    return sorted({low, high, *(size for size in rounded if low < size < high)})


def _method_to_scale(study: Study, space: PlanSpace) -> str:
    names = [name for name in space.methods if name is not None]
    if len(names) > 1:
        problem = f"there are {len(names)} methods; name the one to scale in optimize.methods"
    elif any(finding.method == names[0] for finding in study.findings):
        problem = (
            f"scaling {show(names[0])} would change what the findings made with it mean; copy it "
            "under another name in [methods], and name that one in optimize.methods"
        )
    else:
        return names[0]
    raise StudyError(f"optimize.detectable_size is set, but {problem}", study.source)


def _scaled(pod: Mapping[str, Any], size: float) -> dict[str, Any]:
    """The same shape of curve, moved so that its characteristic size is this one."""
    scaled = {key: value for key, value in pod.items() if key != "catalog"}
    if pod["kind"] == "lognormal":
        return scaled | {"ln_mean": math.log(size)}
    if pod["kind"] == "table":
        half = float(np.interp(pod["probability"][-1] / 2, pod["probability"], pod["size"]))
        return scaled | {"size": [row * size / (half or pod["size"][-1]) for row in pod["size"]]}
    return scaled | {_SIZE_KEYS[pod["kind"]]: size}
