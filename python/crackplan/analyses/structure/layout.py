"""A register's details as one structure: its families, its groups and its calendar."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeVar

from crackplan.analyses.preparation import Review, prepared, review
from crackplan.analyses.result import Doubt
from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.structure import Structure
from crackplan.model.uncertain import is_random
from crackplan.validation.faults import show, suggest

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_A_DAY = 1 / 365  # years


class Mapper(Protocol):
    """Calls `function(item, threads)` for each item, on any workers, and answers in order."""

    def __call__(
        self, function: Callable[[Item, int], Answer], items: Sequence[Item], /
    ) -> Iterable[Answer]: ...


@dataclass(frozen=True)
class Detail:
    """One row of the register. `family` and `group` are None where it names none.

    `overrides` are the study keys that the row sets, and `extra` its other columns. In a `Layout`,
    `study` is calibrated if it asks to be, has no failure cost if it is in a group, and is one
    object for equal rows. `offset` is the time, in the structure's years of service, at which the
    detail entered its own. `shared` has the correlation of each random input that it shares.
    """

    id: str
    study: Study
    family: str | None = None
    group: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    extra: Mapping[str, str | float] = field(default_factory=dict)
    offset: float = 0.0
    shared: Mapping[str, float] = field(default_factory=dict)
    review: Review | None = None

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Those that stand against its own inputs."""
        return self.review.doubts if self.review else ()

    @property
    def has_evidence(self) -> bool:
        """Whether it has findings, or is known to have survived until today."""
        return bool(self.study.findings) or (self.study.now > 0 and self.group is None)


@dataclass(frozen=True)
class Layout:
    """`study` is the template, whose years of service are the structure's.

    `groups` has the positions in `details` of each group's members.
    """

    study: Study
    details: tuple[Detail, ...]
    groups: Mapping[str, tuple[int, ...]]
    warnings: tuple[str, ...] = ()

    @property
    def settings(self) -> Structure:
        """The `[structure]` table, or its defaults."""
        return self.study.structure or Structure()

    def families(self) -> dict[str | None, tuple[int, ...]]:
        """The positions of the details that share an input, by family."""
        members = defaultdict(list)
        for index, detail in enumerate(self.details):
            if detail.shared:
                members[detail.family].append(index)
        return {name: tuple(indices) for name, indices in members.items()}

    def span(self, group: str) -> tuple[float, float]:
        """From the latest of its members' presents to the earliest end of their lives."""
        members = [self.details[index] for index in self.groups[group]]
        return (
            max(detail.study.now + detail.offset for detail in members),
            min(detail.study.service_life + detail.offset for detail in members),
        )


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Says which detail a fault belongs to."""
    try:
        yield
    except StudyError as error:
        raise StudyError((f"{name}: {text}" for text in error.problems), error.source) from None


def layout_of(study: Study, rows: Sequence[Detail], command: str, mapper: Mapper) -> Layout:
    """Check that the rows make a structure, and calibrate those that ask for it."""
    for row in rows:
        with blamed_on(row.id):
            row.study.require_precise(command)
    study, rows = _on_one_calendar(study, rows)
    members: defaultdict[str, list[int]] = defaultdict(list)
    for index, row in enumerate(rows):
        if row.group is not None:
            members[row.group].append(index)
    layout = Layout(study, tuple(rows), {name: tuple(found) for name, found in members.items()})
    _refuse(study, _group_faults(layout))
    keys = [(row.study, row.study.origin.notes, row.study.origin.doubts, row.group) for row in rows]
    distinct = dict(zip(keys, rows, strict=True))
    ready = dict(zip(distinct, mapper(_prepare, list(distinct.values())), strict=True))
    details = (
        replace(row, study=ready[key][0], shared=_shared(ready[key][0]), review=ready[key][1])
        for row, key in zip(rows, keys, strict=True)
    )
    layout = replace(layout, details=tuple(details))
    _refuse(study, _sharing_faults(layout))
    return replace(layout, warnings=(*_uncharged(rows), *_warnings(layout)))


def _prepare(row: Detail, _threads: int) -> tuple[Study, Review]:
    with blamed_on(row.id):
        study = prepared(row.study)
        if row.group is not None and study.costs.failure:
            study = study.replace({"costs.failure": 0})
        return study, _review(row)


def _review(row: Detail) -> Review:
    """Some doubts arise only where there is a target, so a group's limit stands in as one."""
    found, groups = review(row.study), row.study.structure.groups if row.study.structure else {}
    if row.group is None or (limit := groups[row.group].annual_probability) is None:
        return found
    key, own = "target.annual_probability", f"structure.groups.{row.group}.annual_probability"
    known = {doubt.code for doubt in found.doubts}
    more = (
        replace(doubt, message=doubt.message.replace(key, own))
        for doubt in review(row.study.replace({key: limit})).doubts
        if doubt.code not in known
    )
    return replace(found, doubts=(*found.doubts, *more))


def _shared(study: Study) -> dict[str, float]:
    stated, inputs = study.structure.shared if study.structure else {}, study.inputs()
    return {key: rho for key, rho in stated.items() if rho > 0 and is_random(inputs.get(key))}


