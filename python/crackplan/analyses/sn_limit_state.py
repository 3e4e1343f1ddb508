"""Miner's sum against its value at failure, as a function of independent normal coordinates."""

from __future__ import annotations

import math

import numpy as np

from crackplan.model import Lognormal, Study, sn
from crackplan.model.correlations import correlation_matrix
from crackplan.model.distributions import Distribution
from crackplan.model.standard_normal import Floats
from crackplan.model.uncertain import Input

LOAD_KEYS = (
    "loading.stress_range",
    "loading.weibull.scale",
    "loading.stress_factor",
    "loading.cycles_per_year",
)
_CYCLES, _MINER_SUM, _ENDURANCE = "loading.cycles_per_year", "sn.miner_sum", "sn.log10_sd"
_USUAL_SLOPE = 4.0  # between the two slopes of most S-N curves
_MOST_EXACT_PERIODS = 4  # with more, a table is quicker than summing them for every sample
# The table's rows in ln stress, about the nominal one. Its error in a probability is about 1e-4.
_TABLE_REACH, _TABLE_STEP = 5.0, 0.01
_MOST_EDGES = 4000  # each of more is too small a step to need rows of its own
TABLE_ERROR = 3e-4


class SnLimitState:
    """The S-N limit state of a precise study. A higher coordinate is always the worse.

    Without `with_endurance` the resistance is that of the design curve, with no scatter.
    `mixing` turns the independent coordinates into the inputs' correlated normal scores.
    """

    def __init__(self, study: Study, *, with_endurance: bool = True) -> None:
        self.study = study.resolved()
        assert self.study.sn is not None
        inputs: dict[str, Input] = {k: v for k, v in study.inputs().items() if k in LOAD_KEYS}
        inputs[_MINER_SUM], inputs[_ENDURANCE] = self.study.sn.miner_sum, 1.0
        if with_endurance:
            scatter = self.study.sn.log10_sd
            inputs[_ENDURANCE] = Lognormal(log10_mean=sn.DESIGN_MARGIN * scatter, log10_sd=scatter)
        self._random = {
            k: v for k, v in inputs.items() if isinstance(v, Distribution) and not v.is_fixed()
        }
        self._fixed = {
            key: value.expected_value() if isinstance(value, Distribution) else value
            for key, value in inputs.items()
            if key not in self._random
        }
        self.dimensions = len(self._random)
        self.mixing: Floats = np.eye(self.dimensions)
        many = len(study.loading.periods) > _MOST_EXACT_PERIODS
        self.table = _DamageTable(self.study) if many and with_endurance else None
        if study.correlations:
            self.mixing[:] = np.linalg.cholesky(
                correlation_matrix(study.correlations, [*self._random])
            )

    def excess(self, dates: Floats, points: Floats) -> Floats:
        """ln of the damage over that at failure. The coordinates are on the points' last axis."""
        scores = points @ self.mixing.T
        values: dict[str, Floats] = {key: np.asarray(x) for key, x in self._fixed.items()}
        with np.errstate(over="ignore", invalid="ignore"):
            for k, (key, variable) in enumerate(self._random.items()):
                worse = scores[..., k] if key in LOAD_KEYS else -scores[..., k]
                values[key] = np.minimum(np.maximum(variable.from_normal(worse), 0.0), 1e30)
            strength = values.pop(_MINER_SUM) * values.pop(_ENDURANCE)
            cycles = values.pop(_CYCLES)
            damage = cycles * self._damage(dates, np.asarray(math.prod(values.values())))
        ln_damage = np.log(np.minimum(np.maximum(damage, 1e-300), 1e300))
        excess = ln_damage - np.log(np.maximum(strength, 1e-200))
        return np.broadcast_to(excess, np.broadcast_shapes(excess.shape, points.shape[:-1]))

    def _damage(self, dates: Floats, stress: Floats) -> Floats:
        """Miner's sum on the design curve at these dates, for one cycle a year at this stress."""
        if self.table is not None:
            return self.table.damage(dates, stress)
        return sn.damage(self.study, dates, stress, 1.0)

    def likely_direction(self) -> Floats:
        """A unit vector that points roughly towards failure, judged by each input's scatter."""
        rises = [
            (1.0 if key in (_CYCLES, _MINER_SUM, _ENDURANCE) else _USUAL_SLOPE)
            * variable.standard_deviation()
            / max(abs(variable.expected_value()), variable.standard_deviation())
            for key, variable in self._random.items()
        ]
        direction: Floats = np.array(rises) @ self.mixing
        return direction / math.sqrt(direction @ direction) if rises else direction


class _DamageTable:
    """Miner's sum at each period's start and its rate within it, against the stress.

    Both are interpolated on log-log axes. There are rows on either side of each stress at which a
    range crosses the knee or the cut-off, so those are not blurred.
    """

    def __init__(self, study: Study) -> None:
        self._loading = study.loading
        nominal = math.log(sn.nominal_load(study)[0])
        even = nominal + np.arange(-_TABLE_REACH, _TABLE_REACH, _TABLE_STEP)
        edges = _ln_edges(study)
        self._ln_stress = np.unique(np.concatenate((even, edges - 1e-9, edges + 1e-9)))
        starts, ends, rates = zip(
            *sn.damage_rates(study, np.exp(self._ln_stress), 1.0), strict=True
        )
        self._starts = np.array(starts)
        whole = self._loading.load_years(starts[:-1], ends[:-1])[:, None] * np.array(rates)[:-1]
        before = np.cumsum(np.pad(whole, ((1, 0), (0, 0))), axis=0)
        self._ln_columns = np.log(np.maximum(np.stack((before, rates)), 1e-300)).reshape(2, -1)

    def damage(self, dates: Floats, stress: Floats) -> Floats:
        rows, ln_stress = self._ln_stress, np.log(np.maximum(stress, 1e-300))
        period = np.searchsorted(self._starts, dates, side="right") - 1
        row = np.clip(np.searchsorted(rows, ln_stress) - 1, 0, len(rows) - 2)
        share = (ln_stress - rows[row]) / (rows[row + 1] - rows[row])
        cell = period * len(rows) + row
        before, rate = (
            np.exp(np.minimum(column[cell] + share * (column[cell + 1] - column[cell]), 600))
            for column in self._ln_columns
        )
        return np.asarray(before + rate * self._loading.load_years(self._starts[period], dates))


def _ln_edges(study: Study) -> Floats:
    """ln of each stress at which some range of some period reaches the knee or the cut-off."""
    assert study.sn is not None
    curve, loading = study.sn.curve, study.loading
    knee, cutoff = curve.second_slope(), curve.cutoff_cycles
    edges = [sn.stress_for_cycles(curve, cutoff) if cutoff else None, knee and 10 ** knee[2]]
    ranges = loading.histogram.stress_range if loading.histogram else (1.0,)
    factors = np.unique(np.outer([span.stress_factor for span in loading.spans()], ranges))
    factors = factors[factors > 0] * sn.thickness_factor(curve, study.detail.thickness)
    found = np.log(np.divide.outer([edge for edge in edges if edge], factors)).ravel()
    return found if loading.weibull is None and len(found) <= _MOST_EDGES else np.zeros(0)
