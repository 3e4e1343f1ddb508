"""Slow twins of `policy`: cracks that only ask `advise`, and the cost of every possible rule.

They share no code with the engine, and take Paris' law with a constant or power-law Y.
"""

import math
from functools import reduce

import numpy as np
from scipy.special import ndtr

from crackplan.model import Distribution, group_of


class Cracks:
    """Cracks at given normal scores, each a column of `scores` by input key."""

    def __init__(self, study, scores, born=0.0, kind=None):
        def value(key, given=None):
            stated = study.inputs().get(key, 1.0) if given is None else given
            return stated.from_normal(scores[key]) if isinstance(stated, Distribution) else stated

        geometry, m = study.detail.geometry, study.growth.m
        exponent = getattr(geometry, "exponent", 0.0)
        y = value("detail.geometry.coefficient") * value("detail.geometry.value")
        y = y * getattr(geometry, "reference", 1.0) ** -exponent
        stress = value("loading.stress_range") * value("loading.stress_factor")
        stress = np.maximum(stress, 1e-9) * (kind.stress_factor if kind else 1.0)
        ones = np.ones(len(next(iter(scores.values()))))
        # Depth to this power changes in proportion to the load that has passed.
        self.power = 1 - m * (0.5 + exponent)
        self.rate = ones * value("growth.C") * (y * stress * math.sqrt(math.pi)) ** m
        self.rate *= self.power * value("loading.cycles_per_year")
        self.state = ones * value("detail.initial_crack", kind and kind.initial_crack) ** self.power
        self.critical = value("detail.critical_crack")
        self.growth = math.log1p(study.loading.cycles_growth or 0.0)
        self.since = ones * self.load(born)

    def load(self, time):
        return np.expm1(self.growth * time) / self.growth if self.growth else time

    def failure_time(self, rows=slice(None)):
        left = (self.critical**self.power - self.state[rows]) / self.rate[rows]
        load = self.since[rows] + np.maximum(left, 0)
        return np.log1p(self.growth * load) / self.growth if self.growth else load

    def depth(self, time, rows=slice(None)):
        state = self.state[rows] + self.rate[rows] * (self.load(time) - self.since[rows])
        return np.minimum(np.maximum(state, 1e-30) ** (1 / self.power), self.critical)


def _discount(study, time):
    return (1 + study.costs.discount_rate) ** -time


def simulate(study, advise, count, tilt, seed=0):
    """The mean cost and failure probability of a study with no findings, each with its error.

    `tilt` shifts normal scores of the first crack towards failure, and weights undo that.
    """
    study, rng = study.resolved(), np.random.default_rng(seed)
    kinds = study.repair_kinds()
    scores = {key: rng.standard_normal(count) + tilt.get(key, 0.0) for key in study.inputs()}
    weight = np.exp(sum(shift * (shift / 2 - scores[key]) for key, shift in tilt.items()))
    cracks, drift = Cracks(study, scores), np.ones(count)
    hidden = {name: rng.random(count) for name in study.methods}
    cost, failed = np.zeros((2, count))

    def repair(rows, time, log):
        mends = cracks.depth(time, rows)[:, None] <= [kind.up_to for kind in kinds]
        for place, kind in enumerate(kinds):
            own = rows[mends.argmax(axis=1) == place]
            if not len(own):
                continue
            cost[own] += kind.cost * _discount(study, time)
            for key in (key for key in scores if group_of(key) in study.repair.redraw):
                scores[key][own] = rng.standard_normal(len(own))
            new = Cracks(study, {key: z[own] for key, z in scores.items()}, time, kind)
            cracks.state[own], cracks.rate[own], cracks.since[own] = new.state, new.rate, new.since
            drift[own] = 1
            for uniform in hidden.values():
                uniform[own] = rng.random(len(own))
            if study.repair.effect == "renew":
                go_on(own, [*log, {"time": time, "repaired": kind.name or True}])

    def inspect(rows, time, name, log):
        method, depth = study.methods[name], cracks.depth(time, rows)
        cost[rows] += method.cost * _discount(study, time)
        uniform = hidden[name][rows] if method.misses == "persistent" else rng.random(len(rows))
        found, seen = uniform < method.pod.probability(depth), {"time": time, "method": name}
        go_on(rows[~found], [*log, seen | {"result": "none"}])
        rows, depth = rows[found], depth[found]
        if method.sizing_sd is None:
            go_on(rows, [*log, seen | {"result": "detected"}])
            return
        # Growth drifts anew from each reading. Readings are taken to a fifth of a millimetre.
        factor = np.exp(study.growth.drift * rng.standard_normal(len(rows)))
        cracks.state[rows], cracks.since[rows] = depth**cracks.power, cracks.load(time)
        cracks.rate[rows] *= factor / drift[rows]
        drift[rows] = factor
        read = np.ceil(5 * (depth + method.sizing_sd * rng.standard_normal(len(rows)))) / 5 - 0.05
        read = np.maximum(read, 0.05)
        for size in np.unique(read).tolist():
            go_on(rows[read == size], [*log, seen | {"result": "measured", "size": size}])

    def go_on(rows, log):
        if not len(rows):
            return
        advice = advise(log)
        if advice.repair:
            repair(rows, log[-1]["time"], log)
            return
        failure = cracks.failure_time(rows)
        fails = failure <= (advice.time or study.service_life)
        failed[rows[fails]] = 1
        cost[rows[fails]] += study.costs.failure * _discount(study, np.ceil(failure[fails]))
        if advice.method:
            inspect(rows[~fails], advice.time, advice.method, log)
        elif advice.time:
            repair(rows[~fails], advice.time, log)

    go_on(np.arange(count), [])
    return [(x.mean(), x.std() / math.sqrt(count)) for x in (weight * cost, weight * failed)]


