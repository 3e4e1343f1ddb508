"""What each plate costs to build, and the failure cost that the study's own plate implies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from crackplan.analyses.design.plates import Plate, plate_for
from crackplan.analyses.design.results import ImpliedFailureCost
from crackplan.analyses.life_curves import as_new
from crackplan.analyses.sn_reliability import sn_probabilities
from crackplan.engine.settings import Settings
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.validation.faults import show

DesignCost = Callable[[float, float], float]
"""The cost of building, from the fatigue design factor and the thickness in mm."""

_NEAR = 1.02  # factors closer than this to the study's own stand for the same plate


class Pricing:
    """Prices the plates as `design.costs` or a function says. `costs` has one for each plate."""

    def __init__(
        self,
        study: Study,
        plates: Sequence[Plate],
        function: DesignCost | None,
        settings: Settings,
    ) -> None:
        assert study.design is not None
        self._study, self._plates, self._settings = study, plates, settings
        self._failures: dict[float, float] = {}
        stated = study.design.costs
        self._by_equation = function is None and stated == "equation_38"
        if function is not None:
            self.costs = [_called(function, plate) for plate in plates]
        elif isinstance(stated, tuple):
            table = dict(zip(study.design.fatigue_factors, stated, strict=True))
            self.costs = [table[plate.fatigue_factor] for plate in plates]
        elif stated is None:
            raise StudyError(
                'design.costs is missing; give a cost for each fatigue factor, or "equation_38"',
                study.source,
            )
        else:
            self.costs = [self._equation_38(plate, study.costs.failure) for plate in plates]

    def implied_failure_cost(self, reference: float) -> ImpliedFailureCost | None:
        """The implied failure cost at the fatigue factor `reference` (Zou et al. 2020, 5.6)."""
        factors = [plate.fatigue_factor for plate in self._plates]
        if not factors[0] / _NEAR <= reference <= factors[-1] * _NEAR or len(factors) < 2:
            return None
        try:
            thinner, own, thicker = (
                plate_for(self._study, reference * _NEAR**power) for power in (-1, 0, 1)
            )
            value = self._break_even(thinner, thicker)
            lows = [
                self._break_even(p, own)
                for p in self._plates
                if p.fatigue_factor < thinner.fatigue_factor
            ]
            highs = [
                self._break_even(own, p)
                for p in self._plates
                if p.fatigue_factor > thicker.fatigue_factor
            ]
        except StudyError:
            return None
        if not 0 < value < math.inf:
            return None
        low, high = max(lows, default=0.0), min(highs, default=math.inf)
        if low > high or low == math.inf:
            return ImpliedFailureCost(value=value, low=None, high=None)
        return ImpliedFailureCost(value=value, low=low, high=high if high < math.inf else None)

    def _break_even(self, thinner: Plate, thicker: Plate) -> float:
        """The failure cost above which the thicker plate is the better."""
        gain = self._sn_failure(thinner) - self._sn_failure(thicker)
        if self._by_equation:
            extra = self._equation_38(thicker, 1.0) - self._equation_38(thinner, 1.0)
        else:
            extra = self._interpolated(thicker) - self._interpolated(thinner)
        if extra <= 0 or gain <= 0:
            return 0.0 if extra <= 0 else math.inf
        # By the equation, the design cost itself falls as the cube root of the failure cost.
        return math.pow(extra / gain, 0.75 if self._by_equation else 1.0)

    def _interpolated(self, plate: Plate) -> float:
        """A power law between neighbouring candidates; a straight line if any costs nothing."""
        known = np.array([other.fatigue_factor for other in self._plates])
        after = int(np.clip(np.searchsorted(known, plate.fatigue_factor), 1, len(known) - 1))
        (x0, x1), (y0, y1) = (
            known[after - 1 : after + 1].tolist(),
            self.costs[after - 1 : after + 1],
        )
        share = math.log(plate.fatigue_factor / x0) / math.log(x1 / x0)
        return y0 * math.pow(y1 / y0, share) if y0 and y1 else y0 + share * (y1 - y0)

    def _equation_38(self, plate: Plate, failure_cost: float) -> float:
        risk = failure_cost * self._sn_failure(plate)
        if risk == 0:
            cause = (
                f"the S-N failure probability is 0 at fatigue factor {plate.fatigue_factor:g}"
                if failure_cost
                else "costs.failure is 0"
            )
            raise StudyError(
                f'design.costs is "equation_38", which divides by the risk of failure, but {cause}'
                "; change that, or give a list of costs",
                self._study.source,
            )
        return plate.thickness**2 / math.cbrt(risk)

    def _sn_failure(self, plate: Plate) -> float:
        if plate.thickness not in self._failures:
            probabilities, _ = sn_probabilities(as_new(plate.study), self._settings, yearly=False)
            self._failures[plate.thickness] = float(probabilities.failure[0, 0])
        return self._failures[plate.thickness]


def _called(function: DesignCost, plate: Plate) -> float:
    if not callable(function):
        raise StudyError(
            f"design_cost is {show(function)}, but must be a function of the fatigue factor and "
            "the thickness; a list of costs belongs in design.costs"
        )
    cost: object = function(plate.fatigue_factor, plate.thickness)
    if isinstance(cost, bool) or not isinstance(cost, Real) or not 0 <= float(cost) <= 1e18:
        raise StudyError(
            f"design_cost gave {show(cost)} for fatigue factor {plate.fatigue_factor:g}, but must "
            "give a number from 0 to 1e18"
        )
    return float(cost)
