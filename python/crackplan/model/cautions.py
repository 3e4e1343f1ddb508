"""Inputs that are valid, yet probably not what was meant or not well covered by the model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from crackplan.model import standard_normal
from crackplan.model.detail import SurfaceCrack, TableGeometry
from crackplan.model.distributions import Distribution
from crackplan.model.growth import STAGES
from crackplan.model.uncertain import Input, mean_of, median_of

if TYPE_CHECKING:
    from crackplan.model.study import Study

Cautions = Iterator[tuple[str, str]]  # a topic, so that each is said once, and the text

# At this ΔK the catalogue's laws for steel give 1.7e-4 to 2.3e-3 mm a cycle. Mixing up the
# units moves that 32-fold at m = 3, past one of these two limits.
_TYPICAL_DELTA_K = 1000.0
_FASTEST_RATE, _SLOWEST_RATE = 4e-3, 3e-5
_NOTABLE_SHARE = 1e-3
_NOTABLE_FAILURE = 1e-6
_THRESHOLD_IN_METRES, _TOUGHNESS_IN_METRES = 15, 300


def find_cautions(study: Study) -> tuple[str, ...]:
    """Each topic once. An imprecise study is looked at from both ends of its ranges."""
    ends = {key: number.cut(0) for key, number in study.imprecise().items()}
    cases = [study]
    if ends:
        cases = [study.replace({key: pair[side] for key, pair in ends.items()}) for side in (0, 1)]
    found: dict[str, str] = {}
    for case in cases:
        inputs = case.inputs()
        for look in (_growth_units, _intensity_units, _dead_draws, _crack_sizes, _idle_keys):
            for topic, text in look(case, inputs):
                found.setdefault(topic, text)
    return tuple(found.values())


def _growth_units(study: Study, inputs: dict[str, Input]) -> Cautions:
    in_metres = study.growth.C_units == "m"
    unit = 1000.0 if in_metres else 1.0
    rate, key = min(
        (
            median_of(inputs[f"growth.{c}"])
            * unit
            * (_TYPICAL_DELTA_K / math.sqrt(unit)) ** median_of(inputs[f"growth.{m}"]),
            f"growth.{c}",
        )
        for c, m in STAGES[study.growth.law]
    )
    if rate > _FASTEST_RATE and not in_metres:
        verdict = (
            "very fast for steel: it looks as if given in metres (m/cycle, ΔK in MPa·√m). "
            'If so, set growth.C_units = "m"'
        )
    elif rate > _FASTEST_RATE:
        verdict = 'very fast for steel. With C_units = "m" it must be in m/cycle, not mm/cycle'
    elif rate < _SLOWEST_RATE and in_metres:
        verdict = "very slow for steel. If it is in mm/cycle and MPa·√mm, remove growth.C_units"
    else:
        return
    speed = f"{rate:.2g} mm a cycle at ΔK = {_TYPICAL_DELTA_K:g} MPa·√mm"
    yield "C", f"{key} of {median_of(inputs[key]):.3g} gives {speed}, {verdict}."


def _intensity_units(study: Study, inputs: dict[str, Input]) -> Cautions:
    limits = {"growth.threshold": _THRESHOLD_IN_METRES, "growth.toughness": _TOUGHNESS_IN_METRES}
    for key, limit in limits.items():
        value = median_of(inputs.get(key, 0.0))
        if 0 < value < limit:
            remedy = "It is read in MPa·√mm, whatever C_units says: 31.6 times the number in MPa·√m"
            yield key, f"{key} of {value:.3g} looks as if given in MPa·√m. {remedy}."


def _dead_draws(study: Study, inputs: dict[str, Input]) -> Cautions:
    effects = {
        "growth.threshold": "have no threshold",
        "growth.toughness": "have no physical meaning",
        "detail.critical_crack": "have no physical meaning",
        "loading.max_stress": "never fracture",
    }
    for key, value in inputs.items():
        if isinstance(value, Distribution) and (share := value.cdf(0.0)) > _NOTABLE_SHARE / 10:
            yield (
                f"{key} at zero",
                f"{key} is zero or less in {_percent(share)} of draws, which "
                f"{effects.get(key, 'mean no growth')}. A lognormal distribution avoids this.",
            )


def _crack_sizes(study: Study, inputs: dict[str, Input]) -> Cautions:
    initial, critical = inputs["detail.initial_crack"], inputs["detail.critical_crack"]
    geometry, thickness = study.detail.geometry, study.detail.thickness
    if (share := _share_above(initial, critical)) > _NOTABLE_FAILURE:
        yield (
            "born failed",
            f"detail.initial_crack is past the critical depth in {_percent(share)} of draws, "
            "which fail at once, whatever the plan. Check its scatter and its units.",
        )
    if isinstance(geometry, TableGeometry):
        first, last = geometry.depth[0], geometry.depth[-1]
        if first > 0 and (share := _share_above(first, initial)) > _NOTABLE_SHARE:
            yield (
                "below the table",
                f"detail.initial_crack is below the geometry table's first depth, {first:g} mm, "
                f"in {_percent(share)} of draws. Y is held constant there; add smaller depths.",
            )
        if (share := _share_above(critical, last)) > _NOTABLE_SHARE:
            yield (
                "beyond the table",
                f"detail.critical_crack is beyond the geometry table's last depth, {last:g} mm, "
                f"in {_percent(share)} of draws. Y is held constant there; add larger depths.",
            )
    if isinstance(geometry, SurfaceCrack) and thickness is not None:
        share = _share_above(critical, thickness)
        if share > _NOTABLE_SHARE:
            yield (
                "beyond the plate",
                f"detail.critical_crack exceeds the thickness in {_percent(share)} of draws, "
                "where the surface crack formulas do not hold. Narrow its distribution.",
            )


def _idle_keys(study: Study, inputs: dict[str, Input]) -> Cautions:
    if study.sn and study.sn.curve.thickness_exponent > 0 and study.detail.thickness is None:
        yield (
            "thickness",
            "detail.thickness is not given, so the S-N curve has no thickness correction. "
            f"That is unsafe above {study.sn.curve.reference_thickness:g} mm.",
        )
    histogram, rate = study.loading.histogram, study.loading.cycles_per_year
    if histogram is not None and rate is not None:
        counted = histogram._cycles_per_year()
        totals = (mean_of(rate), 1, 100)  # a year's cycles, fractions or percentages
        if not any(math.isclose(counted, total, rel_tol=0.02) for total in totals):
            yield (
                "histogram",
                f"loading.histogram counts {counted:.3g} cycles, which are scaled to the "
                f"{mean_of(rate):.3g} of loading.cycles_per_year. If they are a year's cycles, "
                "remove that key (--set loading.cycles_per_year=null).",
            )
    plan = study.plan
    if not isinstance(plan, tuple) and plan.count(study.service_life) == 0:
        yield "plan", f"plan.every of {plan.every:g} years fits no step into the service life."
    for index, correlation in enumerate(study.correlations):
        if fixed := study._without_scatter(correlation.between):
            key = f"correlations.{index}"
            yield key, f"{key} has no effect, because {fixed[0]} has no scatter here."
    for index, period in enumerate(study.loading.periods):
        if period.start >= study.service_life:
            key = f"loading.periods.{index}"
            yield key, f"{key} starts at year {period.start:g}, when the service life is over."


def _share_above(first: Input, second: Input) -> float:
    """P(first > second), taking the two as independent."""
    if not isinstance(second, Distribution):
        return 1 - first.cdf(second) if isinstance(first, Distribution) else float(first > second)
    if not isinstance(first, Distribution):
        return second.cdf(first)
    z, weights = standard_normal.quadrature(129)
    return float(weights @ [second.cdf(value) for value in first.from_normal(z).tolist()])


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
