"""The study: one detail, its load, its inspections and their costs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, cast

from crackplan.errors import StudyError
from crackplan.model import consistency, provenance, resolution
from crackplan.model.cautions import find_cautions
from crackplan.model.display import Display
from crackplan.model.findings import Finding
from crackplan.model.imprecise import Imprecise
from crackplan.model.origin import Origin as Origin
from crackplan.model.plan import Step
from crackplan.model.provenance import Provenance
from crackplan.model.reading import refuse_years_for_a_rate
from crackplan.model.sections import Sections
from crackplan.model.uncertain import Input
from crackplan.validation.base import cached, readers
from crackplan.validation.faults import NOT_A_KEY, Fault, Faults, Invalid, show

_IN_SI = re.compile(r"(?<![\w.,'\"])(\d+(?:\.\d+)?(?:e[-+]?\d+)?) (mm|MPa)\b(?![·√/])")


class Study(Sections):
    """Everything that the analyses need. Units are mm, MPa, years and cycles."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], origin: Origin | None = None) -> Self:
        """Read a mapping shaped like a study file, with all its tables inline."""
        origin = origin or Origin()
        try:
            study = cls._read(data)
        except Invalid as error:
            units = data.get("units") if isinstance(data, Mapping) else None
            raise _refusal(error, units, origin.source) from None
        vars(study).setdefault(
            "_origin", origin.after(data) if isinstance(data, Mapping) else origin
        )
        return study

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A new study with some dotted keys changed, such as `{"plan.0.time": 8}`.

        None removes a key. A key displaces those that state the same thing another way: `cov`
        displaces `sd`, and one kind of load another. A time stated as a date stays on that date.
        A longer service life keeps the fatigue life in years that `loading.fatigue_factor` gave.
        """
        refuse_years_for_a_rate(self.origin.tables, changes)
        try:
            study, notes = self._within_its_life(changes)
            if kept := resolution.life_to_keep(self, study, changes):
                study = study._edited({"loading.design_life": kept.years})
                notes = (*notes, kept.note)
        except Invalid as error:
            raise _refusal(error, self.units, self.source) from None
        origin = self.origin.after(changes)
        vars(study)["_origin"] = origin._replace(notes=origin.notes + notes) if notes else origin
        return study

    def resolved(self) -> Study:
        """The same study with nothing implicit: sizes defaulted, and the load as a stress."""
        return self._resolved() or self

    def inputs(self) -> dict[str, Input]:
        """The resolved value of each input that may be random, by dotted key."""
        return dict(self.resolved()._inputs())

    def imprecise(self) -> dict[str, Imprecise]:
        """The intervals and fuzzy numbers by dotted key. Replacing them all makes it precise."""
        return cast(dict[str, Imprecise], dict(self._imprecise()))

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
        """Warnings about inputs that are valid but look like mistakes.

        An imprecise study is looked at from both ends of its ranges.
        """
        ends = {key: number.cut(0) for key, number in self._imprecise().items()}
        corners = ({key: pair[side] for key, pair in ends.items()} for side in (0, 1))
        cases = map(self.replace, corners) if ends else [self]
        return self.origin.notes + find_cautions((case, case.inputs()) for case in cases)

    def defaulted(self) -> list[tuple[str, Any]]:
        """The dotted keys that were left to their defaults, with the values they took."""
        return provenance.defaulted(self)

    def provenance(self) -> dict[str, Provenance]:
        """Where each value of the resolved study came from, by dotted key.

        A value is "stated", a "default", from the "catalogue", "derived" from other keys, or
        "calibrated" to the S-N curve.
        """
        return provenance.provenance(self, self.resolved(), self.origin.calibrated)

    def _unrepaired_find(self) -> Finding | None:
        """The last finding of a crack, unless it was repaired then or later."""
        finds = [found for found in self.findings if found.result != "none" or found.repaired]
        return finds[-1] if finds and not finds[-1].repaired else None

    def _repr_html_(self) -> str:
        from crackplan.model.notebook import as_html

        return as_html(self.resolved(), self.provenance(), self.cautions())

    def _with_origin(self, origin: Origin, with_units: Iterable[str] = ()) -> Self:
        """Only for a study that was just made, and that no one else holds yet.

        The study keeps its own record of the keys that had units. `with_units` adds to that.
        """
        own = self.origin.after(dict.fromkeys(with_units, "")).with_units
        vars(self)["_origin"] = origin._replace(with_units=own)
        return self

    @cached
    def _resolved(self) -> Study | None:
        changes = resolution.resolving_changes(self)
        if not changes:
            return None
        study = self.replace(changes)
        vars(study)["_cached__resolved"] = None
        return study

    def _within_its_life(self, changes: Mapping[str, Any]) -> tuple[Self, tuple[str, ...]]:
        """The edited study, less any of `optimize.dates` that its new life leaves out, and a note.

        Those dates are the structure's, and a detail may be in service for only some of them.
        """
        try:
            return self._edited(changes), ()
        except Invalid as error:
            outside = {fault.key for fault in error.faults}
            dates = {f"optimize.dates.{index}" for index in range(len(self.optimize.dates or ()))}
            if self.in_service is None or not outside < dates or any(map(_sets_dates, changes)):
                raise
        note = f"{len(outside)} of optimize.dates lie outside this service life, and are left out."
        return self._edited({**changes, **dict.fromkeys(outside)}), (note,)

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

    def _checks(self) -> Iterator[Faults]:
        return consistency.checks(self)


def _refusal(error: Invalid, units: object, source: str | None) -> StudyError:
    """In US units, each size and stress is given both ways: the fault may be a missing unit."""

    def both(found: re.Match[str]) -> str:
        display, value = Display("US"), float(found[1])
        return f"{display.size(value) if found[2] == 'mm' else display.stress(value)} ({found[0]})"

    if units == "US":
        error = Invalid(Fault(key, _IN_SI.sub(both, text)) for key, text in error.faults)
    return error.as_study_error("the study", source)


def _sets_dates(key: str) -> bool:
    return key == "optimize" or key.startswith("optimize.dates")


def _with_its_home(fault: Fault) -> Fault:
    """For a key that stands in the wrong table, suggest the right one."""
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