def _refuse(study: Study, faults: Iterable[str]) -> None:
    if problems := list(faults):
        raise StudyError(problems, study.source)


def _on_one_calendar(study: Study, rows: Sequence[Detail]) -> tuple[Study, list[Detail]]:
    """The structure entered service with its oldest detail, unless the study says earlier."""
    starts = [row.study.in_service for row in rows if row.study.in_service is not None]
    if not starts:
        return study, list(rows)
    if undated := [row.id for row in rows if row.study.in_service is None]:
        raise StudyError(
            f"{undated[0]} has no in_service date, but other details have one; give one to every "
            "row, or state in_service in the study, so that all are on one calendar",
            study.source,
        )
    if study.in_service is None or min(starts) < study.in_service:
        study = study.replace({"in_service": min(starts)})
    offsets = {start: study.years_of(start) for start in starts}
    return study, [
        replace(row, offset=offsets[start]) for row, start in zip(rows, starts, strict=True)
    ]


def _group_faults(layout: Layout) -> Iterator[str]:
    stated, details = layout.settings.groups, layout.details
    for name, members in layout.groups.items():
        if name not in stated:
            remedy = f"add [structure.groups.{name}] with tolerates and failure"
            yield (
                f"{details[members[0]].id} is in the group {show(name)}, which the study does not "
                f"describe; {f'{suggest(name, stated)}, or ' if stated else ''}{remedy}"
            )
            continue
        start, end = layout.span(name)
        if stated[name].tolerates >= len(members):
            yield (
                f"structure.groups.{name}.tolerates is {stated[name].tolerates}, and the register "
                f"puts {len(members)} in the group, so it could never fail; tolerates is the "
                f"number of details that may be failed at once, from 0 to {len(members) - 1}"
            )
        if start >= end:
            show_time = layout.study.display.at
            yield (
                f"one detail of the group {show(name)} ends its service {show_time(end)}, and "
                f"another starts {show_time(start)}, so the group has no time left to assess; "
                "give its details one service life"
            )
    for name in stated:
        if name not in layout.groups:
            yield (
                f"structure.groups.{name} has no details; write {show(name)} in the register's "
                "group column for each of its members, or remove it"
            )
    whole = (layout.settings.groups, layout.settings.campaign_cost)
    for detail in details:
        own = detail.study.structure or Structure()
        if (own.groups, own.campaign_cost) != whole:
            yield (
                f"{detail.id} has its own structure.groups or structure.campaign_cost, but these "
                "belong to the whole structure; state them in the study alone"
            )
            return


def _sharing_faults(layout: Layout) -> Iterator[str]:
    studies = [detail.study for detail in layout.details]
    stated = {key: None for own in studies if own.structure for key in own.structure.shared}
    random = {key: None for own in studies for key, v in own.inputs().items() if is_random(v)}
    names: dict[str, str] = {}
    for name in dict.fromkeys(detail.family for detail in layout.details if detail.family):
        if (other := names.setdefault("".join(name.casefold().split()), name)) != name:
            yield (
                f"the register has the families {show(other)} and {show(name)}; spell them alike "
                "if they are one, or else name them further apart"
            )
    for key in stated:
        if key not in random:
            choices = f", or share one of {', '.join(random)}" if random else ""
            yield (
                f"structure.shared names {key}, which is uncertain in no detail, so there is "
                f"nothing to share; give it a distribution{choices}"
            )


def _uncharged(rows: Sequence[Detail]) -> Iterator[str]:
    if any(row.group is not None and row.study.costs.failure for row in rows):
        yield (
            "costs.failure is not charged for a detail in a group: only the group's own `failure` "
            "is, when the group fails."
        )


def _warnings(layout: Layout) -> Iterator[str]:
    details, display = layout.details, layout.study.display
    stated = layout.settings.shared
    for key in (key for key, rho in stated.items() if rho > 0):
        if fixed := [d.id for d in details if not is_random(d.study.inputs().get(key))]:
            others = f" and {len(fixed) - 1:,} more" if len(fixed) > 1 else ""
            yield f"{key} is shared, but not by {fixed[0]}{others}, where it is not uncertain."
    families = layout.families()
    if not families and any(detail.family is not None for detail in details):
        yield "The register names families, but structure.shared names no input for them to share."
    if None in families and len(families) > 1:
        yield (
            f"{details[families[None][0]].id} and every other detail with an empty family cell "
            "are taken as one family of their own."
        )
    for name, members in layout.groups.items():
        end = layout.span(name)[1]
        if max(details[k].study.service_life + details[k].offset for k in members) > end + _A_DAY:
            yield (
                f"The group {show(name)} is assessed until {display.time(end)} only, when the "
                "first of its details ends its service."
            )
    presents = [detail.study.now + detail.offset for detail in details]
    undated = any(detail.study.today is None for detail in details)
    if undated and any(d.study.findings for d in details) and max(presents) > min(presents):
        yield (
            "The study has no `today`, so each detail's figures start at its own last finding, "
            "or else when it entered service. Set today, so that all start together."
        )
