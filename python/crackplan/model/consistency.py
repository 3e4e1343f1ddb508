"""The checks that span a study's tables. Those within one table stand beside its keys.

Each check is a generator of its own, so that one which meets a refused value stops alone.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from crackplan.model.calendar import stated
from crackplan.model.calibrate import Calibrate, fittable
from crackplan.model.correlations import Correlation, joint_faults
from crackplan.model.design import Design
from crackplan.model.detail import SurfaceCrack
from crackplan.model.findings import Finding, past_critical
from crackplan.model.growth import Growth
from crackplan.model.methods import Method
from crackplan.model.optimize import Optimize
from crackplan.model.plan import Periodic, Step
from crackplan.model.playbook import Playbook
from crackplan.model.repair import Repair
from crackplan.model.resolution import life_faults
from crackplan.model.sections import Sections
from crackplan.model.uncertain import GROUPS, median_of
from crackplan.validation.faults import Fault, Faults, show, suggest
from crackplan.validation.rules import MAX_STEPS


def checks(study: Sections) -> Iterator[Faults]:
    """The faults that each check finds, with keys from the top of the study."""
    yield _today_is_within_life(study)
    yield _correlations_hold_together(study)
    yield life_faults(study)
    for key, table in study._children():
        for check in _BY_TABLE.get(type(table), ()):
            yield _under(key, check(table, study))


def _under(key: str, faults: Faults) -> Faults:
    for fault in faults:
        yield fault.under(key)


def _today_is_within_life(study: Sections) -> Faults:
    if study.today is not None and study.today >= study.service_life:
        key = "service_life" if study.end_of_service is None else "end_of_service"
        yield Fault(
            "today",
            f"is {stated(study.today)}, but the service life ends "
            f"{study.display.at(study.service_life)}, so nothing is left to plan; set {key} to "
            "the end of the life that you want to assess",
        )


def _past_the_end(key: str, time: float | None, study: Sections) -> Faults:
    if time is not None and time > study.service_life:
        end, remedy = f"the service life of {show(study.service_life)}", "lengthen service_life"
        if study.end_of_service is not None:
            end, remedy = f"end_of_service ({study.end_of_service})", "end_of_service later"
        elif study.in_service is not None:
            end += f", which ends on {study.date_of(study.service_life)}"
        yield Fault(key, f"is {stated(time)}, past {end}; move it earlier or {remedy}")


def _time_is_within_life(table: Step | Finding | Playbook, study: Sections) -> Faults:
    yield from _past_the_end("time", table.time, study)


def _window_is_within_life(table: Optimize | Calibrate, study: Sections) -> Faults:
    if table.window is not None:
        yield from _past_the_end("window.1", table.window[1], study)


def _dates_are_within_life(optimize: Optimize, study: Sections) -> Faults:
    for index, time in enumerate(optimize.dates or ()):
        if time > study.service_life:
            yield from _past_the_end(f"dates.{index}", time, study)


def _periodic_plan_fits(plan: Periodic, study: Sections) -> Faults:
    yield from _past_the_end("start", plan.start, study)
    count = plan.count(study.service_life)
    if count > MAX_STEPS:
        text = f"makes {count} steps, but the most is {MAX_STEPS}; lengthen the interval"
        yield Fault("every", f"is {show(plan.every)}, which {text}")


def _intervals_fit(design: Design, study: Sections) -> Faults:
    if years := [interval for interval in design.intervals if interval != "none"]:
        for fault in _periodic_plan_fits(Periodic(every=min(years)), study):
            yield Fault(f"intervals.{design.intervals.index(min(years))}", fault.text)


def _method_exists(table: Step | Periodic | Finding | Playbook | Design, study: Sections) -> Faults:
    yield from study.methods.unknown("method", table.method)


def _methods_exist(table: Optimize | Design, study: Sections) -> Faults:
    for index, name in enumerate(table.methods or ()):
        yield from study.methods.unknown(f"methods.{index}", name)


def _length_has_a_surface_crack(method: Method, study: Sections) -> Faults:
    if method.measures == "length" and not isinstance(study.detail.geometry, SurfaceCrack):
        remedy = 'use geometry kind "surface_crack", or give the PoD on depth'
        yield Fault("measures", f"is 'length', but this geometry models depth only; {remedy}")


def _finding_is_in_the_past(finding: Finding, study: Sections) -> Faults:
    if study.today is not None and study.today < finding.time <= study.service_life:
        times = f"is {stated(finding.time)}, after today ({stated(study.today)})"
        remedy = "correct the time or move today; an inspection still to come belongs in plan"
        yield Fault("time", f"{times}; {remedy}")


def _repair_kind_exists(finding: Finding, study: Sections) -> Faults:
    name = finding.repaired
    if isinstance(name, str) and name not in (kinds := study.repair.kinds):
        remedy = "write true or false without quotes, or add that kind"
        remedy = suggest(name, kinds) if kinds else remedy
        yield Fault("repaired", f"is {show(name)}, which is not in [repair.kinds]; {remedy}")


def _measurement_has_an_error(finding: Finding, study: Sections) -> Faults:
    method = study.methods.get(finding.method or "")
    if method is not None and finding.result == "measured" and method.sizing_sd is None:
        yield Fault(
            "result",
            f"is 'measured', but method {show(finding.method)} has no sizing_sd; "
            "give the method the SD of its sizing error",
        )


def _measured_crack_has_not_failed(finding: Finding, study: Sections) -> Faults:
    if finding.size is not None:
        yield from past_critical("size", finding.size, finding.method, study)


def _every_crack_can_be_mended(repair: Repair, study: Sections) -> Faults:
    reach = max((kind.up_to or math.inf for kind in repair.kinds.values()), default=math.inf)
    if reach < math.inf and reach < (deepest := study.detail._deepest()):
        size = study.display.size
        yield Fault(
            "kinds",
            f"mend cracks up to {size(reach)} deep, but one may be found at up to "
            f"{size(deepest)}; add a kind with no up_to, such as a weld repair",
        )


def _repairs_leave_a_sound_detail(repair: Repair, study: Sections) -> Faults:
    for name, kind in repair.kinds.items():
        crack, critical = kind.initial_crack, study.detail._critical()[1]
        if crack is not None and critical is not None and median_of(crack) >= median_of(critical):
            yield Fault(
                f"kinds.{name}.initial_crack",
                f"is {study.display.size(median_of(crack))}, at or past the critical depth, so "
                "the repair would fail at once; check the units",
            )


def _toughness_has_a_stress(growth: Growth, study: Sections) -> Faults:
    if growth.toughness is not None and study.loading.max_stress is None:
        yield Fault(
            "toughness", "needs loading.max_stress, the greatest stress on the detail; add that"
        )
    if growth.toughness is None and study.loading.max_stress is not None:
        yield Fault("toughness", "is missing; loading.max_stress has no effect without it")


def _correlates_inputs(correlation: Correlation, study: Sections) -> Faults:
    for key in correlation.between:
        if key not in GROUPS:
            yield Fault("between", f"names {show(key)}, not an input; {suggest(key, GROUPS)}")
        elif study._stated(key) is None:
            remedy = "give it a distribution, or remove the correlation"
            yield Fault("between", f"names {key}, which this study does not state; {remedy}")


def _redrawn_together(correlation: Correlation, study: Sections) -> Faults:
    if study._without_scatter(correlation.between):
        return
    groups = study.repair.redrawn()
    kept, redrawn = sorted(correlation.between, key=lambda key: GROUPS[key] in groups)
    if GROUPS[redrawn] in groups and GROUPS[kept] not in groups:
        yield Fault(
            "between",
            f"links {redrawn}, which a repair redraws, to {kept}, which it keeps; list both "
            f"{GROUPS[redrawn]!r} and {GROUPS[kept]!r} in repair.redraw, or neither",
        )


def _correlations_hold_together(study: Sections) -> Faults:
    if study.correlations:
        yield from _under("correlations", iter(joint_faults(study.correlations)))


def _calibration_has_a_curve(calibrate: Calibrate, study: Sections) -> Faults:
    if calibrate.apply and study.sn is None:
        yield Fault("apply", "is true, but there is no S-N curve to fit; add [sn] with a curve")


def _parameters_can_be_fitted(calibrate: Calibrate, study: Sections) -> Faults:
    choices = fittable(study) if calibrate.parameters else {}
    for index, key in enumerate(calibrate.parameters):
        if key not in choices:
            endings = [choice for choice in choices if choice.endswith(f".{key}")]
            yield Fault(
                f"parameters.{index}",
                f"is {show(key)}, but must be a key of [detail] or [growth] that holds a "
                f"distribution or a number other than 0; {suggest(key, endings or choices)}",
            )


_BY_TABLE: dict[type, tuple[Callable[[Any, Sections], Faults], ...]] = {
    Calibrate: (_calibration_has_a_curve, _window_is_within_life, _parameters_can_be_fitted),
    Correlation: (_correlates_inputs, _redrawn_together),
    Design: (_method_exists, _methods_exist, _intervals_fit),
    Finding: (
        _time_is_within_life,
        _finding_is_in_the_past,
        _repair_kind_exists,
        _method_exists,
        _measurement_has_an_error,
        _measured_crack_has_not_failed,
    ),
    Growth: (_toughness_has_a_stress,),
    Method: (_length_has_a_surface_crack,),
    Optimize: (_methods_exist, _window_is_within_life, _dates_are_within_life),
    Periodic: (_periodic_plan_fits, _method_exists),
    Playbook: (_time_is_within_life, _method_exists),
    Repair: (_every_crack_can_be_mended, _repairs_leave_a_sound_detail),
    Step: (_time_is_within_life, _method_exists),
}
