"""Stress and strain records, rainflow-counted into a histogram as they are read."""

from crackplan.io.records.reading import Counted, read_record

__all__ = ["Counted", "read_record"]
