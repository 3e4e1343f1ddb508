"""What a rule yields."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from crackplan.model import Study
from crackplan.model.uncertain import Input


class Suspicion(NamedTuple):
    """A doubt about one dotted key. `text` follows the key in a sentence, and gives the remedy."""

    code: str
    key: str
    text: str

    @property
    def message(self) -> str:
        return f"{self.key} {self.text}"


Suspicions = Iterator[Suspicion]
Rule = Callable[[Study], Suspicions]


def initial_cracks(study: Study) -> dict[str, Input]:
    """The depth of each kind of new crack, by its key."""
    cracks = {"detail.initial_crack": study.detail.initial_crack}
    for name, kind in study.repair.kinds.items():
        if kind.initial_crack is not None:
            cracks[f"repair.kinds.{name}.initial_crack"] = kind.initial_crack
    return cracks
