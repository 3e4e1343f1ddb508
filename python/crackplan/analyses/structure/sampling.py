"""The final runs over a structure, repeated with more nodes until they reach the precision."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from crackplan.analyses.evaluation import Evaluation
from crackplan.analyses.structure import member as work
from crackplan.analyses.structure import tuning
from crackplan.analyses.structure.counts import Counts
from crackplan.analyses.structure.family import Family, Weights, by_family, weigh
from crackplan.analyses.structure.groups import Group, Tally, evaluate_group
from crackplan.analyses.structure.layout import Layout, Mapper
from crackplan.analyses.structure.member import Outcome, Task
from crackplan.analyses.structure.results import GroupEvaluation
from crackplan.analyses.structure.trials import explore, locate
from crackplan.engine.stopping import FEWEST_POINTS, points_for
from crackplan.model.standard_normal import Floats


@dataclass
class Run:
    """One family's figures. `outcomes` are by position in the layout, and `counts` by group."""

    family: Family
    weights: Weights
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    counts: dict[str, Counts] = field(default_factory=dict)

    def task(self, position: int, label: str) -> Task:
        """To evaluate one member at these nodes."""
        member = self.family.members[position]
        return Task(member, self.weights.nodes.points, label, self.weights.without(position))

    def take(self, outcomes: Iterable[Outcome], groups: Mapping[str, Group]) -> None:
        """The members' outcomes, in order. A group's are neighbours, so it is summed up at once."""
        names = [member.detail.group or "" for member in self.family.members]
        for name, some in groupby(enumerate(outcomes), lambda pair: names[pair[0]]):
            tally = Tally(groups[name], self.weights.ln_posterior) if name in groups else None
            for position, outcome in some:
                if tally and outcome.by_node:
                    tally.add(*outcome.by_node, self.weights.likelihood(position))
                self.keep(position, outcome)
            if tally:
                self.counts[name] = tally.averaged()

    def keep(self, position: int, outcome: Outcome) -> None:
        """A member's outcome, less its large arrays."""
        self.outcomes[self.family.indices[position]] = replace(outcome, by_node=None)


def sample(
    layout: Layout, families: Sequence[Family], groups: Mapping[str, Group], mapper: Mapper
) -> tuple[list[Run], dict[str, tuple[GroupEvaluation, Floats]]]:
    """Each family's last run, and each of the `groups` with its replicated cost."""
    for family in families:
        for k, member in enumerate(family.members):
            if group := groups.get(member.detail.group or ""):
                grid = tuple(date - member.detail.offset for date in group.grid)
                family.members[k] = replace(member, group_grid=grid)
    locate(families, mapper)
    explore(families, layout, mapper)
    runs: dict[int, Run] = {}
    waiting, attempt = dict(enumerate(families)), 0
    while True:
        label, attempt = f"run {attempt}", attempt + 1
        fresh = _run(list(waiting.values()), groups, label, mapper)
        runs |= zip(waiting, fresh, strict=True)
        _refine(fresh, f"{label} again", mapper)
        evaluated = {name: _group(layout, group, runs.values()) for name, group in groups.items()}
        figures = {name: evaluation for name, (evaluation, _) in evaluated.items()}
        waiting = {k: run.family for k, run in runs.items() if _enlarge(run, figures, groups)}
        if not waiting:
            return list(runs.values()), evaluated


def _run(
    families: Sequence[Family], groups: Mapping[str, Group], label: str, mapper: Mapper
) -> list[Run]:
    runs = [Run(*pair) for pair in zip(families, weigh(families, label, mapper), strict=True)]
    tasks = [[run.task(k, label) for k in range(len(run.family.members))] for run in runs]
    for run, outcomes in zip(runs, by_family(work.evaluate, tasks, mapper), strict=True):
        run.take(outcomes, groups)
    return runs


def _group(layout: Layout, group: Group, runs: Iterable[Run]) -> tuple[GroupEvaluation, Floats]:
    runs = [run for run in runs if group.name in run.counts]
    members = [
        outcome.evaluation.failure_probability
        for run in runs
        for index, outcome in run.outcomes.items()
        if layout.details[index].group == group.name
    ]
    counts = (run.counts[group.name] for run in runs)
    return evaluate_group(layout, group, counts, members, runs[0].family.settings.precision)


def _shortfall(figures: Evaluation | GroupEvaluation, precision: float) -> float:
    """The error of a detail or a group over that allowed, for its life or its worst year."""
    failure, worst = figures.failure_probability, figures.worst_year
    if failure.value < tuning.NEGLIGIBLE or worst is None or not worst.annual:
        return 0.0
    errors = (failure.standard_error / failure.value, worst.annual_standard_error / worst.annual)
    allowed = (precision * times for times in tuning.ALLOWED_ERRORS)
    return max(error / limit for error, limit in zip(errors, allowed, strict=True))


def _growth(shortfall: float) -> int:
    """How many times the samples should remove a shortfall."""
    if shortfall <= 1:
        return 1
    wanted = points_for(FEWEST_POINTS, shortfall / tuning.MARGIN) // FEWEST_POINTS
    return min(wanted, tuning.MOST_GROWTH)


def _refine(runs: Sequence[Run], label: str, mapper: Mapper) -> None:
    """Where only a few details fall short, try them again at the same nodes with more points."""
    chosen: list[tuple[Run, int]] = []
    for run in runs:
        family, precision = run.family, run.family.settings.precision
        growths = [
            _growth(_shortfall(run.outcomes[k].evaluation, precision)) for k in family.indices
        ]
        if sum(growth for growth in growths if growth > 1) > 2 * len(growths):
            continue
        for position, growth in enumerate(growths):
            member = family.members[position]
            if (
                points := tuning.whole_points(growth * member.failure_points)
            ) > member.failure_points:
                family.members[position] = replace(member, failure_points=points)
                chosen.append((run, position))
    outcomes = mapper(work.evaluate, [run.task(position, label) for run, position in chosen])
    for (run, position), outcome in zip(chosen, outcomes, strict=True):
        run.keep(position, outcome)


def _enlarge(run: Run, figures: Mapping[str, GroupEvaluation], groups: Mapping[str, Group]) -> bool:
    """Give the family more samples if it falls short and they can be afforded; say whether."""
    family = run.family
    judged: list[Evaluation | GroupEvaluation] = [o.evaluation for o in run.outcomes.values()]
    judged += [figures[name] for name in run.counts]
    growth = _growth(max(_shortfall(each, family.settings.precision) for each in judged))
    if family.dimensions and run.weights.effective < tuning.FEWEST_EFFECTIVE:
        growth = max(growth, 4)
    seconds = math.fsum(outcome.seconds for outcome in run.outcomes.values())
    allowed = tuning.MOST_SECONDS + tuning.MOST_SECONDS_EACH * len(run.outcomes)
    while growth > 1 and growth * seconds > allowed:
        growth //= 2
    widths = [len(groups[name].grid) * (groups[name].tolerates + 2) for name in run.counts]
    width = max(len(family.members), tuning.ROW_LENGTH, *widths)
    before = family.node_count, [member.failure_points for member in family.members]
    while growth > 1 and 2 * family.node_count * tuning.REPLICATES * width <= tuning.MOST_NUMBERS:
        family.node_count, growth = 2 * family.node_count, growth // 2
    family.members = [
        replace(
            member,
            likelihood_points=tuning.whole_points(growth * member.likelihood_points),
            failure_points=tuning.whole_points(growth * member.failure_points),
        )
        for member in family.members
    ]
    return before != (family.node_count, [member.failure_points for member in family.members])
