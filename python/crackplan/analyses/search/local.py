"""Finds the best plan of a space under any scorer: broadly on few points, then closely on many."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count

from crackplan.analyses.search import moves
from crackplan.analyses.search.beam import marched
from crackplan.analyses.search.scores import Ledger, Merit, Scorer, Scores
from crackplan.analyses.search.space import PlanSpace
from crackplan.engine.lowering import Plan
from crackplan.engine.settings import Progress

# Work is counted in squares of a plan's steps, which is how the event tree grows.
_EXHAUSTIVE_WORK = 60_000
_THOROUGH_WORK = 60_000
_MOST_EFFORT = 5
_MOST_ROUNDS, _MOST_WAVES = 20, 6
_FRONT_SECONDS = 1.0  # of work on the counts that cannot win, under yearly limits
_RESOLVED = 4.0  # paired standard errors by which a winner is clear
_SETTLED = 500  # in continuous time, a winner that moves less than this share of its span
_DOUBT = 0.08  # how far the least effort may misjudge an excess
_SLIGHT = 2e-3  # a gain below this share is no reason to keep a long stride
_FINALISTS = 10
_ROOM_TO_SPARE = (0.005, 0.01, 0.02, 0.05, 0.15, 0.5)


@dataclass(frozen=True)
class Outcome:
    """`plans` are the finalists, the best first, with their `scores` at the last `effort`.

    `leaders` holds the best plan of each count. `tried` counts the plans scored, and `exhaustive`
    says that they were all there are.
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
    progress: Progress | None = None,
) -> Outcome:
    """`seconds` bounds the work, as the scorer counts it, of each round of telling finalists apart.

    `starts` are admissible plans worth trying.
    """
    ticks = count(1)

    def tick() -> None:
        if progress:  # the number of rounds is not known ahead
            progress(1 - 0.95 ** next(ticks), "Searching")

    ledger, exhaustive = survey(space, scorer, starts=starts, tick=tick)
    tried, leaders = set(ledger.merit), ledger.leaders()
    periodic = ledger.ranked(space.periodic_plans)[:2]
    while True:
        finalists = [*_finalists(ledger), *periodic]
        ledger = refine(space, scorer, finalists, ledger.effort + 1, seconds=seconds, tick=tick)
        if ledger.effort == 1 and not exhaustive:
            _thin(space, ledger, 2 * seconds)
        tried |= ledger.merit.keys()
        leaders |= {n: plan for n, plan in ledger.leaders().items() if leaders[n] in ledger.merit}

        plans = ledger.ranked([*_finalists(ledger), *periodic])
        scores = scorer(plans, ledger.effort)
        if space.calendar.continuous and plans[0]:
            settled = space.calendar.place(plans[0][-1][0]) // _SETTLED + 2
            clear = ledger.effort > 2 and alike(space, plans[0], finalists[0], settled)
        else:
            clear = _is_clear(scores, ledger.effort)
        if (
            clear
            or ledger.effort == _MOST_EFFORT
            or 4 * (ledger.seconds + scores.seconds) > seconds
        ):
            leaders = dict(sorted(leaders.items()))
            return Outcome(plans, scores, ledger.effort, leaders, len(tried), exhaustive)


