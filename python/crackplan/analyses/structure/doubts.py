"""How a doubt about one detail spreads to those whose figures rest on it."""

from __future__ import annotations

from crackplan.analyses.result import Doubt
from crackplan.analyses.structure.layout import Layout


def inherited_doubts(layout: Layout) -> dict[int, tuple[Doubt, ...]]:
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
