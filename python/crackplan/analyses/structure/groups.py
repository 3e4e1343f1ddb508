"""A group's failure over time, from its members' probabilities at each node."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from crackplan.analyses.costs import failure_discount
from crackplan.analyses.evaluation import Probability
from crackplan.analyses.structure.counts import Counts
from crackplan.analyses.structure.layout import Layout
from crackplan.analyses.structure.member import windows_of
from crackplan.analyses.structure.recurrence import Window, jackknifed, merged, recurrences
from crackplan.analyses.structure.results import GroupEvaluation
from crackplan.analyses.target import check_target
from crackplan.analyses.timeline import timeline_of, worst_year_of
from crackplan.engine.estimate import numerical_error
from crackplan.engine.lowering import lower
from crackplan.engine.probabilities import ratio
from crackplan.model import Target
from crackplan.model.standard_normal import Floats


@dataclass(frozen=True)
class Group:
    """A group's time grid, which holds every step of its members and the edges of its windows.

    `numerical_error` is the relative error of its probabilities that is not due to sampling.
    """

    name: str
    tolerates: int
    grid: tuple[float, ...]
    windows: tuple[Window, ...]
    numerical_error: float

    @classmethod
    def of(cls, layout: Layout, name: str) -> Group:
        """In the structure's years of service."""
        start, end = layout.span(name)
        dates, error = {*map(float, range(math.ceil(end)))}, 0.0
        for index in layout.groups[name]:
            detail = layout.details[index]
            lowered = lower(detail.study)
            dates |= {time + detail.offset for time, _ in lowered.remaining_plan()}
            dates |= {last + detail.offset for _, last in windows_of(lowered)}
            error = max(error, numerical_error(lowered))
        ends = merged(dates, start + 1, end) if start + 1 < end else (end,)
        windows = tuple((max(last - 1, start), last) for last in ends)
        grid = merged((*dates, *(date for window in windows for date in window)), start, end)
        tolerates = layout.settings.groups[name].tolerates
        return cls(name, tolerates, grid, windows, (tolerates + 1) * error)


class Tally:
    """Counts the failed among those of a group's members that are in one family."""

    def __init__(self, group: Group, ln_posterior: Floats) -> None:
        self._tolerates, self._ln_weights = group.tolerates, ln_posterior
        self._counts: Counts | None = None

    def add(self, failed: Floats, failing: Floats, likelihood: Floats) -> None:
        """A member, by replicate, node and interval. Its probabilities are joint with its findings.

        Noise may put them above the likelihood. Clipping them would bias the sums, so they are
        only scaled, and the node's weight makes up for that.
        """
        scale = np.maximum(likelihood, (failed + failing).max(axis=2))
        self._ln_weights = self._ln_weights + np.log(scale) - np.log(likelihood)
        scale = scale[:, :, None]
        one = Counts.of_one(failed / scale, failing / scale, likelihood[:, :, None] / scale)
        self._counts = one if self._counts is None else self._counts.joined(one, self._tolerates)

    def averaged(self) -> Counts:
        """Over the nodes: by count, jackknife replicate and interval."""
        assert self._counts is not None
        weights = np.exp(self._ln_weights - self._ln_weights.max())
        sums = self._counts.mapped(
            lambda by_node: jackknifed(np.einsum("rk,crkt->rct", weights, by_node)).swapaxes(0, 1)
        )
        total = sums.start.sum(axis=0)
        return sums.mapped(lambda array: ratio(array, total))


def evaluate_group(
    layout: Layout,
    group: Group,
    families: Iterable[Counts],
    members: Sequence[Probability],
    precision: float,
) -> tuple[GroupEvaluation, Floats]:
    """From the counts in each family, which are independent. Also gives the replicated cost."""
    tolerates, stated = group.tolerates, layout.settings.groups[group.name]
    counts = reduce(lambda some, more: some.joined(more, tolerates), families)
    probabilities = recurrences(
        group.grid, group.windows, counts.passing(tolerates), counts.intact(tolerates), 0
    )
    value = float(probabilities.failure[0, 0])
    sampling = float(probabilities.standard_error(probabilities.failure[:, 0]))
    error = math.hypot(sampling, group.numerical_error * value)
    failure = Probability(
        value=value,
        standard_error=error,
        upper_bound=_upper_bound(value, error, members, tolerates),
    )
    already = np.clip(counts.failed(tolerates)[:, 0], 0.0, 1.0)
    worth = failure_discount(layout.study, probabilities.time_grid)
    cost = stated.failure * (probabilities.failing[:, 0] * worth).sum(axis=1)
    target = None
    if stated.annual_probability is not None:
        limit = Target(annual_probability=stated.annual_probability)
        target = check_target(limit, probabilities, failure, group.grid[0], group.numerical_error)
    evaluation = GroupEvaluation(
        name=group.name,
        details=tuple(layout.details[index].id for index in layout.groups[group.name]),
        tolerates=tolerates,
        start=group.grid[0],
        end=group.grid[-1],
        failure_probability=failure,
        already_failed=Probability(
            value=float(already[0]), standard_error=float(probabilities.standard_error(already))
        ),
        worst_year=worst_year_of(probabilities, group.numerical_error),
        timeline=timeline_of(probabilities, group.numerical_error),
        cost=float(cost[0]),
        target=target,
        precision_met=failure.upper_bound is None and sampling <= precision * value,
    )
    return evaluation, cost


def _upper_bound(
    value: float, error: float, members: Sequence[Probability], tolerates: int
) -> float | None:
    """Set where the estimate is too rough to trust, as for one detail."""
    if value > 0:
        return value + 4 * error if error > value / 3 else None
    # One of any `tolerates` + 1 members is not among the likeliest `tolerates`.
    bounds = sorted(member.upper_bound or member.value for member in members)
    return math.fsum(bounds[: len(bounds) - tolerates]) or None
