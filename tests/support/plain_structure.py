"""Whole structures, simulated one event at a time with NumPy. It shares no code with the engine.

It knows Paris' law with a power-law geometry factor and a constant stress range, and methods with
an exponential PoD. Findings weigh the simulated structures by their likelihood.
"""

import math
from collections import defaultdict

import numpy as np

from crackplan.model import Distribution, group_of

CHUNK = 100_000


class Crack:
    """One detail in each simulated structure: its present crack, and the inputs that it keeps."""

    def __init__(self, study, common, rng, count):
        self.study, self.common, self.rng, self.count = study.resolved(), common, rng, count
        self.values = {key: self.drawn(key) for key in study.inputs()}
        self.born = np.zeros(count)
        self.luck = rng.random(count)  # under persistent misses, it is drawn once for each crack

    def drawn(self, key):
        value = self.study.inputs()[key]
        if not isinstance(value, Distribution):
            return np.full(self.count, float(value))
        rho = self.study.structure.shared.get(key, 0.0) if self.study.structure else 0.0
        own = self.rng.standard_normal(self.count)
        return value.from_normal(math.sqrt(rho) * self.common[key] + math.sqrt(1 - rho) * own)

    def law(self):
        """The depth a obeys a^power = a0^power + power * rate * age."""
        values, geometry = self.values, self.study.detail.geometry
        exponent, m = getattr(geometry, "exponent", 0.0), values["growth.m"]
        y = values.get("detail.geometry.value", values.get("detail.geometry.coefficient"))
        y = y * (getattr(geometry, "reference", 1.0)) ** -exponent
        stress = np.maximum(values["loading.stress_range"] * values["loading.stress_factor"], 1e-9)
        rate = values["growth.C"] * values["loading.cycles_per_year"]
        return 1 - m * (0.5 + exponent), rate * (stress * y * math.sqrt(math.pi)) ** m

    def failure_time(self):
        (power, rate), first = self.law(), self.values["detail.initial_crack"]
        life = (self.values["detail.critical_crack"] ** power - first**power) / (power * rate)
        return self.born + np.maximum(life, 0.0)

    def depth(self, time):
        (power, rate), first = self.law(), self.values["detail.initial_crack"]
        age = np.minimum(time, self.failure_time()) - self.born
        depth = (first**power + power * rate * age) ** (1 / power)
        return np.minimum(depth, self.values["detail.critical_crack"])

    def detection(self, name, time):
        return 1 - np.exp(-self.depth(time) / self.study.methods[name].pod.mean)

    def finds(self, name, time):
        persistent = self.study.methods[name].misses == "persistent"
        luck = self.luck if persistent else self.rng.random(self.count)
        return luck < self.detection(name, time)

    def likelihood(self, finding):
        method, time = self.study.methods[finding.method], finding.time
        found = self.detection(finding.method, time)
        if method.misses == "persistent":
            found = self.finds(finding.method, time).astype(float)
        if finding.size is not None:
            return found * np.exp(
                -0.5 * ((finding.size - self.depth(time)) / method.sizing_sd) ** 2
            )
        return 1 - found if finding.result == "none" else found

    def repair(self, where, time):
        for key, value in self.values.items():
            if group_of(key) in self.study.repair.redraw:
                self.values[key] = np.where(where, self.drawn(key), value)
        self.born = np.where(where, time, self.born)
        self.luck = np.where(where, self.rng.random(self.count), self.luck)


def simulate(rows, count, seed=0):
    """`rows` maps each id to (study, family, group). All studies have one `today`, or none.

    Gives the mean and the standard error of each figure, under a name such as ("failure", "A").
    """
    rng, weights, figures = np.random.default_rng(seed), [], defaultdict(list)
    for _ in range(math.ceil(count / CHUNK)):
        weight, found = _chunk(rows, rng, min(count, CHUNK))
        weights.append(weight)
        for name, values in found.items():
            figures[name].append(values.astype(np.float32))
    weight = np.concatenate(weights)
    weight /= weight.sum()
    summary = {}
    for name, chunks in figures.items():
        values = np.concatenate(chunks)
        mean = float((weight * values).sum())
        summary[name] = mean, math.sqrt((np.square(weight * (values - mean))).sum())
    return summary


def _chunk(rows, rng, count):
    template = next(iter(rows.values()))[0]
    now, end = template.today or 0.0, template.service_life
    families = defaultdict(lambda: defaultdict(lambda: rng.standard_normal(count)))
    weight, figures = np.ones(count), defaultdict(lambda: np.zeros(count))
    cracks = {}
    for name, (study, family, group) in rows.items():
        cracks[name] = crack = Crack(study, families[family], rng, count)
        for finding in study.findings:
            weight *= crack.likelihood(finding)
            if group is None:
                weight *= crack.failure_time() > finding.time
            if finding.repaired:
                crack.repair(True, finding.time)
        if now:
            failed = crack.failure_time() <= now
            figures["already failed", name] += failed
            weight *= ~failed | (group is not None)
    for family, common in families.items():
        for key, scores in common.items():
            figures["common", family, key] += scores

    def worth(time):
        return (1 + template.costs.discount_rate) ** (now - time)

    def failed_groups(down):
        groups = template.structure.groups if template.structure else {}
        return {
            group: sum(down[name] for name in rows if rows[name][2] == group) > stated.tolerates
            for group, stated in groups.items()
        }

    down = {name: (crack.failure_time() <= now) & (now > 0) for name, crack in cracks.items()}
    for group, failed in failed_groups(down).items():
        figures["already failed", group] += failed
    steps = {name: {s.time: s.method for s in study.steps()} for name, (study, *_) in rows.items()}
    years = range(math.floor(now) + 1, math.ceil(end))
    for time in sorted({*years, end, *(time for own in steps.values() for time in own)}):
        before, was_failed, year = down, failed_groups(down), math.ceil(time)
        down = {name: crack.failure_time() <= time for name, crack in cracks.items()}
        for name, (study, _, group) in rows.items():
            failing = down[name] & ~before[name]
            figures["failure", name] += failing
            figures["cost", "failure"] += (
                failing * (group is None) * study.costs.failure * worth(year)
            )
        for group, failed in failed_groups(down).items():
            passing = failed & ~was_failed[group]
            figures["failure", group] += passing
            figures["failure", group, year] += passing
            figures["cost", "failure"] += (
                passing * template.structure.groups[group].failure * worth(year)
            )
        any_work = np.zeros(count, bool)
        for name, (study, _, group) in rows.items():
            if time in steps[name]:
                method, crack = steps[name][time], cracks[name]
                performed = ~down[name] | (group is not None)
                repaired = performed & (True if method is None else crack.finds(method, time))
                price = 0.0 if method is None else study.methods[method].cost
                figures["cost", "inspection"] += performed * price * worth(time)
                figures["cost", "repair"] += repaired * study.costs.repair * worth(time)
                crack.repair(repaired, time)
                down[name] = down[name] & ~repaired
                any_work |= performed
        campaign = template.structure.campaign_cost if template.structure else 0.0
        figures["cost", "campaign"] += any_work * campaign * worth(time)
    return weight, figures
