"""Cells whose text has parts that are raised or struck through, which calamine runs together.

It would give 10⁵ as 105, and a struck 40 that was corrected to 12 as 4012.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

_DIGITS, _RAISED = "-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


class Font(NamedTuple):
    raised: bool = False
    struck: bool = False


Run = tuple[str, Font]


def as_seen(runs: Sequence[Run]) -> str | None:
    """The text that a reader sees. It is empty if all is struck, and None if no part is marked."""
    if not any(any(font) for text, font in runs if text.strip()):
        return None
    return "".join(
        text.translate(str.maketrans(_DIGITS, _RAISED)) if _is_a_power(text, font) else text
        for text, font in runs
        if not font.struck
    ).strip()


def _is_a_power(text: str, font: Font) -> bool:
    return font.raised and set(text.strip()) <= set(_DIGITS)


def xlsx_runs(string: Element) -> list[Run]:
    """The runs of a shared or an inline string."""
    return [(run.findtext("{*}t") or "", _xlsx_font(run)) for run in string.iterfind("{*}r")]


def _xlsx_font(run: Element) -> Font:
    return Font(
        any(mark.get("val") == "superscript" for mark in run.iterfind("{*}rPr/{*}vertAlign")),
        any(mark.get("val", "1") in ("1", "true") for mark in run.iterfind("{*}rPr/{*}strike")),
    )


def ods_font(properties: Mapping[str, str]) -> Font:
    """From the attributes of a style's text properties."""
    position = properties.get("text-position", "0")
    return Font(
        position.startswith("super") or position[:1] in "123456789",
        properties.get("text-line-through-style", "none") != "none",
    )


def ods_runs(cell: Element, fonts: Mapping[str, Font]) -> Iterator[Run]:
    """`fonts` are by the name of their style."""
    for paragraph in cell.iterfind("{*}p"):
        yield paragraph.text or "", Font()
        for part in paragraph:
            style = next((v for k, v in part.attrib.items() if k.endswith("}style-name")), "")
            yield "".join(part.itertext()) or " ", fonts.get(style, Font())
            yield part.tail or "", Font()
        yield "\n", Font()
