"""The study: one detail, its load, its inspections and their costs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from crackplan.model import resolution
from crackplan.model.bounds import Bounds
from crackplan.model.calibrate import Calibrate
from crackplan.model.cataloged import Cataloged, Source
from crackplan.model.cautions import find_cautions
from crackplan.model.correlations import MAX_CORRELATIONS, Correlation, joint_faults
from crackplan.model.costs import Costs, Target
from crackplan.model.design import Design
from crackplan.model.detail import Detail, SurfaceCrack
from crackplan.model.findings import Finding
from crackplan.model.growth import Growth
from crackplan.model.imprecise import Imprecise
from crackplan.model.loading import Loading
from crackplan.model.methods import Methods, MethodsRule
from crackplan.model.optimize import Optimize
from crackplan.model.plan import Periodic, PlanRule, Repair, Step, periodic_steps
from crackplan.model.playbook import Playbook
from crackplan.model.sn_curve import SN
from crackplan.model.uncertain import GROUPS, Input
from crackplan.validation.base import Table, about, cached, check, marked, plain, readers, tables_in
from crackplan.validation.faults import NOT_A_KEY, Fault, Faults, Invalid, show
from crackplan.validation.rules import MAX_STEPS, Duration, ListOf, Text, Whole

FORMAT = 1
_BY_TIME = attrgetter("time")


class Origin(NamedTuple):
    """A study's name in messages, every file read for it, and the warnings about those."""

    source: str | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()


_NOWHERE = Origin()


class _Format(Whole):
    def demand(self, number: float) -> str:
        if number > FORMAT:
            return f"this version reads format {FORMAT}; a newer study needs a newer crackplan"
        return f"must be {FORMAT}"


class Study(Table):
    """Everything that the analyses need. Units are mm, MPa, years and cycles."""

    format: Annotated[int, _Format(1, FORMAT)] = about("Version of the file format", default=FORMAT)
    title: Annotated[str, Text(1000)] = about("Name of the study", default="")
    service_life: Duration = about("Time that the detail must last", "years")
    detail: Detail = about("The place that cracks")
    growth: Growth = about("Crack growth law")
    loading: Loading = about("Stress ranges and how often they come")
    correlations: Annotated[tuple[Correlation, ...], ListOf(Correlation, most=MAX_CORRELATIONS)] = (
        about("Correlations between random inputs", default=())
    )
    methods: Annotated[Methods, MethodsRule()] = about(
        "Inspection methods, by name", default=Methods({})
    )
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
        """The plan's steps by time. Those that share a date keep their order."""
        if isinstance(self.plan, Periodic):
            return periodic_steps(self.plan, self.service_life)
        return tuple(sorted(self.plan, key=_BY_TIME))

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
        idle: tuple[str, ...] = ("format", "title")
        if "optimize" not in self.model_fields_set:
            idle += ("optimize.",)
        found = [(key, plain(value)) for key, value in _defaults("", self) if value != ()]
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
        return {key: value for key in GROUPS if (value := self._stated(key)) is not None}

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
            methods = {step.method for step in self.steps()}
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
    stated = {*table._given(), *table._supplied(vars(table))}
    for name, value in table._items():
        inner = tables_in(prefix + name, value)
        if name not in stated and value is not None and (not inner or inner[0][1]._tag):
            if name != "methods":
                yield prefix + name, value
        else:
            for key, child in inner:
                yield from _defaults(f"{key}.", child)
