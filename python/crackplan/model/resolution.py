"""Works out the values that a study leaves implicit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from crackplan.model import miner
from crackplan.model.detail import PowerLawGeometry, TableGeometry
from crackplan.model.distributions import Distribution
from crackplan.model.imprecise import Imprecise, central
from crackplan.model.loading import GREATEST_STRESS, LEAST_STRESS
from crackplan.model.scaling import scaled
from crackplan.model.sections import Sections
from crackplan.model.uncertain import is_random, mean_of
from crackplan.validation.faults import Fault, Faults, show

_BEHIND_A_LIFE = ("loading.", "sn.curve.", "detail.thickness")


def implied_defaults(study: Sections) -> dict[str, float]:
    """The sizes that default to the thickness. An imprecise one stays in its one place."""
    detail, implied = study.detail, {}
    if isinstance(detail.thickness, float):
        if detail.critical_crack is None:
            implied["detail.critical_crack"] = detail.thickness
        if isinstance(detail.geometry, PowerLawGeometry) and detail.geometry.reference is None:
            implied["detail.geometry.reference"] = detail.thickness
    return implied


def resolving_changes(study: Sections) -> dict[str, object]:
    """The changes that make every implicit value explicit, as far as it is precise."""
    changes: dict[str, object] = {**implied_defaults(study)}
    for key, value in study._inputs().items():
        if isinstance(value, Distribution) and not is_random(value):
            changes[key] = value.expected_value()
    geometry = study.detail.geometry
    relative = isinstance(geometry, TableGeometry) and geometry.relative
    if relative and (depths := study.detail._table_depths()):
        changes |= {"detail.geometry.depth": depths, "detail.geometry.relative": None}
    loading = study.loading
    histogram = loading.histogram
    if histogram is not None and loading.cycles_per_year is None and not histogram._imprecise():
        changes["loading.cycles_per_year"] = histogram._cycles_per_year()
        if years := histogram.years:
            changes["loading.histogram.cycles"] = [count / years for count in histogram.cycles]
            changes["loading.histogram.years"] = None
    if loading.scf != 1 and not any(key.startswith("loading.") for key in study._imprecise()):
        changes |= _concentrated(study, changes)
    if life_key(study) and not any(key.startswith(_BEHIND_A_LIFE) for key in study._imprecise()):
        key = "loading.stress_range" if loading.weibull is None else "loading.weibull.scale"
        changes[key] = stress_from_life(study)
    return changes


def _concentrated(study: Sections, made: dict[str, object]) -> dict[str, object]:
    """The changes that fold the SCF into the stated ranges. A stated life has it already."""
    changes: dict[str, object] = {"loading.scf": None}
    for key in ("loading.stress_range", "loading.weibull.scale", "loading.histogram.stress_range"):
        if (ranges := made.get(key, study._stated(key))) is not None:
            changes |= scaled(key, ranges, study.loading.scf)
    return changes


def life_key(study: Sections) -> str | None:
    """The key of `[loading]` that states the load by an S-N life, if one does."""
    if study.loading.design_life is not None:
        return "design_life"
    return None if study.loading.fatigue_factor is None else "fatigue_factor"


def stated_life(study: Sections) -> float | None:
    """The S-N life in years that states the load of a precise study, if one does."""
    factor = study.loading.fatigue_factor
    return study.loading.design_life if factor is None else factor * study.service_life


def stress_from_life(study: Sections) -> float | None:
    """The stress at which the nominal load, before any period's factors, has the stated life.

    The cycles grow by `cycles_growth` throughout that life.
    """
    loading = study.loading
    assert study.sn is not None
    assert loading.cycles_per_year is not None
    life = stated_life(study) or 0.0
    curve, shape = study.sn.curve, loading.weibull.shape if loading.weibull else None
    cycles = float(loading.load_years(0.0, life)) * mean_of(loading.cycles_per_year)
    factor = mean_of(loading.stress_factor)
    stress = miner.stress_for_cycles(curve, cycles, shape) if cycles > 0 and factor > 0 else None
    if stress is None:
        return None
    stress /= factor * float(miner.thickness_factor(curve, study.detail.thickness))
    return stress if LEAST_STRESS <= stress <= GREATEST_STRESS else None


def life_faults(study: Sections) -> Faults:
    """Why the stated life gives no stress, if it does not."""
    key = life_key(study)
    if key is None:
        return
    stated = f"is {show(getattr(study.loading, key))}"
    if study.sn is None:
        yield Fault(f"loading.{key}", f"{stated}, but there is no S-N curve; add [sn] with a curve")
    elif study.loading.cycles_per_year is not None and stress_from_life(study) is None:
        yield Fault(
            f"loading.{key}",
            f"{stated}, but no stress range has that life on this S-N curve (a constant one "
            "cannot outlast cutoff_cycles); give loading.weibull.shape too, or the stress itself",
        )


class KeptLife(NamedTuple):
    """A value for `loading.design_life`, and the warning that explains it."""

    years: object
    note: str


def life_to_keep(old: Sections, new: Sections, changed: Iterable[str]) -> KeptLife | None:
    """The fatigue life that a factor gave, if a longer service life would now raise it."""
    factor: float | Imprecise | None = new.loading.fatigue_factor
    if factor is None or new.service_life <= old.service_life:
        return None
    if any(key == "loading" or key.startswith("loading.fatigue_factor") for key in changed):
        return None
    life = old.service_life
    years: object = central(factor) * life
    if isinstance(factor, Imprecise):
        years = {key: [point * life for point in points] for key, points in factor._items()}
    return KeptLife(
        years,
        f"The service life grew from {life:.4g} to {new.service_life:.4g} years, which does not "
        f"make the detail stronger. Its fatigue life stays at {central(factor) * life:.4g} years, "
        f"as loading.fatigue_factor = {central(factor):g} gave for the shorter life. To apply the "
        "factor to the new life, set it again along with the life.",
    )
