"""Whole structures that only ask `advise`, simulated with no code of the engine's."""

import math
from collections import defaultdict

import numpy as np

from support.plain_structure import Crack


def follow(plan, count, seed=0):
    """The mean and error of the total cost, for details with no findings whose methods do not size.

    Details that stand alone must be so safe that it does not matter what follows their failure.
    """
    study, rng = plan.study, np.random.default_rng(seed)
    common = defaultdict(lambda: rng.standard_normal(count))
    cracks = {detail.id: Crack(detail.study, common, rng, count) for detail in plan.details}
    cost, logs, which = np.zeros(count), [[]], np.zeros(count, int)
    down = {name: np.zeros(count, bool) for name in cracks}

    def failed(group):
        return sum(down[name] for name in group.details) > group.tolerates

    def record(entries):
        """Extends the logs by what happened, given as pairs of a finding and where it did."""
        nonlocal logs, which
        codes = which
        for _, where in entries:
            codes = 2 * codes + where
        _, firsts, later = np.unique(codes, return_index=True, return_inverse=True)
        logs = [logs[which[k]] + [seen for seen, where in entries if where[k]] for k in firsts]
        which = later
        return [plan.advise(log) for log in logs]

    def repair(name, where):
        cracks[name].repair(where, year)
        down[name] &= ~where
        cost[where] += worth * cracks[name].study.costs.repair
        return {"id": name, "time": year, "repaired": True}, where

    advices = [plan.advise([])]
    for year in range(1, math.ceil(study.service_life) + 1):
        worth, before = (1 + study.costs.discount_rate) ** -year, [failed(g) for g in plan.groups]
        for name, crack in cracks.items():
            fails = (crack.failure_time() <= year) & ~down[name]
            cost += worth * crack.study.costs.failure * fails
            down[name] |= fails
        for group, was in zip(plan.groups, before, strict=True):
            cost += worth * study.structure.groups[group.name].failure * (failed(group) & ~was)
        due = np.array([advice.time == year for advice in advices])[which]
        if not due.any():
            continue
        cost += worth * study.structure.campaign_cost * due
        entries = []
        for name, crack in cracks.items():
            for way in (None, *crack.study.methods):
                asked = [advice.work.get(name, "") == way for advice in advices]
                if not (where := due & np.array(asked)[which]).any():
                    continue
                if way is None:
                    entries.append(repair(name, where))
                    continue
                cost += worth * crack.study.methods[way].cost * where
                found, seen = crack.finds(way, year), {"id": name, "time": year, "method": way}
                entries.append((seen | {"result": "detected"}, where & found))
                entries.append((seen | {"result": "none"}, where & ~found))
        advices = record(entries)
        while names := sorted({name for advice in advices for name in advice.repair}):
            asked = {name: np.array([name in a.repair for a in advices])[which] for name in names}
            advices = record([repair(name, where) for name, where in asked.items()])
    return cost.mean(), cost.std() / math.sqrt(count)
