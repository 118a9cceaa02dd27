"""The store of readings: one SQLite file. docs/readings.md describes its tables."""

from __future__ import annotations

import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from tcu_ros.errors import InputError

STORE_VERSION = 1
_APPLICATION_ID = 0x54435552  # "TCUR"
_MAGIC = b"SQLite format 3\0"
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS readings (
    id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, time_us INTEGER NOT NULL,
    value REAL NOT NULL, arrived_us INTEGER NOT NULL, rssi_dbm REAL, receiver TEXT NOT NULL,
    simulated INTEGER NOT NULL, frame INTEGER, flag TEXT NOT NULL, predicted REAL,
    predicted_sd REAL, UNIQUE (name, time_us, value));
CREATE INDEX IF NOT EXISTS frames ON readings (frame, time_us) WHERE frame IS NOT NULL;
CREATE TABLE IF NOT EXISTS alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time_us INTEGER NOT NULL, kind TEXT NOT NULL,
    subject TEXT NOT NULL, raised INTEGER NOT NULL, text TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, value NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {STORE_VERSION};
COMMIT;
"""


class Stored(NamedTuple):
    """A row of `readings`. Times are microseconds since 1970, in UTC."""

    name: str
    time_us: int
    value: float
    arrived_us: int
    rssi_dbm: float | None = None
    receiver: str = ""
    simulated: bool = False
    frame: int | None = None
    """A hash by which a copy is known, where its time may differ."""
    flag: str = ""
    """Why it is not believed; empty if it is."""
    predicted: float | None = None
    predicted_sd: float | None = None


class Alert(NamedTuple):
    """A row of `alerts`: one that was raised, or one that is over."""

    time_us: int
    kind: str
    subject: str
    raised: bool
    text: str


_COLUMNS, _MARKS = ", ".join(Stored._fields), ", ".join("?" * len(Stored._fields))


def iso_time(time_us: int) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=time_us)
    return moment.isoformat(timespec="microseconds").replace("+00:00", "Z")


def is_store(path: str | Path) -> bool:
    """Whether it is an SQLite file at all. A pipe is left unread."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(len(_MAGIC)) == _MAGIC
    return False


class Store:
    """One connection, for one thread at a time. A write raises sqlite3.Error, and does nothing."""

    def __init__(self, path: str | Path, create: bool = False) -> None:
        self.path = Path(path)
        if not create and not self.path.is_file():
            raise InputError(f"{path}: there is no such file")
        address = f"{self.path.absolute().as_uri()}?mode={'rwc' if create else 'ro'}"
        try:
            self._db = sqlite3.connect(address, timeout=10.0, uri=True, check_same_thread=False)
            self._open(create)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be used as a store of readings: {error}") from None

    def _open(self, create: bool) -> None:
        is_new = create and not self._one("SELECT count(*) FROM sqlite_master")
        if not is_new and self._one("PRAGMA application_id") != _APPLICATION_ID:
            raise InputError(f"{self.path}: this database is no store of readings; name another")
        if self._one("PRAGMA user_version") > STORE_VERSION:
            raise InputError(f"{self.path}: made by a newer release; upgrade tcu_ros")
        if is_new:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.executescript(_TABLES)
        self._db.execute("PRAGMA synchronous = FULL")  # What is acknowledged outlasts a power cut.

    def close(self) -> None:
        self._db.close()

    def identity(self) -> str:
        """Tells this store from any other, so that a broker keeps its messages apart."""
        if (known := self.note("identity")) is None:
            self.write(notes={"identity": (known := uuid.uuid4().hex[:10])})
        return str(known)

    def note(self, key: str) -> Any:
        return self._one("SELECT value FROM notes WHERE key = ?", key)

    def has(self, row: Stored, within_us: float) -> bool:
        """Whether it has this reading, or a copy of its frame from within so long of it."""
        same = "SELECT 1 FROM readings WHERE name = ? AND time_us = ? AND value = ?"
        copy = "SELECT 1 FROM readings WHERE frame = ? AND time_us BETWEEN ? AND ?"
        if self._one(same, *row[:3]):
            return True
        times_us = row.time_us - within_us, row.time_us + within_us
        return bool(within_us and self._one(copy, row.frame, *times_us))

    def write(
        self,
        rows: Iterable[Stored] = (),
        alerts: Iterable[Alert] = (),
        notes: dict[str, Any] | None = None,
    ) -> None:
        """A reading that is written again gets a new id, so that the outputs send it again."""
        with self._db as db:
            db.executemany(f"INSERT OR REPLACE INTO readings ({_COLUMNS}) VALUES ({_MARKS})", rows)
            db.executemany("INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?)", alerts)
            db.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", (notes or {}).items())

    def readings_after(self, last_id: int, most: int) -> list[tuple[int, Stored]]:
        query = f"SELECT id, {_COLUMNS} FROM readings WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], Stored(*row[1:])) for row in self._db.execute(query, (last_id, most))]

    def alerts_after(self, last_id: int, most: int) -> list[tuple[int, Alert]]:
        query = "SELECT * FROM alerts WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], Alert(*row[1:])) for row in self._db.execute(query, (last_id, most))]

    def standing_alerts(self) -> list[Alert]:
        newest = "SELECT max(id) FROM alerts GROUP BY kind, subject"
        query = f"SELECT * FROM alerts WHERE raised AND id IN ({newest})"
        return [Alert(*row[1:]) for row in self._db.execute(query)]

    def newest(self, name: str, most: int) -> list[Stored]:
        """The last real readings of one sensor, the oldest first."""
        query = f"SELECT {_COLUMNS} FROM readings WHERE name = ? AND NOT simulated"
        rows = self._db.execute(f"{query} ORDER BY time_us DESC LIMIT ?", (name, most))
        return [Stored(*row) for row in rows][::-1]

    def newest_believed(self, name: str) -> Stored | None:
        query = f"SELECT {_COLUMNS} FROM readings WHERE name = ? AND NOT simulated AND flag = ''"
        row = self._db.execute(f"{query} ORDER BY time_us DESC LIMIT 1", (name,)).fetchone()
        return row and Stored(*row)

    def history(self) -> Iterator[Stored]:
        """Every reading, by time and then by name."""
        try:
            query = f"SELECT {_COLUMNS} FROM readings ORDER BY time_us, name"
            yield from map(Stored._make, self._db.execute(query))
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: cannot be read: {error}") from None

    def _one(self, query: str, *values: object) -> Any:
        row = self._db.execute(query, values).fetchone()
        return row and row[0]
