"""The headers of a column that says which detail a row is about."""

from __future__ import annotations

_THINGS = ("detail", "tag", "weld", "hot spot", "joint", "node", "connection", "component")
_PLACES = ("member", "location", "element", "item", "point", "position", "asset", "HS")
_PARTS = ("girder", "stiffener", "brace", "beam", "bracket", "pos", "CML", "inspection point")
_LABELS = ("id", "no", "nr", "number", "name", "ref", "tag", "label", "mark", "code", "identifier")

ID_NAMES = ", ".join(
    (
        "identifier, UID, id no, id number, structural detail, fatigue detail, weld joint",
        "hot spot location, equipment tag",
        *_THINGS[:4],
        *(f"{thing} {label}" for thing in _THINGS[:4] for label in _LABELS),
        *(f"{thing} {label}" for thing in (*_THINGS[4:], *_PLACES) for label in ("id", "tag")),
        *_THINGS[4:7],
    )
)
"""Headers that name a detail."""

LABEL_NAMES = ", ".join(
    (
        *_PLACES,
        *(f"{part} {label}" for part in _PARTS for label in ("", "id", "no")),
        *_THINGS[7:],
        *(f"{thing} {label}" for thing in (*_THINGS[4:], *_PLACES) for label in _LABELS[1:6]),
        "name, no, nr, ref, reference, label, mark",
    )
)
"""Headers that name a detail only where no other does."""
