"""Where a study came from. This plays no part in its equality, and survives `replace`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from crackplan.model.reading import TableReading

_LOAD_LEVELS = (
    "loading.stress_range",
    "loading.weibull.scale",
    "loading.histogram.stress_range",
    "loading.cycles_per_year",
)
_SCATTERS = (".cov", ".sd", ".ln_sd", ".log10_sd", ".distribution")


class Origin(NamedTuple):
    """A study's name in messages, every file read for it, and what reading those raised.

    `notes` are warnings, and `doubts` are pairs of a code and a message. `tables` say how each
    table was read. `register_row` marks a study made from a row of a register. `calibrated` holds
    the dotted keys whose values were fitted to the S-N curve. `with_units` holds the keys of the
    load that were written with their unit, and so cannot be in the wrong one.
    """

    source: str | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()
    tables: tuple[TableReading, ...] = ()
    register_row: bool = False
    calibrated: tuple[str, ...] = ()
    with_units: tuple[str, ...] = ()

    def after(self, changes: Mapping[str, Any]) -> Origin:
        """With `with_units` brought up to date, once these dotted or nested keys are set."""
        loading = {key: value for key, value in changes.items() if key.startswith("loading")}
        if not loading:
            return self
        written = {key: value for key, value in _leaves(loading) if not key.endswith(_SCATTERS)}

        def has_unit(level: str) -> bool:
            values = [
                value
                for key, value in written.items()
                if f"{key}.".startswith(f"{level}.") or level.startswith(f"{key}.")
            ]
            return all(isinstance(v, str) for v in values) if values else level in self.with_units

        return self._replace(with_units=tuple(filter(has_unit, _LOAD_LEVELS)))


def _leaves(table: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value by its dotted key. A list goes by its first item."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value[0] if isinstance(value, list) and value else value
