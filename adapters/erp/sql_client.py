"""Queries and statements for a database, through SQLAlchemy, bounded in time and size."""

import math
import re
import sqlite3
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, TypeVar

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.retrying import within
from adapters.erp.secrets import Secrets
from adapters.files.plant_file import PlantFile
from schemas.connections import Connection
from schemas.errors import InputError

if TYPE_CHECKING:
    import sqlalchemy

_Result = TypeVar("_Result")

LARGEST_RESULT_BYTES = 256 << 20
_BYTES_OF_A_CELL = 16
_ROWS_AT_ONCE = 500
_QUOTED_OR_COMMENT = re.compile(r"""(?s)'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|/\*.*?\*/""")
# Each makes the transaction read-only, with one view of the data for all its queries.
_BEGIN_READING = {
    "sqlite": ("BEGIN",),
    "postgresql": ("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY",),
    "mysql": ("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION READ ONLY"),
    "mariadb": ("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION READ ONLY"),
    "oracle": ("SET TRANSACTION READ ONLY",),
}
_CONNECT_TIMEOUTS = {
    "psycopg": "connect_timeout",
    "psycopg2": "connect_timeout",
    "pymysql": "connect_timeout",
    "mysqldb": "connect_timeout",
    "pyodbc": "timeout",
}


@dataclass(frozen=True)
class Query:
    text: str
    most_rows: int


@dataclass(frozen=True)
class Result:
    headings: list[str]
    rows: list[list[object]]


class SqlClient:
    """Connects anew for each call, so there is nothing to close and no stale connection."""

    def __init__(self, file: PlantFile, connection: Connection, stop: Event | None = None) -> None:
        self.secrets = Secrets(file, connection)
        self._timeout_s = connection.timeout_s
        self._stop = stop or Event()
        self._url = _url_of(connection, self.secrets)
        self._sqlite_file = _sqlite_file(file, self._url)

    def read(self, queries: Mapping[str, Query]) -> dict[str, Result]:
        """All in one transaction, which is read-only where the database has such, and is never committed."""
        for name, query in queries.items():
            _require_one_query(name, query.text)
        names = list(queries)
        results: dict[str, Result] = {}

        def read_all(line: "sqlalchemy.Connection", session: _Session) -> None:
            for statement in _BEGIN_READING.get(line.dialect.name, ()):
                line.exec_driver_sql(statement)
            for name, query in queries.items():
                results[name] = _result_of(line, query, session)

        try:
            self._run(read_all, "ro")
        except RemoteError as error:
            raise error.at(names[min(len(results), len(names) - 1)]) from None
        return results

    def write(self, statement: str, parameters: Mapping[str, object]) -> int:
        """Binds each `:name`, commits, and returns the number of rows that the statement met."""
        from sqlalchemy import text

        def write_one(line: "sqlalchemy.Connection", session: _Session) -> int:
            count = line.execute(text(statement), dict(parameters)).rowcount
            session.require_wanted()
            line.commit()
            return count

        return self._run(write_one, "rw")

    def _run(self, work: Callable[["sqlalchemy.Connection", "_Session"], _Result], mode: str) -> _Result:
        engine = self._engine(mode)
        session = _Session(time.monotonic() + self._timeout_s, self._stop)

        def connected() -> _Result:
            if self._sqlite_file and not self._sqlite_file.is_file():
                raise RemoteError(f"there is no SQLite file {self._sqlite_file}", is_passing=True)
            try:
                with engine.connect() as line:
                    session.begin(line.connection.driver_connection)
                    return work(line, session)
            except (RemoteError, Stopped, TimeoutError):
                raise
            except Exception as error:
                # SQLAlchemy wraps most of a driver's errors, but not all.
                session.require_wanted()
                raise self._failure(error) from None

        try:
            return within(self._timeout_s, self._stop, connected, session.abort)
        except TimeoutError:
            raise RemoteError(f"no whole answer within {self._timeout_s:g} s (timeout_s)", is_passing=True) from None

    def _engine(self, mode: str) -> "sqlalchemy.Engine":
        from sqlalchemy import NullPool, create_engine, exc

        options: dict[str, Any] = {}
        try:
            if self._sqlite_file:
                # Neither mode creates a file.
                uri = f"{self._sqlite_file.as_uri()}?mode={mode}"
                options["creator"] = lambda: sqlite3.connect(uri, timeout=self._timeout_s, uri=True)
            elif (key := _CONNECT_TIMEOUTS.get(self._url.get_driver_name())) and key not in self._url.query:
                options["connect_args"] = {key: math.ceil(self._timeout_s)}
            return create_engine(self._url, poolclass=NullPool, hide_parameters=True, **options)
        except ImportError as error:
            raise InputError(f"url: the database's driver, {error.name}, is not installed") from None
        except (exc.ArgumentError, ValueError, TypeError) as error:
            raise InputError(f"url: {self.secrets.quoted(str(error))}") from None

    def _failure(self, error: Exception) -> RemoteError:
        from sqlalchemy import exc

        cause = getattr(error, "orig", None) or error
        if isinstance(cause, sqlite3.Error):
            # SQLite calls a misspelt name an operational error too.
            is_mistake = getattr(cause, "sqlite_errorcode", sqlite3.SQLITE_ERROR) == sqlite3.SQLITE_ERROR
            is_passing = isinstance(cause, sqlite3.OperationalError) and not is_mistake
        else:
            is_lost = getattr(error, "connection_invalidated", False)
            is_passing = is_lost or isinstance(error, exc.OperationalError | exc.InterfaceError | OSError)
        return RemoteError(f"the database says: {self.secrets.quoted(str(cause))}", is_passing=is_passing)


