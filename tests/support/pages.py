"""The tables of docs/validation, so that the tests check the very figures that a reader sees."""

import re
from pathlib import Path

PAGES = Path(__file__).parents[2] / "docs" / "validation"
KNOWN_MISS = "†"
_NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.(\d+))?(?:e(-?\d+))?")


class Figure(float):
    """A number as it is written. `rounding` is half a unit of its last digit."""

    rounding: float

    def shows(self, value, standard_error=0.0):
        """Whether it is this value. Both may be estimates, so five errors are allowed, not four."""
        return abs(self - value) <= self.rounding * (1 + 1e-9) + 5 * standard_error


class Cell(str):
    @property
    def figures(self):
        found = []
        for match in _NUMBER.finditer(self):
            found.append(Figure(match[0].replace(",", "")))
            found[-1].rounding = 0.5 * 10.0 ** (int(match[2] or 0) - len(match[1] or ""))
        return found

    @property
    def figure(self):
        (only,) = self.figures
        return only


def table(page, heading):
    """The rows of the first table under the heading that starts so, each by column name."""
    text = (PAGES / page).read_text(encoding="utf-8").split(f"## {heading}")[1]
    lines = re.search(r"(^\|.*\n)+", text, re.MULTILINE)[0].splitlines()
    header, _, *rows = ([Cell(cell.strip()) for cell in line.split("|")[1:-1]] for line in lines)
    assert rows
    return [dict(zip(header, row, strict=True)) for row in rows]
