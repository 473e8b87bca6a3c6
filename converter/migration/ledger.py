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
from atmo2cf.outputs.urls.places import local_path
from atmo2cf.schemas.errors import OutputError, SourceError, UnknownFormatError, UnsupportedError
from atmo2cf.settings import PathLike, is_older

SCHEMA_VERSION = 2
APPLICATION_ID = int.from_bytes(b"a2cf")

# A ledger goes through each of these steps once. Released ones never change.
_VERSION_1 = f"""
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
PRAGMA user_version = 1;
COMMIT;
"""
_VERSION_2 = """
BEGIN;
CREATE TABLE roots (side TEXT PRIMARY KEY, place TEXT NOT NULL);
CREATE TABLE kept AS SELECT * FROM entries WHERE 0;
CREATE INDEX kept_by_source ON kept (source);
CREATE VIEW manifest AS SELECT * FROM kept UNION ALL SELECT * FROM entries;
PRAGMA user_version = 2;
COMMIT;
"""
# The lists of one run are kept on disk too, so that memory does not grow with the tree.
_RUN_TABLES = """
PRAGMA temp_store = FILE;
CREATE TEMP TABLE queue (source TEXT PRIMARY KEY, size INTEGER, modified_ns INTEGER, etag TEXT, is_gone INTEGER) WITHOUT ROWID;
CREATE TEMP TABLE seen (source TEXT PRIMARY KEY) WITHOUT ROWID;
"""
_UNFINISHED = "state IN ('failed', 'skipped', 'pending')"
_UNLISTED = "source NOT IN seen AND source NOT IN (SELECT source FROM queue) AND was_looked_for(source)"
_OUTDATED = "output IS NOT NULL AND is_older(converter_version)"
_WITHIN = "source >= ? AND source < ?"
_SAMPLE_SIZE = 50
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
            version = 0
        elif application != APPLICATION_ID:
            raise UnknownFormatError(path, "this database is not a ledger of atmo2cf")
        elif version > SCHEMA_VERSION:
            raise UnsupportedError(path, f"the ledger's schema version {version} is newer than this atmo2cf knows; upgrade atmo2cf")
        self.schema_version: int = version  # as it was found
        for script in (*(_VERSION_1, _VERSION_2)[version:], _RUN_TABLES):
            connection.executescript(script)
        connection.create_function("is_older", 1, cache(is_older), deterministic=True)

    def commit(self) -> None:
        self._db.commit()

    def entries(self, where: str = "1", values: Sequence[Any] = ()) -> Iterator[Entry]:
        for row in self._rows(f"SELECT {_COLUMNS} FROM manifest WHERE {where} ORDER BY source, member, state != 'kept', output", values):
            entry = Entry(*row)
            yield entry._replace(verified=bool(entry.verified))

    def entries_of(self, source: str) -> list[Entry]:
        return list(self.entries("source = ?", [source]))

    def root(self, side: str) -> str | None:
        """Of the "source" or the "destination". Schema 1 did not record them."""
        return next((place for (place,) in self._rows("SELECT place FROM roots WHERE side = ?", [side])), None)

    def set_root(self, side: str, place: str) -> None:
        if self.root(side) != place:
            self._run("INSERT OR REPLACE INTO roots VALUES (?, ?)", [side, place])

    def is_empty(self) -> bool:
        return not list(self._rows("SELECT 1 FROM manifest LIMIT 1"))

    def some_finished(self) -> list[Entry]:
        """The first and the latest."""
        query = f"SELECT {_COLUMNS} FROM entries WHERE output IS NOT NULL ORDER BY rowid {{}} LIMIT {_SAMPLE_SIZE}"
        return list(dict.fromkeys(Entry(*row) for order in ("DESC", "ASC") for row in self._rows(query.format(order))))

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
        for table in ("entries", "kept"):
            self._run(f"DELETE FROM {table} WHERE source = ?", [source])
        for entry in entries:
            row = entry._replace(converter_version=entry.converter_version or __version__, recorded=entry.recorded or now)
            table = "kept" if entry.state == "kept" else "entries"
            self._run(f"INSERT INTO {table} ({_COLUMNS}) VALUES ({','.join('?' * len(row))})", row)

    def outputs_around(self, source: str) -> list[str]:
        """Of the sources that are named like a folder of this one, or lie in a folder that is named like it."""
        folders = [source[:place] for place, character in enumerate(source) if character == "/"]
        above = self._rows(f"SELECT output FROM manifest WHERE source IN ({','.join('?' * len(folders))})", folders)
        below = self._rows(f"SELECT output FROM manifest WHERE {_WITHIN}", _range_within(source))
        return [output for (output,) in (*above, *below) if output]

    def queued_within(self, folder: str) -> list[str]:
        return [source for (source,) in self._rows(f"SELECT source FROM queue WHERE {_WITHIN} AND NOT is_gone", _range_within(folder))]

    def has_claim(self, name: str) -> bool:
        return bool(list(self._rows("SELECT 1 FROM claims WHERE name = ?", [name])))

    def claim(self, name: str) -> None:
        self._run("INSERT OR IGNORE INTO claims VALUES (?)", [name])

    def release(self, name: str) -> None:
        self._run("DELETE FROM claims WHERE name = ?", [name])

    def enqueue(self, item: Listed) -> None:
        self._run("INSERT OR IGNORE INTO queue VALUES (?, ?, ?, ?, 0)", item)

    def queued(self) -> Iterator[tuple[Listed, bool]]:
        """Each with whether it has left the tree."""
        return ((row[:4], bool(row[4])) for row in self._rows("SELECT * FROM queue ORDER BY source"))

    def queue_size(self) -> tuple[int, int]:
        """In files and in bytes."""
        [(count, size)] = self._rows("SELECT count(*), total(size) FROM queue")
        return count, int(size)

    def outdated_among(self, sources: list[str]) -> set[str]:
        query = f"SELECT source FROM manifest WHERE source IN ({','.join('?' * len(sources))}) AND {_OUTDATED}"
        return {source for (source,) in self._rows(query, sources)}

    def mark_seen(self, source: str) -> None:
        self._run("INSERT OR IGNORE INTO seen VALUES (?)", [source])

    def settle_vanished(self, was_looked_for: Callable[[str], bool]) -> None:
        """Drop what failed or was skipped and has since left the tree. What may have left an output is queued, to be looked at."""
        self._db.create_function("was_looked_for", 1, lambda source: was_looked_for(_loaded(source)))
        may_have_output = "state = 'pending' OR error_kind IN ('worker', 'internal') OR source IN (SELECT source FROM kept)"
        self._queue_gone(f"entries WHERE {_UNFINISHED} AND ({may_have_output}) AND {_UNLISTED}")
        self._run(f"DELETE FROM entries WHERE {_UNFINISHED} AND {_UNLISTED}")

    def queue_outdated(self, is_selected: Callable[[str], bool]) -> None:
        """Those that the listing has not queued: their sources are gone, or cannot be read."""
        self._db.create_function("is_selected", 1, lambda source: is_selected(_loaded(source)))
        self._queue_gone(f"manifest WHERE {_OUTDATED} AND is_selected(source)")

    def _queue_gone(self, rows: str) -> None:
        self._run(f"INSERT OR IGNORE INTO queue SELECT source, size, modified_ns, etag, 1 FROM {rows}")

    def outdated(self) -> dict[str, int]:
        """The number of outputs of each older version."""
        return dict(self._rows(f"SELECT converter_version, count(*) FROM manifest WHERE {_OUTDATED} GROUP BY 1 ORDER BY 1"))

    def totals(self) -> Iterator[tuple[Any, ...]]:
        """The state, the product type, and the number of entries, of verified ones and of output bytes that have both."""
        return self._rows("SELECT state, product_type, count(*), sum(verified), total(output_size) FROM manifest GROUP BY 1, 2 ORDER BY 2")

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


def _range_within(folder: str) -> list[str]:
    """The zero is the character after the slash."""
    return [f"{folder}/", f"{folder}0"]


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
