"""The daemon's main loop: drain what has come, commit it to the journal, wake the cells, and watch over them."""

import logging
import sqlite3
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from adapters.daemon.broker_status import BrokerStatus
from adapters.daemon.cell_thread import CellThread, log_rejection
from adapters.daemon.inbox import Inbox
from adapters.daemon.outbox import Outbox
from adapters.daemon.reload import require_no_orphans, require_same_connections
from adapters.daemon.systemd import Notifier
from adapters.daemon.timers import Call, Timers
from adapters.daemon.views import Watch
from adapters.files.plant_file import PlantFile
from adapters.files.text import naming
from adapters.jit.compiling import warm_up_cells
from adapters.journal.intake import Intake
from adapters.mqtt.broker import Broker
from adapters.mqtt.session import Connected, Delivery, News, Published, Session
from adapters.store import history
from adapters.store.archive import archive_before
from adapters.store.database import Store
from dispatcher.engine import configured, event_json
from schemas.errors import InputError, ServiceError
from schemas.events import Tick
from schemas.plant import Plant

log = logging.getLogger(__name__)

_MOST_IN_A_COMMIT = 1_000
_GATHER_SECONDS = 0.04
# A ready often comes right behind a finish, and then one write to the disk serves both.
_READY_FOLLOWS_SECONDS = 0.001
_SILENT_WORKER_SECONDS = 20.0
_GOODBYE_SECONDS = 2.0

# What the main loop can be told. A threading.Event is set once all before it is journalled.
_Word = News | Call | PlantFile | threading.Event


