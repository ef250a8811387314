"""Once after an upgrade: works out the records of orders, jobs and outages from the history that a database has."""

import logging
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from adapters.journal.recorder import write_snapshot
from adapters.store import history
from adapters.store.archive import archives_of
from adapters.store.database import Store, StoreError
from adapters.store.records.chronicle import Chronicle
from dispatcher.engine import Entry
from schemas.errors import InputError

log = logging.getLogger(__name__)

_NOTE = "no records of "
_TABLES = ("order_records", "job_records", "outages", "happenings")
_FACTS_AT_A_TIME = 5_000


def backfill_records(store: Store, archive_stem: Path, heartbeat: Callable[[], None] = lambda: None) -> None:
    """Call it before any cell runs or is archived. One that is cut short or fails begins again at the next call."""
    cells = [cell for cell in history.cells_in(store) if store.row("SELECT 1 FROM notes WHERE note = ?", _NOTE + cell)]
    if not cells:
        return
    with ExitStack() as stack:
        archives = []
        for path in archives_of(archive_stem):
            try:
                archives.append(stack.enter_context(Store.read(path)))
            except (InputError, StoreError) as error:
                log.warning("the board's history will lack an archive: %s", error)
        for cell in cells:
            log.info("%s: reading the journal into the board's history, which is done once", cell)
            try:
                _backfill(store, cell, _unbroken_history(store, cell, archives), heartbeat)
            except Exception:
                # The floor must get its work, even if the reports lack their past.
                log.exception("%s: the board's history is incomplete; the next start tries again", cell)


def _unbroken_history(store: Store, cell: str, archives: Sequence[Store]) -> list[Store]:
    """The files that lead up to the cell's present with no gap, oldest first."""
    files = [store]
    begins = history.baseline_of(store, cell).seq
    for archive in reversed(archives):
        archive_begins = history.baseline_of(archive, cell).seq
        if archive_begins < begins <= history.progress_of(archive, cell)[0]:
            files.insert(0, archive)
            begins = archive_begins
    return files


def _backfill(store: Store, cell: str, files: Sequence[Store], heartbeat: Callable[[], None]) -> None:
    chronicle = Chronicle(cell)
    engine = history.baseline_of(files[0], cell)
    engine.witness = chronicle.note
    if engine.setup:
        chronicle.adopt(engine.cell)
    with store.transaction():
        for table in _TABLES:
            store.write(f"DELETE FROM {table} WHERE cell = ?", cell)

    def write(journal: Store) -> None:
        with store.transaction():
            chronicle.write(store, journal)
        chronicle.clear()
        heartbeat()

    for file in files:
        for item in history.history(file, engine):
            engine.fold(item if isinstance(item, Entry) else history.decided_in(item))
            if len(chronicle) >= _FACTS_AT_A_TIME:
                write(file)
        write(file)
    with store.transaction():
        if engine.setup:
            # It saves the cell from reading the same history again.
            write_snapshot(store, cell, engine.snapshot())
        store.write("DELETE FROM notes WHERE note = ?", _NOTE + cell)
