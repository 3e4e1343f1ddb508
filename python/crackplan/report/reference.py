"""Shows the bundled examples and the catalogue in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import IO

from crackplan.analyses.result import plain
from crackplan.catalog import Entry
from crackplan.io.reference import Catalog, Examples
from crackplan.report.document import Listing, Table
from crackplan.report.inputs import in_words
from crackplan.report.terminal import Terminal

# Each kind's heading, and the lines by which a study names an entry of it.
_KINDS = {
    "sn_curve": ("S-N curves", '[sn]\ncurve = "{}"'),
    "growth_law": ("Growth laws", '[growth]\ncatalog = "{}"'),
    "pod_curve": ("PoD curves", '[methods.NAME]\npod = "{}"'),
}


def show_examples(listed: Examples, stream: IO[str]) -> None:
    """The names and titles, and how to use them."""
    rows = [(example.name, example.title) for example in listed.examples]
    note = (
        "Run one as example:NAME. To edit one, `crackplan example NAME` writes it out, with any "
        "tables that go with it."
    )
    Terminal(stream).table(Table("Bundled studies", ("Name", "Title"), rows, note=note))


def show_catalog(found: Catalog, stream: IO[str]) -> None:
    """One entry in full, or several by name."""
    terminal = Terminal(stream)
    if len(found.entries) == 1:
        _show_entry(found.entries[0], terminal)
    else:
        _list_entries(found.entries, terminal)


def _list_entries(entries: Sequence[Entry], terminal: Terminal) -> None:
    for kind, (heading, _) in _KINDS.items():
        rows = [(entry.name, entry.description) for entry in entries if entry.kind == kind]
        terminal.table(
            Table(heading, ("Name", "Description"), rows, terminal_rows=range(len(rows)))
        )
    terminal.prose("\n`crackplan catalog NAME` gives the values, source and verification.", "dim")


def _show_entry(entry: Entry, terminal: Terminal) -> None:
    terminal.prose(entry.name, "bold")
    terminal.prose(
        f"{entry.description}.\n\nSource: {entry.source}.\nVerification: {entry.verified}"
    )
    rows = [(key, in_words(plain(value))) for key, value in entry.values.items()]
    note = "Units are mm, MPa and cycles."
    terminal.table(Table("Values", ("Key", "Value"), rows, note=note))
    terminal.listing(Listing("In a study", _KINDS[entry.kind][1].format(entry.name)))
