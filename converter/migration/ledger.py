"""The SQLite file that records every source. Only the driver writes it."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from atmo2cf import __version__
from atmo2cf.migration.entries import Entry, Listed
from atmo2cf.migration.naming import LEDGER_NAME
from atmo2cf.migration.trees import local_path
from atmo2cf.schemas.errors import OutputError, SourceError, UnknownFormatError, UnsupportedError
from atmo2cf.settings import PathLike

SCHEMA_VERSION = 1
APPLICATION_ID = int.from_bytes(b"a2cf")

# Released ledgers have this schema: a change needs a new version, and an upgrade from each older one.
_SCHEMA = f"""
BEGIN;
CREATE TABLE entries (
    source TEXT NOT NULL,
    member TEXT NOT NULL,
    state TEXT NOT NULL,
    size INTEGER,
    modified_ns INTEGER,
    etag TEXT,
    sha256 TEXT,
    product_sha256 TEXT,
    product_type TEXT,
    product_version TEXT,
    output TEXT,
    output_size INTEGER,
    verified INTEGER NOT NULL,
    error_kind TEXT,
    error TEXT,
    note TEXT,
    options TEXT,
    converter_version TEXT NOT NULL,
    recorded TEXT NOT NULL,
    PRIMARY KEY (source, member)
);
CREATE INDEX unfinished ON entries (state) WHERE state IN ('failed', 'skipped', 'pending');
CREATE TABLE claims (name TEXT PRIMARY KEY) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
# The lists of one run are kept on disk too, so that memory does not grow with the tree.
_RUN_TABLES = """
PRAGMA temp_store = FILE;
CREATE TEMP TABLE queue (source TEXT PRIMARY KEY, size INTEGER, modified_ns INTEGER, etag TEXT) WITHOUT ROWID;
CREATE TEMP TABLE seen (source TEXT PRIMARY KEY) WITHOUT ROWID;
"""
_UNFINISHED = "state IN ('failed', 'skipped', 'pending')"
_COLUMNS = ", ".join(Entry._fields)


def ledger_path(destination: PathLike, ledger: PathLike | None) -> Path:
    if ledger is not None:
        if path := local_path(ledger):
            return path
        raise ValueError("the ledger must be a local file")
    if folder := local_path(destination):
        return folder / LEDGER_NAME
    raise ValueError("with a URL as the destination, --ledger must name a local file")


