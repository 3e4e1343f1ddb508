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
from contextlib import closing, contextmanager
from pathlib import Path

from crackplan.batch.jobs import Outcome
from crackplan.errors import StudyError

FORMAT = 1
_APPLICATION = int.from_bytes(b"CrPl")


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def find(self, fingerprint: bytes) -> Outcome | None:
        """The saved outcome. A damaged one counts as absent, and so is computed again."""
        query = "SELECT result FROM results WHERE fingerprint = ?"
        found = self._database.execute(query, (fingerprint,)).fetchone()
        try:
            return Outcome.of(json.loads(zlib.decompress(found[0])), found[0]) if found else None
        except (zlib.error, ValueError, LookupError, TypeError):
            return None

    def save(self, outcomes: Iterable[tuple[bytes, Outcome]]) -> None:
        rows = [(key, outcome.packed) for key, outcome in outcomes if not outcome.problems]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", rows)

    def keep_only(self, fingerprints: Collection[bytes]) -> None:
        saved = self._database.execute("SELECT fingerprint FROM results").fetchall()
        stale = [row for row in saved if row[0] not in fingerprints]
        with self._database:
            self._database.executemany("DELETE FROM results WHERE fingerprint = ?", stale)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    """Open or start a resume file. Any other file is refused, and left as it is."""
    try:
        with closing(sqlite3.connect(path.absolute(), timeout=30)) as database:
            _prepare(database, path)
            yield Journal(database)
    except sqlite3.Error as error:
        problem = f"this cannot serve as the resume file ({error}); move it, or name another."
        raise StudyError(problem, os.fspath(path)) from None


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
