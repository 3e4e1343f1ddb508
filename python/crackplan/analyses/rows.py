"""The tables of a result, as pandas holds them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from crackplan.errors import StudyError

if TYPE_CHECKING:
    import pandas

Row = Mapping[str, Any]


def tables_in(entries: Row, prefix: str = "") -> Iterator[tuple[str, Sequence[Row]]]:
    """Each list of objects within a result's JSON, by its dotted key."""
    for key, value in entries.items():
        if isinstance(value, Mapping) and key != "study":
            yield from tables_in(value, f"{prefix}{key}.")
        elif isinstance(value, list) and all(isinstance(row, Mapping) for row in value):
            yield prefix + key, value


def frame_of(rows: Sequence[Row]) -> pandas.DataFrame:
    """JSON rows as a DataFrame: nested keys become dotted columns, and dates become dates."""
    try:
        import pandas
    except ImportError:
        raise StudyError("to_pandas needs pandas; install it with `pip install pandas`") from None
    frame = pandas.json_normalize([{k: v for k, v in row.items() if k != "study"} for row in rows])
    for column in frame.columns:
        if column == "date" or column.endswith(("_date", ".date")):
            with suppress(ValueError):  # a user's own column, or a date beyond pandas' range
                frame[column] = pandas.to_datetime(frame[column], format="ISO8601")
    return frame
