"""A plain NumPy account of findings, for a constant Y and Paris' law. It shares no engine code."""

import numpy as np
from scipy import stats

from crackplan.model import group_of
from support.study_data import example


def measured(time, size, method="ECI", **more):
    return {"time": time, "method": method, "result": "measured", "size": size, **more}


def no_find(time, method="ECI"):
    return {"time": time, "method": method, "result": "none"}


def repaired_find(time, method="ECI"):
    return {"time": time, "method": method, "result": "detected", "repaired": True}


def side_shell(*findings, **changes):
    """Two underscores in a keyword stand for a dot."""
    dotted = {key.replace("__", "."): value for key, value in changes.items()}
    return example("side-shell", {"findings": list(findings), **dotted})


def only_c(*findings, **changes):
    """The side shell with C alone random, so that a posterior is a sum along one line."""
    fixed = {"detail__initial_crack": 0.5, "growth__m": 3, "correlations": None}
    load = {"loading__stress_range": 19.36, "loading__cycles_per_year": 1e6}
    return side_shell(*findings, **(fixed | load | changes))


def draw_inputs(study, count, generator):
    random = [key for key, value in study.inputs().items() if not isinstance(value, float)]
    matrix = np.eye(len(random))
    for pair in study.correlations:
        i, j = map(random.index, pair.between)
        matrix[i, j] = matrix[j, i] = pair.coefficient
    scores = np.linalg.cholesky(matrix) @ generator.standard_normal((len(random), count))
    drawn = {key: study.inputs()[key].from_normal(z) for key, z in zip(random, scores, strict=True)}
    return {key: np.full(count, 1.0) * value for key, value in (study.inputs() | drawn).items()}


def inputs_along_c(study, points=400_001, reach=12):
    """For `only_c`: inputs on a grid, and the prior's weights."""
    scores = np.linspace(-reach, reach, points)
    inputs = study.inputs() | {"growth.C": study.growth.C.from_normal(scores)}
    return inputs, stats.norm.pdf(scores) * (scores[1] - scores[0])


class Crack:
    """depth ** (1 - m / 2) falls linearly with age."""

    def __init__(self, inputs, born=0.0):
        self.inputs, self.born = inputs, born
        m = inputs["growth.m"]
        stress = inputs["loading.stress_range"] * inputs["loading.stress_factor"]
        intensity = stress * inputs["detail.geometry.value"] * np.sqrt(np.pi)
        self.power = 1 - m / 2
        self.speed = -self.power * inputs["growth.C"] * intensity**m
        self.speed = self.speed * inputs["loading.cycles_per_year"]
        self.start = inputs["detail.initial_crack"] ** self.power
        self.end = inputs["detail.critical_crack"] ** self.power
        self.failure_time = born + (self.start - self.end) / self.speed

    def depth(self, time):
        return np.maximum(self.start - self.speed * (time - self.born), self.end) ** (
            1 / self.power
        )


def relive(study, inputs, generator=None):
    """The crack that stands after the findings, and their likelihood.

    A persistent miss is simulated, by one uniform number for each crack and method.
    """
    crack, likelihood, luck = Crack(inputs), 1.0, {}
    for finding in study.findings:
        likelihood = likelihood * (crack.failure_time > finding.time)
        if finding.method:
            method, depth = study.methods[finding.method], crack.depth(finding.time)
            found = method.pod.probability(depth)
            if method.misses == "persistent":
                found = 1.0 * (
                    luck.setdefault(finding.method, generator.random(len(depth))) < found
                )
            likelihood = likelihood * (1 - found if finding.result == "none" else found)
            if finding.size is not None:
                likelihood = likelihood * np.exp(
                    -0.5 * ((finding.size - depth) / method.sizing_sd) ** 2
                )
        if finding.repaired:
            fresh = draw_inputs(study, len(likelihood), generator)
            inputs = {
                key: fresh[key] if group_of(key) in study.repair.redraw else value
                for key, value in inputs.items()
            }
            crack, luck = Crack(inputs, finding.time), {}
    return crack, likelihood


def weighted_mean(values, weights):
    """And its standard error, where the points are independent draws."""
    weights = weights / weights.sum()
    mean = np.sum(weights * values)
    return mean, np.sqrt(np.sum((weights * (values - mean)) ** 2))
