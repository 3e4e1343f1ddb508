"""Slips in the load: its cycles, its stresses, its factors, and a life that stands for them."""

from __future__ import annotations

from crackplan.analyses.doubts.suspicion import Suspicion, Suspicions
from crackplan.analyses.understanding import SLOPE, equivalent_load
from crackplan.model import Study
from crackplan.model.resolution import life_key
from crackplan.model.uncertain import is_random, mean_of, median_of

# Few cycles, or a low stress, may well be real. They are in doubt when the load would also use
# less than these shares of the design life of an ordinary fillet weld (class F, on one slope) in
# the service life, or in 25 years if that is longer. Hardly anyone studies such a detail.
_DAMAGE_OF_FEW_CYCLES = 0.05
_DAMAGES_OF_LOW_STRESS = {"SI": 0.01, "US": 0.05}  # in a US study, a plain number is likelier ksi
_LOW_CYCLE_STRESS = 100.0  # MPa; vessels, pipes and gates see such ranges seldom, and waves never
_CLASS_F, _USUAL_LIFE = 10**11.855, 25.0
_FEW_CYCLES = 5e4  # a year; a day of waves has 1.5e4
_FEWEST_CYCLES = 25.0  # a year; fewer are shares, or millions, whatever the stress
_LOW_STRESS = 12.0  # MPa; 80 MPa is 12 ksi
_LEAST_FACTOR = 0.45  # on a stress; a smaller one looks like an increase or a scatter
_LEAST_CYCLES_FACTOR = 0.25  # for ever; traffic may well be halved, or stopped
_STEEPEST_DECLINE = -0.1  # of the cycles, each year; they then halve in under seven years
_LONGEST_LIFE = 3000.0  # years; ten years is 3,650 days
_GREATEST_FATIGUE_FACTOR = 40.0  # standards ask for 1 to 10
_NOTABLE_FACTOR = 1.02  # a stress factor's mean and median both exceed this
_MULTIPLIES = "It multiplies the stress, so 20% more is 1.2."
_AS_A_SCATTER = " To give a scatter, make it a distribution with a mean of 1 and that cov."


def level(study: Study) -> Suspicions:
    """Cycles that are not a year's, and stresses that are not in MPa."""
    stress, cycles = equivalent_load(study)
    damage = _reference_damage(study) if life_key(study) is None else 1.0
    slight = damage < _DAMAGE_OF_FEW_CYCLES and stress < _LOW_CYCLE_STRESS
    few = 0 < cycles < _FEW_CYCLES and "loading.cycles_per_year" not in study.origin.with_units
    if few and (cycles < _FEWEST_CYCLES or (slight and not _timed_by_its_file(study))):
        yield from _few_cycles(study, cycles)
        return
    stated = "histogram.stress_range" if study.loading.histogram else "weibull.scale"
    key = f"loading.{'stress_range' if study.loading.stress_range else stated}"
    low = 0 < stress < _LOW_STRESS and key not in study.origin.with_units
    slight = damage < _DAMAGES_OF_LOW_STRESS[study.units]
    if low and slight and not _small_factors(study):
        yield Suspicion(
            "low-stress",
            key.replace("histogram.stress_range", "histogram"),
            f"gives an equivalent stress range of only {stress:.2g} MPa, which hardly harms a weld "
            f"in {cycles:,.0f} cycles a year. Stresses are ranges in MPa unless they carry a unit, "
            'as in "2.5 ksi".',
        )


def _timed_by_its_file(study: Study) -> bool:
    """Whether the cycles came from a gauge record, or from a table that gave them as a rate."""
    counted = study.loading.histogram is not None and study.loading.cycles_per_year is None
    return counted and any(table.rate or table.summary for table in study.origin.tables)


def _few_cycles(study: Study, cycles: float) -> Suspicions:
    key, remedy = "loading.cycles_per_year", 'Give the full count, or a rate: "1000 per day".'
    if study.loading.cycles_per_year is None:
        assert study.loading.histogram is not None
        if not study.loading.histogram.years and "unknown-duration" in dict(study.origin.doubts):
            return  # the table's own doubt says the same
        key = "loading.histogram"
        remedy = (
            "Give the duration of the record, in years, as loading.histogram.years; or give the "
            "yearly total as loading.cycles_per_year."
        )
        if years := study.loading.histogram.years:
            remedy = f"They were counted over loading.histogram.years = {years:g}: check its unit."
    count = f"{cycles:,.0f}" if cycles >= 1000 else f"{cycles:.3g}"
    text = (
        "cycles a year. That looks like the count of a short record, a share of the cycles, or a "
        "number in millions."
    )
    yield Suspicion("few-cycles", key, f"gives only {count} {text} {remedy}")


