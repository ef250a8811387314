"""The daemon's main loop: drain what has come, commit it to the journal, wake the cells, and supervise them."""

import gc
import logging
import sqlite3
import threading
import time
from contextlib import suppress
from itertools import product
from pathlib import Path
from queue import Empty, SimpleQueue

from adapters.daemon.broker_status import BrokerStatus
from adapters.daemon.cell_thread import CellThread, log_rejection
from adapters.daemon.hearing import Hearing
from adapters.daemon.inbox import Inbox
from adapters.daemon.metrics import Metrics
from adapters.daemon.outbox import Outbox
from adapters.daemon.peers import Peers
from adapters.daemon.polling import Polling
from adapters.daemon.reload import require_no_orphans, require_same_connections
from adapters.daemon.sparkplug_commands import SparkplugCommands
from adapters.daemon.sparkplug_host import SparkplugHost
from adapters.daemon.stand_in import cells_with_stand_in
from adapters.daemon.systemd import Notifier
from adapters.daemon.timers import Task, Timers
from adapters.daemon.views import LatestViews
from adapters.daemon.write_back import WriteBack
from adapters.files.plant_file import PlantFile
from adapters.files.text import naming
from adapters.jit.background import BackgroundCompiler
from adapters.journal.backfill import backfill_records
from adapters.journal.intake import Intake
from adapters.mqtt.broker import Broker
from adapters.mqtt.session import Connected, Delivery, Granted, Lost, Published, Session, SessionEvent, Subscribed
from adapters.sparkplug.connection import ConnectionEvent
from adapters.store import history
from adapters.store.archive import archive_before, index_old_archives
from adapters.store.database import Store
from adapters.store.notices import may_have_told
from dispatcher.engine import configured, event_json
from schemas.errors import InputError, ServiceError
from schemas.events import Tick
from schemas.plant import Plant

log = logging.getLogger(__name__)

# More than a large cell's decision makes and drops again. At Python's default of 700 these objects grow old, and so
# bring on collections of the whole order book, which nothing can interrupt.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_MOST_IN_A_COMMIT = 1_000
_GATHER_SECONDS = 0.04
# A ready often comes right behind a finish, and then one write to the disk serves both.
_READY_FOLLOWS_SECONDS = 0.001
_HEARTBEAT_TIMEOUT_SECONDS = 20.0
# Until its kernels are compiled, a rule can take this long over a very large order book.
_UNCOMPILED_TIMEOUT_SECONDS = 300.0
_SHUTDOWN_SECONDS = 2.0

# What the main loop can be told. A threading.Event is set once all before it is journalled.
_QueueItem = SessionEvent | ConnectionEvent | Task | PlantFile | threading.Event


