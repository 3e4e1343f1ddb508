"""How a doubt about one detail spreads to those whose figures rest on it."""

from __future__ import annotations

from typing import Any

from crackplan.analyses.preparation import doubted, with_review, withheld
from crackplan.analyses.result import Doubt
from crackplan.analyses.structure.layout import Layout
from crackplan.analyses.structure.results import structure_target


def reviewed_parts(layout: Layout, result: Any) -> dict[str, Any]:
    """The `details`, `groups` and `target` of a result, with no "met" that a doubt bears on."""
    inherited, details = _inherited(layout), []
    for index, (detail, own) in enumerate(zip(layout.details, result.details, strict=True)):
        reviewed = with_review(own, detail.review) if detail.review else own
        details.append(doubted(reviewed, inherited.get(index, ())))
    groups = [
        withheld(group) if any(details[k].doubts for k in layout.groups[group.name]) else group
        for group in result.groups
    ]
    targets = [(own.target, each.offset) for own, each in zip(details, layout.details, strict=True)]
    target = structure_target([*targets, *((group.target, 0.0) for group in groups)])
    return {"details": tuple(details), "groups": tuple(groups), "target": target}


def _inherited(layout: Layout) -> dict[int, tuple[Doubt, ...]]:
    """By position, a doubt for each code that stands against another informed detail of its family.

    A clean report on a detail whose load is misstated misleads about the whole family.
    """
    inherited = {}
    for members in layout.families().values():
        sources: dict[str, str] = {}
        for detail in (layout.details[index] for index in members):
            for doubt in detail.doubts if detail.has_evidence else ():
                sources.setdefault(doubt.code, detail.id)
        for index in members:
            own = {doubt.code for doubt in layout.details[index].doubts}
            inherited[index] = tuple(
                Doubt(
                    code=code,
                    message=f"{source} is in doubt, and its record counts for this detail too, as "
                    "they share inputs; settle the doubt there.",
                )
                for code, source in sources.items()
                if code not in own
            )
    return inherited
