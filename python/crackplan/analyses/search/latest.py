"""How late can each inspection be while the target holds, if none finds anything?"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from crackplan.analyses.evaluation import Evaluation, fields_of
from crackplan.analyses.search.confirm import sharp_evaluation
from crackplan.analyses.search.space import Calendar, calendar_of, inspection_methods
from crackplan.engine.evaluator import Evaluator
from crackplan.engine.lowering import Plan, lower
from crackplan.engine.probabilities import INSTANT
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.standard_normal import Floats, cdf

MOST_INSPECTIONS = 200
_SAFE_SIDE = 3.0  # standard errors by which a year must clear the limit
_MARGINS = (0.0, 0.02, 0.08)  # tried in turn, until fresh points agree that the target is met
_GAPS = (1.0, 0.5, 0.25, 0.1)  # years between crowded inspections; the last only on stated dates
_RUNS = (1, 2, 3, 4, 6, 12)  # how many inspections are crowded before a hard year
_DATES_A_ROUND = 6
_BISECTIONS = 5
_WORTHWHILE = 0.9  # an inspection that cannot meet the limit must cut the risk to this share
_MOST_POINTS, _MOST_INTEGRATED_POINTS = 2**12, 2**9


@dataclass(frozen=True, kw_only=True)
class Schedule(Evaluation):
    """The latest inspections that keep the target, evaluated as if none finds anything.

    `annual_limit` is the probability that each year was held to. `unmet_years` are those in which
    no admissible inspection keeps the annual target.
    """

    command: ClassVar[str] = "schedule"

    annual_limit: float
    unmet_years: tuple[int, ...]


def schedule_in(study: Study, settings: Settings) -> Schedule:
    """The latest inspections that keep a precise study's target if none finds anything."""
    study.require_precise("schedule")
    if study.target is None:
        raise StudyError(
            "target is missing, but `schedule` needs a limit to keep; add [target] with "
            "annual_probability = 1e-4, or whatever the rules require",
            study.source,
        )
    annual, beta = study.target.annual_probability, study.target.reliability_index
    planner = _Planner(study, settings)
    plans = set()
    for margin in _MARGINS:
        limit = (annual or 1.0) * (1 - margin)
        if beta is not None:
            limit = planner.limit_for(cdf(-beta) * (1 - margin), limit)
        plan, missed = planner.plan(limit)
        if plan not in plans:
            plans.add(plan)
            checking = settings.within(0.7, 1, "Checking the schedule")
            found = sharp_evaluation(study, plan, checking, no_finds=True, digits=False)
        if missed or (found.target and found.target.verdict == "met"):
            break
    unmet = tuple(year.year for year in found.timeline if annual and year.annual > annual)
    notes = (*planner.calendars[0].notes, *_known_crack(study), *_warnings(found, unmet, planner))
    found = replace(
        found, samples=found.samples + planner.sampler.samples, warnings=(*found.warnings, *notes)
    )
    return Schedule(**fields_of(found), annual_limit=limit, unmet_years=unmet)


@dataclass(frozen=True)
class _Outlook:
    """A plan's annual probabilities from `_Planner.first_year` on, and its lifetime one, each
    taken on the safe side of its error."""

    plan: Plan
    annual: Floats
    lifetime: float


