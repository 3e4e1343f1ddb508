"""The annual probability after any findings, by quadrature: a slow twin of a rule's beliefs.

It shares no code with the engine. Under Paris' law with a power-law Y, a crack is two numbers: its
life, and a rate of growth that is lognormal. The load's part of the rate is kept at a repair, and
so is the material's unless the study redraws it.
"""

import copy
import math

import numpy as np
from scipy.special import ndtr

from crackplan.model import group_of
from support.plain_policy import Cracks

RATE_KEYS = ("growth.C", "loading.stress_factor")
RATE_STEP, REACH = 0.05, 7.5  # of the grid in the rate's logarithm; in standard deviations
LIVES = np.append(np.arange(0, 30, 0.1), np.geomspace(30, 1e4, 120))  # the edges of its cells
SCORES = np.linspace(-8, 8, 801)


def normal(scores):
    return np.exp(-0.5 * scores**2)


class Branch:
    """What is known after some findings: weights by the crack's rate and life."""

    def __init__(self, study):
        self.study, self.time = study.resolved(), 0.0
        spread = {key: self._spread(key) for key in RATE_KEYS}
        own = math.hypot(
            *(sd for key, sd in spread.items() if group_of(key) in study.repair.redraw)
        )
        whole = math.hypot(*spread.values())
        self.ln_rate = RATE_STEP * np.arange(-(steps := int(REACH * whole / RATE_STEP)), steps)
        # By the kept part of the rate: its weight, and the chance of each whole rate.
        self.kept = normal(self.ln_rate / math.sqrt(max(whole**2 - own**2, 1e-12)))
        gaps = self.ln_rate[None] - self.ln_rate[:, None]
        self.given = normal(gaps / own) if own else np.eye(len(gaps))
        self.life, self.priors = (LIVES[1:] + LIVES[:-1]) / 2, {}
        self._born(None)
        for finding in study.findings:
            self._learn(finding.to_dict())
        self.time = study.now

    def _cracks(self, initial=(0.0,), kind=None, **shifts):
        scores = {key: np.full(len(initial), shifts.get(key, 0.0)) for key in self.study.inputs()}
        return Cracks(self.study, scores | {"detail.initial_crack": np.array(initial)}, 0.0, kind)

    def _spread(self, key):
        return math.log(self._cracks(**{key: 1.0}).rate[0] / self._cracks().rate[0])

    def _born(self, kind):
        if kind not in self.priors:
            cracks = self._cracks(SCORES, kind)
            factors = np.exp(self.ln_rate)[:, None]
            scores = np.interp(-factors * LIVES, -cracks.failure_time(), SCORES)
            self.priors[kind] = cracks, factors * cracks.rate[0], np.diff(ndtr(-scores))
        self.cracks, self.rate, self.likelihood = self.priors[kind]
        self.born, self.missed = self.time, {}

    def depth(self, time):
        power, left = self.cracks.power, np.maximum(self.life + self.born - time, 0)
        return np.maximum(self.cracks.critical**power - self.rate * left, 1e-30) ** (1 / power)

    def standing(self, time):
        """The share of each cell of lives that outlasts this time."""
        return np.clip((LIVES[1:] + self.born - time) / np.diff(LIVES), 0, 1)

    def weights(self, time):
        return (self.kept @ self.given)[:, None] * self.likelihood * self.standing(time)

    def _learn(self, finding):
        self.time = finding["time"]
        if name := finding.get("method"):
            method, depth = self.study.methods[name], self.depth(self.time)
            chance = miss = 1 - method.pod.probability(depth)
            found = finding["result"] != "none"
            if method.misses == "persistent":
                chance = np.minimum(miss / np.maximum(self.missed.get(name, 1.0), 1e-300), 1)
                chance = chance * np.any(self.missed.get(name, 1.0))
                self.missed = self.missed | {name: 0.0 if found else miss}
            self.likelihood = self.likelihood * (1 - chance if found else chance)
            if "size" in finding:
                self.likelihood *= normal((finding["size"] - depth) / method.sizing_sd)
        if repaired := finding.get("repaired"):
            self.kept = self.kept * (self.given @ self.likelihood @ self.standing(self.time))
            self.kept /= self.kept.sum()
            kinds = self.study.repair_kinds()
            self._born(next((kind for kind in kinds if kind.name == repaired), kinds[0]))

    def after(self, finding):
        branch = copy.copy(self)
        branch._learn(finding)
        return branch

    def annual_until(self, time):
        """In the last twelve months of a wait until then, which are its worst."""
        start = max(time - 1, self.time)
        before, after = self.weights(start), self.weights(time)
        return (before - after).sum() / (before.sum() * (time - start))


def waits(study, advise, count, seed=0):
    """Each wait of some random histories, as its findings, the advice and what is then known.

    Finds and large readings are drawn more often than they happen, as they are the hard cases.
    """
    rng, start, known = np.random.default_rng(seed), Branch(study), {}
    for _ in range(count):
        log, branch = [], start
        while True:
            advice, time = advise(log), branch.time
            if not advice.repair:
                if advice.time != time and not known.get(repr(log)):
                    known[repr(log)] = True
                    yield log, advice, branch
                if (time := advice.time) is None:
                    break
            finding = _drawn(rng, branch, time, None if advice.repair else advice.method)
            log, branch = [*log, finding], branch.after(finding)


def usages(study, advise, count, seed=0):
    """Of those waits that are said to keep the target, the annual probability over its limit."""
    return [
        branch.annual_until(advice.time or study.service_life) / study.target.annual_probability
        for _, advice, branch in waits(study, advise, count, seed)
        if advice.keeps_target
    ]


def _drawn(rng, branch, time, name):
    study, weights = branch.study, branch.weights(time).ravel() ** 0.7
    place = np.searchsorted(np.cumsum(weights), rng.random() * weights.sum())
    depth = branch.depth(time).ravel()[place]
    if name is None:
        kind = next(kind for kind in study.repair_kinds() if depth <= kind.up_to)
        return {"time": time, "repaired": kind.name or True}
    method, seen = study.methods[name], {"time": time, "method": name}
    if np.any(branch.missed.get(name, 1.0)) and rng.random() > method.pod.probability(depth):
        return seen | {"result": "none"}
    if method.sizing_sd is None:
        return seen | {"result": "detected"}
    size = max(depth + method.sizing_sd * rng.standard_normal(), 0.02)
    return seen | {"result": "measured", "size": round(float(size), 2)}
