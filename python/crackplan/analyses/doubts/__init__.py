"""Reasons to think that a study makes its detail look safer than its author meant.

Each rule looks for one kind of slip in a precise study. A slip that makes the detail look less
safe is no doubt: `model/cautions.py` warns of those. Every limit lies well outside the values that
standards and papers give for welded steel, because false alarms teach people to accept everything.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from crackplan.analyses.doubts import crack, inspection, load, scatter, sn_curve
from crackplan.analyses.doubts.suspicion import Rule
from crackplan.analyses.result import Doubt
from crackplan.analyses.understanding import at_centre
from crackplan.model import Study

_RULES: tuple[Rule, ...] = (
    crack.growth_rate,
    crack.stress_intensities,
    crack.sizes,
    crack.geometry_factor,
    scatter.of_inputs,
    scatter.of_the_study,
    load.level,
    load.factors,
    load.stated_life,
    sn_curve.constants,
    sn_curve.cancelled_growth,
    inspection.detection,
    inspection.readings,
    inspection.repairs,
    inspection.repeats,
    inspection.target,
)
_RATE_KEYS = ("growth.C", "growth.C1", "growth.C2", "growth.factor", "growth.rate")


def find_doubts(stated: Study, study: Study, fitted: Collection[str]) -> list[Doubt]:
    """The doubts about the `stated` study, once prepared. `calibrate.apply` set the `fitted` keys.

    An imprecise study is judged at its centre: its author meant the ends to be extreme.
    """
    centre = at_centre(study)
    found = [suspicion for rule in _RULES for suspicion in rule(centre)]
    found += load.cancelled_factor(study)
    found = [one for one in found if not any(f"{k}.".startswith(f"{one.key}.") for k in fitted)]
    # A growth rate that was fitted to the S-N curve may be far from that of plain steel.
    odd_rates = [one for one in found if one.key in _RATE_KEYS]
    rate_was_fitted = any(key.startswith("growth.") for key in fitted)
    if odd_rates and (rate_was_fitted or sn_curve.agrees_with_crack_model(centre)):
        found = [one for one in found if one not in odd_rates]
    if fitted:
        found += crack.undone_by_the_fit(at_centre(stated))
    # A fit answers for itself, but only over its own years.
    if not fitted or (stated.calibrate and stated.calibrate.window):
        found += sn_curve.safer_crack_model(centre)
    return [*_of_tables(study), *(Doubt(code=one.code, message=one.message) for one in found)]


def _of_tables(study: Study) -> Iterator[Doubt]:
    """The doubts raised in reading files, without any that a later change has settled."""
    loading = study.loading
    timed = not loading.histogram or loading.histogram.years or loading.cycles_per_year
    for code, message in study.origin.doubts:
        if not (timed and code == "unknown-duration"):
            yield Doubt(code=code, message=message)
