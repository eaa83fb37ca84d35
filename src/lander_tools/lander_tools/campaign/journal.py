"""`journal.sqlite`: each run, stored as soon as it ends.

A Parquet file is unreadable until it is closed, so it cannot hold a campaign in progress. SQLite
survives a kill at any moment, refuses a second row for a run, and locks out a second writer.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from lander_core.errors import InputError, LanderError

JOURNAL = "journal.sqlite"

Row: TypeAlias = dict[str, Any]


class Journal:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM runs").fetchone()[0])

    def __contains__(self, run: int) -> bool:
        return bool(self._database.execute("SELECT 1 FROM runs WHERE run = ?", (run,)).fetchone())

    def last_run(self) -> int:
        query = "SELECT coalesce(max(run), -1) FROM runs"
        return int(self._database.execute(query).fetchone()[0])

    def add(self, runs: Iterable[tuple[Row, float | None, bytes]]) -> None:
        """Each is a row, its CPU time and its history. They wait for the disk together."""
        values = [(row["run"], json.dumps(row), cpu_s, history) for row, cpu_s, history in runs]
        if values:
            with self._database:
                self._database.execute("BEGIN")
                self._database.executemany("INSERT INTO runs VALUES (?, ?, ?, ?)", values)

    def rows(self) -> Iterator[Row]:
        return map(json.loads, self._column("fields"))

    def loop_cpu_s(self) -> Iterator[float]:
        return self._column("loop_cpu_s")

    def histories(self) -> Iterator[bytes]:
        return filter(None, self._column("history"))

    def _column(self, name: str) -> Iterator[Any]:
        query = f"SELECT {name} FROM runs WHERE {name} IS NOT NULL ORDER BY run"
        return (value for (value,) in self._database.execute(query))


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    """Hold the folder's journal, and so the folder, until the block ends."""
    path = folder / JOURNAL
    try:
        with closing(sqlite3.connect(path, timeout=1.0, isolation_level=None)) as database:
            database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; CREATE TABLE IF NOT EXISTS runs "
                "(run INTEGER PRIMARY KEY, fields TEXT, loop_cpu_s REAL, history BLOB); COMMIT;"
            )
            yield Journal(database)
    except sqlite3.OperationalError as error:
        if "locked" in str(error):
            raise InputError(f"{folder} is in use by another lander command.") from error
        raise LanderError(
            f"Cannot write {path}: {error}. Is the disk full or read-only? The runs stored so far "
            "are safe, and the same command resumes."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged: {error}.") from error
