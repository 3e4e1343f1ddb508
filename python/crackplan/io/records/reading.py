"""From `{ record = "FILE" }` to a histogram, with an account of how it was read."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from crackplan.engine import rainflow
from crackplan.errors import StudyError
from crackplan.io.grids import split_sheet
from crackplan.io.problems import UNREAD
from crackplan.io.records import around, scales
from crackplan.io.records.layout import Head, read_head
from crackplan.io.records.scales import YEAR, in_words
from crackplan.io.records.source import open_lines
from crackplan.io.remarks import Remark, factor_doubts
from crackplan.validation import units
from crackplan.validation.faults import suggest

_KEYS = ("record", "column", "years", "modulus", "unit")
_LONGEST_FOOTER = 20  # rows of totals or remarks after the last sample
_MOST_STEPS_BACK = 0.02  # of all steps: joined files step back now and then, shuffled rows often
_FEWEST_STEPS = 10  # of a clock that is slower than the samples, to tell the duration to 10%
_MOST_MISSING = 0.1  # of the rows, where no time column shows what time they took
_OVERSTATED = 1.1  # `years` may round the time that the record spans up by this much
_SLOWEST_SAMPLING = 1.0  # seconds; a column of steps this long may be in ms, or count the rows
_SHORTEST_TYPICAL = 86_400  # seconds: less misses even the daily round of traffic or tide
_GREATEST_RANGE = 2000.0  # MPa: from yield to yield in the strongest structural steels
_IMPOSSIBLE_RANGE = 1e5  # MPa: the most that a study takes
_LEAST_RANGE = 1.0  # MPa: a record that never reaches this is probably in another unit
_FEWEST_PLATEAUS = 5  # on the very same extreme reading, which chance would not give
_FEWEST_RANGES = 10  # fewer are a made-up load, whose peaks may well be flat
_SHORTEST_FLAT = 1000  # equal readings in a row, which the noise of a live gauge would break
_FLAT_NOTED, _FLAT_DOUBTED = 0.05, 1 / 3  # shares of the record that such a run takes
_OTHER_QUANTITY = re.compile(
    r"load|force|moment|torque|tension|pressure|displ|deflect|accel|veloc|speed|volt|temp|raw|adc"
)
_MULTIPLIED = re.compile(r"(?:(?<![a-z])x|[×*]) ?(?:0[.,]0*1|10+)\b|[a-z)\]]/10+\b", re.IGNORECASE)
_UNSIGNED = re.compile(r"^(?!.*\b(signed|principal)).*(mises|tresca|\babs(olute)?\b)")
_STATISTIC = re.compile(r"\b(mean|avg|average|max|min|maximum|minimum)\b(?! principal)")


class Counted(NamedTuple):
    """`histogram` has the keys of `loading.histogram`. Each doubt is a code and a message."""

    histogram: dict[str, Any]
    file: Path
    notes: list[str]
    doubts: list[tuple[str, str]]


def read_record(
    entry: Mapping[str, Any],
    folder: Path,
    columns: Mapping[str, str] = MappingProxyType({}),
    us_units: bool = False,
    has_scf: bool = False,
) -> Counted:
    """Count the record that a `loading.histogram` table names, relative to `folder`.

    `columns` is the study's `[columns]` table. With `us_units`, bare readings may be in ksi.
    Unless the study `has_scf`, a factor that the file states raises a doubt.
    """
    name, wanted = entry["record"], entry.get("column")
    _check_keys(entry)
    path = folder / name
    modulus = scales.modulus_of(entry["modulus"]) if "modulus" in entry else None
    years = scales.quantity("years", entry["years"], "years") if "years" in entry else None
    try:
        head, count = _counted(path, _version(path), wanted, tuple(columns.items()))
        account = _Account(head, count)
        account.check_rows()
        scale = account.stress_scale(entry.get("unit", ""), modulus, us_units)
        seconds = account.seconds(years)
        account.check_statistic(seconds)
        account.check_clipping()
        account.check_flat()
        if not has_scf:
            account.check_factors()
    except StudyError as error:
        raise StudyError(error.problems, os.fspath(path)) from None
    ranges = [float(f"{size * scale:.12g}") for size, _ in count.bins]  # without rounding noise
    cycles = [cycles for _, cycles in count.bins]
    if seconds < _SHORTEST_TYPICAL:
        account.notes.append(
            f"a record of {in_words(seconds)} is taken to stand for the whole service life; check "
            "that its load is typical."
        )
    summary = (
        f"{count.samples:,} samples of {head.gauge.label}, in {account.unit}, cover "
        f"{in_words(seconds)}. Rainflow counting gives {sum(cycles):,.10g} cycles, with ranges up "
        f"to {ranges[-1]:.3g} MPa."
    )
    return Counted(
        {"stress_range": ranges, "cycles": cycles, "years": years or seconds / YEAR},
        split_sheet(path)[0].absolute(),
        [f"{path.name}: {note}" for note in (summary, *account.notes)],
        [(UNREAD, f"{path.name}: {message}") for message in account.doubts],
    )


def _check_keys(entry: Mapping[str, Any]) -> None:
    problems = [
        f"{key} cannot go with a record; {suggest(key, _KEYS)}."
        for key in entry
        if key not in _KEYS
    ]
    if not isinstance(entry["record"], str | os.PathLike) or "\0" in str(entry["record"]):
        problems.append(f"{entry['record']!r} is not a file name; write one in quotes.")
    if type(entry.get("column", "")) not in (str, int):
        problems.append(f"column is {entry['column']!r}; give its name in quotes, or its number.")
    unit = entry.get("unit", "MPa")
    if not (isinstance(unit, str) and scales.is_gauge_unit(unit)):
        problems.append(f'unit is {unit!r}; use one such as "MPa", "ksi" or "microstrain".')
    if problems:
        raise StudyError(problems)


def _version(path: Path) -> object:
    """A value that changes whenever the file does."""
    with suppress(OSError):
        status = split_sheet(path)[0].stat()
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return None


@lru_cache(maxsize=32)  # many rows of a register, or points of a sweep, may share one record
def _counted(
    path: Path, version: object, wanted: str | int | None, aliases: tuple[tuple[str, str], ...]
) -> tuple[Head, rainflow.Count]:
    with open_lines(path) as lines:
        head = read_head(lines.head, wanted, dict(aliases))
        head.remarks.extend(lines.notes)
        return head, rainflow.count(lines.pieces(head.layout.first_row - 1), head.layout)


class _Account:
    """Judges a count. Whatever could change the answer is refused, doubted or noted."""

    def __init__(self, head: Head, count: rainflow.Count) -> None:
        self._head, self._count = head, count
        self._remarks = [*head.remarks, *(text for _, text in count.odd_rows)]
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.unit = ""

    def check_rows(self) -> None:
        count, gauge = self._count, self._head.gauge.label
        self._check_odd_rows()
        if count.doubtful_mark == "," or (
            count.doubtful_mark and self._head.layout.separator == ";"
        ):
            raise StudyError(
                f"in numbers such as 1{count.doubtful_mark}250, the mark may be decimal or may "
                "group thousands; save the record without thousands separators."
            )
        if not count.bins:
            raise StudyError(f"{gauge} never changes, so it has no cycles; is it the right one?")
        if count.missing:
            self.notes.append(
                f"{gauge} has no reading in {_rows(count.missing)}, first in row "
                f"{count.first_missing_row:,}. Counting goes on across them."
            )
        if unused := self._head.unused:
            self.notes.append(f"columns not used: {', '.join(repr(c.header) for c in unused)}.")

    def _check_odd_rows(self) -> None:
        """A comment, a repeated header or a footer is harmless. Anything else may be a sample."""
        head, count = self._head, self._count
        above = {_wording(line) for line in (*head.remarks, *head.header)}
        footer = sum(row > count.last_sample_row for row, _ in count.odd_rows)
        for row, text in count.odd_rows:
            is_footer = row > count.last_sample_row and footer <= _LONGEST_FOOTER
            is_comment = re.match(r'\s*"?(#(?![A-Z/0]+[!?])|%|//)', text)
            if not count.is_complete or not (is_footer or is_comment or _wording(text) in above):
                time = f", and a time in {head.time.label}" if head.time else ""
                raise StudyError(
                    f"row {row:,} is {text[:80]!r}, but a sample needs a number in "
                    f"{head.gauge.label}{time}, written as in the rows above; correct or remove it."
                )
        if count.odd_rows:
            row, text = count.odd_rows[0]
            self.notes.append(
                f"{_rows(len(count.odd_rows))} of text skipped, first row {row:,}: {text[:40]!r}."
            )

    def stress_scale(self, stated: str, modulus: float | None, us_units: bool) -> float:
        """The MPa in one unit of the readings."""
        gauge, greatest = self._head.gauge, self._count.bins[-1][0]
        in_header = around.gauge_unit([gauge.header.replace("_", " ")] * (not gauge.mapped))
        unit = stated or gauge.unit.strip("-") or in_header or around.gauge_unit(self._remarks)
        is_strain = bool(re.search("strain|ε|dehnung", gauge.words))
        if not unit and modulus and "stress" in gauge.words:
            unit = "MPa"
        scale, self.unit = scales.stress_scale(gauge.label, unit, is_strain, modulus, greatest)
        if stated and scales.is_gauge_unit(gauge.unit):
            own, _ = scales.stress_scale(gauge.label, gauge.unit, is_strain, modulus, greatest)
            if own != scale:
                raise StudyError(f"unit is {stated!r}, but {gauge.label} differs; correct one.")
        self._note_spikes()
        self._check_header()
        if modulus and (other := around.other_modulus(self._remarks, modulus)):
            problem = f"the text around the samples gives a modulus of {other}"
            self.doubts.append(f"{problem}, but `modulus` is {modulus:g} MPa; correct one.")
        how = "state their unit with `unit` beside `record`"
        if greatest * scale > _IMPOSSIBLE_RANGE:
            raise StudyError(
                f"read as {self.unit}, {gauge.label} has a range of {greatest * scale:.3g} MPa; "
                f"empty the cells of any faulty readings, or {how}."
            )
        if greatest * scale > _GREATEST_RANGE and not self._count.spikes:
            self.notes.append(f"no steel can carry such ranges; check the readings, or {how}.")
        taken = f"the readings have no unit, and are taken as {self.unit}"
        if not unit and (sign := self._other_unit(greatest * scale, us_units and not modulus)):
            self.doubts.append(f"{taken}, but {sign}; {how}.")
        elif not unit:
            self.notes.append(f"{taken}; if not, {how}.")
        return scale

    def _check_header(self) -> None:
        gauge = self._head.gauge
        if gauge.mapped:
            return
        confirm = "or confirm the column by mapping it under [columns]."
        if _MULTIPLIED.search(gauge.header.replace(gauge.unit, "")):
            problem = f"{gauge.label} may be scaled, but is read as plain {self.unit}"
            self.doubts.append(f"{problem}. Remove the factor from the readings, {confirm}")
        if _UNSIGNED.search(gauge.words):
            problem = f"{gauge.label} may have lost its sign, which halves the range of a reversal"
            self.doubts.append(f"{problem}. Give a signed stress, {confirm}")

    def _other_unit(self, greatest_range: float, may_be_ksi: bool) -> str | None:
        """A sign that bare readings are not what they are taken for."""
        words = self._head.gauge.words
        if greatest_range < _LEAST_RANGE:
            return f"no range reaches {_LEAST_RANGE:g} MPa"
        if foreign := around.foreign_unit(self._remarks):
            return f"the text around them speaks of {foreign!r}"
        if line := around.calibration(self._remarks):
            return f"the text around them says {line[:60]!r}"
        if _OTHER_QUANTITY.search(words) and not re.search("stress|strain", words):
            return f"{self._head.gauge.label} is named as another quantity"
        return 'the study has units = "US"' if may_be_ksi else None

    def check_statistic(self, seconds: float) -> None:
        """A logger's means or peaks over minutes have lost the cycles within them."""
        gauge, step = self._head.gauge, seconds / self._count.samples
        if _STATISTIC.search(gauge.words) and step > _SLOWEST_SAMPLING and not gauge.mapped:
            problem = (
                f"{gauge.label} may hold one mean or peak for each {in_words(step)}, which would "
                "leave out the cycles in between. Give the raw samples, or confirm the column by "
                "mapping it under [columns]."
            )
            self.doubts.append(problem)

    def check_clipping(self) -> None:
        value, times = self._count.plateaus or (0.0, 0)
        if times >= _FEWEST_PLATEAUS and len(self._count.bins) >= _FEWEST_RANGES:
            problem = (
                f"{self._head.gauge.label} stays at {value:g} on {times:,} occasions, and never "
                "passes it. If the gauge was at the end of its range, the largest cycles were cut "
                "short; record again with a wider range."
            )
            self.doubts.append(problem)

    def check_flat(self) -> None:
        """A dead gauge adds time and no cycles, and so thins out the load."""
        samples, last_row = self._count.flat
        share = samples / self._count.samples
        if samples >= _SHORTEST_FLAT and share > _FLAT_NOTED:
            (self.doubts if share > _FLAT_DOUBTED else self.notes).append(
                f"{self._head.gauge.label} does not change for {share:.0%} of the record, in the "
                f"{samples:,} samples up to row {last_row:,}. That counts as time without load; if "
                "the gauge was dead then, remove those rows."
            )

    def check_factors(self) -> None:
        remarks = (Remark("a line", text) for text in self._remarks)
        self.doubts += factor_doubts(remarks)

    def _note_spikes(self) -> None:
        if spikes := self._count.spikes:
            listed = ", ".join(f"{value:g} in row {row:,}" for row, value in spikes[:3])
            self.notes.append(
                f"{len(spikes):,} {'spikes stand' if spikes[1:] else 'spike stands'} far outside "
                f"the rest of the record: {listed}{', ...' if spikes[3:] else ''}. Spikes are "
                "counted as load; if they are faults of the gauge, empty those cells."
            )

    def seconds(self, years: float | None) -> float:
        """The time over which the cycles were counted."""
        count, time = self._count, self._head.time
        if time is None and (stated := self._stated_seconds()):
            said = f"the text around the samples makes them cover {in_words(stated)}"
            if years is None:
                self.notes.append(f"{said}.")
                return stated
            if years * YEAR > _OVERSTATED * stated:
                self.doubts.append(
                    f"`years` gives {in_words(years * YEAR)}, but {said}; remove it, or correct it."
                )
        if time is None or count.steps_on < min(_FEWEST_STEPS, count.samples / _FEWEST_STEPS):
            if years is None:
                lack = f"{time.label} hardly advances" if time else "there is no time column"
                remedy = 'give the duration beside `record`, as in years = "48 hours"'
                raise StudyError(f"{lack}; {remedy}.")
            if count.missing > _MOST_MISSING * (count.samples + count.missing):
                problem = "many rows have no reading; `years` should cover only those that have."
                self.doubts.append(problem)
            return years * YEAR
        self._check_order(time.label)
        by, is_sure = self._time_scale(years)
        covered, gaps = count.covered * by, count.gap_time * by
        if count.gaps:
            self.notes.append(
                f"the record has {count.gaps:,} {'gaps' if count.gaps > 1 else 'gap'}, "
                f"{in_words(gaps)} in all. The longest, {in_words(count.longest_gap * by)}, ends "
                f"at row {count.longest_gap_row:,}."
                + " Gaps are left out of the duration; if nothing loaded the detail in them, give "
                "the whole time as `years`." * (years is None)
            )
        if years is None:
            return covered
        said = f"`years` gives {in_words(years * YEAR)}, and {time.label} {in_words(covered)}"
        if is_sure and years * YEAR > _OVERSTATED * (covered + gaps):
            self.doubts.append(f"{said}; remove `years`, or correct it.")
        elif is_sure:
            self.notes.append(f"{said}; `years` is used.")
        return years * YEAR

    def _stated_seconds(self) -> float | None:
        """The time that the samples cover, by their stated rate or else their stated duration."""
        if step := around.sampling_step(self._remarks):
            return (self._count.samples - 1) * step
        years = around.duration(self._remarks)
        complete = self._count.missing <= _MOST_MISSING * self._count.samples
        return years * YEAR if years and complete else None

    def _check_order(self, label: str) -> None:
        count = self._count
        where = f"{label} steps back in {_rows(count.steps_back)}, first in row "
        where += f"{count.first_step_back_row:,}"
        if count.steps_back > max(1, _MOST_STEPS_BACK * count.steps_on):
            raise StudyError(f"{where}; sort the rows by time, and keep one gauge to a column.")
        if count.steps_back:
            self.notes.append(f"{where}. The parts are counted as if one followed the other.")

    def _time_scale(self, years: float | None) -> tuple[float, bool]:
        """The seconds in one unit of the time column, and whether the column says so itself."""
        time, step = self._head.time, self._count.step
        assert time is not None
        if self._head.layout.has_stamps:
            is_short = all(re.fullmatch(r"\d+:\d\d", cell) for cell in time.cells)
            if is_short and self._head.layout.date is None:
                if years is None:
                    raise StudyError(f"{time.label} may be hh:mm or mm:ss; give `years` too.")
                return 1.0, False
            return 1.0, True
        if by := scales.seconds_in(time.unit or around.time_unit(self._remarks)):
            return by, True
        rename = f"write its unit in the header, as in '{time.name} (s)'"
        if time.unit and years is None and not re.search("utc|gmt|unix|epoch", time.unit, re.I):
            raise StudyError(f"{time.label} is in {time.unit!r}, which is no time; {rename}.")
        first = re.match(r"\d*", time.cells[0])
        by, unit = scales.guessed_seconds(float(first[0] or 0) if first else 0.0, step)
        taken = f"{time.label} has no unit, and is taken to be in {unit}"
        if years is None and units.scaled(step, by) >= _SLOWEST_SAMPLING:
            problem = f"{taken}, though a sample every {in_words(step * by)} is slow; {rename}."
            self.doubts.append(problem)
        elif years is None:
            self.notes.append(f"{taken}.")
        return by, False


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def _wording(line: str) -> str:
    """A line without its figures, in which the preambles of joined files differ."""
    return re.sub(r"[\W\d_]+", "", line) or line
