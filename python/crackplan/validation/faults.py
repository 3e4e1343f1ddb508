"""What is wrong with a study, gathered by key so that it can all be reported at once."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from crackplan.errors import StudyError

MAX_PROBLEMS = 50
NOT_A_KEY = "is not a key"
_LONGEST_KEY = 120
_FEW_CHOICES = 8

_abridged = reprlib.Repr()
_abridged.maxlevel = 2
_abridged.maxstring = _abridged.maxother = 60


class Fault(NamedTuple):
    """`text` continues a sentence that starts with `key`, which is relative to its table."""

    key: str
    text: str

    def under(self, parent: object) -> Fault:
        """The same fault, seen from the table that holds this one as `parent`."""
        return Fault(dotted(parent, self.key), self.text)


Faults = Iterator[Fault]


class Invalid(ValueError):
    """Faults raised to the enclosing table. `remains` is what could be read, for its checks."""

    def __init__(self, faults: str | Iterable[Fault], remains: object = None) -> None:
        super().__init__()
        self.faults = [Fault("", faults)] if isinstance(faults, str) else list(faults)
        self.remains = remains

    def as_study_error(self, subject: str, source: str | None = None) -> StudyError:
        """The error that users see. `subject` stands in for the key of the outermost table."""
        faults = list(dict.fromkeys(self.faults))
        problems = [f"{_printable(key) or subject} {text}" for key, text in faults[:MAX_PROBLEMS]]
        if len(faults) > MAX_PROBLEMS:
            problems.append(f"and {len(faults) - MAX_PROBLEMS} more")
        return StudyError(problems, source)


def dotted(parent: object, key: str) -> str:
    """Join two parts of a key, of which the second may be empty."""
    return f"{parent}.{key}" if key else str(parent)


def show(value: object) -> str:
    """A value for a message: short, and free of control codes."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date):
        return str(value)
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, int) and value.bit_length() > 128:
        return "an enormous number"
    try:
        return _printable(_abridged.repr(value))
    except ValueError:  # it holds an integer too long to print
        return f"a {type(value).__name__}"


def closest(word: object, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a slip for."""
    folded = {choice.casefold(): choice for choice in choices}
    wanted = str(word)[:_LONGEST_KEY].casefold()
    close = difflib.get_close_matches(wanted, folded, n=1, cutoff=0.65)
    close = close or [choice for choice in folded if wanted in choice.split("_")]
    return folded[close[0]] if close else None


def suggest(word: object, choices: Collection[str]) -> str:
    """The remedy for a word that is not among the choices."""
    close = closest(word, choices) if isinstance(word, str) else None
    listing = f"choose from {', '.join(map(show, choices))}"
    if close is None:
        return listing
    return f"did you mean {show(close)}?" + f" Otherwise {listing}" * (len(choices) <= _FEW_CHOICES)


def _printable(text: str) -> str:
    short = text if len(text) <= _LONGEST_KEY else text[:_LONGEST_KEY] + "..."
    return short if short.isprintable() else repr(short)[1:-1]
