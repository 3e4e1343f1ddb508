"""Keys that are valid, but do less than their author may think."""

from __future__ import annotations

import math
from collections.abc import Iterator

from crackplan.model.plan import Periodic
from crackplan.model.resolution import life_key
from crackplan.model.sections import Sections
from crackplan.model.uncertain import mean_of, median_of

Cautions = Iterator[tuple[str, str]]  # a topic, so that each is said once, and the text

_NOTABLE_FACTOR = 0.98  # a stress factor's mean and median are both below this


def idle_keys(study: Sections) -> Cautions:
    """A caution for each key of a precise study that has no effect, or not the one expected."""
    for look in (_load, _stated_life, _no_today, _plan, _repairs):
        yield from look(study)
    for index, correlation in enumerate(study.correlations):
        if fixed := study._without_scatter(correlation.between):
            key = f"correlations.{index}"
            yield key, f"{key} has no effect, because {fixed[0]} has no scatter here."
    if study.sn and study.sn.curve.thickness_exponent > 0 and study.detail.thickness is None:
        yield (
            "thickness",
            "detail.thickness is not given, so the S-N curve has no thickness correction. "
            f"That is unsafe above {study.display.size(study.sn.curve.reference_thickness)}.",
        )


def _load(study: Sections) -> Cautions:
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
    for index, period in enumerate(study.loading.periods):
        if period.start >= study.service_life:
            key, when = f"loading.periods.{index}", study.display.at(period.start)
            yield key, f"{key} starts {when}, when the service life is over."


def _stated_life(study: Sections) -> Cautions:
    if (name := life_key(study)) is None:
        return
    loading, fixes = study.loading, f"loading.{name} already fixes the stress at the detail"
    if loading.scf != 1:
        yield "scf", f"loading.scf of {loading.scf:g} has no effect, because {fixes}."
    mean = mean_of(loading.stress_factor)
    if max(mean, median_of(loading.stress_factor)) < _NOTABLE_FACTOR:
        yield (
            "stress factor",
            f"The mean of {mean:.3g} of loading.stress_factor has no effect, because {fixes}. To "
            f"lower the load, add loading.periods = [{{ start = 0, stress_factor = {mean:.3g} }}].",
        )
    factor, in_service = loading.fatigue_factor, study.today or study.end_of_service
    if factor is not None and in_service:
        yield (
            "fatigue factor",
            f"loading.fatigue_factor of {factor:g} multiplies the whole service life of "
            f"{study.service_life:.4g} years, which gives a fatigue life of "
            f"{factor * study.service_life:.4g} years. If the detail was designed for a shorter "
            "service life, that is too long: give the life in years as loading.design_life.",
        )


def _no_today(study: Sections) -> Cautions:
    """A dated history marks a structure in service, and the clock is never read."""
    if study.in_service is not None and study.findings and study.today is None:
        yield (
            "today",
            "today is not given, so plans and verdicts start at the last finding, "
            f"{study.display.at(study.now)}. Any step since then is counted as if it had been "
            "carried out. Set today to the present date.",
        )


def _plan(study: Sections) -> Cautions:
    plan, today = study.plan, study.today or 0.0
    if isinstance(plan, Periodic):
        if not study.steps():
            rest = "what remains of " if today else ""
            yield (
                "plan",
                f"plan.every of {plan.every:g} years fits no step into {rest}the service life.",
            )
    elif past := [step.time for step in plan if step.time < today]:
        yield (
            "plan",
            f"The plan has {len(past)} step(s) before today, the last "
            f"{study.display.at(max(past))}. "
            "They are left out. Record those that were carried out as findings.",
        )


def _repairs(study: Sections) -> Cautions:
    repair = study.repair
    if repair.kinds and study.costs.repair:
        yield "cost", "costs.repair has no effect, because each of [repair.kinds] has its own cost."
    for name, kind in repair.kinds.items():
        if repair.effect == "permanent" and (kind.initial_crack or kind.stress_factor != 1):
            yield (
                "permanent",
                f"The crack that follows repair.kinds.{name} has no effect, because repair.effect "
                'is "permanent": no crack follows a repair.',
            )
