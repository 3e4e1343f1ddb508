"""Where a study came from. This plays no part in its equality, and survives `replace`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from crackplan.model.reading import TableReading


class Origin(NamedTuple):
    """A study's name in messages, every file read for it, and what reading those raised.

    `notes` are warnings, and `doubts` are pairs of a code and a message. `tables` say how each
    table was read. `register_row` marks a study made from a row of a register. `calibrated` holds
    the dotted keys whose values were fitted to the S-N curve.
    """

    source: str | None = None
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[tuple[str, str], ...] = ()
    tables: tuple[TableReading, ...] = ()
    register_row: bool = False
    calibrated: tuple[str, ...] = ()
