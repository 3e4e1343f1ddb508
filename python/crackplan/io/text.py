"""Reading a user's file whatever its encoding."""

from __future__ import annotations

import codecs
import os
import re
from contextlib import suppress

from crackplan.errors import StudyError

MEGABYTE = 1_000_000
SIZE_LIMIT = 50 * MEGABYTE
_NOT_TEXT = "this is not text in UTF-8, UTF-16 or cp1252; save it as UTF-8."

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_CODES = frozenset(map(chr, range(32))) - frozenset("\t\n\r\f\x1a\x1b")
# Accented Latin letters, Greek letters and signs in UTF-8, which cp1252 text all but never spells.
_CLEARLY_UTF8 = re.compile(rb"[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\x89][\x80-\xbf]")
# What other code pages look like in cp1252: a run of accented letters, a sign within a word, or a
# word without a plain letter.
_GARBLED = re.compile(
    r"(?!(.)\1\1)[¡-ÿ]{4}|[À-ÿ]{4}|[a-z][ƒ„†‡ˆ‰Š‹ŒŽ›Ÿ¡£¤¥¦¨¯¸¹¼¾¿][a-z]|[a-ln-z]³[a-z]|³¹"
    r"|(?<![\w¡-ÿ])(?:[À-ÖØ-öø-ÿ]{3}|[°-ÿ][¡-ÿ](?<![°±×][¼-¾]))(?![\w¡-ÿ])"
)


def read_bytes(path: str | os.PathLike[str], limit: int = SIZE_LIMIT) -> bytes:
    """The content of a file of at most `limit` bytes."""
    source = os.fspath(path)
    if os.path.isdir(source):
        raise StudyError("this is a folder; name a file in it.", source)
    try:
        with open(source, "rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise StudyError("no such file; check the name and the folder.", source) from None
    except (OSError, ValueError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).lower()
        raise StudyError(f"the file cannot be read: {reason}.", source) from None
    if len(content) > limit:
        raise StudyError(
            f"the file is larger than the limit of {limit / MEGABYTE:g} MB; is it the right one?",
            source,
        )
    return content


def read_text(path: str | os.PathLike[str], limit: int = SIZE_LIMIT) -> str:
    """The text of a file, with line ends as `\\n`."""
    return decode(read_bytes(path, limit), os.fspath(path))


def decode(content: bytes, source: str) -> str:
    """Decode by the byte-order mark, else as UTF-16, UTF-8 or cp1252, in that order."""
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        start = text[:4096]
        if sum(code in _BINARY_CODES for code in start) <= max(2, len(start) // 50):
            text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
            text = text.replace("\r\n", "\n").replace("\r", "\n")
            if encoding == "cp1252":
                _refuse_garbled(content, text, source)
            return text
    raise StudyError(_NOT_TEXT, source)


def encoding_of(start: bytes, source: str) -> str:
    """The encoding of a file that is too long to decode at once, judged by its first bytes."""
    for encoding in _encodings(start):
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder(encoding)().decode(start)
            return encoding
    raise StudyError(_NOT_TEXT, source)


def _refuse_garbled(content: bytes, text: str, source: str) -> None:
    """Nearly any bytes decode as cp1252, so that alone does not show it to be the encoding."""
    if _CLEARLY_UTF8.search(content):
        for number, line in enumerate(content.splitlines(), 1):
            if "\ufffd" in (shown := line.decode(errors="replace")):
                near = shown[max(shown.index("\ufffd") - 20, 0) :][:40]
                problem = f"the file is in UTF-8, but line {number} is not, near {near!r}"
                raise StudyError(f"{problem}; retype that, and save it as UTF-8.", source)
    if garbled := _GARBLED.search(text):
        number = text.count("\n", 0, garbled.start()) + 1
        problem = f"the file is not in UTF-8, and as cp1252 line {number} holds {garbled[0]!r}"
        raise StudyError(f"{problem}, so it has another code page; save it as UTF-8.", source)


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # In UTF-16, every ASCII character has a zero byte, always on the same side.
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 6:
        return ("utf-16-le" if odd > even else "utf-16-be",)
    return ("utf-8", "cp1252")
