"""The keys and tables of a study, and what can be read straight from them.

`Study` adds the checks across tables, editing and resolution, which are all written against this.
"""

import math
from collections.abc import Iterable
from datetime import date
from operator import attrgetter
from typing import Annotated, Any, ClassVar

from crackplan.errors import StudyError
from crackplan.model.bounds import Bounds
from crackplan.model.calendar import (
    CalendarDate,
    Time,
    date_after,
    on_calendar,
    years_between,
)
from crackplan.model.calibrate import Calibrate
from crackplan.model.cataloged import Cataloged, Source
from crackplan.model.correlations import MAX_CORRELATIONS, Correlation
from crackplan.model.costs import Costs, Target
from crackplan.model.design import Design
from crackplan.model.detail import Detail
from crackplan.model.display import Display, Units
from crackplan.model.distributions import Distribution
from crackplan.model.doubt_codes import DOUBT_CODES
from crackplan.model.findings import Finding
from crackplan.model.growth import Growth
from crackplan.model.imprecise import central
from crackplan.model.loading import Loading
from crackplan.model.mappings import Columns, Lookup
from crackplan.model.methods import METHODS, Methods
from crackplan.model.optimize import Optimize
from crackplan.model.origin import Origin
from crackplan.model.plan import Periodic, PlanRule, Step, periodic_steps
from crackplan.model.playbook import Playbook
from crackplan.model.repair import Repair, RepairOption
from crackplan.model.report import Report
from crackplan.model.sn_curve import SN
from crackplan.model.structure import Structure
from crackplan.model.uncertain import GROUPS, Input, is_random
from crackplan.validation.base import (
    Inner,
    Named,
    Table,
    about,
    cached,
    readers,
)
from crackplan.validation.faults import Invalid
from crackplan.validation.named import NamedValues
from crackplan.validation.rules import MAX_STEPS, Duration, ListOf, Text, Whole, Word

FORMAT = 1
_BY_TIME = attrgetter("time")
_NOWHERE = Origin()


class _Format(Whole):
    def demand(self, number: float) -> str:
        if number > FORMAT:
            return f"this version reads format {FORMAT}; a newer study needs a newer crackplan"
        return f"must be {FORMAT}"


