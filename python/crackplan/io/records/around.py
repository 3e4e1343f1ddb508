"""What the text around a record's samples says about their units and their spacing."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from crackplan.errors import StudyError
from crackplan.io.durations import SPAN, plain_durations
from crackplan.io.records.scales import is_gauge_unit, is_time_unit, is_unit, seconds_in
from crackplan.io.remarks import Mention, unit_mentions
from crackplan.validation import units

_ANY_STEEL = 0.06  # codes give from 200 to 210 GPa
_GAP = r"[\s:=,;\"]+"
_UNIT_LINE = re.compile(rf"\W*(?:y.)?units?(?:.label)?{_GAP}([^\s,;\"]+)[\s,;\"]*", re.IGNORECASE)
_TIME_UNIT = re.compile(rf"\btimes?(?: is| are)?(?: in| units?)?(?:{_GAP}|\s*[(\[])(\w+)", re.I)
_SAMPLING = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*|interval|period)|scan[ _]?(?:rate|interval)|sampled at|"
    rf"time[ _]?step|fs|dt)(?:\W{{0,2}}[(\[](?P<before>\w+)[)\]])?{_GAP}"
    r"(?P<number>\d+(?:\.\d+|,\d\d?(?!\d))?(?:e[-+]?\d+)?)(?![.,]?\d)[\s,;]*"
    r"(?P<after>[^\W\d]*(?:/s(?:ec)?\b)?)",
    re.IGNORECASE,
)
_HERTZ = {"khz": 1e3, "ks/s": 1e3} | dict.fromkeys(
    ("hz", "sps", "s/s", "sa/s", "samples/s", "samples/sec", "scans/s", "scans/sec"), 1.0
)
_DURATION = re.compile(rf"(?:duration|record(?:ing)? (?:length|time)){_GAP}({SPAN})\W*$", re.I)
_MODULUS = re.compile(
    rf"(?:\b(?-i:E)|modulus(?: of elasticity)?){_GAP}(\d+(?:\.\d+)? ?(?:gpa|mpa|ksi))", re.I
)
_CALIBRATION = re.compile(
    rf"\b(?:calibration(?: factor)?|cal\.? factor|gain|sensitivity){_GAP}(?!1(?![.,]0*[1-9]|\d))"
    r"\d+(?![\d/-]|\.\d+\.)",
    re.IGNORECASE,
)


def gauge_unit(remarks: Sequence[str]) -> str:
    """The unit of stress or strain that they give the readings, if any."""
    found = {
        mention.unit.casefold(): mention.unit
        for mention in _of_the_readings(remarks)
        if is_gauge_unit(mention.unit) and mention.unit.lower() != "strain"
    }
    if len(found) > 1:
        raise StudyError(
            f"the text around the samples speaks of {' and '.join(found.values())}; say which the "
            "readings are in, with `unit` beside `record`."
        )
    return next(iter(found.values()), "")


def foreign_unit(remarks: Sequence[str]) -> str:
    """A unit that they give the readings, but is no stress or strain: `kN`, or `Unit: mV/V`."""
    spoken = [mention.unit for mention in _of_the_readings(remarks)]
    spoken += [line[1] for line in map(_UNIT_LINE.fullmatch, remarks) if line]
    return next((unit for unit in spoken if not is_unit(unit) and unit.upper() != "SI"), "")


def time_unit(remarks: Sequence[str]) -> str:
    """The unit in a line such as `Time in minutes`, if any."""
    spoken = (unit for remark in remarks for unit in _TIME_UNIT.findall(remark))
    return next(filter(is_time_unit, spoken), "")


def sampling_step(remarks: Sequence[str]) -> float | None:
    """The seconds between samples, from a line such as `Sample rate: 100 Hz` or `dt = 0.01 s`."""
    steps = set()
    for stated in (found for remark in remarks for found in _SAMPLING.finditer(remark)):
        number, unit = (
            float(stated["number"].replace(",", ".")),
            stated["before"] or stated["after"],
        )
        if ";" in stated.string and re.fullmatch(r"[1-9]\d{0,2}\.000", stated["number"]):
            return None  # with semicolons, 1.000 may be a thousand
        if number and (hertz := _HERTZ.get(unit.lower())):
            steps.add(round(1 / (number * hertz), 12))
        elif number and (seconds := seconds_in(unit)):
            steps.add(round(number * seconds, 12))
    return steps.pop() if len(steps) == 1 else None


def duration(remarks: Sequence[str]) -> float | None:
    """The years in a line such as `Duration: 10 min`."""
    stated = (_DURATION.search(plain_durations(remark)) for remark in remarks)
    spans = {units.years_in(found[1]) for found in stated if found}
    return spans.pop() if len(spans) == 1 else None


def other_modulus(remarks: Sequence[str], modulus: float) -> str:
    """A Young's modulus that they state, and that is not this one (MPa)."""
    stated = (found[1] for found in map(_MODULUS.search, remarks) if found)
    sizes = {text: units.quantity(text, "MPa") or modulus for text in stated}
    return next((s for s in sizes if not math.isclose(sizes[s], modulus, rel_tol=_ANY_STEEL)), "")


def calibration(remarks: Sequence[str]) -> str:
    """A line such as `Gain: 2.5`, which suggests that the readings are raw."""
    return next(filter(_CALIBRATION.search, remarks), "")


def _of_the_readings(remarks: Sequence[str]) -> list[Mention]:
    return [
        mention
        for remark in remarks
        for mention in unit_mentions(remark)
        if mention.dimension == "MPa" and not mention.of_a_number
        if not re.search("modul|yield|strength", mention.subject, re.IGNORECASE)
    ]