class Daemon:
    """`stop`, `reload` and `submit` may be called from any thread or from a signal handler."""

    def __init__(self, file: PlantFile, broker: Broker, store: Store) -> None:
        self.file = file
        self.store = store
        self._queue: SimpleQueue[_QueueItem] = SimpleQueue()
        self._notifier = Notifier()
        self._timers = Timers(self._queue.put)
        self._session = Session(broker, file.plant.client_id, notify=self._queue.put)
        self._hearing = Hearing(store, self._session, file.plant)
        self.outbox = Outbox(store, self._session)
        self.inbox = Inbox(store, file.plant, self._session, on_journal=self._hearing.subscriptions.save_copies)
        had_session = bool(history.cells_in(store)) and file.plant.mqtt.url is not None
        self.broker_status = BrokerStatus(file.plant, self._session, self.outbox, had_session=had_session)
        self.sparkplug = SparkplugHost(
            store, file.plant, broker, notify=self._queue.put, on_report=self.inbox.receive_report
        )
        self._commands = SparkplugCommands(store, lambda: self.plant, self.sparkplug, wake=self._wake)
        self.compiler = BackgroundCompiler()
        self.metrics = Metrics()
        self.views = LatestViews()
        self.peers = Peers(self._session, lambda: self.plant, self.views)
        self.polling = Polling(self)
        self.write_back = WriteBack(store, lambda: self.file, self.views)
        self.cell_threads: dict[str, CellThread] = {}
        self._background: dict[Task, threading.Thread] = {}
        self._submitted: list[threading.Event] = []
        self._systemd_status = ""
        self._ready = False
        self._stopping = False

    @property
    def plant(self) -> Plant:
        return self.file.plant

    @property
    def _archive_stem(self) -> Path:
        return self.file.resolve(self.plant.store.archive) / self.file.database.stem

    def stop(self) -> None:
        self._stopping = True
        self._queue.put(Task.PULSE)

    def reload(self) -> None:
        self._queue.put(Task.RELOAD)

    def submit(self, topic: str, payload: bytes) -> threading.Event:
        """Takes a message as if the broker had sent it. The result is set once it is journalled."""
        journalled = threading.Event()
        self._queue.put(Delivery(topic, payload, received=time.time()))
        self._queue.put(journalled)
        return journalled

    def run(self) -> None:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        index_old_archives(self.store, self._archive_stem)
        backfill_records(self.store, self._archive_stem, heartbeat=self._notifier.ask_for_more_time)
        self.sparkplug.start()
        self._configure_cells()
        self.write_back.start()
        self._timers.start()
        self.polling.follow(self.file)
        self.broker_status.connect()
        try:
            while not self._stopping:
                if self.inbox.flooded:
                    self._wait_for_batch()
                self._drain(Task.PULSE.value)
                self._commit()
                if self.inbox.trouble is None:
                    self._commands.write()
                self._supervise()
        finally:
            self._notifier.send("STOPPING=1")
            self._timers.stop()
            self.polling.stop()
            self._shut_down()

    def troubles(self) -> list[str]:
        """Why the daemon is not healthy; empty if it is."""
        troubles = [self.broker_status.trouble, self._hearing.trouble, self.inbox.trouble, *self.outbox.troubles()]
        troubles.append(self.peers.trouble)
        troubles += self.polling.troubles()
        troubles += self.write_back.troubles()
        troubles += self.sparkplug.troubles()
        troubles += self._commands.troubles()
        for cell, thread in self.cell_threads.items():
            trouble = "has stopped answering" if self._is_unresponsive(thread) else thread.trouble
            troubles.append(trouble and f"cell {cell}: {trouble}")
        return [trouble for trouble in troubles if trouble]

    def compiling(self) -> list[str]:
        """The cells in which a rule decides until their solver is compiled."""
        return cells_with_stand_in(self.compiler, self.plant)

    def _configure_cells(self) -> None:
        """Gives each cell of the plant file its settings and a thread, and ends the threads of cells that are gone."""
        # The cells that are new to this process, are gone from it, or have other settings.
        changed = self.cell_threads.keys() ^ self.plant.cells.keys()
        for cell in self.cell_threads.keys() - self.plant.cells.keys():
            self.cell_threads[cell].stop()
        for cell in self.plant.cells:
            setup = configured(self.plant, cell)
            unchanged = history.settings_of(self.store, cell) == event_json(setup)
            self.inbox.add_own_event(cell, Tick() if unchanged else setup)
            if not unchanged:
                changed.add(cell)
        for cell, other in product(self.plant.cells, sorted(changed)):
            if cell != other and may_have_told(self.store, cell, other):
                self.inbox.add_own_event(cell, Tick(retell=other))
        self._commit()
        old = self.cell_threads
        self.cell_threads = {cell: old.get(cell) or self._new_thread(cell) for cell in self.plant.cells}
        for cell, thread in self.cell_threads.items():
            if cell in old:
                thread.retry()
            else:
                thread.start()

    def _new_thread(self, cell: str) -> CellThread:
        return CellThread(
            self.store,
            cell,
            plant=lambda: self.plant,
            publish=self._publish,
            wake_cell=self._wake_cell,
            metrics=self.metrics,
            views=self.views,
            compiler=self.compiler,
            on_commit=self._commands.note_commit,
        )

    def _publish(self) -> None:
        self.outbox.flush()
        self.write_back.wake()

    def _wake(self) -> None:
        """Has the main loop take a turn now."""
        self._queue.put(threading.Event())

    def _wake_cell(self, cell: str) -> None:
        if thread := self.cell_threads.get(cell):
            thread.wake()

    def _wait_for_batch(self) -> None:
        """In a flood, many small commits would starve the network thread of the interpreter."""
        deadline = time.monotonic() + _GATHER_SECONDS
        previous_size = -1
        while time.monotonic() < deadline:
            size = self._queue.qsize()
            if size <= previous_size or size >= _MOST_IN_A_COMMIT:
                return
            previous_size = size
            time.sleep(_GATHER_SECONDS / 20)

    def _drain(self, seconds: float) -> None:
        with suppress(Empty):
            item = self._queue.get(timeout=seconds)
            self._handle(item)
            if isinstance(item, Delivery) and item.topic.endswith("/job.finished"):
                self._handle(self._queue.get(timeout=_READY_FOLLOWS_SECONDS))
            for _ in range(_MOST_IN_A_COMMIT):
                self._handle(self._queue.get_nowait())

    def _handle(self, item: _QueueItem) -> None:
        if isinstance(item, Delivery):
            if item.connection >= 0:
                self.peers.hear(item)
            self.inbox.receive(self._hearing.screen(item))
        elif isinstance(item, Published):
            if not self._hearing.probe.confirm(item):
                self.outbox.confirm(item)
                self.inbox.follow(item)
        elif isinstance(item, ConnectionEvent):
            self.sparkplug.handle(item)
        elif isinstance(item, threading.Event):
            self._submitted.append(item)
        elif isinstance(item, PlantFile):
            self._reload(item)
        elif item is Task.PULSE:
            self._pulse()
        elif isinstance(item, Task):
            self._run_in_background(item)
        else:
            self._follow_connection(item)

    def _follow_connection(self, event: Connected | Granted | Lost) -> None:
        if isinstance(event, Granted):
            if outcome := self._hearing.note_answer(event):
                self.inbox.follow(outcome)
                self.broker_status.handle(outcome)
                self.peers.open()
        elif isinstance(event, Lost):
            self._hearing.close()
            self.peers.close()
            self.broker_status.handle(event)
        else:
            self.inbox.follow(event)
            if not event.session_present:
                self._begin_session()
            self._hearing.open(event)
            self.broker_status.handle(event)
            if self._hearing.subscriptions.answered:
                # Not one of them could be asked for.
                self.broker_status.handle(Subscribed(self._hearing.subscriptions.refused))

    def _begin_session(self) -> None:
        if self.broker_status.had_session:
            # Releases that the broker had taken may have gone with the old session.
            for cell in self.cell_threads:
                self.inbox.add_own_event(cell, Tick(reannounce=True))

    def _pulse(self) -> None:
        self._timers.note_pulse()
        self.sparkplug.pulse()
        if self.inbox.trouble is None and not self._stopping:
            for cell, thread in self.cell_threads.items():
                if tick := thread.due_tick(time.time()):
                    self.inbox.add_own_event(cell, tick)
            for cell, tick in self.peers.pulse():
                self.inbox.add_own_event(cell, tick)
            # Keeping the rows a little longer only risks a repeat, which is harmless.
            with suppress(sqlite3.DatabaseError):
                self.outbox.forget_confirmed()
        self.outbox.flush()
        self.broker_status.check_timeouts(self._hearing.subscriptions.subscribe)
        self._commit()
        self._hearing.pulse(listening=self.inbox.trouble is None and not self._stopping)

    def _commit(self) -> None:
        if admitted := self.inbox.commit():
            for cell in admitted.cells & self.cell_threads.keys():
                self.cell_threads[cell].wake()
            for asked in admitted.inquiries:
                if asked.cell in self.cell_threads:
                    self.cell_threads[asked.cell].ask(asked)
            self.inbox.acknowledge()
            if admitted.rejections:
                self.outbox.flush()
                self.metrics.count_messages(admitted.rejections)
                self.views.mark_changed()
            for rejection in admitted.rejections:
                log_rejection(rejection)
            for cell, count in admitted.accepted.items():
                self.metrics.count_events(cell, count)
        while self._submitted and self.inbox.trouble is None:
            self._submitted.pop().set()

    def _run_in_background(self, task: Task) -> None:
        """A reload or archiving may take long, so each runs on a thread of its own."""
        if task is Task.RELOAD or task not in self._background or not self._background[task].is_alive():
            work = self._read_plant_file if task is Task.RELOAD else self._archive
            self._background[task] = threading.Thread(target=work, name=task.name.lower(), daemon=True)
            self._background[task].start()

    def _read_plant_file(self) -> None:
        try:
            file = self.file.read_again()
            self.compiler.prepare(file.plant)
            self._queue.put(file)
        except InputError as error:
            log.error("the plant file is refused, and the old one stays in force: %s", error)

    def _reload(self, file: PlantFile) -> None:
        self._commit()
        try:
            with naming(file.path):
                require_same_connections(self.plant, file.plant)
                require_no_orphans(self.store, file.plant)
        except InputError as error:
            log.error("the plant file is refused, and the old one stays in force: %s", error)
            return
        self.file = file
        self.broker_status.plant = file.plant
        self.inbox.intake = Intake(self.store, file.plant)
        self.sparkplug.reload(file.plant)
        self._configure_cells()
        self.write_back.follow_plant_file()
        self._hearing.subscriptions.change(file.plant.subscriptions)
        self.polling.follow(file)
        log.info("the plant file was read again, and is in force")

    def _archive(self) -> None:
        if days := self.plant.store.retention_days:
            try:
                stem = self._archive_stem
                cutoff = time.time() - days * 86_400
                if moved := archive_before(self.store, cutoff, stem, stopping=lambda: self._stopping):
                    log.info("moved %d journal entries to the archive in %s", moved, stem.parent)
            except (ServiceError, InputError, sqlite3.Error) as error:
                log.error("archiving failed, and will be tried again in an hour: %s", error)

    def _is_unresponsive(self, thread: CellThread) -> bool:
        timeout = _UNCOMPILED_TIMEOUT_SECONDS if self.compiler.is_busy else _HEARTBEAT_TIMEOUT_SECONDS
        return not thread.is_alive() or time.monotonic() - thread.last_heartbeat > timeout

    def _supervise(self) -> None:
        """Feeds the watchdog only while this loop, the network thread and every cell's loop are all turning."""
        if not self._session.alive:
            self.broker_status.connected = False
            raise ServiceError("the network thread has died")
        self.sparkplug.require_alive()
        self._timers.restart_if_stalled()
        if not self._ready and self.broker_status.first_attempt_ended:
            self._ready = True
            self._notifier.send("READY=1")
        if self._ready and not any(map(self._is_unresponsive, self.cell_threads.values())):
            self._notifier.feed_watchdog()
        troubles = self.troubles()
        waits = self.peers.waits()
        compiling = self.compiling()
        can_decide = self._hearing.trouble is None and self.inbox.trouble is None
        self.broker_status.publish_status(troubles, waits, compiling, can_decide=can_decide)
        status = "; ".join([*troubles, *waits]) or f"Dispatching {', '.join(self.cell_threads)}"
        if compiling:
            status += f"; a rule decides in {', '.join(compiling)} until the solver is compiled"
        if status != self._systemd_status:
            self._systemd_status = status
            self._notifier.send(f"STATUS={status}")

    def _shut_down(self) -> None:
        self._stopping = True
        for thread in self.cell_threads.values():
            thread.stop()
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        for running in [*self.cell_threads.values(), *self._background.values()]:
            running.join(max(0.0, deadline - time.monotonic()))
        self.write_back.stop(_SHUTDOWN_SECONDS)
        self.sparkplug.stop()
        self.broker_status.publish_offline()
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        while self.broker_status.connected and self.outbox.in_flight and time.monotonic() < deadline:
            self._drain(0.05)
        self._commit()
        with suppress(sqlite3.DatabaseError):
            self.outbox.forget_confirmed()
        if self._session.alive:
            self._session.stop()
        log.info("stopped")
