"""Retention and backups.

Old history moves into one archive file for each month. An archive is a dispatcher database like any other, so
`verify`, `explain` and `export` work on it. Each side keeps a baseline: the cell's state where its history begins.
What repeats are known by, the tables `seen` and `heard`, stays in the main file, and so do `sources` and the
records of orders, jobs and outages.
"""

import logging
import os
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from datetime import UTC
from itertools import islice
from pathlib import Path

from adapters.store import history
from adapters.store.database import Store, StoreError
from adapters.store.fingerprints import fingerprint
from dispatcher.engine import Engine, Entry
from schemas.errors import InputError
from schemas.times import to_datetime, to_instant

log = logging.getLogger(__name__)

_ROWS_AT_A_TIME = 1_000
_OF_DECISIONS = "cell = ?1 AND decision IN (SELECT number FROM decisions WHERE cell = ?1 AND after_seq <= ?2)"
# What belongs to a cell's history up to an entry, in an order in which it can be inserted.
_HISTORY = {
    "journal": "cell = ?1 AND seq <= ?2",
    "decisions": "cell = ?1 AND after_seq <= ?2",
    "releases": _OF_DECISIONS,
    "withdrawals": f"release IN (SELECT release FROM releases WHERE {_OF_DECISIONS})",
    "bookings": "cell = ?1 AND after_seq <= ?2",
    "notices": "cell = ?1 AND after_seq <= ?2",
}


def archive_before(store: Store, cutoff: float, stem: Path, stopping: Callable[[], bool] = lambda: False) -> int:
    """Moves what was received before `cutoff` into `<stem>-YYYY-MM.db`, and returns how many entries that was.

    Each piece is committed to the archive before it is deleted, so a crash in between only leaves a copy.
    """
    moved = 0
    for cell in history.cells_in(store):
        engine = history.baseline_of(store, cell)
        while not stopping() and (piece := _next_piece(store, engine, cutoff)):
            last, month, count = piece
            with Store.create(stem.with_name(f"{stem.name}-{month}.db")) as archive:
                _move(store, archive, engine, last)
            moved += count
    return moved


def archives_of(stem: Path) -> list[Path]:
    """Oldest first."""
    name = re.compile(re.escape(stem.name) + r"-\d{4}-\d\d")
    return sorted(path for path in stem.parent.glob("*.db") if name.fullmatch(path.stem))


def index_old_archives(store: Store, stem: Path) -> None:
    """Once after an upgrade from format 1, which forgot what it archived: learns those messages and ids again."""
    if store.row("SELECT 1 FROM notes WHERE note = 'archives are not indexed'") is None:
        return
    for path in archives_of(stem):
        try:
            with Store.read(path) as archive:
                _index(store, archive)
        except (InputError, StoreError) as error:
            log.warning("repeats of the events in an archive will not be recognised: %s", error)
    with store.transaction():
        store.write("DELETE FROM notes WHERE note = 'archives are not indexed'")


def _index(store: Store, archive: Store) -> None:
    sql = (
        "SELECT seq, cell, id, status, coalesce(raw_topic, topic) AS topic, coalesce(raw_payload, payload) AS payload"
        " FROM journal WHERE origin = 'floor'"
    )
    rows = archive.paged(sql, "seq", 0)
    with store.transaction():
        while page := list(islice(rows, _ROWS_AT_A_TIME)):
            heard = [(fingerprint(row["topic"], row["payload"]),) for row in page]
            store.write_rows("INSERT OR IGNORE INTO heard", heard)
            named = [row for row in page if row["id"] and row["status"] == "accepted"]
            ids = [(row["cell"], f"event {row['id']}", row["seq"]) for row in named]
            store.write_rows("INSERT OR IGNORE INTO seen (cell, key, seq)", ids)


def _next_piece(store: Store, engine: Engine, cutoff: float) -> tuple[int, str, int] | None:
    """The last entry of the next run of old entries from one month, that month, and their number."""
    sql = "SELECT seq, received FROM journal WHERE cell = ? AND seq > ? AND seq < ? ORDER BY seq LIMIT ?"
    rows = store.rows(sql, engine.name, engine.seq, history.progress_of(store, engine.name)[0], _ROWS_AT_A_TIME)
    piece = None
    for count, row in enumerate(rows, 1):
        received = to_instant(row["received"])
        month = f"{to_datetime(received, UTC):%Y-%m}"
        if received >= cutoff or (piece and month != piece[1]):
            break
        piece = (row["seq"], month, count)
    return piece


def _move(store: Store, archive: Store, engine: Engine, last: int) -> None:
    cell = engine.name
    before = engine.snapshot() if engine.setup else None
    for item in history.history(store, engine):
        if (item.seq if isinstance(item, Entry) else item["after_seq"]) > last:
            break
        engine.fold(item if isinstance(item, Entry) else history.decided_in(item))
    engine.seq = last
    rows = {table: store.rows(f"SELECT * FROM {table} WHERE {where}", cell, last) for table, where in _HISTORY.items()}
    with archive.transaction():
        if before and archive.row("SELECT 1 FROM progress WHERE cell = ?", cell) is None:
            archive.write("INSERT INTO baselines VALUES (?, ?)", cell, before)
        for table, records in rows.items():
            for record in records:
                archive.insert(table, dict(record), "OR IGNORE")
        history.write_progress(archive, engine)
    with store.transaction():
        for table, where in reversed(_HISTORY.items()):
            store.write(f"DELETE FROM {table} WHERE {where}", cell, last)
        # The settings in force stay, for `explain`.
        for row in [row for row in rows["journal"] if (row["origin"], row["type"]) == ("daemon", "configured")][-1:]:
            store.insert("journal", dict(row))
        store.write("INSERT OR REPLACE INTO baselines VALUES (?, ?)", cell, engine.snapshot())


def backup(source: Path, target: Path) -> None:
    """Copies the database as of one moment, while a daemon may be writing to it."""
    if target.exists():
        raise InputError(f"{target}: already exists, and was left as it is")
    if not target.parent.is_dir():
        raise InputError(f"{target}: there is no folder {target.parent}")
    partial = target.with_name(f"{target.name}.{os.getpid()}.partial")
    try:
        with Store.read(source) as store, closing(sqlite3.connect(partial)) as copy:
            store.db.conn.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
        partial.rename(target)
    finally:
        partial.unlink(missing_ok=True)
