"""The daemon's main loop: drain what has come, commit it to the journal, acknowledge it, and wake the cells."""

import logging
import sqlite3
import time
from contextlib import suppress
from datetime import UTC
from queue import Empty, SimpleQueue

from apscheduler.schedulers.background import BackgroundScheduler

from adapters.daemon.outbox import Outbox
from adapters.daemon.presence import Presence
from adapters.daemon.systemd import Notifier
from adapters.daemon.worker import Worker, log_rejection
from adapters.intake import Incoming, Intake
from adapters.mqtt.broker import Broker
from adapters.mqtt.link import Delivery, Link, News, Published
from adapters.recorder import Recorder
from adapters.store.database import Store
from dispatcher.engine import configured
from schemas.events import Event, Tick
from schemas.plant import Plant

log = logging.getLogger(__name__)

_PULSE_SECONDS = 0.2
_MOST_IN_A_COMMIT = 2_000
_RETRY_SECONDS = 1.0
_SILENT_WORKER_SECONDS = 15.0
_GOODBYE_SECONDS = 2.0


class _Pulse:
    """The scheduler's call to see which cells need a tick."""


class Daemon:
    """`stop` may be called from any thread or from a signal handler."""

    def __init__(self, plant: Plant, broker: Broker, store: Store) -> None:
        self.plant, self._store = plant, store
        self._queue: SimpleQueue[News | _Pulse] = SimpleQueue()
        self._intake = Intake(store, plant)
        self._notifier = Notifier()
        client_id = plant.mqtt.client_id or f"dispatcher-{plant.plant.name}"
        topics = [plant.event_topic(cell, "#") for cell in plant.cells]
        self._link = Link(broker, client_id, topics, self._queue.put)
        self._outbox = Outbox(store, self._link)
        had_session = store.row("SELECT 1 FROM progress") is not None and plant.mqtt.url is not None
        self.presence = Presence(plant, self._link, self._outbox, had_session)
        self.workers = {
            cell: Worker(Recorder(store, cell, plant.mqtt.prefix), self._outbox.flush) for cell in plant.cells
        }
        self._deliveries: list[Delivery] = []
        self._notes: list[tuple[str, Event]] = []
        self._store_trouble: str | None = None
        self._status = ""
        self._ready = self._stopping = False

    def stop(self) -> None:
        self._stopping = True
        self._queue.put(_Pulse())

    def run(self) -> None:
        for cell, worker in self.workers.items():
            setup, engine = configured(self.plant, cell), worker.recorder.engine
            self._notes.append((cell, Tick() if engine.setup == setup else setup))
        self._commit()
        scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None, "coalesce": True})
        scheduler.add_job(self._queue.put, "interval", [_Pulse()], seconds=_PULSE_SECONDS)
        scheduler.start()
        for worker in self.workers.values():
            worker.start()
        self.presence.connect()
        try:
            while not self._stopping:
                self._drain(_PULSE_SECONDS)
                self._commit()
                self._supervise()
        finally:
            self._notifier.send("STOPPING=1")
            scheduler.shutdown(wait=False)
            self._leave()

    def troubles(self) -> list[str]:
        """Why the daemon is not healthy; empty if it is."""
        troubles = [self.presence.trouble, self._store_trouble, *self._failed_threads()]
        troubles += [f"cell {cell}: {worker.trouble}" for cell, worker in self.workers.items() if worker.trouble]
        return [trouble for trouble in troubles if trouble]

    def _drain(self, seconds: float) -> None:
        with suppress(Empty):
            news = self._queue.get(timeout=seconds)
            for _ in range(_MOST_IN_A_COMMIT):
                self._take(news)
                news = self._queue.get_nowait()
            self._take(news)

    def _take(self, news: News | _Pulse) -> None:
        if isinstance(news, Delivery):
            self._deliveries.append(news)
        elif isinstance(news, Published):
            self._outbox.confirm(news)
        elif isinstance(news, _Pulse):
            self._pulse()
        else:
            self.presence.hear(news)

    def _pulse(self) -> None:
        if self._store_trouble is None and not self._stopping:
            ticks = ((cell, worker.due_tick(time.time())) for cell, worker in self.workers.items())
            self._notes += [(cell, tick) for cell, tick in ticks if tick]
            # Keeping the rows a little longer only risks a repeat, which is harmless.
            with suppress(sqlite3.OperationalError):
                self._outbox.forget_confirmed()
        self._outbox.flush()
        self.presence.pulse()

    def _commit(self) -> None:
        """Journals all that is waiting in one transaction. If that fails, none of it is acknowledged."""
        if not self._deliveries and not self._notes:
            return
        messages = [
            Incoming(each.message.topic, bytes(each.message.payload), each.received, each.message.retain)
            for each in self._deliveries
        ]
        try:
            with self._store.transaction():
                for cell, event in self._notes:
                    self._intake.note(cell, event, time.time())
                admitted = self._intake.admit(messages)
        except sqlite3.OperationalError as error:
            if self._store_trouble is None:
                log.error("cannot write to the database (%s); events wait unacknowledged until it can", error)
            self._store_trouble = f"cannot write to the database: {error}"
            time.sleep(_RETRY_SECONDS)
            return
        if self._store_trouble is not None:
            log.info("the database can be written again")
            self._store_trouble = None
        for cell in admitted.cells | {cell for cell, _ in self._notes}:
            self.workers[cell].wake()
        for delivery in self._deliveries:
            self._link.acknowledge(delivery)
        self._deliveries, self._notes = [], []
        if admitted.rejections:
            self._outbox.flush()
            for rejection in admitted.rejections:
                log_rejection(rejection)

    def _failed_threads(self) -> list[str]:
        failed = [] if self._link.alive else ["the network thread has died"]
        for cell, worker in self.workers.items():
            if not worker.is_alive() or time.monotonic() - worker.beat > _SILENT_WORKER_SECONDS:
                failed.append(f"cell {cell} has stopped answering")
        return failed

    def _supervise(self) -> None:
        """Feeds the watchdog only while this loop, the network thread and every cell's loop are all turning."""
        if not self._ready and self.presence.settled:
            self._ready = True
            self._notifier.send("READY=1")
        failed = self._failed_threads()
        if self._ready and not failed:
            self._notifier.feed_watchdog()
        status = "; ".join(self.troubles()) or f"Dispatching {', '.join(self.workers)}"
        if status != self._status:
            self._status = status
            self._notifier.send(f"STATUS={status}")
            for failure in failed:
                log.critical("%s; the service needs a restart", failure)

    def _leave(self) -> None:
        for worker in self.workers.values():
            worker.stop()
        for worker in self.workers.values():
            worker.join(_GOODBYE_SECONDS)
        self.presence.say_goodbye()
        deadline = time.monotonic() + _GOODBYE_SECONDS
        while self.presence.connected and self._outbox.in_flight and time.monotonic() < deadline:
            self._drain(0.05)
        if self._store_trouble is None:
            self._commit()
            with suppress(sqlite3.OperationalError):
                self._outbox.forget_confirmed()
        self._link.stop()
        log.info("stopped")
