"""Rainflow counting of a record's text, by ASTM E1049 with the residue as half cycles."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from crackplan.engine import _native


class Layout(NamedTuple):
    """Where a line holds what. Fields count from 0, and a space separates by any run of blanks.

    `time` holds numbers, or timestamps if `has_stamps`; their `date` may have a field of its own.
    With `starts_with_number`, a line that starts with a word is no sample.
    """

    separator: str
    fields: int
    value: int
    time: int | None
    date: int | None
    has_stamps: bool
    starts_with_number: bool
    first_row: int


class Count(NamedTuple):
    """What a record holds, in its own units. Timestamps count in seconds.

    `bins` are (range, cycles), each at the cube mean of its ranges. `spikes` are (row, value).
    `plateaus` is an extreme reading, and how many separate times the record stays on it.
    `flat` is the longest run of equal readings: its samples, and its last row.
    `odd_rows` are the lines that are no samples; after too many, the count is not complete.
    `covered` is the time from the first sample to the last, less the gaps, and `step` the usual
    time between samples.
    """

    bins: list[tuple[float, float]]
    samples: int
    last_sample_row: int
    missing: int
    first_missing_row: int
    odd_rows: list[tuple[int, str]]
    is_complete: bool
    doubtful_mark: str | None
    spikes: list[tuple[int, float]]
    plateaus: tuple[float, int] | None
    flat: tuple[int, int]
    covered: float
    step: float
    gaps: int
    gap_time: float
    longest_gap: float
    longest_gap_row: int
    steps_on: int
    steps_back: int
    first_step_back_row: int


def count(pieces: Iterable[str], layout: Layout) -> Count:
    """Count the cycles in pieces of text, each of whole lines. Only one is held at a time."""
    return Count(**_native.count_record(pieces, layout))
