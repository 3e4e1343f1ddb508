"""Slips in the crack model: its growth law, its sizes and its geometry factor."""

from __future__ import annotations

from crackplan.analyses.doubts.suspicion import Suspicion, Suspicions, initial_cracks
from crackplan.model import ConstantGeometry, PowerLawGeometry, Study, SurfaceCrack, TableGeometry
from crackplan.model.growth_rates import median_rate
from crackplan.model.uncertain import median_of

# ΔK in MPa·√mm, the rate of ordinary steel in air there, and the least plausible rate, in mm a
# cycle. The least lie just under the slowest law that we have met in print: C = 5e-16, m = 3.5.
_RATES = ((1000.0, 3e-4, 1e-5), (400.0, 2e-5, 4e-7), (3000.0, 8e-3, 6e-4))
# A coefficient in mm that is declared in metres comes out 32 times slower at m = 3. This limit, at
# the first ΔK, catches that for every law of BS 7910.
_LEAST_CONVERTED_RATE = 7.5e-5
_SMALL_FACTOR = 0.35  # on the growth rate; a smaller one looks like an increase or a scatter
_GREATEST_THRESHOLD = 400.0  # MPa·√mm; steel has 60 to 300
_GREATEST_TOUGHNESS = 15_000.0  # MPa·√mm; steel has 1,000 to 10,000
_LEAST_MAX_STRESS = 50.0  # MPa; any working stress in ksi is less
_THINNEST = 3.0  # mm; nearly any plate in inches or centimetres is less
_THICKEST = 300.0  # mm; a plate of 12 mm that is given in inches is more
_SHORTEST_ATTACHMENT = 4.0  # mm
_SMALLEST_CRACK = 0.01  # mm, at the median; published weld flaws have 0.015 to 1
_FARTHEST_PAST_PLATE = 1.5  # critical depth over thickness
_LEAST_Y = 0.4  # a half-round surface crack has 0.66
_GREATEST_ASPECT = 1.25  # weld flaws have an a/c of 0.1 to 1
_NOTABLE_FACTORS = {"growth.factor": 1.3, "detail.geometry.model_factor": 1.2}  # above any bias
_DEEPEST_FLAW = 1.5  # mm, at the median; a deeper one is a known crack, and no ordinary flaw
_IN_MM = 'Sizes are in mm unless they carry a unit, as in "1.25 in".'
_RATE_REMEDIES = {
    "mm": "C is read in mm/cycle with ΔK in MPa·√mm. A value for m/cycle with ΔK in N/mm^1.5 must "
    "be multiplied by 1,000. Check m and the base of any logarithm too.",
    "m": 'With C_units = "m", C is read in m/cycle with ΔK in MPa·√m. If it is in mm/cycle with ΔK '
    "in MPa·√mm, remove growth.C_units.",
    "in": 'With C_units = "in", C is read in in/cycle with ΔK in ksi·√in. If it is in other units, '
    "correct growth.C_units.",
    "table": "The table is read in mm/cycle against MPa·√mm, unless its values carry a unit, as in "
    '"1e-8 m/cycle".',
}


def growth_rate(study: Study) -> Suspicions:
    """A law far slower than steel, at any of three ΔK that lie within its table."""
    growth = study.growth
    if (factor := median_of(growth.factor)) < _SMALL_FACTOR:
        text = f"is only {factor:.2g}. It multiplies the growth rate, so 10% faster is 1.1."
        yield Suspicion("slow-growth", "growth.factor", text)
        return
    for row, (delta_k, usual, least) in enumerate(_RATES):
        if row and growth.delta_k and delta_k < growth.delta_k[0]:
            continue
        if row == 0 and growth.C_units != "mm":
            least = _LEAST_CONVERTED_RATE
        rate, key = median_rate(growth, delta_k)
        if rate < least:
            remedy = "table" if growth.law == "table" else growth.C_units
            yield Suspicion(
                "slow-growth",
                key,
                f"gives a median rate of {rate:.2g} mm a cycle at ΔK = {delta_k:g} MPa·√mm, which "
                f"is very slow for steel (about {usual:g}). {_RATE_REMEDIES[remedy]}",
            )
            return


def stress_intensities(study: Study) -> Suspicions:
    """A threshold or a toughness that was converted twice, and a fracture stress in ksi."""
    growth, unit = study.growth, 'It is read in MPa·√mm unless it carries a unit, as in "2 MPa√m".'
    thresholds = {"growth.threshold": median_of(growth.threshold)}
    thresholds |= {"growth.delta_k": growth.delta_k[0]} if growth.delta_k else {}
    for key, value in thresholds.items():
        if value > _GREATEST_THRESHOLD:
            remedy = unit if key == "growth.threshold" else "Add rows down to the real threshold."
            text = f"stops all growth below ΔK = {value:.4g} MPa·√mm, but the threshold of steel is"
            yield Suspicion("high-threshold", key, f"{text} between 60 and 300. {remedy}")
    if (
        growth.toughness is not None
        and (value := median_of(growth.toughness)) > _GREATEST_TOUGHNESS
    ):
        text = f"is {value:,.0f} MPa·√mm, but steel has 1,000 to 10,000. {unit}"
        yield Suspicion("high-toughness", "growth.toughness", text)
    stress = study.loading.max_stress
    if stress is not None and (value := median_of(stress)) < _LEAST_MAX_STRESS:
        yield Suspicion(
            "low-stress",
            "loading.max_stress",
            f"is only {value:.3g} MPa. It is the greatest stress, residual stress included, in MPa "
            'unless it carries a unit, as in "30 ksi".',
        )