def _reference_damage(study: Study) -> float:
    loading, (stress, cycles) = study.loading, equivalent_load(study)
    years = max(study.service_life, _USUAL_LIFE)
    if loading.cycles_growth > 0:
        years = float(loading.load_years(0.0, years))
    # Periods are relative to the plain load, which `equivalent_load` has scaled by the first.
    severities = [p.cycles_factor * p.stress_factor**SLOPE for p in loading.periods]
    first = severities[0] if severities and loading.periods[0].start == 0 else 1.0
    worst = max([first, *severities]) / first if first else 1.0
    return cycles * years * stress**SLOPE * worst / _CLASS_F


def _small_factors(study: Study) -> dict[str, float]:
    loading, found = study.loading, {}
    if life_key(study) is None:
        found = {
            "loading.stress_factor": mean_of(loading.stress_factor),
            "loading.scf": loading.scf,
        }
    elif not is_random(loading.stress_factor):  # beside a life, it can only have been a scatter
        found = {"loading.stress_factor": mean_of(loading.stress_factor)}
    if loading.periods:  # an earlier period may be a lay-up, but the last goes on for ever
        last = len(loading.periods) - 1
        found[f"loading.periods.{last}.stress_factor"] = loading.periods[last].stress_factor
    for name, kind in study.repair.kinds.items():
        found[f"repair.kinds.{name}.stress_factor"] = kind.stress_factor
    return {key: factor for key, factor in found.items() if 0 < factor < _LEAST_FACTOR}


def factors(study: Study) -> Suspicions:
    """A factor that was given as an increase."""
    for key, factor in _small_factors(study).items():
        remedy = _MULTIPLIES + _AS_A_SCATTER * (key == "loading.stress_factor")
        yield Suspicion("small-load-factor", key, f"is only {factor:.3g}. {remedy}")
    if (growth := study.loading.cycles_growth) <= _STEEPEST_DECLINE:
        text = f"is {growth:g}, so the cycles fall by {-growth:.0%} every year. It is a fraction:"
        yield Suspicion("small-load-factor", "loading.cycles_growth", f"{text} -0.5% is -0.005.")
    periods = study.loading.periods
    if periods and 0 < (factor := periods[-1].cycles_factor) < _LEAST_CYCLES_FACTOR:
        key = f"loading.periods.{len(periods) - 1}.cycles_factor"
        text = f"is only {factor:.3g}. It multiplies the cycles, so 20% more is 1.2."
        yield Suspicion("small-load-factor", key, text)


def stated_life(study: Study) -> Suspicions:
    """A life in the wrong unit, or one that became a constant range under a law with a bend."""
    if (name := life_key(study)) is None:
        return
    key, loading, growth = f"loading.{name}", study.loading, study.growth
    # A register lists every hot spot of an analysis, and many of those do last for ages.
    if not study.origin.register_row:
        if (life := loading.design_life or 0.0) > _LONGEST_LIFE:
            text = f"is {life:,.0f} years, which looks like days, hours or cycles. Give years."
            yield Suspicion("long-life", key, text)
        if (factor := loading.fatigue_factor or 0.0) > _GREATEST_FATIGUE_FACTOR:
            text = f"is {factor:g} service lives. If that is a life in years, give it as"
            yield Suspicion("long-life", key, f"{text} loading.design_life.")
    bend = {"two_stage": "two stages", "table": "a table"}.get(growth.law)
    bend = "a threshold" if mean_of(growth.threshold) > 0 else bend
    if loading.weibull is None and bend:
        stress = study.display.stress(equivalent_load(study)[0])
        yield Suspicion(
            "life-as-constant-range",
            key,
            f"became one constant stress range of {stress}. Under a growth law with {bend}, that "
            "leaves out the large cycles which drive a small crack. Give the shape of the spectrum "
            "as loading.weibull.shape (about 1 for waves).",
        )


def cancelled_factor(study: Study) -> Suspicions:
    """A stated life fixes the mean stress, so a mean factor above 1 adds nothing.

    An imprecise factor is judged at the top of its range, which `bounds` would show as harmless.
    """
    if (name := life_key(study)) is None:
        return
    key = "loading.stress_factor"
    tops = {k: number.cut(0)[1] for k, number in study.imprecise().items() if k.startswith(key)}
    factor = (study.replace(tops) if tops else study).loading.stress_factor
    if min(mean := mean_of(factor), median_of(factor)) > _NOTABLE_FACTOR:
        yield Suspicion(
            "life-cancels-factor",
            key,
            f"has a mean of {'up to ' if tops else ''}{mean:.3g}, but loading.{name} already fixes "
            "the mean stress, so only its scatter counts. To add load, keep its mean at 1 and add "
            f"loading.periods = [{{ start = 0, stress_factor = {mean:.3g} }}].",
        )
