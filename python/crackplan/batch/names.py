"""Which study key a column or a swept name means."""

from __future__ import annotations

import difflib
from collections import defaultdict

from crackplan.errors import StudyError
from crackplan.io.attachments import READING_OPTIONS
from crackplan.io.headers import by_names, plain_name
from crackplan.model import Study
from crackplan.model.keys import describe, settable_keys

FILE_KEYS = (
    "detail.geometry.file",
    *(f"loading.histogram.{name}" for name in ("file", "record", *READING_OPTIONS)),
)
"""Keys that say which file to read and how. They are not in the study once it is read."""

_ALSO_CALLED = {
    "loading.design_life": ("design fatigue life", "fatigue life"),
    "loading.fatigue_factor": ("fatigue design factor", "design fatigue factor", "FDF", "DFF"),
    "detail.thickness": ("plate thickness",),
    "costs.failure": ("failure cost", "cost of failure"),
    "costs.repair": ("repair cost", "cost of repair"),
    "plan.every": ("inspection interval",),
    "sn.curve": ("SN class", "detail category"),
}
# Names that registers use. Each gives way to a column that names the same key more plainly.
_LOOSELY_CALLED = {
    "loading.design_life": "life, calculated life, calc life, calculated fatigue life, calc "
    "fatigue life, computed life, computed fatigue life, predicted life, predicted fatigue life, "
    "estimated life, estimated fatigue life, S-N life, S-N fatigue life, unfactored life, "
    "unfactored fatigue life, min life, min fatigue life, minimum fatigue life, lifetime, "
    "fatigue lifetime, calculated lifetime, nominal fatigue life, total fatigue life",
    "loading.stress_range": "nominal stress range, hot spot stress range, effective stress range, "
    "equivalent stress range, Δσ, delta sigma",
    "loading.scf": "stress concentration factor, stress concentration, Kt, geometric SCF, "
    "hot spot SCF, total SCF",
    "loading.cycles_per_year": "cycles, stress cycles, number of cycles",
    "detail.thickness": "wall thickness, thk, t, WT, wall thk, plate thk",
    "sn.curve": "class, category, S-N category, detail class, weld class, fatigue class, fatigue "
    "category, fatigue curve, curve class, FAT, FAT class, S-N curve class, S-N",
    "in_service": "in service date, date in service, in service since, installed, install date, "
    "installation date, date installed, year installed, installation year, commissioned, year "
    "built, built, start of service, service start",
    "end_of_service": "end of service date, end of life, decommissioning, decommissioning date",
    "today": "assessment date",
}
# Endings of keys that a register would use in another sense.
_NEVER_BARE = ("file", "record", *READING_OPTIONS, "factor", "relative", "apply")
_AS_WRITTEN = ("sn.curve", "report.", *FILE_KEYS)
_SHORTEST_SLIP = 5  # shorter words resemble each other by chance
_SHORTEST_PART = 9


class KeyNames:
    """The names of a study's keys: dotted, or any ending of that, in any case and spacing."""

    def __init__(self, study: Study) -> None:
        self._methods = list(study.methods)
        self._keys = [key for key in settable_keys(study) if key not in ("format", "units")]
        self._named: defaultdict[str, list[str]] = defaultdict(list)
        self._keys += [*FILE_KEYS, *(f"methods.{name}.pod.file" for name in self._methods)]
        self._loose = by_names(_LOOSELY_CALLED)
        for method in self._methods:
            self._named["inspectioncost"].append(f"methods.{method}.cost")
        for key in self._keys:
            parts = key.split(".")
            # A kind's `initial_crack` goes by the kind's name, and `report.author` in full.
            starts = {"report": 1, "repair": 3 if "kinds" in parts else None}.get(parts[0])
            endings = [".".join(parts[start:]) for start in range(len(parts))][:starts]
            for name in (*endings, *_ALSO_CALLED.get(key, ())):
                if name not in _NEVER_BARE:
                    self._named[plain_name(name)].append(key)

    def meanings(self, name: str) -> list[str]:
        """The keys that a name may mean: none if it is unknown, and several if it is ambiguous."""
        if name in self._keys:
            return [name]
        if found := self._named.get(plain_name(name)):
            return found
        try:  # keys that hold lists or tables, and those of methods or steps that a row adds
            describe(name.removesuffix(".file"))
        except StudyError:
            return []
        return [name] if "." in name or name in ("plan", "findings") else []

    def loose_meaning(self, name: str) -> str | None:
        """The key that a register's usual name stands for, such as `calculated life`."""
        return self._loose(plain_name(name))

    def spelling(self, key: str, text: str) -> str:
        """A word as the study spells it, whatever its letter case."""
        if key.endswith(".method"):
            alike = [name for name in self._methods if plain_name(name) == plain_name(text)]
            return alike[0] if len(alike) == 1 else text
        if key.endswith(("title", ".file", ".catalog", ".pod")) or key.startswith(_AS_WRITTEN):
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
