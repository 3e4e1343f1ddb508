"""Inputs that are valid, yet probably not what was meant or not well covered by the model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from crackplan.model import standard_normal
from crackplan.model.detail import SurfaceCrack, TableGeometry
from crackplan.model.distributions import Distribution
from crackplan.model.growth_rates import median_rate
from crackplan.model.idle_keys import Cautions, idle_keys
from crackplan.model.resolution import life_key, stated_life
from crackplan.model.sections import Sections
from crackplan.model.uncertain import Input, median_of

Inputs = Mapping[str, Input]

# At this ΔK, in MPa·√mm, the catalogue's laws for steel give 1.7e-4 to 2.3e-3 mm a cycle. A
# coefficient in metres that is read in mm is 32 times faster at m = 3, which passes the limit.
_TYPICAL_DELTA_K, _FASTEST_RATE = 1000.0, 4e-3
_NOTABLE_SHARE = 1e-3  # of draws that fall outside what a model covers
_NOTABLE_FAILURE = 1e-6  # small beside any target
_THRESHOLD_IN_METRES, _TOUGHNESS_IN_METRES = 15, 300  # above steel's values in MPa·√m
_FAST_REMEDIES = {
    "mm": 'It looks as if given in metres or inches. If so, set growth.C_units = "m" (m/cycle, ΔK '
    'in MPa·√m) or "in" (in/cycle, ΔK in ksi·√in).',
    "m": 'With C_units = "m" it must be in m/cycle, with ΔK in MPa·√m.',
    "in": 'With C_units = "in" it must be in in/cycle, with ΔK in ksi·√in.',
    "table": 'Give each value of the table its unit, as in "10 MPa√m" and "1e-8 m/cycle".',
}


def find_cautions(cases: Iterable[tuple[Sections, Inputs]]) -> tuple[str, ...]:
    """One warning for each topic, over the precise cases of a study and their resolved inputs."""
    found: dict[str, str] = {}
    for study, inputs in cases:
        for topic, text in (
            *_fast_growth(study),
            *_intensity_units(inputs),
            *_growing_traffic(study),
            *_dead_draws(inputs),
            *_crack_sizes(study, inputs),
            *idle_keys(study),
        ):
            found.setdefault(topic, text)
    return tuple(found.values())


def _fast_growth(study: Sections) -> Cautions:
    """A slow law makes the detail look safer, so that is a doubt and not a caution."""
    growth = study.growth
    rate, key = median_rate(growth, _TYPICAL_DELTA_K)
    # The factor is left out: a calibration may set it to make up for the rest of the model.
    rate /= median_of(growth.factor)
    if rate > _FASTEST_RATE and key not in study.origin.calibrated:
        speed = f"{rate:.2g} mm a cycle at ΔK = {_TYPICAL_DELTA_K:g} MPa·√mm"
        remedy = _FAST_REMEDIES["table" if growth.law == "table" else growth.C_units]
        yield "C", f"{key} gives {speed}, which is very fast for steel. {remedy}"


def _intensity_units(inputs: Inputs) -> Cautions:
    limits = {"growth.threshold": _THRESHOLD_IN_METRES, "growth.toughness": _TOUGHNESS_IN_METRES}
    for key, limit in limits.items():
        value = median_of(inputs.get(key, 0.0))
        if 0 < value < limit:
            remedy = f'It is read in MPa·√mm unless it has a unit, as in "{value:.3g} MPa√m"'
            yield (
                key,
                f"{key} of {value:.3g} looks as if given in MPa·√m or ksi·√in. {remedy}.",
            )


def _growing_traffic(study: Sections) -> Cautions:
    """The growth is spread over the stated life, so it lowers the damage of any shorter time."""
    if study.loading.cycles_growth > 0 and (stated_life(study) or 0.0) > study.service_life:
        yield (
            "growing traffic",
            f"loading.{life_key(study)} is taken to allow for loading.cycles_growth already. "
            "Faster growth of the cycles therefore implies a lower stress, and makes the detail "
            "look safer. If that life was worked out for constant traffic, give the stress range "
            "instead.",
        )


def _dead_draws(inputs: Inputs) -> Cautions:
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


def _crack_sizes(study: Sections, inputs: Inputs) -> Cautions:
    initial, critical = inputs["detail.initial_crack"], inputs["detail.critical_crack"]
    geometry, thickness = study.detail.geometry, study.detail.thickness
    if (share := _share_above(initial, critical)) > _NOTABLE_FAILURE:
        yield (
            "born failed",
            f"detail.initial_crack is past the critical depth in {_percent(share)} of draws, "
            "which fail at once, whatever the plan. Check its scatter and its units.",
        )
    if isinstance(geometry, TableGeometry):
        first, *_, last = study.detail._table_depths()
        size = study.display.size
        if first > 0 and (share := _share_above(first, initial)) > _NOTABLE_SHARE:
            yield (
                "below the table",
                f"detail.initial_crack is below the geometry table's first depth, {size(first)}, "
                f"in {_percent(share)} of draws. Y is held constant there; add smaller depths.",
            )
        if (share := _share_above(critical, last)) > _NOTABLE_SHARE:
            yield (
                "beyond the table",
                f"detail.critical_crack is beyond the geometry table's last depth, {size(last)}, "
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
