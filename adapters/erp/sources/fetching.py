"""A source's tables as the grids that the reading takes, all of them or none."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from threading import Event

from adapters.erp.failures import RemoteError, Stopped
from adapters.erp.http_client import HttpClient
from adapters.erp.retrying import with_retries
from adapters.erp.sources.folders import ExportedFile, newest_files
from adapters.erp.sources.grids import grid_of, grid_of_json
from adapters.erp.sources.http_paging import all_rows
from adapters.erp.sql_client import Query, SqlClient
from adapters.files.plant_file import PlantFile
from adapters.files.sheets import Grid, grids_of
from adapters.files.text import naming
from schemas.connections import Connection
from schemas.errors import shown
from schemas.origins import Origin, OriginKind

_MOST_TABLES = 4


@dataclass(frozen=True)
class FetchedTable:
    # The file's name, or else the table's.
    name: str
    grids: list[Grid]
    # A query or a request gave no rows. Of a file, only the reading can tell.
    is_empty: bool = False
    modified_at: float | None = None


def fetch_tables(
    file: PlantFile,
    connection: Connection,
    tables: Mapping[str, Origin],
    stop: Event | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[str, FetchedTable]:
    """Raises a RemoteError, an InputError, or Stopped once `stop` is set. `encoding` and `sheet` are for files."""
    stop = stop or Event()
    fetched: dict[str, FetchedTable] = {}
    if in_folders := _of_kind(tables, "folder"):
        for table, export in newest_files(file, in_folders, connection.timeout_s, stop).items():
            fetched[table] = _from_file(table, export, encoding, sheet)
    if queried := _of_kind(tables, "sql"):
        fetched |= _from_database(SqlClient(file, connection, stop), queried, connection.retries, stop)
    if requested := _of_kind(tables, "http"):
        fetched |= _from_service(HttpClient(file, connection, stop), requested, connection.retries, stop)
    if stop.is_set():
        raise Stopped
    return {table: fetched[table] for table in tables}


def _of_kind(tables: Mapping[str, Origin], kind: OriginKind) -> dict[str, Origin]:
    return {table: origin for table, origin in tables.items() if origin.kind == kind}


def _from_file(table: str, export: ExportedFile, encoding: str | None, sheet: str | None) -> FetchedTable:
    place = f"{table}: {shown(export.name)}"
    if not export.content:
        raise RemoteError(f"{place} is empty", is_passing=True)
    with naming(place):
        grids = _opened(export.content, export.name, encoding, sheet)
    return FetchedTable(export.name, grids, modified_at=export.modified_at)


@lru_cache(maxsize=_MOST_TABLES)
def _opened(content: bytes, name: str, encoding: str | None, sheet: str | None) -> list[Grid]:
    """A large workbook takes seconds, and most polls find the same file."""
    return grids_of(content, encoding, sheet, name=name)


def _from_database(
    client: SqlClient, tables: Mapping[str, Origin], retries: int, stop: Event
) -> dict[str, FetchedTable]:
    queries = {table: Query(origin.query or "", origin.most_rows) for table, origin in tables.items()}
    fetched = {}
    for table, result in with_retries(lambda: client.read(queries), retries, stop).items():
        try:
            grid = grid_of(result.headings, result.rows, client.secrets)
        except RemoteError as error:
            raise error.at(table) from None
        fetched[table] = FetchedTable(table, [grid], is_empty=not result.rows)
    return fetched


def _from_service(
    client: HttpClient, tables: Mapping[str, Origin], retries: int, stop: Event
) -> dict[str, FetchedTable]:
    fetched = {}
    for table, origin in tables.items():
        try:
            rows = all_rows(client, origin, retries, stop)
            grid = grid_of_json(rows, origin.columns, client.secrets)
        except RemoteError as error:
            raise error.at(table) from None
        except RecursionError:
            raise RemoteError(f"{table}: the answer is nested too deeply") from None
        fetched[table] = FetchedTable(table, [grid], is_empty=not rows)
    return fetched
