"""Opening the database, and sharing its one connection between threads."""

import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from adapters.store.migrations import KNOWN, migrations
from schemas.errors import InputError, ServiceError

_BUSY_SECONDS = 0.25
_COMMAND_BUSY_SECONDS = 10.0
_ROWS_IN_A_STATEMENT = 64


class StoreError(ServiceError):
    """The database cannot be used, for a reason outside the input."""


class Store:
    def __init__(self, connection: sqlite3.Connection, claim: int | None = None) -> None:
        connection.row_factory = sqlite3.Row
        self.db = Database(connection, execute_plugins=False)
        self._lock = threading.RLock()
        self._claim = claim

    @classmethod
    def create(cls, path: Path | None, durable: bool = True) -> Self:
        """Opens for writing, as the only writer, and migrates. With no path, the database is a temporary one."""
        claim = None
        try:
            if path is not None:
                if path.exists():
                    cls.read(path, may_be_empty=True).close()
                path.parent.mkdir(parents=True, exist_ok=True)
                claim = _claim(path)
            store = cls(sqlite3.connect(path or "", timeout=_BUSY_SECONDS, check_same_thread=False), claim)
            store.db.execute("PRAGMA journal_mode = WAL")
            store.db.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            store.db.execute("PRAGMA fullfsync = ON")  # on macOS, a plain fsync stops at the drive's cache
            store.db.execute("PRAGMA foreign_keys = ON")
            store.db.execute("PRAGMA journal_size_limit = 67108864")
            migrations.apply(store.db)
        except (OSError, sqlite3.Error) as error:
            if claim is not None:
                os.close(claim)
            raise StoreError(f"{path}: cannot open the database for writing: {error}") from None
        return store

    @classmethod
    def read(cls, path: Path, may_be_empty: bool = False) -> Self:
        """Opens for reading, as of this moment, whatever a running daemon goes on to write."""
        if not path.is_file():
            raise InputError(f"{path}: no such database file")
        try:
            store = cls(_connect_read_only(path))
            store.db.execute("BEGIN")
            applied = {migration.name for migration in migrations.applied(store.db)}
            foreign = not applied and (not may_be_empty or set(store.db.table_names()) - {migrations.migrations_table})
        except sqlite3.OperationalError as error:
            # A lock or a full disk passes, so this must not look like a mistake of the user's.
            raise StoreError(f"{path}: cannot be read just now: {error}") from None
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be read as a database: {error}") from None
        if foreign or applied - KNOWN:
            store.close()
            if foreign:
                raise InputError(f"{path}: not a dispatcher database")
            raise StoreError(
                f"{path}: written by a newer release (it has migration {max(applied - KNOWN)}), and left untouched;"
                " upgrade the dispatcher"
            )
        return store

    @classmethod
    def follow(cls, path: Path) -> Self:
        """Opens for reading, and each query sees all that is committed by then. No query holds up the writer."""
        store = cls.read(path)
        store.db.conn.rollback()
        return store

    @classmethod
    def beside_daemon(cls, path: Path) -> Self:
        """Opens a database that `read` has accepted, for one short statement that is no part of any cell's history."""
        return cls(sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", _COMMAND_BUSY_SECONDS, uri=True))

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock, self.db.atomic():
            yield

    def rows(self, sql: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self.db.conn.execute(sql, values).fetchall()

    def row(self, sql: str, *values: object) -> sqlite3.Row | None:
        return next(iter(self.rows(sql, *values)), None)

    def write(self, sql: str, *values: object) -> int:
        """Runs a statement inside a `transaction`, and returns the id of the row that it inserted."""
        return self.db.conn.execute(sql, values).lastrowid or 0

    def write_rows(self, insert: str, rows: Sequence[Sequence[object]]) -> None:
        """Completes the statement `insert` with the values of many rows at a time."""
        for first in range(0, len(rows), _ROWS_IN_A_STATEMENT):
            batch = rows[first : first + _ROWS_IN_A_STATEMENT]
            marks = ", ".join([f"({', '.join('?' * len(batch[0]))})"] * len(batch))
            self.db.conn.execute(f"{insert} VALUES {marks}", [value for row in batch for value in row])

    def insert(self, table: str, row: Mapping[str, object], on_conflict: str = "") -> int:
        columns = ", ".join(f'"{column}"' for column in row)
        return self.write(
            f"INSERT {on_conflict} INTO {table} ({columns}) VALUES ({', '.join('?' * len(row))})", *row.values()
        )

    def paged(self, sql: str, key: str, after: int, values: Sequence[object] = ()) -> Iterator[sqlite3.Row]:
        """The rows of `sql`, which ends in a WHERE clause, in order of `key`, without holding the lock for long."""
        while page := self.rows(f"{sql} AND {key} > ? ORDER BY {key} LIMIT 500", *values, after):
            yield from page
            after = page[-1][key]

    def close(self) -> None:
        with self._lock:
            self.db.close()
        if self._claim is not None:
            os.close(self._claim)
            self._claim = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _connect_read_only(path: Path) -> sqlite3.Connection:
    # Reading in WAL mode needs a side file. Where none exists or can be made, no writer is at work either.
    sealed = not os.access(path.resolve().parent, os.W_OK) and not Path(f"{path.resolve()}-wal").exists()
    uri = f"{path.resolve().as_uri()}?{'immutable=1' if sealed else 'mode=ro'}"
    return sqlite3.connect(uri, timeout=_BUSY_SECONDS, check_same_thread=False, uri=True)


def _claim(path: Path) -> int:
    """Takes a lock that the kernel gives back however this process ends."""
    descriptor = os.open(f"{path.resolve()}.lock", os.O_CREAT | os.O_RDWR, 0o644)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder = os.read(descriptor, 20).decode(errors="replace").strip()
        os.close(descriptor)
        raise StoreError(f"{path}: the database is in use by another dispatcher (process {holder})") from None
    os.ftruncate(descriptor, 0)
    os.write(descriptor, str(os.getpid()).encode())
    return descriptor
