"""What the text around a record's samples says about their units and their spacing."""

from __future__ import annotations

import re
from collections.abc import Sequence

from crackplan.errors import StudyError
from crackplan.io.records.scales import is_gauge_unit, is_time_unit, is_unit, seconds_in
from crackplan.io.remarks import Mention, unit_mentions

_GAP = r"[\s:=,;\"]+"
_UNIT_LINE = re.compile(rf"\W*(?:y.)?units?(?:.label)?{_GAP}([^\s,;\"]+)[\s,;\"]*", re.IGNORECASE)
_TIME_UNIT = re.compile(rf"\btimes?(?: is| are)?(?: in| units?)?(?:{_GAP}|\s*[(\[])(\w+)", re.I)
_SAMPLING = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*|interval|period)|scan[ _]?(?:rate|interval)|sampled at|"
    rf"time[ _]?step|fs|dt)(?:\W{{0,2}}[(\[](?P<before>\w+)[)\]])?{_GAP}"
    r"(?P<number>\d+(?:\.\d+|,\d\d?(?!\d))?(?:e[-+]?\d+)?)(?![.,]?\d)[\s,;]*(?P<after>[^\W\d]*)",
    re.IGNORECASE,
)
_HERTZ = {"hz": 1.0, "khz": 1e3}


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
        if number and (hertz := _HERTZ.get(unit.lower())):
            steps.add(round(1 / (number * hertz), 12))
        elif number and (seconds := seconds_in(unit)):
            steps.add(round(number * seconds, 12))
    return steps.pop() if len(steps) == 1 else None


def _of_the_readings(remarks: Sequence[str]) -> list[Mention]:
    return [
        mention
        for remark in remarks
        for mention in unit_mentions(remark)
        if mention.dimension == "MPa" and not mention.of_a_number
        if not re.search("modul|yield|strength", mention.subject, re.IGNORECASE)
    ]
