"""Finds the best plan of a space under any scorer, by multi-start local search.

A broad stage ranks many plans on few samples. The finalists are then ranked again on four times the
samples, and again, until the winner is clear or the work allowed is spent.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

from crackplan.analyses.search import moves
from crackplan.analyses.search.beam import beam_search
from crackplan.analyses.search.scores import Merit, Ranking, Scorer, Scores
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Progress

# These three count work in squares of a plan's steps, which is how the event tree grows.
_EXHAUSTIVE_WORK = 60_000  # for each number of steps, where that covers the whole space
_PARTIAL_WORK = 6_000  # the same where it does not, so that trying every plan proves nothing
_THOROUGH_WORK = 60_000  # on long moves and further starts, for each plan that could win
_MOST_EFFORT = 5  # a thousand times the samples of the broad stage
_MOST_ROUNDS = 20  # moves in one climb
_MOST_WAVES = 6  # climbs, each from the plans that adding or removing a step has led to
_STARTS_BESIDE_A_BEAM = 2  # at least, for each plan that could win; a beam has explored already
_FRONT_SECONDS = 1.0  # of work on the numbers of steps that cannot win, under an annual limit
_RESOLVED = 4.0  # paired standard errors by which a winner is clear
_SETTLED = 500  # in continuous time, a winner is clear once it moves less than its span over this
_MISJUDGED = 0.08  # how far the broad stage may misjudge an excess: two standard errors
_SLIGHT = 2e-3  # a gain below this share is no reason to keep a long stride
_FINALISTS = 10
_ROOM_TO_SPARE = (0.005, 0.01, 0.02, 0.05, 0.15, 0.5)  # margins inside the target, for fallbacks
# The `reach` and `bend` of the first plans: even, late, early, and crowded into the first years.
_SHAPES = ((1, 1), (1, 0.7), (0.85, 0.7), (1, 1.4), (0.5, 1), (0.25, 1), (0.1, 1))


@dataclass(frozen=True)
class Finalists:
    """The best `plans` of a search, in order, with their `scores` at the last `effort`.

    `leaders` holds the best plan for each number of steps. `tried` counts the plans scored, and
    `exhaustive` says that they were all there are.
    """

    plans: Sequence[Plan]
    scores: Scores
    effort: int
    leaders: dict[int, Plan]
    tried: int
    exhaustive: bool

    @property
    def best(self) -> Plan:
        """The winner."""
        return self.plans[0]


def search(
    space: PlanSpace,
    scorer: Scorer,
    *,
    seconds: float = 1.5,
    starts: Iterable[Plan] = (),
    prove: bool = True,
    progress: Progress | None = None,
) -> Finalists:
    """The best plans of the space. `starts` are admissible plans worth trying.

    `seconds` bounds the work, as the scorer counts it, of each round of telling finalists apart.
    With `prove`, a space of up to a few thousand plans is tried in full.
    """
    ticks = count(1)

    def tick() -> None:
        if progress:  # the number of rounds is not known ahead
            progress(1 - 0.95 ** next(ticks), "Searching")

    ranking, exhaustive = broad_search(space, scorer, starts=starts, prove=prove, tick=tick)
    tried, leaders = set(ranking.merit), ranking.leaders()
    periodic = ranking.ranked(space.periodic_plans)[:2]
    while True:
        finalists = [*_finalists(ranking), *periodic]
        ranking = refine(space, scorer, finalists, ranking.effort + 1, seconds=seconds, tick=tick)
        if ranking.effort == 1 and not exhaustive:
            _thin(space, ranking, 2 * seconds)
        tried |= ranking.merit.keys()
        leaders |= {n: plan for n, plan in ranking.leaders().items() if leaders[n] in ranking.merit}

        plans = ranking.ranked([*_finalists(ranking), *periodic])
        scores = scorer(plans, ranking.effort)
        if space.calendar.continuous and plans[0]:
            settled = space.calendar.place(plans[0][-1][0]) // _SETTLED + 2
            clear = ranking.effort > 2 and alike(space, plans[0], finalists[0], settled)
        else:
            clear = _is_clear(scores, ranking.effort)
        if (
            clear
            or ranking.effort == _MOST_EFFORT
            or 4 * (ranking.seconds + scores.seconds) > seconds
        ):
            leaders = dict(sorted(leaders.items()))
            return Finalists(plans, scores, ranking.effort, leaders, len(tried), exhaustive)


def refine(
    space: PlanSpace,
    scorer: Scorer,
    starts: Iterable[Plan],
    effort: int,
    *,
    seconds: float = math.inf,
    tick: Callable[[], None] | None = None,
) -> Ranking:
    """A close stage alone: score these plans, and climb from the best."""
    ranking = Ranking(scorer, effort, tick)
    ranking.add(starts)
    best = ranking.ranked()[0]
    stride = max(_first_stride(space, best) // 2 ** (effort + 1), 1)
    _climb(space, ranking, [best], stride, thorough=False, seconds=seconds)
    return ranking


def broad_search(
    space: PlanSpace,
    scorer: Scorer,
    *,
    starts: Iterable[Plan] = (),
    prove: bool = True,
    tick: Callable[[], None] | None = None,
) -> tuple[Ranking, bool]:
    """The broad stage alone, at the least effort; and whether it tried every plan."""
    ranking = Ranking(scorer, 0, tick)
    ranking.add(chain([()] if 0 in space.counts else [], space.periodic_plans, starts))
    fine = space.calendar.coarse != space.calendar.dates
    large = []
    if not space.periodic:
        work = {n: space.size(n) * n * n for n in space.counts}
        most = (
            _EXHAUSTIVE_WORK if prove and max(work.values()) <= _EXHAUSTIVE_WORK else _PARTIAL_WORK
        )
        large = [n for n in space.counts if work[n] > most]
        small = (space.coarse_plans(n) for n in space.counts if n not in large)
        ranking.add(chain(*small, *(_seeds(space, n) for n in space.counts if fine or n in large)))
    if not (large or fine):
        return ranking, True

    if large and ranking.due:
        beginnings = Ranking(scorer, 0, tick)
        ranking.add(beam_search(space, beginnings))
        ranking.seconds += beginnings.seconds
        everyone, until = ranking.leaders().values(), ranking.seconds + _FRONT_SECONDS
        _climb(space, ranking, everyone, thorough=False, shrinkage=2, seconds=until)
    climbed: set[Plan] = set()
    for _ in range(2 if fine else _MOST_WAVES):
        leaders = [plan for plan in _contenders(ranking) if plan not in climbed]
        if not leaders:
            break
        climbed |= _climb(space, ranking, leaders, thorough=False, shrinkage=2)
        ranking.add(
            other
            for plan in _contenders(ranking)
            for other in moves.insertions_and_removals(space, plan)
        )
    # Between close dates, yearly limits leave endless small gains that few samples cannot judge.
    _polish(space, ranking, (1 if ranking.due else 2) if fine else 4)
    if ranking.due:
        _lengthen_leaders(space, ranking)
    return ranking, False


def _lengthen_leaders(space: PlanSpace, ranking: Ranking) -> None:
    """Counts above the contenders are hardly searched, so try each from the best plan below it."""
    until = ranking.seconds + _FRONT_SECONDS
    for steps in range(len(ranking.ranked()[0]) + 1, space.counts[-1]):
        if (plan := ranking.leaders().get(steps)) and ranking.seconds < until:
            others = moves.insertions_and_removals(space, plan)
            ranking.add(other for other in others if len(other) > steps)


def _contenders(ranking: Ranking) -> list[Plan]:
    """The best plan of each count; along yearly limits, where climbing is slow, of a few counts."""
    leaders = list(ranking.leaders().values())
    return [plan for plan in leaders if not ranking.due or -2 <= len(plan) - len(leaders[0]) <= 1]


def _seeds(space: PlanSpace, steps: int) -> list[Plan]:
    if not steps:
        return []
    return [
        space.evenly_spaced(steps, method, reach=reach, bend=bend)
        for method in space.methods
        for reach, bend in _SHAPES
    ]


def _polish(space: PlanSpace, ranking: Ranking, rounds: int) -> None:
    """Search harder around the counts that could win, from several starts and with long moves."""
    done: set[Plan] = set()
    for _ in range(rounds):
        ranked = ranking.ranked()
        leaders = list(ranking.leaders().values())
        # Under a target, the prize may go to a smaller count that does not meet it yet.
        rivals = [plan for plan in leaders if len(plan) == len(leaders[0]) - 1]
        contenders = [plan for plan in dict.fromkeys([*leaders[:2], *rivals]) if plan not in done]
        if not contenders:
            return
        done |= {*contenders}
        starts = list(contenders)
        for plan in contenders:
            work = max(len(plan), 1) ** 3
            if work * len(space.calendar.coarse) <= _THOROUGH_WORK:
                ranking.add(moves.relocations(space, plan))
            others = [other for other in ranked if len(other) == len(plan)]
            most = max(_STARTS_BESIDE_A_BEAM, rounds) if ranking.due else rounds + 2
            starts += _far_apart(space, others, min(_THOROUGH_WORK // (30 * work), most))
        ends = _climb(space, ranking, [*starts, ranking.ranked()[0]], thorough=True, shrinkage=9)
        ranking.add(
            other
            for plan in ranking.ranked(ends)[:3]
            for other in moves.insertions_and_removals(space, plan)
        )


def _thin(space: PlanSpace, ranking: Ranking, seconds: float) -> None:
    """Drop steps that the best plan has only because few samples misjudged a limit."""
    best = ranking.ranked()[0]
    while ranking.excess[best].size and ranking.seconds < seconds:
        fewer = [
            plan for plan in moves.insertions_and_removals(space, best) if len(plan) < len(best)
        ]
        ranking.add(fewer)
        _climb(
            space, ranking, ranking.ranked(fewer)[:2], thorough=False, shrinkage=9, seconds=seconds
        )
        best, before = ranking.ranked()[0], best
        if len(best) >= len(before):
            return


def _far_apart(space: PlanSpace, ranked: Sequence[Plan], most: int) -> list[Plan]:
    """The best plans that differ from each other in a method, or clearly in a date."""
    chosen: list[Plan] = []
    for plan in ranked:
        if len(chosen) >= most:
            break
        if not any(alike(space, plan, other, 2 * _first_stride(space, plan)) for other in chosen):
            chosen.append(plan)
    return chosen


def alike(space: PlanSpace, first: Plan, second: Plan, stride: int) -> bool:
    """Whether the two have the same methods, on dates fewer than `stride` apart."""
    place = space.calendar.place
    return len(first) == len(second) and all(
        a[1] == b[1] and abs(place(a[0]) - place(b[0])) < stride
        for a, b in zip(first, second, strict=True)
    )


def _first_stride(space: PlanSpace, plan: Plan) -> int:
    """About a sixth of the plan's mean gap, in dates."""
    if not plan or space.calendar.coarse == space.calendar.dates:
        return 1
    return max(space.calendar.place(plan[-1][0]) // (6 * len(plan)), 1)


def _climb(
    space: PlanSpace,
    ranking: Ranking,
    starts: Iterable[Plan],
    stride: int | None = None,
    *,
    thorough: bool,
    shrinkage: int = 10**9,
    seconds: float = math.inf,
) -> set[Plan]:
    """Pattern search: move each plan to its best neighbour until none is better, then shorten the
    stride, by a factor of `shrinkage` at most. Returns where the plans end.

    They advance together, because the engine is quickest on large batches.
    """
    climbers = {plan: stride or _first_stride(space, plan) for plan in starts}
    ends, slight = set(), _SLIGHT / (4 if thorough else 1) / 4**ranking.effort
    for _ in range(_MOST_ROUNDS):
        neighbours = {
            plan: moves.single_moves(space, plan, step) for plan, step in climbers.items()
        }
        ranking.add(chain(*neighbours.values()))
        further = {
            plan: [
                *moves.combined_moves(space, plan, neighbours[plan], ranking),
                *moves.block_moves(space, plan, step, thorough=thorough),
            ]
            for plan, step in climbers.items()
        }
        ranking.add(chain(*further.values()))
        onward = {}
        for plan, step in climbers.items():
            best = min([plan, *neighbours[plan], *further[plan]], key=ranking.merit.__getitem__)
            least = max(_first_stride(space, plan) // shrinkage, 1)
            if best != plan and (
                step == 1 or _gains(ranking.merit[best], ranking.merit[plan], slight)
            ):
                onward[best] = step
            elif step > least:
                onward[best] = max(step // 3, 1)
            else:
                ends.add(best)
        climbers = onward
        if not climbers or ranking.seconds > seconds:
            break
    return ends | climbers.keys()


def _gains(new: Merit, old: Merit, slight: float) -> bool:
    """Whether a move is worth more than a slight share."""
    if old.shortfall:
        return new.shortfall < old.shortfall * (1 - 10 * slight)
    return old.objective - new.objective > slight * abs(old.objective)


def _finalists(ranking: Ranking) -> list[Plan]:
    """The best, those that may yet meet the target, and those that meet it with room to spare."""
    ranked = ranking.ranked()
    chosen = [*ranked[:_FINALISTS], *list(ranking.leaders().values())[:3]]
    if not ranking.excess[ranked[0]].size:
        return chosen
    by_objective = sorted(ranked, key=lambda plan: ranking.merit[plan][1:])
    worst = {plan: ranking.worst_excess(plan) for plan in ranked}
    slack = _MISJUDGED / 2**ranking.effort
    chosen += [plan for plan in by_objective if worst[plan] <= slack][: _FINALISTS // 2]
    for room in _ROOM_TO_SPARE:
        chosen += [plan for plan in by_objective if worst[plan] <= -room][:1]
    return chosen


def _is_clear(scores: Scores, effort: int) -> bool:
    """Whether more samples could no longer change which of these plans is the best."""
    gaps = scores.objective[:, 1:] - scores.objective[:, :1]
    borderline = abs(scores.excess.max(axis=1, initial=-1.0)) < _MISJUDGED / 2**effort
    if borderline[scores.objective[0] <= scores.objective[0, 0]].any():
        return False
    return bool((abs(gaps[0]) >= _RESOLVED * scores.standard_error(gaps)).all())