def sizes(study: Study) -> Suspicions:
    """Sizes in metres, centimetres or inches."""
    detail, geometry = study.detail, study.detail.geometry
    key, plate = "detail.thickness", detail.thickness
    if plate is None:
        assert detail.critical_crack is not None
        key, plate = "detail.critical_crack", median_of(detail.critical_crack)
    lengths: dict[str, tuple[float | None, float]] = {key: (plate, _THINNEST)}
    if isinstance(geometry, PowerLawGeometry) and geometry.exponent < 0:
        lengths["detail.geometry.reference"] = geometry.reference, _THINNEST
    if isinstance(geometry, SurfaceCrack):
        length = geometry.attachment_length
        lengths["detail.geometry.attachment_length"] = length, _SHORTEST_ATTACHMENT
    for key, (size, least) in lengths.items():
        if size is not None and size < least:
            text = f"is {size:.3g} mm, which looks like metres or inches. {_IN_MM}"
            yield Suspicion("small-sizes", key, text)
    # Without an S-N curve, the thickness may stand for the width that a through crack can cross.
    if study.sn is not None and (detail.thickness or 0.0) > _THICKEST:
        yield Suspicion(
            "thick-plate",
            "detail.thickness",
            f"is {plate:,.0f} mm, thicker than any welded plate, which leaves a crack far longer "
            "in which to be found. Check its unit, and that it is not a width or a diameter.",
        )
    for key, crack in initial_cracks(study).items():
        if (depth := median_of(crack)) < _SMALLEST_CRACK:
            yield Suspicion(
                "small-initial-crack",
                key,
                f"has a median of {depth:.2g} mm, but flaws in welds are 0.015 to 1 mm deep. "
                f"{_IN_MM} Check the base of any logarithm too.",
            )
    if isinstance(geometry, PowerLawGeometry) and detail.critical_crack is not None:
        depth = median_of(detail.critical_crack)
        if geometry.exponent < 0 and depth > _FARTHEST_PAST_PLATE * plate >= _THINNEST:
            yield Suspicion(
                "large-critical-crack",
                "detail.critical_crack",
                f"is {depth:.3g} mm in a plate of {plate:.3g} mm, and the geometry factor goes on "
                "falling past the plate. It is a depth, not a length: remove it or lower it.",
            )


def geometry_factor(study: Study) -> Suspicions:
    """A Y that no new crack has, and an aspect ratio that is upside down."""
    detail = study.resolved().detail
    geometry, depth = detail.geometry, median_of(detail.initial_crack)
    remedy = "Y is the factor in ΔK = stress range × Y × √(πa)."
    if isinstance(geometry, ConstantGeometry):
        key, y = "value", median_of(geometry.value)
    elif isinstance(geometry, PowerLawGeometry):
        assert geometry.reference is not None
        key = "exponent" if geometry.exponent > 0 else "coefficient"
        y = median_of(geometry.coefficient) * (depth / geometry.reference) ** geometry.exponent
        remedy += " At a weld toe it falls with depth, so the exponent is negative."
    elif isinstance(geometry, TableGeometry):
        key, y = "y", max(geometry.y)
    else:
        key, y = "model_factor", 1.0
        if (aspect := median_of(geometry.aspect_ratio)) > _GREATEST_ASPECT:
            yield Suspicion(
                "small-geometry-factor",
                "detail.geometry.aspect_ratio",
                f"is {aspect:.3g}, a crack deeper than its half length. It is a/c: if you gave "
                "c/a, take its inverse.",
            )
    if (factor := median_of(geometry.model_factor)) < _LEAST_Y:
        key, remedy = "model_factor", "It multiplies Y, so its mean is usually 1."
    if y * factor < _LEAST_Y:
        text = f"gives a new crack a geometry factor of only {y * factor:.2g}. {remedy}"
        yield Suspicion("small-geometry-factor", f"detail.geometry.{key}", text)


def undone_by_the_fit(study: Study) -> Suspicions:
    """Inputs that say the detail is worse than its class, in a study with `calibrate.apply`.

    The fit makes the crack model follow the S-N curve whatever they are.
    """
    assert study.calibrate is not None
    inputs, named = study.inputs(), study.calibrate.parameters
    for key, usual in {**_NOTABLE_FACTORS, "detail.initial_crack": _DEEPEST_FLAW}.items():
        value = median_of(inputs.get(key, 1.0))
        if value <= usual or any(f"{other}.".startswith(f"{key}.") for other in named):
            continue
        amount, remedy = f"{value:.3g}", "Choose a poorer sn.curve or raise the load instead"
        if key not in _NOTABLE_FACTORS:
            amount, remedy = study.display.size(value), "Record a known crack as a finding instead"
        yield Suspicion(
            "calibration-cancels-input",
            key,
            f"is {amount}, but calibrate.apply slows the growth until the detail is as safe as "
            f"its S-N curve says, which undoes that. {remedy}, or set calibrate.apply = false.",
        )