@contextlib.contextmanager
def open_ledger(path: Path) -> Iterator[Ledger]:
    """For writing; made if it is not there."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=60)) as connection:
            yield Ledger(connection, path)
    except sqlite3.Error as error:
        raise OutputError(path, f"the ledger cannot be written: {error}") from error


@contextlib.contextmanager
def ledger_snapshot(path: Path, *, required: bool = True) -> Iterator[Ledger]:
    """A private copy, so that a slow reader never holds up a run."""
    if required and not path.is_file():
        raise SourceError(path, "there is no ledger here; `atmo2cf migrate` makes one, and --ledger names one that is elsewhere")
    try:
        with contextlib.closing(sqlite3.connect("")) as copy:
            if path.exists():
                with contextlib.closing(sqlite3.connect(path, timeout=60)) as original:
                    original.backup(copy)
            yield Ledger(copy, path)
    except sqlite3.Error as error:
        raise SourceError(path, f"the ledger cannot be read: {error}") from error


class Ledger:
    """Changes last once `commit` is called."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._db = connection
        [(application,)], [(version,)] = (self._rows(f"PRAGMA {name}") for name in ("application_id", "user_version"))
        if not application and not list(self._rows("SELECT 1 FROM sqlite_master")):
            connection.executescript(_SCHEMA)
        elif application != APPLICATION_ID:
            raise UnknownFormatError(path, "this database is not a ledger of atmo2cf")
        elif version > SCHEMA_VERSION:
            raise UnsupportedError(path, f"the ledger's schema version {version} is newer than this atmo2cf knows; upgrade atmo2cf")
        connection.executescript(_RUN_TABLES)

    def commit(self) -> None:
        self._db.commit()

    def entries(self, where: str = "1", values: Sequence[Any] = ()) -> Iterator[Entry]:
        for row in self._rows(f"SELECT {_COLUMNS} FROM entries WHERE {where} ORDER BY source, member", values):
            entry = Entry(*row)
            yield entry._replace(verified=bool(entry.verified))

    def entries_of(self, source: str) -> list[Entry]:
        return list(self.entries("source = ?", [source]))

    def pending(self) -> list[str]:
        return [source for (source,) in self._rows(f"SELECT source FROM entries WHERE {_UNFINISHED} AND state = 'pending'")]

    def finished_as_asked(self, sources: list[str], options: str, *, verified: bool) -> list[tuple[Any, ...]]:
        """Most of a rerun: for each plain product that is finished with these options, its place in `sources`, stamp, output and size."""
        query, values = _finished_query(len(sources)), [*sources, options, verified]
        if all(map(str.isascii, sources)):  # the usual case, in which no value needs a look
            return self._db.execute(query, values).fetchall()
        return list(self._rows(query, values))

    def look_up(self, sources: list[str]) -> Iterator[tuple[Any, ...]]:
        """Just what a rerun needs, of many sources at once: the source, its stamp, and the state of each of its entries."""
        columns = "source, size, modified_ns, etag, state, output, output_size, verified, options, converter_version"
        return self._rows(f"SELECT {columns} FROM entries WHERE source IN ({','.join('?' * len(sources))})", sources)

    def record(self, source: str, entries: Iterable[Entry]) -> None:
        """In place of all that was known of this source."""
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        self._run("DELETE FROM entries WHERE source = ?", [source])
        for entry in entries:
            row = entry._replace(converter_version=entry.converter_version or __version__, recorded=entry.recorded or now)
            self._run(f"INSERT INTO entries ({_COLUMNS}) VALUES ({','.join('?' * len(row))})", row)

    def has_claim(self, name: str) -> bool:
        return bool(list(self._rows("SELECT 1 FROM claims WHERE name = ?", [name])))

    def claim(self, name: str) -> None:
        self._run("INSERT OR IGNORE INTO claims VALUES (?)", [name])

    def release(self, name: str) -> None:
        self._run("DELETE FROM claims WHERE name = ?", [name])

    def enqueue(self, item: Listed) -> None:
        self._run("INSERT OR IGNORE INTO queue VALUES (?, ?, ?, ?)", item)

    def queued(self) -> Iterator[Listed]:
        return self._rows("SELECT * FROM queue ORDER BY source")

    def mark_seen(self, source: str) -> None:
        self._run("INSERT OR IGNORE INTO seen VALUES (?)", [source])

    def forget_vanished(self, was_looked_for: Callable[[str], bool]) -> None:
        """Drop what failed or was skipped and has since left the tree. An entry with an output is never dropped."""
        self._db.create_function("was_looked_for", 1, lambda source: was_looked_for(_loaded(source)))
        self._run(f"DELETE FROM entries WHERE {_UNFINISHED} AND source NOT IN seen AND source NOT IN (SELECT source FROM queue) "
                  "AND was_looked_for(source)")  # fmt: skip

    def totals(self) -> Iterator[tuple[Any, ...]]:
        """The state, the product type, and the number of entries, of verified ones and of output bytes that have both."""
        return self._rows("SELECT state, product_type, count(*), sum(verified), total(output_size) FROM entries GROUP BY 1, 2 ORDER BY 2")

    def source_bytes(self) -> int:
        [(size,)] = self._rows("SELECT total(size) FROM (SELECT size FROM entries WHERE output IS NOT NULL GROUP BY source)")
        return int(size)

    def last_recorded(self) -> Any:
        [(time,)] = self._rows("SELECT max(recorded) FROM entries")
        return time

    def _run(self, statement: str, values: Sequence[Any] = ()) -> sqlite3.Cursor:
        return self._db.execute(statement, [_stored(value) for value in values])

    def _rows(self, query: str, values: Sequence[Any] = ()) -> Iterator[tuple[Any, ...]]:
        return (tuple(map(_loaded, row)) for row in self._run(query, values))


@cache
def _finished_query(count: int) -> str:
    """CROSS JOIN makes SQLite go by the list, where IN would sort it first."""
    listed = ",".join(f"({place}, ?)" for place in range(count))
    return f"""SELECT column1, size, modified_ns, etag, output, output_size FROM (VALUES {listed}) CROSS JOIN entries
        WHERE source = column2 AND member = '' AND state IN ('done', 'partial') AND options = ? AND verified >= ?"""


def _stored(value: Any) -> Any:
    """A file name that is not UTF-8 is stored as its bytes."""
    if isinstance(value, str) and not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            return os.fsencode(value)
    return value


def _loaded(value: Any) -> Any:
    return os.fsdecode(value) if isinstance(value, bytes) else value