class SmallProblem:
    """A study whose one random input is growth.C, by quadrature. `limits` class the readings."""

    def __init__(self, study, limits, nodes=3001):
        self.study, self.limits = study.resolved(), np.array([-np.inf, *limits, np.inf])
        self.scores = {"growth.C": np.linspace(-6, 6, nodes)}
        self.prior = np.exp(-0.5 * self.scores["growth.C"] ** 2)
        self.prior /= self.prior.sum()

    def _waited(self, weights, born, until):
        failure = Cracks(self.study, self.scores, born).failure_time()
        fails = failure <= (until or self.study.service_life)
        risk = weights[fails] @ _discount(self.study, np.ceil(failure[fails]))
        return self.study.costs.failure * risk, weights * ~fails

    def _renewed(self, weights, time):
        cost = weights.sum() * self.study.costs.repair * _discount(self.study, time)
        return cost, weights.sum() * self.prior if "growth" in self.study.repair.redraw else weights

    def _outcomes(self, weights, born, time, name):
        """Each finding, with the weights after it."""
        method, depth = self.study.methods[name], Cracks(self.study, self.scores, born).depth(time)
        found, seen = method.pod.probability(depth), {"time": time, "method": name}
        yield seen | {"result": "none"}, weights * (1 - found)
        if method.sizing_sd is None:
            yield seen | {"result": "detected"}, weights * found
            return
        shares = np.diff(ndtr((self.limits[:, None] - depth) / method.sizing_sd), axis=0)
        for top, share in zip(np.minimum(self.limits[1:], 99), shares, strict=True):
            yield seen | {"result": "measured", "size": float(top)}, weights * found * share

    def rules(self, keep, weights=None, born=0.0, now=0.0):
        """The cost of every rule from here on, of which `keep` picks some at each outcome."""
        study, weights = self.study, self.prior if weights is None else weights

        def repairing(weights, time):
            cost, new = self._renewed(weights, time)
            return cost + self.rules(keep, new, time, time)

        costs = [[self._waited(weights, born, None)[0]]]
        for time in (time for time in study.optimize.dates if time > now):
            risk, standing = self._waited(weights, born, time)
            costs.append(risk + repairing(standing, time))
            for name, method in study.methods.items():
                branches = [
                    keep(np.append(self.rules(keep, after, born, time), repairing(after, time)))
                    for _, after in self._outcomes(standing, born, time, name)
                ]
                paid = risk + standing.sum() * method.cost * _discount(study, time)
                costs.append(paid + reduce(np.add.outer, branches).ravel())
        return np.concatenate(costs)

    def cost_of(self, advise, weights=None, born=0.0, log=()):
        """The exact cost of following the advice."""
        study, weights = self.study, self.prior if weights is None else weights
        if weights.sum() < 1e-12:
            return 0.0
        advice, risk = advise(log), 0.0
        time = log[-1]["time"] if advice.repair else advice.time
        if not advice.repair:
            risk, weights = self._waited(weights, born, time)
        if time is None:
            return risk
        if advice.method is None:
            cost, new = self._renewed(weights, time)
            return (
                risk
                + cost
                + self.cost_of(advise, new, time, (*log, {"time": time, "repaired": True}))
            )
        paid = weights.sum() * study.methods[advice.method].cost * _discount(study, time)
        outcomes = self._outcomes(weights, born, time, advice.method)
        return (
            risk + paid + sum(self.cost_of(advise, w, born, (*log, seen)) for seen, w in outcomes)
        )