class _Planner:
    """Walks through the years, and adds an inspection wherever one would exceed the limit."""

    def __init__(self, study: Study, settings: Settings) -> None:
        self._study, self._progress = study, settings.progress
        self._lowered = lower(study)
        self.methods = inspection_methods(study)
        self.first_year = math.floor(self._lowered.now) + 1
        self._stated = study.optimize.dates is not None or study.optimize.time_step is not None
        now, left = self._lowered.now, study.service_life - self._lowered.now
        guides: list[Plan] = [()]
        guides += [tuple((now + left * k / 6, m) for k in range(1, 6)) for m in self.methods[:2]]
        quiet = replace(settings.branch("schedule"), progress=None)
        self.sampler = Evaluator([self._lowered], guides, quiet, no_finds=True)

    @cached_property
    def calendars(self) -> list[Calendar]:
        """For each gap of crowded inspections, the dates that they may use."""
        if self._stated:
            return [calendar_of(self._study)] * len(_GAPS)
        return [calendar_of(self._study, gap) for gap in _GAPS[:-1]]

    def limit_for(self, lifetime: float, loosest: float) -> float:
        """The loosest annual limit whose schedule keeps this lifetime probability."""
        high = min(lifetime, loosest)
        low = min(
            lifetime / max(math.ceil(self._study.service_life) - self.first_year + 1, 1), high
        )
        for trial in range(_BISECTIONS + 1):
            limit = math.sqrt(low * high) if trial else high
            (outlook,) = self._outlooks([self.plan(limit)[0]], limit, 0)
            low, high = (limit, high) if outlook.lifetime <= lifetime else (low, limit)
            if low == high:
                break
        return low

    def plan(self, limit: float) -> tuple[Plan, list[int]]:
        """The schedule, and the years in which it misses the limit."""
        missed: list[int] = []
        (current,) = self._outlooks([()], limit, 0)
        while (
            year := self._breach(current, limit, missed)
        ) <= self._study.service_life + 1 - INSTANT:
            if self._progress:
                self._progress(0.7 * (year - 1) / self._study.service_life, "Scheduling")
            better = None
            if self._may_extend(current.plan):
                better = self._one_more(current.plan, year, limit, missed) or self._crowded(
                    current.plan, year, limit, missed
                )
            if better is None:
                missed.append(year)
            current = better or self._best_effort(current.plan, year, limit)
        return current.plan, missed

    def _may_extend(self, plan: Plan) -> bool:
        return bool(self.methods) and len(plan) < MOST_INSPECTIONS

    def _years(self) -> range:
        return range(self.first_year, math.ceil(self._study.service_life) + 1)

    def _breach(self, outlook: _Outlook, limit: float, missed: Sequence[int]) -> int:
        """The first year over the limit that has not been given up; or one past the last year."""
        over = (self.first_year + int(k) for k in np.flatnonzero(outlook.annual > limit))
        return next((year for year in over if year not in missed), self._years().stop)

    def _outlooks(self, plans: Sequence[Plan], limit: float, until: int) -> list[_Outlook]:
        """Adds points while the noise leaves a plan's first breach, up to a year, in doubt."""
        exact = self._lowered.native.has_closed_form
        while True:
            probabilities = self.sampler.probabilities(plans, yearly=True)
            ahead = probabilities.years[probabilities.year_starts] >= self.first_year
            # A year that no detail reaches without a find is not a safe one.
            reached = probabilities.survival[0][:, probabilities.year_starts] > 0
            annual = np.where(reached, probabilities.annual, 1.0)[:, :, ahead]
            bar = _SAFE_SIDE * probabilities.standard_error(annual)
            # Years after a certain breach will change, so their noise does not matter yet.
            pending = (annual[0] - bar > limit) & (np.array(self._years()) > until)
            doubtful = (abs(annual[0] - limit) < bar) & (np.cumsum(pending, axis=1) == 0)
            points = self.sampler.points["first"]
            if not doubtful.any() or points >= (_MOST_POINTS if exact else _MOST_INTEGRATED_POINTS):
                break
            self.sampler.points = dict.fromkeys(self.sampler.points, 4 * points)
        lifetime = probabilities.failure[0] + _SAFE_SIDE * probabilities.standard_error(
            probabilities.failure
        )
        return list(map(_Outlook, plans, np.minimum(annual[0] + bar, 1.0), lifetime.tolist()))

    def _open_dates(self, plan: Plan, year: int) -> Sequence[float]:
        """For one more inspection: from the last date before the year, to the last within it."""
        calendar = self.calendars[0]
        dates = calendar.dates
        start = max(bisect_right(dates, year - 1 + INSTANT) - 1, 0)
        if plan:
            after = plan[-1][0] + max(calendar.spacing - INSTANT, INSTANT)
            start = max(start, bisect_left(dates, after))
        return dates[start : bisect_left(dates, year - INSTANT)]

    def _one_more(
        self, plan: Plan, year: int, limit: float, missed: Sequence[int]
    ) -> _Outlook | None:
        """The latest inspection that saves the year, by the method that buys time most cheaply."""
        options = []
        for method in self.methods:
            dates, latest = self._open_dates(plan, year), None
            while dates:
                stride = math.ceil(len(dates) / _DATES_A_ROUND)
                tried = self._outlooks([(*plan, (d, method)) for d in dates[::stride]], limit, year)
                saving = [k for k, t in enumerate(tried) if self._breach(t, limit, missed) > year]
                if not saving:
                    break
                latest = tried[saving[-1]]
                dates = dates[saving[-1] * stride + 1 : (saving[-1] + 1) * stride]
            if latest is not None:
                gained = self._breach(latest, limit, missed) - year
                options.append(((self._price(latest.plan[-1:]) / gained, -gained), latest))
        return min(options, key=lambda option: option[0])[1] if options else None

    def _crowded(
        self, plan: Plan, year: int, limit: float, missed: Sequence[int]
    ) -> _Outlook | None:
        """Where one inspection cannot save the year: the fewest, on the roundest dates, that do."""

        def saving(gaps: Sequence[int], runs: Sequence[int]) -> list[_Outlook]:
            choices = product(gaps, runs, self.methods)
            plans = dict.fromkeys(self._with_run(plan, year, *choice) for choice in choices)
            tried = self._outlooks(list(plans), limit, year)
            return [one for one in tried if self._breach(one, limit, missed) > year]

        gaps = range(len(self.calendars))
        if saving(gaps, _RUNS[-1:]):  # where the longest runs fail, so will the shorter
            for gap in gaps:
                if found := saving([gap], _RUNS):
                    return min(found, key=lambda one: (len(one.plan), self._price(one.plan)))
        return None

    def _with_run(self, plan: Plan, year: int, gap: int, run: int, method: str) -> Plan:
        """With inspections packed back from the year's end, in place of any that are in the way."""
        calendar = self.calendars[gap]
        dates, apart = calendar.dates, max(calendar.spacing, _GAPS[gap])
        added: list[float] = []
        place = bisect_right(dates, year - _GAPS[gap] + INSTANT) - 1
        while place >= 0 and len(added) < run:
            added.append(dates[place])
            place = bisect_right(dates, dates[place] - apart + INSTANT) - 1
        room = max(calendar.spacing - INSTANT, INSTANT)
        kept = [step for step in plan if all(abs(step[0] - date) >= room for date in added)]
        return tuple(sorted([*kept, *((date, method) for date in added)], key=lambda step: step[0]))

    def _best_effort(self, plan: Plan, year: int, limit: float) -> _Outlook:
        """For a year that nothing saves: one more inspection, if it does real good."""
        dates = self._open_dates(plan, year)[:1] if self._may_extend(plan) else ()
        longer = [(*plan, (date, method)) for date in dates for method in self.methods]
        current, *tried = self._outlooks([plan, *longer], limit, year)
        k = year - self.first_year
        useful = [one for one in tried if one.annual[k] <= _WORTHWHILE * current.annual[k]]
        return min(useful, key=lambda one: one.annual[k], default=current)

    def _price(self, plan: Plan) -> float:
        return sum(self._study.methods[method].cost for _, method in plan if method)


