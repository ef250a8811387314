"""The standing copies of a running daemon's cells: small ones in its own process, and large ones in another."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from adapters.journal.copies.copy_process import CopyProcess, ProcessLost
from adapters.journal.copies.standing_copy import StandingCopy
from adapters.store.database import Store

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

    def prepare(self, name: str, question: Callable[..., Any]) -> None:
        """Returns at once. Starting the other process takes seconds, which the first page then need not wait for."""
        if name not in self._large and self._is_large(name):
            threading.Thread(target=self.ask, args=(name, question), name="first question", daemon=True).start()

    def ask(self, name: str, question: Callable[..., Any], *arguments: object) -> Any:
        """As `StandingCopy.ask`. The question, its arguments and its answer or error must be fit to pickle."""
        if process := self._process_for(name):
            self._nearby.pop(name, None)
            try:
                return process.pages.ask(name, question, *arguments)
            except ProcessLost as error:
                self._give_up(process, error)
        with self._nearby_lock, Store.read(self._database) as store:
            return self._nearby.setdefault(name, StandingCopy(name)).ask(store, question, *arguments)

    def preview(self, name: str, question: Callable[..., Any], *arguments: object) -> Any:
        """As `ask`, for a question that takes long. It gets a copy of its own, so that no other waits for it."""
        if process := self._process_for(name):
            try:
                return process.previews.ask(name, question, *arguments)
            except ProcessLost as error:
                self._give_up(process, error)
        with Store.read(self._database) as store:
            return StandingCopy(name).ask(store, question, *arguments)

    def _is_large(self, name: str) -> bool:
        if self._open_orders(name) > MOST_ORDERS_NEARBY:
            self._large.add(name)
        return name in self._large

    def _process_for(self, name: str) -> CopyProcess | None:
        if not self._is_large(name):
            return None
        with self._process_lock:
            if self._process is None and time.monotonic() >= self._no_start_before:
                try:
                    self._process = CopyProcess(self._database)
                except ProcessLost as error:
                    self._do_without_process(error)
            return self._process

    def _give_up(self, process: CopyProcess, error: ProcessLost) -> None:
        with self._process_lock:
            # Another thread may have met the loss first.
            if self._process is process:
                process.end()
                self._do_without_process(error)

    def _do_without_process(self, error: ProcessLost) -> None:
        self._process = None
        log.warning("the board does without its timetable process for a minute, and is slower: %s", error)
        self._no_start_before = time.monotonic() + _RESTART_SECONDS