class Sections(Table):
    """What a study states. Units are mm, MPa, years and cycles."""

    _rivals: ClassVar[tuple[tuple[str, ...], ...]] = (("service_life", "end_of_service"),)

    format: Annotated[int, _Format(1, FORMAT)] = about("Version of the file format", default=FORMAT)
    title: Annotated[str, Text(1000)] = about("Name of the study", default="")
    units: Units = about('Units of the output: "US" shows inches and ksi', default="SI")
    accept: Annotated[tuple[str, ...], ListOf(Word(tuple(DOUBT_CODES)), most=100)] = about(
        "Codes of the doubts that the author has checked", default=()
    )
    in_service: Annotated[date, CalendarDate()] | None = about(
        "Date of entering service; with it, any time may be a date", default=None
    )
    today: Time | None = about(
        "The present: the detail has survived until then, and plans start there",
        "years",
        default=None,
    )
    service_life: Duration = about("Time that the detail must last, from entering service", "years")
    end_of_service: Annotated[date, CalendarDate()] | None = about(
        "Date until which the detail must last, in place of service_life", default=None
    )
    detail: Inner[Detail] = about("The place that cracks")
    growth: Inner[Growth] = about("Crack growth law")
    loading: Inner[Loading] = about("Stress ranges and how often they come")
    correlations: Annotated[tuple[Correlation, ...], ListOf(Correlation, most=MAX_CORRELATIONS)] = (
        about("Correlations between random inputs", default=())
    )
    methods: Annotated[Methods, METHODS] = about("Inspection methods, by name", default=Methods({}))
    repair: Inner[Repair] = about("What follows a find", default=Repair.model_construct())
    costs: Inner[Costs] = about("Costs and discounting", default=Costs.model_construct())
    plan: Annotated[tuple[Step, ...] | Periodic, PlanRule()] = about(
        "Inspections and repairs to come", default=()
    )
    findings: Annotated[tuple[Finding, ...], ListOf(Finding, most=MAX_STEPS)] = about(
        "What past inspections saw", default=()
    )
    target: Inner[Target] | None = about("Reliability required", default=None)
    sn: Inner[SN] | None = about("S-N curve and its scatter", default=None)
    optimize: Inner[Optimize] = about(
        "Settings of the search for the best plan", default=Optimize.model_construct()
    )
    bounds: Inner[Bounds] | None = about(
        "Settings of the search over imprecise inputs", default=None
    )
    calibrate: Inner[Calibrate] | None = about("Settings of the fit to the S-N curve", default=None)
    playbook: Inner[Playbook] | None = about("The inspection to prepare for", default=None)
    design: Inner[Design] | None = about("Candidates for the design", default=None)
    structure: Inner[Structure] | None = about(
        "What ties a register's details together", default=None
    )
    columns: Columns = about(
        "Your tables' own headers, each with the column name or study key that it means",
        default=NamedValues({}),
    )
    lookup: Lookup = about(
        "For a register's column, the study keys that each word in it sets", default=Named({})
    )
    report: Inner[Report] = about("Title block of a report", default=Report.model_construct())

    @property
    def source(self) -> str | None:
        """The file that it came from, for messages. It plays no part in equality."""
        return self.origin.source

    @property
    def origin(self) -> Origin:
        """What was read to make it. This survives `replace`."""
        origin: Origin = vars(self).get("_origin", _NOWHERE)
        return origin

    @property
    def now(self) -> float:
        """Where plans and probabilities start: the later of today and the last finding, or 0."""
        return float(max(self.today or 0.0, self.findings[-1].time if self.findings else 0.0))

    @property
    def display(self) -> Display:
        """Shows sizes, stresses and times in this study's units and on its calendar."""
        return Display(self.units, self.in_service)

    def date_of(self, years: float) -> date | None:
        """The date after so many years in service; None without `in_service` or a finite time."""
        if self.in_service is None or not math.isfinite(years):
            return None
        return date_after(self.in_service, years)

    def years_of(self, day: date | str) -> float:
        """The years in service on a date."""
        try:
            day = CalendarDate().read(day)
        except Invalid as error:
            raise error.as_study_error("the date", self.source) from None
        if self.in_service is None:
            remedy = "add the date on which the detail entered service"
            raise StudyError(f"{day} is a date, but there is no in_service; {remedy}", self.source)
        return years_between(self.in_service, day)

    @cached
    def repair_kinds(self) -> tuple[RepairOption, ...]:
        """The kinds of repair, cheapest first. Without `[repair.kinds]` there is one plain kind."""
        if not self.repair.kinds:
            return (RepairOption(None, self.costs.repair, math.inf, None, 1.0),)
        options = []
        for name, kind in self.repair.kinds.items():
            crack = kind.initial_crack
            if isinstance(crack, Distribution) and not is_random(crack):
                crack = crack.expected_value()
            options.append(
                RepairOption(name, kind.cost, kind.up_to or math.inf, crack, kind.stress_factor)
            )
        return tuple(sorted(options, key=lambda option: central(option.cost)))

    def kind_of(self, finding: Finding) -> int:
        """The position in `repair_kinds()` of the repair that a repaired finding got.

        Unless the finding names its kind, that is the cheapest which can mend the measured depth,
        or with no measured depth the cheapest which can mend any.
        """
        kinds = self.repair_kinds()
        if isinstance(finding.repaired, str):
            return [kind.name for kind in kinds].index(finding.repaired)
        depth = self.detail._deepest()
        if finding.size is not None and self.methods[finding.method or ""].measures == "depth":
            depth = min(depth, finding.size)
        return next(index for index, kind in enumerate(kinds) if kind.up_to >= depth)

    @cached
    def steps(self) -> tuple[Step, ...]:
        """The plan's steps by time, from today on. Those that share a date keep their order."""
        plan = self.plan
        steps = periodic_steps(plan, self.service_life) if isinstance(plan, Periodic) else plan
        return tuple(sorted((s for s in steps if s.time >= (self.today or 0.0)), key=_BY_TIME))

    def sources(self) -> tuple[Source, ...]:
        """The catalogue entries that the study names."""
        tables: dict[str, Cataloged] = {"growth": self.growth}
        tables |= {f"methods.{name}.pod": method.pod for name, method in self.methods.items()}
        tables |= {"sn.curve": self.sn.curve} if self.sn else {}
        return tuple(
            Source(key, entry, table._overridden())
            for key, table in tables.items()
            if (entry := table._entry(vars(table)))
        )

    @cached
    def _inputs(self) -> dict[str, Input]:
        found = {key: value for key in GROUPS if (value := self._stated(key)) is not None}
        if found["growth.factor"] == 1:
            del found["growth.factor"]
        return found

    def _stated(self, key: str) -> Any:
        """The value at a dotted key of nested tables; None where this study has no such key."""
        value: Any = self
        for part in key.split("."):
            if part in value.__dict__:
                value = value.__dict__[part]
            elif part in readers(value.__class__):
                raise AttributeError(part)  # it was refused, so checks on it must stop
            else:
                return None
            if value is None:
                break
        return value

    def _without_scatter(self, keys: Iterable[str]) -> list[str]:
        """Those of these dotted keys that are not random inputs here."""
        return [key for key in keys if key not in GROUPS or not is_random(self._stated(key))]

    @classmethod
    def _schema(cls, keys: dict[str, Any]) -> dict[str, Any]:
        keys["required"].remove("service_life")
        return {**keys, "anyOf": [{"required": ["service_life"]}, {"required": ["end_of_service"]}]}

    @classmethod
    def _converted(cls, data: dict[str, Any]) -> dict[str, Any]:
        if isinstance(data.get("accept"), str):  # as --set gives one code
            data["accept"] = [data["accept"]]
        return on_calendar(super()._converted(data))

    def _given(self) -> dict[str, Any]:
        given = super()._given()
        if self.end_of_service is not None:
            del given["service_life"]
        return given

    def _tidy(self) -> None:
        if self.findings:
            vars(self)["findings"] = tuple(sorted(self.findings, key=_BY_TIME))
            del vars(self)["_cached__children"]
