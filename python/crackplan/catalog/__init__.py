"""Named S-N curves, growth laws and PoD curves, each with its source."""

from __future__ import annotations

import difflib
import re
from functools import cache

from crackplan.catalog.entry import Entry, Kind
from crackplan.catalog.growth_laws import growth_laws
from crackplan.catalog.pod_curves import pod_curves
from crackplan.catalog.sn_curves import sn_curves
from crackplan.errors import StudyError

__all__ = ["Entry", "Kind", "entries", "find"]

_LONGEST_NAME = 100


def entries(kind: Kind | None = None) -> tuple[Entry, ...]:
    """Every entry, or those of one kind."""
    return tuple(entry for entry in _index().values() if kind in (None, entry.kind))


def find(name: str, kind: Kind | None = None) -> Entry:
    """The entry of this name. Letter case, spaces, hyphens and underscores do not matter."""
    name = name[:_LONGEST_NAME]
    wanted = _folded(name)
    entry = _index().get(wanted)
    if entry is not None and kind in (None, entry.kind):
        return entry
    names = {_folded(entry.name): entry.name for entry in entries(kind)}
    parts = set(wanted.split("/"))
    close = [known for known in names if parts <= set(known.split("/"))][:3]
    close = close or difflib.get_close_matches(wanted, names, cutoff=0.5)
    guess = f"did you mean {' or '.join(repr(names[known]) for known in close)}? " if close else ""
    what = {"sn_curve": "S-N curve", "growth_law": "growth law", "pod_curve": "PoD curve"}
    raise StudyError(
        f"{name!r} names no {what[kind] if kind else 'entry'} of the catalogue; "
        f"{guess}`crackplan catalog` lists the names"
    )


@cache
def _index() -> dict[str, Entry]:
    return {_folded(entry.name): entry for entry in (*sn_curves(), *growth_laws(), *pod_curves())}


def _folded(name: str) -> str:
    return re.sub("[′’´`]|prime", "'", re.sub(r"[\s_-]", "", name).casefold())
