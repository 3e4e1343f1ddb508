"""Chooses the detectable size and the repair threshold together with the plan."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from crackplan.analyses.optimize.describe import actions, figures
from crackplan.analyses.optimize.result import ChosenSize, SizePoint
from crackplan.analyses.optimize.scorer import PlanScorer
from crackplan.analyses.optimize.scores import Ledger
from crackplan.analyses.optimize.search import refine, survey
from crackplan.analyses.optimize.space import PlanSpace
from crackplan.engine.lowering import Lowered, Plan, lower
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.faults import show

_BROAD_SIZES, _CLOSE_SIZES, _ZOOMS = 13, 7, 4
_SURVEY_SECONDS, _ZOOM_SECONDS = 2.0, 1.5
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
    """Each size is scanned, then narrowed down; two sizes take turns."""
    stated = {key: getattr(study.optimize, key) for key in ("detectable_size", "repair_threshold")}
    ranges = {key: ends for key, ends in stated.items() if ends}
    if not ranges or not any(space.methods) or not space.counts[-1]:
        return Tuning(study)
    tuner = _Tuner(study, space, ranges, replace(settings, progress=None))
    turns = [*ranges] * len(ranges)
    sizes = {}
    for turn, key in enumerate(turns):
        sizes[key] = tuner.choose(
            key, settings.within(turn / len(turns), (turn + 1) / len(turns), "Choosing sizes")
        )
    notes = tuple(
        f"The best {key.replace('_', ' ')}, {size.value:g} mm, is at an end of optimize.{key}: "
        "a wider range may do better."
        for key, size in sizes.items()
        if size.value in ranges[key] and size.value > 0 and ranges[key][0] < ranges[key][1]
    )
    return Tuning(tuner.lowered({}).study, sizes, tuner.plans, tuner.scorer.samples, notes)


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
        spans = {
            key: np.resize(_sizes_between(*ends, 3), 3).tolist() for key, ends in ranges.items()
        }
        corners = [self.lowered({key: span[k] for key, span in spans.items()}) for k in range(3)]
        self.scorer = PlanScorer(corners, space, settings)
        self.plans: list[Plan] = []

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

    def choose(self, key: str, settings: Settings) -> ChosenSize:
        """The best value of one size, with the best plan at each of a broad set of values."""
        sizes = _sizes_between(*self._ranges[key], _BROAD_SIZES)
        ledgers = self._scan(key, sizes)
        effort = 0
        for zoom in range(_ZOOMS + 1):
            if settings.progress:
                settings.progress((zoom + 1) / (_ZOOMS + 2), "")
            effort += zoom == 0 or 4 * sum(ledger.seconds for ledger in ledgers) <= _ZOOM_SECONDS
            self.plans = list(dict.fromkeys(ledger.ranked()[0] for ledger in ledgers))
            studies = [self.lowered({key: size}) for size in sizes]
            ledgers = [
                refine(
                    self._space, self.scorer.of(one), self.plans, effort, seconds=_ZOOM_SECONDS / 8
                )
                for one in studies
            ]
            if zoom == 0:
                plans = [ledger.ranked()[0] for ledger in ledgers]
                curve = tuple(map(self._point, sizes, studies, plans))
            best = min(range(len(sizes)), key=lambda k: min(ledgers[k].merit.values()))
            self._sizes[key] = sizes[best]
            around = sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)]
            sizes = sorted({sizes[best], *_sizes_between(*around, _CLOSE_SIZES)})
        self.plans = ledgers[best].ranked()[:4]
        return ChosenSize(value=self._sizes[key], curve=curve)

    def _scan(self, key: str, sizes: Sequence[float]) -> list[Ledger]:
        """Search afresh at each size while that is cheap; then follow the best plans along."""
        ledgers: list[Ledger] = []
        for size in sizes:
            scorer = self.scorer.of(self.lowered({key: size}))
            starts = list(ledgers[-1].leaders().values()) if ledgers else self.plans
            if sum(ledger.seconds for ledger in ledgers) <= _SURVEY_SECONDS:
                ledgers.append(survey(self._space, scorer, starts=starts)[0])
            else:
                ledgers.append(refine(self._space, scorer, starts, 0))
        return ledgers

    def _point(self, size: float, lowered: Lowered, plan: Plan) -> SizePoint:
        (row,) = figures(lowered.study, self.scorer.chances([plan], 1, lowered))
        return SizePoint(size=size, plan=actions(plan), **row)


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
