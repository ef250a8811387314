"""The standing copies of a running daemon's cells: small ones in its own process, and large ones in another."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adapters.journal.copy_process import CopyProcess, ProcessLost
from adapters.journal.standing_copy import StandingCopy, shared_timetable
from adapters.store import history
from adapters.store.database import Store
from schemas.views import CellTimetable

log = logging.getLogger(__name__)

# Up to this many open orders a timetable is too little work to be worth the memory of a second process.
MOST_ORDERS_NEARBY = 200
_RESTART_SECONDS = 60.0


class StandingCopies:
    """For any thread. An answer includes all that the cell had committed when the question was asked."""

    def __init__(self, database: Path, open_orders: Callable[[str], int]) -> None:
        self._database = database
        self._open_orders = open_orders
        self._nearby: dict[str, StandingCopy] = {}
        self._nearby_lock = threading.Lock()
        # A cell that has once been large stays in the other process.
        self._large: set[str] = set()
        self._process: CopyProcess | None = None
        self._process_lock = threading.Lock()
        self._no_start_before = 0.0
        self._timetables: dict[str, tuple[tuple[int, int], CellTimetable | None]] = {}
        self._timetable_locks: dict[str, threading.Lock] = {}

    def prepare(self, name: str) -> None:
        """Returns at once. Starting the other process takes seconds, which the first page then need not wait for."""
        if name not in self._large and self._is_large(name):
            threading.Thread(target=self.timetable, args=(name,), name="first timetable", daemon=True).start()

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Any:
        """As `CopyProcess.ask`."""
        if self._is_large(name):
            with self._process_lock:
                try:
                    if process := self._running_process():
                        self._nearby.pop(name, None)
                        return process.ask(name, question, *arguments)
                except ProcessLost as error:
                    self._give_up_process(error)
        with self._nearby_lock, Store.read(self._database) as store:
            return self._nearby.setdefault(name, StandingCopy(name)).ask(store, question, *arguments)

    def timetable(self, name: str) -> CellTimetable | None:
        """However many ask, it is worked out once for each change."""
        wanted = self._progress(name)
        with self._timetable_locks.setdefault(name, threading.Lock()):
            if name not in self._timetables or self._timetables[name][0] < wanted:
                # The cell may have gone on during the wait for the lock, and this then serves those behind as well.
                reached = self._progress(name)
                self._timetables[name] = reached, self.ask(name, shared_timetable)
            return self._timetables[name][1]

    def _progress(self, name: str) -> tuple[int, int]:
        with Store.read(self._database) as store:
            return history.progress_of(store, name)

    def _is_large(self, name: str) -> bool:
        if self._open_orders(name) > MOST_ORDERS_NEARBY:
            self._large.add(name)
        return name in self._large

    def _running_process(self) -> CopyProcess | None:
        if self._process is None and time.monotonic() >= self._no_start_before:
            self._process = CopyProcess(self._database)
        return self._process

    def _give_up_process(self, error: ProcessLost) -> None:
        if self._process:
            self._process.end()
            self._process = None
        log.warning("the board does without its timetable process for a minute, and is slower: %s", error)
        self._no_start_before = time.monotonic() + _RESTART_SECONDS