def _known_crack(study: Study) -> Iterator[str]:
    finds = [finding for finding in study.findings if finding.result != "none" or finding.repaired]
    if finds and not finds[-1].repaired:
        yield (
            f"The crack found at year {finds[-1].time:g} was not repaired, and the next inspection "
            "may well find it again. Rely on no date after the first: `playbook` shows what each "
            "outcome would call for, and `optimize` plans with the repair."
        )


def _warnings(found: Evaluation, unmet: Sequence[int], planner: _Planner) -> Iterator[str]:
    if found.target is None or found.target.verdict == "met":
        return
    if not unmet:
        how = "meets" if found.target.verdict == "not met" else "clearly meets"
        yield f"No schedule was found that {how} the target. `optimize` searches more plans."
        return
    first, dates = unmet[0], planner.calendars[-1].dates
    if not planner.methods:
        reason = "the study has no inspection method; add one under [methods]"
    elif len(found.plan) >= MOST_INSPECTIONS:
        reason = f"it would take more than {MOST_INSPECTIONS} inspections"
    elif first == planner.first_year:
        reason = "the very first year is over the limit; repair or strengthen the detail now"
    elif not dates or dates[0] >= first:
        reason = f"no date that early is allowed with {planner.calendars[0].rules}"
    elif found.timeline[first - 1].annual == 1:
        reason = "a crack that goes unfound is sure to fail then; `optimize` plans with its repair"
    else:
        reason = (
            "inspections that find nothing no longer lower the risk enough, however closely they "
            f"follow one another with {planner.calendars[0].rules}. {_why_weak(found, planner)}"
            "Allow other dates, use a better method, or repair"
        )
    later = f" and in {len(unmet) - 1} later years" if len(unmet) > 2 else ""
    later = f" and in year {unmet[1]}" if len(unmet) == 2 else later
    yield f"The annual target could not be kept in year {first}{later}: {reason}."


def _why_weak(found: Evaluation, planner: _Planner) -> str:
    methods = [found.study.methods[name] for name in planner.methods]
    if all(method.misses == "persistent" for method in methods):
        return "Misses are persistent, so looking again tells little. "
    if all(method.pod.ceiling < 1 for method in methods):
        return "The PoD has a ceiling, so even a large crack may be missed. "
    return ""
