"""The study: one detail, its load, its inspections and their costs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from datetime import date
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from crackplan.errors import StudyError
from crackplan.model import resolution
from crackplan.model.bounds import Bounds
from crackplan.model.calendar import (
    CalendarDate,
    Time,
    date_after,
    on_calendar,
    stated,
    years_between,
)
from crackplan.model.calibrate import Calibrate
from crackplan.model.cataloged import Cataloged, Source
from crackplan.model.cautions import find_cautions
from crackplan.model.correlations import MAX_CORRELATIONS, Correlation, joint_faults
from crackplan.model.costs import Costs, Target
from crackplan.model.design import Design
from crackplan.model.detail import Detail, SurfaceCrack
from crackplan.model.display import Display, Units
from crackplan.model.distributions import Distribution
from crackplan.model.doubt_codes import DOUBT_CODES
from crackplan.model.findings import Finding
from crackplan.model.growth import Growth
from crackplan.model.imprecise import Imprecise, central
from crackplan.model.loading import Loading
from crackplan.model.mappings import Columns, Lookup
from crackplan.model.methods import METHODS, Methods
from crackplan.model.optimize import Optimize
from crackplan.model.plan import Periodic, PlanRule, Step, periodic_steps
from crackplan.model.playbook import Playbook
from crackplan.model.reading import TableReading
from crackplan.model.repair import Repair, RepairOption
from crackplan.model.report import Report
from crackplan.model.sn_curve import SN
from crackplan.model.structure import Structure
from crackplan.model.uncertain import GROUPS, Input, is_random, median_of
from crackplan.validation.base import (
    Named,
    Table,
    about,
    cached,
    check,
    marked,
    plain,
    readers,
    tables_in,
)
from crackplan.validation.faults import NOT_A_KEY, Fault, Faults, Invalid, show
from crackplan.validation.named import NamedValues
from crackplan.validation.rules import MAX_STEPS, Duration, ListOf, Text, Whole, Word

FORMAT = 1
_BY_TIME = attrgetter("time")


class Origin(NamedTuple):
    """A study's name in messages, every file read for it, and what reading those raised.

    `notes` are warnings. `doubts` are pairs of a code and a message. `tables` say how each
    table was read.
    """

    source: str | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()
    tables: tuple[TableReading, ...] = ()


_NOWHERE = Origin()


class _Format(Whole):
    def demand(self, number: float) -> str:
        if number > FORMAT:
            return f"this version reads format {FORMAT}; a newer study needs a newer crackplan"
        return f"must be {FORMAT}"


class Study(Table):
    """Everything that the analyses need. Units are mm, MPa, years and cycles."""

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
    detail: Detail = about("The place that cracks")
    growth: Growth = about("Crack growth law")
    loading: Loading = about("Stress ranges and how often they come")
    correlations: Annotated[tuple[Correlation, ...], ListOf(Correlation, most=MAX_CORRELATIONS)] = (
        about("Correlations between random inputs", default=())
    )
    methods: Annotated[Methods, METHODS] = about("Inspection methods, by name", default=Methods({}))
    repair: Repair = about("What follows a find", default=Repair())
    costs: Costs = about("Costs and discounting", default=Costs())
    plan: Annotated[tuple[Step, ...] | Periodic, PlanRule()] = about(
        "Inspections and repairs to come", default=()
    )
    findings: Annotated[tuple[Finding, ...], ListOf(Finding, most=MAX_STEPS)] = about(
        "What past inspections saw", default=()
    )
    target: Target | None = about("Reliability required", default=None)
    sn: SN | None = about("S-N curve and its scatter", default=None)
    optimize: Optimize = about("Settings of the search for the best plan", default=Optimize())
    bounds: Bounds | None = about("Settings of the search over imprecise inputs", default=None)
    calibrate: Calibrate | None = about("Settings of the fit to the S-N curve", default=None)
    playbook: Playbook | None = about("The inspection to prepare for", default=None)
    design: Design | None = about("Candidates for the design", default=None)
    structure: Structure | None = about("What ties a register's details together", default=None)
    columns: Columns = about(
        "Your tables' own headers, each with the column name or study key that it means",
        default=NamedValues({}),
    )
    lookup: Lookup = about(
        "For a register's column, the study keys that each word in it sets", default=Named({})
    )
    report: Report = about("Title block of a report", default=Report())

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], origin: Origin = _NOWHERE) -> Self:
        """Read a mapping shaped like a study file, with all its tables inline."""
        try:
            study = cls._read(data)
        except Invalid as error:
            raise error.as_study_error("the study", origin.source) from None
        vars(study).setdefault("_origin", origin)
        return study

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

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A new study with some dotted keys changed, such as `{"plan.0.time": 8}`.

        None removes a key. A key displaces those that state the same thing another way: `cov`
        displaces `sd`, and one kind of load another.
        """
        try:
            study = self._edited(changes)
        except Invalid as error:
            raise error.as_study_error("the study", self.source) from None
        return study._with_origin(self.origin)

    def resolved(self) -> Study:
        """The same study with nothing implicit: sizes defaulted, and the load as a stress."""
        return self._resolved() or self

    @cached
    def steps(self) -> tuple[Step, ...]:
        """The plan's steps by time, from today on. Those that share a date keep their order."""
        plan = self.plan
        steps = periodic_steps(plan, self.service_life) if isinstance(plan, Periodic) else plan
        return tuple(sorted((s for s in steps if s.time >= (self.today or 0.0)), key=_BY_TIME))

    def inputs(self) -> dict[str, Input]:
        """The resolved value of each input that may be random, by dotted key."""
        return dict(self.resolved()._inputs())

    def imprecise(self) -> dict[str, Imprecise]:
        """The intervals and fuzzy numbers by dotted key. Replacing them all makes it precise."""
        return dict(self._imprecise())

    def require_precise(self, command: str) -> None:
        """Refuse a study with imprecise numbers, on behalf of a command that cannot use them."""
        if self._imprecise():
            remedy = (
                f"but `{command}` needs precise inputs; run `bounds` to see how far it moves "
                "the answer, or set it to one number"
            )
            faults = [
                Fault(key, f"is imprecise, from {show(low)} to {show(high)}, {remedy}")
                for key, number in self._imprecise().items()
                for low, high in [number.cut(0)]
            ]
            raise Invalid(faults).as_study_error("the study", self.source)

    @cached
    def cautions(self) -> tuple[str, ...]:
        """Warnings about inputs that are valid but look like mistakes."""
        return self.origin.notes + find_cautions(self)

    def defaulted(self) -> list[tuple[str, Any]]:
        """The dotted keys that were left to their defaults, with the values they took."""
        idle: tuple[str, ...] = (
            "format",
            "title",
            "units",
            "loading.scf",
            "loading.cycles_growth",
            "growth.factor",
            "calibrate.apply",
            "detail.geometry.relative",
        )
        if "optimize" not in self.model_fields_set:
            idle += ("optimize.",)
        found = [(key, plain(value)) for key, value in _defaults("", self) if value not in ((), {})]
        found += resolution.implied_defaults(self).items()
        return [(key, value) for key, value in found if not key.startswith(idle)]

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

    def _with_origin(self, origin: Origin) -> Self:
        """Only for a study that was just made, and that no one else holds yet."""
        vars(self)["_origin"] = origin
        return self

    @cached
    def _resolved(self) -> Study | None:
        changes = resolution.resolving_changes(self)
        if not changes:
            return None
        study = self.replace(changes)
        vars(study)["_cached__resolved"] = None
        return study

    @cached
    def _inputs(self) -> dict[str, Input]:
        found = {key: value for key in GROUPS if (value := self._stated(key)) is not None}
        if found["growth.factor"] == 1:
            del found["growth.factor"]
        return found

    @cached
    def _stress_from_life(self) -> float | None:
        return resolution.stress_from_life(self)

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

    def _edited(self, changes: Mapping[str, Any]) -> Self:
        listed = isinstance(self.plan, tuple) and isinstance(changes, Mapping)
        if listed and changes.get("plan.every") is not None and "plan" not in changes:
            methods = {step.method for step in self.plan if isinstance(step, Step)}
            if len(methods) != 1 and "plan.method" not in changes:
                text = "is missing; set it beside plan.every, as the plan has no one method to keep"
                raise Invalid([Fault("plan.method", text)])
            changes = {"plan": {"method": next(iter(methods), None)}, **changes}
        return super()._edited(changes)

    @classmethod
    def _read(cls, data: object) -> Self:
        try:
            return super()._read(data)
        except Invalid as error:
            raise Invalid(map(_with_its_home, error.faults), error.remains) from None

    @classmethod
    def _converted(cls, data: dict[str, Any]) -> dict[str, Any]:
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

    def _checks(self) -> Iterator[Faults]:
        yield from super()._checks()
        for key, table in self._children():
            for method in marked(type(table), "study_check"):
                yield _under(key, method(table, self))

    @check
    def _today_is_within_life(self) -> Faults:
        if self.today is not None and self.today >= self.service_life:
            key = "service_life" if self.end_of_service is None else "end_of_service"
            yield Fault(
                "today",
                f"is {stated(self.today)}, but the service life ends "
                f"{self.display.at(self.service_life)}, so nothing is left to plan; set {key} to "
                "the end of the life that you want to assess",
            )

    @check
    def _every_crack_can_be_repaired(self) -> Faults:
        kinds, deepest = self.repair.kinds, self.detail._deepest()
        reach = max((kind.up_to or math.inf for kind in kinds.values()), default=math.inf)
        if reach < deepest:
            yield Fault(
                "repair.kinds",
                f"mend cracks up to {self.display.size(reach)} deep, but one may be found at up to "
                f"{self.display.size(deepest)}; add a kind with no up_to, such as a weld repair",
            )
        for name, kind in kinds.items():
            crack, critical = kind.initial_crack, self.detail._critical()[1]
            if (
                crack is not None
                and critical is not None
                and median_of(crack) >= median_of(critical)
            ):
                yield Fault(
                    f"repair.kinds.{name}.initial_crack",
                    f"is {self.display.size(median_of(crack))}, at or past the critical depth, so "
                    "the repair would fail at once; check the units",
                )

    @check
    def _lengths_need_a_surface_crack(self) -> Faults:
        for name, method in self.methods.items():
            if method.measures == "length" and not isinstance(self.detail.geometry, SurfaceCrack):
                remedy = 'use geometry kind "surface_crack", or give the PoD on depth'
                text = f"is 'length', but this geometry models depth only; {remedy}"
                yield Fault(f"methods.{name}.measures", text)

    @check
    def _correlations_hold_together(self) -> Faults:
        if self.correlations:
            yield from _under("correlations", iter(joint_faults(self.correlations)))

    @check
    def _life_gives_a_stress(self) -> Faults:
        yield from resolution.life_faults(self)


def _with_its_home(fault: Fault) -> Fault:
    """A key that stands in the wrong table is told the right one."""
    complaint, stranger, _ = fault.text.rpartition(f"{NOT_A_KEY}; choose from")
    name = fault.key.rpartition(".")[2]
    homes = [
        f"{place}.{name}"
        for place, table in readers(Study).items()
        if isinstance(table, type) and name in readers(table)
    ]
    homes = [name] if name in readers(Study) else homes
    if not (stranger and homes):
        return fault
    return Fault(fault.key, f"{complaint}{NOT_A_KEY} here; did you mean {' or '.join(homes)}?")


def _under(key: str, faults: Faults) -> Faults:
    for fault in faults:
        yield fault.under(key)


def _defaults(prefix: str, table: Table) -> Iterator[tuple[str, Any]]:
    given = {*table.model_fields_set, *table._given(), *table._supplied(vars(table))}
    for name, value in table._items():
        inner = tables_in(prefix + name, value)
        if name not in given and value is not None and (not inner or inner[0][1]._tag):
            if name != "report":
                yield prefix + name, value
        else:
            for key, child in inner:
                yield from _defaults(f"{key}.", child)
