"""The daemon's part in writing back: a sender for each output, the watch on planned dates, and how they all stand."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from pathlib import Path

from adapters.daemon.views import LatestViews
from adapters.erp.outputs import planned_dates
from adapters.erp.outputs.echoes import forget_echoes_of_finished_orders
from adapters.erp.outputs.sender import Sender
from adapters.files.plant_file import PlantFile
from adapters.journal.copies.standing_copies import StandingCopies
from adapters.store import history
from adapters.store import write_back_queue as queue
from adapters.store.database import Store
from dispatcher.cells.dispatching import DispatchingCell
from dispatcher.floor.orders import Order
from schemas.outputs import Output
from schemas.plant import Plant
from schemas.views import OutputView

log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
# Working out dates takes at most about this share of the time.
_SHARE_FOR_DATES = 0.1
_TIDY_SECONDS = 86_400.0


def _moves_in(
    cell: DispatchingCell[Order], database: Path, zone: tzinfo, outputs: list[Output]
) -> list[list[planned_dates.Move]]:
    with Store.read(database) as store:
        return planned_dates.moves_in(cell, store, zone, outputs)


class WriteBack:
    """`start`, `follow_plant_file` and `stop` are for the main loop, and the rest for any thread."""

    def __init__(self, store: Store, file: Callable[[], PlantFile], views: LatestViews) -> None:
        self._store = store
        self._reader = Store.follow(file().database)
        self._file = file
        self._views = views
        self._copies = StandingCopies(file().database, self._open_orders)
        self._stopping = threading.Event()
        self._outputs: dict[str, Output] = {}
        self._senders: dict[str, Sender] = {}
        self._backlogs: dict[str, queue.Backlog] = {}
        # By cell: how it and its outputs stood when its dates were last worked out, and why that failed.
        self._dated: dict[str, object] = {}
        self._date_faults: dict[str, str] = {}
        self._watchers = [
            threading.Thread(target=self._watch_backlogs, name="output backlogs", daemon=True),
            threading.Thread(target=self._watch_dates, name="planned dates", daemon=True),
        ]

    def start(self) -> None:
        self.follow_plant_file()
        for watcher in self._watchers:
            watcher.start()

    def follow_plant_file(self) -> None:
        before, self._outputs = self._outputs, queue.queued_outputs(self._file().plant)
        for name, output in self._outputs.items():
            if name not in self._senders:
                sender = Sender(self._store, self._reader, name, self._file, self._stopping)
                self._senders = {**self._senders, name: sender}
                sender.start()
            elif before.get(name) != output:
                self._take_up_change(name)
        for name in before.keys() - self._outputs.keys():
            log.info("output %s is gone from the plant file; what it has not sent is kept", name)

    def _take_up_change(self, name: str) -> None:
        with suppress(sqlite3.Error), self._store.transaction():
            count = queue.retry(self._store, name)
            log.info("output %s has changed: what waits goes the new way, as do %d that were set aside", name, count)
        self._senders[name].end_pause()

    def wake(self) -> None:
        for sender in self._senders.values():
            sender.wake()

    def stop(self, seconds: float) -> None:
        """A message that is still on its way after that time is sent again at the next start."""
        self._stopping.set()
        self.wake()
        deadline = time.monotonic() + seconds
        for thread in [*self._senders.values(), *self._watchers]:
            if thread.is_alive():
                thread.join(max(0.0, deadline - time.monotonic()))
        self._reader.close()

    def views(self) -> list[OutputView]:
        return [self._view(name) for name in {**self._outputs, **self._backlogs}]

    def troubles(self) -> list[str]:
        faults = [f"cell {cell}: {fault}" for cell, fault in self._date_faults.copy().items()]
        return [*(f"output {view.name}: {view.trouble}" for view in self.views() if view.trouble), *faults]

    def _view(self, name: str) -> OutputView:
        backlog = self._backlogs.get(name, queue.Backlog())
        sender = self._senders.get(name)
        troubles = []
        if name not in self._outputs:
            troubles.append("is gone from the plant file, and has messages left; put it back, or drop them")
        elif sender and not sender.is_alive() and sender.ident:
            troubles.append("its sender has stopped")
        elif sender and sender.setback and backlog.waiting:
            troubles.append(f"is trying again: {sender.setback}")
        if backlog.set_aside:
            troubles.append(f"{backlog.set_aside} set aside, the last being {backlog.last_refusal}")
        return OutputView(
            name=name,
            waiting=backlog.waiting,
            set_aside=backlog.set_aside,
            waiting_since=backlog.since,
            sent=sender.sent if sender else 0,
            last_success=sender.last_success if sender else None,
            trouble="; ".join(troubles) or None,
        )

    def _watch_backlogs(self) -> None:
        while not self._stopping.is_set():
            with suppress(sqlite3.Error):
                self._backlogs = queue.backlogs(self._reader)
            self._stopping.wait(_LOOK_SECONDS)

    def _watch_dates(self) -> None:
        pause = _LOOK_SECONDS
        tidy_at = 0.0
        while not self._stopping.wait(pause):
            began = time.monotonic()
            plant = self._file().plant
            for cell in plant.cells:
                try:
                    self._enqueue_dates(plant, cell)
                    if began >= tidy_at and self._outputs:
                        forget_echoes_of_finished_orders(self._store, cell)
                    self._date_faults.pop(cell, None)
                except Exception as error:
                    if cell not in self._date_faults and not self._stopping.is_set():
                        log.exception("%s: the planned dates could not be worked out", cell)
                    self._date_faults[cell] = f"the planned dates could not be worked out: {error}"
            if began >= tidy_at:
                tidy_at = began + _TIDY_SECONDS
            pause = min(max(_LOOK_SECONDS, (time.monotonic() - began) / _SHARE_FOR_DATES), 30.0)

    def _enqueue_dates(self, plant: Plant, cell: str) -> None:
        queued = queue.queued_outputs(plant).values()
        outputs = [output for output in queued if output.cell == cell and "order.planned" in output.on]
        if not outputs or plant.plant.shadow or cell not in self._views.cells:
            return
        progress = history.progress_of(self._reader, cell)
        if self._dated.get(cell) == (progress, outputs):
            return
        planned_dates.forget_closed_orders(self._store, cell)
        moves = self._copies.ask(cell, _moves_in, self._file().database, plant.plant.zone, outputs)
        for output, moved in zip(outputs, moves or [], strict=False):
            planned_dates.enqueue_moves(self._store, plant, output, moved, time.time())
        self._dated[cell] = (progress, outputs)
        self.wake()

    def _open_orders(self, cell: str) -> int:
        view = self._views.cells.get(cell)
        return view.plan.open_orders if view else 0