class _Session:
    """One call's hold on the database, which another thread can break off."""

    def __init__(self, deadline: float, stop: Event) -> None:
        self._deadline = deadline
        self._stop = stop
        self._driver: object = None

    def begin(self, driver: object) -> None:
        self._driver = driver
        self.require_wanted()

    def require_wanted(self) -> None:
        if self._stop.is_set():
            raise Stopped
        if time.monotonic() > self._deadline:
            raise TimeoutError

    def abort(self) -> None:
        if cancel := getattr(self._driver, "interrupt", None) or getattr(self._driver, "cancel", None):
            cancel()


def _url_of(connection: Connection, secrets: Secrets) -> "sqlalchemy.URL":
    try:
        from sqlalchemy import exc, make_url
    except ImportError:
        raise InputError("url: a database needs the extra sql: pip install 'abc-dispatcher[sql]'") from None
    try:
        url = make_url(connection.url or "")
    except (exc.ArgumentError, ValueError):
        raise InputError("url: must be like postgresql://erp.example.org:5432/erp or sqlite:///erp.db") from None
    return url.set(username=connection.username, password=secrets.password)


def _sqlite_file(file: PlantFile, url: "sqlalchemy.URL") -> Path | None:
    if url.get_backend_name() != "sqlite":
        return None
    if url.host or url.query or not url.database or url.database == ":memory:":
        raise InputError("url: must name a file and no more, as sqlite:///erp.db or sqlite:////srv/erp.db do")
    return file.resolve(url.database)


def _require_one_query(name: str, query: str) -> None:
    """A second statement could end the read-only transaction."""
    bare = _QUOTED_OR_COMMENT.sub(" ", query).strip().rstrip(";")
    if ";" in bare or not re.match(r"(?i)[\s(]*(select|with)\b", bare):
        raise InputError(f"{name}.query: must be one statement that starts with SELECT or WITH")


def _result_of(line: "sqlalchemy.Connection", query: Query, session: _Session) -> Result:
    # Without parameters, % and : in the query mean what they mean to the database.
    options = {"no_parameters": True, "stream_results": True}
    with line.exec_driver_sql(query.text.strip().rstrip(";"), execution_options=options) as cursor:
        result = Result(list(cursor.keys()), [])
        size = 0
        for rows in cursor.partitions(_ROWS_AT_ONCE):
            session.require_wanted()
            result.rows.extend(map(list, rows))
            size += sum(_BYTES_OF_A_CELL + _length(cell) for row in rows for cell in row)
            if len(result.rows) > query.most_rows:
                raise RemoteError(f"has more than {query.most_rows} rows (most_rows)")
            if size > LARGEST_RESULT_BYTES:
                raise RemoteError(f"is larger than the limit of {LARGEST_RESULT_BYTES >> 20} MiB")
    return result


def _length(cell: object) -> int:
    return len(cell) if isinstance(cell, str | bytes | memoryview) else 0
