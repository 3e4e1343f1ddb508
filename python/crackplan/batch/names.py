"""Which study key a column or a swept name means."""

from __future__ import annotations

import difflib
from collections import defaultdict

from crackplan.errors import StudyError
from crackplan.io.tables import plain_name
from crackplan.model import Study
from crackplan.model.keys import describe, settable_keys

_ALSO_CALLED = {
    "loading.design_life": ("design fatigue life", "fatigue life"),
    "loading.fatigue_factor": ("fatigue design factor", "design fatigue factor", "FDF", "DFF"),
    "detail.thickness": ("plate thickness",),
    "costs.failure": ("failure cost", "cost of failure"),
    "costs.repair": ("repair cost", "cost of repair"),
    "plan.every": ("inspection interval",),
    "sn.curve": ("SN class", "detail category"),
}
_SHORTEST_SLIP = 5  # shorter words resemble each other by chance
_SHORTEST_PART = 9


class KeyNames:
    """The names of a study's keys: dotted, or any ending of that, in any case and spacing."""

    def __init__(self, study: Study) -> None:
        self._methods = list(study.methods)
        self._keys = [key for key in settable_keys(study) if key != "format"]
        self._named: defaultdict[str, list[str]] = defaultdict(list)
        self._keys += ["loading.histogram.file", "detail.geometry.file"]
        for key in self._keys:
            parts = key.split(".")
            endings = [".".join(parts[start:]) for start in range(len(parts))]
            for name in (*endings, *_ALSO_CALLED.get(key, ())):
                if name != "file":
                    self._named[plain_name(name)].append(key)

    def meanings(self, name: str) -> list[str]:
        """The keys that a name may mean: none for a stranger, several if it is ambiguous."""
        if name in self._keys:
            return [name]
        if found := self._named.get(plain_name(name)):
            return found
        try:  # keys that hold lists or tables, and those of methods or steps that a row adds
            describe(name.removesuffix(".file"))
        except StudyError:
            return []
        return [name] if "." in name or name in ("plan", "findings") else []

    def spelling(self, key: str, text: str) -> str:
        """A word as the study spells it, whatever its letter case."""
        if key.endswith(".method"):
            alike = [name for name in self._methods if plain_name(name) == plain_name(text)]
            return alike[0] if len(alike) == 1 else text
        if key.endswith(("title", ".file", ".catalog", ".pod")) or key.startswith("sn.curve"):
            return text
        return text if "/" in text else "_".join(text.lower().replace("-", " ").split())

    def slip_for(self, name: str) -> str | None:
        """The key that an unknown name is probably a slip for."""
        wanted = plain_name(name)
        dotted = name.partition(".")[0].strip().lower() in Study.model_fields and "." in name[:-1]
        if len(wanted) < _SHORTEST_SLIP:
            return None
        close = difflib.get_close_matches(wanted, self._named, 1, 0 if dotted else 0.82)
        return self._named[close[0]][0] if close else None

    def key_within(self, name: str) -> str | None:
        """The key that a longer or vaguer name speaks of, as `net thickness` or `stress` do."""
        wanted = plain_name(name)
        parts = [part for part in self._named if len(part) >= _SHORTEST_PART and part in wanted]
        if parts:
            return self._named[max(parts, key=len)][0]
        return "loading.stress_range" if "stress" in wanted or "amplitude" in wanted else None
