"""Where each value of a study came from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Literal

from crackplan.model.cataloged import Cataloged
from crackplan.model.keys import held_values, stated_values
from crackplan.model.resolution import implied_defaults
from crackplan.model.sections import Sections
from crackplan.validation.base import Table, plain, tables_in

Provenance = Literal["stated", "default", "catalogue", "derived", "calibrated"]

# At their defaults these keys assume nothing, so a reviewer has nothing to check.
_NEUTRAL = (
    "format",
    "title",
    "units",
    "report",
    "detail.geometry.relative",
    "growth.factor",
    "loading.scf",
    "loading.cycles_growth",
    "calibrate.apply",
)


def defaulted(study: Sections) -> list[tuple[str, Any]]:
    """The keys that were left to defaults which assume something, with the values they took."""
    idle = _NEUTRAL if "optimize" in study.model_fields_set else (*_NEUTRAL, "optimize.")
    found = [(key, plain(value)) for key, value in _defaults("", study) if value not in ((), {})]
    found += implied_defaults(study).items()
    return [(key, value) for key, value in found if not key.startswith(idle)]


def provenance(
    study: Sections, resolved: Sections, calibrated: Iterable[str]
) -> dict[str, Provenance]:
    """For each key that has a value in the resolved study, where that value came from."""
    held = {key: (table, name) for key, table, name, _ in held_values(study)}
    given, implied, fitted = stated_values(study), implied_defaults(study), list(calibrated)
    found: dict[str, Provenance] = {}
    for key, value in stated_values(resolved).items():
        if any(
            f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in fitted
        ):
            found[key] = "calibrated"
        elif key in implied:
            found[key] = "default"
        elif given.get(key) != value:
            found[key] = "derived"
        else:
            found[key] = _source(*held[key])
    return found


def _source(table: Table, name: str) -> Provenance:
    if isinstance(table, Cataloged) and name in table._supplied(vars(table)):
        return "stated" if name in table._overridden() else "catalogue"
    if name in table._given():
        return "stated"
    return "derived" if name in table.model_fields_set else "default"


def _defaults(prefix: str, table: Table) -> Iterator[tuple[str, Any]]:
    given = {*table.model_fields_set, *table._given(), *table._supplied(vars(table))}
    for name, value in table._items():
        inner = tables_in(prefix + name, value)
        if name not in given and value is not None and (not inner or inner[0][1]._tag):
            yield prefix + name, value
        else:
            for key, child in inner:
                yield from _defaults(f"{key}.", child)
