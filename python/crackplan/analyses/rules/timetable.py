"""The dates on which a rule may work, and the finer grid of edges on which failure is counted."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from crackplan.analyses.search import calendar_of
from crackplan.engine.probabilities import INSTANT, ratio
from crackplan.model import Study
from crackplan.model.standard_normal import Floats

MOST_DATES = 100  # the work grows with the square of their number


@dataclass(frozen=True)
class Timetable:
    """`dates` begins with the present, when only a crack that was just found may be repaired.

    `times` are the edges: every date and year's end, and under an annual limit the starts of the
    twelve months that may be the worst. `earliest` has the first date that may follow each.
    """

    dates: Floats
    times: Floats
    edge_of: NDArray[np.intp]
    earliest: NDArray[np.intp]
    year_before: NDArray[np.intp]

    def yearly_rates(self, failed: Floats, start: int = 0) -> Floats:
        """The probability of failing in each twelve months, given survival to their start.

        `failed` is cumulative along its last axis, by edge from `start` on. A span of under a year
        is one window, scaled to a year.
        """
        ends = np.arange(start + 1, start + failed.shape[-1])
        starts = np.maximum(self.year_before[ends], start)
        spans = self.times[ends] - self.times[starts]
        whole = (spans > 1 - 1e-6) | (ends == ends[-1:])
        starts, ends, spans = starts[whole], ends[whole], spans[whole]
        before = failed[..., starts - start]
        return ratio(failed[..., ends - start] - before, (1 - before) * spans)


def timetable_of(
    now: float,
    dates: Sequence[float],
    ends: Collection[float],
    spacing: float = 0.0,
    *,
    windows: bool,
) -> Timetable:
    """`ends` are those of service. `windows` asks for the edges that an annual limit needs."""
    working, end = np.array([now, *dates], dtype=float), max(ends)
    times = np.concatenate((working, np.arange(math.ceil(now), end), [*ends]))
    if windows:
        times = np.concatenate((times, working - 1, working + 1, np.array([*ends]) - 1))
    times = np.sort(times[(times >= now) & (times <= end)])
    times = times[np.diff(times, prepend=-math.inf) > INSTANT]
    earliest = np.searchsorted(working, working + spacing - INSTANT)
    earliest[0] = 1  # the allowed dates keep their distance from the last finding already
    return Timetable(
        working,
        times,
        np.searchsorted(times, working - INSTANT),
        np.maximum(earliest, np.arange(len(working)) + 1),
        np.maximum(np.searchsorted(times, times - 1 + INSTANT) - 1, 0),
    )


def allowed_dates(study: Study, also: Iterable[float] = ()) -> tuple[list[float], list[str]]:
    """Those of `[optimize]`, or else today and whole years, and warnings about them."""
    calendar = calendar_of(study, step=1.0)
    dates, notes = list(calendar.dates), list(calendar.notes)
    if (stride := math.ceil(len(dates) / MOST_DATES)) > 1:
        notes.append(
            f"There are {len(dates):,} allowed dates, but a rule takes at most {MOST_DATES}, so "
            f"only one in {stride} is used. To choose them yourself, set optimize.dates or a "
            "longer optimize.time_step."
        )
        dates = dates[::stride]
    if study.today is not None and not (study.optimize.dates or study.optimize.time_step):
        also = [
            *also,
            *(time for time in calendar_of(study).dates[:1] if abs(time - study.today) <= INSTANT),
        ]
    extra = [time for time in also if all(abs(time - date) > INSTANT for date in dates)]
    return sorted({*dates, *extra}), notes
