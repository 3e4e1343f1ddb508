"""What to do after findings on a structure."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from crackplan.analyses.campaigns.result import CampaignAdvice
from crackplan.analyses.campaigns.scheme import Scheme
from crackplan.analyses.rules.advice import LOST
from crackplan.analyses.rules.seen import events_of, listed, unit_note
from crackplan.errors import StudyError
from crackplan.validation.faults import show, suggest


class SchemeAdviser:
    """Speaks for a scheme in the user's ids, times and methods."""

    def __init__(self, scheme: Scheme) -> None:
        site = scheme.site
        self._scheme, self._ids = scheme, [detail.id for detail in site.layout.details]
        self._places = {name: place for place, name in enumerate(self._ids)}
        self._subjects = [site.lots[place].subject for place in site.lot_of]

    def __deepcopy__(self, _: object) -> SchemeAdviser:
        return self

    def work(self, member: int, method: int | None) -> tuple[str, str | None]:
        """The id of a detail, and the name of its method."""
        methods = self._subjects[member].study.methods
        return self._ids[member], None if method is None else list(methods)[method]

    def advise(self, findings: Iterable[Mapping[str, Any]]) -> CampaignAdvice:
        """After findings that follow those of the log."""
        by_member, given = defaultdict(list), listed(findings)
        for place, seen in given:
            own = dict(seen)
            by_member[self._member(place, own.pop("id", None))].append((place, own))
        events = [
            (k, event)
            for k, own in by_member.items()
            for event in events_of(self._subjects[k], own)
        ]
        orders = self._scheme.orders(sorted(events, key=lambda pair: pair[1].date))
        lost = ", ".join(self._ids[member] for member in orders.lost)
        beyond = (k for k, usage in enumerate(orders.usage) if usage > self._scheme.allowed)
        notes = unit_note(self._scheme.site.layout.study, given), lost and f"{lost}: {LOST}"
        return CampaignAdvice(
            repair=tuple(self._ids[member] for member in orders.repairs),
            time=None if orders.date is None else self._subjects[0].dates[orders.date],
            work=dict(self.work(member, method) for member, method in orders.work),
            beyond_target=tuple(self._ids[member] for member in beyond),
            note=" ".join(filter(None, notes)) or None,
        )

    def _member(self, place: int, name: object) -> int:
        if name is None:
            raise StudyError(f"findings.{place}.id is missing; give the id of the detail")
        if str(name) not in self._places:
            remedy = suggest(str(name), self._ids)
            raise StudyError(
                f"findings.{place}.id is {show(name)}, which is not in the register; {remedy}"
            )
        return self._places[str(name)]
