"""The resume file: finished results by the fingerprint of their inputs.

It is an SQLite database, so a kill in mid-write loses only that write. Format 1 has one table,
`results(fingerprint, result)`, whose results are zlib-compressed JSON: nothing in it can run.
"""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from crackplan.batch.jobs import Outcome
from crackplan.errors import StudyError

FORMAT = 1
_APPLICATION = int.from_bytes(b"CrPl")
_PATIENCE = 3  # seconds to wait for a lock; another run holds one for milliseconds


class ResumeFile(NamedTuple):
    """A file that the user named `is_shared`: it may hold other runs' rows, and keeps them."""

    path: Path
    is_shared: bool


class Journal:
    """Saving never stops a run. Rows that cannot be saved are held, and tried with the next."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._unsaved: list[tuple[bytes, bytes]] = []
        self.fault: str | None = None

    def find(self, fingerprint: bytes) -> Outcome | None:
        """The saved outcome. A damaged one counts as absent, and so is computed again."""
        query = "SELECT result FROM results WHERE fingerprint = ?"
        found = self._database.execute(query, (fingerprint,)).fetchone()
        try:
            return Outcome.of(json.loads(zlib.decompress(found[0])), found[0]) if found else None
        except (zlib.error, ValueError, LookupError, TypeError):
            return None

    def save(self, outcomes: Iterable[tuple[bytes, Outcome]]) -> None:
        self._unsaved += [(key, each.packed) for key, each in outcomes if not each.problems]
        try:
            with self._database as database:
                database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", self._unsaved)
        except sqlite3.Error as error:
            self.fault = f"{len(self._unsaved):,} rows were not saved for resuming: {_cause(error)}"
            self._database.execute("PRAGMA busy_timeout = 0")  # or each save would wait again
        else:
            self._unsaved, self.fault = [], None

    def keep_only(self, fingerprints: Collection[bytes]) -> None:
        with suppress(sqlite3.Error), self._database as database:  # stale rows do no harm
            saved = database.execute("SELECT fingerprint FROM results").fetchall()
            stale = [row for row in saved if row[0] not in fingerprints]
            database.executemany("DELETE FROM results WHERE fingerprint = ?", stale)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """Open or start a resume file. Any other file is refused, and left as it is."""
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=_PATIENCE)) as database:
            _prepare(database, path)
            yield Journal(database)
    except sqlite3.Error as error:
        problem = f"this cannot serve as the resume file: {_cause(error)}"
        raise StudyError(problem, os.fspath(path)) from None


def _cause(error: sqlite3.Error) -> str:
    """What went wrong, and the remedy."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return "another program has locked it; close that program, or name another file."
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return "its disk is full or failing; free some space, or name a file on another disk."
    return f"{error}; move it, or name another file."


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    def setting(name: str) -> int:
        return int(database.execute(f"PRAGMA {name}").fetchone()[0])

    if setting("page_count") == 0 and path.stat().st_size == 0:
        database.executescript(
            f"BEGIN; PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT};"
            "CREATE TABLE IF NOT EXISTS results (fingerprint BLOB PRIMARY KEY, result BLOB); COMMIT"
        )
    if setting("application_id") != _APPLICATION:
        raise sqlite3.DatabaseError("it is some other file")
    if (found := setting("user_version")) != FORMAT:
        raise sqlite3.DatabaseError(f"it has format {found}, and this version reads {FORMAT}")
