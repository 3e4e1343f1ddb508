"""Keeps text harmless, and legible in any encoding."""

from __future__ import annotations

import re

# Control codes but newline, the marks that reorder text, and what no encoding or XML can hold.
_UNSAFE = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)

_SPELLINGS = {
    "β": "beta",
    "α": "alpha",
    "σ": "sigma",
    "Δ": "delta ",
    "π": "pi",
    "±": "+/-",
    "×": "x",
    "·": "*",
    "√": "sqrt ",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "∞": "inf",
    "→": "->",
    "–": "-",
    "—": "-",
    "−": "-",
    "…": "...",
    "’": "'",
    "²": "^2",
    "³": "^3",
}


def harmless(text: str) -> str:
    r"""`text` with its control codes spelt out, as in `\x1b`."""
    return _UNSAFE.sub(lambda found: ascii(found.group())[1:-1], text)


def printable(text: str, encoding: str) -> str:
    """Harmless text, with whatever `encoding` lacks spelt in ASCII."""
    text = harmless(text)
    if text.isascii():
        return text
    return "".join(
        sign if sign.encode(encoding, "ignore") else _SPELLINGS.get(sign, ascii(sign)[1:-1])
        for sign in text
    )