class Daemon:
    """`stop`, `reload` and `submit` may be called from any thread or from a signal handler."""

    def __init__(self, file: PlantFile, broker: Broker, store: Store) -> None:
        self.file, self.store = file, store
        self._queue: SimpleQueue[_Word] = SimpleQueue()
        self._notifier, self._timers = Notifier(), Timers(self._queue.put)
        self._session = Session(broker, file.plant.client_id, file.plant.subscriptions, self._queue.put)
        self.outbox = Outbox(store, self._session)
        self.inbox = Inbox(store, file.plant, self._session)
        had_session = bool(history.cells_in(store)) and file.plant.mqtt.url is not None
        self.broker_status = BrokerStatus(file.plant, self._session, self.outbox, had_session)
        self.watch = Watch()
        self.workers: dict[str, CellThread] = {}
        self._chores: dict[Call, threading.Thread] = {}
        self._awaiting: list[threading.Event] = []
        self._status = ""
        self._ready = self._stopping = False

    @property
    def plant(self) -> Plant:
        return self.file.plant

    def stop(self) -> None:
        self._stopping = True
        self._queue.put(Call.PULSE)

    def reload(self) -> None:
        self._queue.put(Call.RELOAD)

    def submit(self, topic: str, payload: bytes) -> threading.Event:
        """Takes a message as if the broker had sent it. The result is set once it is journalled."""
        journalled = threading.Event()
        self._queue.put(Delivery(topic, payload, 0, 0, False, False, time.time(), connection=-1))
        self._queue.put(journalled)
        return journalled

    def run(self) -> None:
        self._staff()
        self._timers.start()
        self.broker_status.connect()
        try:
            while not self._stopping:
                if self.inbox.flooded:
                    self._let_gather()
                self._drain(Call.PULSE.value)
                self._commit()
                self._supervise()
        finally:
            self._notifier.send("STOPPING=1")
            self._timers.stop()
            self._leave()

    def troubles(self) -> list[str]:
        """Why the daemon is not healthy; empty if it is."""
        troubles = [self.broker_status.trouble, self.inbox.trouble]
        for cell, worker in self.workers.items():
            trouble = "has stopped answering" if self._is_silent(worker) else worker.trouble
            troubles.append(trouble and f"cell {cell}: {trouble}")
        return [trouble for trouble in troubles if trouble]

    def _staff(self) -> None:
        """Gives each cell of the plant file its settings and a thread, and ends the threads of cells that are gone."""
        for cell in self.workers.keys() - self.plant.cells.keys():
            self.workers[cell].stop()
        for cell in self.plant.cells:
            setup = configured(self.plant, cell)
            self.inbox.note(cell, Tick() if history.settings_of(self.store, cell) == event_json(setup) else setup)
        self._commit()
        old = self.workers
        self.workers = {
            cell: old.get(cell) or CellThread(self.store, cell, lambda: self.plant, self.outbox.flush, self.watch)
            for cell in self.plant.cells
        }
        for cell, worker in self.workers.items():
            if cell in old:
                worker.forgive()
            else:
                worker.start()

    def _let_gather(self) -> None:
        """In a flood, many small commits would starve the network thread of the interpreter."""
        deadline, size = time.monotonic() + _GATHER_SECONDS, -1
        while size < (size := self._queue.qsize()) < _MOST_IN_A_COMMIT and time.monotonic() < deadline:
            time.sleep(_GATHER_SECONDS / 20)

    def _drain(self, seconds: float) -> None:
        with suppress(Empty):
            self._take(news := self._queue.get(timeout=seconds))
            if isinstance(news, Delivery) and news.topic.endswith("/job.finished"):
                self._take(self._queue.get(timeout=_READY_FOLLOWS_SECONDS))
            for _ in range(_MOST_IN_A_COMMIT):
                self._take(self._queue.get_nowait())

    def _take(self, news: _Word) -> None:
        if isinstance(news, Delivery):
            self.inbox.receive(news)
        elif isinstance(news, Published):
            self.outbox.confirm(news)
        elif isinstance(news, threading.Event):
            self._awaiting.append(news)
        elif isinstance(news, PlantFile):
            self._change_plant(news)
        elif news is Call.PULSE:
            self._pulse()
        elif isinstance(news, Call):
            self._begin_chore(news)
        else:
            if isinstance(news, Connected) and not news.session_present:
                self.inbox.receive(None)
                # Releases that the broker had taken may have gone with the session.
                for cell in self.workers if self.broker_status.had_session else ():
                    self.inbox.note(cell, Tick(reannounce=True))
            self.broker_status.hear(news)

    def _pulse(self) -> None:
        self._timers.heard()
        if self.inbox.trouble is None and not self._stopping:
            for cell, worker in self.workers.items():
                if tick := worker.due_tick(time.time()):
                    self.inbox.note(cell, tick)
            # Keeping the rows a little longer only risks a repeat, which is harmless.
            with suppress(sqlite3.DatabaseError):
                self.outbox.forget_confirmed()
        self.outbox.flush()
        self.broker_status.pulse()

    def _commit(self) -> None:
        if admitted := self.inbox.commit():
            for cell in admitted.cells & self.workers.keys():
                self.workers[cell].wake()
            self.inbox.acknowledge()
            if admitted.rejections:
                self.outbox.flush()
                self.watch.count(admitted.rejections)
            for rejection in admitted.rejections:
                log_rejection(rejection)
            for cell, count in admitted.accepted.items():
                self.watch.events.labels(cell).inc(count)
        while self._awaiting and self.inbox.trouble is None:
            self._awaiting.pop().set()

    def _begin_chore(self, call: Call) -> None:
        """Chores may take long, so each runs on a thread of its own."""
        if call is Call.RELOAD or call not in self._chores or not self._chores[call].is_alive():
            work = self._read_plant_file if call is Call.RELOAD else self._archive
            self._chores[call] = threading.Thread(target=work, name=call.name.lower(), daemon=True)
            self._chores[call].start()

    def _read_plant_file(self) -> None:
        try:
            file = self.file.read_again()
            warm_up_cells(file.plant)
            self._queue.put(file)
        except InputError as error:
            log.error("the plant file is refused, and the old one stays in force: %s", error)

    def _change_plant(self, file: PlantFile) -> None:
        self._commit()
        try:
            with naming(file.path):
                require_same_connections(self.plant, file.plant)
                require_no_orphans(self.store, file.plant)
        except InputError as error:
            log.error("the plant file is refused, and the old one stays in force: %s", error)
            return
        self.file, self.broker_status.plant, self.inbox.intake = file, file.plant, Intake(self.store, file.plant)
        self._staff()
        self._session.change_topics(file.plant.subscriptions)
        log.info("the plant file was read again, and is in force")

    def _archive(self) -> None:
        if days := self.plant.store.retention_days:
            try:
                stem = self.file.resolve(self.plant.store.archive) / self.file.database.stem
                if moved := archive_before(self.store, time.time() - days * 86_400, stem, lambda: self._stopping):
                    log.info("moved %d journal entries to the archive in %s", moved, stem.parent)
            except (ServiceError, InputError, sqlite3.Error) as error:
                log.error("archiving failed, and will be tried again in an hour: %s", error)

    def _is_silent(self, worker: CellThread) -> bool:
        return not worker.is_alive() or time.monotonic() - worker.beat > _SILENT_WORKER_SECONDS

    def _supervise(self) -> None:
        """Feeds the watchdog only while this loop, the network thread and every cell's loop are all turning."""
        if not self._session.alive:
            self.broker_status.connected = False
            raise ServiceError("the network thread has died")
        self._timers.keep_going()
        if not self._ready and self.broker_status.settled:
            self._ready = True
            self._notifier.send("READY=1")
        if self._ready and not any(map(self._is_silent, self.workers.values())):
            self._notifier.feed_watchdog()
        troubles = self.troubles()
        self.broker_status.report(troubles, able=self.inbox.trouble is None)
        if (status := "; ".join(troubles) or f"Dispatching {', '.join(self.workers)}") != self._status:
            self._status = status
            self._notifier.send(f"STATUS={status}")

    def _leave(self) -> None:
        self._stopping = True
        for worker in self.workers.values():
            worker.stop()
        deadline = time.monotonic() + _GOODBYE_SECONDS
        for thread in [*self.workers.values(), *self._chores.values()]:
            thread.join(max(0.0, deadline - time.monotonic()))
        self.broker_status.say_goodbye()
        deadline = time.monotonic() + _GOODBYE_SECONDS
        while self.broker_status.connected and self.outbox.in_flight and time.monotonic() < deadline:
            self._drain(0.05)
        self._commit()
        with suppress(sqlite3.DatabaseError):
            self.outbox.forget_confirmed()
        if self._session.alive:
            self._session.stop()
        log.info("stopped")
