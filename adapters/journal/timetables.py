"""A cell's whole timetable, from the store alone. So the cell's thread has no part in it, and need not be running."""

import threading

from adapters.journal.recorder import rebuild
from adapters.store import history
from adapters.store.database import Store
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.cells.timetables import timetable_of
from schemas.times import to_instant
from schemas.views import CellTimetable


def read_timetable(store: Store, name: str) -> CellTimetable | None:
    """None for a cell that has no orders to dispatch, or has not been set up yet."""
    engine = rebuild(store, name)
    if not engine.setup or not isinstance(cell := engine.cell, DispatchingCell):
        return None
    last = store.row("SELECT at FROM decisions WHERE cell = ? AND number = ?", name, engine.decisions)
    if last and not cell.progress.stale:
        # Events of no consequence may have moved the clock since the plan was published.
        cell.clock.now = to_instant(last["at"])
    return timetable_of(cell)


class Timetables:
    """However many ask, a cell's timetable is worked out once for each change."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, tuple[tuple[int, int], CellTimetable | None]] = {}

    def read(self, store: Store, name: str) -> CellTimetable | None:
        progress = history.progress_of(store, name)
        with self._lock:
            if name not in self._latest or self._latest[name][0] < progress:
                self._latest[name] = progress, read_timetable(store, name)
            return self._latest[name][1]