def refine(
    space: PlanSpace,
    scorer: Scorer,
    starts: Iterable[Plan],
    effort: int,
    *,
    seconds: float = math.inf,
    tick: Callable[[], None] | None = None,
) -> Ledger:
    """A close stage alone: score these plans, and climb from the best."""
    ledger = Ledger(scorer, effort, tick)
    ledger.add(starts)
    best = ledger.ranked()[0]
    stride = max(_first_stride(space, best) // 2 ** (effort + 1), 1)
    _climb(space, ledger, [best], stride, thorough=False, seconds=seconds)
    return ledger


def survey(
    space: PlanSpace,
    scorer: Scorer,
    *,
    starts: Iterable[Plan] = (),
    tick: Callable[[], None] | None = None,
) -> tuple[Ledger, bool]:
    """The broad stage alone, at the least effort; and whether it tried every plan."""
    ledger = Ledger(scorer, 0, tick)
    ledger.add(chain([()] if 0 in space.counts else [], space.periodic_plans, starts))
    fine = space.calendar.coarse != space.calendar.dates
    large = []
    if not space.periodic:
        large = [n for n in space.counts if space.size(n) * n * n > _EXHAUSTIVE_WORK]
        small = (space.coarse_plans(n) for n in space.counts if n not in large)
        ledger.add(chain(*small, *(_seeds(space, n) for n in space.counts if fine or n in large)))
    if not (large or fine):
        return ledger, True

    if large and ledger.due:
        beginnings = Ledger(scorer, 0, tick)
        ledger.add(marched(space, beginnings))
        ledger.seconds += beginnings.seconds
        everyone, until = ledger.leaders().values(), ledger.seconds + _FRONT_SECONDS
        _climb(space, ledger, everyone, thorough=False, shrinkage=2, seconds=until)
    climbed: set[Plan] = set()
    for _ in range(2 if fine else _MOST_WAVES):
        leaders = [plan for plan in _contenders(ledger) if plan not in climbed]
        if not leaders:
            break
        climbed |= _climb(space, ledger, leaders, thorough=False, shrinkage=2)
        ledger.add(other for plan in _contenders(ledger) for other in moves.recounted(space, plan))
    # Between close dates, yearly limits leave endless small gains that few points cannot judge.
    _polish(space, ledger, (1 if ledger.due else 2) if fine else 4)
    return ledger, False


def _contenders(ledger: Ledger) -> list[Plan]:
    """The best plan of each count; along yearly limits, where climbing is slow, of a few counts."""
    leaders = list(ledger.leaders().values())
    return [plan for plan in leaders if not ledger.due or -2 <= len(plan) - len(leaders[0]) <= 1]


def _seeds(space: PlanSpace, steps: int) -> list[Plan]:
    if not steps:
        return []
    shapes = [(1, 1), (1, 0.7), (0.85, 0.7), (1, 1.4), (0.5, 1), (0.25, 1), (0.1, 1)]
    return [
        space.spread(steps, method, reach=reach, bend=bend)
        for method in space.methods
        for reach, bend in shapes
    ]


def _polish(space: PlanSpace, ledger: Ledger, rounds: int) -> None:
    """Search harder around the counts that could win, from several starts and with long moves."""
    done: set[Plan] = set()
    for _ in range(rounds):
        ranked = ledger.ranked()
        leaders = list(ledger.leaders().values())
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
                ledger.add(moves.leaps(space, plan))
            others = [other for other in ranked if len(other) == len(plan)]
            starts += _far_apart(space, others, min(_THOROUGH_WORK // (30 * work), rounds + 2))
        ends = _climb(space, ledger, [*starts, ledger.ranked()[0]], thorough=True, shrinkage=9)
        ledger.add(
            other for plan in ledger.ranked(ends)[:3] for other in moves.recounted(space, plan)
        )


def _thin(space: PlanSpace, ledger: Ledger, seconds: float) -> None:
    """Drop steps that the best plan has only because few points misjudged a limit."""
    best = ledger.ranked()[0]
    while ledger.excess[best].size and ledger.seconds < seconds:
        fewer = [plan for plan in moves.recounted(space, best) if len(plan) < len(best)]
        ledger.add(fewer)
        _climb(
            space, ledger, ledger.ranked(fewer)[:2], thorough=False, shrinkage=9, seconds=seconds
        )
        best, before = ledger.ranked()[0], best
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
    ledger: Ledger,
    starts: Iterable[Plan],
    stride: int | None = None,
    *,
    thorough: bool,
    shrinkage: int = 10**9,
    seconds: float = math.inf,
) -> set[Plan]:
    """Move each plan to its best neighbour until none is better, then shorten the stride, by
    `shrinkage` at most.

    The climbers advance together, because the engine is quickest on large batches.
    """
    climbers = {plan: stride or _first_stride(space, plan) for plan in starts}
    ends, slight = set(), _SLIGHT / (4 if thorough else 1) / 4**ledger.effort
    for _ in range(_MOST_ROUNDS):
        nudged = {plan: moves.nudges(space, plan, step) for plan, step in climbers.items()}
        ledger.add(chain(*nudged.values()))
        further = {
            plan: [
                *moves.blends(space, plan, nudged[plan], ledger),
                *moves.slides(space, plan, step, thorough=thorough),
            ]
            for plan, step in climbers.items()
        }
        ledger.add(chain(*further.values()))
        onward = {}
        for plan, step in climbers.items():
            best = min([plan, *nudged[plan], *further[plan]], key=ledger.merit.__getitem__)
            least = max(_first_stride(space, plan) // shrinkage, 1)
            if best != plan and (
                step == 1 or _gains(ledger.merit[best], ledger.merit[plan], slight)
            ):
                onward[best] = step
            elif step > least:
                onward[best] = max(step // 3, 1)
            else:
                ends.add(best)
        climbers = onward
        if not climbers or ledger.seconds > seconds:
            break
    return ends | climbers.keys()


def _gains(new: Merit, old: Merit, slight: float) -> bool:
    """Whether a move is worth more than a slight share."""
    if old.shortfall:
        return new.shortfall < old.shortfall * (1 - 10 * slight)
    return old.objective - new.objective > slight * abs(old.objective)


def _finalists(ledger: Ledger) -> list[Plan]:
    """The best, those that may yet meet the target, and those that meet it with room to spare."""
    ranked = ledger.ranked()
    chosen = [*ranked[:_FINALISTS], *list(ledger.leaders().values())[:3]]
    if not ledger.excess[ranked[0]].size:
        return chosen
    by_objective = sorted(ranked, key=lambda plan: ledger.merit[plan][1:])
    worst = {plan: ledger.worst_excess(plan) for plan in ranked}
    doubt = _DOUBT / 2**ledger.effort
    chosen += [plan for plan in by_objective if worst[plan] <= doubt][: _FINALISTS // 2]
    for room in _ROOM_TO_SPARE:
        chosen += [plan for plan in by_objective if worst[plan] <= -room][:1]
    return chosen


def _is_clear(scores: Scores, effort: int) -> bool:
    """Whether more points could no longer change which of these plans is the best."""
    gaps = scores.objective[:, 1:] - scores.objective[:, :1]
    borderline = abs(scores.excess.max(axis=1, initial=-1.0)) < _DOUBT / 2**effort
    if borderline[scores.objective[0] <= scores.objective[0, 0]].any():
        return False
    return bool((abs(gaps[0]) >= _RESOLVED * scores.standard_error(gaps)).all())
